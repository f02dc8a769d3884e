//! The figures of a run, as `summary.json` has them and in plain words.
#![allow(missing_docs, reason = "the fields are the keys of summary.json, which the manual lists")]

use std::fmt;

use serde::{Deserialize, Serialize};
use wp_apost::Bound;

pub use crate::accuracy::{AccuracySummary, Attempt, Estimate, Parts, TwinSummary};
use crate::schema::Quantity;
use crate::simulation::Simulation;
use crate::simulation::method::fourth_order_name;
use crate::text::{rounded, rounded_to, rounded_up};

const FORMAT: u32 = 1;
/// The peaks of more receivers than this are left to `summary.json`.
const PEAKS_IN_WORDS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    Done,
    /// The outputs are those at a checkpoint.
    Running,
    Interrupted,
    Overflow,
    ToleranceMissed,
}

/// Numbers that are not finite are written as null.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    pub format: u32,
    pub status: Status,
    /// Why the status is not `Done`.
    pub reason: Option<String>,
    pub dofs: usize,
    pub condensed: usize,
    pub steps: usize,
    pub step: Option<f64>,
    pub stable_step: Option<f64>,
    /// `None` for another solver's snapshots, and at order 4.
    pub q: Option<f64>,
    /// These two are `None` for another solver's snapshots.
    pub order: Option<u32>,
    pub implicit: Option<bool>,
    pub end: f64,
    /// How far the outputs and the bounds reach.
    pub time: f64,
    /// On the whole error, against the equation's own solution; and from below, with a twin.
    pub total_bound: Option<f64>,
    pub relative_total_bound: Option<f64>,
    pub total_lower_bound: Option<f64>,
    /// How far those reach.
    pub total_time: Option<f64>,
    /// Whether there is a `total_bound`, and no caveat makes it a mere estimate.
    pub total_guaranteed: bool,
    pub total_caveats: Vec<String>,
    pub estimate: Option<Estimate>,
    pub accuracy: Option<AccuracySummary>,
    pub eta1: Option<f64>,
    pub bound: Option<f64>,
    pub relative_bound: Option<f64>,
    /// Whether there is a `bound`, and no caveat makes it a mere estimate.
    pub guaranteed: bool,
    /// Whether a caveat makes `bound` and `eta1` mere estimates.
    #[serde(skip)]
    is_estimate: bool,
    pub largest_energy_norm: Option<f64>,
    pub covers: String,
    pub caveats: Vec<String>,
    pub tolerance: Option<ToleranceSummary>,
    pub worst_interval: Option<WorstInterval>,
    pub receivers: Vec<ReceiverSummary>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub seconds: Seconds,
    /// The MPI processes that share the problem.
    pub ranks: usize,
    /// `None` on one.
    pub exchange: Option<Exchange>,
}

/// What a step costs the busiest rank in communication, as a mean over the last run and its twins.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Exchange {
    /// Sent to its neighbours.
    pub messages: f64,
    pub bytes: f64,
    /// Sums over all ranks that go on beside the work.
    pub reductions: f64,
    /// Calls at which all ranks wait for each other.
    pub waits: f64,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ToleranceSummary {
    /// Infinite if only receivers have a tolerance.
    pub value: f64,
    pub relative: bool,
    pub met: bool,
    /// Pilot runs included.
    pub steps_in_all: usize,
    pub factorisations: usize,
}

/// The interval between two snapshots that adds most to the bound.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct WorstInterval {
    pub from: f64,
    pub to: f64,
    pub residual: f64,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReceiverSummary {
    pub name: String,
    pub quantity: Quantity,
    pub relative_to_ground: bool,
    /// Its whole error, as [`Estimate::traces`] has that of all.
    pub estimated_error: Option<f64>,
    /// The largest over the run.
    pub error_bar: Option<f64>,
    /// The share of its peak that its error bars were to stay within.
    pub tolerance: Option<f64>,
    /// `None` before a run has started, and after a checkpoint that has no peaks.
    pub peak: Option<Peak>,
}

/// A reading's largest magnitude at any time. The exact one lies between `low` and `high`, which
/// are `None` without error bars, and share the caveats of the bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Peak {
    pub value: f64,
    pub time: f64,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl Peak {
    /// The interval in words, rounded outwards.
    pub fn interval(&self) -> Option<String> {
        let low = self.low?;
        let Some(high) = self.high else {
            return Some(format!("at least {}", rounded_outwards(low, 4, -1.0)));
        };
        // Two digits of the width.
        let digits = ((high / (high - low)).log10() as usize).saturating_add(3).clamp(4, 12);
        let [low, high] =
            [(low, -1.0), (high, 1.0)].map(|(end, side)| rounded_outwards(end, digits, side));
        Some(format!("{low} to {high}"))
    }
}

fn rounded_outwards(value: f64, digits: usize, side: f64) -> String {
    let half_unit = 0.5 * 10.0_f64.powf(value.log10().floor() + 1.0 - digits as f64);
    rounded_to(value + side * half_unit, digits)
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    pub setup: f64,
    pub stepping: f64,
    /// Snapshots, pictures and checkpoints, which `stepping` leaves out.
    pub output: f64,
    /// The part of those three that a tolerance on the whole error spent before its last pair.
    pub search: f64,
}

impl Summary {
    /// Before any step.
    pub(crate) fn new(simulation: &Simulation) -> Self {
        let covers = match simulation.model {
            Some(_) => {
                "The bound covers the error of the time stepping: the distance, in the energy norm, \
                 to the exact solution on this mesh. The mesh's own error is not in it, and is \
                 often larger: `estimate = true` under `[accuracy]` has `wp run` estimate the whole error."
            }
            None => {
                "The bound covers the error of the time stepping: the distance, in the energy norm, \
                 to the exact solution of the given matrices. Errors in the matrices themselves, \
                 such as those of a mesh, are not in it."
            }
        };
        let receivers = simulation.receivers.iter().map(|receiver| ReceiverSummary {
            name: receiver.name.clone(),
            quantity: receiver.quantity,
            relative_to_ground: receiver.is_relative_to_ground,
            estimated_error: None,
            error_bar: None,
            tolerance: receiver.tolerance,
            peak: None,
        });
        let scheme = simulation.scheme;
        Self {
            format: FORMAT,
            status: Status::Done,
            reason: None,
            dofs: simulation.operator.whole_unknowns(),
            condensed: simulation.operator.condensation().map_or(0, |condensed| condensed.count()),
            steps: 0,
            step: None,
            stable_step: simulation.stable_step,
            q: Some(scheme.q()).filter(|_| scheme.order() == 2),
            order: Some(scheme.order()),
            implicit: Some(scheme.is_implicit()),
            end: simulation.end,
            time: 0.0,
            total_bound: None,
            relative_total_bound: None,
            total_lower_bound: None,
            total_time: None,
            total_guaranteed: false,
            total_caveats: Vec::new(),
            estimate: None,
            accuracy: None,
            eta1: None,
            bound: None,
            relative_bound: None,
            guaranteed: false,
            is_estimate: false,
            largest_energy_norm: None,
            covers: covers.to_owned(),
            caveats: Vec::new(),
            tolerance: None,
            worst_interval: None,
            receivers: receivers.collect(),
            warnings: simulation.warnings.clone(),
            notes: simulation.notes.clone(),
            seconds: Seconds::default(),
            ranks: simulation.team().size() + simulation.idle_ranks,
            exchange: None,
        }
    }

    pub(crate) fn set_bound(&mut self, bound: &Bound) {
        let finite = |value: f64| value.is_finite().then_some(value);
        self.time = bound.time();
        self.bound = finite(bound.value());
        self.relative_bound = self.bound.and(finite(bound.relative()));
        self.largest_energy_norm = finite(bound.largest_energy_norm());
        // The caveats also tell what the paper's bound is worth, where it is the only one.
        self.is_estimate = bound.caveats().iter().any(|caveat| caveat.voids_guarantee());
        self.guaranteed = bound.is_guaranteed();
        self.caveats = bound.caveats().iter().map(ToString::to_string).collect();
    }

    /// The paper's bound, if there is a finite one.
    fn finite_eta1(&self) -> Option<f64> {
        self.eta1.filter(|eta1| eta1.is_finite())
    }

    /// Takes in the error bars of one row of readings.
    pub fn note_error_bars(&mut self, bars: &[f64]) {
        for (receiver, &bar) in self.receivers.iter_mut().zip(bars) {
            receiver.error_bar = Some(bar.max(receiver.error_bar.unwrap_or(0.0)));
        }
    }

    /// Says why the run is not done.
    pub fn stop(&mut self, status: Status, reason: impl Into<String>) {
        (self.status, self.reason) = (status, Some(reason.into()));
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary has only text and numbers")
    }

    /// How far a figure reaches, unless that is the end.
    pub(crate) fn until(&self, time: f64) -> String {
        if time == self.end { String::new() } else { format!(" up to t = {}", rounded(time)) }
    }

    /// The result in a few sentences. It leads with the whole error, if that is known.
    pub fn verdict(&self) -> String {
        let until = self.until(self.time);
        let is = if self.is_estimate { "is estimated at" } else { "is at most" };
        let mut result = match (self.bound, self.relative_bound, self.finite_eta1()) {
            (Some(bound), Some(share), _) => format!(
                "The time error{until} {is} {}, which is {} % of the solution's largest energy norm.{}",
                rounded_up(bound),
                rounded_up(100.0 * share),
                match self.order {
                    _ if share < 1.0 => "",
                    Some(_) => " So large a bound says nothing: the steps are too long.",
                    None =>
                        " So large a bound says nothing: see the worst interval for a wrong snapshot, or give them closer together.",
                },
            ),
            (Some(bound), ..) => format!("The time error{until} {is} {}.", rounded_up(bound)),
            (.., Some(eta1)) => format!(
                "The time error of the paper's reconstruction{until} {is} {}. Only the sharp bound covers the outputs.",
                rounded_up(eta1)
            ),
            _ => "There is no bound on the time error.".to_owned(),
        };
        if self.is_estimate && self.bound.or(self.finite_eta1()).is_some() {
            result += " This is not a guarantee: the caveats say why.";
        }
        let result = self.whole_verdict() + &result;
        match &self.reason {
            Some(reason) if self.status == Status::Running => {
                format!("{result} The run is {reason}.")
            }
            Some(reason) => format!("{result} The run fell short: {reason}."),
            None => result,
        }
    }

    /// Those of the total bound, and then any others of the time bound.
    pub fn all_caveats(&self) -> Vec<String> {
        let others = self.caveats.iter().filter(|caveat| !self.total_caveats.contains(caveat));
        self.total_caveats.iter().chain(others).cloned().collect()
    }

    /// Names and values.
    pub fn facts(&self) -> Vec<(String, String)> {
        let method = self.implicit.map(|is_implicit| match self.q {
            None => fourth_order_name(is_implicit).to_owned(),
            Some(0.0) => "leap-frog".to_owned(),
            Some(q) => format!("cosine, q = {}", rounded(q)),
        });
        let steps = self.step.map(|step| {
            format!("{} of at most {}, to t = {}", self.steps, rounded(step), rounded(self.end))
        });
        let tolerance = self.tolerance.as_ref().map(|it| {
            let (kind, met) = (
                if it.relative { "relative" } else { "absolute" },
                if it.met { "met" } else { "not met" },
            );
            let own = it.value.is_finite().then(|| format!("{} ({kind})", rounded(it.value)));
            let has_others = self.receivers.iter().any(|receiver| receiver.tolerance.is_some());
            let goals: Vec<_> = own
                .into_iter()
                .chain(has_others.then(|| "the receivers' own".to_owned()))
                .collect();
            format!(
                "{}, {met}; {} steps in all, pilots included",
                goals.join(" and "),
                it.steps_in_all
            )
        });
        // Enough digits to tell neighbouring snapshots apart, without those of rounding.
        let time = |time: f64| format!("{time:.9e}").parse().unwrap_or(time);
        let worst = self.worst_interval.map(|it| {
            format!("t = {} to {} adds {}", time(it.from), time(it.to), rounded(it.residual))
        });
        let Seconds { setup, stepping, .. } = self.seconds;
        let bound = match (self.is_estimate, self.estimate.is_some() || self.total_time.is_some()) {
            (true, true) => "time estimate",
            (false, true) => "time bound",
            (true, false) => "estimate",
            (false, false) => "bound",
        };
        let facts = [
            ("unknowns", Some(self.dofs.to_string())),
            ("ranks", (self.ranks > 1).then(|| self.ranks.to_string())),
            ("method", method),
            ("steps", steps),
            ("stability limit", self.stable_step.filter(|_| self.order.is_some()).map(rounded)),
            ("tolerance", tolerance),
            (bound, self.bound.map(rounded_up)),
            ("the paper's bound", self.finite_eta1().map(rounded_up)),
            ("worst interval", worst),
            ("wall time", Some(format!("{setup:.2} s to set up, {stepping:.2} s to step"))),
        ];
        let facts = self.whole_facts().into_iter().chain(facts);
        facts.filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.facts().iter().try_for_each(|(name, value)| writeln!(f, "{name:<18} {value}"))?;
        for receiver in self.receivers.iter().filter(|_| self.receivers.len() <= PEAKS_IN_WORDS) {
            let Some(peak) = receiver.peak else { continue };
            let [value, time] = [peak.value, peak.time].map(rounded);
            let is = if self.is_estimate { "is estimated at" } else { "is" };
            let exact = peak.interval().map(|it| format!("; the exact peak {is} {it}"));
            let name = format!("peak of {}", receiver.name);
            writeln!(f, "{name:<18} {value} at t = {time}{}", exact.unwrap_or_default())?;
        }
        writeln!(f, "\n{}", self.verdict())?;
        if self.bound.or(self.finite_eta1()).is_some() || self.estimate.is_some() {
            writeln!(f, "{}", self.covers)?;
        }
        let mut unseen = self.estimate.iter().flat_map(|estimate| &estimate.unseen);
        unseen.try_for_each(|it| writeln!(f, "not in the estimate: {it}"))?;
        self.all_caveats().iter().try_for_each(|caveat| writeln!(f, "caveat: {caveat}"))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {note}"))
    }
}
