//! `report.html`: one page, with no script and nothing fetched, that tells how a run went.

use std::io::{self, Write};

use minijinja::{Environment, Value, context};

use crate::plot::{Axis, Colour, Figure, ModelView, Panel, Picture, Series, gather_to_svg};
use wp_problem::summary::{Attempt, Peak};
use wp_problem::text::{percent, rounded_to, rounded_up};

/// Longer lists of warnings or notes are cut short; the summary has them whole.
const LONGEST_LIST: usize = 40;
/// An energy that falls below this share of its peak gets a logarithmic axis.
const DECAYED: f64 = 0.1;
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
    /// Whether there is a bound, and it is a guarantee.
    pub guaranteed: bool,
    /// Whether the whole error is so large, or its bound so weak, that a guarantee is no comfort.
    pub is_rough: bool,
    /// What the estimate of the whole error cannot see.
    pub unseen: Vec<String>,
    /// Those of a tolerance on the whole error.
    pub attempts: Vec<Attempt>,
    pub maps: Vec<Map>,
    /// What the bound covers, and what it does not.
    pub covers: String,
    /// A name and a value.
    pub facts: Vec<(String, String)>,
    pub caveats: Vec<String>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub history: History,
    /// How many there are, and how many of them are in no trace and no gather.
    pub receivers: usize,
    pub receivers_left_out: usize,
    /// Of the first receivers, with their names.
    pub peaks: Vec<(String, Peak)>,
    /// The estimates of their whole errors.
    pub errors: Vec<Option<f64>>,
    pub traces: Vec<Trace>,
    pub gathers: Vec<Gather>,
    /// The one of a plane mesh, or a solid's section and plan.
    pub models: Vec<ModelView>,
    /// The field, each at a time.
    pub pictures: Vec<(f64, Picture)>,
    /// Whether they show the magnitude of a vector.
    pub shows_magnitude: bool,
}

/// Where the whole error lies, by its estimate or by the residual of its bound.
#[derive(Clone, Debug)]
pub struct Map {
    pub is_residual: bool,
    /// The centre of the cell with the largest value.
    pub worst: String,
    pub picture: Picture,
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
    /// Its largest value, which may be infinite.
    pub widest_error: f64,
}

/// Receivers of one quantity side by side.
#[derive(Clone, Debug)]
pub struct Gather {
    pub title: String,
    pub quantity: String,
    pub receivers: usize,
    pub picture: Picture,
    /// Each trace's place across and its estimated error, and the name of the one with the largest.
    pub errors: Vec<[f64; 2]>,
    pub worst: String,
}

impl Report {
    pub fn write(&self, mut out: impl Write) -> io::Result<()> {
        let svg = |markup: String| Value::from_safe_string(markup);
        let texts = |texts: &[String]| {
            let more = texts.len().checked_sub(LONGEST_LIST).filter(|&more| more > 0);
            let more = more.map(|more| format!("and {more} more, which are in summary.json"));
            texts.iter().take(LONGEST_LIST).cloned().chain(more).collect::<Vec<_>>()
        };
        let fact = |(name, value): &(String, String)| context!(name => name.as_str(), value => value.as_str());
        let field = |(time, picture): &(f64, Picture)| {
            let [low, high] = picture.range.map(|value| rounded_to(value, 3));
            let title = format!("t = {}", rounded_to(*time, 6));
            context!(svg => svg(picture.to_svg(&title, "u")), low, high)
        };
        let gather = |it: &Gather| {
            let svg = svg(gather_to_svg(&it.picture, &it.title, &it.quantity, &it.errors));
            let mut errors: Vec<f64> = it.errors.iter().map(|error| error[1]).collect();
            errors.sort_by(f64::total_cmp);
            let [median, most] =
                [errors.get(errors.len() / 2), errors.last()].map(|it| it.copied().map(percent));
            let [low, high] = it.picture.range.map(f64::abs);
            let peak = (low.max(high) > it.picture.limit).then(|| rounded_to(low.max(high), 3));
            context!(svg, receivers => it.receivers, peak, median, most, worst => it.worst.as_str())
        };
        let model = |(index, view): (usize, &ModelView)| {
            let titles = ["The model", "The model in section", "The model in plan"];
            let speed =
                if self.shows_magnitude { "speed of the fastest wave" } else { "wave speed" };
            svg(view.to_svg(titles[(index + self.models.len() - 1).min(2)], speed))
        };
        let map = |it: &Map| {
            let (title, quantity) = match it.is_residual {
                true => ("The residual of the total bound", "share"),
                false => ("The estimated error", "energy norm"),
            };
            let svg = svg(it.picture.to_svg(title, quantity));
            context!(svg, is_residual => it.is_residual, worst => it.worst.as_str())
        };
        let attempt = |it: &Attempt| {
            let counts = [it.degree, it.refine, it.dofs, it.steps].map(|count| count.to_string());
            Vec::from_iter(counts.into_iter().chain([it.estimate, it.mesh, it.time].map(percent)))
        };
        let peak = |(index, (name, peak)): (usize, &(String, Peak))| {
            let error = self.errors.get(index).copied().flatten().map(percent);
            let [value, time] = [peak.value, peak.time].map(|number| rounded_to(number, 6));
            context!(name => name.as_str(), value, time, interval => peak.interval(), error)
        };
        let traces = &self.traces;
        let tone = match self.unmet {
            true => "unmet",
            false if self.guaranteed && !self.is_rough && self.warnings.is_empty() => "good",
            false => "doubtful",
        };
        let page = context!(
            title => self.title.as_str(),
            verdict => self.verdict.as_str(),
            tone,
            covers => self.covers.as_str(),
            facts => self.facts.iter().map(fact).collect::<Vec<_>>(),
            caveats => texts(&self.caveats),
            warnings => texts(&self.warnings),
            notes => texts(&self.notes),
            history => self.history.figure().map(|figure| svg(figure.to_svg())),
            traces => (!traces.is_empty()).then(|| svg(traces_figure(traces).to_svg())),
            peaks => self.peaks.iter().enumerate().map(peak).collect::<Vec<_>>(),
            errors => self.errors.iter().any(Option::is_some),
            unseen => texts(&self.unseen),
            attempts => self.attempts.iter().map(attempt).collect::<Vec<_>>(),
            maps => self.maps.iter().map(map).collect::<Vec<_>>(),
            intervals => self.peaks.iter().any(|(_, peak)| peak.low.is_some()),
            guaranteed => self.guaranteed,
            traces_shown => traces.len(),
            receivers => self.receivers,
            left_out => self.receivers_left_out,
            error_bars => traces.iter().any(|trace| !trace.error.is_empty() && !trace.is_swamped()),
            wide_bars => traces.iter().filter(|trace| trace.is_swamped()).count(),
            gathers => self.gathers.iter().map(gather).collect::<Vec<_>>(),
            models => self.models.iter().enumerate().map(model).collect::<Vec<_>>(),
            pictures => self.pictures.iter().map(field).collect::<Vec<_>>(),
            shows_magnitude => self.shows_magnitude,
            version => env!("CARGO_PKG_VERSION"),
        );
        // The name's suffix turns escaping on.
        let html =
            Environment::new().render_named_str("report.html", include_str!("report.html"), page);
        writeln!(out, "{}", html.map_err(io::Error::other)?)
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
        let mut energy = Panel::new("Energy", Axis::linear("time"), self.energy_axis());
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

    /// It shows a decay however slight or deep that is.
    fn energy_axis(&self) -> Axis {
        let label = "energy norm of the solution";
        let (peak, least_since) =
            self.energy.iter().fold((0.0, 0.0), |(peak, least), &[_, value]| {
                if value > peak { (value, value) } else { (peak, value.min(least)) }
            });
        if least_since < DECAYED * peak {
            Axis::log(label).decades((peak / least_since).log10().min(16.0) + 0.5)
        } else if self.energy.iter().any(|point| point[1] < 0.5 * peak) || peak == 0.0 {
            Axis::linear(label).starting_at(0.0)
        } else {
            Axis::linear(label)
        }
    }
}

impl Trace {
    /// Whether the error bar gets wider than the reading gets large.
    fn is_swamped(&self) -> bool {
        self.widest_error > self.points.iter().map(|point| point[1].abs()).fold(0.0, f64::max)
    }
}

fn traces_figure(traces: &[Trace]) -> Figure {
    let panel = |trace: &Trace| {
        let series = Series::new("", trace.points.clone(), Colour::BLUE);
        let (title, series) = match trace.widest_error {
            _ if !trace.is_swamped() => {
                (trace.name.clone(), series.with_error(trace.error.clone()))
            }
            f64::INFINITY => (format!("{} (no finite error bar)", trace.name), series),
            widest => (format!("{} (error bar up to ±{})", trace.name, rounded_up(widest)), series),
        };
        Panel::new(title, Axis::linear("time"), Axis::linear(&trace.quantity)).with(series)
    };
    let columns = if traces.len() > 3 { 2 } else { 1 };
    Figure::new("", columns, traces.iter().map(panel).collect())
        .with_panel_size(PAGE_WIDTH / columns as f64, 210.0)
}
