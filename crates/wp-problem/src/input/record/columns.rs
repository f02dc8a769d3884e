//! A signal in one column of a table.

use super::choice::Choice;
use super::request::Request;
use super::samples::Record;
use crate::input::table::{FirstRow, Table};
use crate::{Error, Result};

/// How many columns, from the left, are searched for times.
const MOST_TRIED: usize = 16;
/// So few samples need no count above them.
const FEWEST_COUNTED: usize = 8;

pub(super) fn read(request: Request<'_>) -> Result<Record> {
    let keys = request.keys;
    let first_row = if keys.skip.is_some() { FirstRow::Stated } else { FirstRow::Skippable };
    let mut table = Table::new(request.lines()?, first_row)?;
    let doubt = check_unwrapped(&table, request).map_err(|cause| request.error(cause))?;
    let choice = Choice::new(&table, keys).map_err(|cause| request.error(cause))?;

    let mut columns: Vec<usize> = choice.time.into_iter().chain([choice.value]).collect();
    columns.sort_unstable();
    let value_at = usize::from(columns[0] != choice.value);
    let per_second = choice.time.map(|column| table.units_per_second(column));
    let interval = keys.interval.unwrap_or(1.0);

    let (mut times, mut values) = (Vec::<f64>::new(), Vec::new());
    let (mut row, mut last_line, mut gap) = ([0.0; 2], 0, None);
    let mut first_line = None;
    while let Some(line) = table.next_row(&columns, &mut row)? {
        first_line.get_or_insert(line);
        let time = per_second.map_or(times.len() as f64 * interval, |n| row[1 - value_at] / n);
        if let Some(&before) = times.last() {
            if time <= before {
                let cause =
                    format!("times must increase, but {time} follows {before} on line {last_line}");
                return Err(Error::input(request.path, Some(line), cause));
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
    if choice.time.is_none() && keys.skip.is_none() {
        warnings.extend(check_uncounted(&values, first_line, request)?);
    }
    warnings.extend(choice.warning.into_iter().chain(doubt));
    warnings.extend(gap.map(|line| format!("line {line} has no value and counts as no sample")));
    let heading = &table.headings[choice.value];
    let numbered = table.is_numbered.then_some("the header `0,1` was read as a sample");
    Ok(Record {
        times,
        values,
        unit: heading.unit().map(str::to_owned),
        motion: heading.motion(),
        warnings,
        misread: numbered.or(choice.misread),
        ..Record::default()
    })
}

/// A first value that equals the number of the others may be their count. Gives a warning if it is
/// of their size.
fn check_uncounted(
    values: &[f64],
    line: Option<usize>,
    request: Request<'_>,
) -> Result<Option<String>> {
    let (Some((&first, rest)), Some(line)) = (values.split_first(), line) else { return Ok(None) };
    if rest.len() < FEWEST_COUNTED || first != rest.len() as f64 {
        return Ok(None);
    }
    let doubt = format!(
        "`{first}` may be a sample, or the count of those below it: `skip = {line}` leaves it out, \
         and `skip = {}` keeps it",
        line - 1
    );
    if rest.iter().all(|value| 2.0 * value.abs() < first) {
        return Err(Error::input(request.path, Some(line), doubt));
    }
    Ok(Some(format!("on line {line}, {doubt}")))
}

/// Numbers without names or times may be one signal that runs along the lines. Gives a warning
/// if a column is asked for and nothing speaks against it.
fn check_unwrapped(table: &Table<'_>, request: Request<'_>) -> Result<Option<String>, String> {
    let (keys, width) = (request.keys, table.numeric.len());
    let timed = keys.time_column.is_some() || (width == 2 && keys.interval.is_none());
    if width < 2 || timed || keys.wrapped.is_some() {
        return Ok(None);
    }
    let named = table.numeric.iter().all(|&at| !table.headings[at].is_empty());
    if named || table.headings.iter().any(|heading| heading.is_time()) {
        return Ok(None);
    }
    let rows = table.preview();
    if table.numeric.iter().take(MOST_TRIED).any(|&at| rows.mostly_rises(at)) {
        return Ok(None);
    }
    let (first, last) = (table.numeric[0], table.numeric[width - 1]);
    let (starts, ends) = (rows.column(first), rows.column(last));
    let distance = |from: &[f64]| -> f64 {
        from.iter().zip(starts.iter().skip(1)).map(|(from, to)| (to - from).abs()).sum()
    };
    // In a wrapped signal a line starts where the one before ends, and the last may be short.
    let runs_on = starts.len() > 8 && distance(&ends) < 0.7 * distance(&starts);
    let question = format!(
        "there are {width} numbers to a line, and no times: set `wrapped = true` if they are one \
         signal that runs along the lines, or `wrapped = false` if they are signals side by side"
    );
    match (&keys.column, keys.interval) {
        (_, None) => Err(format!("{question}. Give the sample `interval` too")),
        (Some(_), _) if !runs_on && ends.len() == starts.len() => Ok(Some(question)),
        _ => Err(question),
    }
}
