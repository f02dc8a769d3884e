//! A second look at a coefficient on a cell, for what lies between the points of the quadrature.

use std::array::from_fn;
use std::f64::consts::PI;

use wp_mesh::vector::{difference, length};
use wp_mesh::{Mesh, Shape, Space};

/// Beyond this many points on a part of a cell, a grid counts as too fine for it.
const MOST_POINTS: f64 = 1e5;
/// The share of the way to the centre by which points stay off the faces, where a jump is no flaw.
const INWARDS: f64 = 1e-6;

/// What is searched at a time. A spectral cell of high degree holds whole waves, beside which a
/// narrow feature would not stand out, so it is cut into boxes with about four points each way.
pub(super) enum Part {
    Simplex,
    /// The ends of each coordinate.
    Box(Vec<[f64; 2]>),
}

pub(super) fn parts(space: &Space) -> Vec<Part> {
    if space.mesh().shape() == Shape::Simplex {
        return vec![Part::Simplex];
    }
    let (dimension, count) = (space.mesh().dimension(), 1 + space.element().degree() / 4);
    // Gauss's points crowd towards the ends, and so do these cuts.
    let cut = |index: usize| (1.0 - (PI * index as f64 / count as f64).cos()) / 2.0;
    let part = |index: usize| {
        let places = (0..dimension).map(|axis| index / count.pow(axis as u32) % count);
        Part::Box(places.map(|place| [cut(place), cut(place + 1)]).collect())
    };
    (0..count.pow(dimension as u32)).map(part).collect()
}

impl Part {
    /// Those of the `values` whose `points` lie in it.
    pub fn among<T: Copy>(&self, points: &[[f64; 4]], values: &[T]) -> Vec<T> {
        let Self::Box(ends) = self else { return values.to_vec() };
        let holds =
            |at: &[f64; 4]| ends.iter().zip(at).all(|([low, high], it)| (low..=high).contains(&it));
        points.iter().zip(values).filter(|it| holds(it.0)).map(|it| *it.1).collect()
    }

    /// Where its corners are in one of the mesh's cells. Those of a box run x fastest.
    pub fn corners(&self, mesh: &Mesh, cell: usize) -> Vec<[f64; 3]> {
        let Self::Box(ends) = self else {
            return mesh.cell_points(cell).collect();
        };
        let at =
            |corner: usize| from_fn(|axis| ends.get(axis).map_or(0.0, |it| it[corner >> axis & 1]));
        (0..1 << ends.len()).map(|corner| mesh.point(cell, &at(corner))).collect()
    }

    /// Points of a cell that are at most `spacing` apart, and include the part's corners.
    pub fn lattice(&self, mesh: &Mesh, cell: usize, spacing: f64) -> Option<Vec<[f64; 4]>> {
        let Self::Box(ends) = self else {
            return on_simplex(mesh.dimension(), mesh.diameter(cell) / spacing);
        };
        let (corners, mut points) = (self.corners(mesh, cell), vec![[0.0; 4]]);
        for (axis, [low, high]) in ends.iter().enumerate() {
            let edge = length(difference(corners[1 << axis], corners[0]));
            let steps = (edge / spacing).ceil().max(1.0);
            (points.len() as f64 * steps <= 2.0 * MOST_POINTS).then_some(())?;
            for mut point in std::mem::take(&mut points) {
                for step in 0..=steps as usize {
                    let share = step as f64 / steps;
                    point[axis] = low + (high - low) * (share + INWARDS * (0.5 - share));
                    points.push(point);
                }
            }
        }
        Some(points)
    }
}

/// Barycentric points that cut each edge into at least so many `parts`.
fn on_simplex(dimension: usize, parts: f64) -> Option<Vec<[f64; 4]>> {
    let parts = parts.ceil().max(1.0);
    (parts.powi(dimension as i32) <= MOST_POINTS * (dimension * (dimension - 1)) as f64)
        .then_some(())?;
    let (n, mut points) = (parts as usize, Vec::new());
    for k in 0..=n * (dimension - 2) {
        for j in 0..=n - k {
            for i in 0..=n - k - j {
                let mut point = [n - i - j - k, i, j, k].map(|it| it as f64 / parts);
                let centre = 1.0 / (dimension + 1) as f64;
                point[..=dimension].iter_mut().for_each(|it| *it += INWARDS * (centre - *it));
                points.push(point);
            }
        }
    }
    Some(points)
}

/// How far some values lie outside those that were `seen`, beyond the spread of those.
pub(super) fn excursion(seen: &[f64], values: &[f64]) -> f64 {
    let ends = |values: &[f64]| {
        let widened = |[low, high]: [f64; 2], &it: &f64| [low.min(it), high.max(it)];
        values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], widened)
    };
    let ([low, high], [least, most]) = (ends(seen), ends(values));
    ((low - least).max(most - high) - (high - low)).max(0.0)
}
