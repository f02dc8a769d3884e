//! Writes a run's results. They replace an earlier run's only once all are on the disk.

use std::io::{self, Write};

use wp_fem::matrix_market::write_vector;

use super::report::report;
use super::results::Outputs;
use super::shot::shot;
use crate::folder::{Finished, Folder, Stamp, names};
use crate::output::atomic::Batch;
use crate::output::journal::Journal;
use crate::output::{csv, npy, segy, vtu, wav};
use crate::{Error, Result};
use wp_problem::summary::Summary;
use wp_problem::text::rounded;
use wp_problem::{ReceiverFormat, Simulation};

/// The files that both `wp run` and `wp certify` write for `problem`.
pub(crate) fn common_files(simulation: &Simulation) -> Vec<String> {
    let wants = |format| simulation.output().formats.contains(&format);
    let optional = [
        (names::READINGS_ARRAY, wants(ReceiverFormat::Npy)),
        (names::READINGS_SEGY, wants(ReceiverFormat::Segy)),
        (names::END_STATE[0], simulation.model().is_none()),
        (names::END_STATE[1], simulation.model().is_none()),
        (names::REPORT, simulation.output().report),
    ];
    let wanted = optional.into_iter().filter_map(|(name, is_wanted)| is_wanted.then_some(name));
    let always = [names::SUMMARY, names::HISTORY, names::READINGS];
    let mut files: Vec<_> = always.into_iter().chain(wanted).map(String::from).collect();
    if wants(ReceiverFormat::Wav) {
        files.extend(wav::file_names(receiver_names(simulation)));
    }
    files
}

fn receiver_names(simulation: &Simulation) -> impl Iterator<Item = &str> {
    simulation.sensors().iter().map(|receiver| receiver.name())
}

pub(super) fn receiver_headers(simulation: &Simulation) -> Vec<&str> {
    std::iter::once("t").chain(receiver_names(simulation)).collect()
}

/// Also completes `summary` with what only the rows tell.
pub(crate) fn publish(
    simulation: &Simulation,
    folder: &mut Folder,
    results: &Outputs<'_>,
    summary: &mut Summary,
) -> Result<()> {
    results.history.verify().and_then(|()| results.receivers.verify())?;
    let mut finished = snapshots(folder, results)?;
    let mut batch = Batch::new();
    batch.write(&folder.join(names::HISTORY), |file| {
        csv::write(file, results.history, &names::HISTORY_HEADERS, &[0, 1, 2, 3])
    })?;
    write_receivers(simulation, results.receivers, folder, &mut batch, summary)?;
    for (name, vector) in names::END_STATE.into_iter().zip(results.end_state.iter().flatten()) {
        batch.write(&folder.join(name), |file| write_vector(file, vector))?;
    }
    if simulation.model().is_some() && !results.snapshots.is_empty() {
        let index: Vec<_> = results
            .snapshots
            .iter()
            .map(|(time, files)| (*time, names::published(&files[0].0)))
            .collect();
        batch.write(&folder.join(names::SNAPSHOT_INDEX), |file| vtu::write_index(file, &index))?;
    }
    if let Some(gathered) = results.gathered.as_ref().filter(|it| !it.pieces.is_empty()) {
        let pieces = Vec::from_iter(
            gathered.pieces.iter().map(|it| format!("{}/{}", names::ERROR_MAP_PIECES, it.0)),
        );
        let arrays = Vec::from_iter(results.maps.iter().map(|map| map.name()));
        batch.write(&folder.join(names::ERROR_MAP_UNION), |file| {
            vtu::write_union(file, &pieces, (&[], 1), &arrays)
        })?;
        for (name, (staged, stamp)) in pieces.into_iter().zip(&gathered.pieces) {
            finished.push(Finished {
                name,
                from: Some(results.staged.join(staged)),
                stamp: stamp.clone(),
            });
        }
    } else if let Some(model) = simulation.model().filter(|_| !results.maps.is_empty()) {
        batch.write(&folder.join(names::ERROR_MAP), |file| {
            vtu::write_maps(file, model.space().mesh(), summary.time, &results.maps)
        })?;
    }
    batch.write(&folder.join(names::SUMMARY), |file| writeln!(file, "{}", summary.to_json()))?;
    folder.publish(finished, batch)?;

    // The report comes apart and last, so that its failure, even for lack of memory, loses nothing.
    if simulation.output().report {
        write_report(simulation, folder, results, summary).map_err(|error| {
            let cause = match error {
                Error::Write { cause, .. } => cause.to_string(),
                other => other.to_string(),
            };
            let cause = io::Error::other(format!("{cause}; all other results are written"));
            Error::write(folder.join(names::REPORT), cause)
        })?;
    }
    Ok(())
}

fn write_report(
    simulation: &Simulation,
    folder: &mut Folder,
    results: &Outputs<'_>,
    summary: &Summary,
) -> Result<()> {
    let (report, mut batch) = (report(simulation, results, summary)?, Batch::new());
    batch.write(&folder.join(names::REPORT), |file| report.write(file))?;
    folder.supplement(batch)
}

fn write_receivers(
    simulation: &Simulation,
    journal: &Journal,
    folder: &Folder,
    batch: &mut Batch,
    summary: &mut Summary,
) -> Result<()> {
    let (count, headers) = (simulation.sensors().len(), receiver_headers(simulation));
    let readings: Vec<_> = (0..=count).collect();
    batch.write(&folder.join(names::READINGS), |file| {
        csv::write(file, journal, &headers, &readings)
    })?;
    if journal.width() > count + 1 {
        let bars: Vec<_> = std::iter::once(0).chain(count + 1..=2 * count).collect();
        batch.write(&folder.join(names::ERROR_BARS), |file| {
            csv::write(file, journal, &headers, &bars)
        })?;
        journal.scan(|row| summary.note_error_bars(&row[count + 1..]))?;
    }
    if simulation.output().formats.contains(&ReceiverFormat::Npy) {
        batch.write(&folder.join(names::READINGS_ARRAY), |file| {
            npy::write(file, journal, &readings)
        })?;
    }
    if simulation.output().formats.contains(&ReceiverFormat::Segy) {
        let shot = shot(simulation);
        match segy::misfit(journal, &shot)? {
            None => batch.write(&folder.join(names::READINGS_SEGY), |file| {
                segy::write(file, journal, &shot)
            })?,
            Some(cause) => summary.warnings.push(format!("no SEG-Y file was written: {cause}")),
        }
    }
    if simulation.output().formats.contains(&ReceiverFormat::Wav) && count > 0 {
        let interval = simulation.output().interval.or(summary.step).unwrap_or(simulation.end());
        match wav::sample_rate(interval) {
            Ok(_) => {
                let columns: Vec<_> = receiver_names(simulation).zip(1..).collect();
                let sounds = wav::write(batch, folder.path(), journal, &columns, interval)?;
                let (rate, scale) = (sounds.sample_rate, rounded(sounds.full_scale));
                summary.notes.push(format!("the WAV files have {rate} samples a second, and a sample of 1 stands for {scale}"));
                summary.warnings.extend(sounds.warning);
            }
            Err(cause) => summary.warnings.push(format!("no WAV file was written: {cause}")),
        }
    }
    Ok(())
}

/// Those before a checkpoint may be in their place already.
fn snapshots(folder: &Folder, results: &Outputs<'_>) -> Result<Vec<Finished>> {
    let locate = |(staged, stamp): &(String, Stamp)| {
        let (name, staged) = (names::published(staged), results.staged.join(staged));
        let from = staged.exists().then_some(staged);
        let path = from.clone().unwrap_or_else(|| folder.join(&name));
        if !stamp.matches(&path) {
            return Err(Error::write(path, io::Error::other("it has changed during the run")));
        }
        Ok(Finished { name, from, stamp: stamp.clone() })
    };
    results.snapshots.iter().flat_map(|it| &it.1).map(locate).collect()
}
