//! `--set KEY=VALUE`.

use std::borrow::Cow;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeArray, DeTable, DeValue};

use super::LISTS;

pub(super) type Value<'a> = Spanned<DeValue<'a>>;

/// Keys of which a table takes one, so that setting one removes the others.
const ALTERNATIVES: [(&str, &[&str]); 3] = [
    ("time", &["steps", "step", "cfl", "tolerance", "absolute_tolerance"]),
    ("mesh", &["file", "square", "cube", "box"]),
    ("damping", &["rayleigh", "modal"]),
];
const MAX_DEPTH: usize = 8;
const SEPARATORS: [char; 3] = ['.', '[', ']'];

/// Applies an assignment, whose spans begin at `offset`.
pub(super) fn apply<'a>(
    root: &mut DeTable<'a>,
    assignment: &'a str,
    offset: usize,
) -> Result<(), String> {
    let (key, text) =
        assignment.split_once('=').ok_or("expected KEY=VALUE, such as time.steps=400")?;
    let mut start = offset;
    let mut path = Vec::new();
    for part in key.split(SEPARATORS) {
        if !part.trim().is_empty() {
            path.push(Spanned::new(start..start + part.len(), part.trim()));
        }
        start += part.len() + 1;
    }
    assign(root, &path, parse_value(text.trim(), start)?)
}

/// The names and indices in a key.
pub(super) fn parts(key: &str) -> impl Iterator<Item = &str> {
    key.split(SEPARATORS).map(str::trim).filter(|part| !part.is_empty())
}

pub(super) fn assign<'a>(
    root: &mut DeTable<'a>,
    path: &[Spanned<&str>],
    value: Value<'a>,
) -> Result<(), String> {
    if !(1..=MAX_DEPTH).contains(&path.len()) {
        return Err("expected a key such as time.steps or source[0].signal".to_owned());
    }
    if let [table, name] = path
        && let Some((_, keys)) = ALTERNATIVES.iter().find(|(known, _)| known == table.get_ref())
        && keys.contains(name.get_ref())
        && let Some(DeValue::Table(table)) = root.get_mut(*table.get_ref()).map(Spanned::get_mut)
    {
        for key in *keys {
            table.remove(*key);
        }
    }
    set_in_table(root, path, value, true)
}

/// A TOML value, or else a string without its quotes, which the shell has usually eaten.
fn parse_value(text: &str, offset: usize) -> Result<Value<'_>, String> {
    let bare = |text: &str| DeValue::String(Cow::Owned(text.to_owned()));
    let span = offset..offset + text.len();
    match DeValue::parse(text) {
        _ if text.is_empty() => Err("the value is missing".to_owned()),
        Ok(value) if !value.get_ref().is_datetime() => Ok(relocated(value, offset)),
        Err(_)
            if text.starts_with('[') && text.ends_with(']') && !text.contains(['"', '{', '(']) =>
        {
            let items = text[1..text.len() - 1].split(',');
            let items = items.map(|item| Spanned::new(span.clone(), bare(item.trim()))).collect();
            Ok(Spanned::new(span, DeValue::Array(items)))
        }
        Err(error) if text.starts_with(['[', '{', '"', '\'']) => {
            Err(format!("the value is not valid TOML: {}", error.message()))
        }
        _ => Ok(Spanned::new(span, bare(text))),
    }
}

fn set_in_table<'a>(
    table: &mut DeTable<'a>,
    path: &[Spanned<&str>],
    value: Value<'a>,
    is_root: bool,
) -> Result<(), String> {
    let (name, span) = (*path[0].get_ref(), path[0].span());
    let key = Spanned::new(span.clone(), Cow::Owned(name.to_owned()));
    if path.len() == 1 {
        table.insert(key, value);
        return Ok(());
    }
    let is_list = (is_root && LISTS.contains(&name)) || path[1].get_ref().parse::<usize>().is_ok();
    let empty =
        if is_list { DeValue::Array(DeArray::new()) } else { DeValue::Table(DeTable::new()) };
    set_in(table.entry(key).or_insert(Spanned::new(span, empty)), &path[1..], value)
}

fn set_in<'a>(
    target: &mut Value<'a>,
    path: &[Spanned<&str>],
    value: Value<'a>,
) -> Result<(), String> {
    let Some(next) = path.first() else {
        *target = value;
        return Ok(());
    };
    match target.get_mut() {
        DeValue::Table(table) => set_in_table(table, path, value, false),
        DeValue::Array(items) => {
            let count = items.len();
            let (index, rest) = match next.get_ref().parse::<usize>() {
                Ok(index) if index <= count => (index, &path[1..]),
                Ok(index) => {
                    return Err(format!(
                        "there is no entry {index}: the list has {count}, counted from 0"
                    ));
                }
                Err(_) if count <= 1 => (0, path),
                Err(_) => {
                    return Err(format!(
                        "the list has {count} entries; say which, as in source[0].signal"
                    ));
                }
            };
            if index == count {
                items.push(Spanned::new(next.span(), DeValue::Table(DeTable::new())));
            }
            set_in(&mut items.as_mut()[index], rest, value)
        }
        other => Err(format!("`{}` cannot be set inside a {}", next.get_ref(), other.type_str())),
    }
}

fn shifted(span: Range<usize>, offset: usize) -> Range<usize> {
    span.start + offset..span.end + offset
}

/// The value with every span moved by `offset`.
fn relocated(value: Value<'_>, offset: usize) -> Value<'_> {
    let span = shifted(value.span(), offset);
    let value = match value.into_inner() {
        DeValue::Table(table) => {
            let entries = table.into_iter().map(|(key, value)| {
                (
                    Spanned::new(shifted(key.span(), offset), key.into_inner()),
                    relocated(value, offset),
                )
            });
            DeValue::Table(entries.collect())
        }
        DeValue::Array(items) => {
            DeValue::Array(items.into_iter().map(|item| relocated(item, offset)).collect())
        }
        scalar => scalar,
    };
    Spanned::new(span, value)
}
