//! A file's banner and size line, and a walk over its entries.

use super::text::{self, Lines, quote, real, whole, words};
use crate::operator::validate::MAX_ROWS;
use crate::{Error, Result};

/// How many lines of title or comment may stand above the banner.
const TITLE_LINES: usize = 100;

/// A stored entry; row and column count from 0.
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
    pub line: usize,
}

pub(super) struct Document<'a> {
    name: &'a str,
    pub shape: (usize, usize),
    pub is_symmetric: bool,
    is_array: bool,
    entries: usize,
    /// The lines after the size line.
    body: Lines<'a>,
}

impl<'a> Document<'a> {
    pub fn new(text: &'a [u8], name: &'a str) -> Result<Self> {
        let error = |line, cause| Error::MatrixMarket { file: name.into(), line, cause };
        let mut body = Lines::new(text);
        let (line, banner) = (&mut body)
            .take(TITLE_LINES)
            .find_map(|(line, text)| Some((line, banner_words(text)?)))
            .ok_or_else(|| error(1, text::missing_banner(text)))?;
        let (is_array, is_symmetric) = kind(&banner).map_err(|cause| error(line, cause))?;
        let (line, sizes) = body
            .next_data()
            .ok_or_else(|| error(body.number, "the file ends before its size line".into()))?;
        let mut document = Self { name, shape: (0, 0), is_symmetric, is_array, entries: 0, body };
        document.set_sizes(sizes).map_err(|cause| error(line, cause))?;
        Ok(document)
    }

    fn set_sizes(&mut self, line: &[u8]) -> Result<(), String> {
        let sizes: Vec<usize> = words(line).take(4).map(whole).collect::<Result<_, _>>()?;
        let (rows, columns, entries) = match (self.is_array, &sizes[..]) {
            (false, &[rows, columns, entries]) => (rows, columns, entries),
            (true, &[rows, columns]) if self.is_symmetric => {
                (rows, columns, rows.saturating_mul(rows.saturating_add(1)) / 2)
            }
            (true, &[rows, columns]) => (rows, columns, rows.saturating_mul(columns)),
            (is_array, _) => {
                let (format, wanted) = if is_array {
                    ("an array", "rows and columns")
                } else {
                    ("a coordinate", "rows, columns and entries")
                };
                return Err(format!(
                    "the size line of {format} file gives {wanted}, but this is {}",
                    quote(line)
                ));
            }
        };
        if rows.min(columns) == 0 || rows.max(columns) > MAX_ROWS {
            return Err(format!(
                "the size is {rows} × {columns}, but each must be from 1 to the limit of {MAX_ROWS}"
            ));
        }
        if self.is_symmetric && rows != columns {
            return Err(format!(
                "a `symmetric` matrix is square, but this is {rows} × {columns}; `general` fits"
            ));
        }
        if entries > self.body.rest.len() {
            return Err(format!(
                "the size line promises {entries} entries, but only {} bytes follow",
                self.body.rest.len()
            ));
        }
        (self.shape, self.entries) = ((rows, columns), entries);
        Ok(())
    }

    pub fn is_vector(&self) -> bool {
        self.shape.0 == 1 || self.shape.1 == 1
    }

    /// Shows the entries as stored: neither mirrored nor added up.
    pub fn for_each_entry(&self, visit: &mut dyn FnMut(Entry)) -> Result<()> {
        let mut lines = self.body.clone();
        let (mut count, mut row, mut column) = (0, 0, 0);
        let mut accept = |entry: Entry| {
            count += 1;
            if count > self.entries {
                return Err(format!("more entries than the {} of the size line", self.entries));
            }
            visit(entry);
            Ok(())
        };
        while let Some((line, text)) = lines.next_data() {
            let outcome = if !self.is_array {
                self.coordinate_entry(line, text).and_then(&mut accept)
            } else if !self.is_vector() && words(text).nth(1).is_some() {
                Err("an array has one value on each line, and runs down the columns".into())
            } else {
                words(text).try_for_each(|word| {
                    accept(Entry { row, column, value: real(word)?, line })?;
                    row += 1;
                    if row == self.shape.0 {
                        column += 1;
                        row = if self.is_symmetric { column } else { 0 };
                    }
                    Ok(())
                })
            };
            outcome.map_err(|cause| self.error(line, &(cause + self.hint())))?;
        }
        if count < self.entries {
            let cause = format!(
                "the file ends after {count} of the {} entries of the size line{}",
                self.entries,
                self.hint()
            );
            return Err(self.error(lines.number, &cause));
        }
        Ok(())
    }

    /// Advice for an array whose count of values belongs to the other banner.
    fn hint(&self) -> &'static str {
        let (rows, columns) = self.shape;
        if !self.is_array || rows != columns || rows == 1 {
            return "";
        }
        let mut lines = self.body.clone();
        let values = std::iter::from_fn(|| lines.next_data()).count();
        match self.is_symmetric {
            true if values == rows * rows => "; for both triangles the banner `general` fits",
            false if values == rows * (rows + 1) / 2 => {
                "; for one triangle the banner `symmetric` fits"
            }
            _ => "",
        }
    }

    fn coordinate_entry(&self, line: usize, text: &[u8]) -> Result<Entry, String> {
        let mut fields = words(text);
        let [Some(row), Some(column), Some(value), None] = std::array::from_fn(|_| fields.next())
        else {
            let guess = match words(text).count() {
                4 => "; four numbers suggest complex values",
                5 => {
                    "; five numbers suggest Abaqus's columns, which are read without banner and size line"
                }
                _ => "",
            };
            return Err(format!("expected row, column and value, not {}{guess}", quote(text)));
        };
        let index = |word, what, size| match whole(word)? {
            0 => Err(format!("the {what} is 0: these indices seem to count from 0, not from 1")),
            index if index > size => Err(format!("{what} {index} is beyond the size of {size}")),
            index => Ok(index - 1),
        };
        let (row, column) =
            (index(row, "row", self.shape.0)?, index(column, "column", self.shape.1)?);
        Ok(Entry { row, column, value: real(value)?, line })
    }

    pub fn error(&self, line: usize, cause: &str) -> Error {
        Error::MatrixMarket { file: self.name.into(), line, cause: cause.into() }
    }

    pub fn wrong_shape(&self, expected: &str) -> Error {
        let (rows, columns) = self.shape;
        let cause = format!("expected {expected}, but the size is {rows} × {columns}");
        self.error(self.body.number, &cause)
    }

    /// An error at the last line that gives this entry.
    pub fn error_at_entry(&self, row: usize, column: usize, cause: &str) -> Error {
        let mut line = self.body.number;
        let walk = self.for_each_entry(&mut |entry| {
            if (entry.row, entry.column) == (row, column) {
                line = entry.line;
            }
        });
        walk.err().unwrap_or_else(|| self.error(line, cause))
    }
}

pub(super) fn has_banner(text: &[u8]) -> bool {
    Lines::new(text).take(TITLE_LINES).any(|(_, line)| banner_words(line).is_some())
}

/// What follows `%%MatrixMarket`, in lower case, if the line is a banner.
fn banner_words(line: &[u8]) -> Option<String> {
    let line = line.strip_prefix(b"%%").or(line.strip_prefix(b"%"))?.trim_ascii_start();
    let (name, rest) = line.split_at_checked("matrixmarket".len())?;
    name.eq_ignore_ascii_case(b"matrixmarket").then(|| String::from_utf8_lossy(rest).to_lowercase())
}

/// Whether the banner declares an array, and whether a symmetric matrix.
fn kind(banner: &str) -> Result<(bool, bool), String> {
    let unknown = |word: &str, choices: &str| {
        Err(format!("the banner has {} where {choices} belongs", quote(word.as_bytes())))
    };
    let ["matrix", format, field, symmetry] =
        banner.split_whitespace().take(5).collect::<Vec<_>>()[..]
    else {
        return unknown(banner.trim(), "something like `matrix coordinate real symmetric`");
    };
    match field {
        "real" | "double" | "integer" | "unsigned-integer" => {}
        "pattern" => return Err("a `pattern` file holds positions but no values".into()),
        "complex" => return Err("the values are `complex`, but must be real".into()),
        _ => return unknown(field, "`real` or `integer`"),
    }
    let is_array = match format {
        "array" => true,
        "coordinate" => false,
        _ => return unknown(format, "`coordinate` or `array`"),
    };
    match symmetry {
        "general" => Ok((is_array, false)),
        "symmetric" | "hermitian" => Ok((is_array, true)),
        "skew-symmetric" => Err("the matrix is `skew-symmetric`, but must be symmetric".into()),
        _ => unknown(symmetry, "`symmetric` or `general`"),
    }
}
