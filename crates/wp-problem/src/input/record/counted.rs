//! Text under a line that gives the number of samples and the step between them.

use super::block::{Fields, Scanner};
use super::columns;
use super::formats::{PEER, peer};
use super::request::{Keys, Request};
use super::samples::{Record, are_spaced_by};
use super::trace::{Trace, positive};
use crate::input::cell;
use crate::input::layout::is_comment;
use crate::input::lines::Line;
use crate::{Error, Result};

struct Header {
    count: usize,
    step: f64,
    /// The last line of the header.
    line: usize,
    /// The numbers as they stand, if no label says that they are not a row of a table.
    bare: Option<[f64; 2]>,
}

/// The record, unless the file has no such header. `skip` says where the header ends, if given.
pub(super) fn read(request: Request<'_>, head: &[Line]) -> Result<Option<Record>> {
    let Some(header) = Header::find(head, request.keys).filter(|_| request.keys.skip.is_none())
    else {
        return Ok(None);
    };
    let mut body = head.iter().filter(|line| line.number > header.line).peekable();
    let mut named_to = header.line;
    while let Some(line) = body.next_if(|line| is_words(&line.text)) {
        named_to = line.number;
    }
    let body: Vec<&str> = body.map(|line| &*line.text).filter(|text| !is_comment(text)).collect();
    let Some(fields) = body.first().map(|text| Fields::like(text)) else { return Ok(None) };
    let rows: Vec<Vec<f64>> = body.iter().map_while(|text| fields.numbers(text)).collect();
    let column = |at: usize| rows.iter().filter_map(move |row| row.get(at).copied());
    let timed = rows.iter().all(|row| row.len() > 1) && are_spaced_by(column(0), header.step);
    let two_wide = rows.first().is_none_or(|row| row.len() == 2);
    if let Some(bare) = header.bare.filter(|_| two_wide) {
        let rises = |at: usize| [bare[at]].into_iter().chain(column(at)).is_sorted_by(|a, b| a < b);
        if column(0).next().is_none_or(|next| next > bare[0] && (timed || rises(0)))
            || (!timed && rises(1))
        {
            return Ok(None);
        }
    }
    if header.bare.is_none() && (timed || rows.is_empty()) {
        return Ok(None);
    }

    let keys = Keys { skip: Some(named_to), ..request.keys.clone() };
    let mut scanner = Scanner::new(Request { keys: &keys, ..request }.lines()?);
    let block = scanner.block(fields, |_| false);
    let numbers = block.as_ref().map_or(0, |block| block.values.len());
    let width = rows[0].len();
    let side_by_side = width > 1 && header.count.checked_mul(width) == Some(numbers);
    let wrapped_pairs =
        width > 2 && are_spaced_by(rows.iter().flatten().copied().step_by(2), header.step);
    let mut record = if (timed || side_by_side) && !wrapped_pairs {
        if header.bare.is_none() && rises_unevenly(&rows) {
            return Ok(None);
        }
        header.read_table(request, timed)?
    } else if two_wide && numbers.abs_diff(header.count) > 1 {
        return Ok(None);
    } else if header.bare.is_none() && peer::recognises(head) {
        return PEER.read(request).map(Some);
    } else {
        let trace = Trace {
            count: header.count,
            count_name: "the count",
            line: header.line,
            interval: Some((header.step, header.line)),
            block: block?,
            ..Trace::default()
        };
        trace.into_record(request, "counted")?
    };
    if header.bare.is_some() {
        record.misread = Some("its count and step were read as samples");
    }
    let Header { count, step, line, .. } = header;
    record.remarks.push(format!("line {line} counts {count} samples, {step} apart"));
    Ok(Some(record))
}

/// Whether the first column holds times after all, though not the header's.
fn rises_unevenly(rows: &[Vec<f64>]) -> bool {
    rows.iter().map(|row| row.first()).is_sorted_by(|a, b| a < b)
}

fn is_words(text: &str) -> bool {
    let mut cells = text.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty());
    is_comment(text) || cells.next().is_none_or(|first| !first.contains(char::is_numeric))
}

impl Header {
    fn find(head: &[Line], keys: &Keys) -> Option<Self> {
        let mut lines = head.iter();
        while let Some(Line { number, text }) = lines.next() {
            if let Some((count, step)) = peer::count_and_interval(text) {
                return Some(Self { count, step, line: *number, bare: None });
            }
            let cells: Vec<&str> = Fields::like(text).words(text).collect();
            let numeric = cells.iter().filter(|cell| cell::number(cell).is_some()).count();
            match (numeric, &cells[..]) {
                (2, &[first, second, ..])
                    if cell::number(second).and(cell::number(first)).is_some() =>
                {
                    let bare = cell::number(first).zip(cell::number(second)).map(Into::into);
                    let (count, step) =
                        count_and_step(first, second).or_else(|| count_and_step(second, first))?;
                    return Some(Self { count, step, line: *number, bare });
                }
                // On two lines they look like samples, unless `interval` is the same step.
                (1, &[first]) => {
                    let next = lines.next()?;
                    let (count, step) = count_and_step(first, next.text.trim())?;
                    let bare = Some([count as f64, step]);
                    return (keys.interval == Some(step)).then_some(Self {
                        count,
                        step,
                        line: next.number,
                        bare,
                    });
                }
                _ if numeric == cells.len() && numeric > 0 => return None,
                _ => {}
            }
        }
        None
    }

    /// Reads the rows below as any table, and holds them to the header.
    fn read_table(&self, request: Request<'_>, timed: bool) -> Result<Record> {
        let step = request.interval_agreeing_with(self.step, self.line)?;
        let mut keys = Keys { skip: Some(self.line), wrapped: Some(false), ..request.keys.clone() };
        if !timed && keys.time_column.is_none() {
            keys.interval = Some(step);
        } else if keys.column.is_none() {
            keys.interval = None;
        }
        let record = columns::read(Request { keys: &keys, ..request })?;
        let (found, Self { count, line, .. }) = (record.values.len(), self);
        if found == *count {
            return Ok(record);
        }
        let cause = format!(
            "this line looks like a count and a step, but {found} samples follow, not {count}; \
             `skip = {line}` reads them all the same"
        );
        Err(Error::input(request.path, Some(*line), cause))
    }
}

/// A whole number of at least 2, and a positive one that is not written as a whole number.
fn count_and_step(count: &str, step: &str) -> Option<(usize, f64)> {
    let count = count.parse().ok().filter(|&count| count >= 2)?;
    Some((count, positive(step).filter(|_| step.parse::<u64>().is_err())?))
}
