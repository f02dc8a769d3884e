//! A recorded signal: a strong-motion file, a column of a table or an array, or wrapped numbers.

mod array;
mod block;
mod choice;
mod columns;
mod counted;
mod formats;
mod preamble;
mod request;
mod samples;
mod trace;
mod wrapped;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use request::Request;
pub use request::{Keys, Label};
pub use samples::{Quantity, Record};

use super::npy;
use crate::{Error, Result};

const LARGEST_FILE: u64 = 1 << 30;

/// Reads a record in whichever format its content shows.
pub fn read(path: &Path, keys: &Keys) -> Result<Record> {
    let unreadable = |cause| Error::read(path, cause);
    let file = File::open(path).map_err(unreadable)?;
    let too_large = || Error::input(path, None, "a record can be at most 1 GiB long");
    if file.metadata().map_err(unreadable)?.len() > LARGEST_FILE {
        return Err(too_large());
    }
    // A pipe reports no length.
    let mut bytes = Vec::new();
    if file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64
        > LARGEST_FILE
    {
        return Err(too_large());
    }
    parse(&bytes, path, keys)
}

/// [`read`] for a file's bytes.
pub fn parse(bytes: &[u8], path: &Path, keys: &Keys) -> Result<Record> {
    let request = Request { bytes, path, keys };
    if keys.interval.is_some_and(|interval| !(interval > 0.0 && interval.is_finite())) {
        return Err(request.error("the sample `interval` must be a positive number"));
    }
    if keys.interval.is_some() && keys.time_column.is_some() {
        return Err(request.error("give either `time_column` or `interval`, not both"));
    }
    let mut record = read_any(request)?;
    if let Some(quantity) = keys.quantity {
        if let Some(motion) = record.motion.filter(|&motion| motion != quantity.name()) {
            let given = quantity.name();
            let cause = format!("the header says {motion}, but `quantity` is \"{given}\"");
            return Err(request.error(cause));
        }
        record.motion = quantity.as_motion();
    }
    let [first, .., last] = record.times[..] else {
        return Err(request.error("a record needs at least two samples"));
    };
    if !(last - first).is_finite() || !record.times.is_sorted_by(|a, b| a < b) {
        return Err(request.error("the record's times are too large"));
    }
    if first > last - first || last <= 0.0 {
        record
            .warnings
            .push(format!("the record runs from t = {first} to {last}, but a run starts at t = 0"));
    }
    for warning in &mut record.warnings {
        *warning = format!("{}: {warning}", path.display());
    }
    Ok(record)
}

fn read_any(request: Request<'_>) -> Result<Record> {
    let is_array = request.bytes.starts_with(npy::MAGIC) || npy::is_archive(request.bytes);
    let head = if is_array { Vec::new() } else { request.head()? };
    if let Some(format) = formats::recognise(&head, request.path) {
        return format.read(request);
    }
    if request.keys.channel.is_some() {
        let cause = "`channel` is for strong-motion formats, and this file is in none of them";
        return Err(request.error(cause));
    }
    if is_array {
        return array::read(request);
    }
    let mut record = match counted::read(request, &head)? {
        Some(record) => record,
        None if request.keys.wrapped == Some(true) => wrapped::read(request)?,
        None => columns::read(request)?,
    };
    preamble::describe(request, &mut record)?;
    Ok(record)
}
