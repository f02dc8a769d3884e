//! The same problem on another mesh, or with another scheme.

use std::sync::Arc;

use wp_time::Scheme;

use super::build::{build, solve_reason};
use super::step_limit::StepLimit;
use super::{Level, Simulation};
use crate::schema::{Count, ElementKind, MassKind, Schema, Time, set};
use crate::{Problem, Result};

impl Simulation {
    /// The scheme of order 4 that suits it. Where a step solves with K anyway, the implicit one is
    /// no dearer.
    pub(crate) fn fourth_order_scheme(&self) -> Scheme {
        let is_stiffly_damped = self.rayleigh.is_some_and(|rayleigh| rayleigh.stiffness() > 0.0);
        match self.scheme.is_implicit() || is_stiffly_damped {
            true => Scheme::implicit_fourth_order(),
            false => Scheme::fourth_order(),
        }
    }

    /// The same system under that scheme. The caller chooses the steps.
    pub(crate) fn at_fourth_order(mut self) -> Result<Self> {
        let scheme = self.fourth_order_scheme();
        if scheme != self.scheme {
            self.step_limit = StepLimit::find(&self.unknowns, scheme, None)?;
            self.stable_step = self.step_limit.as_ref().map(|limit| limit.step);
            self.solves_each_step = solve_reason(&self.operator, scheme, self.rayleigh).is_some();
            (self.scheme, self.bounds.paper) = (scheme, false);
        }
        Ok(self)
    }

    pub(crate) fn is_spectral(&self) -> bool {
        self.model().is_some_and(|model| model.space().basis().line().is_some())
    }

    /// The mass of its variants of this `degree`. A consistent one stays so, unless that would
    /// mean a larger factor on tetrahedra.
    pub(crate) fn mass_at(&self, level: Level) -> MassKind {
        let is_lumped = self.model().is_some_and(|model| model.space().element().is_lumped());
        match is_lumped || (self.dimension() == 3 && self.level() != Some(level)) {
            true => MassKind::Lumped,
            false => MassKind::Consistent,
        }
    }

    /// Builds the problem anew at `level` and at order 4, after a further `change`. The caller
    /// chooses the steps, unless the problem has a tolerance on them.
    pub(crate) fn at_level(&self, level: Level, change: impl FnOnce(&mut Schema)) -> Result<Self> {
        let mut problem = Problem::clone(&self.problem);
        let schema = &mut problem.schema;
        let mesh = schema.mesh.get_or_insert_default();
        mesh.lineage.given =
            mesh.lineage.given.or(self.level().map(|own| [own.degree, own.refine]));
        mesh.refine = set(Count(level.refine));
        let space = schema.space.get_or_insert_default();
        (space.degree, space.mass) = (set(Count(level.degree)), set(self.mass_at(level)));
        space.element =
            set(if self.is_spectral() { ElementKind::Spectral } else { ElementKind::Simplex });
        // By default their number follows that of the unknowns.
        let modes = self.operator.damped_modes();
        schema.damping.modes = (modes > 0).then(|| Count(modes).into());
        let time = &mut **schema.time.get_or_insert_default();
        let is_implicit = self.fourth_order_scheme().is_implicit();
        *time = Time { order: set(Count(4)), implicit: set(is_implicit), ..time.clone() };
        (time.q, time.formulation, time.steps, time.step, time.cfl) = Default::default();
        change(schema);

        let has_tolerance = schema.receiver.iter().any(|receiver| receiver.tolerance.is_some());
        let time = schema.time.get_or_insert_default();
        let has_tolerance =
            has_tolerance || time.tolerance.is_some() || time.absolute_tolerance.is_some();
        if is_implicit && !has_tolerance {
            time.steps = set(Count(1));
        }
        // A search for a tolerance plans with all the memory, so it must not leave systems behind.
        let shared = self.shared.as_ref().filter(|_| self.schema().accuracy.tolerance.is_none());
        let shared = shared.map(|system| system.at_level(level));
        let built = build(Arc::new(problem), Arc::clone(&self.keys), 0, shared.as_ref())?;
        let (case, case_number) = (self.case.clone(), self.case_number);
        Ok(Self { case, case_number, fingerprint: self.fingerprint.clone(), ..built })
    }
}
