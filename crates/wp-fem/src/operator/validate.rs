//! Checks on matrices that come from outside. Every test is relative to the diagonal, so neither
//! units nor penalty supports matter.

use sprs::CsMat;

use crate::assembled::Csr;
use crate::cholesky::Factoriser;
use crate::{Error, Result};

/// How far an entry may differ from its mirror image, relative to the diagonal.
pub(crate) const SYMMETRY_TOLERANCE: f64 = 1e-6;
/// The most rows that a matrix may have.
pub(crate) const MAX_ROWS: usize = 50_000_000;
/// The relative error of entries that went through single precision or eight digits.
const FILE_ROUNDING: f64 = 1e-7;
/// The relative error of entries that were assembled and factorised in double precision.
const ARITHMETIC_ROUNDING: f64 = 1e-14;

/// The difference of an entry and its mirror image, relative to the diagonal entries they join.
pub(crate) fn asymmetry(value: f64, mirrored: f64, diagonal: [f64; 2]) -> f64 {
    if value == mirrored {
        return 0.0;
    }
    let scale = diagonal[0].abs().sqrt() * diagonal[1].abs().sqrt();
    (value - mirrored).abs() / scale.max(value.abs()).max(mirrored.abs())
}

/// Checks size, finiteness and symmetry, and returns the symmetric part.
pub(super) fn symmetric(matrix: &'static str, given: CsMat<f64>, expected: usize) -> Result<Csr> {
    let (rows, columns) = given.shape();
    if rows != columns || rows == 0 {
        return Err(Error::NotSquare { matrix, rows, columns });
    }
    if rows != expected {
        return Err(Error::SizeMismatch { matrix, rows, expected });
    }
    if rows > MAX_ROWS {
        let (size, limit) = (rows as u64, MAX_ROWS as u64);
        return Err(Error::TooLarge { what: "the number of unknowns", size, limit });
    }
    let transposed = Csr::from_sprs(given.transpose_view().to_csr());
    let given = Csr::from_sprs(given);
    if let Some((i, j, value)) = given.entries().find(|entry| !entry.2.is_finite()) {
        return Err(Error::NotFinite { matrix, row: i + 1, column: j + 1, value });
    }
    let diagonal = given.diagonal();
    for (i, j, value) in given.entries() {
        let mirrored = transposed.get(i, j);
        if asymmetry(value, mirrored, [diagonal[i], diagonal[j]]) > SYMMETRY_TOLERANCE {
            return Err(Error::NotSymmetric { matrix, row: i + 1, column: j + 1, value, mirrored });
        }
    }
    Ok(Csr::combine(rows, &[(0.5, &given), (0.5, &transposed)]))
}

/// The sign of a symmetric matrix's smallest eigenvalue, with a row (from 0) that shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sign {
    Definite,
    Singular(usize),
    Indefinite(usize),
}

/// Whether `given` is definite; an error if it is indefinite.
pub(super) fn semi_definite(
    matrix: &'static str,
    given: &Csr,
    factoriser: &Factoriser,
) -> Result<bool> {
    match sign(given, factoriser)? {
        Sign::Indefinite(row) => Err(Error::Indefinite { matrix, row: row + 1 }),
        sign => Ok(sign == Sign::Definite),
    }
}

/// Finds the sign by factorising with the diagonal moved down, then up, by as much as the
/// rounding of the entries could move an eigenvalue.
pub(super) fn sign(matrix: &Csr, factoriser: &Factoriser) -> Result<Sign> {
    let diagonal = matrix.diagonal();
    let unsupported = |i: usize| diagonal[i] <= 0.0 && matrix.row(i).any(|entry| entry.1 != 0.0);
    if let Some(row) = (0..matrix.rows()).find(|&i| unsupported(i)) {
        return Ok(Sign::Indefinite(row));
    }
    let scales: Vec<f64> = diagonal
        .iter()
        .map(|&entry| if entry > 0.0 { entry.sqrt().recip() } else { 1.0 })
        .collect();
    let mut scaled = Csr::with_capacity(matrix.values.len());
    for (i, scale) in scales.iter().enumerate() {
        scaled.push_row(matrix.row(i).map(|(j, value)| (j, value * scale * scales[j])));
    }
    let row_sum = |i| scaled.row(i).map(|entry| entry.1.abs()).sum::<f64>().max(1.0);
    let row_sums = Csr::from_diagonal((0..matrix.rows()).map(row_sum).collect());
    let breakdown = |shift: f64| {
        factoriser.breakdown(&Csr::combine(matrix.rows(), &[(1.0, &scaled), (shift, &row_sums)]))
    };
    let rounding = rounding_of(&matrix.values);
    let Some(singular) = breakdown(-rounding)? else { return Ok(Sign::Definite) };
    Ok(breakdown(rounding.max(FILE_ROUNDING))?.map_or(Sign::Singular(singular), Sign::Indefinite))
}

/// The relative rounding of entries, judged by how many decimal digits most of them have.
///
/// One fixed threshold would either call a slender structure singular or call a rounded free one
/// definite. Very short numbers, such as 2 and -1, are taken as exact.
fn rounding_of(values: &[f64]) -> f64 {
    let significant_digits = |value: &f64| {
        format!("{value:e}").bytes().take_while(|&b| b != b'e').filter(u8::is_ascii_digit).count()
    };
    let sample = values.iter().filter(|&&value| value != 0.0).step_by(values.len() / 1000 + 1);
    let mut digits: Vec<usize> = sample.map(significant_digits).collect();
    digits.sort_unstable();
    match digits.get(digits.len() * 9 / 10) {
        Some(&digits @ 6..=14) => 5.0 * 0.1f64.powi(digits as i32),
        _ => ARITHMETIC_ROUNDING,
    }
}
