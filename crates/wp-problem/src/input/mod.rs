//! Readers of the numbers that users bring: recorded signals, arrays, stations and trajectories.
//!
//! Each has a `parse` entry point that takes bytes, with a path used for messages and its suffix.

mod cell;
mod first_row;
mod heading;
pub(crate) mod in_file;
mod layout;
mod lines;
pub mod npy;
mod preview;
pub(crate) mod raw;
pub mod record;
pub mod segy;
pub mod snapshots;
pub mod stations;
mod table;

use std::path::Path;

fn has_extension(path: &Path, choices: &[&str]) -> bool {
    path.extension().is_some_and(|found| choices.iter().any(|one| found.eq_ignore_ascii_case(one)))
}

/// The first few of a list, for a message.
fn listed(mut items: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = items.by_ref().take(SHOWN).collect();
    shown.join(", ") + if items.next().is_some() { ", ..." } else { "" }
}

/// A file's own text, made short and harmless enough for a message.
fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c });
    let more = if text.chars().nth(LONGEST).is_some() { "..." } else { "" };
    format!("`{}{more}`", shown.collect::<String>())
}
