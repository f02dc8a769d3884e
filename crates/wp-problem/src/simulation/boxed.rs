//! `[mesh]` with `box`, `size` and `top`.

use wp_fem::Field;
use wp_mesh::team::Team;
use wp_mesh::{BoxPlan, Element, Mesh};

use super::band::Band;
use super::context::Context;
use super::grid::{Grid, Sign};
use super::levels::{Levels, refined};
use super::model::{SharedField, steady};
use super::open::{self, Layers};
use super::{parts, speeds};
use crate::Result;
use crate::key::Key;
use crate::schema::{self, At, Coefficient, Schema, given};
use crate::text::rounded;

/// The points along each axis at which the material and the top are tried, in 2D and in 3D.
const TRIALS: [usize; 2] = [257, 49];

/// The mesh with its layers, and with all its refinements.
pub(super) fn mesh(
    spec: &At<schema::Mesh>,
    schema: &Schema,
    element: Element,
    levels: &Levels,
    context: &mut Context<'_>,
) -> Result<Mesh> {
    let outline = Outline::read(spec, context)?;
    let (dimension, shape) = (outline.ends.len(), element.shape());
    let team = context.team().clone();
    speeds::read_grids(schema, context)?;
    let size = match &spec.size {
        Some(size) => size.0,
        None if team.is_first() => outline.fitting_size(spec, schema, levels.degree, context)?,
        None => 0.0,
    };
    let size = team.highest(size);
    let key = given(&spec.refine).or(given(&spec.size)).unwrap_or(outline.key);
    let admit = |bricks: f64, context: &Context<'_>| {
        let cells = bricks * shape.cells_per_brick(dimension) as f64 * levels.growth(dimension);
        let chosen = format!(". The waves ask for a `size` of {}", rounded(size));
        parts::admit(cells, (dimension, element), schema, context).map_err(|cause| {
            context.error(key, if spec.size.is_some() { cause } else { cause + &chosen })
        })
    };
    // A size that divides a side, but for rounding, is kept.
    let count = |&[low, high]: &[f64; 2]| ((high - low) / size * (1.0 - 1e-9)).ceil().max(1.0);
    let counts: Vec<f64> =
        outline.ends.iter().map(|ends| count(ends) * (levels.first as f64).exp2()).collect();
    admit(counts.iter().product(), context)?;
    let mut lines: Vec<Vec<f64>> = outline
        .ends
        .iter()
        .zip(&counts)
        .map(|(&ends, &count)| even(ends, count as usize))
        .collect();
    let bricks = |lines: &[Vec<f64>], rows: &[[usize; 2]], context: &Context<'_>| {
        let mesh = match team.is_alone() {
            true => Mesh::bricks(&Vec::from_iter(lines.iter().map(Vec::as_slice)), rows, shape),
            false => BoxPlan { lines, layers: Some(rows), shape }.part(&team),
        };
        context.located(key, mesh)
    };
    let mut rows = vec![[0; 2]; dimension];
    if schema.open_side().is_some() {
        if team.is_first() {
            let bent = |mesh| outline.bent(mesh, 1, context);
            let inner = match team.is_alone() {
                true => bent(bricks(&lines, &rows, context)?),
                false => BoxPlan { lines: &lines, layers: Some(&rows), shape }.shell(bent),
            }?;
            let layers = Layers::plan(&inner, schema, levels, context)?;
            layers.extend_box(&inner, &mut lines, &mut rows, context)?;
            context.layers = Some(layers.into());
        }
        Layers::share(schema, context);
        for (line, rows) in lines.iter_mut().zip(&mut rows) {
            *line = team.broadcast(0, std::mem::take(line));
            *rows = rows.map(|count| team.highest(count as f64) as usize);
        }
        admit(lines.iter().map(|line| line.len() as f64 - 1.0).product(), context)?;
    }
    let mesh = bricks(&lines, &rows, context)?;
    let degree = if spec.curved.as_deref() == Some(&false) { 1 } else { element.degree() };
    // A finer twin follows the top anew, unless fields are compared: those need nested cells.
    let early = if schema.has_point_source() { levels.later - levels.nested } else { 0 };
    let mesh = outline.bent(context.located(key, refined(mesh, early))?, degree, context)?;
    context.located(key, refined(mesh, levels.later - early))
}

fn even([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let inner = (0..count).map(|i| low + (high - low) * i as f64 / count as f64);
    inner.chain([high]).collect()
}

struct Outline {
    key: Key,
    /// With a top, the last axis ends at its highest point.
    ends: Vec<[f64; 2]>,
    top: Option<(Key, SharedField)>,
}

impl Outline {
    fn read(spec: &schema::Mesh, context: &mut Context<'_>) -> Result<Self> {
        let pairs = spec.r#box.as_ref().expect("the mesh is a box");
        let ends: Vec<[f64; 2]> = pairs.iter().map(|pair| pair.map(|end| end.0)).collect();
        if !(2..=3).contains(&ends.len()) {
            let cause = "give the ends of 2 or 3 axes, as in [[0, 12000], [-3000, 0]]";
            return Err(context.error(pairs, cause));
        }
        if let Some(([low, high], name)) =
            ends.iter().zip(["x", "y", "z"]).find(|(it, _)| it[0] >= it[1])
        {
            let cause =
                format!("{name} runs from {low} to {high}, but must rise; each pair is one axis");
            return Err(context.error(pairs, cause));
        }
        let mut outline = Self { key: pairs.key, ends, top: None };
        if let Some(top) = &spec.top {
            outline.top = Some((top.key, outline.read_top(top, context)?));
            let up = outline.ends.len() - 1;
            let highest = outline.columns().into_iter().map(|it| it[up]).fold(f64::MIN, f64::max);
            if highest > outline.ends[up][0] && highest.is_finite() {
                outline.ends[up][1] = highest;
            }
        }
        Ok(outline)
    }

    fn read_top(&self, top: &At<Coefficient>, context: &mut Context<'_>) -> Result<SharedField> {
        let (up, [low, high]) = (self.ends.len() - 1, self.corners());
        let along = ["x alone, as y", "x and y alone, as z"][up - 1];
        let upright = format!("may depend on {along} is the height");
        match &**top {
            Coefficient::Formula(formula) => {
                let formula = steady(formula, top.key, context)?;
                let inside = |share: f64| [0, 1, 2].map(|a| low[a] + share * (high[a] - low[a]));
                let depends = [0.137, 0.618].map(inside).into_iter().any(|point| {
                    let raised =
                        [0, 1, 2].map(|a| point[a] + f64::from(a >= up) * (1.0 + high[a] - low[a]));
                    formula.value(point, 0.0).to_bits() != formula.value(raised, 0.0).to_bits()
                });
                if depends {
                    return Err(context.error(top, upright));
                }
                Ok(std::sync::Arc::new(formula))
            }
            Coefficient::Grid(spec) => {
                let grid = Grid::read(spec, top.key, Sign::Any, Team::alone(), context)?;
                if grid.runs_along(up..3) {
                    return Err(
                        context.error(top, upright + "; check the array's shape and `axes`")
                    );
                }
                grid.value(low);
                grid.value(high);
                if grid.was_overshot() {
                    context.warn(top, "the box reaches beyond the grid, where the nearest heights are used; check its place and units");
                }
                Ok(std::sync::Arc::new(grid))
            }
        }
    }

    fn corners(&self) -> [[f64; 3]; 2] {
        [0, 1].map(|end| [0, 1, 2].map(|axis| self.ends.get(axis).map_or(0.0, |ends| ends[end])))
    }

    /// Beyond the box the top goes on level.
    fn height(&self, point: [f64; 3]) -> f64 {
        let Some((_, top)) = &self.top else { return self.ends[self.ends.len() - 1][1] };
        let ([low, high], mut height) = (self.corners(), [0.0]);
        top.sample(&[[0, 1, 2].map(|axis| point[axis].clamp(low[axis], high[axis]))], &mut height);
        height[0]
    }

    fn trials(&self, axis: usize) -> Vec<f64> {
        even(self.ends[axis], TRIALS[self.ends.len() - 2] - 1)
    }

    /// Points of the upper side, with x running fastest.
    fn columns(&self) -> Vec<[f64; 3]> {
        let up = self.ends.len() - 1;
        let (xs, ys) = (self.trials(0), if up == 2 { self.trials(1) } else { vec![0.0] });
        let raised = |mut point: [f64; 3]| {
            point[up] = self.height(point);
            point
        };
        ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y, 0.0])).map(raised).collect()
    }

    fn fitting_size(
        &self,
        spec: &At<schema::Mesh>,
        schema: &Schema,
        degree: usize,
        context: &mut Context<'_>,
    ) -> Result<f64> {
        let Some(band) = Band::of(schema, context)? else {
            let cause = "give a `size`: no source has a signal whose frequency would set one";
            return Err(context.error(spec, cause));
        };
        let (columns, up) = (self.columns(), self.ends.len() - 1);
        let (floor, count) = (self.ends[up][0], TRIALS[up - 1]);
        let below = |&column: &[f64; 3]| {
            let at =
                move |level| [0, 1, 2].map(|axis| if axis == up { level } else { column[axis] });
            even([floor, column[up]], count - 1).into_iter().map(at)
        };
        let points: Vec<_> = columns.iter().flat_map(below).collect();
        let [slowest, _] = speeds::range(schema, &points, None, context)?;
        let size = fitting_share(degree, schema.open_side().is_some()) * slowest
            / band.highest
            / self.stretch(&columns);
        let text = format!(
            "the `size` is {}, for degree {degree}, a speed of {} and a peak frequency of {}",
            rounded(size),
            rounded(slowest),
            rounded(band.highest)
        );
        context.note(self.key, text);
        Ok(size)
    }

    /// By how much the steepest slope lengthens a cell's diagonal. Beyond 45° it counts as a cliff.
    fn stretch(&self, columns: &[[f64; 3]]) -> f64 {
        let up = self.ends.len() - 1;
        let slopes =
            [1, TRIALS[up - 1]].into_iter().take(up).enumerate().flat_map(|(axis, stride)| {
                let pairs =
                    columns.iter().zip(&columns[stride..]).filter(move |(a, b)| b[axis] > a[axis]);
                pairs.map(move |(a, b)| ((b[up] - a[up]) / (b[axis] - a[axis])).abs())
            });
        (1.0 + slopes.fold(0.0, f64::max).min(1.0)).hypot(1.0) / 2f64.sqrt()
    }

    fn bent(&self, mesh: Mesh, degree: usize, context: &Context<'_>) -> Result<Mesh> {
        let Some((key, _)) = self.top else { return Ok(mesh) };
        let floor = self.ends[self.ends.len() - 1][0];
        mesh.with_top(floor, degree, |point| self.height(point)).map_err(|error| match error {
            wp_mesh::Error::InvalidMesh { element: Some(_), cause, .. } => {
                let cell = cause.split(": ").next().unwrap_or_default();
                let advice = "smooth it, lower the `size`, or set `curved = false`";
                context.error(key, format!("is too rough for the cells: {cell}; {advice}"))
            }
            other => context.error(key, other),
        })
    }
}

/// A cell's side, in shortest wavelengths at the peak frequency. It resolves the whole of a Ricker
/// wavelet's band. A little less leaves a layer enough cells for an echo below 1 %.
fn fitting_share(degree: usize, is_open: bool) -> f64 {
    let share = open::coarsest_share(degree) / if is_open { 1.44 } else { 1.2 };
    [0.028, 0.11].get(degree - 1).map_or(share, |&most| share.min(most))
}
