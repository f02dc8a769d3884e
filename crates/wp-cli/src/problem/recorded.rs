//! Signals that come from a file.

use std::sync::Arc;

use wp_time::Signal;

use super::context::{Context, given, rounded};
use super::document::Span;
use super::schema::{At, Label, SignalTable};
use super::waveform::{Form, Waveform};
use crate::Result;
use crate::input::record::{self, Column};

/// The places of the keys that only a record can have.
pub(super) fn keys(table: &SignalTable) -> Vec<Option<Span>> {
    vec![given(&table.column), given(&table.time_column), given(&table.interval)]
}

impl Waveform {
    pub(super) fn recorded(
        table: &SignalTable,
        file: &At<String>,
        scale: f64,
        span: Span,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        let column = |label: &At<Label>| match &**label {
            Label::Name(name) => Column::Name(name.clone()),
            Label::Number(number) => Column::Number(usize::try_from(*number).unwrap_or(0)),
        };
        let mut record = record::read(
            &context.input(file)?,
            table.column.as_ref().map(column).as_ref(),
            table.time_column.as_ref().map(column).as_ref(),
            table.interval.as_ref().map(|interval| interval.0),
        )?;
        context.warnings.append(&mut record.warnings);
        let delay = table.delay.map_or(0.0, |delay| delay.0);
        record.times.iter_mut().for_each(|time| *time += delay);
        let signal = Signal::table(record.times.clone(), record.values.clone())
            .map_err(|cause| context.error(span, cause))?;

        let (first, last) = (record.times[0], record.times[record.times.len() - 1]);
        let unit = record.unit.as_ref().map(|unit| format!(" in {unit}")).unwrap_or_default();
        let ending = if last < context.end * (1.0 - 1e-9) {
            format!(", and zero after the last, as the run lasts to {}", rounded(context.end))
        } else {
            String::new()
        };
        let (count, first, last) = (record.times.len(), rounded(first), rounded(last));
        context.note(
            span,
            format!("{count} samples{unit} from t = {first} to {last}, times {scale}; linear between samples{ending}"),
        );
        if table.scale.is_none()
            && record.unit.as_ref().is_some_and(|unit| unit.eq_ignore_ascii_case("g"))
        {
            context.warn(
                span,
                "the record is in g, and is used as it is; for m/s² set scale = 9.80665",
            );
        }
        let form = Form::Table { file: file.to_string(), scale, record: Arc::new(record) };
        Ok(Self { signal: signal.scaled(scale), form, span })
    }
}
