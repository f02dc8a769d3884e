//! Finds the times at which a signal jumps, kinks or spikes, so that the integration of the load
//! can be split there.

use super::graph::Node;
use super::operation::{Binary, Unary};
use super::{Expression, Variable, reopen};

const FIRST_SCAN: usize = 4099;
/// A scan that finds this many switches per interval may have missed others.
const CROWDED: f64 = 0.1;
const MAX_BREAKPOINTS: usize = 1_000_000;
/// In widths from the peak of a narrow pulse exp(a(t)), such as a Gaussian.
const PULSE_MARKS: [f64; 9] = [-8.0, -4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0, 8.0];

impl Expression {
    /// The breakpoints in (0, end) of a formula in t, in order; `None` if there are over a million.
    pub fn breakpoints(&self, end: f64) -> Option<Vec<f64>> {
        let (mut graph, whole) = reopen(self);
        let mut found = Vec::new();
        // Inner switches come first, and guide the scan for the outer ones.
        for id in 0..=whole {
            let (argument, side): (_, fn(f64) -> f64) = match graph.node(id) {
                _ if !graph.uses(id).time => continue,
                Node::Unary(Unary::Exp, a) => {
                    found.extend(pulse_marks(&graph.extract(a), end));
                    continue;
                }
                Node::Unary(Unary::Floor, a) => (a, f64::floor),
                Node::Unary(Unary::Abs | Unary::Sign, a) | Node::Binary(Binary::Atan2, a, _) => {
                    (a, sign)
                }
                Node::Binary(Binary::Min | Binary::Max | Binary::Less | Binary::AtMost, a, b) => {
                    (graph.subtract(a, b), sign)
                }
                _ => continue,
            };
            let argument = graph.extract(argument);
            // Two crossings between scan points have a turning point between them.
            let slope = argument.derivative(Variable::T);
            let mut hints = changes(|t| sign(slope.value_at_time(t)), end, &[]).unwrap_or_default();
            hints.extend(&found);
            found.extend(changes(|t| side(argument.value_at_time(t)), end, &hints)?);
            if found.len() > MAX_BREAKPOINTS {
                return None;
            }
        }
        found.sort_by(f64::total_cmp);
        let resolution = 4.0 * f64::EPSILON * end;
        found.dedup_by(|later, earlier| *later - *earlier <= resolution);
        found.retain(|&time| resolution < time && time < end - resolution);
        Some(found)
    }
}

fn sign(value: f64) -> f64 {
    Unary::Sign.apply(value)
}

fn pulse_marks(exponent: &Expression, end: f64) -> Vec<f64> {
    let slope = exponent.derivative(Variable::T);
    let curvature = slope.derivative(Variable::T);
    let mut marks = Vec::new();
    for peak in changes(|t| sign(slope.value_at_time(t)), end, &[]).unwrap_or_default() {
        // At a minimum this is NaN, and fails the test.
        let width = (-curvature.value_at_time(peak)).sqrt().recip();
        if 0.0 < width && width < end / 100.0 {
            marks.extend(PULSE_MARKS.map(|widths| peak + widths * width));
        }
    }
    marks
}

/// The times in (0, end] at which a function with whole values takes a new one.
fn changes(side: impl Fn(f64) -> f64, end: f64, hints: &[f64]) -> Option<Vec<f64>> {
    let mut found: Vec<f64> = Vec::new();
    for [mut time, next] in brackets(&side, end, hints)? {
        let (mut current, wanted) = (side(time), side(next));
        while differ(current, wanted) {
            time = bisect(time, next, end, |t| differ(current, side(t)));
            current = side(time);
            found.push(time);
            if found.len() > 2 * MAX_BREAKPOINTS {
                return None;
            }
        }
    }
    // Passing through zero is one switch, not two.
    found.dedup_by(|later, earlier| *later - *earlier <= 4.0 * f64::EPSILON * end);
    Some(found)
}

fn differ(a: f64, b: f64) -> bool {
    a != b && !(a.is_nan() && b.is_nan())
}

/// The intervals across which `side` changes, in a scan so fine that few of them do.
fn brackets(side: impl Fn(f64) -> f64, end: f64, hints: &[f64]) -> Option<Vec<[f64; 2]>> {
    let mut intervals = FIRST_SCAN;
    loop {
        // Uneven points, so that no periodic signal can hide between all of them.
        let jitter = |i: usize| (i as f64 * std::f64::consts::SQRT_2).fract() / 2.0;
        let scan = (1..intervals).map(|i| end * (i as f64 + jitter(i)) / intervals as f64);
        let inner_hints = hints.iter().copied().filter(|&time| 0.0 < time && time < end);
        let mut times: Vec<f64> = scan.chain(inner_hints).chain([end]).collect();
        times.sort_by(f64::total_cmp);

        let (mut brackets, mut switches) = (Vec::new(), 0.0);
        let mut last = (0.0, side(0.0));
        for next in times.into_iter().map(|time| (time, side(time))) {
            if differ(last.1, next.1) {
                brackets.push([last.0, next.0]);
                // A sign goes from −1 to 1 in one switch, but a floor passes every value.
                switches += ((next.1 - last.1).abs() - 1.0).max(1.0);
            }
            last = next;
        }
        if switches > MAX_BREAKPOINTS as f64 {
            return None;
        }
        if (brackets.len() as f64) < CROWDED * intervals as f64 {
            return Some(brackets);
        }
        intervals *= 8;
    }
}

/// A time in (before, after] at which `has_changed` has just become true.
fn bisect(mut before: f64, mut after: f64, end: f64, has_changed: impl Fn(f64) -> bool) -> f64 {
    loop {
        let middle = before + (after - before) / 2.0;
        if middle <= before || middle >= after || after - before < 1e-3 * f64::EPSILON * end {
            return after;
        }
        *if has_changed(middle) { &mut after } else { &mut before } = middle;
    }
}
