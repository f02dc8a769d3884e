//! Lines, words and numbers, and guesses at what a file without a banner is.

use std::borrow::Cow;

/// The text without its byte-order mark, in UTF-8 if it was UTF-16.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    let from_utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units).into_bytes())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => Cow::Borrowed(rest),
    }
}

/// The lines that are not blank, trimmed, with their numbers. LF, CRLF and CR each end a line.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    pub rest: &'a [u8],
    /// The number of the line that was read last.
    pub number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text, number: 0 }
    }

    /// The next line that holds more than a comment, without the comment.
    pub fn next_data(&mut self) -> Option<(usize, &'a [u8])> {
        self.find_map(|(number, line)| {
            // 0x1a is the end-of-file mark of DOS.
            let end = line.iter().position(|byte| matches!(byte, b'%' | b'#' | 0x1a));
            let end = end.filter(|&at| !is_spreadsheet_error(&line[at..]));
            (end != Some(0)).then(|| (number, &line[..end.unwrap_or(line.len())]))
        })
    }
}

/// What stands for a cell's value when its formula has failed. It is no comment.
fn is_spreadsheet_error(text: &[u8]) -> bool {
    const ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    ERRORS.iter().any(|error| text.starts_with(error.as_bytes()))
}

impl<'a> Iterator for Lines<'a> {
    type Item = (usize, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let (line, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
            self.number += 1;
            if !line.trim_ascii().is_empty() {
                return Some((self.number, line.trim_ascii()));
            }
        }
        None
    }
}

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// A piece of the file, made short and printable for a message.
pub(super) fn quote(text: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&text[..text.len().min(60)]).replace('\t', " ");
    format!("`{}{}`", shown.escape_debug(), if text.len() > 60 { "…" } else { "" })
}

pub(super) fn real(word: &[u8]) -> Result<f64, String> {
    let with_e = |byte: &u8| if matches!(byte, b'd' | b'D') { b'e' } else { *byte };
    let parsed = fast_float2::parse::<f64, _>(word)
        .or_else(|_| fast_float2::parse(word.iter().map(with_e).collect::<Vec<_>>()));
    match parsed {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("{} is not a finite number", quote(word))),
        Err(_) if word.contains(&b',') => Err(format!(
            "{} is not a number; the decimal mark is a point, and blanks separate numbers",
            quote(word)
        )),
        Err(_) => Err(format!("{} is not a number", quote(word))),
    }
}

/// A size or an index. Programs that save whole tables as reals write these as `3.0e+00`.
pub(super) fn whole(word: &[u8]) -> Result<usize, String> {
    let value = real(word)?;
    if value < 0.0 || value.fract() != 0.0 {
        return Err(format!("{} is not a whole number of at least 0", quote(word)));
    }
    Ok(value as usize)
}

/// Why a file that has no banner cannot be read.
pub(super) fn missing_banner(text: &[u8]) -> String {
    let unknown = "no Matrix Market banner: it should start with a line like `%%MatrixMarket matrix \
                   coordinate real symmetric`. Only a matrix from Abaqus or CalculiX needs none, \
                   and has three or five numbers on each line";
    other_format(text).unwrap_or(unknown).to_owned()
}

/// What a file is, if it is plainly of no format that is read here.
pub(super) fn other_format(text: &[u8]) -> Option<&'static str> {
    let is_harwell_boeing = Lines::new(text).take(3).any(|(_, line)| {
        let kind = words(line).next().unwrap_or_default().to_ascii_uppercase();
        matches!(
            kind[..],
            [b'R' | b'C' | b'P' | b'I', b'S' | b'U' | b'H' | b'Z' | b'R', b'A' | b'E']
        )
    });
    Some(match text {
        [0x1f, 0x8b, ..] => "this is a gzip file; unpack it first",
        [b'P', b'K', 3, 4, ..] if text.windows(4).any(|word| word == b".npy") => {
            "this is an .npz archive of NumPy or SciPy; convert a sparse matrix with \
             scipy.io.mmwrite(\"K.mtx\", scipy.sparse.load_npz(\"K.npz\")), and an array with \
             scipy.io.mmwrite(\"K.mtx\", numpy.load(\"K.npz\")[NAME])"
        }
        [b'P', b'K', 3, 4, ..] => "this is a zip archive; unpack it first",
        _ if text.starts_with(b"MATLAB") => "this is a MATLAB file; save the matrix with mmwrite",
        _ if text.starts_with(b"\x93NUMPY") => "this is a NumPy file; use scipy.io.mmwrite",
        _ if text.starts_with(b"version https://git-lfs") => {
            "this is a Git LFS pointer; fetch the file with `git lfs pull`"
        }
        _ if text.trim_ascii().is_empty() => "the file is empty",
        _ if is_harwell_boeing => {
            "this looks like a Harwell-Boeing file; convert it to Matrix Market first"
        }
        _ => return None,
    })
}
