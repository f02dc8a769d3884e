//! Accelerograms in the `.AT2` format of the PEER strong-motion database.

use std::path::Path;

use super::lines::{Line, Lines};
use super::record::{LONGEST_LINE, Record};
use super::{cell, has_extension, quoted};
use crate::{Error, Result};

/// The format has four lines of header; people add a few of their own.
const HEADER_LINES: usize = 40;

pub fn recognises(bytes: &[u8], path: &Path) -> bool {
    let start = bytes.iter().take(1024).filter(|&&byte| byte != 0);
    let start: String = start.map(|byte| char::from(byte.to_ascii_uppercase())).collect();
    let signed = (start.contains("PEER") || start.contains("PACIFIC")) && start.contains("NPTS");
    has_extension(path, &["at2", "vt2", "dt2"]) || (signed && !has_extension(path, &["csv", "tsv"]))
}

pub fn parse(bytes: &[u8], path: &Path) -> Result<Record> {
    let mut lines = Lines::new(bytes, path, LONGEST_LINE)?;
    let Header { count, interval, unit } = Header::read(&mut lines)?;
    let (mut values, mut last_line) = (Vec::new(), None);
    while let Some(Line { number, text }) = lines.next_line()? {
        for word in text.split_whitespace().filter(|word| !word.starts_with("```")) {
            push_numbers(word, &mut values).map_err(|why| Error::input(path, Some(number), why))?;
            last_line = Some(number);
        }
    }
    let found = values.len();
    if found < count {
        let cause = format!("the record ends after {found} values, but NPTS is {count}");
        return Err(Error::input(path, last_line, cause));
    }
    let surplus = (found > count)
        .then(|| format!("there are {found} values, but NPTS is {count}: the rest are ignored"));
    values.truncate(count);
    let times = (0..count).map(|sample| sample as f64 * interval).collect();
    Ok(Record { times, values, unit, motion: None, warnings: surplus.into_iter().collect() })
}

struct Header {
    count: usize,
    interval: f64,
    unit: Option<String>,
}

impl Header {
    fn read(lines: &mut Lines<'_>) -> Result<Self> {
        let path = lines.path().to_owned();
        let mut unit = None;
        for _ in 0..HEADER_LINES {
            let Some(Line { number, text }) = lines.next_line()? else { break };
            let error = |cause: String| Error::input(&path, Some(number), cause);
            let lower = text.trim().to_lowercase();
            let describes = lower.contains("time") || lower.contains("units");
            for motion in ["velocity", "displacement"] {
                if describes && lower.starts_with(motion) {
                    return Err(error(format!(
                        "this is a record of {motion}, not of acceleration: use the .AT2 file"
                    )));
                }
            }
            if let Some((_, rest)) = lower.split_once("units of") {
                unit =
                    rest.split_whitespace().next().map(|u| u.trim_end_matches(['.', ',']).into());
            }
            if lower.contains("npts") {
                let (count, interval) = count_and_interval(&lower).ok_or_else(|| {
                    error(format!(
                        "expected at least 2 samples and a positive interval in seconds, as in \
                         `NPTS= 4000, DT= .01 SEC`, but found {}",
                        quoted(text.trim())
                    ))
                })?;
                if unit.is_none() && has_extension(&path, &["vt2", "dt2"]) {
                    return Err(error("a .VT2 or .DT2 record holds no acceleration".into()));
                }
                return Ok(Self { count, interval, unit: unit.or_else(|| Some("g".into())) });
            }
        }
        let cause = "this is no PEER record: no line near the top gives NPTS and DT";
        Err(Error::input(&path, None, cause))
    }
}

/// Reads `npts= 5372, dt= .0100 sec,` or `4096 0.0100 npts, dt`.
fn count_and_interval(line: &str) -> Option<(usize, f64)> {
    let words: Vec<&str> = line
        .split(|c: char| c.is_whitespace() || ",=:;".contains(c))
        .filter(|word| !word.is_empty())
        .collect();
    let after = |key| words.get(words.iter().position(|&word| word == key)? + 1).copied();
    let (count, interval) = match words[..] {
        [count, interval, "npts", ..] => (count, interval),
        _ => (after("npts")?, after("dt")?),
    };
    let count = cell::number(count).filter(|&count| count >= 2.0 && count.fract() == 0.0)?;
    let interval = cell::number(interval.trim_end_matches("sec"))?;
    let in_seconds = !words.iter().any(|word| ["ms", "msec"].contains(word));
    (in_seconds && interval > 0.0 && (count * interval).is_finite())
        .then_some((count as usize, interval))
}

/// Reads one number, or several of fixed width that touch.
fn push_numbers(word: &str, values: &mut Vec<f64>) -> Result<(), String> {
    let mut rest = word;
    // A fixed format puts the same number of characters after every point.
    if let Some(tail) = word.rfind('.').map(|last| word.len() - last) {
        while let Some(point) = rest.find('.').filter(|point| point + tail < rest.len()) {
            let pieces = rest.split_at_checked(point + tail).filter(|_| tail > 3);
            let (first, after) =
                pieces.ok_or_else(|| format!("{} is not a number", quoted(word)))?;
            values.push(cell::finite(first)?);
            rest = after;
        }
    }
    values.push(cell::finite(rest)?);
    Ok(())
}
