//! SLIST and TSPAIR, as ObsPy and EarthScope write them: a line of header for each trace.

use crate::Result;
use crate::input::lines::Line;
use crate::input::record::block::{Block, Fields, Scanner};
use crate::input::record::trace::{Trace, count, positive, starts_with};
use crate::input::{cell, layout};

const DAY: f64 = 86_400.0;

pub fn recognises(head: &[Line]) -> bool {
    head.iter().any(|line| {
        opens_trace(&line.text)
            && ["SLIST", "TSPAIR"].iter().any(|kind| line.text.to_uppercase().contains(kind))
    })
}

fn opens_trace(text: &str) -> bool {
    starts_with(text, "timeseries")
}

/// Reads from `TIMESERIES XX_STA__HNZ_D, 600 samples, 40 sps, START, SLIST, FLOAT, M/S` on.
pub fn next_trace(scanner: &mut Scanner<'_>) -> Result<Option<Trace>> {
    // Titles may stand above the header, but samples may not.
    while let Some(line) = scanner.next_unless(opens_trace)? {
        let first = line.text.split_whitespace().next().unwrap_or("");
        if Fields::Free.numbers(&line.text).is_some() || time_of_day(first).is_some() {
            return Err(scanner.expected(&line, "a `TIMESERIES` line above the samples"));
        }
    }
    let Some(line) = scanner.next_line()? else { return Ok(None) };
    let wrong = || scanner.expected(&line, "`TIMESERIES NAME, N samples, R sps, START, FORMAT`");
    let cells: Vec<&str> = line.text.split(',').map(str::trim).collect();
    let [source, samples, rate, _, kind, ref rest @ ..] = cells[..] else { return Err(wrong()) };
    let before =
        |cell: &str, unit: &str| Some(cell.to_lowercase().strip_suffix(unit)?.trim().into());
    let count = before(samples, "samples").and_then(|n: String| count(&n)).ok_or_else(wrong)?;
    let interval = 1.0 / before(rate, "sps").and_then(|r| positive(&r)).ok_or_else(wrong)?;
    let dated = kind.eq_ignore_ascii_case("tspair");
    Ok(Some(Trace {
        name: source.split_whitespace().nth(1).unwrap_or("").to_owned(),
        unit: rest.get(1).filter(|unit| !unit.is_empty()).map(|&unit| unit.to_owned()),
        count,
        count_name: "the count",
        line: line.number,
        interval: Some((interval, line.number)),
        block: match dated {
            true => dated_samples(scanner, interval)?,
            false => scanner.block(Fields::Free, opens_trace)?,
        },
        dated,
        ..Trace::default()
    }))
}

fn dated_samples(scanner: &mut Scanner<'_>, interval: f64) -> Result<Block> {
    let (mut block, mut before) = (Block { per_line: 1, ..Block::default() }, None);
    while let Some(line) = scanner.next_unless(opens_trace)? {
        if layout::is_comment(&line.text) {
            continue;
        }
        let pair = line.text.trim().rsplit_once(char::is_whitespace);
        let (time, value) = pair
            .and_then(|(date, value)| Some((time_of_day(date.trim_end())?, value)))
            .ok_or_else(|| scanner.expected(&line, "a date and time, and a value"))?;
        if let Some(before) = before.replace(time) {
            let slip = (time - before - interval + DAY / 2.0).rem_euclid(DAY) - DAY / 2.0;
            // Times are printed to the microsecond.
            if slip.abs() > 0.5 * interval + 1e-6 {
                let what = format!("a sample {interval} s after the one before");
                return Err(scanner.expected(&line, &what));
            }
        }
        block.values.push(cell::finite(value).map_err(|why| scanner.error(line.number, why))?);
        block.last_line = Some(line.number);
    }
    Ok(block)
}

/// The seconds since midnight of `2008-01-15T00:00:00.025000`.
fn time_of_day(date: &str) -> Option<f64> {
    let (_, clock) = date.trim_end_matches(['Z', 'z']).rsplit_once(['T', 't', ' '])?;
    let mut parts = clock.split(':').map(|part| cell::finite(part).ok());
    Some(3600.0 * parts.next()?? + 60.0 * parts.next()?? + parts.next()??)
}
