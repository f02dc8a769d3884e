//! The rows of a run on several ranks. Each reads its own sensors, and the first gets the rows of a
//! whole stride at once, so that a step neither waits nor fails for them.

use wp_apost::Record;

use super::Recorder;
use crate::ranks::Team;
use crate::{CellMap, Error, Result};

/// This rank's shares of some sensors' readings, row after row.
#[derive(Default)]
pub(crate) struct Shares {
    /// Which sensors, in the order of a row.
    pub sensors: Vec<usize>,
    values: Vec<f64>,
    fault: Option<Error>,
}

impl Shares {
    pub fn of(sensors: Vec<usize>) -> Self {
        Self { sensors, ..Self::default() }
    }

    /// Adds a row. `read` gets each place in it, and its sensor.
    pub fn add(&mut self, mut read: impl FnMut(usize, usize) -> wp_apost::Result<f64>) {
        for (place, &sensor) in self.sensors.iter().enumerate() {
            let value =
                read(place, sensor).map_err(|fault| _ = self.fault.get_or_insert(fault.into()));
            self.values.push(value.unwrap_or(f64::NAN));
        }
    }

    /// Takes the `rows` so far. The first rank gets them whole, with `count` sensors each.
    pub fn collect(&mut self, team: &Team, rows: usize, count: usize) -> Result<Vec<f64>> {
        self.fault.take().map_or(Ok(()), Err)?;
        self.values.extend(self.sensors.iter().chain([&self.sensors.len()]).map(|&it| it as f64));
        let mut whole = vec![0.0; if team.is_first() { rows * count } else { 0 }];
        for parcel in team.gather(&std::mem::take(&mut self.values)) {
            let Some((&own, rest)) = parcel.split_last().filter(|it| *it.0 > 0.0) else { continue };
            let (values, sensors) = rest.split_at(rows * own as usize);
            for (row, values) in whole.chunks_mut(count).zip(values.chunks(sensors.len())) {
                sensors
                    .iter()
                    .zip(values)
                    .for_each(|(&sensor, value)| row[sensor as usize] += value);
            }
        }
        Ok(whole)
    }
}

/// Keeps the records and the rows' times from a recorder, until the stride is over.
pub(super) struct Waiting<'a> {
    recorder: &'a mut dyn Recorder,
    steps: Vec<Record>,
    times: Vec<f64>,
}

impl<'a> Waiting<'a> {
    pub fn new(recorder: &'a mut dyn Recorder) -> Self {
        Self { recorder, steps: Vec::new(), times: Vec::new() }
    }

    pub fn rows(&self) -> usize {
        self.times.len()
    }

    /// Only the first rank has `readings`, of `count` sensors a row. The others' rows just count.
    pub fn pass_on(self, readings: &[f64], count: usize) -> Result<()> {
        self.steps.iter().try_for_each(|record| self.recorder.add_step(record))?;
        // A run that one process began goes on without its error bars.
        let mut row =
            vec![f64::INFINITY; 1 + count * (1 + usize::from(self.recorder.has_error_bars()))];
        for (index, time) in self.times.into_iter().enumerate() {
            row[0] = time;
            if let Some(own) = readings.get(index * count..(index + 1) * count) {
                row[1..=count].copy_from_slice(own);
            }
            self.recorder.add_readings(&row)?;
        }
        Ok(())
    }
}

impl Recorder for Waiting<'_> {
    fn add_step(&mut self, record: &Record) -> Result<()> {
        self.steps.push(*record);
        Ok(())
    }

    fn add_readings(&mut self, row: &[f64]) -> Result<()> {
        self.times.push(row[0]);
        Ok(())
    }

    fn readings(&self) -> usize {
        self.recorder.readings() + self.times.len()
    }

    fn snapshots(&self) -> Option<usize> {
        self.recorder.snapshots()
    }

    fn set_maps(&mut self, maps: Vec<CellMap>) {
        self.recorder.set_maps(maps);
    }

    fn add_snapshot(
        &mut self,
        time: f64,
        displacement: Vec<f64>,
        velocity: Vec<f64>,
    ) -> Result<()> {
        self.recorder.add_snapshot(time, displacement, velocity)
    }
}
