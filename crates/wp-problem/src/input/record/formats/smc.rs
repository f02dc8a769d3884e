//! The USGS's SMC format: 11 lines of text, 48 integers, 50 reals, comments and samples.

use crate::Result;
use crate::input::lines::Line;
use crate::input::record::block::{Fields, Scanner};
use crate::input::record::samples::Quantity;
use crate::input::record::trace::{Trace, starts_with};

/// Lines, the numbers on each, and their width.
const INTEGERS: [usize; 3] = [6, 8, 10];
const REALS: [usize; 3] = [10, 5, 15];
/// Places from 1: among the integers, and the last among the reals.
const COUNT: usize = 17;
const PRECISION: usize = 47;
const RATE: usize = 2;
/// An unknown real is 1.7e38.
const UNKNOWN: f64 = 1e38;

const KINDS: [(&str, Option<(Quantity, &str)>); 5] = [
    ("0 unknown", None),
    ("1 uncorrected", Some((Quantity::Acceleration, "cm/s²"))),
    ("2 corrected", Some((Quantity::Acceleration, "cm/s²"))),
    ("3 velocity", Some((Quantity::Velocity, "cm/s"))),
    ("4 displacement", Some((Quantity::Displacement, "cm"))),
];

fn row(text: &str, [_, count, width]: [usize; 3]) -> Option<Vec<f64>> {
    Fields::Fixed(width).numbers(text).filter(|numbers| numbers.len() == count)
}

fn opens_record(text: &str) -> bool {
    KINDS.iter().any(|(start, _)| starts_with(text, start))
}

pub fn recognises(head: &[Line]) -> bool {
    let fit = |lines: &[Line], part| lines.iter().all(|line| row(&line.text, part).is_some());
    let titled = head.iter().take(5).any(|line| opens_record(&line.text));
    // Without its title, the shape of the whole header has to tell.
    let length = if titled { 1 } else { INTEGERS[0] + REALS[0] };
    head.windows(length).take(20).any(|lines| {
        let (integers, reals) = lines.split_at(INTEGERS[0].min(length));
        fit(integers, INTEGERS) && fit(reals, REALS)
    })
}

pub fn next_trace(scanner: &mut Scanner<'_>) -> Result<Option<Trace>> {
    let (mut trace, mut first) = (Trace::default(), None);
    while let Some(line) = scanner.next_unless(|text| row(text, INTEGERS).is_some())? {
        first.get_or_insert(line.number);
        if starts_with(&line.text, "5 response") {
            return Err(scanner.expected(&line, "a time series"));
        }
        if let Some((_, Some((quantity, unit)))) =
            KINDS.iter().find(|k| starts_with(&line.text, k.0))
        {
            (trace.quantity, trace.unit) = (Some(*quantity), Some((*unit).to_owned()));
        }
        if let Some((_, direction)) = line.text.to_lowercase().split_once("component") {
            trace.name = direction.trim_matches([' ', '=', '\t']).to_owned();
        }
    }
    let Some(start) = scanner.peek()?.map(|line| line.number).or(first) else { return Ok(None) };
    let integers = read_rows(scanner, INTEGERS, start)?;
    let reals = read_rows(scanner, REALS, start)?;
    while scanner.next_unless(|text| !starts_with(text, "|"))?.is_some() {}

    let ((count, line), (rate, rate_line)) = (integers[COUNT - 1], reals[RATE - 1]);
    if count < 0.0 || count.fract() != 0.0 {
        return Err(scanner.error(line, format!("the number of samples is {count}")));
    }
    if rate <= 0.0 {
        return Err(scanner.error(rate_line, format!("the sampling rate is {rate}")));
    }
    // Digitised film has no rate, and its count includes the times.
    trace.interval = (rate < UNKNOWN).then_some((1.0 / rate, rate_line));
    trace.count = count as usize / if trace.interval.is_some() { 1 } else { 2 };
    let width = if integers[PRECISION - 1].0 == 8.0 { 14 } else { 10 };
    trace.block = scanner.block(Fields::Fixed(width), opens_record)?;
    Ok(Some(Trace { count_name: "the count", line, ..trace }))
}

/// The numbers of one part of the header, each with its line.
fn read_rows(
    scanner: &mut Scanner<'_>,
    part: [usize; 3],
    start: usize,
) -> Result<Vec<(f64, usize)>> {
    let mut numbers = Vec::new();
    for _ in 0..part[0] {
        let line = scanner.next_line()?;
        let line = line.ok_or_else(|| scanner.error(start, "this SMC header is cut short"))?;
        let row = row(&line.text, part).ok_or_else(|| {
            scanner.expected(&line, &format!("{} numbers of the header", part[1]))
        })?;
        numbers.extend(row.into_iter().map(|value| (value, line.number)));
    }
    Ok(numbers)
}
