//! Lines that could be a table's header as well as its first row.

use super::cell;
use super::layout::{Layout, is_comment};
use super::lines::Line;

/// What a first row of `0,1,2` is. pandas writes it above columns that have no names.
#[derive(Clone, Copy, PartialEq)]
pub enum Numbering {
    /// It cannot be data.
    Header,
    /// More likely a header, but only the user knows.
    Ambiguous,
    /// More likely data.
    Doubtful,
}

/// Judges the first line of the data, if it counts the columns and has no header above it.
pub fn numbering(lines: &[Line], layout: &Layout) -> Option<Numbering> {
    let (above, data) = lines.split_at(layout.start);
    let cells = |line| cells(line, layout.separator);
    let first = cells(data.first()?);
    let is_names = |line| cells(line).len() == first.len() && !is_comment(&line.text);
    let indexed = first.len() > 1 && first[0].is_empty();
    let mut names = first.iter().skip(usize::from(indexed)).enumerate();
    if above.last().is_some_and(is_names) || !names.all(|(at, name)| *name == at.to_string()) {
        return None;
    }
    if indexed {
        return Some(Numbering::Header);
    }
    let rows: Vec<_> = data[1..].iter().filter(|l| !is_comment(&l.text)).map(cells).collect();
    let column = |at: usize| -> Vec<f64> {
        rows.iter().filter_map(|row| cell::number(row.get(at)?)).collect()
    };
    let times = column(0);
    if first.len() > 1 && *times.first()? <= 0.0 && times.is_sorted_by(|a, b| a < b) {
        return Some(Numbering::Header);
    }
    // pandas writes no float as a whole number, and a program that does write `0` omits `.0`.
    let all = || rows.iter().flatten();
    if rows.is_empty() || all().any(|cell| cell.parse::<i64>().is_ok()) {
        return None;
    }
    let padded = all().any(|cell| cell.split(['e', 'E']).next().is_some_and(|c| c.ends_with('0')));
    let stands_out = || {
        let values = column(1);
        let stride = values.windows(2).fold(0.0, |most, pair| (pair[1] - pair[0]).abs().max(most));
        values.len() > 2 && (values[0] - 1.0).abs() > 10.0 * stride
    };
    let ambiguous = match first.len() {
        1 => all().any(|cell| cell.ends_with(".0") || cell.ends_with(",0")),
        2 => padded || stands_out(),
        _ => true,
    };
    Some(if ambiguous { Numbering::Ambiguous } else { Numbering::Doubtful })
}

/// The line above the data, if each of its cells looks like a mistyped number.
pub fn mistyped<'a>(lines: &'a [Line], layout: &Layout) -> Option<&'a Line> {
    let [earlier @ .., line] = &lines[..layout.start] else { return None };
    let cells = |line| cells(line, layout.separator);
    let row = cells(line);
    let mut spoilt: Vec<&str> =
        layout.numeric.iter().filter_map(|&at| row.get(at).copied()).collect();
    let fits =
        spoilt.len() == layout.numeric.len() && row.len() <= cells(&lines[layout.start]).len();
    spoilt.retain(|cell| !cell.is_empty());
    let below_header = row.len() > 1 && earlier.last().is_some_and(|l| cells(l).len() == row.len());
    // Names such as `1F` and `2F` have no decimals and nothing above them.
    let telling = spoilt.iter().any(|cell| cell.contains(['.', ',', '#']) || has_lookalike(cell));
    let all_spoilt = !spoilt.is_empty() && spoilt.iter().all(|cell| is_mistyped(cell));
    (fits && all_spoilt && (telling || below_header) && !is_comment(&line.text)).then_some(line)
}

fn cells(line: &Line, separator: char) -> Vec<&str> {
    cell::split(&line.text, separator).collect()
}

/// Whether the cell is a number but for an O in place of 0, or an l in place of 1.
fn has_lookalike(cell: &str) -> bool {
    let mended = cell.replace(['O', 'o'], "0").replace(['l', 'I'], "1");
    let has_digits = cell.contains(|c: char| c.is_ascii_digit()) && cell.contains(['.', ',', '0']);
    mended != cell && (has_digits || cell == "O") && cell::number(&mended).is_some()
}

fn is_mistyped(cell: &str) -> bool {
    const LONGEST: usize = 32;
    let is_number = |text: &str| cell::finite(text).is_ok();
    let numeric = cell.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit());
    let has_stray = || {
        let without = |(at, c): (usize, char)| [&cell[..at], &cell[at + c.len_utf8()..]].concat();
        cell.len() <= LONGEST && cell.char_indices().map(without).any(|rest| is_number(&rest))
    };
    cell.starts_with('#')
        || has_lookalike(cell)
        || ((numeric || cell.contains('.')) && has_stray())
        || (cell.contains('.') && is_number(cell.trim_end_matches(char::is_alphabetic)))
}
