//! Finds sin(u)/u in a quotient, however its factors are written, so that it can be enclosed.

use super::Variable;
use super::graph::{Graph, Id, Node};
use super::operation::{Binary, Unary};

/// Longer products are left as they are.
const MAX_FACTORS: usize = 16;

/// The factors above and below the line.
type Factors = [Vec<Id>; 2];

impl Graph {
    /// A product in which each sine is joined with a divisor that vanishes with its argument.
    pub(super) fn with_sincs(&mut self, plain: Id) -> Id {
        let Some(mut factors) = self.factors(plain) else { return plain };
        let mut is_joined = false;
        for index in 0..factors[0].len() {
            let Node::Unary(Unary::Sin, angle) = self.node(factors[0][index]) else { continue };
            let Some(mut rate) = self.factors(angle) else { continue };
            let shared = rate[0].iter().enumerate().find_map(|(own, &id)| {
                let divisor = factors[1].iter().position(|&other| other == id)?;
                self.uses(id).time.then_some((own, divisor))
            });
            let Some((own, divisor)) = shared else { continue };
            rate[0].remove(own);
            factors[1].remove(divisor);
            factors[0][index] = self.unary(Unary::Sinc(0), angle);
            factors.iter_mut().zip(rate).for_each(|(side, more)| side.extend(more));
            is_joined = true;
        }
        if !is_joined {
            return plain;
        }
        let one = self.number(1.0);
        let [above, below] =
            factors.map(|side| side.into_iter().fold(one, |all, next| self.multiply(all, next)));
        self.divide(above, below)
    }

    fn factors(&mut self, product: Id) -> Option<Factors> {
        let (mut factors, mut pending) = (Factors::default(), vec![(product, 0)]);
        while let Some((id, side)) = pending.pop() {
            match self.node(id) {
                _ if factors[0].len() + factors[1].len() + pending.len() > MAX_FACTORS => {
                    return None;
                }
                Node::Binary(Binary::Multiply, a, b) => pending.extend([(a, side), (b, side)]),
                Node::Binary(Binary::Divide, a, b) => pending.extend([(a, side), (b, 1 - side)]),
                Node::Unary(Unary::Negate, a) => {
                    pending.extend([(a, side), (self.number(-1.0), side)]);
                }
                _ => factors[side].push(id),
            }
        }
        Some(factors)
    }

    /// `if(condition, yes, no)`, without a guard `t == d` that only gives a sinc its limit. The
    /// guard would make the derivatives zero at that instant.
    pub(super) fn unguarded(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        let plain = self.select(condition, yes, no);
        let (Node::Binary(Binary::Equal, a, b), Some(limit)) =
            (self.node(condition), self.as_number(yes))
        else {
            return plain;
        };
        let difference = self.subtract(a, b);
        let (difference, branch) = (self.extract(difference), self.extract(no));
        let has_sinc = branch.nodes.iter().any(|it| matches!(it, Node::Unary(Unary::Sinc(_), _)));
        if !has_sinc || branch.uses_space() || difference.uses_space() {
            return plain;
        }
        let Some(rate) = difference.derivative(Variable::T).as_number() else { return plain };
        let instant = -difference.value_at_time(0.0) / rate;
        let is_linear = difference.is_plainly_continuous([[0.0; 3]; 2], f64::MAX.sqrt());
        let is_limit =
            (branch.value_at_time(instant) - limit).abs() <= 4.0 * f64::EPSILON * limit.abs();
        if is_linear && is_limit { no } else { plain }
    }
}
