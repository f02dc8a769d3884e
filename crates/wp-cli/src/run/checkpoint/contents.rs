//! The line of JSON in a checkpoint.

use serde::{Deserialize, Serialize};

use crate::run::recorder::Position;

pub(super) const FORMAT: u32 = 2;

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub format: u32,
    pub fingerprint: String,
    pub revision: u32,
    pub outputs: Position,
    /// The name, the kind and the length of each array that follows.
    pub arrays: Vec<(String, Kind, usize)>,
}

/// As in a [`State`](wp_time::State).
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Scalars,
    Vector,
}
