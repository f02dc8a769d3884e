//! What building a problem collects on its way: warnings, notes, files and faults.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::document::{Origin, Span};
use super::fingerprint::InputFile;
use super::schema::At;
use crate::{Error, Result};

/// The first bad value that a formula gave. Sampling cannot fail, so it leaves its complaint here.
#[derive(Clone, Default)]
pub(super) struct Fault(Arc<OnceLock<(Span, String)>>);

impl Fault {
    pub(super) fn report(&self, span: Span, cause: impl FnOnce() -> String) {
        self.0.get_or_init(|| (span, cause()));
    }

    pub(super) fn check(&self, origin: &Origin) -> Result<()> {
        self.0.get().map_or(Ok(()), |(span, cause)| Err(origin.error(*span, cause)))
    }
}

/// The rules by which a problem becomes a system. A checkpoint is resumed under its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Revision {
    /// Quadrature stops at degree 6, and a damping matrix is taken as it is.
    First = 1,
    #[default]
    Second = 2,
}

pub(super) struct Context<'a> {
    pub revision: Revision,
    /// The inputs that [`Revision::First`] took for something else.
    pub misreadings: Vec<String>,
    pub origin: &'a Origin,
    pub end: f64,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub files: Vec<InputFile>,
    pub fault: Fault,
}

impl<'a> Context<'a> {
    pub(super) fn new(origin: &'a Origin, end: f64) -> Self {
        Self {
            revision: Revision::default(),
            misreadings: Vec::new(),
            origin,
            end,
            warnings: Vec::new(),
            notes: Vec::new(),
            files: Vec::new(),
            fault: Fault::default(),
        }
    }

    pub(super) fn error(&self, at: impl Into<Span>, cause: impl Display) -> Error {
        self.origin.error(at.into(), cause)
    }

    /// Something that may well be a mistake.
    pub(super) fn warn(&mut self, at: impl Into<Span>, text: impl Display) {
        let warning = format!("{}: {text}", self.origin.name(at.into()));
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Something that the user should know of a correct problem.
    pub(super) fn note(&mut self, at: impl Into<Span>, text: impl Display) {
        self.notes.push(format!("{}: {text}", self.origin.name(at.into())));
    }

    /// An input that [`Revision::First`] got wrong, so that its checkpoints must be refused.
    /// `text` says what it did, as in "the header line was read as a sample".
    pub(super) fn note_misread(&mut self, at: impl Into<Span>, text: impl Display) {
        self.misreadings.push(format!("{}: {text}", self.origin.name(at.into())));
    }

    /// The path of a file that the problem reads.
    pub(super) fn input(&mut self, name: &At<String>) -> Result<PathBuf> {
        let path = self.origin.resolve(name);
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => {
                Err(self.error(name, format!("{} is a folder", path.display())))
            }
            Ok(_) => {
                self.files.push(InputFile::new(path.clone()));
                Ok(path)
            }
            Err(cause) => Err(self.error(
                name,
                format!(
                    "cannot read {}: {cause}; paths are relative to the problem file",
                    path.display()
                ),
            )),
        }
    }

    /// The outcome of a call that sampled formulas. A bad sample explains a failure best.
    pub(super) fn sampled<T>(
        &self,
        at: impl Into<Span>,
        outcome: Result<T, impl Display>,
    ) -> Result<T> {
        self.fault.check(self.origin)?;
        outcome.map_err(|cause| self.error(at, cause))
    }

    /// Refuses the first of `keys` that is present.
    pub(super) fn forbid(&self, keys: &[Option<Span>], cause: &str) -> Result<()> {
        keys.iter().flatten().next().map_or(Ok(()), |&span| Err(self.error(span, cause)))
    }

    /// Refuses a table that has none, or several, of the `keys`, which `names` lists.
    pub(super) fn exactly_one(
        &self,
        table: impl Into<Span>,
        keys: &[Option<Span>],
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

/// The place of a key, if it is present.
pub(super) fn given<T>(key: &Option<At<T>>) -> Option<Span> {
    key.as_ref().map(Span::from)
}

/// A number to four digits, for people.
pub(crate) fn rounded(value: f64) -> String {
    rounded_to(value, 4)
}

/// A value to so many significant digits, without trailing zeros.
pub(crate) fn rounded_to(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}
