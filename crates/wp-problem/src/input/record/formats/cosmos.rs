//! COSMOS 1.20, volumes 0 to 2. Each part of a channel opens with a line that says what follows.

use crate::Result;
use crate::input::cell;
use crate::input::lines::Line;
use crate::input::record::block::{Fields, Scanner};
use crate::input::record::samples::Quantity;
use crate::input::record::trace::{Trace, after, count, positive, starts_with, words};

/// Places in the real header, from 1: the series' interval in ms, and the recorder's in s.
const SERIES_INTERVAL: usize = 62;
const RECORDER_INTERVAL: usize = 34;

pub fn recognises(head: &[Line]) -> bool {
    head.iter().any(|line| opens_reals(&line.text))
}

fn opens_reals(text: &str) -> bool {
    starts_with(text.trim_start().trim_start_matches(char::is_numeric), "real-header values")
}

fn opens_channel(text: &str) -> bool {
    text.contains('(') && text.to_lowercase().contains("(format v")
}

fn closes_data(text: &str) -> bool {
    ["end-of-data", "end of data", "/&"].iter().any(|mark| starts_with(text, mark))
}

pub fn next_trace(scanner: &mut Scanner<'_>) -> Result<Option<Trace>> {
    let (mut trace, mut unknown, mut reals) = (Trace::default(), -999.0, Vec::new());
    let mut opened = None;
    while let Some(line) = scanner.next_line()? {
        let (text, words) = (line.text.as_str(), words(&line.text));
        if starts_with(text, "|") {
            continue;
        } else if opens_channel(text) {
            if starts_with(text, "response") {
                return Err(scanner.expected(&line, "a time series"));
            }
            if opened.is_some() {
                break;
            }
            opened = Some(line.number);
        } else if starts_with(text, "sta cha") {
            // `Sta Chan   1: 90 Deg (Rcrdr Chan  1) Location: Basement`
            let rest =
                text.trim().trim_start_matches(|c: char| c.is_alphabetic() || " :".contains(c));
            let (number, rest) = rest.split_once(':').unwrap_or_default();
            trace.number = number.trim().parse().ok();
            trace.name = rest.split('(').next().unwrap_or("").trim().to_owned();
        } else if starts_with(text, "values used when") {
            unknown = words.last().and_then(|word| cell::number(word)).unwrap_or(unknown);
        } else if opens_reals(text) {
            let fields = Fields::of_format(text).unwrap_or(Fields::Free);
            let is_text =
                |text: &str| text.matches(char::is_alphabetic).any(|c| !"eEdD".contains(c));
            reals = scanner.block(fields, is_text)?.values;
            if count(&words[0]) != Some(reals.len()) {
                let cause = format!("the real header has {} values, not {}", reals.len(), words[0]);
                return Err(scanner.error(line.number, cause));
            }
            trace.line = line.number;
        } else if trace.line > 0 && words.iter().any(|word| word == "pts") {
            return read_data(scanner, &line, trace, &reals, unknown).map(Some);
        }
    }
    match opened.or((trace.line > 0).then_some(trace.line)) {
        Some(line) => Err(scanner.error(line, "this COSMOS header is followed by no data")),
        None => Ok(None),
    }
}

/// Reads from `7000 acceleration pts, approx 70 secs, units=cm/sec2(04),Format=(8F10.5)` on.
fn read_data(
    scanner: &mut Scanner<'_>,
    line: &Line,
    mut trace: Trace,
    reals: &[f64],
    unknown: f64,
) -> Result<Trace> {
    let words = words(&line.text);
    let count = count(&words[0]).ok_or_else(|| scanner.expected(line, "a number of samples"))?;
    let duration = after(&words, "approx").and_then(positive);
    let real = |place: usize| reals.get(place - 1).copied().filter(|&v| v != unknown && v > 0.0);
    let fits = |interval: &f64| {
        duration.is_none_or(|d| (count as f64 * interval - d).abs() <= 1.0 + interval + 0.02 * d)
    };
    // Processing may have resampled the record, so the recorder's interval is a last resort.
    let interval = (real(SERIES_INTERVAL).map(|milliseconds| milliseconds / 1e3))
        .or(real(RECORDER_INTERVAL).filter(fits))
        .ok_or_else(|| {
            let cause = format!("real value {SERIES_INTERVAL} gives no interval between samples");
            scanner.error(trace.line, cause)
        })?;
    trace.warning = duration.filter(|_| !fits(&interval)).map(|duration| {
        format!(
            "{count} samples {interval} s apart do not last the {duration} s of line {}",
            line.number
        )
    });
    trace.interval = Some((interval, trace.line));
    trace.quantity =
        words.iter().take_while(|&word| word != "pts").find_map(|w| Quantity::named(w));
    trace.unit = after(&words, "units").map(str::to_owned);
    let fields = Fields::of_format(&line.text).unwrap_or(Fields::Free);
    trace.block = scanner.block(fields, |text| closes_data(text) || opens_channel(text))?;
    let gap = trace.block.values.iter().position(|&value| value == unknown);
    if let Some(gap) = gap.filter(|_| trace.unit.as_deref() != Some("counts") && unknown != 0.0) {
        let cause = format!("sample {} is {unknown}, the mark of an unknown value", gap + 1);
        return Err(scanner.error(line.number, cause));
    }
    Ok(Trace { count, count_name: "the count", line: line.number, ..trace })
}
