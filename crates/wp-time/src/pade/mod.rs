//! The implicit method of order 4. With y = (u, u') and y' = Ly + F,
//!
//! ```text
//! yⁿ⁺¹ = yⁿ + k/2 (y'ⁿ + y'ⁿ⁺¹) + k²/12 (y''ⁿ − y''ⁿ⁺¹).
//! ```
//!
//! By partial fractions, yⁿ⁺¹ − yⁿ = k Re((1 − i√3) x), where
//!
//! ```text
//! (I − γkL) x = Lyⁿ + (Fⁿ + Fⁿ⁺¹)/2 − γ̄ (Fⁿ⁺¹ − Fⁿ) − k/12 (F'ⁿ⁺¹ − F'ⁿ).
//! ```
//!
//! The displacement of x is u' + γk times its velocity, which leaves one solve for the latter.

pub(crate) mod forcing;
pub(crate) mod node;

use crate::complex::{ComplexMix, ROOT_3};
use crate::equation::Equation;
use crate::memory::zeros;
use crate::run::Levels;
use crate::sample::Sample;
use crate::vector::total;
use crate::{Error, Grid, ReadVector, Result, State, System};
use forcing::Forcing;
use node::Node;

/// γ = ¼ + i√3/12
const GAMMA: [f64; 2] = [0.25, ROOT_3 / 12.0];
/// The order, and that the method is implicit.
const IDENTITY: [f64; 2] = [4.0, 1.0];
const VECTORS: [&str; 5] = [
    "level.displacement",
    "level.velocity",
    "level.acceleration",
    "level.resistance",
    "level.stiffening",
];

/// A run of the implicit method of order 4: both ends of its newest step, and the load on that.
#[derive(Debug)]
pub struct Pade {
    grid: Grid,
    newest: usize,
    nodes: [Node; 2],
    forcing: Forcing,
}

impl Pade {
    pub(crate) fn start(
        equation: &mut Equation<dyn System + '_>,
        grid: Grid,
        [displacement, velocity]: [Vec<f64>; 2],
    ) -> Result<Self> {
        let unknowns = displacement.len();
        let mut run = Self {
            grid,
            newest: 0,
            nodes: [Node::new(zeros(unknowns), zeros(unknowns)), Node::new(displacement, velocity)],
            forcing: Forcing::new(&equation.load, unknowns),
        };
        run.complete_newest(equation)?;
        Ok(run)
    }

    /// The times of the run.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The number of steps so far.
    pub fn newest(&self) -> usize {
        self.newest
    }

    /// The start and the end of the newest step.
    pub fn nodes(&self) -> &[Node; 2] {
        &self.nodes
    }

    /// The load on the newest step.
    pub fn forcing(&self) -> &Forcing {
        &self.forcing
    }

    /// Takes a step, which the grid must have left.
    pub fn step(&mut self, equation: &mut Equation<dyn System + '_>) -> Result<()> {
        let (n, [next, now]) = (self.newest, &mut self.nodes);
        let (k, times) = (self.grid.step(n), (self.grid.time(n), self.grid.time(n + 1)));
        let [may_jump, _] = self.forcing.take(&equation.load, times)?;
        let ([first, last], slopes) = (self.forcing.values(), self.forcing.slopes());
        if may_jump {
            now.accelerate(equation, first)?;
        }

        let [re, im, _] = &mut next.values;
        let forces = now.resistance.iter().zip(&now.stiffening);
        for ((re, im), (resistance, stiffening)) in re.iter_mut().zip(&mut *im).zip(forces) {
            (*re, *im) = (-resistance - GAMMA[0] * k * stiffening, -GAMMA[1] * k * stiffening);
        }
        for (sample, sign) in [(first, -1.0), (last, 1.0)] {
            sample.add_to(0, re, 0.5 - sign * GAMMA[0]);
            sample.add_to(0, im, sign * GAMMA[1]);
        }
        slopes[0].add_to(0, re, 1.0 / 12.0);
        slopes[1].add_to(0, re, -1.0 / 12.0);
        equation.solve_complex(ComplexMix::implicit(k), re, im)?;
        let [u, v, _] = &now.values;
        for ((re, im), (u, v)) in re.iter_mut().zip(im).zip(u.iter().zip(v)) {
            let speed = v + k * (0.5 * *re + 2.0 * GAMMA[1] * *im);
            (*re, *im) = (u + k * speed, v + k * (*re + ROOT_3 * *im));
        }
        next.complete(equation, last)?;
        if next.energy_norm().is_infinite() {
            check_finite(&mut equation.system, next, times.1)?;
        }
        self.nodes.swap(0, 1);
        self.newest += 1;
        Ok(())
    }

    /// What [`Pade::restore_step`] needs to take the newest step again.
    pub fn save_step(&self) -> State<'_> {
        let mut state = State::new();
        state.set_identity(&IDENTITY, &self.grid);
        state.set_scalars("step", [(self.newest - 1) as f64]);
        for (name, vector) in VECTORS.into_iter().zip(&self.nodes[0].values).take(2) {
            state.set_vector(name, vector);
        }
        state
    }

    /// The inverse of [`Pade::save_step`].
    pub fn restore_step(
        &mut self,
        equation: &mut Equation<dyn System + '_>,
        state: &State<'_>,
        read: &mut ReadVector<'_>,
    ) -> Result<()> {
        state.check_identity(&IDENTITY, &self.grid)?;
        self.newest = state.read_count("step", 0..=self.grid.steps() - 1)?;
        for (name, vector) in VECTORS.into_iter().zip(&mut self.nodes[1].values).take(2) {
            read(name, vector)?;
        }
        self.complete_newest(equation)?;
        self.step(equation)
    }

    fn complete_newest(&mut self, equation: &mut Equation<dyn System + '_>) -> Result<()> {
        let mut load = Sample::new(&equation.load, equation.system.unknowns());
        load.take(self.grid.time(self.newest))?;
        self.nodes[1].complete(equation, &load)
    }
}

/// The method is stable, so only values that are not finite stop it, and not their squares.
fn check_finite(system: &mut dyn System, node: &Node, time: f64) -> Result<()> {
    let mut size = [node.values.iter().map(|values| total(values)).sum()];
    system.reduce(&mut size)?;
    if size[0].is_finite() { Ok(()) } else { Err(Error::overflow(time, &node.values[0])) }
}

impl Levels for Pade {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn steps_taken(&self) -> usize {
        self.newest
    }

    fn advance(&mut self, equation: &mut Equation<dyn System + '_>, steps: usize) -> Result<()> {
        (0..steps).try_for_each(|_| self.step(equation))
    }

    fn derivative(&self, derivative: usize) -> Vec<f64> {
        self.nodes[1].values[derivative].clone()
    }

    fn energy_norm(&self) -> f64 {
        self.nodes[1].energy_norm()
    }

    fn save(&self) -> State<'_> {
        let mut state = State::new();
        state.set_identity(&IDENTITY, &self.grid);
        let Node { values: [u, v, a], resistance, stiffening, energies } = &self.nodes[1];
        state.set_scalars("newest_level", [self.newest as f64]);
        state.set_scalars("level.energies", *energies);
        for (name, vector) in VECTORS.into_iter().zip([u, v, a, resistance, stiffening]) {
            state.set_vector(name, vector);
        }
        state
    }

    fn restore(&mut self, state: &State<'_>) -> Result<()> {
        state.check_identity(&IDENTITY, &self.grid)?;
        self.newest = state.read_count("newest_level", 0..=self.grid.steps())?;
        let Node { values: [u, v, a], resistance, stiffening, energies } = &mut self.nodes[1];
        state.read_scalars("level.energies", energies)?;
        let mut vectors = VECTORS.into_iter().zip([u, v, a, resistance, stiffening]);
        vectors.try_for_each(|(name, vector)| state.read_vector(name, vector))
    }
}
