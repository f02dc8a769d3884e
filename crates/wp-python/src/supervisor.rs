//! Work goes on in other threads, without the GIL. The caller's thread watches it: it passes on
//! warnings and progress, and sees Ctrl-C even where the work does not look for one.

use std::any::Any;
use std::mem::take;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use wp_cli::Activity;
use wp_problem::Result;
use wp_problem::observer::{Observer, Progress};

use crate::error::{Raised, exception};
use crate::pool::Pool;

const TICK: Duration = Duration::from_millis(50);
/// How long work that was told to stop may take, before it is left to end by itself.
const PATIENCE: Duration = Duration::from_millis(600);

/// How the work on one problem is done.
#[derive(Clone)]
pub struct Supervisor {
    pub threads: Option<usize>,
    /// Present if the problem has Python functions.
    pub raised: Option<Raised>,
    /// Whether it writes files, and so must end in good order once it has begun to.
    pub writes: bool,
}

/// What the work and its watcher share.
#[derive(Clone)]
pub struct Monitor {
    state: Arc<Mutex<State>>,
    raised: Option<Raised>,
}

struct State {
    activity: Activity,
    progress: Option<Progress>,
    warnings: Vec<String>,
    is_working: bool,
    should_stop: bool,
    is_abandoned: bool,
}

impl Supervisor {
    /// `watch` is a `wavebound._watch.Watch`, or `None` to tell nobody.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        watch: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce(&mut Monitor) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (monitor, (sender, mut receiver)) = (Monitor::new(self.raised.clone()), channel());
        let (pool, mut own) = (Pool::take(self.threads).map_err(exception)?, monitor.clone());
        pool.spawn(move || {
            let calls_python = own.raised.is_some();
            let guarded = move || catch_unwind(AssertUnwindSafe(|| work(&mut own)));
            // Nobody listens to work that was abandoned.
            let _ = sender.send(if calls_python { as_python_thread(guarded) } else { guarded() });
        });
        let mut stopping: Option<(PyErr, Instant)> = None;
        let outcome = loop {
            let waiting = &mut receiver;
            match py.detach(move || waiting.recv_timeout(TICK)) {
                Ok(outcome) => break outcome,
                Err(RecvTimeoutError::Disconnected) => break Err(Box::new("its thread has gone")),
                Err(RecvTimeoutError::Timeout) => {}
            }
            stopping = match (py.check_signals(), stopping) {
                (signal, None) => {
                    let told = signal.and_then(|()| monitor.tell(watch, true));
                    monitor.lock().should_stop = told.is_err();
                    told.err().map(|error| (error, Instant::now()))
                }
                (Err(again), Some(_)) => return Err(monitor.abandon(py, monitor.lock(), again)),
                (Ok(()), Some((error, since))) => {
                    let state = monitor.lock();
                    if since.elapsed() > PATIENCE && !(self.writes && state.is_working) {
                        return Err(monitor.abandon(py, state, error));
                    }
                    Some((error, since))
                }
            };
        };
        pool.give_back();
        stopping.map_or(Ok(()), |(error, _)| Err(error))?;
        self.raised.iter().try_for_each(|raised| raised.check(py))?;
        let value = outcome.map_err(fault)?.map_err(exception)?;
        monitor.tell(watch, false)?;
        Ok(value)
    }
}

/// Python would otherwise make and destroy its state for this thread at each call of a function.
fn as_python_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut work = Some(work);
    let done = Python::try_attach(|py| work.take().map(|work| py.detach(work))).flatten();
    done.or_else(|| work.map(|work| work())).expect("one of the two has done the work")
}

fn fault(panic: Box<dyn Any + Send>) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
    PyRuntimeError::new_err(format!(
        "a fault in wavebound itself, which should be reported: {cause}"
    ))
}

impl Monitor {
    fn new(raised: Option<Raised>) -> Self {
        let (progress, warnings, is_working, should_stop, is_abandoned) = Default::default();
        let activity = Activity::since(Instant::now());
        let state = State { activity, progress, warnings, is_working, should_stop, is_abandoned };
        Self { state: Arc::new(Mutex::new(state)), raised }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn warn_of(&mut self, warnings: &[String]) {
        self.lock().warnings.extend_from_slice(warnings);
    }

    fn tell(&self, watch: Option<&Bound<'_, PyAny>>, is_going: bool) -> PyResult<()> {
        let Some(watch) = watch else { return Ok(()) };
        let mut state = self.lock();
        let (warnings, text, now) =
            (take(&mut state.warnings), state.activity.text(), state.progress);
        drop(state);
        for warning in warnings {
            watch.call_method1("warn", (warning,))?;
        }
        if let Some(text) = text.filter(|_| is_going) {
            let figures = now.map(|now| (now.time, now.taken, now.steps, now.bound));
            watch.call_method1("show", (text, figures))?;
        }
        Ok(())
    }

    /// The work then ends at its next task, or when it next needs a Python function.
    fn abandon(&self, py: Python<'_>, mut state: MutexGuard<'_, State>, error: PyErr) -> PyErr {
        state.is_abandoned = true;
        drop(state);
        self.raised.iter().for_each(|raised| raised.set(error.clone_ref(py)));
        error
    }

    fn begin(&self, task: &str, is_working: bool) {
        let mut state = self.lock();
        if state.is_abandoned {
            drop(state);
            // Unlike a panic, this prints nothing.
            resume_unwind(Box::new("abandoned"));
        }
        (state.is_working, state.progress) = (is_working, None);
        state.activity.begin(task);
    }
}

impl Observer for Monitor {
    fn preparing(&mut self, task: &str) {
        self.begin(task, false);
    }

    fn working(&mut self, task: &str) {
        self.begin(task, true);
    }

    fn advanced(&mut self, progress: Progress) {
        let mut state = self.lock();
        state.progress = Some(progress);
        state.activity.advance(progress);
    }

    fn warn(&mut self, text: &str) {
        self.lock().warnings.push(text.to_owned());
    }

    fn is_interrupted(&self) -> bool {
        self.lock().should_stop || self.raised.as_ref().is_some_and(Raised::is_set)
    }
}
