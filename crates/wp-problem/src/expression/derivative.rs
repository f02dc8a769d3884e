//! Exact derivatives.

use super::graph::{Graph, Id, Node};
use super::operation::{Binary, Unary};
use super::{Expression, Variable, reopen, root};

impl Expression {
    /// The derivative wherever there is one: a jump contributes nothing.
    pub fn derivative(&self, by: Variable) -> Self {
        let (mut graph, whole) = reopen(self);
        let zero = graph.number(0.0);
        let mut slopes = Vec::with_capacity(whole + 1);
        for id in 0..=whole {
            let node = graph.node(id);
            slopes.push(match node {
                Node::Variable(variable) if variable == by => graph.number(1.0),
                Node::Number(_) | Node::Variable(_) => zero,
                _ if node.operands().all(|a| graph.as_number(slopes[a]) == Some(0.0)) => zero,
                Node::Unary(operation, a) => {
                    let outer = unary_slope(&mut graph, operation, a, id);
                    graph.multiply(outer, slopes[a])
                }
                Node::Binary(operation, a, b) => {
                    binary_slope(&mut graph, operation, [a, b], [slopes[a], slopes[b]], id)
                }
                Node::If(condition, yes, no) => graph.select(condition, slopes[yes], slopes[no]),
            });
        }
        graph.extract(root(&slopes))
    }
}

/// The derivative of `result = operation(a)` by `a`.
fn unary_slope(graph: &mut Graph, operation: Unary, a: Id, result: Id) -> Id {
    let [zero, half, one, minus_one] = [0.0, 0.5, 1.0, -1.0].map(|value| graph.number(value));
    let [a_squared, result_squared] = [a, result].map(|id| graph.multiply(id, id));
    match operation {
        Unary::Negate => minus_one,
        Unary::Sin => graph.unary(Unary::Cos, a),
        Unary::Cos => {
            let sine = graph.unary(Unary::Sin, a);
            graph.negate(sine)
        }
        Unary::Tan => graph.add(one, result_squared),
        Unary::Asin | Unary::Acos => {
            let radicand = graph.subtract(one, a_squared);
            let radical = graph.unary(Unary::Sqrt, radicand);
            graph.divide(if operation == Unary::Asin { one } else { minus_one }, radical)
        }
        Unary::Atan => {
            let denominator = graph.add(one, a_squared);
            graph.divide(one, denominator)
        }
        Unary::Sinh => graph.unary(Unary::Cosh, a),
        Unary::Cosh => graph.unary(Unary::Sinh, a),
        Unary::Tanh => graph.subtract(one, result_squared),
        Unary::Exp => result,
        Unary::Ln => graph.divide(one, a),
        Unary::Sqrt => graph.divide(half, result),
        Unary::Abs => {
            let is_negative = graph.binary(Binary::Less, a, zero);
            graph.select(is_negative, minus_one, one)
        }
        Unary::Sign | Unary::Floor => zero,
        Unary::Sinc(order) => graph.unary(Unary::Sinc(order + 1), a),
    }
}

/// The derivative of `result = operation(a, b)`, given those of `a` and `b`.
fn binary_slope(
    graph: &mut Graph,
    operation: Binary,
    [a, b]: [Id; 2],
    [da, db]: [Id; 2],
    result: Id,
) -> Id {
    match operation {
        Binary::Add | Binary::Subtract => graph.binary(operation, da, db),
        Binary::Multiply => sum_of_products(graph, [da, b], [a, db]),
        Binary::Divide => {
            let carried = graph.multiply(result, db);
            let numerator = graph.subtract(da, carried);
            graph.divide(numerator, b)
        }
        Binary::Power => {
            let one = graph.number(1.0);
            let lowered = graph.subtract(b, one);
            let power = graph.binary(Binary::Power, a, lowered);
            let by_base = graph.multiply(b, power);
            if graph.as_number(db) == Some(0.0) {
                return graph.multiply(by_base, da);
            }
            let logarithm = graph.unary(Unary::Ln, a);
            let by_exponent = graph.multiply(result, logarithm);
            sum_of_products(graph, [by_base, da], [by_exponent, db])
        }
        Binary::Atan2 => {
            let minus_a = graph.negate(a);
            let numerator = sum_of_products(graph, [b, da], [minus_a, db]);
            let denominator = sum_of_products(graph, [a, a], [b, b]);
            graph.divide(numerator, denominator)
        }
        Binary::Min | Binary::Max => {
            // At a tie the slopes decide, which gives the derivative from the right.
            let tie = graph.binary(operation, da, db);
            let [below, above] = if operation == Binary::Min { [da, db] } else { [db, da] };
            let is_below = graph.binary(Binary::Less, a, b);
            let is_above = graph.binary(Binary::Less, b, a);
            let otherwise = graph.select(is_above, above, tie);
            graph.select(is_below, below, otherwise)
        }
        Binary::Less | Binary::AtMost | Binary::Equal => graph.number(0.0),
    }
}

fn sum_of_products(graph: &mut Graph, first: [Id; 2], second: [Id; 2]) -> Id {
    let [first, second] = [first, second].map(|[a, b]| graph.multiply(a, b));
    graph.add(first, second)
}
