//! The ASCII format of ESM and ITACA (DYNA): `KEY: value` lines, then one sample on each line.

use crate::Result;
use crate::input::lines::Line;
use crate::input::record::block::{Fields, Scanner};
use crate::input::record::samples::Quantity;
use crate::input::record::trace::{Trace, count, positive, starts_with};

const HEADER_LINES: usize = 200;
const INTERVAL: &str = "sampling_interval_s";
const COUNT: &str = "ndata";

pub fn recognises(head: &[Line]) -> bool {
    [INTERVAL, COUNT].iter().all(|key| head.iter().any(|line| value(line, key).is_some()))
}

fn value<'a>(line: &'a Line, key: &str) -> Option<&'a str> {
    let (name, value) = line.text.split_once(':')?;
    name.trim().eq_ignore_ascii_case(key).then(|| value.trim())
}

pub fn next_trace(scanner: &mut Scanner<'_>) -> Result<Option<Trace>> {
    // Titles may stand above the entries, and long entries may be folded.
    let is_data = |text: &str| {
        !text.contains(':') && text.trim_start().starts_with(|c: char| "+-.0123456789".contains(c))
    };
    let mut header = Vec::new();
    while header.len() < HEADER_LINES {
        let counted = header.iter().any(|line| value(line, COUNT).is_some());
        let Some(line) = scanner.next_unless(|text| counted && is_data(text))? else { break };
        header.push(line);
    }
    let Some(last) = header.last() else { return Ok(None) };
    let find = |key| header.iter().find_map(|line| Some((line, value(line, key)?)));
    let text = |key| find(key).map_or("", |(_, text)| text);
    if let Some((line, _)) = find("data_type").filter(|(_, t)| t.to_lowercase().contains("spectr"))
    {
        return Err(scanner.expected(line, "a time series"));
    }
    let need = |key: &'static str| {
        let lack = format!("the ESM header has no {}", key.to_uppercase());
        find(key).ok_or_else(|| scanner.error(last.number, lack))
    };
    let (interval_line, interval) = need(INTERVAL)?;
    let interval =
        positive(interval).ok_or_else(|| scanner.expected(interval_line, "a positive interval"))?;
    let (line, samples) = need(COUNT)?;
    let count = count(samples).ok_or_else(|| scanner.expected(line, "a number of samples"))?;
    let fields = scanner.peek()?.map_or(Fields::Free, |line| Fields::like(&line.text));
    let unit = text("units");
    Ok(Some(Trace {
        name: text("stream").to_owned(),
        quantity: text("data_type").split_whitespace().find_map(Quantity::named),
        unit: (!unit.is_empty()).then(|| unit.to_owned()),
        count,
        count_name: "NDATA",
        line: line.number,
        interval: Some((interval, interval_line.number)),
        block: scanner.block(fields, |text| starts_with(text, "event_"))?,
        ..Trace::default()
    }))
}
