//! Child processes: the scripts of `benches/peers`, and our own jobs.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::job::{CHECKED_STEPS, Job, Measurement};
use super::problem::Problem;
use crate::Result;

/// Each peer's name, and what its script calls it.
pub fn able_to_step(problem: Problem) -> &'static [(&'static str, &'static str)] {
    match problem {
        Problem::H => &[("deal.II", "dealii"), ("libCEED", "libceed")],
        _ => &[("SciPy", "scipy"), ("NGSolve", "ngsolve"), ("libCEED", "libceed")],
    }
}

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
    // Our long vectors have huge pages, so the peers get them too.
    command.env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1");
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
    let options = options.chain((job.problem == Problem::H).then(|| "--hexahedra".into()));
    timed(script(python, "run.py").arg(peer).arg(&job.mesh).args(options), job.problem.step())
}

/// Times SciPy on our own matrices.
pub fn measure_exported(python: &Path, file: &Path, step: f64) -> Result<Measurement> {
    timed(script(python, "run.py").arg("exported").arg(file), step)
}

/// Times Devito on a shot with some settings, both in JSON.
pub fn shoot<T: DeserializeOwned>(python: &Path, arguments: &[String; 2]) -> Result<T> {
    unless_skipped(script(python, "peer_devito.py").args(arguments))
}

fn timed(peer: &mut Command, step: f64) -> Result<Measurement> {
    unless_skipped(peer.args([format!("--step={step}"), format!("--steps={CHECKED_STEPS}")]))
}

fn unless_skipped<T: DeserializeOwned>(command: &mut Command) -> Result<T> {
    let answer = answer(command)?;
    match answer["skipped"].as_str() {
        Some(reason) => Err(reason.into()),
        None => Ok(serde_json::from_value(answer)?),
    }
}

/// Has a copy of this program do the job that `flag` takes.
pub fn in_a_process<T: DeserializeOwned>(flag: &str, job: &impl Serialize) -> Result<T> {
    let job = serde_json::to_string(job)?;
    unless_skipped(Command::new(std::env::current_exe()?).args(["bench", flag, &job]))
}
