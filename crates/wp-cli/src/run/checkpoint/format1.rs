//! Brings a checkpoint of format 1 up to date. It has the same time levels under other names, its
//! tallies in groups, and the tables of one engine, which are dropped.

use serde::Deserialize;
use wp_problem::Revision;
use wp_time::{Load, State};

use super::contents::{Contents, Kind};
use crate::run::recorder::Position;

pub(super) const FORMAT: u32 = 1;

/// What was kept of each level: the old name, and the new.
const LEVEL_VECTORS: [(&str, &str); 4] = [
    ("acceleration", "acceleration"),
    ("inertia", "inertia"),
    ("stiffness_acceleration", "stiffness"),
    ("field_load", "field"),
];

/// Each array of scalars with the new names of its values.
const GROUPS: [(&str, &[&str]); 10] = [
    ("place", &["step", "steps_taken", "time"]),
    ("level", &["newest_level"]),
    ("energy_norm", &["tally.energy_norm"]),
    ("largest_energy_norm", &["tally.largest_energy_norm"]),
    ("energy_norms", &["tally.energy_norms"]),
    ("residuals", &["tally.residuals"]),
    ("doubt", &["tally.doubt"]),
    ("allowances", &["tally.allowances"]),
    (
        "sharp.sums",
        &["sharp.total", "sharp.current", "sharp.largest", "sharp.drift", "sharp.residual"],
    ),
    ("paper.sums", &["paper.initial", "paper.integral"]),
];

#[derive(Deserialize)]
struct Header {
    fingerprint: String,
    /// Version 0.1 wrote none.
    revision: Option<u32>,
    grid: Vec<(f64, usize)>,
    outputs: Position,
    search: Option<Vec<f64>>,
    arrays: Vec<(String, usize)>,
}

/// The contents, with the vectors under their new names, and the scalars that were in the JSON.
pub(super) fn contents(json: serde_json::Value) -> serde_json::Result<(Contents, State<'static>)> {
    let Header { fingerprint, revision, grid, outputs, search, arrays } =
        serde_json::from_value(json)?;
    let mut state = State::new();
    state.set_scalars(
        "grid",
        grid.iter().flat_map(|&(step, count)| [step, count as f64]).collect::<Vec<_>>(),
    );
    if let Some(search) = search {
        add_search(&search, &mut state)
            .ok_or_else(|| serde::de::Error::custom("the search is cut short"))?;
    }
    let arrays = arrays.into_iter().map(|(name, len)| match vector_name(&name) {
        Some(name) => (name, Kind::Vector, len),
        None => (name, Kind::Scalars, len),
    });
    let revision = revision.unwrap_or(Revision::First as u32);
    Ok((
        Contents { format: FORMAT, fingerprint, revision, outputs, arrays: arrays.collect() },
        state,
    ))
}

fn vector_name(old: &str) -> Option<String> {
    if let Some(quantity) = old.strip_prefix("predicted_") {
        return Some(format!("predicted.{quantity}"));
    }
    let (quantity, age) = old.split_once('.')?;
    LEVEL_VECTORS
        .iter()
        .find(|names| names.0 == quantity)
        .map(|(_, new)| format!("level.{age}.{new}"))
}

/// The search was four counts, the number of its grid's stretches, those, and its bins.
fn add_search(search: &[f64], state: &mut State<'_>) -> Option<()> {
    let (counts, rest) = search.split_first_chunk::<5>()?;
    let (grid, bins) = rest.split_at_checked((counts[4] as usize).saturating_mul(2))?;
    for (name, &count) in
        ["next_level", "steps_spent", "misses", "meant_as_last"].iter().zip(counts)
    {
        state.set_scalars(format!("search.{name}"), [count]);
    }
    state.set_scalars("search.grid", grid);
    state.set_scalars("search.bins", bins);
    Some(())
}

/// Adds the scalars of `state` under their new names.
pub(super) fn rename_scalars(state: &mut State<'_>) {
    let old = state.clone();
    for (group, names) in GROUPS {
        for (&name, &value) in names.iter().zip(old.scalars(group).unwrap_or_default()) {
            state.set_scalars(name, [value]);
        }
    }
    for (name, sums) in old.all_scalars() {
        let Some(age) = name.strip_prefix("sums.") else { continue };
        let signals = old.scalars(&format!("signals.{age}")).unwrap_or_default();
        state.set_scalars(format!("level.{age}.signals"), signals);
        state.set_scalars(format!("level.{age}.energies"), &sums[..sums.len().min(2)]);
    }
}

/// Adds what format 1 lacks, from a `fresh` run of the problem, whose load is `load`.
pub(super) fn complete(state: &mut State<'_>, fresh: &State<'_>, load: &Load) {
    // With the measurement of rounding at t = 0, the next step measures anew and pays for the gap.
    let lacking = |name: &str| name == "scheme" || name.starts_with("rounding.");
    for (name, values) in fresh.all_scalars().filter(|(name, _)| lacking(name)) {
        state.set_scalars(name, values);
    }
    // Every formula was only sampled.
    let is_sampled =
        load.has_field() || load.terms().any(|(_, signal)| !signal.is_piecewise_linear());
    state.set_scalars("tally.is_sampled", [f64::from(is_sampled)]);
}
