//! The scheme that `[time]` asks for, and what there is to say about its order.

use wp_fem::Operator;
use wp_time::{Load, Scheme, Signal};

use super::Simulation;
use super::context::Context;
use crate::Result;
use crate::schema::{At, Time, given};
use crate::text::rounded;

/// A tolerance that takes fewer steps is cheap at any order.
const MANY_STEPS: usize = 500;
/// Each signal is searched for a kink at no more breakpoints than this.
const LOOKS: usize = 64;

pub(super) fn scheme(time: &At<Time>, context: &Context<'_>) -> Result<Scheme> {
    let is_implicit = time.implicit.as_deref() == Some(&true);
    match &time.order {
        Some(order) if order.0 == 4 => {
            let remedy = "leave it out; `implicit = true` makes order 4 stable for any step";
            context.forbid(&[given(&time.q)], &format!("belongs to order 2: {remedy}"))?;
            let cause = "belongs to the paper's bound, which order 4 does not have";
            context.forbid(&[given(&time.formulation)], cause)?;
            Ok(if is_implicit { Scheme::implicit_fourth_order() } else { Scheme::fourth_order() })
        }
        Some(order) if order.0 != 2 => Err(context.error(order, "must be 2 or 4")),
        _ => {
            let q = time.q.as_ref().map_or(0.0, |q| q.0);
            let cause = "needs `order = 4`; at order 2, `q` chooses the scheme, and 0.25 is stable for any step";
            context.forbid(&[given(&time.implicit).filter(|_| is_implicit || q > 0.0)], cause)?;
            Ok(Scheme::cosine(q)?)
        }
    }
}

pub(crate) fn has_step_limit(scheme: Scheme) -> bool {
    scheme.stable_step(1.0).is_some()
}

/// The setting that lifts the stability limit, and keeps the order.
pub(crate) fn unconditional(scheme: Scheme) -> &'static str {
    if scheme.order() == 4 { "implicit = true" } else { "q = 0.25" }
}

/// The name of a method of order 4.
pub(crate) fn fourth_order_name(is_implicit: bool) -> &'static str {
    if is_implicit { "order 4, implicit" } else { "order 4, explicit" }
}

fn has_massless(operator: &Operator) -> bool {
    operator.condensation().is_some_and(|rows| rows.count() > 0)
}

pub(super) fn check_masses(
    time: &At<Time>,
    scheme: Scheme,
    operator: &Operator,
    context: &Context<'_>,
) -> Result<()> {
    let is_refused = scheme == Scheme::fourth_order() && has_massless(operator);
    let cause = "explicit steps of order 4 need a mass on every unknown, and this problem has \
                 massless ones; add `implicit = true`";
    context.forbid(&[given(&time.order).filter(|_| is_refused)], cause)
}

pub(super) fn note_kinks(time: &At<Time>, scheme: Scheme, load: &Load, context: &mut Context<'_>) {
    let Some(order) = time.order.as_ref().filter(|_| scheme.order() == 4) else { return };
    let Some(kink) = first_kink(load, context.end) else { return };
    let effect = if scheme.is_implicit() {
        "the order is 4 only if a step ends on each, as when the step divides a record's; \
         otherwise it is 2 or less"
    } else {
        "the order falls to 2 or less; `implicit = true` keeps order 4 if a step ends on each"
    };
    let kink = rounded(kink);
    let text =
        format!("the load has kinks or jumps, from t = {kink}, so {effect}. The bound holds");
    context.note(order, text);
}

fn first_kink(load: &Load, end: f64) -> Option<f64> {
    let of_signal = |signal: &Signal| {
        let times = signal.breakpoints_between(0.0, end * (1.0 - 1e-9)).iter().copied();
        let looks = if signal.is_piecewise_linear() { usize::MAX } else { LOOKS };
        times
            .take(looks)
            .find(|&time| is_kink(signal, time, 1e-7 * time.min(end - time).max(1e-2 * time)))
    };
    load.terms().filter_map(|(_, signal)| of_signal(signal)).reduce(f64::min)
}

/// Over an eighth of the `reach`, a smooth signal bends 64 times less, and one with a kink 8 times.
fn is_kink(signal: &Signal, time: f64, reach: f64) -> bool {
    let [(wide, _), (narrow, rounding)] = [8.0 * reach, reach].map(|reach| {
        let [before, at, after] = [-reach, 0.0, reach].map(|shift| signal.value(time + shift));
        let terms = before.abs() + after.abs() + (after - before).abs() * (time / reach);
        (((after - at) - (at - before)).abs(), 1e3 * f64::EPSILON * terms)
    });
    narrow > rounding && narrow > wide / 24.0
}

impl Simulation {
    /// Whether the load has a kink or a jump, which holds every scheme to order 2.
    pub(crate) fn has_kinks(&self) -> bool {
        first_kink(&self.load, self.end).is_some()
    }

    /// The first few times at which a signal of the load jumps, rising.
    pub(crate) fn jumps(&self) -> Vec<f64> {
        let mut times = Vec::new();
        for (_, signal) in self.load.terms() {
            let all = signal.breakpoints_between(1e-9 * self.end, self.end * (1.0 - 1e-9));
            let change = |time: f64, reach: f64| {
                (signal.value(time + reach * self.end) - signal.value(time - reach * self.end))
                    .abs()
            };
            // A table may jump at its last sample.
            let tried = all.iter().take(LOOKS).chain(all.last()).copied();
            times.extend(
                tried
                    .filter(|&time| change(time, 1e-12) > 0.5 * change(time, 1e-10))
                    .filter(|&time| change(time, 1e-12) > 1e-6 * signal.value(time).abs()),
            );
        }
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier < 1e-9 * self.end);
        times
    }

    /// What would make this a problem of order 4, unless it is one.
    fn way_to_fourth_order(&self) -> Option<String> {
        let is_implicit =
            !has_step_limit(self.scheme) || has_massless(&self.operator) || self.has_kinks();
        let time = self.problem.schema.time.as_ref()?;
        let replaced = [(time.q.is_some(), "`q`"), (time.formulation.is_some(), "`formulation`")];
        let replaced: Vec<_> = replaced.iter().filter(|it| it.0).map(|it| it.1).collect();
        let mut way = "`time.order = 4`".to_owned();
        if is_implicit {
            way += " with `implicit = true`";
        }
        if !replaced.is_empty() {
            way += &format!(", in place of {},", replaced.join(" and "));
        }
        (self.scheme.order() == 2).then_some(way)
    }

    /// For `wp check`.
    pub(crate) fn note_on_order(&self) -> Option<String> {
        let way = self.way_to_fourth_order()?;
        Some(format!("{way} usually reaches a small bound in far fewer steps"))
    }

    /// For a tolerance that takes so many `steps`, if accuracy and not stability asks for them.
    pub(crate) fn note_on_many_steps(&self, steps: usize) -> Option<String> {
        let stable = self.stable_step.map_or(0.0, |limit| self.end / limit);
        let is_many = steps >= MANY_STEPS && steps as f64 >= 2.0 * stable;
        let way = is_many.then(|| self.way_to_fourth_order()).flatten()?;
        Some(format!("the tolerance needs many steps at order 2; {way} usually needs far fewer"))
    }
}
