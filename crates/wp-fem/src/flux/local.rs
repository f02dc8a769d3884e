//! The curves and the load on one cell.

use super::lanes::{Buffer, Kernels, Lanes, ZERO, add, scaled};
use super::media::unpacked;
use super::sorting::Sorting;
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
    /// The polynomial that stands for s∇Û.
    pub stress: Buffer,
    /// The model's load, and then ∫ f times each mode.
    pub load: Buffer,
    /// ∫ ∇·Σ times each mode.
    pub divergence: Buffer,
    /// The method's own.
    pub work: Buffer,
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
            load: Buffer::zeros(reference.loads + reference.scalar),
            divergence: Buffer::zeros(reference.low),
            work: Buffer::zeros(reference.method.work()),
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
        let Meter { sources, kernels, .. } = self.meter;
        self.gather(position);
        self.load.fill(ZERO);
        for (shape, numbers) in sources.on_cell(position) {
            let signal = [scaled(&self.window.signals[shape], self.window.unit)];
            kernels.multiply_add(1.0, numbers, &signal, &mut self.load);
        }
    }

    pub fn write_strain(&mut self) {
        let Meter { reference, media, kernels, .. } = self.meter;
        let slopes = &mut self.modes[..self.strain.len()];
        reference.shapes.slopes.write(*kernels, 1.0, &self.displacement, slopes);
        across_axes(*kernels, media.stiffness(self.position), slopes, &mut self.strain);
    }
}
