//! Finds a formula's peak and poles, by halving the times that its enclosures cannot rule
//! out. Unlike sampling, this does not depend on how narrow they are.

use super::graph::Node;
use super::operation::{Binary, Unary};
use super::{Expression, reopen};

/// Times this share of the run apart are not told apart.
pub(super) const RESOLUTION: f64 = 8.0 * f64::EPSILON;
const PEAK_HALVINGS: usize = 200;
/// A search gives up after this many enclosures without progress.
pub(super) const PATIENCE: usize = 50_000;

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
