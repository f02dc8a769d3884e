//! Finds a formula's peak, jumps and poles, by halving the times that its enclosures cannot rule
//! out. Unlike sampling, this does not depend on how narrow they are.

use super::enclose::Region;
use super::graph::Node;
use super::operation::{Binary, Unary};
use super::{Expression, reopen};

/// Times this share of the run apart are not told apart.
const RESOLUTION: f64 = 8.0 * f64::EPSILON;
const PEAK_HALVINGS: usize = 200;
/// A search gives up after this many enclosures without progress.
const PATIENCE: usize = 50_000;
/// A jump below this share of the peak is the rounding of the formula's constants.
const NEGLIGIBLE_JUMP: f64 = 1e-12;

/// A value that is at least half the largest, unless the enclosures are too wide to tell.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub magnitude: f64,
    pub time: f64,
    /// The length of the interval in which it showed.
    pub width: f64,
    /// At least the largest magnitude.
    pub ceiling: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Continuity {
    Continuous,
    /// The first time of a jump or a pole.
    BrokenAt(f64),
    /// The enclosures cannot tell near this time.
    UnknownAt(f64),
}

impl Expression {
    /// Of the magnitude at a point, from t = 0 to `end`.
    pub fn peak(&self, point: [f64; 3], end: f64) -> Peak {
        let cell = |from, to| (self.enclose([point; 2], from, to).magnitude(), from, to);
        let mut peak = Peak { magnitude: 0.0, time: 0.0, width: end, ceiling: 0.0 };
        let look = |peak: &mut Peak, time: f64, width: f64| {
            let magnitude = self.value(point, time).abs();
            if magnitude > peak.magnitude {
                *peak = Peak { magnitude, time, width, ..*peak };
            }
        };
        look(&mut peak, 0.0, end);
        look(&mut peak, end, end);
        let mut cells = vec![cell(0.0, end)];
        for _ in 0..PEAK_HALVINGS {
            let highest = (0..cells.len()).max_by(|&a, &b| cells[a].0.total_cmp(&cells[b].0));
            let Some(highest) = highest.filter(|&at| cells[at].0 > 2.0 * peak.magnitude + 1e-300)
            else {
                break;
            };
            let (ceiling, from, to) = cells.swap_remove(highest);
            let middle = from.midpoint(to);
            look(&mut peak, middle, to - from);
            if to - from > RESOLUTION * end {
                cells.extend([cell(from, middle), cell(middle, to)]);
            } else {
                peak.ceiling = peak.ceiling.max(ceiling);
            }
        }
        peak.ceiling = cells.iter().fold(peak.ceiling, |most, cell| most.max(cell.0));
        peak
    }

    /// The first time near which the formula has no finite enclosure at a point.
    pub fn unbounded_at(&self, point: [f64; 3], end: f64) -> Option<f64> {
        let mut cells = vec![(0.0, end)];
        for _ in 0..PATIENCE {
            let (from, to) = cells.pop()?;
            if !self.enclose([point; 2], from, to).has_derivative(0) {
                if to - from <= RESOLUTION * end {
                    return Some(from);
                }
                cells.extend([(from.midpoint(to), to), (from, from.midpoint(to))]);
            }
        }
        cells.pop().map(|cell| cell.0)
    }

    /// Whether one enclosure shows the formula continuous in time, throughout a region.
    pub fn is_plainly_continuous(&self, region: Region, end: f64) -> bool {
        self.enclose(region, 0.0, end).has_derivative(1)
    }

    /// In time, at a point, from t = 0 to just before `end`.
    pub fn continuity(&self, point: [f64; 3], end: f64) -> Continuity {
        if self.is_plainly_continuous([point; 2], end) {
            return Continuity::Continuous;
        }
        let negligible = NEGLIGIBLE_JUMP * self.peak(point, end).magnitude.min(f64::MAX);
        let (mut cells, mut patience) = (vec![(0.0, end)], PATIENCE);
        let (mut verdict, mut switch) = (Continuity::Continuous, None);
        while let Some((from, to)) = cells.pop() {
            let enclosure = self.enclose([point; 2], from, to);
            let [low, high] = enclosure.range();
            if enclosure.has_derivative(1) || high - low <= negligible {
                let Some(start) = switch.take() else { continue };
                match self.across([start, from], point, end, negligible) {
                    Continuity::Continuous => patience += 256,
                    broken @ Continuity::BrokenAt(_) => return broken,
                    unknown => verdict = unknown,
                }
            } else if patience == 0 {
                return self.across_breakpoints(point, end, negligible, from);
            } else if to - from > RESOLUTION * end {
                cells.extend([(from.midpoint(to), to), (from, from.midpoint(to))]);
                patience -= 1;
            } else {
                switch.get_or_insert(from);
            }
        }
        verdict
    }

    /// Where the enclosures have failed at `time`, a jump may still be found by scanning.
    fn across_breakpoints(&self, point: [f64; 3], end: f64, small: f64, time: f64) -> Continuity {
        let margin = RESOLUTION * end;
        let breakpoints = self.at_point(point).breakpoints(end).unwrap_or_default();
        (breakpoints.into_iter())
            .map(|at| self.across([at - margin, at + margin], point, end, small))
            .find(|verdict| matches!(verdict, Continuity::BrokenAt(_)))
            .unwrap_or(Continuity::UnknownAt(time))
    }

    /// A continuous formula changes over a switch about as much as over as long a time beside it.
    fn across(&self, [from, to]: [f64; 2], point: [f64; 3], end: f64, small: f64) -> Continuity {
        let range = |from, to| self.enclose([point; 2], from, to).range();
        let length = to - from;
        let before = if from > 0.0 { range(from - length, from) } else { range(0.0, 0.0) };
        let after = range(to, to + length);
        let gap = (after[0] - before[1]).max(before[0] - after[1]);
        let time = if from > 0.0 { from.midpoint(to) } else { 0.0 };
        if gap > 16.0 * ((before[1] - before[0]) + (after[1] - after[0])) + small {
            return Continuity::BrokenAt(time);
        }
        if range(from, to).iter().all(|end| end.is_finite()) {
            return Continuity::Continuous;
        }
        let size = |share: f64| {
            let [early, late] = [-share, share].map(|by| self.value(point, time + by * end).abs());
            early.max(late)
        };
        let has_pole = size(1e-9) > 4.0 * size(1e-3);
        if has_pole { Continuity::BrokenAt(time) } else { Continuity::UnknownAt(time) }
    }

    /// The parts without t that can jump in space.
    pub fn steady_switches(&self) -> Vec<Self> {
        let (graph, whole) = reopen(self);
        let switches = (0..=whole).filter(|&id| {
            !graph.uses(id).time
                && matches!(
                    graph.node(id),
                    Node::Unary(Unary::Sign | Unary::Floor, _)
                        | Node::Binary(
                            Binary::Less | Binary::AtMost | Binary::Equal | Binary::Atan2,
                            ..
                        )
                )
        });
        switches.map(|id| graph.extract(id)).collect()
    }
}
