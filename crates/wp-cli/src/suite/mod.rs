//! `wp run` and `wp check` on a file with cases.

mod case;
mod check;
mod groups;
mod leftovers;
mod memory;
mod publish;
mod watch;

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use check::{SuiteReport, check};
pub(crate) use groups::run_in_groups;
pub use memory::in_memory;
use publish::Table;
use watch::Watch;
use wp_problem::Problem;
use wp_problem::observer::Observer;
use wp_problem::suite::{CaseSummary, Suite, SuiteSummary};

use crate::run::Kept;
use crate::{Error, Result, status};

/// Takes the results of each case that is run, with its name.
pub type Keep<'a> = dyn Fn(&str, Kept) + Sync + 'a;

/// Runs each case into the folder of its name, and writes the table of them all. With `resume`,
/// cases that are done are kept, and the others go on from their checkpoints or start afresh.
///
/// The inner error says that not all are done. The outer one says that none has any results.
pub fn run(
    cases: Vec<(String, Result<Problem>)>,
    file: &Path,
    folder: &Path,
    resume: bool,
    observer: &mut (dyn Observer + Send),
) -> Result<(SuiteSummary, Result<()>)> {
    run_keeping(cases, file, folder, resume, observer, None)
}

/// As [`run`], for a caller who may want the results in memory too.
pub fn run_keeping(
    cases: Vec<(String, Result<Problem>)>,
    file: &Path,
    folder: &Path,
    resume: bool,
    observer: &mut (dyn Observer + Send),
    keep: Option<&Keep<'_>>,
) -> Result<(SuiteSummary, Result<()>)> {
    let names: Vec<String> = cases.iter().map(|case| case.0.clone()).collect();
    let places: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
    let is_new = !folder.exists();
    let table = Mutex::new(Table::open(folder, file, &names)?);
    if let Some(text) = leftovers::warning(folder, &names) {
        observer.warn(&text);
    }
    let (watch, errors) = (Watch::new(observer, names.len()), Mutex::new(Vec::new()));
    let finish = |name: &str, outcome: Result<CaseSummary>| {
        let summary = outcome.unwrap_or_else(|error| {
            let summary = CaseSummary::new(name, Err(&error));
            lock(&errors).push((places[name], error));
            summary
        });
        watch.finished(&summary);
        lock(&table).enter(places[name], summary);
    };
    let (suite, faults) = sound_cases(cases);
    for (name, fault) in faults {
        fault.into_iter().for_each(|error| finish(&name, Err(error)));
    }
    suite.map(|case| {
        let (name, started) = (case.name().to_owned(), case.started());
        let observer = &mut watch.of(&name);
        if observer.is_interrupted() {
            return;
        }
        let outcome = case.build().and_then(|simulation| {
            lock(&table).expect(
                places[&*name],
                simulation.output().report,
                &mut simulation.input_files(),
            );
            case::run(&name, simulation, &folder.join(&name), (started, resume), observer, keep)
        });
        finish(&name, outcome);
    })?;

    let errors = errors.into_inner().unwrap_or_else(PoisonError::into_inner);
    conclude(
        table.into_inner().unwrap_or_else(PoisonError::into_inner),
        errors,
        (folder, is_new),
        &watch,
    )
}

/// Publishes the `table`. The `errors` are those of the cases at some places.
fn conclude(
    mut table: Table,
    mut errors: Vec<(usize, Error)>,
    (folder, is_new): (&Path, bool),
    watch: &Watch<'_>,
) -> Result<(SuiteSummary, Result<()>)> {
    let was_interrupted = watch.of("").is_interrupted();
    errors.sort_by_key(|(place, error)| (status(error), *place));
    if !table.has_results() {
        drop(table);
        if is_new {
            // It stays unless it is empty.
            let _ = fs::remove_dir(folder);
        }
        return Err(errors.into_iter().next().map_or_else(Error::interrupted, |first| first.1));
    }
    watch.of("").working("writing the table of peaks");
    let summary = table.publish()?;
    let outcome = summary.reason.clone().map_or(Ok(()), |reason| match was_interrupted {
        true => Err(Error::unmet(format!("{reason}; add --resume to go on"))),
        false => Err(like(errors.first().map(|first| &first.1), reason)),
    });
    Ok((summary, outcome))
}

/// The suite of those that could be read, and each one's name with its fault.
fn sound_cases(cases: Vec<(String, Result<Problem>)>) -> (Suite, Vec<(String, Option<Error>)>) {
    let (mut suite, mut faults) = (Suite::new(), Vec::new());
    for (name, problem) in cases {
        match problem {
            Ok(problem) => {
                suite = suite.case(&name, problem);
                faults.push((name, None));
            }
            Err(error) => faults.push((name, Some(error))),
        }
    }
    (suite, faults)
}

/// An error with the exit status of a case's; without one, that of a run which fell short.
fn like(error: Option<&Error>, reason: String) -> Error {
    match error {
        None | Some(Error::Unmet(_)) => Error::unmet(reason),
        Some(error) if error.is_bad_input() => Error::Usage(reason),
        Some(_) => Error::Failed(reason.into()),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
