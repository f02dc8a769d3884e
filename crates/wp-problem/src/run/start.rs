//! A simulation's runs.

use wp_apost::{Certified, Options, Tolerance};
use wp_fem::Operator;
use wp_time::{Damped, Grid, Stepper};

use crate::Result;
use crate::simulation::{Part, Simulation, Stepping};

/// One pass of a simulation through one grid of times.
pub type Run = Certified<Damped<Operator>>;

impl Simulation {
    /// A run on `grid`, standing at t = 0, with the bounds that the problem asks for.
    pub fn start(&self, grid: Grid) -> Result<Run> {
        Ok(self.try_start(grid)?)
    }

    /// The displacement where `run` stands: at each node of a mesh's space, Dirichlet values
    /// included, or at each row of the matrices. A solid has the values along each axis, node after node.
    pub fn nodal_displacement(&self, run: &Run) -> Vec<f64> {
        self.nodal_values(&run.displacement(), run.time(), Part::Displacement)
    }

    pub(crate) fn system(&self) -> Damped<Operator> {
        self.rayleigh.unwrap_or_default().damp(self.operator.clone())
    }

    pub(crate) fn try_start(&self, grid: Grid) -> wp_apost::Result<Run> {
        self.start_from(grid, self.displacement.clone(), self.velocity.clone())
    }

    pub(super) fn start_from(
        &self,
        grid: Grid,
        displacement: Vec<f64>,
        velocity: Vec<f64>,
    ) -> wp_apost::Result<Run> {
        let builder = Stepper::builder(self.system(), self.scheme, grid).load(self.load.clone());
        let options = Options::default().sharp(self.bounds.sharp).paper(self.bounds.paper);
        let [energy, drift] = self.initial_rounding;
        Certified::with_options(
            builder.displacement(displacement).velocity(velocity).build()?,
            options.formulation(self.formulation).initial_error(energy, drift),
        )
    }

    /// A displacement and a velocity of the unknowns, in the documented order.
    pub(crate) fn documented_state(&self, state: [&[f64]; 2], time: f64) -> [Vec<f64>; 2] {
        [Part::Displacement, Part::Velocity]
            .map(|part| self.to_documented_order(state[part as usize], time, part))
    }

    /// The problem's tolerance, unless it gives its steps.
    pub(crate) fn tolerance(&self) -> Result<Option<Tolerance>> {
        let Stepping::Tolerance { value, relative, max_steps, adapt } = self.stepping else {
            return Ok(None);
        };
        let tolerance = if relative {
            Tolerance::relative(value)
        } else {
            Tolerance::absolute(value.min(f64::MAX))
        }?;
        Ok(Some(tolerance.max_steps(max_steps).changing_steps(adapt)))
    }
}
