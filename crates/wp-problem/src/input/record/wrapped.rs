//! One signal that runs along the lines of a text, under a header that says nothing of use.

use super::block::{Fields, Scanner};
use super::request::{Label, Request};
use super::samples::{Record, are_spaced_by, even_times};
use super::trace::from_pairs;
use crate::input::layout::is_comment;
use crate::{Error, Result};

pub(super) fn read(request: Request<'_>) -> Result<Record> {
    let keys = request.keys;
    let paired = keys.time_column == Some(Label::Number(1));
    if keys.column.is_some() || (keys.time_column.is_some() && !paired) {
        let cause = "a `wrapped` signal has no columns; only `time_column = 1` has a meaning, \
                     which is that times and values alternate";
        return Err(request.error(cause));
    }
    let mut scanner = Scanner::new(request.lines()?);
    while scanner.next_unless(is_mostly_numbers)?.is_some() {}
    let Some((first, fields)) = scanner.peek()?.map(|line| (line.number, Fields::like(&line.text)))
    else {
        return Err(request.error("found no line of numbers"));
    };
    let block = scanner.block(fields, |_| false)?;
    // With `skip`, the user has said where the samples start.
    if block.uneven_line == Some(first) && keys.skip.is_none() {
        let cause = format!(
            "this line is not as long as the next, so it may be a header: `skip = {first}` \
             leaves it out, and `skip = {}` reads it",
            first - 1
        );
        return Err(Error::input(request.path, Some(first), cause));
    }
    let evens = block.values.iter().copied().step_by(2);
    let mut record = match keys.interval {
        None if paired && block.values.len() % 2 == 0 => from_pairs(request, &block.values)?,
        None if paired => {
            return Err(Error::input(request.path, block.last_line, "the last time has no value"));
        }
        None => return Err(request.error("a `wrapped` signal needs the sample `interval`")),
        Some(interval) if block.values.len() > 4 && are_spaced_by(evens, interval) => {
            return Err(request.error(format!(
                "every other number grows by {interval}, as times would: give `time_column = 1` \
                 in place of `interval`"
            )));
        }
        Some(interval) => Record {
            times: even_times(block.values.len(), interval),
            values: block.values,
            ..Record::default()
        },
    };
    record.warnings.extend(block.warning);
    record.warnings.extend(block.uneven_line.map(|line| {
        format!("line {line} and the next hold different numbers of samples: is one missing?")
    }));
    record.remarks.push(format!("wrapped {} numbers to a line from line {first}", block.per_line));
    Ok(record)
}

/// A line of samples with a typo is still one, so that it is reported and not dropped.
fn is_mostly_numbers(text: &str) -> bool {
    let words = || Fields::Commas.words(text);
    let numbers = words().filter(|word| Fields::Free.numbers(word).is_some()).count();
    !is_comment(text) && 2 * numbers > words().count()
}
