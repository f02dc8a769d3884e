//! Shape functions, quadrature and the numbering of nodes.

mod basis;
mod quadrature;
mod space;
mod spectral;
mod vtu;

use wp_mesh::Element;

/// Every element that exists in a dimension.
fn elements(dimension: usize) -> impl Iterator<Item = Element> {
    let highest = if dimension == 3 { 3 } else { 4 };
    (1..=highest).flat_map(|degree| [Element::lagrange(degree), Element::lumped(degree)])
}

/// The exponents of every product of barycentric coordinates of one degree.
fn monomials(dimension: usize, degree: usize) -> impl Iterator<Item = [usize; 4]> {
    let base = degree + 1;
    (0..base.pow(dimension as u32 + 1))
        .map(move |code| [0, 1, 2, 3].map(|place| code / base.pow(place) % base))
        .filter(move |powers| powers.iter().sum::<usize>() == degree)
}

fn evaluate(powers: [usize; 4], at: &[f64; 4]) -> f64 {
    (0..4).map(|i| at[i].powi(powers[i] as i32)).product()
}

/// The largest relative error of a rule among the monomials of one degree.
fn rule_error(points: &[[f64; 4]], weights: &[f64], dimension: usize, degree: usize) -> f64 {
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    let error = |powers: [usize; 4]| {
        let exact = powers.map(factorial).iter().product::<f64>() * factorial(dimension)
            / factorial(dimension + degree);
        let sum: f64 =
            points.iter().zip(weights).map(|(at, weight)| weight * evaluate(powers, at)).sum();
        (sum / exact - 1.0).abs()
    };
    monomials(dimension, degree).map(error).max_by(f64::total_cmp).unwrap()
}
