//! Reads the sensors, with their error bars.

use wp_apost::{Quantity, Readings};

use super::start::Run;
use crate::simulation::{Sensor, Simulation};
use crate::summary::{Peak, Summary};
use crate::{Result, limits};

/// They serve every run of a simulation.
pub(super) struct Gauges {
    pub readings: Readings,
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
            gauge.add_known(&it.offset, &it.offset_errors);
            Ok(gauge)
        };
        let gauges = simulation.receivers.iter().map(gauge).collect::<wp_apost::Result<_>>()?;
        let can_jump = |it: &Sensor| !it.offset.is_empty() || it.quantity.order() == 2;
        let can_jump = simulation.receivers.iter().any(can_jump);
        let mut gauges = Self { readings: Readings::new(run, gauges), can_jump, row: Vec::new() };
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
        match self.readings.prepare_error_bars(run) {
            Err(error) if simulation.bounds.readings.is_some() => Err(error.into()),
            outcome => {
                Ok(outcome.err().map(|error| format!("the receivers have no error bars: {error}")))
            }
        }
    }

    /// The row of a [`Recorder`](super::Recorder) for `count` sensors, in a run that was sent to
    /// `time`.
    pub fn read(
        &mut self,
        count: usize,
        run: &Run,
        time: f64,
        with_error_bars: bool,
    ) -> Result<&[f64]> {
        self.row.resize(1 + count * (1 + usize::from(with_error_bars)), 0.0);
        // Within rounding of a step the run stands on that step. A load may jump there, so all
        // parts of a reading are taken at the run's time, and a row that can jump says so.
        self.row[0] = if self.can_jump { run.time() } else { time };
        for index in 0..count {
            let [value, bar] = self.readings.read(run, index)?;
            self.row[1 + index] = value;
            if with_error_bars {
                self.row[1 + count + index] = bar;
            }
        }
        Ok(&self.row)
    }

    /// Gives `summary` the peaks of the current run, and says why any is incomplete.
    pub fn add_peaks(&self, summary: &mut Summary) {
        let has_bars = self.readings.has_error_bars() && summary.bound.is_some();
        let mut open = Vec::new();
        for (index, receiver) in summary.receivers.iter_mut().enumerate() {
            let Some(peak) = self.readings.peak(index) else {
                let note = "the receivers have no peaks, as an earlier wp wrote the checkpoint";
                return summary.notes.push(note.to_owned());
            };
            let (low, high) = (has_bars.then_some(peak.low()), peak.high());
            let high = (has_bars && high.is_finite()).then_some(high);
            receiver.peak = Some(Peak { value: peak.value(), time: peak.time(), low, high });
            if has_bars && high.is_none() && self.readings.widest_bar(index).is_finite() {
                open.push(receiver.name.clone());
            }
        }
        if let [first, rest @ ..] = &open[..] {
            let more =
                if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
            summary.notes.push(format!(
                "the peak of {first:?}{more} has no proven upper end: a part of the reading comes \
                 straight from a load that can only be sampled between the rows"
            ));
        }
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
