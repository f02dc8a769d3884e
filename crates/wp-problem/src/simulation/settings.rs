//! The tables that steer a run: `[time]`, `[output]`, `[bound]` and `[solver]`.

use wp_fem::Operator;
use wp_time::Scheme;

use super::context::Context;
use super::method::{has_step_limit, unconditional};
use super::step_limit::StepLimit;
use super::{bars, segy};
use crate::Result;
use crate::key::Key;
use crate::limits;
use crate::schema::given;
use crate::schema::{self, At, Backend, BoundKind, Positive, ReceiverFormat, Time};
use crate::text::rounded;

const DEFAULT_CFL: f64 = 0.9;
/// Stiff damping shortens the step by at most this factor. Beyond it, q = ¼ is the remedy.
const MAX_SHORTENING: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stepping {
    /// This many equal steps to the end.
    Steps(usize),
    /// Steps chosen so that the bound is at most `value`, or that share of the largest energy norm.
    /// With `adapt` they may change during the run; it is set only if every step is stable.
    Tolerance { value: f64, relative: bool, max_steps: usize, adapt: bool },
}

/// Which bounds to compute.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// Never set for a damped problem, or at order 4.
    pub paper: bool,
    pub sharp: bool,
    /// On the whole error. It implies `sharp`.
    pub total: bool,
    /// Error bars on the receivers; `None` leaves the choice to the run.
    pub readings: Option<bool>,
}

/// What a run records, and when.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// Between receiver samples; `None` is every step.
    pub interval: Option<f64>,
    /// Between field snapshots.
    pub snapshots: Option<f64>,
    /// Besides CSV, which is always written.
    pub formats: Vec<ReceiverFormat>,
    /// Whether a run into a folder writes its report.
    pub report: bool,
    /// Between checkpoints, in simulated time.
    pub checkpoint: Option<f64>,
    /// Between checkpoints, by the wall clock.
    pub checkpoint_seconds: Option<f64>,
}

const STEP_KEYS: &str = "`steps`, `step`, `cfl`, `tolerance` and `absolute_tolerance`";

/// What can be said against `[time]` before the operator is built.
pub(super) fn check_time(
    time: &At<Time>,
    scheme: Scheme,
    accuracy: &schema::Accuracy,
    context: &mut Context<'_>,
) -> Result<()> {
    let tolerances = [given(&time.tolerance), given(&time.absolute_tolerance)];
    let keys =
        [given(&time.steps), given(&time.step), given(&time.cfl), tolerances[0], tolerances[1]];
    if keys.iter().any(Option::is_some) {
        context.exactly_one(time, &keys, STEP_KEYS)?;
    }
    if !has_step_limit(scheme) && (time.cfl.is_some() || keys.iter().all(Option::is_none)) {
        let name = if scheme.order() == 4 { "the implicit scheme" } else { "q ≥ 1/4" };
        let cause = format!(
            "{name} has no stability limit to take the step from; give `steps`, `step` or `tolerance`"
        );
        let key = given(&time.cfl).or(given(&time.q)).or(given(&time.implicit));
        return Err(context.error(key.unwrap_or(time.key), cause));
    }
    if accuracy.tolerance.is_some() {
        for &key in keys[..3].iter().flatten().filter(|&&key| key != Key::default()) {
            context
                .note(key, "is not kept, as `accuracy.tolerance` picks the scheme and the steps");
        }
    } else if let (Some(max_steps), [None, None]) = (&time.max_steps, tolerances) {
        context.warn(max_steps, "has no effect without a tolerance");
    }
    Ok(())
}

pub(super) fn stepping(
    time: &At<Time>,
    scheme: Scheme,
    limit: Option<&StepLimit>,
    context: &mut Context<'_>,
) -> Result<Stepping> {
    if let Some(tolerance) = time.tolerance.as_ref().or(time.absolute_tolerance.as_ref()) {
        return Ok(Stepping::Tolerance {
            value: tolerance.0,
            relative: time.tolerance.is_some(),
            max_steps: time.max_steps.as_ref().map_or(limits::DEFAULT_MAX_STEPS, |steps| steps.0),
            adapt: !has_step_limit(scheme) && time.adapt.unwrap_or(true),
        });
    }
    let (end, stable_step) = (context.end, limit.map(|limit| limit.step));
    let key = given(&time.steps).or(given(&time.step)).or(given(&time.cfl)).unwrap_or(time.key);
    let steps = match (&time.steps, &time.step, stable_step) {
        (Some(steps), ..) => steps.0 as f64,
        // A step that divides the end on paper may miss by rounding.
        (_, Some(step), _) => (end / step.0 * (1.0 - 1e-12)).ceil(),
        (_, _, Some(limit)) => {
            (end / (time.cfl.as_ref().map_or(DEFAULT_CFL, |cfl| cfl.0) * limit)).ceil()
        }
        _ => return Err(context.error(
            key,
            "without stiffness there is no stability limit; give `steps`, `step` or `tolerance`",
        )),
    }
    .max(1.0);
    let (step, remedy) = (end / steps, unconditional(scheme));
    if steps > limits::STEPS as f64 {
        let culprit = limit
            .map(|limit| format!(" ({} sets the stability limit)", limit.set_by))
            .unwrap_or_default();
        let (steps, step, limit) = (rounded(steps), rounded(step), limits::STEPS);
        let cause = format!(
            "the run would take {steps} steps of {step}{culprit}, above the limit of {limit}; check the units, or use {remedy} with a longer step"
        );
        return Err(context.error(key, cause));
    }
    if let Some(asked) = time.step.as_ref().filter(|asked| step < asked.0 * (1.0 - 1e-9)) {
        context
            .note(asked, format!("shortened to {step}, so that {steps} steps finish at the end"));
    }
    if let Some(limit) = stable_step.filter(|&limit| step > limit) {
        let (step, safe, limit) =
            (rounded(step), (end / (DEFAULT_CFL * limit)).ceil(), rounded(limit));
        let text = format!(
            "the step {step} is above the stability limit {limit}, so the solution may blow up (the bound still holds); take {safe} steps, or {remedy}"
        );
        context.warn(key, text);
    }
    Ok(Stepping::Steps(steps as usize))
}

/// Shortens a step that comes from the stability limit to the damping's `limit`, and warns of any
/// other that is far above it. A tolerance needs neither: the bound sees the gain.
pub(super) fn within_damping_limit(
    stepping: Stepping,
    time: &At<Time>,
    limit: Option<f64>,
    context: &mut Context<'_>,
) -> Stepping {
    let (Stepping::Steps(steps), Some(limit)) = (stepping, limit) else { return stepping };
    let (steps, needed) = (steps as f64, (context.end / limit).ceil());
    let chosen = given(&time.steps).or(given(&time.step));
    let affordable = needed <= (MAX_SHORTENING * steps).min(limits::STEPS as f64);
    let cause = "the damping of the initial motion is stiff";
    if chosen.is_none() && affordable && needed > steps {
        let text = format!(
            "{cause}, so the run takes {needed} steps where stability asks for {steps}; q = 0.25 has no such limit"
        );
        context.note(time, text);
        return Stepping::Steps(needed as usize);
    }
    // Up to twice the limit, the velocity is reversed but does not grow.
    if context.end / steps > 2.0 * limit {
        let text = format!(
            "{cause}, so the first step adds energy (the bound still holds); take {} steps, or q = 0.25",
            rounded(needed)
        );
        context.warn(chosen.unwrap_or(time.key), text);
    }
    stepping
}

pub(super) fn output(schema: &schema::Schema, context: &Context<'_>) -> Result<Output> {
    let (spec, of_segy) = (&schema.output, segy::interval(schema, context)?);
    let interval = |key: &Option<At<Positive>>, limit: usize, what: &str| match key {
        Some(interval) if context.end / interval.0 > limit as f64 => {
            let count = rounded(context.end / interval.0);
            Err(context.error(
                interval,
                format!("this interval gives {count} {what}, above the limit of {limit}"),
            ))
        }
        _ => Ok(key.as_ref().map(|interval| interval.0)),
    };
    let mut formats = vec![ReceiverFormat::Npy, ReceiverFormat::Wav, ReceiverFormat::Segy];
    formats.retain(|format| spec.formats.contains(format));
    Ok(Output {
        interval: interval(&spec.interval, limits::SAMPLES, "samples")?.or(of_segy),
        snapshots: interval(&spec.snapshots, limits::SNAPSHOTS, "snapshots")?,
        formats,
        report: spec.report.unwrap_or(true),
        checkpoint: spec.checkpoint.map(|interval| interval.0),
        checkpoint_seconds: spec.checkpoint_seconds.map(|interval| interval.0),
    })
}

pub(super) fn bounds(
    schema: &schema::Schema,
    time: &Time,
    scheme: Scheme,
    is_damped: bool,
    context: &mut Context<'_>,
) -> Result<Bounds> {
    let spec = &schema.bound;
    let wants = |kind| spec.kinds.as_ref().is_none_or(|kinds| kinds.contains(&kind));
    let total = spec.kinds.is_some() && wants(BoundKind::Total);
    let sharp = total || wants(BoundKind::Sharp);
    if !sharp {
        let readings = given(&spec.readings).filter(|_| spec.readings.as_deref() == Some(&true));
        let keys = [given(&time.tolerance), given(&time.absolute_tolerance), readings];
        context.forbid(&keys, "needs the sharp bound, which `bound.kinds` leaves out")?;
    }
    let misfits = [(is_damped, "a damped problem"), (scheme.order() == 4, "order 4")];
    let misfit = misfits.into_iter().find_map(|(applies, misfit)| applies.then_some(misfit));
    if let Some((kinds, misfit)) = spec.kinds.as_ref().zip(misfit)
        && wants(BoundKind::Paper)
    {
        context
            .warn(kinds, format!("the paper's bound does not apply to {misfit}, and is left out"));
    }
    Ok(Bounds {
        paper: wants(BoundKind::Paper) && misfit.is_none(),
        sharp,
        total,
        readings: bars::are_wanted(schema),
    })
}

pub(super) fn with_backend(
    operator: Operator,
    spec: &schema::Solver,
    context: &Context<'_>,
) -> Result<Operator> {
    let Some(backend) = spec.backend.as_ref().filter(|backend| ***backend == Backend::SprsLdl)
    else {
        return Ok(operator);
    };
    #[cfg(feature = "sprs-ldl")]
    let chosen = Some(operator.with_backend(wp_fem::Backend::SprsLdl));
    #[cfg(not(feature = "sprs-ldl"))]
    let chosen = None;
    chosen.ok_or_else(|| {
        context.error(backend, "this wp was built without it; install with `--features sprs-ldl`")
    })
}
