//! How a file is known again: by its contents, or as one file under two names.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// A larger file is not read again while its size and time are unchanged.
const ALWAYS_READ_BYTES: u64 = 1 << 20;

/// What a file held when wp wrote it. It still matches after the folder is moved or copied.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stamp {
    bytes: u64,
    /// In nanoseconds since 1970.
    modified: Option<u64>,
    pub sha256: String,
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Self> {
        let metadata = fs::symlink_metadata(path)?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a plain file"));
        }
        let mut hash = Sha256::new();
        io::copy(&mut File::open(path)?, &mut hash)?;
        let sha256 = format!("{:x}", hash.finalize());
        Ok(Self { bytes: metadata.len(), modified: modified(&metadata), sha256 })
    }

    /// A link never matches: wp makes none.
    pub fn matches(&self, path: &Path) -> bool {
        let Ok(metadata) = fs::symlink_metadata(path) else { return false };
        let is_untouched = self.bytes > ALWAYS_READ_BYTES
            && self.modified.is_some()
            && self.modified == modified(&metadata);
        metadata.is_file()
            && metadata.len() == self.bytes
            && (is_untouched || Self::of(path).is_ok_and(|now| now.sha256 == self.sha256))
    }
}

fn modified(metadata: &Metadata) -> Option<u64> {
    metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?.as_nanos().try_into().ok()
}

/// The same for all names of a file, whatever their links and letter case.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Identity(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] std::path::PathBuf);

impl Identity {
    #[cfg(unix)]
    pub fn of(path: &Path) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).ok().map(|metadata| Self((metadata.dev(), metadata.ino())))
    }

    #[cfg(not(unix))]
    pub fn of(path: &Path) -> Option<Self> {
        path.canonicalize().ok().map(Self)
    }
}
