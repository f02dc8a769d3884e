//! What all cells share: an element's functions in modes, and the method that makes its flux.
//!
//! Modes are orthonormal polynomials, whose first is the constant. A flux τ on a cell K is kept as
//! |K| τ·∇ξᵢ for each of the cell's d coordinates: one *axis* after another, each in modes.

use wp_mesh::{Basis, Quadrature};

use super::cells::Outline;
use super::lanes::{Gram, Lanes, Table};
use super::local::Local;
use super::map::Map;
use super::network::Fluxes;
use super::sorting::Sorting;
use super::{Meter, Window};
use crate::discretisation::Discretisation;
use crate::discretisation::coefficient::CellCoefficient;

/// The entries that a symmetric matrix has of its own. In two dimensions they are the first three.
pub(super) const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]];

/// A basis's functions in modes.
pub(super) struct Shapes {
    pub values: Map,
    /// For each axis, the derivative along its edge.
    pub slopes: Map,
}

pub(super) struct Reference {
    pub dimension: usize,
    pub nodes: usize,
    /// How many modes a function has, an axis of a flux, and a divergence.
    pub scalar: usize,
    pub vector: usize,
    pub low: usize,
    /// How many numbers give the flux through a face, and the model's load on a cell.
    pub face: usize,
    pub loads: usize,
    /// For coefficients and data that are no polynomials.
    pub rule: Quadrature,
    pub shapes: Shapes,
    /// From a function's modes to the rule's points and back, and the same for an axis.
    pub scalar_values: Map,
    pub scalar_modes: Map,
    pub vector_values: Map,
    /// From the rule's points to the modes that a coefficient may have and still be trusted.
    pub smooth_modes: Map,
    pub face_rule: Quadrature,
    /// From a face's numbers to its rule's points, and back.
    pub face_values: Map,
    pub face_numbers: Map,
    /// For each face: from the nodes to its rule's points.
    pub traces: Vec<Map>,
    pub outline: Outline,
    /// For each face, by [`PAIRS`]: the square of what a unit flow through it adds to the flux.
    pub costs: Vec<Vec<f64>>,
    /// At least the largest ratio of a function's true square to that by the rule of M.
    pub lumping: f64,
    pub method: Box<dyn Method>,
}

impl Reference {
    pub fn pairs(&self) -> usize {
        self.dimension * (self.dimension + 1) / 2
    }
}

/// How many cells with so many `nodes` a thread takes at a time.
pub(super) fn chunk(nodes: usize) -> usize {
    ((1 << 14) / nodes).min(256)
}

/// All that depends on the shape of the cells.
pub(super) trait Method: Send + Sync {
    /// A basis's functions on a cell within its own, if the modes hold them. `frame` has the
    /// barycentric coordinates of the inner cell's [frame](Sorting::frame) in the outer one's.
    fn shapes_within(&self, basis: &Basis, frame: &[[f64; 4]; 4]) -> Option<Shapes>;

    /// What it needs of a cell's K, M and C, if the cell is special. `stiffness` is the model's s
    /// there, and the cell's mean s.
    fn digest(
        &self,
        cells: (&Discretisation, &Sorting),
        position: usize,
        stiffness: (CellCoefficient<'_>, f64),
    ) -> [Table; 3];

    /// What it needs of a cell's load, for a unit size, from the `source` at the points of M's rule.
    fn loads(
        &self,
        cells: (&Discretisation, &Sorting),
        position: usize,
        source: &[f64],
    ) -> Vec<f64>;

    /// Chooses the flux through each face. Returns the Gram of the walls.
    fn equilibrate(&self, meter: &Meter, window: &Window<'_>, fluxes: &mut Fluxes) -> Gram;

    /// On the cell that `local` has visited, writes ∇·Σ there, and Σ less the stress to `defect`.
    /// The strain and the stress are written if they are `wanted`.
    fn write_flux(
        &self,
        local: &mut Local<'_>,
        faces: &[Lanes],
        defect: &mut [Lanes],
        wanted: bool,
    );

    /// How many polynomials it needs in [`Local::work`].
    fn work(&self) -> usize;

    /// The size of what cancels in a slope of this function at the nodes, and by how much a
    /// further derivative magnifies it.
    fn gross(&self, nodal: &[Lanes]) -> [f64; 2];

    #[cfg(test)]
    fn modes_at(&self, at: &[f64; 4]) -> Vec<f64>;
}
