//! The polynomial through a load's values at the Lobatto points of an interval of time.

use std::array::from_fn;
use std::sync::LazyLock;

use crate::integrate::{FIT, lobatto};

/// The points inside. At the ends, the departure from a straight line is zero.
pub(super) const INNER: usize = FIT - 2;
/// The seven-point Gauss rule on [0, 1], which is exact for the square of such a polynomial.
pub(super) const GAUSS: [(f64, f64); FIT] = [
    (0.025_446_043_828_620_736, 0.064_742_483_084_434_85),
    (0.129_234_407_200_302_77, 0.139_852_695_744_638_32),
    (0.297_077_424_311_301_4, 0.190_915_025_252_559_46),
    (0.5, 0.208_979_591_836_734_7),
    (0.702_922_575_688_698_6, 0.190_915_025_252_559_46),
    (0.870_765_592_799_697_2, 0.139_852_695_744_638_32),
    (0.974_553_956_171_379_3, 0.064_742_483_084_434_85),
];

/// At the exact Lobatto points.
pub(super) static LOBATTO: LazyLock<Lagrange> =
    LazyLock::new(|| Lagrange::new(from_fn(|index| (1.0 + lobatto(index, FIT)) / 2.0)));

/// The Lagrange polynomials of the inner points, among some shares of an interval.
#[derive(Clone, Debug)]
pub(super) struct Lagrange {
    pub shares: [f64; FIT],
    scales: [f64; INNER],
}

impl Lagrange {
    pub fn new(shares: [f64; FIT]) -> Self {
        let unscaled = Self { shares, scales: [1.0; INNER] };
        Self { shares, scales: from_fn(|inner| unscaled.at(shares[inner + 1])[inner].recip()) }
    }

    /// The times of its points between two times.
    pub fn times(&self, (from, to): (f64, f64)) -> [f64; FIT] {
        from_fn(|index| if index == FIT - 1 { to } else { from + (to - from) * self.shares[index] })
    }

    /// The weights of the departures at the inner points.
    pub fn at(&self, share: f64) -> [f64; INNER] {
        from_fn(|inner| {
            let others = (0..FIT).filter(|&other| other != inner + 1);
            others.fold(self.scales[inner], |product, other| product * (share - self.shares[other]))
        })
    }
}
