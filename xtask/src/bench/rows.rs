//! The table: what each row measures, and its target.

use super::job::{Measurement, Variant};
use super::line::{Line, Target};
use super::problem::Problem::{self, A, B, C, D, E, F, H};
use super::session::Session;
use super::shots::{self, Race};
use super::{
    allocations, curved, damping, degrees, gathers, loads, modes, order, ranks, readings, total,
};
use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Row {
    /// Shot S to misfits of 1e-3 and 1e-2, against Devito
    S,
    /// A shot in a cube against Devito, and its peak memory
    Cube,
    /// A shot over a dipping jump in the speed, against Devito
    Jump,
    /// Shot S on two threads against one
    ShotThreads,
    /// A step on distorted hexahedra against deal.II and libCEED, and its peak memory
    H,
    /// A step on lumped triangles
    A,
    /// A step on lumped tetrahedra
    B,
    /// A leap-frog step with a consistent mass
    C,
    /// The same with q = ¼, and its set-up, against CHOLMOD
    Implicit,
    /// From the mesh file to the first step
    Start,
    /// A source, absorbing sides and receivers
    Survey,
    /// The Ritz projection
    Ritz,
    /// A step far beyond the cache, against the machine's limit
    Limit,
    /// Two threads against one
    Threads,
    /// Elastic steps on lumped triangles and tetrahedra, and their peak memory
    Elastic,
    /// Peak memory
    Memory,
    /// From 1 to 10 million unknowns
    Growth,
    /// Allocations in a small system's steps
    Allocations,
    /// A step with a sponge, and with Rayleigh damping, in both orders
    Damping,
    /// A step with a moving source, and with 1,000 point sources, in both orders
    Loads,
    /// A step with curved cells along the boundary, and everywhere
    Curved,
    /// Order 4 against order 2: a step, and the time to a certified shot
    Order,
    /// A step of degree 3 against one of degree 2, in both orders
    Cubic,
    /// Lumped P4 triangles and P3 tetrahedra against their matrices in SciPy
    Highest,
    /// The lowest modes against a factorisation, and a suite against its cases one by one
    Modes,
    /// A survey of 16 shots against the stepping of one
    Gathers,
    /// The peaks of thousands of receivers, and the error bars of a large frame
    Readings,
    /// The time and the memory of a whole run with the total bound
    Total,
    /// Two MPI ranks against two threads, the memory of four, and what a step sends
    Ranks,
}

/// A time that a measurement holds, and its unit.
type Time = (fn(&Measurement) -> f64, &'static str);
const STEP: Time = (|it| it.ns_best, "ns");
const TYPICAL_STEP: Time = (|it| it.ns_median, "ns");
const SET_UP: Time = (|it| it.setup_seconds, "s");

impl Row {
    pub fn measure(self, session: &mut Session<'_>) -> Result<Vec<Line>> {
        use Variant::{Implicit, NoBounds, Plain, Ritz, Survey};
        let mut race = |work, problem, variant, time, target| {
            against_peers(session, work, (problem, variant), time, target)
        };
        Ok(match self {
            Self::S => vec![
                shots::against_devito(session, &Race::fine_square())?,
                shots::against_devito(session, &Race::coarse_square())?,
            ],
            Self::Cube => shots::with_memory(session, &Race::cube())?.into(),
            Self::Jump => vec![shots::against_devito(session, &Race::jump())?],
            Self::ShotThreads => vec![shots::two_threads(session, &Race::fine_square())?],
            Self::H => vec![
                race("H: distorted hexahedra of degree 4, a step", H, Plain, STEP, 1.0)?,
                memory(session, H, 100.0)?,
            ],
            Self::A => vec![
                race("A: lumped P2 triangles, a step", A, Plain, STEP, 4.0)?,
                race("A without the bounds", A, NoBounds, STEP, 4.5)?,
            ],
            Self::B => vec![
                race("B: lumped P2 tetrahedra, a step", B, Plain, STEP, 4.0)?,
                race("B without the bounds", B, NoBounds, STEP, 3.5)?,
            ],
            Self::C => vec![race("C: consistent mass, a leap-frog step", C, Plain, STEP, 1.5)?],
            Self::Implicit => vec![
                race("C with q = ¼, a step", C, Implicit, STEP, 1.2)?,
                set_up_against_cholmod(session)?,
            ],
            Self::Start => vec![race("A, from the file to the first step", A, Plain, SET_UP, 3.0)?],
            Self::Survey => {
                let work = "A with a source, absorbing sides and 100 receivers";
                vec![against_plain_a(session, work, (A, Survey), TYPICAL_STEP, 1.3)?]
            }
            Self::Ritz => {
                let work = "A, set-up with the Ritz projection";
                vec![against_plain_a(session, work, (A, Ritz), SET_UP, 10.0)?]
            }
            Self::Limit => vec![share_of_limit(session)?],
            Self::Threads => vec![two_threads(session, A)?, two_threads(session, B)?],
            Self::Elastic => vec![
                race("E: elastic lumped P2 triangles, a step", E, Plain, STEP, 4.0)?,
                race("F: elastic lumped P2 tetrahedra, a step", F, Plain, STEP, 4.0)?,
                memory(session, E, 200.0)?,
            ],
            Self::Memory => vec![memory(session, A, 200.0)?],
            Self::Growth => {
                let work = "D: 10 M unknowns, time per unknown and step";
                vec![against_plain_a(session, work, (D, Plain), STEP, 1.3)?]
            }
            Self::Allocations => {
                let [set_up, steps] = allocations::count()?;
                let origin = format!("in {} steps; {set_up} in the set-up", allocations::STEPS);
                let work = "allocations of a three-unknown system";
                vec![Line::new(work, steps as f64, "", origin, Target::AtMost(0.0))]
            }
            Self::Loads => loads::lines(session.duels())?,
            Self::Damping => damping::lines(session.duels())?,
            Self::Cubic => degrees::cubic(session)?,
            Self::Highest => degrees::highest(session)?,
            Self::Readings => readings::lines(session.duels())?,
            Self::Curved => curved::lines(session.duels())?,
            Self::Total => total::lines(session.duels())?,
            Self::Ranks => ranks::lines(session)?,
            Self::Order => order::lines(session.duels())?,
            Self::Gathers => gathers::lines(session.duels())?,
            Self::Modes => modes::lines(session.duels())?,
        })
    }
}

fn against_peers(
    session: &mut Session<'_>,
    work: &str,
    (problem, variant): (Problem, Variant),
    (time, unit): Time,
    target: f64,
) -> Result<Line> {
    let (ours, target) = (time(&session.ours(problem, variant, 1)?), Target::AtLeast(target));
    let peers = session.peers(problem, 1)?;
    let times = peers.iter().map(|(name, measurement)| (name, time(measurement)));
    Ok(match times.min_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((name, theirs)) => {
            let origin = format!("{ours:.2} {unit}; {name} {theirs:.2}");
            Line::new(work, theirs / ours, " × faster", origin, target)
        }
        None => Line::skipped(work, "no peer ran", " × faster", target),
    })
}

fn set_up_against_cholmod(session: &mut Session<'_>) -> Result<Line> {
    let (work, target) = ("C with q = ¼, the set-up", Target::AtLeast(1.0));
    let ours = session.ours(C, Variant::Implicit, 1)?.setup_seconds;
    let peers = session.peers(C, 1)?;
    let Some((_, theirs)) = peers.iter().find(|(_, it)| it.variant.contains("CHOLMOD")) else {
        return Ok(Line::skipped(work, "CHOLMOD did not run", " × faster", target));
    };
    let origin = format!("{ours:.2} s; CHOLMOD {:.2}", theirs.setup_seconds);
    Ok(Line::new(work, theirs.setup_seconds / ours, " × faster", origin, target))
}

fn against_plain_a(
    session: &mut Session<'_>,
    work: &str,
    (problem, variant): (Problem, Variant),
    (time, unit): Time,
    target: f64,
) -> Result<Line> {
    let plain = time(&session.ours(A, Variant::Plain, 1)?);
    let other = time(&session.ours(problem, variant, 1)?);
    let origin = format!("{other:.2} {unit} against {plain:.2}");
    Ok(Line::new(work, other / plain, " × plain A", origin, Target::AtMost(target)))
}

fn share_of_limit(session: &mut Session<'_>) -> Result<Line> {
    let ours = session.ours(D, Variant::Plain, 1)?;
    let work = ours.work(D, true);
    let least = session.limits(1)?.nanoseconds(work);
    let origin = format!(
        "{:.2} ns; {:.0} bytes and {:.0} flops need {least:.2}",
        ours.ns_best, work.bytes, work.flops
    );
    let (work, share) = ("D: a step far beyond the cache", 100.0 * least / ours.ns_best);
    Ok(Line::new(work, share, " % of the limit", origin, Target::AtLeast(60.0)))
}

fn two_threads(session: &mut Session<'_>, problem: Problem) -> Result<Line> {
    const WISH: f64 = 1.7;
    let name = format!("{problem:?}, two threads against one");
    if std::thread::available_parallelism()?.get() < 2 {
        return Ok(Line::skipped(&name, "there is one core", " × faster", Target::AtLeast(WISH)));
    }
    let (one, two) =
        (session.ours(problem, Variant::Plain, 1)?, session.ours(problem, Variant::Plain, 2)?);
    session.peers(problem, 2)?;
    let work = one.work(problem, true);
    let allowed = session.limits(1)?.nanoseconds(work) / session.limits(2)?.nanoseconds(work);
    let origin =
        format!("{:.2} ns against {:.2}; the limits grow {allowed:.2} ×", two.ns_best, one.ns_best);
    let target = Target::AtLeast(WISH.min(allowed));
    Ok(Line::new(&name, one.ns_best / two.ns_best, " × faster", origin, target))
}

fn memory(session: &mut Session<'_>, problem: Problem, most: f64) -> Result<Line> {
    let ours = session.ours(problem, Variant::Plain, 1)?;
    Ok(Line::of_memory(&format!("{problem:?}"), ours.peak_bytes, ours.unknowns, most))
}
