//! Chooses what the report shows of a run's results. Neither the page nor the memory that it takes
//! grows with the readings.

use std::path::Path;

use wp_mesh::Space;
use wp_mesh::vector::describe;

use super::gathers::{gathers, models};
use super::pictures::PICTURE_PIXELS;
use super::results::Outputs;
use crate::Result;
use crate::output::thin::thin;
use crate::plot::field::{Raster, Slice};
use crate::report::{History, Map, Report, Trace};
use wp_problem::summary::{Estimate, Status, Summary};
use wp_problem::{CellMap, Quantity, Sensor, Simulation};

const POINTS_PER_CURVE: usize = 1200;
const MOST_TRACES: usize = 12;
const MOST_PEAKS: usize = 200;

pub(super) fn report(
    simulation: &Simulation,
    results: &Outputs<'_>,
    summary: &Summary,
) -> Result<Report> {
    let [bound, eta1, energy] =
        thin(results.history, &[1, 2, 3], POINTS_PER_CURVE)?.try_into().unwrap_or_default();
    let scale = |relative: bool| if relative { summary.largest_energy_norm } else { Some(1.0) };
    let tolerance = summary.tolerance.as_ref().and_then(|it| Some(it.value * scale(it.relative)?));
    let tolerance = tolerance.filter(|level| level.is_finite());

    let receivers = simulation.sensors();
    let (gathers, is_gathered) = gathers(simulation, results.receivers, summary)?;
    let chosen = choose(&is_gathered);
    let is_hidden = |index: &usize| !is_gathered[*index] && !chosen.contains(index);
    Ok(Report {
        title: title(simulation),
        verdict: summary.verdict(),
        unmet: summary.status != Status::Done || summary.relative_bound >= Some(1.0),
        guaranteed: summary.guaranteed,
        covers: summary.covers.clone(),
        facts: summary.facts(),
        is_rough: summary.estimate.as_ref().is_some_and(Estimate::is_rough)
            || summary.total_time.is_some()
                && !(summary.total_guaranteed && summary.relative_total_bound < Some(1.0)),
        unseen: summary.estimate.iter().flat_map(|it| it.unseen.clone()).collect(),
        attempts: summary.accuracy.iter().flat_map(|it| it.attempts.clone()).collect(),
        errors: (summary.receivers.iter().take(MOST_PEAKS)).map(|it| it.estimated_error).collect(),
        maps: match (&results.gathered, simulation.model()) {
            (Some(gathered), _) => gathered.maps.clone(),
            (None, model) => model.map_or_else(Vec::new, |it| maps(it.space(), &results.maps)),
        },
        caveats: summary.all_caveats(),
        warnings: summary.warnings.clone(),
        notes: summary.notes.clone(),
        history: History { bound, eta1, energy, tolerance },
        receivers: receivers.len(),
        receivers_left_out: (0..receivers.len()).filter(is_hidden).count(),
        peaks: summary
            .receivers
            .iter()
            .filter_map(|it| Some((it.name.clone(), it.peak?)))
            .take(MOST_PEAKS)
            .collect(),
        traces: traces(simulation, results, summary, &chosen)?,
        models: match &results.gathered {
            _ if gathers.is_empty() => Vec::new(),
            Some(gathered) => gathered.models.clone(),
            None => models(simulation),
        },
        gathers,
        pictures: results.pictures.to_vec(),
        shows_magnitude: simulation.model().is_some_and(|model| model.components() > 1),
    })
}

/// A solid body is cut through the cell with the largest value.
pub(super) fn maps(space: &Space, maps: &[CellMap]) -> Vec<Map> {
    let paint = |map: &CellMap| {
        let cells = map.values().iter().enumerate();
        let worst = cells.max_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |worst| worst.0);
        let centre =
            space.mesh().team().best(map.values()[worst], space.mesh().centroid(worst).into());
        let centre = [centre[0], centre[1], centre[2]];
        let raster = Raster::new(space, Some(Slice { axis: 2, at: centre[2] }), PICTURE_PIXELS);
        Map {
            is_residual: map.name() == CellMap::RESIDUAL,
            worst: describe(centre),
            picture: raster.paint_cells(space, map.values()),
        }
    };
    maps.iter().map(paint).collect()
}

/// Receivers with one label have one unit, as far as can be known.
pub(super) fn label(simulation: &Simulation, receiver: &Sensor) -> String {
    let quantity = match receiver.quantity() {
        Quantity::Displacement if simulation.model().is_some() => "u",
        Quantity::Velocity if simulation.model().is_some() => "du/dt",
        Quantity::Displacement => "displacement",
        Quantity::Velocity => "velocity",
        Quantity::Acceleration => "acceleration",
        _ => "absolute acceleration",
    };
    let relative = if receiver.is_relative_to_ground() { "relative " } else { "" };
    if receiver.is_weighted_sum() {
        let symbol = ["u", "du/dt", "d²u/dt²"][receiver.quantity().order()];
        return format!("vector · {relative}{symbol}");
    }
    let along = receiver.direction().map(|direction| match direction {
        [1.0, 0.0, 0.0] => " along x".to_owned(),
        [0.0, 1.0, 0.0] => " along y".to_owned(),
        [0.0, 0.0, 1.0] => " along z".to_owned(),
        other => format!(" along ({})", other.map(wp_problem::text::rounded).join(", ")),
    });
    format!("{relative}{quantity}{}", along.unwrap_or_default())
}

/// The receivers that get a plot of their own: mostly those that no gather shows, evenly spread.
fn choose(is_gathered: &[bool]) -> Vec<usize> {
    let (gathered, loose): (Vec<usize>, Vec<usize>) =
        (0..is_gathered.len()).partition(|&index| is_gathered[index]);
    let of_loose = loose.len().min(MOST_TRACES - gathered.len().min(MOST_TRACES / 3));
    let of_gathered = gathered.len().min(MOST_TRACES - of_loose);
    let mut chosen = Vec::new();
    for (all, count) in [(loose, of_loose), (gathered, of_gathered)] {
        chosen.extend((0..count).map(|place| all[place * (all.len() - 1) / (count - 1).max(1)]));
    }
    chosen.sort_unstable();
    chosen
}

fn traces(
    simulation: &Simulation,
    results: &Outputs<'_>,
    summary: &Summary,
    chosen: &[usize],
) -> Result<Vec<Trace>> {
    let count = simulation.sensors().len();
    let columns = [1, 1 + count].map(|first| chosen.iter().map(move |index| first + index));
    let columns: Vec<_> =
        columns.into_iter().flatten().filter(|&at| at < results.receivers.width()).collect();
    let mut curves = thin(results.receivers, &columns, POINTS_PER_CURVE)?;
    let mut bars = curves.split_off(chosen.len()).into_iter();
    let trace = |(&index, points): (&usize, _)| Trace {
        name: simulation.sensors()[index].name().to_owned(),
        quantity: label(simulation, &simulation.sensors()[index]),
        points,
        error: bars.next().unwrap_or_default(),
        widest_error: summary.receivers[index].error_bar.unwrap_or(0.0),
    };
    Ok(chosen.iter().zip(curves).map(trace).collect())
}

pub(super) fn title(simulation: &Simulation) -> String {
    let file = simulation.file().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
    simulation.case().map_or_else(|| file.to_string(), |case| format!("{file}: {case}"))
}
