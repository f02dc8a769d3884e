//! The paper's claims beside what the runs give, and the runs' final figures, as Markdown.

use super::experiments::{Results, Series};
use super::history::Quantity::{self, Order, Ratio, Value};
use super::history::{E_L, E_R, E_R_PDE, E_SHARP, ETA, ETA_1, IEI};

/// Before this time the coarsest runs have made only a few steps.
const SETTLED: f64 = 0.5;
const NEAR_TWO: [f64; 2] = [1.9, 2.1];

/// The least and the largest of some values.
#[derive(Clone, Copy)]
struct Span(f64, f64);

impl Span {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        // Unlike `f64::min` and `f64::max`, this lets a NaN through.
        let values: Vec<f64> = values.collect();
        let [low, high] = [
            values.iter().copied().min_by(f64::total_cmp),
            values.iter().copied().max_by(f64::total_cmp),
        ];
        Self(low.unwrap_or(f64::NAN), high.unwrap_or(f64::NAN))
    }

    /// On all meshes, at the drawn times from `start` on.
    fn since(start: f64, series: &Series, quantity: Quantity) -> Self {
        let points = (0..series.runs.len()).flat_map(|mesh| series.curve(quantity, mesh));
        Self::of(points.filter(|point| point[0] >= start).map(|point| point[1]))
    }

    fn at_end(series: &Series, quantity: Quantity) -> Self {
        Self::since(1.0, series, quantity)
    }

    fn is_within(self, [low, high]: [f64; 2]) -> bool {
        low <= self.0 && self.1 <= high
    }
}

impl std::fmt::Display for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Always both ends, so that rounding cannot change the words.
        write!(f, "{:.2} to {:.2}", self.0, self.1)
    }
}

pub fn tables(results: &Results) -> String {
    let claims = table(["where", "the paper says", "we measure", "agrees"], claims(results));
    let header = [
        "experiment",
        "steps",
        "e_R",
        "η₁",
        "η",
        "e_R against the PDE",
        "η₁ ÷ e_R",
        "η ÷ its error",
        "EOC of η₁",
    ];
    let finest = table(header, results.all().map(finest_mesh).collect());
    format!("{claims}\nAt t = 1 on the finest mesh:\n\n{finest}")
}

fn table<const N: usize>(header: [&str; N], rows: Vec<[String; N]>) -> String {
    let rows: String = rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    format!("| {} |\n{}|\n{rows}", header.join(" | "), "|---".repeat(N))
}

fn on_finest(series: &Series, quantity: Quantity) -> f64 {
    series.at(quantity, series.runs.len() - 1, 1.0).unwrap_or(f64::NAN)
}

fn finest_mesh(series: &Series) -> [String; 9] {
    let size = |reading| format!("{:.2e}", on_finest(series, Value(reading)));
    let plain = |quantity| format!("{:.2}", on_finest(series, quantity));
    [
        series.experiment.title.clone(),
        series.runs.last().map_or(0, |run| run.samples.len()).to_string(),
        size(E_R),
        size(ETA_1),
        size(ETA),
        size(E_R_PDE),
        plain(Ratio(ETA_1, E_R)),
        plain(Ratio(ETA, E_SHARP)),
        plain(Order(ETA_1)),
    ]
}

type Claim = [String; 4];

fn claim(place: &str, says: &str, measured: String, holds: bool) -> Claim {
    [place.into(), says.into(), measured, if holds { "yes" } else { "**no**" }.into()]
}

fn claims(results: &Results) -> Vec<Claim> {
    let mut claims = vec![reliable(results)];
    for series in [&results.example_1, &results.example_2] {
        claims.extend([well_estimated(series), second_order(series)]);
    }
    claims.push(overestimated(&results.example_3a));
    claims.push(below_second_order(&results.example_3a, "with the Ritz projection"));
    claims.push(below_second_order(&results.interpolated[1], "with interpolation"));
    claims.push(at_least_second_order(&results.example_3b));
    claims.extend(unstable(&results.unstable));
    claims
}

fn reliable(results: &Results) -> Claim {
    let samples = || results.all().flat_map(|series| &series.runs).flat_map(|run| &run.samples);
    let iei = Span::of(samples().map(|sample| E_R(sample) / ETA_1(sample)));
    let measured = format!("IEI is at most {:.2} at all steps of all runs on this page", iei.1);
    claim("Theorem", "η₁ is never below e_R", measured, iei.is_within([0.0, 1.0]))
}

fn well_estimated(series: &Series) -> Claim {
    let (iei, pde) = (Span::at_end(series, IEI), Span::at_end(series, Ratio(E_R_PDE, ETA_1)));
    let measured = format!("IEI {iei} (against the PDE's solution, {pde})");
    let says = "η₁ estimates the error well";
    claim(&series.experiment.title, says, measured, iei.is_within([0.25, 1.0]))
}

fn second_order(series: &Series) -> Claim {
    let orders = [ETA_1, E_R, E_L].map(|reading| Span::at_end(series, Order(reading)));
    let [eta1, e_r, e_l] = orders;
    claim(
        &series.experiment.title,
        "η₁ converges like e_R and e_L, at an order near 2",
        format!("EOC of η₁ {eta1}; of e_R {e_r}; of e_L {e_l}"),
        orders.iter().all(|order| order.is_within(NEAR_TWO)),
    )
}

fn overestimated(series: &Series) -> Claim {
    let iei = Span::at_end(series, IEI);
    let says = "η₁ overestimates the error";
    claim(&series.experiment.title, says, format!("IEI {iei}"), iei.is_within([0.0, 1.0]))
}

fn below_second_order(series: &Series, how: &str) -> Claim {
    let order = Span::at_end(series, Order(ETA_1));
    let says = "the order of η₁ is a little under 2";
    claim("Example 3a", says, format!("EOC {order} {how}"), order.is_within([1.0, 1.99]))
}

fn at_least_second_order(series: &Series) -> Claim {
    let order = Span::since(0.0, series, Order(ETA_1));
    claim(
        &series.experiment.title,
        "with k ∝ h² the order is at least 2 at all times",
        format!("EOC of η₁ {order} over all times"),
        order.is_within([2.0, f64::INFINITY]),
    )
}

fn unstable(series: &Series) -> [Claim; 2] {
    let title = &series.experiment.title;
    let cfl = Span::of(series.runs.iter().filter_map(|run| run.cfl));
    let error = on_finest(series, Value(E_R));
    let growth = format!("k is {cfl} times the stability limit; e_R reaches {error:.2e}");
    let iei = Span::since(SETTLED, series, IEI);
    [
        claim(title, "the method is unstable", growth, cfl.0 > 1.0),
        claim(
            title,
            "η₁ overestimates the error but follows it, with IEI near a constant",
            format!("IEI {iei} from t = {SETTLED} on"),
            iei.is_within([iei.1 / 2.0, 1.0]),
        ),
    ]
}
