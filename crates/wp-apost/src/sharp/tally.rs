use wp_time::System;

use super::decay::{Decay, RATES};
use crate::Result;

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
    pub fn new(system: &mut dyn System) -> Result<Self> {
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

    /// Takes a step of length `k` whose residual has this `integral` and this `slip`.
    pub fn add_step(&mut self, k: f64, integral: f64, slip: f64) {
        self.residual = integral;
        self.total += integral;
        self.current = self.total;
        for (faded, decay) in self.faded.iter_mut().zip(self.decays).filter(|it| it.1.rate > 0.0) {
            self.current = self.current.min(decay.factor * (*faded + integral));
            *faded = *faded * (-decay.rate * k).exp() + integral;
        }
        self.largest = self.largest.max(self.current);
        self.drift += k * (self.current + slip);
    }

    pub fn each_sum(&mut self, each: &mut dyn FnMut(&str, &mut [f64])) {
        for (name, sum) in [
            ("sharp.total", &mut self.total),
            ("sharp.current", &mut self.current),
            ("sharp.largest", &mut self.largest),
            ("sharp.drift", &mut self.drift),
            ("sharp.residual", &mut self.residual),
        ] {
            each(name, std::slice::from_mut(sum));
        }
        // The rates go with the sums that fade at them.
        let mut decays = self.decays.map(|decay| [decay.rate, decay.factor]);
        each("sharp.decays", decays.as_flattened_mut());
        self.decays = decays.map(|[rate, factor]| Decay { rate, factor });
        each("sharp.faded", &mut self.faded);
    }
}
