//! Which columns of a table hold the times and the values.

use super::request::{Keys, Label};
use crate::input::heading::Heading;
use crate::input::table::Table;
use crate::input::{listed, quoted};

/// The columns to read, counted from 0.
pub(super) struct Choice {
    pub value: usize,
    pub time: Option<usize>,
    pub warning: Option<String>,
    pub misread: Option<&'static str>,
}

impl Choice {
    pub fn new(table: &Table<'_>, keys: &Keys) -> Result<Self, String> {
        let evenly_sampled = keys.interval.is_some();
        let value = keys.column.as_ref().map(|column| find(table, column)).transpose()?;
        let mut time = keys.time_column.as_ref().map(|column| find(table, column)).transpose()?;
        if value.is_some() && value == time {
            return Err("`column` and `time_column` are the same column".into());
        }
        let headings = &table.headings;
        let indices = index_columns(table, evenly_sampled);
        let mut free = table.numeric.clone();
        free.retain(|&at| Some(at) != value && Some(at) != time);
        if free.len() > 1 || value.is_some() {
            free.retain(|&at| at >= indices);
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
        let (mut warning, mut misread) = (None, None);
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
                    warning = doubt_of_time(table, first);
                    misread = (headings[..indices].iter().any(Heading::is_former_index))
                        .then_some("its row numbers were read as times");
                    first
                }
                ([], None) if indices > 0 => {
                    return Err(format!(
                        "{} looks like row numbers: give the sample `interval`, or `time_column \
                         = 1` if they are times",
                        table.describe(0)
                    ));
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
            (Some(value), _) | (None, &[value]) => Ok(Self { value, time, warning, misread }),
            (None, []) => Err("found times, but no column of values".into()),
            _ => Err(format!("choose a `column` for the values: {}", list(table, &free))),
        }
    }
}

/// How many columns at the left only label the rows.
fn index_columns(table: &Table<'_>, evenly_sampled: bool) -> usize {
    let indices = table.row_numbers();
    // An index of fractions holds the times, unless something else does.
    let is_spare = || {
        let timed = table.headings.iter().any(Heading::is_time);
        evenly_sampled || (table.headings.len() > 2 && (timed || table.preview().mostly_rises(1)))
    };
    if indices == 0 && table.has_unnamed_index() && is_spare() { 1 } else { indices }
}

/// A warning for a column that is taken for the times only because it comes first.
fn doubt_of_time(table: &Table<'_>, column: usize) -> Option<String> {
    const LONG: usize = 20;
    let name = table.describe(column);
    if !table.headings[column].is_empty() {
        return Some(format!("{name} was taken as the time; `time_column` chooses"));
    }
    let rows = table.preview();
    let has_rival = || table.numeric.len() > 2 && rows.mostly_rises(column + 1);
    (rows.counts_rows(column) && (rows.rows.len() >= LONG || has_rival())).then(|| {
        format!("{name} only counts the rows, but was taken as the time; `time_column` chooses")
    })
}

fn list(table: &Table<'_>, columns: &[usize]) -> String {
    listed(columns.iter().map(|&at| table.describe(at)))
}

fn find(table: &Table<'_>, column: &Label) -> Result<usize, String> {
    let all: Vec<usize> = (0..table.headings.len()).collect();
    let name = match column {
        Label::Number(number) if (1..=all.len()).contains(number) => return Ok(number - 1),
        Label::Number(number) => {
            return Err(format!("there is no column {number}: they count from 1 to {}", all.len()));
        }
        Label::Name(name) => name,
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
