//! Proves a formula and its slope continuous in time. Whatever is not proven is a flaw.
//!
//! Where an enclosure bounds the next derivative, that is the proof. Halving shrinks the rest to
//! switches about as long as the rounding of t, across which the pieces must meet.

use super::Expression;
use super::enclose::Region;
use super::search::{PATIENCE, RESOLUTION};

/// The share of the run at which the proof starts. The initial values hold just after t = 0, so a
/// switch at t = 0 itself is no flaw.
const START: f64 = 1e-30;
/// A switch that is longer than this share of the run may hide anything.
const LONGEST_SWITCH: f64 = 1e-10;
/// A long switch is crossed in strides of this share of its length so far.
const STRIDE: f64 = 1.0 / 128.0;
/// The rounding that earlier values have left in the solution, relative to the largest of them.
const EARLIER_ROUNDING: f64 = 32.0 * f64::EPSILON;
/// No more than this share of the peak passes for rounding, however steep or noisy the formula.
const LARGEST_ROUNDING: f64 = 1e-9;
/// A jump below this share of the peak, as of a pulse's clipped tail, is only a doubt.
const SLIGHT_JUMP: f64 = 1e-6;
const UNDERFLOW: f64 = 1e-280;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Continuity {
    Continuous,
    /// The first jump or pole, and the order of the derivative that has it.
    Broken {
        order: usize,
        time: f64,
    },
    /// The first time at which there is no proof.
    UnknownAt(f64),
}

impl Expression {
    /// Whether one enclosure shows the formula continuous in time, throughout a region.
    pub fn is_plainly_continuous(&self, region: Region, end: f64) -> bool {
        self.enclose(region, START * end, end).has_derivative(1)
    }
}

/// Of the last of `derivatives`, at a point, between t = 0 and `end`.
///
/// The earlier ones must meet across its switches too: a ramp that fits inside one is a jump.
pub fn continuity(derivatives: &[Expression], point: [f64; 3], end: f64) -> Continuity {
    let Some(last) = derivatives.last().filter(|it| !it.is_plainly_continuous([point; 2], end))
    else {
        return Continuity::Continuous;
    };
    let mut courses: Vec<_> = derivatives.iter().map(|it| Course::new(it, point, end)).collect();
    let (mut cells, mut patience) = (vec![(START * end, end)], PATIENCE);
    let (mut doubt, mut switch) = (None, None::<f64>);
    while let Some((from, to)) = cells.pop() {
        let enclosure = last.enclose([point; 2], from, to);
        let [low, high] = enclosure.range();
        let is_level = high - low <= 4.0 * f64::EPSILON * low.abs().min(high.abs()) + UNDERFLOW;
        if enclosure.has_derivative(1) || (is_level && enclosure.has_derivative(0)) {
            let Some(start) = switch.take() else { continue };
            for (order, course) in courses.iter_mut().enumerate() {
                let time = if start > START * end { start.midpoint(from) } else { 0.0 };
                match course.across(start, from) {
                    Joint::Meets => patience += 256,
                    Joint::Jumps => return Continuity::Broken { order, time },
                    Joint::Unknown => doubt = doubt.or(Some(time)),
                }
            }
        } else if patience == 0 {
            return Continuity::UnknownAt(doubt.or(switch).unwrap_or(from));
        } else if to - from > (RESOLUTION * end).max(STRIDE * (from - switch.unwrap_or(from))) {
            cells.extend([(from.midpoint(to), to), (from, from.midpoint(to))]);
            patience -= 1;
        } else {
            switch.get_or_insert(from);
        }
    }
    // A switch at the very end has no time left to act.
    let unfinished = switch.filter(|start| end - start > 16.0 * RESOLUTION * end);
    doubt.or(unfinished).map_or(Continuity::Continuous, Continuity::UnknownAt)
}

enum Joint {
    Meets,
    Jumps,
    Unknown,
}

/// A formula at one point, which is asked about its switches in their order.
struct Course<'a> {
    formula: &'a Expression,
    point: [f64; 3],
    end: f64,
    peak: f64,
    /// A magnitude that it has had before the present switch.
    reached: f64,
}

/// How a formula changes from one time to another.
struct Change {
    at_least: f64,
    at_most: f64,
    /// Its change over as long a time before and after.
    beside: f64,
    rounding: f64,
}

impl<'a> Course<'a> {
    fn new(formula: &'a Expression, point: [f64; 3], end: f64) -> Self {
        let peak = formula.peak(point, end).magnitude.min(f64::MAX);
        Self { formula, point, end, peak, reached: 0.0 }
    }

    /// The pieces meet if they differ by no more than the rounding of t and of their values explains.
    fn across(&mut self, from: f64, to: f64) -> Joint {
        let is_bounded = self.formula.enclose([self.point; 2], from, to).has_derivative(0);
        let (change, length) = (self.change(from, to), to - from);
        let is_short = length <= LONGEST_SWITCH * self.end;
        if is_bounded && is_short {
            let explained = 8.0 * change.beside + 16.0 * change.rounding;
            let excess = change.at_most - explained.min(LARGEST_ROUNDING * self.peak) - UNDERFLOW;
            if excess > EARLIER_ROUNDING * self.reached {
                let earlier = self.formula.peak(self.point, from).magnitude;
                self.reached = self.reached.max(earlier.min(f64::MAX));
            }
            if excess <= EARLIER_ROUNDING * self.reached {
                return Joint::Meets;
            }
        }
        let is_jump = |change: Change| {
            change.at_least
                > 32.0 * change.beside + 16.0 * change.rounding + SLIGHT_JUMP * self.peak
        };
        // The values next to a long switch are mostly rounding, as at the kink of asin(sin(t)).
        let margin = 64.0 * length;
        let has_room = !is_short && margin < from && to + margin < self.end;
        if is_jump(change)
            || (has_room
                && margin < 1e-4 * self.end
                && is_jump(self.change(from - margin, to + margin)))
            || (!is_bounded && is_short && self.has_pole(from.midpoint(to)))
        {
            Joint::Jumps
        } else {
            Joint::Unknown
        }
    }

    fn change(&self, from: f64, to: f64) -> Change {
        let enclose = |from, to| self.formula.enclose([self.point; 2], from, to);
        let value = |time| self.formula.value(self.point, time);
        let ([before, after], length) = ([from, to].map(|it| enclose(it, it).range()), to - from);
        let sides = [((from - length).max(START * self.end), from), (to, to + length)];
        // A side on which the formula is undefined explains nothing.
        let finite = |size: f64| if size.is_finite() { size.abs() } else { 0.0 };
        let rounding = |(from, to)| {
            let side = enclose(from, to);
            if side.has_derivative(1) { finite(side.sampling_error(0.0)) } else { 0.0 }
        };
        Change {
            at_least: (after[0] - before[1]).max(before[0] - after[1]),
            at_most: (after[1] - before[0]).max(before[1] - after[0]),
            beside: sides.iter().map(|&(from, to)| finite(value(to) - value(from))).sum(),
            rounding: sides.into_iter().map(rounding).sum(),
        }
    }

    fn has_pole(&self, time: f64) -> bool {
        let size = |share: f64| {
            let value = |by: f64| self.formula.value(self.point, time + by * self.end).abs();
            value(-share).max(value(share))
        };
        size(1e-9) > 4.0 * size(1e-3)
    }
}
