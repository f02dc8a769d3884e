//! Another solver's trajectory, row by row: a time, every displacement, and perhaps every velocity.
//!
//! Text and `.npy` are streamed. Matrix Market runs down the columns, so it is read whole.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use ndarray::Array2;

use super::has_extension;
use super::lines::{LONGEST_LINE, Lines};
use super::npy::{self, Stored};
use super::table::{FirstRow, Table};
use crate::{Error, Result};

/// An array stored by columns is read in blocks of rows with about this many values.
const BLOCK_VALUES: usize = 1 << 20;

pub struct Snapshot<'a> {
    pub time: f64,
    pub displacement: &'a [f64],
    pub velocity: Option<&'a [f64]>,
}

/// Yields at least two rows of finite numbers at increasing times, or an error.
pub struct Snapshots<'a> {
    source: Source<'a>,
    path: PathBuf,
    unknowns: usize,
    row: Vec<f64>,
    rows_read: usize,
}

trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

enum Source<'a> {
    Text { table: Box<Table<'a>>, columns: Vec<usize>, per_second: f64 },
    Npy { stored: Stored<Box<dyn Seekable + 'a>>, block: Vec<f64> },
    Whole(Array2<f64>),
}

/// Opens a file whose rows hold 1 + `unknowns` numbers, or 1 + 2 × `unknowns` with velocities.
pub fn open(path: &Path, unknowns: usize) -> Result<Snapshots<'static>> {
    let file = File::open(path).map_err(|cause| Error::read(path, cause))?;
    Snapshots::new(Box::new(file), path, unknowns)
}

/// [`open`] for a file's bytes.
pub fn parse<'a>(bytes: &'a [u8], path: &Path, unknowns: usize) -> Result<Snapshots<'a>> {
    Snapshots::new(Box::new(Cursor::new(bytes)), path, unknowns)
}

impl<'a> Snapshots<'a> {
    fn new(file: Box<dyn Seekable + 'a>, path: &Path, unknowns: usize) -> Result<Self> {
        let mut source = Source::new(file, path, unknowns)?;
        let fits = |width: usize| fits(width, unknowns);
        let width = source.width();
        if !fits(width) {
            let height = match &mut source {
                Source::Text { table, .. } => table.count_rows(2 * unknowns + 2),
                other => other.height().unwrap_or(0),
            };
            let hints = [
                (fits(height), ". The array looks transposed: each snapshot must be a row"),
                (fits(width + 1), ". Is the column of times missing?"),
            ];
            let hint: String = hints.iter().filter(|hint| hint.0).map(|hint| hint.1).collect();
            let cause = format!(
                "a row has {width} numbers, but a time and {unknowns} displacements make {}, or {} \
                 with velocities{hint}",
                1 + unknowns,
                1 + 2 * unknowns
            );
            return Err(Error::input(path, None, cause));
        }
        Ok(Self { source, path: path.to_owned(), unknowns, row: vec![0.0; width], rows_read: 0 })
    }

    pub fn has_velocities(&self) -> bool {
        self.row.len() > 1 + self.unknowns
    }

    /// What was doubtful in the rows read so far. Each starts with the file's name.
    pub fn warnings(&self) -> Vec<String> {
        let warnings = match &self.source {
            Source::Text { table, .. } => table.warnings(),
            Source::Npy { stored, .. } if stored.is_single_precision() => {
                vec![
                    "the snapshots have single precision, and the bound counts their rounding"
                        .into(),
                ]
            }
            _ => Vec::new(),
        };
        warnings.iter().map(|warning| format!("{}: {warning}", self.path.display())).collect()
    }

    pub fn next_row(&mut self) -> Result<Option<Snapshot<'_>>> {
        let (before, index) = (self.row[0], self.rows_read);
        let mut line = None;
        let found = match &mut self.source {
            Source::Text { table, columns, per_second } => {
                line = table.next_row(columns, &mut self.row)?;
                self.row[0] /= *per_second;
                line.is_some()
            }
            Source::Npy { stored, block } if index < stored.shape[0] => {
                read_npy_row(stored, block, index, &mut self.row)
                    .map_err(|cause| Error::read(&self.path, cause))?;
                true
            }
            Source::Whole(array) if index < array.nrows() => {
                self.row.iter_mut().zip(array.row(index)).for_each(|(to, from)| *to = *from);
                true
            }
            _ => false,
        };
        let error = |cause: String| Err(Error::input(&self.path, line, cause));
        if !found {
            return if index < 2 {
                error("at least two snapshots are needed".into())
            } else {
                Ok(None)
            };
        }
        let (time, number) = (self.row[0], index + 1);
        if let Some(at) = self.row.iter().position(|value| !value.is_finite()) {
            let (column, value) = (at + 1, self.row[at]);
            return error(format!("row {number}, column {column} (counted from 1) is {value}"));
        }
        if index > 0 && time <= before {
            let square = self.source.height() == Some(self.row.len());
            let hint = if square { ". The array may be transposed" } else { "" };
            return error(format!(
                "times must increase, but row {number} has {time} after {before}{hint}"
            ));
        }
        self.rows_read = number;
        let (displacement, velocity) = self.row[1..].split_at(self.unknowns);
        Ok(Some(Snapshot {
            time,
            displacement,
            velocity: (!velocity.is_empty()).then_some(velocity),
        }))
    }
}

impl<'a> Source<'a> {
    fn new(mut file: Box<dyn Seekable + 'a>, path: &Path, unknowns: usize) -> Result<Self> {
        let unreadable = |cause| Error::read(path, cause);
        let error = |cause: String| Error::input(path, None, cause);
        let mut start = Vec::new();
        file.by_ref().take(64).read_to_end(&mut start).map_err(unreadable)?;
        let banner = String::from_utf8_lossy(&start).to_lowercase().contains("%matrixmarket");

        if start.starts_with(npy::MAGIC)
            || npy::is_archive(&start)
            || has_extension(path, &["npy", "npz"])
        {
            file.rewind().map_err(unreadable)?;
            let stored = Stored::open(file, path)?;
            if stored.shape.len() != 2 {
                let shape = &stored.shape;
                return Err(error(format!(
                    "expected a row per snapshot, but the shape is {shape:?}"
                )));
            }
            Ok(Self::Npy { stored, block: Vec::new() })
        } else if banner || has_extension(path, &["mtx"]) {
            file.read_to_end(&mut start).map_err(unreadable)?;
            read_matrix_market(&start, path).map(Self::Whole)
        } else {
            let longest_line = LONGEST_LINE.max(unknowns.saturating_mul(128));
            let lines = Lines::new(Cursor::new(start).chain(file), path, longest_line)?;
            let mut table = Table::new(lines, FirstRow::Editable)?;
            let columns = without_row_numbers(&table, unknowns).map_err(error)?;
            let first = columns[0];
            let clock = table.headings.iter().position(|heading| heading.is_time());
            if let Some(clock) = clock.filter(|_| !table.headings[first].is_time()) {
                let name = table.describe(clock);
                return Err(error(format!("the time must be the first number, but it is {name}")));
            }
            let per_second = table.units_per_second(first);
            Ok(Self::Text { columns, table: Box::new(table), per_second })
        }
    }

    fn width(&self) -> usize {
        match self {
            Self::Text { columns, .. } => columns.len(),
            Self::Npy { stored, .. } => stored.shape[1],
            Self::Whole(array) => array.ncols(),
        }
    }

    fn height(&self) -> Option<usize> {
        match self {
            Self::Text { .. } => None,
            Self::Npy { stored, .. } => Some(stored.shape[0]),
            Self::Whole(array) => Some(array.nrows()),
        }
    }
}

/// The columns of numbers, less a data frame's index. Never empty.
fn without_row_numbers(table: &Table<'_>, unknowns: usize) -> Result<Vec<usize>, String> {
    let indices = table.row_numbers();
    let rest: Vec<usize> = table.numeric.iter().copied().filter(|&at| at >= indices).collect();
    if rest.len() == table.numeric.len() {
        return Ok(rest);
    }
    let timed = rest.iter().any(|&at| table.headings[at].is_time());
    if timed || (!rest.is_empty() && !fits(table.numeric.len(), unknowns)) {
        return Ok(rest);
    }
    Err(format!(
        "{} is ambiguous, as it looks like row numbers: name the column of times `t`",
        table.describe(0)
    ))
}

fn fits(width: usize, unknowns: usize) -> bool {
    width == 1 + unknowns || width == 1 + 2 * unknowns
}

/// Reads row `index`. Rows must be asked for in order, as `block` holds the next few.
fn read_npy_row(
    stored: &mut Stored<impl Read + Seek>,
    block: &mut Vec<f64>,
    index: usize,
    row: &mut [f64],
) -> std::io::Result<()> {
    if !stored.by_columns {
        return stored.read_at(index * row.len(), row);
    }
    let height = stored.shape[0];
    let full_block = (BLOCK_VALUES / row.len()).max(32);
    let within = index % full_block;
    let rows = full_block.min(height - (index - within));
    if within == 0 {
        block.resize(rows * row.len(), 0.0);
        for (column, values) in block.chunks_mut(rows).enumerate() {
            stored.read_at(column * height + index, values)?;
        }
    }
    row.iter_mut().zip(block.chunks(rows)).for_each(|(value, column)| *value = column[within]);
    Ok(())
}

fn read_matrix_market(bytes: &[u8], path: &Path) -> Result<Array2<f64>> {
    let array = wp_fem::matrix_market::parse_array(bytes, &path.display().to_string());
    array.map_err(|error| match error {
        wp_fem::Error::MatrixMarket { line, cause, .. } => Error::input(path, Some(line), cause),
        other => Error::input(path, None, other.to_string()),
    })
}
