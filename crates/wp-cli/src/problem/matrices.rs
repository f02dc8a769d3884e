//! `[matrices]`: an operator from the files of M, K and C.

use std::path::{Path, PathBuf};

use sprs::CsMat;
use wp_fem::{Error, Operator, matrix_market};

use super::context::{Context, Revision};
use super::fingerprint::InputFile;
use super::schema::{At, Matrices};
use super::step_limit::Rows;
use crate::Result;

pub(super) fn operator(
    spec: &At<Matrices>,
    context: &mut Context<'_>,
) -> Result<(Operator, Option<Rows>)> {
    let names = [&spec.mass, &spec.stiffness].into_iter().chain(&spec.damping);
    let paths = names.map(|name| context.input(name)).collect::<Result<Vec<_>>>()?;
    let row_names = row_names_beside(&paths[1]);
    context.files.extend(row_names.clone().map(InputFile::new));
    let set = matrix_market::read_system(&paths, row_names.as_deref())?;
    context.notes.extend_from_slice(set.notes());
    let supports = set.supports().to_vec();
    if !supports.is_empty() {
        let count = supports.len();
        context.note(&spec.stiffness, format!("{count} rows have Abaqus's mark of a support, 1e36 on the diagonal; each is held at zero, and keeps its number"));
    }

    let mut matrices = set.into_matrices();
    let (mass, stiffness) = (matrices.remove(0), matrices.remove(0));
    let rows = compare_rows(&mass, &stiffness, &supports);
    let mut builder = Operator::builder(mass, stiffness).supports(supports);
    if let Some(damping) = matrices.pop() {
        builder = builder.damping(damping);
    }
    if context.revision == Revision::First {
        builder = builder.literal_damping();
    }
    let file_of = |matrix: &str| match (matrix, &spec.damping) {
        ("mass", _) => &spec.mass,
        ("damping", Some(damping)) => damping,
        _ => &spec.stiffness,
    };
    let operator = builder.build().map_err(|error| {
        let file = file_of(culprit(&error));
        context.error(file, format!("{}: {error}", **file))
    })?;
    operator.notes().for_each(|(matrix, note)| context.note(file_of(matrix), note));
    Ok((operator, rows))
}

/// The `.dof` file that CalculiX writes beside a `.sti` file.
fn row_names_beside(stiffness: &Path) -> Option<PathBuf> {
    stiffness.extension().filter(|extension| extension.eq_ignore_ascii_case("sti"))?;
    let candidates = ["dof", "DOF"].map(|extension| stiffness.with_extension(extension));
    candidates.into_iter().find(|path| path.is_file())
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

fn compare_rows(mass: &CsMat<f64>, stiffness: &CsMat<f64>, supports: &[usize]) -> Option<Rows> {
    let diagonals = mass.diag_iter().zip(stiffness.diag_iter()).enumerate();
    let diagonals = diagonals.filter(|(row, _)| supports.binary_search(row).is_err());
    let ratio = |(row, (mass, stiffness)): (usize, (Option<&f64>, Option<&f64>))| {
        Some((stiffness.unwrap_or(&0.0) / mass.filter(|&&mass| mass > 0.0)?, row))
    };
    let mut ratios: Vec<(f64, usize)> = diagonals.filter_map(ratio).collect();
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    let &(largest_ratio, stiffest) = ratios.last()?;
    Some(Rows { stiffest, largest_ratio, median_ratio: ratios[(ratios.len() - 1) / 2].0 })
}
