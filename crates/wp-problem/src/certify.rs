//! The bound for snapshots that any solver made.

use std::path::{Path, PathBuf};
use std::time::Instant;

use wp_apost::{CertifiedSnapshot, Certifier};
use wp_fem::Operator;
use wp_time::Damped;

use crate::check::{Job, admit};
use crate::input::snapshots::{self, Snapshots};
use crate::observer::{Observer, Progress};
use crate::run::Recorder;
use crate::simulation::Simulation;
use crate::summary::{Peak, Status, Summary, WorstInterval};
use crate::text::rounded;
use crate::{Error, Result};

/// Takes another solver's snapshots one by one, in memory that does not grow with their number.
/// [`Simulation::certify`] is the same in one call.
pub struct Certification {
    simulation: Simulation,
    certifier: Certifier<Damped<Operator>>,
    summary: Summary,
    /// The file of the snapshots, and its rows unless they are being read.
    file: Option<PathBuf>,
    rows: Option<Snapshots<'static>>,
    lacks_velocities: bool,
    last: Option<CertifiedSnapshot>,
    started: Instant,
}

impl Certification {
    /// Refuses a simulation whose certification cannot fit in memory.
    pub fn new(mut simulation: Simulation) -> Result<Self> {
        admit(&mut simulation, Job::Certify, None)?;
        let (u, v) = (simulation.displacement.clone(), simulation.velocity.clone());
        let (system, load) = (simulation.system(), simulation.load.clone());
        let certifier = Certifier::new(system, load, u, v, simulation.end)?;
        let mut summary = Summary::new(&simulation);
        (summary.q, summary.order, summary.implicit) = (None, None, None);
        let (file, rows, lacks_velocities, last) = Default::default();
        let started = Instant::now();
        Ok(Self { simulation, certifier, summary, file, rows, lacks_velocities, last, started })
    }

    /// The same, for [`read`](Self::read) to take the snapshots from a `.npy`, Matrix Market or
    /// CSV file. Each row is a time, every displacement, and perhaps every velocity.
    pub fn of_file(simulation: Simulation, file: &Path) -> Result<Self> {
        let rows = Some(snapshots::open(file, simulation.documented_len())?);
        Ok(Self { file: Some(file.to_owned()), rows, ..Self::new(simulation)? })
    }

    /// What the snapshots claim to solve.
    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// Takes all the snapshots of the file.
    pub fn read(&mut self, recorder: &mut dyn Recorder, observer: &mut dyn Observer) -> Result<()> {
        let Some(mut rows) = self.rows.take() else { return Ok(()) };
        while let Some(row) = rows.next_row()? {
            self.announce(row.time, observer)?;
            self.push(row.time, row.displacement, row.velocity, recorder)?;
        }
        self.summary.warnings.extend(rows.warnings());
        Ok(())
    }

    /// Tells an observer that the snapshot at `time` comes next. It is an error if it interrupts.
    pub fn announce(&self, time: f64, observer: &mut dyn Observer) -> Result<()> {
        if observer.is_interrupted() {
            return Err(Error::interrupted());
        }
        let bound = self.last.as_ref().and_then(|last| last.record().bound());
        observer.advanced(Progress { time, taken: self.summary.steps, steps: None, bound });
        Ok(())
    }

    /// Takes the next snapshot, in the documented order.
    pub fn push(
        &mut self,
        time: f64,
        displacement: &[f64],
        velocity: Option<&[f64]>,
        recorder: &mut dyn Recorder,
    ) -> Result<()> {
        let expected = self.simulation.documented_len();
        if let Some(wrong) =
            velocity.into_iter().chain([displacement]).find(|it| it.len() != expected)
        {
            return Err(Error::Usage(format!(
                "the snapshot at t = {time} has {} entries, but the problem has {expected} unknowns",
                wrong.len()
            )));
        }
        self.lacks_velocities |= velocity.is_none();
        let ordered = |vector| self.simulation.from_documented_order(vector);
        let certified = self.certifier.push(time, ordered(displacement), velocity.map(ordered));
        self.add(certified, recorder)
    }

    /// The summary, and the last displacement and velocity in the documented order.
    pub fn finish(&mut self, recorder: &mut dyn Recorder) -> Result<(Summary, [Vec<f64>; 2])> {
        let certified = self.certifier.finish();
        self.add(certified, recorder)?;
        let (mut summary, end) = (self.summary.clone(), self.simulation.end);
        summary.seconds.stepping = self.started.elapsed().as_secs_f64();
        summary.set_bound(&self.certifier.bound());
        if (summary.time - end).abs() > 1e-9 * end {
            let (last, end) = (rounded(summary.time), rounded(end));
            summary.warnings.push(format!(
                "the snapshots, and so the bound, end at t = {last}; the problem ends at {end}"
            ));
        }
        let notes = [
            (
                self.lacks_velocities,
                "the bound covers velocities that are derived from the displacements",
            ),
            (
                summary.condensed > 0,
                "motions without mass in the snapshots are not read, and not certified",
            ),
        ];
        summary.notes.extend(notes.iter().filter(|note| note.0).map(|note| note.1.to_owned()));
        if summary.bound.is_none() {
            summary.stop(
                Status::Overflow,
                "the snapshots are so large that their bound is not finite",
            );
        }
        let last = self.last.as_ref().expect("a certifier that finishes has certified a snapshot");
        let state =
            self.simulation.documented_state([last.displacement(), last.velocity()], summary.time);
        Ok((summary, state))
    }

    fn add(
        &mut self,
        certified: wp_apost::Result<Vec<CertifiedSnapshot>>,
        recorder: &mut dyn Recorder,
    ) -> Result<()> {
        let snapshots = certified.map_err(|error| match (&self.file, error) {
            (Some(file), error @ wp_apost::Error::Invalid { .. }) => {
                Error::input(file, None, error.to_string())
            }
            (_, other) => other.into(),
        })?;
        for snapshot in snapshots {
            let (to, residual) = (snapshot.record().time(), snapshot.record().residual());
            recorder.add_step(snapshot.record())?;
            let vectors = [snapshot.displacement(), snapshot.velocity(), snapshot.acceleration()];
            let sensors = self.simulation.receivers.iter();
            let readings = sensors.map(|it| it.read(vectors[it.quantity.order()], to));
            let row = [Ok(to)].into_iter().chain(readings).collect::<Result<Vec<_>>>()?;
            recorder.add_readings(&row)?;
            for (receiver, reading) in self.summary.receivers.iter_mut().zip(&row[1..]) {
                if receiver.peak.is_none_or(|peak| reading.abs() > peak.value) {
                    receiver.peak =
                        Some(Peak { value: reading.abs(), time: to, ..Peak::default() });
                }
            }

            let (summary, before) = (&mut self.summary, self.last.replace(snapshot));
            let from = before.as_ref().map_or(0.0, |before| before.record().time());
            summary.steps += usize::from(before.is_some());
            summary.step = Some((to - from).max(summary.step.unwrap_or(0.0)));
            if summary.worst_interval.is_none_or(|worst| residual > worst.residual) {
                summary.worst_interval = Some(WorstInterval { from, to, residual });
            }
        }
        Ok(())
    }
}
