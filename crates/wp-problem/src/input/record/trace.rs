//! One series of a file whose header says how many samples there are, and when they were taken.

use super::block::Block;
use super::request::{Label, Request};
use super::samples::{Quantity, Record, are_spaced_by, even_times};
use crate::input::cell;
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Trace {
    /// The channel's number, if the header has one.
    pub number: Option<usize>,
    /// The channel's code or direction.
    pub name: String,
    /// Whether it has no header, and belongs to the channel before.
    pub continues: bool,
    pub quantity: Option<Quantity>,
    pub unit: Option<String>,
    pub count: usize,
    /// What the format calls `count`, and the line that gives it.
    pub count_name: &'static str,
    pub line: usize,
    /// With the line that gives it. Without one, times and values alternate.
    pub interval: Option<(f64, usize)>,
    pub block: Block,
    /// Whether each line also had a date, which `block` leaves out.
    pub dated: bool,
    /// Whether any number of values may follow the `count`, and not just the rest of a line.
    pub padded: bool,
    /// The header's factor from counts, which `block` already includes.
    pub factor: Option<f64>,
    pub remark: Option<String>,
    pub warning: Option<String>,
}

/// A header's number of samples. It is only ever compared, so it may be of any size.
pub(super) fn count(word: &str) -> Option<usize> {
    cell::number(word).filter(|&count| count >= 0.0 && count.fract() == 0.0).map(|n| n as usize)
}

/// A header's interval, rate or factor.
pub(super) fn positive(word: &str) -> Option<f64> {
    cell::number(word).filter(|value| value.is_normal() && *value > 0.0)
}

/// The words of a header's line, in lower case and without their punctuation.
pub(super) fn words(line: &str) -> Vec<String> {
    let words = line.split(|c: char| c.is_whitespace() || ",=:;()".contains(c));
    let words = words.map(|word| word.trim_end_matches('.').to_lowercase());
    words.filter(|word| !word.is_empty()).collect()
}

/// The word that follows `key`.
pub(super) fn after<'a>(words: &'a [String], key: &str) -> Option<&'a str> {
    words.get(words.iter().position(|word| word == key)? + 1).map(String::as_str)
}

/// Whether a line starts with these words, whatever their case and spacing.
pub(super) fn starts_with(line: &str, start: &str) -> bool {
    let mut letters = line.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_ascii_lowercase());
    start.chars().filter(|&c| c != ' ').all(|wanted| letters.next() == Some(wanted))
}

impl Trace {
    /// Holds the numbers and the keys to the header.
    pub fn into_record(mut self, request: Request<'_>, format: &str) -> Result<Record> {
        let paired = self.interval.is_none_or(|(interval, _)| {
            let values = &self.block.values;
            self.count.checked_mul(2) == Some(values.len())
                && are_spaced_by(values.iter().copied().step_by(2), interval)
        });
        let is_table = self.check_columns(request, format, paired)?;
        let surplus = self.cut_to_count(request, 1 + usize::from(paired))?;
        let stated = self.interval.map(|(step, line)| request.interval_agreeing_with(step, line));
        let mut record = match stated.transpose()? {
            Some(interval) if !paired || request.keys.interval.is_some() => {
                let mut values = self.block.values;
                if paired {
                    values = values.into_iter().skip(1).step_by(2).collect();
                }
                Record { times: even_times(self.count, interval), values, ..Record::default() }
            }
            None if request.keys.interval.is_some() => {
                let cause = format!("this {format} record has its own times: leave out `interval`");
                return Err(request.error(cause));
            }
            _ => from_pairs(request, &self.block.values)?,
        };
        record.misread = match (self.padded, paired) {
            (true, true) => Some("its times were read as samples"),
            (true, false) => None,
            _ if !is_table => Some("one column of its wrapped samples was read"),
            _ if self.factor.is_some() => Some("the header's factor was left out"),
            _ => surplus.is_some().then_some("more samples were read than the header counts"),
        };
        record.warnings.extend([surplus, self.warning, self.block.warning].into_iter().flatten());
        record.remarks.extend(self.remark);
        let by_unit = self.unit.as_deref().and_then(Quantity::of_unit);
        record.motion =
            [self.quantity, by_unit].into_iter().flatten().find_map(Quantity::as_motion);
        (record.unit, record.factor) = (self.unit, self.factor);
        Ok(record)
    }

    /// Whether each line is one sample, so that a key may name its column.
    fn check_columns(&self, request: Request<'_>, format: &str, paired: bool) -> Result<bool> {
        let (keys, per_line) = (request.keys, self.block.per_line);
        let is_table = per_line <= 1 + usize::from(paired);
        let timed = paired || self.dated;
        let is = |key: &Option<Label>, number| {
            key.as_ref().is_none_or(|label| is_table && *label == Label::Number(number))
        };
        let wrong = if !is(&keys.column, 1 + usize::from(timed)) {
            "column"
        } else if !is(&keys.time_column, 1) || (keys.time_column.is_some() && !timed) {
            "time_column"
        } else if keys.wrapped == Some(false) && !is_table {
            "wrapped"
        } else {
            return Ok(is_table);
        };
        let layout = match is_table {
            true => "has one sample on each line".into(),
            false => format!("is one signal, wrapped {per_line} numbers to a line"),
        };
        Err(request.error(format!("this {format} record {layout}: leave out `{wrong}`")))
    }

    /// Drops what follows the samples that the header counts, and says so.
    fn cut_to_count(&mut self, request: Request<'_>, per_sample: usize) -> Result<Option<String>> {
        let Self { count, count_name, line, .. } = *self;
        let (numbers, wanted) = (self.block.values.len(), count.saturating_mul(per_sample));
        let found = numbers / per_sample;
        let error = |cause| Err(Error::input(request.path, self.block.last_line, cause));
        if numbers < wanted {
            return error(format!(
                "the record ends after {found} values, but {count_name} is {count} on line {line}"
            ));
        }
        let mismatch = format!("there are {found} values, but {count_name} is {count}");
        if numbers - wanted > self.block.per_line && !self.padded {
            return error(format!("{mismatch} on line {line}"));
        }
        self.block.values.truncate(wanted);
        Ok((numbers > wanted).then(|| format!("{mismatch}: the rest are ignored")))
    }
}

/// Times and values in turn. Digitised film has times so close that they are printed alike.
pub(super) fn from_pairs(request: Request<'_>, numbers: &[f64]) -> Result<Record> {
    let (mut record, mut repeats) = (Record::default(), 0);
    for (index, &[time, value]) in numbers.as_chunks().0.iter().enumerate() {
        match record.times.last() {
            Some(&before) if time == before => repeats += 1,
            Some(&before) if time < before => {
                return Err(request.error(format!(
                    "times must increase, but sample {} has {time} after {before}",
                    index + 1
                )));
            }
            _ => {
                record.times.push(time);
                record.values.push(value);
            }
        }
    }
    if repeats > 0 {
        record.warnings.push(format!("{repeats} samples repeat the time before, and are left out"));
    }
    Ok(record)
}
