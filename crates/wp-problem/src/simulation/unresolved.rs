//! The warning for a grid whose detail falls between the points at which cells read it.

use std::sync::Arc;

use wp_fem::Model;
use wp_mesh::{Mesh, Quadrature};

use super::context::Context;
use super::grid::Grid;
use super::step_limit::describe_cell;
use crate::key::Key;
use crate::text::rounded_to;

/// By this share a cell's nodes may miss the grid, as a root mean square.
const MISFIT: f64 = 0.02;

/// Of more cells, about so many are tried.
const MOST_CELLS: usize = 20_000;

/// `grids` are those of one material. If any is averaged, all its coefficients are.
pub(super) fn warn(
    model: &Model,
    material: usize,
    grids: &[(Key, Arc<Grid>)],
    context: &mut Context<'_>,
) {
    if grids.is_empty() || grids.iter().any(|(_, grid)| grid.is_averaged()) {
        return;
    }
    let (space, trial) = (model.space(), Trial::new(model));
    let cells = space.cell_order().iter().map(|&cell| cell as usize);
    let inner = space.mesh().inner_cell_count();
    let cells =
        Vec::from_iter(cells.filter(|&cell| cell < inner && model.cell_material(cell) == material));
    let tried = cells.iter().copied().step_by(cells.len().div_ceil(MOST_CELLS).max(1));
    let advice = match space.basis().line() {
        Some(_) => "use smaller cells, or let `accuracy.estimate = true` show it",
        None => "set `interpolation = \"average\"`, or refine the mesh",
    };
    for (key, grid) in grids {
        let misfits = tried.clone().map(|cell| (cell, trial.misfit(grid, space.mesh(), cell)));
        let misfits = Vec::from_iter(misfits.filter(|&(_, misfit)| misfit > MISFIT));
        let (team, own) = (space.mesh().team(), misfits.iter().max_by(|a, b| a.1.total_cmp(&b.1)));
        let count = team.count(misfits.len());
        if count == 0 {
            continue;
        }
        let (misfit, worst) =
            own.map(|&(cell, misfit)| (misfit, describe_cell(model, cell))).unwrap_or_default();
        let (worst, misfit) = (team.best_text(misfit, &worst), team.highest(misfit));
        let share = rounded_to(100.0 * count as f64 / team.count(tried.len()) as f64, 2);
        let text = format!(
            "the grid varies within cells that only sample it: in {share} % of them, and by up to \
             {} % in {worst}. The bound will not show the error; {advice}",
            rounded_to(100.0 * misfit, 2)
        );
        context.warn(*key, text);
    }
}

/// Holds a grid against its interpolant, at points that are no nodes.
struct Trial {
    /// A little inside the cell, so that a jump on its rim does not count.
    nodes: Vec<[f64; 4]>,
    rule: Quadrature,
    /// The shape functions at each of the rule's points.
    shapes: Vec<f64>,
}

impl Trial {
    fn new(model: &Model) -> Self {
        let basis = model.space().basis();
        let (shape, dimension) = (basis.shape(), basis.dimension());
        let (rule, centre) = (Quadrature::on(shape, dimension, 6), shape.centre(dimension));
        let mut shapes = vec![0.0; rule.points().len() * basis.len()];
        shapes
            .chunks_mut(basis.len())
            .zip(rule.points())
            .for_each(|(row, at)| basis.values(at, row));
        let inside = |at: &[f64; 4]| std::array::from_fn(|i| at[i] + 1e-6 * (centre[i] - at[i]));
        Self { nodes: basis.nodes().iter().map(inside).collect(), rule, shapes }
    }

    /// Zero where the cell is no larger than the grid's spacing.
    fn misfit(&self, grid: &Grid, mesh: &Mesh, cell: usize) -> f64 {
        if !grid.is_finer_than(&Vec::from_iter(mesh.cell_points(cell))) {
            return 0.0;
        }
        let value = |at: &[f64; 4]| grid.value(mesh.point(cell, at));
        let nodal = Vec::from_iter(self.nodes.iter().map(value));
        let (mut misses, mut squares) = (0.0, 0.0);
        let points = self.rule.points().iter().zip(self.rule.weights());
        for ((at, weight), shapes) in points.zip(self.shapes.chunks(nodal.len())) {
            let (own, fitted) = (value(at), shapes.iter().zip(&nodal).map(|(a, b)| a * b));
            misses += weight * (own - fitted.sum::<f64>()).powi(2);
            squares += weight * own * own;
        }
        if squares > 0.0 { (misses / squares).sqrt() } else { 0.0 }
    }
}
