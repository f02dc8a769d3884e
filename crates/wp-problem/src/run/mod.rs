//! Stepping a simulation by hand, for callers that keep the results elsewhere than in memory.
//!
//! [`Simulation::start`] gives a bare [`Run`]. A [`Session`] adds the search for a tolerance, the
//! whole error, the receivers and the snapshots, and hands what it reads to a [`Recorder`]. A
//! [`Driver`] is a session with its results in memory.

mod driver;
mod gauges;
mod own_gauges;
mod pooled;
mod recorder;
mod session;
mod shared_stride;
mod start;
mod whole;

pub use driver::Driver;
pub(crate) use gauges::gauges_of;
pub(crate) use pooled::Shares;
pub use recorder::{Recorder, multiple};
pub use session::{Session, Stage};
pub use start::Run;

#[cfg(doc)]
use crate::Simulation;
