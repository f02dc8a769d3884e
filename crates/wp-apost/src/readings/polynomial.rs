//! Polynomials on [0, 1], and their largest magnitude.

use crate::integrate::FIT;

/// Halving an interval this often finds a smooth maximum to the last digits.
const MAX_HALVINGS: u32 = 26;

/// The coefficients of 1, x, x², …
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Polynomial(pub [f64; FIT]);

/// The largest magnitude that was found, where it lies, and a value that nothing exceeds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extreme {
    pub value: f64,
    pub at: f64,
    pub ceiling: f64,
}

impl Polynomial {
    pub fn constant(value: f64) -> Self {
        let mut constant = Self::default();
        constant.0[0] = value;
        constant
    }

    /// Through `values` at the distinct `nodes`, by Newton's divided differences.
    pub fn through<const N: usize>(nodes: &[f64; N], mut values: [f64; N]) -> Self {
        for order in 1..N {
            for i in (order..N).rev() {
                values[i] = (values[i] - values[i - 1]) / (nodes[i] - nodes[i - order]);
            }
        }
        for order in (0..N - 1).rev() {
            for i in order..N - 1 {
                values[i] -= nodes[order] * values[i + 1];
            }
        }
        let mut through = Self::default();
        through.0[..N].copy_from_slice(&values);
        through
    }

    pub fn value(&self, x: f64) -> f64 {
        self.0.iter().rev().fold(0.0, |sum, term| sum * x + term)
    }

    #[inline]
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += weight * other);
    }

    /// The part between two points, stretched to [0, 1].
    pub fn part(mut self, from: f64, to: f64) -> Self {
        stretch(&mut self.0, from, to);
        self
    }

    /// The size of its terms, by which rounding is judged.
    pub fn size(&self) -> f64 {
        self.0.iter().map(|term| term.abs()).sum()
    }

    fn ends(&self) -> [f64; 2] {
        [self.0[0].abs(), self.0.iter().sum::<f64>().abs()]
    }

    /// At least the largest magnitude. NaN stays NaN.
    #[inline]
    pub fn ceiling(&self) -> f64 {
        let [first, last] = self.ends();
        first.max(last) + self.sag()
    }

    /// At least its distance from the straight line through its ends.
    #[inline]
    pub fn sag(&self) -> f64 {
        /// The most by which each power falls below x.
        const SAG: [f64; FIT] = [0.0, 0.0, 0.25, 0.385, 0.473, 0.535, 0.583];
        self.0.iter().zip(SAG).map(|(term, sag)| sag * term.abs()).sum()
    }

    /// The search stops short wherever the magnitude cannot exceed `known`.
    pub fn extreme(&self, known: f64) -> Extreme {
        let [first, last] = self.ends();
        let (value, at) = if last > first { (last, 1.0) } else { (first, 0.0) };
        let mut extreme = Extreme { value, at, ceiling: value };
        if self.size().is_finite() {
            self.search([0.0, 1.0], 0, known, &mut extreme);
        } else {
            extreme.ceiling = f64::INFINITY;
        }
        extreme
    }

    /// The ends of the part have been seen.
    fn search(&self, [from, to]: [f64; 2], depth: u32, known: f64, extreme: &mut Extreme) {
        let part = self.part(from, to);
        let bend: f64 = (2..FIT).map(|power| power as f64 * part.0[power].abs()).sum();
        if part.0[1].abs() >= bend {
            return;
        }
        let (ceiling, best) = (part.ceiling(), known.max(extreme.value));
        if ceiling <= best + 8.0 * f64::EPSILON * self.size() || depth == MAX_HALVINGS {
            extreme.ceiling = extreme.ceiling.max(ceiling);
            return;
        }
        let middle = from.midpoint(to);
        let value = self.value(middle).abs();
        if value > extreme.value {
            *extreme = Extreme { value, at: middle, ceiling: extreme.ceiling.max(value) };
        }
        self.search([from, middle], depth + 1, known, extreme);
        self.search([middle, to], depth + 1, known, extreme);
    }
}

/// Replaces the coefficients of p(x) by those of p(`from` + (`to` − `from`) x).
pub(super) fn stretch(terms: &mut [f64], from: f64, to: f64) {
    if from != 0.0 {
        for low in 0..terms.len() - 1 {
            for power in (low..terms.len() - 1).rev() {
                terms[power] += from * terms[power + 1];
            }
        }
    }
    let mut factor = 1.0;
    for term in terms {
        *term *= factor;
        factor *= to - from;
    }
}

#[cfg(test)]
mod tests {
    use wp_time::vector::scattered;

    use super::*;

    #[test]
    fn the_extreme_is_attained_and_nothing_exceeds_its_ceiling() {
        let nodes = [0.0, 0.07, 0.25, 0.5, 0.75, 0.93, 1.0];
        for seed in 0..200 {
            let values = std::array::from_fn(|index| scattered(index, seed));
            let polynomial = Polynomial::through(&nodes, values);
            assert!((polynomial.value(0.75) - values[4]).abs() < 1e-11);
            let samples = (0..=4000).map(|i| polynomial.value(f64::from(i) / 4000.0).abs());
            let (sampled, extreme) = (samples.fold(0.0, f64::max), polynomial.extreme(0.0));
            assert!((polynomial.value(extreme.at).abs() - extreme.value).abs() < 1e-11);
            assert!(sampled <= extreme.ceiling + 1e-11 && sampled <= polynomial.ceiling() + 1e-11);
            assert!(extreme.ceiling - extreme.value < 1e-10, "{extreme:?}");
        }
    }
}
