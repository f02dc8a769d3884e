use crate::equation::Equation;
use crate::memory::zeros;
use crate::run::Run;
use crate::vector::check;
use crate::{Grid, Load, Result, Scheme, State, System};

/// Steps a [`System`] through a [`Grid`] with a [`Scheme`]. Those of order 2 take Newmark's form:
///
/// ```text
/// Uⁿ⁺¹ = Uⁿ + k Vⁿ + k² ((½ − q) aⁿ + q aⁿ⁺¹)
/// Vⁿ⁺¹ = Vⁿ + k (aⁿ + aⁿ⁺¹)/2
/// M aⁿ = bⁿ − K Uⁿ − C Vⁿ
/// ```
///
/// With q = 0 and diagonal M and C a step is one pass over memory. Otherwise it solves with
/// M + k/2 C + qk²K, which is factorised once for each size of step.
#[derive(Debug)]
pub struct Stepper<S> {
    equation: Equation<S>,
    scheme: Scheme,
    run: Run,
}

impl<S: System> Stepper<S> {
    /// Starts to describe a run of `scheme` on `system` over `grid`.
    pub fn builder(system: S, scheme: Scheme, grid: Grid) -> StepperBuilder<S> {
        StepperBuilder {
            system,
            scheme,
            grid,
            load: Load::new(),
            displacement: None,
            velocity: None,
        }
    }

    /// Takes one step. Returns false, and does nothing, at the end of the grid.
    pub fn step(&mut self) -> Result<bool> {
        let before = self.steps_taken();
        self.advance(1)?;
        Ok(self.steps_taken() > before)
    }

    /// Takes `steps` steps, or as many as the grid has left. This is faster than single steps.
    ///
    /// After an error, the stepper shows the last level that it completed.
    pub fn advance(&mut self, steps: usize) -> Result<()> {
        let left = self.grid().steps() - self.steps_taken();
        self.run.levels_mut().advance(&mut self.equation, steps.min(left))
    }

    /// The number of steps so far, n.
    pub fn steps_taken(&self) -> usize {
        self.run.levels().steps_taken()
    }

    /// tⁿ.
    pub fn time(&self) -> f64 {
        self.grid().time(self.steps_taken())
    }

    /// Uⁿ.
    pub fn displacement(&self) -> Vec<f64> {
        self.run.levels().derivative(0)
    }

    /// The velocity Vⁿ, which is Newmark's in a method of order 2.
    pub fn velocity(&self) -> Vec<f64> {
        self.run.levels().derivative(1)
    }

    /// aⁿ.
    pub fn acceleration(&self) -> Vec<f64> {
        self.run.levels().derivative(2)
    }

    /// √(UᵀKU + VᵀMV) at tⁿ.
    pub fn energy_norm(&self) -> f64 {
        self.run.levels().energy_norm()
    }

    /// The times of the run.
    pub fn grid(&self) -> &Grid {
        self.run.grid()
    }

    /// The method.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The system that is being stepped.
    pub fn system(&self) -> &S {
        &self.equation.system
    }

    /// Where the run stands.
    pub fn save(&self) -> State<'_> {
        self.run.levels().save()
    }

    /// Goes to where a run of the same system and load stood. A state that does not fit this
    /// run's scheme, grid and sizes is refused, and changes nothing.
    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        state.check_covers(&self.save())?;
        self.run.levels_mut().restore(state)
    }
}

/// Hands a run over to whatever drives it from now on.
pub fn take_over<S>(stepper: Stepper<S>) -> (Equation<S>, Run) {
    (stepper.equation, stepper.run)
}

/// Collects the load and the initial data of a [`Stepper`]. All three default to zero.
#[derive(Debug)]
#[must_use]
pub struct StepperBuilder<S> {
    system: S,
    scheme: Scheme,
    grid: Grid,
    load: Load,
    displacement: Option<Vec<f64>>,
    velocity: Option<Vec<f64>>,
}

impl<S: System> StepperBuilder<S> {
    /// Sets b(t). It is never sampled outside the grid.
    pub fn load(mut self, load: Load) -> Self {
        self.load = load;
        self
    }

    /// Sets u(0).
    pub fn displacement(mut self, displacement: Vec<f64>) -> Self {
        self.displacement = Some(displacement);
        self
    }

    /// Sets u'(0).
    pub fn velocity(mut self, velocity: Vec<f64>) -> Self {
        self.velocity = Some(velocity);
        self
    }

    /// Factorises M and solves for the initial acceleration.
    pub fn build(self) -> Result<Stepper<S>> {
        let Self { system, scheme, grid, load, displacement, velocity } = self;
        let unknowns = system.unknowns();
        let initial = |name: &str, given: Option<Vec<f64>>| -> Result<Vec<f64>> {
            let mut vector = zeros(unknowns);
            if let Some(given) = given {
                check(name, &given, unknowns)?;
                vector.copy_from_slice(&given);
            }
            Ok(vector)
        };
        let displacement = initial("the initial displacement", displacement)?;
        let velocity = initial("the initial velocity", velocity)?;
        let mut equation = Equation::new(system, load)?;
        let run = Run::start(&mut equation, scheme, grid, [displacement, velocity])?;
        Ok(Stepper { equation, scheme, run })
    }
}
