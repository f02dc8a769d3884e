//! Tells the contents of stored vectors apart, so that what is read from them can be kept.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Two vectors with the same stamp have the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub(super) history: u64,
    pub(super) place: usize,
    pub(super) level: isize,
}

impl Stamp {
    /// A small number, which differs between the vectors that a run holds at one time.
    pub fn place(self) -> usize {
        self.place
    }
}

/// A number that no other run has had, nor this one before it was restored.
pub(super) fn new_history() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}
