//! Interval Taylor arithmetic: each operation's range, derivatives and rounding from its operands'.
//!
//! Only the magnitudes of the Taylor terms are kept. They follow the usual rules of power series
//! with all signs positive, so one factor rounds a whole operation outwards.

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, PI};

use super::interval::{Interval, LIBRARY_ERROR};
use super::operation::{Binary, Unary};
use super::sinc;

pub(super) const ORDER: usize = 7;
/// Covers the rounding of the sums and products of positive numbers in one operation.
const OUTWARDS: f64 = 1.0 + 256.0 * f64::EPSILON;
const HALF_ULP: f64 = f64::EPSILON / 2.0;

type Terms = [f64; ORDER];
const INVERSE_FACTORIALS: Terms =
    [1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
const INVERSES: Terms = [1.0, 0.5, 1.0 / 3.0, 0.25, 0.2, 1.0 / 6.0, 1.0 / 7.0];
/// At least |tanh⁽ᵏ⁾|/k! over sech².
const TANH: Terms = [1.0, 1.0, 0.67, 0.34, 0.14, 0.09, 0.06];

/// What is known of a function g on an interval of time with radius r.
#[derive(Clone, Copy, Debug)]
pub(super) struct Series {
    pub range: Interval,
    /// At least |g⁽ᵏ⁾| rᵏ/k!, from k = 1.
    pub terms: Terms,
    /// At least the distance of a computed value from g.
    pub rounding: f64,
}

/// A product of bounds: zero beats infinity, and nothing underflows to zero.
#[inline]
fn times(a: f64, b: f64) -> f64 {
    match a * b {
        product if product >= f64::MIN_POSITIVE => product,
        _ if a == 0.0 || b == 0.0 => 0.0,
        product if product.is_nan() => f64::INFINITY,
        _ => f64::MIN_POSITIVE,
    }
}

/// The product of two series without constant terms.
fn convolved(a: &Terms, b: &Terms) -> Terms {
    let mut product = [0.0; ORDER];
    for i in (0..ORDER - 1).filter(|&i| a[i] != 0.0) {
        for j in 0..ORDER - 1 - i {
            product[i + j + 1] += times(a[i], b[j]);
        }
    }
    product
}

impl Series {
    pub fn constant(range: Interval) -> Self {
        Self { range, terms: [0.0; ORDER], rounding: 0.0 }
    }

    pub fn time(from: f64, to: f64) -> Self {
        let mut time = Self::constant(Interval::new(from, to));
        // Even a single time keeps a slope, by which a switch there shows.
        time.terms[0] = ((to - from) / 2.0 * OUTWARDS).max(f64::MIN_POSITIVE);
        time
    }

    /// `carried` is the effect of the operands' rounding, and `own` the operation's relative error.
    fn new(range: Interval, terms: Terms, carried: f64, own: f64) -> Self {
        let rounding = (carried + times(own, range.magnitude())) * OUTWARDS;
        Self {
            range,
            terms: terms.map(|term| term * OUTWARDS),
            rounding: rounding.min(range.width()),
        }
    }

    /// A function of which only the range is known.
    fn rough(range: Interval) -> Self {
        if range.as_point().is_some() {
            return Self::constant(range);
        }
        Self { range, terms: [f64::INFINITY; ORDER], rounding: range.width() }
    }

    /// A continuous function that follows either of two.
    fn kinked(range: Interval, a: &Self, b: &Self) -> Self {
        let slope = a.terms[0].max(b.terms[0]);
        let terms = from_fn(|k| if k == 0 || slope == 0.0 { slope } else { f64::INFINITY });
        Self::new(range, terms, a.rounding.max(b.rounding), 0.0)
    }

    /// f of this, where `outer` bounds |f⁽ᵏ⁾| `unit`ᵏ/k! on its range.
    fn composed(&self, range: Interval, unit: f64, outer: Terms) -> Self {
        let per_unit = unit.recip().max(f64::MIN_POSITIVE);
        let outer =
            outer.map(|bound| if bound > 0.0 || unit > 0.0 { bound } else { f64::INFINITY });
        let inner = self.terms.map(|term| times(term, per_unit));
        let (mut terms, mut power) = ([0.0; ORDER], inner);
        for order in (0..ORDER).take_while(|_| inner[0] != 0.0) {
            (order..ORDER).for_each(|k| terms[k] += times(outer[order], power[k]));
            power = convolved(&power, &inner);
        }
        Self::new(range, terms, times(outer[0], times(self.rounding, per_unit)), LIBRARY_ERROR)
    }

    pub fn unary(operation: Unary, a: &Self) -> Self {
        let x = a.range;
        let scaled = |factor: f64, terms: Terms| terms.map(|term| times(factor, term));
        let largest_cosh = || scaled(x.magnitude().cosh(), INVERSE_FACTORIALS);
        match operation {
            Unary::Negate => Self { range: x.negated(), ..*a },
            Unary::Sin => a.composed(x.wave(f64::sin, FRAC_PI_2), 1.0, INVERSE_FACTORIALS),
            Unary::Cos => a.composed(x.wave(f64::cos, 0.0), 1.0, INVERSE_FACTORIALS),
            Unary::Tan => a.composed(x.tangent(), 1.0, tangent_terms(x.tangent().magnitude())),
            Unary::Asin | Unary::Acos => {
                let function = if operation == Unary::Asin { f64::asin } else { f64::acos };
                let room = (1.0 - x.magnitude()).max(0.0);
                let range = x.within(-1.0, 1.0).monotonic(function);
                a.composed(range, room, scaled(room.sqrt(), INVERSES))
            }
            Unary::Atan => a.composed(x.monotonic(f64::atan), x.least().hypot(1.0), INVERSES),
            Unary::Sinh => a.composed(x.monotonic(f64::sinh), 1.0, largest_cosh()),
            Unary::Cosh => a.composed(x.absolute().monotonic(f64::cosh), 1.0, largest_cosh()),
            Unary::Tanh => {
                let slope = x.least().cosh().powi(-2).max(f64::MIN_POSITIVE);
                a.composed(x.monotonic(f64::tanh).within(-1.0, 1.0), 1.0, scaled(slope, TANH))
            }
            Unary::Exp => {
                let range = x.monotonic(f64::exp).above_zero();
                a.composed(range, 1.0, scaled(range.high, INVERSE_FACTORIALS))
            }
            Unary::Ln => {
                a.composed(x.within(0.0, f64::INFINITY).monotonic(f64::ln), x.least(), INVERSES)
            }
            Unary::Sqrt => a.power(x.within(0.0, f64::INFINITY).monotonic(f64::sqrt), 0.5),
            Unary::Abs if x.low >= 0.0 || x.high <= 0.0 => Self { range: x.absolute(), ..*a },
            Unary::Abs => Self::kinked(x.absolute(), a, a),
            Unary::Sign | Unary::Floor => {
                Self::rough(Interval::new(operation.apply(x.low), operation.apply(x.high)))
            }
            Unary::Sinc(order) => a.sinc(order),
        }
    }

    /// A derivative of sin(u)/u, of this.
    fn sinc(&self, order: u8) -> Self {
        let (x, least) = (self.range, self.range.least());
        let ceiling = |more: usize| sinc::ceiling(usize::from(order) + more, least);
        let (rounding, middle) = (sinc::rounding(order, least), x.low.midpoint(x.high));
        let radius = (x.high - middle).max(middle - x.low);
        let reach = (times(radius, ceiling(1)) + 2.0 * rounding) * OUTWARDS;
        let size = (ceiling(0) + rounding) * OUTWARDS;
        let centre = Interval::point(sinc::value(order, middle));
        let range = centre.plus(Interval::new(-reach, reach)).within(-size, size);
        let outer = from_fn(|k| times(ceiling(k + 1), INVERSE_FACTORIALS[k]));
        let composed = self.composed(range, 1.0, outer);
        Self { rounding: composed.rounding + rounding, ..composed }
    }

    /// This to a fixed `exponent`, which has the given range.
    fn power(&self, range: Interval, exponent: f64) -> Self {
        let (least, most) = (self.range.least(), self.range.magnitude());
        if most == 0.0 {
            return Self::rough(range);
        }
        let (mut binomial, mut at_least) = (1.0, range.least().max(f64::MIN_POSITIVE));
        if exponent < 0.0 {
            at_least = range.magnitude();
        }
        // |x|ᵖ⁻ᵏ is largest at the far end until k passes p, and then at the near one.
        let outer = from_fn(|index| {
            binomial *= (exponent - index as f64).abs() * INVERSES[index];
            at_least = times(at_least, most / least);
            times(
                binomial,
                if (index + 1) as f64 <= exponent { range.magnitude() } else { at_least },
            )
        });
        self.composed(range, most, outer)
    }

    /// `is_twice` says that both operands are one and the same.
    pub fn binary(operation: Binary, a: &Self, b: &Self, is_twice: bool) -> Self {
        let (x, y) = (a.range, b.range);
        let truth = |always: bool, never: bool| {
            Self::rough(Interval::new(f64::from(always), f64::from(!never)))
        };
        match operation {
            Binary::Subtract if is_twice => Self::constant(Interval::point(0.0)),
            Binary::Add => a.sum(b, x.plus(y)),
            Binary::Subtract => a.sum(b, x.plus(y.negated())),
            Binary::Multiply if is_twice => a.product(b, x.absolute().times(x.absolute())),
            Binary::Multiply => a.product(b, x.times(y)),
            Binary::Divide => {
                let inverse = Interval::point(1.0).over(y);
                let mut inverse = b.composed(inverse, y.least(), [inverse.magnitude(); ORDER]);
                // The inverse is never computed, so only its operand's rounding counts.
                inverse.rounding = times(b.rounding, y.least().recip());
                inverse.rounding = times(inverse.rounding, y.least().recip());
                a.product(&inverse, x.over(y))
            }
            Binary::Power => a.raised(b),
            Binary::Atan2 => a.angle(b),
            Binary::Min if x.high <= y.low || is_twice => *a,
            Binary::Min if y.high <= x.low => *b,
            Binary::Min => Self::kinked(Interval::new(x.low.min(y.low), x.high.min(y.high)), a, b),
            Binary::Max if x.low >= y.high || is_twice => *a,
            Binary::Max if y.low >= x.high => *b,
            Binary::Max => Self::kinked(Interval::new(x.low.max(y.low), x.high.max(y.high)), a, b),
            Binary::Less => truth(x.high < y.low, x.low >= y.high || is_twice),
            Binary::AtMost => truth(x.high <= y.low || is_twice, x.low > y.high),
            Binary::Equal => truth(
                x.as_point().is_some() && x == y || is_twice,
                x.high < y.low || y.high < x.low,
            ),
        }
    }

    fn sum(&self, other: &Self, range: Interval) -> Self {
        let terms = from_fn(|k| self.terms[k] + other.terms[k]);
        Self::new(range, terms, self.rounding + other.rounding, HALF_ULP)
    }

    fn product(&self, other: &Self, range: Interval) -> Self {
        let (own, others) = (self.range.magnitude(), other.range.magnitude());
        let mut terms = from_fn(|k| times(own, other.terms[k]) + times(others, self.terms[k]));
        if other.terms[0] != 0.0 {
            let mixed = convolved(&self.terms, &other.terms);
            (0..ORDER).for_each(|k| terms[k] += mixed[k]);
        }
        let carried = times(own, other.rounding) + times(others, self.rounding);
        Self::new(range, terms, carried, HALF_ULP)
    }

    fn raised(&self, exponent: &Self) -> Self {
        let (x, y) = (self.range, exponent.range);
        match y.as_point() {
            Some(0.0) => Self::constant(Interval::point(1.0)),
            Some(power) if power % 2.0 == 0.0 => self.power(x.absolute().raised(y), power),
            Some(power) if power.fract() == 0.0 => {
                let above = (x.high >= 0.0).then(|| x.within(0.0, f64::INFINITY).raised(y));
                let below = (x.low < 0.0).then(|| x.within(f64::NEG_INFINITY, 0.0).raised(y));
                let sides = above.into_iter().chain(below.map(Interval::negated));
                self.power(sides.reduce(Interval::hull).unwrap_or(Interval::ALL), power)
            }
            Some(power) => self.power(x.within(0.0, f64::INFINITY).raised(y), power),
            None if x.low < 0.0 => {
                let size = x.absolute().raised(y);
                Self::rough(size.hull(size.negated()))
            }
            None if x.high == 0.0 => Self::rough(x.raised(y)),
            None => {
                let logarithm = Self::unary(Unary::Ln, self);
                let product = Self::binary(Binary::Multiply, exponent, &logarithm, false);
                let Self { terms, rounding, .. } = Self::unary(Unary::Exp, &product);
                Self::new(x.raised(y), terms, rounding, 0.0)
            }
        }
    }

    /// atan2(y, x) is the imaginary part of ln(x + iy).
    fn angle(&self, across: &Self) -> Self {
        let (y, x) = (self.range, across.range);
        if y.as_point() == Some(0.0) && x.high < 0.0 && self.terms[0] == 0.0 {
            return Self::constant(Interval::point(y.low.atan2(-1.0)));
        }
        if x.low <= 0.0 && y.least() == 0.0 {
            return Self::rough(Interval::between(-PI, PI));
        }
        let range = y.corners(x, |y, x| Interval::between(y.atan2(x), y.atan2(x)));
        let mut both = self.sum(across, Interval::ALL);
        both.rounding = self.rounding + across.rounding;
        both.composed(range, y.least().hypot(x.least()), INVERSES)
    }

    /// One of two. If the choice `may_switch` in time, nothing is known of the derivatives.
    pub fn either(a: &Self, b: &Self, may_switch: bool) -> Self {
        let range = a.range.hull(b.range);
        if may_switch {
            return Self::rough(range);
        }
        let terms = from_fn(|k| a.terms[k].max(b.terms[k]));
        Self { range, terms, rounding: a.rounding.max(b.rounding) }
    }
}

/// The Taylor terms of the tangent where it is `size`, from y' = 1 + y².
fn tangent_terms(size: f64) -> Terms {
    let mut y = [size; ORDER + 1];
    for k in 0..ORDER {
        let square: f64 = (0..=k).map(|j| times(y[j], y[k - j])).sum();
        y[k + 1] = (f64::from(k == 0) + square) * INVERSES[k];
    }
    from_fn(|k| y[k + 1])
}
