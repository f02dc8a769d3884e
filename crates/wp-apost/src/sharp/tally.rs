use wp_time::{Part, System, Visitor};

use super::decay::{Decay, RATES};
use super::residual::MEAN_WEIGHTS;
use crate::Result;
use crate::residual::{Products, not_negative};

/// The running sums of the sharp bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SharpTally {
    decays: [Decay; RATES],
    /// The initial error plus the residual's integral.
    total: f64,
    /// The same, fading at each rate.
    faded: [f64; RATES],
    /// Bounds the error on the newest step.
    pub current: f64,
    /// Bounds the error on all steps.
    pub largest: f64,
    /// Bounds ‖u − Û‖ in M, where K is singular.
    pub drift: f64,
    /// The residual's integral on the newest step.
    pub residual: f64,
}

impl SharpTally {
    pub fn new(system: &mut impl System) -> Result<Self> {
        let decays = Decay::of(system)?;
        Ok(Self {
            decays,
            total: 0.0,
            faded: [0.0; RATES],
            current: 0.0,
            largest: 0.0,
            drift: 0.0,
            residual: 0.0,
        })
    }

    pub fn fastest_decay(&self) -> f64 {
        self.decays[0].rate
    }

    /// Takes the error at t = 0 in the energy norm.
    pub fn start(&mut self, error: f64) {
        (self.total, self.faded) = (error, [error; RATES]);
        (self.current, self.largest, self.residual) = (error, error, error);
    }

    /// Takes a step of length `k` whose residual has these `products` and this `integral`.
    pub fn add_step(&mut self, k: f64, integral: f64, products: &Products) {
        self.residual = integral;
        self.total += integral;
        self.current = self.total;
        for (faded, decay) in self.faded.iter_mut().zip(self.decays).filter(|it| it.1.rate > 0.0) {
            self.current = self.current.min(decay.factor * (*faded + integral));
            *faded = *faded * (-decay.rate * k).exp() + integral;
        }
        self.largest = self.largest.max(self.current);
        let slip = MEAN_WEIGHTS
            .iter()
            .zip(products.drift)
            .map(|(mean, it)| mean * not_negative(it).sqrt() / products.scale);
        self.drift += k * (self.current + slip.sum::<f64>());
    }

    pub fn visit_state(&mut self, visitor: &mut Visitor<'_>) {
        let mut sums = [self.total, self.current, self.largest, self.drift, self.residual];
        visitor(Part::Scalars, "sharp.sums", &mut sums);
        [self.total, self.current, self.largest, self.drift, self.residual] = sums;
        // The rates go with the sums that fade at them.
        let mut decays = self.decays.map(|decay| [decay.rate, decay.factor]);
        visitor(Part::Scalars, "sharp.decays", decays.as_flattened_mut());
        self.decays = decays.map(|[rate, factor]| Decay { rate, factor });
        visitor(Part::Scalars, "sharp.faded", &mut self.faded);
    }
}
