//! Problem files: TOML with overrides, whose messages name their lines.

mod cases;
mod document;
mod fingerprint;
mod origin;
mod overrides;
mod shots;

pub use document::{Contents, parse, parse_with, read, read_all, read_with};
pub use origin::Attached;

/// The tables that a file may repeat.
const LISTS: [&str; 6] = ["material", "boundary", "sponge", "source", "receiver", cases::KEY];
