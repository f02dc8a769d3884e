//! Chooses the flux at each node of each face, so that ∇·Σ is mz + cV̂ − f at every node of a cell.
//!
//! Inside a cell, the model's own equation says that the stress has that divergence. On the rim it
//! says what must leave the cell. That settles the flux at a node inside a face. At a joint the
//! faces start from a mean of the two sides' own fluxes, and the network adds what is lacking.

use std::ops::Range;

use rayon::prelude::*;

use super::Tensors;
use super::local::outwards;
use crate::chunks::in_rounds;
use crate::flux::lanes::{Buffer, Lanes, add, scaled};
use crate::flux::local::Local;
use crate::flux::network::{Fluxes, share};
use crate::flux::{Meter, Window};

impl Tensors {
    pub(super) fn average(&self, meter: &Meter, window: &Window<'_>, fluxes: &mut Fluxes) {
        let Meter { reference, cells, .. } = meter;
        let (joints, wide) = (reference.outline.joints.len(), reference.face);
        let width = joints + self.rims.len() * wide;
        let compute = |_: &Fluxes, chunk: Range<usize>| {
            let (mut local, mut found) =
                (Local::new(meter, window), Buffer::zeros(chunk.len() * width));
            for (position, found) in chunk.zip(found.chunks_mut(width)) {
                local.visit(position);
                self.find_stress(&mut local);
                self.write_wishes(&mut local, found);
            }
            found
        };
        in_rounds(fluxes, meter.in_chunks(), compute, |own, chunk, found| {
            for (position, found) in chunk.zip(found.chunks(width)) {
                let (imbalances, wishes) = found.split_at(joints);
                own.imbalances[position * joints..][..joints].copy_from_slice(imbalances);
                for (face, wishes) in wishes.chunks(wide).enumerate() {
                    let ((number, sign), share) =
                        (cells.face(position, face), share(meter, position, face));
                    let turned = &reference.outline.turns[cells.turn(position, face)];
                    for (wish, &at) in wishes.iter().zip(turned) {
                        let sum = &mut own.faces[number * wide + usize::from(at)];
                        // A face's first cell comes first.
                        if sign > 0.0 { *sum = scaled(wish, share) } else { add(sum, -share, wish) }
                    }
                }
            }
        });
    }

    /// Writes what must leave through all faces of each joint, and then the outflow that the cell
    /// would like at each node of each face.
    fn write_wishes(&self, local: &mut Local<'_>, out: &mut [Lanes]) {
        let (Meter { reference, media, .. }, joints) =
            (local.meter, &local.meter.reference.outline.joints);
        let (special, mass) = (media.special(local.position), media.mass(local.position));
        let [stress, divergence, _] = self.split(&mut local.work);
        let lacking = |node: usize| {
            let mass = special.map_or(mass, |it| it.digest[1].entries[node]);
            let mut sum = scaled(&local.inertia[node], mass);
            if let Some(special) = special {
                add(&mut sum, special.digest[2].entries[node], &local.velocity[node]);
            }
            add(&mut sum, -1.0, &local.load[node]);
            add(&mut sum, -1.0, &divergence[node]);
            scaled(&sum, self.end_weight)
        };
        let own = |face: usize, node: usize| {
            scaled(&stress[face / 2 * reference.nodes + node], outwards(face))
        };
        let (imbalances, wishes) = out.split_at_mut(joints.len());
        for (face, wishes) in wishes.chunks_mut(reference.face).enumerate() {
            for (wish, &[node, _]) in wishes.iter_mut().zip(&self.rims[face]) {
                *wish = lacking(node);
                add(wish, 1.0, &own(face, node));
            }
        }
        for (imbalance, joint) in imbalances.iter_mut().zip(joints) {
            *imbalance = lacking(joint.node);
            for &(face, at) in &joint.faces {
                let wish = &mut wishes[face * reference.face + at];
                *wish = own(face, joint.node);
                add(imbalance, 1.0, wish);
            }
        }
    }
}

/// Takes what the faces carry so far from each joint's imbalance.
pub(super) fn subtract_outflows(meter: &Meter, fluxes: &mut Fluxes) {
    let (Meter { reference, cells, .. }, outline) = (meter, &meter.reference.outline);
    let of_cells = fluxes.imbalances.par_chunks_mut(outline.joints.len()).enumerate();
    of_cells.with_min_len(meter.in_chunks()[1]).for_each(|(position, imbalances)| {
        for (imbalance, joint) in imbalances.iter_mut().zip(&outline.joints) {
            for &(face, at) in &joint.faces {
                let (number, sign) = cells.face(position, face);
                let at = usize::from(outline.turns[cells.turn(position, face)][at]);
                add(imbalance, -sign, &fluxes.faces[number * reference.face + at]);
            }
        }
    });
}
