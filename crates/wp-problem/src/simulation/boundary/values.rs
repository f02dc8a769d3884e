//! A boundary's `value` and `pressure`, each formula with its direction.

use std::sync::Arc;

use wp_fem::Model;

use crate::Result;
use crate::expression::Expression;
use crate::schema::{At, Boundary, BoundaryKind, Component, Formulas, given};
use crate::simulation::components::{self, AXES, AXIS_NAMES, Directed};
use crate::simulation::context::Context;

/// There are none if it has neither a value nor a signal.
pub(super) fn directed(
    spec: &At<Boundary>,
    model: &Arc<Model>,
    context: &mut Context<'_>,
) -> Result<Vec<Directed>> {
    components::solid(Some(model), &[given(&spec.pressure)], context)?;
    if spec.kind == BoundaryKind::Dirichlet {
        let cause = "is a load, so it needs kind = \"neumann\" or \"absorbing\"";
        context.forbid(&[given(&spec.pressure)], cause)?;
    }
    let takes_one = spec.components.as_ref().map_or(model.components(), |it| it.0.len()) == 1;
    let value = match (&spec.value, &spec.signal, &spec.pressure) {
        (None, Some(signal), None) if takes_one => {
            Some(signal.with(Formulas(vec![Expression::number(1.0)])))
        }
        (None, Some(signal), None) => {
            return Err(
                context.error(signal, "has no direction; give a `value` for it to multiply")
            );
        }
        (value, ..) => value.clone(),
    };
    let mut all = match (&value, &spec.components) {
        (Some(value), Some(held)) => of_components(value, &held.0, model, context)?,
        (Some(value), None) => components::along_axes(value, model, context)?,
        (None, _) => Vec::new(),
    };
    let inward = |it: &At<Expression>| (Arc::new(model.along_normal()), it.with(it.negated()));
    all.extend(spec.pressure.iter().map(inward));
    Ok(all)
}

/// The `value` has a formula for each component that is `held`, or else for each axis.
fn of_components(
    value: &At<Formulas>,
    held: &[Component],
    model: &Model,
    context: &mut Context<'_>,
) -> Result<Vec<Directed>> {
    if value.0.len() == held.len() {
        let along = |component| match component {
            Component::Normal => model.along_normal(),
            axis => model.along(AXES[axis as usize]),
        };
        let pairs = held.iter().zip(&value.0);
        return Ok(pairs
            .map(|(&it, own)| (Arc::new(along(it)), value.with(own.clone())))
            .collect());
    }
    let is_by_axis = value.0.len() == model.components() && !held.contains(&Component::Normal);
    if !is_by_axis && !value.0.iter().all(Expression::is_zero) {
        let cause = format!("give an expression for each of the `components`: {}", held.len());
        return Err(context.error(value, cause));
    }
    let mut all = Vec::new();
    for (axis, formula) in value.0.iter().enumerate().take(model.components()) {
        if held.iter().any(|&component| component as usize == axis) {
            all.push((Arc::new(model.along(AXES[axis])), value.with(formula.clone())));
        } else if !formula.is_zero() {
            let name = AXIS_NAMES[axis];
            context.warn(value, format!("its entry for {name} has no effect, as {name} is free"));
        }
    }
    Ok(all)
}
