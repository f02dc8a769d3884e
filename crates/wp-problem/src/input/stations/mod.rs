//! Lists of places with names: a survey's stations, or its shots.

mod columns;

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::cell::{self, DecimalMarks, SEPARATORS};
use super::layout::is_comment;
use super::lines::{Line, Lines};
use super::quoted;
use super::table::next_filled;
use crate::{Error, Result};
use columns::Columns;

const LONGEST_LINE: usize = 10_000;
const LONGEST_NAME: usize = 100;
/// Of titles, headers and comments.
const SPARE_LINES: usize = 1000;

/// One row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Station {
    /// `None` if the list has no names.
    pub name: Option<String>,
    /// Counted from 1.
    pub line: usize,
    /// Those of x, y and z that are given.
    pub coordinates: [Option<f64>; 3],
}

/// The rows of a file.
#[derive(Debug)]
pub struct Stations {
    /// Never empty. No two have one name.
    pub rows: Vec<Station>,
    /// Which columns were taken for what.
    pub reading: String,
    /// What was doubtful.
    pub warnings: Vec<String>,
}

/// Reads at most `most` rows. The `dimension` of their mesh helps with a file of numbers alone.
pub fn read(path: &Path, most: usize, dimension: Option<usize>) -> Result<Stations> {
    parse(File::open(path).map_err(|cause| Error::read(path, cause))?, path, most, dimension)
}

/// [`read`] for a file's bytes.
pub fn parse(
    source: impl Read,
    path: &Path,
    most: usize,
    dimension: Option<usize>,
) -> Result<Stations> {
    let too_many = |line| Error::input(path, Some(line), format!("the limit is {most} rows"));
    let (mut source, mut lines) = (Lines::new(source, path, LONGEST_LINE)?, Vec::new());
    while let Some(line) = next_filled(&mut source)? {
        if lines.len() == most + SPARE_LINES {
            return Err(too_many(line.number));
        }
        lines.push(line);
    }
    let rows = || lines.iter().filter(|line| !is_comment(&line.text));
    if rows().next().is_none() {
        return Err(Error::input(path, None, "the file has no rows"));
    }
    // The first separator that gives a whole table is right. If none does, the likeliest says why.
    let is_common = |separator: &char| {
        *separator == ' '
            || 2 * rows().filter(|line| line.text.contains(*separator)).count() >= rows().count()
    };
    let mut fault = None;
    for separator in SEPARATORS.into_iter().filter(is_common) {
        match table(&lines, separator, dimension) {
            Ok(found) if found.rows.len() > most => return Err(too_many(found.rows[most].line)),
            Ok(found) => return Ok(found),
            Err(found) => {
                fault.get_or_insert(found);
                // Split at spaces, `A, 1, 2` would have decimal commas.
                let is_spaced = |line: &Line| line.text.contains(&format!("{separator} "));
                if separator != '\t' && rows().any(is_spaced) {
                    break;
                }
            }
        }
    }
    let (line, cause) = fault.expect("spaces are always tried");
    Err(Error::input(path, Some(line), cause))
}

/// A line, and what is wrong with it.
type Fault = (usize, String);

/// Those up to the last that is filled, without a remark after `#`.
fn cells(text: &str, separator: char) -> Vec<&str> {
    let is_remark =
        |&(at, cell): &(usize, &str)| at > 1 && cell.starts_with('#') && !is_error(cell);
    let all = cell::split(text, separator).enumerate();
    let mut cells: Vec<&str> = all.take_while(|it| !is_remark(it)).map(|it| it.1).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

fn is_error(cell: &str) -> bool {
    cell.starts_with('#') && !is_comment(cell)
}

fn table(lines: &[Line], separator: char, dimension: Option<usize>) -> Result<Stations, Fault> {
    let (columns, data) = Columns::find(lines, separator, dimension)?;
    let (mut rows, mut marks, mut seen) = (Vec::new(), DecimalMarks::default(), HashMap::new());
    for Line { number: line, text } in data {
        let cells = cells(text, separator);
        // Between spaces, a missing cell cannot be seen: it shifts the ones after it.
        let is_misfit = cells.len() > columns.width
            && cells[columns.width..].iter().any(|it| cell::number(it).is_some())
            || separator == ' ' && cells.len() < columns.width;
        if is_misfit {
            let (width, own) = (columns.width, cells.len());
            let cause = format!("the table has {width} columns, but this row has {own}");
            return Err((*line, format!("{cause}: {}", quoted(text))));
        }
        let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
        let mut station = Station { line: *line, ..Station::default() };
        for (axis, column) in (0..3).filter_map(|axis| Some((axis, columns.axes[axis]?))) {
            let value = cell::finite(cell(column))
                .and_then(|value| marks.observe(cell(column), *line).map(|()| value))
                .map_err(|why| (*line, format!("column {}: {why}", column + 1)))?;
            station.coordinates[axis] = Some(value);
        }
        if let Some(name) = columns.name.map(|column| cell(column).replace("\"\"", "\"")) {
            if !(1..=LONGEST_NAME).contains(&name.len()) || name.contains(char::is_control) {
                let cause = format!("a name is 1 to {LONGEST_NAME} bytes of text");
                return Err((*line, format!("{cause}, not {}", quoted(&name))));
            }
            if let Some(earlier) = seen.insert(name.clone(), line) {
                return Err((*line, format!("line {earlier} has the name {} too", quoted(&name))));
            }
            station.name = Some(name);
        }
        rows.push(station);
    }
    let (reading, skipped) = (columns.describe(), columns.commented_rows(lines, separator));
    Ok(Stations {
        rows,
        reading,
        warnings: columns.doubt.into_iter().chain(marks.doubt()).chain(skipped).collect(),
    })
}
