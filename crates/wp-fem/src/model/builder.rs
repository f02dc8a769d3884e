//! Describing a model.

use std::fmt;
use std::sync::{Arc, OnceLock};

use wp_mesh::Space;

use super::boundary::{self, Condition};
use super::cells::Cells;
use super::damping::Damping;
use super::field::{Field, SharedField};
use super::material::{Material, Materials, Quantity};
use super::numbering::{LoosePieces, Numbering};
use super::rule::{Rule, gauss_degree};
use super::{Model, Region, Shared};
use crate::coefficient::{ReferenceStiffness, stiffness_rule};
use crate::{Error, Result};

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
        let (mesh, basis) = (space.mesh(), space.basis());
        let mut warnings = Vec::new();
        let materials = Materials::assign(mesh, materials, &mut warnings)?;
        let boundaries = boundary::assign(mesh, &conditions)?;
        let numbering = Numbering::new(&space, &boundaries);
        if numbering.unknowns() == 0 {
            return Err(Error::model(
                "every node is fixed, so there is nothing to solve; refine the mesh or raise the degree",
            ));
        }
        let is_definite = !numbering.fixed.is_empty() && !LoosePieces::new(mesh, &boundaries).any();
        let degree = gauss_degree(basis).min(quadrature_limit).max(2 * space.element().degree());
        let mass_rule = Rule::of_mass(basis, degree);
        let cells = Arc::new(Cells {
            mass: materials.tabulate(Quantity::Mass, &space, &mass_rule.points)?,
            stiffness: materials.tabulate(
                Quantity::Stiffness,
                &space,
                stiffness_rule(basis).points(),
            )?,
            reference: ReferenceStiffness::new(basis),
            damping: Damping::new(&space, &materials, &boundaries, &sponges, degree)?,
            mass_rule,
            gauss_degree: degree,
            numbering,
            space,
        });
        let operator = cells.operator(assembled, is_definite);
        let shared = Shared { materials, boundaries, warnings, couplings: OnceLock::new() };
        Ok(Model { cells, operator, shared: Arc::new(shared) })
    }
}
