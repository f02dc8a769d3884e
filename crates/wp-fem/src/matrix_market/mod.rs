//! Matrix Market files: real or integer, coordinate or array, general or symmetric.
//!
//! A matrix may also be in the formats of Abaqus and CalculiX, which have no banner and are told by
//! their contents. Read those with [`read_system`], which numbers M, K and C alike.
//!
//! Letter case, line endings, byte-order marks, blank lines and Fortran's `D` exponents do not
//! matter, and repeated entries add. A file may have up to 5 × 10⁷ rows and columns, and what is
//! returned as a dense array up to 5 × 10⁸ entries.
//!
//! ```
//! let text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 4\n2 1 -.5\n";
//! let (matrix, notes) = wp_fem::matrix_market::parse_matrix(text.as_bytes(), "K.mtx")?;
//! assert_eq!(matrix.get(0, 1), Some(&-0.5));
//! assert!(notes.is_empty());
//! # Ok::<(), wp_fem::Error>(())
//! ```

mod document;
mod system;
mod table;
mod text;
mod write;

use std::path::Path;

use ndarray::Array2;
use sprs::{CsMat, TriMat};

use crate::operator::validate::{SYMMETRY_TOLERANCE, asymmetry};
use crate::{Error, Result};
use document::Document;
pub use system::MatrixSet;
use system::Parsed;
use table::Table;
pub use write::{write_array, write_matrix, write_vector};

const MAX_DENSE_ENTRIES: usize = 500_000_000;

/// Reads a symmetric matrix, with both triangles stored, and notes for the user on what was done
/// to it. A `general` file that is symmetric to a relative 10⁻⁶ is made exactly so.
///
/// # Errors
/// If the file cannot be read or holds anything else. The message names the line and the cause.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<(CsMat<f64>, Vec<String>)> {
    read(path.as_ref(), parse_matrix)
}

/// Reads the symmetric matrices of one structure, and gives their rows one numbering.
///
/// Besides Matrix Market, a file may hold one triangle or both as lines of
/// - row, column and value: CalculiX's `.sti` and `.mas`, and Abaqus's `FORMAT=COORDINATE`. The
///   rows keep their numbers. `row_names` is CalculiX's `.dof` file, to check the size against.
/// - node, degree of freedom, node, degree of freedom and value: Abaqus's `FORMAT=MATRIX INPUT`.
///   The rows are the pairs that any of the files has, by node and then by degree of freedom.
///   Internal nodes come last, in the order −1, −2 and so on.
///
/// # Errors
/// If a file cannot be read or holds anything else. The message names the line and the cause.
pub fn read_system(paths: &[impl AsRef<Path>], row_names: Option<&Path>) -> Result<MatrixSet> {
    let files = paths.iter().map(|path| read(path.as_ref(), parse_any)).collect::<Result<_>>()?;
    MatrixSet::new(files, row_names.map(|path| read(path, parse_row_names)).transpose()?)
}

/// Reads a matrix with one column, or one row.
///
/// # Errors
/// If the file cannot be read or holds anything else.
pub fn read_vector(path: impl AsRef<Path>) -> Result<Vec<f64>> {
    read(path.as_ref(), parse_vector)
}

/// Reads a matrix of any shape as a dense array.
///
/// # Errors
/// If the file cannot be read or is malformed.
pub fn read_array(path: impl AsRef<Path>) -> Result<Array2<f64>> {
    read(path.as_ref(), parse_array)
}

/// Reads a sparse matrix of any shape.
///
/// # Errors
/// If the file cannot be read or is malformed.
pub fn read_rectangular(path: impl AsRef<Path>) -> Result<CsMat<f64>> {
    read(path.as_ref(), |bytes, name| {
        let text = text::decode(bytes);
        let document = Document::new(&text, name)?;
        let (stored, _) = stored(&document)?;
        if document.is_symmetric { mirror(&stored, &document) } else { Ok(stored) }
    })
}

fn read<T>(path: &Path, parse: fn(&[u8], &str) -> Result<T>) -> Result<T> {
    // The text, its entries, and the matrix in two forms.
    let length = std::fs::metadata(path).map_or(0, |metadata| metadata.len());
    crate::capacity::ensure("the memory to read a matrix, in MB,", 4.0 * length as f64)?;
    let bytes = std::fs::read(path).map_err(|source| Error::Read { path: path.into(), source })?;
    parse(&bytes, &path.display().to_string())
}

/// [`read_matrix`] for a file's contents; `name` stands for the file in messages.
pub fn parse_matrix(bytes: &[u8], name: &str) -> Result<(CsMat<f64>, Vec<String>)> {
    let set = parse_system(&[(bytes, name)], None)?;
    let notes = set.notes().to_vec();
    Ok((set.into_matrices().remove(0), notes))
}

/// [`read_system`] for the contents of files, each with the name that stands for it in messages.
pub fn parse_system(
    files: &[(&[u8], &str)],
    row_names: Option<(&[u8], &str)>,
) -> Result<MatrixSet> {
    let files = files.iter().map(|(bytes, name)| parse_any(bytes, name)).collect::<Result<_>>()?;
    MatrixSet::new(files, row_names.map(|(bytes, name)| parse_row_names(bytes, name)).transpose()?)
}

fn parse_row_names(bytes: &[u8], name: &str) -> Result<system::RowNames> {
    Ok((table::parse_row_names(&text::decode(bytes), name)?, name.into()))
}

fn parse_any(bytes: &[u8], name: &str) -> Result<Parsed> {
    let text = text::decode(bytes);
    if !document::has_banner(&text)
        && text::other_format(&text).is_none()
        && let Some(table) = Table::parse(&text, name)?
    {
        return Ok(Parsed::Table(table));
    }
    let (matrix, notes) = symmetric(&Document::new(&text, name)?, name)?;
    Ok(Parsed::Numbered(matrix, notes))
}

/// The entries as they are in the file, and how many repeats were added up.
fn stored(document: &Document<'_>) -> Result<(CsMat<f64>, usize)> {
    let mut triplets = TriMat::new(document.shape);
    document.for_each_entry(&mut |entry| {
        if entry.value != 0.0 {
            triplets.add_triplet(entry.row, entry.column, entry.value);
        }
    })?;
    let stored: CsMat<f64> = triplets.to_csr();
    if let Some((_, (row, column))) = stored.iter().find(|entry| !entry.0.is_finite()) {
        return Err(document.error_at_entry(row, column, "the repeats of this entry overflow"));
    }
    let repeats = triplets.nnz() - stored.nnz();
    Ok((stored, repeats))
}

fn symmetric(document: &Document<'_>, name: &str) -> Result<(CsMat<f64>, Vec<String>)> {
    let (rows, columns) = document.shape;
    if rows != columns {
        return Err(document.wrong_shape("a square matrix"));
    }
    let ((stored, repeats), mut notes) = (stored(document)?, Vec::new());
    if repeats > 0 {
        notes.push(format!("{name}: repeated entries were added up ({repeats} of them)"));
    }
    if document.is_symmetric {
        return Ok((mirror(&stored, document)?, notes));
    }
    let mismatch = largest_asymmetry(&stored, document)?;
    if mismatch == 0.0 {
        return Ok((stored, notes));
    }
    notes.push(format!(
        "{name}: the matrix was made symmetric; mirrored entries differed by up to {mismatch:.1e} \
         of the diagonal"
    ));
    let half = stored.map(|value| 0.5 * value);
    Ok((&half + &half.transpose_view().to_csr(), notes))
}

/// [`read_vector`] for a file's contents; `name` stands for the file in messages.
pub fn parse_vector(bytes: &[u8], name: &str) -> Result<Vec<f64>> {
    let text = text::decode(bytes);
    let document = Document::new(&text, name)?;
    if !document.is_vector() {
        return Err(document.wrong_shape("a vector (one column, or one row)"));
    }
    Ok(dense(&document)?.into_raw_vec_and_offset().0)
}

/// [`read_array`] for a file's contents; `name` stands for the file in messages.
pub fn parse_array(bytes: &[u8], name: &str) -> Result<Array2<f64>> {
    let text = text::decode(bytes);
    let document = Document::new(&text, name)?;
    if document.shape.0.saturating_mul(document.shape.1) > MAX_DENSE_ENTRIES {
        return Err(document.wrong_shape(&format!("at most {MAX_DENSE_ENTRIES} entries")));
    }
    if document.is_symmetric {
        return Ok(parse_matrix(bytes, name)?.0.to_dense());
    }
    dense(&document)
}

fn dense(document: &Document<'_>) -> Result<Array2<f64>> {
    let (mut array, mut overflow) = (Array2::<f64>::zeros(document.shape), None);
    document.for_each_entry(&mut |entry| {
        let sum = &mut array[[entry.row, entry.column]];
        *sum += entry.value;
        if !sum.is_finite() {
            overflow.get_or_insert(entry.line);
        }
    })?;
    overflow
        .map_or(Ok(array), |line| Err(document.error(line, "the repeats of this entry overflow")))
}

/// Completes a matrix of which each pair of mirrored entries is stored at most once.
fn mirror(stored: &CsMat<f64>, document: &Document<'_>) -> Result<CsMat<f64>> {
    let mut images = TriMat::new(stored.shape());
    for (&value, (row, column)) in stored.iter().filter(|(_, (row, column))| row != column) {
        if stored.get(column, row).is_some() {
            let (i, j) = (row + 1, column + 1);
            let cause = format!(
                "the banner says `symmetric`, which stores one triangle, but both ({i}, {j}) and \
                 ({j}, {i}) are given; for both triangles the banner `general` fits"
            );
            return Err(document.error_at_entry(row, column, &cause));
        }
        images.add_triplet(column, row, value);
    }
    Ok(stored + &images.to_csr())
}

/// The largest difference of mirrored entries, relative to the diagonal, if rounding explains it.
fn largest_asymmetry(stored: &CsMat<f64>, document: &Document<'_>) -> Result<f64> {
    let get = |row, column| stored.get(row, column).copied().unwrap_or(0.0);
    let mut largest = 0.0f64;
    for (&value, (row, column)) in stored {
        let mirrored = get(column, row);
        largest = largest.max(asymmetry(value, mirrored, [get(row, row), get(column, column)]));
        if largest > SYMMETRY_TOLERANCE {
            let (i, j) = (row + 1, column + 1);
            let cause = if stored.iter().all(|(_, (r, c))| r == c || (r < c) == (row < column)) {
                format!(
                    "the banner says `general`, but only one triangle is given: ({i}, {j}) has no \
                     ({j}, {i}); for one triangle the banner `symmetric` fits"
                )
            } else {
                format!(
                    "the matrix is not symmetric: ({i}, {j}) is {value:e}, but ({j}, {i}) is \
                     {mirrored:e}"
                )
            };
            return Err(document.error_at_entry(row, column, &cause));
        }
    }
    Ok(largest)
}
