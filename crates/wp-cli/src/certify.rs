//! `wp certify`: the bound for snapshots that any solver made.

use std::path::Path;
use std::time::Instant;

use ndarray::Array2;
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
use crate::run::{Kept, Snapshots};

/// A time, the displacement in the documented order, and perhaps the velocity.
pub type Snapshot<'a> = (f64, &'a [f64], Option<&'a [f64]>);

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
    let mut folder = open(folder, certification.simulation(), Some(file))?;
    let mut rows = Rows::new(certification.simulation(), Some(&folder))?;
    let setup = started.elapsed().as_secs_f64();

    observer.working("certifying");
    certification.read(&mut rows, observer)?;
    Ok(conclude(&mut certification, &mut rows, setup, Some(&mut folder), observer)?.0)
}

/// The same for snapshots in memory, whose results stay there.
pub fn certify_keeping<'a>(
    simulation: Simulation,
    snapshots: impl Iterator<Item = Snapshot<'a>>,
    folder: Option<&Path>,
    started: Instant,
    observer: &mut dyn Observer,
) -> Result<Kept> {
    observer.preparing("preparing to certify");
    let mut certification = Certification::new(simulation)?;
    let folder = folder.map(|path| open(path, certification.simulation(), None));
    let (mut folder, mut rows) =
        (folder.transpose()?, Rows::new(certification.simulation(), None)?);
    let setup = started.elapsed().as_secs_f64();

    observer.working("certifying");
    for (time, displacement, velocity) in snapshots {
        certification.announce(time, observer)?;
        certification.push(time, displacement, velocity, &mut rows)?;
    }
    let (summary, end_state) =
        conclude(&mut certification, &mut rows, setup, folder.as_mut(), observer)?;
    let outputs = Outputs { end_state, ..Outputs::of_rows(&rows.history, &rows.readings) };
    Kept::of_outputs(certification.simulation(), outputs, summary, Snapshots::default())
}

fn open(folder: &Path, simulation: &Simulation, file: Option<&Path>) -> Result<Folder> {
    let mut folder = Folder::open(folder, Command::Run, simulation)?;
    file.into_iter().for_each(|file| folder.protect(file));
    folder.reserve(common_files(simulation))?;
    Ok(folder)
}

/// The summary and the end state, which are published if there is a `folder`.
fn conclude(
    certification: &mut Certification,
    rows: &mut Rows,
    setup: f64,
    folder: Option<&mut Folder>,
    observer: &mut dyn Observer,
) -> Result<(Summary, Option<[Vec<f64>; 2]>)> {
    let (mut summary, end_state) = certification.finish(rows)?;
    summary.seconds.setup = setup;
    if let Some(folder) = folder {
        let simulation = certification.simulation();
        let outputs = Outputs {
            end_state: simulation.model().is_none().then(|| end_state.clone()),
            ..Outputs::of_rows(&rows.history, &rows.readings)
        };
        observer.working("writing the results");
        publish(simulation, folder, &outputs, &mut summary)?;
    }
    Ok((summary, Some(end_state)))
}

struct Rows {
    history: Journal,
    readings: Journal,
}

impl Rows {
    /// They wait in the `folder`, or else in memory.
    fn new(simulation: &Simulation, folder: Option<&Folder>) -> Result<Self> {
        let journal = |width| match folder {
            Some(folder) => Journal::temporary(folder.path(), width),
            None => Ok(Journal::in_memory(&Array2::zeros((0, width)))),
        };
        Ok(Self { history: journal(4)?, readings: journal(1 + simulation.sensors().len())? })
    }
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
