//! From a problem file's text and its overrides to a description.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};
use wp_problem::{Problem, text};

use super::fingerprint::{number, settings_digest};
use super::origin::{Attached, Lines};
use super::{LISTS, cases, overrides, shots};
use crate::{Error, Result};

const FORMAT: f64 = 1.0;
const FILE_BYTES: u64 = 64 << 20;
/// The tables that a file has at most once.
const TABLES: [&str; 10] = [
    "mesh", "matrices", "space", "initial", "time", "damping", "output", "bound", "solver", "exact",
];

/// All that a file describes. One of its problems may be faulty while the others are not.
pub struct Contents {
    /// Without what any case sets.
    pub problem: Result<Problem>,
    pub cases: Vec<(String, Result<Problem>)>,
}

impl Contents {
    /// One case as the problem, without cases; or why there is none of that name.
    pub fn choose(mut self, name: &str) -> Result<Self, String> {
        let names: Vec<&str> = self.cases.iter().map(|case| case.0.as_str()).collect();
        match names.iter().position(|known| *known == name) {
            Some(index) => Ok(Self { problem: self.cases.swap_remove(index).1, cases: vec![] }),
            None if names.is_empty() => Err("the file has no [[case]]".to_owned()),
            None => Err(text::unknown("case", name, &names)),
        }
    }
}

/// The file's problem, without its cases. Each override is `KEY=VALUE`.
pub fn read(path: &Path, overrides: &[String]) -> Result<Problem> {
    read_all(path, overrides)?.problem
}

/// The overrides come first, and what a case sets after them.
pub fn read_all(path: &Path, overrides: &[String]) -> Result<Contents> {
    read_with(path, overrides, Attached::default())
}

/// As [`read_all`], with data that the overrides name.
pub fn read_with(path: &Path, overrides: &[String], attached: Attached) -> Result<Contents> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::read(path, cause))?;
    if bytes.starts_with(b"$MeshFormat") || bytes.starts_with(b"%%MatrixMarket") {
        let cause = "this is a mesh or a matrix, not a problem file; `wp init` writes one";
        return Err(Error::input(path, None, cause));
    }
    if bytes.len() as u64 > FILE_BYTES {
        let megabytes = FILE_BYTES >> 20;
        let cause =
            format!("a problem file may have at most {megabytes} MB; put long vectors in files");
        return Err(Error::input(path, None, cause));
    }
    parse_with(&decode(&bytes, path)?, path, overrides, attached)
}

/// As [`read`], for the text of the file at `path`.
pub fn parse(text: &str, path: &Path, overrides: &[String]) -> Result<Problem> {
    parse_with(text, path, overrides, Attached::default())?.problem
}

/// As [`read_with`], for a text. The `path` is empty if it is in no file.
pub fn parse_with(
    text: &str,
    path: &Path,
    overrides: &[String],
    attached: Attached,
) -> Result<Contents> {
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
    let origin = Lines::new(path, &text, placed, &root, attached);

    // Before the keys: a newer format may well have keys that we do not know.
    if let Some(format) = root.get("format")
        && number(format.get_ref()) != Some(FORMAT)
    {
        let cause = format!("this wp reads format {FORMAT} only; a newer format needs a newer wp");
        return Err(origin.error(format.span(), cause));
    }
    let listed = root.remove(cases::KEY);
    let named = listed.as_ref().map(|listed| cases::named(listed, &origin)).transpose()?;
    let cases =
        named.into_iter().flatten().map(|(name, case)| (name, varied(&root, case, &text, &origin)));
    let (cases, problem) = (cases.collect(), describe(root, origin));
    Ok(Contents { cases: shots::divide(&problem, cases)?, problem })
}

/// The problem with what a `case` sets.
fn varied<'a>(
    root: &DeTable<'a>,
    case: &DeTable<'a>,
    text: &str,
    lines: &Lines,
) -> Result<Problem> {
    let (mut root, mut changed) = (root.clone(), DeTable::new());
    let assignments = cases::assignments(case, text, lines)?;
    for (key, value) in &assignments {
        let path: Vec<_> =
            overrides::parts(key.get_ref()).map(|it| Spanned::new(key.span(), it)).collect();
        overrides::assign(&mut root, &path, value.clone())
            .map_err(|cause| lines.error(key.span(), cause))?;
        make_lists(&mut root);
    }
    for name in assignments.iter().filter_map(|(key, _)| overrides::parts(key.get_ref()).next()) {
        changed.extend(root.get_key_value(name).map(|(key, value)| (key.clone(), value.clone())));
    }
    describe(root, lines.with(&changed))
}

fn describe(root: DeTable<'_>, origin: Lines) -> Result<Problem> {
    // serde would read a list as the table's values in order.
    let is_table = |key: &str| TABLES.contains(&key);
    if let Some((key, _)) =
        root.iter().find(|(key, value)| is_table(key.get_ref()) && !value.get_ref().is_table())
    {
        return Err(origin.error(key.span(), format!("is a table, written once as [{key}]")));
    }
    let digest = [&settings_digest(&root)[..], &origin.attached().digest].concat();
    let problem =
        Problem::deserialize(Deserializer::from(Spanned::new(0..0, root))).map_err(|error| {
            origin.error(error.span().unwrap_or_default(), reworded(error.message()))
        })?;
    Ok(problem.identity(digest).origin(origin))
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
            return text::unknown(kind, word, &known);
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
