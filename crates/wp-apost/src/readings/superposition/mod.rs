//! A second solution, by modal superposition, whose own error is bounded. A reading is then off by
//! at most its distance from this solution's, plus that bound. It asks nothing of the scheme.
//!
//! `build` gives each load term and initial motion its `ritz` modes, measures their `residual`s,
//! and bounds the `truncation`. The `oscillators` give the values, and `search` the peaks.

mod build;
mod oscillators;
mod residual;
mod ritz;
mod search;
mod truncation;

pub use build::ModalBars;
use oscillators::{ByOrder, Drive, Oscillators};
use wp_time::vector::dot;

#[derive(Debug)]
pub(super) struct Superposition {
    drives: Vec<Oscillators>,
    /// How many the drives have together.
    modes: usize,
    readings: Vec<Reading>,
    /// For each reading, an interval that holds the exact peak of the whole run.
    pub peaks: Vec<[f64; 2]>,
    now: Option<Moment>,
}

/// What one gauge reads of it.
#[derive(Clone, Debug, Default)]
struct Reading {
    /// Of the derivative in time.
    order: usize,
    on_modes: Vec<f64>,
    /// An acceleration also has each drive's signal.
    on_signals: Vec<f64>,
    /// At least its distance from the exact reading, at all times.
    error: f64,
}

/// The values at the time that was asked for last.
#[derive(Debug)]
struct Moment {
    time: f64,
    modes: ByOrder,
    /// Each drive's signal, and how far that may be off.
    signals: Vec<[f64; 2]>,
}

impl Reading {
    fn of(&self, values: &ByOrder) -> f64 {
        dot(&self.on_modes, &values[self.order])
    }

    /// The most that it can be for modes of these `sizes`.
    fn size_of(&self, sizes: &ByOrder) -> f64 {
        self.on_modes.iter().zip(&sizes[self.order]).map(|(weight, size)| weight.abs() * size).sum()
    }
}

impl Superposition {
    /// At least how far `value` is from the exact reading of `gauge` at `time`, or else NaN. Both
    /// are without the part that is known.
    pub fn error_bar(&mut self, gauge: usize, time: f64, value: f64) -> f64 {
        let now = self.now.take().filter(|now| now.time == time).unwrap_or_else(|| self.at(time));
        let (reading, now) = (&self.readings[gauge], self.now.insert(now));
        let (mut own, mut error) = (reading.of(&now.modes), reading.error);
        for (weight, [signal, doubt]) in reading.on_signals.iter().zip(&now.signals) {
            (own, error) = (own + weight * signal, error + weight.abs() * doubt);
        }
        (value - own).abs() + error + 4.0 * f64::EPSILON * value.abs()
    }

    fn at(&mut self, time: f64) -> Moment {
        self.drives.iter_mut().for_each(|drive| drive.enter(time));
        let is_heard = self.readings.iter().any(|reading| !reading.on_signals.is_empty());
        let signals = self.drives.iter().map(|oscillators| match &oscillators.drive {
            Drive::Load(course) if is_heard => {
                // Within rounding of a jump, the computed value may be that of the other side.
                let enclosure = course.signal.enclosure(time, time);
                [course.signal.value(time), enclosure.map_or(0.0, |it| it.sampling_error(0.0))]
            }
            _ => [0.0; 2],
        });
        let modes = self.by_order(|drive, values| drive.add_values(time, values));
        Moment { time, modes, signals: signals.collect() }
    }

    fn by_order(&self, add: impl Fn(&Oscillators, &mut ByOrder)) -> ByOrder {
        let mut sums = std::array::from_fn(|_| vec![0.0; self.modes]);
        self.drives.iter().for_each(|drive| add(drive, &mut sums));
        sums
    }
}
