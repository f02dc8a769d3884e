//! Takes what is to be written from a run as it passes: rows, snapshots and pictures.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Run;
use super::instruments::Instruments;
use super::publish::receiver_headers;
use super::results::{Results, history_row};
use crate::folder::{Folder, Stamp, names};
use crate::output::journal::Journal;
use crate::output::{atomic, csv, vtu};
use crate::plot::Picture;
use crate::plot::field::Raster;
use crate::problem::{Part, Problem, Receiver};
use crate::{Error, Result};

/// The report shows the field at this many times, equally spaced up to the end.
const PICTURES: usize = 6;
const PICTURE_PIXELS: usize = 480;
/// What interpolating, scaling and adding the known part of a reading may lose, relatively.
const KNOWN_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// How far the outputs have got. It is part of a checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Position {
    pub work_folder: u32,
    history_rows: usize,
    receiver_rows: usize,
    error_bars: bool,
    pub snapshots: usize,
    pictures: Vec<(f64, Picture)>,
    /// Of the history's rows, the receivers' rows and the snapshots. Version 0.1 kept none.
    #[serde(default)]
    hashes: Option<[String; 3]>,
}

/// The outputs of one run.
pub(super) struct Recorder {
    position: Position,
    history: Journal,
    /// The time, each reading, and then each error bar if there are any.
    receivers: Journal,
    row: Vec<f64>,
    snapshots: Vec<Stamp>,
    /// Of the snapshots' own hashes.
    snapshot_hash: Sha256,
}

/// The `count`th multiple of `interval`, unless that is beyond `end`.
pub(super) fn multiple(count: usize, interval: f64, end: f64) -> Option<f64> {
    let time = count as f64 * interval;
    (time <= end * (1.0 + 1e-12)).then_some(time.min(end))
}

impl Recorder {
    pub fn new(problem: &Problem, folder: &Folder, run: &Run, error_bars: bool) -> Result<Self> {
        let position =
            Position { work_folder: folder.new_work()?, error_bars, ..Position::default() };
        let mut recorder =
            Self::open(problem, folder, position, |path, width, _| Journal::create(path, width))?;
        recorder.history.push(&history_row(&run.record()))?;
        Ok(recorder)
    }

    /// Refuses rows and snapshots that are not those of the checkpoint. It changes no file.
    pub fn resume(problem: &Problem, folder: &Folder, position: Position) -> Result<Self> {
        let (work, on_mesh) = (folder.work(position.work_folder), problem.model.is_some());
        let mut recorder = Self::open(problem, folder, position, Journal::resume)?;
        for index in 0..recorder.position.snapshots {
            let staged = Some(work.join(names::staged_snapshot(index, on_mesh)));
            let path = staged
                .filter(|it| it.exists())
                .unwrap_or_else(|| folder.join(&names::snapshot(index, on_mesh)));
            let stamp = Stamp::of(&path).map_err(|cause| {
                Error::input(&path, None, format!("the checkpoint needs this snapshot: {cause}"))
            })?;
            recorder.add_snapshot(stamp);
        }
        let is_whole = match &recorder.position.hashes {
            Some(saved) => {
                let found = recorder.hashes();
                [0, 1, 2].map(|part| found[part] == saved[part])
            }
            None => [
                looks_whole(
                    &recorder.history,
                    &folder.join(names::HISTORY),
                    &names::HISTORY_HEADERS,
                    folder,
                )?,
                looks_whole(
                    &recorder.receivers,
                    &folder.join(names::READINGS),
                    &receiver_headers(problem),
                    folder,
                )?,
                true,
            ],
        };
        let [history, receivers] = names::JOURNALS.map(|name| (work.join(name), "the rows are"));
        let snapshots = (folder.path().to_owned(), "a snapshot is");
        match [history, receivers, snapshots].into_iter().zip(is_whole).find(|it| !it.1) {
            Some(((path, subject), _)) => Err(Error::input(
                &path,
                None,
                format!(
                    "{subject} damaged, or changed since the checkpoint; leave out --resume to start afresh"
                ),
            )),
            None => Ok(recorder),
        }
    }

    fn add_snapshot(&mut self, stamp: Stamp) {
        self.snapshot_hash.update(&stamp.sha256);
        self.snapshots.push(stamp);
    }

    fn hashes(&self) -> [String; 3] {
        let snapshots = format!("{:x}", self.snapshot_hash.clone().finalize());
        [self.history.digest(), self.receivers.digest(), snapshots]
    }

    fn open(
        problem: &Problem,
        folder: &Folder,
        position: Position,
        open: fn(&Path, usize, usize) -> Result<Journal>,
    ) -> Result<Self> {
        let work = folder.work(position.work_folder);
        let width = 1 + problem.receivers.len() * (1 + usize::from(position.error_bars));
        Ok(Self {
            history: open(&work.join(names::JOURNALS[0]), 4, position.history_rows)?,
            receivers: open(&work.join(names::JOURNALS[1]), width, position.receiver_rows)?,
            row: Vec::with_capacity(width),
            snapshots: Vec::new(),
            snapshot_hash: Sha256::new(),
            position,
        })
    }

    pub fn work_folder(&self) -> u32 {
        self.position.work_folder
    }

    /// Puts all rows on the disk, and says how many there are.
    pub fn sync(&mut self, folder: &Folder) -> Result<Position> {
        self.history.sync()?;
        self.receivers.sync()?;
        (self.position.history_rows, self.position.receiver_rows) =
            (self.history.rows(), self.receivers.rows());
        self.position.hashes = Some(self.hashes());
        folder.sync_work(self.position.work_folder)?;
        Ok(self.position.clone())
    }

    /// When the next reading, snapshot and picture are due.
    fn due(&self, problem: &Problem, run: &Run) -> [Option<f64>; 3] {
        let (rows, end, output) = (self.receivers.rows(), problem.end, &problem.output);
        let reading = match output.interval {
            _ if problem.receivers.is_empty() => None,
            Some(interval) => multiple(rows, interval, end),
            None => (rows <= run.grid().steps()).then(|| run.grid().time(rows)),
        };
        let snapshot =
            output.snapshots.and_then(|interval| multiple(self.position.snapshots, interval, end));
        let picture = multiple(self.position.pictures.len() + 1, end / PICTURES as f64, end);
        [reading, snapshot, picture.filter(|_| output.report && problem.model.is_some())]
    }

    /// Runs on to `limit`, and records all that is due up to then.
    pub fn advance(
        &mut self,
        problem: &Problem,
        folder: &Folder,
        instruments: &mut Instruments,
        run: &mut Run,
        limit: f64,
    ) -> Result<wp_apost::Result<()>> {
        loop {
            let due = self.due(problem, run);
            let time = due.into_iter().flatten().fold(limit, f64::min);
            let mut written = Ok(());
            let stepped = run.advance_with(time, |record| {
                if written.is_ok() {
                    written = self.history.push(&history_row(record));
                }
            });
            written?;
            let [reading, snapshot, picture] = due.map(|due| due == Some(time));
            if stepped.is_err() || !(reading || snapshot || picture) {
                return Ok(stepped);
            }
            if reading {
                self.read(problem, instruments, run, time)?;
            }
            if snapshot || picture {
                let clock = Instant::now();
                let u = problem.nodal_values(&run.displacement(), run.time(), Part::Displacement);
                if snapshot {
                    self.snapshot(problem, folder, instruments, run, time, &u)?;
                }
                if let Some(space) =
                    problem.model.as_ref().filter(|_| picture).map(|model| model.space())
                {
                    let raster = instruments
                        .raster
                        .get_or_insert_with(|| Raster::new(space, None, PICTURE_PIXELS));
                    self.position.pictures.push((time, raster.paint(space, &u, None)));
                }
                instruments.seconds += clock.elapsed().as_secs_f64();
            }
        }
    }

    fn read(
        &mut self,
        problem: &Problem,
        instruments: &mut Instruments,
        run: &mut Run,
        time: f64,
    ) -> Result<()> {
        let gauges = instruments.gauges.as_deref_mut().unwrap_or_default();
        // Within rounding of a step the run stands on that step. A load may jump there, so all
        // parts of a reading are taken at the run's time, and a row that can jump says so.
        let can_jump = |it: &Receiver| it.offset.is_some() || it.quantity.order() == 2;
        let (count, now) = (problem.receivers.len(), run.time());
        self.row.resize(self.receivers.width(), 0.0);
        self.row[0] =
            if now != time && problem.receivers.iter().any(can_jump) { now } else { time };
        for (index, (gauge, receiver)) in gauges.iter_mut().zip(&problem.receivers).enumerate() {
            let (stepped, known) = (run.read(gauge), receiver.offset.as_ref().map(|it| it(now)));
            self.row[1 + index] = stepped + known.unwrap_or(0.0);
            if self.position.error_bars {
                let rounding =
                    known.map_or(0.0, |known| KNOWN_ROUNDING * (stepped.abs() + known.abs()));
                self.row[1 + count + index] =
                    run.error_bar(gauge)? + receiver.offset_error + rounding;
            }
        }
        self.receivers.push(&self.row)
    }

    fn snapshot(
        &mut self,
        problem: &Problem,
        folder: &Folder,
        instruments: &mut Instruments,
        run: &mut Run,
        time: f64,
        u: &[f64],
    ) -> Result<()> {
        let v = problem.nodal_values(&run.velocity()?, run.time(), Part::Velocity);
        let path = folder
            .work(self.position.work_folder)
            .join(names::staged_snapshot(self.position.snapshots, problem.model.is_some()));
        atomic::write(&path, |file| match &problem.model {
            Some(model) => {
                let cells = instruments.cells.get_or_insert_with(|| vtu::Grid::new(model.space()));
                cells.write(file, time, &[("u", u), ("v", &v)])
            }
            None => {
                let columns = ndarray::Array2::from_shape_fn((u.len(), 2), |(row, column)| {
                    [u, &v][column][row]
                });
                wp_fem::matrix_market::write_array(file, columns.view())
            }
        })?;
        self.add_snapshot(Stamp::of(&path).map_err(|cause| Error::write(&path, cause))?);
        self.position.snapshots += 1;
        Ok(())
    }

    pub fn results(&self, problem: &Problem, folder: &Folder) -> Results<'_> {
        let time = |count| {
            problem.output.snapshots.and_then(|interval| multiple(count, interval, problem.end))
        };
        Results {
            history: &self.history,
            receivers: &self.receivers,
            snapshots: (0..).map_while(time).zip(self.snapshots.iter().cloned()).collect(),
            staged: folder.work(self.position.work_folder),
            pictures: &self.position.pictures,
            end_state: None,
        }
    }
}

/// What can be said of rows without a hash: their times rise, and they agree with the `table` that
/// an interrupt wrote from them, if it is there.
fn looks_whole(journal: &Journal, table: &Path, headers: &[&str], folder: &Folder) -> Result<bool> {
    let (mut before, mut rises) = (f64::NEG_INFINITY, true);
    journal.scan(|row| (rises, before) = (rises && row[0] > before, row[0]))?;
    let (mut rows, mut agrees) = (0, true);
    let compared = File::open(table).ok().and_then(|file| {
        csv::read_back(BufReader::new(file), headers, |row| {
            let saved = (rows < journal.rows()).then(|| journal.row(rows).ok())??;
            agrees &= row.iter().zip(saved).all(|(&one, other)| csv::is_same(one, other));
            rows += 1;
            Some(())
        })
    });
    let is_theirs = compared.is_some()
        && rows == journal.rows()
        && folder.status().is_some_and(|it| it == "interrupted");
    Ok(rises && (agrees || !is_theirs))
}
