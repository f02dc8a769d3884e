//! A bound on each cell's stiffness that needs no matrix.
//!
//! At each node the metric is at most the diagonal matrix of its absolute row sums. With the largest
//! of those along each axis, K is at most a sum of matrices of one dimension, whose eigenvalues add
//! up. That is exact for the scalar equation on a uniform rectangle.

use rayon::prelude::*;
use wp_mesh::vector::dot;
use wp_mesh::{CellGeometry, Line, Space};

use super::{Medium, geometries, line_of};
use crate::cell_bound::{StiffnessBounds, least_eigenvalue_bound};

pub(crate) fn bounds(space: &Space, medium: &(impl Medium + Sync)) -> StiffnessBounds {
    let row_sums = |geometry: &CellGeometry| {
        let [x, y, z, _] = *geometry.gradients();
        [x, y, z].map(|own| {
            geometry.size() * [x, y, z].iter().map(|&it| dot(own, it).abs()).sum::<f64>()
        })
    };
    let of_cell = |position: usize| {
        let (geometries, mut most) = (geometries(space, position), [0.0f64; 3]);
        let nodes = if medium.law(position).1 { space.basis().len() } else { geometries.len() };
        for node in 0..nodes {
            let (sums, ceiling) =
                (row_sums(&geometries[node % geometries.len()]), medium.ceiling(position, node));
            most = [0, 1, 2].map(|axis| most[axis].max(ceiling * sums[axis]));
        }
        most.iter().sum::<f64>()
    };
    let of_cells =
        (0..space.mesh().cell_count()).into_par_iter().with_min_len(256).map(of_cell).collect();
    StiffnessBounds { constant: line_eigenvalue(line_of(space)), of_cells }
}

fn line_eigenvalue(line: &Line) -> f64 {
    let (count, weights) = (line.points().len(), line.weights());
    let entry = |place: usize| {
        let rows = line.derivatives().chunks(count).zip(weights);
        rows.map(|(row, weight)| weight * row[place / count] * row[place % count]).sum()
    };
    least_eigenvalue_bound(&Vec::from_iter((0..count * count).map(entry)), weights)
}
