//! A table of numbers in text, streamed row by row.

use std::collections::VecDeque;
use std::io::Read;
use std::path::Path;

use super::cell::{self, DecimalMarks, SEPARATORS};
use super::heading::Heading;
use super::layout::{Layout, SAMPLE, is_comment};
use super::lines::{Line, Lines};
use super::quoted;
use crate::{Error, Result};

/// The layout is worked out from this many lines, or from fewer if they are long.
const LOOK_AHEAD_LINES: usize = 2000;
const LOOK_AHEAD_BYTES: usize = 1 << 20;
const LINES_IN_A_CELL: usize = 16;

pub struct Table<'a> {
    lines: Lines<'a>,
    ahead: VecDeque<Line>,
    separator: char,
    /// One for each column.
    pub headings: Vec<Heading>,
    /// The columns that hold numbers, counted from 0. Never empty.
    pub numeric: Vec<usize>,
    marks: DecimalMarks,
    warnings: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn new(source: impl Read + 'a, path: &Path, longest_line: usize) -> Result<Self> {
        let mut lines = Lines::new(source, path, longest_line)?;
        let (mut ahead, mut bytes) = (Vec::new(), 0);
        while ahead.len() < LOOK_AHEAD_LINES && (bytes < LOOK_AHEAD_BYTES || ahead.len() < SAMPLE) {
            let Some(line) = next_filled(&mut lines)? else { break };
            bytes += line.text.len();
            ahead.push(line);
        }
        let mut layout =
            Layout::find(&ahead, &SEPARATORS).ok_or_else(|| no_numbers(path, &ahead))?;
        if layout.is_one_column_with_decimal_commas(&ahead) {
            layout = Layout::find(&ahead, &[' ']).unwrap_or(layout);
        }
        let headings = layout.headings(&ahead[..layout.start]);
        let warnings = layout.doubt(&ahead[..layout.start]).into_iter().collect();
        Ok(Self {
            lines,
            ahead: ahead.split_off(layout.start).into(),
            separator: layout.separator,
            headings,
            numeric: layout.numeric,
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
        let commas = self.marks.doubtful_line().map(|line| {
            format!("commas, first on line {line}, were read as decimal marks, not as thousands")
        });
        self.warnings.iter().cloned().chain(commas).collect()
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
fn next_filled(lines: &mut Lines<'_>) -> Result<Option<Line>> {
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
