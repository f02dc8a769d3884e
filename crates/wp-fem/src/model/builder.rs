//! Describing a model.

use std::fmt;
use std::sync::Arc;

use wp_mesh::vector::describe;
use wp_mesh::{Mesh, Space};

use super::condition::{self, Condition};
use super::region::{self, Region};
use super::{Equation, Model};
use crate::discretisation::Discretisation;
use crate::discretisation::physics::Physics;
use crate::dofs::{Direction, FIRST};
use crate::field::{Field, SharedField};
use crate::physics::elastic::{Elastic, Solid, Solids};
use crate::physics::scalar::{Material, Scalar};
use crate::{Error, Result};

/// Collects the materials and boundary conditions of a [`Model`].
#[must_use]
pub struct ModelBuilder {
    space: Space,
    is_elastic: bool,
    materials: Vec<(Region, Material)>,
    solids: Vec<(Region, Solid)>,
    is_plane_stress: bool,
    conditions: Vec<(Region, Condition)>,
    sponges: Vec<SharedField>,
    assembled: bool,
    quadrature_limit: usize,
}

impl fmt::Debug for ModelBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("ModelBuilder"))
            .field("materials", &self.materials)
            .field("solids", &self.solids)
            .field("conditions", &self.conditions)
            .finish_non_exhaustive()
    }
}

impl ModelBuilder {
    pub(super) fn new(space: Space, is_elastic: bool) -> Self {
        let (materials, solids, conditions, sponges) = Default::default();
        Self {
            space,
            is_elastic,
            materials,
            solids,
            is_plane_stress: false,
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

    /// Fills a region of an elastic model. Errors count these as its materials.
    pub fn solid(mut self, region: Region, solid: Solid) -> Self {
        self.solids.push((region, solid));
        self
    }

    /// Makes an elastic model on triangles a thin plate, loaded in its plane.
    pub fn plane_stress(mut self) -> Self {
        self.is_plane_stress = true;
        self
    }

    /// Puts a condition on a region. Boundaries are indexed from 0, in the order of these calls.
    ///
    /// Where Dirichlet boundaries meet, each component belongs to the first that fixes it.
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
    /// conditions, a coefficient is out of range, every node is fixed, or a material or condition is
    /// for the other equation.
    pub fn build(mut self) -> Result<Model> {
        let (equation, warning) = if self.is_elastic { self.elastic()? } else { self.scalar()? };
        let physics: Arc<dyn Physics> = match &equation {
            Equation::Scalar(scalar) => scalar.clone(),
            Equation::Elastic(elastic) => elastic.clone(),
        };
        let Self { space, conditions, sponges, assembled, quadrature_limit, .. } = self;
        let is_part = !space.mesh().team().is_alone();
        if is_part && !space.element().is_lumped() {
            return Err(Error::model(
                "a consistent mass needs a factorisation, which several ranks cannot share",
            ));
        }
        let boundaries = condition::assign(space.mesh(), &conditions, physics.components())?;
        let discretisation =
            Arc::new(Discretisation::new(space, physics, boundaries, &sponges, quadrature_limit)?);
        let (operator, warnings) =
            (discretisation.operator(assembled && !is_part), warning.into_iter().collect());
        if is_part && operator.is_stiffness_assembled() {
            return Err(Error::model(
                "so many cells meet at a node that K must be assembled, which several ranks cannot do",
            ));
        }
        Ok(Model {
            discretisation,
            equation,
            direction: Direction::Along(FIRST),
            operator,
            warnings,
        })
    }

    /// This and the next return a warning too.
    fn scalar(&mut self) -> Result<(Equation, Option<String>)> {
        if !self.solids.is_empty() || self.is_plane_stress {
            return Err(Error::model("solids and plane stress need `Model::elastic`"));
        }
        let (regions, materials): (Vec<_>, Vec<_>) = self.materials.drain(..).unzip();
        let of_cell = region::assign_cells(self.space.mesh(), &regions)?;
        let warning = uncovered(self.space.mesh(), &of_cell, regions.len() as u32)
            .filter(|_| !regions.is_empty())
            .map(|cells| format!("{cells}; they get mass 1 and stiffness 1"));
        Ok((Equation::Scalar(Arc::new(Scalar::new(&self.space, materials, of_cell)?)), warning))
    }

    fn elastic(&mut self) -> Result<(Equation, Option<String>)> {
        if !self.materials.is_empty() {
            return Err(Error::model("the materials of an elastic model are given by `solid`"));
        }
        let (mesh, (regions, solids)) = (self.space.mesh(), self.solids.drain(..).unzip());
        let regions: Vec<Region> = regions;
        let of_cell = region::assign_cells(mesh, &regions)?;
        if let Some(cells) = uncovered(mesh, &of_cell, regions.len() as u32) {
            return Err(Error::model(format!("{cells}; elasticity has no default material")));
        }
        let solids = Solids::new(mesh, solids, of_cell, self.is_plane_stress)?;
        Ok((Equation::Elastic(Arc::new(Elastic::new(&self.space, solids)?)), None))
    }
}

/// Describes the cells that have none of so many `materials`, if there are any.
fn uncovered(mesh: &Mesh, of_cell: &[u32], materials: u32) -> Option<String> {
    let (team, first) = (mesh.team(), of_cell.iter().position(|&owner| owner == materials));
    let count = team.count(of_cell.iter().filter(|&&owner| owner == materials).count());
    let name =
        |cell| format!("element {}, at {}", mesh.cell_tag(cell), describe(mesh.centroid(cell)));
    let earliness = first.map_or(f64::MIN, |cell| -(mesh.whole_cell(cell) as f64));
    let first = team.best_text(earliness, &first.map(name).unwrap_or_default());
    let cells = mesh.whole_cell_count();
    (count > 0)
        .then(|| format!("no material covers {count} of the {cells} cells (the first is {first})"))
}
