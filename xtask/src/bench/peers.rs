//! Child processes: the scripts of `benches/peers`, and our own jobs.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::job::{CHECKED_STEPS, Job, Measurement};
use super::problem::Problem;
use crate::Result;

/// Each peer's name, and what its script calls it.
pub const PEERS: [(&str, &str); 3] =
    [("SciPy", "scipy"), ("NGSolve", "ngsolve"), ("libCEED", "libceed")];

/// The JSON on the last line that a command prints; or, if it fails, its last complaint.
fn answer(command: &mut Command) -> Result<Value> {
    let program = Path::new(command.get_program()).display().to_string();
    let output = command.output().map_err(|error| format!("cannot start {program}: {error}"))?;
    let text = String::from_utf8_lossy(if output.status.success() {
        &output.stdout
    } else {
        &output.stderr
    });
    match text.lines().last() {
        Some(line) if output.status.success() => Ok(serde_json::from_str(line)?),
        Some(complaint) => Err(complaint.into()),
        None => Err(format!("{program} printed nothing ({})", output.status).into()),
    }
}

fn script(python: &Path, name: &str) -> Command {
    let mut command = Command::new(python);
    command.arg("-B").arg(super::workspace().join("benches/peers").join(name));
    command
}

/// Has Gmsh make the problem's mesh, unless it is there.
pub fn mesh(python: &Path, problem: Problem, folder: &Path, coarsen: u8) -> Result<PathBuf> {
    let mut command = script(python, "meshes.py");
    command.arg(folder).arg(format!("{problem:?}")).arg(format!("--coarsen={coarsen}"));
    Ok(serde_json::from_value(answer(&mut command)?["path"].take())?)
}

/// Times a peer on the job's problem, mesh and threads.
pub fn measure(python: &Path, peer: &str, job: &Job) -> Result<Measurement> {
    let mass = if job.problem.is_lumped() { "lumped" } else { "consistent" };
    let options = [format!("--mass={mass}"), format!("--threads={}", job.threads)];
    let options = options.into_iter().chain(job.problem.is_elastic().then(|| "--elastic".into()));
    timed(script(python, "run.py").arg(peer).arg(&job.mesh).args(options), job.problem.step())
}

/// Times SciPy on our own matrices.
pub fn measure_exported(python: &Path, file: &Path, step: f64) -> Result<Measurement> {
    timed(script(python, "run.py").arg("exported").arg(file), step)
}

fn timed(peer: &mut Command, step: f64) -> Result<Measurement> {
    let answer = answer(peer.args([format!("--step={step}"), format!("--steps={CHECKED_STEPS}")]))?;
    match answer["skipped"].as_str() {
        Some(reason) => Err(reason.into()),
        None => Ok(serde_json::from_value(answer)?),
    }
}

pub fn measure_ours(job: &Job) -> Result<Measurement> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["bench", "--job", &serde_json::to_string(job)?]);
    Ok(serde_json::from_value(answer(&mut command)?)?)
}
