//! `cargo xtask campaign`: tries to make a claim of `wp run` false.
//!
//! Each seed draws a problem file from the edges of what `wp` takes. Every claim of the summary, and
//! every error bar, is then held against the exact solution in 31 digits. Problems on `boxes`
//! try the total bound against the equation's own solution. Both are drawn again with spectral
//! elements.

mod boxes;
mod bricks;
mod claims;
mod dense;
mod draw;
mod exact;
mod flow;
mod peaks;
mod wave;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use claims::Findings;
use rayon::prelude::*;
use wp_cli::run::Controls;
use wp_mesh::Shape;

use crate::Result;

#[derive(clap::Args)]
pub struct Arguments {
    /// How many problems to draw
    #[arg(long, default_value_t = 5000)]
    count: u64,
    /// How many more to draw for the total bound [default: a tenth as many]
    #[arg(long, value_name = "COUNT")]
    total: Option<u64>,
    /// How many more to draw with spectral elements, for each bound [default: a tenth as many]
    #[arg(long, value_name = "COUNT")]
    spectral: Option<u64>,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The orders in time at which each is run
    #[arg(long, value_delimiter = ',', default_value = "2,4")]
    order: Vec<u32>,
    /// Where to keep the problems that fail
    #[arg(long, value_name = "DIR", default_value = "target/campaign")]
    keep: PathBuf,
    /// Another build of wp to try, in place of this one
    #[arg(long, value_name = "PATH")]
    wp: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let seeds = |count| Vec::from_iter(arguments.seed..arguments.seed + count);
    let [total, spectral] =
        [arguments.total, arguments.spectral].map(|it| it.unwrap_or(arguments.count / 10));
    arguments.order.iter().try_for_each(|&order| {
        try_seeds(seeds(arguments.count), order, TIME, arguments)?;
        try_seeds(seeds(total), order, TOTAL, arguments)?;
        try_seeds(seeds(spectral), order, SPECTRAL_TIME, arguments)?;
        try_seeds(seeds(spectral), order, SPECTRAL_TOTAL, arguments)
    })
}

/// Which bound is tried on which cells, and how a seed is at an order.
type Trial = (&'static str, Shape, fn(Case, &Arguments) -> Result<Findings>);
const TIME: Trial = ("time", Shape::Simplex, try_seed);
const TOTAL: Trial = ("total", Shape::Simplex, try_box);
const SPECTRAL_TIME: Trial = ("spectral time", Shape::Tensor, try_seed);
const SPECTRAL_TOTAL: Trial = ("spectral total", Shape::Tensor, try_box);

/// All that a draw depends on.
#[derive(Clone, Copy)]
struct Case {
    seed: u64,
    order: u32,
    shape: Shape,
}

impl Case {
    fn name(self) -> String {
        let kind = if self.shape == Shape::Tensor { "spectral-" } else { "" };
        format!("{kind}{}-order-{}", self.seed, self.order)
    }
}

fn try_seeds(
    seeds: Vec<u64>,
    order: u32,
    (name, shape, trial): Trial,
    arguments: &Arguments,
) -> Result<()> {
    let findings: Vec<_> = seeds
        .into_par_iter()
        .map(|seed| trial(Case { seed, order, shape }, arguments))
        .collect::<Result<_>>()?;
    let count = |test: fn(&&Findings) -> bool| findings.iter().filter(test).count();
    let (guaranteed, failed) =
        (count(|it| it.is_guaranteed), count(|it| !it.false_claims.is_empty()));
    let claims: usize = findings.iter().map(|it| it.claims).sum();
    let problems = findings.len();
    println!(
        "the {name} bound at order {order}: {problems} problems, {guaranteed} with a guarantee, {claims} claims"
    );
    if failed > 0 {
        return Err(format!("{failed} failed, and are in {}", arguments.keep.display()).into());
    }
    // Silence would pass every other check.
    if 4 * guaranteed < 3 * findings.len() {
        return Err("under three quarters of the problems got a guarantee".into());
    }
    Ok(())
}

fn try_seed(case: Case, arguments: &Arguments) -> Result<Findings> {
    let (drawn, folder) = (draw::draw(case), tempfile::tempdir()?);
    let out = folder.path().join("out");
    let findings = match solve(
        &write(&drawn.text, &drawn.files, folder.path())?,
        &out,
        arguments.wp.as_deref(),
    ) {
        Ok(()) => claims::check(&drawn, &out)?,
        Err(refusal) => Findings { false_claims: vec![refusal.to_string()], ..Findings::default() },
    };
    if let Some(first) = findings.false_claims.first() {
        eprintln!("seed {}: {first} ({} in all)", case.name(), findings.false_claims.len());
        write(&drawn.text, &drawn.files, &arguments.keep.join(case.name()))?;
    }
    Ok(findings)
}

fn try_box(case: Case, arguments: &Arguments) -> Result<Findings> {
    let drawn = boxes::draw(case);
    let folder = tempfile::tempdir()?;
    let problem = write(&drawn.text, &drawn.files, folder.path())?;
    let findings = drawn.check(&problem).unwrap_or_else(|refusal| Findings {
        false_claims: vec![refusal.to_string()],
        ..Findings::default()
    });
    if let Some(first) = findings.false_claims.first() {
        eprintln!("box {}: {first}", case.name());
        write(&drawn.text, &drawn.files, &arguments.keep.join(format!("box-{}", case.name())))?;
    }
    Ok(findings)
}

/// Returns the problem file.
fn write(text: &str, files: &[(String, String)], folder: &Path) -> Result<PathBuf> {
    fs::create_dir_all(folder)?;
    files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
    let problem = folder.join("problem.toml");
    fs::write(&problem, text)?;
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

    /// Each line needs one allowance. A change to the draw gives these seeds other problems.
    const HARD_SEEDS: [&[u64]; 11] = [
        // Initial data that lie almost wholly in motions without mass.
        &[16, 1033, 1293, 1988],
        // Condensed weights that cancel.
        &[342, 478, 781, 1173, 1218, 1296, 1644],
        // Forces that cancel in βK.
        &[882, 1670, 1731],
        // A narrow pulse on a nearly singular mass.
        &[574],
        // The phase of a fast signal.
        &[729, 4539],
        // Accelerations whose terms overflow.
        &[166, 846, 1386, 1808],
        // A condensed stiffness that is almost all rounding.
        &[1561],
        // A lag that starts from a small difference of large values.
        &[3153, 3418],
        // Steps so short that K is lost in the rounding of a singular M.
        &[2818],
        // A bound so sharp that it tells where a source is sampled.
        &[3365, 3521],
        // Readings that are mostly their known part.
        &[252, 376, 530, 1093, 1875],
    ];

    fn try_here(seeds: impl Iterator<Item = u64>, order: u32, trial: Trial) {
        let keep = tempfile::tempdir().unwrap();
        let keep = keep.path().to_owned();
        let arguments = Arguments {
            count: 0,
            total: None,
            spectral: None,
            seed: 0,
            order: Vec::new(),
            keep,
            wp: None,
        };
        try_seeds(seeds.collect(), order, trial, &arguments).unwrap();
    }

    #[test]
    fn no_claim_is_false_at_the_edges() {
        try_here((0..150).chain(HARD_SEEDS.concat()), 2, TIME);
    }

    #[test]
    fn no_claim_is_false_at_order_4() {
        // The last two peak within a narrow pulse.
        try_here((0..60).chain([20062, 20108]), 4, TIME);
    }

    #[test]
    fn no_total_bound_is_false() {
        try_here(0..16, 2, TOTAL);
        try_here(16..32, 4, TOTAL);
    }

    #[test]
    fn no_claim_is_false_with_spectral_elements() {
        try_here(0..6, 2, SPECTRAL_TIME);
        try_here(6..12, 4, SPECTRAL_TIME);
    }

    #[test]
    fn no_total_bound_is_false_with_spectral_elements() {
        try_here(0..20, 2, SPECTRAL_TOTAL);
        try_here(20..36, 4, SPECTRAL_TOTAL);
    }
}
