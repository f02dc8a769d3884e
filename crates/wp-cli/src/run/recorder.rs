//! A run's rows, snapshots and pictures, which wait in its work folder until they are published.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::kept::Snapshots;
use super::pictures::{PICTURE_PIXELS, next_picture, shown_field};
use super::pieces::{self, Files};
use super::publish::receiver_headers;
use super::results::{Outputs, history_row};
use crate::folder::{Folder, Stamp, names};
use crate::output::atomic::AtomicFile;
use crate::output::journal::Journal;
use crate::output::{csv, vtu};
use crate::plot::Picture;
use crate::plot::field::Raster;
use crate::{Error, Result};
use wp_apost::Record;
use wp_fem::Model;
use wp_problem::run::{Recorder, Run, multiple};
use wp_problem::{CellMap, Simulation};

/// How far the outputs have got. It is part of a checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Position {
    pub work_folder: u32,
    history_rows: usize,
    receiver_rows: usize,
    error_bars: bool,
    snapshots: usize,
    /// In how many each snapshot is, up to the last that several ranks wrote. Zero is one plain file.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pieces: Vec<usize>,
    pictures: Vec<(f64, Picture)>,
    /// Of the history's rows, the receivers' rows and the snapshots. Version 0.1 kept none.
    #[serde(default)]
    hashes: Option<[String; 3]>,
}

impl Position {
    /// The names of each snapshot's files in the work folder.
    pub fn snapshot_files(&self, on_mesh: bool) -> impl Iterator<Item = Vec<String>> {
        let pieces = |index: usize| self.pieces.get(index).copied().unwrap_or(0);
        (0..self.snapshots).map(move |index| names::staged_files(index, on_mesh, pieces(index)))
    }
}

/// The outputs of one run. Of several ranks, only the first keeps them; the others count them.
pub(super) struct Work {
    position: Position,
    history: Journal,
    /// The time, each reading, and then each error bar if there are any.
    receivers: Journal,
    snapshots: Vec<Files>,
    /// Of the snapshots' own hashes.
    snapshot_hash: Sha256,
    /// Of the snapshots, for a caller who wants them in memory too.
    pub copies: Option<Snapshots>,
}

/// The geometry of snapshots and pictures, which serves every run of a simulation.
#[derive(Default)]
pub(super) struct Geometry {
    cells: Option<vtu::Piece>,
    raster: Option<Raster>,
}

/// A run's [`Work`], as its session sees it.
pub(super) struct Sink<'a> {
    pub work: &'a mut Work,
    pub geometry: &'a mut Geometry,
    pub model: Option<&'a Model>,
    pub folder: &'a Folder,
    /// For the next snapshot.
    pub maps: Vec<CellMap>,
}

impl Work {
    pub fn new(
        simulation: &Simulation,
        folder: &Folder,
        run: &Run,
        error_bars: bool,
    ) -> Result<Self> {
        let number = folder.is_own().then(|| folder.new_work()).transpose()?.unwrap_or(0);
        let work_folder = simulation.team().highest(number.into()) as u32;
        let position = Position { work_folder, error_bars, ..Position::default() };
        let mut work = Self::open(simulation, folder, position, |path, width, _| {
            Journal::create(path, width)
        })?;
        work.history.push(&history_row(&run.record()))?;
        Ok(work)
    }

    /// Refuses rows and snapshots that are not those of the checkpoint. It changes no file.
    pub fn resume(simulation: &Simulation, folder: &Folder, position: Position) -> Result<Self> {
        let (staging, on_mesh) = (folder.work(position.work_folder), simulation.model().is_some());
        let mut work = Self::open(simulation, folder, position, Journal::resume)?;
        if !folder.is_own() {
            return Ok(work);
        }
        let stamped = |name: String| {
            let staged = Some(staging.join(&name)).filter(|it| it.exists());
            let path = staged.unwrap_or_else(|| folder.join(&names::published(&name)));
            let stamp = Stamp::of(&path).map_err(|cause| {
                Error::input(&path, None, format!("the checkpoint needs this snapshot: {cause}"))
            })?;
            Ok((name, stamp))
        };
        for files in Vec::from_iter(work.position.snapshot_files(on_mesh)) {
            work.add_snapshot(files.into_iter().map(stamped).collect::<Result<_>>()?);
        }
        let is_whole = match &work.position.hashes {
            Some(saved) => {
                let found = work.hashes();
                [0, 1, 2].map(|part| found[part] == saved[part])
            }
            None => [
                looks_whole(
                    &work.history,
                    &folder.join(names::HISTORY),
                    &names::HISTORY_HEADERS,
                    folder,
                )?,
                looks_whole(
                    &work.receivers,
                    &folder.join(names::READINGS),
                    &receiver_headers(simulation),
                    folder,
                )?,
                true,
            ],
        };
        let [history, receivers] = names::JOURNALS.map(|name| (staging.join(name), "the rows are"));
        let snapshots = (folder.path().to_owned(), "a snapshot is");
        match [history, receivers, snapshots].into_iter().zip(is_whole).find(|it| !it.1) {
            Some(((path, subject), _)) => Err(Error::input(
                &path,
                None,
                format!(
                    "{subject} damaged, or changed since the checkpoint; leave out --resume to start afresh"
                ),
            )),
            None => Ok(work),
        }
    }

    fn add_snapshot(&mut self, files: Files) {
        files.iter().for_each(|file| self.snapshot_hash.update(&file.1.sha256));
        self.snapshots.push(files);
    }

    fn hashes(&self) -> [String; 3] {
        let snapshots = format!("{:x}", self.snapshot_hash.clone().finalize());
        [self.history.digest(), self.receivers.digest(), snapshots]
    }

    fn open(
        simulation: &Simulation,
        folder: &Folder,
        position: Position,
        open: fn(&Path, usize, usize) -> Result<Journal>,
    ) -> Result<Self> {
        let open = if folder.is_own() {
            open
        } else {
            |_: &Path, width, rows| Ok(Journal::counting(width, rows))
        };
        let work = folder.work(position.work_folder);
        let width = 1 + simulation.sensors().len() * (1 + usize::from(position.error_bars));
        Ok(Self {
            history: open(&work.join(names::JOURNALS[0]), 4, position.history_rows)?,
            receivers: open(&work.join(names::JOURNALS[1]), width, position.receiver_rows)?,
            snapshots: Vec::new(),
            snapshot_hash: Sha256::new(),
            copies: None,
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
        if folder.is_own() {
            folder.sync_work(self.position.work_folder)?;
        }
        Ok(self.position.clone())
    }

    /// When the report's next picture is due.
    pub fn next_picture(&self, simulation: &Simulation) -> Option<f64> {
        next_picture(simulation, self.position.pictures.len())
    }

    /// Paints the field of a run that was sent to `time`; for a solid, its magnitude.
    pub fn add_picture(
        &mut self,
        simulation: &Simulation,
        geometry: &mut Geometry,
        run: &Run,
        time: f64,
    ) {
        let Some(model) = simulation.model() else { return };
        let (space, nodal) = (model.space(), shown_field(simulation, run));
        let raster =
            geometry.raster.get_or_insert_with(|| Raster::new(space, None, PICTURE_PIXELS));
        let picture = raster.paint(space, &nodal, None);
        self.position.pictures.push((time, picture));
    }

    pub fn results(&self, simulation: &Simulation, folder: &Folder) -> Outputs<'_> {
        let time = |count| {
            simulation
                .output()
                .snapshots
                .and_then(|interval| multiple(count, interval, simulation.end()))
        };
        Outputs {
            history: &self.history,
            receivers: &self.receivers,
            snapshots: (0..).map_while(time).zip(self.snapshots.iter().cloned()).collect(),
            staged: folder.work(self.position.work_folder),
            pictures: &self.position.pictures,
            maps: Vec::new(),
            gathered: None,
            end_state: None,
        }
    }
}

impl Recorder for Sink<'_> {
    fn add_step(&mut self, record: &Record) -> Result<()> {
        self.work.history.push(&history_row(record))
    }

    fn add_readings(&mut self, row: &[f64]) -> Result<()> {
        self.work.receivers.push(row)
    }

    fn readings(&self) -> usize {
        self.work.receivers.rows()
    }

    fn has_error_bars(&self) -> bool {
        self.work.position.error_bars
    }

    fn snapshots(&self) -> Option<usize> {
        Some(self.work.position.snapshots)
    }

    fn set_maps(&mut self, maps: Vec<CellMap>) {
        self.maps = maps;
    }

    fn add_snapshot(&mut self, time: f64, u: Vec<f64>, v: Vec<f64>) -> Result<()> {
        self.work.copies.iter_mut().for_each(|copies| copies.push(time, &u, &v));
        let (index, folder) =
            (self.work.position.snapshots, self.folder.work(self.work.position.work_folder));
        let on_cells = vtu::on_cells(&self.maps);
        let fill = |file: &mut AtomicFile| match self.model {
            Some(model) => {
                let cells =
                    self.geometry.cells.get_or_insert_with(|| vtu::Piece::new(model.space()));
                cells.write_with_cells(
                    file,
                    time,
                    model.components(),
                    &[("u", &u[..]), ("v", &v)],
                    &on_cells,
                )
            }
            None => {
                let columns = ndarray::Array2::from_shape_fn((u.len(), 2), |(row, column)| {
                    [&u, &v][column][row]
                });
                wp_fem::matrix_market::write_array(file, columns.view())
            }
        };
        let files = match self.model.and_then(|model| Some((model, model.cut()?.team()))) {
            None => vec![pieces::write(
                &folder,
                names::staged_snapshot(index, self.model.is_some()),
                fill,
            )?],
            Some((model, team)) => {
                let mut files =
                    pieces::write_all(model, &folder, &names::snapshot_stem(index), fill)?;
                if team.is_first() {
                    self.work.position.pieces.resize(index, 0);
                    self.work.position.pieces.push(files.len());
                    let mut names = names::staged_files(index, true, files.len());
                    let (name, on_cells) =
                        (names.remove(0), Vec::from_iter(on_cells.iter().map(|it| it.0)));
                    let union = |file: &mut AtomicFile| {
                        vtu::write_union(file, &names, (&["u", "v"], model.components()), &on_cells)
                    };
                    files.insert(0, pieces::write(&folder, name, union)?);
                }
                // Steps follow, in which no rank may fail alone.
                team.agree();
                files
            }
        };
        self.work.add_snapshot(files);
        self.work.position.snapshots += 1;
        Ok(())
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
