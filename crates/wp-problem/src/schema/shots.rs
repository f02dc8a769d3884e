//! The value of `source.shots`.

use std::path::PathBuf;

use serde::de::IgnoredAny;

use super::values::{Any, read_as};
use super::{Check, Line, Source, Walk, given};
use crate::input::stations::Station;
use crate::key::Key;

/// The places of a source that is fired once at each.
#[derive(Clone, Debug)]
pub enum Shots {
    File(String),
    Line(Line),
    /// In one of the problems that those stand for.
    One(Box<Shot>),
}

#[derive(Clone, Debug)]
pub struct Shot {
    pub number: usize,
    pub station: Station,
    pub file: Option<PathBuf>,
    /// What was doubtful in the file.
    pub warnings: Vec<String>,
}

read_as!(Shots, Any<IgnoredAny, Line>, |any| match any {
    Any::Text(name) => Ok(Shots::File(name)),
    Any::Table(line) => Ok(Shots::Line(line)),
    _ => Err("expected a file's name, or { from = …, to = …, count = … }".to_owned()),
});

impl Check for Shots {
    fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
        match self {
            Self::File(name) => name.check(walk),
            Self::Line(line) => line.check(walk),
            Self::One(_) => Ok(()),
        }
    }
}

impl Source {
    /// The key that makes it a point source.
    pub fn point_key(&self) -> Option<Key> {
        given(&self.point).or(given(&self.shots))
    }

    pub fn has_many_shots(&self) -> bool {
        self.shots.is_some() && self.shot().is_none()
    }

    pub fn shot(&self) -> Option<&Shot> {
        if let Shots::One(shot) = self.shots.as_deref()? { Some(shot) } else { None }
    }
}
