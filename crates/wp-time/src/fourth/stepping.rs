//! A run as a [`Stepper`](crate::Stepper) shows it: at the end of its step.

use super::run::Fourth;
use super::stencil::StepStencil;
use crate::energy::energy_norm;
use crate::equation::Equation;
use crate::run::Levels;
use crate::vector::dot;
use crate::{Grid, Mix, Result, State, System};

/// A [`Fourth`] with what a stepper shows beside it.
#[derive(Debug)]
pub struct FourthStepping {
    /// The levels.
    pub run: Fourth,
    /// u(0) and u'(0), until the run moves or is restored.
    pub initial: Option<[Vec<f64>; 2]>,
    has_stepped: bool,
    energy_norm: f64,
    scratch: [Vec<f64>; 2],
}

impl FourthStepping {
    pub(crate) fn start(
        equation: &mut Equation<dyn System + '_>,
        grid: Grid,
        initial: [Vec<f64>; 2],
    ) -> Result<Self> {
        let run = Fourth::start(equation, grid, [&initial[0], &initial[1]])?;
        let scratch = [initial[1].clone(), Vec::new()];
        let mut this =
            Self { run, initial: Some(initial), has_stepped: false, energy_norm: 0.0, scratch };
        this.measure(equation)?;
        this.scratch = Default::default();
        Ok(this)
    }

    /// Finds the energy norm, with the velocity in the first of `scratch`.
    fn measure(&mut self, equation: &mut Equation<dyn System + '_>) -> Result<()> {
        let [velocity, momentum] = &mut self.scratch;
        momentum.resize(velocity.len(), 0.0);
        self.energy_norm = f64::NAN;
        equation.system.apply(Mix::MASS, velocity, momentum)?;
        let mut kinetic = [dot(velocity, momentum)];
        equation.system.reduce(&mut kinetic)?;
        let potential = self.run.potential(self.steps_taken() as isize);
        self.energy_norm = energy_norm(potential, kinetic[0]);
        Ok(())
    }

    fn node(&self, derivative: usize) -> StepStencil {
        StepStencil::node(derivative, self.has_stepped, self.run.grid().step(0))
    }
}

impl Levels for FourthStepping {
    fn grid(&self) -> &Grid {
        self.run.grid()
    }

    fn steps_taken(&self) -> usize {
        self.run.step() + usize::from(self.has_stepped)
    }

    fn advance(&mut self, equation: &mut Equation<dyn System + '_>, steps: usize) -> Result<()> {
        let before = self.steps_taken();
        let outcome = (0..steps).try_for_each(|_| {
            self.run.show(equation, self.steps_taken(), &mut ())?;
            (self.has_stepped, self.initial) = (true, None);
            Ok(())
        });
        if self.steps_taken() == before {
            return outcome;
        }
        self.run.vector(&self.node(1), &mut self.scratch[0]);
        outcome.and(self.measure(equation))
    }

    fn derivative(&self, derivative: usize) -> Vec<f64> {
        if let Some(given) = self.initial.as_ref().and_then(|initial| initial.get(derivative)) {
            return given.clone();
        }
        let mut vector = Vec::new();
        self.run.vector(&self.node(derivative), &mut vector);
        vector
    }

    fn energy_norm(&self) -> f64 {
        self.energy_norm
    }

    fn save(&self) -> State<'_> {
        let mut state = self.run.save();
        state.set_scalars("has_stepped", [f64::from(self.has_stepped)]);
        state.set_scalars("energy_norm", [self.energy_norm]);
        state
    }

    fn restore(&mut self, state: &State<'_>) -> Result<()> {
        let has_stepped = state.read_count("has_stepped", 0..=1)? == 1;
        self.run.restore(state, &mut |name, vector| state.read_vector(name, vector))?;
        (self.has_stepped, self.initial) = (has_stepped, None);
        state.read_scalars("energy_norm", std::slice::from_mut(&mut self.energy_norm))
    }
}
