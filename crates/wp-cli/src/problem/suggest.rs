//! "Did you mean …?"

/// The known word closest to a wrong one, if any is close enough to be what was meant.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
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
pub(crate) fn unknown(kind: &str, word: &str, known: &[&str]) -> String {
    match nearest(word, known.iter().copied()) {
        Some(near) => format!("unknown {kind} `{word}`; did you mean `{near}`?"),
        None => format!("unknown {kind} `{word}`; expected one of {}", known.join(", ")),
    }
}
