//! Tables of numbers as CSV.

use std::fmt::Write as _;
use std::io::{self, BufRead, Write};

use super::journal::Journal;

pub struct TableWriter<W: Write> {
    writer: csv::Writer<W>,
    buffer: String,
}

impl<W: Write> TableWriter<W> {
    pub fn new(out: W, headers: &[impl AsRef<str>]) -> io::Result<Self> {
        let mut table = Self { writer: csv::Writer::from_writer(out), buffer: String::new() };
        headers.iter().try_for_each(|header| table.text(header.as_ref()))?;
        table.end_row()?;
        Ok(table)
    }

    /// Ends a row with these numbers, which read back exactly. NaN, for "none", is an empty cell.
    pub fn row(&mut self, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
        for value in values {
            self.buffer.clear();
            if !value.is_nan() {
                push_shortest(&mut self.buffer, value);
            }
            self.writer.write_field(&self.buffer)?;
        }
        self.end_row()
    }

    /// Adds a cell of text to the row. An apostrophe keeps a spreadsheet from running it.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        // A spreadsheet set to another separator also starts a cell after each of those.
        self.buffer.clear();
        for piece in text.split_inclusive([';', '\t', '\r', '\n']) {
            if piece.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']) {
                self.buffer.push('\'');
            }
            self.buffer.push_str(piece);
        }
        Ok(self.writer.write_field(&self.buffer)?)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }

    fn end_row(&mut self) -> io::Result<()> {
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }
}

/// Writes some of a journal's columns, each under its header.
pub fn write(
    out: impl Write,
    journal: &Journal,
    headers: &[impl AsRef<str>],
    columns: &[usize],
) -> io::Result<()> {
    let mut table = TableWriter::new(out, headers)?;
    journal.for_each(|row| table.row(columns.iter().map(|&column| row[column])))?;
    table.finish()
}

/// Shows `visit` each row of a table that a [`TableWriter`] wrote under these headers. Gives
/// nothing if it is any other text, or if `visit` does.
pub(crate) fn read_back(
    mut file: impl BufRead,
    headers: &[impl AsRef<str>],
    mut visit: impl FnMut(&[f64]) -> Option<()>,
) -> Option<()> {
    let mut expected = Vec::new();
    TableWriter::new(&mut expected, headers).and_then(TableWriter::finish).ok()?;
    let mut found = vec![0; expected.len()];
    file.read_exact(&mut found).ok().filter(|()| found == expected)?;
    let mut spelling = String::new();
    let mut number = |cell: &str| {
        if cell.is_empty() {
            return Some(f64::NAN);
        }
        let value = cell.parse().ok()?;
        spelling.clear();
        push_shortest(&mut spelling, value);
        (spelling == cell).then_some(value)
    };
    file.lines().try_for_each(|line| {
        let row: Vec<_> = line.ok()?.split(',').map(&mut number).collect::<Option<_>>()?;
        (row.len() == headers.len()).then(|| visit(&row))?
    })
}

/// Whether two numbers make the same cell.
pub(crate) fn is_same(one: f64, other: f64) -> bool {
    one == other || (one.is_nan() && other.is_nan())
}

/// Appends the shortest text that reads back as `value`; without an exponent on a tie.
fn push_shortest(text: &mut String, value: f64) {
    // Writing to a string cannot fail.
    let _ = write!(text, "{value:e}");
    let with_exponent = text.len();
    if value == 0.0 || (1e-4..1e22).contains(&value.abs()) {
        let _ = write!(text, "{value}");
        if text.len() <= 2 * with_exponent {
            text.drain(..with_exponent);
        } else {
            text.truncate(with_exponent);
        }
    }
}
