//! One cell's portions, and the layers that they form.

use wp_mesh::vector::{difference, dot, length, scaled, sum};

use crate::discretisation::rule;
use crate::field::{Samples, SharedField};
use crate::tensor;

/// Layers whose normal has this cosine with an axis, 18°, count as lying across it.
const LEVEL: f64 = 0.95;

/// The pieces that the planes cut a cell into.
pub(crate) struct Portions {
    /// Of the cell's size.
    pub shares: Vec<f64>,
    pub centres: Vec<[f64; 3]>,
    /// The portion in each box, with z running fastest.
    pub(super) of_box: Vec<Option<u32>>,
    pub(super) counts: [usize; 3],
    pub(super) spacing: [f64; 3],
    /// These two are offsets from the cell's first corner.
    pub(super) walls: [Vec<f64>; 3],
    pub(super) corners: [[f64; 3]; 4],
    /// A triangle's unit normal; zero for a tetrahedron.
    pub(super) flat: [f64; 3],
}

pub(super) fn unflatten(place: usize, [_, y, z]: [usize; 3]) -> [usize; 3] {
    [place / (y * z), place / z % y, place % z]
}

impl Portions {
    /// A field's value in each.
    pub fn sample(&self, field: &SharedField) -> Vec<f64> {
        match field.constant() {
            Some(value) => vec![value; self.shares.len()],
            None => Samples::at_points(field, self.centres.clone()).values,
        }
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        rule::dot(&self.shares, values)
    }

    /// The normal of the layers that these positive quantities form, and each portion's weight in
    /// a mean of the stiffness.
    pub fn layers(&self, quantities: &[&[f64]]) -> ([f64; 3], Vec<f64>) {
        let normal = self.across(quantities);
        let axis = (0..3).find(|&axis| normal[axis].abs() > LEVEL && self.counts[axis] > 1);
        (normal, axis.map_or_else(|| self.shares.clone(), |axis| self.by_thickness(axis)))
    }

    /// Weights by which each layer across an axis counts with its thickness, not with its size.
    ///
    /// Cells side by side would otherwise see different mixtures of the same layers, and a wave
    /// would take the stiffer ones and arrive early. Where a corner lies between the cell's ends,
    /// its neighbours end elsewhere, and the weight tapers so that the ends matter less.
    fn by_thickness(&self, axis: usize) -> Vec<f64> {
        let (walls, count) = (&self.walls[axis], self.counts[axis]);
        let depth = |at: f64| (at - walls[0]) / (walls[count] - walls[0]);
        let inset = |corner: &[f64; 3]| depth(corner[axis]).min(1.0 - depth(corner[axis]));
        let taper = self.corners.iter().map(inset).fold(0.0, f64::max);
        let rising = |x: f64| if x < taper { 0.5 * x * x / taper } else { x - 0.5 * taper };
        let up_to = |x: f64| if x < 0.5 { rising(x) } else { 1.0 - taper - rising(1.0 - x) };

        let places = (0..self.of_box.len()).filter(|&place| self.of_box[place].is_some());
        let layers = Vec::from_iter(places.map(|place| unflatten(place, self.counts)[axis]));
        let mut sizes = vec![0.0; count];
        layers.iter().zip(&self.shares).for_each(|(&layer, share)| sizes[layer] += share);
        let weight = |(&layer, share): (&usize, &f64)| {
            (up_to(depth(walls[layer + 1])) - up_to(depth(walls[layer]))) * share / sizes[layer]
        };
        let weights = Vec::from_iter(layers.iter().zip(&self.shares).map(weight));
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// The unit vector along which these positive quantities change most, relatively.
    fn across(&self, quantities: &[&[f64]]) -> [f64; 3] {
        let (mut spread, mut slopes) = ([[0.0; 3]; 3], Vec::new());
        for quantity in quantities {
            let logarithms = Vec::from_iter(quantity.iter().map(|value| value.ln()));
            for place in 0..self.of_box.len() {
                let (weight, slope) = self.slope_after(place, &logarithms);
                let slope = difference(slope, scaled(self.flat, dot(self.flat, slope)));
                for (row, along) in spread.iter_mut().zip(slope) {
                    *row = sum(*row, scaled(slope, weight * along));
                }
                slopes.extend((slope != [0.0; 3]).then(|| scaled(slope, weight)));
            }
        }
        let (values, vectors) = tensor::eigen(spread);
        let rough =
            vectors[(1..3).fold(0, |best, it| if values[it] > values[best] { it } else { best })];
        // A sharp layer is a staircase, whose squared slopes lean towards an axis. Their plain sum
        // is the layer's own normal, once all point to the same side.
        let side = |slope: [f64; 3]| {
            f64::from(dot(slope, rough) > 0.0) - f64::from(dot(slope, rough) < 0.0)
        };
        let total = slopes.into_iter().fold([0.0; 3], |total, it| sum(total, scaled(it, side(it))));
        match length(total) {
            size if size.is_normal() => scaled(total, size.recip()),
            _ => rough,
        }
    }

    /// A weight, and the gradient at a box's highest corner, from the portions that meet there.
    /// Differences over two boxes would miss layers that are one sample thick.
    fn slope_after(&self, place: usize, values: &[f64]) -> (f64, [f64; 3]) {
        let (at, [_, y, z]) = (unflatten(place, self.counts), self.counts);
        let around: [Option<usize>; 8] = std::array::from_fn(|steps| {
            let next = [0, 1, 2].map(|axis| at[axis] + (steps >> axis & 1));
            let exists = (0..3).all(|axis| next[axis] < self.counts[axis]);
            Some(exists.then(|| self.of_box[(next[0] * y + next[1]) * z + next[2]])?? as usize)
        });
        let mut weight: f64 = around.iter().flatten().map(|&portion| self.shares[portion]).sum();
        let slope = [0, 1, 2].map(|axis| {
            let lower = (0..8).filter(|steps| steps >> axis & 1 == 0);
            let pairs = lower.filter_map(|steps| around[steps].zip(around[steps | 1 << axis]));
            let (count, rise) = pairs.fold((0.0, 0.0), |(count, rise), (a, b)| {
                (count + 1.0, rise + values[b] - values[a])
            });
            if count == 0.0 && self.counts[axis] > 1 {
                // A gradient that lacks a component counts only where there is no other.
                weight *= 1e-6;
            }
            if count == 0.0 { 0.0 } else { rise / (count * self.spacing[axis]) }
        });
        (weight, slope)
    }
}
