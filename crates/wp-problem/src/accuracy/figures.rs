//! What the summary says of the whole error.
#![allow(missing_docs, reason = "the fields are the keys of summary.json, which the manual lists")]

use serde::Serialize;

/// The distance from a twin. It estimates the error against the equation's own solution, and is no
/// bound.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// Relative, in L² over all receivers and time. `None` without receivers.
    pub traces: Option<f64>,
    /// The largest in the energy norm; absolute. `None` with a point source.
    pub energy: Option<f64>,
    /// The same over the solution's largest energy norm.
    pub relative_energy: Option<f64>,
    /// What would be left with far shorter steps.
    pub mesh: Parts,
    /// What the steps add. The two may cancel in part.
    pub time: Parts,
    pub twin: TwinSummary,
    /// The errors that the twin shares, in words.
    pub unseen: Vec<String>,
}

/// One share of an [`Estimate`], in its units.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Parts {
    pub traces: Option<f64>,
    pub energy: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct TwinSummary {
    pub degree: usize,
    /// How often it halves the run's edges.
    pub refine: usize,
    pub dofs: usize,
    /// `None` until a tolerance has picked the run's.
    pub steps: Option<usize>,
}

/// The search for a tolerance on the whole error.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AccuracySummary {
    pub tolerance: f64,
    pub met: bool,
    /// The finished pairs of runs. The last is the result.
    pub attempts: Vec<Attempt>,
    /// The work of them all, over that of the last.
    pub cost_ratio: Option<f64>,
}

/// One run of such a search, with its twin.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Attempt {
    pub degree: usize,
    /// As `mesh.refine`.
    pub refine: usize,
    pub dofs: usize,
    pub steps: usize,
    /// Of the measure that the tolerance is on, and its two parts.
    pub estimate: f64,
    pub mesh: f64,
    pub time: f64,
    /// About the products of two numbers in the steps of the run and its twins.
    pub work: f64,
}

impl Estimate {
    /// The whole, the mesh's part and the steps': of the traces if there are receivers, and else
    /// of the energy norm. All are relative.
    pub(crate) fn shares(&self, has_receivers: bool) -> [f64; 3] {
        let shares = match has_receivers {
            true => [self.traces, self.mesh.traces, self.time.traces],
            false => [self.energy, self.mesh.energy, self.time.energy].map(|it| self.relative(it)),
        };
        shares.map(|share| share.unwrap_or(f64::INFINITY))
    }

    /// An `energy` over the solution's largest energy norm.
    pub(super) fn relative(&self, energy: Option<f64>) -> Option<f64> {
        share(energy?, self.energy?).zip(self.relative_energy).map(|(part, whole)| part * whole)
    }
}

/// Zero if `part` is, and `None` if it is not finite.
pub(super) fn share(part: f64, whole: f64) -> Option<f64> {
    Some(if part == 0.0 { 0.0 } else { part / whole }).filter(|share| share.is_finite())
}
