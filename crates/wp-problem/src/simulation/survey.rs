//! Measures a signal over the run, to catch wrong units and wavelets that are cut off.

use std::f64::consts::TAU;

use serde::Serialize;
use wp_time::Signal;

use super::context::Context;
use super::waveform::{Form, Waveform};
use crate::Result;
use crate::text::rounded;

const INTERVALS: f64 = 2048.0;
/// Below this share of its peak a signal counts as silent.
const SILENT: f64 = 1e-3;
/// In multiples of its peak frequency, where a Ricker wavelet's spectrum has fallen to 3 %.
const RICKER_BANDWIDTH: f64 = 2.5;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the keys of `wp check --json`")]
pub struct SignalSurvey {
    pub key: String,
    /// The sampled value of largest magnitude, with its sign.
    pub peak: f64,
    pub peak_time: f64,
    /// The first and the last time at which it is not silent.
    pub active: [f64; 2],
    /// What the mesh must resolve, in cycles per unit time: the end of a Ricker wavelet's band,
    /// and otherwise the root mean square frequency.
    pub frequency: f64,
    /// ∫g and ∫|g| over the run.
    #[serde(skip)]
    pub(crate) integrals: [f64; 2],
}

/// Times and weights of a quadrature over the run, and every breakpoint with a weight of zero.
fn sample_times(signal: &Signal, end: f64) -> impl Iterator<Item = (f64, f64)> {
    let breakpoints = signal.breakpoints_between(0.0, end);
    let starts = [0.0].into_iter().chain(breakpoints.iter().copied());
    let ends = breakpoints.iter().copied().chain([end]);
    let pieces = starts.zip(ends).flat_map(move |(from, to)| {
        let count = (INTERVALS * (to - from) / end).ceil();
        let width = (to - from) / count;
        (0..count as usize).map(move |piece| (from + piece as f64 * width, width))
    });
    let gauss = 0.5 / 3f64.sqrt();
    let rule = [(0.0, 0.0), (0.5 - gauss, 0.5), (0.5 + gauss, 0.5)];
    let points = pieces.flat_map(move |(start, width)| {
        rule.map(|(at, weight)| (start + at * width, weight * width))
    });
    points.chain([(end, 0.0)])
}

/// ∫g over the run.
pub(super) fn integral(signal: &Signal, end: f64) -> f64 {
    sample_times(signal, end).map(|(time, weight)| weight * signal.value(time)).sum()
}

impl SignalSurvey {
    /// Measures a waveform, and warns of one that is silent or cut off.
    pub(super) fn of(waveform: &Waveform, context: &mut Context<'_>) -> Result<Self> {
        let survey = Self::measure(waveform, context)?;
        survey.warn(waveform, context);
        Ok(survey)
    }

    /// Refuses a waveform that is not finite.
    pub(super) fn measure(waveform: &Waveform, context: &Context<'_>) -> Result<Self> {
        let (signal, slope, end) = (&waveform.signal, waveform.slope(), context.end);
        let (mut peak, mut peak_time) = (0.0_f64, 0.0);
        for (time, _) in sample_times(signal, end) {
            let value = signal.try_value(time)?;
            if !value.is_finite() {
                return Err(context.error(waveform.key, format!("is {value} at t = {time}")));
            }
            if value.abs() > peak.abs() {
                (peak, peak_time) = (value, time);
            }
        }
        let mut active = None;
        let [mut sum, mut magnitude, mut power, mut slope_power] = [0.0; 4];
        for (time, weight) in sample_times(signal, end).filter(|_| peak != 0.0) {
            let (value, slope) = (signal.value(time) / peak, slope.value(time) / peak);
            if value.abs() > SILENT {
                active.get_or_insert([time; 2])[1] = time;
            }
            sum += weight * value;
            magnitude += weight * value.abs();
            power += weight * value * value;
            slope_power += if slope.is_finite() { weight * slope * slope } else { 0.0 };
        }
        let ratio = |above: f64, below: f64| if below > 0.0 { above / below } else { 0.0 };
        Ok(Self {
            key: context.keys.name(waveform.key),
            peak,
            peak_time,
            active: active.unwrap_or_default(),
            frequency: match waveform.form {
                Form::Ricker { frequency, .. } => RICKER_BANDWIDTH * frequency,
                _ => ratio(slope_power, power).sqrt() / TAU,
            },
            integrals: [peak * sum, peak.abs() * magnitude],
        })
    }

    fn warn(&self, waveform: &Waveform, context: &mut Context<'_>) {
        let at_start = (waveform.signal.value(0.0) / self.peak).abs();
        let (is_wavelet, advice) = match &waveform.form {
            Form::Formula(formula) if formula.is_zero() => return,
            Form::Ricker { frequency, .. } => {
                (true, format!("; a delay of {} avoids it", rounded(1.5 / frequency)))
            }
            Form::Formula(_) | Form::Function { .. } => {
                (self.peak_time > 0.0 && self.active[1] < 0.9 * context.end, String::new())
            }
            Form::Table { .. } => (false, String::new()),
        };
        if self.peak == 0.0 {
            context.warn(
                waveform.key,
                format!("is zero from t = 0 to {}; check the unit of time", rounded(context.end)),
            );
        } else if is_wavelet && at_start > SILENT {
            let percent = rounded(100.0 * at_start);
            let text = format!(
                "the pulse is cut off: at t = 0 it jumps to {percent} % of its peak, which excites all frequencies{advice}"
            );
            context.warn(waveform.key, text);
        }
    }
}
