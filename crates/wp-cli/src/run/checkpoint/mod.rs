//! `checkpoint.wp`: a run's [`State`], in the documented order of the unknowns.
//!
//! The file is the line `wp-checkpoint`, a line of JSON, the arrays that the JSON lists as
//! little-endian f64s, and the SHA-256 hash of all that. The JSON has the hashes of the rows and
//! snapshots that belong to it.

mod contents;
mod format1;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use contents::{Contents, FORMAT, Kind};
use sha2::{Digest, Sha256};
use wp_time::{Grid, State};

use super::Run;
use super::recorder::Position;
use crate::error::foreign;
use crate::output::atomic;
use crate::{Error, Result};
use wp_problem::run::Session;
use wp_problem::{Revision, Simulation};

pub(super) const FILE: &str = "checkpoint.wp";
const MARK: &str = "wp-checkpoint\n";
const HASH_BYTES: u64 = 32;
const REVISIONS: [Revision; 3] = [Revision::First, Revision::Second, Revision::Third];

pub(super) fn write(path: &Path, session: &Session, run: &Run, outputs: Position) -> Result<()> {
    let (problem, own) = (session.simulation(), session.save());
    let mut states = vec![(String::new(), problem, run.save()?), (String::new(), problem, own)];
    for (name, simulation, run) in session.twins() {
        states.push((twin_prefix(name), simulation, run.save()?));
    }
    // Each with the permutation that a vector takes.
    let mut arrays = Vec::new();
    for (prefix, _, state) in &states {
        arrays.extend(state.all_scalars().map(|(name, it)| (format!("{prefix}{name}"), None, it)));
    }
    for (prefix, simulation, state) in &states {
        let order = Some(simulation.permutation());
        arrays.extend(state.all_vectors().map(|(name, it)| (format!("{prefix}{name}"), order, it)));
    }
    let kind = |order: &Option<_>| if order.is_some() { Kind::Vector } else { Kind::Scalars };
    let contents = Contents {
        format: FORMAT,
        fingerprint: fingerprint(problem),
        revision: revision(problem) as u32,
        outputs,
        arrays: arrays
            .iter()
            .map(|(name, order, it)| (name.clone(), kind(order), it.len()))
            .collect(),
    };
    atomic::write(path, |file| {
        let mut hash = Sha256::new();
        let mut put = |bytes: &[u8]| {
            hash.update(bytes);
            file.write_all(bytes)
        };
        put(format!("{MARK}{}\n", serde_json::to_string(&contents)?).as_bytes())?;
        for &(_, order, values) in &arrays {
            let bytes: Vec<_> = match order {
                None => values.iter().map(|value| value.to_le_bytes()).collect(),
                Some(order) => order.iter().map(|&at| values[at as usize].to_le_bytes()).collect(),
            };
            put(bytes.as_flattened())?;
        }
        file.write_all(&hash.finalize())
    })
}

/// What the names of a twin's arrays begin with.
fn twin_prefix(name: &str) -> String {
    format!("{name}/")
}

/// Without curved cells the third revision is the second, whose checkpoints then serve both.
fn revision(problem: &Simulation) -> Revision {
    let is_curved = problem.model().is_some_and(|model| model.space().mesh().curved_count() > 0);
    match problem.revision() {
        Revision::Third if !is_curved => Revision::Second,
        own => own,
    }
}

/// It names any later revision, so that a wp which knows of none refuses the checkpoint.
fn fingerprint(problem: &Simulation) -> String {
    let hash = problem.fingerprint().unwrap_or_default();
    match revision(problem) {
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

/// What a checkpoint holds beside the run.
pub(super) struct Header {
    pub outputs: Position,
    /// The search for a tolerance.
    pub search: Option<State<'static>>,
}

/// A checkpoint that is whole. Its vectors stay in the file until they are put in their places.
pub(super) struct Checkpoint {
    pub header: Header,
    pub revision: Revision,
    format: u32,
    fingerprint: String,
    scalars: State<'static>,
    /// The first byte and the length of each vector.
    vectors: HashMap<String, (u64, usize)>,
    path: PathBuf,
    file: BufReader<File>,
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
        let json: serde_json::Value = serde_json::from_str(&line).map_err(damaged)?;
        let (contents, mut scalars) = match &json["format"] {
            format if *format == FORMAT => {
                serde_json::from_value(json).map(|it| (it, State::new()))
            }
            format if *format == format1::FORMAT => format1::contents(json),
            format => {
                return Err(refuse(&format!(
                    "the checkpoint has format {format}, and needs a newer wp"
                )));
            }
        }
        .map_err(damaged)?;
        let Contents { format, fingerprint, revision, outputs, arrays } = contents;
        let revision =
            (REVISIONS.into_iter().find(|&known| known as u32 == revision)).ok_or_else(|| {
                refuse("the checkpoint is of a later discretisation, and needs a newer wp")
            })?;

        let size = file.get_ref().metadata().map_err(unreadable)?.len().saturating_sub(HASH_BYTES);
        let (mut start, mut vectors) = ((MARK.len() + line.len()) as u64, HashMap::new());
        for (name, kind, len) in arrays {
            let end = start.saturating_add((len as u64).saturating_mul(8));
            match kind {
                _ if end > size => return Err(refuse("the checkpoint is damaged or cut short")),
                Kind::Scalars => {
                    let values = read_array(&mut file, start, len).map_err(unreadable)?;
                    scalars.set_scalars(name, values.collect::<Vec<_>>());
                }
                Kind::Vector => _ = vectors.insert(name, (start, len)),
            }
            start = end;
        }
        if format == format1::FORMAT {
            format1::rename_scalars(&mut scalars);
        }
        let search = scalars.scalars("search.grid").map(|_| scalars.clone());
        let (header, path) = (Header { outputs, search }, path.to_owned());
        Ok(Self { header, revision, format, fingerprint, scalars, vectors, path, file })
    }

    /// Refuses a problem that is not the very system that the checkpoint was written for.
    pub fn check(&self, problem: &Simulation) -> Result<()> {
        let cause = if problem.fingerprint().is_none() {
            "the problem has no identity, so nothing tells whether this is its checkpoint"
                .to_owned()
        } else if self.fingerprint != fingerprint(problem) {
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

    /// All but the vectors.
    pub fn scalars(&self) -> &State<'static> {
        &self.scalars
    }

    /// How many steps the saved run had taken, and where it stood.
    pub fn place(&self) -> Result<(usize, f64)> {
        let (taken, mut time) = (self.scalars.read_count("steps_taken", 0..=usize::MAX), [0.0]);
        let taken = self.scalars.read_scalars("time", &mut time).and(taken);
        Ok((taken.map_err(|cause| self.refusal(&cause))?, time[0]))
    }

    pub fn grid(&self, end: f64) -> Result<Grid> {
        let stretches = self.scalars.scalars("grid").unwrap_or_default().as_chunks().0.iter();
        let stretches: Vec<_> = stretches.map(|&[step, count]| (step, count as usize)).collect();
        Grid::from_stretches(end, &stretches).map_err(|cause| self.refusal(&cause))
    }

    /// Puts a new run of the problem where the saved one stood.
    pub fn restore(&mut self, problem: &Simulation, run: &mut Run) -> Result<()> {
        if self.format == format1::FORMAT {
            format1::complete(&mut self.scalars, &run.save()?, problem.load());
        }
        self.restore_from("", problem, run)
    }

    /// The same for one of the session's twins.
    pub fn restore_twin(&mut self, name: &str, twin: &Simulation, run: &mut Run) -> Result<()> {
        self.restore_from(&twin_prefix(name), twin, run)
    }

    fn restore_from(&mut self, prefix: &str, problem: &Simulation, run: &mut Run) -> Result<()> {
        let mut scalars = State::new();
        for (name, values) in self.scalars.all_scalars() {
            name.strip_prefix(prefix)
                .into_iter()
                .for_each(|name| scalars.set_scalars(name, values));
        }
        let outcome = run.restore_with(&scalars, &mut |name, vector| {
            let name = format!("{prefix}{name}");
            let &(start, len) = (self.vectors.get(&name).filter(|found| found.1 == vector.len()))
                .ok_or_else(|| {
                wp_time::Error::system(format!(
                    "it has no vector {name} of {} values",
                    vector.len()
                ))
            })?;
            let values = read_array(&mut self.file, start, len).map_err(wp_time::Error::system)?;
            problem
                .permutation()
                .iter()
                .zip(values)
                .for_each(|(&at, value)| vector[at as usize] = value);
            Ok(())
        });
        outcome.map_err(|cause| self.refusal(&cause))
    }

    fn refusal(&self, cause: &dyn std::error::Error) -> Error {
        Error::input(&self.path, None, format!("the checkpoint cannot be resumed: {cause}"))
    }
}

fn read_array(
    file: &mut BufReader<File>,
    start: u64,
    len: usize,
) -> io::Result<impl Iterator<Item = f64> + use<>> {
    let mut stored = vec![[0; 8]; len];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(stored.as_flattened_mut())?;
    Ok(stored.into_iter().map(f64::from_le_bytes))
}

fn hash_matches(file: &mut BufReader<File>) -> io::Result<bool> {
    let hashed = file.get_ref().metadata()?.len().saturating_sub(HASH_BYTES);
    let (mut hash, mut stored) = (Sha256::new(), Vec::new());
    file.rewind()?;
    io::copy(&mut file.take(hashed), &mut hash)?;
    file.read_to_end(&mut stored)?;
    Ok(hash.finalize()[..] == stored)
}
