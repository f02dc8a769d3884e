//! Receivers' traces as sound: a mono file of 32-bit floats for each.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use hound::{SampleFormat, WavSpec, WavWriter};

use super::atomic::{AtomicFile, Batch};
use super::journal::Journal;
use crate::{Error, Result};

/// Files written in one pass over the journal; well below any limit on open files.
const FILES_AT_ONCE: usize = 128;
/// The format counts bytes, and bytes a second, in 32 bits.
const MOST_SAMPLES: f64 = 1e9;

pub struct Sounds {
    pub files: Vec<PathBuf>,
    pub sample_rate: u32,
    /// The value that a sample of 1 stands for. All files share it, to keep their loudness apart.
    pub full_scale: f64,
    pub warning: Option<String>,
}

/// The nearest rate that a WAV file can state, or why there is none. Ask before a run.
pub fn sample_rate(interval: f64) -> Result<u32, String> {
    let rate = interval.recip().round();
    if (1.0..=MOST_SAMPLES).contains(&rate) {
        Ok(rate as u32)
    } else {
        Err(format!("WAV needs an output interval from 1e-9 to 1 second, not {interval:e}"))
    }
}

/// Stages `NAME.wav` in `folder` for each receiver, given as its name and its column.
///
/// Column 0 is the time. Samples are `interval` apart, and linear between rows that are not.
pub fn write(
    batch: &mut Batch,
    folder: &Path,
    journal: &Journal,
    receivers: &[(&str, usize)],
    interval: f64,
) -> Result<Sounds> {
    let refuse = |cause: String| Error::write(folder, io::Error::other(cause));
    let sample_rate = sample_rate(interval).map_err(refuse)?;
    let (mut peak, mut end) = (0.0_f64, 0.0);
    journal.scan(|row| {
        let sizes = receivers.iter().map(|&(_, column)| row[column].abs());
        peak = sizes.filter(|size| size.is_finite()).fold(peak, f64::max);
        end = row[0];
    })?;
    if end / interval > MOST_SAMPLES {
        return Err(refuse(format!("a WAV file holds at most {MOST_SAMPLES:e} samples")));
    }
    let full_scale = if peak > 0.0 { peak } else { 1.0 };

    let names = file_names(receivers.iter().map(|&(name, _)| name));
    let files: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
    for (paths, receivers) in files.chunks(FILES_AT_ONCE).zip(receivers.chunks(FILES_AT_ONCE)) {
        let mut open = paths.iter().map(|p| AtomicFile::create(p)).collect::<Result<Vec<_>>>()?;
        let columns: Vec<_> = receivers.iter().map(|&(_, column)| column).collect();
        fill(&mut open, spec(sample_rate), journal, &columns, interval, full_scale)
            .map_err(|cause| Error::write(&paths[0], cause))?;
        open.into_iter().try_for_each(|file| batch.add(file))?;
    }
    let pitch_error = f64::from(sample_rate) * interval - 1.0;
    let warning = (pitch_error.abs() > 1e-4).then(|| {
        let percent = 100.0 * pitch_error;
        format!(
            "the WAV sample rate is rounded to {sample_rate} Hz: pitch is off by {percent:.2} %"
        )
    });
    Ok(Sounds { files, sample_rate, full_scale, warning })
}

pub(crate) fn spec(sample_rate: u32) -> WavSpec {
    WavSpec { channels: 1, sample_rate, bits_per_sample: 32, sample_format: SampleFormat::Float }
}

fn fill(
    files: &mut [AtomicFile],
    spec: WavSpec,
    journal: &Journal,
    columns: &[usize],
    interval: f64,
    full_scale: f64,
) -> io::Result<()> {
    let writers = files.iter_mut().map(|file| WavWriter::new(file, spec).map_err(io::Error::other));
    let mut writers = writers.collect::<io::Result<Vec<_>>>()?;
    let (mut earlier, mut sample) = (Vec::new(), 0.0);
    journal.for_each(|row| {
        if earlier.is_empty() {
            earlier = row.to_vec();
        }
        // The slack keeps a last sample whose time is rounded up.
        while (sample - 1e-6) * interval <= row[0] {
            let gap = row[0] - earlier[0];
            let back = if gap > 0.0 { (row[0] - sample * interval) / gap } else { 0.0 };
            for (writer, &column) in writers.iter_mut().zip(columns) {
                let value = (back * earlier[column] + (1.0 - back) * row[column]) / full_scale;
                let value = if value.is_finite() { value as f32 } else { 0.0 };
                writer.write_sample(value).map_err(io::Error::other)?;
            }
            sample += 1.0;
        }
        earlier.copy_from_slice(row);
        Ok(())
    })?;
    writers.into_iter().try_for_each(|writer| writer.finalize().map_err(io::Error::other))
}

/// Names that stay in their folder, and differ also where letter case does not count.
pub(crate) fn file_names<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut taken = HashSet::new();
    let name_file = |(index, name): (usize, &str)| {
        let safe = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
        let mut stem = name.chars().take(48).map(safe).collect::<String>();
        let lower = stem.to_lowercase();
        let device = ["con", "prn", "aux", "nul", "com", "lpt"]
            .contains(&lower.trim_end_matches(|c: char| c.is_ascii_digit()));
        if device || !stem.starts_with(char::is_alphanumeric) {
            stem.insert_str(0, "receiver-");
        }
        while !taken.insert(stem.to_lowercase()) {
            stem += &format!("-{}", index + 1);
        }
        stem + ".wav"
    };
    names.enumerate().map(name_file).collect()
}
