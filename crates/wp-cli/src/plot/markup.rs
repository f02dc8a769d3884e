//! Users' text inside XML.

/// Replaces the characters that XML cannot hold in any form.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Text that stays text in an element or in an attribute between double quotes.
pub fn escape(text: &str) -> String {
    let entities = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];
    entities.iter().fold(printable(text), |text, (mark, entity)| text.replace(mark, entity))
}
