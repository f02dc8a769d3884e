//! The figures of a suite, as its `summary.json` has them.
#![allow(missing_docs, reason = "the fields are the keys of summary.json, which the manual lists")]

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;
use crate::summary::{Peak, Summary};

const DONE: &str = "done";

/// It displays as tables of the cases and of the envelope.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SuiteSummary {
    pub format: u32,
    /// `done` if every case is, and otherwise `incomplete`.
    pub status: String,
    pub reason: Option<String>,
    pub cases: Vec<CaseSummary>,
    /// For each receiver, over the cases that are done.
    pub envelope: Vec<Envelope>,
    /// The MPI processes that shared the cases.
    pub ranks: usize,
}

/// Part of a case's own [`Summary`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CaseSummary {
    pub name: String,
    /// That of its run; or `failed` after an error, or `pending` if it has not run.
    pub status: String,
    pub reason: Option<String>,
    pub steps: Option<usize>,
    pub end: Option<f64>,
    /// How far its bounds and peaks reach.
    pub time: Option<f64>,
    pub bound: Option<f64>,
    pub relative_bound: Option<f64>,
    pub guaranteed: bool,
    pub relative_total_bound: Option<f64>,
    pub total_guaranteed: bool,
    /// The estimate of the whole error: of the traces, or without any of the energy norm. Relative.
    pub estimated_error: Option<f64>,
    pub warnings: Vec<String>,
    #[serde(skip_deserializing)]
    pub peaks: Vec<Reading>,
}

/// The peak of a receiver in one case. It has no interval unless that is guaranteed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    pub receiver: String,
    pub quantity: String,
    #[serde(flatten)]
    pub peak: Peak,
}

/// The largest and the mean of a receiver's peaks. There are intervals if every peak has one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Envelope {
    pub receiver: String,
    /// How many cases count.
    pub cases: usize,
    /// The one with the largest peak.
    pub case: String,
    pub largest: f64,
    pub largest_interval: Option<[f64; 2]>,
    pub mean: f64,
    pub mean_interval: Option<[f64; 2]>,
}

impl CaseSummary {
    /// That of a case which has run, or failed to.
    pub fn new(name: &str, outcome: Result<&Summary, &Error>) -> Self {
        match outcome {
            Ok(summary) => Self::from_json(name, &summary.to_json()).expect("it is a summary"),
            Err(error) => Self::without_results(name, "failed", error.to_string()),
        }
    }

    /// That of a case whose turn has not come.
    pub fn pending(name: &str) -> Self {
        Self::without_results(name, "pending", "it has not run yet".to_owned())
    }

    /// From the text of a run's `summary.json`.
    pub fn from_json(name: &str, text: &str) -> Option<Self> {
        let summary: Value = serde_json::from_str(text).ok()?;
        let case = Self::deserialize(&summary).ok()?;
        let reading = |receiver: &Value| {
            let peak = &receiver["peak"];
            let ends = peak["low"].as_f64().zip(peak["high"].as_f64()).filter(|_| case.guaranteed);
            let (value, time) = (peak["value"].as_f64()?, peak["time"].as_f64()?);
            let peak =
                Peak { value, time, low: ends.map(|ends| ends.0), high: ends.map(|ends| ends.1) };
            let text = |key: &str| receiver[key].as_str().map(str::to_owned);
            Some(Reading { receiver: text("name")?, quantity: text("quantity")?, peak })
        };
        let peaks = summary["receivers"].as_array()?.iter().filter_map(reading).collect();
        let estimate = &summary["estimate"];
        let estimated_error = estimate["traces"].as_f64().or(estimate["relative_energy"].as_f64());
        Some(Self { name: name.to_owned(), peaks, estimated_error, ..case })
    }

    /// Whether it has all that was asked.
    pub fn is_done(&self) -> bool {
        self.status == DONE
    }

    fn without_results(name: &str, status: &str, reason: String) -> Self {
        let (name, status) = (name.to_owned(), status.to_owned());
        Self { name, status, reason: Some(reason), ..Self::default() }
    }
}

impl SuiteSummary {
    /// Adds the status and the envelope to the cases.
    pub fn new(cases: Vec<CaseSummary>) -> Self {
        let others: Vec<&str> =
            cases.iter().filter(|it| !it.is_done()).map(|it| &*it.name).collect();
        let reason = (!others.is_empty()).then(|| {
            let (first, more) = others.split_at(others.len().min(6));
            let (verb, more) = (
                if others.len() == 1 { "is" } else { "are" },
                if more.is_empty() { "" } else { ", …" },
            );
            format!(
                "{} of {} cases {verb} not done: {}{more}",
                others.len(),
                cases.len(),
                first.join(", ")
            )
        });
        let status = if reason.is_none() { DONE } else { "incomplete" }.to_owned();
        Self { format: 1, status, reason, envelope: envelope(&cases), cases, ranks: 1 }
    }
}

fn envelope(cases: &[CaseSummary]) -> Vec<Envelope> {
    let (mut places, mut receivers) = (HashMap::new(), Vec::<Vec<(&str, &Reading)>>::new());
    for case in cases.iter().filter(|case| case.is_done()) {
        for peak in &case.peaks {
            let place = *places.entry((&peak.receiver, &peak.quantity)).or_insert(receivers.len());
            receivers.resize_with(receivers.len().max(place + 1), Vec::new);
            receivers[place].push((&case.name, peak));
        }
    }
    let mut names = HashSet::new();
    let of_peaks = |peaks: &Vec<(&str, &Reading)>| {
        let mut envelope = Envelope::new(peaks);
        // A case may have a receiver read another quantity.
        if !names.insert(envelope.receiver.clone()) {
            envelope.receiver += &format!(" ({})", peaks[0].1.quantity);
        }
        envelope
    };
    receivers.iter().map(of_peaks).collect()
}

impl Envelope {
    fn new(peaks: &[(&str, &Reading)]) -> Self {
        let count = peaks.len() as f64;
        let (case, largest) = peaks.iter().fold(peaks[0], |most, &it| {
            if it.1.peak.value > most.1.peak.value { it } else { most }
        });
        let ends: Option<Vec<(f64, f64)>> =
            peaks.iter().map(|it| it.1.peak.low.zip(it.1.peak.high)).collect();
        let fold = |join: &dyn Fn(f64, f64) -> f64| {
            let ends = ends.as_ref()?.iter();
            Some(ends.fold([0.0; 2], |[low, high], it| [join(low, it.0), join(high, it.1)]))
        };
        let rounding = (count + 1.0) * f64::EPSILON;
        Self {
            receiver: largest.receiver.clone(),
            cases: peaks.len(),
            case: case.to_owned(),
            largest: largest.peak.value,
            largest_interval: fold(&f64::max),
            mean: peaks.iter().map(|it| it.1.peak.value / count).sum(),
            mean_interval: fold(&|sum, end| sum + end / count)
                .map(|[low, high]| [low * (1.0 - rounding), high * (1.0 + rounding)]),
        }
    }
}
