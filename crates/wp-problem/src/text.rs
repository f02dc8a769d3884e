//! Numbers and words in messages.

/// A number to four digits, for people.
pub fn rounded(value: f64) -> String {
    rounded_to(value, 4)
}

/// A value to so many significant digits, without trailing zeros.
pub fn rounded_to(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// Four digits, and still an upper bound.
pub fn rounded_up(value: f64) -> String {
    rounded(wp_apost::round_up(value))
}

/// Four digits, and still a lower bound.
pub(crate) fn rounded_down(value: f64) -> String {
    rounded(2.0 * value - wp_apost::round_up(value))
}

/// An estimated share, which deserves two digits.
pub fn percent(share: f64) -> String {
    format!("{} %", rounded_to(100.0 * share, 2))
}

/// A forecast, which deserves two digits.
pub(crate) fn duration(seconds: f64) -> String {
    let units = [(3600.0, "h"), (60.0, "min"), (1.0, "s"), (1e-3, "ms")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1e-6, "µs"));
    format!("{} {unit}", rounded_to(seconds / size, 2))
}

/// The known word closest to a wrong one, if any is close enough to be what was meant.
fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(100).flat_map(char::to_lowercase).collect();
    let length = word.chars().count();
    let distance = |candidate: &'a str| {
        let lower = candidate.to_lowercase();
        let edits = strsim::osa_distance(&word, &lower);
        let is_typo = edits < length && edits <= length.div_ceil(3);
        let is_part =
            length.min(lower.len()) >= 3 && (lower.contains(&word) || word.contains(&lower));
        (is_typo || is_part).then_some((edits, candidate))
    };
    known.into_iter().filter_map(distance).min_by_key(|&(edits, _)| edits).map(|(_, word)| word)
}

/// Says that a word is unknown, and offers the nearest known one, or else all of them.
pub fn unknown(kind: &str, word: &str, known: &[&str]) -> String {
    match nearest(word, known.iter().copied()) {
        Some(near) => format!("unknown {kind} `{word}`; did you mean `{near}`?"),
        None => format!("unknown {kind} `{word}`; expected one of {}", known.join(", ")),
    }
}

/// Rows of cells as lines of text, with each column aligned to the right.
pub fn columns(rows: &[Vec<String>]) -> String {
    let count = rows.first().map_or(0, Vec::len);
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..count).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}"));
        cells.collect::<Vec<_>>().join("  ") + "\n"
    };
    rows.iter().map(line).collect()
}
