//! A whole run with the total bound against the same without, each in a process of its own.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use wp_problem::{BoundKind, Problem, Signal, Source, Steps};

use super::duel::Duels;
use super::line::Line;
use super::line::Target::AtMost;
use crate::Result;

/// Lumped P2 elements on a perturbed unit square or cube with free sides.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Job {
    dimension: usize,
    side: usize,
    /// A Ricker shot from a small shape, or else the standing wave.
    is_shot: bool,
    has_total: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Measurement {
    seconds: f64,
    /// For each unknown.
    bytes: f64,
    /// The unknowns times the steps.
    work: f64,
    relative_bound: Option<f64>,
}

impl Job {
    /// On one thread, from the mesh in memory to the results.
    pub fn measure(self) -> Result<Measurement> {
        rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
        let problem = Problem::on_mesh(xtask::perturbed_mesh(self.dimension, self.side)?);
        let started = Instant::now();
        let problem = if self.is_shot {
            let shape = "exp(-((x - 0.43)^2 + (y - 0.54)^2)/(2*0.015^2))";
            problem
                .source(Source::shape(shape, Signal::ricker(12.0, 0.125)))
                .until(0.35, Steps::cfl(0.9))
        } else {
            problem.displacement("cos(2*pi*x)*cos(2*pi*y)*cos(2*pi*z)").until(0.6, Steps::cfl(0.9))
        };
        let kinds =
            [BoundKind::Sharp, BoundKind::Total].into_iter().take(1 + usize::from(self.has_total));
        let results = problem.bounds(kinds).run()?;
        let (summary, peak) =
            (results.summary(), wp_fem::capacity::resident().ok_or("no peak memory")?[1]);
        Ok(Measurement {
            seconds: started.elapsed().as_secs_f64(),
            bytes: peak as f64 / summary.dofs as f64,
            work: summary.dofs as f64 * summary.steps as f64,
            relative_bound: summary.relative_total_bound,
        })
    }

    fn in_a_process(self) -> Result<Measurement> {
        eprintln!("timing {}", serde_json::to_string(&self)?);
        super::peers::in_a_process("--total-job", &self)
    }
}

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for (name, dimension, [side, small], is_shot, [time, memory]) in [
        ("triangles, the standing wave", 2, [408, 129], false, [3.0, 4.0]),
        ("triangles, a shot", 2, [408, 0], true, [3.0, 4.0]),
        ("tetrahedra, the standing wave", 3, [33, 15], false, [6.0, 6.0]),
    ] {
        let job = |side, has_total| {
            Job { dimension, side: duels.side(side), is_shot, has_total }.in_a_process()
        };
        let (with, without) = (job(side, true)?, job(side, false)?);
        let bound = 100.0 * with.relative_bound.ok_or("there is no total bound")?;
        let origin = format!(
            "{:.1} s against {:.1}, for a bound of {bound:.3} %",
            with.seconds, without.seconds
        );
        let mut add = |what: &str, ratio, unit, origin, target| {
            lines.push(Line::new(
                &format!("the total bound on {name}: {what}"),
                ratio,
                unit,
                origin,
                AtMost(target),
            ));
        };
        add("time", with.seconds / without.seconds, " × without", origin, time);
        let origin = format!("{:.0} bytes an unknown against {:.0}", with.bytes, without.bytes);
        add("memory", with.bytes / without.bytes, " × without", origin, memory);
        if small > 0 {
            let [large, small] = [&with, &job(small, true)?].map(|it| 1e9 * it.seconds / it.work);
            let origin = format!("{large:.1} ns against {small:.1}");
            add("1 M unknowns against 100,000", large / small, " × the cost", origin, 1.3);
        }
    }
    Ok(lines)
}
