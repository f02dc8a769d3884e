//! Two models of one problem, side by side.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;
use wp_mesh::vector::{difference, dot};
use wp_mesh::{Mesh, Quadrature, Space};

use super::Model;
use crate::chunks::in_chunks;
use crate::discretisation::rule::{self, Rule};
use crate::discretisation::sampler::{AlongAxis, Sampler, along_axes};
use crate::discretisation::shapes::{gather_along, shape_gradient};
use crate::tensor::{AXES, Tensor};

/// The nodes or cells of one task of a thread.
const CHUNK: usize = 1024;

/// Interpolates the functions of a space in a richer one: of higher degree, on a
/// [refined](Mesh::refined) mesh, or both.
#[derive(Clone, Debug)]
pub struct Prolongation {
    coarse: Model,
    refinements: usize,
    /// For each fine node, the position of a coarse cell that holds it, and its row of `shapes`.
    homes: Vec<[u32; 2]>,
    shapes: Vec<f64>,
    /// Spectral elements have, in place of those, the fine model and a matrix for each place of a fine
    /// cell along an axis of its ancestor.
    spectral: Option<(Model, Vec<AlongAxis>)>,
}

impl Prolongation {
    /// `fine` must be on the mesh of `coarse`, or on a refinement of it.
    pub fn new(coarse: &Model, fine: &Model) -> Self {
        let (from, to) = (coarse.space(), fine.space());
        let family = to.mesh().cell_count() / from.mesh().cell_count();
        let refinements = family.ilog2() as usize / from.mesh().dimension();
        if let Some((own, finer)) = from.basis().line().zip(to.basis().line()) {
            let parts = 1 << refinements;
            let matrix = |part: u32| {
                let points =
                    finer.points().iter().map(|x| (f64::from(part) + x) / f64::from(parts));
                let [values, _] = AlongAxis::at(own, points);
                values
            };
            let spectral = Some((fine.clone(), (0..parts).map(matrix).collect()));
            let (homes, shapes) = Default::default();
            return Self { coarse: coarse.clone(), refinements, homes, shapes, spectral };
        }
        let lattice = lattice(1 << refinements, from.mesh().dimension());
        let (mut first_rows, mut shapes) = (HashMap::new(), Vec::new());
        let mut homes = vec![[0; 2]; to.node_count()];
        for (position, &cell) in to.cell_order().iter().enumerate() {
            let parent = cell as usize / family;
            let corners = match refinements {
                0 => [0, 1, 2, from.mesh().dimension()],
                _ => to
                    .mesh()
                    .corners(cell as usize)
                    .map(|corner| nearest(from.mesh(), parent, &lattice, corner)),
            };
            let first = *first_rows
                .entry(corners)
                .or_insert_with(|| add_rows(from, to, corners.map(|it| lattice[it]), &mut shapes));
            for (row, &node) in (first..).zip(to.nodes_at(position)) {
                homes[node as usize] = [from.position_of_cell(parent) as u32, row];
            }
        }
        Self { coarse: coarse.clone(), refinements, homes, shapes, spectral: None }
    }

    /// How often the coarse mesh was refined.
    pub fn refinements(&self) -> usize {
        self.refinements
    }

    /// The fine model's [nodal values](Model::nodal_values), from the coarse one's.
    pub fn apply(&self, nodal: &[f64]) -> Vec<f64> {
        if let Some((fine, matrices)) = &self.spectral {
            return self.by_axes(fine.space(), matrices, nodal);
        }
        let mut fine = vec![0.0; self.homes.len() * self.coarse.components()];
        match self.coarse.components() {
            1 => self.write::<1>(nodal.as_chunks().0, fine.as_chunks_mut().0),
            2 => self.write::<2>(nodal.as_chunks().0, fine.as_chunks_mut().0),
            _ => self.write::<3>(nodal.as_chunks().0, fine.as_chunks_mut().0),
        }
        fine
    }

    fn by_axes(&self, to: &Space, matrices: &[AlongAxis], nodal: &[f64]) -> Vec<f64> {
        let (from, components) = (self.coarse.space(), self.coarse.components());
        let (dimension, width) = (to.mesh().dimension(), to.basis().len());
        let compute = |chunk: Range<usize>| {
            let (mut local, mut values) = (vec![0.0; from.basis().len()], Vec::new());
            for cell in to.cell_order()[chunk].iter().map(|&cell| cell as usize) {
                let nodes =
                    from.nodes_at(from.position_of_cell(cell >> (dimension * self.refinements)));
                let half =
                    |axis: usize, level: usize| (cell >> (dimension * level + axis) & 1) << level;
                let matrix =
                    |axis| &matrices[(0..self.refinements).map(|it| half(axis, it)).sum::<usize>()];
                for direction in &AXES[..components] {
                    gather_along(nodes, nodal, &direction[..components], &mut local);
                    values.extend(along_axes(dimension, matrix, &local));
                }
            }
            Ok(values)
        };
        let mut fine = vec![0.0; to.node_count() * components];
        let outcome = in_chunks(to.cell_order().len(), &compute, &mut |chunk, values| {
            for (place, values) in values.chunks(width).enumerate() {
                for (&node, &value) in
                    to.nodes_at(chunk.start + place / components).iter().zip(values)
                {
                    fine[node as usize * components + place % components] = value;
                }
            }
        });
        outcome.expect("interpolating cannot fail");
        fine
    }

    fn write<const N: usize>(&self, coarse: &[[f64; N]], fine: &mut [[f64; N]]) {
        let (space, width) = (self.coarse.space(), self.coarse.space().basis().len());
        fine.par_chunks_mut(CHUNK).zip(self.homes.par_chunks(CHUNK)).for_each(|(fine, homes)| {
            for (value, &[position, row]) in fine.iter_mut().zip(homes) {
                let shapes = &self.shapes[row as usize * width..][..width];
                let terms = shapes.iter().zip(space.nodes_at(position as usize));
                *value = terms.fold([0.0; N], |sum, (shape, &node)| {
                    std::array::from_fn(|axis| sum[axis] + shape * coarse[node as usize][axis])
                });
            }
        });
    }
}

/// The barycentric points whose coordinates are multiples of 1/`parts`. The corners come in order.
fn lattice(parts: usize, dimension: usize) -> Vec<[f64; 4]> {
    let counts = (0..(parts + 1).pow(dimension as u32)).filter_map(|index| {
        let [a, b, c] = [0, 1, 2].map(|digit| index / (parts + 1).pow(digit) % (parts + 1));
        Some([parts.checked_sub(a + b + c)?, a, b, c])
    });
    counts.map(|counts| counts.map(|count| count as f64 / parts as f64)).collect()
}

/// Which point of a cell's `lattice` is the `vertex` of a descendant.
fn nearest(mesh: &Mesh, cell: usize, lattice: &[[f64; 4]], vertex: [f64; 3]) -> usize {
    let misses = lattice.iter().map(|at| difference(mesh.point(cell, at), vertex));
    let distances = misses.map(|miss| dot(miss, miss)).enumerate();
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0)
}

/// Appends the coarse shape functions at each node of a fine cell, and returns the first new row.
fn add_rows(from: &Space, to: &Space, corners: [[f64; 4]; 4], shapes: &mut Vec<f64>) -> u32 {
    let (width, start) = (from.basis().len(), shapes.len());
    shapes.resize(start + width * to.basis().len(), 0.0);
    for (row, node) in shapes[start..].chunks_mut(width).zip(to.basis().nodes()) {
        let at = [0, 1, 2, 3].map(|i| rule::dot(node, &corners.map(|corner| corner[i])));
        from.basis().values(&at, row);
    }
    (start / width) as u32
}

impl Model {
    /// About the square of the energy norm of the [nodal values](Self::nodal_values) u and v on the
    /// cell at each position. For speed, a cell counts as straight, uniform and isotropic.
    #[doc(hidden)]
    pub fn cell_energies(&self, [u, v]: [&[f64]; 2]) -> Vec<f64> {
        let (system, components) = (&*self.discretisation, self.components());
        let (space, basis) = (self.space(), self.space().basis());
        let rule = Quadrature::on(
            basis.shape(),
            basis.dimension(),
            2 * space.element().degree() - 2 * usize::from(basis.line().is_none()),
        );
        let sampler = Sampler::new(basis, rule.points());
        let masses = Rule::of_mass(basis, 2 * space.element().degree());
        let write = |(chunk, energies): (usize, &mut [f64])| {
            let mut local = vec![vec![0.0; basis.len()]; components];
            let mut slopes = vec![Vec::new(); components];
            for (position, energy) in (chunk * CHUNK..).zip(energies) {
                let gather = |nodal, local: &mut [Vec<f64>]| {
                    for (local, axis) in local.iter_mut().zip(AXES) {
                        gather_along(space.nodes_at(position), nodal, &axis[..components], local);
                    }
                };
                let geometry = system.geometry(position);
                let shear = system.physics.least_mean_stiffness(position);
                let moduli = [shear, system.physics.mean_stiffness(position) - 2.0 * shear];
                gather(u, &mut local);
                slopes
                    .iter_mut()
                    .zip(&local)
                    .for_each(|(slopes, local)| sampler.slopes(local, slopes));
                for (point, weight) in rule.weights().iter().enumerate() {
                    let mut gradients = [[0.0; 3]; 3];
                    for (gradient, slopes) in gradients.iter_mut().zip(&slopes) {
                        *gradient = shape_gradient(&geometry, &slopes[point]);
                    }
                    *energy += weight * strain_energy(&gradients, components, moduli);
                }
                gather(v, &mut local);
                let kinetic: f64 =
                    local.iter().map(|local| mean_square(&masses, basis, local)).sum();
                *energy =
                    geometry.size() * (energy.max(0.0) + system.mean_mass(position) * kinetic);
            }
        };
        let mut energies = vec![0.0; system.cell_count()];
        energies.par_chunks_mut(CHUNK).enumerate().for_each(write);
        energies
    }
}

/// Twice its density, for Lamé's μ and λ. The scalar equation has s for μ.
fn strain_energy(slopes: &Tensor, components: usize, [mu, lambda]: [f64; 2]) -> f64 {
    let squares = rule::dot(slopes.as_flattened(), slopes.as_flattened());
    if components == 1 {
        return mu * squares;
    }
    let crossed: f64 = (0..3).map(|i| dot(slopes[i], slopes.map(|row| row[i]))).sum();
    mu * (squares + crossed) + lambda * (slopes[0][0] + slopes[1][1] + slopes[2][2]).powi(2)
}

fn mean_square(rule: &Rule, basis: &wp_mesh::Basis, local: &[f64]) -> f64 {
    match basis.lumped_weights() {
        Some(weights) => weights.iter().zip(local).map(|(weight, it)| weight * it * it).sum(),
        None => (rule.shapes().zip(&rule.weights))
            .map(|(shapes, weight)| weight * rule::dot(shapes, local).powi(2))
            .sum(),
    }
}
