//! Cases on MPI ranks. They are dealt to groups, which have nothing to tell each other until the end.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use wp_problem::Problem;
use wp_problem::observer::Observer;
use wp_problem::ranks::{self, Ranks, together};
use wp_problem::suite::{Case, CaseSummary, Reading, Suite, SuiteSummary};

use super::publish::Table;
use super::watch::Watch;
use super::{case, conclude, leftovers, lock};
use crate::cluster::Cluster;
use crate::{Error, Result};

/// What the first rank must know of a case that is over.
#[derive(Default, Serialize, Deserialize)]
struct Outcome {
    place: usize,
    summary: CaseSummary,
    /// A summary is read without these.
    peaks: Vec<Reading>,
    error: Option<String>,
    has_report: bool,
    inputs: Vec<PathBuf>,
}

impl Outcome {
    fn of(place: usize, name: &str, outcome: Result<CaseSummary>) -> Self {
        let error = outcome.as_ref().err().map(ranks::describe);
        let summary = outcome.unwrap_or_else(|error| CaseSummary::new(name, Err(&error)));
        let peaks = summary.peaks.iter().filter(|it| it.peak.value.is_finite()).cloned().collect();
        Self { place, summary, peaks, error, ..Self::default() }
    }
}

/// The first rank's table, and the errors of its cases.
struct Ledger(Table, Vec<(usize, Error)>);

impl Ledger {
    fn enter(&mut self, mut outcome: Outcome, watch: &Watch<'_>) {
        let Outcome { place, has_report, .. } = outcome;
        outcome.summary.peaks = outcome.peaks;
        watch.finished(&outcome.summary);
        self.1.extend(outcome.error.map(|text| (place, ranks::rebuild(&text))));
        self.0.expect(place, has_report, &mut outcome.inputs.iter().map(PathBuf::as_path));
        self.0.enter(place, outcome.summary);
    }
}

/// As [`run`](super::run), on all ranks. Only the first gets a summary with cases.
pub(crate) fn run_in_groups(
    cases: Vec<(String, Result<Problem>)>,
    (file, folder): (&Path, &Path),
    resume: bool,
    (cluster, ranks_per_case): (&dyn Cluster, Option<NonZeroU32>),
    observer: &mut (dyn Observer + Send),
) -> Result<(SuiteSummary, Result<()>)> {
    let (world, is_new) = (cluster.team(), !folder.exists());
    let can_be_cut = cases.iter().flat_map(|case| &case.1).all(Problem::has_mesh);
    let each = if can_be_cut { ranks_per_case.map(|count| count.get() as usize) } else { Some(1) };
    let groups = match each {
        Some(each) if each > world.size() => {
            return Err(Error::Usage(format!(
                "--ranks-per-case is {each}, but there are {} ranks",
                world.size()
            )));
        }
        Some(each) => world.size() / each,
        None => world.size().min(cases.len()),
    };
    let names: Vec<String> = cases.iter().map(|case| case.0.clone()).collect();
    let table = world.is_first().then(|| Table::open(folder, file, &names)).transpose()?;
    let table = table.map(|table| table.of_ranks(world.size()));
    world.agree();
    if let Some(text) = world.is_first().then(|| leftovers::warning(folder, &names)).flatten() {
        observer.warn(&text);
    }
    let own = world.rank() * groups / world.size();
    let (group, watch) = (Ranks::new(cluster.split(own)), Watch::new(observer, names.len()));
    let (ledger, outcomes) =
        (Mutex::new(table.map(|table| Ledger(table, Vec::new()))), Mutex::new(Vec::new()));
    let finish = |outcome: Outcome| match &mut *lock(&ledger) {
        Some(ledger) => ledger.enter(outcome, &watch),
        None => lock(&outcomes).extend(group.team().is_first().then_some(outcome)),
    };

    let (mut suite, mut numbers) = (Suite::new(), Vec::new());
    let mut sound = 0;
    let mut places = std::collections::HashMap::new();
    for (place, (name, problem)) in cases.into_iter().enumerate() {
        match problem {
            Err(error) if world.is_first() => finish(Outcome::of(place, &name, Err(error))),
            Err(_) => {}
            Ok(problem) => {
                if sound % groups == own {
                    suite = suite.case(&name, problem.on_ranks(&group));
                    numbers.push(sound + 1);
                    places.insert(name, place);
                }
                sound += 1;
            }
        }
    }
    suite.as_share(numbers).map(|case: Case| {
        let (name, started) = (case.name().to_owned(), case.started());
        let (observer, mut expected) = (&mut watch.of(&name), (false, Vec::new()));
        if group.team().any(observer.is_interrupted()) {
            return;
        }
        let outcome = together(group.team(), || {
            let simulation = case.build()?;
            expected = (
                simulation.output().report,
                simulation.input_files().map(Path::to_owned).collect(),
            );
            case::run(&name, simulation, &folder.join(&name), (started, resume), observer, None)
        });
        let (has_report, inputs) = expected;
        finish(Outcome { has_report, inputs, ..Outcome::of(places[&name], &name, outcome) });
    })?;

    let text =
        serde_json::to_string(&*lock(&outcomes)).map_err(|error| Error::Failed(error.into()))?;
    let texts = world.gather_texts(&text);
    let Some(mut ledger) = lock(&ledger).take() else {
        return Ok((SuiteSummary::new(Vec::new()), Ok(())));
    };
    for text in texts {
        for outcome in serde_json::from_str::<Vec<Outcome>>(&text)
            .map_err(|error| Error::Failed(error.into()))?
        {
            outcome
                .summary
                .warnings
                .iter()
                .for_each(|text| watch.of(&outcome.summary.name).warn(text));
            ledger.enter(outcome, &watch);
        }
    }
    conclude(ledger.0, ledger.1, (folder, is_new), &watch)
}
