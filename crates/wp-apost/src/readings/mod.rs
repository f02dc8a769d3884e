//! Many gauges that follow a run together.

mod course;
mod curves;
mod peak;
mod polynomial;
mod products;
mod signals;
mod spread;
mod superposition;

use curves::Curves;
pub use peak::Peak;
use signals::SignalSums;
use spread::Spread;
pub use superposition::ModalBars;
use superposition::Superposition;
use wp_time::{Mix, State, System};

use crate::gauge::StepErrors;
use crate::{Certified, Gauge, Record, Result};

const PEAKS: &str = "readings.peaks";
const WIDEST_BARS: &str = "readings.widest_bars";

/// Gauges that follow a run through every step, and so know their peaks between its readings too.
/// They need all unknowns on one process.
///
/// ```
/// use wp_apost::ndarray::array;
/// use wp_apost::{Certified, Quantity, Readings};
/// use wp_time::{DenseSystem, Grid, Scheme, Stepper};
///
/// // u = sin(10t)/10, whose peak lies between two steps.
/// let oscillator = DenseSystem::new(array![[1.0]], array![[100.0]])?;
/// let builder = Stepper::builder(oscillator, Scheme::leap_frog(), Grid::uniform(0.3, 30)?);
/// let mut run = Certified::new(builder.velocity(vec![1.0]).build()?)?;
/// let gauge = run.gauge(&[(0, 1.0)], Quantity::Displacement)?;
/// let mut readings = Readings::new(&run, vec![gauge]);
/// readings.prepare_error_bars(&mut run)?;
/// readings.advance_with(&mut run, 0.3, |_| {})?;
///
/// let peak = readings.peak(&run, 0).expect("every step was followed");
/// assert!(peak.low() <= 0.1 && 0.1 <= peak.high() && peak.high() - peak.low() < 1e-3);
/// assert!((peak.time() - 0.157).abs() < 1e-3);
/// # Ok::<(), wp_apost::Error>(())
/// ```
#[derive(Debug)]
pub struct Readings {
    gauges: Vec<Gauge>,
    has_error_bars: bool,
    sums: SignalSums,
    curves: Curves,
    superposition: Option<Superposition>,
    /// The gauges that are also read at each step.
    watched: Vec<usize>,
    /// Of the current run. Empty if some of its steps were not followed.
    peaks: Vec<Peak>,
    widest_bars: Vec<f64>,
    spread: Spread,
}

impl Readings {
    /// For `run`, which stands at t = 0, and after [`Readings::restart`] for any other run with the
    /// same system, load, initial data and end.
    pub fn new<S: System>(run: &Certified<S>, gauges: Vec<Gauge>) -> Self {
        let mut sums = SignalSums::new(run.grid().end());
        gauges.iter().for_each(|gauge| sums.push(gauge.signals(&run.equation.load)));
        let (curves, superposition, watched, peaks, widest_bars) = Default::default();
        let mut readings = Self {
            gauges,
            has_error_bars: false,
            sums,
            curves,
            superposition,
            watched,
            peaks,
            widest_bars,
            spread: Spread::new(run.grid().end()),
        };
        readings.restart();
        readings
    }

    /// Forgets the peaks, to follow a new run.
    pub fn restart(&mut self) {
        self.peaks = vec![Peak::default(); self.gauges.len()];
        self.widest_bars = vec![0.0; self.gauges.len()];
    }

    /// Gives the readings their [error bars](Certified::error_bar), and the peaks their intervals.
    pub fn prepare_error_bars<S: System>(&mut self, run: &mut Certified<S>) -> Result<()> {
        self.gauges.iter_mut().try_for_each(|gauge| run.error_bar(gauge).map(drop))?;
        self.has_error_bars = true;
        Ok(())
    }

    /// Prepares error bars that are close to the true errors, as far as the modes carry the motion.
    /// `run` stands at t = 0. Each mode takes a solve with K and a few products, and is a vector
    /// in memory until this returns.
    ///
    /// # Errors
    /// If the damping is not classical, or the load has a field, a signal that can only be sampled
    /// or too many terms. The bars then stay as they were.
    pub fn sharpen<S: System>(
        &mut self,
        run: &mut Certified<S>,
        modes: ModalBars<'_>,
    ) -> Result<()> {
        self.prepare_error_bars(run)?;
        let (shift, end) = (run.shift(), run.grid().end());
        let factor = match &mut run.compliance {
            Some(factor) => factor,
            none => none.insert(run.equation.new_factor(Mix::new(shift, 0.0, 1.0))?),
        };
        let built =
            Superposition::new(&mut run.equation, (factor, shift), &self.gauges, modes, end);
        self.superposition = Some(built?);
        Ok(())
    }

    /// Has gauge `index` read at the end of every step, for its [widest bar](Self::widest_bar).
    pub fn watch(&mut self, index: usize) {
        self.watched.push(index);
    }

    /// Whether the error bars have been prepared.
    pub fn has_error_bars(&self) -> bool {
        self.has_error_bars
    }

    /// [`Certified::advance_with`], which also finds the peaks of the steps that it passes.
    pub fn advance_with<S: System>(
        &mut self,
        run: &mut Certified<S>,
        time: f64,
        mut each: impl FnMut(&Record),
    ) -> Result<()> {
        while let Some(end) = run.next_end_by(time).filter(|_| !self.peaks.is_empty()) {
            run.advance_with(end, &mut each)?;
            let (unknowns, errors) = (run.system().unknowns(), self.step_errors(run));
            let trajectory = &mut *run.trajectory;
            let outcome = self.curves.read(trajectory, &self.gauges, &run.equation.load, unknowns);
            trajectory.stand_at(end);
            outcome?;
            self.add_step(trajectory.span().times, errors);
            for place in 0..self.watched.len() {
                self.read(run, self.watched[place])?;
            }
        }
        run.advance_with(time, each)
    }

    fn step_errors<S: System>(&self, run: &Certified<S>) -> Option<StepErrors> {
        run.step_errors().filter(|_| self.has_error_bars)
    }

    fn add_step(&mut self, times: (f64, f64), errors: Option<StepErrors>) {
        self.sums.enter(times.0, times.1);
        self.spread.add_step(times, &self.curves.readings);
        for (index, (curve, rounding)) in
            self.curves.readings.iter().enumerate().skip(self.spread.count)
        {
            let bar = errors.as_ref().map_or(f64::INFINITY, |it| self.gauges[index].bar(it));
            self.peaks[index].add_step(times, curve, (&self.sums, index), bar + rounding);
        }
    }

    /// The reading of gauge `index` where `run` stands, and its error bar, which may be infinite.
    pub fn read<S: System>(&mut self, run: &Certified<S>, index: usize) -> Result<[f64; 2]> {
        let (gauge, load, time) = (&self.gauges[index], &run.equation.load, run.time());
        let stepped = run.read_with(gauge, |curve| {
            self.curves.known.read(&*run.trajectory, curve, &self.gauges, index)
        })?;
        let known = gauge.known(time)?;
        let bar = match self.step_errors(run).filter(|_| (stepped + known).is_finite()) {
            Some(errors) => {
                let modal =
                    self.superposition.as_mut().map(|it| it.error_bar(index, time, stepped));
                let bar = gauge.bar_at(time, &errors, load)?.min(modal.unwrap_or(f64::NAN));
                bar + gauge.known_error(time, [stepped, known])
            }
            None => f64::INFINITY,
        };
        let bar = if bar.is_nan() { f64::INFINITY } else { bar };
        if let Some(peak) = self.peaks.get_mut(index).filter(|_| index >= self.spread.count) {
            peak.attain(time, (stepped + known).abs(), bar);
        }
        self.widest_bars[index] = self.widest_bars[index].max(bar);
        Ok([stepped + known, bar])
    }

    /// That of gauge `index`, on the whole steps that `run` has taken. `None` if the run was
    /// restored from a state without peaks.
    pub fn peak<S: System>(&self, run: &Certified<S>, index: usize) -> Option<Peak> {
        let mut peak = *self.peaks.get(index)?;
        if let Some(superposition) = &self.superposition
            && run.steps_taken() == run.grid().steps()
        {
            let [low, high] = superposition.peaks[index];
            peak.low = peak.low.max(low).min(peak.value);
            peak.high = peak.high.min(high).max(peak.value);
        }
        Some(peak)
    }

    /// The widest error bar that gauge `index` has been read with.
    pub fn widest_bar(&self, index: usize) -> f64 {
        self.widest_bars[index]
    }

    /// Adds the peaks to `state`, as scalars that are named `readings.*`.
    pub fn save(&self, state: &mut State<'_>) {
        if !self.peaks.is_empty() {
            let peaks = self.peaks.iter().flat_map(|it| [it.value, it.time, it.low, it.high]);
            state.set_scalars(PEAKS, peaks.collect::<Vec<_>>());
            state.set_scalars(WIDEST_BARS, &self.widest_bars[..]);
        }
    }

    /// Takes the peaks of a run that is [restored](Certified::restore), if `state` has them.
    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        self.peaks.clear();
        if state.scalars(PEAKS).is_some() {
            let mut peaks = vec![[0.0; 4]; self.gauges.len()];
            state.read_scalars(PEAKS, peaks.as_flattened_mut())?;
            state.read_scalars(WIDEST_BARS, &mut self.widest_bars)?;
            let peak = |[value, time, low, high]: [f64; 4]| Peak { value, time, low, high };
            self.peaks.extend(peaks.into_iter().map(peak));
        }
        Ok(())
    }
}
