//! A cell's function at the same points of every cell.

use wp_mesh::{Basis, Line};

use super::rule::{add_scaled, dot};
use super::shapes::derivative_table;

pub(crate) enum Sampler {
    /// The shape functions and their derivatives, by point and then by node.
    Dense { values: Vec<f64>, derivatives: Vec<[f64; 4]>, nodes: usize },
    /// A spectral element's, along one axis. A cell is done axis after axis.
    Factored { values: AlongAxis, slopes: AlongAxis, dimension: usize },
}

/// A matrix that acts along one axis of a lattice.
#[derive(Clone, Debug)]
pub(crate) struct AlongAxis {
    /// By row.
    entries: Vec<f64>,
    columns: usize,
}

impl AlongAxis {
    /// The polynomials' values, and their derivatives, at some points.
    pub fn at(line: &Line, points: impl Iterator<Item = f64>) -> [Self; 2] {
        let (both, columns): (Vec<_>, _) =
            (points.flat_map(|x| line.evaluate(x)).collect(), line.points().len());
        [0, 1].map(|which| Self { entries: both.iter().map(|it| it[which]).collect(), columns })
    }

    fn transposed(&self) -> Self {
        let column = |first: usize| self.entries[first..].iter().step_by(self.columns).copied();
        Self {
            entries: (0..self.columns).flat_map(column).collect(),
            columns: self.entries.len() / self.columns,
        }
    }

    /// Acts along the axis that runs slowest, which then runs fastest. Going through the axes from
    /// the last thus restores their order.
    fn apply(&self, given: &[f64]) -> Vec<f64> {
        let (rows, others) = (self.entries.len() / self.columns, given.len() / self.columns);
        let (mut result, mut sums) = (vec![0.0; rows * others], vec![0.0; others]);
        for (row, entries) in self.entries.chunks_exact(self.columns).enumerate() {
            sums.fill(0.0);
            for (&entry, layer) in entries.iter().zip(given.chunks_exact(others)) {
                add_scaled(&mut sums, entry, layer);
            }
            result[row..].iter_mut().step_by(rows).zip(&sums).for_each(|(out, sum)| *out = *sum);
        }
        result
    }
}

/// Applies a matrix along each axis of a lattice.
pub(crate) fn along_axes<'a>(
    dimension: usize,
    matrix: impl Fn(usize) -> &'a AlongAxis,
    given: &[f64],
) -> Vec<f64> {
    let first = matrix(dimension - 1).apply(given);
    (0..dimension - 1).rev().fold(first, |values, axis| matrix(axis).apply(&values))
}

impl Sampler {
    /// For a spectral element, the points must be a lattice that is the same along each axis.
    pub fn new(basis: &Basis, points: &[[f64; 4]]) -> Self {
        let (dimension, nodes) = (basis.dimension(), basis.len());
        if let Some(line) = basis.line() {
            let row = points.iter().take_while(|at| at[1] == points[0][1]).map(|at| at[0]);
            let [values, slopes] = AlongAxis::at(line, row);
            return Self::Factored { values, slopes, dimension };
        }
        let mut values = vec![0.0; points.len() * nodes];
        values.chunks_mut(nodes).zip(points).for_each(|(row, at)| basis.values(at, row));
        Self::Dense { values, derivatives: derivative_table(basis, points), nodes }
    }

    /// Writes the value at each point, from those at the nodes.
    pub fn values(&self, local: &[f64], out: &mut Vec<f64>) {
        out.clear();
        match self {
            Self::Dense { values, nodes, .. } => {
                out.extend(values.chunks_exact(*nodes).map(|shapes| dot(shapes, local)));
            }
            Self::Factored { values, dimension, .. } => {
                *out = along_axes(*dimension, |_| values, local)
            }
        }
    }

    /// The same for the derivatives by the cell's coordinates.
    pub fn slopes(&self, local: &[f64], out: &mut Vec<[f64; 4]>) {
        out.clear();
        match self {
            Self::Dense { derivatives, nodes, .. } => {
                out.extend(derivatives.chunks_exact(*nodes).map(|of_nodes| {
                    let terms = of_nodes.iter().zip(local);
                    terms.fold([0.0; 4], |sum, (by, value)| {
                        [0, 1, 2, 3].map(|i| sum[i] + by[i] * value)
                    })
                }));
            }
            Self::Factored { values, slopes, dimension } => {
                for by in 0..*dimension {
                    let own = along_axes(
                        *dimension,
                        |axis| if axis == by { slopes } else { values },
                        local,
                    );
                    out.resize(own.len(), [0.0; 4]);
                    out.iter_mut().zip(own).for_each(|(out, slope)| out[by] = slope);
                }
            }
        }
    }

    /// The transpose of [`slopes`](Self::slopes): adds to every `stride`-th entry of `out` the work
    /// that `fluxes` do on one node's derivatives.
    pub fn add_work(&self, fluxes: &[[f64; 4]], out: &mut [f64], stride: usize) {
        match self {
            Self::Dense { derivatives, nodes, .. } => {
                for (flux, of_nodes) in fluxes.iter().zip(derivatives.chunks_exact(*nodes)) {
                    let sums = out.iter_mut().step_by(stride).zip(of_nodes);
                    sums.for_each(|(sum, by)| *sum += dot(by, flux));
                }
            }
            Self::Factored { values, slopes, dimension } => {
                let (values, slopes) = (values.transposed(), slopes.transposed());
                for by in 0..*dimension {
                    let own = Vec::from_iter(fluxes.iter().map(|flux| flux[by]));
                    let work = along_axes(
                        *dimension,
                        |axis| if axis == by { &slopes } else { &values },
                        &own,
                    );
                    out.iter_mut().step_by(stride).zip(work).for_each(|(sum, work)| *sum += work);
                }
            }
        }
    }
}
