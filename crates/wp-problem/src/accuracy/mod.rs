//! The whole error of a run on a mesh: its estimate from a twin, and the search for a tolerance.
//!
//! An [`Escort`] steps the [`Twins`] beside the run, and keeps their distances from it.

mod distances;
mod escort;
mod figures;
mod looks;
mod plan;
mod search;
mod text;
mod twins;
mod unseen;

pub(crate) use distances::BY_CELL;
pub use escort::CellMap;
pub(crate) use escort::Escort;
pub use figures::{AccuracySummary, Attempt, Estimate, Parts, TwinSummary};
pub(crate) use plan::forecast_bytes;
pub(crate) use search::{Next, Search, first_attempt};
pub(crate) use twins::Twins;
