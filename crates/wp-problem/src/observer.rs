//! How a caller follows long work, and stops it.

use std::time::{Duration, Instant};

use wp_apost::Certified;
use wp_time::System;

/// About how long a run goes between looks at its observer.
const STRIDE: Duration = Duration::from_millis(200);

/// How far a run has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Where it stands.
    pub time: f64,
    /// The steps behind it.
    pub taken: usize,
    /// Unknown for another solver's snapshots.
    pub steps: Option<usize>,
    /// On the error of the newest step.
    pub bound: Option<f64>,
}

impl Progress {
    pub(crate) fn of(run: &Certified<impl System>) -> Self {
        let (record, steps) = (run.record(), Some(run.grid().steps()));
        let bound = record.bound().or(record.eta1());
        Self { time: run.time(), taken: run.steps_taken(), steps, bound }
    }
}

/// `()` is the observer that sees nothing and stops nothing.
pub trait Observer {
    /// Set-up goes on to `task`. It does not look for an interrupt, and nothing is lost if the
    /// process ends during it.
    fn preparing(&mut self, _task: &str) {}

    /// The work goes on to `task`. From the first such call it ends in good order by itself.
    fn working(&mut self, _task: &str) {}

    /// Called several times a second.
    fn advanced(&mut self, _progress: Progress) {}

    /// Something that the user should hear now, and not at the end.
    fn warn(&mut self, _text: &str) {}

    /// Whether the work should keep what it has, and stop.
    fn is_interrupted(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// How many steps to take between two looks at the observer.
pub(crate) struct Stride(usize);

impl Stride {
    pub fn new() -> Self {
        Self(1)
    }

    pub fn steps(&self) -> usize {
        self.0
    }

    /// Learns from a stride that began at `clock`, and was `whole` or cut short.
    pub fn adapt(&mut self, clock: Instant, whole: bool) {
        self.adapt_to(clock.elapsed(), whole);
    }

    /// The same for one that has taken this long.
    pub fn adapt_to(&mut self, taken: Duration, whole: bool) {
        if taken > STRIDE {
            self.0 = (self.0 / 2).max(1);
        } else if taken < STRIDE / 2 && whole {
            self.0 *= 2;
        }
    }
}
