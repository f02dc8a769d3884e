//! Project tasks, run as `cargo xtask TASK`.

mod bench;
mod campaign;
mod figures;
mod whole_error;

use std::process::ExitCode;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Redraws the paper's experiments, and the tables of docs/reproduction.md
    Figures(figures::Arguments),
    /// Times wp and its peers side by side, for the tables of docs/performance.md and docs/costs.md
    Bench(bench::Arguments),
    /// Draws random problems, and holds every claim against their exact solutions
    Campaign(campaign::Arguments),
}

fn run(task: Task) -> Result<()> {
    match task {
        Task::Figures(arguments) => figures::run(&arguments),
        Task::Bench(arguments) => bench::run(&arguments),
        Task::Campaign(arguments) => campaign::run(&arguments),
    }
}

fn main() -> ExitCode {
    match run(Task::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
