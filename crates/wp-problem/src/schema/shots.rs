//! The value of `source.shots`.

use serde::de::IgnoredAny;

use super::values::{Any, read_as};
use super::{Check, Line, Walk};

/// The places of a source that is fired once at each.
#[derive(Clone, Debug)]
pub enum Shots {
    File(String),
    Line(Line),
}

read_as!(Shots, Any<IgnoredAny, Line>, |any| match any {
    Any::Text(name) => Ok(Shots::File(name)),
    Any::Table(line) => Ok(Shots::Line(line)),
    _ => Err("expected a file's name, or { from = …, to = …, count = … }".to_owned()),
});

impl Check for Shots {
    fn check(&mut self, walk: &mut Walk<'_>) -> crate::Result<()> {
        if let Self::Line(line) = self { line.check(walk) } else { Ok(()) }
    }
}
