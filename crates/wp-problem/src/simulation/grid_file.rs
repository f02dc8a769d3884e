//! A grid's samples from a NumPy, a SEG-Y or a raw binary file.

use ndarray::ArrayD;

use super::context::Context;
use crate::input::{npy, raw, segy};
use crate::schema::{At, ByteOrder, Grid, given};
use crate::{Error, Result};

pub(super) fn read(
    spec: &Grid,
    file: &At<String>,
    context: &mut Context<'_>,
) -> Result<ArrayD<f64>> {
    let shape = spec.shape.as_ref().map(|it| it.with(Vec::from_iter(it.iter().map(|n| n.0))));
    if let Some(kind) = &spec.r#type {
        let shape = shape.ok_or_else(|| context.error(kind, "raw binary needs a `shape` too"))?;
        let order = spec.byte_order.as_deref().copied().unwrap_or(ByteOrder::Little);
        return raw::read(&context.input(file)?, &shape, **kind, order);
    }
    context.forbid(&[given(&spec.byte_order)], "is for raw binary, and goes with `type`")?;
    let is_segy = segy::is_named(file.as_ref());
    let array = match context.in_memory(file, file, npy::parse)? {
        Some(array) => array,
        None => of_file(file, is_segy, context)?,
    };
    let Some(shape) = shape else { return Ok(array) };
    // A flat array, or a plain list of traces, may be folded. Anything else must agree.
    let (own, count) = (array.shape().to_vec(), shape.iter().map(|&n| n as f64).product::<f64>());
    let may_fold = own.len() == 1 || is_segy && own.len() == 2 && own.last() == shape.last();
    if own != *shape && !(may_fold && count == array.len() as f64) {
        let (stated, held) = (&*shape, array.len());
        let cause = format!("{stated:?} has {count} samples, but the file has {held}, as {own:?}");
        return Err(context.error(&shape, cause));
    }
    context.located(&shape, array.into_shape_with_order(&shape[..]))
}

fn of_file(file: &At<String>, is_segy: bool, context: &mut Context<'_>) -> Result<ArrayD<f64>> {
    let path = context.input(file)?;
    if is_segy {
        let segy::Traces { values, reading } = segy::read(&path)?;
        context.note(file, format!("the file has {reading}"));
        return Ok(values);
    }
    if !npy::is_at(&path) {
        let cause = "this is not a NumPy .npy file; SEG-Y is known by .sgy or .segy, and raw \
                     binary needs `shape` and `type`";
        return Err(Error::input(&path, None, cause));
    }
    npy::read(&path)
}
