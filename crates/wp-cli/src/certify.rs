//! `wp certify`: the bound for snapshots that any solver made.

use std::path::Path;
use std::time::Instant;

use wp_apost::{CertifiedSnapshot, Certifier};

use crate::folder::{Command, Folder};
use crate::input::snapshots;
use crate::observer::{Observer, Progress};
use crate::output::journal::Journal;
use crate::output::summary::{Status, Summary, WorstInterval};
use crate::problem::{Problem, rounded};
use crate::run::publish::{common_files, publish};
use crate::run::results::{Results, history_row};
use crate::{Error, Result, run};

/// Certifies the snapshots in `file`, and writes the outputs to `folder`.
pub fn certify(
    problem: &Problem,
    file: &Path,
    folder: &Path,
    started: Instant,
    observer: &mut dyn Observer,
) -> Result<Summary> {
    observer.preparing("preparing to certify");
    let mut rows = snapshots::open(file, problem.documented_len())?;
    let mut folder = Folder::open(folder, Command::Certify, problem)?;
    folder.protect(file);
    folder.reserve(common_files(problem))?;
    let (displacement, velocity) = (problem.displacement.clone(), problem.velocity.clone());
    let mut certifier = Certifier::new(
        run::system(problem),
        problem.load.clone(),
        displacement,
        velocity,
        problem.end,
    )?;
    let mut ledger = Ledger {
        history: Journal::temporary(folder.path(), 4)?,
        receivers: Journal::temporary(folder.path(), 1 + problem.receivers.len())?,
        summary: Summary { q: None, ..Summary::new(problem) },
        last: None,
    };
    ledger.summary.seconds.setup = started.elapsed().as_secs_f64();

    let clock = Instant::now();
    let blame = |error: wp_apost::Error| match (problem.check_samples(), error) {
        (Err(better), _) => better,
        (_, error @ wp_apost::Error::Invalid { .. }) => Error::input(file, None, error.to_string()),
        (_, other) => other.into(),
    };
    observer.working("certifying");
    while let Some(row) = rows.next_row()? {
        if observer.is_interrupted() {
            return Err(Error::interrupted());
        }
        let bound = ledger.last.as_ref().and_then(|last| last.record().bound());
        observer.advanced(Progress {
            time: row.time,
            taken: ledger.summary.steps,
            steps: None,
            bound,
        });
        let velocity = row.velocity.map(|velocity| problem.from_documented_order(velocity));
        let certified =
            certifier.push(row.time, problem.from_documented_order(row.displacement), velocity);
        ledger.add(problem, certified.map_err(blame)?)?;
    }
    ledger.add(problem, certifier.finish().map_err(blame)?)?;

    let Ledger { history, receivers, mut summary, last } = ledger;
    summary.seconds.stepping = clock.elapsed().as_secs_f64();
    summary.set_bound(&certifier.bound());
    summary.warnings.extend(rows.warnings());
    if (summary.time - problem.end).abs() > 1e-9 * problem.end {
        let (last, end) = (rounded(summary.time), rounded(problem.end));
        summary.warnings.push(format!(
            "the snapshots, and so the bound, end at t = {last}; the problem ends at {end}"
        ));
    }
    if !rows.has_velocities() {
        summary
            .notes
            .push("the bound covers velocities that are derived from the displacements".to_owned());
    }
    if summary.condensed > 0 {
        summary.notes.push(
            "motions without mass in the snapshots are not read, and not certified".to_owned(),
        );
    }
    if summary.bound.is_none() {
        summary.stop(Status::Overflow, "the snapshots are so large that their bound is not finite");
    }
    let results = Results {
        history: &history,
        receivers: &receivers,
        snapshots: Vec::new(),
        staged: folder.path().to_owned(),
        pictures: &[],
        end_state: last
            .filter(|_| problem.model.is_none())
            .map(|it| [it.displacement().to_vec(), it.velocity().to_vec()]),
    };
    observer.working("writing the results");
    publish(problem, &mut folder, &results, &mut summary)?;
    Ok(summary)
}

struct Ledger {
    history: Journal,
    receivers: Journal,
    summary: Summary,
    last: Option<CertifiedSnapshot>,
}

impl Ledger {
    fn add(&mut self, problem: &Problem, snapshots: Vec<CertifiedSnapshot>) -> Result<()> {
        for snapshot in snapshots {
            let (to, residual) = (snapshot.record().time(), snapshot.record().residual());
            self.history.push(&history_row(snapshot.record()))?;
            let vectors = [snapshot.displacement(), snapshot.velocity(), snapshot.acceleration()];
            let readings =
                problem.receivers.iter().map(|it| it.read(vectors[it.quantity.order()], to));
            self.receivers.push(&std::iter::once(to).chain(readings).collect::<Vec<_>>())?;

            let (summary, before) = (&mut self.summary, self.last.replace(snapshot));
            let from = before.as_ref().map_or(0.0, |before| before.record().time());
            summary.steps += usize::from(before.is_some());
            summary.step = Some((to - from).max(summary.step.unwrap_or(0.0)));
            if summary.worst_interval.is_none_or(|worst| residual > worst.residual) {
                summary.worst_interval = Some(WorstInterval { from, to, residual });
            }
        }
        Ok(())
    }
}
