//! The curves on one cell, and the flux that they ask for there.

use super::cells::Sorting;
use super::lanes::{Buffer, Kernels, Lanes, ZERO, add, scaled};
use super::media::unpacked;
use super::{Meter, Window};
use crate::discretisation::Discretisation;

/// Writes a cell's entries of a vector on the unknowns, in the order of its sorted nodes.
pub(super) fn gather(
    (discretisation, sorting): (&Discretisation, &Sorting),
    position: usize,
    (vector, unit): (&[Lanes], f64),
    local: &mut [Lanes],
) {
    let nodes = discretisation.space.nodes_at(position);
    for (value, &node) in local.iter_mut().zip(sorting.nodes(position)) {
        let unknown = discretisation.dofs.unknown(nodes[usize::from(node)] as usize);
        *value = unknown.map_or(ZERO, |unknown| scaled(&vector[unknown], unit));
    }
}

/// Applies a symmetric matrix across the axes of a flux or a gradient.
pub(super) fn across_axes(kernels: Kernels, pairs: &[f64], x: &[Lanes], out: &mut [Lanes]) {
    let dimension = if pairs.len() == 3 { 2 } else { 3 };
    for (row, out) in unpacked(pairs).iter().zip(out.chunks_exact_mut(x.len() / dimension)) {
        kernels.combine(&row[..dimension], x.as_flattened(), out.as_flattened_mut());
    }
}

pub(super) struct Local<'a> {
    pub meter: &'a Meter,
    pub window: &'a Window<'a>,
    pub position: usize,
    /// At the nodes.
    pub displacement: Buffer,
    pub velocity: Buffer,
    /// M⁻¹(b − CV̂ − KÛ), with Rayleigh's damping left out of C.
    pub inertia: Buffer,
    /// ∇Û times the cell's mean s.
    pub strain: Buffer,
    /// The projection of s∇Û.
    pub stress: Buffer,
    /// The model's load against the hat functions, and then ∫ f times each mode.
    pub load: Buffer,
    /// What the flux's divergence should be, times each mode up to the element's degree.
    pub divergence: Buffer,
    /// The moments that the stress's part of that degree lacks, if no flux crosses the faces.
    pub lacking: Buffer,
    pub modes: Buffer,
    pub at_points: [Buffer; 2],
}

impl<'a> Local<'a> {
    pub fn new(meter: &'a Meter, window: &'a Window<'a>) -> Self {
        let reference = &meter.reference;
        let (nodes, flux) =
            (|| Buffer::zeros(reference.nodes), reference.dimension * reference.vector);
        Self {
            meter,
            window,
            position: 0,
            displacement: nodes(),
            velocity: nodes(),
            inertia: nodes(),
            strain: Buffer::zeros(flux),
            stress: Buffer::zeros(flux),
            load: Buffer::zeros(reference.corners() + reference.scalar),
            divergence: Buffer::zeros(reference.low),
            lacking: Buffer::zeros(reference.all_moments()),
            modes: Buffer::zeros(flux.max(reference.scalar)),
            at_points: [(); 2].map(|()| Buffer::zeros(reference.rule.points().len())),
        }
    }

    pub fn gather(&mut self, position: usize) {
        let Window { displacement, velocity, acceleration, unit, .. } = *self.window;
        let cells = (&*self.meter.discretisation, &self.meter.cells.sorting);
        self.position = position;
        gather(cells, position, (displacement, unit), &mut self.displacement);
        gather(cells, position, (velocity, unit), &mut self.velocity);
        gather(cells, position, (acceleration, unit), &mut self.inertia);
        if self.meter.mass_damping > 0.0 {
            for (inertia, velocity) in self.inertia.iter_mut().zip(self.velocity.iter()) {
                add(inertia, self.meter.mass_damping, velocity);
            }
        }
    }

    pub fn visit(&mut self, position: usize) {
        let Meter { reference, media, sources, kernels, .. } = self.meter;
        self.gather(position);
        self.load.fill(ZERO);
        for (shape, numbers) in sources.on_cell(position) {
            let signal = [scaled(&self.window.signals[shape], self.window.unit)];
            kernels.multiply_add(1.0, numbers, &signal, &mut self.load);
        }
        let slopes = &mut self.modes[..self.strain.len()];
        kernels.multiply(1.0, &reference.shapes.slopes.entries, &self.displacement, slopes);
        across_axes(*kernels, media.stiffness(position), slopes, &mut self.strain);
        self.stress.copy_from_slice(&self.strain);
        self.find_divergence();
        let (on_faces, inside) = self.lacking.split_at_mut(reference.face_moments());
        on_faces.fill(ZERO);
        inside.copy_from_slice(&self.divergence[1..]);
        for (moments, axis) in reference.moments.iter().zip(self.stress.chunks(reference.vector)) {
            kernels.multiply_add(-1.0, &moments.entries, &axis[..reference.low], &mut self.lacking);
        }
    }

    /// Where s varies, this also projects the stress.
    fn find_divergence(&mut self) {
        let Meter { reference, media, kernels, .. } = self.meter;
        let (mass, values) = (media.mass(self.position), &reference.shapes.values.entries);
        if let Some(points) = media.points(self.position) {
            let ([force, damping], modes) =
                (&mut self.at_points, &mut self.modes[..reference.scalar]);
            for (nodal, at_points) in [(&self.inertia, &mut *force), (&self.velocity, damping)] {
                kernels.multiply(1.0, values, nodal, modes);
                kernels.multiply(1.0, &reference.scalar_values.entries, modes, at_points);
            }
            for (at, force) in force.iter_mut().enumerate() {
                add(force, points.rate[at], &damping[at]);
                *force = scaled(force, points.mass[at]);
            }
            kernels.multiply(mass, &reference.scalar_modes.entries, force, &mut self.divergence);
            for axis in self.stress.chunks_mut(reference.vector) {
                kernels.multiply(1.0, &reference.vector_values.entries, axis, force);
                force.iter_mut().zip(&points.stiffness).for_each(|(it, &s)| *it = scaled(it, s));
                kernels.multiply(1.0, &reference.scalar_modes.entries, force, axis);
            }
        } else {
            kernels.multiply(mass, values, &self.inertia, &mut self.divergence);
        }
        for (divergence, load) in self.divergence.iter_mut().zip(&self.load[reference.corners()..])
        {
            add(divergence, -1.0, load);
        }
    }

    /// The cell's part of the model's own equation, against each corner's hat function. These
    /// cancel around a free vertex.
    pub fn write_imbalances(&self, out: &mut [Lanes]) {
        let Meter { reference, media, kernels, .. } = self.meter;
        out.iter_mut().zip(self.load.iter()).for_each(|(out, load)| *out = scaled(load, -1.0));
        if let Some(special) = media.special(self.position) {
            let vectors = [&self.displacement, &self.inertia, &self.velocity];
            for (hats, vector) in special.hats.iter().zip(vectors) {
                kernels.multiply_add(1.0, &hats.entries, vector, out);
            }
            return;
        }
        let masses = &reference.hat_masses.entries;
        kernels.multiply_add(media.mass(self.position), masses, &self.inertia, out);
        for (axis, modes) in self.stress.chunks(reference.vector).enumerate() {
            add(&mut out[axis + 1], 1.0, &modes[0]);
            add(&mut out[0], -1.0, &modes[0]);
        }
    }

    /// Writes Σ less the stress, for these moments on all faces. Returns ∫ ∇·Σ.
    pub fn write_defect(&mut self, fluxes: &[Lanes], out: &mut [Lanes]) -> Lanes {
        let Meter { reference, cells, kernels, .. } = self.meter;
        let mut outflow = ZERO;
        for (face, lacking) in
            self.lacking.chunks_mut(reference.face).take(reference.corners()).enumerate()
        {
            let (number, sign) = cells.face(self.position, face);
            let moments = &fluxes[number * reference.face..][..reference.face];
            lacking.iter_mut().zip(moments).for_each(|(sum, moment)| add(sum, sign, moment));
            add(&mut outflow, sign, &moments[0]);
        }
        kernels.multiply(1.0, &reference.lifting.entries, &self.lacking, out);
        for (out, stress) in
            out.chunks_mut(reference.vector).zip(self.stress.chunks(reference.vector))
        {
            let high = out.iter_mut().zip(stress).skip(reference.low);
            high.for_each(|(out, stress)| add(out, -1.0, stress));
        }
        outflow
    }
}
