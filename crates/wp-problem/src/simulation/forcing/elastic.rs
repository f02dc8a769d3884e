//! Sources in a solid: forces, moment tensors and base excitation.

use std::sync::Arc;

use wp_fem::Model;
use wp_mesh::vector::dot;

use super::{Forcing, Parts, parts_on};
use crate::Result;
use crate::expression::Expression;
use crate::schema::{self, At, Formulas, Number, Source, Values, given};
use crate::simulation::components::{self, AXIS_NAMES};
use crate::simulation::context::Context;
use crate::simulation::unknowns::added_up;
use crate::simulation::waveform::Waveform;

/// By this share of its largest entry, a moment tensor may differ from its transpose.
const ASYMMETRY: f64 = 1e-6;

const NEEDS_DIRECTION: &str = "in a solid it needs a `force` or a `moment`";

impl Forcing {
    pub(super) fn add_elastic_point(
        &mut self,
        spec: &At<Source>,
        place: [f64; 3],
        waveform: &Waveform,
        model: &Model,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let key = spec.point_key().unwrap_or(spec.key);
        let mut entries = Vec::new();
        if let Some(force) = &spec.force {
            let along = model.along(force_of(force, model, context)?);
            entries = context.located(key, along.point_source(place))?;
        }
        if let Some(moment) = &spec.moment {
            let load = model.point_moment(place, moment_of(moment, model, context)?);
            entries.extend(context.located(key, load)?);
        }
        if spec.force.is_none() && spec.moment.is_none() {
            return Err(context.error(key, NEEDS_DIRECTION));
        }
        self.add_sparse(added_up(entries), waveform, context)
    }

    /// One formula with a `force` or a `moment`, or else one for each component.
    pub(super) fn add_elastic_distributed(
        &mut self,
        spec: &At<Source>,
        formulas: &At<Formulas>,
        model: &Arc<Model>,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let keys = [given(&spec.force), given(&spec.moment)];
        let [formula] = &formulas.0[..] else {
            context.forbid(&keys, "goes with one expression, not with a list of them")?;
            let all = components::along_axes(formulas, model, context)?;
            return self.add_each(&all, context, |forcing, (model, formula), context| {
                forcing.add_distributed(formula, &spec.signal, model, context)
            });
        };
        if keys == [None, None] {
            let cause = format!("{NEEDS_DIRECTION}, or an expression for each component");
            return Err(context.error(formulas, cause));
        }
        let formula = formulas.with(formula.clone());
        if let Some(force) = &spec.force {
            let along = Arc::new(model.along(force_of(force, model, context)?));
            self.add_distributed(&formula, &spec.signal, &along, context)?;
        }
        if let Some(moment) = &spec.moment {
            let moment = moment_of(moment, model, context)?;
            self.add_moment_density(&formula, &spec.signal, moment, model, context)?;
        }
        Ok(())
    }

    fn add_moment_density(
        &mut self,
        formula: &At<Expression>,
        signal: &Option<At<schema::Signal>>,
        moment: [[f64; 3]; 3],
        model: &Model,
        context: &mut Context<'_>,
    ) -> Result<()> {
        let (Parts { products, rest }, _) = parts_on(formula, signal, model, context)?;
        if rest.is_some() {
            let cause = "with a `moment`, it must be a sum of shapes times signals; for one that \
                         moves, give the force that it makes";
            return Err(context.error(formula, cause));
        }
        products.iter().try_for_each(|(shape, waveform)| {
            let load = context.located(formula, model.moment_source(shape, moment))?;
            self.add_dense(load, formula.key, waveform, context)
        })
    }
}

/// The direction in which the base of a solid moves.
pub(in crate::simulation) fn base_direction(
    spec: &At<Values>,
    model: &Model,
    context: &Context<'_>,
) -> Result<[f64; 3]> {
    let entries = if let Values::List(entries) = &**spec { &entries[..] } else { &[] };
    components::vector(spec.key, entries.iter().copied(), model, context)
}

/// A translation, in the documented order.
pub(in crate::simulation) fn translation(direction: [f64; 3], model: &Model) -> Vec<f64> {
    let directions = model.plain_directions();
    model.canonical_unknowns().iter().map(|&it| dot(directions[it as usize], direction)).collect()
}

fn force_of(spec: &At<Vec<Number>>, model: &Model, context: &Context<'_>) -> Result<[f64; 3]> {
    let force = components::listed(spec, model, context)?;
    if force == [0.0; 3] { Err(context.error(spec, "is zero")) } else { Ok(force) }
}

fn moment_of(
    spec: &At<Vec<Vec<Number>>>,
    model: &Model,
    context: &Context<'_>,
) -> Result<[[f64; 3]; 3]> {
    let size = model.components();
    if spec.len() != size || spec.iter().any(|row| row.len() != size) {
        return Err(context.error(spec, format!("give {size} rows of {size} numbers")));
    }
    let entry = |i: usize, j: usize| if i.max(j) < size { spec[i][j].0 } else { 0.0 };
    let moment = [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j)));
    let largest = crate::simulation::unknowns::largest(moment.as_flattened().iter().copied());
    let is_lopsided =
        |&[i, j]: &[usize; 2]| (entry(i, j) - entry(j, i)).abs() > ASYMMETRY * largest;
    match [[0, 1], [0, 2], [1, 2]].into_iter().find(is_lopsided) {
        Some([i, j]) => {
            let [a, b] = [AXIS_NAMES[i], AXIS_NAMES[j]];
            let (one, other) = (entry(i, j), entry(j, i));
            let cause = format!("must be symmetric, but {a}{b} is {one} and {b}{a} is {other}");
            Err(context.error(spec, cause))
        }
        None if largest == 0.0 => Err(context.error(spec, "is zero")),
        None => Ok(moment),
    }
}
