//! The `wp` command: flags, progress, messages and the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use clap::{Args, CommandFactory, Parser, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};
use wp_cli::output::summary::Summary;
use wp_cli::problem::Problem;
use wp_cli::run::{self, Controls, Run};
use wp_cli::{Error, Result, certify, check, converge, export, init};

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
    /// Solve a problem, and bound its time error
    Run {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        out: Out,
        /// Go on from the checkpoint in the output folder
        #[arg(long)]
        resume: bool,
    },
    /// Report a problem's size, stability limit, resolution and cost, without solving it
    Check {
        #[command(flatten)]
        input: Input,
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
        direction: converge::Direction,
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

#[derive(Args)]
struct Input {
    /// The problem file
    #[arg(value_name = "PROBLEM.toml")]
    problem: PathBuf,
    /// Override a key of the problem file, as in time.steps=400
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// How many threads to use [default: all cores]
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
    /// Also prints the problem's warnings.
    fn load(&self) -> Result<Problem> {
        if let Some(threads) = self.threads {
            if threads.get() > MOST_THREADS {
                return Err(Error::Usage(format!("--threads is at most {MOST_THREADS}")));
            }
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get().into());
            pool.build_global().map_err(|error| Error::Failed(error.into()))?;
        }
        let problem = Problem::load(&self.problem, &self.set)?;
        warn(&problem.warnings);
        Ok(problem)
    }

    fn folder(&self, out: Out, suffix: &str) -> PathBuf {
        let beside =
            || Path::new(self.problem.file_name().unwrap_or_default()).with_extension(suffix);
        out.out.unwrap_or_else(beside)
    }

    fn show(&self, text: impl Display, value: &impl serde::Serialize) -> Result<()> {
        if !self.json {
            return print(text);
        }
        let json =
            serde_json::to_string_pretty(value).map_err(|error| Error::Failed(error.into()))?;
        print(format_args!("{json}\n"))
    }

    /// The first `shown` warnings have been printed already.
    fn conclude(&self, summary: &Summary, shown: usize, folder: &Path) -> Result<()> {
        warn(&summary.warnings[shown..]);
        self.show(format_args!("{summary}outputs: {}\n", folder.display()), summary)?;
        summary.reason.as_ref().map_or(Ok(()), |reason| Err(Error::unmet(reason)))
    }
}

fn main() -> ExitCode {
    match execute(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tell(format_args!("error: {error}"));
            ExitCode::from(error.status())
        }
    }
}

fn execute(command: Command) -> Result<()> {
    let started = Instant::now();
    match command {
        Command::Run { input, out, resume } => {
            let (problem, folder) = (input.load()?, input.folder(out, "out"));
            let (shown, bar) = (problem.warnings.len(), progress_bar());
            let progress = &mut |run: &Run| show_progress(&bar, run);
            let summary = run::run(
                problem,
                &folder,
                Controls { started, resume, interrupt: catch_interrupt(), progress },
            );
            bar.finish_and_clear();
            input.conclude(&summary?, shown, &folder)
        }
        Command::Check { input } => {
            let report = check::Report::new(&input.load()?)?;
            input.show(&report, &report)
        }
        Command::Certify { input, snapshots, out } => {
            let (problem, folder) = (input.load()?, input.folder(out, "certified.out"));
            let summary = certify::certify(&problem, &snapshots, &folder, started)?;
            input.conclude(&summary, problem.warnings.len(), &folder)
        }
        Command::Converge { input, direction, levels, out } => {
            let (problem, folder) = (input.load()?, input.folder(out, "out"));
            let study = converge::study(&problem, direction, levels)?;
            study.write(&folder)?;
            input.show(format_args!("{study}outputs: {}\n", folder.display()), &study)
        }
        Command::Export { input, out } => {
            let files = export::export(&input.load()?, &input.folder(out, "out"))?;
            let names: Vec<_> = files.iter().map(|file| file.display().to_string()).collect();
            input.show(list_written(&files), &serde_json::json!({ "format": 1, "files": names }))
        }
        Command::Init { path, kind } => print(list_written(&init::write(&path, kind)?)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "wp", &mut script);
            print(String::from_utf8_lossy(&script))
        }
    }
}

fn list_written(files: &[PathBuf]) -> String {
    files.iter().map(|file| format!("wrote {}\n", file.display())).collect()
}

/// A reader that has gone away, as `head` does, is no error.
fn print(text: impl Display) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::write("stdout", cause))
        }
        _ => Ok(()),
    }
}

fn tell(text: impl Display) {
    // There is nowhere to report that this failed.
    let _ = writeln!(io::stderr(), "{text}");
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
}

/// The first Ctrl-C asks the run to stop in good order, and a second ends it at once.
fn catch_interrupt() -> &'static AtomicBool {
    static INTERRUPTED: AtomicBool = AtomicBool::new(false);
    let handled = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
    if let Err(error) = handled {
        tell(format_args!("warning: Ctrl-C will leave no checkpoint: {error}"));
    }
    &INTERRUPTED
}

/// It is drawn only on a terminal.
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} step {pos} of {len}, {eta} left{msg}");
    ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

fn show_progress(bar: &ProgressBar, run: &Run) {
    let (step, record) = (run.steps_taken() as u64, run.record());
    if step < bar.position() {
        bar.reset();
    }
    bar.set_length(run.grid().steps() as u64);
    bar.set_message(
        record
            .bound()
            .or(record.eta1())
            .map(|bound| format!(", bound {bound:.3e}"))
            .unwrap_or_default(),
    );
    bar.set_position(step);
}
