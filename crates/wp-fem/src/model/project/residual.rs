//! What a function on the nodes lacks of being a field's projection.

use std::ops::Range;

use wp_mesh::{Basis, CellGeometry, vector};

use crate::Result;
use crate::coefficient::{CellCoefficient, MOST_NODES, edge_weight, edges, stiffness_rule};
use crate::model::cells::Cells;
use crate::model::distance::{derivative_table, gather, gradient};
use crate::model::field::{Field, Samples, in_batches};
use crate::model::rule::{Rule, add_scaled, dot};

type Local = [f64; MOST_NODES];

/// Up to this many cells, data are interpolated to the highest degree that there is.
const FEW_CELLS: usize = 20_000;

/// Sums a vector from each cell, which `of_cell` makes of the field at `at` less the nodal function.
fn assemble(
    cells: &Cells,
    field: &dyn Field,
    nodal: &[f64],
    at: &[[f64; 4]],
    of_cell: impl Fn(usize, &mut [f64]) -> Local + Sync,
) -> Result<Vec<f64>> {
    let (space, width) = (&cells.space, cells.width());
    let mut shapes = vec![0.0; at.len() * width];
    shapes.chunks_mut(width).zip(at).for_each(|(row, at)| space.basis().values(at, row));
    let compute = |batch: Range<usize>| {
        let order = &space.cell_order()[batch.clone()];
        let mut values = Samples::on_cells(field, space.mesh(), order, at).finite()?;
        let local = |(position, values): (usize, &mut [f64])| {
            // Without its offset, the data's rounding is in proportion to its change over the cell.
            let mut own = gather(space.nodes_at(position), nodal);
            let offset = own[0];
            own[..width].iter_mut().for_each(|value| *value -= offset);
            for (value, shapes) in values.iter_mut().zip(shapes.chunks_exact(width)) {
                *value = (*value - offset) - dot(shapes, &own);
            }
            of_cell(position, values)
        };
        Ok(batch.zip(values.chunks_mut(at.len())).map(local).collect::<Vec<_>>())
    };
    let mut residual = vec![0.0; cells.numbering.unknowns()];
    in_batches(cells.count(), compute, |batch, locals| {
        for (position, local) in batch.zip(&locals) {
            cells.numbering.scatter(space.nodes_at(position), local, &mut residual);
        }
    })?;
    Ok(residual)
}

/// ∫ m (f − u) φᵢ, by the rule of M.
pub(super) fn of_mass(cells: &Cells, field: &dyn Field, nodal: &[f64]) -> Result<Vec<f64>> {
    let rule: &Rule = &cells.mass_rule;
    assemble(cells, field, nodal, &rule.points, |position, miss| {
        match cells.mass.at(position) {
            CellCoefficient::Constant(m) => miss.iter_mut().for_each(|miss| *miss *= m),
            CellCoefficient::AtPoints(m) => miss.iter_mut().zip(m).for_each(|(miss, m)| *miss *= m),
        }
        rule.load(cells.geometry(position).size(), CellCoefficient::AtPoints(miss))
    })
}

/// ∫ s ∇(f − u)·∇φᵢ, with f interpolated to a higher degree, so that only its values are needed.
pub(super) fn of_stiffness(cells: &Cells, field: &dyn Field, nodal: &[f64]) -> Result<Vec<f64>> {
    let degree = if cells.count() <= FEW_CELLS { 6 } else { cells.space.element().degree() + 2 };
    let tables = MixedStiffness::new(cells.space.basis(), degree);
    assemble(cells, field, nodal, tables.fine.nodes(), |position, miss| {
        let geometry = cells.geometry(position);
        match cells.stiffness.at(position) {
            CellCoefficient::Constant(s) => tables.constant(&geometry, s, miss),
            CellCoefficient::AtPoints(s) => tables.varying(&geometry, s, miss),
        }
    })
}

/// The stiffness between the element's functions and those of a finer basis on the same cell.
struct MixedStiffness {
    fine: Basis,
    width: usize,
    /// For each edge: by fine node, then by node.
    edge_matrices: Vec<Vec<f64>>,
    /// The rule at which a varying s is known, and both bases' derivatives at its points.
    weights: Vec<f64>,
    derivatives: [Vec<[f64; 4]>; 2],
}

impl MixedStiffness {
    fn new(basis: &Basis, degree: usize) -> Self {
        let (dimension, width) = (basis.dimension(), basis.len());
        let fine = Basis::lagrange_of_any_degree(degree, dimension).expect("the degree is 3 to 6");
        let exact = Rule::gauss(basis, degree + basis.polynomial_degree() - 2);
        let [own, others] = [basis, &fine].map(|basis| derivative_table(basis, &exact.points));
        let edge_matrix = |&[i, j]: &[usize; 2]| {
            let mut matrix = vec![0.0; fine.len() * width];
            let points = own.chunks(width).zip(others.chunks(fine.len())).zip(&exact.weights);
            for ((own, others), weight) in points {
                let slopes: Vec<f64> = own.iter().map(|by| by[i] - by[j]).collect();
                for (row, by) in matrix.chunks_mut(width).zip(others) {
                    add_scaled(row, weight * (by[i] - by[j]), &slopes);
                }
            }
            matrix
        };
        let edge_matrices = edges(dimension + 1).iter().map(edge_matrix).collect();
        let rule = stiffness_rule(basis);
        let derivatives = [basis, &fine].map(|basis| derivative_table(basis, rule.points()));
        Self { fine, width, edge_matrices, weights: rule.weights().to_vec(), derivatives }
    }

    fn constant(&self, geometry: &CellGeometry, s: f64, values: &[f64]) -> Local {
        let mut load = [0.0; MOST_NODES];
        for (matrix, &edge) in self.edge_matrices.iter().zip(edges(self.fine.dimension() + 1)) {
            let weight = s * edge_weight(geometry, edge);
            for (row, value) in matrix.chunks_exact(self.width).zip(values) {
                add_scaled(&mut load, weight * value, row);
            }
        }
        load
    }

    fn varying(&self, geometry: &CellGeometry, s: &[f64], values: &[f64]) -> Local {
        let mut load = [0.0; MOST_NODES];
        let [own, others] = &self.derivatives;
        let points = own.chunks(self.width).zip(others.chunks(self.fine.len()));
        for ((own, others), (weight, s)) in points.zip(self.weights.iter().zip(s)) {
            let flux =
                vector::scaled(gradient(geometry, others, values), geometry.size() * weight * s);
            let by_corner = geometry.gradients().map(|of_corner| vector::dot(of_corner, flux));
            load.iter_mut().zip(own).for_each(|(sum, by)| *sum += dot(by, &by_corner));
        }
        load
    }
}
