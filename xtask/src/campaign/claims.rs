//! Holds each claim of a run's outputs against the exact solution.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::dense::{Vector, wide, widened};
use super::draw::Drawn;
use super::exact::{INTERVAL, OWN_ERROR, Solution};
use super::flow::sum_at;
use super::peaks::ExactPeaks;
use crate::Result;

#[derive(Default)]
pub struct Findings {
    pub false_claims: Vec<String>,
    pub claims: usize,
    /// Whether the summary gives its bound as a guarantee.
    pub is_guaranteed: bool,
}

impl Findings {
    pub fn expect(&mut self, holds: bool, claim: impl FnOnce() -> String) {
        self.claims += 1;
        self.false_claims.extend((!holds).then(claim));
    }

    pub fn at_most(&mut self, error: f64, claimed: f64, name: impl FnOnce() -> String) {
        self.expect(error <= claimed, || format!("{} is {claimed:e}, the error {error:e}", name()));
    }
}

struct Outputs {
    summary: Value,
    history: Vec<Vec<f64>>,
    readings: Vec<Vec<f64>>,
    /// Empty if there are none.
    bars: Vec<Vec<f64>>,
}

/// An empty cell claims nothing, and so is infinite.
fn table(path: &Path) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|it| it.parse().unwrap_or(f64::INFINITY)).collect();
    fs::read_to_string(path).unwrap_or_default().lines().skip(1).map(row).collect()
}

/// Checks the outputs in `folder`.
pub fn check(drawn: &Drawn, folder: &Path) -> Result<Findings> {
    let mut findings = Findings::default();
    // A run that overflows before its first step leaves no outputs, and claims nothing.
    let Ok(summary) = fs::read(folder.join("summary.json")) else { return Ok(findings) };
    let outputs = Outputs {
        summary: serde_json::from_slice(&summary)?,
        history: table(&folder.join("history.csv")),
        readings: table(&folder.join("receivers.csv")),
        bars: table(&folder.join("receiver_bounds.csv")),
    };
    findings.is_guaranteed = outputs.summary["bound"].is_number()
        && !outputs.has_caveat("rounding floor")
        && !outputs.has_caveat("no guarantee");
    let solution = drawn.system.solve();
    check_summary(drawn, &solution, &outputs, &mut findings);
    check_peaks(drawn, &solution, &outputs, &mut findings);
    for row in 0..outputs.readings.len() {
        check_bars(drawn, &solution, &outputs, row, &mut findings);
        if findings.is_guaranteed {
            check_bounds(drawn, &solution, &outputs, row, &mut findings);
        }
    }
    if let (Ok(end), Some(last)) =
        (wp_fem::matrix_market::read_vector(folder.join("u_end.mtx")), outputs.bars.last())
    {
        let row = outputs.bars.len() - 1;
        let [exact, ..] = solution.motion(row, wide(row as f64 * INTERVAL));
        for (i, (value, exact)) in end.iter().zip(&exact).enumerate() {
            let error = (wide(value / drawn.units.length) - *exact).0.abs() - OWN_ERROR;
            // The end state is another rounding of the value that the receiver read.
            let bar = (last[i + 1] + (value - outputs.readings[row][i + 1]).abs()).abs();
            findings.at_most(error * drawn.units.length, 2.0 * bar, || format!("u_end's bar {i}"));
        }
    }
    Ok(findings)
}

impl Outputs {
    fn number(&self, key: &str) -> f64 {
        self.summary[key].as_f64().unwrap_or(f64::INFINITY)
    }

    fn warns_that(&self, words: &str) -> bool {
        let mut warnings = self.summary["warnings"].as_array().into_iter().flatten();
        warnings.any(|warning| warning.as_str().is_some_and(|text| text.contains(words)))
    }

    fn has_caveat(&self, start: &str) -> bool {
        let mut caveats = self.summary["caveats"].as_array().into_iter().flatten();
        caveats.any(|caveat| caveat.as_str().is_some_and(|text| text.starts_with(start)))
    }
}

fn check_summary(drawn: &Drawn, solution: &Solution<'_>, out: &Outputs, findings: &mut Findings) {
    let (bound, largest) = (out.number("bound"), out.number("largest_energy_norm"));
    findings.expect(!out.has_caveat("sampled load"), || "the load is only sampled".to_owned());
    if bound.is_finite() {
        let is_said = solution.is_held() || out.has_caveat("semi-norm");
        findings.expect(is_said, || "K is singular, without a caveat".to_owned());
        let share = if bound > 0.0 { bound / largest * (1.0 - 1e-15) } else { 0.0 };
        findings.at_most(share, out.number("relative_bound"), || "relative_bound".to_owned());
    }
    let tolerance = &out.summary["tolerance"];
    if let (Some(true), Some(share)) = (tolerance["met"].as_bool(), tolerance["value"].as_f64()) {
        findings.at_most(bound, share * largest, || "the tolerance that is met".to_owned());
    }
    let limit = out.number("stable_step") / drawn.units.time;
    if limit.is_finite() {
        let most = if drawn.order == 4 { 12.0 } else { 4.0 / (1.0 - 4.0 * drawn.q) };
        let square = most / (limit * limit) * (1.0 + 1e-14);
        findings.expect(solution.is_above_spectrum(square), || "stable_step is not".to_owned());
    }
    let is_tame = drawn.has_default_step && !out.warns_that("the first step adds energy");
    if is_tame && drawn.system.load.is_empty() && findings.is_guaranteed {
        // At 0.9 of its limit, leap-frog's energy norm swings by 1/√(1 − 0.81).
        let most = 3.0 * out.history[0][3];
        findings.at_most(largest, most, || "the most that free motion may grow to".to_owned());
    }
    for (index, receiver) in out.summary["receivers"].as_array().into_iter().flatten().enumerate() {
        let widest = out.bars.iter().map(|row| row[index + 1]).fold(0.0, f64::max);
        let claimed = receiver["error_bar"].as_f64().unwrap_or(f64::INFINITY);
        findings.at_most(widest, claimed, || format!("the summary's bar {index}"));
    }
}

fn check_peaks(drawn: &Drawn, solution: &Solution<'_>, out: &Outputs, findings: &mut Findings) {
    // A run that stops short has peaks up to some time within its last steps.
    if out.number("time") != out.number("end") || out.summary["status"] == "overflow" {
        return;
    }
    let mut exact = ExactPeaks::new(drawn, solution);
    for (index, receiver) in out.summary["receivers"].as_array().into_iter().flatten().enumerate() {
        let unit = drawn.units.motion(drawn.readings[index].order);
        let number = |key: &str| receiver["peak"][key].as_f64();
        let [value, high] = ["value", "high"].map(|key| number(key).unwrap_or(f64::INFINITY));
        let (low, name) =
            (number("low").unwrap_or(0.0), |what| format!("{what} of peak {}", index + 1));
        let in_rows = out.readings.iter().map(|row| row[index + 1].abs()).fold(0.0, f64::max);
        findings.at_most(in_rows, value, || name("the value"));
        findings.expect(low <= value && value <= high, || name("the order"));
        let time = number("time").unwrap_or(0.0) / drawn.units.time;
        let wanted = low / unit * (1.0 - exact.shortfall());
        let [least, most] = exact.search(index, time, wanted);
        findings.at_most(least, high / unit, || name("the upper end"));
        findings.expect(wanted <= most, || {
            format!("{} is {:e}, above {most:e}", name("the lower end"), low / unit)
        });
        if let Some(share) =
            receiver["tolerance"].as_f64().filter(|_| out.summary["status"] == "done")
        {
            let bar = receiver["error_bar"].as_f64().unwrap_or(f64::INFINITY);
            findings.at_most(bar, share * value * (1.0 + 1e-15), || name("the tolerated share"));
        }
    }
}

fn check_bars(
    drawn: &Drawn,
    solution: &Solution<'_>,
    out: &Outputs,
    row: usize,
    findings: &mut Findings,
) {
    let Some(bars) = out.bars.get(row) else { return };
    let time = row as f64 * INTERVAL;
    // The row's own time may be a last digit off, which a steep load shows. Where the load or its
    // slope jumps, either side's value is right.
    let own_time = wide(out.readings[row][0] / drawn.units.time);
    let sides = [own_time, own_time - wide(1e-28)].map(|at| {
        (solution.motion(row, at), sum_at(&drawn.ground, at, 0, drawn.system.mass.nrows()))
    });
    for (index, reading) in drawn.readings.iter().enumerate() {
        let unit = drawn.units.motion(reading.order);
        let value = wide(out.readings[row][index + 1] / unit);
        let error = |(motion, ground): &([Vector; 3], Vector)| {
            let own = &motion[reading.order];
            let exact = if reading.is_absolute { own + ground } else { own.clone() };
            let size = exact.iter().fold(1.0, |most, it| it.0.abs().max(most));
            (value - reading.weights.dot(&exact)).0.abs() - OWN_ERROR * size
        };
        let error = error(&sides[0]).min(error(&sides[1]));
        let name = || format!("the bar of receiver {} at t = {time}", index + 1);
        findings.at_most(error, bars[index + 1] / unit, name);
    }
}

fn check_bounds(
    drawn: &Drawn,
    solution: &Solution<'_>,
    out: &Outputs,
    row: usize,
    findings: &mut Findings,
) {
    let (time, rows) = (row as f64 * INTERVAL, drawn.system.mass.nrows());
    let exact = solution.motion(row, wide(time));
    let read = [0, 1].map(|order| {
        let values = widened(&out.readings[row][1 + order * rows..][..rows]);
        values.mapv(|value| value * wide(drawn.units.motion(order).recip()))
    });
    let [u, v] = [0, 1].map(|order| &read[order] - &exact[order]);
    // The bound is for the stepped unknowns, which the readings show only up to their own rounding.
    let blur = [0, 1].map(|order| solution.blur(&read[order], order));
    let unit = drawn.units.energy_norm();
    let error = solution.energy_norm([&u, &v]) - OWN_ERROR - blur[0] - blur[1];
    findings.at_most(error, out.number("bound") / unit, || format!("bound, at t = {time},"));
    let at = out.readings[row][0];
    let Some(step) = out.history.iter().find(|step| step[0] >= at * (1.0 - 1e-15)) else { return };
    findings.at_most(error, step[1] / unit, || format!("the history's bound at t = {time}"));
    // The paper's curves share the displacements at the steps.
    if step[0] == at {
        let error = solution.energy_norm([&u, &Vector::zeros(rows)]) - OWN_ERROR - blur[0];
        findings.at_most(error, step[2] / unit, || format!("eta1 at t = {time}"));
    }
}
