//! NumPy's `.npy` arrays of real numbers.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use ndarray::{ArrayD, Dimension, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::Header;

use super::in_file::InFile;
use super::quoted;
use crate::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit on reading.
const LONGEST_HEADER: usize = 10_000;
/// An array that is read whole takes at most 16 GiB.
pub(super) const MOST_VALUES: usize = 1 << 31;

/// Reads an array of finite floats, integers or booleans, in either order and endianness.
pub fn read(path: &Path) -> Result<ArrayD<f64>> {
    read_from(File::open(path).map_err(|cause| Error::read(path, cause))?, path, MOST_VALUES)
}

/// The same array, left in its file.
pub(crate) fn open(path: &Path) -> Result<InFile> {
    Stored::open(File::open(path).map_err(|cause| Error::read(path, cause))?, path)
        .map(Stored::leave_in_file)
}

/// [`read`] for a file's bytes.
pub fn parse(bytes: &[u8], path: &Path) -> Result<ArrayD<f64>> {
    parse_at_most(bytes, path, MOST_VALUES)
}

pub(super) fn parse_at_most(bytes: &[u8], path: &Path, most: usize) -> Result<ArrayD<f64>> {
    read_from(Cursor::new(bytes), path, most)
}

/// Whether the file begins as an array or an archive does, or cannot be read.
pub(crate) fn is_at(path: &Path) -> bool {
    let mut start = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start));
    read.is_err() || start == MAGIC || start.starts_with(b"PK")
}

/// Whether these are the first bytes of a zip archive whose first member is an array.
pub(super) fn is_archive(start: &[u8]) -> bool {
    const NAME_AT: usize = 30;
    let length = |at: &[u8]| usize::from(u16::from_le_bytes([at[26], at[27]]));
    let name = start.split_at_checked(NAME_AT).and_then(|(fixed, rest)| rest.get(..length(fixed)));
    start.starts_with(b"PK") && name.is_some_and(|name| name.ends_with(b".npy"))
}

fn read_from(source: impl Read + Seek, path: &Path, most: usize) -> Result<ArrayD<f64>> {
    Stored::open(source, path)?.into_array(path, most)
}

/// An array left in its file, whose length agrees with its header.
pub(super) struct Stored<R> {
    source: R,
    /// No length is zero.
    pub shape: Vec<usize>,
    pub by_columns: bool,
    element: Element,
    data_start: u64,
}

impl<R: Read + Seek> Stored<R> {
    pub fn open(mut source: R, path: &Path) -> Result<Self> {
        let error = |cause: String| Error::input(path, None, cause);
        let unreadable = |cause| Error::read(path, cause);
        let mut start = Vec::new();
        let most = LONGEST_HEADER as u64 + 12;
        source.by_ref().take(most).read_to_end(&mut start).map_err(unreadable)?;
        let (header, data_start) = parse_header(&start).map_err(error)?;

        let descriptor = header.type_descriptor.as_string().map_or("", String::as_str);
        let element = Element::new(descriptor).ok_or_else(|| {
            let found = quoted(descriptor);
            error(format!("the array's type is {found}: save real numbers, with .astype(float)"))
        })?;
        let shape = header.shape;
        if shape.contains(&0) {
            return Err(error(format!("the array is empty: its shape is {shape:?}")));
        }
        let claimed = shape.iter().try_fold(element.size as u64, |n, &m| n.checked_mul(m as u64));
        let held = source.seek(SeekFrom::End(0)).map_err(unreadable)?.saturating_sub(data_start);
        if claimed != Some(held) {
            let claimed = claimed.map_or("over 10^19".into(), |bytes| bytes.to_string());
            return Err(error(format!(
                "the header's shape {shape:?} takes {claimed} bytes, but {held} follow it"
            )));
        }
        Ok(Self { source, shape, by_columns: header.layout.is_fortran(), element, data_start })
    }

    /// All of `source`, whose length the caller has checked.
    pub fn headless(source: R, shape: Vec<usize>, element: Element) -> Self {
        Self { source, shape, by_columns: false, element, data_start: 0 }
    }

    /// Refuses more than `most` values, and any that is not finite.
    pub fn into_array(mut self, path: &Path, most: usize) -> Result<ArrayD<f64>> {
        let error = |cause: String| Error::input(path, None, cause);
        let count: usize = self.shape.iter().product();
        if count > most {
            return Err(error(format!("the array has {count} values; the limit is {most}")));
        }
        crate::limits::ensure("the array", 8.0 * count as f64).map_err(error)?;
        let mut values = vec![0.0; count];
        self.read_at(0, &mut values).map_err(|cause| Error::read(path, cause))?;
        let shape = IxDyn(&self.shape).set_f(self.by_columns);
        let array =
            ArrayD::from_shape_vec(shape, values).map_err(|cause| error(cause.to_string()))?;
        if array.iter().any(|value| !value.is_finite())
            && let Some((index, value)) = array.indexed_iter().find(|(_, value)| !value.is_finite())
        {
            return Err(error(format!("the value at index {:?} is {value}", index.slice())));
        }
        Ok(if array.is_standard_layout() { array } else { array.as_standard_layout().into_owned() })
    }

    pub fn is_single_precision(&self) -> bool {
        self.element.kind == b'f' && self.element.size == 4
    }

    /// Fills `values` from place `first` on, in the file's order.
    pub fn read_at(&mut self, first: usize, values: &mut [f64]) -> io::Result<()> {
        const AT_ONCE: usize = 1 << 13;
        let size = self.element.size;
        self.source.seek(SeekFrom::Start(self.data_start + first as u64 * size as u64))?;
        let mut buffer = vec![0; values.len().min(AT_ONCE) * size];
        for values in values.chunks_mut(AT_ONCE) {
            let bytes = &mut buffer[..values.len() * size];
            self.source.read_exact(bytes)?;
            for (value, bytes) in values.iter_mut().zip(bytes.chunks_exact(size)) {
                *value = self.element.decode(bytes);
            }
        }
        Ok(())
    }
}

impl Stored<File> {
    pub fn leave_in_file(mut self) -> InFile {
        InFile::new(
            self.shape.clone(),
            self.by_columns,
            Box::new(move |first, values| self.read_at(first, values)),
        )
    }
}

/// The header and its length in the file.
fn parse_header(start: &[u8]) -> Result<(Header, u64), String> {
    if start.starts_with(b"PK") {
        return Err("this is an .npz archive: save the one array with numpy.save".into());
    }
    let (offset, length) = match start.strip_prefix(MAGIC) {
        None => return Err("this is not a NumPy .npy file".into()),
        Some(&[1, _, a, b, ..]) => (10, u32::from_le_bytes([a, b, 0, 0])),
        Some(&[_, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([a, b, c, d])),
        Some(_) => (0, u32::MAX),
    };
    let text = start[offset..].get(..length as usize).ok_or_else(|| {
        format!("the .npy header is cut short, or longer than {LONGEST_HEADER} bytes")
    })?;
    // The general parser of Python literals takes exponential time on nested brackets, and a
    // plain array's header has only a dictionary and a tuple.
    if text.iter().filter(|byte| b"{[(".contains(byte)).count() > 2 || text.contains(&b'\\') {
        return Err("the array has named fields or dates: save plain real numbers".into());
    }
    // Python 2 wrote long integers as `1L`, and some strings as `u'<f8'`.
    let mut modern = start[..offset + text.len()].to_vec();
    for at in offset + 1..modern.len() {
        match (modern[at - 1], modern[at]) {
            (b'0'..=b'9', b'L') => modern[at] = b' ',
            (b'u', b'\'') if matches!(modern[at - 2], b' ' | b'{') => modern[at - 1] = b' ',
            _ => {}
        }
    }
    let header = Header::from_reader(&mut &*modern)
        .map_err(|cause| format!("the .npy header is damaged: {}", quoted(&cause.to_string())))?;
    Ok((header, offset as u64 + u64::from(length)))
}

pub(super) struct Element {
    kind: u8,
    size: usize,
    big_endian: bool,
}

impl Element {
    fn new(descriptor: &str) -> Option<Self> {
        let &[order @ (b'<' | b'>' | b'|' | b'='), kind, size] = descriptor.as_bytes() else {
            return None;
        };
        matches!(
            (kind, size),
            (b'f', b'4' | b'8') | (b'i' | b'u', b'1' | b'2' | b'4' | b'8') | (b'b', b'1')
        )
        .then(|| Self { kind, size: usize::from(size - b'0'), big_endian: order == b'>' })
    }

    /// NumPy's letter for the kind of number, and its size in bytes.
    pub fn of(kind: u8, size: usize, big_endian: bool) -> Self {
        Self { kind, size, big_endian }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn decode(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match self.big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rev().fold(0, append),
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', _) => f64::from(f32::from_bits(bits as u32)),
            (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        }
    }
}
