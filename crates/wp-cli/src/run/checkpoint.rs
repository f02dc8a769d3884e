//! `checkpoint.wp`: a run's state, in the documented order of the unknowns.
//!
//! The file is the line `wp-checkpoint`, a line of JSON, the arrays that the JSON lists as
//! little-endian f64s, and the SHA-256 hash of all that. The JSON has the hashes of the rows and
//! snapshots that belong to it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use wp_time::{Grid, Part};

use super::Run;
use super::recorder::Position;
use crate::error::foreign;
use crate::output::atomic;
use crate::{Error, Result};
use wp_problem::{Revision, Simulation};

pub(super) const FILE: &str = "checkpoint.wp";
const MARK: &str = "wp-checkpoint\n";
const FORMAT: u32 = 1;
const HASH_BYTES: u64 = 32;
const REVISIONS: [Revision; 2] = [Revision::First, Revision::Second];

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    format: u32,
    fingerprint: String,
    /// Version 0.1 wrote none.
    #[serde(default)]
    revision: Option<u32>,
    /// Each step with how often it is taken.
    grid: Vec<(f64, usize)>,
    pub outputs: Position,
    /// The state of the search for a tolerance.
    pub search: Option<Vec<f64>>,
    /// The name and the length of each array.
    arrays: Vec<(String, usize)>,
}

pub(super) fn write(
    path: &Path,
    problem: &Simulation,
    run: &mut Run,
    outputs: Position,
    search: Option<Vec<f64>>,
) -> Result<()> {
    let mut arrays = Vec::new();
    run.visit_state(&mut |_, name, values| arrays.push((name.to_owned(), values.len())));
    let (fingerprint, grid) = (fingerprint(problem), run.grid().stretches());
    let revision = Some(problem.revision() as u32);
    let header = Header { format: FORMAT, fingerprint, revision, grid, outputs, search, arrays };
    atomic::write(path, |file| {
        let mut hash = Sha256::new();
        let mut put = |bytes: &[u8]| {
            hash.update(bytes);
            file.write_all(bytes)
        };
        let mut outcome = put(format!("{MARK}{}\n", serde_json::to_string(&header)?).as_bytes());
        run.visit_state(&mut |part, _, values| {
            let bytes: Vec<_> = (0..values.len())
                .map(|at| values[place(problem, part, at)].to_le_bytes())
                .collect();
            if outcome.is_ok() {
                outcome = put(bytes.as_flattened());
            }
        });
        outcome.and_then(|()| file.write_all(&hash.finalize()))
    })
}

/// It names any later revision, so that a wp which knows of none refuses the checkpoint.
fn fingerprint(problem: &Simulation) -> String {
    let hash = problem.fingerprint().unwrap_or_default();
    match problem.revision() {
        Revision::First => hash.to_owned(),
        later => format!("{hash}-{}", later as u32),
    }
}

/// Whether there is a checkpoint at `path`, whole or not. Anything else there is refused.
pub(super) fn is_at(path: &Path) -> Result<bool> {
    let Ok(metadata) = path.symlink_metadata() else { return Ok(false) };
    if metadata.is_file() && File::open(path).is_ok_and(|mut file| has_mark(&mut file)) {
        Ok(true)
    } else {
        Err(foreign(path))
    }
}

fn has_mark(file: &mut impl Read) -> bool {
    let mut mark = [0; MARK.len()];
    file.read_exact(&mut mark).is_ok() && mark == MARK.as_bytes()
}

/// Where the `at`th stored value of an array is in memory.
fn place(problem: &Simulation, part: Part, at: usize) -> usize {
    if part == Part::Vector { problem.permutation()[at] as usize } else { at }
}

/// A checkpoint that is whole.
pub(super) struct Checkpoint {
    pub header: Header,
    pub revision: Revision,
    path: PathBuf,
    file: BufReader<File>,
    arrays_start: u64,
}

impl Checkpoint {
    pub fn open(path: &Path) -> Result<Self> {
        let refuse = |cause: &str| Error::input(path, None, cause);
        if !path.is_file() {
            return Err(refuse(
                "there is no checkpoint to resume; leave out --resume, or check --out",
            ));
        }
        let unreadable = |cause| Error::read(path, cause);
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        if !has_mark(&mut file) {
            return Err(refuse("this is not a wp checkpoint"));
        }
        if !hash_matches(&mut file).map_err(unreadable)? {
            return Err(refuse("the checkpoint is damaged or cut short"));
        }
        let mut line = String::new();
        file.seek(SeekFrom::Start(MARK.len() as u64))
            .and_then(|_| file.read_line(&mut line))
            .map_err(unreadable)?;
        let damaged =
            |cause: serde_json::Error| refuse(&format!("the checkpoint is damaged: {cause}"));
        let header: serde_json::Value = serde_json::from_str(&line).map_err(damaged)?;
        if header["format"] != FORMAT {
            return Err(refuse(&format!(
                "the checkpoint has format {}, and needs a newer wp",
                header["format"]
            )));
        }
        let header: Header = serde_json::from_value(header).map_err(damaged)?;
        let number = header.revision.unwrap_or(Revision::First as u32);
        let revision =
            (REVISIONS.into_iter().find(|&known| known as u32 == number)).ok_or_else(|| {
                refuse("the checkpoint is of a later discretisation, and needs a newer wp")
            })?;
        let arrays_start = (MARK.len() + line.len()) as u64;
        Ok(Self { header, revision, path: path.to_owned(), file, arrays_start })
    }

    /// Refuses a problem that is not the very system that the checkpoint was written for.
    pub fn check(&self, problem: &Simulation) -> Result<()> {
        let cause = if problem.fingerprint().is_none() {
            "the problem has no identity, so nothing tells whether this is its checkpoint"
                .to_owned()
        } else if self.header.fingerprint != fingerprint(problem) {
            format!(
                "this is the checkpoint of another problem: a setting of {}, an override or an input file differs",
                problem.file().unwrap_or(Path::new("the problem")).display()
            )
        } else if self.revision == Revision::First && !problem.misreadings().is_empty() {
            format!(
                "the earlier wp that wrote this checkpoint misread the input, and so solved another problem; \
                 leave out --resume to start afresh\n  {}",
                problem.misreadings().join("\n  ")
            )
        } else {
            return Ok(());
        };
        Err(Error::input(&self.path, None, cause))
    }

    /// How many steps the saved run had taken, and where it stood.
    pub fn place(&mut self) -> Result<(usize, f64)> {
        let place = self.read_array("place", 3).map_err(|cause| Error::read(&self.path, cause))?;
        Ok((f64::from_le_bytes(place[1]) as usize, f64::from_le_bytes(place[2])))
    }

    pub fn grid(&self, end: f64) -> Result<Grid> {
        Grid::from_stretches(end, &self.header.grid)
            .map_err(|cause| Error::input(&self.path, None, cause.to_string()))
    }

    /// Puts a new run of the problem where the saved one stood.
    pub fn restore(&mut self, problem: &Simulation, run: &mut Run) -> Result<()> {
        let mut outcome = Ok(());
        run.visit_state(&mut |part, name, values| {
            // Version 0.1 kept no tallies of rounding.
            let is_absent = name.starts_with("rounding.")
                && self.header.arrays.iter().all(|array| array.0 != name);
            if outcome.is_ok() && !is_absent {
                outcome = self.read_array(name, values.len()).map(|stored| {
                    (0..).zip(stored).for_each(|(at, bytes)| {
                        values[place(problem, part, at)] = f64::from_le_bytes(bytes)
                    });
                });
            }
        });
        outcome.map_err(|cause| Error::read(&self.path, cause))
    }

    fn read_array(&mut self, name: &str, len: usize) -> io::Result<Vec<[u8; 8]>> {
        let arrays = &self.header.arrays;
        let index = arrays.iter().position(|array| array.0 == name && array.1 == len);
        let index = index
            .ok_or_else(|| io::Error::other(format!("it has no array {name} of {len} values")))?;
        let before =
            arrays[..index].iter().fold(0_u64, |sum, array| sum.saturating_add(array.1 as u64));
        self.file
            .seek(SeekFrom::Start(before.saturating_mul(8).saturating_add(self.arrays_start)))?;
        let mut stored = vec![[0; 8]; len];
        self.file.read_exact(stored.as_flattened_mut())?;
        Ok(stored)
    }
}

fn hash_matches(file: &mut BufReader<File>) -> io::Result<bool> {
    let hashed = file.get_ref().metadata()?.len().saturating_sub(HASH_BYTES);
    let (mut hash, mut stored) = (Sha256::new(), Vec::new());
    file.rewind()?;
    io::copy(&mut file.take(hashed), &mut hash)?;
    file.read_to_end(&mut stored)?;
    Ok(hash.finalize()[..] == stored)
}
