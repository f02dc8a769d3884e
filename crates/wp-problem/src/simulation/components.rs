//! Settings that have an entry for each component of u.

use std::sync::Arc;

use wp_fem::Model;

use super::context::Context;
use crate::Result;
use crate::expression::Expression;
use crate::key::Key;
use crate::schema::{At, Formulas, Number};

pub(crate) const AXES: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
pub(crate) const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

pub(super) const NEEDS_ELASTIC: &str = "needs `physics = \"elastic\"` in [space]";

/// A formula, and the model along the direction in which it acts.
pub(super) type Directed = (Arc<Model>, At<Expression>);

/// The model, if it is elastic. Otherwise `keys`, which only such a one takes, are refused.
pub(super) fn solid<'a>(
    model: Option<&'a Arc<Model>>,
    keys: &[Option<Key>],
    context: &Context<'_>,
) -> Result<Option<&'a Arc<Model>>> {
    let solid = model.filter(|model| model.components() > 1);
    if solid.is_none() {
        context.forbid(keys, NEEDS_ELASTIC)?;
    }
    Ok(solid)
}

/// Refuses a list of `what` that has not an entry for each component.
pub(super) fn check_count(
    key: Key,
    count: usize,
    what: &str,
    model: &Model,
    context: &Context<'_>,
) -> Result<()> {
    let cause = match model.components() {
        components if components == count => return Ok(()),
        1 => format!("give one expression; a list of them {NEEDS_ELASTIC}"),
        2 => format!("give a list of 2 {what}, for x and y"),
        _ => format!("give a list of 3 {what}, for x, y and z"),
    };
    Err(context.error(key, cause))
}

/// Three numbers. On triangles, the last is zero, and may be left out.
pub(super) fn vector(
    key: Key,
    entries: impl IntoIterator<Item = f64>,
    model: &Model,
    context: &Context<'_>,
) -> Result<[f64; 3]> {
    let mut entries = Vec::from_iter(entries);
    if model.components() == 2 && entries.len() == 3 && entries[2] == 0.0 {
        entries.pop();
    }
    check_count(key, entries.len(), "numbers", model, context)?;
    Ok([0, 1, 2].map(|axis| entries.get(axis).copied().unwrap_or(0.0)))
}

/// The same for a key that takes nothing else.
pub(super) fn listed(
    spec: &At<Vec<Number>>,
    model: &Model,
    context: &Context<'_>,
) -> Result<[f64; 3]> {
    vector(spec.key, spec.iter().map(|number| number.0), model, context)
}

/// A formula for each component. One zero stands for all.
pub(super) fn formulas(
    key: Key,
    given: &[Expression],
    model: &Model,
    context: &Context<'_>,
) -> Result<Vec<Expression>> {
    match given {
        [only] if only.is_zero() => Ok(vec![only.clone(); model.components()]),
        _ => check_count(key, given.len(), "expressions", model, context).map(|()| given.to_vec()),
    }
}

/// Each of those formulas along its axis.
pub(super) fn along_axes(
    spec: &At<Formulas>,
    model: &Model,
    context: &Context<'_>,
) -> Result<Vec<Directed>> {
    let directed = |(axis, formula)| (Arc::new(model.along(axis)), spec.with(formula));
    Ok(AXES.into_iter().zip(formulas(spec.key, &spec.0, model, context)?).map(directed).collect())
}
