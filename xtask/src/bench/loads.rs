//! What a moving source, and many point sources, add to a step with its bound.

use wp_apost::Options;
use wp_problem::{Boundary, MassKind, Problem, Region, Signal, Simulation, Source, Steps};

use super::duel::{Contender, Duels, explicit_schemes};
use super::line::Line;
use super::line::Target::AtMost;
use crate::Result;

const SIDE: usize = 250;
const POINTS: usize = 1000;
/// It falls to 1/e within a hundredth of the side, or 2.5 cells, and moves at half the waves' speed.
const MOVING: &str = "exp(-((x - 0.3 - 0.5*t)^2 + (y - 0.5)^2)/0.01^2)";

/// Wavelets with their own delays, none of which is silent at any time before `end`.
fn points(count: usize, end: f64) -> Vec<Source> {
    let source = |index: usize| {
        let [x, y] = [0.754_877_666, 0.569_840_291].map(|step| (step * (index + 1) as f64).fract());
        let delay = end * index as f64 / count as f64;
        Source::point([x, y], Signal::ricker(2.0 / end, delay))
    };
    (0..count).map(source).collect()
}

fn build(mesh: &wp_mesh::Mesh, sources: Vec<Source>, end: f64) -> Result<Simulation> {
    let problem = Problem::on_mesh(mesh.clone()).degree(2).mass(MassKind::Lumped);
    let problem = problem.boundary(Region::rest(), Boundary::neumann()).until(end, Steps::cfl(0.8));
    Ok(sources.into_iter().fold(problem, Problem::source).build()?)
}

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    let model = duels.square(2, SIDE)?.build()?;
    let (mesh, mut lines) = (model.space().mesh(), Vec::new());
    for (order, scheme) in explicit_schemes() {
        let end = duels.grid(&model, scheme)?.end();
        for (work, sources, target) in [
            ("a moving source", vec![Source::value(MOVING)], 5.0),
            ("1,000 point sources", points(POINTS, end), 1.5),
        ] {
            let simulation = build(mesh, sources, end)?;
            let own = simulation.model().ok_or("the problem has no mesh")?;
            let run = (scheme, simulation.load().clone());
            let both = [
                duels.wave(own, own.operator(), run, Options::default())?,
                duels.plain(own, scheme)?,
            ];
            let work = format!("{order}, {work}");
            lines.push(duels.ratio(&work, both, " × a plain step", AtMost(target))?);
        }
    }
    let small = xtask::perturbed_mesh(2, 40)?;
    let set_up = |count: usize| {
        let small = &small;
        Contender::job(move || {
            let simulation = build(small, points(count, 1.0), 1.0)?;
            Ok(simulation.start(wp_time::Grid::uniform(1.0, 1000)?).map(drop)?)
        })
    };
    let (work, both) = ("set-up of 4,000 point sources", [set_up(4 * POINTS), set_up(POINTS)]);
    lines.push(duels.ratio(work, both, " × that of 1,000", AtMost(5.0))?);
    Ok(lines)
}
