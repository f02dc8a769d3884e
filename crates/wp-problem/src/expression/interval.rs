//! Intervals that hold both the exact result of an operation and the computed one.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The relative error that is allowed to the system's `sin`, `exp` and the like: three units in the
/// last place.
pub(super) const LIBRARY_ERROR: f64 = 3.0 * f64::EPSILON;
/// Below this, the error of a product may itself underflow.
const TINY: f64 = 1e-290;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// Everything, unless the ends are in order.
    pub fn new(low: f64, high: f64) -> Self {
        if low <= high {
            Self { low: low.min(f64::MAX), high: high.max(f64::MIN) }
        } else {
            Self::ALL
        }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Around a rounded result. `excess` has the sign of what the exact one has more.
    fn rounded(value: f64, excess: f64) -> Self {
        let low = if excess >= 0.0 { value } else { value.next_down() };
        Self::new(low, if excess <= 0.0 { value } else { value.next_up() })
    }

    /// Around the values of a library function at the ends of a range where it is monotonic. These
    /// functions get the sign right.
    pub fn between(a: f64, b: f64) -> Self {
        let down = |x: f64| match x {
            0.0 => 0.0,
            _ if x > 0.0 => (x * (1.0 - 2.0 * LIBRARY_ERROR) - f64::MIN_POSITIVE).max(0.0),
            _ => x * (1.0 + 2.0 * LIBRARY_ERROR) - f64::MIN_POSITIVE,
        };
        if a <= b { Self::new(down(a), -down(-b)) } else { Self::new(down(b), -down(-a)) }
    }

    pub fn as_point(self) -> Option<f64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    /// The distance from zero.
    pub fn least(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    pub fn width(self) -> f64 {
        (self.high - self.low) * (1.0 + f64::EPSILON)
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The part between `low` and `high`; everything if there is none, as a function is then
    /// undefined.
    pub fn within(self, low: f64, high: f64) -> Self {
        Self::new(self.low.max(low), self.high.min(high))
    }

    pub fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }

    pub fn absolute(self) -> Self {
        Self { low: self.least(), high: self.magnitude() }
    }

    pub fn plus(self, other: Self) -> Self {
        let sum = |a: f64, b: f64| {
            let (sum, part) = (a + b, (a + b) - a);
            Self::rounded(sum, (a - (sum - part)) + (b - part))
        };
        Self::new(sum(self.low, other.low).low, sum(self.high, other.high).high)
    }

    pub fn times(self, other: Self) -> Self {
        self.corners(other, |a, b| match a * b {
            _ if a == 0.0 || b == 0.0 => Self::point(0.0),
            product if product.abs() < TINY => Self::tiny(product),
            product => Self::rounded(product, a.mul_add(b, -product)),
        })
    }

    pub fn over(self, other: Self) -> Self {
        if other.high <= 0.0 && other.low < 0.0 {
            return self.negated().over(other.negated());
        }
        if other.low < 0.0 || other.high == 0.0 {
            return Self::ALL;
        }
        self.corners(other, |a, b| match a / b.abs() {
            _ if a == 0.0 => Self::point(0.0),
            quotient if quotient.abs() < TINY => Self::tiny(quotient),
            quotient if a.abs() < TINY => Self::rounded(quotient, f64::NAN),
            quotient => Self::rounded(quotient, (-quotient).mul_add(b, a)),
        })
    }

    fn tiny(value: f64) -> Self {
        let size = Self::new(0.0, (2.0 * value.abs()).max(f64::MIN_POSITIVE));
        if value.is_sign_negative() { size.negated() } else { size }
    }

    /// The hull of an operation's results at the ends.
    pub fn corners(self, other: Self, operation: impl Fn(f64, f64) -> Self) -> Self {
        let side = |a: f64| match other.as_point() {
            Some(b) => operation(a, b),
            None => operation(a, other.low).hull(operation(a, other.high)),
        };
        self.as_point().map_or_else(|| side(self.low).hull(side(self.high)), side)
    }

    pub fn monotonic(self, function: fn(f64) -> f64) -> Self {
        Self::between(function(self.low), function(self.high))
    }

    /// For a function that is positive, but may underflow.
    pub fn above_zero(self) -> Self {
        Self { high: self.high.max(f64::MIN_POSITIVE), ..self }
    }

    /// Of the sine, whose first crest is at π/2, or of the cosine.
    pub fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let ends = self.monotonic(function).within(-1.0, 1.0);
        let low = if self.may_hold(crest + PI, TAU) { -1.0 } else { ends.low };
        Self::new(low, if self.may_hold(crest, TAU) { 1.0 } else { ends.high })
    }

    pub fn tangent(self) -> Self {
        if self.may_hold(FRAC_PI_2, PI) { Self::ALL } else { self.monotonic(f64::tan) }
    }

    /// Whether `first` plus some multiple of `period` may lie inside.
    fn may_hold(self, first: f64, period: f64) -> bool {
        let [low, high] = [self.low, self.high].map(|end| (end - first) / period);
        let margin = 4.0 * f64::EPSILON * (1.0 + low.abs().max(high.abs()));
        margin.is_infinite() || (low - margin).ceil() <= high + margin
    }

    /// For a base that is not negative.
    pub fn raised(self, exponent: Self) -> Self {
        self.corners(exponent, |base, exponent| {
            let power = base.abs().powf(exponent);
            let around = Self::between(power, power);
            if base == 0.0 { around } else { around.above_zero() }
        })
    }
}
