//! Many problems in one job, such as a structure under a suite of records, or the shots of a survey.
//!
//! ```
//! use wp_problem::suite::Suite;
//! use wp_problem::{Damping, Problem, Receiver, Signal, Source, Steps, sprs::CsMat};
//!
//! let structure = Problem::on_matrices(CsMat::eye(1), CsMat::<f64>::eye(1).map(|_| 40.0))
//!     .damping(Damping::modal([0.05]))
//!     .receiver("roof", Receiver::unknown(1))
//!     .until(4.0, Steps::count(400));
//! let shaken = |frequency| {
//!     structure.clone().source(Source::base_excitation(vec![1.0], Signal::ricker(frequency, 1.5)))
//! };
//! let results = Suite::new().case("slow", shaken(1.0)).case("fast", shaken(4.0)).run()?;
//! assert_eq!(results.summary().envelope[0].case, "slow");
//! assert!(results.case("fast")?.receiver("roof")?.peak() < 0.01);
//! # Ok::<(), wp_problem::Error>(())
//! ```

mod names;
mod shots;
mod summary;
mod text;

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

pub use names::check_names;
pub use summary::{CaseSummary, Envelope, Reading, SuiteSummary};

use crate::accuracy::forecast_bytes;
use crate::check::admit_together;
use crate::simulation::{SharedSystem, system_identity};
use crate::text::unknown;
use crate::{Error, Problem, Result, Results, Simulation, limits};

/// That of a main thread, so that a case can do whatever a single run can.
const STACK_BYTES: usize = 8 << 20;

/// Problems with names, which run side by side on all threads.
///
/// Cases with the same mesh or matrices, medium and kinds of boundary share the assembly, the
/// checks, the modes and the factors. Meshes, matrices and rasters that a program gives are the same
/// if their problems were cloned from one. Each case gives the very numbers that it would alone.
#[derive(Debug, Default)]
#[must_use]
pub struct Suite {
    cases: Vec<(String, Problem)>,
    /// If it is some of a larger suite: the place of each case in that, from 1.
    numbers: Option<Vec<usize>>,
}

/// One problem of a suite, whose turn has come.
pub struct Case {
    name: String,
    number: usize,
    state: State,
}

enum State {
    Described(Box<Problem>, Option<SharedSystem>),
    Built(Instant, Box<Result<Simulation>>),
}

/// The results of all cases, in memory.
#[derive(Debug)]
pub struct SuiteResults {
    summary: SuiteSummary,
    cases: Vec<Result<Results>>,
}

impl Suite {
    /// The most cases.
    pub const MAX_CASES: usize = names::MAX_CASES;

    /// A suite without cases.
    pub fn new() -> Self {
        Self::default()
    }

    /// `case`: adds one. Its name must pass [`check_names`].
    pub fn case(mut self, name: &str, problem: Problem) -> Self {
        self.cases.push((name.to_owned(), problem));
        self
    }

    /// Makes it the share of one group of MPI ranks, whose cases have these `numbers` in the whole.
    /// They run in turn, on the caller's thread.
    #[doc(hidden)]
    pub fn as_share(self, numbers: Vec<usize>) -> Self {
        Self { numbers: Some(numbers), ..self }
    }

    /// Runs every case. One that fails or falls short does not stop the others, and is no error
    /// here: the summary says so.
    pub fn run(self) -> Result<SuiteResults> {
        let names: Vec<String> = self.cases.iter().map(|case| case.0.clone()).collect();
        let cases = self.map(|case| case.build()?.run_with(&mut ()))?;
        let summaries = (names.iter().zip(&cases))
            .map(|(name, outcome)| CaseSummary::new(name, outcome.as_ref().map(Results::summary)));
        Ok(SuiteResults { summary: SuiteSummary::new(summaries.collect()), cases })
    }

    /// Does `work` with each case, as many at once as there are threads and memory for, and returns
    /// the outcomes in the cases' order.
    pub fn map<T: Send>(self, work: impl Fn(Case) -> T + Sync) -> Result<Vec<T>> {
        let outcomes = Mutex::new(Vec::new());
        self.for_each(&|index, case| {
            let outcome = work(case);
            outcomes.lock().unwrap_or_else(PoisonError::into_inner).push((index, outcome));
        })?;
        let mut outcomes = outcomes.into_inner().unwrap_or_else(PoisonError::into_inner);
        outcomes.sort_by_key(|outcome| outcome.0);
        Ok(outcomes.into_iter().map(|outcome| outcome.1).collect())
    }

    fn for_each(self, work: &(dyn Fn(usize, Case) + Sync)) -> Result<()> {
        let names: Vec<&str> = self.cases.iter().map(|case| case.0.as_str()).collect();
        check_names(&names).map_err(|(_, cause)| Error::Usage(cause))?;
        let threads = rayon::current_num_threads();
        // A tolerance on the whole error plans with all the memory that there is.
        let searches = self.cases.iter().any(|case| case.1.schema.accuracy.tolerance.is_some());
        let in_turn = searches || self.numbers.is_some();
        let (cases, workers) = with_workers(self.into_cases(), if in_turn { 1 } else { threads });
        let queue = Mutex::new(cases.into_iter().enumerate());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = || std::iter::from_fn(next).for_each(|(index, case)| work(index, case));
        // Each case has a pool of its own. In a common one, a thread that holds a shared factor's
        // lock could take up a case that waits for it.
        let pools = (0..workers).map(|worker| {
            let share = threads / workers + usize::from(worker < threads % workers);
            rayon::ThreadPoolBuilder::new().num_threads(share).stack_size(STACK_BYTES).build()
        });
        match (workers > 1).then(|| pools.collect::<Result<Vec<_>, _>>()) {
            Some(Ok(pools)) => std::thread::scope(|scope| {
                for pool in &pools[1..] {
                    // If there is no thread to be had, the others do its share.
                    let _ = std::thread::Builder::new().spawn_scoped(scope, || pool.install(drain));
                }
                pools[0].install(drain);
            }),
            _ => drain(),
        }
        Ok(())
    }

    /// A shared system is dropped with the last of its cases.
    fn into_cases(self) -> Vec<Case> {
        let identities: Vec<_> = self.cases.iter().map(|case| system_identity(&case.1)).collect();
        let mut systems: HashMap<&[u8], (usize, SharedSystem)> = HashMap::new();
        identities
            .iter()
            .flatten()
            .for_each(|identity| systems.entry(identity).or_default().0 += 1);
        let case = |(((name, problem), identity), number): ((_, &Option<Vec<u8>>), _)| {
            let system = identity.as_deref().map(|identity| &systems[identity]);
            let shared = system.filter(|system| system.0 > 1).map(|system| system.1.clone());
            Case { name, number, state: State::Described(Box::new(problem), shared) }
        };
        let numbers = self.numbers.unwrap_or_else(|| (1..=identities.len()).collect());
        self.cases.into_iter().zip(&identities).zip(numbers).map(case).collect()
    }
}

impl FromIterator<(String, Problem)> for Suite {
    fn from_iter<I: IntoIterator<Item = (String, Problem)>>(cases: I) -> Self {
        Self { cases: cases.into_iter().collect(), numbers: None }
    }
}

/// Builds the first sound case on all threads, and sees how many like it fit in memory at once.
fn with_workers(cases: Vec<Case>, threads: usize) -> (Vec<Case>, usize) {
    let most = threads.min(cases.len());
    let mut workers = (most <= 1).then_some(1);
    let prepare = |case: Case| {
        if workers.is_some() {
            return case;
        }
        let (name, number, started) = (case.name.clone(), case.number, Instant::now());
        let built = case.build();
        if let Ok(simulation) = &built {
            let mut counts = std::iter::successors(Some(most), |count| Some(count / 2));
            let fit = |count: usize| {
                limits::ensure("", count as f64 * forecast_bytes(simulation)).is_ok()
                    && admit_together(&vec![simulation; count]).is_ok()
            };
            workers = counts.find(|&count| count <= 1 || fit(count));
        }
        Case { name, number, state: State::Built(started, Box::new(built)) }
    };
    let cases = cases.into_iter().map(prepare).collect();
    (cases, workers.unwrap_or(1))
}

impl Case {
    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// When its set-up began, or else now.
    pub fn started(&self) -> Instant {
        if let State::Built(started, _) = self.state { started } else { Instant::now() }
    }

    /// As [`Problem::build`], with the system that it shares.
    pub fn build(self) -> Result<Simulation> {
        let mut simulation = match self.state {
            State::Described(problem, shared) => problem.build_with(shared.as_ref()),
            State::Built(_, built) => *built,
        }?;
        (simulation.case, simulation.case_number) = (Some(self.name), self.number);
        Ok(simulation)
    }
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Case").field("name", &self.name).finish_non_exhaustive()
    }
}

impl SuiteResults {
    /// How each case went, and the table of peaks.
    pub fn summary(&self) -> &SuiteSummary {
        &self.summary
    }

    /// The results of a case. It is an error if there is no such case, or it is not done.
    pub fn case(&self, name: &str) -> Result<&Results> {
        let names: Vec<&str> = self.summary.cases.iter().map(|case| case.name.as_str()).collect();
        let index = names.iter().position(|known| *known == name);
        let index = index.ok_or_else(|| Error::Usage(unknown("case", name, &names)))?;
        match (&self.cases[index], &self.summary.cases[index].reason) {
            (Ok(results), None) => Ok(results),
            (_, reason) => {
                Err(Error::unmet(format!("case {name}: {}", reason.as_deref().unwrap_or_default())))
            }
        }
    }

    /// Each case's error or results, in their order. Those of a run that fell short are here too.
    pub fn outcomes(&self) -> &[Result<Results>] {
        &self.cases
    }
}
