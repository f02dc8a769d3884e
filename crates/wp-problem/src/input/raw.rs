//! Arrays without a header, whose shape and type the user states.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ndarray::ArrayD;

use super::in_file::InFile;
use super::npy::{self, Element, Stored};
use crate::schema::{ByteOrder, SampleType};
use crate::{Error, Result};

/// No model has values beyond these, and most floats have once their bytes are reversed.
const PLAUSIBLE: std::ops::Range<f64> = 1e-25..1e25;

/// So many values tell the byte order of a file that is not read whole.
const SAMPLE: usize = 1 << 16;

/// The last axis of `shape` runs fastest.
pub fn read(
    path: &Path,
    shape: &[usize],
    kind: SampleType,
    order: ByteOrder,
) -> Result<ArrayD<f64>> {
    read_start(&checked(path, shape, kind, order)?, path, shape, (kind, order))
}

/// The same array, left in its file.
pub fn open(path: &Path, shape: &[usize], kind: SampleType, order: ByteOrder) -> Result<InFile> {
    let file = checked(path, shape, kind, order)?;
    read_start(&file, path, &[SAMPLE.min(shape.iter().product())], (kind, order))?;
    Ok(Stored::headless(file, shape.to_vec(), element(kind, order)).leave_in_file())
}

/// The file, if it has the size of such an array.
fn checked(path: &Path, shape: &[usize], kind: SampleType, order: ByteOrder) -> Result<File> {
    let error = |cause: String| Error::input(path, None, cause);
    let unreadable = |cause| Error::read(path, cause);
    let (file, mut start) = (File::open(path).map_err(unreadable)?, Vec::new());
    (&file).take(npy::MAGIC.len() as u64).read_to_end(&mut start).map_err(unreadable)?;
    if start == npy::MAGIC {
        return Err(error("this is a NumPy file, which knows its own `type`".into()));
    }
    let (name, size) = (format!("{kind:?}").to_lowercase(), element(kind, order).size() as u64);
    let held = file.metadata().map_err(unreadable)?.len();
    let claimed = shape.iter().try_fold(size, |bytes, &length| bytes.checked_mul(length as u64));
    if claimed != Some(held) {
        let hint = match claimed {
            Some(claimed) if held.checked_sub(claimed) == Some(8) => {
                "; Fortran adds 8 bytes to a record, unless it writes with access='stream'".into()
            }
            _ if held % size == 0 => format!(", which are {} such values", held / size),
            _ => String::new(),
        };
        let claimed = claimed.map_or("over 10^19".into(), |bytes| bytes.to_string());
        return Err(error(format!(
            "the shape {shape:?} of {name} takes {claimed} bytes, but the file has {held}{hint}"
        )));
    }
    Ok(file)
}

/// As many of its values as `shape` has.
fn read_start(
    file: &File,
    path: &Path,
    shape: &[usize],
    (kind, order): (SampleType, ByteOrder),
) -> Result<ArrayD<f64>> {
    let error = |cause: String| Error::input(path, None, cause);
    let stored = |order| Stored::headless(file, shape.to_vec(), element(kind, order));
    let (other, word) = match order {
        ByteOrder::Little => (ByteOrder::Big, "big"),
        ByteOrder::Big => (ByteOrder::Little, "little"),
    };
    let is_plausible = |it: &f64| *it == 0.0 || PLAUSIBLE.contains(&it.abs());
    let array = stored(order).into_array(path, npy::MOST_VALUES);
    if !array.as_ref().is_ok_and(|array| array.iter().all(is_plausible))
        && let Ok(reversed) = stored(other).into_array(path, npy::MOST_VALUES)
        && reversed.iter().all(is_plausible)
    {
        return Err(error(format!(
            "the values make sense only with their bytes reversed, when the first is {}; set \
             byte_order = \"{word}\"",
            crate::text::rounded(reversed.first().copied().unwrap_or_default())
        )));
    }
    array
}

pub(super) fn element(kind: SampleType, order: ByteOrder) -> Element {
    let (kind, size) = match kind {
        SampleType::Float32 => (b'f', 4),
        SampleType::Float64 => (b'f', 8),
        SampleType::Int8 => (b'i', 1),
        SampleType::Int16 => (b'i', 2),
        SampleType::Int32 => (b'i', 4),
        SampleType::Uint8 => (b'u', 1),
        SampleType::Uint16 => (b'u', 2),
        SampleType::Uint32 => (b'u', 4),
    };
    Element::of(kind, size, order == ByteOrder::Big)
}
