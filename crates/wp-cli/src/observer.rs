//! How a caller follows a long command, and stops it.

use std::time::{Duration, Instant};

/// About how long a run goes between looks at its observer.
const STRIDE: Duration = Duration::from_millis(200);

/// How far a run has got.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub time: f64,
    pub taken: usize,
    /// Unknown for another solver's snapshots.
    pub steps: Option<usize>,
    pub bound: Option<f64>,
}

/// `()` is the observer that sees nothing and stops nothing.
pub trait Observer {
    /// Set-up goes on to `task`. It does not look for an interrupt, and nothing is lost if the
    /// process ends during it.
    fn preparing(&mut self, _task: &str) {}

    /// The command goes on to `task`. From the first such call it ends in good order by itself.
    fn working(&mut self, _task: &str) {}

    /// Called several times a second.
    fn advanced(&mut self, _progress: Progress) {}

    /// Something that the user should hear now, and not at the end.
    fn warn(&mut self, _text: &str) {}

    /// Whether the command should keep what it has, and stop.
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
        if clock.elapsed() > STRIDE {
            self.0 = (self.0 / 2).max(1);
        } else if clock.elapsed() < STRIDE / 2 && whole {
            self.0 *= 2;
        }
    }
}
