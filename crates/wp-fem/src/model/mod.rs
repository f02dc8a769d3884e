//! A wave equation on a mesh, discretised in space.

mod builder;
mod compare;
mod condition;
mod function;
mod loads;
mod moving;
mod part;
mod project;
mod region;
mod survey;
mod vector;

use std::fmt;
use std::sync::Arc;

use wp_mesh::Space;

use crate::Operator;
use crate::discretisation::Discretisation;
use crate::dofs::Direction;
use crate::physics::elastic::Elastic;
use crate::physics::scalar::Scalar;
pub use builder::ModelBuilder;
pub use compare::Prolongation;
pub use condition::{Component, Condition};
pub use function::NodalField;
pub use project::Projection;
pub use region::{GroupKey, Region};
pub use survey::Stability;

/// m u'' − ∇·(s ∇u) = f or ρ u'' − ∇·σ(u) = f on a mesh, as M u'' + C u' + K u = b.
///
/// The *unknowns* are the [components](Self::components) at the space's nodes, in their order, less
/// the *fixed* ones, which a Dirichlet condition holds. Clones are cheap. Methods panic on a boundary's index that is out of range, and
/// on a vector of the wrong length.
#[derive(Clone)]
pub struct Model {
    discretisation: Arc<Discretisation>,
    equation: Equation,
    direction: Direction,
    operator: Operator,
    warnings: Arc<[String]>,
}

/// The physics, for what each does in a way of its own.
#[derive(Clone)]
enum Equation {
    Scalar(Arc<Scalar>),
    Elastic(Arc<Elastic>),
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
        ModelBuilder::new(space, false)
    }

    /// Starts a model of linear elasticity, with a boundary free of traction. Each cell needs a
    /// [`solid`](ModelBuilder::solid). Triangles are in plane strain, and in a plane of constant z.
    pub fn elastic(space: Space) -> ModelBuilder {
        ModelBuilder::new(space, true)
    }

    /// M, C and K. All operators of one model share their matrices and factorisations.
    pub fn operator(&self) -> Operator {
        self.operator.clone()
    }

    pub(crate) fn discretisation(&self) -> Arc<Discretisation> {
        Arc::clone(&self.discretisation)
    }

    pub(crate) fn scalar_physics(&self) -> Option<&Scalar> {
        match &self.equation {
            Equation::Scalar(scalar) => Some(scalar),
            Equation::Elastic(_) => None,
        }
    }

    /// The number of components at nodes that are not fixed.
    pub fn unknowns(&self) -> usize {
        self.discretisation.dofs.unknowns()
    }

    /// The number of fixed ones. Vectors of their values keep the order of the space's nodes.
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

    /// The first unknown at one of the space's nodes, unless that is fixed.
    pub fn unknown_of_node(&self, node: usize) -> Option<usize> {
        self.unknowns_of_node(node).next()
    }

    /// All unknowns at one of the space's nodes.
    pub fn unknowns_of_node(&self, node: usize) -> impl Iterator<Item = usize> + use<> {
        self.discretisation.dofs.unknowns_at(node as u32).into_iter().flatten()
    }

    /// The unknown at each place of the order that no release changes: those of each of
    /// [`Space::canonical_nodes`].
    pub fn canonical_unknowns(&self) -> Vec<u32> {
        let nodes = self.space().canonical_nodes().into_iter();
        nodes.flat_map(|node| self.unknowns_of_node(node as usize)).map(|i| i as u32).collect()
    }

    /// The value at each of the space's nodes; for a solid, those along each axis, node after node.
    /// An empty `fixed` stands for zeros.
    pub fn nodal_values(&self, unknowns: &[f64], fixed: &[f64]) -> Vec<f64> {
        assert_eq!(unknowns.len(), self.unknowns(), "one value for each unknown");
        assert!(fixed.is_empty() || fixed.len() == self.fixed_count(), "one for each fixed node");
        let (dofs, mut fixed) = (&self.discretisation.dofs, fixed.iter().copied());
        let value = |dof| match dofs.unknown(dof) {
            Some(unknown) => unknowns[unknown],
            None => fixed.next().unwrap_or(0.0),
        };
        let mut nodal: Vec<f64> = (0..dofs.unknown_of_dof().len()).map(value).collect();
        dofs.turn_to_axes(&mut nodal);
        nodal
    }
}
