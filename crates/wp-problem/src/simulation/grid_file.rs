//! A grid's samples from a NumPy, a SEG-Y or a raw binary file.

use std::path::Path;
use std::sync::Arc;

use ndarray::ArrayD;

use super::context::Context;
use crate::input::in_file::InFile;
use crate::input::{npy, raw, segy};
use crate::ranks::Team;
use crate::schema::{At, ByteOrder, Grid, given};
use crate::{Error, Result};

/// Each of several ranks reads a file of up to this size whole.
const SMALL_BYTES: u64 = 1 << 18;

pub(super) enum Samples {
    Whole(Arc<ArrayD<f64>>),
    InFile(InFile),
}

impl Samples {
    fn whole(array: ArrayD<f64>) -> Self {
        Self::Whole(Arc::new(array))
    }

    pub(super) fn shape(&self) -> &[usize] {
        match self {
            Self::Whole(array) => array.shape(),
            Self::InFile(array) => &array.shape,
        }
    }
}

/// Several ranks leave a large array in its file.
pub(super) fn read(
    spec: &Grid,
    file: &At<String>,
    team: &Team,
    context: &mut Context<'_>,
) -> Result<Samples> {
    let shape = spec.shape.as_ref().map(|it| it.with(Vec::from_iter(it.iter().map(|n| n.0))));
    if let Some(kind) = &spec.r#type {
        let shape = shape.ok_or_else(|| context.error(kind, "raw binary needs a `shape` too"))?;
        let (path, order) = (
            context.input(file)?,
            spec.byte_order.as_deref().copied().unwrap_or(ByteOrder::Little),
        );
        return match stays(&path, team) {
            true => raw::open(&path, &shape, **kind, order).map(Samples::InFile),
            false => raw::read(&path, &shape, **kind, order).map(Samples::whole),
        };
    }
    context.forbid(&[given(&spec.byte_order)], "is for raw binary, and goes with `type`")?;
    let is_segy = segy::is_named(file.as_ref());
    let samples = match context.in_memory(file, file, npy::parse)? {
        Some(array) => Samples::whole(array),
        None => of_file(file, is_segy, team, context)?,
    };
    let Some(shape) = shape else { return Ok(samples) };

    // A flat array, or a plain list of traces, may be folded. Anything else must agree.
    let (own, count) = (samples.shape().to_vec(), shape.iter().map(|&n| n as f64).product::<f64>());
    let (stated, held) = (&*shape, own.iter().product::<usize>());
    let may_fold = own.len() == 1 || is_segy && own.len() == 2 && own.last() == shape.last();
    if own == *shape {
        return Ok(samples);
    }
    if !(may_fold && count == held as f64) {
        let cause = format!("{stated:?} has {count} samples, but the file has {held}, as {own:?}");
        return Err(context.error(&shape, cause));
    }
    match samples {
        Samples::Whole(array) => context
            .located(&shape, Arc::unwrap_or_clone(array).into_shape_with_order(&shape[..]))
            .map(Samples::whole),
        Samples::InFile(mut array) => {
            (array.shape, array.by_columns) = (stated.clone(), false);
            Ok(Samples::InFile(array))
        }
    }
}

/// Whether the array stays in its file. All ranks call it.
fn stays(path: &Path, team: &Team) -> bool {
    team.any(!team.is_alone() && path.metadata().is_ok_and(|it| it.len() > SMALL_BYTES))
}

fn of_file(
    file: &At<String>,
    is_segy: bool,
    team: &Team,
    context: &mut Context<'_>,
) -> Result<Samples> {
    let path = context.input(file)?;
    if is_segy {
        let (samples, reading) = of_segy(&path, team)?;
        context.note(file, format!("the file has {reading}"));
        return Ok(samples);
    }
    if !npy::is_at(&path) {
        let cause = "this is not a NumPy .npy file; SEG-Y is known by .sgy or .segy, and raw \
                     binary needs `shape` and `type`";
        return Err(Error::input(&path, None, cause));
    }
    match stays(&path, team) {
        true => npy::open(&path).map(Samples::InFile),
        false => npy::read(&path).map(Samples::whole),
    }
}

/// With how the file is read, in words.
fn of_segy(path: &Path, team: &Team) -> Result<(Samples, String)> {
    if !stays(path, team) {
        return segy::read(path).map(|it| (Samples::whole(it.values), it.reading));
    }
    let (mut array, reading) = segy::open(path, team.is_first())?;
    let shape = team.broadcast(0, array.shape.iter().map(|&it| it as f64).collect());
    array.shape = shape.into_iter().map(|it| it as usize).collect();
    Ok((Samples::InFile(array), reading))
}
