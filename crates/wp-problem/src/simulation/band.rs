//! The frequencies of the sources, which set the size of a box's cells and the width of a layer.

use super::context::Context;
use super::survey::SignalSurvey;
use super::waveform::{Form, Waveform};
use crate::Result;
use crate::schema::{At, Formulas, Schema, Signal};

/// A Ricker wavelet's root mean square frequency over its peak frequency: √5/2.
const RMS_OVER_PEAK: f64 = 1.118_033_988_749_895;

/// The lowest and the highest of the signals' peak frequencies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    pub lowest: f64,
    pub highest: f64,
}

impl Band {
    /// `None` if no load varies in time.
    pub(super) fn of(schema: &Schema, context: &Context<'_>) -> Result<Option<Self>> {
        let peaks = peaks(schema, context)?.into_iter().map(|(peak, _)| peak);
        let ends = peaks.clone().reduce(f64::min).zip(peaks.reduce(f64::max));
        Ok(ends.map(|(lowest, highest)| Self { lowest, highest }))
    }
}

/// Each signal that varies, and the peak frequency of the Ricker wavelet that varies as fast.
pub(super) fn peaks(schema: &Schema, context: &Context<'_>) -> Result<Vec<(f64, Waveform)>> {
    let Some(time) = &schema.time else { return Ok(Vec::new()) };
    // The loads are read again later, with their warnings and their files.
    let context = &mut Context::new(context.keys, time.end.0, context.revision);
    let of_sources = schema.source.iter().map(|it| (&it.signal, &it.value));
    let of_boundaries = schema.boundary.iter().map(|it| (&it.signal, &it.value));
    let mut found = Vec::new();
    for (signal, value) in of_sources.chain(of_boundaries) {
        for waveform in waveforms(signal, value, context)? {
            let peak = match waveform.form {
                Form::Ricker { frequency, .. } => frequency,
                _ => SignalSurvey::measure(&waveform, context)?.frequency / RMS_OVER_PEAK,
            };
            found.extend((peak > 0.0).then_some((peak, waveform)));
        }
    }
    Ok(found)
}

fn waveforms(
    signal: &Option<At<Signal>>,
    value: &Option<At<Formulas>>,
    context: &mut Context<'_>,
) -> Result<Vec<Waveform>> {
    match (signal, value) {
        (Some(signal), _) => Ok(vec![Waveform::read(signal, context)?]),
        (None, Some(value)) => (value.0.iter().flat_map(|formula| formula.separate().terms))
            .map(|term| Waveform::formula(&term.signal, value.key, context))
            .collect(),
        (None, None) => Ok(Vec::new()),
    }
}
