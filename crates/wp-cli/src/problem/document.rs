//! The problem file as TOML: its text, the overrides, and where each value came from.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use super::schema::{FORMAT, LISTS, Schema, TABLES};
use super::{fingerprint, limits, overrides, suggest};
use crate::{Error, Result};

/// A range of the text. Overrides count as further text, after the file's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Span {
    start: usize,
    end: usize,
}

impl From<Range<usize>> for Span {
    fn from(Range { start, end }: Range<usize>) -> Self {
        Self { start, end }
    }
}

pub(super) struct Document {
    pub schema: Schema,
    pub origin: Origin,
    /// A hash of the values, blind to comments and layout.
    pub digest: Vec<u8>,
}

/// Turns spans into keys and lines.
pub(super) struct Origin {
    path: PathBuf,
    line_starts: Vec<usize>,
    /// Each `--set`, and the offset at which it begins.
    overrides: Vec<(usize, String)>,
    /// Outer entries come before the ones inside them.
    keys: Vec<(Range<usize>, String)>,
}

impl Document {
    pub(super) fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::read(path, cause))?;
        if bytes.starts_with(b"$MeshFormat") || bytes.starts_with(b"%%MatrixMarket") {
            let cause = "this is a mesh or a matrix, not a problem file; `wp init` writes one";
            return Err(Error::input(path, None, cause));
        }
        if bytes.len() as u64 > limits::FILE_BYTES {
            let megabytes = limits::FILE_BYTES >> 20;
            let cause = format!(
                "a problem file may have at most {megabytes} MB; put long vectors in files"
            );
            return Err(Error::input(path, None, cause));
        }
        Self::parse(&decode(&bytes, path)?, path, overrides)
    }

    pub(super) fn parse(text: &str, path: &Path, overrides: &[String]) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let mut root =
            DeTable::parse(&text).map_err(|error| syntax_error(&error, &text, path))?.into_inner();
        make_lists(&mut root);
        let mut offset = text.len() + 1;
        let mut placed = Vec::new();
        for assignment in overrides {
            overrides::apply(&mut root, assignment, offset)
                .map_err(|cause| Error::Usage(format!("--set {assignment}: {cause}")))?;
            make_lists(&mut root);
            placed.push((offset, assignment.clone()));
            offset += assignment.len() + 1;
        }
        let line_starts = text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        let mut origin =
            Origin { path: path.to_owned(), line_starts, overrides: placed, keys: Vec::new() };
        origin.index_table(&root, "");

        // Before the keys: a newer format may well have keys that we do not know.
        if let Some(format) = root.get("format")
            && number(format.get_ref()) != Some(FORMAT)
        {
            let cause =
                format!("this wp reads format {FORMAT} only; a newer format needs a newer wp");
            return Err(origin.error(format.span().into(), cause));
        }
        // serde would read a list as the table's values in order.
        let is_table = |key: &str| TABLES.contains(&key);
        if let Some((key, _)) =
            root.iter().find(|(key, value)| is_table(key.get_ref()) && !value.get_ref().is_table())
        {
            return Err(
                origin.error(key.span().into(), format!("is a table, written once as [{key}]"))
            );
        }
        let digest = fingerprint::settings_digest(&root);
        let schema =
            Schema::deserialize(Deserializer::from(Spanned::new(0..0, root))).map_err(|error| {
                origin.error(
                    error.span().map(Span::from).unwrap_or_default(),
                    reworded(error.message()),
                )
            })?;
        Ok(Self { schema, origin, digest })
    }
}

impl Origin {
    fn index_table(&mut self, table: &DeTable<'_>, parent: &str) {
        for (name, value) in table {
            let key = if parent.is_empty() { name.to_string() } else { format!("{parent}.{name}") };
            self.keys.push((name.span(), key.clone()));
            self.index_value(value, &key);
        }
    }

    fn index_value(&mut self, value: &Spanned<DeValue<'_>>, key: &str) {
        self.keys.push((value.span(), key.to_owned()));
        match value.get_ref() {
            DeValue::Table(table) => self.index_table(table, key),
            DeValue::Array(items) => {
                for item in items.iter().filter(|item| item.get_ref().is_table()) {
                    self.index_value(item, key);
                }
            }
            _ => {}
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// A path that the file gives, which is relative to the file.
    pub(super) fn resolve(&self, name: &str) -> PathBuf {
        let directory = self.path.parent().unwrap_or(Path::new(""));
        let as_written = directory.join(name);
        let portable = directory.join(name.replace('\\', "/"));
        if !as_written.exists() && portable.exists() { portable } else { as_written }
    }

    /// Bad input, with the line and the key of the value at `span`.
    pub(super) fn error(&self, span: Span, cause: impl Display) -> Error {
        match self.locate(span) {
            (line, Some(key)) => Error::input(&self.path, line, format!("{key}: {cause}")),
            (line, None) => Error::input(&self.path, line, cause.to_string()),
        }
    }

    /// The key at `span` and its line, to begin a warning with.
    pub(super) fn name(&self, span: Span) -> String {
        match self.locate(span) {
            (Some(line), Some(key)) => format!("{key} (line {line})"),
            (_, key) => key.unwrap_or_default(),
        }
    }

    fn locate(&self, span: Span) -> (Option<usize>, Option<String>) {
        if span == Span::default() {
            return (None, None);
        }
        let holders =
            self.keys.iter().rev().filter(|(at, _)| at.start <= span.start && span.end <= at.end);
        let key = holders.min_by_key(|(at, _)| at.len()).map(|(_, key)| key.clone());
        match self.overrides.iter().rfind(|(offset, _)| *offset <= span.start) {
            Some((_, assignment)) => {
                (None, key.map(|key| format!("{key} (from --set {assignment})")))
            }
            None => (Some(1 + self.line_starts.partition_point(|&start| start <= span.start)), key),
        }
    }
}

/// Reads `[source]` as `[[source]]`, and so on.
fn make_lists(root: &mut DeTable<'_>) {
    for (key, value) in root.iter_mut() {
        if LISTS.contains(&key.get_ref().as_ref()) && value.get_ref().is_table() {
            let list = DeValue::Array([value.clone()].into_iter().collect());
            *value = Spanned::new(value.span(), list);
        }
    }
}

pub(super) fn number(value: &DeValue<'_>) -> Option<f64> {
    match value {
        DeValue::Integer(integer) => {
            i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|i| i as f64)
        }
        DeValue::Float(float) => float.as_str().parse().ok(),
        _ => None,
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// UTF-8, or UTF-16 with its byte-order mark, as Windows shells write it.
fn decode(bytes: &[u8], path: &Path) -> Result<String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&rest.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => Ok(utf16(rest, u16::from_le_bytes)),
        [0xfe, 0xff, rest @ ..] => Ok(utf16(rest, u16::from_be_bytes)),
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let valid = String::from_utf8_lossy(&bytes[..error.utf8_error().valid_up_to()]);
            let cause = "the text is not UTF-8; save the file in that encoding";
            Error::input(path, Some(line_at(&valid, valid.len())), cause)
        }),
    }
}

fn syntax_error(error: &toml::de::Error, text: &str, path: &Path) -> Error {
    let line = error.span().map(|span| line_at(text, span.start));
    let source = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
    let shown: String = source.trim().chars().filter(|c| !c.is_control()).take(100).collect();
    let hint = if shown.contains(['“', '”', '‘', '’']) {
        " (use straight quotes)"
    } else if source.contains('\u{a0}') {
        " (the line holds a no-break space; type a plain one)"
    } else if shown.contains('\\') {
        " (write paths with /, or in single quotes)"
    } else {
        ""
    };
    Error::input(path, line, format!("not valid TOML: {}{hint}\n    {shown}", error.message()))
}

/// serde's messages, in the words of a problem file and with a suggestion.
fn reworded(message: &str) -> String {
    for (prefix, kind) in [("unknown field `", "key"), ("unknown variant `", "value")] {
        if let Some((word, known)) =
            message.strip_prefix(prefix).and_then(|rest| rest.rsplit_once("`, expected "))
        {
            let known: Vec<&str> = known.split('`').skip(1).step_by(2).collect();
            return suggest::unknown(kind, word, &known);
        }
    }
    message
        .replace("missing field", "missing key")
        .replace("invalid type: map", "found a table")
        .replace("invalid type: sequence", "found a list")
        .replace("invalid type:", "found")
        .replace("a sequence", "a list")
        .replace("wanted string or table", "expected a word in quotes")
}
