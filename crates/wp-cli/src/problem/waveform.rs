//! Signals as the file gives them: formulas in t, Ricker wavelets and records.

use std::f64::consts::PI;
use std::sync::Arc;

use wp_time::Signal;

use super::context::Context;
use super::document::Span;
use super::expression::{Expression, Variable};
use super::recorded;
use super::schema::{self, At};
use crate::Result;
use crate::input::record::Record;

/// By default a wavelet peaks after this many periods, and so starts at 10⁻⁸ of its peak.
const RICKER_DELAY: f64 = 1.5;

/// A signal that also knows its derivatives and where it came from.
#[derive(Clone)]
pub(super) struct Waveform {
    pub signal: Signal,
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, PartialEq)]
pub(super) enum Form {
    Formula(Expression),
    Ricker { frequency: f64, formula: Expression },
    Table { file: String, scale: f64, record: Arc<Record> },
}

impl Waveform {
    pub(super) fn read(spec: &At<schema::Signal>, context: &mut Context<'_>) -> Result<Self> {
        let table = match &**spec {
            schema::Signal::Formula(formula) if formula.uses_space() => {
                return Err(context.error(
                    spec,
                    "a signal depends on t alone; `value` may depend on x, y, z and t",
                ));
            }
            schema::Signal::Formula(formula) => return Self::formula(formula, spec.span, context),
            schema::Signal::Table(table) => table,
        };
        let scale = table.scale.map_or(1.0, |scale| scale.0);
        match (&table.ricker, &table.file) {
            (Some(frequency), None) => {
                context.forbid(
                    &recorded::keys(table),
                    "belongs to a `file`, not to a Ricker wavelet",
                )?;
                let frequency = frequency.0;
                let delay = table.delay.map_or(RICKER_DELAY / frequency, |delay| delay.0);
                let a = format!("({:e}*(t - {delay:e}))^2", PI * frequency);
                let formula = Expression::parse(&format!("{scale:e}*(1 - 2*{a})*exp(-{a})"))
                    .map_err(|_| context.error(spec, "the frequency is out of range"))?;
                let signal = Signal::ricker(frequency, delay).scaled(scale);
                Ok(Self { signal, form: Form::Ricker { frequency, formula }, span: spec.span })
            }
            (None, Some(file)) => Self::recorded(table, file, scale, spec.span, context),
            _ => Err(context.error(spec, "give one of `ricker` and `file`")),
        }
    }

    pub(super) fn formula(formula: &Expression, span: Span, context: &Context<'_>) -> Result<Self> {
        let breakpoints = (formula.breakpoints(context.end)).ok_or_else(|| {
            context.error(span, "switches more than a million times during the run")
        })?;
        let signal = signal_of(formula, span, "", context).with_breakpoints(breakpoints);
        Ok(Self { signal, form: Form::Formula(formula.clone()), span })
    }

    /// The exact first or second derivative. A table is refused, with what needs the derivative.
    pub(super) fn derivative(
        &self,
        order: usize,
        purpose: &str,
        context: &Context<'_>,
    ) -> Result<Signal> {
        let formula = match &self.form {
            _ if order == 0 => return Ok(self.signal.clone()),
            Form::Formula(formula) | Form::Ricker { formula, .. } => formula,
            Form::Table { file, .. } => {
                let nth = ["first", "second"][order - 1];
                let cause = format!("the table {file} has no {nth} derivative, which {purpose}");
                return Err(context.error(self.span, cause));
            }
        };
        let derivative =
            (0..order).fold(formula.clone(), |formula, _| formula.derivative(Variable::T));
        let breakpoints = self.signal.breakpoints_between(0.0, context.end).to_vec();
        Ok(signal_of(&derivative, self.span, "its derivative ", context)
            .with_breakpoints(breakpoints))
    }

    /// The slope from the right, which a table has too.
    pub(super) fn slope(&self) -> Signal {
        match self.form.clone() {
            Form::Formula(formula) | Form::Ricker { formula, .. } => {
                let slope = formula.derivative(Variable::T);
                Signal::function(move |time| slope.value_at_time(time))
            }
            Form::Table { scale, record, .. } => Signal::function(move |time| {
                let Record { times, values, .. } = &*record;
                match times.partition_point(|&sample| sample <= time) {
                    next if next == 0 || next == times.len() => 0.0,
                    next => {
                        scale * (values[next] - values[next - 1]) / (times[next] - times[next - 1])
                    }
                }
            }),
        }
    }
}

fn signal_of(
    formula: &Expression,
    span: Span,
    subject: &'static str,
    context: &Context<'_>,
) -> Signal {
    if let Some(value) = formula.as_number() {
        return Signal::constant(value);
    }
    let (formula, fault, end) = (formula.clone(), context.fault.clone(), context.end);
    Signal::function(move |time| {
        let value = formula.value_at_time(time);
        if !value.is_finite() && (0.0..=end).contains(&time) {
            fault.report(span, || format!("{subject}is {value} at t = {time}"));
        }
        value
    })
}
