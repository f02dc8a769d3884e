//! The stiffness of all cells, and the choice of each block's kernel.

use std::sync::{Arc, OnceLock};

use wp_mesh::{Basis, CellGeometry, Space};

use super::bounds;
use super::curved::CurvedRules;
use super::layers::Layers;
use super::mirrors::Mirrored;
use super::products::ByProducts;
use super::quadrature::ByQuadrature;
use super::reference::{ReferenceStiffness, edge_weight, edges};
use super::rotations::Rotated;
use crate::cell_bound::StiffnessBounds;
use crate::discretisation::coefficient::{CellCoefficient, Coefficient};
use crate::matrix_free::{BlockKernel, Chains, Draft, KernelSource, MatrixFree, in_batches};

pub(crate) struct Stiffness {
    /// s, at the points of the stiffness rule.
    pub coefficient: Coefficient,
    /// By position; empty if no cell has any.
    layers: Vec<Layers>,
    curved: OnceLock<CurvedRules>,
    reference: Arc<ReferenceStiffness>,
    rotated: Option<Rotated>,
    mirrored: Option<Arc<Mirrored>>,
}

impl Stiffness {
    pub fn new(basis: &Basis, coefficient: Coefficient) -> Self {
        let reference = Arc::new(ReferenceStiffness::new(basis));
        Self {
            coefficient,
            layers: Vec::new(),
            curved: OnceLock::new(),
            rotated: Rotated::new(basis, &reference),
            mirrored: Mirrored::new(basis, &reference).map(Arc::new),
            reference,
        }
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
        if space.is_curved_at(position) {
            let s = (self.coefficient.at(position), self.layers(position));
            return self.curved(space).write_matrix(space, position, s, out);
        }
        let geometry = self.geometry(space, position);
        self.reference.cell_stiffness(&geometry, self.coefficient.at(position), out);
    }

    pub fn mean(&self, position: usize) -> f64 {
        self.coefficient.at(position).mean(&self.reference.weights)
    }

    pub fn bounds(&self, space: &Space, weights: &[f64], matrix: &MatrixFree) -> StiffnessBounds {
        let of_cells =
            if self.reference.corners == 3 { bounds::of_cells::<3> } else { bounds::of_cells::<4> };
        of_cells(&self.reference, weights, matrix, space.mesh().cell_count())
    }

    /// The weights of the edges, in the chains' order of corners if `is_walked`; then s at `points`.
    fn add_factors(&self, draft: &mut Draft<'_>, is_walked: bool, points: usize) {
        let (space, links, first) = (draft.space, draft.links, draft.positions.start);
        let edges = edges(self.reference.corners);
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
        edges(self.reference.corners).len()
    }

    fn kernel(&self, mut draft: Draft<'_>) -> BlockKernel {
        let varies = (draft.positions.clone())
            .any(|position| matches!(self.coefficient.at(position), CellCoefficient::AtPoints(_)));
        let chains = if varies { None } else { Chains::of(&draft) };
        let points = if varies { self.reference.weights.len() } else { 0 };
        self.add_factors(&mut draft, chains.is_some(), points);
        match (varies || chains.is_some(), &self.rotated, &self.mirrored) {
            (false, Some(rotated), _) => return rotated.kernel(draft),
            (false, _, Some(mirrored)) => return mirrored.kernel(draft),
            _ => {}
        }
        let (rows, reference) = (self.factors_per_cell() + points, self.reference.clone());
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
