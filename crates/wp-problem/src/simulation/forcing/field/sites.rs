//! Where a formula is evaluated, and how its values there become a load.

use std::ops::Range;
use std::sync::Arc;

use wp_fem::{Field, Model};
use wp_mesh::vector::describe;

use super::boxes::{Boxes, Centre};
use crate::expression::{Expression, Region, region_of};
use crate::simulation::unknowns::Sparse;

/// A leaf has at most about this many points. Enclosing it costs as much as evaluating them.
const LEAF_POINTS: usize = 96;
const LEAF_CELLS: usize = 16;

/// In the order of their [`Boxes`].
pub(super) enum Sites {
    /// The squared norm of a load is at most Σ (gain · value)². If each point loads one unknown,
    /// `weights` has that and the factor.
    Points { points: Vec<[f64; 3]>, gains: Vec<f64>, weights: Sparse },
    /// With the terms of the formula that jump where they stand.
    Cells { model: Arc<Model>, steady: Vec<Expression>, cells: Vec<u32> },
}

/// Single precision is enough to sort by, if it counts from within the mesh.
fn centres(points: impl Iterator<Item = ([f64; 3], usize)> + Clone) -> Vec<Centre> {
    let [low, high] = region_of(points.clone().map(|it| it.0));
    let per_size =
        (0..3).map(|axis| high[axis] - low[axis]).fold(f64::MIN_POSITIVE, f64::max).recip();
    let scaled = |point: [f64; 3]| [0, 1, 2].map(|i| ((point[i] - low[i]) * per_size) as f32);
    points.map(|(point, number)| (scaled(point), number as u32)).collect()
}

/// √Σ x², at any scale.
pub(super) fn root_sum_square(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let scale = values.clone().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    let norm = scale * values.map(|value| (value / scale).powi(2)).sum::<f64>().sqrt();
    if norm.is_nan() { f64::INFINITY } else { norm }
}

fn as_fields(formulas: &[Expression]) -> Vec<&dyn Field> {
    formulas.iter().map(|formula| formula as &dyn Field).collect()
}

impl Sites {
    /// Points with their gains. If there are `weights`, each loads the unknown of its number.
    pub fn at_points(points: &[[f64; 3]], gains: &[f64], weights: &[f64]) -> (Self, Boxes) {
        let loaded = points.iter().copied().zip(0..).filter(|&(_, at)| gains[at] != 0.0);
        let mut order = centres(loaded);
        let boxes = Boxes::new(&mut order, LEAF_POINTS, &|leaf| {
            let own = leaf.iter().map(|site| site.1 as usize);
            (region_of(own.clone().map(|at| points[at])), root_sum_square(own.map(|at| gains[at])))
        });
        let order = order.iter().map(|site| site.1 as usize);
        let sites = Self::Points {
            points: order.clone().map(|at| points[at]).collect(),
            gains: order.clone().map(|at| gains[at]).collect(),
            weights: order.filter_map(|at| Some((at, *weights.get(at)?))).collect(),
        };
        (sites, boxes)
    }

    /// Those of a source. A lumped element needs each node only once, unless it stands on a jump.
    pub fn of_source(model: &Arc<Model>, steady: Vec<Expression>) -> wp_fem::Result<(Self, Boxes)> {
        let operator = model.operator();
        let is_nodal = steady.is_empty() && model.space().element().is_lumped();
        if let Some(mass) = operator.mass_diagonal().filter(|_| is_nodal) {
            let weights = model.source(&1.0)?;
            let own = model.cut().map(|_| model.own_masses());
            let gains: Vec<f64> = weights
                .iter()
                .zip(own.as_ref().unwrap_or(mass))
                .map(|(w, m)| w.abs() / m.sqrt())
                .collect();
            return Ok(Self::at_points(&model.unknown_points(), &gains, &weights));
        }
        let mesh = model.space().mesh();
        let mut order = centres((0..mesh.cell_count()).map(|cell| (mesh.centroid(cell), cell)));
        let boxes = Boxes::new(&mut order, LEAF_CELLS, &|leaf| -> (Region, f64) {
            let cells: Vec<u32> = leaf.iter().map(|site| site.1).collect();
            let gains = model.source_gains(&cells, &as_fields(&steady));
            (region_of(gains.iter().map(|it| it.0)), root_sum_square(gains.iter().map(|it| it.1)))
        });
        let cells = order.iter().map(|site| site.1).collect();
        Ok((Self::Cells { model: Arc::clone(model), steady, cells }, boxes))
    }

    /// The magnitudes of `field` at the points of some `sites`, each with its gain.
    pub fn sample(&self, sites: Range<usize>, field: &dyn Field) -> Vec<(f64, f64)> {
        let sample = |points: &[[f64; 3]], gains: &[f64]| {
            let mut values = vec![0.0; points.len()];
            field.sample(points, &mut values);
            values.iter().zip(gains).map(|(value, &gain)| (value.abs(), gain)).collect()
        };
        match self {
            Self::Points { points, gains, .. } => sample(&points[sites.clone()], &gains[sites]),
            Self::Cells { model, steady, cells } => {
                let gains = model.source_gains(&cells[sites], &as_fields(steady));
                let (points, gains): (Vec<_>, Vec<_>) = gains.into_iter().unzip();
                sample(&points, &gains)
            }
        }
    }

    /// The load of `field` on some `sites`.
    pub fn load(&self, sites: Range<usize>, field: &dyn Field) -> Result<Sparse, String> {
        match self {
            Self::Points { points, weights, .. } => {
                let (points, mut values) = (&points[sites.clone()], vec![0.0; sites.len()]);
                field.sample(points, &mut values);
                if let Some(at) = values.iter().position(|value| !value.is_finite()) {
                    return Err(format!("the value is {} at {}", values[at], describe(points[at])));
                }
                Ok(weights[sites]
                    .iter()
                    .zip(values)
                    .map(|(&(at, weight), it)| (at, weight * it))
                    .collect())
            }
            Self::Cells { model, steady, cells } => {
                (model.moving_source_on(&cells[sites], field, &as_fields(steady)))
                    .map_err(|cause| cause.to_string())
            }
        }
    }
}
