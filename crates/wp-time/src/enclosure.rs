//! What is proven of a function of time on an interval.

/// Enough for fits of degree 7.
const TERMS: usize = 8;

/// Proven bounds on a function g on an interval of time, as interval arithmetic gives them.
///
/// Any bound may be infinite. See [`Signal::enclosed`](crate::Signal::enclosed).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Enclosure {
    range: [f64; 2],
    rounding: f64,
    terms: [f64; TERMS],
}

impl Enclosure {
    /// g and its computed values lie in `range`, and differ by at most `rounding`.
    pub fn new(range: [f64; 2], rounding: f64) -> Self {
        let range = if range[0] <= range[1] { range } else { [f64::NEG_INFINITY, f64::INFINITY] };
        let rounding = or_infinite(rounding).min((range[1] - range[0]).next_up());
        Self { range, rounding, terms: [f64::INFINITY; TERMS] }
    }

    /// Adds bounds on |g⁽ᵏ⁾| rᵏ/k! for k = 1, 2, …, where r is half the interval's length. A finite
    /// one says that g⁽ᵏ⁻¹⁾ is Lipschitz continuous. The error bounds use the first seven.
    #[must_use]
    pub fn with_taylor_terms(mut self, terms: impl IntoIterator<Item = f64>) -> Self {
        self.terms.iter_mut().zip(terms).for_each(|(own, term)| *own = or_infinite(term));
        self
    }

    /// The bounds on |g⁽ᵏ⁾| rᵏ/k!, for k = 1, 2, …
    pub fn taylor_terms(&self) -> impl Iterator<Item = f64> {
        self.terms.into_iter()
    }

    /// The lowest and the highest value.
    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    /// The largest |g|.
    pub fn magnitude(&self) -> f64 {
        self.range[0].abs().max(self.range[1].abs())
    }

    /// Whether the derivative of this `order` is bounded. Order 0 is g itself.
    pub fn has_derivative(&self, order: usize) -> bool {
        match order.checked_sub(1) {
            None => self.magnitude().is_finite(),
            Some(index) => self.terms.get(index).is_some_and(|term| term.is_finite()),
        }
    }

    /// How close some polynomial of this `degree` comes to g, on any part that is `share` of the
    /// interval.
    pub fn distance_from_polynomials(&self, degree: usize, share: f64) -> f64 {
        let mut least = or_infinite((self.range[1] - self.range[0]) / 2.0);
        // Interpolation at k Chebyshev points leaves 2 (share/2)ᵏ of the kth term.
        let mut factor = 2.0;
        for term in self.terms.iter().take(degree + 1) {
            factor *= share / 2.0;
            if term * factor < least {
                least = term * factor;
            }
        }
        least * (1.0 + 32.0 * f64::EPSILON)
    }

    /// How far a computed value can be from g, if its time is off by `shift` of the interval.
    pub fn sampling_error(&self, shift: f64) -> f64 {
        (self.rounding + 2.0 * shift * self.terms[0]).min(self.range[1] - self.range[0])
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        if factor == 1.0 {
            return self;
        }
        let [a, b] = self.range.map(|end| end * factor);
        let size = factor.abs() * (1.0 + 4.0 * f64::EPSILON);
        let rounding = size * (self.rounding + f64::EPSILON * self.magnitude());
        let range = if factor < 0.0 { [b, a] } else { [a, b] };
        Self::new([range[0].next_down(), range[1].next_up()], rounding)
            .with_taylor_terms(self.terms.map(|term| size * term))
    }

    /// Of (1 − 2s²) exp(−s²) with s = `rate` · (t − `delay`). Its kth derivative by s is
    /// ±½ Hₖ₊₂(s) exp(−s²), with Hermite's polynomials.
    pub(crate) fn of_ricker(rate: f64, delay: f64, from: f64, to: f64) -> Self {
        const MARGIN: f64 = 1e-12;
        let (rate, [early, late]) = (rate.abs(), [from - delay, to - delay]);
        let near = rate * early.max(-late).max(0.0) * (1.0 - MARGIN);
        let far = rate * early.abs().max(late.abs()) * (1.0 + MARGIN);
        let decay = (-near * near / 2.0).exp().max(f64::MIN_POSITIVE);
        // Hₙ with all signs positive, and Cramér's bound 1.09 √(2ⁿ n!) on |Hₙ| exp(−s²/2).
        let (mut hermite, mut cramer) = ([1.0, 2.0 * far], 1.09 * 2.0_f64.sqrt());
        let mut factor = 0.5 * (1.0 + MARGIN);
        let terms: [f64; TERMS + 1] = std::array::from_fn(|order| {
            let n = (order + 2) as f64;
            hermite = [hermite[1], 2.0 * (far * hermite[1] + (n - 1.0) * hermite[0])];
            cramer *= (2.0 * n).sqrt();
            let term = factor * decay * (hermite[1] * decay).min(cramer);
            factor *= rate * (to - from) / 2.0 / (n - 1.0);
            term.max(f64::MIN_POSITIVE)
        });
        let rounding = 8.0 * f64::EPSILON * (terms[0] * (2.0 + far * far)).min(1.0);
        let size = terms[0].min(1.0) + rounding;
        Self::new([-size, size], rounding).with_taylor_terms(terms.into_iter().skip(1))
    }
}

/// NaN must not pass for a small bound.
fn or_infinite(bound: f64) -> f64 {
    if bound >= 0.0 { bound } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use crate::Signal;

    #[test]
    fn a_wavelet_stays_within_its_enclosure() {
        let signal = Signal::ricker(3.0, 0.5).scaled(-7.0);
        for (start, length) in (0..60).flat_map(|i| [0.3, 0.02].map(|l| (f64::from(i) / 50.0, l))) {
            let enclosure = signal.enclosure(start, start + length).unwrap();
            let mut differences: Vec<f64> =
                (0..=7).map(|i| signal.value(start + length * f64::from(i) / 7.0)).collect();
            assert!(differences.iter().all(|value| value.abs() <= enclosure.magnitude()));
            // A divided difference is a Taylor coefficient somewhere in the interval.
            for order in 1..=7 {
                let divided = |pair: &[f64]| (pair[1] - pair[0]) * 3.5 / order as f64;
                differences = differences.windows(2).map(divided).collect();
                let allowed = enclosure.terms[order - 1] + 200.0 * enclosure.rounding;
                assert!(differences.iter().all(|term| term.abs() <= allowed), "{start} {order}");
            }
        }
    }
}
