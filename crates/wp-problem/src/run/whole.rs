//! The part of a session that serves the whole error.

use std::time::Instant;

use wp_time::State;

use super::{Run, Session};
use crate::accuracy::Next;
use crate::ranks::together;
use crate::simulation::{Level, Simulation};
use crate::summary::{Seconds, Status};
use crate::{CellMap, Result};

const HAS_STEPS: &str = "session.has_steps";
const STEPS_BESIDE: &str = "session.steps_beside";

impl Session {
    /// The array of a [saved](Self::save) state that has a value for each of this rank's cells.
    #[doc(hidden)]
    pub const BY_CELL: &str = crate::accuracy::BY_CELL;

    /// What the current run is doing, for an observer.
    pub fn task(&self) -> String {
        let accuracy = self.accuracy.as_ref().filter(|_| self.escort.is_some());
        accuracy.and_then(|it| it.task(&self.simulation)).unwrap_or_else(|| "stepping".to_owned())
    }

    /// Where the whole error of the current run lies so far, if it is measured.
    pub fn maps(&self) -> Vec<CellMap> {
        self.escort.iter().flat_map(|escort| escort.maps()).collect()
    }

    /// The runs that go beside the current one, each with a name. A checkpoint holds their states.
    pub fn twins(&self) -> impl Iterator<Item = (&'static str, &Simulation, &Run)> {
        self.escort.iter().flat_map(|escort| escort.runs())
    }

    /// The same, to restore them.
    pub fn twins_mut(&mut self) -> impl Iterator<Item = (&'static str, &Simulation, &mut Run)> {
        self.escort.iter_mut().flat_map(|escort| escort.runs_mut())
    }

    /// Goes to the attempt at which a state was [saved](Self::save). It comes before any other
    /// part is restored.
    pub fn restore_attempt(&mut self, state: &State<'_>) -> Result<()> {
        if !self.simulation.measures_whole_error() {
            return Ok(());
        }
        if let Some(level) =
            self.accuracy.as_mut().map(|it| it.restore(state)).transpose()?.flatten()
        {
            self.move_to(level)?;
        }
        self.has_steps = state.read_count(HAS_STEPS, 0..=1)? == 1;
        self.steps_beside = Self::steps_beside_search(state);
        Ok(())
    }

    /// The concluded steps in a [saved](Self::save) state that its [search](Self::search) has not
    /// counted.
    #[doc(hidden)]
    pub fn steps_beside_search(state: &State<'_>) -> usize {
        state.read_count(STEPS_BESIDE, 0..=usize::MAX / 2).unwrap_or(0)
    }

    pub(super) fn save_whole(&self, state: &mut State<'static>) {
        if self.simulation.measures_whole_error() {
            state.set_scalars(HAS_STEPS, [f64::from(self.has_steps)]);
            state.set_scalars(STEPS_BESIDE, [self.steps_beside as f64]);
        }
        self.accuracy.iter().for_each(|accuracy| accuracy.save(&self.simulation, state));
        self.escort.iter().for_each(|escort| escort.save(state));
    }

    /// Judges a run with an escort. Returns false if another must follow.
    pub(super) fn conclude_whole(&mut self, run: &Run) -> bool {
        self.steps_beside += run.steps_taken();
        let estimate = self.accuracy.as_ref().and_then(|_| self.summary(Some(run)).estimate);
        let Some((search, estimate)) = self.accuracy.as_mut().zip(estimate) else { return true };
        let reason = match search.conclude(&self.simulation, run.grid().steps(), &estimate) {
            Next::Met => return true,
            Next::Stop(reason) => reason,
            Next::Try(level, steps) => {
                search.begin(steps);
                let Err(error) = self.move_to(level) else { return false };
                let search = self.accuracy.as_ref().expect("a failure changes nothing");
                search.shortfall(&format!("the next run, of {level}, is refused: {error}"))
            }
        };
        self.summary.stop(Status::ToleranceMissed, reason);
        true
    }

    fn move_to(&mut self, level: Level) -> Result<()> {
        let clock = Instant::now();
        let build = || Self::of_attempt(self.simulation.at_level(level, |_| {})?);
        let mut next = together(self.simulation.team(), build)?;
        let seconds @ Seconds { setup, stepping, output, .. } = self.summary.seconds;
        // A caller times the set-up of its first run.
        let rebuilding = if setup > 0.0 { clock.elapsed().as_secs_f64() } else { 0.0 };
        next.summary.seconds =
            Seconds { setup: setup + rebuilding, search: setup + stepping + output, ..seconds };
        (next.accuracy, next.steps_beside) = (self.accuracy.take(), self.steps_spent());
        *self = next;
        Ok(())
    }
}
