//! `checkpoint.wp`: a run's [`State`], in the documented order of the unknowns.
//!
//! The file is the line `wp-checkpoint`, a line of JSON, the arrays that the JSON lists as
//! little-endian f64s, and the SHA-256 hash of all that. The JSON has the hashes of the rows and
//! snapshots that belong to it.

mod contents;
mod format1;
mod order;
mod write;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use contents::{Contents, FORMAT, Kind};
use order::Order;
use sha2::{Digest, Sha256};
use wp_time::{Grid, State};
pub(super) use write::write;

use super::Run;
use super::recorder::Position;
use crate::error::foreign;

use crate::{Error, Result};
use wp_problem::ranks::Team;
use wp_problem::run::Session;
use wp_problem::{Revision, Simulation};

pub(super) const FILE: &str = "checkpoint.wp";
const MARK: &str = "wp-checkpoint\n";
const HASH_BYTES: u64 = 32;
const REVISIONS: [Revision; 3] = [Revision::First, Revision::Second, Revision::Third];

/// Vectors that tell how a solid's unknowns are turned, if any is.
const TURNS: [&str; 3] = ["turn.0", "turn.1", "turn.2"];

/// What the names of a twin's arrays begin with.
fn twin_prefix(name: &str) -> String {
    format!("{name}/")
}

/// Without curved cells the third revision is the second, whose checkpoints then serve both.
fn revision(problem: &Simulation) -> Revision {
    match problem.revision() {
        Revision::Third if !problem.is_curved() => Revision::Second,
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
    /// Of a `team`, only the first sees that it is whole. It involves no other rank.
    pub fn open(path: &Path, team: &Team) -> Result<Self> {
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
        if team.is_first() && !hash_matches(&mut file).map_err(unreadable)? {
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
                Kind::Scalars if team.is_alone() || name != Session::BY_CELL => {
                    let values = read_array(&mut file, start, len).map_err(unreadable)?;
                    scalars.set_scalars(name, values.collect::<Vec<_>>());
                }
                _ => _ = vectors.insert(name, (start, len)),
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

    /// On several ranks, adds this one's entries of the array by cell to the [scalars](Self::scalars).
    pub fn take_own_cells(&mut self, problem: &Simulation) -> Result<()> {
        if let Some(model) = problem.model().filter(|_| self.vectors.contains_key(Session::BY_CELL))
        {
            let order = Order::of_cells(model.space().mesh());
            let mut values = vec![0.0; order.len()];
            self.read(Session::BY_CELL, &order, &mut values)
                .map_err(|cause| self.refusal(&cause))?;
            self.scalars.set_scalars(Session::BY_CELL, values);
        }
        Ok(())
    }

    fn read(&mut self, name: &str, order: &Order<'_>, values: &mut [f64]) -> wp_time::Result<()> {
        let found = self
            .vectors
            .get(name)
            .filter(|found| found.1 == order.total && values.len() == order.len());
        let missing =
            || wp_time::Error::system(format!("it has no vector {name} of {} values", order.total));
        order
            .read(&mut self.file, found.ok_or_else(missing)?.0, values)
            .map_err(wp_time::Error::system)
    }

    /// What takes the saved vectors to the unknowns of `problem`, if those may be turned otherwise.
    fn turning(
        &mut self,
        prefix: &str,
        problem: &Simulation,
        order: &Order<'_>,
    ) -> wp_time::Result<Option<impl Fn(&mut [f64]) + use<>>> {
        let Some(model) = problem.model() else { return Ok(None) };
        if !self.vectors.contains_key(&format!("{prefix}{}", TURNS[0])) {
            if problem.team().is_alone() || model.turn_weights().is_none() {
                return Ok(None);
            }
            let cause = "an earlier wp wrote it without the directions of its slanted absorbing sides; \
resume it on one rank first";
            return Err(wp_time::Error::system(cause));
        }
        let mut weights = [(); 3].map(|()| vec![0.0; order.len()]);
        for (name, weights) in TURNS.into_iter().zip(&mut weights) {
            self.read(&format!("{prefix}{name}"), order, weights)?;
        }
        Ok(Some(model.turning_from(&weights)))
    }

    fn restore_from(&mut self, prefix: &str, problem: &Simulation, run: &mut Run) -> Result<()> {
        let mut scalars = State::new();
        for (name, values) in self.scalars.all_scalars() {
            name.strip_prefix(prefix)
                .into_iter()
                .for_each(|name| scalars.set_scalars(name, values));
        }
        let order = Order::of_unknowns(problem);
        let turning =
            self.turning(prefix, problem, &order).map_err(|cause| self.refusal(&cause))?;
        let outcome = run.restore_with(&scalars, &mut |name, vector| {
            self.read(&format!("{prefix}{name}"), &order, vector)?;
            turning.iter().for_each(|turn| turn(vector));
            order::shares(problem, name).for_each(|(unknown, share)| vector[unknown] *= share);
            // Sweeps follow, in which no rank may fail alone.
            problem.team().agree();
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
