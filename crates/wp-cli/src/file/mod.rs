//! Problem files: TOML with overrides, whose messages name their lines.

mod cases;
mod document;
mod fingerprint;
mod origin;
mod overrides;

pub use document::{Contents, parse, read, read_all};

/// The tables that a file may repeat.
const LISTS: [&str; 6] = ["material", "boundary", "sponge", "source", "receiver", cases::KEY];
