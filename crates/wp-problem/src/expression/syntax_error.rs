//! A fault in a formula, and where it stands.

use std::fmt;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct SyntaxError {
    /// Counted in characters, from 1.
    pub column: usize,
    pub cause: String,
    excerpt: String,
    caret: usize,
}

impl SyntaxError {
    pub(super) fn new(text: &str, offset: usize, cause: String) -> Self {
        const CONTEXT: usize = 36;
        let before = text[..offset].chars().count();
        let caret = before.min(CONTEXT);
        let shown = text.chars().skip(before - caret).take(2 * CONTEXT);
        let excerpt = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        Self { column: before + 1, cause, excerpt, caret }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { column, cause, excerpt, caret } = self;
        write!(out, "at column {column}: {cause}\n    {excerpt}\n    {:caret$}^", "")
    }
}
