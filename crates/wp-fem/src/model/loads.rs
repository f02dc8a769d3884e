//! Right-hand sides: sources, fluxes through the boundary, and Dirichlet values; and probes.

use wp_mesh::vector::{describe, length};

use super::Model;
use crate::discretisation::{Lift, Probe};
use crate::field::Field;
use crate::{Error, Result};

impl Model {
    /// A probe at a point.
    ///
    /// # Errors
    /// If the point is outside the mesh.
    pub fn probe(&self, point: [f64; 3]) -> Result<Probe> {
        self.discretisation.probe(point, self.vector())
    }

    /// A probe at a place that the mesh has located.
    #[doc(hidden)]
    pub fn probe_at(&self, location: wp_mesh::Location) -> Probe {
        self.discretisation.probe_at(location, self.vector())
    }

    /// The load ∫ f φᵢ of a source f, by the same rule as M: for a lumped element, its nodes.
    ///
    /// # Errors
    /// If f is not finite.
    pub fn source(&self, field: &dyn Field) -> Result<Vec<f64>> {
        let mut load = vec![0.0; self.unknowns()];
        self.add_source(field, &mut load)?;
        Ok(load)
    }

    /// Adds [`source`](Self::source) to `load`.
    ///
    /// # Errors
    /// If the source is not finite.
    pub fn add_source(&self, field: &dyn Field, load: &mut [f64]) -> Result<()> {
        self.discretisation.add_source(self.vector(), field, None, load)
    }

    /// Adds to `load` one instant of a source that changes in time. Unlike
    /// [`source`](Self::source), it samples all instants at the same points: a cell takes a value
    /// from just inside its rim only where one of the source's `steady` terms jumps.
    ///
    /// # Errors
    /// If the source is not finite.
    pub fn add_moving_source(
        &self,
        field: &dyn Field,
        steady: &[&dyn Field],
        load: &mut [f64],
    ) -> Result<()> {
        self.discretisation.add_source(self.vector(), field, Some(steady), load)
    }

    /// The non-zeros of the load of a unit point source.
    ///
    /// # Errors
    /// If the point is outside the mesh, or on a Dirichlet boundary, where it would do nothing.
    pub fn point_source(&self, point: [f64; 3]) -> Result<Vec<(usize, f64)>> {
        let weights = self.probe(point)?.weights().to_vec();
        if !self.discretisation.team().any(!weights.is_empty()) {
            return Err(Error::model(format!(
                "the point {} lies where a Dirichlet condition holds, so a source there does \
                 nothing; move it inside",
                describe(point)
            )));
        }
        Ok(weights)
    }

    /// The non-zeros of the load ∫ g φᵢ over a boundary, where g is the value of s ∂u/∂n, of a
    /// solid's traction, or of the left side of an impedance condition.
    ///
    /// # Errors
    /// If the boundary is Dirichlet or shares facets with another, or g is not finite.
    pub fn boundary_source(&self, boundary: usize, field: &dyn Field) -> Result<Vec<(usize, f64)>> {
        self.discretisation.boundary_source(boundary, self.direction, field)
    }

    /// The loads of the values `field` on a Dirichlet boundary.
    ///
    /// After the first call, the cost is in proportion to the number of fixed nodes.
    ///
    /// # Errors
    /// If the boundary is not Dirichlet or shares facets with another, or a value is not finite.
    pub fn lift(&self, boundary: usize, field: &dyn Field) -> Result<Lift> {
        self.discretisation.lift(boundary, self.direction, field)
    }

    /// At least the norm √(bᵀM⁻¹b) of the load that [`add_moving_source`](Self::add_moving_source)
    /// makes of any source that is no larger than `bound`.
    pub fn source_norm(&self, bound: &dyn Field, steady: &[&dyn Field]) -> f64 {
        length(self.vector()) * self.discretisation.source_norm(bound, steady)
    }

    /// The points at which [`boundary_source`](Self::boundary_source) takes values g, each with a
    /// gain w such that its load has bᵀM⁻¹b ≤ Σ (w g)².
    ///
    /// # Errors
    /// If the boundary is Dirichlet or shares facets with another.
    pub fn flux_gains(&self, boundary: usize) -> Result<Vec<([f64; 3], f64)>> {
        self.discretisation.flux_gains(boundary, self.direction)
    }

    /// As [`flux_gains`](Self::flux_gains), for a sum of the `mass`, `damping` and `stiffness` of a
    /// [`lift`](Self::lift) with these `weights`.
    ///
    /// # Errors
    /// If the boundary is not Dirichlet or shares facets with another.
    pub fn lift_gains(&self, boundary: usize, weights: [f64; 3]) -> Result<Vec<([f64; 3], f64)>> {
        self.discretisation.lift_gains(boundary, self.direction, weights)
    }
}
