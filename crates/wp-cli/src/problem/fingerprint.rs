//! A hash of everything that defines a run, so that a checkpoint is resumed by its own problem only.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};
use toml::de::{DeTable, DeValue};

use super::document::number;

/// These keys do not change the results. A file counts by its contents, not by its name.
const IGNORED: [&str; 4] = ["format", "file", "checkpoint", "checkpoint_seconds"];

/// A file that the problem reads, and what it looked like at the time.
#[derive(Clone)]
pub(super) struct InputFile {
    pub path: PathBuf,
    stamp: Option<(u64, SystemTime)>,
}

impl InputFile {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { stamp: stamp(&path), path }
    }

    fn digest(&self) -> io::Result<Vec<u8>> {
        let mut hasher = Sha256::new();
        io::copy(&mut File::open(&self.path)?, &mut hasher)?;
        if stamp(&self.path) != self.stamp {
            return Err(io::Error::other("changed since it was read"));
        }
        Ok(hasher.finalize().to_vec())
    }
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

pub(super) fn settings_digest(root: &DeTable<'_>) -> Vec<u8> {
    let mut hasher = Sha256::new();
    for (key, value) in sorted(root).filter(|(key, _)| *key != "matrices") {
        hash_value(&mut hasher, key, value);
    }
    hasher.finalize().to_vec()
}

pub(super) fn fingerprint(settings: &[u8], files: &[InputFile], refinements: usize) -> String {
    let mut hasher = Sha256::new_with_prefix(settings);
    hasher.update((refinements as u64).to_le_bytes());
    for file in files {
        // A file that has changed under the run must not pass for the one that the run used.
        hasher.update(file.digest().unwrap_or_else(|_| format!("{:?}", file.stamp).into_bytes()));
    }
    format!("{:x}", hasher.finalize())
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
