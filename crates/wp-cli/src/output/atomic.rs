//! Files that are written beside their place and renamed into it once they are on the disk.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Error, Result};

const PREFIX: &str = ".wp-unfinished-";
const RANDOM_LETTERS: usize = 12;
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
                .rand_bytes(RANDOM_LETTERS)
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

    /// Where each file is now, and where it will be.
    pub(crate) fn staged(&self) -> impl Iterator<Item = (&Path, &Path)> {
        self.staged.iter().map(|(temporary, path)| (&**temporary, path.as_path()))
    }

    /// Renames the files in the order in which they were added.
    pub fn commit(self) -> Result<()> {
        let mut folders = Vec::new();
        for (temporary, path) in self.staged {
            temporary.persist(&path).map_err(|failure| Error::write(&path, failure.error))?;
            folders.push(folder_of(&path).to_owned());
        }
        folders.dedup();
        folders.iter().try_for_each(|folder| sync_folder(folder))
    }
}

/// Makes the names in a folder last through a power cut, where folders can be synced at all.
pub(crate) fn sync_folder(folder: &Path) -> Result<()> {
    use io::ErrorKind::{QuotaExceeded, StorageFull};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(cause) if matches!(cause.kind(), StorageFull | QuotaExceeded) => {
            Err(Error::write(folder, cause))
        }
        _ => Ok(()),
    }
}

/// Removes the unfinished files that a killed run left in a folder. No other run may be using it.
pub fn remove_leftovers(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(|name| is_temporary(name, PREFIX, RANDOM_LETTERS))
        {
            // One that stays only takes up room.
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Also true of version 0.1's names, which are too plain to go by outside a work folder.
pub(crate) fn may_be_leftover(name: &str) -> bool {
    is_temporary(name, PREFIX, RANDOM_LETTERS) || is_temporary(name, ".wp-", 6)
}

fn is_temporary(name: &str, prefix: &str, letters: usize) -> bool {
    let middle = name.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(SUFFIX));
    middle.is_some_and(|it| it.len() == letters && it.bytes().all(|c| c.is_ascii_alphanumeric()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
