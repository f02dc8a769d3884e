//! `[initial]` and `[exact]`.

use wp_fem::{Field, Model, Projection};

use super::components::{self, AXES};
use super::context::Context;
use super::forcing::Forcing;
use super::known::Part;
use super::model::steady;
use super::unknowns::{Unknowns, largest};
use crate::Result;
use crate::expression::{Expression, Variable};
use crate::key::Key;
use crate::schema::{self, At, Formulas, Schema, Values};
use crate::text::rounded;

/// The share of the data's size by which initial and boundary values may differ without a word.
const MISMATCH: f64 = 1e-3;

/// A solution to compare with. On a mesh each half is a formula in x, y, z and t for each
/// component; with matrices it is one formula in t for each row.
#[derive(Clone, Debug)]
pub struct Exact {
    pub displacement: Vec<Expression>,
    pub velocity: Vec<Expression>,
}

/// One half of the initial state, and how far each entry may be off, if condensing has rounded them.
pub(super) fn state(
    schema: &Schema,
    part: Part,
    unknowns: &Unknowns,
    forcing: &Forcing,
    context: &mut Context<'_>,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let spec = [&schema.initial.u, &schema.initial.v][part as usize];
    let formulas = match (spec, &unknowns.model) {
        (None, model) => {
            vec![Expression::number(0.0); model.as_ref().map_or(1, |it| it.components())]
        }
        (Some(values), model) => match model
            .as_ref()
            .and_then(|it| Some((it, formulas_of(values, it)?)))
        {
            Some((model, given)) => {
                let formulas = components::formulas(values.key, &given, model, context)?;
                formulas.iter().map(|it| steady(it, values.key, context)).collect::<Result<_>>()?
            }
            None => return listed(values, part, unknowns, forcing, context),
        },
    };
    let Some(model) = &unknowns.model else {
        return Ok((vec![0.0; unknowns.operator.unknowns()], Vec::new()));
    };
    let key = spec.as_ref().map(Key::from).unwrap_or_default();
    let projection = match schema.space().projection.unwrap_or(schema::Projection::Ritz) {
        schema::Projection::Ritz => Projection::Ritz,
        schema::Projection::L2 => Projection::L2,
        schema::Projection::Interpolate => Projection::Interpolate,
    };
    let vector =
        context.located(key, model.project_components(projection, &as_fields(&formulas)))?;
    let on_boundary = context.located(key, fixed_values(model, &as_fields(&formulas)))?;
    compare_on_boundary(&on_boundary, &vector, part, model, forcing, context);
    Ok((vector, Vec::new()))
}

fn as_fields(formulas: &[Expression]) -> Vec<&dyn Field> {
    formulas.iter().map(|formula| formula as &dyn Field).collect()
}

/// The formulas that values on a mesh consist of, unless they are one for each unknown.
fn formulas_of(values: &Values, model: &Model) -> Option<Vec<Expression>> {
    match values {
        Values::Formula(formula) => Some(vec![formula.clone()]),
        Values::Formulas(formulas) => Some(formulas.clone()),
        Values::List(numbers) if model.components() > 1 && numbers.len() == model.components() => {
            Some(numbers.iter().copied().map(Expression::number).collect())
        }
        _ => None,
    }
}

/// The fixed values of a function with these components.
pub(super) fn fixed_values(model: &Model, fields: &[&dyn Field]) -> wp_fem::Result<Vec<f64>> {
    let mut sums = vec![0.0; model.fixed_count()];
    for (&field, axis) in fields.iter().zip(AXES) {
        let values = model.along(axis).fixed_values(field)?;
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
    }
    Ok(sums)
}

fn compare_on_boundary(
    initial: &[f64],
    inside: &[f64],
    part: Part,
    model: &Model,
    forcing: &Forcing,
    context: &mut Context<'_>,
) {
    let prescribed = forcing.known.values(model.fixed_count(), 0.0, part);
    let difference =
        largest(initial.iter().zip(prescribed).map(|(initial, value)| initial - value));
    let [difference, inside] =
        [difference, largest(inside.iter().copied())].map(|it| context.team().highest(it));
    let fastest =
        largest(forcing.surveys.iter().map(|survey| std::f64::consts::TAU * survey.frequency));
    let (key, subject, scale) = match part {
        Part::Displacement => ("u", "Dirichlet value", forcing.largest_value),
        Part::Velocity => ("v", "rate of the Dirichlet value", forcing.largest_value * fastest),
    };
    if difference > 0.0 && difference > MISMATCH * scale.max(inside) {
        context.warnings.push(format!(
            "initial.{key} differs from the {subject} at t = 0 by up to {}; the boundary wins, and \
             sends out a wave that no mesh resolves",
            rounded(difference)
        ));
    }
}

fn listed(
    spec: &At<Values>,
    part: Part,
    unknowns: &Unknowns,
    forcing: &Forcing,
    context: &mut Context<'_>,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let documented = unknowns.read(spec, context)?;
    let vector = unknowns.restrict(&documented);
    if let Some(condensed) = unknowns.operator.condensation() {
        let recovered = forcing.known.recover(condensed, &vector, 0.0, part);
        let tolerance = MISMATCH * largest(recovered.iter().copied());
        let is_overruled = |row: usize| {
            documented[row] != 0.0 && (documented[row] - recovered[row]).abs() > tolerance
        };
        if let Some(row) = (0..documented.len()).find(|&row| is_overruled(row)) {
            let value = rounded(recovered[row]);
            let fate = if condensed.held_rows().contains(&(row as u32)) {
                "is held at zero, whatever is given".to_owned()
            } else if condensed.kept_rows().contains(&(row as u32)) {
                format!(
                    "takes part in a motion without mass, so equilibrium sets it to {value} instead"
                )
            } else {
                format!("has no mass, so equilibrium sets it to {value} instead")
            };
            context.warn(spec, format!("unknown {} {fate}", row + 1));
        }
    }
    Ok((vector, unknowns.state_errors(&documented)))
}

pub(super) fn exact(
    spec: &schema::Exact,
    unknowns: &Unknowns,
    context: &Context<'_>,
) -> Result<Exact> {
    let checked = |formulas: &At<Formulas>| {
        let rows = unknowns.documented_len();
        match (&unknowns.model, formulas.0.len()) {
            (_, 0) => Err(context.error(formulas, "is missing")),
            (Some(model), _) if model.components() > 1 => {
                components::formulas(formulas.key, &formulas.0, model, context)
            }
            (Some(_), 1) => Ok(formulas.0.clone()),
            (Some(_), _) => {
                Err(context.error(formulas, "on a mesh, give one expression in x, y, z and t"))
            }
            (None, count) if count == rows && !formulas.0.iter().any(Expression::uses_space) => {
                Ok(formulas.0.clone())
            }
            (None, _) => Err(context.error(
                formulas,
                format!("give a list of {rows} expressions in t, one for each unknown"),
            )),
        }
    };
    let displacement = checked(&spec.u)?;
    let velocity = match &spec.v {
        Some(formulas) => checked(formulas)?,
        None => displacement.iter().map(|formula| formula.derivative(Variable::T)).collect(),
    };
    let point = unknowns.model.as_ref().map_or([0.0; 3], |model| model.space().mesh().centroid(0));
    for time in [0.0, context.end] {
        if displacement
            .iter()
            .chain(&velocity)
            .any(|formula| !formula.value(point, time).is_finite())
        {
            return Err(context
                .error(&spec.u, format!("the solution or its rate is not finite at t = {time}")));
        }
    }
    Ok(Exact { displacement, velocity })
}
