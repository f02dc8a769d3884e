//! Inner products on one cell: exact where its coefficients are constant, else by the rule.

use super::Meter;
use super::lanes::{Buffer, Gram, Lanes, scaled};
use super::local::across_axes;
use super::media::AtPoints;

pub(super) struct Norms<'a> {
    meter: &'a Meter,
    image: Buffer,
}

impl<'a> Norms<'a> {
    pub fn new(meter: &'a Meter) -> Self {
        let reference = &meter.reference;
        let len = reference.dimension * reference.vector.max(reference.rule.weights().len());
        Self { meter, image: Buffer::zeros(len) }
    }

    /// Adds ∫ |τ|²/s, for a flux in modes.
    pub fn add_flux(&mut self, position: usize, flux: &[Lanes], gram: &mut Gram) {
        let Meter { media, kernels, .. } = self.meter;
        across_axes(*kernels, media.compliance(position), flux, &mut self.image[..flux.len()]);
        kernels.add_gram(flux, &self.image, gram);
    }

    /// The same for a flux at the points, which it overwrites.
    pub fn add_flux_at(&mut self, position: usize, flux: &mut [Lanes], gram: &mut Gram) {
        let (weights, points) =
            (self.meter.reference.rule.weights(), self.meter.media.points(position));
        for axis in flux.chunks_mut(weights.len()) {
            for (at, value) in axis.iter_mut().enumerate() {
                *value =
                    scaled(value, (weights[at] / points.map_or(1.0, |it| it.stiffness[at])).sqrt());
            }
        }
        self.add_flux(position, flux, gram);
    }

    /// Adds the mean of a function's square times `weight`, from its values at the points.
    pub fn add_scalar_at(
        &self,
        values: &mut [Lanes],
        weight: impl Fn(usize) -> f64,
        gram: &mut Gram,
    ) {
        for (at, value) in values.iter_mut().enumerate() {
            *value = scaled(value, (self.meter.reference.rule.weights()[at] * weight(at)).sqrt());
        }
        self.meter.kernels.add_gram(values, values, gram);
    }

    /// Writes a flux at the points, times s over the cell's mean s if that is given.
    pub fn evaluate(&self, flux: &[Lanes], with_s: Option<&AtPoints>, out: &mut [Lanes]) {
        let reference = &self.meter.reference;
        let axes =
            flux.chunks(reference.vector).zip(out.chunks_mut(reference.rule.weights().len()));
        for (modes, values) in axes {
            reference.vector_values.write(self.meter.kernels, 1.0, modes, values);
            for (value, &s) in values.iter_mut().zip(with_s.iter().flat_map(|it| &it.stiffness)) {
                *value = scaled(value, s);
            }
        }
    }
}
