//! The files that a problem reads, and a hash of all that defines its run.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

/// A file that the problem reads, and what it looked like at the time.
#[derive(Clone)]
pub(super) struct InputFile {
    pub path: PathBuf,
    stamp: Option<(u64, SystemTime)>,
    /// Cases that share a system hash its files once.
    digest: Arc<OnceLock<Vec<u8>>>,
}

impl InputFile {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { stamp: stamp(&path), path, digest: Arc::default() }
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

pub(super) fn fingerprint(settings: &[u8], files: &[InputFile], refinements: usize) -> String {
    let mut hasher = Sha256::new_with_prefix(settings);
    hasher.update((refinements as u64).to_le_bytes());
    for file in files {
        // A file that has changed under the run must not pass for the one that the run used.
        let digest = || file.digest().unwrap_or_else(|_| format!("{:?}", file.stamp).into_bytes());
        hasher.update(file.digest.get_or_init(digest));
    }
    format!("{:x}", hasher.finalize())
}
