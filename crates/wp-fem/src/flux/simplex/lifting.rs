//! The moments of a flux on a simplex, and the least flux that has given moments.

use std::array::from_fn;

use wp_mesh::Quadrature;

use super::modes::{Modes, count};
use super::on_face_of;
use crate::flux::lanes::{LANES, Lanes, Table, solve};
use crate::flux::reference::PAIRS;

/// The moments of the fluxes of degree p + 1, with those of that degree on the faces.
pub(super) fn all_moments(
    modes: &Modes,
    rule: &Quadrature,
    face_modes: &Modes,
    face_rule: &Quadrature,
    [dimension, degree]: [usize; 2],
) -> Table {
    let (lifted, wide) = (count(dimension, degree + 1), count(dimension - 1, degree + 1));
    let on_face = |face| {
        face_modes.projection(face_rule, wide).times(&modes.values(&on_face_of(face, face_rule)))
    };
    let inside = modes.projection(rule, count(dimension, degree));
    let traces: Vec<_> = (0..=dimension).map(on_face).collect();
    let slopes: Vec<_> =
        (0..dimension).map(|axis| inside.times(&modes.slopes(rule.points(), axis))).collect();
    let on_faces = (dimension + 1) * wide;
    Table::new(on_faces + inside.rows() - 1, dimension * lifted, |row, column| {
        let (axis, mode, face) = (column / lifted, column % lifted, row / wide);
        if row >= on_faces {
            return slopes[axis].at(row - on_faces + 1, mode);
        }
        // A face's size times its normal is −d |K| ∇λ.
        let share = if face == 0 { 1.0 } else { -f64::from(face == axis + 1) };
        dimension as f64 * share * traces[face].at(row % wide, mode)
    })
}

/// The right inverse of `moments` whose fluxes are least on a regular simplex.
pub(super) fn least_fluxes(moments: &Table, dimension: usize) -> Table {
    let (rows, modes) = (moments.rows(), moments.columns / dimension);
    let turned = Table::new(moments.columns, rows, |column, row| {
        let mode = column % modes;
        let sum: f64 = (0..dimension).map(|axis| moments.at(row, axis * modes + mode)).sum();
        (dimension + 1) as f64 * moments.at(row, column) - sum
    });
    let normal = moments.times(&turned);
    let mut inverse = Table::new(rows, rows, |_, _| 0.0);
    for first in (0..rows).step_by(LANES) {
        let mut units: Vec<Lanes> =
            (0..rows).map(|row| from_fn(|lane| f64::from(row == first + lane))).collect();
        solve(&mut normal.entries.clone(), &mut units);
        for (row, lanes) in inverse.entries.chunks_mut(rows).zip(units) {
            row[first..].iter_mut().zip(lanes).for_each(|(entry, value)| *entry = value);
        }
    }
    // One round of refinement leaves the moments right to the last digits.
    let rough = turned.times(&inverse);
    let found = moments.times(&rough);
    rough.times(&Table::new(rows, rows, |i, j| 2.0 * f64::from(i == j) - found.at(i, j)))
}

/// For each of the [`PAIRS`]: the part of a lifted flux's square that goes with it.
pub(super) fn squares(lifting: &Table, dimension: usize) -> Vec<Table> {
    let modes = lifting.rows() / dimension;
    let of_pair = |&[i, j]: &[usize; 2]| {
        let product = |a, b| -> f64 {
            (0..modes).map(|k| lifting.at(i * modes + k, a) * lifting.at(j * modes + k, b)).sum()
        };
        let both = |a, b| if i == j { product(a, b) } else { product(a, b) + product(b, a) };
        Table::new(lifting.columns, lifting.columns, both)
    };
    PAIRS[..dimension * (dimension + 1) / 2].iter().map(of_pair).collect()
}
