//! Describing a model.

use std::fmt;
use std::sync::Arc;

use wp_mesh::vector::describe;
use wp_mesh::{Mesh, Space};

use super::Model;
use super::condition::{self, Condition};
use super::region::{self, Region};
use crate::Result;
use crate::discretisation::Discretisation;
use crate::field::{Field, SharedField};
use crate::physics::scalar::{Material, Scalar};

/// Collects the materials and boundary conditions of a [`Model`].
#[must_use]
pub struct ModelBuilder {
    space: Space,
    materials: Vec<(Region, Material)>,
    conditions: Vec<(Region, Condition)>,
    sponges: Vec<SharedField>,
    assembled: bool,
    quadrature_limit: usize,
}

impl fmt::Debug for ModelBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("ModelBuilder"))
            .field("materials", &self.materials)
            .field("conditions", &self.conditions)
            .finish_non_exhaustive()
    }
}

impl ModelBuilder {
    pub(super) fn new(space: Space) -> Self {
        let (materials, conditions, sponges) = Default::default();
        Self {
            space,
            materials,
            conditions,
            sponges,
            assembled: false,
            quadrature_limit: usize::MAX,
        }
    }

    /// Fills a region with a material. Cells without one have m = s = 1.
    pub fn material(mut self, region: Region, material: Material) -> Self {
        self.materials.push((region, material));
        self
    }

    /// Puts a condition on a region. Boundaries are indexed from 0, in the order of these calls.
    ///
    /// A node where Dirichlet boundaries meet belongs to the first of them.
    pub fn boundary(mut self, region: Region, condition: Condition) -> Self {
        self.conditions.push((region, condition));
        self
    }

    /// Adds the term `rate` × m u', under which short waves decay like exp(−rate × t/2).
    pub fn sponge(mut self, rate: impl Field + Send + 'static) -> Self {
        self.sponges.push(Arc::new(rate));
        self
    }

    /// Stores K as a sparse matrix for its products, which otherwise come from the cells for every
    /// element but the linear one with a consistent mass.
    pub fn assembled(mut self) -> Self {
        self.assembled = true;
        self
    }

    /// Caps the degree of the Gauss rules for M, C and the loads, which is otherwise 2p + 2 for
    /// shape functions of degree p. It stays at least twice the element's degree.
    pub fn quadrature_limit(mut self, degree: usize) -> Self {
        self.quadrature_limit = degree;
        self
    }

    /// Makes the model. Nothing is factorised yet.
    ///
    /// # Errors
    /// If a region is unknown or empty, a cell gets two materials or a facet two different
    /// conditions, a coefficient is out of range, or every node is fixed.
    pub fn build(self) -> Result<Model> {
        let Self { space, materials, conditions, sponges, assembled, quadrature_limit } = self;
        let (regions, materials): (Vec<_>, Vec<_>) = materials.into_iter().unzip();
        let of_cell = region::assign_cells(space.mesh(), &regions)?;
        let warnings =
            uncovered(space.mesh(), &of_cell, regions.len() as u32).into_iter().collect();
        let boundaries = condition::assign(space.mesh(), &conditions)?;
        let scalar = Arc::new(Scalar::new(&space, materials, of_cell)?);
        let discretisation = Arc::new(Discretisation::new(
            space,
            scalar.clone(),
            boundaries,
            &sponges,
            quadrature_limit,
        )?);
        let operator = discretisation.operator(assembled);
        Ok(Model { discretisation, scalar, operator, warnings })
    }
}

/// A warning, if there are `materials` and some cell has none.
fn uncovered(mesh: &Mesh, of_cell: &[u32], materials: u32) -> Option<String> {
    let first = of_cell.iter().position(|&owner| owner == materials && materials > 0)?;
    Some(format!(
        "no material covers {} of the {} cells (the first is element {}, at {}); \
         they get mass 1 and stiffness 1",
        of_cell.iter().filter(|&&owner| owner == materials).count(),
        of_cell.len(),
        mesh.cell_tag(first),
        describe(mesh.centroid(first)),
    ))
}
