//! sin(u)/u as one operation, which is smooth where its quotient divides 0 by 0.
//!
//! Its kth derivative is the integral of sᵏ cos(us + kπ/2) for s from 0 to 1.

/// Below this the power series is used, and above it a recurrence.
const NEAR_ZERO: f64 = 2.0;
const SERIES_TERMS: u32 = 14;

/// The derivative of this `order`.
pub(super) fn value(order: u8, u: f64) -> f64 {
    if order == 0 {
        return if u == 0.0 { 1.0 } else { u.sin() / u };
    }
    let order = u32::from(order);
    if u.abs() < NEAR_ZERO {
        let first = order % 2;
        let mut power = if first == 0 { 1.0 } else { u };
        let mut sum = 0.0;
        for n in (0..SERIES_TERMS).map(|index| first + 2 * index) {
            sum += power / f64::from(n + order + 1);
            power *= -u * u / f64::from((n + 1) * (n + 2));
        }
        return if (order + first) % 4 == 0 { sum } else { -sum };
    }
    let (sine, cosine) = u.sin_cos();
    (0..=order).fold(0.0, |lower, k| {
        ([sine, cosine, -sine, -cosine][k as usize % 4] - f64::from(k) * lower) / u
    })
}

/// At least the magnitude of that derivative, where |u| is at least `least`.
pub(super) fn ceiling(order: usize, least: f64) -> f64 {
    (1.0 / (order + 1) as f64).min(2.0 / least) * (1.0 + 2.0 * f64::EPSILON)
}

/// At least the error of [`value`] there.
pub(super) fn rounding(order: u8, least: f64) -> f64 {
    let growth: f64 = (0..=order).map(|k| f64::from(k) + 1.0).product();
    8.0 * f64::EPSILON * growth * ceiling(0, least) + f64::MIN_POSITIVE
}
