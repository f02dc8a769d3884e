//! A suite that writes nothing.

use wp_problem::Problem;
use wp_problem::observer::Observer;
use wp_problem::suite::{CaseSummary, SuiteSummary};

use super::watch::Watch;
use super::{Keep, like, sound_cases};
use crate::{Error, Result, run, status};

/// As [`run_keeping`](super::run_keeping), without a folder.
pub fn in_memory(
    cases: Vec<(String, Result<Problem>)>,
    observer: &mut (dyn Observer + Send),
    keep: &Keep<'_>,
) -> Result<(SuiteSummary, Result<()>)> {
    let watch = Watch::new(observer, cases.len());
    let (suite, faults) = sound_cases(cases);
    let outcomes = suite.map(|case| {
        let (name, started) = (case.name().to_owned(), case.started());
        let observer = &mut watch.of(&name);
        if observer.is_interrupted() {
            return Err(Error::interrupted());
        }
        let kept = run::in_memory(case.build()?, started, observer)?;
        kept.summary.warnings.iter().for_each(|warning| observer.warn(warning));
        let summary = CaseSummary::new(&name, Ok(&kept.summary));
        watch.finished(&summary);
        keep(&name, kept);
        Ok(summary)
    })?;
    let (mut outcomes, mut summaries, mut errors) = (outcomes.into_iter(), Vec::new(), Vec::new());
    for (name, fault) in faults {
        let outcome = fault.map_or_else(|| outcomes.next().expect("each sound case has one"), Err);
        summaries.push(outcome.unwrap_or_else(|error| {
            let summary = CaseSummary::new(&name, Err(&error));
            watch.finished(&summary);
            errors.push(error);
            summary
        }));
    }
    errors.sort_by_key(status);
    if !errors.is_empty() && errors.len() == summaries.len() {
        return Err(errors.swap_remove(0));
    }
    let summary = SuiteSummary::new(summaries);
    let outcome = summary.reason.clone().map_or(Ok(()), |it| Err(like(errors.first(), it)));
    Ok((summary, outcome))
}
