//! The weights of receivers that are not points: `unknown`, `vector`, `weights` and `matrix`.

use std::sync::Arc;

use sprs::CsMat;
use wp_fem::matrix_market;

use super::context::Context;
use super::unknowns::{Sparse, Unknowns, added_up, non_zeros};
use crate::key::Key;
use crate::schema::{At, Matrix, Receiver};
use crate::{Result, limits};

/// One row for each reading, sorted, in the documented order. There are none for points.
pub(super) fn read(
    spec: &Receiver,
    unknowns: &Unknowns,
    context: &mut Context<'_>,
) -> Result<Vec<Sparse>> {
    let len = unknowns.whole_len();
    let (key, numbered) = match spec {
        Receiver { unknown: Some(row), .. } if unknowns.model.is_none() => {
            (row.key, vec![(row.0, 1.0)])
        }
        Receiver { weights: Some(weights), .. } => (weights.key, weights.0.clone()),
        Receiver { vector: Some(vector), .. } => {
            return Ok(vec![non_zeros(unknowns.without_copies(unknowns.read(vector, context)?))]);
        }
        Receiver { matrix: Some(matrix), .. } => {
            return Ok(of_matrix(matrix, len, context)?
                .into_iter()
                .map(|row| unknowns.own_weights(row))
                .collect());
        }
        _ => return Ok(Vec::new()),
    };
    if let Some((row, _)) = numbered.iter().find(|(row, _)| !(1..=len).contains(row)) {
        return Err(
            context.error(key, format!("there is no unknown {row}: they count from 1 to {len}"))
        );
    }
    let row = tidied(numbered.into_iter().map(|(row, weight)| (row - 1, weight)), key, context)?;
    Ok(vec![unknowns.own_weights(row)])
}

fn of_matrix(spec: &At<Matrix>, len: usize, context: &mut Context<'_>) -> Result<Vec<Sparse>> {
    let matrix: Arc<CsMat<f64>> = match (&**spec, context.given_matrix(spec)) {
        (Matrix::Given(matrix), _) | (_, Some(matrix)) => Arc::clone(matrix),
        (Matrix::File(name), None) => {
            matrix_market::read_rectangular(context.input_at(spec.key, name)?)?.into()
        }
    };
    let (rows, columns) = matrix.shape();
    if columns != len {
        let hint = if rows == len { "; this one seems to be transposed" } else { "" };
        let cause = format!(
            "is {rows} × {columns}, but needs a row for each receiver and a column for each of the {len} unknowns{hint}"
        );
        return Err(context.error(spec, cause));
    }
    if !(1..=limits::RECEIVERS).contains(&rows) {
        let cause =
            format!("has {rows} rows, but there may be 1 to {} receivers", limits::RECEIVERS);
        return Err(context.error(spec, cause));
    }
    let mut entries = vec![Vec::new(); rows];
    matrix.iter().for_each(|(&weight, (row, column))| entries[row].push((column, weight)));
    entries.into_iter().map(|row| tidied(row, spec.key, context)).collect()
}

fn tidied(
    entries: impl IntoIterator<Item = (usize, f64)>,
    key: Key,
    context: &Context<'_>,
) -> Result<Sparse> {
    let mut entries = added_up(entries.into_iter().collect());
    entries.retain(|entry| entry.1 != 0.0);
    match entries.iter().find(|entry| !entry.1.is_finite()) {
        Some((place, weight)) => {
            Err(context.error(key, format!("the weight of unknown {} is {weight}", place + 1)))
        }
        None => Ok(entries),
    }
}
