//! The flux that the curves ask for on one simplex.

use super::Simplices;
use crate::flux::Meter;
use crate::flux::lanes::{Lanes, ZERO, add, scaled};
use crate::flux::local::Local;

impl Simplices {
    /// Writes the stress, and the divergence that the flux should have. The work space gets the
    /// moments that the stress's part of the element's degree lacks, if no flux crosses the faces.
    pub(super) fn find_lacking(&self, local: &mut Local<'_>) {
        let Meter { reference, kernels, .. } = local.meter;
        local.write_strain();
        local.stress.copy_from_slice(&local.strain);
        find_divergence(local);
        let (on_faces, inside) = local.work.split_at_mut(self.corners() * reference.face);
        on_faces.fill(ZERO);
        inside.copy_from_slice(&local.divergence[1..]);
        for (moments, axis) in self.moments.iter().zip(local.stress.chunks(reference.vector)) {
            kernels.multiply_add(-1.0, &moments.entries, &axis[..reference.low], &mut local.work);
        }
    }

    /// The cell's part of the model's own equation, against each corner's hat function. These
    /// cancel around a free vertex.
    pub(super) fn write_imbalances(&self, local: &Local<'_>, out: &mut [Lanes]) {
        let Meter { reference, media, kernels, .. } = local.meter;
        out.iter_mut().zip(local.load.iter()).for_each(|(out, load)| *out = scaled(load, -1.0));
        if let Some(special) = media.special(local.position) {
            let vectors = [&local.displacement, &local.inertia, &local.velocity];
            for (hats, vector) in special.digest.iter().zip(vectors) {
                kernels.multiply_add(1.0, &hats.entries, vector, out);
            }
            return;
        }
        let masses = &self.hat_masses.entries;
        kernels.multiply_add(media.mass(local.position), masses, &local.inertia, out);
        for (axis, modes) in local.stress.chunks(reference.vector).enumerate() {
            add(&mut out[axis + 1], 1.0, &modes[0]);
            add(&mut out[0], -1.0, &modes[0]);
        }
    }

    /// Writes Σ less the stress, for these moments on all faces, and corrects the mean of ∇·Σ.
    pub(super) fn write_defect(&self, local: &mut Local<'_>, fluxes: &[Lanes], out: &mut [Lanes]) {
        let Meter { reference, cells, kernels, .. } = local.meter;
        let mut outflow = ZERO;
        for (face, lacking) in
            local.work.chunks_mut(reference.face).take(self.corners()).enumerate()
        {
            let (number, sign) = cells.face(local.position, face);
            let moments = &fluxes[number * reference.face..][..reference.face];
            lacking.iter_mut().zip(moments).for_each(|(sum, moment)| add(sum, sign, moment));
            add(&mut outflow, sign, &moments[0]);
        }
        kernels.multiply(1.0, &self.lifting.entries, &local.work, out);
        for (out, stress) in
            out.chunks_mut(reference.vector).zip(local.stress.chunks(reference.vector))
        {
            let high = out.iter_mut().zip(stress).skip(reference.low);
            high.for_each(|(out, stress)| add(out, -1.0, stress));
        }
        local.divergence[0] = outflow;
    }
}

/// Where s varies, this also projects the stress.
fn find_divergence(local: &mut Local<'_>) {
    let (Meter { reference, media, .. }, kernels) = (local.meter, local.meter.kernels);
    let (mass, values) = (media.mass(local.position), &reference.shapes.values);
    if let Some(points) = media.points(local.position) {
        let ([force, damping], modes) =
            (&mut local.at_points, &mut local.modes[..reference.scalar]);
        for (nodal, at_points) in [(&local.inertia, &mut *force), (&local.velocity, damping)] {
            values.write(kernels, 1.0, nodal, modes);
            reference.scalar_values.write(kernels, 1.0, modes, at_points);
        }
        for (at, force) in force.iter_mut().enumerate() {
            add(force, points.rate[at], &damping[at]);
            *force = scaled(force, points.mass[at]);
        }
        reference.scalar_modes.write(kernels, mass, force, &mut local.divergence);
        for axis in local.stress.chunks_mut(reference.vector) {
            reference.vector_values.write(kernels, 1.0, axis, force);
            force.iter_mut().zip(&points.stiffness).for_each(|(it, &s)| *it = scaled(it, s));
            reference.scalar_modes.write(kernels, 1.0, force, axis);
        }
    } else {
        values.write(kernels, mass, &local.inertia, &mut local.divergence);
    }
    for (divergence, load) in local.divergence.iter_mut().zip(&local.load[reference.loads..]) {
        add(divergence, -1.0, load);
    }
}
