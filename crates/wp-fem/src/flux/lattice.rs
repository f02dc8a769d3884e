//! A second look at a coefficient on a cell, for what lies between the points of the quadrature.

/// Beyond this many points on a cell, a grid counts as too fine for it.
const MOST_POINTS: f64 = 1e5;
/// The share of the way to the centre by which points stay off the faces, where a jump is no flaw.
const INWARDS: f64 = 1e-6;

/// Barycentric points that cut each edge into at least so many `parts`, and include the corners.
pub(super) fn points(dimension: usize, parts: f64) -> Option<Vec<[f64; 4]>> {
    let parts = parts.ceil().max(1.0);
    (parts.powi(dimension as i32) <= MOST_POINTS * (dimension * (dimension - 1)) as f64)
        .then_some(())?;
    let (n, mut points) = (parts as usize, Vec::new());
    for k in 0..=n * (dimension - 2) {
        for j in 0..=n - k {
            for i in 0..=n - k - j {
                let mut point = [n - i - j - k, i, j, k].map(|it| it as f64 / parts);
                let centre = 1.0 / (dimension + 1) as f64;
                point[..=dimension].iter_mut().for_each(|it| *it += INWARDS * (centre - *it));
                points.push(point);
            }
        }
    }
    Some(points)
}

/// How far some values lie outside those that were `seen`, beyond the spread of those.
pub(super) fn excursion(seen: &[f64], values: &[f64]) -> f64 {
    let ends = |values: &[f64]| {
        let widened = |[low, high]: [f64; 2], &it: &f64| [low.min(it), high.max(it)];
        values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], widened)
    };
    let ([low, high], [least, most]) = (ends(seen), ends(values));
    ((low - least).max(most - high) - (high - low)).max(0.0)
}
