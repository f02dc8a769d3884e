//! Looks for features of a formula that fall between the points of the quadrature.
//!
//! Enclosures of its curvature clear whole runs of cells. In any other cell, halving looks for a
//! point whose value is far outside those that the quadrature sees.

use std::array::from_fn;

use wp_fem::flux::Meter;
use wp_mesh::Mesh;
use wp_mesh::vector::{describe, difference, length};

use crate::expression::{Expression, Region, Variable, region_of};

/// A feature below this share of the formula's size does not count.
const SLIGHT: f64 = 0.02;
/// With a smaller curvature × diameter², as a share of the size, a cell hides no more than that.
const SMOOTH: f64 = 1.0;
const HALVINGS: usize = 96;
/// The share by which a cell is shrunk, so that a jump on its faces lies outside.
const MARGIN: f64 = 1e-7;

type Corners = [[f64; 3]; 4];

pub(super) struct Search<'a> {
    mesh: &'a Mesh,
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
        mesh: &'a Mesh,
        meter: &'a Meter,
        formula: &'a Expression,
        size: Option<f64>,
    ) -> Self {
        let slopes = Variable::SPACE.map(|axis| formula.derivative(axis));
        let curvatures = slopes.iter().zip(Variable::SPACE).map(|(it, axis)| it.derivative(axis));
        let switches =
            slopes.iter().chain([formula]).flat_map(Expression::steady_switches).collect();
        Self { mesh, meter, formula, size, curvatures: curvatures.collect(), switches }
    }

    /// Where there is such a feature. Cells that are close in the list should be close in space.
    pub fn among(&self, cells: &[u32]) -> Option<String> {
        let extent = |&cell: &u32| region_of(self.mesh.corners(cell as usize));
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
            return self.in_cell(*cell as usize);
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

    fn in_cell(&self, cell: usize) -> Option<[f64; 3]> {
        let seen = self.meter.points_of(cell).into_iter().map(|at| self.formula.value(at, 0.0));
        let [low, high] = seen.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], it| {
            [low.min(it), high.max(it)]
        });
        let room = high - low + SLIGHT * self.size.unwrap_or(low);
        let excess = |[least, most]: [f64; 2]| (low - least).max(most - high) - room;
        let (centre, count) = (self.mesh.centroid(cell), self.mesh.dimension() + 1);
        let shrunk =
            self.mesh.corners(cell).map(|it| from_fn(|i| it[i] + MARGIN * (centre[i] - it[i])));
        let rated = |part: Corners| {
            (excess(range(self.formula, region_of(part[..count].iter().copied()))), part)
        };
        let mut parts = vec![rated(shrunk)];
        for _ in 0..HALVINGS {
            parts.retain(|part| part.0 > 0.0);
            let corners = parts.pop()?.1;
            let point =
                from_fn(|i| corners[..count].iter().map(|it| it[i]).sum::<f64>() / count as f64);
            if excess([self.formula.value(point, 0.0); 2]) > 0.0 {
                return Some(point);
            }
            let mut halves = halved(corners, count).map(rated);
            halves.sort_by(|a, b| a.0.total_cmp(&b.0));
            parts.extend(halves);
        }
        None
    }
}

/// Across its longest edge.
fn halved(corners: Corners, count: usize) -> [Corners; 2] {
    let size = |[a, b]: [usize; 2]| length(difference(corners[a], corners[b]));
    let edges = (0..count).flat_map(|a| (0..a).map(move |b| [a, b]));
    let [a, b] = edges.fold([1, 0], |best, edge| if size(edge) > size(best) { edge } else { best });
    [a, b].map(|moved| {
        let mut half = corners;
        half[moved] = from_fn(|i| corners[a][i].midpoint(corners[b][i]));
        half
    })
}
