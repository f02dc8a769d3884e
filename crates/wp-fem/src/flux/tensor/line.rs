//! The tables along one axis, whose products act on a cell.

use wp_mesh::{Line, Quadrature, Shape};

use crate::flux::lanes::Table;

/// Legendre's orthonormal polynomials on [0, 1].
pub(super) fn legendre(x: f64) -> impl Iterator<Item = f64> {
    (0..).map(f64::from).scan([1.0, 0.0], move |pair, k| {
        let [value, before] = *pair;
        *pair = [((2.0 * k + 1.0) * (2.0 * x - 1.0) * value - k * before) / (k + 1.0), value];
        Some(value * (2.0 * k + 1.0).sqrt())
    })
}

/// Gauss's rule on [0, 1].
pub(super) struct Gauss(Quadrature);

impl Gauss {
    pub fn new(points: usize) -> Self {
        Self(Quadrature::on(Shape::Tensor, 1, 2 * points - 1))
    }

    /// A row of numbers for each point.
    pub fn tabulate<Row: Iterator<Item = f64>>(&self, row: impl Fn(f64) -> Row) -> Table {
        let entries = Vec::from_iter(self.0.points().iter().flat_map(|at| row(at[0])));
        Table { columns: entries.len() / self.0.points().len(), entries }
    }

    /// From so many modes to the points.
    pub fn values(&self, modes: usize) -> Table {
        self.tabulate(|x| legendre(x).take(modes))
    }

    /// From the points to so many modes.
    pub fn projection(&self, modes: usize) -> Table {
        let values = self.values(modes);
        Table::new(modes, values.rows(), |mode, at| self.0.weights()[at] * values.at(at, mode))
    }

    /// From a line's nodes to the values and the slopes at the points, if those span only `ends`.
    pub fn shapes(&self, line: &Line, [from, to]: [f64; 2]) -> [Table; 2] {
        [(0, 1.0), (1, to - from)].map(|(order, factor)| {
            self.tabulate(|x| {
                line.evaluate(from + (to - from) * x).map(move |it| factor * it[order])
            })
        })
    }

    /// From the points to the nodes of the nearest polynomial of a line's degree.
    pub fn nearest(&self, line: &Line) -> Table {
        let count = line.points().len();
        let entries = line.points().iter().flat_map(|&x| legendre(x).take(count)).collect();
        Table { columns: count, entries }.times(&self.projection(count))
    }

    /// From an outflow at either end to the flux that has it, at the points. The flux's derivative
    /// is the Lagrange polynomial of that end over its weight, and so is zero at all other nodes.
    pub fn corrections(&self, line: &Line) -> Table {
        let last = line.points().len() - 1;
        let rising = |x: f64| {
            let of_last = |at: &[f64; 4]| line.evaluate(x * at[0]).last().map_or(0.0, |it| it[0]);
            let terms = self.0.points().iter().zip(self.0.weights());
            x * terms.map(|(at, weight)| weight * of_last(at)).sum::<f64>() / line.weights()[last]
        };
        self.tabulate(|x| [-rising(1.0 - x), rising(x)].into_iter())
    }
}
