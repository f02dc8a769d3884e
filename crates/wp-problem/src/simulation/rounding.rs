//! What rounding does to a state, a reading and an eigenvalue when motions without mass are
//! condensed. The errors are as large as the terms, however much those cancel.

use wp_time::System;
use wp_time::vector::{dot, scattered};

use super::unknowns::{Sparse, Unknowns, largest, non_zeros};

/// A solve, or the root of M, is exact for entries that are off by this share.
const BACKWARD_ERROR: f64 = 8.0 * f64::EPSILON;
/// Up to this many rows, one draw of scattered signs may cancel by chance.
const FEW_ROWS: usize = 1000;

impl Unknowns {
    /// The diagonal of M, if the unknowns are Gᵀu for M = G Gᵀ, and not some of the rows.
    fn mixed_masses(&self) -> Option<Vec<f64>> {
        self.operator.condensation().filter(|rows| rows.count() > 0)?;
        let masses = self.operator.matrix([1.0, 0.0, 0.0]).diag().to_dense().to_vec();
        let massive = masses.iter().filter(|&&mass| mass != 0.0).count();
        (massive > self.operator.unknowns()).then_some(masses)
    }

    /// The size of the terms in each row of the product of a matrix and `x`.
    fn terms(&self, weights: [f64; 3], x: &[f64]) -> Vec<f64> {
        let mut sizes = vec![0.0; x.len()];
        for (entry, (row, column)) in &self.operator.matrix(weights) {
            sizes[row] += (entry * x[column]).abs();
        }
        sizes
    }

    /// How much a reading with the `weights` on all rows is off, as weights on |u|. Its own static
    /// response weighs the errors in K, and its `condensed` weights those in M and G.
    pub(super) fn reading_rounding(&self, weights: &[f64], condensed: &[f64]) -> Sparse {
        let Some(rows) = self.operator.condensation() else { return Vec::new() };
        let masses = self.mixed_masses();
        if masses.is_none() && !rows.reaches_massless(weights) {
            return Vec::new();
        }
        let response = rows.recover(&vec![0.0; condensed.len()], Some(weights));
        let mut sizes = self.terms([0.0, 0.0, 1.0], &response);
        sizes.iter_mut().zip(weights).for_each(|(size, weight)| *size += weight.abs());
        if let Some(masses) = masses {
            let inertia = self.terms([1.0, 0.0, 0.0], &rows.recover(condensed, None));
            let length = length(condensed);
            for ((size, mass), inertia) in sizes.iter_mut().zip(masses).zip(inertia) {
                *size += inertia.max(mass.abs().sqrt() * length);
            }
        }
        non_zeros(sizes.iter().map(|size| BACKWARD_ERROR * size))
    }

    /// How far the condensed weights of a reading with this `rounding` may be off.
    pub(super) fn weight_errors(&self, rounding: &Sparse) -> Sparse {
        let Some(rows) = self.operator.condensation().filter(|_| !rounding.is_empty()) else {
            return Vec::new();
        };
        let mut sizes = vec![0.0; rows.rows()];
        rounding.iter().for_each(|&(row, size)| sizes[row] = size);
        non_zeros(mixed(&uncancelled(&sizes, |errors| rows.condense(errors)), 0))
    }

    /// How far each unknown of a state is off. Empty if the unknowns are exact.
    pub(super) fn state_errors(&self, documented: &[f64]) -> Vec<f64> {
        let Some((rows, _)) = self.operator.condensation().zip(self.mixed_masses()) else {
            return Vec::new();
        };
        let errors: Vec<_> = documented.iter().map(|value| BACKWARD_ERROR * value).collect();
        let of_product = uncancelled(&errors, |errors| rows.restrict(errors));
        // The unknowns are also the condensed momentum, and G Gᵀ is M only up to rounding.
        let of_root = uncancelled(&self.terms([1.0, 0.0, 0.0], &errors), |it| rows.condense(it));
        of_product.iter().zip(of_root).map(|(a, b)| a.max(b)).collect()
    }

    /// The energy norm of these [`state_errors`](Self::state_errors), and the displacement's norm
    /// in their mass, which is the identity.
    pub(super) fn initial_rounding(&self, displacement: &[f64], velocity: &[f64]) -> [f64; 2] {
        let (drift, mut potential) = (length(displacement), 0.0);
        if drift > 0.0 {
            let shape: Vec<_> = displacement.iter().map(|error| error / drift).collect();
            let forces = uncancelled(&shape, |errors| {
                let mut force = vec![0.0; errors.len()];
                self.operator.clone().apply([0.0, 0.0, 1.0], errors, &mut force);
                force
            });
            potential = drift * dot(&shape, &forces).sqrt();
        }
        [potential.hypot(length(velocity)), drift]
    }

    /// How far the forces that cancel in a condensed K may move an eigenvalue.
    pub(super) fn eigenvalue_rounding(&self) -> wp_fem::Result<f64> {
        if self.operator.condensation().is_none_or(|rows| rows.count() == 0) {
            return Ok(0.0);
        }
        let (mut operator, count) = (self.operator.clone(), self.operator.unknowns());
        let mut forces = vec![0.0; count];
        System::add_cancelled_forces(&mut operator, &mixed(&vec![1.0; count], 0), &mut forces);
        operator.factor([1.0, 0.0, 0.0])?.solve(&mut forces, &mut Vec::new());
        Ok(BACKWARD_ERROR * largest(forces))
    }
}

fn mixed(values: &[f64], seed: usize) -> Vec<f64> {
    values.iter().enumerate().map(|(at, value)| value * scattered(at, seed)).collect()
}

/// The size that each entry of a linear `map` of `values` has when nothing cancels.
fn uncancelled(values: &[f64], map: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let draws = if values.len() <= FEW_ROWS { 4 } else { 1 };
    let mut sizes = Vec::new();
    for image in (0..draws).map(|seed| map(&mixed(values, seed))) {
        sizes.resize(image.len(), 0.0);
        sizes.iter_mut().zip(image).for_each(|(size, entry)| *size = entry.abs().max(*size));
    }
    sizes
}

/// The Euclidean norm, at any scale.
fn length(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |length, entry| length.hypot(*entry))
}
