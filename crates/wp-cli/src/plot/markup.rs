//! Users' text inside XML.

/// Replaces the characters that XML cannot hold in any form.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
