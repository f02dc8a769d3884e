//! Reads the sensors, with their error bars.

use wp_apost::{Gauge, Quantity};

use super::start::Run;
use crate::simulation::{Sensor, Simulation};
use crate::{Result, limits};

/// What interpolating, scaling and adding the known part of a reading may lose, relatively.
const KNOWN_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// They serve every run of a simulation.
pub(super) struct Gauges {
    gauges: Vec<Gauge>,
    pub has_error_bars: bool,
    can_jump: bool,
    row: Vec<f64>,
}

impl Gauges {
    /// Also gives a note if there are no error bars, although they were not declined.
    pub fn new(simulation: &Simulation, run: &mut Run) -> Result<(Self, Option<String>)> {
        let quantities = [Quantity::Displacement, Quantity::Velocity, Quantity::Acceleration];
        let gauge = |it: &Sensor| {
            let mut gauge = run.gauge(&it.weights, quantities[it.quantity.order()])?;
            if !it.weight_errors.is_empty() {
                run.allow_for_weights(&mut gauge, &it.weight_errors)?;
            }
            Ok(gauge)
        };
        let gauges = simulation.receivers.iter().map(gauge).collect::<wp_apost::Result<_>>()?;
        let can_jump = |it: &Sensor| !it.offset.is_empty() || it.quantity.order() == 2;
        let can_jump = simulation.receivers.iter().any(can_jump);
        let mut gauges = Self { gauges, has_error_bars: false, can_jump, row: Vec::new() };
        let note = gauges.prepare_error_bars(simulation, run)?;
        Ok((gauges, note))
    }

    fn prepare_error_bars(
        &mut self,
        simulation: &Simulation,
        run: &mut Run,
    ) -> Result<Option<String>> {
        if !simulation.may_have_error_bars() {
            return Ok(None);
        }
        if !simulation.affords_error_bars() {
            let note = "the receivers have no error bars, which take a factorisation of K; `bound.readings = true` asks for them";
            return Ok(Some(note.to_owned()));
        }
        let outcome = self.gauges.iter_mut().try_for_each(|gauge| run.error_bar(gauge).map(drop));
        self.has_error_bars = outcome.is_ok();
        match outcome {
            Err(error) if simulation.bounds.readings.is_some() => Err(error.into()),
            outcome => {
                Ok(outcome.err().map(|error| format!("the receivers have no error bars: {error}")))
            }
        }
    }

    /// The row of a [`Recorder`](super::Recorder), for a run that was sent to `time`.
    pub fn read(
        &mut self,
        sensors: &[Sensor],
        run: &mut Run,
        time: f64,
        with_error_bars: bool,
    ) -> Result<&[f64]> {
        let (count, now) = (sensors.len(), run.time());
        self.row.resize(1 + count * (1 + usize::from(with_error_bars)), 0.0);
        // Within rounding of a step the run stands on that step. A load may jump there, so all
        // parts of a reading are taken at the run's time, and a row that can jump says so.
        self.row[0] = if self.can_jump { now } else { time };
        for (index, (gauge, sensor)) in self.gauges.iter_mut().zip(sensors).enumerate() {
            let (stepped, known) = (run.try_read(gauge)?, sensor.known(now)?);
            self.row[1 + index] = stepped + known;
            if with_error_bars {
                let added =
                    if sensor.offset.is_empty() { 0.0 } else { stepped.abs() + known.abs() };
                let bar = run.error_bar(gauge)? + sensor.known_error(now) + KNOWN_ROUNDING * added;
                let is_known = (stepped + known).is_finite() && !bar.is_nan();
                self.row[1 + count + index] = if is_known { bar } else { f64::INFINITY };
            }
        }
        Ok(&self.row)
    }
}

impl Simulation {
    /// Whether error bars were asked for, or are cheap enough to come unasked.
    pub(crate) fn affords_error_bars(&self) -> bool {
        let most = match self.model().map(|model| model.space().mesh().dimension()) {
            Some(3) => limits::UNKNOWNS_FOR_ERROR_BARS_IN_3D,
            _ => limits::UNKNOWNS_FOR_ERROR_BARS,
        };
        self.bounds.sharp && self.bounds.readings.unwrap_or(self.operator.unknowns() <= most)
    }
}
