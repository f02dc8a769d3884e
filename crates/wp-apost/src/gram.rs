//! On a step, a residual is a few fixed pairs of a displacement and a velocity times polynomials in
//! time, plus the load's departure from a straight line. Its norm follows from their [`Gram`].

/// The most pairs in one residual.
pub(crate) const MAX_PAIRS: usize = 4;

/// Inner products among some pairs, and with the load's vectors.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gram {
    pub pairs: usize,
    /// The power of two that the pairs were multiplied by, to keep their squares in range.
    pub scale: f64,
    /// In the energy.
    pub energy: [[f64; MAX_PAIRS]; MAX_PAIRS],
    /// How far rounding may have lowered each diagonal entry of `energy`.
    pub slack: [f64; MAX_PAIRS],
    /// uᵀMu of each displacement.
    pub drift: [f64; MAX_PAIRS],
    /// √(xᵀCx) of each pair that is (0, Bx), never scaled. The trajectory fills it in.
    pub absorbed: [f64; MAX_PAIRS],
    /// bᵀv, for each load vector b and each velocity.
    pub loads: Vec<[f64; MAX_PAIRS]>,
}

impl Gram {
    pub fn reset(&mut self, pairs: usize, loads: usize) {
        (self.pairs, self.energy) = (pairs, Default::default());
        self.scale = 1.0;
        (self.slack, self.drift, self.absorbed) = Default::default();
        self.loads.clear();
        self.loads.resize(loads, Default::default());
    }

    /// Undoes the scaling, beside a load so much larger that what underflows does not count.
    pub fn unscale(&mut self) {
        let scale = std::mem::replace(&mut self.scale, 1.0);
        let squares = self.energy.as_flattened_mut().iter_mut().chain(&mut self.slack);
        squares.chain(&mut self.drift).for_each(|square| *square = *square / scale / scale);
        self.loads.as_flattened_mut().iter_mut().for_each(|product| *product /= scale);
    }

    pub fn norm_squared(&self, pair: usize) -> f64 {
        not_negative(self.energy[pair][pair] + self.slack[pair])
    }

    /// The squared norm of the pairs' sum with these weights.
    pub fn quadratic(&self, weights: [f64; MAX_PAIRS]) -> f64 {
        let row = |p: usize| (0..self.pairs).map(|q| self.energy[p][q] * weights[q]).sum::<f64>();
        let slack = |p: usize| self.pairs as f64 * self.slack[p] * weights[p];
        (0..self.pairs).map(|p| weights[p] * (row(p) + slack(p))).sum()
    }

    /// The share of the norm that is slack, roughly.
    pub fn doubt(&self) -> f64 {
        let total: f64 = (0..self.pairs).map(|pair| self.norm_squared(pair)).sum();
        if total > 0.0 {
            (self.slack[..self.pairs].iter().sum::<f64>() / total).min(1.0)
        } else {
            0.0
        }
    }
}

/// Like `max(0.0)`, but NaN stays NaN: it must not turn into a small bound.
pub(crate) fn not_negative(value: f64) -> f64 {
    if value < 0.0 { 0.0 } else { value }
}
