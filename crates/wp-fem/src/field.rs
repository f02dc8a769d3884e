//! Functions of position, and their sampling on many cells.

use std::sync::Arc;

use wp_mesh::vector::describe;
use wp_mesh::{Mesh, Shape};

use crate::{Error, Result};

/// The share of the way to its cell's centre by which a point leaves a jump.
const INWARDS: f64 = 1e-6;

/// A function of position: a number, a closure of `[x, y, z]`, or a type of your own.
pub trait Field: Sync {
    /// Writes the value at each point. Points come many at a time, which suits an interpreter.
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]);

    /// The value, if it is the same everywhere. Saying so saves time and memory.
    fn constant(&self) -> Option<f64> {
        None
    }

    /// For a field that is constant between planes finer than the mesh: where those cross the x, y
    /// or z axis (0, 1 or 2). If a coefficient has any, each cell of its material gets the one
    /// material that a long wave sees there, in place of values at points.
    fn averaging_planes(&self, _axis: usize) -> &[f64] {
        &[]
    }

    /// For a field that is made of samples: the least distance between them.
    fn detail(&self) -> f64 {
        f64::INFINITY
    }
}

impl Field for f64 {
    fn sample(&self, _: &[[f64; 3]], values: &mut [f64]) {
        values.fill(*self);
    }

    fn constant(&self) -> Option<f64> {
        Some(*self)
    }
}

impl<F: Fn([f64; 3]) -> f64 + Sync> Field for F {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        values.iter_mut().zip(points).for_each(|(value, &point)| *value = self(point));
    }
}

impl<F: Field + Send + ?Sized> Field for Arc<F> {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        (**self).sample(points, values);
    }

    fn constant(&self) -> Option<f64> {
        (**self).constant()
    }

    fn averaging_planes(&self, axis: usize) -> &[f64] {
        (**self).averaging_planes(axis)
    }

    fn detail(&self) -> f64 {
        (**self).detail()
    }
}

pub(crate) type SharedField = Arc<dyn Field + Send>;

/// A field's values at the same points of several cells, one cell after another.
pub(crate) struct Samples {
    pub points: Vec<[f64; 3]>,
    pub values: Vec<f64>,
}

impl Samples {
    pub fn at_points(field: &dyn Field, points: Vec<[f64; 3]>) -> Self {
        let mut values = vec![0.0; points.len()];
        field.sample(&points, &mut values);
        Self { points, values }
    }

    pub fn on_cells(field: &dyn Field, mesh: &Mesh, cells: &[u32], at: &[[f64; 4]]) -> Self {
        let mut points = Vec::with_capacity(cells.len() * at.len());
        for &cell in cells {
            if mesh.is_curved(cell as usize) || mesh.shape() != Shape::Simplex {
                points.extend(at.iter().map(|at| mesh.point(cell as usize, at)));
                continue;
            }
            let corners = mesh.corners(cell as usize);
            points.extend(at.iter().map(|at| Mesh::point_between(&corners, at)));
        }
        Self::at_points(field, points)
    }

    /// For points on the cells' rims: where the field jumps there, each cell gets its own side.
    pub fn from_inside(field: &dyn Field, mesh: &Mesh, cells: &[u32], at: &[[f64; 4]]) -> Self {
        const JUMP: f64 = 1e-4;
        let mut samples = Self::on_cells(field, mesh, cells, at);
        let (shape, dimension) = (mesh.shape(), mesh.dimension());
        if field.constant().is_some() || at.iter().all(|at| shape.depth(dimension, at) > 0.0) {
            return samples;
        }
        let centre = shape.centre(dimension);
        let nudge = |at: &[f64; 4]| [0, 1, 2, 3].map(|i| at[i] + INWARDS * (centre[i] - at[i]));
        let inner = Self::on_cells(field, mesh, cells, &at.iter().map(nudge).collect::<Vec<_>>());
        let per_cell = samples.values.chunks_mut(at.len()).zip(inner.values.chunks(at.len()));
        for (rim, inner) in per_cell {
            let jump = JUMP * largest(rim).max(largest(inner));
            for (rim, inner) in rim.iter_mut().zip(inner) {
                if (*rim - inner).abs() > jump {
                    *rim = *inner;
                }
            }
        }
        samples
    }

    /// For a field that changes in time, and so must always be sampled at the same points: those
    /// leave the rim only where one of its `steady` terms jumps.
    pub fn moving(
        field: &dyn Field,
        steady: &[&dyn Field],
        mesh: &Mesh,
        cells: &[u32],
        at: &[[f64; 4]],
    ) -> Self {
        if steady.is_empty() {
            return Self::on_cells(field, mesh, cells, at);
        }
        let mut points = Self::on_cells(&0.0, mesh, cells, at).points;
        for term in steady {
            let on_rim = Self::on_cells(*term, mesh, cells, at).values;
            let inside = Self::from_inside(*term, mesh, cells, at).values;
            for place in (0..points.len()).filter(|&place| on_rim[place] != inside[place]) {
                let centre = mesh.centroid(cells[place / at.len()] as usize);
                let point = points[place];
                points[place] = [0, 1, 2].map(|i| point[i] + INWARDS * (centre[i] - point[i]));
            }
        }
        Self::at_points(field, points)
    }

    /// The first point whose value is not `allowed`, and that value.
    pub fn first_not(&self, allowed: impl Fn(f64) -> bool) -> Option<([f64; 3], f64)> {
        let place = self.values.iter().position(|&value| !allowed(value))?;
        Some((self.points[place], self.values[place]))
    }

    pub fn finite(self) -> Result<Vec<f64>> {
        match self.first_not(f64::is_finite) {
            Some((at, value)) => {
                Err(Error::model(format!("the value is {value} at {}", describe(at))))
            }
            None => Ok(self.values),
        }
    }
}

/// The largest magnitude.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}
