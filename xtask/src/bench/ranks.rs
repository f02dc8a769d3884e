//! `wp run` under `mpirun`: two ranks against two threads, the memory of four, and what a step sends.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::line::{Line, Target};
use super::session::Session;
use crate::Result;

/// What each rank has.
const UNKNOWNS: f64 = 1e6;
const ROUNDS: usize = 3;

/// A shot in a box, with an absorbing side and 100 receivers.
#[derive(Clone, Copy)]
struct Shot {
    name: &'static str,
    dimension: usize,
    space: &'static str,
    /// In one square or cube of the box.
    unknowns: f64,
    order: u8,
    steps: usize,
}

const SHOTS: [Shot; 5] = [
    Shot {
        name: "squares of degree 4",
        dimension: 2,
        space: "element = 'spectral', degree = 4",
        unknowns: 16.0,
        order: 4,
        steps: 300,
    },
    Shot {
        name: "cubes of degree 4",
        dimension: 3,
        space: "element = 'spectral', degree = 4",
        unknowns: 64.0,
        order: 4,
        steps: 200,
    },
    Shot {
        name: "elastic cubes of degree 4",
        dimension: 3,
        space: "element = 'spectral', degree = 4, physics = 'elastic'",
        unknowns: 192.0,
        order: 2,
        steps: 300,
    },
    Shot {
        name: "lumped P2 triangles",
        dimension: 2,
        space: "element = 'simplex', degree = 2",
        unknowns: 6.0,
        order: 2,
        steps: 400,
    },
    Shot {
        name: "lumped P2 tetrahedra",
        dimension: 3,
        space: "element = 'simplex', degree = 2",
        unknowns: 26.0,
        order: 2,
        steps: 200,
    },
];

impl Shot {
    fn problem(self, unknowns: f64) -> String {
        let Self { dimension, space, order, steps, .. } = self;
        let cells = (unknowns / self.unknowns).powf(1.0 / dimension as f64).round();
        let each = |text: String| vec![text; dimension].join(", ");
        let (material, force) = match space.contains("elastic") {
            true => ("density = 1, vp = 1, vs = 0.5", "force = [0, 0, 1],"),
            false => ("speed = 1", ""),
        };
        format!(
            "mesh = {{ box = [{}], size = 1 }}
             space = {{ {space} }}
             material = {{ {material} }}
             boundary = {{ on = 'xmin', kind = 'absorbing' }}
             source = {{ point = [{}], {force} signal.ricker = 0.1 }}
             receiver.line = {{ from = [{}], to = [{}], count = 100 }}
             time = {{ end = {}, steps = {steps}, order = {order} }}
             solver.skip = false
             bound.readings = false
             output.report = false",
            each(format!("[0, {cells}]")),
            each((0.4 * cells).to_string()),
            each("0.5".into()),
            each((cells - 0.5).to_string()),
            0.03 * steps as f64,
        )
    }
}

/// A problem in a folder of its own.
struct Trial<'a> {
    wp: &'a Path,
    folder: TempDir,
}

impl<'a> Trial<'a> {
    fn new(wp: &'a Path, problem: &str) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("shot.toml"), problem)?;
        Ok(Self { wp, folder })
    }

    /// The summary, and the most bytes that any process held.
    fn run(&self, ranks: usize, threads: usize) -> Result<(Value, f64)> {
        let peaks = self.folder.path().join("peaks");
        fs::write(&peaks, "")?;
        let mut command = Command::new(if ranks > 1 { "mpirun" } else { "env" });
        if ranks > 1 {
            command.args(["-n", &ranks.to_string()]).env("OMPI_MCA_rmaps_base_oversubscribe", "1");
        }
        command.args(["time", "-f", "%M", "-a", "-o"]).arg(&peaks).arg(self.wp);
        command.args(["run", "shot.toml", "--json", "--threads", &threads.to_string()]);
        let output = command
            .current_dir(&self.folder)
            .output()
            .map_err(|error| format!("cannot start mpirun: {error}"))?;
        if !output.status.success() {
            return Err(format!(
                "wp failed on {ranks} ranks: {}",
                String::from_utf8_lossy(&output.stderr)
            )
            .into());
        }
        let kilobytes = fs::read_to_string(peaks)?.lines().flat_map(str::parse).fold(0.0, f64::max);
        Ok((serde_json::from_slice(&output.stdout)?, 1024.0 * kilobytes))
    }
}

fn number(summary: &Value, pointer: &str) -> Result<f64> {
    Ok(summary
        .pointer(pointer)
        .and_then(Value::as_f64)
        .ok_or(format!("the summary has no {pointer}"))?)
}

pub fn lines(session: &mut Session<'_>) -> Result<Vec<Line>> {
    let Some(wp) = session.wp_with_mpi().map(std::path::absolute).transpose()? else {
        return Ok(vec![Line::skipped(
            "two ranks",
            "--mpi is not given",
            " × two threads",
            Target::AtMost(1.1),
        )]);
    };
    let unknowns = UNKNOWNS / (session.coarsening() as f64).powi(2);
    let mut lines = Vec::new();
    for shot in SHOTS {
        lines.push(against_threads(&wp, shot, unknowns, ROUNDS * usize::from(session.repeats()))?);
    }
    for shot in SHOTS {
        lines.push(memory(&wp, shot, unknowns)?);
    }
    for shot in SHOTS {
        lines.push(traffic(&wp, shot, unknowns)?);
    }
    Ok(lines)
}

fn against_threads(wp: &Path, shot: Shot, unknowns: f64, rounds: usize) -> Result<Line> {
    let work = format!("{}, order {}: a step on two ranks", shot.name, shot.order);
    eprintln!("timing {work}");
    let (trial, mut best) = (Trial::new(wp, &shot.problem(2.0 * unknowns))?, [f64::INFINITY; 2]);
    for _ in 0..rounds {
        for (best, (ranks, threads)) in best.iter_mut().zip([(2, 1), (1, 2)]) {
            let seconds = number(&trial.run(ranks, threads)?.0, "/seconds/stepping")?;
            *best = best.min(1e3 * seconds / shot.steps as f64);
        }
    }
    let origin = format!("{:.2} ms against {:.2}", best[0], best[1]);
    Ok(Line::new(&work, best[0] / best[1], " × two threads", origin, Target::AtMost(1.1)))
}

fn memory(wp: &Path, shot: Shot, unknowns: f64) -> Result<Line> {
    let work = format!("{}: the peak memory of the largest of four ranks", shot.name);
    eprintln!("measuring {work}");
    let trial = Trial::new(wp, &Shot { steps: 20, ..shot }.problem(4.0 * unknowns))?;
    let (part, whole) = (trial.run(4, 1)?.1, trial.run(1, 1)?.1);
    let origin = format!("{:.0} MB against {:.0}", part / 1e6, whole / 1e6);
    Ok(Line::new(&work, 100.0 * part / whole, " % of one process's", origin, Target::AtMost(35.0)))
}

/// Among so many ranks, some have neighbours on all sides, as most do in a larger job.
fn traffic(wp: &Path, shot: Shot, unknowns: f64) -> Result<Line> {
    let ranks = 3_usize.pow(shot.dimension as u32);
    let work = format!("{}: a step of the busiest of {ranks} ranks", shot.name);
    eprintln!("counting {work}");
    let trial = Trial::new(wp, &Shot { steps: 100, ..shot }.problem(ranks as f64 * unknowns))?;
    let summary = trial.run(ranks, 1)?.0;
    let [messages, bytes] =
        ["messages", "bytes"].map(|key| number(&summary, &format!("/exchange/{key}")));
    let (origin, sweeps) = (format!("{:.0} kB", bytes? / 1e3), usize::from(shot.order / 2));
    // That is one a sweep to each neighbour in a regular lattice.
    Ok(Line::new(
        &work,
        messages?,
        " messages",
        origin,
        Target::AtMost((sweeps * (ranks - 1)) as f64),
    ))
}
