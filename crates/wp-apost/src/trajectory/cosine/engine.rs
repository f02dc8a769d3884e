//! Three ways from [`Pair`]s to their Gram. They agree up to rounding, and differ in what they
//! cover and what they cost.

use std::sync::Arc;

use wp_time::State;
use wp_time::internal::{Newmark, Window};

use super::damping::needs_sums;
use super::direct;
use super::half_solve::HalfSolve;
use super::loads::Loads;
use super::recurrence::Recurrence;
use super::stencil::Pair;
use super::sums::Sums;
use crate::Result;
use crate::equation::Equation;
use crate::meter::Meter;
use crate::remainder::TermGram;

#[derive(Debug)]
pub(super) enum Engine {
    /// Leap-frog with equal steps: no product and no solve, unless the step solves with C.
    Recurrence(Box<Recurrence>),
    /// Other undamped runs with q > 0: half a solve a step.
    HalfSolve(Box<HalfSolve>),
    /// Everything else.
    Direct,
}

impl Engine {
    /// `load_gram` has the inner products in M⁻¹ among the load's vectors.
    pub fn fastest(
        run: &Newmark,
        equation: &mut Equation<'_>,
        load_gram: &Arc<TermGram>,
    ) -> Result<Self> {
        let damped = equation.system.is_damped();
        let (load, has_field) = (&equation.load, equation.load.has_field());
        let has_sums = !has_field || (run.is_explicit() && load.are_fields_enclosed());
        if run.q() == 0.0 && run.grid().is_uniform() && has_sums {
            let loads = Loads::new(run, equation, load_gram)?;
            return Ok(Self::Recurrence(Box::new(Recurrence::new(equation, loads))));
        }
        if run.q() > 0.0 && !damped && !has_field && !load_gram.is_crowded() {
            return Ok(Self::HalfSolve(Box::new(HalfSolve::new(equation, &load_gram.to_dense())?)));
        }
        Ok(Self::Direct)
    }

    /// What it needs the stepper to sum.
    pub fn sums(&self, run: &Newmark, equation: &Equation<'_>) -> Sums {
        match self {
            Self::Direct => Sums::default(),
            Self::HalfSolve(_) => Sums { load: equation.load.clone(), ..Sums::default() },
            Self::Recurrence(engine) => Sums {
                load: engine.summed().clone(),
                of_changes: true,
                of_damping: run.is_explicit() && needs_sums(&equation.system),
            },
        }
    }

    /// Takes in the next step.
    pub fn enter(&mut self, window: &Window<'_>, equation: &mut Equation<'_>) -> Result<()> {
        match self {
            Self::Recurrence(engine) => engine.enter(window, equation),
            Self::HalfSolve(engine) => engine.enter(window, equation),
            Self::Direct => Ok(()),
        }
    }

    /// Leaves the Gram of `pairs` in `meter`.
    pub fn measure(
        &self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        pairs: &[Pair],
        meter: &mut Meter,
    ) -> Result<()> {
        let force_rounding = meter.force_rounding;
        match if meter.scaled_beside.is_some() { &Self::Direct } else { self } {
            Self::Recurrence(it) => {
                let velocities = it.measure(pairs, force_rounding, meter.blank_gram(pairs.len()));
                it.measure_loads(window, equation, &velocities, meter)?;
            }
            Self::HalfSolve(it) => it.measure(pairs, meter.blank_gram(pairs.len())),
            Self::Direct => direct::measure(window, equation, pairs, meter)?,
        }
        Ok(())
    }

    pub fn save(&self, state: &mut State<'_>) {
        if let Self::Recurrence(engine) = self {
            engine.save(state);
        }
    }

    /// Makes its tables anew from the levels, ready for the step after `window`'s.
    pub fn rebuild(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        state: &State<'_>,
    ) -> Result<()> {
        match self {
            Self::Recurrence(engine) => engine.rebuild(window, equation, state)?,
            Self::HalfSolve(engine) => engine.forget(),
            Self::Direct => {}
        }
        Ok(())
    }
}
