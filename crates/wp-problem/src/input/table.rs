//! A table of numbers in text, streamed row by row.

use std::collections::VecDeque;
use std::path::Path;

use super::cell::{self, DecimalMarks, SEPARATORS};
use super::first_row::{self, Numbering};
use super::heading::Heading;
use super::layout::{Layout, SAMPLE, is_comment};
use super::lines::{Line, Lines};
use super::preview::Preview;
use super::quoted;
use crate::{Error, Result};

/// The layout is worked out from this many lines, or from fewer if they are long.
const LOOK_AHEAD_LINES: usize = 2000;
const LOOK_AHEAD_BYTES: usize = 1 << 20;
const LINES_IN_A_CELL: usize = 16;

/// How the user can settle whether a line is a header or the first row.
#[derive(Clone, Copy, PartialEq)]
pub enum FirstRow {
    /// By changing the file.
    Editable,
    /// By the key `skip`.
    Skippable,
    /// That key is given, so numbers are data.
    Stated,
}

impl FirstRow {
    fn remedy(self, line: usize) -> String {
        match self {
            Self::Editable => "delete it, or write its 0 as 0.0 if it is data".into(),
            _ => format!("`skip = {line}` leaves it out, and `skip = {}` reads it", line - 1),
        }
    }
}

pub struct Table<'a> {
    lines: Lines<'a>,
    ahead: VecDeque<Line>,
    separator: char,
    /// One for each column.
    pub headings: Vec<Heading>,
    /// The columns that hold numbers, counted from 0. Never empty.
    pub numeric: Vec<usize>,
    /// Whether the header is `0,1,2`.
    pub is_numbered: bool,
    marks: DecimalMarks,
    warnings: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn new(mut lines: Lines<'a>, first_row: FirstRow) -> Result<Self> {
        let (mut ahead, mut bytes) = (Vec::new(), 0);
        while ahead.len() < LOOK_AHEAD_LINES && (bytes < LOOK_AHEAD_BYTES || ahead.len() < SAMPLE) {
            let Some(line) = next_filled(&mut lines)? else { break };
            bytes += line.text.len();
            ahead.push(line);
        }
        let path = lines.path();
        let mut layout =
            Layout::find(&ahead, &SEPARATORS).ok_or_else(|| no_numbers(path, &ahead))?;
        if layout.is_one_column_with_decimal_commas(&ahead) {
            layout = Layout::find(&ahead, &[' ']).unwrap_or(layout);
        }
        if let Some(Line { number, text }) = first_row::mistyped(&ahead, &layout) {
            let remedy = match first_row {
                FirstRow::Editable => "delete it".into(),
                _ => format!("set `skip = {number}`"),
            };
            let cause = format!(
                "{} is either a header or a row of mistyped numbers: mend it, or {remedy}",
                quoted(text)
            );
            return Err(Error::input(path, Some(*number), cause));
        }
        let mut warnings: Vec<_> = layout.doubt(&ahead[..layout.start]).into_iter().collect();
        let numbering = first_row::numbering(&ahead, &layout)
            .filter(|numbering| first_row != FirstRow::Stated || *numbering == Numbering::Header);
        let Line { number, text } = &ahead[layout.start];
        let either = || {
            let (text, remedy) = (quoted(text), first_row.remedy(*number));
            format!("{text} is ambiguous, as pandas writes such a header: {remedy}")
        };
        match numbering {
            Some(Numbering::Header) => layout.start += 1,
            Some(Numbering::Ambiguous) => return Err(Error::input(path, Some(*number), either())),
            Some(Numbering::Doubtful) => {
                warnings.push(format!("line {number} was read as data, but {}", either()));
            }
            None => {}
        }
        let headings = layout.headings(&ahead[..layout.start]);
        Ok(Self {
            lines,
            ahead: ahead.split_off(layout.start).into(),
            separator: layout.separator,
            headings,
            numeric: layout.numeric,
            is_numbered: numbering == Some(Numbering::Header),
            marks: DecimalMarks::default(),
            warnings,
        })
    }

    /// Reads the `columns` (increasing) of the next row into `values`, and returns its line.
    pub fn next_row(&mut self, columns: &[usize], values: &mut [f64]) -> Result<Option<usize>> {
        let Some(Line { number, text }) = self.next_line()? else { return Ok(None) };
        let error = |cause| Error::input(self.lines.path(), Some(number), cause);
        let (mut read, mut filled) = (0, 0);
        for (index, cell) in cell::split(&text, self.separator).enumerate() {
            if cell.starts_with('#') && self.separator == ' ' && index >= self.headings.len() {
                break;
            }
            if !cell.is_empty() {
                filled = index + 1;
            }
            if columns.get(read) == Some(&index) {
                let value = cell::finite(cell);
                values[read] = value
                    .and_then(|value| self.marks.observe(cell, number).map(|()| value))
                    .map_err(|why| error(format!("{}: {why}", self.describe(index))))?;
                read += 1;
            }
        }
        // Between spaces, a missing cell cannot be seen: it shifts the ones after it.
        let shifted = self.separator == ' ' && self.numeric.last().is_some_and(|&at| filled <= at);
        let width = self.headings.len();
        if read < columns.len() || filled > width || shifted {
            let cause = format!("the table has {width} columns, but this row has {filled}");
            return Err(error(format!("{cause}: {}", quoted(&text))));
        }
        Ok(Some(number))
    }

    /// The rows that have been looked at and not yet read.
    pub fn preview(&self) -> Preview<'_> {
        let rows = self.ahead.iter().map(|line| &*line.text).filter(|text| !is_comment(text));
        Preview { rows: rows.collect(), separator: self.separator }
    }

    /// Whether only the first column lacks a name, as a data frame's index does.
    pub fn has_unnamed_index(&self) -> bool {
        matches!(&self.headings[..], [first, others @ ..]
            if first.is_empty() && !others.is_empty() && !others.iter().any(Heading::is_empty))
    }

    /// How many columns at the left only number the rows.
    pub fn row_numbers(&self) -> usize {
        const MOST: usize = 4;
        let is_index = |&(at, heading): &(usize, &Heading)| {
            let unnamed = heading.is_former_index() || (at == 0 && self.has_unnamed_index());
            (at == 0 && heading.is_counter()) || (unnamed && self.preview().is_whole(at))
        };
        self.headings.iter().enumerate().take(MOST).take_while(is_index).count()
    }

    /// Counts the remaining rows, up to `most`, without reading their numbers.
    pub fn count_rows(&mut self, most: usize) -> usize {
        std::iter::from_fn(|| self.next_line().ok().flatten()).take(most).count()
    }

    pub fn describe(&self, column: usize) -> String {
        self.headings[column].describe(column)
    }

    /// What to divide a column of times by for seconds. Leaves a warning unless that is plain.
    pub fn units_per_second(&mut self, column: usize) -> f64 {
        let (heading, name) = (&self.headings[column], self.describe(column));
        match (heading.units_per_second(), heading.unit()) {
            (Some(1.0), _) | (None, None) => {}
            (Some(_), _) => self.warnings.push(format!("{name} was converted to seconds")),
            (None, Some(unit)) => self.warnings.push(format!(
                "{name}: {} is no known unit of time, so the times are used as they stand",
                quoted(unit)
            )),
        }
        heading.units_per_second().unwrap_or(1.0)
    }

    /// What was doubtful in the rows read so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().cloned().chain(self.marks.doubt()).collect()
    }

    fn next_line(&mut self) -> Result<Option<Line>> {
        loop {
            let line = match self.ahead.pop_front() {
                Some(line) => Some(line),
                None => next_filled(&mut self.lines)?,
            };
            if !line.as_ref().is_some_and(|line| is_comment(&line.text)) {
                return Ok(line);
            }
        }
    }
}

fn no_numbers(path: &Path, lines: &[Line]) -> Error {
    match lines.last() {
        None => Error::input(path, None, "the file is empty"),
        Some(Line { number, text }) => {
            let cause = format!("found no row of numbers up to this line, {}", quoted(text));
            Error::input(path, Some(*number), cause)
        }
    }
}

/// The next line with something in it, joined to the following ones while a quote is open.
pub(super) fn next_filled(lines: &mut Lines<'_>) -> Result<Option<Line>> {
    let is_filler = |c: char| c.is_whitespace() || c == '"' || SEPARATORS.contains(&c);
    while let Some(mut line) = lines.next_line()? {
        if line.text.chars().all(is_filler) || line.text.trim_matches('"').starts_with("sep=") {
            continue;
        }
        let opens = |at: usize| at == 0 || line.text[..at].ends_with(&SEPARATORS[..4]);
        let mut open = line.text.rfind('"').is_some_and(opens)
            && line.text.matches('"').count() % 2 == 1
            && !is_comment(&line.text);
        for _ in 0..LINES_IN_A_CELL {
            let Some(next) = (if open { lines.next_line()? } else { None }) else { break };
            open = next.text.matches('"').count() % 2 == 0;
            line.text = format!("{} {}", line.text, next.text);
        }
        if open {
            return Err(Error::input(lines.path(), Some(line.number), "a quote is never closed"));
        }
        return Ok(Some(line));
    }
    Ok(None)
}
