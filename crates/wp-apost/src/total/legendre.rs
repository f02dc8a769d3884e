//! Polynomials of degree 7 on a window, in Legendre's basis. A *share* runs from 0 to 1 across it.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

pub(super) const NODES: usize = 8;

/// A polynomial's coefficients.
pub type Lanes = [f64; NODES];
/// The inner products among the coefficients of a polynomial whose values are functions.
pub type Gram = [Lanes; NODES];

/// A window is summed in so many pieces, each from so many of Chebyshev's points.
pub(super) const PIECES: usize = 8;
const POINTS: usize = 96;
/// The rounding of a Gram, as a share of its diagonal.
const ROUNDING: f64 = 1e-13;

/// Where a window is sampled: at the extremes of Chebyshev's polynomial, which include both ends.
pub(super) fn node(index: usize) -> f64 {
    (PI * index as f64 / (2 * (NODES - 1)) as f64).sin().powi(2)
}

/// The `index`th of the `count` zeros of Chebyshev's polynomial.
pub(super) fn inner_point(index: usize, count: usize) -> f64 {
    (PI * (index as f64 + 0.5) / (2 * count) as f64).sin().powi(2)
}

pub(super) fn basis(share: f64) -> Lanes {
    let (x, mut values) = (2.0 * share - 1.0, [1.0; NODES]);
    values[1] = x;
    for k in 2..NODES {
        let n = k as f64;
        values[k] = ((2.0 * n - 1.0) * x * values[k - 1] - (n - 1.0) * values[k - 2]) / n;
    }
    values
}

pub(super) fn dot(a: &Lanes, b: &Lanes) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Fejér's rule for the mean: shares and weights.
static RULE: LazyLock<[(f64, f64); POINTS]> = LazyLock::new(|| {
    from_fn(|index| {
        let angle = PI * (index as f64 + 0.5) / POINTS as f64;
        let term = |m: usize| (2.0 * m as f64 * angle).cos() / (4 * m * m - 1) as f64;
        let sum: f64 = (1..=POINTS / 2).map(term).sum();
        (inner_point(index, POINTS), (1.0 - 2.0 * sum) / POINTS as f64)
    })
});

/// Row k takes the values at the nodes to coefficient k.
pub(super) static FROM_NODES: LazyLock<Gram> = LazyLock::new(|| {
    let cardinal = |own: usize, share: f64| -> f64 {
        let others = (0..NODES).filter(|&other| other != own);
        others.map(|other| (share - node(other)) / (node(own) - node(other))).product()
    };
    from_fn(|k| {
        from_fn(|own| {
            let term = |&(at, weight): &(f64, f64)| weight * basis(at)[k] * cardinal(own, at);
            (2 * k + 1) as f64 * RULE.iter().map(term).sum::<f64>()
        })
    })
});

/// Of a polynomial whose coefficients have these values or norms.
pub fn root_mean_square(coefficients: &Lanes) -> f64 {
    let terms = coefficients.iter().enumerate().map(|(k, it)| it / ((2 * k + 1) as f64).sqrt());
    terms.fold(0.0, f64::hypot)
}

/// The square of the norm at a share, and how far rounding may have moved it.
fn square(gram: &Gram, share: f64) -> [f64; 2] {
    let values = basis(share);
    let diagonal: f64 = (0..NODES).map(|k| gram[k][k].abs()).sum();
    [dot(&values, &from_fn(|k| dot(&gram[k], &values))), ROUNDING * diagonal]
}

/// At least the mean and the largest norm on one of the [`PIECES`]. NaN counts as infinite.
pub(super) fn on_piece(gram: &Gram, piece: usize) -> [f64; 2] {
    let (mut mean, mut most) = (0.0, 0.0_f64);
    for &(at, weight) in RULE.iter() {
        let [value, doubt] = square(gram, (piece as f64 + at) / PIECES as f64);
        let value = if value.is_nan() { f64::INFINITY } else { value.max(0.0) + doubt };
        (mean, most) = (mean + weight * value, most.max(value));
    }
    // Ehlich and Zeller: this is all that a polynomial can gain between Chebyshev's points.
    [mean.sqrt(), most.sqrt() / (PI * (NODES - 1) as f64 / (2 * POINTS) as f64).cos()]
}

/// At most the largest norm at the nodes, and at least the largest anywhere.
pub fn extremes(gram: &Gram) -> [f64; 2] {
    let at_nodes = (0..NODES).map(|index| square(gram, node(index)));
    let low = at_nodes.fold(0.0_f64, |most, [value, doubt]| most.max(value - doubt));
    [low.sqrt(), (0..PIECES).map(|piece| on_piece(gram, piece)[1]).fold(0.0, f64::max)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_norms_of_a_polynomial_are_bounded_closely() {
        let values: Lanes = from_fn(|index| (5.0 * node(index)).sin() + f64::from(index == 3));
        let coefficients: Lanes = from_fn(|k| dot(&FROM_NODES[k], &values));
        for index in 0..NODES {
            assert!((dot(&coefficients, &basis(node(index))) - values[index]).abs() < 1e-14);
        }
        let gram = coefficients.map(|a| coefficients.map(|b| a * b));
        let dense =
            (0..100_000).map(|at| dot(&coefficients, &basis((f64::from(at) + 0.5) / 1e5)).abs());
        let (most, mean) = (dense.clone().fold(0.0, f64::max), dense.sum::<f64>() / 1e5);
        let [low, high] = extremes(&gram);
        assert!(low <= most && most <= high && high < 1.01 * most);
        let bound = (0..PIECES).map(|piece| on_piece(&gram, piece)[0]).sum::<f64>() / PIECES as f64;
        assert!(mean <= bound && bound < 1.05 * mean);
    }
}
