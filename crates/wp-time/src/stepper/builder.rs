use super::{Factors, HUGE_SUM, Level, Stepper};
use crate::vector::{check, zeros};
use crate::{Grid, Load, Mix, Result, Scheme, System};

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
        let Self { mut system, scheme, grid, load, displacement, velocity } = self;
        let unknowns = system.unknowns();
        let zeros_if = |needed: bool| zeros(if needed { unknowns } else { 0 });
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
        load.check(unknowns)?;

        let mass = system.factor(Mix::MASS)?;
        let explicit_damping = match mass.as_diagonal() {
            Some(_) if scheme.q() == 0.0 => system.damping_diagonal()?,
            _ => None,
        };
        let solves = explicit_damping.is_none();
        let mut momentum = zeros_if(solves);
        if solves {
            system.apply(Mix::MASS, &velocity, &mut momentum)?;
        }
        let first = Level {
            acceleration: zeros_if(true),
            inertia: zeros_if(solves),
            stiffness: zeros_if(scheme.q() > 0.0),
            field: zeros_if(load.has_field()),
            signals: vec![0.0; load.terms().len()],
            sums: vec![0.0; Level::LOADS + load.terms().len()],
        };
        // A step that may fail half way must not overwrite the level before it.
        let spare = (solves || !system.is_trusted()).then(|| first.zeroed_like());
        let mut stepper = Stepper {
            system,
            scheme,
            grid,
            load,
            factors: Factors::new(mass),
            explicit_damping,
            newest: -1,
            displacement,
            velocity,
            momentum,
            levels: [first].into_iter().chain(spare).collect(),
            is_huge: true,
            sums_changes: false,
            scratch: zeros_if(solves),
        };
        stepper.compute_level(true)?;
        stepper.is_huge = !stepper.level(0).sums.iter().all(|sum| sum.abs() < HUGE_SUM);
        Ok(stepper)
    }
}
