//! Damping absorbs part of a residual. Write R = R₀ + (0, Bx), for any x. As
//! xᵀCe − eᵀCe ≤ ¼ xᵀCx, an error of at most y grows over a step to at most
//!
//! ```text
//! √(y² + ½ ∫ xᵀCx) + ∫ |||R₀|||
//! ```

/// One way to write a step's residual as R₀ + (0, Bx).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Split {
    /// ∫ |||R₀|||, from above.
    pub rest: f64,
    /// √(∫ xᵀCx), from above. Unlike the integral, it stays in range wherever the bound does.
    pub absorbed: f64,
}

/// From this ratio c/m on, Bx should be the whole residual on a row of diagonal M and C, in a run
/// until `end`. At the threshold both bounds gain about the same.
pub(crate) fn strong_damping_rate(end: f64) -> f64 {
    1.0 / end
}

impl Split {
    /// By how much an error of at most `error` can grow under a residual of the integral `whole`.
    ///
    /// Any share θ of x is a split too, whose rest is at most θ `rest` + (1 − θ) `whole`. This
    /// takes the best, so it is never more than `whole`.
    pub fn growth(self, error: f64, whole: f64) -> f64 {
        let (saved, root) = (whole - self.rest, self.absorbed * std::f64::consts::FRAC_1_SQRT_2);
        if !(saved > 0.0 && root >= 0.0 && (whole + root + error).is_finite()) {
            return whole;
        }
        let ratio = saved / root;
        let best = (error / root) * ratio / (1.0 - ratio * ratio).sqrt();
        let share = if ratio < 1.0 { best.min(1.0) } else { 1.0 };
        let root = share * root;
        let absorbed = if root > 0.0 { root * (root / (error.hypot(root) + error)) } else { 0.0 };
        whole.min(absorbed + share * self.rest + (1.0 - share) * whole)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_growth_is_that_of_the_best_share_at_any_scale() {
        for (error, whole, rest, absorbed) in [
            (0.0, 1.0, 0.1, 0.5),
            (0.0, 1.0, 0.1, 5.0),
            (3.0, 1.0, 0.1, 5.0),
            (90.0, 1.0, 0.1, 5.0),
            (1.0, 1.0, 2.0, 0.1),
            (1.0, 1.0, 0.3, 0.0),
        ] {
            let at = |share: f64| {
                f64::sqrt(error * error + (share * absorbed).powi(2) / 2.0) - error
                    + share * rest
                    + (1.0 - share) * whole
            };
            let least = (0..=10_000).map(|i| at(f64::from(i) / 1e4)).fold(f64::INFINITY, f64::min);
            for scale in [1.0, 1e-200, 1e200] {
                let split = Split { rest: rest * scale, absorbed: absorbed * scale };
                let growth = split.growth(error * scale, whole * scale) / scale;
                assert!((growth - least).abs() < 1e-7, "{growth} against {least}");
            }
        }
    }

    #[test]
    fn a_split_that_is_not_finite_leaves_the_whole() {
        for bad in [f64::NAN, f64::INFINITY] {
            assert_eq!(Split { rest: bad, absorbed: 0.1 }.growth(1.0, 2.0), 2.0);
            assert_eq!(Split { rest: 0.1, absorbed: bad }.growth(1.0, 2.0), 2.0);
        }
    }
}
