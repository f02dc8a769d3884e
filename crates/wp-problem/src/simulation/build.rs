//! From a description to a simulation.

use std::sync::{Arc, OnceLock};

use wp_fem::{Model, Operator};
use wp_time::{Formulation, Rayleigh, Scheme, System};

use super::context::Context;
use super::damping::Plan;
use super::forcing::Forcing;
use super::known::Part;
use super::shared::SharedSystem;
use super::step_limit::{Rows, StepLimit, damping_limit, describe_cell};
use super::unknowns::{Unknowns, largest};
use super::{
    Resolution, Simulation, Stepping, accuracy, bars, drift, initial, matrices, method, model,
    parallel, receivers, segy, settings,
};
use crate::Problem;
use crate::Result;
use crate::key::{Key, Keys};
use crate::schema::Schema;
use crate::schema::{Check, Walk, given};
use crate::text::rounded;
use crate::total::Total;

/// Points per wavelength, along the longest edge, below which each degree distorts a wave.
const WANTED_POINTS: [f64; 4] = [10.0, 5.0, 4.0, 3.5];
/// The same for spectral elements.
const WANTED_SPECTRAL_POINTS: [f64; 10] = [10.0, 6.0, 5.0, 4.5, 4.2, 4.0, 3.7, 3.5, 3.4, 3.3];

impl Problem {
    /// Checks the description, reads its files, and makes the system.
    pub fn build(self) -> Result<Simulation> {
        self.build_with(None)
    }

    pub(crate) fn build_with(mut self, shared: Option<&SharedSystem>) -> Result<Simulation> {
        let mut keys = Keys::new(self.origin.clone());
        self.schema.check(&mut Walk::new(&mut keys))?;
        if let Some(cases) = &self.schema.case {
            return Err(keys.error(cases.key, "a `Problem` is one case; a `Suite` takes several"));
        }
        if let Some(source) = self.schema.source.iter().find(|source| source.has_many_shots()) {
            let cause =
                "each shot is a case: take one by --case NAME (in a program, by `Problem::shots`)";
            return Err(keys.error(source.shots.as_ref().map_or(source.key, Key::from), cause));
        }
        build(Arc::new(self), Arc::new(keys), 0, shared)
    }
}

pub(super) fn build(
    problem: Arc<Problem>,
    keys: Arc<Keys>,
    refinements: usize,
    shared: Option<&SharedSystem>,
) -> Result<Simulation> {
    let schema = &problem.schema;
    let time = (schema.time.as_ref()).ok_or_else(|| {
        keys.error(
            Key::default(),
            "missing table [time], with its key `end` (in a program, `until`)",
        )
    })?;
    let context = &mut Context::new(&keys, time.end.0, problem.revision);
    context.ranks = problem.ranks.clone();

    // What is quick to check comes first.
    let time = &bars::with_receiver_tolerances(time, schema, context)?;
    let scheme = method::scheme(time, context)?;
    settings::check_time(time, scheme, &schema.accuracy, context)?;
    let output = settings::output(schema, context)?;
    let accuracy = accuracy::read(schema, context)?;
    let damping = Plan::new(&schema.damping, context)?;
    parallel::check(schema, (time, scheme), &damping, context)?;

    let (mut unknowns, rows) = match shared {
        Some(shared) => shared.get_or_make(context, |own| discretise(schema, refinements, own)),
        None => discretise(schema, refinements, context),
    }?;
    method::check_masses(time, scheme, &unknowns.operator, context)?;
    let rayleigh = damping.apply(&mut unknowns.operator, context)?;
    let is_damped = rayleigh.is_some() || unknowns.operator.is_damped();
    let bounds = settings::bounds(schema, time, scheme, is_damped, context)?;
    let mut forcing = Forcing::new(rayleigh.unwrap_or_default(), &unknowns.operator);
    if let Some(model) = &unknowns.model {
        for (index, boundary) in schema.boundary.iter().enumerate() {
            forcing.add_boundary(index, boundary, model, context)?;
        }
    }
    for source in &schema.source {
        forcing.add_source(source, &unknowns, context)?;
    }
    forcing.start_lag(&schema.initial, &unknowns, context)?;
    let receivers = receivers::receivers(&schema.receiver, &unknowns, &forcing, context)?;
    segy::check(schema, unknowns.model.as_deref(), &forcing.surveys, context)?;
    let exact =
        schema.exact.as_ref().map(|exact| initial::exact(exact, &unknowns, context)).transpose()?;

    let step_limit = context.located(Key::default(), StepLimit::find(&unknowns, scheme, rows))?;
    let stepping = settings::stepping(time, scheme, step_limit.as_ref(), context)?;
    context.warnings.extend(
        step_limit
            .iter()
            .filter_map(|limit| limit.warning(unknowns.model.is_some(), scheme, time.end.0)),
    );
    context.warnings.extend(rows.filter(|_| step_limit.is_none()).and_then(Rows::warning));
    let (displacement, u_errors) =
        initial::state(schema, Part::Displacement, &unknowns, &forcing, context)?;
    let (velocity, v_errors) =
        initial::state(schema, Part::Velocity, &unknowns, &forcing, context)?;
    let mut system = rayleigh.unwrap_or_default().damp(unknowns.operator.clone());
    if let Some(rows) = rows.filter(|_| scheme == Scheme::implicit_fourth_order()) {
        let beta = system.rayleigh().map_or(0.0, |it| it.stiffness());
        context.warnings.extend(rows.warning_of_rounding(beta, time.end.0));
    }
    let load = forcing.take_load();
    let is_at_rest =
        !context.team().any(displacement.iter().chain(&velocity).any(|&value| value != 0.0));
    let may_skip = |model| super::skipping::is_allowed(schema, model, &load, is_at_rest);
    let may_skip = unknowns.model.as_deref().is_some_and(may_skip);
    if !may_skip {
        unknowns.operator.skip_nothing();
    }
    method::note_kinks(time, scheme, &load, context);
    let damping_limit = damping_limit(
        (&mut system, context.team()),
        scheme,
        [&displacement, &velocity],
        &load,
        time.end.0,
    )?;
    let stepping = settings::within_damping_limit(stepping, time, damping_limit, context);

    if !forcing.is_driven && is_at_rest {
        context
            .warnings
            .push("the load and the initial data are all zero, and so is the solution".to_owned());
    }
    let resolution =
        unknowns.model.as_ref().and_then(|model| resolution(schema, model, &forcing, context));
    if let Some(model) = &unknowns.model
        && !is_damped
        && !unknowns.operator.is_stiffness_definite()
    {
        drift::warn(model, &load, forcing.impulse, context);
    }
    if forcing.largest_value > 0.0 {
        warn_of_inflated_energy(schema, stepping, context);
    }
    let solve_reason = solve_reason(&unknowns.operator, scheme, rayleigh);
    context.notes.extend(
        solve_reason.map(|reason| format!("each step solves a linear system, because {reason}")),
    );

    let is_curved =
        unknowns.model.as_ref().is_some_and(|model| model.space().mesh().curved_count() > 0);
    let mut simulation = Simulation {
        is_curved: context.team().any(is_curved),
        idle_ranks: 0,
        operator: unknowns.operator.clone(),
        model: unknowns.model.clone(),
        load,
        displacement,
        velocity,
        initial_rounding: unknowns.initial_rounding(&u_errors, &v_errors),
        scheme,
        formulation: if time.formulation.as_ref().is_some_and(|number| number.0 == 2) {
            Formulation::Second
        } else {
            Formulation::First
        },
        rayleigh,
        end: time.end.0,
        stepping,
        stable_step: step_limit.as_ref().map(|limit| limit.step),
        step_limit,
        solves_each_step: solve_reason.is_some(),
        bounds,
        accuracy,
        output,
        receivers,
        exact,
        signals: forcing.surveys,
        shapes: forcing.shapes,
        resolution,
        warnings: std::mem::take(&mut context.warnings),
        notes: std::mem::take(&mut context.notes),
        case: None,
        case_number: 1,
        source_points: forcing.points,
        shared: shared.cloned(),
        layers: context.layers.take(),
        misreadings: std::mem::take(&mut context.misreadings),
        unknowns,
        known: forcing.known,
        files: std::mem::take(&mut context.files),
        refinements,
        fingerprint: OnceLock::new(),
        problem: Arc::clone(&problem),
        keys: Arc::clone(&keys),
    };
    simulation.leave_out_for_ranks(may_skip && simulation.is_spectral());
    accuracy::check_twin(&simulation)?;
    if simulation.bounds.total {
        Total::check(&simulation)?;
    }
    Ok(simulation)
}

pub(super) fn discretise(
    schema: &Schema,
    refinements: usize,
    context: &mut Context<'_>,
) -> Result<(Unknowns, Option<Rows>)> {
    let (operator, model, rows) = match (&schema.mesh, &schema.matrices) {
        (Some(mesh), None) => {
            let model = model::model(schema, mesh, refinements, context)?;
            (model.operator(), Some(Arc::new(model)), None)
        }
        (None, Some(matrices)) if refinements > 0 => {
            return Err(
                context.error(matrices, "a problem given by matrices has no mesh to refine")
            );
        }
        (None, Some(matrices)) => {
            let mesh_tables = [
                given(&schema.space),
                schema.material.first().map(Key::from),
                schema.boundary.first().map(Key::from),
                schema.sponge.first().map(Key::from),
            ];
            context
                .forbid(&mesh_tables, "needs a [mesh], but this problem is given by [matrices]")?;
            let (operator, rows) = matrices::operator(matrices, context)?;
            (operator, None, rows)
        }
        (Some(mesh), Some(matrices)) => {
            let refinement = [mesh.refine.as_ref().map(Key::from)];
            context.forbid(&refinement, "only a mesh can be refined, and not [matrices]")?;
            return Err(context.error(matrices, "give [mesh] or [matrices], not both"));
        }
        (None, None) => {
            return Err(context.error(Key::default(), "missing table [mesh] or [matrices]"));
        }
    };
    Ok((Unknowns::new(settings::with_backend(operator, &schema.solver, context)?, model), rows))
}

fn resolution(
    schema: &Schema,
    model: &Model,
    forcing: &Forcing,
    context: &mut Context<'_>,
) -> Option<Resolution> {
    let frequency = Some(largest(forcing.surveys.iter().map(|survey| survey.frequency)))
        .filter(|&highest| highest > 0.0)?;
    let (cell, crossing_time) = model.slowest_crossing();
    let coarsest = context.team().best_text(crossing_time, &describe_cell(model, cell));
    let crossing_time = context.team().highest(crossing_time);
    let degree = model.space().element().degree();
    let resolution = Resolution {
        frequency,
        points_per_wavelength: degree as f64 / (frequency * crossing_time),
        wanted: match model.space().basis().line() {
            Some(_) => WANTED_SPECTRAL_POINTS[degree - 1],
            None => WANTED_POINTS[degree - 1],
        },
        coarsest,
    };
    // A tolerance on the whole error refines the mesh by itself.
    if resolution.points_per_wavelength < resolution.wanted && schema.accuracy.tolerance.is_none() {
        context.warnings.push(format!(
            "the mesh is too coarse for the source: at frequency {}, {} has {} points per wavelength, \
             where degree {degree} wants {}; the bound on the time error will not show this",
            rounded(frequency),
            resolution.coarsest,
            rounded(resolution.points_per_wavelength),
            resolution.wanted
        ));
    }
    Some(resolution)
}

/// The norm sees only the free unknowns, and so a steep drop from a Dirichlet value to zero.
fn warn_of_inflated_energy(schema: &Schema, stepping: Stepping, context: &mut Context<'_>) {
    let cause = "the solution's energy norm counts the fixed nodes as zero, so a Dirichlet value \
                 inflates it";
    if schema.accuracy.tolerance.is_some() && schema.receiver.is_empty() {
        let text = "and loosens `accuracy.tolerance`; with receivers, that is on their traces";
        context.warnings.push(format!("{cause}, {text}"));
    }
    if matches!(stepping, Stepping::Tolerance { relative: true, .. }) {
        context.warnings.push(format!(
            "{cause}, and loosens `time.tolerance`; `time.absolute_tolerance` is not affected"
        ));
    } else {
        context.notes.push(format!("{cause}: the bound holds, but its percentage is too small"));
    }
}

pub(super) fn solve_reason(
    operator: &Operator,
    scheme: Scheme,
    rayleigh: Option<Rayleigh>,
) -> Option<&'static str> {
    let reasons = [
        (scheme.q() > 0.0, "q is not zero"),
        (scheme.is_implicit(), "the scheme is implicit"),
        (operator.mass_diagonal().is_none(), "the mass matrix is not diagonal"),
        (
            rayleigh.is_some_and(|rayleigh| rayleigh.stiffness() > 0.0),
            "the damping is proportional to the stiffness",
        ),
        (operator.damped_modes() > 0, "the damping is modal"),
        (operator.damping_diagonal().is_none(), "the damping matrix is not diagonal"),
    ];
    reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
}
