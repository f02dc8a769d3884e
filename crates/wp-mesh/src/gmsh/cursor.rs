//! Reads numbers and lines from a file that may be text or binary.

use crate::{Error, Result};

/// How numbers are stored.
#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Text,
    Binary { big_endian: bool, wide_sizes: bool },
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    name: &'a str,
    pub(super) position: usize,
    pub(super) encoding: Encoding,
}

/// The start of some bytes, fit to be shown in a message.
pub(super) fn quoted(bytes: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&bytes[..bytes.len().min(40)]))
}

fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl<'a> Cursor<'a> {
    pub(super) fn new(bytes: &'a [u8], name: &'a str) -> Self {
        Self { bytes, name, position: 0, encoding: Encoding::Text }
    }

    pub(super) fn is_binary(&self) -> bool {
        matches!(self.encoding, Encoding::Binary { .. })
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// An error at the current place.
    #[cold]
    pub(super) fn error(&self, cause: impl Into<String>) -> Error {
        let (file, cause) = (self.name.to_owned(), cause.into());
        if self.is_binary() {
            let cause = format!("at byte {}: {cause}", self.position);
            return Error::File { file, line: None, cause };
        }
        let breaks_at = |place: &usize| match self.bytes[*place] {
            b'\r' => self.bytes.get(place + 1) != Some(&b'\n'),
            byte => byte == b'\n',
        };
        Error::File { file, line: Some(1 + (0..self.position).filter(breaks_at).count()), cause }
    }

    /// An error about the file as a whole.
    pub(super) fn file_error(&self, cause: impl Into<String>) -> Error {
        Error::File { file: self.name.to_owned(), line: None, cause: cause.into() }
    }

    #[cold]
    fn cut_short(&self) -> Error {
        self.error("the file ends in the middle of a section; was it cut short?")
    }

    #[cold]
    fn unexpected(&self, expected: &str) -> Error {
        match self.clone().word() {
            [] => self.cut_short(),
            word @ [b'$', ..] => self.error(format!(
                "the section ends at {} with fewer entries than it announces",
                quoted(word)
            )),
            word => self.error(format!("expected {expected}, but found {}", quoted(word))),
        }
    }

    #[inline]
    fn skip_while(&mut self, skipped: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !skipped(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    #[inline]
    fn skip_space(&mut self) {
        self.skip_while(|byte| byte.is_ascii_whitespace());
    }

    pub(super) fn word(&mut self) -> &'a [u8] {
        self.skip_space();
        self.skip_while(|byte| !byte.is_ascii_whitespace())
    }

    /// What is left of the line, trimmed. The cursor stays on that line.
    pub(super) fn rest_of_line(&mut self) -> &'a [u8] {
        self.skip_while(|byte| !ends_line(byte)).trim_ascii()
    }

    /// The next line that is not blank.
    pub(super) fn line(&mut self) -> Option<&'a [u8]> {
        self.skip_space();
        Some(self.rest_of_line()).filter(|line| !line.is_empty())
    }

    /// Steps over one line break and no further, since binary data may look like white space.
    pub(super) fn start_data(&mut self) {
        if self.is_binary() {
            self.skip_while(|byte| byte != b'\n');
            self.position = self.bytes.len().min(self.position + 1);
        }
    }

    /// Refuses more text on this line: a miscounted record would shift all that follow.
    #[inline]
    pub(super) fn end_record(&mut self) -> Result<()> {
        if self.is_binary() {
            return Ok(());
        }
        self.skip_while(|byte| byte == b' ' || byte == b'\t');
        match self.rest().first() {
            Some(&byte) if !ends_line(byte) => Err(self.error(
                "this line has more numbers than it should, or the one before it has too few",
            )),
            _ => Ok(()),
        }
    }

    fn is_end_of(marker: &[u8], section: &[u8]) -> bool {
        marker.split_at_checked(4).is_some_and(|(end, name)| {
            end.eq_ignore_ascii_case(b"$End") && name.eq_ignore_ascii_case(section)
        })
    }

    pub(super) fn end_section(&mut self, section: &[u8]) -> Result<()> {
        match self.word() {
            [] => Err(self.cut_short()),
            word if Self::is_end_of(word, section) => Ok(()),
            word => Err(self.error(format!(
                "expected the end of section {}, but found {}; \
                 the section is longer than it announces",
                quoted(section),
                quoted(word)
            ))),
        }
    }

    pub(super) fn skip_section(&mut self, section: &[u8]) -> Result<()> {
        let start = self.clone();
        loop {
            self.skip_while(|byte| byte != b'$');
            if self.rest().is_empty() {
                let cause =
                    format!("section {} never ends; was the file cut short?", quoted(section));
                return Err(start.error(cause));
            }
            let marker = self.position;
            self.position += 1;
            self.skip_while(|byte| byte != b'$' && !byte.is_ascii_whitespace());
            if Self::is_end_of(&self.bytes[marker..self.position], section) {
                return Ok(());
            }
        }
    }

    #[inline]
    fn raw<const N: usize>(&mut self, big_endian: bool) -> Result<[u8; N]> {
        let mut bytes = *self.rest().first_chunk::<N>().ok_or_else(|| self.cut_short())?;
        self.position += N;
        if big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    #[inline]
    fn is_word_end(&self, position: usize) -> bool {
        self.bytes.get(position).is_none_or(u8::is_ascii_whitespace)
    }

    /// At most 18 digits, so that the value fits any 64-bit type.
    #[inline]
    fn digits(&mut self, from: usize, expected: &str) -> Result<u64> {
        let (mut value, mut end) = (0u64, from);
        while let Some(digit @ b'0'..=b'9') = self.bytes.get(end) {
            value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            end += 1;
        }
        if !(1..=18).contains(&(end - from)) || !self.is_word_end(end) {
            return Err(self.unexpected(expected));
        }
        self.position = end;
        Ok(value)
    }

    /// A count or a tag in text, whatever the file's encoding.
    #[inline]
    pub(super) fn text_size(&mut self) -> Result<u64> {
        self.skip_space();
        self.digits(self.position, "a count or a tag")
    }

    /// A signed number in text, whatever the file's encoding.
    #[inline]
    pub(super) fn text_integer(&mut self) -> Result<i64> {
        self.skip_space();
        let negative = self.rest().first() == Some(&b'-');
        let size = self.digits(self.position + usize::from(negative), "a whole number")? as i64;
        Ok(if negative { -size } else { size })
    }

    /// A count or a tag.
    #[inline]
    pub(super) fn size(&mut self) -> Result<u64> {
        match self.encoding {
            Encoding::Text => self.text_size(),
            Encoding::Binary { big_endian, wide_sizes: true } => {
                self.raw(big_endian).map(u64::from_le_bytes)
            }
            Encoding::Binary { big_endian, wide_sizes: false } => {
                self.raw(big_endian).map(|bytes| u32::from_le_bytes(bytes).into())
            }
        }
    }

    #[inline]
    pub(super) fn integer(&mut self) -> Result<i64> {
        match self.encoding {
            Encoding::Text => self.text_integer(),
            Encoding::Binary { big_endian, .. } => {
                self.raw(big_endian).map(|bytes| i32::from_le_bytes(bytes).into())
            }
        }
    }

    #[inline]
    pub(super) fn real(&mut self) -> Result<f64> {
        if let Encoding::Binary { big_endian, .. } = self.encoding {
            return self.raw(big_endian).map(f64::from_le_bytes);
        }
        self.skip_space();
        match fast_float2::parse_partial(self.rest()) {
            Ok((value, length)) if self.is_word_end(self.position + length) => {
                self.position += length;
                Ok(value)
            }
            _ => self.fortran_real(),
        }
    }

    #[cold]
    fn fortran_real(&mut self) -> Result<f64> {
        let word = String::from_utf8_lossy(self.clone().word()).replace(['d', 'D'], "e");
        let value = word.parse().map_err(|_| self.unexpected("a number such as -1.5e-3"))?;
        self.word();
        Ok(value)
    }

    pub(super) fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    pub(super) fn dimension(&mut self) -> Result<usize> {
        match self.integer()? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => {
                Err(self.error(format!("expected a dimension from 0 to 3, but found {other}")))
            }
        }
    }

    /// Refuses a count that the rest of the file is too short for, before memory is set aside.
    pub(super) fn plausible(&self, count: u64, numbers_each: usize, what: &str) -> Result<usize> {
        let least_bytes = numbers_each * if self.is_binary() { 4 } else { 2 };
        let left = self.rest().len();
        if count > (left / least_bytes) as u64 {
            return Err(self.error(format!(
                "{count} {what} are announced, but only {left} bytes follow; \
                 the count is wrong, or the file was cut short"
            )));
        }
        Ok(count as usize)
    }

    /// Reads the count of some records of at least `numbers_each` numbers.
    pub(super) fn count(&mut self, numbers_each: usize, what: &str) -> Result<usize> {
        let count = self.size()?;
        self.plausible(count, numbers_each, what)
    }
}
