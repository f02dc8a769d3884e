//! Chooses the flux through each face: near s∇Û, and in balance on every cell.
//!
//! It starts from a mean of the two sides' own fluxes. The network around each vertex then moves
//! the faces' means until every cell is in balance. Sweeps of Gauss and Seidel over the higher
//! moments, which no balance constrains, bring Σ closer to s∇Û.

use std::ops::Range;

use rayon::prelude::*;

use super::{Simplices, place_on_face};
use crate::chunks::in_rounds;
use crate::flux::cells::{CLOSED, OPEN, split};
use crate::flux::lanes::{Buffer, Lanes, Table, ZERO, add, scaled, solve};
use crate::flux::local::Local;
use crate::flux::network::{Fluxes, share};
use crate::flux::{Meter, Window};

/// The rows of the lifted flux's square that the higher moments of faces have, for each pair.
pub(super) struct Costs {
    /// Of all faces, against all moments.
    all: Vec<f64>,
    /// Of each face, against the faces' moments.
    by_face: Vec<Vec<f64>>,
}

impl Costs {
    /// From the `squares` of all pairs, for so many faces with so many moments each.
    pub fn new(squares: &[Table], corners: usize, wide: usize) -> Self {
        let rows = |faces: Range<usize>, columns: usize| -> Vec<f64> {
            let rows = (faces.start * wide..faces.end * wide).filter(|row| row % wide > 0);
            let of_pair = |pair: usize| {
                let table = &squares[pair];
                rows.clone().flat_map(move |row| &table.entries[row * table.columns..][..columns])
            };
            (0..squares.len()).flat_map(of_pair).copied().collect()
        };
        Self {
            all: rows(0..corners, squares[0].columns),
            by_face: (0..corners).map(|it| rows(it..it + 1, corners * wide)).collect(),
        }
    }
}

impl Simplices {
    pub(super) fn average(&self, meter: &Meter, window: &Window<'_>, fluxes: &mut Fluxes) {
        let (Meter { reference, cells, media, kernels, .. }, costs) = (meter, &self.costs);
        let (corners, wide, high) = (self.corners(), reference.face, reference.face - 1);
        let width = corners * (1 + wide + high);
        let compute = |_: &Fluxes, chunk: Range<usize>| {
            let (mut local, mut found) =
                (Local::new(meter, window), Buffer::zeros(chunk.len() * width));
            let mut rows = vec![0.0; costs.all.len() / reference.pairs()];
            for (position, found) in chunk.zip(found.chunks_mut(width)) {
                let (imbalances, found) = found.split_at_mut(corners);
                let (lacking, slopes) = found.split_at_mut(corners * wide);
                local.visit(position);
                self.find_lacking(&mut local);
                self.write_imbalances(&local, imbalances);
                lacking.copy_from_slice(&local.work[..corners * wide]);
                kernels.combine(media.compliance(position), &costs.all, &mut rows);
                kernels.multiply(1.0, &rows, &local.work, slopes);
            }
            found
        };
        in_rounds(fluxes, meter.in_chunks(), compute, |own, chunk, found| {
            for (position, found) in chunk.zip(found.chunks(width)) {
                let (imbalances, found) = found.split_at(corners);
                let (lacking, slopes) = found.split_at(corners * wide);
                own.imbalances[position * corners..][..corners].copy_from_slice(imbalances);
                for face in 0..corners {
                    let (number, sign) = cells.face(position, face);
                    let share = share(meter, position, face);
                    // A face's first cell comes first.
                    let take = |sums: &mut [Lanes], factor: f64, terms: &[Lanes]| {
                        for (sum, term) in sums.iter_mut().zip(terms) {
                            if sign > 0.0 {
                                *sum = scaled(term, factor)
                            } else {
                                add(sum, -factor, term)
                            }
                        }
                    };
                    take(&mut own.faces[number * wide..][..wide], -share, &lacking[face * wide..]);
                    take(&mut own.slopes[number * high..][..high], 1.0, &slopes[face * high..]);
                }
            }
        });
    }

    pub(super) fn subtract_outflows(&self, meter: &Meter, fluxes: &mut Fluxes) {
        let (reference, moments) = (&meter.reference, &fluxes.faces);
        let cells = fluxes.imbalances.par_chunks_mut(self.corners()).enumerate();
        cells.with_min_len(256).for_each(|(position, imbalances)| {
            let mut outflows = [ZERO; 3];
            for face in 0..imbalances.len() {
                let (number, sign) = meter.cells.face(position, face);
                let linear = &moments[number * reference.face..][..reference.dimension];
                let outflows = &mut outflows[..reference.dimension];
                meter.kernels.multiply(sign, &self.face_hats.entries, linear, outflows);
                for corner in (0..imbalances.len()).filter(|&corner| corner != face) {
                    add(&mut imbalances[corner], -1.0, &outflows[place_on_face(face, corner)]);
                }
            }
        });
    }

    pub(super) fn sweep(&self, meter: &Meter, fluxes: &mut Fluxes) {
        let (Meter { reference, cells, media, kernels, .. }, costs) = (meter, &self.costs);
        let (wide, high, columns) =
            (reference.face, reference.face - 1, self.corners() * reference.face);
        let compute = |own: &Fluxes, chunk: Range<usize>| {
            let mut new = own.faces[chunk.start * wide..chunk.end * wide].to_vec();
            let (mut rows, mut block) = (vec![0.0; high * columns], vec![0.0; high * high]);
            let (mut around, mut step) = (Buffer::zeros(columns), Buffer::zeros(high));
            for number in chunk.clone().filter(|&number| cells.sides[number][1] != CLOSED) {
                step.copy_from_slice(&own.slopes[number * high..][..high]);
                block.fill(0.0);
                for (&side, sign) in
                    cells.sides[number].iter().zip([1.0, -1.0]).filter(|it| *it.0 < OPEN)
                {
                    let (position, face) = split(side);
                    for (other, around) in around.chunks_exact_mut(wide).enumerate() {
                        let (other, sign) = cells.face(position, other);
                        let moments = match chunk.contains(&other) {
                            true => &new[(other - chunk.start) * wide..],
                            false => &own.faces[other * wide..],
                        };
                        around
                            .iter_mut()
                            .zip(moments)
                            .for_each(|(to, from)| *to = scaled(from, sign));
                    }
                    kernels.combine(media.compliance(position), &costs.by_face[face], &mut rows);
                    kernels.multiply_add(sign, &rows, &around, &mut step);
                    for (sums, row) in block.chunks_exact_mut(high).zip(rows.chunks_exact(columns))
                    {
                        sums.iter_mut()
                            .zip(&row[face * wide + 1..])
                            .for_each(|(sum, it)| *sum += it);
                    }
                }
                solve(&mut block, &mut step);
                let moments = &mut new[(number - chunk.start) * wide + 1..];
                moments
                    .iter_mut()
                    .zip(step.iter())
                    .for_each(|(moment, step)| add(moment, -1.0, step));
            }
            new
        };
        in_rounds(fluxes, [cells.sides.len(), 256], compute, |own, chunk, new| {
            own.faces[chunk.start * wide..chunk.end * wide].copy_from_slice(&new);
        });
    }
}
