//! `[damping]`: Rayleigh's, or by modes.

use std::f64::consts::TAU;

use wp_fem::{Modes, Operator};
use wp_time::Rayleigh;

use super::context::Context;
use crate::Result;
use crate::key::Key;
use crate::schema::{self, At, Ratios, given};
use crate::text::rounded;

/// By default all modes get their ratios up to this many, and otherwise the lowest hundred.
const ALL_MODES: usize = 500;
const LOWEST_MODES: usize = 100;
/// Frequencies this close are one, and the choice of their shapes is arbitrary.
const SAME_FREQUENCY: f64 = 1e-6;
/// In a free structure, a frequency this far below another may be a rounded zero.
const NEARLY_RIGID: f64 = 1e-3;

/// What is asked for, as far as it can be checked without the system.
pub(super) enum Plan<'a> {
    Rayleigh(Rayleigh),
    /// The key, the ratio, and two modes from 1.
    RayleighAtModes(Key, f64, [usize; 2]),
    Modal(&'a At<Ratios>, Option<usize>),
}

impl<'a> Plan<'a> {
    pub(super) fn new(spec: &'a schema::Damping, context: &mut Context<'_>) -> Result<Self> {
        match (&spec.rayleigh, &spec.modal) {
            (Some(_), Some(modal)) => {
                Err(context.error(modal, "give `rayleigh` or `modal`, not both"))
            }
            (None, Some(modal)) => {
                warn_of_percent(
                    modal.key,
                    modal.0.iter().fold(0.0, |most, it| it.0.max(most)),
                    context,
                );
                Ok(Self::Modal(modal, spec.modes.as_ref().map(|count| count.0)))
            }
            (rayleigh, None) => {
                let cause = "needs `modal`; Rayleigh damping by mode numbers is \
                             rayleigh = { ratio = 0.05, modes = [1, 3] }";
                context.forbid(&[given(&spec.modes)], cause)?;
                let none = Ok(Self::Rayleigh(Rayleigh::default()));
                rayleigh.as_ref().map_or(none, |spec| Self::rayleigh(spec, context))
            }
        }
    }

    fn rayleigh(spec: &At<schema::Rayleigh>, context: &mut Context<'_>) -> Result<Self> {
        spec.ratio.inspect(|ratio| warn_of_percent(spec.key, ratio.0, context));
        let places = (spec.frequencies.as_deref(), spec.modes.as_deref());
        match (spec.mass.or(spec.stiffness), spec.ratio, places) {
            (Some(_), None, (None, None)) => {
                let [mass, stiffness] =
                    [spec.mass, spec.stiffness].map(|it| it.unwrap_or_default().0);
                context.located(spec, Rayleigh::new(mass, stiffness)).map(Self::Rayleigh)
            }
            (None, Some(ratio), (Some([low, high]), None)) => {
                from_ratio(spec.key, ratio.0, [low.0, high.0], "", context).map(Self::Rayleigh)
            }
            (None, Some(ratio), (None, Some([low, high]))) => {
                Ok(Self::RayleighAtModes(spec.key, ratio.0, [low.0, high.0]))
            }
            _ => Err(context.error(
                spec,
                "give `mass` and `stiffness`, or else `ratio` and two `frequencies` or two `modes`",
            )),
        }
    }

    /// Modal damping goes into the `operator`. Rayleigh's is returned.
    pub(super) fn apply(
        self,
        operator: &mut Operator,
        context: &mut Context<'_>,
    ) -> Result<Option<Rayleigh>> {
        let rayleigh = match self {
            Self::Rayleigh(rayleigh) => rayleigh,
            Self::RayleighAtModes(key, ratio, modes) => {
                at_modes(key, ratio, modes, operator, context)?
            }
            Self::Modal(ratios, count) => {
                *operator = modal(ratios, count, operator, context)?;
                return Ok(None);
            }
        };
        Ok((rayleigh != Rayleigh::default()).then_some(rayleigh))
    }
}

fn warn_of_percent(key: Key, ratio: f64, context: &mut Context<'_>) {
    if ratio >= 1.0 {
        let text = format!("a ratio of {ratio} is at least critical damping; 5 % is written 0.05");
        context.warn(key, text);
    }
}

fn from_ratio(
    key: Key,
    ratio: f64,
    frequencies: [f64; 2],
    origin: &str,
    context: &mut Context<'_>,
) -> Result<Rayleigh> {
    let rayleigh = context.located(key, Rayleigh::from_ratio(ratio, frequencies))?;
    let [mass, stiffness] = [rayleigh.mass(), rayleigh.stiffness()].map(rounded);
    context.note(key, format!("C = {mass} M + {stiffness} K{origin}"));
    Ok(rayleigh)
}

fn frequency(modes: &Modes, mode: usize) -> f64 {
    modes.eigenvalues()[mode].sqrt() / TAU
}

/// `count` modes, all of which must exist.
fn lowest(key: Key, count: usize, operator: &Operator, context: &mut Context<'_>) -> Result<Modes> {
    let most = operator.unknowns();
    if count > most {
        let cause = format!(
            "there is no mode {count}: the system has {most}, one for each motion with mass"
        );
        return Err(context.error(key, cause));
    }
    let modes = context.located(key, operator.lowest_modes(count))?;
    if modes.intervals().is_none() {
        let text = "it is not proven that no mode is missing; the bound holds for the damping that is used";
        context.warn(key, text);
    }
    Ok(modes)
}

fn at_modes(
    key: Key,
    ratio: f64,
    numbers: [usize; 2],
    operator: &Operator,
    context: &mut Context<'_>,
) -> Result<Rayleigh> {
    let [first, second] = [numbers[0].min(numbers[1]), numbers[0].max(numbers[1])];
    let modes = lowest(key, second, operator, context)?;
    let [low, high] = [first, second].map(|number| frequency(&modes, number - 1));
    let advice = "rigid motions count as modes, and `wp modes` lists them";
    if low == 0.0 {
        return Err(context.error(key, format!("mode {first} has no frequency; {advice}")));
    }
    if !operator.is_stiffness_definite() && low < NEARLY_RIGID * high {
        let text =
            format!("mode {first} may be rigid, with a frequency from the rounding of K; {advice}");
        context.warn(key, text);
    }
    let origin = format!(
        ", from the frequencies {} and {} of modes {first} and {second}",
        rounded(low),
        rounded(high)
    );
    from_ratio(key, ratio, [low, high], &origin, context)
}

fn modal(
    spec: &At<Ratios>,
    count: Option<usize>,
    operator: &Operator,
    context: &mut Context<'_>,
) -> Result<Operator> {
    let (listed, all) = (spec.0.len(), operator.unknowns());
    let default = if all <= ALL_MODES { all } else { LOWEST_MODES };
    let count = count.map_or(default.max(listed), |count| count.min(all.max(listed)));
    if listed > count {
        return Err(context.error(spec, format!("has {listed} ratios, but `modes` is {count}")));
    }
    let ratios: Vec<f64> = (0..count).map(|mode| spec.0[mode.min(listed - 1)].0).collect();
    if ratios.iter().all(|&ratio| ratio == 0.0) {
        return Ok(operator.clone());
    }
    let modes = lowest(spec.key, count, operator, context)?;
    let is_split = |&i: &usize| {
        let [low, high] = [i - 1, i].map(|mode| frequency(&modes, mode));
        ratios[i - 1] != ratios[i] && low > (1.0 - SAME_FREQUENCY) * high
    };
    if let Some(i) = (1..count).find(is_split) {
        context.warn(spec, format!("modes {i} and {} have one frequency but two ratios; which motion gets which is arbitrary", i + 1));
    }
    let highest = frequency(&modes, count - 1);
    if count == all {
        context.note(spec, format!("each of the {count} modes has its ratio"));
    } else if highest == 0.0 {
        return Err(
            context.error(spec, format!("the lowest {count} modes are all rigid; raise `modes`"))
        );
    } else {
        let (highest, last) = (rounded(highest), ratios[count - 1]);
        context.note(spec, format!("the lowest {count} modes, up to frequency {highest}, have their ratios; a mode of higher frequency f has {last} × {highest} / f"));
    }
    context.located(spec, operator.clone().with_modal_damping(&ratios))
}
