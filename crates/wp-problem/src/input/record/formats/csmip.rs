//! The California Geological Survey's volumes 1 and 2, in both the older and the newer wording.
//!
//! A channel of volume 2 has three blocks: acceleration, velocity and displacement.

use crate::Result;
use crate::input::lines::Line;
use crate::input::record::block::{Fields, Scanner};
use crate::input::record::samples::Quantity;
use crate::input::record::trace::{Trace, after, count, positive, starts_with, words};

/// The integers and reals of volume 1. In the older wording the samples follow unannounced.
const NUMERIC_HEADER_LINES: usize = 14;
/// Those of volume 2. Any more are samples whose opening line is damaged.
const MOST_NUMERIC_HEADER_LINES: usize = 20;
const SPECTRA: &str = "response and fourier amplitude";
const UNCORRECTED_UNITS: &str = "units of uncor";

pub fn recognises(head: &[Line]) -> bool {
    head.iter().any(|line| opens_block(&line.text) || starts_with(&line.text, UNCORRECTED_UNITS))
        || head.iter().any(|line| starts_with(&line.text, SPECTRA))
}

fn opens_block(text: &str) -> bool {
    let rest = text.trim_start().trim_start_matches(char::is_numeric);
    ["points of accel data", "points of veloc data", "points of displ data", "accelerogram points"]
        .iter()
        .any(|start| starts_with(rest, start))
}

fn ends_block(text: &str) -> bool {
    let marks = ["/&", "corrected accelerogram", "uncorrected accelerogram"];
    opens_block(text) || marks.iter().any(|mark| starts_with(text, mark))
}

pub fn next_trace(scanner: &mut Scanner<'_>) -> Result<Option<Trace>> {
    let mut trace = Trace { count_name: "the count", continues: true, ..Trace::default() };
    let mut numeric_lines = 0;
    while let Some(line) = scanner.next_line()? {
        let (text, words) = (line.text.as_str(), words(&line.text));
        if opens_block(text) {
            return read_block(scanner, &line, trace).map(Some);
        } else if starts_with(text, SPECTRA) {
            return Err(scanner.expected(&line, "a time series"));
        } else if words.windows(3).any(|three| three == ["data", "equally", "spaced"]) {
            return Err(scanner.expected(&line, "`N points of accel data equally spaced at`"));
        } else if let Some((number, name)) = channel(text).filter(|_| trace.continues) {
            (trace.number, trace.name, trace.continues) = (Some(number), name, false);
        } else if starts_with(text, "no. of points") {
            let samples = after(&words, "points").and_then(count);
            trace.count = samples.ok_or_else(|| scanner.expected(&line, "a number of samples"))?;
            trace.line = line.number;
        } else if starts_with(text, UNCORRECTED_UNITS) {
            trace.unit = after(&words, "and").map(str::to_owned);
        } else if text.contains(char::is_numeric) && !text.contains(char::is_alphabetic) {
            numeric_lines += 1;
            if numeric_lines > MOST_NUMERIC_HEADER_LINES {
                return Err(scanner.error(line.number, "no line above announces these samples"));
            }
            let unannounced = scanner.peek()?.is_some_and(|next| !opens_block(&next.text));
            if trace.line > 0 && numeric_lines == NUMERIC_HEADER_LINES && unannounced {
                trace.block = scanner.block(Fields::Fixed(7), ends_block)?;
                return Ok(Some(Trace { quantity: Some(Quantity::Acceleration), ..trace }));
            }
        }
    }
    Ok(None)
}

/// Reads `Chan  1:  90 Deg`.
fn channel(text: &str) -> Option<(usize, String)> {
    let (number, name) = text.split_once(':').filter(|_| starts_with(text, "chan"))?;
    let number = number.trim().trim_start_matches(char::is_alphabetic).trim().parse().ok()?;
    let name = name.split('(').next().unwrap_or("");
    Some((number, name.split_whitespace().collect::<Vec<_>>().join(" ")))
}

/// Reads from one of these lines on:
///
/// ```text
/// 3000 points of accel data equally spaced at .010 sec, in cm/sec2. (8f10.6)
/// 3000 POINTS OF VELOC DATA EQUALLY SPACED AT .020 SEC. (UNITS: CM/SEC)
/// 3000 Accelerogram points at 200 pts/sec in units of g . Format: (8f9.6)
/// ```
fn read_block(scanner: &mut Scanner<'_>, line: &Line, mut trace: Trace) -> Result<Trace> {
    let words = words(&line.text);
    let spacing = after(&words, "at").and_then(|word| positive(word.trim_end_matches("sec")));
    let (Some(count), Some(spacing)) = (count(&words[0]), spacing) else {
        return Err(scanner.expected(line, "a number of samples and their spacing"));
    };
    let is_rate = words.iter().any(|word| word.ends_with("pts/sec") || word == "samples/sec");
    let unit = match after(&words, "units") {
        Some("of") => words.iter().skip_while(|&word| word != "units").nth(2).map(String::as_str),
        unit => unit.or(after(&words, "in")),
    };
    trace.unit = unit.map(str::to_owned).or(trace.unit);
    trace.quantity = words.iter().find_map(|word| Quantity::named(word));
    trace.interval = Some((if is_rate { 1.0 / spacing } else { spacing }, line.number));
    let fields = Fields::of_format(&line.text).unwrap_or(Fields::Fixed(10));
    trace.block = scanner.block(fields, ends_block)?;
    Ok(Trace { count, line: line.number, ..trace })
}
