//! Chooses the flux through each face: near s∇Û, and in balance on every cell.
//!
//! It starts from a mean of the two sides' own fluxes. A small system around each vertex then moves
//! the faces' means until every cell is in balance (Ladevèze and Leguillon). Sweeps of Gauss and
//! Seidel over the higher moments, which no balance constrains, bring Σ closer to s∇Û.

use std::ops::Range;

use rayon::prelude::*;

use super::cells::{CLOSED, OPEN, split};
use super::lanes::{Buffer, Gram, Lanes, ZERO, add, scaled, solve};
use super::local::Local;
use super::reference::{Reference, place_on_face};
use super::{Meter, Window, walls};
use crate::chunks::in_rounds;

/// The rows of the lifted flux's square that the higher moments of faces have, for each pair.
pub(super) struct Costs {
    /// Of all faces, against all moments.
    all: Vec<f64>,
    /// Of each face, against the faces' moments.
    by_face: Vec<Vec<f64>>,
    /// For each face of a cell: that of its mean.
    means: Vec<Vec<f64>>,
    /// For each of the mesh's faces: the inverse of its mean's cost on both sides. It is zero if
    /// the face is closed.
    ease: Vec<f64>,
}

impl Costs {
    pub fn new(reference: &Reference, cells: &super::Cells, media: &super::Media) -> Self {
        let rows = |faces: Range<usize>, columns: usize| -> Vec<f64> {
            let rows = (faces.start * reference.face..faces.end * reference.face)
                .filter(|row| row % reference.face > 0);
            let of_pair = |pair: usize| {
                let table = &reference.squares[pair];
                rows.clone().flat_map(move |row| &table.entries[row * table.columns..][..columns])
            };
            (0..reference.pairs()).flat_map(of_pair).copied().collect()
        };
        let faces = 0..reference.corners();
        let mean = |at: usize| reference.squares.iter().map(|table| table.at(at, at)).collect();
        let mut costs = Self {
            all: rows(faces.clone(), reference.all_moments()),
            by_face: faces.clone().map(|it| rows(it..it + 1, reference.face_moments())).collect(),
            means: faces.map(|face| mean(face * reference.face)).collect(),
            ease: Vec::new(),
        };
        let ease = |sides: &[u32; 2]| {
            let inner = sides.iter().filter(|&&side| side < OPEN).map(|&side| split(side));
            let cost: f64 = inner.map(|(cell, face)| costs.of_mean(media, cell, face)).sum();
            if sides[1] == CLOSED { 0.0 } else { cost.recip() }
        };
        costs.ease = cells.sides.iter().map(ease).collect();
        costs
    }

    fn of_mean(&self, media: &super::Media, position: usize, face: usize) -> f64 {
        media.compliance(position).iter().zip(&self.means[face]).map(|(a, b)| a * b).sum()
    }
}

/// The work space, which is kept from one window to the next.
#[derive(Default)]
pub(super) struct Fluxes {
    /// Each face's moments.
    pub moments: Buffer,
    /// Half the slope of ‖Σ − s∇Û‖² by each higher moment, where all are zero.
    slopes: Buffer,
    /// What must leave each cell near each corner.
    imbalances: Buffer,
}

impl Fluxes {
    /// Returns the Gram of the walls.
    pub fn equilibrate(&mut self, meter: &Meter, window: &Window<'_>) -> Gram {
        let (reference, faces) = (&meter.reference, meter.cells.sides.len());
        if self.moments.is_empty() {
            self.moments = Buffer::zeros(faces * reference.face);
            self.slopes = Buffer::zeros(faces * (reference.face - 1));
            self.imbalances = Buffer::zeros(meter.cells.count() * reference.corners());
        }
        self.average(meter, window);
        self.subtract_outflows(meter);
        self.balance(meter);
        let walls = walls::set_fluxes(meter, window, &mut self.moments);
        // A second sweep gains about 1 % on triangles, and 7 % on tetrahedra.
        (1..reference.dimension).for_each(|_| self.sweep(meter));
        walls
    }

    fn average(&mut self, meter: &Meter, window: &Window<'_>) {
        let Meter { reference, cells, media, costs, kernels, .. } = meter;
        let (corners, wide, high) = (reference.corners(), reference.face, reference.face - 1);
        let width = corners * (1 + wide + high);
        let compute = |_: &Self, chunk: Range<usize>| {
            let (mut local, mut found) =
                (Local::new(meter, window), Buffer::zeros(chunk.len() * width));
            let mut rows = vec![0.0; costs.all.len() / reference.pairs()];
            for (position, found) in chunk.zip(found.chunks_mut(width)) {
                let (imbalances, found) = found.split_at_mut(corners);
                let (lacking, slopes) = found.split_at_mut(corners * wide);
                local.visit(position);
                local.write_imbalances(imbalances);
                lacking.copy_from_slice(&local.lacking[..corners * wide]);
                kernels.combine(media.compliance(position), &costs.all, &mut rows);
                kernels.multiply(1.0, &rows, &local.lacking, slopes);
            }
            found
        };
        in_rounds(self, cells.count(), compute, |own, chunk, found| {
            for (position, found) in chunk.zip(found.chunks(width)) {
                let (imbalances, found) = found.split_at(corners);
                let (lacking, slopes) = found.split_at(corners * wide);
                own.imbalances[position * corners..][..corners].copy_from_slice(imbalances);
                for face in 0..corners {
                    let (number, sign) = cells.face(position, face);
                    let share = costs.of_mean(media, position, face) * costs.ease[number];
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
                    take(
                        &mut own.moments[number * wide..][..wide],
                        -share,
                        &lacking[face * wide..],
                    );
                    take(&mut own.slopes[number * high..][..high], 1.0, &slopes[face * high..]);
                }
            }
        });
    }

    fn subtract_outflows(&mut self, meter: &Meter) {
        let (reference, moments) = (&meter.reference, &self.moments);
        let cells = self.imbalances.par_chunks_mut(reference.corners()).enumerate();
        cells.with_min_len(256).for_each(|(position, imbalances)| {
            let mut outflows = [ZERO; 3];
            for face in 0..imbalances.len() {
                let (number, sign) = meter.cells.face(position, face);
                let linear = &moments[number * reference.face..][..reference.dimension];
                let outflows = &mut outflows[..reference.dimension];
                meter.kernels.multiply(sign, &reference.face_hats.entries, linear, outflows);
                for corner in (0..imbalances.len()).filter(|&corner| corner != face) {
                    add(&mut imbalances[corner], -1.0, &outflows[place_on_face(face, corner)]);
                }
            }
        });
    }

    fn balance(&mut self, meter: &Meter) {
        let compute = |own: &Self, chunk: Range<usize>| {
            let mut patch = Patch::default();
            chunk.for_each(|vertex| patch.balance(meter, vertex, &own.imbalances));
            patch.changes
        };
        in_rounds(self, meter.cells.vertex_count(), compute, |own, _, changes| {
            for (face, change) in changes {
                add(&mut own.moments[face * meter.reference.face], 1.0, &change);
            }
        });
    }

    fn sweep(&mut self, meter: &Meter) {
        let Meter { reference, cells, media, costs, kernels, .. } = meter;
        let (wide, high, columns) = (reference.face, reference.face - 1, reference.face_moments());
        let compute = |own: &Self, chunk: Range<usize>| {
            let mut new = own.moments[chunk.start * wide..chunk.end * wide].to_vec();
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
                            false => &own.moments[other * wide..],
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
        in_rounds(self, cells.sides.len(), compute, |own, chunk, new| {
            own.moments[chunk.start * wide..chunk.end * wide].copy_from_slice(&new);
        });
    }
}

/// The cells around a vertex as a network, whose links are the faces at that vertex.
#[derive(Default)]
struct Patch {
    /// A face's number, and the places of its cells in the patch. The ground comes after them.
    links: Vec<(usize, [usize; 2])>,
    conductances: Vec<f64>,
    potentials: Vec<Lanes>,
    /// Of the means of faces, for all patches so far.
    changes: Vec<(usize, Lanes)>,
}

impl Patch {
    /// Finds the cheapest flows that take each cell's imbalance away.
    fn balance(&mut self, meter: &Meter, vertex: usize, imbalances: &[Lanes]) {
        let (cells, corners, ease) = (&meter.cells, meter.reference.corners(), &meter.costs.ease);
        let (patch, n) = (cells.patch(vertex), cells.patch(vertex).len());
        self.links.clear();
        self.potentials.clear();
        self.conductances.clear();
        self.conductances.resize(n * (n + 1), 0.0);
        for (own, &place) in patch.iter().enumerate() {
            let (position, corner) = split(place);
            self.potentials.push(imbalances[position * corners + corner]);
            for face in (0..corners).filter(|&face| face != corner) {
                let (number, sign) = cells.face(position, face);
                let beyond = cells.sides[number][1];
                if sign > 0.0 && beyond != CLOSED {
                    let other = patch.partition_point(|&place| place < beyond & !3);
                    self.conductances[own * (n + 1) + other] += ease[number];
                    self.links.push((number, [own, other]));
                }
            }
        }
        self.potentials.push(ZERO);
        self.eliminate(n);
        for &(number, [from, to]) in &self.links {
            let mut drop = self.potentials[from];
            add(&mut drop, -1.0, &self.potentials[to]);
            self.changes.push((number, scaled(&drop, ease[number])));
        }
    }

    /// Each pivot is a sum of conductances, so nothing cancels, and without a ground the last one
    /// is exactly zero.
    fn eliminate(&mut self, n: usize) {
        let Self { conductances, potentials, .. } = self;
        for k in 0..n {
            let (row, later) = conductances[k * (n + 1)..].split_at_mut(n + 1);
            let (pivot, known) = (row[k + 1..].iter().sum::<f64>(), potentials[k]);
            row[k] = if pivot > 0.0 { pivot.recip() } else { 0.0 };
            for j in (k + 1..n).filter(|&j| row[j] > 0.0) {
                let (share, other) = (row[j] * row[k], &mut later[(j - k - 1) * (n + 1)..][..=n]);
                other.iter_mut().zip(&*row).skip(j + 1).for_each(|(sum, it)| *sum += share * it);
                add(&mut potentials[j], share, &known);
            }
        }
        for k in (0..n).rev() {
            let (row, mut sum) = (&conductances[k * (n + 1)..], potentials[k]);
            (k + 1..n)
                .filter(|&j| row[j] > 0.0)
                .for_each(|j| add(&mut sum, row[j], &potentials[j]));
            potentials[k] = scaled(&sum, row[k]);
        }
    }
}
