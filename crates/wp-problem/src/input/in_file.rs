//! An array that stays in its file, of which a rank reads only what it needs.

use std::io;
use std::sync::{Mutex, PoisonError};

/// Fills some values from a place on, in the file's order.
type ReadAt = Box<dyn FnMut(usize, &mut [f64]) -> io::Result<()> + Send>;

pub(crate) struct InFile {
    pub shape: Vec<usize>,
    /// Whether the first axis runs fastest, and not the last.
    pub by_columns: bool,
    reader: Mutex<ReadAt>,
}

impl InFile {
    pub(super) fn new(shape: Vec<usize>, by_columns: bool, reader: ReadAt) -> Self {
        Self { shape, by_columns, reader: Mutex::new(reader) }
    }

    pub fn count(&self) -> usize {
        self.shape.iter().product()
    }

    /// The values between neighbours along an axis.
    pub fn stride(&self, axis: usize) -> usize {
        if self.by_columns { &self.shape[..axis] } else { &self.shape[axis + 1..] }.iter().product()
    }

    pub fn read_at(&self, first: usize, values: &mut [f64]) -> io::Result<()> {
        self.reader.lock().unwrap_or_else(PoisonError::into_inner)(first, values)
    }
}
