//! `report.html`: one page, with no script and nothing fetched, that tells how a run went.

use std::io::{self, Write};

use minijinja::{Environment, Value, context};

use crate::plot::{Axis, Colour, Figure, Panel, Picture, Series};
use crate::problem::rounded_to;

/// Beyond this, an evenly spread choice of the traces is drawn.
pub const MOST_TRACES: usize = 12;
/// The width of the page's column, in pixels.
const PAGE_WIDTH: f64 = 920.0;

/// Every text is plain text. What is empty is left off the page.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub title: String,
    /// The result in one sentence.
    pub verdict: String,
    /// Whether the run fell short of what was asked.
    pub unmet: bool,
    /// What the bound covers, and what it does not.
    pub covers: String,
    /// A name and a value.
    pub facts: Vec<(String, String)>,
    pub caveats: Vec<String>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub history: History,
    pub traces: Vec<Trace>,
    /// All receivers side by side.
    pub gather: Option<Picture>,
    /// The field, each at a time.
    pub pictures: Vec<(f64, Picture)>,
}

/// Curves of `[time, value]`.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub bound: Vec<[f64; 2]>,
    pub eta1: Vec<[f64; 2]>,
    pub energy: Vec<[f64; 2]>,
    /// The largest bound that was asked for, in the bound's units.
    pub tolerance: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub name: String,
    /// The vertical axis's label.
    pub quantity: String,
    pub points: Vec<[f64; 2]>,
    /// The error bar's half-width against time, if there is one.
    pub error: Vec<[f64; 2]>,
}

impl Report {
    pub fn write(&self, mut out: impl Write) -> io::Result<()> {
        let svg = |markup: String| Value::from_safe_string(markup);
        let texts =
            |texts: &[String]| texts.iter().map(|t| Value::from(t.as_str())).collect::<Vec<_>>();
        let fact = |(name, value): &(String, String)| context!(name => name.as_str(), value => value.as_str());
        let field = |(time, picture): &(f64, Picture)| {
            let [low, high] = picture.range.map(|value| rounded_to(value, 3));
            let title = format!("t = {}", rounded_to(*time, 6));
            context!(svg => svg(picture.to_svg(&title, "u")), low, high)
        };
        let traces = self.chosen_traces();
        let page = context!(
            title => self.title.as_str(),
            verdict => self.verdict.as_str(),
            unmet => self.unmet,
            covers => self.covers.as_str(),
            facts => self.facts.iter().map(fact).collect::<Vec<_>>(),
            caveats => texts(&self.caveats),
            warnings => texts(&self.warnings),
            notes => texts(&self.notes),
            history => self.history.figure().map(|figure| svg(figure.to_svg())),
            traces => (!traces.is_empty()).then(|| svg(traces_figure(&traces).to_svg())),
            traces_shown => traces.len(),
            trace_count => self.traces.len(),
            error_bars => traces.iter().any(|trace| !trace.error.is_empty()),
            gather => self.gather.as_ref().map(|picture| svg(picture.to_svg("All receivers", "reading"))),
            pictures => self.pictures.iter().map(field).collect::<Vec<_>>(),
            version => env!("CARGO_PKG_VERSION"),
        );
        // The name's suffix turns escaping on.
        let html =
            Environment::new().render_named_str("report.html", include_str!("report.html"), page);
        writeln!(out, "{}", html.map_err(io::Error::other)?)
    }

    fn chosen_traces(&self) -> Vec<&Trace> {
        let (all, shown) = (self.traces.len(), self.traces.len().min(MOST_TRACES));
        (0..shown).map(|index| &self.traces[index * (all - 1) / (shown - 1).max(1)]).collect()
    }
}

impl History {
    fn figure(&self) -> Option<Figure> {
        let axis = Axis::log("error in the energy norm").decades(5.0);
        let mut bounds = Panel::new("Bound on the time error", Axis::linear("time"), axis);
        if !self.bound.is_empty() {
            bounds.series.push(Series::new("bound", self.bound.clone(), Colour::BLUE));
        }
        if !self.eta1.is_empty() {
            bounds.series.push(Series::new("η₁", self.eta1.clone(), Colour::YELLOW).dashed());
        }
        if let (Some(level), [first, .., last]) = (self.tolerance, &self.bound[..]) {
            let points = vec![[first[0], level], [last[0], level]];
            bounds.series.push(Series::new("tolerance", points, Colour::RED).dashed());
        }
        let mut energy = Panel::new(
            "Energy",
            Axis::linear("time"),
            Axis::linear("energy norm of the solution").starting_at(0.0),
        );
        if !self.energy.is_empty() {
            energy.series.push(Series::new("", self.energy.clone(), Colour::GREEN));
        }
        let panels: Vec<_> =
            [bounds, energy].into_iter().filter(|p| !p.series.is_empty()).collect();
        let count = panels.len();
        (count > 0).then(|| {
            Figure::new("", count, panels).with_panel_size(PAGE_WIDTH / count as f64, 290.0)
        })
    }
}

fn traces_figure(traces: &[&Trace]) -> Figure {
    let panel = |trace: &&Trace| {
        let series =
            Series::new("", trace.points.clone(), Colour::BLUE).with_error(trace.error.clone());
        // A bar far wider than the signal fills the panel; it must not flatten the signal.
        let peak =
            |curve: &[[f64; 2]]| curve.iter().map(|point| point[1].abs()).fold(0.0, f64::max);
        let (axis, reach) = (Axis::linear(&trace.quantity), 3.0 * peak(&trace.points));
        let axis = if reach > 0.0 && peak(&trace.error) > reach {
            axis.range(-reach, reach)
        } else {
            axis
        };
        Panel::new(&trace.name, Axis::linear("time"), axis).with(series)
    };
    let columns = if traces.len() > 3 { 2 } else { 1 };
    Figure::new("", columns, traces.iter().map(panel).collect())
        .with_panel_size(PAGE_WIDTH / columns as f64, 210.0)
}
