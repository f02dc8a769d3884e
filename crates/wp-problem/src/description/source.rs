//! What drives a problem, and what reads it.

use std::path::Path;

use super::signal::Signal;
use super::values::{Formula, Label, Matrix, Point, Values, file_name, formulas, labels, numbers};
use crate::schema::{self, Count, Line, Quantity, Shots, set};

/// A term of the load.
#[derive(Clone, Debug)]
pub struct Source(pub(super) schema::Source);

fn driven(signal: impl Into<Signal>) -> schema::Source {
    schema::Source { signal: Some(signal.into().0), ..Default::default() }
}

impl Source {
    /// On a mesh, `signal` × δ(x − `point`).
    pub fn point(point: impl Into<Point>, signal: impl Into<Signal>) -> Self {
        Self(schema::Source { point: Some(point.into().0), ..driven(signal) })
    }

    /// A point source that is fired once at each place in a file. Each shot is a
    /// [problem of its own](crate::Problem::shots).
    pub fn shots(path: impl AsRef<Path>, signal: impl Into<Signal>) -> Self {
        let shots = Some(file_name(path.as_ref()).map(Shots::File));
        Self(schema::Source { shots, ..driven(signal) })
    }

    /// The same at `count` evenly spaced points, both ends included, which are named `shot_1` and on.
    pub fn shots_along(
        from: impl Into<Point>,
        to: impl Into<Point>,
        count: usize,
        signal: impl Into<Signal>,
    ) -> Self {
        let line = Line { from: from.into().0, to: to.into().0, count: Count(count) };
        Self(schema::Source { shots: set(Shots::Line(line)), ..driven(signal) })
    }

    /// Moves its point, or each shot, to the nearest place on a group of the mesh.
    #[must_use]
    pub fn on(self, group: impl Into<Label>) -> Self {
        Self(schema::Source { on: set(labels([group])), ..self.0 })
    }

    /// On a mesh, `signal` × a formula in x, y and z.
    pub fn shape(shape: impl Into<Formula>, signal: impl Into<Signal>) -> Self {
        Self(schema::Source { shape: Some(formulas([shape])), ..driven(signal) })
    }

    /// On a mesh, a formula in x, y, z and t.
    pub fn value(value: impl Into<Formula>) -> Self {
        Self::values([value])
    }

    /// In a solid, a body force with a formula in x, y, z and t for each component.
    pub fn values(values: impl IntoIterator<Item = impl Into<Formula>>) -> Self {
        Self(schema::Source { value: Some(formulas(values)), ..Default::default() })
    }

    /// In a solid, the vector that a point, a shape or a value multiplies.
    #[must_use]
    pub fn force(self, force: impl IntoIterator<Item = f64>) -> Self {
        Self(schema::Source { force: set(numbers(force)), ..self.0 })
    }

    /// In a solid, the rows of a symmetric moment tensor M. A point, a shape or a value s then makes
    /// the force −∇·(M s).
    #[must_use]
    pub fn moment(self, rows: impl IntoIterator<Item = impl IntoIterator<Item = f64>>) -> Self {
        Self(schema::Source { moment: set(rows.into_iter().map(numbers).collect()), ..self.0 })
    }

    /// b = `signal` × `vector`. It may act on rows without mass.
    pub fn vector(vector: impl Into<Values>, signal: impl Into<Signal>) -> Self {
        Self(schema::Source { vector: Some(vector.into().0), ..driven(signal) })
    }

    /// With matrices, b = −M `influence` × the ground's `acceleration`. In a solid, `influence` is
    /// the direction in which the ground moves. Results are then relative to the ground.
    pub fn base_excitation(influence: impl Into<Values>, acceleration: impl Into<Signal>) -> Self {
        Self(schema::Source { influence: Some(influence.into().0), ..driven(acceleration) })
    }
}

/// What to record over time. The coordinates of a point convert.
#[derive(Clone, Debug)]
#[must_use]
pub struct Receiver(pub(super) schema::Receiver);

impl Receiver {
    /// A point of a mesh.
    pub fn point(point: impl Into<Point>) -> Self {
        Self(schema::Receiver { point: Some(point.into().0), ..Default::default() })
    }

    /// `count` evenly spaced points, both ends included, which are named `NAME_1` and on.
    pub fn line(from: impl Into<Point>, to: impl Into<Point>, count: usize) -> Self {
        let line = Line { from: from.into().0, to: to.into().0, count: Count(count) };
        Self(schema::Receiver { line: set(line), ..Default::default() })
    }

    /// The stations in a file, with a name and coordinates on each row. They are named
    /// `NAME_STATION`.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(schema::Receiver { file: Some(file_name(path.as_ref())), ..Default::default() })
    }

    /// Moves each of its points to the nearest place on a group of the mesh.
    pub fn on(self, group: impl Into<Label>) -> Self {
        Self(schema::Receiver { on: set(labels([group])), ..self.0 })
    }

    /// A row of the matrices, counted from 1 as in their files and in messages.
    pub fn unknown(row: usize) -> Self {
        Self(schema::Receiver { unknown: set(Count(row)), ..Default::default() })
    }

    /// The sum of the unknowns with these weights.
    pub fn vector(weights: impl Into<Values>) -> Self {
        Self(schema::Receiver { vector: Some(weights.into().0), ..Default::default() })
    }

    /// The sum of some rows, counted from 1, with their weights: `[(12, 1.0), (6, -1.0)]` is a drift.
    pub fn weights(weights: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let weights = set(schema::Weights(weights.into_iter().collect()));
        Self(schema::Receiver { weights, ..Default::default() })
    }

    /// A reading for each row of a matrix that has a column for each unknown. They are named
    /// `NAME_1` and on.
    pub fn matrix(matrix: impl Into<Matrix>) -> Self {
        Self(schema::Receiver { matrix: Some(matrix.into().0), ..Default::default() })
    }

    /// In a solid, reads along this vector only. Otherwise a point has `NAME_x`, `NAME_y` and so on.
    pub fn direction(self, direction: impl IntoIterator<Item = f64>) -> Self {
        Self(schema::Receiver { direction: set(numbers(direction)), ..self.0 })
    }

    /// What it reads there. The default is the displacement.
    pub fn quantity(self, quantity: Quantity) -> Self {
        Self(schema::Receiver { quantity: set(quantity), ..self.0 })
    }

    /// Has the steps chosen so that its error bars are at most this `share` of its peak. The
    /// problem's [`Steps`](crate::Steps) must then be the default, or a tolerance.
    pub fn tolerance(self, share: f64) -> Self {
        Self(schema::Receiver { tolerance: set(schema::Positive(share)), ..self.0 })
    }
}

impl<T: Into<Point>> From<T> for Receiver {
    fn from(point: T) -> Self {
        Self::point(point)
    }
}
