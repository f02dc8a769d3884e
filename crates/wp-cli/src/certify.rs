//! `wp certify`: the bound for snapshots that any solver made.

use std::path::Path;
use std::time::Instant;

use wp_apost::Record;
use wp_problem::observer::Observer;
use wp_problem::run::Recorder;
use wp_problem::summary::Summary;
use wp_problem::{Certification, Simulation};

use crate::Result;
use crate::folder::{Command, Folder};
use crate::output::journal::Journal;
use crate::run::publish::{common_files, publish};
use crate::run::results::{Outputs, history_row};

/// Certifies the snapshots in `file`, and writes the outputs to `folder`.
pub fn certify(
    simulation: Simulation,
    file: &Path,
    folder: &Path,
    started: Instant,
    observer: &mut dyn Observer,
) -> Result<Summary> {
    observer.preparing("preparing to certify");
    let mut certification = Certification::of_file(simulation, file)?;
    let simulation = certification.simulation();
    let mut folder = Folder::open(folder, Command::Run, simulation)?;
    folder.protect(file);
    folder.reserve(common_files(simulation))?;
    let mut rows = Rows {
        history: Journal::temporary(folder.path(), 4)?,
        readings: Journal::temporary(folder.path(), 1 + simulation.sensors().len())?,
    };
    let setup = started.elapsed().as_secs_f64();

    observer.working("certifying");
    certification.read(&mut rows, observer)?;
    let (mut summary, end_state) = certification.finish(&mut rows)?;
    summary.seconds.setup = setup;
    let simulation = certification.simulation();
    let outputs = Outputs {
        history: &rows.history,
        receivers: &rows.readings,
        snapshots: Vec::new(),
        staged: folder.path().to_owned(),
        pictures: &[],
        maps: Vec::new(),
        end_state: simulation.model().is_none().then_some(end_state),
    };
    observer.working("writing the results");
    publish(simulation, &mut folder, &outputs, &mut summary)?;
    Ok(summary)
}

struct Rows {
    history: Journal,
    readings: Journal,
}

impl Recorder for Rows {
    fn add_step(&mut self, record: &Record) -> Result<()> {
        self.history.push(&history_row(record))
    }

    fn add_readings(&mut self, row: &[f64]) -> Result<()> {
        self.readings.push(row)
    }

    fn readings(&self) -> usize {
        self.readings.rows()
    }
}
