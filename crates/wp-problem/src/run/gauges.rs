//! Reads the sensors, with their error bars.

use std::borrow::Cow;
use wp_apost::{Gauge, ModalBars, Quantity, Readings};
use wp_time::State;

use super::own_gauges::OwnGauges;
use super::start::Run;
use crate::simulation::{Sensor, Simulation};
use crate::summary::{Peak, Summary};
use crate::{Result, limits};

/// They serve every run of a simulation.
pub(super) struct Gauges {
    pub readings: Readings,
    can_jump: bool,
    row: Vec<f64>,
    /// On several ranks, the `readings` are only these.
    pub own: Option<OwnGauges>,
}

/// One for each sensor.
pub(crate) fn gauges_of(simulation: &Simulation, run: &mut Run) -> Result<Vec<Gauge>> {
    let quantities = [Quantity::Displacement, Quantity::Velocity, Quantity::Acceleration];
    let gauge = |it: &Sensor| {
        let mut weights = Cow::Borrowed(&it.weights);
        if let Some(cut) = simulation.operator.cut().filter(|_| it.quantity.order() == 2) {
            // They are solved with like a load.
            cut.add_up_entries(weights.to_mut());
        }
        let mut gauge = run.gauge(&weights, quantities[it.quantity.order()])?;
        if !it.weight_errors.is_empty() {
            run.allow_for_weights(&mut gauge, &it.weight_errors)?;
        }
        gauge.add_known(&it.offset, &it.offset_errors);
        Ok(gauge)
    };
    simulation.receivers.iter().map(gauge).collect()
}

impl Gauges {
    /// Also gives a note if the error bars are missing or wide, although that was not asked for.
    /// `initial` is the run's first displacement and velocity, if modes are to sharpen the bars.
    pub fn new(
        simulation: &Simulation,
        run: &mut Run,
        initial: Option<[Vec<f64>; 2]>,
    ) -> Result<(Self, Option<String>)> {
        let gauges = gauges_of(simulation, run)?;
        let can_jump = |it: &Sensor| !it.offset.is_empty() || it.quantity.order() == 2;
        let can_jump = simulation.team().any(simulation.receivers.iter().any(can_jump));
        let (own, readings) = match simulation.team().is_alone() {
            true => (None, Readings::new(run, gauges)),
            false => OwnGauges::new(simulation, run, gauges)
                .map(|(own, readings)| (Some(own), readings))?,
        };
        let mut gauges = Self { readings, can_jump, row: Vec::new(), own };
        let mut note = gauges.prepare_error_bars(simulation, run)?;
        if let Some(initial) = initial.filter(|_| gauges.readings.has_error_bars()) {
            note = gauges.sharpen(simulation, run, &initial).err().map(|cause| {
                format!("the error bars hold, but come from the energy bound alone and may be far wider than the errors: {cause}")
            });
        }
        let watched = simulation.receivers.iter().enumerate().filter(|it| it.1.tolerance.is_some());
        watched.for_each(|(index, _)| gauges.readings.watch(index));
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

    fn sharpen(
        &mut self,
        simulation: &Simulation,
        run: &mut Run,
        [u, v]: &[Vec<f64>; 2],
    ) -> Result<(), String> {
        limits::ensure("the modes", simulation.bytes_of_modes().iter().sum())?;
        let damped = simulation.operator.damped_modes();
        let natural = (damped > 0).then(|| simulation.operator.lowest_modes(damped)).transpose();
        let natural = natural.map_err(|error| error.to_string())?;
        let shapes: Vec<_> =
            natural.iter().flat_map(|modes| (0..damped).map(|mode| modes.shape(mode))).collect();
        let [energy, drift] = simulation.initial_rounding;
        let modes = ModalBars::new(simulation.modes_for_bars(), u, v).initial_error(energy, drift);
        self.readings.sharpen(run, modes.natural_modes(&shapes)).map_err(|error| error.to_string())
    }

    pub fn save(&self, state: &mut State<'_>) {
        match &self.own {
            Some(own) => own.save(&self.readings, state),
            None => self.readings.save(state),
        }
    }

    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        match &self.own {
            Some(own) => own.restore(&mut self.readings, state),
            None => Ok(self.readings.restore(state)?),
        }
    }

    /// The sensor that is furthest from its tolerance in a finished run, and how many times as wide
    /// as that its error bars are.
    pub fn worst_excess<'a>(&self, sensors: &'a [Sensor], run: &Run) -> Option<(&'a Sensor, f64)> {
        let excess = |(index, sensor): (usize, &'a Sensor)| {
            let (share, peak) = (sensor.tolerance?, self.readings.peak(run, index)?);
            let (bar, interval) = (
                self.readings.widest_bar(index),
                (peak.high() - peak.value()).max(peak.value() - peak.low()),
            );
            // Far beyond the bars, an interval is held open by the load and not by the steps.
            let width = if interval <= 2.0 * bar { bar.max(interval) } else { bar };
            Some((sensor, if width == 0.0 { 0.0 } else { width / (share * peak.value()) }))
        };
        sensors.iter().enumerate().filter_map(excess).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The row of a [`Recorder`](super::Recorder) for `count` sensors, in a run that was sent to
    /// `time`. On several ranks it has only its time, and the readings wait.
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
        if let Some(own) = &mut self.own {
            own.shares.add(|place, _| self.readings.read(run, place).map(|[value, _]| value));
            return Ok(&self.row);
        }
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
    pub fn add_peaks(&self, run: &Run, summary: &mut Summary) {
        let has_bars = self.readings.has_error_bars() && summary.bound.is_some();
        let (mut open, pooled) =
            (Vec::new(), self.own.as_ref().map(|own| own.peaks(&self.readings)));
        for (index, receiver) in summary.receivers.iter_mut().enumerate() {
            let peak = match &pooled {
                Some(peaks) => peaks.as_ref().map(|all| (all[index], [0.0, f64::INFINITY])),
                None => self
                    .readings
                    .peak(run, index)
                    .map(|it| ([it.value(), it.time()], [it.low(), it.high()])),
            };
            let Some(([value, time], [low, high])) = peak else {
                let note = "the receivers have no peaks, as an earlier wp wrote the checkpoint";
                return summary.notes.push(note.to_owned());
            };
            let (low, high) =
                (has_bars.then_some(low), (has_bars && high.is_finite()).then_some(high));
            receiver.peak = Some(Peak { value, time, low, high });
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
