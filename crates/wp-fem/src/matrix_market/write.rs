//! Writers. Every number has the fewest digits that read back to the same bits.

use std::io::{self, BufWriter, Write};

use ndarray::{ArrayView2, Axis};
use sprs::CsMatView;

use crate::operator::validate::{SYMMETRY_TOLERANCE, asymmetry};

/// Writes a symmetric matrix in coordinate format, as its lower triangle.
///
/// # Errors
/// If writing fails, or (before anything is written) if the matrix is not symmetric up to rounding.
pub fn write_matrix(out: impl Write, matrix: CsMatView<'_, f64>) -> io::Result<()> {
    let get = |row, column| matrix.get(row, column).copied().unwrap_or(0.0);
    let is_mirrored = |(&value, (i, j)): (&f64, (usize, usize))| {
        asymmetry(value, get(j, i), [get(i, i), get(j, j)]) <= SYMMETRY_TOLERANCE
    };
    if matrix.rows() != matrix.cols() || !matrix.iter().all(is_mirrored) {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "the matrix is not symmetric"));
    }
    let lower = || matrix.iter().filter(|&(&value, (row, column))| row >= column && value != 0.0);
    let mut out = BufWriter::new(out);
    writeln!(out, "%%MatrixMarket matrix coordinate real symmetric")?;
    writeln!(out, "{} {} {}", matrix.rows(), matrix.cols(), lower().count())?;
    for (value, (row, column)) in lower() {
        writeln!(out, "{} {} {value:e}", row + 1, column + 1)?;
    }
    out.flush()
}

/// Writes a vector as an array with one column.
///
/// # Errors
/// If writing fails.
pub fn write_vector(out: impl Write, vector: &[f64]) -> io::Result<()> {
    write_array(out, ndarray::aview1(vector).insert_axis(Axis(1)))
}

/// Writes a dense matrix in array format.
///
/// # Errors
/// If writing fails.
pub fn write_array(out: impl Write, array: ArrayView2<'_, f64>) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    writeln!(out, "%%MatrixMarket matrix array real general")?;
    writeln!(out, "{} {}", array.nrows(), array.ncols())?;
    for value in array.t() {
        writeln!(out, "{value:e}")?;
    }
    out.flush()
}
