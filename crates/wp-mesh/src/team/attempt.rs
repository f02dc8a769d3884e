//! How a fault on one rank becomes the outcome on all.

use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;

use super::{Line, Team, Transport};

/// Unwinds a rank that has learnt of another's fault, up to its attempt.
struct Abandoned;

impl Line {
    /// Whether any rank has failed. Those that have not must all be at the same `call`.
    fn has_fault(&self, has_failed: bool, call: f64, place: &Location<'_>) -> bool {
        self.traffic[3].fetch_add(1, Relaxed);
        let mut state = [f64::from(has_failed), call, -call];
        self.transport.highest(&mut state);
        assert!(state[0] > 0.0 || state[1] == -state[2], "the ranks are out of step at {place}");
        state[0] > 0.0
    }
}

impl Team {
    /// Waits for the others. All give the same `detail`, from the same line of code.
    #[inline]
    #[track_caller]
    pub(super) fn meet(&self, detail: usize) -> Option<&dyn Transport> {
        let (line, place) = (self.0.as_deref()?, Location::caller());
        let call = (detail << 12) as f64 + f64::from(place.line());
        if line.has_fault(false, call, place) {
            resume_unwind(Box::new(Abandoned));
        }
        Some(&*line.transport)
    }

    /// Does some `work` on all ranks. If it fails on any, all return the error of the lowest such
    /// rank, which travels as the text that `describe` makes and `rebuild` reads.
    ///
    /// Every other call that involves the ranks must be inside one. A panic ends them all.
    #[track_caller]
    pub fn attempt<T, E>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
        describe: impl FnOnce(&E) -> String,
        rebuild: impl FnOnce(String) -> E,
    ) -> Result<T, E> {
        let Some(line) = &self.0 else { return work() };
        let place = Location::caller();
        let concluded = || {
            let outcome = work();
            (line.has_fault(outcome.is_err(), 0.0, place), outcome)
        };
        let own = match catch_unwind(AssertUnwindSafe(concluded)) {
            Ok((false, outcome)) => return outcome,
            Ok((true, outcome)) => outcome.err(),
            Err(cause) if cause.is::<Abandoned>() => None,
            Err(_) => line.transport.abort(),
        };
        let text = own.as_ref().map(describe).unwrap_or_default();
        Err(rebuild(self.best_text(f64::from(own.is_some()), &text)))
    }
}
