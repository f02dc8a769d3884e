//! The output folder, and the hidden folders in it where unfinished runs keep their rows.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::output::atomic;
use crate::problem::Problem;
use crate::{Error, Result};

const WORK_PREFIX: &str = ".work-";

/// An output folder that no other run is using.
pub(crate) struct Folder {
    path: PathBuf,
    _lock: Option<File>,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).map_err(|cause| Error::write(path, cause))?;
        // Where folders cannot be locked, the run goes ahead without.
        let lock = File::open(path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            let cause = io::Error::other("another run is writing there; choose another --out");
            return Err(Error::write(path, cause));
        }
        atomic::remove_leftovers(path);
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Whether `file` is the one called `name` in this folder.
    pub fn holds(&self, name: &str, file: &Path) -> bool {
        self.join(name)
            .canonicalize()
            .is_ok_and(|own| file.canonicalize().is_ok_and(|it| it == own))
    }

    /// Removes what an earlier call wrote and this one does not, lest it pass for this one's.
    pub fn remove_stale<'a>(&self, names: impl Iterator<Item = &'a str>, problem: &Problem) {
        for name in names.filter(|name| !problem.input_files().any(|input| self.holds(name, input)))
        {
            // Usually it is not there.
            let _ = fs::remove_file(self.join(name));
        }
    }

    pub fn work(&self, number: u32) -> PathBuf {
        self.join(&format!("{WORK_PREFIX}{number}"))
    }

    /// A new work folder. An earlier run's stays until its checkpoint is replaced.
    pub fn new_work(&self) -> Result<u32> {
        let number = (0..).find(|&number| !self.work(number).exists()).unwrap_or_default();
        fs::create_dir(self.work(number))
            .map_err(|cause| Error::write(self.work(number), cause))?;
        Ok(number)
    }

    pub fn remove_work(&self, unwanted: impl Fn(u32) -> bool) {
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let number = entry
                .file_name()
                .to_str()
                .and_then(|name| name.strip_prefix(WORK_PREFIX)?.parse().ok());
            if number.is_some_and(&unwanted) {
                // One that stays only takes up room.
                let _ = fs::remove_dir_all(entry.path());
            }
        }
    }
}
