//! A run's results, in memory.

use std::sync::Arc;
use std::time::Instant;

use ndarray::{ArrayView1, ArrayView2, s};
use wp_apost::Record;
use wp_fem::Model;

use crate::certify::Certification;
use crate::observer::Observer;
use crate::run::{Driver, Recorder};
use crate::simulation::Simulation;
use crate::summary::{Estimate, Peak, Summary};
use crate::text::unknown;
use crate::{CellMap, Error, Problem, Result, limits};

/// All that `wp run` writes to its folder. The values are those that the bound covers.
#[derive(Clone, Debug)]
pub struct Results {
    summary: Summary,
    store: Store,
    end_state: Option<[Vec<f64>; 2]>,
    maps: Vec<CellMap>,
    model: Option<Arc<Model>>,
}

/// The whole state at one time: at each node of a mesh's space, or at each row of the matrices.
/// A solid has the values along each axis, node after node.
#[derive(Clone, Debug)]
pub struct Snapshot {
    time: f64,
    displacement: Vec<f64>,
    velocity: Vec<f64>,
}

/// One receiver's readings, at the [`times`](Results::times).
#[derive(Clone, Copy, Debug)]
pub struct Trace<'a> {
    values: ArrayView1<'a, f64>,
    error_bars: Option<ArrayView1<'a, f64>>,
    peak: Option<Peak>,
    estimated_error: Option<f64>,
}

impl Problem {
    /// Builds and runs the problem. It is an error if the tolerance is missed or the solution
    /// overflows; [`Simulation::run_with`] keeps the results of such a run.
    pub fn run(self) -> Result<Results> {
        let started = Instant::now();
        let results = self.build()?.run_since(started, &mut ())?;
        match &results.summary.reason {
            Some(reason) => Err(Error::unmet(reason)),
            None => Ok(results),
        }
    }
}

impl Simulation {
    /// Runs under an `observer`, which may interrupt. A run that stops short, or misses its
    /// tolerance, is no error: its summary says so.
    pub fn run_with(self, observer: &mut dyn Observer) -> Result<Results> {
        self.run_since(Instant::now(), observer)
    }

    /// Bounds the time error of another solver's snapshots. Each is a time, the displacement in
    /// the documented order, and perhaps the velocity.
    pub fn certify<'a>(
        self,
        snapshots: impl IntoIterator<Item = (f64, &'a [f64], Option<&'a [f64]>)>,
    ) -> Result<Results> {
        let mut store = Store::new(&self, false);
        let mut certification = Certification::new(self)?;
        for (time, displacement, velocity) in snapshots {
            certification.push(time, displacement, velocity, &mut store)?;
        }
        let (summary, end_state) = certification.finish(&mut store)?;
        Ok(Results { end_state: Some(end_state), ..Results::new(summary, store) })
    }

    fn run_since(self, started: Instant, observer: &mut dyn Observer) -> Result<Results> {
        let mut driver = Driver::searching(self, started, observer)?;
        driver.finish(observer)?;
        driver.into_results()
    }
}

impl Results {
    pub(crate) fn new(mut summary: Summary, store: Store) -> Self {
        for bars in store.error_bars().iter().flat_map(|bars| bars.rows()) {
            summary.note_error_bars(&bars.to_vec());
        }
        Self { summary, store, end_state: None, maps: Vec::new(), model: None }
    }

    pub(crate) fn with_fields(
        self,
        end_state: Option<[Vec<f64>; 2]>,
        maps: Vec<CellMap>,
        model: Option<Arc<Model>>,
    ) -> Self {
        Self { end_state, maps, model, ..self }
    }

    /// The figures of `summary.json`. Its caveats say what limits the guarantee.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The bound on the time error in the energy norm, at all times of the run. It is infinite
    /// where there is no guarantee; the summary may then have an estimate.
    pub fn bound(&self) -> f64 {
        self.summary.bound.filter(|_| self.summary.guaranteed).unwrap_or(f64::INFINITY)
    }

    /// The bound on the whole error, against the equation's own solution. It is infinite unless it
    /// was [asked for](crate::BoundKind::Total), and is a guarantee.
    pub fn total_bound(&self) -> f64 {
        self.summary.total_bound.filter(|_| self.summary.total_guaranteed).unwrap_or(f64::INFINITY)
    }

    /// The estimate of the whole error, if it was [asked for](Problem::accuracy).
    pub fn estimate(&self) -> Option<&Estimate> {
        self.summary.estimate.as_ref()
    }

    /// Where the whole error lies, on the cells of the [`model`](Self::model).
    pub fn maps(&self) -> &[CellMap] {
        &self.maps
    }

    /// That of a run on a mesh. A tolerance on the whole error picks its mesh and its degree.
    pub fn model(&self) -> Option<&Model> {
        self.model.as_deref()
    }

    /// The bounds and the energy at t = 0, and after each step.
    pub fn history(&self) -> &[Record] {
        &self.store.history
    }

    /// The times of the readings.
    pub fn times(&self) -> ArrayView1<'_, f64> {
        self.store.rows().slice_move(s![.., 0])
    }

    /// The readings: a row for each time, and a column for each of the summary's receivers.
    pub fn traces(&self) -> ArrayView2<'_, f64> {
        self.store.rows().slice_move(s![.., 1..1 + self.store.sensors])
    }

    /// How far, at most, each of the [`traces`](Self::traces) is from the exact one.
    pub fn error_bars(&self) -> Option<ArrayView2<'_, f64>> {
        self.store.error_bars()
    }

    /// One column of the traces.
    pub fn receiver(&self, name: &str) -> Result<Trace<'_>> {
        let names = || self.summary.receivers.iter().map(|receiver| receiver.name.as_str());
        let column = (names().position(|known| known == name))
            .ok_or_else(|| Error::Usage(unknown("receiver", name, &names().collect::<Vec<_>>())))?;
        Ok(Trace {
            values: self.traces().slice_move(s![.., column]),
            error_bars: self.error_bars().map(|bars| bars.slice_move(s![.., column])),
            peak: self.summary.receivers[column].peak,
            estimated_error: self.summary.receivers[column].estimated_error,
        })
    }

    /// Those that the problem asked for.
    pub fn snapshots(&self) -> &[Snapshot] {
        &self.store.snapshots
    }

    /// The displacement at the end, in the documented order, if the run got there.
    pub fn displacement(&self) -> Option<&[f64]> {
        self.end_state.as_ref().map(|state| &state[0][..])
    }

    /// The same for the velocity.
    pub fn velocity(&self) -> Option<&[f64]> {
        self.end_state.as_ref().map(|state| &state[1][..])
    }
}

impl<'a> Trace<'a> {
    /// The readings.
    pub fn values(&self) -> ArrayView1<'a, f64> {
        self.values
    }

    /// How far, at most, each reading is from the exact one.
    pub fn error_bars(&self) -> Option<ArrayView1<'a, f64>> {
        self.error_bars
    }

    /// Its whole error, relative and in L² over time, if that was estimated.
    pub fn estimated_error(&self) -> Option<f64> {
        self.estimated_error
    }

    /// The largest magnitude among the readings. Between their times it may be larger.
    pub fn peak(&self) -> f64 {
        self.values.fold(0.0, |most, value| value.abs().max(most))
    }

    /// The largest magnitude at any time, with an interval that holds the exact one. `None` if no
    /// step could be taken.
    pub fn certified_peak(&self) -> Option<Peak> {
        self.peak
    }
}

impl Snapshot {
    /// When it was taken.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// u
    pub fn displacement(&self) -> &[f64] {
        &self.displacement
    }

    /// u′
    pub fn velocity(&self) -> &[f64] {
        &self.velocity
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Store {
    history: Vec<Record>,
    sensors: usize,
    /// Of a row of `readings`.
    width: usize,
    readings: Vec<f64>,
    snapshots: Vec<Snapshot>,
}

impl Store {
    pub fn new(simulation: &Simulation, error_bars: bool) -> Self {
        let (sensors, (history, readings, snapshots)) =
            (simulation.receivers.len(), Default::default());
        let width = 1 + sensors * (1 + usize::from(error_bars));
        Self { history, sensors, width, readings, snapshots }
    }

    /// Refuses results that cannot fit, before the work.
    pub fn reserve(&mut self, simulation: &Simulation, steps: usize) -> Result<()> {
        let count = |interval: f64| (simulation.end / interval) as usize + 2;
        let rows =
            if self.sensors > 0 { simulation.output.interval.map_or(steps + 1, count) } else { 0 };
        let nodes = simulation
            .model()
            .map_or(simulation.documented_len(), |it| it.space().node_count() * it.components());
        let values = rows as f64 * self.width as f64
            + 2.0 * simulation.output.snapshots.map_or(0, count) as f64 * nodes as f64;
        let bytes = 8.0 * values + size_of::<Record>() as f64 * steps as f64;
        limits::ensure("the results", bytes).map_err(|cause| simulation.error(cause))?;
        self.history.reserve_exact(steps + 1);
        self.readings.reserve_exact(rows * self.width);
        Ok(())
    }

    fn rows(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.readings(), self.width), &self.readings).expect("whole rows")
    }

    fn error_bars(&self) -> Option<ArrayView2<'_, f64>> {
        self.has_error_bars().then(|| self.rows().slice_move(s![.., 1 + self.sensors..]))
    }
}

impl Recorder for Store {
    fn add_step(&mut self, record: &Record) -> Result<()> {
        self.history.push(*record);
        Ok(())
    }

    fn add_readings(&mut self, row: &[f64]) -> Result<()> {
        self.readings.extend_from_slice(row);
        Ok(())
    }

    fn add_snapshot(
        &mut self,
        time: f64,
        displacement: Vec<f64>,
        velocity: Vec<f64>,
    ) -> Result<()> {
        self.snapshots.push(Snapshot { time, displacement, velocity });
        Ok(())
    }

    fn readings(&self) -> usize {
        self.readings.len() / self.width
    }

    fn snapshots(&self) -> Option<usize> {
        Some(self.snapshots.len())
    }

    fn has_error_bars(&self) -> bool {
        self.width > 1 + self.sensors
    }
}
