//! Bends a box to a topography.

use super::{Bulges, HIGHEST_DEGREES, lattice, node};
use crate::element::line::{Line, lattice_of};
use crate::geometry::bounds;
use crate::geometry::vector::{describe, magnitude};
use crate::{Error, Mesh, Result, Shape, tensor};

/// A top that misses its chord by less than this share of a cell is straight.
const STRAIGHT: f64 = 1e-10;

impl Mesh {
    /// A box whose upper side, along its last axis, is moved to the `height` over each of its points.
    ///
    /// The vertices above `floor` follow in proportion. The cells at the top are curved, with the
    /// `degree` or else the highest that they can have.
    ///
    /// # Errors
    /// If a height is not above the floor, or a cell gets tangled.
    pub fn with_top(
        mut self,
        floor: f64,
        degree: usize,
        height: impl Fn([f64; 3]) -> f64,
    ) -> Result<Self> {
        let up = self.dimension - 1;
        let ceiling = self.bounds[1][up];
        let height = |mut point: [f64; 3]| {
            point[up] = ceiling;
            let height = height(point);
            (height > floor && height.is_finite()).then_some(height).ok_or_else(|| {
                point[up] = floor;
                let place = describe(point);
                Error::invalid_mesh(format!("the height is {height}, but must be above {place}"))
            })
        };
        let highest = match self.shape {
            Shape::Simplex => HIGHEST_DEGREES,
            Shape::Tensor => tensor::HIGHEST_DEGREES,
        };
        let relief =
            Relief { mesh: &self, up, degree: degree.min(highest[up - 1]), height: &height };
        let bulges = if relief.degree > 1 { relief.bulges()? } else { Bulges::default() };
        for vertex in self.vertices.iter_mut().filter(|vertex| vertex[up] > floor) {
            let top = height(*vertex)?;
            vertex[up] = top - (top - floor) * ((ceiling - vertex[up]) / (ceiling - floor));
        }
        self.with_bulges(bulges)
    }
}

struct Relief<'a> {
    /// It is still flat.
    mesh: &'a Mesh,
    up: usize,
    degree: usize,
    height: &'a dyn Fn([f64; 3]) -> Result<f64>,
}

impl Relief<'_> {
    fn is_at_top(&self, point: [f64; 3]) -> bool {
        point[self.up] == self.mesh.bounds[1][self.up]
    }

    fn bulges(&self) -> Result<Bulges> {
        let (mesh, mut bulges) = (self.mesh, Bulges::default());
        let lines = [Line::lobatto(self.degree), Line::even(self.degree)];
        for cell in 0..mesh.cell_count() {
            if mesh.cell_points(cell).filter(|&it| self.is_at_top(it)).count() < 2 {
                continue;
            }
            let rises = match mesh.shape {
                Shape::Simplex => self.in_simplex(cell)?,
                Shape::Tensor => self.in_brick(cell, &lines)?,
            };
            let noise = STRAIGHT * mesh.diameter(cell) + 16.0 * mesh.rounding();
            let offset =
                |&rise: &f64| [0, 1, 2].map(|axis| if axis == self.up { rise } else { 0.0 });
            let offsets: Vec<_> = rises.iter().map(offset).collect();
            match mesh.shape {
                _ if offsets.iter().all(|&it| magnitude(it) <= noise) => {}
                Shape::Simplex => bulges.push(cell, mesh.dimension, self.degree, &offsets),
                Shape::Tensor => bulges.push_numbers(cell, self.degree, &offsets),
            }
        }
        Ok(bulges)
    }

    /// How far each node of the lattice rises above the straight cell. Below the top, the edges are
    /// blended so that elements keep their order.
    fn in_simplex(&self, cell: usize) -> Result<Vec<f64>> {
        let corners = self.mesh.corners(cell);
        let over_chord = |at: [f64; 4]| -> Result<f64> {
            let top = (self.height)(Mesh::point_between(&corners, &at))?;
            let shares = corners.iter().zip(at).filter(|it| it.1 > 0.0);
            shares.map(|(&corner, share)| Ok(share * (top - (self.height)(corner)?))).sum()
        };
        let rise = |at: [f64; 4]| {
            let tops: Vec<_> =
                (0..4).filter(|&i| at[i] > 0.0 && self.is_at_top(corners[i])).collect();
            match tops[..] {
                [i, j] => {
                    let (mut foot, rest) = ([0.0; 4], 1.0 - at[i] - at[j]);
                    (foot[i], foot[j]) = (at[i] + rest / 2.0, at[j] + rest / 2.0);
                    Ok(over_chord(foot)? * at[i] * at[j] / (foot[i] * foot[j]))
                }
                [_, _, _] => over_chord(at),
                _ => Ok(0.0),
            }
        };
        lattice(self.mesh.dimension, self.degree).iter().map(|&powers| rise(node(powers))).collect()
    }

    /// The same in a brick. The top is met at Lobatto's points, as it would swing between even ones.
    fn in_brick(&self, cell: usize, [lobatto, even]: &[Line; 2]) -> Result<Vec<f64>> {
        let (up, [low, high]) = (self.up, bounds(self.mesh.cell_points(cell)));
        let over =
            |at: [f64; 4]| (self.height)([0, 1, 2].map(|a| low[a] + at[a] * (high[a] - low[a])));
        let heights: Vec<f64> =
            lattice_of(up, lobatto.points()).map(over).collect::<Result<_>>()?;
        let corners: Vec<f64> = lattice_of(up, &[0.0, 1.0]).map(over).collect::<Result<_>>()?;
        let corners: Vec<_> =
            corners.iter().map(|height| [height - heights[0], 0.0, 0.0]).collect();
        let rise = |at: [f64; 4]| {
            let point = self.mesh.point(cell, &at);
            let share =
                |a: usize| if a <= up { (point[a] - low[a]) / (high[a] - low[a]) } else { 0.0 };
            let (at, mut top) = ([0, 1, 2, 3].map(share), 0.0);
            lobatto.visit_products(up, &at, |place, value, _| {
                top += value * (heights[place] - heights[0])
            });
            at[up] * (top - tensor::multilinear(&corners, &at)[0])
        };
        Ok(lattice_of(up + 1, even.points()).map(rise).collect())
    }
}
