use wp_time::System;

use super::decay::{Decay, RATES};
use super::split::Split;
use crate::Result;

/// The running sums of the sharp bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SharpTally {
    decays: [Decay; RATES],
    /// The initial error plus each step's growth: its residual's integral, less what damping
    /// absorbs. Each step starts the estimate anew from this sum, so a split needs no other.
    total: f64,
    /// The initial error plus the whole integrals, fading at each rate.
    faded: [f64; RATES],
    /// Bounds the error on the newest step.
    pub current: f64,
    /// Bounds the error on all steps.
    pub largest: f64,
    /// Bounds ‖u − Û‖ in M, where K is singular.
    pub drift: f64,
    /// What the newest step has added.
    pub residual: f64,
    /// The sum of the whole integrals, before and after the newest step.
    pub gross: [f64; 2],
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
            gross: [0.0; 2],
        })
    }

    pub fn fastest_decay(&self) -> f64 {
        self.decays[0].rate
    }

    /// Takes the error at t = 0 in the energy norm.
    pub fn start(&mut self, error: f64) {
        (self.total, self.faded) = (error, [error; RATES]);
        (self.current, self.largest, self.residual) = (error, error, error);
        self.gross[1] += error;
    }

    /// Takes a step of length `k` whose residual has this `integral`, `split` and `slip`, with an
    /// allowance for its `rounding`. Returns how much of the integral counts in the least bound.
    pub fn add_step(
        &mut self,
        k: f64,
        (integral, split): (f64, Option<Split>),
        slip: f64,
        rounding: f64,
    ) -> f64 {
        let growth = split.map_or(integral, |split| split.growth(self.total, integral));
        self.total += growth + rounding;
        self.current = self.total;
        let added = integral + rounding;
        self.gross = [self.gross[1], self.gross[1] + added];
        for (faded, decay) in self.faded.iter_mut().zip(self.decays).filter(|it| it.1.rate > 0.0) {
            self.current = self.current.min(decay.factor * (*faded + added));
            *faded = *faded * (-decay.rate * k).exp() + added;
        }
        self.largest = self.largest.max(self.current);
        self.drift += k * (self.current + slip);
        let counted = if self.current < self.total { integral } else { growth };
        self.residual = counted + rounding;
        counted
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
