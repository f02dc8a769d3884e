//! `wp converge`: a study, as CSV, JSON and SVG.

use std::io::Write;
use std::path::Path;

use wp_problem::Simulation;
use wp_problem::converge::{self, Direction, Level, Reference, Study};
use wp_problem::observer::Observer;

use crate::Result;
use crate::folder::{Command, Folder, names};
use crate::output::atomic::Batch;
use crate::output::csv::TableWriter;
use crate::plot::{Axis, Colour, Figure, Panel, Series};

type Column = fn(&Level) -> Option<f64>;

const COLUMNS: [(&str, Column); 9] = [
    ("dofs", |level| Some(level.dofs as f64)),
    ("steps", |level| Some(level.steps as f64)),
    ("step", |level| Some(level.step)),
    ("bound", |level| Some(level.bound)),
    ("bound_eoc", |level| level.bound_eoc),
    ("eta1", |level| level.eta1),
    ("error", |level| level.error),
    ("error_eoc", |level| level.error_eoc),
    ("space_error_estimate", |level| level.space_error_estimate),
];

/// Runs a study, and writes it to `folder`.
pub fn study(
    simulation: &Simulation,
    direction: Direction,
    levels: usize,
    folder: &Path,
    observer: &mut dyn Observer,
) -> Result<Study> {
    converge::check(simulation, direction, levels)?;
    let mut folder = Folder::open(folder, Command::Converge, simulation)?;
    folder.reserve(names::STUDY)?;
    let study = converge::study(simulation, direction, levels, folder.path(), observer)?;
    write(&study, &mut folder)?;
    Ok(study)
}

/// Writes `converge.csv`, `converge.json` and `converge.svg`: all of them, or none.
fn write(study: &Study, folder: &mut Folder) -> Result<()> {
    let [table, record, plot] = names::STUDY.map(|name| folder.join(name));
    let mut batch = Batch::new();
    batch.write(&table, |file| {
        let mut table = TableWriter::new(file, &COLUMNS.map(|(name, _)| name))?;
        for level in &study.levels {
            table.row(COLUMNS.map(|(_, column)| column(level).unwrap_or(f64::NAN)))?;
        }
        table.finish()
    })?;
    batch.write(&record, |file| {
        serde_json::to_writer_pretty(&mut *file, study)?;
        writeln!(file)
    })?;
    let svg = figure(study).to_svg();
    batch.write(&plot, |file| file.write_all(svg.as_bytes()))?;
    folder.publish(Vec::new(), batch)
}

fn figure(study: &Study) -> Figure {
    let (title, label, position): (_, _, fn(&Level) -> usize) = match study.direction {
        Direction::Time => ("Refinement in time", "steps", |level| level.steps),
        Direction::Space => ("Refinement in space", "unknowns", |level| level.dofs),
        _ => ("Refinement in space and time", "unknowns", |level| level.dofs),
    };
    let curve = |label: &str, column: Column, colour| {
        let point = |level| Some([position(level) as f64, column(level)?]);
        Series::new(label, study.levels.iter().filter_map(point).collect(), colour).with_markers()
    };
    let error = match study.reference {
        Reference::Exact => "error against [exact]",
        _ => "error against the finest level",
    };
    let mut sizes = Panel::new("Bound and error", Axis::log(label), Axis::log("energy norm"))
        .with(curve("bound on the time error", |level| Some(level.bound), Colour::BLUE))
        .with(curve(error, |level| level.error, Colour::RED));
    if study.direction != Direction::Time {
        let label = "space error (an estimate)";
        sizes =
            sizes.with(curve(label, |level| level.space_error_estimate, Colour::GREEN).dashed());
    }
    let seen = study.levels.iter().flat_map(|level| [level.bound_eoc, level.error_eoc]).flatten();
    let (low, high) = seen.fold((0.0, 2.5), |(low, high), it| (it.min(low), it.max(high)));
    let range = Axis::linear("EOC").range(1.1 * low, 1.1 * high);
    let orders = Panel::new("Order of convergence", Axis::log(label), range)
        .with(curve("", |level| level.bound_eoc, Colour::BLUE))
        .with(curve("", |level| level.error_eoc, Colour::RED));
    Figure::new(title, 2, vec![sizes, orders])
}
