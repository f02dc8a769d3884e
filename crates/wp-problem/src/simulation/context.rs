//! What building a problem collects on its way: warnings, notes and files.

use std::collections::HashSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sprs::CsMat;

use super::files::InputFile;
use super::grid::Grid;
use super::open::Layers;
use crate::key::{Key, Keys};
use crate::ranks::{Ranks, Team};
use crate::schema::Revision;
use crate::schema::{At, Matrix};
use crate::{Data, Error, Result};

pub(super) struct Context<'a> {
    pub revision: Revision,
    /// The inputs that [`Revision::First`] took for something else.
    pub misreadings: Vec<String>,
    pub keys: &'a Arc<Keys>,
    pub end: f64,
    pub warnings: Vec<String>,
    warned: HashSet<String>,
    pub notes: Vec<String>,
    pub files: Vec<InputFile>,
    /// Those that have been read, while the model is made.
    pub grids: Vec<(Key, Arc<Grid>)>,
    /// Those behind open sides, once the mesh has them.
    pub layers: Option<Arc<Layers>>,
    pub ranks: Ranks,
}

impl<'a> Context<'a> {
    pub(super) fn new(keys: &'a Arc<Keys>, end: f64, revision: Revision) -> Self {
        Self {
            revision,
            warned: HashSet::new(),
            misreadings: Vec::new(),
            keys,
            end,
            warnings: Vec::new(),
            notes: Vec::new(),
            files: Vec::new(),
            grids: Vec::new(),
            layers: None,
            ranks: Ranks::default(),
        }
    }

    pub(super) fn team(&self) -> &Team {
        self.ranks.team()
    }

    pub(super) fn error(&self, at: impl Into<Key>, cause: impl Display) -> Error {
        self.keys.error(at.into(), cause)
    }

    /// Something that may well be a mistake.
    pub(super) fn warn(&mut self, at: impl Into<Key>, text: impl Display) {
        let warning = format!("{}: {text}", self.keys.name(at.into()));
        if self.warned.insert(warning.clone()) {
            self.warnings.push(warning);
        }
    }

    /// Something that the user should know of a correct problem.
    pub(super) fn note(&mut self, at: impl Into<Key>, text: impl Display) {
        self.notes.push(format!("{}: {text}", self.keys.name(at.into())));
    }

    /// An input that [`Revision::First`] got wrong, so that its checkpoints must be refused.
    /// `text` says what it did, as in "the header line was read as a sample".
    pub(super) fn note_misread(&mut self, at: impl Into<Key>, text: impl Display) {
        self.misreadings.push(format!("{}: {text}", self.keys.name(at.into())));
    }

    /// The path of a file that the problem reads.
    pub(super) fn input(&mut self, name: &At<String>) -> Result<PathBuf> {
        self.input_at(name.key, name)
    }

    pub(super) fn input_at(&mut self, key: Key, name: &str) -> Result<PathBuf> {
        let path = self.keys.input(key, name)?;
        self.files.push(InputFile::new(path.clone()));
        Ok(path)
    }

    /// What `parse` makes of the bytes that a program gave for the file `name`, if it gave any.
    /// Their faults are those of the setting `at`.
    pub(super) fn in_memory<T>(
        &self,
        at: impl Into<Key>,
        name: &str,
        parse: impl FnOnce(&[u8], &Path) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(Data::Contents(bytes)) = self.keys.data(name) else { return Ok(None) };
        parse(bytes, Path::new(name)).map(Some).map_err(|error| match error {
            Error::Input { cause, .. } => self.error(at, cause),
            other => other,
        })
    }

    /// The matrix, if a program gave it.
    pub(super) fn given_matrix<'m>(&self, spec: &'m Matrix) -> Option<&'m Arc<CsMat<f64>>>
    where
        'a: 'm,
    {
        match spec {
            Matrix::Given(matrix) => Some(matrix),
            Matrix::File(name) => match self.keys.data(name)? {
                Data::Matrix(matrix) => Some(matrix),
                _ => None,
            },
        }
    }

    /// The outcome of a call, whose failure is that of a setting.
    pub(super) fn located<T>(
        &self,
        at: impl Into<Key>,
        outcome: Result<T, impl Display>,
    ) -> Result<T> {
        outcome.map_err(|cause| self.error(at, cause))
    }

    /// What a load's callback makes of a bad value of this setting.
    pub(super) fn blame(&self, key: Key) -> impl Fn(String) -> wp_time::Error + use<> {
        let keys = Arc::clone(self.keys);
        move |cause| wp_time::Error::load(keys.error(key, cause))
    }

    /// Refuses the first of `keys` that is present.
    pub(super) fn forbid(&self, keys: &[Option<Key>], cause: &str) -> Result<()> {
        keys.iter().flatten().next().map_or(Ok(()), |&key| Err(self.error(key, cause)))
    }

    /// Refuses a table that has none, or several, of the `keys`, which `names` lists.
    pub(super) fn exactly_one(
        &self,
        table: impl Into<Key>,
        keys: &[Option<Key>],
        names: &str,
    ) -> Result<()> {
        let mut present = keys.iter().flatten();
        match (present.next(), present.next()) {
            (Some(_), None) => Ok(()),
            (None, _) => Err(self.error(table, format!("give one of {names}"))),
            (_, Some(&second)) => Err(self.error(second, format!("give only one of {names}"))),
        }
    }
}
