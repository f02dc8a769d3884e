//! What a SEG-Y file asks of a run: revision 1 has 16 bits for the interval and the length.

use wp_fem::Model;
use wp_mesh::vector::{difference, length, magnitude};

use super::context::Context;
use super::survey::SignalSurvey;
use crate::Result;
use crate::schema::{ReceiverFormat, Schema};
use crate::text::{rounded, rounded_to};

const MOST: f64 = i16::MAX as f64;
/// The finest and the coarsest step of a coordinate, which has 32 bits.
const STEPS: [f64; 2] = [1e-4, 1e4];

fn is_wanted(schema: &Schema) -> bool {
    schema.output.formats.contains(&ReceiverFormat::Segy)
}

/// The time between samples, if SEG-Y is asked for. Without its own key it is the given step.
pub(super) fn interval(schema: &Schema, context: &Context<'_>) -> Result<Option<f64>> {
    let Some(time) = schema.time.as_ref().filter(|_| is_wanted(schema)) else { return Ok(None) };
    let formats = &schema.output.formats;
    if schema.receiver.is_empty() {
        return Err(context.error(formats, "a SEG-Y file needs a [[receiver]]"));
    }
    let steps = time.steps.as_ref().map(|steps| (context.end / steps.0 as f64, steps.key));
    let step = time.step.as_ref().map(|step| (step.0, step.key)).or(steps);
    let own = schema.output.interval.as_ref().map(|interval| (interval.0, interval.key));
    let Some((interval, key)) = own.or(step.filter(|_| schema.accuracy.tolerance.is_none())) else {
        let cause = "SEG-Y needs `output.interval`, a whole number of microseconds such as 0.002";
        return Err(context.error(formats, cause));
    };
    let (micros, samples) =
        (1e6 * interval, (context.end * (1.0 + 1e-12) / interval).floor() + 1.0);
    let cause = if !(1.0..=MOST).contains(&micros.round())
        || (micros - micros.round()).abs() > 1e-9 * micros
    {
        format!(
            "SEG-Y holds an interval of 1 to {MOST} whole microseconds, but this is {}",
            rounded_to(micros, 10)
        )
    } else if samples > MOST {
        format!("a SEG-Y trace holds {MOST} samples, but this interval gives {samples}")
    } else {
        return Ok(Some(interval));
    };
    Err(context.error(key, if own.is_some() { cause } else { cause + "; give `output.interval`" }))
}

/// Holds the mesh and the signals against what the file can tell of them.
pub(super) fn check(
    schema: &Schema,
    model: Option<&Model>,
    signals: &[SignalSurvey],
    context: &mut Context<'_>,
) -> Result<()> {
    let Some(interval) = interval(schema, context)? else { return Ok(()) };
    let formats = &schema.output.formats;
    let highest = signals.iter().map(|signal| signal.frequency).fold(0.0, f64::max);
    if 2.0 * highest * interval > 1.0 + 1e-9 {
        let (limit, highest) = (rounded(0.5 / interval), rounded(highest));
        let text = format!(
            "the traces are aliased: their interval holds frequencies up to {limit}, and the source \
             reaches {highest}"
        );
        context.warn(formats, text);
    }
    let Some([low, high]) = model.map(|it| it.space().mesh().bounding_box()) else { return Ok(()) };
    let (reach, most) = (magnitude(low).max(magnitude(high)), STEPS[1] * f64::from(i32::MAX));
    if reach > most {
        let (most, reach) = (rounded(most), rounded(reach));
        let cause = format!("SEG-Y holds coordinates up to {most}, but the mesh reaches {reach}");
        return Err(context.error(formats, cause));
    }
    if length(difference(high, low)) < 1e3 * STEPS[0] {
        let text =
            format!("SEG-Y rounds coordinates to {}, which is coarse for this mesh", STEPS[0]);
        context.warn(formats, text);
    }
    Ok(())
}
