//! What a run, or a certification, has to publish.

use std::path::PathBuf;

use wp_apost::Record;
use wp_problem::CellMap;

use super::pieces::{Files, Gathered};
use crate::output::journal::Journal;
use crate::plot::Picture;

pub(crate) struct Outputs<'a> {
    /// Rows of [`history_row`].
    pub history: &'a Journal,
    /// The time, each reading, and then each error bar if there are any.
    pub receivers: &'a Journal,
    /// The time of each snapshot, and its files.
    pub snapshots: Vec<(f64, Files)>,
    /// The folder of the snapshots that are not published yet.
    pub staged: PathBuf,
    pub pictures: &'a [(f64, Picture)],
    /// Where the whole error lies.
    pub maps: Vec<CellMap>,
    /// What several ranks have made of those, and of the model.
    pub gathered: Option<Gathered>,
    /// The last displacement and velocity of a matrix problem, in the documented order.
    pub end_state: Option<[Vec<f64>; 2]>,
}

impl<'a> Outputs<'a> {
    pub fn of_rows(history: &'a Journal, receivers: &'a Journal) -> Self {
        let (snapshots, staged, maps) = Default::default();
        Self {
            history,
            receivers,
            snapshots,
            staged,
            pictures: &[],
            maps,
            gathered: None,
            end_state: None,
        }
    }
}

pub(crate) fn history_row(record: &Record) -> [f64; 4] {
    [
        record.time(),
        record.bound().unwrap_or(f64::NAN),
        record.eta1().unwrap_or(f64::NAN),
        record.energy_norm(),
    ]
}
