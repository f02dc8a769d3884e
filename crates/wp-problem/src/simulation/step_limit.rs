//! The stability limit, and the element or row that sets it.

use serde::Serialize;
use wp_fem::Model;
use wp_mesh::vector::describe;
use wp_time::vector::dot;
use wp_time::{Load, Mix, Scheme, System};

use super::method::{has_step_limit, unconditional};
use super::unknowns::{Unknowns, largest};
use crate::ranks::Team;
use crate::text::rounded;

/// A typical element must allow this many times the step before the worst one earns a warning.
const ELEMENT_CONTRAST: f64 = 5.0;
/// The rows of a structure differ widely even when nothing is wrong.
const ROW_CONTRAST: f64 = 50.0;
/// A ratio of stiffness to mass this far above the median is no part of the structure.
const SUPPORT_CONTRAST: f64 = 1e10;
const TYPICAL_STEPS: f64 = 1000.0;
/// The share of the initial energy that stiff damping may add in the first step.
const HARMLESS_GAIN: f64 = 0.1;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the keys of `wp check --json`")]
pub struct StepLimit {
    pub step: f64,
    /// An element's tag and position, or a row.
    pub set_by: String,
    /// The limit that the median element or row would allow.
    pub typical_step: Option<f64>,
}

/// The row, from 0, with the largest ratio of stiffness to mass on the diagonal, and the median.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    pub stiffest: usize,
    pub largest_ratio: f64,
    pub median_ratio: f64,
}

impl Rows {
    /// For a scheme without a stability limit, which steps over such a row unharmed.
    pub(super) fn warning(self) -> Option<String> {
        (self.largest_ratio > SUPPORT_CONTRAST * self.median_ratio && self.median_ratio > 0.0).then(|| {
            format!(
                "row {} is {} times as stiff for its mass as a typical one; no step resolves it, so the \
                 bound may be huge although the solution is good. If it is a support, remove the row",
                self.stiffest + 1,
                rounded(self.largest_ratio / self.median_ratio)
            )
        })
    }

    /// The implicit curves of order 4 hold B²V. Under a damping `beta` K its rounding adds about
    /// ε (βλ)² k to the relative bound in unit time.
    pub(super) fn warning_of_rounding(self, beta: f64, end: f64) -> Option<String> {
        let share = f64::EPSILON * (beta * self.largest_ratio * end).powi(2) / TYPICAL_STEPS;
        (share > 0.01).then(|| {
            format!(
                "row {} is so stiff that, under damping in proportion to K, rounding may make the bound \
                 of order 4 huge although the solution is good; soften any rigid link there, or use \
                 modal damping, or order 2 with q = 0.25",
                self.stiffest + 1
            )
        })
    }
}

impl StepLimit {
    /// `None` if every step is stable.
    pub(super) fn find(
        unknowns: &Unknowns,
        scheme: Scheme,
        rows: Option<Rows>,
    ) -> wp_fem::Result<Option<Self>> {
        if !has_step_limit(scheme) {
            return Ok(None);
        }
        let mut eigenvalue = unknowns.operator.clone().largest_eigenvalue()?;
        if eigenvalue > 0.0 {
            eigenvalue += unknowns.eigenvalue_rounding()?;
        }
        let Some(step) = scheme.stable_step(eigenvalue) else { return Ok(None) };
        let (set_by, typical_eigenvalue) = match (&unknowns.model, rows) {
            (Some(model), _) => {
                let stability = model.stability()?;
                let (team, cell) = (unknowns.operator.team(), describe_cell(model, stability.cell));
                (team.best_text(stability.cell_eigenvalue, &cell), stability.typical_eigenvalue)
            }
            // A chain of equal masses and springs has λmax = 2 Kᵢᵢ/Mᵢᵢ.
            (None, Some(rows)) => (format!("row {}", rows.stiffest + 1), 2.0 * rows.median_ratio),
            (None, None) => return Ok(None),
        };
        Ok(Some(Self { step, set_by, typical_step: scheme.stable_step(typical_eigenvalue) }))
    }

    pub(super) fn warning(&self, is_mesh: bool, scheme: Scheme, end: f64) -> Option<String> {
        let (contrast, part, remedy) = if is_mesh {
            (ELEMENT_CONTRAST, "element", "mend the mesh there")
        } else {
            (ROW_CONTRAST, "row", "if it is a support written as a huge stiffness, remove it")
        };
        let typical = rounded(self.typical_step.filter(|&typical| typical > contrast * self.step)?);
        let (set_by, step, steps) =
            (&self.set_by, rounded(self.step), rounded((end / self.step).ceil()));
        Some(format!(
            "{set_by} limits the step to {step}, or at least {steps} steps, where a typical {part} \
             allows {typical}; {remedy}, or set time.{}",
            unconditional(scheme)
        ))
    }
}

/// The longest step that does not turn damping into a source of energy, if there is a limit.
///
/// The schemes of order 2 damp every step but the first. That one moves with v + κ/2 · M⁻¹(b − Cv), where
/// κ = (1 − 4q)k.
pub(super) fn damping_limit(
    (system, team): (&mut impl System, &Team),
    scheme: Scheme,
    [u, v]: [&[f64]; 2],
    load: &Load,
    end: f64,
) -> wp_time::Result<Option<f64>> {
    let q = scheme.q();
    if !system.is_damped() || scheme.order() == 4 || q == 0.25 {
        return Ok(None);
    }
    let kicks = [braking_limit(system, team, u, v)?, pushing_limit(system, team, u, v, load, end)?];
    let steps = kicks.into_iter().flatten().map(|kick| kick / (1.0 - 4.0 * q).abs());
    Ok(steps.filter(|step| step.is_finite()).reduce(f64::min))
}

/// The norm of `x` in `mix`, at any scale.
fn norm(system: &mut impl System, team: &Team, mix: Mix, x: &[f64]) -> wp_time::Result<f64> {
    let size = team.highest(largest(x.iter().copied())).max(f64::MIN_POSITIVE);
    let x: Vec<_> = x.iter().map(|value| value / size).collect();
    let mut product = vec![0.0; x.len()];
    system.apply(mix, &x, &mut product)?;
    Ok(size * team.total(dot(&x, &product)).max(0.0).sqrt())
}

/// The κ at which the load at t = 0 gives more energy than stiff damping ever lets it.
fn pushing_limit(
    system: &mut impl System,
    team: &Team,
    u: &[f64],
    v: &[f64],
    load: &Load,
    end: f64,
) -> wp_time::Result<Option<f64>> {
    let mut push = vec![0.0; u.len()];
    // A load that fails is for the run to report.
    if load.try_add_to(0.0, &mut push).is_err() || !team.any(push.iter().any(|&force| force != 0.0))
    {
        return Ok(None);
    }
    system.factor(Mix::MASS)?.solve(&mut push);
    let size = norm(system, team, Mix::MASS, &push)?;
    let rate = (norm(system, team, Mix::DAMPING, &push)? / size).powi(2);
    let frequency = norm(system, team, Mix::STIFFNESS, &push)? / size;
    // A motion that gets to its static deflection has more energy than a stable step gives it.
    if rate <= frequency * (frequency * end) {
        return Ok(None);
    }
    let initial = norm(system, team, Mix::STIFFNESS, u)?.hypot(norm(system, team, Mix::MASS, v)?);
    // It creeps at the speed `size` / `rate`.
    Ok(Some(2.0 * ((frequency * end).hypot(1.0) / rate).max(initial / size)))
}

/// The κ at which stiff damping reverses the initial velocity `v` and multiplies it.
fn braking_limit(
    system: &mut impl System,
    team: &Team,
    u: &[f64],
    v: &[f64],
) -> wp_time::Result<Option<f64>> {
    let size = team.highest(largest(v.iter().copied()));
    if size == 0.0 {
        return Ok(None);
    }
    let [u, v] = [u, v].map(|x| x.iter().map(|value| value / size).collect::<Vec<_>>());
    let (mut product, mut energy) = (vec![0.0; v.len()], 0.0);
    for (mix, x) in [(Mix::STIFFNESS, &u), (Mix::MASS, &v)] {
        system.apply(mix, x, &mut product)?;
        energy += team.total(dot(x, &product)).max(0.0);
    }
    system.apply(Mix::DAMPING, &v, &mut product)?;
    let mut braking = product.clone();
    system.factor(Mix::MASS)?.solve(&mut braking);
    // With B = M⁻¹C, the overshoot κ²/4 ‖Bv‖² − κ/2 vᵀCv vanishes where a single mass is just brought to rest.
    let (linear, square) = [&v, &braking].map(|it| team.total(dot(it, &product)) / energy).into();
    let kick = (linear + linear.hypot(2.0 * (HARMLESS_GAIN * square).sqrt())) / square;
    Ok(Some(kick))
}

pub(super) fn describe_cell(model: &Model, cell: usize) -> String {
    let mesh = model.space().mesh();
    format!("element {} at {}", mesh.cell_tag(cell), describe(mesh.centroid(cell)))
}
