//! A journal's columns as a NumPy array.

use std::io::{self, Write};

use ndarray_npy::WritableElement;
use ndarray_npy::npy::header::{Header, Layout};

use super::journal::Journal;

/// Writes an array of f64 with a row for each of the journal's.
pub fn write(mut out: impl Write, journal: &Journal, columns: &[usize]) -> io::Result<()> {
    let header = Header {
        type_descriptor: f64::type_descriptor(),
        layout: Layout::Standard,
        shape: vec![journal.rows(), columns.len()],
    };
    out.write_all(&header.to_bytes().map_err(io::Error::other)?)?;
    journal.for_each(|row| columns.iter().try_for_each(|&at| out.write_all(&row[at].to_ne_bytes())))
}
