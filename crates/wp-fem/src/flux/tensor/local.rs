//! The flux on one spectral cell, from values at its nodes.

use super::Tensors;
use crate::flux::Meter;
use crate::flux::lanes::{Lanes, add, scaled};
use crate::flux::local::{Local, across_axes};
use crate::flux::map::Along;

/// The sign of a flux along its axis that leaves through a face.
pub(super) fn outwards(face: usize) -> f64 {
    [-1.0, 1.0][face % 2]
}

impl Tensors {
    /// The stress at the nodes, axis after axis; a divergence there; and two faces' outflows.
    pub(super) fn split<'a>(&self, work: &'a mut [Lanes]) -> [&'a mut [Lanes]; 3] {
        let (stress, rest) = work.split_at_mut(self.dimension * self.nodes());
        let (divergence, outflows) = rest.split_at_mut(self.nodes());
        [stress, divergence, outflows]
    }

    /// Writes the stress and its divergence to the work space.
    pub(super) fn find_stress(&self, local: &mut Local<'_>) {
        let (Meter { media, kernels, .. }, nodes) = (local.meter, self.nodes());
        let [stress, divergence, _] = self.split(&mut local.work);
        let along = |axis: usize| Along {
            table: &self.derivative,
            inner: (self.degree + 1).pow(axis as u32),
        };
        let slopes = &mut local.modes[..stress.len()];
        for (axis, slopes) in slopes.chunks_mut(nodes).enumerate() {
            along(axis).apply(*kernels, (1.0, false), &local.displacement, slopes);
        }
        across_axes(*kernels, media.stiffness(local.position), slopes, stress);
        for (axis, stress) in stress.chunks_mut(nodes).enumerate() {
            if let Some(special) = media.special(local.position) {
                let shares = &special.digest[0].entries;
                stress.iter_mut().zip(shares).for_each(|(it, &share)| *it = scaled(it, share));
            }
            along(axis).apply(*kernels, (1.0, axis > 0), stress, divergence);
        }
    }

    /// Writes Σ less the stress for these numbers on all faces, and the divergence that Σ then has.
    pub(super) fn write_defect(&self, local: &mut Local<'_>, faces: &[Lanes], out: &mut [Lanes]) {
        let (Meter { reference, cells, kernels, .. }, position) = (local.meter, local.position);
        let [stress, divergence, outflows] = self.split(&mut local.work);
        let (axes, spread) = (stress.chunks(reference.nodes), self.end_weight.recip());
        for (axis, (stress, out)) in axes.zip(out.chunks_mut(reference.vector)).enumerate() {
            for face in [2 * axis, 2 * axis + 1] {
                let (number, sign) = cells.face(position, face);
                let turned = &reference.outline.turns[cells.turn(position, face)];
                for (&[node, place], &at) in self.rims[face].iter().zip(turned) {
                    let mut lacking =
                        scaled(&faces[number * reference.face + usize::from(at)], sign);
                    add(&mut lacking, -outwards(face), &stress[node]);
                    add(&mut divergence[node], spread, &lacking);
                    outflows[place] = lacking;
                }
            }
            self.corrections[axis].write(*kernels, 1.0, outflows, out);
        }
        reference.shapes.values.write(*kernels, 1.0, divergence, &mut local.divergence);
    }

    /// Writes the stress and the strain in modes.
    pub(super) fn write_stress(&self, local: &mut Local<'_>) {
        let Meter { reference, kernels, .. } = local.meter;
        let at_nodes = local.work.chunks(reference.nodes);
        for (modes, at_nodes) in local.stress.chunks_mut(reference.vector).zip(at_nodes) {
            reference.shapes.values.write(*kernels, 1.0, at_nodes, modes);
        }
        local.write_strain();
    }
}
