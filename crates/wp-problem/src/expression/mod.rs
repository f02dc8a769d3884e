//! Formulas in x, y, z and t, as problem files write them.
//!
//! An expression is a list of nodes in which operands come before their uses and equal
//! subexpressions are one node. Everything after parsing is therefore a loop, not a recursion,
//! and a derivative is at most a few times as long as its function.

mod breakpoints;
mod cancel;
mod continuity;
mod derivative;
mod enclose;
mod evaluate;
mod graph;
mod interval;
mod misfit;
mod operation;
mod parse;
mod quotient;
mod search;
mod separate;
mod series;
mod sinc;
mod syntax_error;
mod token;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use continuity::{Continuity, continuity};
pub use enclose::Region;
use evaluate::Program;
use graph::{Graph, Id, Node};
pub use misfit::{ASSEMBLY_ROUNDING, Misfit, region_of};
pub use parse::{MAX_LENGTH, MAX_NESTING};
pub use search::Peak;
pub use separate::{Separated, Term};
pub use syntax_error::SyntaxError;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    X,
    Y,
    Z,
    T,
}

impl Variable {
    pub const SPACE: [Self; 3] = [Self::X, Self::Y, Self::Z];
}

/// A parsed formula. Clones share their storage.
#[derive(Clone, Debug)]
pub struct Expression {
    /// The last node is the whole formula.
    nodes: Arc<[Node]>,
    program: Arc<Program>,
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        let mut graph = Graph::default();
        let root = parse::parse(text, &mut graph)?;
        Ok(graph.extract(root))
    }

    pub fn number(value: f64) -> Self {
        Self::from_nodes(vec![Node::number(value)])
    }

    fn from_nodes(nodes: Vec<Node>) -> Self {
        Self { program: Arc::new(Program::compile(&nodes)), nodes: nodes.into() }
    }

    /// The value, if it depends on no variable.
    pub fn as_number(&self) -> Option<f64> {
        self.nodes.last().and_then(Node::as_number)
    }

    pub fn is_zero(&self) -> bool {
        self.as_number() == Some(0.0)
    }

    pub fn uses_time(&self) -> bool {
        self.nodes.contains(&Node::Variable(Variable::T))
    }

    pub fn uses_space(&self) -> bool {
        Variable::SPACE.iter().any(|&axis| self.nodes.contains(&Node::Variable(axis)))
    }

    pub fn value(&self, point: [f64; 3], time: f64) -> f64 {
        self.program.value([point[0], point[1], point[2], time])
    }

    /// The value of a formula in t alone.
    pub fn value_at_time(&self, time: f64) -> f64 {
        self.value([0.0; 3], time)
    }

    /// The values at many points, several times faster than one by one.
    pub fn sample(&self, points: &[[f64; 3]], time: f64, values: &mut [f64]) {
        self.program.sample(points, time, values);
    }

    pub fn negated(&self) -> Self {
        let (mut graph, root) = reopen(self);
        let negated = graph.negate(root);
        graph.extract(negated)
    }

    /// The formula in x, y and z that is left when t is fixed.
    pub fn at_time(&self, time: f64) -> Self {
        let mut graph = Graph::default();
        let ids = graph.import(self, |variable| (variable == Variable::T).then_some(time));
        graph.extract(root(&ids))
    }

    /// The formula in t that is left when the point is fixed.
    pub fn at_point(&self, point: [f64; 3]) -> Self {
        let mut graph = Graph::default();
        let ids = graph.import(self, |variable| point.get(variable as usize).copied());
        graph.extract(root(&ids))
    }
}

/// Equal formulas are written alike, apart from blanks and constant parts.
impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.nodes == other.nodes
    }
}

impl Hash for Expression {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.nodes.hash(state);
    }
}

/// Samples at t = 0; [`Expression::at_time`] picks another time.
impl wp_fem::Field for Expression {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        Expression::sample(self, points, 0.0, values);
    }

    fn constant(&self) -> Option<f64> {
        self.as_number()
    }
}

fn root<T: Copy>(per_node: &[T]) -> T {
    per_node[per_node.len() - 1]
}

/// A graph that holds one expression, and where its root is.
fn reopen(expression: &Expression) -> (Graph, Id) {
    let mut graph = Graph::default();
    let ids = graph.import(expression, |_| None);
    (graph, root(&ids))
}
