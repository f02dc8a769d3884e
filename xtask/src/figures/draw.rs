//! The figures.

use wp_cli::plot::{self, Axis, Colour, Figure, Panel};

use super::experiments::{Results, Series, mesh_size};
use super::history::Quantity::{self, Order, Ratio, Value};
use super::history::{E_L, E_L_PDE, E_R, E_R_PDE, E_SHARP, ENERGY, ETA, ETA_1, IEI};

const PANEL_SIZE: [f64; 2] = [300.0, 250.0];

#[derive(Clone, Copy)]
enum Style {
    Main,
    AgainstPde,
    Sharp,
}

use Style::{AgainstPde, Main, Sharp};

impl Style {
    fn apply(self, curve: plot::Series) -> plot::Series {
        match self {
            Main => curve,
            AgainstPde => curve.dashed(),
            Sharp => curve.dotted(),
        }
    }
}

/// Each figure with the name of its file.
pub fn figures(results: &Results) -> Vec<(String, Figure)> {
    let panels = results.panels().map(|series| (series.experiment.name.clone(), panel(series)));
    let mut figures = Vec::from(panels);
    for (number, rows) in (1..).zip(&results.cosine) {
        let title = format!("Cosine methods on Example 1, formulation {number}");
        figures.push((format!("cosine-{number}"), comparison(&title, rows.iter().collect())));
    }
    let [first, third] = &results.interpolated;
    let rows = vec![&results.example_1, first, &results.example_3a, third];
    let title = "Initial data by Ritz projection, and by interpolation";
    figures.push(("projection".into(), comparison(title, rows)));
    figures.push(("ratios".into(), ratios(results)));
    figures
}

/// The layout of the paper.
fn panel(series: &Series) -> Figure {
    let experiment = &series.experiment;
    let (wave, (constant, power)) = (experiment.wave, experiment.step_rule);
    let title = format!(
        "{}: c = {}, m = {}, α = {}{}, p = {}, k ≤ {constant} h{}/{}",
        experiment.title,
        wave.speed,
        wave.mode,
        wave.amplitude,
        wave.driven_at.map_or(String::new(), |rate| format!(", Ω = {rate}")),
        experiment.degree,
        if power == 2 { "²" } else { "" },
        (experiment.degree + 1).pow(2),
    );
    let order = |name: &str, curves: &[_]| orders(series, &format!("EOC of {name}"), curves);
    let energy = if is_unstable(series) { Axis::log } else { Axis::linear };
    let panels = vec![
        reconstruction_error(series, "Error e_R of the reconstruction"),
        plot(
            series,
            "Error e_L of the linear interpolants",
            Axis::log("e_L"),
            &[(Value(E_L), Main), (Value(E_L_PDE), AgainstPde)],
        ),
        bounds(series, "Bounds η₁ and η"),
        plot(
            series,
            "Inverse effectivity index",
            Axis::log("IEI = e_R/η₁").starting_at(0.1),
            &[(IEI, Main), (Ratio(E_R_PDE, ETA_1), AgainstPde)],
        ),
        order("e_R", &[(Order(E_R), Main), (Order(E_R_PDE), AgainstPde)]),
        order("e_L", &[(Order(E_L), Main), (Order(E_L_PDE), AgainstPde)]),
        order("η₁ and η", &[(Order(ETA_1), Main), (Order(ETA), Sharp)]),
        plot(
            series,
            "Energy of the reconstruction",
            energy("energy norm"),
            &[(Value(ENERGY), Main)],
        ),
    ];
    figure(&title, with_styles_in_legend(panels))
}

/// A row for each series.
fn comparison(title: &str, rows: Vec<&Series>) -> Figure {
    let row = |series: &Series| {
        let title = &series.experiment.title;
        [
            reconstruction_error(series, title),
            bounds(series, title),
            plot(series, title, Axis::linear("IEI = e_R/η₁").starting_at(0.0), &[(IEI, Main)]),
            orders(series, title, &[(Order(ETA_1), Main), (Order(ETA), Sharp)]),
        ]
    };
    let mut panels: Vec<_> = rows.into_iter().flat_map(row).collect();
    panels.iter_mut().skip(3).step_by(4).for_each(|it| it.y.label = "EOC of η₁ and η".into());
    figure(title, with_styles_in_legend(panels))
}

fn ratios(results: &Results) -> Figure {
    let columns = [&results.example_1, &results.example_2, &results.example_3a, &results.forced];
    let rows = [("η₁ ÷ e_R", Ratio(ETA_1, E_R)), ("η ÷ its error", Ratio(ETA, E_SHARP))];
    let panels = rows.into_iter().flat_map(|(label, ratio)| {
        columns.map(|series| {
            let axis = Axis::linear(label).starting_at(1.0);
            let mut panel = plot(series, &series.experiment.title, axis, &[(ratio, Main)]);
            // The meshes differ from column to column.
            let names = ["coarsest mesh", "second", "third", "fourth", "finest mesh"];
            panel.series.iter_mut().zip(names).for_each(|(it, name)| it.label = name.into());
            panel
        })
    });
    figure("Bound ÷ true error: the paper's η₁ above, the sharp η below", panels.collect())
}

fn reconstruction_error(series: &Series, title: &str) -> Panel {
    plot(series, title, Axis::log("e_R"), &[(Value(E_R), Main), (Value(E_R_PDE), AgainstPde)])
}

fn bounds(series: &Series, title: &str) -> Panel {
    plot(series, title, Axis::log("η₁ and η"), &[(Value(ETA_1), Main), (Value(ETA), Sharp)])
}

/// The axis reaches at least from 1.5 to 2.5, so that a flat curve looks flat.
fn orders(series: &Series, title: &str, curves: &[(Quantity, Style)]) -> Panel {
    let mut panel = plot(series, title, Axis::linear("EOC"), curves);
    let values = panel.series.iter().flat_map(|curve| &curve.points).map(|point| point[1]);
    let (low, high) = values.fold((1.5, 2.5), |(low, high), it| (it.min(low), it.max(high)));
    let margin = 0.08 * (high - low);
    panel.y = panel.y.range(low - margin, high + margin);
    panel
}

fn is_unstable(series: &Series) -> bool {
    series.runs.iter().any(|run| run.cfl > Some(1.0))
}

/// Each quantity on each mesh, over time.
fn plot(series: &Series, title: &str, axis: Axis, curves: &[(Quantity, Style)]) -> Panel {
    let mut panel = Panel::new(title, Axis::linear("time t").range(0.0, 1.0), axis);
    for &(quantity, style) in curves {
        for (mesh, (run, colour)) in series.runs.iter().zip(Colour::PAPER).enumerate() {
            let n = run.cells_per_side;
            let label = format!("n = {n}, h = {:.3}", mesh_size(n));
            panel.series.push(style.apply(plot::Series::new(
                label,
                series.curve(quantity, mesh),
                colour,
            )));
        }
    }
    panel
}

fn with_styles_in_legend(mut panels: Vec<Panel>) -> Vec<Panel> {
    let entries = [
        (Main, "time error, or η₁"),
        (AgainstPde, "error against the PDE's solution (not bounded)"),
        (Sharp, "sharp bound η"),
    ];
    let entries =
        entries.map(|(style, label)| style.apply(plot::Series::new(label, vec![], Colour::BLACK)));
    panels[0].series.extend(entries);
    panels
}

fn figure(title: &str, panels: Vec<Panel>) -> Figure {
    Figure::new(title, 4, panels).with_panel_size(PANEL_SIZE[0], PANEL_SIZE[1])
}
