//! Signals as the file gives them: formulas in t, Ricker wavelets and records.

use std::f64::consts::PI;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use wp_time::Signal;

use super::context::Context;
use super::function::difference_quotient;
use crate::Result;
use crate::expression::{Expression, Variable};
use crate::input::record::Record;
use crate::key::Key;
use crate::schema::Revision;
use crate::schema::{self, At};
use crate::text::rounded;

/// By default a wavelet peaks after this many periods, and so starts at 10⁻⁸ of its peak.
const RICKER_DELAY: f64 = 1.5;
/// A peak that is narrower than this share of the run gets marks around it.
const NARROW: f64 = 1e-3;
/// Where a formula in t alone is evaluated.
const ANYWHERE: [f64; 3] = [0.0; 3];

/// A signal that also knows its derivatives and where it came from.
#[derive(Clone)]
pub(super) struct Waveform {
    pub signal: Signal,
    pub form: Form,
    pub key: Key,
}

#[derive(Clone, PartialEq)]
pub(super) enum Form {
    Formula(Expression),
    Ricker { frequency: f64, formula: Expression },
    Table { file: String, scale: f64, record: Arc<Record> },
    Function { name: String, scale: f64, delay: f64, end: f64 },
}

impl Form {
    /// The same for equal forms, and seldom for others.
    pub(super) fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        match self {
            Self::Formula(formula) | Self::Ricker { formula, .. } => formula.hash(&mut hasher),
            Self::Table { file, scale, record } => {
                let numbers = record.times.iter().take(1).chain(&record.values).chain([scale]);
                numbers.for_each(|number| (number + 0.0).to_bits().hash(&mut hasher));
                file.hash(&mut hasher);
            }
            Self::Function { name, .. } => name.hash(&mut hasher),
        }
        hasher.finish()
    }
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
            schema::Signal::Formula(formula) => return Self::formula(formula, spec.key, context),
            schema::Signal::Table(table) => table,
        };
        let scale = table.scale.map_or(1.0, |scale| scale.0);
        match (&table.ricker, table.file.is_some() || table.samples.is_some()) {
            (Some(frequency), false) => {
                context.forbid(
                    &table.reading_keys(),
                    "belongs to a `file`, not to a Ricker wavelet",
                )?;
                let frequency = frequency.0;
                let delay = table.delay.map_or(RICKER_DELAY / frequency, |delay| delay.0);
                let a = format!("({:e}*(t - {delay:e}))^2", PI * frequency);
                let formula = Expression::parse(&format!("{scale:e}*(1 - 2*{a})*exp(-{a})"))
                    .map_err(|_| context.error(spec, "the frequency is out of range"))?;
                let mut signal = Signal::ricker(frequency, delay).scaled(scale);
                if context.revision == Revision::First {
                    let marks = signal.breakpoints_between(0.0, context.end).to_vec();
                    signal =
                        Signal::function(move |time| signal.value(time)).with_breakpoints(marks);
                }
                Ok(Self { signal, form: Form::Ricker { frequency, formula }, key: spec.key })
            }
            (None, true) => Self::recorded(table, scale, spec.key, context),
            _ => Err(context.error(spec, "give one of `ricker` and `file`")),
        }
    }

    pub(super) fn formula(
        formula: &Expression,
        key: Key,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        let mut waveform = Self::scanned(formula, key, context)?;
        if context.revision > Revision::First {
            let slope = formula.derivative(Variable::T);
            let marks = [formula, &slope].map(|formula| peak_marks(formula, context.end)).concat();
            waveform.signal = waveform.signal.with_breakpoints(marks);
        }
        note_if_unbounded(formula, ANYWHERE, key, context);
        Ok(waveform)
    }

    /// With only the breakpoints that a scan finds.
    pub(super) fn scanned(formula: &Expression, key: Key, context: &Context<'_>) -> Result<Self> {
        let breakpoints = (formula.breakpoints(context.end)).ok_or_else(|| {
            context.error(key, "switches more than a million times during the run")
        })?;
        let signal = signal_of(formula, key, "", context).with_breakpoints(breakpoints);
        Ok(Self { signal, form: Form::Formula(formula.clone()), key })
    }

    /// Whether its slope is zero throughout the run. A formula may still jump.
    pub(super) fn is_flat(&self, end: f64) -> bool {
        if let Form::Formula(formula) | Form::Ricker { formula, .. } = &self.form {
            return formula.derivative(Variable::T).peak(ANYWHERE, end).ceiling == 0.0;
        }
        if let Form::Function { .. } = self.form {
            return false;
        }
        let (signal, first) = (&self.signal, self.signal.value(0.0));
        let is_level =
            |&time: &f64| (signal.value(time) - first).abs() <= f64::EPSILON * first.abs();
        signal.breakpoints_between(0.0, end).iter().chain(&[end]).all(is_level)
    }

    /// The exact first or second derivative. A table is refused, with what needs the derivative.
    pub(super) fn derivative(
        &self,
        order: usize,
        purpose: &str,
        context: &Context<'_>,
    ) -> Result<Signal> {
        let refuse = |subject: &str| {
            let nth = ["first", "second"][order - 1];
            context.error(self.key, format!("{subject} has no {nth} derivative, which {purpose}"))
        };
        let formula = match &self.form {
            _ if order == 0 => return Ok(self.signal.clone()),
            Form::Formula(formula) | Form::Ricker { formula, .. } => formula,
            Form::Table { file, .. } => return Err(refuse(&format!("the table {file}"))),
            Form::Function { .. } => return Err(refuse("a function")),
        };
        let derivative =
            (0..order).fold(formula.clone(), |formula, _| formula.derivative(Variable::T));
        let breakpoints = self.signal.breakpoints_between(0.0, context.end).to_vec();
        Ok(signal_of(&derivative, self.key, "its derivative ", context)
            .with_breakpoints(breakpoints))
    }

    /// The slope from the right, which a table has too.
    pub(super) fn slope(&self) -> Signal {
        match self.form.clone() {
            Form::Formula(formula) | Form::Ricker { formula, .. } => {
                let slope = formula.derivative(Variable::T);
                let enclosed = slope.clone();
                Signal::enclosed(
                    move |time| slope.value_at_time(time),
                    move |from, to| enclosed.enclose([ANYWHERE; 2], from, to),
                )
            }
            Form::Function { end, .. } => difference_quotient(self.signal.clone(), end),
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
    key: Key,
    subject: &'static str,
    context: &Context<'_>,
) -> Signal {
    if let Some(value) = formula.as_number() {
        return Signal::constant(value);
    }
    let (evaluated, blame, end) = (formula.clone(), context.blame(key), context.end);
    let value = move |time| {
        let value = evaluated.value_at_time(time);
        if !value.is_finite() && (0.0..=end).contains(&time) {
            return Err(blame(format!("{subject}is {value} at t = {time}")));
        }
        Ok(value)
    };
    // The steps in a checkpoint of the first revision were only sampled.
    if context.revision == Revision::First || formula.unbounded_at(ANYWHERE, end).is_some() {
        return Signal::fallible(value);
    }
    let formula = formula.clone();
    Signal::fallible_enclosed(value, move |from, to| formula.enclose([ANYWHERE; 2], from, to))
}

/// Says why a load will carry the caveat of being sampled.
pub(super) fn note_if_unbounded(
    formula: &Expression,
    point: [f64; 3],
    key: Key,
    context: &mut Context<'_>,
) {
    if let Some(time) = formula.unbounded_at(point, context.end) {
        let text = format!(
            "its load cannot be bounded near t = {}, as at a pole or where 0 is divided by 0, so \
             the bound can only sample it",
            rounded(time)
        );
        context.note(key, text);
    }
}

/// Times around a narrow peak, by which the surveys see it.
fn peak_marks(formula: &Expression, end: f64) -> Vec<f64> {
    let peak = formula.peak(ANYWHERE, end);
    if peak.width > NARROW * end || peak.ceiling.is_infinite() {
        return Vec::new();
    }
    let offsets = (-4..=3).flat_map(|power| [-1.0, 1.0].map(|side| side * 2.0_f64.powi(power)));
    offsets.chain([0.0]).map(|offset| peak.time + offset * peak.width).collect()
}
