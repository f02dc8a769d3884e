//! Keeps two commands from writing to one folder at once.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::error::foreign;
use crate::{Error, Result};

const FILE: &str = ".wp-lock";

/// A lock on an empty file. The system lifts it when the process ends, however it ends.
pub(super) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        loop {
            if path.symlink_metadata().is_ok_and(|it| !it.is_file() || it.len() > 0) {
                return Err(foreign(&path));
            }
            let file = File::options().write(true).create(true).truncate(false).open(&path);
            let file = file.map_err(|cause| Error::write(folder, cause))?;
            // Where files cannot be locked at all, the command goes ahead without.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                let cause = io::Error::other("another run is writing there; choose another --out");
                return Err(Error::write(folder, cause));
            }
            // The last holder may have removed the file between our opening and our locking it.
            if is_named(&file, &path) {
                return Ok(Self { file, path });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if is_named(&self.file, &self.path) {
            // One that stays serves the next command.
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(unix)]
fn is_named(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_named(_: &File, path: &Path) -> bool {
    path.exists()
}
