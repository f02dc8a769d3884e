//! What several ranks cannot do, and what they leave out.

use wp_time::{Scheme, System};

use super::context::Context;
use super::damping::Plan;
use super::{Simulation, bars};
use crate::Result;
use crate::key::Key;
use crate::ranks::Team;
use crate::schema::{BoundKind, MassKind, Schema, Time, given};

pub(super) fn refusal(what: &str, remedy: &str) -> String {
    format!(
        "{what} needs a factorisation, which several ranks cannot share; {remedy}, or use one rank"
    )
}

pub(super) fn refusal_of_mass() -> String {
    refusal("a consistent mass", "set space.mass = \"lumped\"")
}

/// Refuses all that the description alone shows to be beyond several ranks.
pub(super) fn check(
    schema: &Schema,
    (time, scheme): (&Time, Scheme),
    damping: &Plan<'_>,
    context: &Context<'_>,
) -> Result<()> {
    if context.team().is_alone() {
        return Ok(());
    }
    let step = given(&time.implicit)
        .or(given(&time.q))
        .filter(|_| scheme.is_implicit() || scheme.q() > 0.0);
    context.forbid(&[step], &refusal("an implicit step", "leave this out"))?;
    let mass = schema.space().mass.as_ref().filter(|mass| ***mass == MassKind::Consistent);
    context.forbid(&[mass.map(Key::from)], &refusal_of_mass())?;
    context.forbid(&[given(&schema.damping.modal)], &refusal("modal damping", "use a sponge"))?;
    let is_diagonal = matches!(damping, Plan::Rayleigh(it) if it.stiffness() == 0.0);
    let cause = refusal("damping in proportion to K", "give only `mass`");
    context.forbid(&[given(&schema.damping.rayleigh).filter(|_| !is_diagonal)], &cause)?;
    if bars::are_wanted(schema) == Some(true) {
        let tolerance = schema.receiver.iter().find_map(|receiver| given(&receiver.tolerance));
        let keys = [tolerance, given(&schema.bound.readings), given(&schema.bound.modes)];
        context.forbid(&keys, &refusal("an error bar", "leave this out"))?;
    }
    let total = schema.bound.kinds.as_ref().filter(|kinds| kinds.contains(&BoundKind::Total));
    let cause = "the total bound balances its fluxes over the whole mesh, which several ranks cannot \
                 share; use `accuracy.estimate`, or one rank";
    context.forbid(&[total.map(Key::from)], cause)
}

impl Simulation {
    /// Drops what is optional and takes a factorisation, with a note. `would_skip` says whether one
    /// process would leave cells at rest.
    pub(super) fn leave_out_for_ranks(&mut self, would_skip: bool) {
        if self.team().is_alone() {
            return;
        }
        let system = self.system();
        let would_decay = system.least_damping().and(system.most_damping()).is_some()
            && system.is_stiffness_definite();
        let notes = [
            (
                self.may_have_error_bars(),
                "the receivers have no error bars, which take a factorisation of K that several ranks cannot share",
            ),
            (
                would_decay && self.bounds.sharp,
                "the bound holds, but does not decay with the damping: that takes a factorisation of K, which several ranks cannot share",
            ),
            (
                would_skip && self.scheme.order() == 4,
                "several ranks step all cells, where one may leave at rest those that no wave has reached; \
                 the traces agree to rounding with those of one under `solver.skip = false`",
            ),
        ];
        self.notes.extend(notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()));
        self.bounds.readings = Some(false);
    }
}

#[doc(hidden)]
impl Simulation {
    /// The ranks that each have a part of it.
    pub fn team(&self) -> &Team {
        self.operator.team()
    }

    /// For a problem given by matrices, which the first of so many ranks solves alone.
    pub fn stand_in_for(&mut self, ranks: usize) -> Result<()> {
        if let Some(reason) = super::build::solve_reason(&self.operator, self.scheme, self.rayleigh)
        {
            return Err(self.error(refusal(
                &format!("{reason}, so each step"),
                "take explicit steps with diagonal matrices",
            )));
        }
        self.idle_ranks = ranks - 1;
        self.warnings.push(format!(
            "[matrices] have no mesh to cut into parts, so one of the {ranks} ranks solves alone"
        ));
        Ok(())
    }

    /// The whole's place in the documented order for each entry of the
    /// [permutation](Self::permutation). They rise. All ranks call it.
    pub fn whole_places(&self) -> &[u64] {
        self.unknowns.whole_places()
    }
}
