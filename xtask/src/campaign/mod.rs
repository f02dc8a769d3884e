//! `cargo xtask campaign`: tries to make a claim of `wp run` false.
//!
//! Each seed draws a problem file from the edges of what `wp` takes. Every claim of the summary, and
//! every error bar, is then held against the exact solution in 31 digits.

mod claims;
mod dense;
mod draw;
mod exact;
mod flow;
mod wave;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use claims::Findings;
use rayon::prelude::*;
use wp_cli::run::Controls;

use crate::Result;

#[derive(clap::Args)]
pub struct Arguments {
    /// How many problems to draw
    #[arg(long, default_value_t = 5000)]
    count: u64,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Where to keep the problems that fail
    #[arg(long, value_name = "DIR", default_value = "target/campaign")]
    keep: PathBuf,
    /// Another build of wp to try, in place of this one
    #[arg(long, value_name = "PATH")]
    wp: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let seeds = arguments.seed..arguments.seed + arguments.count;
    let findings: Vec<_> =
        seeds.into_par_iter().map(|seed| try_seed(seed, arguments)).collect::<Result<_>>()?;
    let count = |test: fn(&&Findings) -> bool| findings.iter().filter(test).count();
    let (guaranteed, failed) =
        (count(|it| it.is_guaranteed), count(|it| !it.false_claims.is_empty()));
    let claims: usize = findings.iter().map(|it| it.claims).sum();
    println!("{} problems, {guaranteed} with a guarantee, {claims} claims", findings.len());
    if failed > 0 {
        return Err(format!("{failed} failed, and are in {}", arguments.keep.display()).into());
    }
    // Silence would pass every other check.
    if 4 * guaranteed < 3 * findings.len() {
        return Err("under three quarters of the problems got a guarantee".into());
    }
    Ok(())
}

fn try_seed(seed: u64, arguments: &Arguments) -> Result<Findings> {
    let (drawn, folder) = (draw::draw(seed), tempfile::tempdir()?);
    let out = folder.path().join("out");
    let findings = match solve(&write(&drawn, folder.path())?, &out, arguments.wp.as_deref()) {
        Ok(()) => claims::check(&drawn, &out)?,
        Err(refusal) => Findings { false_claims: vec![refusal.to_string()], ..Findings::default() },
    };
    if let Some(first) = findings.false_claims.first() {
        eprintln!("seed {seed}: {first} ({} in all)", findings.false_claims.len());
        write(&drawn, &arguments.keep.join(seed.to_string()))?;
    }
    Ok(findings)
}

/// Returns the problem file.
fn write(drawn: &draw::Drawn, folder: &Path) -> Result<PathBuf> {
    fs::create_dir_all(folder)?;
    drawn.files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
    let problem = folder.join("problem.toml");
    fs::write(&problem, &drawn.text)?;
    Ok(problem)
}

/// A run that falls short of what was asked is no error: its claims must hold all the same.
fn solve(problem: &Path, out: &Path, wp: Option<&Path>) -> Result<()> {
    let Some(wp) = wp else { return solve_here(problem, out) };
    let output = Command::new(wp).arg("run").arg(problem).arg("--out").arg(out).output()?;
    if matches!(output.status.code(), Some(0 | 3)) {
        return Ok(());
    }
    Err(String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("it crashed").into())
}

fn solve_here(problem: &Path, out: &Path) -> Result<()> {
    let controls = Controls { started: Instant::now(), resume: false, observer: &mut () };
    wp_cli::run::run(wp_cli::file::read(problem, &[])?.build()?, out, controls)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_claim_is_false_at_the_edges() {
        let keep = tempfile::tempdir().unwrap();
        run(&Arguments { count: 300, seed: 0, keep: keep.path().to_owned(), wp: None }).unwrap();
    }
}
