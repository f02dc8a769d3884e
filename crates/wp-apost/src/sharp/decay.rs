//! Where C lies between two Rayleigh dampings, old errors die out and the bound can forget them:
//!
//! ```text
//! error(t) ≤ κ (exp(−δt) error(0) + ∫₀ᵗ exp(−δ(t − s)) |||R(s)||| ds)
//! ```

use wp_time::{Rayleigh, System};

use crate::Result;

/// A faster rate has a larger κ, so several are followed and the least bound is taken.
pub(crate) const RATES: usize = 4;

/// A rate δ with its factor κ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decay {
    pub rate: f64,
    pub factor: f64,
}

impl Decay {
    /// Holds for every system.
    const NONE: Self = Self { rate: 0.0, factor: 1.0 };

    /// Decays that hold for `system`, the fastest first.
    pub fn of(system: &mut dyn System) -> Result<[Self; RATES]> {
        let mut decays = [Self::NONE; RATES];
        if let Some((least, most)) = system.least_damping().zip(system.most_damping())
            && let Some(lowest) = system.smallest_eigenvalue()?.filter(|&lowest| lowest > 0.0)
        {
            let fastest = (least.mass() + least.stiffness() * lowest) / 2.0;
            let rates = (0..200).map(|halvings| fastest * 0.5_f64.powi(halvings));
            let valid = rates.filter_map(|rate| Self::new(most, lowest, rate));
            decays.iter_mut().zip(valid).for_each(|(decay, valid)| *decay = valid);
        }
        Ok(decays)
    }

    /// `lowest` is a lower bound on the eigenvalues of A, and `rayleigh` an upper one on C.
    fn new(rayleigh: Rayleigh, lowest: f64, rate: f64) -> Option<Self> {
        let theta =
            rate * (rayleigh.stiffness() + (rayleigh.mass() - 2.0 * rate).max(0.0) / lowest);
        let ratio = rate / lowest.sqrt();
        let denominator = 1.0 - theta - ratio;
        (denominator > 0.05).then(|| Self { rate, factor: ((1.0 + ratio) / denominator).sqrt() })
    }
}
