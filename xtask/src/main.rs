//! Project tasks, run as `cargo xtask TASK`.

use std::process::ExitCode;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {}

fn run(task: Task) -> Result<()> {
    match task {}
}

fn main() -> ExitCode {
    match Task::try_parse().map_or_else(|usage| usage.exit(), run) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
