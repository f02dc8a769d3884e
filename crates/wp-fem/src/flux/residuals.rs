//! What the curves and their flux leave of the equation, cell by cell.

use std::ops::Range;

use wp_mesh::vector::dot;

use super::lanes::{Buffer, Gram, Lanes, add, add_all, at_start, derivative, scaled};
use super::local::{Local, across_axes};
use super::norms::Norms;
use super::{Meter, Start, Window};
use crate::Result;
use crate::field::{Field, Samples};

/// The sums over some cells.
#[derive(Default)]
pub(super) struct Sums {
    pub interior: Gram,
    pub defect: Gram,
    /// The square of the terms that cancel in the residuals.
    pub gross: f64,
    /// The squares of the error at the start, and of the data.
    pub start: [f64; 2],
    /// Each cell's mean square of the residual.
    pub by_cell: Vec<f64>,
}

pub(super) struct Measure<'a> {
    local: Local<'a>,
    norms: Norms<'a>,
    derivative: Gram,
    /// Σ less the stress, in modes.
    defect: Buffer,
    nodal: Buffer,
    /// ∇(V̂ − Û′) times the mean s and the window, in modes.
    slip: Buffer,
    /// Σ − s∇Û at the points, and room for two more such fluxes.
    at_points: [Buffer; 3],
}

impl<'a> Measure<'a> {
    pub fn new(meter: &'a Meter, window: &'a Window<'a>) -> Self {
        let reference = &meter.reference;
        let flux = |len: usize| Buffer::zeros(reference.dimension * len);
        Self {
            local: Local::new(meter, window),
            norms: Norms::new(meter),
            derivative: derivative(),
            defect: flux(reference.vector),
            nodal: Buffer::zeros(reference.nodes),
            slip: flux(reference.vector),
            at_points: [(); 3].map(|()| flux(reference.rule.points().len())),
        }
    }

    pub fn cells(
        &mut self,
        chunk: Range<usize>,
        fluxes: &[Lanes],
        start: Option<&Start<'_>>,
    ) -> Result<Sums> {
        let (meter, mut sums) = (self.local.meter, Sums::default());
        let data = start.map(|start| self.sample(start, chunk.clone())).transpose()?;
        for (place, position) in chunk.enumerate() {
            self.local.visit(position);
            let at_points = data.is_some() || meter.media.points(position).is_some();
            meter.reference.method.write_flux(&mut self.local, fluxes, &mut self.defect, at_points);
            if at_points {
                self.evaluate_defect();
            }
            if let Some(data) = &data {
                self.add_start(data, place, &mut sums.start);
            }
            let mut gram = Gram::default();
            self.add_balance(&mut gram);
            self.add_fluxes(&mut gram, &mut sums.defect);
            add_all(&mut sums.interior, &gram);
            sums.by_cell.push((0..gram.len()).map(|k| gram[k][k] / (2 * k + 1) as f64).sum());
            sums.gross += self.gross();
        }
        Ok(sums)
    }

    fn gross(&self) -> f64 {
        let (media, position) = (&self.local.meter.media, self.local.position);
        let root = media.stiffness(position).iter().map(|it| it.abs()).sum::<f64>().sqrt();
        let [size, steepness] = self.local.meter.reference.method.gross(&self.local.displacement);
        let rate = steepness * (root / media.mass(position).sqrt());
        let steps = 1.0 + self.local.window.length * rate;
        (steps * (root * size)).powi(2)
    }

    fn evaluate_defect(&mut self) {
        let ([defect, stress, _], local) = (&mut self.at_points, &self.local);
        self.slip.copy_from_slice(&self.defect);
        add_all(&mut self.slip, &local.stress);
        self.norms.evaluate(&self.slip, None, defect);
        self.norms.evaluate(&local.strain, local.meter.media.points(local.position), stress);
        defect.iter_mut().zip(stress.iter()).for_each(|(sum, stress)| add(sum, -1.0, stress));
    }

    /// f + ∇·Σ − mV̂′ − cV̂
    fn add_balance(&mut self, gram: &mut Gram) {
        let Local { meter, window, position, velocity, load, divergence, modes, at_points, .. } =
            &mut self.local;
        let Meter { reference, media, kernels, .. } = meter;
        let (root, values) = (media.mass(*position).sqrt(), &reference.shapes.values);
        let given = &mut load[reference.loads..];
        add_all(given, divergence);
        given.iter_mut().for_each(|it| *it = scaled(it, window.length / root));
        kernels.multiply(1.0, velocity.as_flattened(), &self.derivative, &mut self.nodal);
        if meter.mass_damping > 0.0 {
            let rate = meter.mass_damping * window.length;
            self.nodal.iter_mut().zip(velocity.iter()).for_each(|(sum, it)| add(sum, rate, it));
        }
        let Some(points) = media.points(*position) else {
            values.add(*kernels, -root, &self.nodal, given);
            return kernels.add_gram(given, given, gram);
        };
        let ([sum, term], modes) = (at_points, &mut modes[..reference.scalar]);
        reference.scalar_values.write(*kernels, 1.0, given, sum);
        for (nodal, is_damping) in [(&self.nodal, false), (velocity, true)] {
            values.write(*kernels, root, nodal, modes);
            reference.scalar_values.write(*kernels, 1.0, modes, term);
            for (at, sum) in sum.iter_mut().enumerate() {
                let rate = if is_damping { points.rate[at] * window.length } else { 1.0 };
                add(sum, -points.mass[at] * rate, &term[at]);
            }
        }
        self.norms.add_scalar_at(sum, |at| points.mass[at].recip(), gram);
    }

    /// s∇V̂ − Σ′, and Σ − s∇Û
    fn add_fluxes(&mut self, residual: &mut Gram, defect: &mut Gram) {
        let Local { meter, window, position, displacement, velocity, modes, .. } = &mut self.local;
        let (Meter { reference, media, kernels, .. }, position) = (*meter, *position);
        kernels.multiply(-1.0, displacement.as_flattened(), &self.derivative, &mut self.nodal);
        self.nodal
            .iter_mut()
            .zip(velocity.iter())
            .for_each(|(sum, it)| add(sum, window.length, it));
        let slopes = &mut modes[..self.slip.len()];
        reference.shapes.slopes.write(*kernels, 1.0, &self.nodal, slopes);
        across_axes(*kernels, media.stiffness(position), slopes, &mut self.slip);
        if let Some(points) = media.points(position) {
            let [own, slip, _] = &mut self.at_points;
            self.norms.evaluate(&self.slip, Some(points), slip);
            kernels.multiply_add(-1.0, own.as_flattened(), &self.derivative, slip);
            self.norms.add_flux_at(position, slip, residual);
            self.norms.add_flux_at(position, own, defect);
        } else {
            kernels.multiply_add(
                -1.0,
                self.defect.as_flattened(),
                &self.derivative,
                &mut self.slip,
            );
            self.norms.add_flux(position, &self.slip, residual);
            self.norms.add_flux(position, &self.defect, defect);
        }
    }

    /// The initial gradient and velocity at the points of some cells, where they are given.
    fn sample(&self, start: &Start<'_>, chunk: Range<usize>) -> Result<[Option<Vec<f64>>; 4]> {
        let (meter, mut points) = (self.local.meter, Vec::new());
        let (space, at) = (&meter.discretisation.space, meter.reference.rule.points());
        chunk.for_each(|position| meter.cells.sorting.locate(space, position, at, &mut points));
        let sample = |field: Option<&dyn Field>| {
            field.map(|field| Samples::at_points(field, points.clone()).finite()).transpose()
        };
        let [x, y, z] = [0, 1, 2].map(|axis| sample(start.gradient.map(|fields| fields[axis])));
        Ok([x?, y?, z?, sample(start.velocity)?])
    }

    /// The pair (v₀ − V̂, s∇u₀ − Σ) goes in lane 0, and the data in lane 1.
    fn add_start(&mut self, data: &[Option<Vec<f64>>; 4], place: usize, sums: &mut [f64; 2]) {
        let Local { meter, window, position, velocity, modes, at_points, .. } = &mut self.local;
        let (Meter { reference, media, kernels, .. }, position) = (*meter, *position);
        let (count, points, mut gram) =
            (at_points[0].len(), media.points(position), Gram::default());
        let pair = |own: f64, given: f64| {
            std::array::from_fn(|lane| [given - own, given, 0.0][lane.min(2)])
        };
        let ([defect, stress, flux], modes) = (&mut self.at_points, &mut modes[..reference.scalar]);
        let gradients = meter.cells.sorting.gradients(&meter.discretisation.space, position);
        let factor = media.stiffness(position)[0] / dot(gradients[1], gradients[1]);
        for (index, flux) in flux.iter_mut().enumerate() {
            let (axis, at, own) = (index / count, index % count, at_start(&stress[index]));
            let given = match data {
                [Some(x), Some(y), Some(z), _] => {
                    let gradient = [x, y, z].map(|it| window.unit * it[place * count + at]);
                    let slope = dot(gradient, gradients[axis + 1]);
                    factor * slope * points.map_or(1.0, |it| it.stiffness[at])
                }
                _ => own,
            };
            *flux = pair(own + at_start(&defect[index]), given);
        }
        self.norms.add_flux_at(position, flux, &mut gram);
        let root = media.mass(position).sqrt();
        reference.shapes.values.write(*kernels, root, velocity, modes);
        reference.scalar_values.write(*kernels, 1.0, modes, &mut at_points[0]);
        for (at, value) in at_points[0].iter_mut().enumerate() {
            let given = data[3].as_ref().map(|it| root * (window.unit * it[place * count + at]));
            *value = pair(at_start(value), given.unwrap_or(at_start(value)));
        }
        self.norms.add_scalar_at(
            &mut at_points[0],
            |at| points.map_or(1.0, |it| it.mass[at]),
            &mut gram,
        );
        *sums = [sums[0] + gram[0][0], sums[1] + gram[1][1]];
    }
}
