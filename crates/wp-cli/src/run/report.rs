//! Gathers what the report shows from a run's results.

use super::results::Results;
use crate::Result;
use crate::output::report::{History, Report, Trace};
use crate::output::summary::{Status, Summary};
use crate::output::thin::thin;
use crate::plot::field;
use crate::problem::{Problem, Quantity};

const POINTS_PER_CURVE: usize = 1200;
/// With this many receivers, the report also shows them side by side.
const FEWEST_FOR_GATHER: usize = 8;

pub(super) fn report(
    problem: &Problem,
    results: &Results<'_>,
    summary: &Summary,
) -> Result<Report> {
    let [bound, eta1, energy] =
        thin(results.history, &[1, 2, 3], POINTS_PER_CURVE)?.try_into().unwrap_or_default();
    let scale = |relative: bool| if relative { summary.largest_energy_norm } else { Some(1.0) };
    let tolerance = summary.tolerance.as_ref().and_then(|it| Some(it.value * scale(it.relative)?));

    let count = problem.receivers.len();
    let columns: Vec<_> = (1..results.receivers.width()).collect();
    let mut curves = thin(results.receivers, &columns, POINTS_PER_CURVE)?;
    let mut bars = curves.split_off(count).into_iter();
    let traces = problem.receivers.iter().zip(curves).map(|(receiver, points)| {
        let quantity = match receiver.quantity {
            Quantity::Displacement if problem.model.is_some() => "u",
            Quantity::Velocity if problem.model.is_some() => "du/dt",
            Quantity::Displacement => "displacement",
            Quantity::Velocity => "velocity",
            Quantity::Acceleration => "acceleration",
            Quantity::AbsoluteAcceleration => "absolute acceleration",
        };
        let relative = if receiver.is_relative_to_ground { "relative " } else { "" };
        Trace {
            name: receiver.name.clone(),
            quantity: format!("{relative}{quantity}"),
            points,
            error: bars.next().unwrap_or_default(),
        }
    });
    Ok(Report {
        title: problem.path().file_name().unwrap_or_default().to_string_lossy().into_owned(),
        verdict: summary.verdict(),
        unmet: summary.status != Status::Done || summary.relative_bound >= Some(1.0),
        covers: summary.covers.clone(),
        facts: summary.facts(),
        caveats: summary.caveats.clone(),
        warnings: summary.warnings.clone(),
        notes: summary.notes.clone(),
        history: History { bound, eta1, energy, tolerance },
        traces: traces.collect(),
        gather: if count >= FEWEST_FOR_GATHER {
            field::gather(results.receivers, &columns[..count])?
        } else {
            None
        },
        pictures: results.pictures.to_vec(),
    })
}
