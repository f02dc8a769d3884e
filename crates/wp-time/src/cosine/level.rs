//! What a run keeps of each time level.

use crate::energy::energy_norm;
use crate::memory::zeros;
use crate::sample::Sample;

/// UᵀKU and VᵀMV come first among a level's sums.
pub(super) const ENERGIES: usize = 2;

/// One time level tⁿ. Vectors that a run has no use for are empty.
#[derive(Clone, Debug, Default)]
pub struct Level {
    /// aⁿ = M⁻¹(bⁿ − KUⁿ − CVⁿ)
    pub acceleration: Vec<f64>,
    /// Maⁿ, unless the step is explicit.
    pub inertia: Vec<f64>,
    /// Kaⁿ, if q > 0.
    pub stiffness: Vec<f64>,
    /// bⁿ
    pub load: Sample,
    /// The [`ENERGIES`], then the hook's sums. One reduction serves them all.
    pub(super) sums: Vec<f64>,
}

impl Level {
    /// √(UᵀKU + VᵀMV)
    #[inline]
    pub fn energy_norm(&self) -> f64 {
        energy_norm(self.sums[0], self.sums[1])
    }

    /// VᵀMV
    #[inline]
    pub fn kinetic(&self) -> f64 {
        self.sums[1]
    }

    /// What the hook has summed.
    #[inline]
    pub fn hook_sums(&self) -> &[f64] {
        &self.sums[ENERGIES..]
    }

    pub(super) fn zeroed_like(&self) -> Self {
        let mut load = self.load.clone();
        load.combine(&[]);
        Self {
            acceleration: zeros(self.acceleration.len()),
            inertia: zeros(self.inertia.len()),
            stiffness: zeros(self.stiffness.len()),
            load,
            sums: vec![0.0; self.sums.len()],
        }
    }
}

/// The parts of the next level that do not depend on its acceleration. Keeping those, not the
/// newest level's own values, lets an explicit step update them in place.
#[derive(Debug)]
pub(super) struct Prediction {
    pub displacement: Vec<f64>,
    pub velocity: Vec<f64>,
    /// M times `velocity`, unless the step is explicit.
    pub momentum: Vec<f64>,
}
