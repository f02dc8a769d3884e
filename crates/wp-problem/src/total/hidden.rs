//! Looks for features of a formula that fall between the points of the quadrature.
//!
//! Enclosures of its curvature clear whole runs of cells. In each part of any other cell, halving
//! looks for a point whose value is far outside those that the quadrature sees there.

use std::array::from_fn;

use wp_fem::flux::{Meter, parts_of};
use wp_mesh::vector::{describe, difference, length};
use wp_mesh::{Shape, Space};

use crate::expression::{Expression, Region, Variable, region_of};

/// A feature below this share of the formula's size does not count.
const SLIGHT: f64 = 0.02;
/// With a smaller curvature × diameter², as a share of the size, a cell hides no more than that.
const SMOOTH: f64 = 1.0;
const HALVINGS: usize = 96;
/// The share by which a cell is shrunk, so that a jump on its faces lies outside.
const MARGIN: f64 = 1e-7;

/// Of a simplex, or of a box with x fastest.
type Corners = Vec<[f64; 3]>;

pub(super) struct Search<'a> {
    space: &'a Space,
    meter: &'a Meter,
    formula: &'a Expression,
    /// `None` for a coefficient, which is measured against its own value.
    size: Option<f64>,
    curvatures: Vec<Expression>,
    /// What may make the formula or its slope jump.
    switches: Vec<Expression>,
}

fn range(formula: &Expression, region: Region) -> [f64; 2] {
    formula.enclose(region, 0.0, 0.0).range()
}

impl<'a> Search<'a> {
    pub fn new(
        space: &'a Space,
        meter: &'a Meter,
        formula: &'a Expression,
        size: Option<f64>,
    ) -> Self {
        let slopes = Variable::SPACE.map(|axis| formula.derivative(axis));
        let curvatures = slopes.iter().zip(Variable::SPACE).map(|(it, axis)| it.derivative(axis));
        let switches =
            slopes.iter().chain([formula]).flat_map(Expression::steady_switches).collect();
        Self { space, meter, formula, size, curvatures: curvatures.collect(), switches }
    }

    /// Where there is such a feature. Cells that are close in the list should be close in space.
    pub fn among(&self, cells: &[u32]) -> Option<String> {
        let extent = |&cell: &u32| region_of(self.space.mesh().cell_points(cell as usize));
        let extents =
            Vec::from_iter(cells.iter().filter(|_| self.formula.uses_space()).map(extent));
        self.in_run(cells, &extents).map(describe)
    }

    fn in_run(&self, cells: &[u32], extents: &[Region]) -> Option<[f64; 3]> {
        let widest = extents.iter().map(|it| length(difference(it[1], it[0]))).reduce(f64::max)?;
        if self.is_smooth(region_of(extents.iter().flatten().copied()), widest) {
            return None;
        }
        if let [cell] = cells {
            let cell = *cell as usize;
            let mut parts = parts_of(self.space, cell).into_iter().zip(self.meter.points_of(cell));
            return parts.find_map(|(corners, points)| self.in_part(&corners, points));
        }
        let half = cells.len() / 2;
        (self.in_run(&cells[..half], &extents[..half]))
            .or_else(|| self.in_run(&cells[half..], &extents[half..]))
    }

    fn is_smooth(&self, region: Region, diameter: f64) -> bool {
        let [low, high] = range(self.formula, region);
        let size = self.size.unwrap_or(low);
        let bend = |it: &Expression| it.enclose(region, 0.0, 0.0).magnitude() * diameter * diameter;
        let is_decided = |switch| matches!(range(switch, region), [low, high] if high - low < 1.0);
        high - low <= SLIGHT * size
            || (self.switches.iter().all(is_decided)
                && self.curvatures.iter().map(bend).sum::<f64>() <= SMOOTH * size)
    }

    fn in_part(&self, corners: &[[f64; 3]], points: Vec<[f64; 3]>) -> Option<[f64; 3]> {
        let seen = points.into_iter().map(|at| self.formula.value(at, 0.0));
        let [low, high] = seen.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], it| {
            [low.min(it), high.max(it)]
        });
        let room = high - low + SLIGHT * self.size.unwrap_or(low);
        let excess = |[least, most]: [f64; 2]| (low - least).max(most - high) - room;
        let middle = centre(corners);
        let shrunk = corners.iter().map(|it| from_fn(|i| it[i] + MARGIN * (middle[i] - it[i])));
        let rated =
            |part: Corners| (excess(range(self.formula, region_of(part.iter().copied()))), part);
        let mut parts = vec![rated(shrunk.collect())];
        for _ in 0..HALVINGS {
            parts.retain(|part| part.0 > 0.0);
            let corners = parts.pop()?.1;
            let point = centre(&corners);
            if excess([self.formula.value(point, 0.0); 2]) > 0.0 {
                return Some(point);
            }
            let mut halves = halved(self.space.mesh().shape(), &corners).map(rated);
            halves.sort_by(|a, b| a.0.total_cmp(&b.0));
            parts.extend(halves);
        }
        None
    }
}

pub(super) fn centre(corners: &[[f64; 3]]) -> [f64; 3] {
    from_fn(|i| corners.iter().map(|it| it[i]).sum::<f64>() / corners.len() as f64)
}

/// Across its longest edge.
fn halved(shape: Shape, corners: &[[f64; 3]]) -> [Corners; 2] {
    let size = |[a, b]: [usize; 2]| length(difference(corners[a], corners[b]));
    let pairs = (0..corners.len()).flat_map(|a| (0..a).map(move |b| [a, b]));
    let edges = pairs.filter(|[a, b]| shape == Shape::Simplex || (a ^ b).is_power_of_two());
    let [a, b] = edges.fold([1, 0], |best, edge| if size(edge) > size(best) { edge } else { best });
    // The edges of a box that are parallel to it are halved too.
    let axis = a ^ b;
    [a, b].map(|end| {
        let moves =
            |at: usize| if shape == Shape::Simplex { at == end } else { (at ^ end) & axis == 0 };
        let place = |at: usize| match moves(at) {
            true => from_fn(|i| corners[at][i].midpoint(corners[at ^ axis][i])),
            false => corners[at],
        };
        (0..corners.len()).map(place).collect()
    })
}
