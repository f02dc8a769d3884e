//! Whole jobs, checked against solutions that are known without wp.
//!
//! `docs/examples.md` quotes the figures that `--nocapture` shows.

mod convergence;
mod examples;
mod meshes;
mod modal;
mod point_sources;
mod reflections;
mod structures;
mod tower;

use std::f64::consts::PI;
use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

/// A problem file and its overrides, with a folder for inputs and outputs.
struct Job {
    folder: TempDir,
    problem: PathBuf,
    overrides: Vec<String>,
}

/// What `wp run` wrote. Tables are lists of columns, without that of the times.
struct Outcome {
    summary: Value,
    times: Vec<f64>,
    readings: Vec<Vec<f64>>,
    error_bars: Vec<Vec<f64>>,
    energy_norms: Vec<f64>,
}

impl Job {
    fn new(text: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let problem = folder.path().join("problem.toml");
        fs::write(&problem, format!("output.report = false\n{text}")).unwrap();
        Self { folder, problem, overrides: Vec::new() }
    }

    fn example(name: &str) -> Self {
        let problem = example_folder(name).join(format!("{name}.toml"));
        Self { folder: TempDir::new().unwrap(), problem, overrides: Vec::new() }
    }

    fn set(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wp"));
        // The tests already run side by side.
        command.args(["run", "--json", "--threads", "1"]).arg(&self.problem);
        command.arg("--out").arg(self.path("out"));
        command.args(self.overrides.iter().flat_map(|assignment| ["--set", assignment]));
        command
    }

    #[track_caller]
    fn run(&self) -> Outcome {
        let done = self.command().assert().success();
        let mut readings = columns(&self.path("out/receivers.csv"));
        let bars = self.path("out/receiver_bounds.csv");
        Outcome {
            summary: serde_json::from_slice(&done.get_output().stdout).unwrap(),
            times: readings.remove(0),
            readings,
            error_bars: if bars.exists() { columns(&bars).split_off(1) } else { Vec::new() },
            energy_norms: columns(&self.path("out/history.csv")).remove(3),
        }
    }
}

impl Outcome {
    fn number(&self, key: &str) -> f64 {
        self.summary[key].as_f64().unwrap_or_else(|| panic!("no {key} in {}", self.summary))
    }

    /// A receiver's largest distance from `exact`, as a share of that function's peak.
    fn misfit(&self, receiver: usize, exact: impl Fn(f64) -> f64) -> f64 {
        let exact: Vec<_> = self.times.iter().map(|&time| exact(time)).collect();
        distance(&self.readings[receiver], &exact) / peak(&exact)
    }
}

fn example_folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(name)
}

/// The folder of public meshes, matrices and records, beside the workspace.
fn public_data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data")
}

/// A path as a TOML string.
fn quoted(path: &Path) -> String {
    toml::Value::from(path.to_str().unwrap()).to_string()
}

/// The columns of a CSV file with one header line. An empty cell is NaN.
fn columns(path: &Path) -> Vec<Vec<f64>> {
    let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path).unwrap();
    let mut columns = vec![Vec::new(); reader.headers().unwrap().len()];
    for row in reader.records() {
        for (column, cell) in columns.iter_mut().zip(&row.unwrap()) {
            column.push(if cell.is_empty() { f64::NAN } else { cell.trim().parse().unwrap() });
        }
    }
    columns
}

#[track_caller]
fn peak(values: &[f64]) -> f64 {
    assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()));
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

#[track_caller]
fn distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    peak(&found.iter().zip(expected).map(|(found, expected)| found - expected).collect::<Vec<_>>())
}

/// The wavelet with the default delay.
fn ricker(frequency: f64, time: f64) -> f64 {
    let a = (PI * (frequency * time - 1.5)).powi(2);
    (1.0 - 2.0 * a) * (-a).exp()
}

#[track_caller]
fn assert_at_most(what: &str, measured: f64, limit: f64) {
    println!("{what}: {measured:.3e}");
    assert!(measured <= limit, "{what} is {measured}, above {limit}");
}
