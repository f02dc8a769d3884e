//! A signal in a NumPy array: a vector, or columns.

use ndarray::{ArrayView1, ArrayView2};

use super::request::{Label, Request};
use super::samples::{Record, even_times};
use crate::Result;
use crate::input::npy;

/// As doubles they take 1 GiB.
const MOST_VALUES: usize = 1 << 27;

pub(super) fn read(request: Request<'_>) -> Result<Record> {
    let keys = request.keys;
    if keys.skip.is_some() || keys.wrapped.is_some() {
        return Err(request.error("`skip` and `wrapped` are for text, and this is a NumPy array"));
    }
    let array = npy::parse_at_most(request.bytes, request.path, MOST_VALUES)?;
    let (rows, width) = match *array.shape() {
        [rows] | [1, rows] => (rows, 1),
        [rows, width] => (rows, width),
        ref shape => {
            let cause = format!("expected a vector or columns, but the shape is {shape:?}");
            return Err(request.error(cause));
        }
    };
    let array = array.into_shape_with_order((rows, width));
    let array = array.map_err(|cause| request.error(cause.to_string()))?;
    from_columns(array.view(), request).map_err(|cause| request.error(cause))
}

fn from_columns(mut array: ArrayView2<'_, f64>, request: Request<'_>) -> Result<Record, String> {
    let (keys, mut record) = (request.keys, Record::default());
    if array.nrows() < array.ncols() {
        // As `numpy.array([t, a])` makes it.
        if keys.interval.is_some() || !array.row(0).iter().is_sorted_by(|a, b| a < b) {
            let shape = array.shape();
            return Err(format!("the shape {shape:?} looks transposed: each sample must be a row"));
        }
        array.swap_axes(0, 1);
        record.remarks.push("the array's rows are taken for its columns".into());
    }
    let width = array.ncols();
    let place = |label: &Label| match *label {
        Label::Number(number) if (1..=width).contains(&number) => Ok(number - 1),
        _ => Err(format!("an array's columns have no names, and count from 1 to {width}")),
    };
    let time = match (&keys.time_column, keys.interval) {
        (Some(label), _) => Some(place(label)?),
        (None, Some(_)) => None,
        (None, None) => Some(0),
    };
    if time.is_some() && width == 1 {
        return Err("found no column of times beside the values: give the sample `interval`".into());
    }
    record.times = match time {
        Some(time) => array.column(time).to_vec(),
        None => even_times(array.nrows(), keys.interval.unwrap_or(1.0)),
    };
    if let Some(row) = record.times.windows(2).position(|pair| pair[1] <= pair[0]) {
        let (before, time, row) = (record.times[row], record.times[row + 1], row + 2);
        return Err(format!(
            "times must increase, but row {row} has {time} after {before}; an array without \
             times needs the sample `interval`"
        ));
    }
    let value = match (&keys.column, width, time) {
        (Some(label), ..) => place(label)?,
        (None, 1, _) => 0,
        (None, 2, Some(time)) => 1 - time,
        _ => return Err(format!("choose a `column` for the values, from 1 to {width}")),
    };
    if Some(value) == time {
        return Err(format!("column {} holds the times: choose another `column`", value + 1));
    }
    let has_times = |column: ArrayView1<'_, f64>| column.iter().is_sorted_by(|a, b| a < b);
    if time.is_none() && width > 1 && !array.columns().into_iter().any(has_times) {
        record.warnings.push(format!(
            "the array has {width} columns and no times, so they are taken for signals side by \
             side; if one signal runs along the rows, save it with `ravel()`"
        ));
    }
    record.values = array.column(value).to_vec();
    Ok(record)
}
