//! The time to an accurate answer: our spectral elements against Devito's finite differences.

mod exact;
mod ours;
mod races;
mod shot;

pub use ours::Job;
use ours::Recording;
pub use races::Race;

use super::line::Line;
use super::line::Target::{AtLeast, AtMost};
use super::peers;
use super::session::Session;
use crate::Result;

pub fn against_devito(session: &mut Session<'_>, race: &Race) -> Result<Line> {
    let ours = run_ours(session, race, 1)?;
    compare(session, race, &ours)
}

/// [`against_devito`], and our peak memory.
pub fn with_memory(session: &mut Session<'_>, race: &Race) -> Result<[Line; 2]> {
    let ours = run_ours(session, race, 1)?;
    let memory = Line::of_memory(&race.work(), ours.peak_bytes, ours.unknowns, 100.0);
    Ok([compare(session, race, &ours)?, memory])
}

fn compare(session: &mut Session<'_>, race: &Race, ours: &Recording) -> Result<Line> {
    let (work, unit, target) = (race.work(), " × Devito's time", AtMost(race.target));
    eprintln!("timing Devito on {work}");
    let arguments = [serde_json::to_string(&race.shot)?, serde_json::to_string(&race.devito)?];
    let theirs = match best(session, || peers::shoot(session.python(), &arguments)) {
        Ok(theirs) => theirs,
        Err(reason) => {
            session.note(format!("Devito was skipped: {reason}."));
            return Ok(Line::skipped(&work, "no peer ran", unit, target));
        }
    };
    let solver = format!("Devito, space order {}", race.devito.space_order);
    verify(session, race, &solver, &theirs)?;
    let origin = format!("{:.3} s against {:.3}", ours.seconds, theirs.seconds);
    Ok(Line::new(&work, ours.seconds / theirs.seconds, unit, origin, target))
}

pub fn two_threads(session: &mut Session<'_>, race: &Race) -> Result<Line> {
    let (work, target) = (format!("{}, two threads against one", race.work()), AtLeast(1.6));
    if std::thread::available_parallelism()?.get() < 2 {
        return Ok(Line::skipped(&work, "there is one core", " × faster", target));
    }
    let [one, two] =
        [run_ours(session, race, 1)?, run_ours(session, race, 2)?].map(|it| it.seconds);
    Ok(Line::new(&work, one / two, " × faster", format!("{two:.3} s against {one:.3}"), target))
}

fn run_ours(session: &mut Session<'_>, race: &Race, threads: usize) -> Result<Recording> {
    eprintln!("timing wp on {}, threads: {threads}", race.work());
    let job = Job { shot: race.shot.clone(), settings: race.ours, threads };
    let ours = best(session, || peers::in_a_process("--shot-job", &job))?;
    verify(session, race, &format!("wp, degree {}, threads: {threads}", race.ours.degree), &ours)?;
    Ok(ours)
}

fn best(session: &Session<'_>, measure: impl Fn() -> Result<Recording>) -> Result<Recording> {
    (1..session.repeats()).try_fold(measure()?, |best, _| {
        Ok(Recording { seconds: best.seconds.min(measure()?.seconds), ..best })
    })
}

/// A time counts only with the misfit that its row names.
fn verify(session: &mut Session<'_>, race: &Race, solver: &str, it: &Recording) -> Result<()> {
    let (work, misfit) = (race.work(), exact::misfit(&race.shot, &it.traces));
    if misfit.is_nan() || misfit > race.misfit {
        return Err(format!("{work}: {solver} has a misfit of {misfit:.2e}").into());
    }
    let Recording { unknowns, seconds, setup_seconds, .. } = it;
    let steps = it.traces.len() - 1;
    session.list_shot(format!(
        "| {work} | {solver} | {unknowns} | {steps} | {misfit:.2e} | {seconds:.3} | {setup_seconds:.2} |"
    ));
    Ok(())
}
