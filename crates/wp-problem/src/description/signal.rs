//! How a source or a boundary value goes in time.

use std::path::Path;
use std::sync::Arc;

use super::values::{Label, constant, convert, file_name, parsed};
use crate::schema::{self, At, Count, Motion, Number, Positive, SignalTable, set};

/// A function of time. A number, an expression in t, a [`Ricker`] and a [`Recording`] convert.
#[derive(Clone, Debug)]
pub struct Signal(pub(super) At<schema::Signal>);

impl Signal {
    /// The [`Ricker`] wavelet with this peak frequency, which peaks at the time `delay`.
    pub fn ricker(frequency: f64, delay: f64) -> Self {
        Ricker::new(frequency).delay(delay).into()
    }
}

fn table(table: SignalTable) -> At<schema::Signal> {
    schema::Signal::Table(Box::new(table)).into()
}

convert!(Signal:
    f64 => |value| constant(value).map(schema::Signal::Formula),
    &str => |text| parsed(text).map(schema::Signal::Formula),
    Ricker => |wavelet| table(wavelet.0),
    Recording => |recording| table(recording.0),
);

/// The wavelet (1 − 2a) exp(−a), with a = (π f (t − delay))².
#[derive(Clone, Debug)]
#[must_use]
pub struct Ricker(SignalTable);

impl Ricker {
    /// With the peak frequency f, and a delay of 1.5/f.
    pub fn new(frequency: f64) -> Self {
        Self(SignalTable { ricker: set(Positive(frequency)), ..Default::default() })
    }

    /// The time of the peak.
    pub fn delay(self, delay: f64) -> Self {
        Self(SignalTable { delay: Some(Number(delay)), ..self.0 })
    }

    /// Multiplies the values.
    pub fn scaled(self, factor: f64) -> Self {
        Self(SignalTable { scale: Some(Number(factor)), ..self.0 })
    }
}

/// Samples of a signal. It is linear between them, and zero before the first and after the last.
#[derive(Clone, Debug)]
#[must_use]
pub struct Recording(SignalTable);

impl Recording {
    /// A value for each of the increasing `times`.
    pub fn new(times: Vec<f64>, values: Vec<f64>) -> Self {
        Self(SignalTable { samples: Some(Arc::new([times, values])), ..Default::default() })
    }

    /// A table, an array or a strong-motion file. The methods from
    /// [`column`](Self::column) on say how to read one that is ambiguous.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(SignalTable { file: Some(file_name(path.as_ref())), ..Default::default() })
    }

    /// Adds to the times.
    pub fn delay(self, delay: f64) -> Self {
        Self(SignalTable { delay: Some(Number(delay)), ..self.0 })
    }

    /// Multiplies the values. Units are never converted otherwise.
    pub fn scaled(self, factor: f64) -> Self {
        Self(SignalTable { scale: Some(Number(factor)), ..self.0 })
    }

    /// The column of the values.
    pub fn column(self, column: impl Into<Label>) -> Self {
        Self(SignalTable { column: set(column.into().0), ..self.0 })
    }

    /// The column of the times.
    pub fn time_column(self, column: impl Into<Label>) -> Self {
        Self(SignalTable { time_column: set(column.into().0), ..self.0 })
    }

    /// The time between samples, in place of a column of times.
    pub fn interval(self, interval: f64) -> Self {
        Self(SignalTable { interval: set(Positive(interval)), ..self.0 })
    }

    /// One of several channels.
    pub fn channel(self, channel: impl Into<Label>) -> Self {
        Self(SignalTable { channel: set(channel.into().0), ..self.0 })
    }

    /// One of a channel's quantities.
    pub fn quantity(self, motion: Motion) -> Self {
        Self(SignalTable { quantity: set(motion), ..self.0 })
    }

    /// How many lines come before the samples.
    pub fn skip(self, lines: usize) -> Self {
        Self(SignalTable { skip: set(Count(lines)), ..self.0 })
    }

    /// Whether the samples run along each line, and then on to the next.
    pub fn wrapped(self, wrapped: bool) -> Self {
        Self(SignalTable { wrapped: set(wrapped), ..self.0 })
    }
}
