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
pub(super) const FILE_ROUNDING: f64 = 1e-7;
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
    rounding: f64,
    factoriser: &Factoriser,
) -> Result<bool> {
    match sign_within(given, rounding, factoriser)? {
        Sign::Indefinite(row) => Err(Error::Indefinite { matrix, row: row + 1 }),
        sign => Ok(sign == Sign::Definite),
    }
}

/// A matrix scaled to a unit diagonal. Rounding its entries by a relative ε changes xᵀAx by at
/// most ε times the sum of `row_sums` times x².
pub(super) struct UnitDiagonal {
    pub matrix: Csr,
    pub scales: Vec<f64>,
    pub row_sums: Vec<f64>,
}

impl UnitDiagonal {
    pub fn of(given: &Csr) -> Self {
        let scale = |&entry: &f64| if entry > 0.0 { entry.sqrt().recip() } else { 1.0 };
        let scales: Vec<f64> = given.diagonal().iter().map(scale).collect();
        let mut matrix = Csr::with_capacity(given.values.len());
        for (i, scale) in scales.iter().enumerate() {
            matrix.push_row(given.row(i).map(|(j, value)| (j, value * scale * scales[j])));
        }
        let row_sum = |i| matrix.row(i).map(|entry| entry.1.abs()).sum::<f64>().max(1.0);
        Self { row_sums: (0..given.rows()).map(row_sum).collect(), matrix, scales }
    }

    /// Where a factorisation breaks down with `shift` times the row sums added to the diagonal.
    fn breakdown(&self, shift: f64, factoriser: &Factoriser) -> Result<Option<usize>> {
        let row_sums = Csr::from_diagonal(self.row_sums.clone());
        let terms = [(1.0, &self.matrix), (shift, &row_sums)];
        factoriser.breakdown(&Csr::combine(row_sums.rows(), &terms))
    }
}

pub(super) fn sign(matrix: &Csr, factoriser: &Factoriser) -> Result<Sign> {
    sign_within(matrix, rounding_of(&matrix.values), factoriser)
}

/// Finds the sign by factorising with the diagonal moved down, then up, by as much as the
/// `rounding` of the entries could move an eigenvalue.
pub(super) fn sign_within(matrix: &Csr, rounding: f64, factoriser: &Factoriser) -> Result<Sign> {
    if let Some(row) = (0..matrix.rows()).find(|&i| matrix.get(i, i) <= 0.0 && matrix.touches(i)) {
        return Ok(Sign::Indefinite(row));
    }
    let scaled = UnitDiagonal::of(matrix);
    let Some(singular) = scaled.breakdown(-rounding, factoriser)? else {
        return Ok(Sign::Definite);
    };
    let negative = scaled.breakdown(rounding.max(FILE_ROUNDING), factoriser)?;
    Ok(negative.map_or(Sign::Singular(singular), Sign::Indefinite))
}

/// The rounding of a singular matrix. Its negative eigenvalues can show more than its digits do,
/// as when it went through single precision.
pub(super) fn rounding_of_singular(matrix: &Csr, factoriser: &Factoriser) -> Result<f64> {
    let (scaled, by_digits) = (UnitDiagonal::of(matrix), rounding_of(&matrix.values));
    let mut rounding = by_digits;
    while rounding < FILE_ROUNDING && scaled.breakdown(rounding, factoriser)?.is_some() {
        rounding *= 10.0;
    }
    // The positive errors may be larger than the negative ones that were seen.
    Ok(if rounding > by_digits { 10.0 * rounding } else { rounding })
}

/// The relative rounding of entries, judged by how many decimal digits most of them have.
///
/// One fixed threshold would either call a slender structure singular or call a rounded free one
/// definite. Very short numbers, such as 2 and -1, are taken as exact.
pub(super) fn rounding_of(values: &[f64]) -> f64 {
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
