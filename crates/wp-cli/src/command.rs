//! The `wp` command: flags, messages and the exit status.

use std::ffi::OsString;
use std::fmt::Display;
use std::num::{NonZeroU16, NonZeroU32};
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, CommandFactory, Parser, Subcommand};
use wp_problem::observer::Observer;
use wp_problem::ranks::{Ranks, Team, together};
use wp_problem::summary::Summary;
use wp_problem::{Problem, Revision, Simulation, check};

use crate::cluster::{self, Cluster};
use crate::console::Console;
use crate::file::Contents;
use crate::run::{self, Controls};
use crate::{Error, Result, certify, converge, export, file, init, modes, status, suite};

/// Solves wave problems, M u'' + K u = b, with a guaranteed bound on the time error.
#[derive(Parser)]
#[command(name = "wp", version, after_help = STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const STATUSES: &str = "Exit status: 0 done; 2 bad input; 3 stopped short, overflowed or missed the tolerance; 1 anything else.";
const MOST_THREADS: u16 = 1024;

#[derive(Subcommand)]
enum Command {
    /// Solve a problem, or each of its cases, and bound the time error
    Run {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        out: Out,
        /// Go on from the checkpoint in the output folder; keep the cases that are done
        #[arg(long)]
        resume: bool,
        /// Under MPI, how many ranks share each case [default: 1, or more if there are few cases]
        #[arg(long, value_name = "N")]
        ranks_per_case: Option<NonZeroU32>,
    },
    /// Report a problem's size, stability limit, resolution and cost, without solving it
    Check {
        #[command(flatten)]
        input: Input,
    },
    /// Find a problem's lowest natural frequencies, with their shapes and effective masses
    Modes {
        #[command(flatten)]
        input: Input,
        /// How many modes to find
        #[arg(long, value_name = "N", default_value_t = 10, value_parser = mode_counts())]
        count: u16,
        #[command(flatten)]
        out: Out,
    },
    /// Bound the time error of another solver's snapshots
    Certify {
        #[command(flatten)]
        input: Input,
        /// Rows of a time, every displacement and optionally every velocity: .npy, .mtx or CSV
        #[arg(long, value_name = "FILE")]
        snapshots: PathBuf,
        #[command(flatten)]
        out: Out,
    },
    /// Refine the step, the mesh or both, and show how the bound and the error fall
    Converge {
        #[command(flatten)]
        input: Input,
        /// What each level halves
        #[arg(long = "in", value_enum, value_name = "WHAT", default_value = "time")]
        direction: Direction,
        /// How many levels to run, the problem's own included
        #[arg(long, value_name = "N", default_value_t = 3)]
        levels: usize,
        #[command(flatten)]
        out: Out,
    },
    /// Write a problem's matrices, loads and node coordinates for another solver
    Export {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        out: Out,
    },
    /// Write a commented problem file to start from
    Init {
        /// The file to write, or its folder
        #[arg(default_value = "problem.toml")]
        path: PathBuf,
        /// What the problem is given by
        #[arg(long, value_enum, default_value_t)]
        kind: init::Starter,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

fn mode_counts() -> clap::builder::RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(1..=wp_fem::Modes::MAX_COUNT as i64)
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Direction {
    /// The step
    Time,
    /// The mesh size, with one short step on all meshes
    Space,
    /// The step and the mesh size
    Both,
}

impl From<Direction> for wp_problem::converge::Direction {
    fn from(direction: Direction) -> Self {
        [Self::Time, Self::Space, Self::Both][direction as usize]
    }
}

#[derive(Args)]
struct Input {
    /// The problem file
    #[arg(value_name = "PROBLEM.toml")]
    problem: PathBuf,
    /// Override a key of the problem file, as in time.steps=400
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Take this one [[case]] as the problem
    #[arg(long, value_name = "NAME")]
    case: Option<String>,
    /// How many threads to use [default: all cores; under MPI, this rank's]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// Print the result as JSON, and nothing else, on stdout
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
struct Out {
    /// The folder for the outputs [default: NAME.out for NAME.toml; NAME.certified.out for certify]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Input {
    /// A case that is chosen by name becomes the problem, and has no cases.
    fn read(&self, console: &mut Console) -> Result<Contents> {
        if let Some(threads) = self.threads {
            if threads.get() > MOST_THREADS {
                return Err(Error::Usage(format!("--threads is at most {MOST_THREADS}")));
            }
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get().into());
            pool.build_global().map_err(|error| Error::Failed(error.into()))?;
        }
        console.preparing("setting up the problem");
        let contents = file::read_all(&self.problem, &self.set)?;
        let Some(name) = &self.case else { return Ok(contents) };
        let refuse = |cause| Error::input(&self.problem, None, format!("--case: {cause}"));
        contents.choose(name).map_err(refuse)
    }

    /// For a command that takes one problem.
    fn load(&self, console: &mut Console) -> Result<Simulation> {
        let Contents { problem, cases } = self.read(console)?;
        if !cases.is_empty() {
            console
                .warn("this is the problem without what any [[case]] sets; --case NAME takes one");
        }
        build(problem?, console)
    }

    fn folder(&self, out: Out, suffix: &str) -> PathBuf {
        let suffix =
            self.case.as_ref().map_or(suffix.to_owned(), |case| format!("{case}.{suffix}"));
        let beside =
            || Path::new(self.problem.file_name().unwrap_or_default()).with_extension(suffix);
        out.out.unwrap_or_else(beside)
    }

    fn show(
        &self,
        text: impl Display,
        value: &impl serde::Serialize,
        console: &mut Console,
    ) -> Result<()> {
        if !self.json {
            return console.print(text);
        }
        let json =
            serde_json::to_string_pretty(value).map_err(|error| Error::Failed(error.into()))?;
        console.print(format_args!("{json}\n"))
    }

    fn conclude(&self, summary: &Summary, folder: &Path, console: &mut Console) -> Result<()> {
        console.warn_of(&summary.warnings);
        self.show(format_args!("{summary}outputs: {}\n", folder.display()), summary, console)?;
        summary.reason.as_ref().map_or(Ok(()), |reason| Err(Error::unmet(reason)))
    }
}

/// Also prints the problem's warnings.
fn build(problem: Problem, console: &mut Console) -> Result<Simulation> {
    let simulation = problem.build()?;
    console.warn_of(simulation.warnings());
    Ok(simulation)
}

/// Does what the `arguments` say, of which the first is the program's name, and returns the exit
/// status. It sets the process's signal handlers and its threads, so call it once.
pub fn execute(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cluster = cluster::join();
    let team = cluster.as_ref().map_or(Team::alone(), |it| it.team());
    let status = match Cli::try_parse_from(arguments) {
        Ok(Cli { command }) => {
            let mut console = Console::open(cluster.clone());
            cluster::warning().iter().for_each(|text| console.warn(text));
            let outcome = together(team, || dispatch(command, cluster.as_deref(), &mut console));
            outcome
                .inspect_err(|error| console.fail(error))
                .map_or_else(|error| status(&error), |()| 0)
        }
        Err(error) => {
            // There is nowhere to report that this failed.
            let _ = team.is_first().then(|| error.print());
            if error.use_stderr() { 2 } else { 0 }
        }
    };
    cluster.iter().for_each(|cluster| cluster.leave());
    status
}

/// Solves one problem on all of a `team`.
fn solve(
    problem: Problem,
    (input, folder): (&Input, &Path),
    (started, resume): (Instant, bool),
    team: &Team,
    console: &mut Console,
) -> Result<()> {
    let sharers = if problem.has_mesh() { team } else { Team::alone() };
    if sharers.is_alone() && !team.is_first() {
        return Ok(());
    }
    let revision = if resume { run::revision_on(sharers, folder)? } else { Revision::default() };
    let mut simulation =
        build(problem.revision(revision).on_ranks(&Ranks::new(sharers.clone())), console)?;
    if sharers.size() < team.size() {
        simulation.stand_in_for(team.size())?;
        console.warn_of(simulation.warnings());
    }
    let summary = run::run(simulation, folder, Controls { started, resume, observer: console })?;
    input.conclude(&summary, folder, console)
}

fn dispatch(command: Command, cluster: Option<&dyn Cluster>, console: &mut Console) -> Result<()> {
    let started = Instant::now();
    let cluster = cluster.filter(|it| !it.team().is_alone());
    if cluster.is_some() && !matches!(command, Command::Run { .. }) {
        return Err(Error::Usage(
            "only `wp run` takes several ranks; start this command on one".to_owned(),
        ));
    }
    match command {
        Command::Run { mut input, out, resume, ranks_per_case } => {
            let cores =
                cluster.and_then(|it| NonZeroU16::new(it.cores().min(MOST_THREADS.into()) as u16));
            input.threads = input.threads.or(cores);
            let (Contents { problem, cases }, folder) =
                (input.read(console)?, input.folder(out, "out"));
            if !cases.is_empty() {
                let (summary, outcome) = match cluster {
                    Some(cluster) => suite::run_in_groups(
                        cases,
                        (&input.problem, &folder),
                        resume,
                        (cluster, ranks_per_case),
                        console,
                    ),
                    None => suite::run(cases, &input.problem, &folder, resume, console),
                }?;
                input.show(
                    format_args!("{summary}outputs: {}\n", folder.display()),
                    &summary,
                    console,
                )?;
                return outcome;
            }
            solve(
                problem?,
                (&input, &folder),
                (started, resume),
                cluster.map_or(Team::alone(), Cluster::team),
                console,
            )
        }
        Command::Check { input } => {
            let Contents { problem, cases } = input.read(console)?;
            if !cases.is_empty() {
                let (report, outcome) = suite::check(cases, console)?;
                input.show(&report, &report, console)?;
                return outcome;
            }
            let simulation = build(problem?, console)?;
            console.preparing("estimating the cost");
            let report = check::Report::after(&simulation, started.elapsed())?;
            console.warn_of(&report.warnings);
            input.show(&report, &report, console)
        }
        Command::Modes { input, count, out } => {
            let (problem, folder) = (input.read(console)?.problem?, input.folder(out, "out"));
            let found = modes::find(problem, count.into(), &folder, console)?;
            let summary = found.summary();
            console.warn_of(&summary.warnings);
            input.show(format_args!("{summary}outputs: {}\n", folder.display()), summary, console)
        }
        Command::Certify { input, snapshots, out } => {
            let (simulation, folder) = (input.load(console)?, input.folder(out, "certified.out"));
            let summary = certify::certify(simulation, &snapshots, &folder, started, console)?;
            input.conclude(&summary, &folder, console)
        }
        Command::Converge { input, direction, levels, out } => {
            let (simulation, folder) = (input.load(console)?, input.folder(out, "out"));
            let study = converge::study(&simulation, direction.into(), levels, &folder, console)?;
            input.show(format_args!("{study}outputs: {}\n", folder.display()), &study, console)?;
            study.reason.map_or(Ok(()), |reason| Err(Error::unmet(reason)))
        }
        Command::Export { input, out } => {
            let simulation = input.load(console)?;
            let files = export::export(&simulation, &input.folder(out, "out"), console)?;
            let names: Vec<_> = files.iter().map(|file| file.display().to_string()).collect();
            input.show(
                list_written(&files),
                &serde_json::json!({ "format": 1, "files": names }),
                console,
            )
        }
        Command::Init { path, kind } => console.print(list_written(&init::write(&path, kind)?)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "wp", &mut script);
            console.print(String::from_utf8_lossy(&script))
        }
    }
}

fn list_written(files: &[PathBuf]) -> String {
    files.iter().map(|file| format!("wrote {}\n", file.display())).collect()
}
