//! `.wp-files.json`: which files of a folder wp wrote, and what they held.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use super::stamp::{Identity, Stamp};
use crate::error::foreign;
use crate::output::atomic;
use crate::{Error, Result};

const FILE: &str = ".wp-files.json";
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Command {
    /// Also `wp certify`, whose results have the same names and replace a run's.
    Run,
    Export,
    Converge,
    Modes,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub command: Command,
    #[serde(flatten)]
    pub stamp: Stamp,
}

#[derive(Serialize, Deserialize)]
pub(super) struct List {
    format: u32,
    /// While a file is being replaced it has two entries, so that a crash leaves either one ours.
    pub files: BTreeMap<String, Vec<Entry>>,
}

impl List {
    pub fn new() -> Self {
        Self { format: FORMAT, files: BTreeMap::new() }
    }

    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE);
        match path.symlink_metadata() {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            Ok(metadata) if !metadata.is_file() => return Err(foreign(&path)),
            _ => {}
        }
        let text = fs::read(&path).map_err(|cause| Error::read(&path, cause))?;
        let refuse = |cause: &str| {
            let cause =
                format!("wp's list of its files {cause}; remove it, or choose another --out");
            Error::input(&path, None, cause)
        };
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        if serde_json::from_slice(&text).is_ok_and(|it: Version| it.format > FORMAT) {
            return Err(refuse("needs a newer wp"));
        }
        let stays_inside = |name: &String| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        match serde_json::from_slice::<Self>(&text) {
            Ok(list) if list.files.keys().all(stays_inside) => Ok(Some(list)),
            _ => Err(refuse("is damaged")),
        }
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        atomic::write(&folder.join(FILE), |file| {
            serde_json::to_writer(&mut *file, self)?;
            writeln!(file)
        })
    }

    pub fn add(&mut self, name: &str, command: Command, stamp: Stamp) {
        self.files.entry(name.to_owned()).or_default().push(Entry { command, stamp });
    }

    /// The command that wrote what the file `name`, which exists, holds now.
    pub fn author(&self, folder: &Path, name: &str) -> Option<Command> {
        let path = folder.join(name);
        let author = |entries: &Vec<Entry>| {
            entries.iter().rfind(|entry| entry.stamp.matches(&path)).map(|entry| entry.command)
        };
        // Where letter case does not count, the file may be listed under another spelling.
        self.files.get(name).map_or_else(
            || {
                let lower = name.to_lowercase();
                let alike = self.files.iter().filter(|it| it.0.to_lowercase() == lower);
                alike
                    .filter(|it| is_one_file(&folder.join(it.0), &path))
                    .find_map(|it| author(it.1))
            },
            author,
        )
    }
}

fn is_one_file(one: &Path, other: &Path) -> bool {
    Identity::of(one) == Identity::of(other)
}
