//! Signals that are a program's own function.

use std::sync::Arc;

use wp_time::Signal;

use super::context::Context;
use super::waveform::{Form, Waveform};
use crate::key::Key;
use crate::schema::SignalTable;
use crate::{Data, Result};

/// The half-width of a difference quotient, as a share of the run.
const QUOTIENT_WIDTH: f64 = 1e-7;

impl Waveform {
    /// `None` unless the table's file stands for a function.
    pub(super) fn function(
        table: &SignalTable,
        scale: f64,
        key: Key,
        context: &mut Context<'_>,
    ) -> Result<Option<Self>> {
        let Some(name) = table.file.as_deref() else { return Ok(None) };
        let Some(Data::Function(function)) = context.keys.data(name) else { return Ok(None) };
        context.forbid(&table.reading_keys(), "belongs to a record, not to a function")?;
        let (function, blame, end) = (Arc::clone(function), context.blame(key), context.end);
        let delay = table.delay.map_or(0.0, |delay| delay.0);
        let signal = Signal::fallible(move |time| match function(time - delay) {
            Ok(value) if value.is_finite() || !(0.0..=end).contains(&time) => Ok(value),
            Ok(value) => Err(blame(format!("is {value} at t = {time}"))),
            Err(cause) => Err(wp_time::Error::Load(cause)),
        });
        context.note(
            key,
            "the bound can only sample a function; where a result needs its slope, that is a \
             difference quotient",
        );
        let form = Form::Function { name: name.clone(), scale, delay, end };
        Ok(Some(Self { signal: signal.scaled(scale), form, key }))
    }
}

/// The slope of `signal`, from its values between 0 and `end` alone.
pub(super) fn difference_quotient(signal: Signal, end: f64) -> Signal {
    Signal::fallible(move |time| {
        let (time, width) = (time.clamp(0.0, end), QUOTIENT_WIDTH * end);
        let (before, after) = ((time - width).max(0.0), (time + width).min(end));
        Ok((signal.try_value(after)? - signal.try_value(before)?) / (after - before))
    })
}
