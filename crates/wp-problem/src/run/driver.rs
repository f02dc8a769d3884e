//! A run into memory, which its caller advances.

use std::time::Instant;

use super::{Recorder, Run, Session, Stage};
use crate::observer::Observer;
use crate::results::Store;
use crate::summary::{Status, Summary};
use crate::text::rounded;
use crate::{Error, Result, Results, Simulation};

/// A simulation that goes as far as it is sent, and keeps its results so far.
///
/// ```
/// use wp_problem::{Problem, Steps, run::Driver, sprs::CsMat};
///
/// let spring = Problem::on_matrices(CsMat::eye(1), CsMat::eye(1)).displacement(1.0);
/// let simulation = spring.until(2.0, Steps::count(100)).build()?;
/// let mut driver = Driver::new(simulation, &mut ())?;
/// driver.advance_to(0.75, &mut ())?;
/// let [displacement, _] = driver.state()?;
/// assert!((displacement[0] - 0.75_f64.cos()).abs() <= driver.summary().bound.unwrap());
/// # Ok::<(), wp_problem::Error>(())
/// ```
pub struct Driver {
    session: Session,
    /// `None` if no step can be taken.
    run: Option<Run>,
    store: Store,
    /// Where the run was last sent. Within rounding of a step, it stands on that step instead.
    sent_to: f64,
    is_over: bool,
    /// Whether a search has accepted the run's steps already.
    is_accepted: bool,
}

impl Driver {
    /// Stands at t = 0. With a tolerance, the search comes first, and the run that it accepts is
    /// then taken again. It is an error if the search falls short.
    pub fn new(simulation: Simulation, observer: &mut dyn Observer) -> Result<Self> {
        let mut driver = Self::searching(simulation, Instant::now(), observer)?;
        if driver.session.search().is_some() || driver.session.accuracy.is_some() {
            driver.finish(observer)?;
            let grid = driver.run.take().map(|run| run.grid().clone());
            // The search no longer watches the run.
            (driver.session.has_steps, driver.is_accepted) = (true, true);
            driver.run = driver.session.start(grid)?;
            driver.begin(observer)?;
        }
        match &driver.session.summary.reason {
            Some(reason) => Err(Error::unmet(reason)),
            None => Ok(driver),
        }
    }

    /// Stands at t = 0 of the first run. A tolerance may give that up on the way, and go back to
    /// t = 0 for another. Set-up is timed from when it `started`.
    #[doc(hidden)]
    pub fn searching(
        simulation: Simulation,
        started: Instant,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        observer.preparing("preparing the first step");
        let mut session = Session::new(simulation)?;
        let (run, store) = (session.start(None)?, Store::new(session.simulation(), false));
        session.summary.seconds.setup = started.elapsed().as_secs_f64();
        let mut driver =
            Self { session, run, store, sent_to: 0.0, is_over: false, is_accepted: false };
        driver.begin(observer)?;
        Ok(driver)
    }

    fn begin(&mut self, observer: &mut dyn Observer) -> Result<()> {
        self.store = Store::new(self.session.simulation(), self.session.has_error_bars());
        (self.sent_to, self.is_over) = (0.0, self.run.is_none());
        let Some(run) = &self.run else { return Ok(()) };
        self.store.reserve(self.session.simulation(), run.grid().steps())?;
        observer.working(&self.session.task());
        self.store.add_step(&run.record())
    }

    /// Runs on to `time`, which need not be a step, and returns whether it is there. It is not if
    /// the observer has interrupted it, or if it [is over](Self::is_over) sooner.
    pub fn advance_to(&mut self, time: f64, observer: &mut dyn Observer) -> Result<bool> {
        let (from, end) = (self.sent_to, self.simulation().end);
        if !(from * (1.0 - 1e-12)..=end * (1.0 + 1e-12)).contains(&time) {
            let cause = format!("cannot go to t = {time}: the run has {from} to {end} left");
            return Err(Error::Usage(cause));
        }
        let time = time.clamp(from, end);
        while let Some(run) = self.run.as_mut().filter(|_| !self.is_over && self.sent_to < time) {
            let (stage, limit) = self.session.advance(run, time, &mut self.store, observer)?;
            (self.sent_to, self.is_over) = (limit, stage != Stage::Going);
            match stage {
                Stage::Going if limit < time && observer.is_interrupted() => return Ok(false),
                Stage::Failed => return Ok(false),
                Stage::Over if !self.is_accepted && !self.session.conclude(run)? => {
                    // Its memory is needed for the next.
                    self.run = None;
                    self.run = self.session.start(None)?;
                    return self.begin(observer).map(|()| false);
                }
                _ => {}
            }
        }
        Ok(self.sent_to >= time)
    }

    /// Runs on until it is over. An interrupt ends it for good.
    pub(crate) fn finish(&mut self, observer: &mut dyn Observer) -> Result<()> {
        while !self.is_over {
            self.advance_to(self.simulation().end, observer)?;
            if !self.is_over && observer.is_interrupted() {
                self.interrupt();
            }
        }
        Ok(())
    }

    fn interrupt(&mut self) {
        let reason = format!("it was interrupted at t = {}", rounded(self.time()));
        self.session.summary.stop(Status::Interrupted, reason);
        self.is_over = true;
    }

    /// What is being run. A tolerance on the whole error has picked its mesh and its degree.
    pub fn simulation(&self) -> &Simulation {
        self.session.simulation()
    }

    /// Whether it is at its end, or cannot go on.
    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// Where it stands.
    pub fn time(&self) -> f64 {
        self.run.as_ref().map_or(0.0, Run::time)
    }

    /// The run itself, for its grid and its count of steps, unless no step could be taken.
    pub fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }

    /// The displacement and the velocity where it stands, in the documented order.
    pub fn state(&mut self) -> Result<[Vec<f64>; 2]> {
        let summary = &self.session.summary;
        let run = self.run.as_mut().filter(|_| summary.status != Status::Overflow);
        let run = run.ok_or_else(|| Error::unmet(summary.reason.clone().unwrap_or_default()))?;
        let (displacement, velocity) = (run.displacement(), run.velocity()?);
        Ok(self.session.simulation().documented_state([&displacement, &velocity], run.time()))
    }

    /// The figures so far, without the receivers' largest error bars.
    pub fn summary(&self) -> Summary {
        let mut summary = self.session.summary(self.run.as_ref());
        if !self.is_over {
            summary.stop(Status::Running, "not finished");
        }
        summary
    }

    /// A copy of the results so far.
    pub fn results(&mut self) -> Result<Results> {
        self.results_of(self.store.clone())
    }

    /// The same without the copy.
    pub fn into_results(mut self) -> Result<Results> {
        let empty = Store::new(self.simulation(), false);
        let store = std::mem::replace(&mut self.store, empty);
        self.results_of(store)
    }

    fn results_of(&mut self, store: Store) -> Result<Results> {
        let results = Results::new(self.summary(), store);
        let Some(run) = &mut self.run else { return Ok(results) };
        let model = self.session.simulation().shared_model();
        Ok(results.with_fields(self.session.end_state(run)?, self.session.maps(), model))
    }
}

impl std::fmt::Debug for Driver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Driver").field("time", &self.time()).finish_non_exhaustive()
    }
}
