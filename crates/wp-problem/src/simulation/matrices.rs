//! `[matrices]`: an operator from M, K and C, or from their files.

use std::path::{Path, PathBuf};

use sprs::CsMat;
use wp_fem::{Error, Operator, matrix_market};

use super::context::Context;
use super::files::InputFile;
use super::step_limit::Rows;
use crate::Result;
use crate::schema::Revision;
use crate::schema::{At, Matrices, Matrix};

pub(super) fn operator(
    spec: &At<Matrices>,
    context: &mut Context<'_>,
) -> Result<(Operator, Option<Rows>)> {
    let (mut matrices, supports) = read(spec, context)?;
    if !supports.is_empty() {
        let count = supports.len();
        context.note(&spec.stiffness, format!("{count} rows have Abaqus's mark of a support, 1e36 on the diagonal; each is held at zero, and keeps its number"));
    }

    let (mass, stiffness) = (matrices.remove(0), matrices.remove(0));
    let rows = compare_rows(&mass, &stiffness, &supports);
    let mut builder = Operator::builder(mass, stiffness).supports(supports);
    if let Some(damping) = matrices.pop() {
        builder = builder.damping(damping);
    }
    if spec.literal_damping || context.revision == Revision::First {
        builder = builder.literal_damping();
    }
    let file_of = |matrix: &str| match (matrix, &spec.damping) {
        ("mass", _) => &spec.mass,
        ("damping", Some(damping)) => damping,
        _ => &spec.stiffness,
    };
    let operator = builder.build().map_err(|error| {
        let file = file_of(culprit(&error));
        match &**file {
            Matrix::File(name) if context.given_matrix(file).is_none() => {
                context.error(file, format!("{name}: {error}"))
            }
            _ => context.error(file, error),
        }
    })?;
    operator.notes().for_each(|(matrix, note)| context.note(file_of(matrix), note));
    Ok((operator, rows))
}

/// M, K and perhaps C, and the rows that their files mark as supports.
fn read(spec: &Matrices, context: &mut Context<'_>) -> Result<(Vec<CsMat<f64>>, Vec<usize>)> {
    let settings = || [&spec.mass, &spec.stiffness].into_iter().chain(&spec.damping);
    let (mut paths, mut row_names) = (Vec::new(), None);
    for setting in settings() {
        if let Matrix::File(name) = &**setting
            && context.given_matrix(setting).is_none()
        {
            paths.push(context.input_at(setting.key, name)?);
            if setting.key == spec.stiffness.key {
                row_names = paths.last().and_then(|path| row_names_beside(path));
            }
        }
    }
    context.files.extend(row_names.clone().map(InputFile::new));
    let (mut from_files, mut supports) = (Vec::new(), Vec::new());
    if !paths.is_empty() {
        let set = matrix_market::read_system(&paths, row_names.as_deref())?;
        context.notes.extend_from_slice(set.notes());
        (supports, from_files) = (set.supports().to_vec(), set.into_matrices());
    }
    let matrices = settings().map(|setting| match context.given_matrix(setting) {
        None => from_files.remove(0),
        Some(matrix) => CsMat::clone(matrix),
    });
    Ok((matrices.collect(), supports))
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
