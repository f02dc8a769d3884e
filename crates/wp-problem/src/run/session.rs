//! One run, or as many as a tolerance takes.

use std::mem::take;
use std::sync::Arc;
use std::time::{Duration, Instant};

use wp_apost::{StepSearch, Verdict};
use wp_time::{Grid, State};

use super::gauges::Gauges;
use super::recorder::{Recorder, multiple};
use super::shared_stride::Sent;
use super::start::Run;
use crate::Result;
use crate::accuracy::{Escort, Search, Twins, first_attempt};
use crate::check::{Job, admit};
use crate::observer::{Observer, Progress, Stride};
use crate::simulation::method::unconditional;
use crate::simulation::{Part, Simulation, Stepping};
use crate::summary::{Status, Summary, ToleranceSummary};
use crate::text::rounded;

/// Drives a simulation's runs, of which a tolerance may take several.
///
/// [`start`](Self::start) a run, [`advance`](Self::advance) it until it is over, and
/// [`conclude`](Self::conclude) it; then start again if that says so. [`Simulation::run_with`] is
/// that loop, with the results in memory.
pub struct Session {
    pub(super) simulation: Simulation,
    search: Option<StepSearch>,
    pub(super) gauges: Option<Gauges>,
    pub(super) sent: Sent,
    stride: Stride,
    pub(super) summary: Summary,
    twins: Option<Arc<Twins>>,
    /// That of the current run. Pilots have none.
    pub(super) escort: Option<Escort>,
    /// For a tolerance on the whole error.
    pub(super) accuracy: Option<Search>,
    /// Whether the `search` has found the steps, which a run with an escort then takes again.
    pub(super) has_steps: bool,
    /// The steps of concluded runs that the `search` has not counted.
    pub(super) steps_beside: usize,
}

/// Where a run is after a stride.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// It has further to go.
    Going,
    /// It is at its end, or it is a pilot that was given up.
    Over,
    /// It cannot go on, and the summary says why.
    Failed,
}

impl Session {
    /// Refuses a simulation whose run cannot fit in memory.
    pub fn new(simulation: Simulation) -> Result<Self> {
        Self::of_attempt(first_attempt(simulation)?)
    }

    pub(super) fn of_attempt(mut simulation: Simulation) -> Result<Self> {
        let twins = Twins::of(&simulation)?;
        admit(&mut simulation, Job::Run, twins.as_ref())?;
        let (summary, tolerance) = (Summary::new(&simulation), simulation.tolerance()?);
        let search =
            tolerance.map(|it| StepSearch::new(it, simulation.end, simulation.stable_step));
        let mut session = Self {
            accuracy: Search::of(&simulation),
            simulation,
            search: None,
            gauges: None,
            sent: Sent::default(),
            stride: Stride::new(),
            summary,
            twins: twins.map(Arc::new),
            escort: None,
            has_steps: false,
            steps_beside: 0,
        };
        match search.transpose() {
            Ok(search) if session.simulation.has_receiver_tolerances() => {
                session.search = search.map(StepSearch::for_readings);
            }
            Ok(search) => session.search = search,
            Err(error) => session.fall_short(error, None)?,
        }
        Ok(session)
    }

    /// What is being run. A tolerance on the whole error replaces it when a run is concluded.
    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// The search for the steps, if there is a tolerance. A checkpoint holds its state.
    pub fn search(&mut self) -> Option<&mut StepSearch> {
        self.search.as_mut()
    }

    /// What a checkpoint holds beside the states of the run and its [twins](Self::twins): the
    /// searches, and the peaks and the whole error so far.
    pub fn save(&self) -> State<'static> {
        let mut state = self.search.as_ref().map(StepSearch::save).unwrap_or_default();
        self.gauges.iter().for_each(|gauges| gauges.save(&mut state));
        self.save_whole(&mut state);
        state
    }

    /// Takes the peaks and the whole error from such a state, once the run has been started and
    /// restored.
    pub fn restore_peaks(&mut self, state: &State<'_>) -> Result<()> {
        self.escort.iter_mut().try_for_each(|escort| escort.restore(state))?;
        self.gauges.iter_mut().try_for_each(|gauges| gauges.restore(state))
    }

    /// The steps of the runs that are concluded.
    pub fn steps_spent(&self) -> usize {
        self.steps_beside + self.search.as_ref().map_or(0, StepSearch::steps_spent)
    }

    /// Whether the sensors have error bars. That is known once a run has started.
    pub fn has_error_bars(&self) -> bool {
        self.gauges.as_ref().is_some_and(|gauges| gauges.readings.has_error_bars())
    }

    /// The summary without any run's figures, to add a note, a time or a status to.
    pub fn summary_mut(&mut self) -> &mut Summary {
        &mut self.summary
    }

    /// The next run, standing at t = 0; on `grid`, if it is to take a checkpoint's state. `None`
    /// if it cannot take its first step, and the summary then says why.
    ///
    /// # Panics
    /// On a second call without a tolerance: the only run has taken over the initial data.
    pub fn start(&mut self, grid: Option<Grid>) -> Result<Option<Run>> {
        if self.summary.status != Status::Done {
            return Ok(None);
        }
        let grid = grid.map_or_else(|| self.next_grid(), Ok)?;
        let (is_escorted, simulation) = (self.is_escorted(), &mut self.simulation);
        (self.summary.steps, self.summary.step) = (grid.steps(), Some(grid.largest_step()));
        let initial = (self.gauges.is_none() && simulation.modes_for_bars() > 0)
            .then(|| [simulation.displacement.clone(), simulation.velocity.clone()]);
        let started = if self.search.is_some() || is_escorted {
            simulation.try_start(grid)
        } else {
            assert!(self.gauges.is_none(), "a problem with given steps has one run");
            let (u, v) = (take(&mut simulation.displacement), take(&mut simulation.velocity));
            simulation.start_from(grid, u, v)
        };
        let mut run = match started {
            Ok(run) => run,
            Err(error) => return self.fall_short(error, None).map(|()| None),
        };
        if let Some(gauges) = &mut self.gauges {
            gauges.readings.restart();
        } else {
            let (gauges, note) = Gauges::new(&self.simulation, &mut run, initial)?;
            self.gauges = Some(gauges);
            self.summary.notes.extend(note);
        }
        self.escort = None;
        if is_escorted {
            self.escort = Some(Escort::new(&self.simulation, self.twins.as_ref(), &run)?);
        }
        (self.stride, self.sent) = (Stride::new(), Sent::default());
        Ok(Some(run))
    }

    fn next_grid(&self) -> Result<Grid> {
        let simulation = &self.simulation;
        let grid = match &self.search {
            Some(search) => search.grid().clone(),
            None => Grid::uniform(simulation.end, simulation.steps().unwrap_or_default())?,
        };
        match self.accuracy.as_ref().filter(|_| self.is_escorted()) {
            Some(accuracy) => accuracy.grid(grid, simulation),
            None => Ok(grid),
        }
    }

    fn is_escorted(&self) -> bool {
        self.simulation.measures_whole_error() && (self.search.is_none() || self.has_steps)
    }

    /// Runs on for a fraction of a second, but not beyond `until`, and records all that is due.
    /// Returns the time that it went to. The caller records the run's figures at t = 0.
    pub fn advance(
        &mut self,
        run: &mut Run,
        until: f64,
        recorder: &mut dyn Recorder,
        observer: &mut dyn Observer,
    ) -> Result<(Stage, f64)> {
        let level = run.grid().steps().min(run.steps_taken() + self.stride.steps());
        let search = self.search.as_ref().filter(|_| !self.has_steps);
        let look = search.map_or(until, StepSearch::next_look);
        let (limit, end) = (run.grid().time(level).min(until).min(look), self.simulation.end);
        // Within rounding of the end the run stands there, so all that is due must be recorded.
        let limit = if limit >= end * (1.0 - 8.0 * f64::EPSILON) { end } else { limit };
        let (clock, for_output) = (Instant::now(), self.summary.seconds.output);
        let stepped = match self.simulation.team().is_alone() {
            true => self.record_until(run, limit, recorder),
            false => self.record_together(run, limit, recorder),
        }?;
        self.summary.seconds.stepping +=
            clock.elapsed().as_secs_f64() - (self.summary.seconds.output - for_output);
        if let Err(error) = stepped {
            return self.fall_short(error, Some(run)).map(|()| (Stage::Failed, limit));
        }
        observer.advanced(Progress::of(run));
        let seconds = self.simulation.team().highest(clock.elapsed().as_secs_f64());
        self.stride.adapt_to(Duration::from_secs_f64(seconds), run.steps_taken() == level);
        let is_given_up = !self.has_steps && self.search.as_mut().is_some_and(|it| !it.watch(run));
        let is_over = is_given_up || limit == end;
        Ok((if is_over { Stage::Over } else { Stage::Going }, limit))
    }

    /// The inner error is the run's own.
    pub(super) fn record_until(
        &mut self,
        run: &mut Run,
        limit: f64,
        recorder: &mut dyn Recorder,
    ) -> Result<wp_apost::Result<()>> {
        let simulation = &self.simulation;
        let gauges = self.gauges.as_mut().expect("the session has started the run");
        loop {
            let [reading, snapshot] = due(simulation, run, recorder);
            let due = [reading, snapshot, self.escort.as_ref().and_then(Escort::due)];
            let time = due.into_iter().flatten().fold(limit, f64::min);
            let mut written = Ok(());
            let stepped = gauges.readings.advance_with(run, time, |record| {
                if written.is_ok() {
                    written = recorder.add_step(record);
                }
            });
            written?;
            if stepped.is_err() {
                return Ok(stepped);
            }
            self.escort.iter_mut().try_for_each(|escort| escort.follow(simulation, run, time))?;
            let [reading, snapshot, look] = due.map(|due| due == Some(time));
            if !(reading || snapshot || look) {
                return Ok(stepped);
            }
            if reading {
                let count = simulation.receivers.len();
                let row = gauges.read(count, run, time, recorder.has_error_bars())?;
                if let Some(escort) = &mut self.escort {
                    let step = || run.grid().step(recorder.readings().saturating_sub(1));
                    let weight = simulation.output.interval.unwrap_or_else(step) / simulation.end;
                    escort.compare(&row[1..=count], weight)?;
                }
                recorder.add_readings(row)?;
            }
            if snapshot {
                let clock = Instant::now();
                self.escort.iter().for_each(|escort| recorder.set_maps(escort.maps()));
                let velocity =
                    simulation.nodal_values(&run.velocity()?, run.time(), Part::Velocity);
                recorder.add_snapshot(time, simulation.nodal_displacement(run), velocity)?;
                self.summary.seconds.output += clock.elapsed().as_secs_f64();
            }
        }
    }

    /// Judges a run that is over. Returns false if it is no result, and another must follow.
    pub fn conclude(&mut self, run: &Run) -> Result<bool> {
        if self.is_escorted() {
            return Ok(self.conclude_whole(run));
        }
        let is_result = self.conclude_steps(run)?;
        if is_result && self.simulation.measures_whole_error() {
            self.has_steps = self.summary.status == Status::Done;
            let note = "the whole error was not measured, as no steps meet the tolerance on them";
            self.summary.notes.extend((!self.has_steps).then(|| note.to_owned()));
        }
        Ok(is_result && !self.has_steps)
    }

    fn conclude_steps(&mut self, run: &Run) -> Result<bool> {
        let Some(search) = &mut self.search else { return Ok(true) };
        let worst =
            self.gauges.as_ref().and_then(|it| it.worst_excess(&self.simulation.receivers, run));
        worst.iter().for_each(|&(_, excess)| search.note_readings(run, excess));
        let culprit = worst.filter(|worst| worst.1 > 1.0).map(|(sensor, excess)| {
            format!(
                "; the error bar of {:?} is {} times its tolerance",
                sensor.name,
                rounded(excess)
            )
        });
        match search.conclude(run) {
            Ok(Verdict::TryAgain) => Ok(false),
            Ok(Verdict::Met) => {
                self.summary.notes.extend(self.simulation.note_on_many_steps(run.grid().steps()));
                Ok(true)
            }
            Err(error) => {
                self.fall_short(error, None)?;
                self.summary.reason.iter_mut().for_each(|reason| reason.extend(culprit.as_deref()));
                Ok(true)
            }
        }
    }

    /// The summary so far, with the figures of `run`. The recorder's rows have the error bars.
    pub fn summary(&self, run: Option<&Run>) -> Summary {
        let mut summary = self.summary.clone();
        if let Some(run) = run {
            summary.set_bound(&run.bound());
            summary.eta1 = run.paper_bound().map(|bound| bound.eta1());
            self.gauges.iter().for_each(|gauges| gauges.add_peaks(run, &mut summary));
            // Its last look may lie far before an overflow.
            let escort = self.escort.iter().filter(|_| self.summary.status != Status::Overflow);
            escort.for_each(|it| it.add_figures(&self.simulation, &mut summary));
        }
        summary.exchange = self.sent.per_step(self.simulation.team());
        summary.accuracy = self.accuracy.as_ref().map(Search::summary);
        if let Stepping::Tolerance { value, relative, .. } = self.simulation.stepping {
            let is_concluded = matches!(summary.status, Status::Done | Status::ToleranceMissed);
            let unconcluded = run.filter(|_| !is_concluded).map_or(0, Run::steps_taken);
            summary.tolerance = Some(ToleranceSummary {
                value,
                relative,
                met: summary.status == Status::Done || (is_concluded && self.has_steps),
                steps_in_all: self.steps_spent() + unconcluded,
                factorisations: run.map_or(0, factorisations),
            });
        }
        summary
    }

    /// The displacement and the velocity in the documented order, if `run` has reached the end.
    pub fn end_state(&self, run: &mut Run) -> Result<Option<[Vec<f64>; 2]>> {
        if run.time() < self.simulation.end || self.summary.status == Status::Overflow {
            return Ok(None);
        }
        let (displacement, velocity) = (run.displacement(), run.velocity()?);
        Ok(Some(self.simulation.documented_state([&displacement, &velocity], run.time())))
    }

    /// Notes an outcome that is not what was asked, or passes on a true error.
    fn fall_short(&mut self, error: wp_apost::Error, run: Option<&Run>) -> Result<()> {
        use wp_apost::Error::{RoundingFloor, StepBudget, Time};
        match error {
            Time(wp_time::Error::Overflow { time, unknown, .. }) => {
                let (time, place) = (rounded(time), self.simulation.describe_unknown(unknown));
                let team = self.simulation.team();
                let size = run
                    .filter(|_| !team.is_alone())
                    .map_or(0.0, |run| run.displacement()[unknown].abs());
                let place = team.best_text(size, &place);
                let advice = match self.simulation.stable_step.filter(|&limit| self.summary.step > Some(limit)) {
                    Some(limit) => format!(
                        "the step is above the stability limit {}; use a step of {} or less, or {}",
                        rounded(limit),
                        rounded(0.9 * limit),
                        unconditional(self.simulation.scheme)
                    ),
                    None => "the step is stable, so check the size and the units of the load and the initial data".to_owned(),
                };
                self.summary.stop(
                    Status::Overflow,
                    format!("the solution overflowed at t = {time}, most at {place}: {advice}"),
                );
            }
            RoundingFloor { .. } => self.summary.stop(Status::ToleranceMissed, error.to_string()),
            StepBudget { steps, .. } => {
                self.summary.notes.extend(self.simulation.note_on_many_steps(steps));
                self.summary.stop(Status::ToleranceMissed, format!("{error} (`time.max_steps`)"))
            }
            Time(wp_time::Error::LoadNotFinite { .. }) => return Err(self.simulation.error(error)),
            other => return Err(other.into()),
        }
        Ok(())
    }
}

/// When the next reading and the next snapshot are due.
fn due(simulation: &Simulation, run: &Run, recorder: &dyn Recorder) -> [Option<f64>; 2] {
    let (rows, end, output) = (recorder.readings(), simulation.end, &simulation.output);
    let reading = match output.interval {
        _ if simulation.receivers.is_empty() => None,
        Some(interval) => multiple(rows, interval, end),
        None => (rows <= run.grid().steps()).then(|| run.grid().time(rows)),
    };
    [reading, output.snapshots.and_then(|interval| multiple(recorder.snapshots()?, interval, end))]
}

/// As an unbroken run counts them. A resumed one skips the sizes of step that lie behind it.
fn factorisations(run: &Run) -> usize {
    if run.grid().is_uniform() {
        return run.factorisations();
    }
    let (mut sizes, mut first) = (Vec::new(), 0);
    for (step, count) in run.grid().stretches() {
        if first <= run.steps_taken() && !sizes.contains(&step) {
            sizes.push(step);
        }
        first += count;
    }
    run.factorisations().max(sizes.len())
}
