//! A record's file, and what the user says about it.

use std::path::Path;

use super::samples::Quantity;
use crate::input::lines::{LONGEST_LINE, Line, Lines};
use crate::{Error, Result};

/// A column of a table, or a channel of a strong-motion file.
#[derive(Clone, Debug, PartialEq)]
pub enum Label {
    /// By its header. Letter case, punctuation and the unit may be left out.
    Name(String),
    /// Counted from 1.
    Number(usize),
}

/// The keys of a record, as `docs/records.md` describes them.
#[derive(Clone, Debug, Default)]
pub struct Keys {
    pub column: Option<Label>,
    pub time_column: Option<Label>,
    pub interval: Option<f64>,
    pub channel: Option<Label>,
    pub quantity: Option<Quantity>,
    pub skip: Option<usize>,
    pub wrapped: Option<bool>,
}

#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub bytes: &'a [u8],
    pub path: &'a Path,
    pub keys: &'a Keys,
}

impl<'a> Request<'a> {
    /// The lines below those that `skip` leaves out.
    pub fn lines(&self) -> Result<Lines<'a>> {
        let mut lines = Lines::new(self.bytes, self.path, LONGEST_LINE)?;
        let skip = self.keys.skip.unwrap_or(0);
        for found in 0..skip {
            if lines.next_line()?.is_none() {
                return Err(self.error(format!("`skip` is {skip}, but there are {found} lines")));
            }
        }
        Ok(lines)
    }

    /// The first lines that are not blank: enough to hold any format's header.
    pub fn head(&self) -> Result<Vec<Line>> {
        const HEAD_LINES: usize = 120;
        const HEAD_BYTES: usize = 1 << 16;
        let (mut lines, mut head, mut bytes) = (self.lines()?, Vec::new(), 0);
        while head.len() < HEAD_LINES && bytes < HEAD_BYTES {
            let Some(line) = lines.next_line()? else { break };
            if !line.text.trim().is_empty() {
                bytes += line.text.len();
                head.push(line);
            }
        }
        Ok(head)
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(self.path, None, cause)
    }

    /// The time between samples, given that the header states it on `line`.
    pub fn interval_agreeing_with(&self, stated: f64, line: usize) -> Result<f64> {
        match self.keys.interval {
            // Five digits of a third are no contradiction.
            Some(given) if (given - stated).abs() > 1e-4 * stated => {
                let cause = format!(
                    "the header puts samples {stated} apart, but `interval` is {given}: leave it out"
                );
                Err(Error::input(self.path, Some(line), cause))
            }
            given => Ok(given.unwrap_or(stated)),
        }
    }
}
