//! Polynomials on [−1, 1], and an integral of a square root that never comes out too low.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::gram::not_negative;

/// Signals are fitted by polynomials with this many coefficients.
pub(crate) const FIT: usize = 7;
/// A fit is at most this many times as large as its samples: their Lebesgue constant.
pub(crate) const LEBESGUE: f64 = 2.1;
/// Enough samples to determine the square of such a polynomial.
const SAMPLES: usize = 2 * FIT - 1;
/// With this many parts, Cauchy–Schwarz is about 0.1 % high on a typical residual.
const PARTS: usize = 40;

/// The `index`th of `count` Chebyshev–Lobatto points, from −1 to 1.
pub(crate) fn lobatto(index: usize, count: usize) -> f64 {
    -(PI * index as f64 / (count - 1) as f64).cos()
}

fn chebyshev(degree: usize, x: f64) -> f64 {
    (degree as f64 * x.clamp(-1.0, 1.0).acos()).cos()
}

/// The weight of the value at Lobatto point `index` in the Chebyshev coefficient of `degree`.
fn fit_weight(degree: usize, index: usize, count: usize) -> f64 {
    let halved_at_ends = |at: usize| if at == 0 || at == count - 1 { 0.5 } else { 1.0 };
    let scale = 2.0 / (count - 1) as f64 * halved_at_ends(degree) * halved_at_ends(index);
    scale * chebyshev(degree, lobatto(index, count))
}

fn chebyshev_antiderivative(degree: usize, x: f64) -> f64 {
    let term = |degree: usize| chebyshev(degree, x) / (2 * degree) as f64;
    match degree {
        0 => x,
        1 => x * x / 2.0,
        _ => term(degree + 1) - term(degree - 1),
    }
}

struct Tables {
    fit_points: [f64; FIT],
    fit_weights: [[f64; FIT]; FIT],
    sample_points: [f64; SAMPLES],
    /// The weight of each sample in each part's length times its integral.
    part_weights: [[f64; PARTS]; SAMPLES],
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let part_weight = |sample: usize, part: usize| {
        // The parts shrink towards the ends, where residuals vanish.
        let (from, to) = (lobatto(part, PARTS + 1), lobatto(part + 1, PARTS + 1));
        let integral = |n| chebyshev_antiderivative(n, to) - chebyshev_antiderivative(n, from);
        (to - from)
            * (0..SAMPLES).map(|n| fit_weight(n, sample, SAMPLES) * integral(n)).sum::<f64>()
    };
    use std::array::from_fn;
    Tables {
        fit_points: from_fn(|index| lobatto(index, FIT)),
        fit_weights: from_fn(|degree| from_fn(|index| fit_weight(degree, index, FIT))),
        sample_points: from_fn(|index| lobatto(index, SAMPLES)),
        part_weights: from_fn(|sample| from_fn(|part| part_weight(sample, part))),
    }
});

/// A polynomial in Chebyshev's basis.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fit([f64; FIT]);

impl Fit {
    pub fn of(function: impl FnMut(f64) -> f64) -> Self {
        Self::through(TABLES.fit_points.map(function))
    }

    pub fn try_of(mut function: impl FnMut(f64) -> wp_time::Result<f64>) -> wp_time::Result<Self> {
        let mut values = TABLES.fit_points;
        for value in &mut values {
            *value = function(*value)?;
        }
        Ok(Self::through(values))
    }

    /// Through its `values` at the Lobatto points.
    #[inline]
    pub fn through(values: [f64; FIT]) -> Self {
        Self(TABLES.fit_weights.map(|row| row.iter().zip(values).map(|(w, value)| w * value).sum()))
    }

    pub fn value(&self, x: f64) -> f64 {
        let (b1, b2) =
            self.0[1..].iter().rev().fold((0.0, 0.0), |(b1, b2), c| (c + 2.0 * x * b1 - b2, b1));
        self.0[0] + x * b1 - b2
    }

    /// Its coefficients of 1, x, x², …
    pub fn powers(&self) -> [f64; FIT] {
        let [c0, c1, c2, c3, c4, c5, c6] = self.0;
        [
            c0 - c2 + c4 - c6,
            c1 - 3.0 * c3 + 5.0 * c5,
            2.0 * c2 - 8.0 * c4 + 18.0 * c6,
            4.0 * c3 - 20.0 * c5,
            8.0 * c4 - 48.0 * c6,
            16.0 * c5,
            32.0 * c6,
        ]
    }

    /// At least the largest absolute value.
    pub fn size(&self) -> f64 {
        self.0.iter().map(|c| c.abs()).sum()
    }

    /// An estimate of the distance to the fitted function: the last two terms.
    pub fn error(&self) -> f64 {
        self.0[FIT - 2].abs() + self.0[FIT - 1].abs()
    }
}

/// An upper bound on the mean of √p over [−1, 1], for a polynomial p ≥ 0 of degree at most 12.
///
/// On each part, ∫√p ≤ √(length · ∫p), and ∫p is exact.
pub(crate) fn mean_root(mut p: impl FnMut(f64) -> f64) -> f64 {
    let tables = &*TABLES;
    let mut parts = [0.0; PARTS];
    for (&x, weights) in tables.sample_points.iter().zip(&tables.part_weights) {
        let value = p(x);
        parts.iter_mut().zip(weights).for_each(|(part, weight)| *part += weight * value);
    }
    parts.map(|part| not_negative(part).sqrt()).iter().sum::<f64>() / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_root_is_above_the_truth_and_close() {
        type Root = fn(f64) -> f64;
        let cases: [(Root, f64); 4] = [
            (|_| 1.0, 1.0),
            (|x| 1.0 - x * x, 2.0 / 3.0),
            (|x| x - 0.3, 0.545),
            (|x| x.powi(6), 1.0 / 7.0),
        ];
        for (root, exact) in cases {
            let ratio = mean_root(|x| root(x).powi(2)) / exact;
            assert!((1.0 - 1e-12..1.004).contains(&ratio), "{ratio}");
        }
    }

    #[test]
    fn no_fit_exceeds_its_samples_by_more_than_the_lebesgue_constant() {
        let basis = TABLES.fit_points.map(|point| Fit::of(|x| f64::from(x == point)));
        let sum = |x: f64| basis.iter().map(|fit| fit.value(x).abs()).sum::<f64>();
        let largest = (-999..=999).map(|i| sum(f64::from(i) / 999.0)).fold(0.0, f64::max);
        assert!((0.99 * LEBESGUE..LEBESGUE).contains(&largest), "{largest}");
    }

    #[test]
    fn a_fit_reproduces_a_polynomial() {
        let cubic = |x: f64| 2.0 - x + 3.0 * x.powi(3);
        let fit = Fit::of(cubic);
        assert!((fit.value(0.37) - cubic(0.37)).abs() < 1e-14 && fit.error() < 1e-14);
    }
}
