//! How coarsely a file's coordinates were rounded.

use crate::geometry::vector::magnitude;

fn has_decimals(x: f64, decimals: i32) -> bool {
    let scaled = x * 10f64.powi(decimals);
    (scaled - scaled.round()).abs() <= 8.0 * f64::EPSILON * scaled.abs()
}

fn has_digits(x: f64, digits: i32) -> bool {
    x == 0.0 || has_decimals(x, digits - 1 - x.abs().log10().floor() as i32)
}

/// The unit of the last place that the writer kept: of a fixed number of decimals, of significant
/// digits, or of single precision. Very few digits are taken for round numbers, which are exact.
pub(super) fn last_place(points: &[[f64; 3]]) -> f64 {
    let all = |holds: &dyn Fn(f64) -> bool| points.as_flattened().iter().all(|&x| holds(x));
    let largest = points.iter().fold(0.0, |most: f64, &point| most.max(magnitude(point)));
    let single = f64::from(f32::EPSILON);
    let relative = match (6..=9).find(|&digits| all(&|x| has_digits(x, digits))) {
        Some(digits) => 10f64.powi(1 - digits).max(single),
        None if all(&|x| f64::from(x as f32) == x) => single,
        None => 8.0 * f64::EPSILON,
    };
    let decimals = (3..=12).find(|&decimals| all(&|x| has_decimals(x, decimals)));
    decimals.map_or(0.0, |decimals| 10f64.powi(-decimals)).max(relative * largest)
}
