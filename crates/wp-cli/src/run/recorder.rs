//! Takes what is to be written from a run as it passes: rows, snapshots and pictures.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use wp_apost::{Gauge, Quantity};

use super::Run;
use super::folder::Folder;
use super::publish::snapshot_name;
use super::results::{Results, history_row};
use crate::Result;
use crate::output::journal::Journal;
use crate::output::{atomic, vtu};
use crate::plot::Picture;
use crate::plot::field::Raster;
use crate::problem::{Part, Problem};

/// The report shows the field at this many times, equally spaced up to the end.
const PICTURES: usize = 6;
const PICTURE_PIXELS: usize = 480;
/// Error bars take a factorisation of K. Up to these sizes they come unasked.
const MOST_UNKNOWNS_FOR_ERROR_BARS: usize = 100_000;
const MOST_UNKNOWNS_FOR_ERROR_BARS_IN_3D: usize = 20_000;

/// How far the outputs have got. It is part of a checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Position {
    pub work_folder: u32,
    history_rows: usize,
    receiver_rows: usize,
    error_bars: bool,
    snapshots: usize,
    pictures: Vec<(f64, Picture)>,
}

/// What serves every run of a problem.
#[derive(Default)]
pub(super) struct Instruments {
    gauges: Option<Vec<Gauge>>,
    pub error_bars: bool,
    cells: Option<vtu::Grid>,
    raster: Option<Raster>,
    /// The time spent on snapshots and pictures.
    pub seconds: f64,
}

impl Instruments {
    /// Sets up the receivers, once. Returns a note if they get no error bars.
    pub fn attach(&mut self, problem: &Problem, run: &mut Run) -> Result<Option<String>> {
        if self.gauges.is_some() {
            return Ok(None);
        }
        let gauges = problem.receivers.iter().map(|receiver| {
            let quantities = [Quantity::Displacement, Quantity::Velocity, Quantity::Acceleration];
            run.gauge(&receiver.weights, quantities[receiver.quantity.order()])
        });
        let gauges = self.gauges.insert(gauges.collect::<wp_apost::Result<_>>()?);
        let is_3d =
            problem.model.as_ref().is_some_and(|model| model.space().mesh().dimension() == 3);
        let most =
            if is_3d { MOST_UNKNOWNS_FOR_ERROR_BARS_IN_3D } else { MOST_UNKNOWNS_FOR_ERROR_BARS };
        if gauges.is_empty() || !problem.bounds.sharp || problem.bounds.readings == Some(false) {
            return Ok(None);
        }
        if problem.bounds.readings.is_none() && problem.operator.unknowns() > most {
            let note = "the receivers have no error bars, which take a factorisation of K; `bound.readings = true` asks for them";
            return Ok(Some(note.to_owned()));
        }
        let outcome = gauges.iter_mut().try_for_each(|gauge| run.error_bar(gauge).map(drop));
        self.error_bars = outcome.is_ok();
        match outcome {
            Err(error) if problem.bounds.readings.is_some() => Err(error.into()),
            outcome => {
                Ok(outcome.err().map(|error| format!("the receivers have no error bars: {error}")))
            }
        }
    }
}

/// The outputs of one run.
pub(super) struct Recorder {
    position: Position,
    history: Journal,
    /// The time, each reading, and then each error bar if there are any.
    receivers: Journal,
    row: Vec<f64>,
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

    pub fn resume(problem: &Problem, folder: &Folder, position: Position) -> Result<Self> {
        Self::open(problem, folder, position, Journal::resume)
    }

    fn open(
        problem: &Problem,
        folder: &Folder,
        position: Position,
        open: fn(&std::path::Path, usize, usize) -> Result<Journal>,
    ) -> Result<Self> {
        let work = folder.work(position.work_folder);
        let width = 1 + problem.receivers.len() * (1 + usize::from(position.error_bars));
        Ok(Self {
            history: open(&work.join("history.rows"), 4, position.history_rows)?,
            receivers: open(&work.join("receivers.rows"), width, position.receiver_rows)?,
            row: Vec::with_capacity(width),
            position,
        })
    }

    pub fn work_folder(&self) -> u32 {
        self.position.work_folder
    }

    /// Puts all rows on the disk, and says how many there are.
    pub fn sync(&mut self) -> Result<Position> {
        self.history.sync()?;
        self.receivers.sync()?;
        (self.position.history_rows, self.position.receiver_rows) =
            (self.history.rows(), self.receivers.rows());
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
                let u = problem.nodal_values(&run.displacement(), time, Part::Displacement);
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
        self.row.clear();
        self.row.push(time);
        for (gauge, receiver) in gauges.iter().zip(&problem.receivers) {
            self.row.push(
                run.read(gauge) + receiver.offset.as_ref().map_or(0.0, |offset| offset(time)),
            );
        }
        for gauge in gauges.iter_mut().filter(|_| self.position.error_bars) {
            self.row.push(run.error_bar(gauge)?);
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
        let v = problem.nodal_values(&run.velocity()?, time, Part::Velocity);
        let path = folder
            .work(self.position.work_folder)
            .join(snapshot_name(problem, self.position.snapshots));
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
            snapshot_times: (0..self.position.snapshots).filter_map(time).collect(),
            staged: folder.work(self.position.work_folder),
            pictures: &self.position.pictures,
            end_state: None,
        }
    }
}
