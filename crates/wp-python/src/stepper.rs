//! A run that Python advances.

use std::sync::{Arc, Mutex, TryLockError};

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wp_cli::run::Live;
use wp_problem::observer::Observer;
use wp_problem::run::{Driver, Run};
use wp_problem::{Error, Result};

use crate::arrays::{json, results};
use crate::description::{Description, build_one};
use crate::supervisor::{Monitor, Supervisor};

/// The time, the steps taken, all steps, and the bound if it is a guarantee.
type Position = (f64, usize, usize, Option<f64>);

#[pyclass(frozen, module = "wavebound._core")]
pub struct Stepper {
    live: Arc<Mutex<Live>>,
    supervisor: Supervisor,
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(description: Description, watch: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (live, supervisor) = description.work_on(watch, false, |contents, monitor| {
            Ok(Live::new(Driver::new(build_one(contents, monitor)?, monitor)?))
        })?;
        Ok(Self { live: Arc::new(Mutex::new(live)), supervisor })
    }

    fn advance_to(&self, watch: &Bound<'_, PyAny>, time: f64) -> PyResult<()> {
        self.with(watch.py(), Some(watch), move |live, monitor| advance(live, time, monitor))
    }

    /// Goes to the end of the `count`th step from here, or to the run's end.
    fn step(&self, watch: &Bound<'_, PyAny>, count: usize) -> PyResult<()> {
        self.with(watch.py(), Some(watch), move |live, monitor| {
            let run = started(live);
            let level = run.steps_taken().saturating_add(count).min(run.grid().steps());
            advance(live, run.grid().time(level), monitor)
        })
    }

    fn position(&self, py: Python<'_>) -> PyResult<Position> {
        self.with(py, None, |live, _| {
            let (run, bound) = (started(live), started(live).bound());
            let bound = bound.is_guaranteed().then_some(bound.value());
            Ok((run.time(), run.steps_taken(), run.grid().steps(), bound))
        })
    }

    fn state<'py>(&self, py: Python<'py>) -> PyResult<[Bound<'py, PyArray1<f64>>; 2]> {
        let state = self.with(py, None, |live, _| live.driver.state())?;
        Ok(state.map(|values| values.into_pyarray(py)))
    }

    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, None, |live, _| Ok(json(&live.driver.summary())))
    }

    fn results<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        results(py, self.with(py, None, |live, _| live.kept())?, &self.supervisor)
    }
}

impl Stepper {
    /// It does not wait for another call, which may be the one whose signal is calling.
    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        watch: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce(&mut Live, &mut Monitor) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let live = Arc::clone(&self.live);
        self.supervisor.run(py, watch, move |monitor| match live.try_lock() {
            Ok(mut live) => work(&mut live, monitor),
            Err(TryLockError::WouldBlock) => {
                Err(Error::Failed("the stepper is in the middle of another call".into()))
            }
            Err(TryLockError::Poisoned(_)) => {
                Err(Error::Failed("the stepper has failed, and cannot go on".into()))
            }
        })
    }
}

fn started(live: &Live) -> &Run {
    live.driver.run().expect("a driver that cannot start is refused")
}

fn advance(live: &mut Live, time: f64, monitor: &mut Monitor) -> Result<()> {
    monitor.working("stepping");
    live.advance_to(time, monitor)?;
    if !live.driver.is_over() {
        return Ok(());
    }
    let summary = live.driver.summary();
    monitor.warn_of(&summary.warnings);
    summary.reason.map_or(Ok(()), |reason| Err(Error::unmet(reason)))
}
