//! Writes a run's results. They replace an earlier run's only once all are on the disk.

use std::fs;
use std::io::Write;
use std::path::Path;

use wp_fem::matrix_market::write_vector;

use super::folder::Folder;
use super::report::report;
use super::results::Results;
use crate::output::atomic::Batch;
use crate::output::journal::Journal;
use crate::output::summary::Summary;
use crate::output::{csv, npy, vtu, wav};
use crate::problem::{Part, Problem, ReceiverFormat, rounded};
use crate::{Error, Result};

pub(crate) const SUMMARY: &str = "summary.json";
const SNAPSHOT_FOLDER: &str = "snapshots";
/// What only some runs write.
const OPTIONAL_FILES: [&str; 6] = [
    "receiver_bounds.csv",
    "receivers.npy",
    "u_end.mtx",
    "v_end.mtx",
    "snapshots.pvd",
    "report.html",
];

pub(super) fn snapshot_name(problem: &Problem, index: usize) -> String {
    format!("snapshot_{index:06}.{}", if problem.model.is_some() { "vtu" } else { "mtx" })
}

/// Also completes `summary` with what only the rows tell.
pub(crate) fn publish(
    problem: &Problem,
    folder: &Folder,
    results: &Results<'_>,
    summary: &mut Summary,
) -> Result<()> {
    let mut files = Files { folder, batch: Batch::new(), names: Vec::new() };
    files.write("history.csv", |file| {
        csv::write(file, results.history, &["t", "bound", "eta1", "energy"], &[0, 1, 2, 3])
    })?;
    write_receivers(problem, results.receivers, &mut files, summary)?;
    if let Some(state) = &results.end_state {
        for ((name, part), vector) in
            [("u_end.mtx", Part::Displacement), ("v_end.mtx", Part::Velocity)]
                .into_iter()
                .zip(state)
        {
            files.write(name, |file| {
                write_vector(file, &problem.to_documented_order(vector, summary.time, part))
            })?;
        }
    }
    if problem.model.is_some() && !results.snapshot_times.is_empty() {
        let entry =
            |(index, &time)| (time, format!("{SNAPSHOT_FOLDER}/{}", snapshot_name(problem, index)));
        let index: Vec<_> = results.snapshot_times.iter().enumerate().map(entry).collect();
        files.write("snapshots.pvd", |file| vtu::write_index(file, &index))?;
    }
    if problem.output.report {
        let report = report(problem, results, summary)?;
        files.write("report.html", |file| report.write(file))?;
    }
    files.write(SUMMARY, |file| writeln!(file, "{}", summary.to_json()))?;

    publish_snapshots(problem, results, &folder.join(SNAPSHOT_FOLDER))?;
    folder.remove_stale(
        OPTIONAL_FILES.into_iter().filter(|name| !files.names.contains(name)),
        problem,
    );
    files.batch.commit()
}

struct Files<'a> {
    folder: &'a Folder,
    batch: Batch,
    names: Vec<&'static str>,
}

impl Files<'_> {
    fn write(
        &mut self,
        name: &'static str,
        fill: impl FnOnce(&mut crate::output::atomic::AtomicFile) -> std::io::Result<()>,
    ) -> Result<()> {
        self.names.push(name);
        self.batch.write(&self.folder.join(name), fill)
    }
}

fn write_receivers(
    problem: &Problem,
    journal: &Journal,
    files: &mut Files<'_>,
    summary: &mut Summary,
) -> Result<()> {
    let count = problem.receivers.len();
    let names = || problem.receivers.iter().map(|receiver| receiver.name.as_str());
    let headers: Vec<_> = std::iter::once("t").chain(names()).collect();
    let readings: Vec<_> = (0..=count).collect();
    files.write("receivers.csv", |file| csv::write(file, journal, &headers, &readings))?;
    if journal.width() > count + 1 {
        let bars: Vec<_> = std::iter::once(0).chain(count + 1..=2 * count).collect();
        files.write("receiver_bounds.csv", |file| csv::write(file, journal, &headers, &bars))?;
        journal.scan(|row| {
            for (receiver, &bar) in summary.receivers.iter_mut().zip(&row[count + 1..]) {
                receiver.error_bar = Some(bar.max(receiver.error_bar.unwrap_or(0.0)));
            }
        })?;
    }
    if problem.output.formats.contains(&ReceiverFormat::Npy) {
        files.write("receivers.npy", |file| npy::write(file, journal, &readings))?;
    }
    if problem.output.formats.contains(&ReceiverFormat::Wav) && count > 0 {
        let interval = problem.output.interval.or(summary.step).unwrap_or(problem.end);
        match wav::sample_rate(interval) {
            Ok(_) => {
                let columns: Vec<_> = names().zip(1..).collect();
                let sounds =
                    wav::write(&mut files.batch, files.folder.path(), journal, &columns, interval)?;
                let (rate, scale) = (sounds.sample_rate, rounded(sounds.full_scale));
                summary.notes.push(format!("the WAV files have {rate} samples a second, and a sample of 1 stands for {scale}"));
                summary.warnings.extend(sounds.warning);
            }
            Err(cause) => summary.warnings.push(format!("no WAV file was written: {cause}")),
        }
    }
    Ok(())
}

fn publish_snapshots(problem: &Problem, results: &Results<'_>, target: &Path) -> Result<()> {
    let count = results.snapshot_times.len();
    // Those before a checkpoint may have been moved already.
    for name in (0..count)
        .map(|index| snapshot_name(problem, index))
        .filter(|name| results.staged.join(name).exists())
    {
        let moved = fs::create_dir_all(target)
            .and_then(|()| fs::rename(results.staged.join(&name), target.join(&name)));
        moved.map_err(|cause| Error::write(target.join(name), cause))?;
    }
    // An earlier run may have had more.
    (count..)
        .take_while(|&index| fs::remove_file(target.join(snapshot_name(problem, index))).is_ok())
        .for_each(drop);
    Ok(())
}
