//! What a function on the nodes lacks of being a field's projection.

use std::ops::Range;

use wp_mesh::{Basis, CellGeometry, vector};

use super::reference::{edge_weight, edges, stiffness_rule};
use super::stiffness::Stiffness;
use crate::Result;
use crate::discretisation::Discretisation;
use crate::discretisation::coefficient::CellCoefficient;
use crate::discretisation::rule::{Rule, add_scaled, dot};
use crate::discretisation::sampler::Sampler;
use crate::discretisation::shapes::{
    by_coordinates, derivative_table, gather, gradient, shape_gradient,
};
use crate::dofs::FIRST;
use crate::field::{Field, Samples};
use crate::physics::spectral;

/// Up to this many cells, data are interpolated to the highest degree that there is.
const FEW_CELLS: usize = 20_000;

/// Sums a vector from each cell, which `of_cell` makes of the field at `at` less the nodal function.
/// Its last argument is scratch.
fn assemble(
    system: &Discretisation,
    field: &dyn Field,
    nodal: &[f64],
    at: &[[f64; 4]],
    of_cell: impl Fn(usize, &mut [f64], &mut [f64], &mut Vec<f64>) + Sync,
) -> Result<Vec<f64>> {
    let (space, width) = (&system.space, system.width());
    let sampler = Sampler::new(space.basis(), at);
    let compute = |chunk: Range<usize>, loads: &mut [f64]| {
        let order = &space.cell_order()[chunk.clone()];
        let mut values = Samples::on_cells(field, space.mesh(), order, at).finite()?;
        let (mut own, loads) = (vec![0.0; width], loads.chunks_mut(width));
        let (mut scratch, mut found) = (Vec::new(), Vec::new());
        for ((position, values), load) in chunk.zip(values.chunks_mut(at.len())).zip(loads) {
            // Without its offset, the data's rounding is in proportion to its change over the cell.
            gather(space.nodes_at(position), nodal, &mut own);
            let offset = own[0];
            own.iter_mut().for_each(|value| *value -= offset);
            sampler.values(&own, &mut found);
            values.iter_mut().zip(&found).for_each(|(value, own)| *value = (*value - offset) - own);
            of_cell(position, values, load, &mut scratch);
        }
        Ok(())
    };
    let mut residual = vec![0.0; system.dofs.unknowns()];
    system.add_cell_loads(FIRST, &compute, &mut residual)?;
    Ok(residual)
}

/// ∫ m (f − u) φᵢ, by the rule of M.
pub(crate) fn of_mass(
    system: &Discretisation,
    field: &dyn Field,
    nodal: &[f64],
) -> Result<Vec<f64>> {
    let rule: &Rule = &system.mass_rule;
    assemble(system, field, nodal, &rule.points, |position, miss, load, _| {
        match system.mass.at(position) {
            CellCoefficient::Constant(m) => miss.iter_mut().for_each(|miss| *miss *= m),
            CellCoefficient::AtPoints(m) => miss.iter_mut().zip(m).for_each(|(miss, m)| *miss *= m),
        }
        system.write_cell_load(position, CellCoefficient::AtPoints(miss), load);
    })
}

/// ∫ s ∇(f − u)·∇φᵢ, with f interpolated to a higher degree, so that only its values are needed.
pub(super) fn of_stiffness(
    system: &Discretisation,
    stiffness: &Stiffness,
    field: &dyn Field,
    nodal: &[f64],
) -> Result<Vec<f64>> {
    if system.space.basis().line().is_some() {
        return of_spectral_stiffness(system, stiffness, field, nodal);
    }
    let degree =
        if system.cell_count() <= FEW_CELLS { 6 } else { system.space.element().degree() + 2 };
    let tables = MixedStiffness::new(system.space.basis(), degree);
    let (space, fine) = (&system.space, &tables.fine);
    let curved = (space.mesh().curved_count() > 0).then(|| stiffness.curved(space));
    let curved = curved.map(|rules| (rules, derivative_table(fine, &rules.points)));
    assemble(system, field, nodal, fine.nodes(), |position, miss, load, scratch| {
        if let Some((rules, others)) = curved.as_ref().filter(|_| space.is_curved_at(position)) {
            let s = (stiffness.coefficient.at(position), stiffness.layers(position));
            for at in rules.of_cell(space, position, s) {
                let others = &others[at.place * fine.len()..][..fine.len()];
                add_flux(&at.geometry, at.factor, [at.derivatives, others], miss, load);
            }
            return;
        }
        let geometry = stiffness.geometry(space, position);
        match stiffness.coefficient.at(position) {
            CellCoefficient::Constant(s) => tables.constant(&geometry, s, miss, load, scratch),
            CellCoefficient::AtPoints(s) => tables.varying(&geometry, s, miss, load),
        }
    })
}

/// The same by the rule of a spectral element's K.
fn of_spectral_stiffness(
    system: &Discretisation,
    stiffness: &Stiffness,
    field: &dyn Field,
    nodal: &[f64],
) -> Result<Vec<f64>> {
    let (space, rule) = (&system.space, &system.mass_rule);
    let fine = space.basis().finer(space.element().degree() + 2).expect("the degree is 3 to 12");
    let [own, finer] = [space.basis(), &fine].map(|basis| Sampler::new(basis, &rule.points));
    assemble(system, field, nodal, fine.nodes(), |position, miss, load, _| {
        let (geometries, mut slopes) = (spectral::geometries(space, position), Vec::new());
        finer.slopes(miss, &mut slopes);
        for (node, (slopes, geometry)) in
            slopes.iter_mut().zip(geometries.iter().cycle()).enumerate()
        {
            let factor =
                rule.weights[node] * geometry.size() * stiffness.coefficient.at(position).at(node);
            *slopes =
                by_coordinates(geometry, vector::scaled(shape_gradient(geometry, slopes), factor));
        }
        own.add_work(&slopes, load, 1);
    })
}

/// The stiffness between the element's functions and those of a finer basis on the same cell.
struct MixedStiffness {
    fine: Basis,
    width: usize,
    /// By fine node, then by edge, then by node.
    edge_matrices: Vec<f64>,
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
        let by_edge: Vec<_> = edges(dimension + 1).iter().map(edge_matrix).collect();
        let rows = |node: usize| by_edge.iter().flat_map(move |it| &it[node * width..][..width]);
        let edge_matrices = (0..fine.len()).flat_map(rows).copied().collect();
        let rule = stiffness_rule(basis);
        let derivatives = [basis, &fine].map(|basis| derivative_table(basis, rule.points()));
        Self { fine, width, edge_matrices, weights: rule.weights().to_vec(), derivatives }
    }

    fn constant(
        &self,
        geometry: &CellGeometry,
        s: f64,
        values: &[f64],
        load: &mut [f64],
        by_edge: &mut Vec<f64>,
    ) {
        let edges = edges(self.fine.dimension() + 1);
        by_edge.clear();
        by_edge.resize(edges.len() * self.width, 0.0);
        for (rows, &value) in self.edge_matrices.chunks_exact(by_edge.len()).zip(values) {
            add_scaled(by_edge, value, rows);
        }
        for (sums, &edge) in by_edge.chunks_exact(self.width).zip(edges) {
            add_scaled(load, s * edge_weight(geometry, edge), sums);
        }
    }

    fn varying(&self, geometry: &CellGeometry, s: &[f64], values: &[f64], load: &mut [f64]) {
        let [own, others] = &self.derivatives;
        let points = own.chunks(self.width).zip(others.chunks(self.fine.len()));
        for ((own, others), (weight, s)) in points.zip(self.weights.iter().zip(s)) {
            add_flux(geometry, geometry.size() * weight * s, [own, others], values, load);
        }
    }
}

/// Adds `factor` ∇f·∇φᵢ at one point, from the derivatives of the φᵢ and of the basis of f.
fn add_flux(
    geometry: &CellGeometry,
    factor: f64,
    [own, others]: [&[[f64; 4]]; 2],
    f: &[f64],
    load: &mut [f64],
) {
    let flux = vector::scaled(gradient(geometry, others, f), factor);
    let by_corner = by_coordinates(geometry, flux);
    load.iter_mut().zip(own).for_each(|(sum, by)| *sum += dot(by, &by_corner));
}
