//! Files that are written beside their place and renamed into it once they are on the disk.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Error, Result};

const PREFIX: &str = ".wp-";
const SUFFIX: &str = ".part";

/// Writes one file. On any error, an earlier file of that name is untouched.
pub fn write(path: &Path, fill: impl FnOnce(&mut AtomicFile) -> io::Result<()>) -> Result<()> {
    let mut batch = Batch::new();
    batch.write(path, fill)?;
    batch.commit()
}

/// A buffered file that takes its name on [`commit`](Self::commit), and vanishes if dropped.
pub struct AtomicFile {
    writer: BufWriter<File>,
    temporary: TempPath,
    path: PathBuf,
}

impl AtomicFile {
    /// Creates the file's folder too.
    pub fn create(path: &Path) -> Result<Self> {
        let create = || {
            if path.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            fs::create_dir_all(folder_of(path))?;
            // Opened here, because tempfile's own files can be read by their owner alone.
            tempfile::Builder::new()
                .prefix(PREFIX)
                .suffix(SUFFIX)
                .make_in(folder_of(path), |name| File::create_new(name))
        };
        let (file, temporary) = create().map_err(|cause| Error::write(path, cause))?.into_parts();
        Ok(Self {
            writer: BufWriter::with_capacity(1 << 16, file),
            temporary,
            path: path.to_owned(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn commit(self) -> Result<()> {
        let mut batch = Batch::new();
        batch.add(self)?;
        batch.commit()
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.writer.seek(to)
    }
}

/// Files that belong together: none takes its name until all are on the disk.
#[derive(Default)]
#[must_use = "nothing is written until the batch is committed"]
pub struct Batch {
    staged: Vec<(TempPath, PathBuf)>,
}

impl Batch {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn write(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut AtomicFile) -> io::Result<()>,
    ) -> Result<()> {
        let mut file = AtomicFile::create(path)?;
        fill(&mut file).map_err(|cause| Error::write(path, cause))?;
        self.add(file)
    }

    /// Takes over a finished file, and closes it.
    pub fn add(&mut self, mut file: AtomicFile) -> Result<()> {
        // Some file systems report a full disk only when asked to sync.
        let synced = file.flush().and_then(|()| file.writer.get_ref().sync_all());
        synced.map_err(|cause| Error::write(&file.path, cause))?;
        self.staged.push((file.temporary, file.path));
        Ok(())
    }

    /// Renames the files in the order in which they were added.
    pub fn commit(self) -> Result<()> {
        let mut folders = Vec::new();
        for (temporary, path) in self.staged {
            temporary.persist(&path).map_err(|failure| Error::write(&path, failure.error))?;
            folders.push(folder_of(&path).to_owned());
        }
        folders.dedup();
        for folder in folders {
            // This makes the renames last through a power cut, where folders can be synced at all.
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }
}

/// Removes the unfinished files that a killed run left in a folder. No other run may be using it.
pub fn remove_leftovers(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        if name.to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX)) {
            // One that stays only takes up room.
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
