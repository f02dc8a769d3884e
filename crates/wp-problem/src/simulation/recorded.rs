//! Signals that come from a file.

use std::sync::Arc;

use wp_time::Signal;

use super::context::Context;
use super::waveform::{Form, Waveform};
use crate::Result;
use crate::input::record::{self, Keys, Quantity, Record};
use crate::key::Key;
use crate::schema::{At, Label, Motion, SignalTable};
use crate::text::rounded;

fn reading_keys(table: &SignalTable) -> Keys {
    let label = |label: &At<Label>| match &**label {
        Label::Name(name) => record::Label::Name(name.clone()),
        Label::Number(number) => record::Label::Number(usize::try_from(*number).unwrap_or(0)),
    };
    Keys {
        column: table.column.as_ref().map(label),
        time_column: table.time_column.as_ref().map(label),
        interval: table.interval.as_ref().map(|interval| interval.0),
        channel: table.channel.as_ref().map(label),
        quantity: table.quantity.as_deref().map(|motion| match motion {
            Motion::Acceleration => Quantity::Acceleration,
            Motion::Velocity => Quantity::Velocity,
            Motion::Displacement => Quantity::Displacement,
        }),
        skip: table.skip.as_ref().map(|skip| skip.0),
        wrapped: table.wrapped.as_deref().copied(),
    }
}

/// Refuses a `scale` that repeats the header's factor, and warns if one seems to be missing.
fn check_scale(
    record: &Record,
    scale: Option<f64>,
    key: Key,
    context: &mut Context<'_>,
) -> Result<()> {
    /// From gal to gal, m/s², mm/s² and g.
    const CONVERSIONS: [f64; 4] = [1.0, 0.01, 10.0, 1.0 / 980.665];
    let unit = record.unit.as_deref().unwrap_or("").to_lowercase();
    let converts =
        |ratio: f64| CONVERSIONS.iter().any(|one| (ratio.abs() / one - 1.0).abs() < 5e-3);
    match (scale, record.factor, unit.as_str()) {
        (Some(scale), Some(factor), _) if converts(scale / factor) && !converts(scale) => {
            let cause = format!(
                "`scale` repeats the header's factor of {factor:e}, which already turns the \
                 counts into {unit}: leave it out, or set scale = 0.01 for m/s²"
            );
            return Err(context.error(key, cause));
        }
        (None, _, "g") => context
            .warn(key, "the record is in g, and is used as it is; for m/s² set scale = 9.80665"),
        (None, _, "g/10") => context.warn(
            key,
            "the record is in tenths of g, and is used as it is; for m/s² set scale = 0.980665",
        ),
        (None, _, "counts") => context.warn(
            key,
            "the record is in counts, and is used as it is; `scale` gives the size of one",
        ),
        _ => {}
    }
    Ok(())
}

impl Waveform {
    pub(super) fn recorded(
        table: &SignalTable,
        scale: f64,
        key: Key,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        if let Some(function) = Self::function(table, scale, key, context)? {
            return Ok(function);
        }
        let (mut record, file) = match (&table.file, &table.samples) {
            (Some(file), _) => {
                let keys = reading_keys(table);
                let parse = |bytes: &[u8], name: &_| record::parse(bytes, name, &keys);
                match context.in_memory(key, file, parse)? {
                    Some(record) => (record, file.as_str()),
                    None => (record::read(&context.input(file)?, &keys)?, file.as_str()),
                }
            }
            (None, samples) => {
                context.forbid(&table.reading_keys(), "belongs to a `file`")?;
                let [times, values] = samples.as_deref().cloned().unwrap_or_default();
                (Record { times, values, ..Record::default() }, "of samples")
            }
        };
        if let Some(misread) = record.misread {
            context.note_misread(key, format!("in {file}, {misread}"));
        }
        context.warnings.append(&mut record.warnings);
        let delay = table.delay.map_or(0.0, |delay| delay.0);
        record.times.iter_mut().for_each(|time| *time += delay);
        let signal = Signal::table(record.times.clone(), record.values.clone())
            .map_err(|cause| context.error(key, cause))?;

        let (first, last) = (record.times[0], record.times[record.times.len() - 1]);
        let unit = record.unit.as_ref().map(|unit| format!(" in {unit}")).unwrap_or_default();
        let ending = if last < context.end * (1.0 - 1e-9) {
            format!(", and zero after the last, as the run lasts to {}", rounded(context.end))
        } else {
            String::new()
        };
        let (count, first, last) = (record.times.len(), rounded(first), rounded(last));
        let remarks: String = record.remarks.iter().map(|remark| format!("; {remark}")).collect();
        context.note(
            key,
            format!("{count} samples{unit} from t = {first} to {last}, times {scale}; linear between samples{ending}{remarks}"),
        );
        check_scale(&record, table.scale.map(|scale| scale.0), key, context)?;
        let form = Form::Table { file: file.to_string(), scale, record: Arc::new(record) };
        Ok(Self { signal: signal.scaled(scale), form, key })
    }
}
