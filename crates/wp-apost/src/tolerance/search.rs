//! A ladder of runs, each planned from the one before by the kᵖ law, until one meets the
//! tolerance. Only the finished run's own bound decides; the predictions only save work.

use wp_time::{Grid, Signal, State, System};

use super::goal::Tolerance;
use super::lattice::Lattice;
use super::profile::{Bin, Profile, refinement_for};
use crate::rounding::ROUNDING_FLOOR;
use crate::trajectory::Convergence;
use crate::{Caveat, Certified, Error, Result};

/// The share of the tolerance that is aimed at, which leaves room on both sides.
const AIM: f64 = 0.82;
/// A scheme whose bound falls at least as fast as the kᵖ law says can aim higher.
const HIGH_AIM: f64 = 0.92;
/// Steps that divide a record's come in few sizes, so the next longer is tried up to this share.
const ALIGNED_AIM: f64 = 0.99;
/// A step up to this many times a record's is shortened to it.
const ALIGNED_REACH: f64 = 1.5;
/// With this many steps to a sample, its kinks hardly mislead a prediction of second order.
const MANY_SPLITS: f64 = 4.0;
/// A run that would end below this share of the tolerance takes needlessly many steps.
const LEAST_SHARE: f64 = 0.63;
/// A signal is over once it stays below this share of its peak.
const QUIET: f64 = 1e-3;
/// The share of the stability limit that a step may have.
const STABLE_SHARE: f64 = 0.9;
/// Readings that miss by more than this factor were not yet in the range of the kᵖ law.
const FAR_MISS: f64 = 3.0;
const FEWEST_STEPS: usize = 4;
/// After so many runs the plans are going in circles. Each further run doubles the steps.
const MOST_PLANS: usize = 32;
/// A run is looked at about this often.
const LOOKS: usize = 256;
/// Beyond this refinement a prediction is first checked by a pilot with longer steps,
const TRUSTED_REFINEMENT: f64 = 10.0;
/// longer by this factor.
const PILOT_COARSENING: f64 = 5.0;
/// No run is planned to cut the bound by more: its pilot may have missed the solution altogether.
const MAX_REDUCTION: f64 = 1e4;
/// The steps spent before the last run should stay below this share of its own.
const AFFORDABLE_WASTE: f64 = 0.55;
/// Changing steps give up the paper's bound and cost factorisations, so they must save this much.
const WORTHWHILE_SHARE: f64 = 0.75;
/// Less against equal steps that divide a record's, which are planned with no room to spare.
const ALIGNED_SHARE: f64 = 0.85;
/// A step whose residual is below this share of the energy norm resolves the motion.
const RESOLVED: f64 = 0.02;

/// The search for steps that meet a [`Tolerance`], for callers that drive the runs themselves.
///
/// ```
/// use wp_apost::ndarray::array;
/// use wp_apost::{Certified, Quantity, StepSearch, Tolerance, Verdict};
/// use wp_time::{DenseSystem, Scheme, Stepper};
///
/// // u'' + 100u = 0, released from u = 1, with a receiver that is read ten times a second.
/// let (oscillator, scheme) = (DenseSystem::new(array![[1.0]], array![[100.0]])?, Scheme::leap_frog());
/// let mut search = StepSearch::new(Tolerance::relative(1e-3)?, 5.0, scheme.stable_step(100.0))?;
/// let trace = loop {
///     let builder = Stepper::builder(oscillator.clone(), scheme, search.grid().clone());
///     let mut run = Certified::new(builder.displacement(vec![1.0]).build()?)?;
///     let mut receiver = run.gauge(&[(0, 1.0)], Quantity::Displacement)?;
///     let mut trace = Vec::new();
///     while search.watch(&run) {
///         let due = (trace.len() + 1) as f64 / 10.0;
///         run.advance_to(due.min(search.next_look()))?;
///         if due <= search.next_look() {
///             trace.push((due, run.try_read(&receiver)?, run.error_bar(&mut receiver)?));
///         }
///     }
///     if search.conclude(&run)? == Verdict::Met {
///         break trace;
///     }
/// };
/// assert_eq!(trace.len(), 50);
/// for (time, reading, bar) in trace {
///     assert!((reading - (10.0 * time).cos()).abs() <= bar && bar < 1.1e-3);
/// }
/// # Ok::<(), wp_apost::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct StepSearch {
    tolerance: Tolerance,
    /// The steps that stability asks for.
    fewest_steps: usize,
    /// From when the residual is steady, for lack of load and damping. Found at the first look.
    steady_from: Option<f64>,
    grid: Grid,
    bins: Vec<Bin>,
    /// The level at which the next bin ends.
    next_level: usize,
    spent: usize,
    /// How many runs that were meant to be the last have failed.
    misses: usize,
    /// How many runs have been followed by another.
    plans: usize,
    meant_as_last: bool,
    /// If the readings must be accurate too, the bound at which the newest run's would just be.
    for_readings: Option<f64>,
}

/// What follows a run of a [`StepSearch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The run meets the tolerance.
    Met,
    /// Start a new run on [`StepSearch::grid`].
    TryAgain,
}

impl StepSearch {
    /// For runs from 0 to `end`. `stable_step` is the scheme's stability limit.
    pub fn new(tolerance: Tolerance, end: f64, stable_step: Option<f64>) -> Result<Self> {
        let stable = stable_step.map_or(0, |limit| (end / (STABLE_SHARE * limit)).ceil() as usize);
        if stable > tolerance.max_steps {
            return Err(Error::StepBudget { steps: stable, budget: tolerance.max_steps });
        }
        let grid = Grid::uniform(end, stable.max(FEWEST_STEPS).min(tolerance.max_steps))?;
        Ok(Self {
            tolerance,
            fewest_steps: grid.steps(),
            steady_from: None,
            grid,
            bins: Vec::new(),
            next_level: 0,
            spent: 0,
            misses: 0,
            plans: 0,
            meant_as_last: false,
            for_readings: None,
        })
    }

    /// Lets every run go on to its end, as [`StepSearch::note_readings`] needs.
    #[must_use]
    pub fn for_readings(self) -> Self {
        Self { for_readings: Some(f64::INFINITY), ..self }
    }

    /// Before [`StepSearch::conclude`]: the error bars of `run` are `excess` times as wide as they
    /// may be. It meets the tolerance only if that is at most 1.
    pub fn note_readings<S: System>(&mut self, run: &Certified<S>, excess: f64) {
        let bound = run.bound().value();
        let limit = bound / excess.min(MAX_REDUCTION);
        self.for_readings = Some(if excess > 1.0 { limit.min(bound.next_down()) } else { limit });
        // An error as large as the reading says little of the steps that are needed.
        self.meant_as_last &= excess < FAR_MISS;
    }

    /// The grid of the current run, or of the next after [`Verdict::TryAgain`].
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The steps of all concluded runs.
    pub fn steps_spent(&self) -> usize {
        self.spent
    }

    /// The time at which [`StepSearch::watch`] must next see the run.
    pub fn next_look(&self) -> f64 {
        self.grid.time(self.next_level)
    }

    /// Returns whether the run should go on. Calls between the looks change nothing.
    pub fn watch<S: System>(&mut self, run: &Certified<S>) -> bool {
        let (level, steps) = (run.steps_taken(), self.grid.steps());
        if level < self.next_level {
            return true;
        }
        if level > 0 && self.bins.last().is_none_or(|last| last.end < run.time()) {
            let tally = run.tally();
            let bound = tally.sharp.map_or(f64::INFINITY, |sharp| sharp.largest);
            self.bins.push(Bin {
                end: run.time(),
                step: self.grid.step(level - 1),
                residuals: tally.residuals,
                bound,
            });
        }
        self.steady_from.get_or_insert_with(|| steady_from(run));
        let limit = steps.min(level + steps.div_ceil(LOOKS));
        let same_step = |next: &usize| self.grid.step(*next) == self.grid.step(level);
        self.next_level = (level + 1..limit).find(|next| !same_step(next)).unwrap_or(limit);
        level < steps && (self.for_readings.is_some() || !self.is_off_course(run))
    }

    /// Judges a run that [`StepSearch::watch`] has stopped, and plans the next if it falls short.
    ///
    /// # Errors
    /// If the run has no sharp bound, or no run can meet the tolerance.
    pub fn conclude<S: System>(&mut self, run: &Certified<S>) -> Result<Verdict> {
        let bound = run
            .tally()
            .sharp
            .ok_or_else(|| Error::invalid("a tolerance needs the sharp bound"))?
            .largest;
        if run.tally().is_out_of_range() {
            return Err(Error::invalid(Caveat::OutOfRange.to_string()));
        }
        self.spent += run.steps_taken();
        if run.steps_taken() == self.grid.steps() && bound <= self.allowed(run) {
            return Ok(Verdict::Met);
        }
        self.misses += usize::from(self.meant_as_last);
        (self.grid, self.meant_as_last) = self.plan(run)?;
        self.plans += 1;
        self.bins.clear();
        self.next_level = 0;
        Ok(Verdict::TryAgain)
    }

    fn allowed<S: System>(&self, run: &Certified<S>) -> f64 {
        let scale = if self.tolerance.relative { run.tally().largest_energy_norm } else { 1.0 };
        (self.tolerance.value * scale).min(self.for_readings.unwrap_or(f64::INFINITY))
    }

    /// The newest bin, and those that end one and two windows before it.
    fn windows(&self) -> Option<[&Bin; 3]> {
        let mut earlier = self.bins.iter().rev();
        let now = earlier.next()?;
        let then = earlier.find(|bin| bin.end <= 0.85 * now.end)?;
        Some([now, then, earlier.find(|bin| bin.end <= 0.7 * now.end)?])
    }

    fn is_steady(&self) -> bool {
        self.windows().zip(self.steady_from).is_some_and(|([_, then, _], from)| then.end >= from)
    }

    /// A last bin for a run whose residual goes on as lately, or goes on fading.
    fn extrapolated(&self) -> Option<Bin> {
        let [now, then, before] = self.windows().filter(|[now, ..]| now.end < self.grid.end())?;
        let rate = |to: &Bin, from: &Bin| (to.residuals - from.residuals) / (to.end - from.end);
        let mut windows = (self.grid.end() - now.end) / (now.end - then.end);
        let fading = rate(now, then) / rate(then, before);
        if fading < 0.95 && !self.is_steady() {
            windows = fading * (1.0 - fading.powf(windows)) / (1.0 - fading);
        }
        Some(Bin {
            end: self.grid.end(),
            step: now.step,
            residuals: now.residuals + windows * (now.residuals - then.residuals),
            bound: now.bound + windows * (now.bound - then.bound),
        })
    }

    /// Whether to give the run up, as one that will miss the tolerance or undercut it by far.
    fn is_off_course<S: System>(&self, run: &Certified<S>) -> bool {
        let Some(last) = self.extrapolated().filter(|_| self.grid.is_uniform()) else {
            return false;
        };
        let (level, steps) = (run.steps_taken(), self.grid.steps());
        let share = last.bound / self.allowed(run);
        let refinement = refinement_for(share / AIM, run.trajectory.convergence().order);
        let affordable =
            (self.spent + level) as f64 <= AFFORDABLE_WASTE * steps as f64 * refinement;
        let off_course = if self.is_steady() {
            let too_fine = share < LEAST_SHARE
                && steps > self.fewest_steps
                && self.meant_as_last
                && self.misses < 2;
            level >= (steps / 16).max(4) && (share > 1.005 || (too_fine && affordable))
        } else {
            // The future is only a guess, so the run goes on for as long as that can be afforded.
            share > 1.02 && !self.meant_as_last && !affordable && level >= steps / 4
        };
        // If there can be no successor, this run is the best there is.
        off_course && self.plan(run).is_ok_and(|(grid, _)| grid != self.grid)
    }

    /// The next grid, and whether it is meant to be the last.
    fn plan<S: System>(&self, run: &Certified<S>) -> Result<(Grid, bool)> {
        let (tally, steps, budget) = (run.tally(), self.grid.steps(), self.tolerance.max_steps);
        let bins: Vec<Bin> = self.bins.iter().copied().chain(self.extrapolated()).collect();
        let bound = bins.last().map_or(0.0, |last| last.bound);
        let Convergence { order, is_never_slower, may_change_step } = run.trajectory.convergence();
        let profile =
            Profile::new(&bins, tally.sharp.map_or(0.0, |sharp| sharp.fastest_decay()), order);
        let is_known = run.steps_taken() == steps || self.is_steady();
        let aim = if is_known && is_never_slower { HIGH_AIM } else { AIM };
        // Where the kᵖ law keeps failing, as at a jump of the load, aim further.
        let wanted = aim * self.allowed(run) * 0.75_f64.powi(self.misses.clamp(1, 32) as i32 - 1);

        let needed = (steps as f64 * refinement_for(bound / wanted, order)).ceil();
        let resolved = tally.residuals < RESOLVED * tally.energy_norms;
        if resolved
            && tally.residuals * (steps as f64 / needed).powi(order + 1)
                < ROUNDING_FLOOR * tally.allowances
        {
            return Err(Error::RoundingFloor { steps: needed as usize });
        }
        let over_budget = Error::StepBudget { steps: (needed as usize).max(budget + 1), budget };
        if self.plans >= MOST_PLANS {
            let doubled = Grid::uniform(self.grid.end(), budget.min(2 * steps))?;
            return if steps < budget { Ok((doubled, false)) } else { Err(over_budget) };
        }
        let may_change = self.tolerance.changing_steps && may_change_step;
        let lattice = Lattice::of(&run.equation.load, self.grid.end(), may_change);
        let is_aligned = lattice.is_some_and(|lattice| lattice.suits(&self.grid));
        let grid_for = |target: f64| -> Result<Option<Grid>> {
            let fewest = if target < bound { steps + 1 } else { self.fewest_steps } as f64;
            let uniform = profile.uniform_steps(target).max(fewest);
            let lattice = lattice.filter(|lattice| ALIGNED_REACH * lattice.splits(uniform) >= 1.0);
            let is_sure = is_aligned && is_known && target == wanted && self.misses < 2;
            let least =
                profile.uniform_steps(if is_sure { target * ALIGNED_AIM / aim } else { target });
            let aligned =
                lattice.map(|it| it.grid(least.max(fewest), budget)).transpose()?.flatten();
            let intervals = lattice.and_then(|lattice| lattice.divisor());
            let rival = aligned.as_ref().map_or(uniform, |it| uniform.min(it.steps() as f64));
            let share = match (&aligned, intervals) {
                (None, _) => WORTHWHILE_SHARE,
                (Some(_), Some(_)) => ALIGNED_SHARE,
                // Changing steps that miss the samples must also make up for that.
                (Some(_), None) => WORTHWHILE_SHARE / 2.0,
            };
            let fewer = (share * rival).min(budget as f64) as usize;
            let changing = may_change.then(|| profile.changing_grid(target, fewer, intervals));
            match changing.transpose()?.flatten().or(aligned) {
                None if uniform <= budget as f64 => {
                    Ok(Some(Grid::uniform(self.grid.end(), uniform as usize)?))
                }
                other => Ok(other),
            }
        };
        let target = wanted.max(bound / MAX_REDUCTION);
        // Kinks inside its steps make a run a poor guide to one that has none.
        if let Some(lattice) = lattice.filter(|_| !is_aligned && self.misses == 0) {
            let planned = profile.uniform_steps(target);
            let is_misled = order > 2 || lattice.splits(steps as f64) < MANY_SPLITS;
            let pilot = (planned / PILOT_COARSENING).max(self.fewest_steps as f64);
            if is_misled
                && target < bound
                && lattice.splits(planned) > 1.0
                && let Some(pilot) = lattice.grid(pilot, budget)?
            {
                return Ok((pilot, false));
            }
        }
        // A further pilot pays only while it would itself be well short of the last run.
        let is_trusted = |grid: &Grid| {
            profile.refinement(grid) < TRUSTED_REFINEMENT
                || bound < 2.0 * PILOT_COARSENING.powi(order) * target
        };
        match grid_for(target)? {
            Some(grid) if target == wanted && is_trusted(&grid) => Ok((grid, true)),
            // Without changing steps, a run that resolves the motion shows well what is needed.
            _ if resolved && !may_change && needed > 1.1 * budget as f64 => Err(over_budget),
            last => match grid_for((target * PILOT_COARSENING.powi(order)).min(bound / 4.0))? {
                Some(pilot) if last.is_some() || target * PILOT_COARSENING.powi(order) < bound => {
                    Ok((pilot, false))
                }
                // The budget itself may just do.
                _ if steps < budget && needed <= 1.1 * budget as f64 => {
                    Ok((Grid::uniform(self.grid.end(), budget)?, true))
                }
                _ => Err(over_budget),
            },
        }
    }

    /// Where the search stands. Its scalars are named `search.*`, so they can be stored with those
    /// of the [run](Certified::save).
    pub fn save(&self) -> State<'static> {
        let mut state = State::new();
        for (name, count) in [
            ("search.next_level", self.next_level),
            ("search.steps_spent", self.spent),
            ("search.misses", self.misses),
            ("search.plans", self.plans),
            ("search.meant_as_last", self.meant_as_last.into()),
        ] {
            state.set_scalars(name, [count as f64]);
        }
        let grid = self.grid.stretches().into_iter().flat_map(|(step, count)| [step, count as f64]);
        state.set_scalars("search.grid", grid.collect::<Vec<_>>());
        let bins = self.bins.iter().flat_map(|bin| [bin.end, bin.step, bin.residuals, bin.bound]);
        state.set_scalars("search.bins", bins.collect::<Vec<_>>());
        state
    }

    /// Goes to where a search with the same tolerance and end stood. Then start a run on
    /// [`StepSearch::grid`], and [restore](Certified::restore) that. An error changes nothing.
    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        let stretches = rows(state, "search.grid")?.iter();
        let stretches: Vec<_> = stretches.map(|&[step, count]| (step, count as usize)).collect();
        let grid = Grid::from_stretches(self.grid.end(), &stretches)?;
        let bins = rows(state, "search.bins")?.iter();
        // Earlier releases did not count them.
        let plans = state
            .scalars("search.plans")
            .map(|_| state.read_count("search.plans", 0..=usize::MAX / 2));
        *self = Self {
            plans: plans.transpose()?.unwrap_or(0),
            bins: bins
                .map(|&[end, step, residuals, bound]| Bin { end, step, residuals, bound })
                .collect(),
            next_level: state.read_count("search.next_level", 0..=grid.steps())?,
            spent: state.read_count("search.steps_spent", 0..=usize::MAX / 2)?,
            misses: state.read_count("search.misses", 0..=usize::MAX / 2)?,
            meant_as_last: state.read_count("search.meant_as_last", 0..=1)? == 1,
            grid,
            ..*self
        };
        Ok(())
    }
}

fn rows<'a, const N: usize>(state: &'a State<'_>, name: &str) -> Result<&'a [[f64; N]]> {
    match state.scalars(name).map(<[_]>::as_chunks) {
        Some((rows, [])) => Ok(rows),
        _ => Err(Error::invalid("the saved search for a step is damaged")),
    }
}

/// When the last signal is over; never, with damping or a field.
fn steady_from<S: System>(run: &Certified<S>) -> f64 {
    let (load, end) = (&run.equation.load, run.grid().end());
    if load.has_field() || run.system().is_damped() {
        return f64::INFINITY;
    }
    let over_at = |signal: &Signal| {
        let evenly = (0..=LOOKS).map(|look| end * look as f64 / LOOKS as f64);
        let times = evenly.chain(signal.breakpoints_between(0.0, end).iter().copied());
        let samples = times.filter_map(|time| Some((time, signal.try_value(time).ok()?.abs())));
        let peak = samples.clone().map(|sample| sample.1).fold(0.0, f64::max);
        let loud = samples.filter(|sample| sample.1 > QUIET * peak);
        // It may last until just before the next sample.
        loud.map(|sample| sample.0 + end / LOOKS as f64).fold(0.0, f64::max)
    };
    load.terms().map(|(_, signal)| over_at(signal)).fold(0.0, f64::max)
}
