//! NIED's K-NET and KiK-net ASCII: 17 labelled lines, then counts, eight to a line.

use crate::Result;
use crate::input::lines::Line;
use crate::input::record::block::{Fields, Scanner};
use crate::input::record::samples::Quantity;
use crate::input::record::trace::{Trace, positive, starts_with};

const HEADER_LINES: usize = 60;
const RATE: &str = "sampling freq(hz)";
const FACTOR: &str = "scale factor";
/// KiK-net numbers its channels: three in the borehole, then three at the surface.
const KIK_NET: [&str; 6] = ["NS1", "EW1", "UD1", "NS2", "EW2", "UD2"];

pub fn recognises(head: &[Line]) -> bool {
    [RATE, FACTOR].iter().all(|label| head.iter().any(|line| starts_with(&line.text, label)))
}

/// What follows the label, if the line has it.
fn value<'a>(line: &'a Line, label: &str) -> Option<&'a str> {
    let letters = label.chars().filter(|&c| c != ' ').count();
    let mut places = line.text.char_indices().filter(|(_, c)| !c.is_whitespace());
    let (last, _) = places.nth(letters - 1).filter(|_| starts_with(&line.text, label))?;
    Some(line.text[last + 1..].trim())
}

pub fn next_trace(scanner: &mut Scanner<'_>) -> Result<Option<Trace>> {
    let mut header: Vec<Line> = Vec::new();
    while header.len() < HEADER_LINES
        && !header.last().is_some_and(|l| starts_with(&l.text, "memo"))
    {
        let is_data = |text: &str| Fields::Free.numbers(text).is_some();
        let Some(line) = scanner.next_unless(is_data)? else { break };
        header.push(line);
    }
    let Some(last) = header.last() else { return Ok(None) };
    let find = |label| header.iter().find_map(|line| Some((line, value(line, label)?)));
    let need = |label| {
        let lack = || scanner.error(last.number, format!("the K-NET header has no `{label}`"));
        find(label).ok_or_else(lack)
    };
    let (rate_line, rate) = need(RATE)?;
    let rate = positive(rate.trim_end_matches(char::is_alphabetic).trim())
        .ok_or_else(|| scanner.expected(rate_line, "a rate such as `100Hz`"))?;
    let (line, duration) = need("duration time(s)")?;
    let duration = positive(duration).ok_or_else(|| scanner.expected(line, "a duration"))?;
    let (factor_line, factor) = need(FACTOR)?;
    let (factor, unit) = factor_and_unit(factor)
        .ok_or_else(|| scanner.expected(factor_line, "a factor such as `2000(gal)/8388608`"))?;
    let direction = find("dir.").map_or("", |(_, direction)| direction);
    let kik_net = direction.parse().ok().and_then(|n: usize| KIK_NET.get(n.checked_sub(1)?));

    let mut block = scanner.block(Fields::Free, |text| starts_with(text, "origin time"))?;
    if let Some(value) =
        block.values.iter().find(|v| v.fract() != 0.0 || !(*v * factor).is_finite())
    {
        let cause = format!("the factor is for whole counts, but one sample is {value:e}");
        return Err(scanner.error(factor_line.number, cause));
    }
    block.values.iter_mut().for_each(|value| *value *= factor);
    let mut trace = Trace {
        name: kik_net.unwrap_or(&direction).to_string(),
        quantity: Some(Quantity::of_unit(unit).unwrap_or(Quantity::Acceleration)),
        unit: Some(unit.to_owned()),
        count: (duration * rate).round() as usize,
        count_name: "the duration times the rate",
        line: line.number,
        interval: Some((1.0 / rate, rate_line.number)),
        block,
        factor: Some(factor),
        ..Trace::default()
    };
    // The duration is given in whole seconds.
    let found = trace.block.values.len();
    if found != trace.count && (found.abs_diff(trace.count) as f64) < rate {
        let cause = format!("there are {found} values, but {duration} s make {}", trace.count);
        (trace.count, trace.warning) = (found, Some(cause));
    }
    let peak = find("max. acc. (gal)").and_then(|(_, peak)| positive(peak));
    settle_offset(&mut trace, peak);
    Ok(Some(trace))
}

/// Reads `2000(gal)/8388608`.
fn factor_and_unit(text: &str) -> Option<(f64, &str)> {
    let (range, rest) = text.split_once('(')?;
    let (unit, counts) = rest.split_once(')')?;
    let factor = positive(range.trim())? / positive(counts.trim().strip_prefix('/')?.trim())?;
    factor.is_normal().then_some((factor, unit.trim()))
}

/// The counts include the sensor's offset, and the header's peak shows whether it is their mean.
fn settle_offset(trace: &mut Trace, stated_peak: Option<f64>) {
    let values = &mut trace.block.values;
    let count = values.len() as f64;
    let mean: f64 = values.iter().map(|value| value / count).sum();
    let peak_about = |centre: f64| values.iter().fold(0.0, |peak, v| (v - centre).abs().max(peak));
    // The peak has three decimals.
    let slack = 1e-3 + trace.factor.unwrap_or(0.0);
    let fits = |centre| stated_peak.is_some_and(|peak| (peak_about(centre) - peak).abs() <= slack);
    let mut remark = format!("counts times {:e}", trace.factor.unwrap_or(1.0));
    if !fits(0.0) && fits(mean) {
        values.iter_mut().for_each(|value| *value -= mean);
        remark += &format!(", less their mean of {mean:.4}, as in the header's peak");
    } else if let Some(stated) = stated_peak.filter(|_| !fits(0.0)) {
        let peak = peak_about(0.0);
        trace.warning.get_or_insert(format!(
            "the header's peak is {stated}, but the samples' is {peak:.3}; their mean of \
             {mean:.3} is left in"
        ));
    }
    trace.remark = Some(remark);
}
