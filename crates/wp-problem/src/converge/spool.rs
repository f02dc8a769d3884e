//! States on the disk, so that a study's memory is that of its largest run.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// It has no name, and vanishes with the process.
pub(super) struct Spool {
    file: File,
    folder: PathBuf,
    unknowns: usize,
}

impl Spool {
    pub fn new(folder: &Path, unknowns: usize) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|cause| Error::write(folder, cause))?;
        Ok(Self { file, folder: folder.to_owned(), unknowns })
    }

    pub fn push(&mut self, state: &[Vec<f64>; 2]) -> Result<()> {
        let bytes: Vec<_> = state.iter().flatten().map(|value| value.to_ne_bytes()).collect();
        (self.file.seek(SeekFrom::End(0)).and_then(|_| self.file.write_all(bytes.as_flattened())))
            .map_err(|cause| Error::write(&self.folder, cause))
    }

    /// The `index`th displacement and velocity.
    pub fn state(&self, index: usize) -> Result<[Vec<f64>; 2]> {
        let (mut file, mut bytes) = (&self.file, vec![[0; 8]; 2 * self.unknowns]);
        let start = SeekFrom::Start(16 * self.unknowns as u64 * index as u64);
        (file.seek(start).and_then(|_| file.read_exact(bytes.as_flattened_mut())))
            .map_err(|cause| Error::write(&self.folder, cause))?;
        let (displacement, velocity) = bytes.split_at(self.unknowns);
        Ok([displacement, velocity].map(|it| it.iter().copied().map(f64::from_ne_bytes).collect()))
    }
}
