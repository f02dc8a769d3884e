//! The stiffness of all cells, and the choice of each block's kernel.

use std::sync::{Arc, OnceLock};

use wp_mesh::vector::scaled;
use wp_mesh::{Basis, CellGeometry, Space};

use super::bounds;
use super::curved::CurvedRules;
use super::layers::Layers;
use super::mirrors::Mirrored;
use super::products::ByProducts;
use super::quadrature::ByQuadrature;
use super::reference::{ReferenceStiffness, edge_weight, edges, stiffness_rule};
use super::rotations::Rotated;
use crate::cell_bound::StiffnessBounds;
use crate::discretisation::coefficient::{CellCoefficient, Coefficient};
use crate::matrix_free::{BlockKernel, Chains, Draft, KernelSource, MatrixFree, in_batches};
use crate::physics::spectral::{self, Law, Medium};
use crate::tensor::Tensor;

pub(crate) struct Stiffness {
    /// s, at the [`points`].
    pub coefficient: Coefficient,
    /// The weights of those.
    weights: Vec<f64>,
    /// By position; empty if no cell has any.
    layers: Vec<Layers>,
    curved: OnceLock<CurvedRules>,
    /// A spectral element has none.
    simplex: Option<Simplex>,
}

struct Simplex {
    reference: Arc<ReferenceStiffness>,
    rotated: Option<Rotated>,
    mirrored: Option<Arc<Mirrored>>,
}

/// Where s is given: at a spectral element's nodes, or else at the points of the stiffness rule.
pub(super) fn points(basis: &Basis) -> Vec<[f64; 4]> {
    match basis.line() {
        Some(_) => basis.nodes().to_vec(),
        None => stiffness_rule(basis).points().to_vec(),
    }
}

impl Stiffness {
    pub fn new(basis: &Basis, coefficient: Coefficient) -> Self {
        let simplex = basis.line().is_none().then(|| {
            let reference = Arc::new(ReferenceStiffness::new(basis));
            Simplex {
                rotated: Rotated::new(basis, &reference),
                mirrored: Mirrored::new(basis, &reference).map(Arc::new),
                reference,
            }
        });
        let weights = match &simplex {
            Some(simplex) => simplex.reference.weights.clone(),
            None => basis.lumped_weights().unwrap_or_default().to_vec(),
        };
        Self { coefficient, weights, layers: Vec::new(), curved: OnceLock::new(), simplex }
    }

    pub(super) fn with_layers(self, layers: Vec<Layers>) -> Self {
        Self { layers, ..self }
    }

    #[inline]
    pub(super) fn layers(&self, position: usize) -> Layers {
        self.layers.get(position).copied().unwrap_or(Layers::NONE)
    }

    /// That of a straight cell, as its material sees it.
    #[inline(always)]
    pub(super) fn geometry(&self, space: &Space, position: usize) -> CellGeometry {
        self.layers(position).seen(space.geometry_at(position))
    }

    pub(super) fn curved(&self, space: &Space) -> &CurvedRules {
        self.curved.get_or_init(|| CurvedRules::new(space.basis()))
    }

    pub fn write_matrix(&self, space: &Space, position: usize, out: &mut [f64]) {
        let Some(Simplex { reference, .. }) = &self.simplex else {
            return spectral::write_matrix(space, self, position, out);
        };
        if space.is_curved_at(position) {
            let s = (self.coefficient.at(position), self.layers(position));
            return self.curved(space).write_matrix(space, position, s, out);
        }
        let geometry = self.geometry(space, position);
        reference.cell_stiffness(&geometry, self.coefficient.at(position), out);
    }

    pub fn mean(&self, position: usize) -> f64 {
        self.coefficient.at(position).mean(&self.weights)
    }

    pub fn bounds(&self, space: &Space, weights: &[f64], matrix: &MatrixFree) -> StiffnessBounds {
        let Some(Simplex { reference, .. }) = &self.simplex else {
            return spectral::bounds(space, self);
        };
        let of_cells =
            if reference.corners == 3 { bounds::of_cells::<3> } else { bounds::of_cells::<4> };
        of_cells(reference, weights, matrix, space.mesh().cell_count())
    }

    /// The weights of the edges, in the chains' order of corners if `is_walked`; then s at `points`.
    fn add_factors(&self, draft: &mut Draft<'_>, is_walked: bool, points: usize) {
        let (space, links, first) = (draft.space, draft.links, draft.positions.start);
        let edges = edges(space.mesh().dimension() + 1);
        draft.add_factors(edges.len() + points, |position, mut column| {
            let geometry = self.geometry(space, position);
            let (s, values) = match self.coefficient.at(position) {
                CellCoefficient::Constant(s) => (s, &[][..]),
                CellCoefficient::AtPoints(values) => (1.0, values),
            };
            let corners = if is_walked { links[position - first].corners } else { [0, 1, 2, 3] };
            for (row, &[i, j]) in edges.iter().enumerate() {
                column.set(row, s * edge_weight(&geometry, [corners[i].into(), corners[j].into()]));
            }
            for point in 0..points {
                column.set(edges.len() + point, values.get(point).copied().unwrap_or(1.0));
            }
        });
    }
}

impl KernelSource for Stiffness {
    fn factors_per_cell(&self) -> usize {
        self.simplex.as_ref().map_or(1, |simplex| edges(simplex.reference.corners).len())
    }

    fn kernel(&self, mut draft: Draft<'_>) -> BlockKernel {
        let Some(Simplex { reference, rotated, mirrored }) = &self.simplex else {
            return spectral::kernel(draft, self);
        };
        let varies = (draft.positions.clone())
            .any(|position| matches!(self.coefficient.at(position), CellCoefficient::AtPoints(_)));
        let chains = if varies { None } else { Chains::of(&draft) };
        let points = if varies { self.weights.len() } else { 0 };
        self.add_factors(&mut draft, chains.is_some(), points);
        match (varies || chains.is_some(), rotated, mirrored) {
            (false, Some(rotated), _) => return rotated.kernel(draft),
            (false, _, Some(mirrored)) => return mirrored.kernel(draft),
            _ => {}
        }
        let (rows, reference) = (self.factors_per_cell() + points, reference.clone());
        match (chains, reference.corners, draft.space.basis().polynomial_degree()) {
            (Some(chains), 3, 1) => chains.walk(draft, ByProducts::<3, 1>),
            (Some(chains), 3, 2) => chains.walk(draft, ByProducts::<3, 2>),
            (Some(chains), 3, _) => chains.walk(draft, ByProducts::<3, 3>),
            (Some(chains), _, 1) => chains.walk(draft, ByProducts::<4, 1>),
            (Some(chains), _, 2) => chains.walk(draft, ByProducts::<4, 2>),
            (Some(chains), _, _) => chains.walk(draft, ByProducts::<4, 4>),
            (None, 3, _) => in_batches(draft, rows, ByQuadrature::<3> { reference, varies }),
            (None, _, _) => in_batches(draft, rows, ByQuadrature::<4> { reference, varies }),
        }
    }
}

impl Medium for Stiffness {
    fn components(&self) -> usize {
        1
    }

    fn stress(&self, position: usize, node: usize, _: usize, gradient: [f64; 3]) -> Tensor {
        [scaled(gradient, self.ceiling(position, node)), [0.0; 3], [0.0; 3]]
    }

    fn ceiling(&self, position: usize, node: usize) -> f64 {
        self.coefficient.at(position).at(node)
    }

    fn law(&self, position: usize) -> (Law, bool) {
        (Law::Scalar, matches!(self.coefficient.at(position), CellCoefficient::AtPoints(_)))
    }

    fn number(&self, _: Law, position: usize, node: usize, _: usize) -> f64 {
        self.ceiling(position, node)
    }
}
