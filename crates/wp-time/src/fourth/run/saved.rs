//! A run as a [`State`], and back.

use super::{Fourth, newest_for};
use crate::fourth::ring::Ring;
use crate::fourth::stamp::new_history;
use crate::fourth::{ACCELERATIONS, FORCES};
use crate::state::ReadVector;
use crate::{Result, State};

/// The order, and that the method is explicit.
const IDENTITY: [f64; 2] = [4.0, 0.0];

/// The scalars of a state that only a run with a [`Front`] has.
const SAVED_DROPPED: &str = "front.dropped";
const SAVED_ALLOWED: &str = "front.allowed";

/// The hook's sums, in a state whose levels are already beyond those that it has seen.
const SAVED_SUMS: &str = "lead.sums";

impl Fourth {
    /// The time levels. The load and the newest level's product are made again when they are needed.
    pub fn save(&self) -> State<'_> {
        let mut state = State::new();
        state.set_identity(&IDENTITY, &self.grid);
        state.set_scalars("step", [self.n as f64]);
        state.set_scalars("newest_level", [self.newest as f64]);
        state.set_scalars("potentials", self.potentials);
        state.set_vector("newest.displacement", &self.displacement[..]);
        state.set_vector("newest.velocity", &self.velocity[..]);
        if self.front.is_some() || self.dropped != [0.0; FORCES] {
            state.set_scalars(SAVED_DROPPED, self.dropped);
            state.set_scalars(SAVED_ALLOWED, [self.front.as_ref().map_or(0.0, |it| it.allowed)]);
        }
        let leads = self.accelerations.has_spare() && self.newest == newest_for(self.n) + 1;
        if leads {
            state.set_scalars(SAVED_SUMS, &self.hook_sums[..]);
        }
        for (name, n, is_force) in self.saved_levels(leads) {
            let level = if is_force { self.forces.level(n) } else { self.accelerations.level(n) };
            state.set_vector(name, level);
        }
        state
    }

    /// The inverse of [`Fourth::save`]. A hook has its sums after the next [`Fourth::show`].
    pub fn restore(&mut self, state: &State<'_>, read: &mut ReadVector<'_>) -> Result<()> {
        state.check_identity(&IDENTITY, &self.grid)?;
        let n = state.read_count("step", 0..=self.grid.steps() - 1)?;
        let leads = state.scalars(SAVED_SUMS).is_some();
        let [least, most] = [n, n + 1].map(|n| newest_for(n) as usize + usize::from(leads));
        self.newest = state.read_count("newest_level", least..=most)? as isize;
        (self.n, self.is_evaluated, self.history) = (n, false, new_history());
        self.loads.go_to(self.newest);
        self.is_unreduced = false;
        if leads {
            state.read_scalars(SAVED_SUMS, &mut self.hook_sums)?;
            if !self.accelerations.has_spare() {
                // The old ring goes first, so that both are never held.
                self.accelerations = Ring::new(0);
                self.accelerations = Ring::with_spare(self.displacement.len(), true);
            }
        }
        state.read_scalars("potentials", &mut self.potentials)?;
        let mut allowed = [0.0];
        self.dropped.fill(0.0);
        if state.scalars(SAVED_DROPPED).is_some() {
            state.read_scalars(SAVED_DROPPED, &mut self.dropped)?;
            state.read_scalars(SAVED_ALLOWED, &mut allowed)?;
        }
        read("newest.displacement", &mut self.displacement)?;
        read("newest.velocity", &mut self.velocity)?;
        self.saved_levels(leads).try_for_each(|(name, n, is_force)| {
            read(
                &name,
                if is_force { self.forces.level_mut(n) } else { self.accelerations.level_mut(n) },
            )
        })?;
        if let Some(front) = &mut self.front {
            // The newest f − AU is made again, but not on the blocks that rest.
            self.forces.level_mut(self.newest).fill(0.0);
            front.reset();
            front.allowed = allowed[0];
            let levels = [&self.displacement[..], &self.velocity].into_iter();
            let levels =
                levels.chain(self.accelerations.until(self.newest - 1)).chain(self.forces.until(0));
            levels.for_each(|level| front.cover(level));
        }
        Ok(())
    }

    /// Each one's name, its level, and whether it is f − AU.
    fn saved_levels(&self, leads: bool) -> impl Iterator<Item = (String, isize, bool)> + use<> {
        let newest = self.newest;
        let ages = |count: usize, name: &'static str| {
            (1..=count).map(move |age| {
                (format!("level.{age}.{name}"), newest - age as isize, name == "force")
            })
        };
        ages(ACCELERATIONS + usize::from(leads), "acceleration").chain(ages(FORCES - 1, "force"))
    }
}
