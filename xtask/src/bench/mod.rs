//! `cargo xtask bench`: our speed and the peers', side by side, against the targets.

mod allocations;
mod curved;
mod damping;
mod degrees;
mod duel;
mod exported;
mod frame;
mod gathers;
mod job;
mod limits;
mod line;
mod loads;
mod modes;
mod order;
mod peers;
mod problem;
mod ranks;
mod readings;
mod roofline;
mod rows;
mod session;
mod shots;
mod total;

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::Result;
use rows::Row;
use session::Session;

#[derive(clap::Args)]
pub struct Arguments {
    /// The rows to measure [default: all]
    rows: Vec<Row>,
    /// The Python that has the packages of benches/peers/requirements.txt
    #[arg(long, value_name = "PROGRAM", default_value = "python3")]
    python: PathBuf,
    /// A `wp` that was built with `--features mpi`, for the row `ranks`
    #[arg(long, value_name = "PROGRAM")]
    mpi: Option<PathBuf>,
    /// Where meshes are made and kept [default: target/meshes]
    #[arg(long, value_name = "DIR")]
    meshes: Option<PathBuf>,
    /// Runs each solver this many times, and keeps its best figures
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..))]
    repeats: u8,
    /// Lengthens the meshes' edges, for a quick trial whose verdicts mean nothing
    #[arg(long, value_name = "FACTOR", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=20))]
    coarsen: u8,
    /// Draws the matrix-free steps that were measured under the machine's limits
    #[arg(long, value_name = "SVG")]
    roofline: Option<PathBuf>,
    /// Makes this process the child that does one of our measurements
    #[arg(long, hide = true)]
    job: Option<String>,
    /// The same for a whole run
    #[arg(long, hide = true)]
    total_job: Option<String>,
    /// The same for a shot
    #[arg(long, hide = true)]
    shot_job: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if let Some(job) = &arguments.job {
        return answer(serde_json::from_str::<job::Job>(job)?.measure()?);
    }
    if let Some(job) = &arguments.total_job {
        return answer(serde_json::from_str::<total::Job>(job)?.measure()?);
    }
    if let Some(job) = &arguments.shot_job {
        return answer(serde_json::from_str::<shots::Job>(job)?.measure()?);
    }
    let mut session = Session::new(arguments);
    let chosen = |row: &&Row| arguments.rows.is_empty() || arguments.rows.contains(row);
    let mut table = String::from("| work | measured | target | met |\n|---|---|---|---|\n");
    for row in Row::value_variants().iter().filter(chosen) {
        row.measure(&mut session)?.iter().for_each(|line| table += &format!("{line}\n"));
    }
    println!("{table}\n{}", session.details());
    if let Some(path) = &arguments.roofline {
        let svg = roofline::figure(&mut session)?.to_svg();
        wp_cli::output::atomic::write(path, |file| file.write_all(svg.as_bytes()))?;
    }
    Ok(())
}

fn answer(measurement: impl serde::Serialize) -> Result<()> {
    println!("{}", serde_json::to_string(&measurement)?);
    Ok(())
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}
