//! What the stiffness of all cells with one basis has in common.
//!
//! A *slope* is a derivative along one of the [`directions`] of the regular simplex. A gradient is
//! the sum of the slopes, each times its *dual*, a vector that the cell's shape gives.

use faer::{Mat, Side};
use wp_mesh::{Basis, CellGeometry, Quadrature};

use crate::discretisation::rule::{add_scaled, dot};
use crate::discretisation::sampler::Sampler;
use crate::discretisation::shapes::{derivative_table, shape_gradient};
use crate::tensor::Tensor;

/// What rounding leaves of a function that others span, relative to its norm.
const SPANNED: f64 = 1e-8;

/// Orthonormal changes of the barycentric coordinates. Each is even or odd under the swaps of
/// corners that the kernels fold by.
pub(super) const fn directions(dimension: usize) -> [[f64; 4]; 3] {
    const A: f64 = std::f64::consts::FRAC_1_SQRT_2;
    const B: f64 = 0.408_248_290_463_863;
    match dimension {
        2 => [[A, -A, 0.0, 0.0], [B, B, -2.0 * B, 0.0], [0.0; 4]],
        _ => [[0.5, 0.5, -0.5, -0.5], [0.5, -0.5, 0.5, -0.5], [0.5, -0.5, -0.5, 0.5]],
    }
}

/// The dual of each direction, if the cell's corners are taken in this `order`.
pub(super) fn duals(geometry: &CellGeometry, dimension: usize, order: [u8; 4]) -> Tensor {
    directions(dimension).map(|direction| {
        let mut by_corner = [0.0; 4];
        (0..=dimension).for_each(|place| by_corner[usize::from(order[place])] = direction[place]);
        shape_gradient(geometry, &by_corner)
    })
}

pub(super) const BASIS_ORDER: [u8; 4] = [0, 1, 2, 3];

pub(super) struct Reference {
    pub nodes: usize,
    /// It is exact where the material is the same all over a straight cell.
    pub rule: Quadrature,
    /// At its points.
    pub sampler: Sampler,
    /// By point and then by node: the slopes, times the root of the point's weight.
    pub at_points: Vec<[f64; 3]>,
    /// The same by mode: the slopes' coordinates in an orthonormal basis of what they span. Sums
    /// over these give the same means as sums over the points, and there are fewer.
    pub in_modes: Vec<[f64; 3]>,
    /// For each two nodes, the mean of each slope of the first times each of the second.
    pub products: Vec<Tensor>,
}

impl Reference {
    pub fn new(basis: &Basis) -> Self {
        let (nodes, dimension) = (basis.len(), basis.dimension());
        let rule = Quadrature::new(dimension, 2 * (basis.polynomial_degree() - 1));
        let weighted = |(place, derivative): (usize, &[f64; 4])| {
            let root = rule.weights()[place / nodes].sqrt();
            directions(dimension).map(|direction| root * dot(&direction, derivative))
        };
        let derivatives = derivative_table(basis, rule.points());
        let at_points: Vec<_> = derivatives.iter().enumerate().map(weighted).collect();
        // Each slope of each node, as a function of the points.
        let functions: Vec<[Vec<f64>; 3]> = (0..nodes)
            .map(|node| {
                [0, 1, 2].map(|a| at_points[node..].iter().step_by(nodes).map(|it| it[a]).collect())
            })
            .collect();
        let against = |one: &[f64], node: &[Vec<f64>; 3]| node.each_ref().map(|it| dot(one, it));
        let in_modes = (orthonormal(functions.as_flattened().to_vec()).iter())
            .flat_map(|mode| functions.iter().map(|node| against(mode, node)))
            .collect();
        let of_pair = |pair: usize| {
            functions[pair / nodes].each_ref().map(|one| against(one, &functions[pair % nodes]))
        };
        let products = (0..nodes * nodes).map(of_pair).collect();
        Self {
            nodes,
            sampler: Sampler::new(basis, rule.points()),
            rule,
            at_points,
            in_modes,
            products,
        }
    }

    /// The mean of the squared slopes is at most this many times the square in the lumping `weights`.
    pub fn largest_eigenvalue(&self, weights: &[f64]) -> f64 {
        let entry = |i: usize, j: usize| {
            let products = &self.products[i * self.nodes + j];
            (0..3).map(|a| products[a][a]).sum::<f64>() / (weights[i] * weights[j]).sqrt()
        };
        let values =
            Mat::from_fn(self.nodes, self.nodes, entry).self_adjoint_eigenvalues(Side::Lower);
        values.map_or(f64::INFINITY, |values| values[self.nodes - 1])
    }
}

/// Gram–Schmidt, with the largest of the vectors first.
fn orthonormal(mut vectors: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let norm = |vector: &[f64]| dot(vector, vector).sqrt();
    let largest = |vectors: &[Vec<f64>]| {
        vectors.iter().max_by(|a, b| norm(a).total_cmp(&norm(b))).cloned().unwrap_or_default()
    };
    let (least, mut basis) = (SPANNED * norm(&largest(&vectors)), Vec::<Vec<f64>>::new());
    loop {
        let mut next = largest(&vectors);
        if norm(&next) <= least {
            return basis;
        }
        for earlier in &basis {
            let overlap = dot(earlier, &next);
            add_scaled(&mut next, -overlap, earlier);
        }
        let length = norm(&next);
        next.iter_mut().for_each(|entry| *entry /= length);
        vectors.iter_mut().for_each(|vector| {
            let overlap = dot(vector, &next);
            add_scaled(vector, -overlap, &next);
        });
        basis.push(next);
    }
}
