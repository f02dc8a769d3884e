//! `wp check` on every case.

use std::fmt;

use serde::Serialize;
use wp_problem::Problem;
use wp_problem::check::Report;
use wp_problem::observer::Observer;
use wp_problem::text::{columns, rounded, rounded_to};

use super::watch::Watch;
use super::{like, lock, sound_cases};
use crate::{Error, Result};

/// The report on the first sound case, and a few figures of each.
#[derive(Serialize)]
pub struct SuiteReport {
    #[serde(flatten)]
    first: Report,
    case: String,
    cases: Vec<Checked>,
}

#[derive(Default, Serialize)]
struct Checked {
    name: String,
    error: Option<String>,
    end: Option<f64>,
    steps: Option<usize>,
    /// As if it ran alone, but for any set-up that earlier cases have done.
    seconds: Option<f64>,
    warnings: Vec<String>,
}

/// The inner error says that some cases are faulty, and the outer one that all are.
pub fn check(
    cases: Vec<(String, Result<Problem>)>,
    observer: &mut (dyn Observer + Send),
) -> Result<(SuiteReport, Result<()>)> {
    let (suite, outcomes) = sound_cases(cases);
    observer.preparing("estimating the cost of each case");
    // One at a time, since a report times a few steps.
    let turn = std::sync::Mutex::new(());
    let mut reports = suite
        .map(|case| {
            let _turn = lock(&turn);
            let started = case.started();
            Report::after(&case.build()?, started.elapsed())
        })?
        .into_iter();

    let watch = Watch::new(observer, outcomes.len());
    let (mut first, mut errors, mut cases) = (None, Vec::<Error>::new(), Vec::new());
    for (name, error) in outcomes {
        match error.map_or_else(|| reports.next().expect("each sound case has one"), Err) {
            Ok(report) => {
                report.warnings.iter().for_each(|warning| watch.of(&name).warn(warning));
                cases.push(Checked::of(&name, &report));
                first.get_or_insert((report, name));
            }
            Err(error) => {
                cases.push(Checked { name, error: Some(error.to_string()), ..Checked::default() });
                errors.push(error);
            }
        }
    }
    let Some((first, case)) = first else { return Err(errors.swap_remove(0)) };
    let faults =
        cases.iter().filter_map(|it| Some(format!("case {}: {}", it.name, it.error.as_ref()?)));
    let faults = faults.collect::<Vec<_>>().join("\n");
    let outcome = errors.first().map_or(Ok(()), |error| Err(like(Some(error), faults)));
    Ok((SuiteReport { first, case, cases }, outcome))
}

impl Checked {
    fn of(name: &str, report: &Report) -> Self {
        Self {
            name: name.to_owned(),
            error: None,
            end: Some(report.end),
            steps: report.steps,
            seconds: report.expected.seconds,
            warnings: report.warnings.clone(),
        }
    }

    fn row(&self) -> Vec<String> {
        let state = match (&self.error, self.warnings.len()) {
            (Some(_), _) => "faulty",
            (None, 0) => "sound",
            (None, _) => "has warnings",
        };
        let steps = self.steps.map(|steps| steps.to_string());
        let figures = [self.end.map(rounded), steps, self.seconds.map(|it| rounded_to(it, 2))];
        [self.name.clone(), state.to_owned()]
            .into_iter()
            .chain(figures.map(|it| it.unwrap_or("-".to_owned())))
            .collect()
    }
}

impl fmt::Display for SuiteReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = ["case", "state", "end", "steps", "seconds"].map(String::from).into();
        let rows: Vec<_> =
            std::iter::once(header).chain(self.cases.iter().map(Checked::row)).collect();
        write!(f, "case {}:\n{}\n{}", self.case, self.first, columns(&rows))
    }
}
