//! A hash of a problem file's values, so that a checkpoint is resumed by its own problem only.

use sha2::{Digest, Sha256};
use toml::de::{DeTable, DeValue};

/// These keys do not change the results. A file counts by its contents, not by its name, and a
/// shot by its own place.
const IGNORED: [&str; 5] = ["format", "file", "shots", "checkpoint", "checkpoint_seconds"];

pub(super) fn settings_digest(root: &DeTable<'_>) -> Vec<u8> {
    let mut hasher = Sha256::new();
    for (key, value) in sorted(root).filter(|(key, _)| *key != "matrices") {
        hash_value(&mut hasher, key, value);
    }
    hasher.finalize().to_vec()
}

fn sorted<'a>(table: &'a DeTable<'a>) -> impl Iterator<Item = (&'a str, &'a DeValue<'a>)> {
    let mut entries: Vec<_> =
        table.iter().map(|(key, value)| (key.get_ref().as_ref(), value.get_ref())).collect();
    entries.sort_by_key(|&(key, _)| key);
    entries.into_iter().filter(|(key, _)| !IGNORED.contains(key))
}

/// Hashes one line per scalar, so that an empty table is the same as none.
fn hash_value(hasher: &mut Sha256, key: &str, value: &DeValue<'_>) {
    match value {
        DeValue::Table(table) => {
            for (name, value) in sorted(table) {
                hash_value(hasher, &format!("{key}.{name}"), value);
            }
        }
        DeValue::Array(items) => {
            hasher.update(format!("{key} has {}\n", items.len()));
            for (index, item) in items.iter().enumerate() {
                hash_value(hasher, &format!("{key}.{index}"), item.get_ref());
            }
        }
        scalar => {
            let forms = (number(scalar), scalar.as_str(), scalar.as_bool());
            hasher.update(format!("{key} = {forms:?}\n"));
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
