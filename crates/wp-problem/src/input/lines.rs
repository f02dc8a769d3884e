//! Lines of text, streamed, whatever their encoding and their ends.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

pub const LONGEST_LINE: usize = 1 << 24;

/// Files that people mistake for a table, by their first bytes.
const NOT_TEXT: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a workbook or a zip archive: save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook: save the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip: unpack it first"),
    (b"RIFF", "a WAV sound: save its samples as CSV"),
    (b"MATLAB ", "a MATLAB data file: save the array with writematrix"),
    (b"\x89HDF", "an HDF5 file: save the array as CSV"),
    (b"version https://git-lfs", "a Git LFS pointer: fetch the data with `git lfs pull`"),
];

#[derive(Clone, Copy)]
enum Encoding {
    /// UTF-8, or Latin-1 on any line that is not valid UTF-8.
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
}

pub struct Line {
    /// Counted from 1.
    pub number: usize,
    pub text: String,
}

pub struct Lines<'a> {
    source: Box<dyn BufRead + 'a>,
    path: PathBuf,
    encoding: Encoding,
    longest: usize,
    number: usize,
    after_return: bool,
}

impl<'a> Lines<'a> {
    /// Refuses a line of more than `longest` characters.
    pub fn new(mut source: impl Read + 'a, path: &Path, longest: usize) -> Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(32).read_to_end(&mut start).map_err(|e| Error::read(path, e))?;
        if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(Error::input(path, None, format!("expected text, but this is {what}")));
        }
        let encoding = match start[..] {
            [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => Encoding::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => Encoding::Utf16(u16::from_be_bytes),
            _ => Encoding::Bytes,
        };
        let source = Box::new(BufReader::with_capacity(1 << 16, Cursor::new(start).chain(source)));
        let path = path.to_owned();
        Ok(Self { source, path, encoding, longest, number: 0, after_return: false })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn next_line(&mut self) -> Result<Option<Line>> {
        self.number += 1;
        let text = match self.encoding {
            Encoding::Bytes => self.next_units(|[byte]| byte)?.map(|bytes| {
                String::from_utf8(bytes)
                    .unwrap_or_else(|e| e.as_bytes().iter().copied().map(char::from).collect())
            }),
            Encoding::Utf16(unit) => self.next_units(unit)?.map(|u| String::from_utf16_lossy(&u)),
        };
        let Some(mut text) = text else { return Ok(None) };
        if text.contains('\0') {
            return Err(self.error("expected text, but found binary data"));
        }
        // Byte-order marks, also of files joined together, and the end-of-file mark of DOS.
        if text.starts_with(['\u{feff}', '\u{1a}']) {
            text = text.trim_start_matches(['\u{feff}', '\u{1a}']).to_owned();
        }
        Ok(Some(Line { number: self.number, text }))
    }

    /// The code units up to the next LF, CR or CRLF.
    fn next_units<T: Copy + PartialEq + From<u8>, const SIZE: usize>(
        &mut self,
        decode: impl Fn([u8; SIZE]) -> T,
    ) -> Result<Option<Vec<T>>> {
        let (feed, carriage_return) = (T::from(b'\n'), T::from(b'\r'));
        let mut units = Vec::new();
        loop {
            let buffer = self.source.fill_buf().map_err(|e| Error::read(&self.path, e))?;
            if buffer.is_empty() {
                return Ok((!units.is_empty()).then_some(units));
            }
            let plain = buffer.as_chunks::<SIZE>().0.iter().map(|&bytes| decode(bytes));
            let before = units.len();
            units.extend(plain.take_while(|&unit| unit != feed && unit != carriage_return));
            let used = (units.len() - before) * SIZE;
            let exhausted = used == buffer.len();
            self.source.consume(used);
            if units.len() > self.longest {
                let limit = self.longest;
                return Err(self.error(format!("the line is longer than {limit} characters")));
            }
            if exhausted {
                continue;
            }
            let mut bytes = [0; SIZE];
            if self.source.read_exact(&mut bytes).is_err() {
                return Err(self.error("the file ends in the middle of a UTF-16 character"));
            }
            let unit = decode(bytes);
            let second_half = unit == feed && self.after_return && units.is_empty();
            self.after_return = unit == carriage_return;
            if unit != feed && unit != carriage_return {
                units.push(unit);
            } else if !second_half {
                return Ok(Some(units));
            }
        }
    }

    fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(&self.path, Some(self.number), cause)
    }
}
