//! Bounds a formula over a box in space and an interval of time.

use std::cell::RefCell;

use wp_time::Enclosure;

use super::graph::{Id, Node};
use super::interval::Interval;
use super::operation::{Binary, Unary};
use super::series::Series;
use super::{Expression, Variable, root};

/// The lowest and the highest corner of a box.
pub type Region = [[f64; 3]; 2];

thread_local! {
    static PARTS: RefCell<Vec<Part>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Copy)]
struct Part {
    series: Series,
    /// A part without t is data, as a mesh's coordinates are: it is what it is computed to be.
    is_data: bool,
}

struct Domain {
    region: Region,
    times: [f64; 2],
    space_is_data: bool,
}

impl Expression {
    /// What holds between two times at every point of a region, wherever the formula is defined.
    pub fn enclose(&self, region: Region, from: f64, to: f64) -> Enclosure {
        let series = self.series(&Domain { region, times: [from, to], space_is_data: true });
        Enclosure::new([series.range.low, series.range.high], series.rounding)
            .with_taylor_terms(series.terms)
    }

    /// At least the error of [`Expression::value`], with the rounding of the parts without t. It is
    /// zero exactly on a switch, where either side is right.
    pub(super) fn rounding(&self, point: [f64; 3], time: f64) -> f64 {
        let domain = Domain { region: [point; 2], times: [time; 2], space_is_data: false };
        let series = self.series(&domain);
        if series.terms[0].is_finite() { series.rounding } else { 0.0 }
    }

    fn series(&self, domain: &Domain) -> Series {
        PARTS.with_borrow_mut(|parts| {
            parts.clear();
            for &node in self.nodes.iter() {
                let mut part = domain.part(node, parts);
                if let Node::If(condition, yes, no) = node
                    && part.series.range.magnitude().is_infinite()
                    && truth(&parts[condition]).is_none()
                {
                    let [yes, no] = [(yes, true), (no, false)].map(|(branch, holds)| {
                        domain.range_given(&self.nodes, parts, (condition, holds), branch)
                    });
                    part.series.range = yes.hull(no);
                }
                parts.push(part);
            }
            root(parts).series
        })
    }
}

fn truth(condition: &Part) -> Option<bool> {
    let range = condition.series.range;
    (range.least() > 0.0 || range.magnitude() == 0.0).then_some(range.least() > 0.0)
}

impl Domain {
    fn part(&self, node: Node, parts: &[Part]) -> Part {
        let is_data = match node {
            Node::Variable(variable) => self.space_is_data && variable != Variable::T,
            _ => node.operands().all(|operand| parts[operand].is_data),
        };
        let of = |id: Id| &parts[id].series;
        let known = |id: Id| of(id).range.as_point().filter(|_| is_data);
        let exactly = |value| Series::constant(Interval::point(value));
        let series = match node {
            Node::Number(bits) => exactly(f64::from_bits(bits)),
            Node::Variable(Variable::T) => Series::time(self.times[0], self.times[1]),
            Node::Variable(axis) => {
                let [low, high] = self.region.map(|corner| corner[axis as usize]);
                Series::constant(Interval::new(low, high))
            }
            Node::Unary(operation, a) => match known(a) {
                Some(a) => exactly(operation.apply(a)),
                None => Series::unary(operation, of(a)),
            },
            Node::Binary(operation, a, b) => match known(a).zip(known(b)) {
                Some((a, b)) => exactly(operation.apply(a, b)),
                None => Series::binary(operation, of(a), of(b), a == b),
            },
            Node::If(condition, yes, no) => match truth(&parts[condition]) {
                Some(holds) => *of(if holds { yes } else { no }),
                None => Series::either(of(yes), of(no), !parts[condition].is_data),
            },
        };
        Part { series: if is_data { Series::constant(series.range) } else { series }, is_data }
    }

    /// The range of a branch where it is taken. This bounds `if(t > 1, exp(-1/(t - 1)), 0)`.
    fn range_given(
        &self,
        nodes: &[Node],
        parts: &[Part],
        fact: (Id, bool),
        branch: Id,
    ) -> Interval {
        let mut parts = parts.to_vec();
        narrow(nodes, &mut parts, fact);
        for id in 0..=branch {
            let Interval { low, high } = self.part(nodes[id], &parts).series.range;
            parts[id].series.range = parts[id].series.range.within(low, high);
        }
        parts[branch].series.range
    }
}

/// Narrows the ranges of what a condition compares, given whether it holds.
fn narrow(nodes: &[Node], parts: &mut [Part], fact: (Id, bool)) {
    let limit = |parts: &mut [Part], id: Id, low: f64, high: f64| {
        parts[id].series.range = parts[id].series.range.within(low, high);
        if let Node::Unary(Unary::Abs, inner) = nodes[id] {
            parts[inner].series.range = parts[inner].series.range.within(-high, high);
        }
    };
    let mut facts = vec![fact];
    // Shared conditions could otherwise be visited without end.
    for _ in 0..nodes.len() {
        let Some((id, holds)) = facts.pop() else { return };
        match nodes[id] {
            Node::Binary(Binary::Less | Binary::AtMost, a, b) => {
                let (lower, upper) = if holds { (a, b) } else { (b, a) };
                let (low, high) = (parts[lower].series.range.low, parts[upper].series.range.high);
                limit(parts, lower, f64::NEG_INFINITY, high);
                limit(parts, upper, low, f64::INFINITY);
            }
            Node::Binary(Binary::Equal, a, b) if nodes[b].as_number() == Some(0.0) => {
                facts.push((a, !holds));
            }
            Node::If(condition, yes, no) if truth(&parts[no]) == Some(!holds) => {
                facts.extend([(condition, true), (yes, holds)]);
            }
            Node::If(condition, yes, no) if truth(&parts[yes]) == Some(!holds) => {
                facts.extend([(condition, false), (no, holds)]);
            }
            _ => {}
        }
    }
}
