//! A panel that the paper lacks: the whole error of its three examples, between its two bounds.

use std::f64::consts::PI;

use rayon::prelude::*;
use wp_cli::plot::{self, Axis, Colour, Figure, Panel};
use wp_problem::{Accuracy, BoundKind, Boundary, MassKind, Material, Problem, Region, Steps};

use super::experiments::{Experiment, Results, mesh_size};
use crate::{Result, whole_error};

const TWIN_DEGREE: usize = 4;
/// At how many times the true error is taken.
const SAMPLES: f64 = 200.0;
const CURVES: [&str; 4] =
    ["true error", "lower bound", "upper bound", "upper bound without a twin"];

/// For each of an experiment's meshes, the values of the [`CURVES`].
pub struct Row<'a>(&'a Experiment, Vec<[f64; 4]>);

pub fn rows(results: &Results) -> Result<Vec<Row<'_>>> {
    let examples = [&results.example_1, &results.example_2, &results.example_3a];
    examples.into_iter().map(|series| row(&series.experiment)).collect()
}

fn row(experiment: &Experiment) -> Result<Row<'_>> {
    let values = experiment.meshes.par_iter().map(|&cells| measure(experiment, cells));
    Ok(Row(experiment, values.collect::<Result<_>>()?))
}

fn measure(experiment: &Experiment, cells: usize) -> Result<[f64; 4]> {
    let wave = experiment.wave;
    let shape =
        |factor: f64| format!("{}*sin({1}*pi*x)*sin({1}*pi*y)", factor * wave.amplitude, wave.mode);
    let problem = Problem::on_square(cells)
        .degree(experiment.degree)
        .mass(MassKind::Consistent)
        .material(Region::rest(), Material::new(1.0, wave.speed * wave.speed))
        .boundary(Region::rest(), Boundary::dirichlet())
        .displacement(&*shape(1.0))
        .velocity(&*shape(wave.frequency()))
        .until(1.0, Steps::count(experiment.steps(cells)))
        .bounds([BoundKind::Sharp, BoundKind::Total]);
    let exact = |[x, y, _]: [f64; 3], time: f64| {
        let (number, [swing, rate]) = (wave.mode * PI, wave.swing(time));
        let [(sin_x, cos_x), (sin_y, cos_y)] = [x, y].map(|at| (number * at).sin_cos());
        let slope = swing * number;
        [slope * cos_x * sin_y, slope * sin_x * cos_y, 0.0, rate * sin_x * sin_y]
            .map(|it| wave.amplitude * it)
    };
    let alone = problem.clone().run()?.summary().total_bound;
    let problem =
        problem.accuracy(Accuracy::estimate().degree(TWIN_DEGREE)).snapshot_every(1.0 / SAMPLES);
    let (summary, error) = whole_error::run(problem.build()?, &exact)?;
    match (summary.total_lower_bound, summary.total_bound, alone) {
        (Some(lower), Some(upper), Some(alone)) => Ok([error, lower, upper, alone]),
        _ => Err(format!("{} has no total bound", experiment.title).into()),
    }
}

pub fn csv(rows: &[Row<'_>]) -> String {
    let mut text = "experiment,n,error,lower,upper,upper_without_twin\n".to_owned();
    for Row(experiment, values) in rows {
        for (cells, values) in experiment.meshes.iter().zip(values) {
            let values = values.map(|value| format!("{value:.2e}")).join(",");
            text += &format!("{},{cells},{values}\n", experiment.name);
        }
    }
    text
}

pub fn figure(rows: &[Row<'_>]) -> Figure {
    let panel = |Row(experiment, values): &Row<'_>, is_ratio: bool| {
        let y = if is_ratio {
            Axis::linear("÷ true error").range(0.4, 1.6)
        } else {
            Axis::log("energy norm")
        };
        let mut panel = Panel::new(&*experiment.title, Axis::log("mesh size h"), y);
        for (curve, label) in CURVES.into_iter().enumerate().take(4 - usize::from(is_ratio)) {
            let point = |(&cells, it): (&usize, &[f64; 4])| {
                [mesh_size(cells), if is_ratio { it[curve] / it[0] } else { it[curve] }]
            };
            let points = experiment.meshes.iter().zip(values).map(point).collect();
            let colour = if curve == 0 { Colour::BLACK } else { Colour::PAPER[curve - 1] };
            let series = plot::Series::new(label, points, colour);
            panel.series.push(if curve == 0 { series } else { series.dashed() });
        }
        panel
    };
    let panels = [false, true].map(|is_ratio| rows.iter().map(move |row| panel(row, is_ratio)));
    let title = "The whole error of degree 2, and its proven bounds from a twin of degree 4";
    Figure::new(title, rows.len(), panels.into_iter().flatten().collect())
        .with_panel_size(340.0, 260.0)
}
