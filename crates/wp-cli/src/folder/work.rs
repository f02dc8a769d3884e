//! The hidden folders in which unfinished runs keep their rows and snapshots.

use std::fs;
use std::path::{Path, PathBuf};

use super::Folder;
use super::names::{self, JOURNALS};
use crate::output::atomic;
use crate::output::journal::Journal;
use crate::{Error, Result};

const PREFIX: &str = ".work-";

impl Folder {
    pub fn work(&self, number: u32) -> PathBuf {
        self.join(&format!("{PREFIX}{number}"))
    }

    /// A new work folder. An earlier run's stays until its checkpoint is replaced.
    pub fn new_work(&self) -> Result<u32> {
        let is_free = |&number: &u32| self.work(number).symlink_metadata().is_err();
        let number = (0..).find(is_free).unwrap_or_default();
        fs::create_dir(self.work(number))
            .map_err(|cause| Error::write(self.work(number), cause))?;
        Ok(number)
    }

    /// Makes the names of a work folder, and those in it, last through a power cut.
    pub fn sync_work(&self, number: u32) -> Result<()> {
        [&self.work(number), &self.path].into_iter().try_for_each(|it| atomic::sync_folder(it))
    }

    /// Moves a run's snapshots back to its work folder, where they have the `staged` names, out of
    /// another run's way.
    pub fn withdraw_snapshots(&self, number: u32, staged: &[String]) -> Result<()> {
        for (name, staged) in
            staged.iter().map(|it| (names::published(it), self.work(number).join(it)))
        {
            if !staged.exists() && self.is_disposable(&name) {
                fs::rename(self.join(&name), &staged)
                    .map_err(|cause| Error::write(&staged, cause))?;
            }
        }
        self.sync_work(number)
    }

    pub fn remove_work(&self, unwanted: impl Fn(u32) -> bool) {
        if !self.is_own() {
            return;
        }
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let number = name.to_str().and_then(|name| name.strip_prefix(PREFIX)?.parse().ok());
            let is_ours = |number: u32| {
                unwanted(number)
                    && entry.path() == self.work(number)
                    && entry.file_type().is_ok_and(|kind| kind.is_dir())
                    && JOURNALS.iter().any(|name| Journal::is_at(&entry.path().join(name)))
            };
            if number.is_some_and(is_ours) {
                self.clear(&entry.path());
            }
        }
    }

    /// Leaves whatever else has been put there. What cannot be removed only takes up room.
    fn clear(&self, work: &Path) {
        let files = fs::read_dir(work).into_iter().flatten().flatten();
        let names = files.filter_map(|entry| entry.file_name().into_string().ok());
        let ours = names.filter(|it| names::is_staged(it) || atomic::may_be_leftover(it));
        // The journals go last, since they mark the folder as wp's.
        for path in ours.chain(JOURNALS.map(String::from)).map(|name| work.join(name)) {
            if !path.is_symlink() && self.input_at(&path).is_none() {
                let _ = fs::remove_file(path);
            }
        }
        let _ = fs::remove_dir(work);
    }
}
