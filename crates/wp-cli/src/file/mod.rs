//! Problem files: TOML with overrides, whose messages name their lines.

mod document;
mod fingerprint;
mod origin;
mod overrides;

pub use document::{parse, read};

/// The tables that a file may repeat.
const LISTS: [&str; 5] = ["material", "boundary", "sponge", "source", "receiver"];
