//! A suite's figures in plain words.

use std::fmt;

use super::summary::{CaseSummary, Envelope, SuiteSummary};
use crate::summary::Peak;
use crate::text::{columns, percent, rounded, rounded_to, rounded_up};

/// Longer tables are cut short; the summary has them whole.
const MOST_ROWS: usize = 40;

impl SuiteSummary {
    /// The result in a sentence or two.
    pub fn verdict(&self) -> String {
        match (&self.reason, self.cases.len()) {
            (Some(reason), _) => format!("{reason}. The largest and mean peaks leave them out."),
            (None, 1) => "The one case is done.".to_owned(),
            (None, count) => format!("All {count} cases are done."),
        }
    }

    /// What the intervals cover.
    pub fn covers(&self) -> &'static str {
        "Each interval is proven to hold the peak of the exact solution of the discrete system: it \
         covers the time stepping, and no error of the matrices, the mesh or the records. A value \
         without an interval is an estimate."
    }

    /// The cases as a table of text, with its header first.
    pub fn case_table(&self) -> Vec<Vec<String>> {
        let header =
            ["case", "status", "steps", "time error, of the largest energy norm", "warnings"];
        let mut rows = vec![Vec::from(header.map(String::from))];
        rows.extend(self.cases.iter().map(case_row));
        let whole = Vec::from_iter(self.cases.iter().map(whole_error));
        if whole.iter().any(|text| !text.is_empty()) {
            let column = std::iter::once("whole error".to_owned()).chain(whole);
            rows.iter_mut().zip(column).for_each(|(row, text)| row.insert(3, text));
        }
        rows
    }

    /// The same for the envelope.
    pub fn envelope_table(&self) -> Vec<Vec<String>> {
        let header =
            ["receiver", "largest peak", "interval", "in", "mean peak", "interval", "cases"];
        let rows = self.envelope.iter().map(envelope_row);
        std::iter::once(header.map(String::from).into()).chain(rows).collect()
    }
}

fn whole_error(case: &CaseSummary) -> String {
    let of = if case.peaks.is_empty() { "energy norm" } else { "traces" };
    let estimate =
        case.estimated_error.map(|share| format!("about {} of the {of}", percent(share)));
    let bound = (case.relative_total_bound)
        .map(|share| claim(share, case.total_guaranteed) + " of the energy norm");
    Vec::from_iter(bound.into_iter().chain(estimate)).join("; ")
}

fn claim(share: f64, is_guaranteed: bool) -> String {
    format!("{} {} %", if is_guaranteed { "at most" } else { "about" }, rounded_up(100.0 * share))
}

fn case_row(case: &CaseSummary) -> Vec<String> {
    let error = case.relative_bound.map(|share| claim(share, case.guaranteed));
    let steps = case.steps.map(|steps| steps.to_string());
    let warnings = (!case.warnings.is_empty()).then(|| case.warnings.len().to_string());
    let figures = [steps, error, warnings].map(Option::unwrap_or_default);
    let status = match case.time.filter(|_| case.time < case.end) {
        Some(time) => format!("{} at t = {}", case.status, rounded(time)),
        None => case.status.clone(),
    };
    [case.name.clone(), status].into_iter().chain(figures).collect()
}

fn envelope_row(it: &Envelope) -> Vec<String> {
    vec![
        it.receiver.clone(),
        within(it.largest, it.largest_interval),
        interval(it.largest_interval),
        it.case.clone(),
        within(it.mean, it.mean_interval),
        interval(it.mean_interval),
        it.cases.to_string(),
    ]
}

/// With as many digits as it takes to show it inside its interval.
fn within(value: f64, ends: Option<[f64; 2]>) -> String {
    let [low, high] = ends.unwrap_or([0.0, f64::INFINITY]);
    let is_inside = |text: &String| text.parse().is_ok_and(|it| (low..=high).contains(&it));
    (4..12)
        .map(|digits| rounded_to(value, digits))
        .find(is_inside)
        .unwrap_or_else(|| rounded_to(value, 12))
}

fn interval(ends: Option<[f64; 2]>) -> String {
    let peak =
        Peak { low: ends.map(|ends| ends[0]), high: ends.map(|ends| ends[1]), ..Peak::default() };
    peak.interval().unwrap_or_else(|| "none".to_owned())
}

impl fmt::Display for SuiteSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for table in
            [self.case_table(), self.envelope_table()].iter().filter(|table| table.len() > 1)
        {
            let (shown, rest) = table.split_at(table.len().min(1 + MOST_ROWS));
            f.write_str(&columns(shown))?;
            if !rest.is_empty() {
                writeln!(f, "and {} more", rest.len())?;
            }
            writeln!(f)?;
        }
        writeln!(f, "{}", self.verdict())?;
        if self.envelope.is_empty() { Ok(()) } else { writeln!(f, "{}", self.covers()) }
    }
}
