//! Builds expressions, folding constants and sharing equal parts as it goes.

use std::collections::{BTreeSet, HashMap};

use super::operation::{Binary, Unary, select};
use super::{Expression, Variable};

pub(super) type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of an `f64`, so that nodes can be hashed.
    Number(u64),
    Variable(Variable),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    If(Id, Id, Id),
}

impl Node {
    pub(super) fn number(value: f64) -> Self {
        Self::Number(value.to_bits())
    }

    pub(super) fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(super) fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Number(_) | Self::Variable(_) => ([0; 3], 0),
            Self::Unary(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::If(condition, yes, no) => ([condition, yes, no], 3),
        };
        ids.into_iter().take(count)
    }

    pub(super) fn renumbered(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Number(_) | Self::Variable(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, new(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, new(a), new(b)),
            Self::If(condition, yes, no) => Self::If(new(condition), new(yes), new(no)),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub space: bool,
    pub time: bool,
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    uses: Vec<Uses>,
    known: HashMap<Node, Id>,
}

impl Graph {
    pub(super) fn node(&self, id: Id) -> Node {
        self.nodes[id]
    }

    pub(super) fn uses(&self, id: Id) -> Uses {
        self.uses[id]
    }

    pub(super) fn as_number(&self, id: Id) -> Option<f64> {
        self.nodes[id].as_number()
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            let mut uses = match node {
                Node::Variable(name) => {
                    Uses { space: name != Variable::T, time: name == Variable::T }
                }
                _ => Uses::default(),
            };
            for operand in node.operands() {
                uses.space |= self.uses[operand].space;
                uses.time |= self.uses[operand].time;
            }
            self.nodes.push(node);
            self.uses.push(uses);
            self.nodes.len() - 1
        })
    }

    pub(super) fn number(&mut self, value: f64) -> Id {
        self.intern(Node::number(value))
    }

    pub(super) fn variable(&mut self, variable: Variable) -> Id {
        self.intern(Node::Variable(variable))
    }

    pub(super) fn unary(&mut self, operation: Unary, a: Id) -> Id {
        match (operation, self.nodes[a]) {
            (_, Node::Number(bits)) => self.number(operation.apply(f64::from_bits(bits))),
            (Unary::Negate, Node::Unary(Unary::Negate, inner)) => inner,
            (Unary::Sqrt, Node::Binary(Binary::Multiply, b, c)) if b == c => {
                self.unary(Unary::Abs, b)
            }
            _ => self.intern(Node::Unary(operation, a)),
        }
    }

    pub(super) fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
        match (operation, self.as_number(a), self.as_number(b)) {
            (_, Some(a), Some(b)) => self.number(operation.apply(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, Some(0.0), _) => a,
            (Multiply | Divide | Power, _, Some(1.0)) => a,
            (Subtract, Some(0.0), _) => self.negate(b),
            (Power, _, Some(0.0)) => self.number(1.0),
            (Power, _, Some(2.0)) => self.multiply(a, a),
            (Power, _, Some(exponent @ (3.0 | 4.0))) => {
                let square = self.multiply(a, a);
                self.multiply(square, if exponent == 3.0 { a } else { square })
            }
            (Add | Multiply, ..) => self.intern(Node::Binary(operation, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(operation, a, b)),
        }
    }

    pub(super) fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match self.as_number(condition).map(|value| select(value, 1.0, 0.0)) {
            Some(1.0) => yes,
            Some(0.0) => no,
            Some(_) => condition,
            None if yes == no => yes,
            None => self.intern(Node::If(condition, yes, no)),
        }
    }

    pub(super) fn negate(&mut self, a: Id) -> Id {
        self.unary(Unary::Negate, a)
    }

    pub(super) fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub(super) fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    pub(super) fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    pub(super) fn divide(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Divide, a, b)
    }

    /// Adds an expression, with the variables that `fixed` knows replaced by their values, and
    /// returns where each of its nodes went.
    pub(super) fn import(
        &mut self,
        expression: &Expression,
        fixed: impl Fn(Variable) -> Option<f64>,
    ) -> Vec<Id> {
        let mut ids = Vec::with_capacity(expression.nodes.len());
        for node in expression.nodes.iter() {
            ids.push(match node.renumbered(|old| ids[old]) {
                node @ Node::Number(_) => self.intern(node),
                node @ Node::Variable(name) => self.intern(fixed(name).map_or(node, Node::number)),
                Node::Unary(operation, a) => self.unary(operation, a),
                Node::Binary(operation, a, b) => self.binary(operation, a, b),
                Node::If(condition, yes, no) => self.select(condition, yes, no),
            });
        }
        ids
    }

    /// The expression whose root is `root`, without the nodes that it does not need.
    pub(super) fn extract(&self, root: Id) -> Expression {
        let mut needed = BTreeSet::from([root]);
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            pending.extend(self.nodes[id].operands().filter(|&operand| needed.insert(operand)));
        }
        let needed = Vec::from_iter(needed);
        let position = |old| needed.partition_point(|&id| id < old);
        Expression::from_nodes(
            needed.iter().map(|&id| self.nodes[id].renumbered(position)).collect(),
        )
    }
}
