//! `wp modes`: the lowest modes, as files in a folder.

use std::io::{self, Write};
use std::path::Path;

use ndarray::{Array2, aview1};
use wp_fem::matrix_market::write_array;
use wp_problem::Problem;
use wp_problem::modes::{ModesSummary, NaturalModes};
use wp_problem::observer::Observer;

use crate::folder::{Command, Folder};
use crate::output::atomic::Batch;
use crate::output::csv::TableWriter;
use crate::output::vtu;
use crate::{Error, Result};

const SUMMARY: &str = "modes.json";
const TABLE: &str = "modes.csv";

pub fn find(
    problem: Problem,
    count: usize,
    folder: &Path,
    observer: &mut dyn Observer,
) -> Result<NaturalModes> {
    observer.preparing("finding the modes");
    let modes = problem.modes(count)?;
    observer.working("writing the modes");
    let shapes = if modes.model().is_some() { "modes.vtu" } else { "modes.mtx" };
    let mut folder = Folder::with_inputs(folder, Command::Modes, &mut modes.input_files())?;
    folder.reserve([shapes, TABLE, SUMMARY])?;
    let mut batch = Batch::new();
    batch.write(&folder.join(shapes), |file| write_shapes(file, &modes))?;
    batch.write(&folder.join(TABLE), |file| write_table(file, modes.summary()))?;
    batch.write(&folder.join(SUMMARY), |file| {
        serde_json::to_writer_pretty(&mut *file, modes.summary())?;
        writeln!(file)
    })?;
    if observer.is_interrupted() {
        return Err(Error::interrupted());
    }
    folder.publish(Vec::new(), batch)?;
    Ok(modes)
}

fn write_shapes(file: &mut dyn Write, modes: &NaturalModes) -> io::Result<()> {
    let count = modes.summary().frequencies.len();
    let shapes: Vec<Vec<f64>> = (0..count).map(|mode| modes.nodal_shape(mode)).collect();
    let Some(model) = modes.model() else {
        let mut columns = Array2::zeros((shapes.first().map_or(0, Vec::len), count));
        (0..count).for_each(|mode| columns.column_mut(mode).assign(&aview1(&shapes[mode])));
        return write_array(file, columns.view());
    };
    let names: Vec<String> = (1..=count).map(|mode| format!("mode_{mode}")).collect();
    let fields: Vec<(&str, &[f64])> = (0..count).map(|i| (&*names[i], &*shapes[i])).collect();
    vtu::Piece::new(model.space()).write_components(file, 0.0, model.components(), &fields)
}

fn write_table(file: &mut dyn Write, summary: &ModesSummary) -> io::Result<()> {
    let mut headers =
        ["mode", "frequency", "low", "high", "damping_ratio"].map(String::from).to_vec();
    for direction in &summary.directions {
        let names = ["participation_factor", "effective_mass", "cumulative_share"];
        headers.extend(names.map(|name| format!("{name} {}", direction.name)));
    }
    let mut table = TableWriter::new(file, &headers)?;
    for (mode, &frequency) in summary.frequencies.iter().enumerate() {
        let [low, high] = summary.intervals.as_ref().map_or([f64::NAN; 2], |all| all[mode]);
        let ratio = summary.damping_ratios.as_ref().map_or(f64::NAN, |all| all[mode]);
        let masses = summary.directions.iter().flat_map(|it| {
            [it.participation_factors[mode], it.effective_masses[mode], it.cumulative_shares[mode]]
        });
        table.text(&(mode + 1).to_string())?;
        table.row([frequency, low, high, ratio].into_iter().chain(masses))?;
    }
    table.finish()
}
