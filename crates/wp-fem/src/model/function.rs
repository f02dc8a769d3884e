//! A finite element solution as a function of position.

use wp_mesh::Space;

use super::{Equation, Model};
use crate::Result;
use crate::discretisation::rule::dot;
use crate::discretisation::shapes::{gather_along, gradient};
use crate::field::Field;
use crate::physics::{elastic, scalar};

/// A finite element function, or one of its derivatives, as a field. It is NaN outside the mesh.
#[derive(Clone, Copy, Debug)]
pub struct NodalField<'a> {
    space: &'a Space,
    nodal: &'a [f64],
    components: usize,
    direction: [f64; 3],
    axis: Option<usize>,
}

/// An entry for each node of a cell.
struct Scratch {
    local: Vec<f64>,
    shapes: Vec<f64>,
    derivatives: Vec<[f64; 4]>,
}

impl NodalField<'_> {
    /// The derivatives by x, y and z.
    pub fn gradient(self) -> [Self; 3] {
        [0, 1, 2].map(|axis| Self { axis: Some(axis), ..self })
    }

    fn at(&self, point: [f64; 3], scratch: &mut Scratch) -> Option<f64> {
        let (space, location) = (self.space, self.space.mesh().locate(point)?);
        let Scratch { local, shapes, derivatives } = scratch;
        let nodes = space.nodes_at(space.position_of_cell(location.cell()));
        gather_along(nodes, self.nodal, &self.direction[..self.components], local);
        let Some(axis) = self.axis else {
            space.basis().values(location.barycentric(), shapes);
            return Some(dot(shapes, local));
        };
        space.basis().derivatives(location.barycentric(), derivatives);
        let geometry = space.mesh().local_geometry(location.cell(), location.barycentric());
        Some(gradient(&geometry, derivatives, local)[axis])
    }
}

impl Field for NodalField<'_> {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        let nodes = self.space.basis().len();
        let (local, shapes) = (vec![0.0; nodes], vec![0.0; nodes]);
        let mut scratch = Scratch { local, shapes, derivatives: vec![[0.0; 4]; nodes] };
        for (value, &point) in values.iter_mut().zip(points) {
            *value = self.at(point, &mut scratch).unwrap_or(f64::NAN);
        }
    }
}

impl Model {
    /// The function that has these [nodal values](Self::nodal_values).
    pub fn function<'a>(&'a self, nodal: &'a [f64]) -> NodalField<'a> {
        let (space, components) = (self.space(), self.components());
        assert_eq!(nodal.len(), space.node_count() * components, "one value for each node");
        NodalField { space, nodal, components, direction: self.vector(), axis: None }
    }

    /// √(∫ s |∇u − g|² + m (v − w)²) for the [nodal values](Self::nodal_values) u and v, and the
    /// fields g and w. Those may come from a coarser model's [`function`](Self::function).
    ///
    /// # Errors
    /// If a field is not finite.
    pub fn energy_distance(
        &self,
        [u, v]: [&[f64]; 2],
        exact_gradient: [&dyn Field; 3],
        exact_velocity: &dyn Field,
    ) -> Result<f64> {
        self.energy_distance_by_components([u, v], &[(exact_gradient, exact_velocity)])
    }

    /// The same for a gradient and a velocity of each component. A solid has σ(e) : e, with
    /// e = ∇u − g, in place of s |e|².
    ///
    /// # Errors
    /// If a field is not finite, or they are not one pair for each component.
    pub fn energy_distance_by_components(
        &self,
        state: [&[f64]; 2],
        exact: &[([&dyn Field; 3], &dyn Field)],
    ) -> Result<f64> {
        self.check_components(exact.len())?;
        match &self.equation {
            Equation::Scalar(own) => {
                scalar::distance::in_energy(self.space(), own, state, exact[0])
            }
            Equation::Elastic(own) => elastic::distance::in_energy(self.space(), own, state, exact),
        }
    }
}
