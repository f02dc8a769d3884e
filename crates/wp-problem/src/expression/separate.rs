//! Writes a formula as a sum of shape(x, y, z) × signal(t), so that a load is assembled once
//! instead of at every step.

use super::graph::{Graph, Id, Node};
use super::operation::{Binary, Unary};
use super::{Expression, reopen};

/// Each term costs a vector; past this many, sampling the formula is the better bargain.
const MAX_TERMS: usize = 32;

#[derive(Clone, Debug)]
pub struct Term {
    pub shape: Expression,
    pub signal: Expression,
}

/// A formula as the sum of its `terms` and of a `rest` that does not separate.
#[derive(Clone, Debug)]
pub struct Separated {
    pub terms: Vec<Term>,
    pub rest: Option<Expression>,
}

/// A shape and a signal.
type Product = (Id, Id);

#[derive(Clone)]
struct Sum {
    products: Vec<Product>,
    rest: Id,
}

impl Expression {
    pub fn separate(&self) -> Separated {
        let (mut graph, whole) = reopen(self);
        let [zero, one] = [0.0, 1.0].map(|value| graph.number(value));
        let mut separator = Separator { graph, sums: Vec::new(), zero, one };
        for id in 0..=whole {
            let sum = separator.sum_at(id).unwrap_or(Sum { products: Vec::new(), rest: id });
            separator.sums.push(sum);
        }
        let Separator { graph, sums, .. } = separator;
        let term = |&(shape, signal): &Product| Term {
            shape: graph.extract(shape),
            signal: graph.extract(signal),
        };
        Separated {
            terms: sums[whole].products.iter().map(term).collect(),
            rest: Some(graph.extract(sums[whole].rest)).filter(|rest| !rest.is_zero()),
        }
    }
}

struct Separator {
    graph: Graph,
    /// What each node so far amounts to.
    sums: Vec<Sum>,
    zero: Id,
    one: Id,
}

impl Separator {
    fn sum_at(&mut self, id: Id) -> Option<Sum> {
        let uses = self.graph.uses(id);
        let products = match self.graph.node(id) {
            _ if !uses.time => vec![(id, self.one)],
            _ if !uses.space => vec![(self.one, id)],
            Node::Unary(Unary::Negate, a) => return Some(self.negated(a)),
            Node::Binary(Binary::Add, a, b) => return self.added(a, self.sums[b].clone()),
            Node::Binary(Binary::Subtract, a, b) => {
                let negated = self.negated(b);
                return self.added(a, negated);
            }
            Node::Binary(Binary::Multiply, a, b) => self.multiplied(&self.all(a)?, &self.all(b)?),
            Node::Binary(Binary::Divide, a, b) => {
                let [(below, during)] = self.all(b)?[..] else { return None };
                let quotient = |(shape, signal)| {
                    (self.graph.divide(shape, below), self.graph.divide(signal, during))
                };
                let numerator = &self.sums[a];
                (numerator.rest == self.zero)
                    .then(|| numerator.products.iter().copied().map(quotient).collect())?
            }
            Node::Binary(Binary::Power, a, b) => self.raised(a, b)?,
            Node::Unary(operation, a) => self.function(operation, a)?,
            Node::If(condition, yes, no) => self.selected(condition, yes, no)?,
            _ => return None,
        };
        Some(Sum { products: self.collected(products)?, rest: self.zero })
    }

    /// The products of a node that has no rest.
    fn all(&self, id: Id) -> Option<Vec<Product>> {
        (self.sums[id].rest == self.zero).then(|| self.sums[id].products.clone())
    }

    /// Merges the products that share a factor, and drops those that are zero.
    fn collected(&mut self, products: Vec<Product>) -> Option<Vec<Product>> {
        let mut merged: Vec<Product> = Vec::new();
        for (mut shape, mut signal) in products {
            if self.graph.as_number(signal).is_some() {
                (shape, signal) = (self.graph.multiply(shape, signal), self.one);
            }
            if self.graph.as_number(shape) == Some(0.0) {
                continue;
            }
            if let Some(same) = merged.iter_mut().find(|product| product.1 == signal) {
                same.0 = self.graph.add(same.0, shape);
            } else if let Some(same) = merged.iter_mut().find(|product| product.0 == shape) {
                same.1 = self.graph.add(same.1, signal);
            } else if merged.len() == MAX_TERMS {
                return None;
            } else {
                merged.push((shape, signal));
            }
        }
        Some(merged)
    }

    fn negated(&mut self, a: Id) -> Sum {
        let Sum { mut products, rest } = self.sums[a].clone();
        products.iter_mut().for_each(|product| product.0 = self.graph.negate(product.0));
        Sum { products, rest: self.graph.subtract(self.zero, rest) }
    }

    fn added(&mut self, a: Id, b: Sum) -> Option<Sum> {
        let products = self.collected([&self.sums[a].products[..], &b.products].concat())?;
        Some(Sum { products, rest: self.graph.add(self.sums[a].rest, b.rest) })
    }

    fn multiplied(&mut self, left: &[Product], right: &[Product]) -> Vec<Product> {
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| (self.graph.multiply(a.0, b.0), self.graph.multiply(a.1, b.1))).collect()
    }

    /// A whole power of one product. Powers of sums up to the fourth arrive as multiplications;
    /// expanding higher ones would cancel too many digits.
    fn raised(&mut self, base: Id, exponent: Id) -> Option<Vec<Product>> {
        self.graph.as_number(exponent).filter(|exponent| exponent.fract() == 0.0)?;
        let [(shape, signal)] = self.all(base)?[..] else { return None };
        let [shape, signal] =
            [shape, signal].map(|id| self.graph.binary(Binary::Power, id, exponent));
        Some(vec![(shape, signal)])
    }

    fn function(&mut self, operation: Unary, argument: Id) -> Option<Vec<Product>> {
        let products = self.all(argument)?;
        if let (Unary::Abs | Unary::Sign, &[(shape, signal)]) = (operation, &products[..]) {
            return Some(vec![(
                self.graph.unary(operation, shape),
                self.graph.unary(operation, signal),
            )]);
        }
        // The addition theorems, for an argument a(x, y, z) + b(t).
        let (mut a, mut b) = (self.zero, self.zero);
        for (shape, signal) in products {
            let product = self.graph.multiply(shape, signal);
            match self.graph.uses(product) {
                uses if !uses.time => a = self.graph.add(a, product),
                uses if !uses.space => b = self.graph.add(b, product),
                _ => return None,
            }
        }
        let mut both = |operation| [a, b].map(|id| self.graph.unary(operation, id));
        let ([sin_a, sin_b], [cos_a, cos_b]) = (both(Unary::Sin), both(Unary::Cos));
        match operation {
            Unary::Exp => Some(vec![both(Unary::Exp).into()]),
            Unary::Sin => Some(vec![(sin_a, cos_b), (cos_a, sin_b)]),
            Unary::Cos => Some(vec![(cos_a, cos_b), (self.graph.negate(sin_a), sin_b)]),
            _ => None,
        }
    }

    /// A choice by time alone, or by place alone, switches that factor of each product.
    fn selected(&mut self, condition: Id, yes: Id, no: Id) -> Option<Vec<Product>> {
        let uses = self.graph.uses(condition);
        if uses.space && uses.time {
            return None;
        }
        let mut products = Vec::new();
        for (branch, is_taken) in [(yes, true), (no, false)] {
            for (mut shape, mut signal) in self.all(branch)? {
                let factor = if uses.time { &mut signal } else { &mut shape };
                let [yes, no] = if is_taken { [*factor, self.zero] } else { [self.zero, *factor] };
                *factor = self.graph.select(condition, yes, no);
                products.push((shape, signal));
            }
        }
        Some(products)
    }
}
