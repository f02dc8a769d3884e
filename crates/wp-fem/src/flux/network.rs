//! Brings every cell into balance, by flows between the cells around each joint.
//!
//! The model's equation says that those cells are in balance together. A small network spreads the
//! flows so that each is in balance alone (Ladevèze and Leguillon).

use std::ops::Range;

use super::Meter;
use super::cells::{CLOSED, Cells, OPEN, split};
use super::lanes::{Buffer, Lanes, ZERO, add, scaled};
use super::media::Media;
use super::reference::Reference;
use crate::chunks::in_rounds;
use crate::discretisation::rule::dot;

/// For each of the mesh's faces: the inverse of what a flow through it costs on both sides. It is
/// zero if the face is closed.
pub(super) fn ease(reference: &Reference, cells: &Cells, media: &Media) -> Vec<f64> {
    let ease = |sides: &[u32; 2]| {
        let inner = sides.iter().filter(|&&side| side < OPEN).map(|&side| split(side));
        let cost =
            |(cell, face): (usize, usize)| dot(media.compliance(cell), &reference.costs[face]);
        if sides[1] == CLOSED { 0.0 } else { inner.map(cost).sum::<f64>().recip() }
    };
    cells.sides.iter().map(ease).collect()
}

/// The weight of a cell's own flux in the mean of a face's two.
pub(super) fn share(meter: &Meter, position: usize, face: usize) -> f64 {
    let cost = dot(meter.media.compliance(position), &meter.reference.costs[face]);
    cost * meter.ease[meter.cells.face(position, face).0]
}

/// The work space, which is kept from one window to the next.
#[derive(Default)]
pub(super) struct Fluxes {
    /// Each face's numbers.
    pub faces: Buffer,
    /// What must leave each cell near each joint.
    pub imbalances: Buffer,
    /// On simplices: half the slope of ‖Σ − s∇Û‖² by each higher moment, where all are zero.
    pub slopes: Buffer,
}

impl Fluxes {
    pub fn new(meter: &Meter) -> Self {
        let Meter { reference, cells, .. } = meter;
        Self {
            faces: Buffer::zeros(cells.sides.len() * reference.face),
            imbalances: Buffer::zeros(cells.count() * reference.outline.joints.len()),
            slopes: Buffer::default(),
        }
    }

    /// Adds the flows that take the imbalances away.
    pub fn balance(&mut self, meter: &Meter) {
        let compute = |own: &Self, chunk: Range<usize>| {
            let mut patch = Patch::default();
            chunk.for_each(|joint| patch.balance(meter, joint, &own.imbalances));
            patch.changes
        };
        in_rounds(self, [meter.cells.patch_count(), 256], compute, |own, _, changes| {
            changes.iter().for_each(|(place, change)| add(&mut own.faces[*place], 1.0, change));
        });
    }
}

/// The cells around a joint as a network, whose links are the faces there.
#[derive(Default)]
struct Patch {
    /// A face, the place of the number that its flow changes, and those of its cells in the patch.
    /// The ground comes after them.
    links: Vec<(usize, usize, [usize; 2])>,
    conductances: Vec<f64>,
    potentials: Vec<Lanes>,
    /// Of the faces' numbers, for all patches so far.
    changes: Vec<(usize, Lanes)>,
}

impl Patch {
    /// Finds the cheapest flows that take each cell's imbalance away.
    fn balance(&mut self, meter: &Meter, index: usize, imbalances: &[Lanes]) {
        let Meter { reference, cells, ease, .. } = meter;
        let (patch, joints) = (cells.patch(index), &reference.outline.joints);
        let (n, width) = (patch.len(), joints.len() as u32);
        self.links.clear();
        self.potentials.clear();
        self.conductances.clear();
        self.conductances.resize(n * (n + 1), 0.0);
        for (own, &place) in patch.iter().enumerate() {
            let position = (place / width) as usize;
            self.potentials.push(imbalances[place as usize]);
            for &(face, on_face) in &joints[(place % width) as usize].faces {
                let (number, sign) = cells.face(position, face);
                let beyond = cells.sides[number][1];
                if sign > 0.0 && beyond != CLOSED {
                    let first = split(beyond).0 * joints.len();
                    let other = match beyond {
                        OPEN => n,
                        _ => patch.partition_point(|&place| (place as usize) < first),
                    };
                    let turned = reference.outline.turns[cells.turn(position, face)][on_face];
                    let changed = number * reference.face + usize::from(turned);
                    self.conductances[own * (n + 1) + other] += ease[number];
                    self.links.push((number, changed, [own, other]));
                }
            }
        }
        self.potentials.push(ZERO);
        self.eliminate(n);
        for &(number, changed, [from, to]) in &self.links {
            let mut drop = self.potentials[from];
            add(&mut drop, -1.0, &self.potentials[to]);
            self.changes.push((changed, scaled(&drop, ease[number])));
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
