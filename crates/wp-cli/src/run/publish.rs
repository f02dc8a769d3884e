//! Writes a run's results. They replace an earlier run's only once all are on the disk.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use wp_apost::Record;
use wp_fem::matrix_market::write_vector;

use super::folder::Folder;
use crate::output::atomic::Batch;
use crate::output::journal::Journal;
use crate::output::report::{History, Report, Trace};
use crate::output::summary::{Status, Summary};
use crate::output::thin::thin;
use crate::output::{csv, npy, vtu, wav};
use crate::plot::{Picture, field};
use crate::problem::{Part, Problem, Quantity, ReceiverFormat, rounded};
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
const POINTS_PER_CURVE: usize = 1200;
/// With this many receivers, the report also shows them side by side.
const FEWEST_FOR_GATHER: usize = 8;

pub(crate) struct Results<'a> {
    /// Rows of [`history_row`].
    pub history: &'a Journal,
    /// The time, each reading, and then each error bar if there are any.
    pub receivers: &'a Journal,
    pub snapshot_times: Vec<f64>,
    /// The folder of the snapshots that are not published yet.
    pub staged: PathBuf,
    pub pictures: &'a [(f64, Picture)],
    /// The displacement and the velocity at the summary's time, for a matrix problem.
    pub end_state: Option<[Vec<f64>; 2]>,
}

pub(crate) fn history_row(record: &Record) -> [f64; 4] {
    [
        record.time(),
        record.bound().unwrap_or(f64::NAN),
        record.eta1().unwrap_or(f64::NAN),
        record.energy_norm(),
    ]
}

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

fn report(problem: &Problem, results: &Results<'_>, summary: &Summary) -> Result<Report> {
    let [bound, eta1, energy] =
        thin(results.history, &[1, 2, 3], POINTS_PER_CURVE)?.try_into().unwrap_or_default();
    let scale = |relative: bool| if relative { summary.largest_energy_norm } else { Some(1.0) };
    let tolerance = summary.tolerance.as_ref().and_then(|it| Some(it.value * scale(it.relative)?));

    let count = problem.receivers.len();
    let columns: Vec<_> = (1..results.receivers.width()).collect();
    let mut curves = thin(results.receivers, &columns, POINTS_PER_CURVE)?;
    let mut bars = curves.split_off(count).into_iter();
    let traces = problem.receivers.iter().zip(curves).map(|(receiver, points)| {
        let quantity = match receiver.quantity {
            Quantity::Displacement if problem.model.is_some() => "u",
            Quantity::Velocity if problem.model.is_some() => "du/dt",
            Quantity::Displacement => "displacement",
            Quantity::Velocity => "velocity",
            Quantity::Acceleration => "acceleration",
            Quantity::AbsoluteAcceleration => "absolute acceleration",
        };
        let relative = if receiver.is_relative_to_ground { "relative " } else { "" };
        Trace {
            name: receiver.name.clone(),
            quantity: format!("{relative}{quantity}"),
            points,
            error: bars.next().unwrap_or_default(),
        }
    });
    Ok(Report {
        title: problem.path().file_name().unwrap_or_default().to_string_lossy().into_owned(),
        verdict: summary.verdict(),
        unmet: summary.status != Status::Done || summary.relative_bound >= Some(1.0),
        covers: summary.covers.clone(),
        facts: summary.facts(),
        caveats: summary.caveats.clone(),
        warnings: summary.warnings.clone(),
        notes: summary.notes.clone(),
        history: History { bound, eta1, energy, tolerance },
        traces: traces.collect(),
        gather: if count >= FEWEST_FOR_GATHER {
            field::gather(results.receivers, &columns[..count])?
        } else {
            None
        },
        pictures: results.pictures.to_vec(),
    })
}
