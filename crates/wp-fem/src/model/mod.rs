//! The scalar wave equation on a mesh, discretised in space.

mod builder;
mod condition;
mod function;
mod loads;
mod project;
mod region;
mod survey;

use std::fmt;
use std::sync::Arc;

use wp_mesh::Space;

use crate::Operator;
use crate::discretisation::Discretisation;
use crate::physics::scalar::Scalar;
pub use builder::ModelBuilder;
pub use condition::Condition;
pub use function::NodalField;
pub use project::Projection;
pub use region::{GroupKey, Region};
pub use survey::Stability;

/// m u'' − ∇·(s ∇u) = f on a mesh, as M u'' + C u' + K u = b.
///
/// The *unknowns* are the space's nodes in their order, less the *fixed* nodes, which a Dirichlet
/// condition holds. Clones are cheap. Methods panic on a boundary's index that is out of range, and
/// on a vector of the wrong length.
#[derive(Clone)]
pub struct Model {
    discretisation: Arc<Discretisation>,
    /// Its physics, for what only the scalar equation has.
    scalar: Arc<Scalar>,
    operator: Operator,
    warnings: Arc<[String]>,
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Model"))
            .field("element", &self.space().element())
            .field("unknowns", &self.unknowns())
            .finish_non_exhaustive()
    }
}

impl Model {
    /// Starts a model with m = s = 1 and a Neumann boundary.
    pub fn scalar(space: Space) -> ModelBuilder {
        ModelBuilder::new(space)
    }

    /// M, C and K. All operators of one model share their matrices and factorisations.
    pub fn operator(&self) -> Operator {
        self.operator.clone()
    }

    /// The number of nodes that are not fixed.
    pub fn unknowns(&self) -> usize {
        self.discretisation.dofs.unknowns()
    }

    /// The number of fixed nodes. Vectors of their values keep the order of the space's nodes.
    pub fn fixed_count(&self) -> usize {
        self.discretisation.dofs.fixed().len()
    }

    /// The space, and through it the mesh.
    pub fn space(&self) -> &Space {
        &self.discretisation.space
    }

    /// What was odd about the description, in sentences for the user. The mesh has its own.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The unknown at one of the space's nodes, unless that is fixed.
    pub fn unknown_of_node(&self, node: usize) -> Option<usize> {
        self.discretisation.dofs.unknown(node)
    }

    /// The unknown at each place of the order that no release changes:
    /// [`Space::canonical_nodes`] without the fixed nodes.
    pub fn canonical_unknowns(&self) -> Vec<u32> {
        let nodes = self.space().canonical_nodes().into_iter();
        nodes.filter_map(|node| self.unknown_of_node(node as usize)).map(|i| i as u32).collect()
    }

    /// The value at each of the space's nodes. An empty `fixed` stands for zeros.
    pub fn nodal_values(&self, unknowns: &[f64], fixed: &[f64]) -> Vec<f64> {
        assert_eq!(unknowns.len(), self.unknowns(), "one value for each unknown");
        assert!(fixed.is_empty() || fixed.len() == self.fixed_count(), "one for each fixed node");
        let mut fixed = fixed.iter().copied();
        let value = |node| match self.unknown_of_node(node) {
            Some(unknown) => unknowns[unknown],
            None => fixed.next().unwrap_or(0.0),
        };
        (0..self.space().node_count()).map(value).collect()
    }
}
