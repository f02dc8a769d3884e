//! `[matrices]`: an operator from Matrix Market files.

use sprs::CsMat;
use wp_fem::{Error, Operator, matrix_market};

use super::context::Context;
use super::schema::{At, Matrices};
use super::step_limit::Rows;
use crate::Result;

pub(super) fn operator(
    spec: &At<Matrices>,
    context: &mut Context<'_>,
) -> Result<(Operator, Option<Rows>)> {
    let mut read = |name: &At<String>| -> Result<CsMat<f64>> {
        let (matrix, notes) = matrix_market::read_matrix(context.input(name)?)?;
        context.notes.extend(notes);
        Ok(matrix)
    };
    let (mass, stiffness) = (read(&spec.mass)?, read(&spec.stiffness)?);
    let damping = spec.damping.as_ref().map(read).transpose()?;
    let rows = compare_rows(&mass, &stiffness);
    let operator = Operator::from_matrices(mass, stiffness, damping).map_err(|error| {
        let file = match (culprit(&error), &spec.damping) {
            ("mass", _) => &spec.mass,
            ("damping", Some(damping)) => damping,
            _ => &spec.stiffness,
        };
        context.error(file, format!("{}: {error}", **file))
    })?;
    if let Some(condensed) = operator.condensation() {
        let (count, rows) = (condensed.count(), condensed.rows());
        context.note(&spec.mass, format!("{count} of {rows} unknowns have no mass; they are condensed, and recovered in the output"));
    }
    Ok((operator, rows))
}

fn culprit(error: &Error) -> &'static str {
    match error {
        Error::NotSquare { matrix, .. }
        | Error::SizeMismatch { matrix, .. }
        | Error::NotFinite { matrix, .. }
        | Error::NotSymmetric { matrix, .. }
        | Error::Indefinite { matrix, .. } => matrix,
        Error::SingularMass { .. } | Error::NoMass => "mass",
        Error::DampedMassless { .. } => "damping",
        _ => "stiffness",
    }
}

fn compare_rows(mass: &CsMat<f64>, stiffness: &CsMat<f64>) -> Option<Rows> {
    let diagonals = mass.diag_iter().zip(stiffness.diag_iter()).enumerate();
    let ratio = |(row, (mass, stiffness)): (usize, (Option<&f64>, Option<&f64>))| {
        Some((stiffness.unwrap_or(&0.0) / mass.filter(|&&mass| mass > 0.0)?, row))
    };
    let mut ratios: Vec<(f64, usize)> = diagonals.filter_map(ratio).collect();
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    let &(largest_ratio, stiffest) = ratios.last()?;
    Some(Rows { stiffest, largest_ratio, median_ratio: ratios[(ratios.len() - 1) / 2].0 })
}
