//! Accelerograms in the `.AT2` format of the PEER strong-motion database.

use std::path::Path;

use crate::input::lines::Line;
use crate::input::record::block::{Fields, Scanner};
use crate::input::record::samples::Quantity;
use crate::input::record::trace::{self, Trace, after, positive};
use crate::input::{has_extension, quoted};
use crate::{Error, Result};

/// The format has four lines of header; people add a few of their own.
const HEADER_LINES: usize = 40;

pub fn recognises(head: &[Line]) -> bool {
    let mentions = |word: &str| {
        head.iter().take(HEADER_LINES).any(|line| line.text.to_uppercase().contains(word))
    };
    (mentions("PEER") || mentions("PACIFIC")) && mentions("NPTS")
}

/// A table that was made from a PEER record often keeps its header, so a `.csv` may be either.
pub fn is_certain(head: &[Line], path: &Path) -> bool {
    has_extension(path, &["at2", "vt2", "dt2"])
        || (recognises(head) && !has_extension(path, &["csv", "tsv"]))
}

pub fn next_trace(scanner: &mut Scanner<'_>) -> Result<Option<Trace>> {
    if scanner.peek()?.is_none() {
        return Ok(None);
    }
    let mut unit = None;
    for _ in 0..HEADER_LINES {
        let Some(Line { number, text }) = scanner.next_line()? else { break };
        let error = |cause: String| scanner.error(number, cause);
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
            unit = rest.split_whitespace().next().map(|u| u.trim_end_matches(['.', ',']).into());
        }
        if !lower.contains("npts") {
            continue;
        }
        let (count, interval) = count_and_interval(&lower).ok_or_else(|| {
            error(format!(
                "expected at least 2 samples and a positive interval in seconds, as in \
                 `NPTS= 4000, DT= .01 SEC`, but found {}",
                quoted(text.trim())
            ))
        })?;
        if unit.is_none() && has_extension(scanner.path(), &["vt2", "dt2"]) {
            return Err(error("a .VT2 or .DT2 record holds no acceleration".into()));
        }
        let fields = scanner.peek()?.map_or(Fields::Free, |line| Fields::like(&line.text));
        return Ok(Some(Trace {
            quantity: Some(Quantity::Acceleration),
            unit: unit.or_else(|| Some("g".into())),
            count,
            count_name: "NPTS",
            line: number,
            interval: Some((interval, number)),
            block: scanner.block(fields, |_| false)?,
            padded: true,
            ..Trace::default()
        }));
    }
    let cause = "this is no PEER record: no line near the top gives NPTS and DT";
    Err(Error::input(scanner.path(), None, cause))
}

/// Reads `npts= 5372, dt= .0100 sec,` or `4096 0.0100 npts, dt`.
pub fn count_and_interval(line: &str) -> Option<(usize, f64)> {
    let words = trace::words(line);
    let (count, interval) = match &words[..] {
        [count, interval, label, ..] if label == "npts" => (count.as_str(), interval.as_str()),
        _ => (after(&words, "npts")?, after(&words, "dt")?),
    };
    let count = trace::count(count).filter(|&count| count >= 2)?;
    let interval = positive(interval.trim_end_matches("sec"))?;
    let in_seconds = !words.iter().any(|word| word == "ms" || word == "msec");
    (in_seconds && (count as f64 * interval).is_finite()).then_some((count, interval))
}
