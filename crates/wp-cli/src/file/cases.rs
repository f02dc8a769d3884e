//! `[[case]]`: a name, and the keys that it sets.

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use wp_problem::suite::check_names;
use wp_problem::text;

use super::origin::Lines;
use super::overrides::{self, Value};
use crate::Result;

pub(super) const KEY: &str = "case";
const KEYS: [&str; 2] = ["name", "set"];

/// Each case's name and table. A fault here is that of the whole file.
pub(super) fn named<'v, 'a>(
    cases: &'v Value<'a>,
    lines: &Lines,
) -> Result<Vec<(String, &'v DeTable<'a>)>> {
    let not_tables = || lines.error(cases.span(), "is a list of tables, each written as [[case]]");
    let (mut named, mut spans) = (Vec::new(), Vec::new());
    for case in cases.get_ref().as_array().ok_or_else(not_tables)? {
        let table = case.get_ref().as_table().ok_or_else(not_tables)?;
        if let Some(key) = table.keys().find(|key| !KEYS.contains(&key.get_ref().as_ref())) {
            return Err(lines.error(key.span(), text::unknown("key", key.get_ref(), &KEYS)));
        }
        let name =
            table.get("name").ok_or_else(|| lines.error(case.span(), "missing key `name`"))?;
        let text = match name.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(number) => number.to_string(),
            _ => return Err(lines.error(name.span(), "expected a name in quotes")),
        };
        named.push((text, table));
        spans.push(name.span());
    }
    let names: Vec<&str> = named.iter().map(|case| case.0.as_str()).collect();
    check_names(&names).map_err(|(index, cause)| lines.error(spans[index].clone(), cause))?;
    Ok(named)
}

/// The case's assignments, in the order in which they are written.
pub(super) fn assignments<'a>(
    case: &DeTable<'a>,
    text: &str,
    lines: &Lines,
) -> Result<Vec<(Spanned<String>, Value<'a>)>> {
    let Some(set) = case.get("set") else { return Ok(Vec::new()) };
    let expected = || lines.error(set.span(), r#"expected a table, as in { "time.end" = 20 }"#);
    let mut all = Vec::new();
    flatten(set.get_ref().as_table().ok_or_else(expected)?, "", text, &mut all);
    all.sort_by_key(|assignment| assignment.1.span().start);
    let is_nested = |key: &str| overrides::parts(key).next() == Some(KEY);
    match all.iter().find(|(key, _)| is_nested(key.get_ref())) {
        Some((key, _)) => Err(lines.error(key.span(), "a case cannot have cases")),
        None => Ok(all),
    }
}

/// A table in braces is a value. One that a header or a dotted key opens only leads to values.
fn flatten<'a>(
    table: &DeTable<'a>,
    prefix: &str,
    text: &str,
    all: &mut Vec<(Spanned<String>, Value<'a>)>,
) {
    for (key, value) in table {
        let path = format!("{prefix}{}", key.get_ref());
        let is_in_braces = text.as_bytes().get(value.span().start) == Some(&b'{');
        match value.get_ref().as_table().filter(|_| !is_in_braces) {
            Some(inner) => flatten(inner, &format!("{path}."), text, all),
            None => all.push((Spanned::new(key.span(), path), value.clone())),
        }
    }
}
