//! The curves on the step from tⁿ to tⁿ⁺¹, as weights on the eight nearest levels of U.
//!
//! Û is a quintic, and V̂ = Û′ + S with a constant S of size k⁴. With p the polynomial through the
//! eight levels, they are fixed by:
//!
//! - Û is U, and V̂ is the scheme's W, at both ends, so both curves are continuous;
//! - the mean of Û′ over the two ends is that of p′;
//! - Û″ and p″ have the same Legendre coefficients of degree 2 and 3.
//!
//! Only levels of U enter, so the same weights on the stored f − AU give AÛ and AS.
//!
//! Each row of a table is a coefficient of the Legendre polynomials on the step, and is even or odd
//! about its middle. It lists the weights on the later half of the levels.

use wp_time::internal::StepStencil;

/// Û has this many coefficients.
pub(super) const DEGREES: usize = 6;

/// Û on Uⁿ⁺¹, …, Uⁿ⁺⁴. Row m has the parity of m.
pub(super) const CURVE: [[f64; 4]; DEGREES] = [
    [11393.0 / 20160.0, -533.0 / 6720.0, 319.0 / 20160.0, -11.0 / 6720.0],
    [65137.0 / 120960.0, -3133.0 / 201600.0, 1093.0 / 604800.0, -79.0 / 604800.0],
    [-3733.0 / 56448.0, 1523.0 / 18816.0, -311.0 / 18816.0, 97.0 / 56448.0],
    [-3037.0 / 77760.0, 2053.0 / 129600.0, -733.0 / 388800.0, 373.0 / 2721600.0],
    [283.0 / 282240.0, -51.0 / 31360.0, 199.0 / 282240.0, -23.0 / 282240.0],
    [121.0 / 217728.0, -109.0 / 362880.0, 17.0 / 217728.0, -1.0 / 155520.0],
];

/// kS on the same levels. It is odd.
pub(super) const SHIFT: [f64; 4] = [-143.0 / 576.0, 433.0 / 2880.0, -49.0 / 960.0, 151.0 / 20160.0];

/// S/k on aⁿ⁺¹, …, aⁿ⁺³, as the tables below are.
pub(super) const SHIFT_ON_ACCELERATIONS: [f64; 3] = on_accelerations(SHIFT);

/// Û less its chord, over k².
const BEND: [[f64; 3]; DEGREES] = {
    let (mut table, mut m) = ([[0.0; 3]; DEGREES], 0);
    while m < DEGREES {
        table[m] = on_accelerations(CURVE[m]);
        m += 1;
    }
    table
};

/// V̂ less the chord's slope, over k. Row m has the parity of m + 1.
pub(super) const VELOCITY: [[f64; 3]; DEGREES] = {
    let (mut table, shift) = (derivative(BEND), SHIFT_ON_ACCELERATIONS);
    table[0] = [table[0][0] + shift[0], table[0][1] + shift[1], table[0][2] + shift[2]];
    table
};

/// V̂′
pub(super) const ACCELERATION: [[f64; 3]; DEGREES] = derivative(derivative(BEND));

/// The Legendre polynomials in the share s of the step, by powers of s.
const LEGENDRE: [[f64; DEGREES]; DEGREES] = [
    [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    [-1.0, 2.0, 0.0, 0.0, 0.0, 0.0],
    [1.0, -6.0, 6.0, 0.0, 0.0, 0.0],
    [-1.0, 12.0, -30.0, 20.0, 0.0, 0.0],
    [1.0, -20.0, 90.0, -140.0, 70.0, 0.0],
    [-1.0, 30.0, -210.0, 560.0, -630.0, 252.0],
];

/// Each U is the chord's value plus second differences.
const fn on_accelerations([_, second, third, fourth]: [f64; 4]) -> [f64; 3] {
    [second + 2.0 * third + 3.0 * fourth, third + 2.0 * fourth, fourth]
}

const fn derivative(table: [[f64; 3]; DEGREES]) -> [[f64; 3]; DEGREES] {
    let (mut result, mut entry) = ([[0.0; 3]; DEGREES], 0);
    while entry < 3 * DEGREES {
        let (m, level) = (entry / 3, entry % 3);
        let mut higher = m + 1;
        while higher < DEGREES {
            result[m][level] += (4 * m + 2) as f64 * table[higher][level];
            higher += 2;
        }
        entry += 1;
    }
    result
}

/// The weights on all levels, oldest first, of a `half` that has the parity of `degree`.
pub(super) fn mirrored<const HALF: usize, const ALL: usize>(
    half: [f64; HALF],
    degree: usize,
) -> [f64; ALL] {
    let sign = if degree.is_multiple_of(2) { 1.0 } else { -1.0 };
    std::array::from_fn(|at| if at < HALF { sign * half[HALF - 1 - at] } else { half[at - HALF] })
}

/// The coefficient `m` of Û, V̂ or V̂′ in a step `k`.
pub(super) fn coefficient(derivative: usize, m: usize, k: f64) -> StepStencil {
    let (table, unit) = [(&BEND, k * k), (&VELOCITY, k), (&ACCELERATION, 1.0)][derivative];
    let (displacement, velocity) = match (derivative, m) {
        (0, 0) => (1.0, k / 2.0),
        (0, 1) => (0.0, k / 2.0),
        (1, 0) => (0.0, 1.0),
        _ => (0.0, 0.0),
    };
    let accelerations = mirrored(table[m].map(|weight| unit * weight), m + derivative);
    StepStencil { displacement, velocity, accelerations }
}

/// S
pub(super) fn shift(k: f64) -> StepStencil {
    let accelerations = mirrored(SHIFT_ON_ACCELERATIONS.map(|weight| k * weight), 1);
    StepStencil { accelerations, ..Default::default() }
}

/// Û and V̂ at a `share` of a step `k`.
pub(super) fn curves_at(share: f64, k: f64) -> [StepStencil; 2] {
    if share == 0.0 || share == 1.0 {
        return [0, 1].map(|derivative| StepStencil::node(derivative, share == 1.0, k));
    }
    let mut curves = [(1.0, share * k), (0.0, 1.0)].map(|(displacement, velocity)| StepStencil {
        displacement,
        velocity,
        ..Default::default()
    });
    let (x, mut lower, mut value) = (2.0 * share - 1.0, 0.0, 1.0);
    for m in 0..DEGREES {
        for (derivative, curve) in curves.iter_mut().enumerate() {
            let weights = coefficient(derivative, m, k).accelerations;
            curve.accelerations.iter_mut().zip(weights).for_each(|(sum, it)| *sum += value * it);
        }
        let m = m as f64;
        (lower, value) = (value, ((2.0 * m + 1.0) * x * value - m * lower) / (m + 1.0));
    }
    curves
}

/// What each of the eight levels adds to Û, by powers of the share of the step.
pub(super) fn basis() -> [[f64; 7]; 8] {
    let mut basis = [[0.0; 7]; 8];
    for m in 0..DEGREES {
        for (powers, weight) in basis.iter_mut().zip(mirrored::<4, 8>(CURVE[m], m)) {
            powers.iter_mut().zip(LEGENDRE[m]).for_each(|(sum, it)| *sum += weight * it);
        }
    }
    basis
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bound rests on this.
    #[test]
    fn the_curves_meet_the_levels_at_both_ends() {
        let k = 0.7;
        for (near, end) in [(1e-300, 0.0), (1.0 - f64::EPSILON / 2.0, 1.0)] {
            for (curve, node) in curves_at(near, k).into_iter().zip(curves_at(end, k)) {
                let all = |it: StepStencil| {
                    [&[it.displacement, it.velocity], &it.accelerations[..]].concat()
                };
                assert!(all(curve).iter().zip(all(node)).all(|(a, b)| (a - b).abs() < 1e-15));
            }
        }
    }

    /// And on this: the weights on levels, and those on their differences, give the same curve.
    #[test]
    fn both_forms_of_the_weights_agree() {
        let levels = [0.3, -1.0, 0.8, 2.0, -0.4, 0.1, 1.5, -2.2];
        let of = |it: StepStencil| {
            let second = levels.windows(3).map(|u| u[0] - 2.0 * u[1] + u[2]);
            let bend: f64 = second.zip(it.accelerations).map(|(a, weight)| a * weight).sum();
            it.displacement * levels[3] + it.velocity * (levels[4] - levels[3]) + bend
        };
        let on_levels = |weights: [f64; 8]| wp_time::vector::dot(&weights, &levels);
        for share in [0.1, 0.5, 0.77] {
            let value =
                |powers: [f64; 7]| powers.iter().rev().fold(0.0, |sum, it| sum * share + it);
            assert!((on_levels(basis().map(value)) - of(curves_at(share, 1.0)[0])).abs() < 1e-14);
        }
        assert!((on_levels(mirrored(SHIFT, 1)) - of(shift(1.0))).abs() < 1e-15);
    }
}
