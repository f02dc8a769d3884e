//! A recorded signal: one column of a table against time, or a PEER accelerogram.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::heading::Heading;
use super::table::Table;
use super::{at2, quoted};
use crate::{Error, Result};

const LARGEST_FILE: u64 = 1 << 30;
pub(super) const LONGEST_LINE: usize = 1 << 24;

/// A column of a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// By its header. Letter case, punctuation and the unit may be left out.
    Name(String),
    /// Counted from 1.
    Number(usize),
}

/// At least two finite samples, at increasing times.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// In seconds, if the file names a unit of time.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// The values' unit, as the file gives it. They are never converted.
    pub unit: Option<String>,
    /// "velocity" or "displacement" if the header says so: not a ground acceleration, then.
    pub motion: Option<&'static str>,
    /// Each starts with the file's name.
    pub warnings: Vec<String>,
}

/// Reads a table or a PEER record. With an `interval`, the table needs no column of times.
pub fn read(
    path: &Path,
    column: Option<&Column>,
    time_column: Option<&Column>,
    interval: Option<f64>,
) -> Result<Record> {
    let unreadable = |cause| Error::read(path, cause);
    let file = File::open(path).map_err(unreadable)?;
    let too_large = || Error::input(path, None, "a record can be at most 1 GiB long");
    if file.metadata().map_err(unreadable)?.len() > LARGEST_FILE {
        return Err(too_large());
    }
    // A pipe reports no length.
    let mut bytes = Vec::new();
    if file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64
        > LARGEST_FILE
    {
        return Err(too_large());
    }
    parse(&bytes, path, column, time_column, interval)
}

/// [`read`] for a file's bytes.
pub fn parse(
    bytes: &[u8],
    path: &Path,
    column: Option<&Column>,
    time_column: Option<&Column>,
    interval: Option<f64>,
) -> Result<Record> {
    let error = |cause: &str| Err(Error::input(path, None, cause));
    if interval.is_some_and(|interval| !(interval > 0.0 && interval.is_finite())) {
        return error("the sample `interval` must be a positive number");
    }
    if interval.is_some() && time_column.is_some() {
        return error("give either `time_column` or `interval`, not both");
    }
    let mut record = if !at2::recognises(bytes, path) {
        let table = Table::new(bytes, path, LONGEST_LINE)?;
        let choice = Choice::new(&table, column, time_column, interval.is_some());
        let choice = choice.map_err(|cause| Error::input(path, None, cause))?;
        from_table(table, path, choice, interval.unwrap_or(1.0))?
    } else if column.or(time_column).is_some() || interval.is_some() {
        return error(
            "a PEER record is one signal with its own times: leave out `column`, `time_column` \
             and `interval`",
        );
    } else {
        at2::parse(bytes, path)?
    };
    let [first, .., last] = record.times[..] else {
        return error("a record needs at least two samples");
    };
    if !(last - first).is_finite() {
        return error("the record's times are too large");
    }
    if first > last - first || last <= 0.0 {
        record
            .warnings
            .push(format!("the record runs from t = {first} to {last}, but a run starts at t = 0"));
    }
    for warning in &mut record.warnings {
        *warning = format!("{}: {warning}", path.display());
    }
    Ok(record)
}

/// The columns to read, counted from 0.
struct Choice {
    value: usize,
    time: Option<usize>,
    warning: Option<String>,
}

impl Choice {
    fn new(
        table: &Table<'_>,
        value: Option<&Column>,
        time: Option<&Column>,
        evenly_sampled: bool,
    ) -> Result<Self, String> {
        let value = value.map(|column| find(table, column)).transpose()?;
        let mut time = time.map(|column| find(table, column)).transpose()?;
        if value.is_some() && value == time {
            return Err("`column` and `time_column` are the same column".into());
        }
        let headings = &table.headings;
        // A data frame's row numbers come first, under an empty name.
        let unnamed_index = headings.len() > 2
            && headings[0].is_empty()
            && !headings[1..].iter().any(Heading::is_empty);
        let is_counter = |at: usize| at == 0 && (unnamed_index || headings[0].is_counter());
        let mut free = table.numeric.clone();
        free.retain(|&at| Some(at) != value && Some(at) != time);
        if free.len() > 1 || value.is_some() {
            free.retain(|&at| !is_counter(at));
        }

        // A column that is named for a role but holds no numbers is still chosen if no other is,
        // so that its first cell is reported.
        let mut wordy: Vec<usize> = (0..headings.len()).collect();
        wordy.retain(|at| table.numeric.binary_search(at).is_err() && !headings[*at].is_empty());
        let clocks_in = |columns: &[usize]| -> Vec<usize> {
            columns.iter().copied().filter(|&at| headings[at].is_time()).collect()
        };
        let mut clocks = clocks_in(&free);
        if clocks.is_empty() && value.is_none_or(|value| !headings[value].is_time()) {
            clocks = clocks_in(&wordy);
        }
        let mut warning = None;
        if evenly_sampled {
            if let Some(&clock) = clocks.first() {
                let name = table.describe(clock);
                warning = Some(format!("the times in {name} are ignored, as `interval` is given"));
            }
            free.retain(|at| clocks.binary_search(at).is_err());
        } else if time.is_none() {
            let first = free.first().copied().filter(|&first| match value {
                Some(value) => first < value,
                None => free.len() > 1,
            });
            time = Some(match (&clocks[..], first) {
                (&[clock], _) => clock,
                ([], Some(first)) => {
                    let name = table.describe(first);
                    warning = (!headings[first].is_empty())
                        .then(|| format!("{name} was taken as the time; `time_column` chooses"));
                    first
                }
                ([], None) => {
                    return Err(format!(
                        "found no column of times beside the values: give the sample `interval`, \
                         or a `time_column`. The numbers are in {}",
                        list(table, &table.numeric)
                    ));
                }
                _ => return Err(format!("choose a `time_column`: {}", list(table, &clocks))),
            });
        }
        free.retain(|&at| Some(at) != time && clocks.binary_search(&at).is_err());
        if free.is_empty() {
            free.extend(wordy.iter().find(|&&at| !headings[at].is_time()));
        }
        match (value, &free[..]) {
            (Some(value), _) | (None, &[value]) => Ok(Self { value, time, warning }),
            (None, []) => Err("found times, but no column of values".into()),
            _ => Err(format!("choose a `column` for the values: {}", list(table, &free))),
        }
    }
}

fn list(table: &Table<'_>, columns: &[usize]) -> String {
    const SHOWN: usize = 12;
    let names: Vec<_> = columns.iter().take(SHOWN).map(|&at| table.describe(at)).collect();
    names.join(", ") + if columns.len() > SHOWN { ", ..." } else { "" }
}

fn find(table: &Table<'_>, column: &Column) -> Result<usize, String> {
    let all: Vec<usize> = (0..table.headings.len()).collect();
    let name = match column {
        Column::Number(number) if (1..=all.len()).contains(number) => return Ok(number - 1),
        Column::Number(number) => {
            return Err(format!("there is no column {number}: they count from 1 to {}", all.len()));
        }
        Column::Name(name) => name,
    };
    for matches in [Heading::is_exactly, Heading::resembles] {
        let mut found = all.clone();
        found.retain(|&at| matches(&table.headings[at], name));
        match found[..] {
            [] => {}
            [at] => return Ok(at),
            _ => {
                let (name, found) = (quoted(name), list(table, &found));
                return Err(format!("{name} is ambiguous, so give a number: {found}"));
            }
        }
    }
    Err(format!("no column is named {}; there are {}", quoted(name), list(table, &all)))
}

fn from_table(mut table: Table<'_>, path: &Path, choice: Choice, interval: f64) -> Result<Record> {
    let mut columns: Vec<usize> = choice.time.into_iter().chain([choice.value]).collect();
    columns.sort_unstable();
    let value_at = usize::from(columns[0] != choice.value);
    let per_second = choice.time.map(|column| table.units_per_second(column));

    let (mut times, mut values) = (Vec::<f64>::new(), Vec::new());
    let (mut row, mut last_line, mut gap) = ([0.0; 2], 0, None);
    while let Some(line) = table.next_row(&columns, &mut row)? {
        let time = per_second.map_or(times.len() as f64 * interval, |n| row[1 - value_at] / n);
        if let Some(&before) = times.last() {
            if time <= before {
                let cause =
                    format!("times must increase, but {time} follows {before} on line {last_line}");
                return Err(Error::input(path, Some(line), cause));
            }
            if per_second.is_none() && line > last_line + 1 {
                gap.get_or_insert(last_line + 1);
            }
        }
        times.push(time);
        values.push(row[value_at]);
        last_line = line;
    }
    let mut warnings = table.warnings();
    warnings.extend(choice.warning);
    warnings.extend(gap.map(|line| format!("line {line} has no value and counts as no sample")));
    let heading = &table.headings[choice.value];
    let unit = heading.unit().map(str::to_owned);
    Ok(Record { times, values, unit, motion: heading.motion(), warnings })
}
