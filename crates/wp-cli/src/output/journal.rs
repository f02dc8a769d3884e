//! Rows of numbers spooled to a file during a run, so that memory does not grow with the steps.
//!
//! The file is an 8-byte mark, the row width as a u64, then the rows' f64s, all little-endian.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use ndarray::Array2;
use sha2::{Digest, Sha256};

use crate::error::foreign;
use crate::{Error, Result};

const MARK: [u8; 8] = *b"wp-rows1";
const HEADER_BYTES: u64 = 16;
const BUFFER_BYTES: usize = 1 << 16;

pub struct Journal {
    /// Without one, all rows are `pending`.
    file: Option<File>,
    path: PathBuf,
    width: usize,
    rows_in_file: usize,
    pending: Vec<f64>,
    /// Of the rows in the file.
    hash: Sha256,
    /// Whether the rows are only counted.
    forgets: bool,
}

impl Journal {
    /// Starts an empty journal, in place of any earlier one.
    pub fn create(path: &Path, width: usize) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(true).open(path);
        Self::start(file, path, width)
    }

    /// Starts a journal without a name in a folder. It vanishes with the process.
    pub fn temporary(folder: &Path, width: usize) -> Result<Self> {
        Self::start(tempfile::tempfile_in(folder), folder, width)
    }

    /// A journal that begins with these rows, and has no file.
    pub(crate) fn in_memory(rows: &Array2<f64>) -> Self {
        let (pending, hash) = (rows.iter().copied().collect(), Sha256::new());
        let (path, width) = (PathBuf::new(), rows.ncols());
        Self { file: None, path, width, rows_in_file: 0, pending, hash, forgets: false }
    }

    /// One that counts on from so many `rows`, for an MPI rank whose rows another keeps.
    pub(crate) fn counting(width: usize, rows: usize) -> Self {
        Self { rows_in_file: rows, forgets: true, ..Self::in_memory(&Array2::zeros((0, width))) }
    }

    /// Reopens a journal, keeping its first `rows` rows: those that a checkpoint knows of.
    /// The file does not change until more are added.
    pub fn resume(path: &Path, width: usize, rows: usize) -> Result<Self> {
        let unreadable = |cause| Error::read(path, cause);
        if path.is_symlink() {
            return Err(foreign(path));
        }
        let mut file = File::options().read(true).write(true).open(path).map_err(unreadable)?;
        let mut found = [0; HEADER_BYTES as usize];
        if file.read_exact(&mut found).is_err() || found[..] != header(width) {
            return Err(Error::input(path, None, "these are not the saved rows of this problem"));
        }
        let length = file.metadata().map_err(unreadable)?.len();
        let held = length.saturating_sub(HEADER_BYTES) / (8 * width as u64);
        if held < rows as u64 {
            let cause = format!("the checkpoint counts {rows} saved rows, but there are {held}");
            return Err(Error::input(path, None, cause));
        }
        let (pending, hash) = (Vec::new(), Sha256::new());
        let journal = Self {
            file: Some(file),
            path: path.to_owned(),
            width,
            rows_in_file: rows,
            pending,
            hash,
            forgets: false,
        };
        Ok(Self { hash: journal.hash_of_file().map_err(unreadable)?, ..journal })
    }

    /// Whether the file at `path` is a journal.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut mark = [0; MARK.len()];
        path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut mark)).is_ok()
            && mark == MARK
    }

    fn start(file: io::Result<File>, path: &Path, width: usize) -> Result<Self> {
        assert!(width > 0, "a journal needs a column");
        let file = file
            .and_then(|mut file| file.write_all(&header(width)).map(|()| file))
            .map_err(|cause| Error::write(path, cause))?;
        Ok(Self {
            file: Some(file),
            path: path.to_owned(),
            width,
            rows_in_file: 0,
            pending: Vec::new(),
            hash: Sha256::new(),
            forgets: false,
        })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn rows(&self) -> usize {
        self.rows_in_file + self.pending.len() / self.width
    }

    /// Appends a row. After an error, every row can still be read, this one too.
    pub fn push(&mut self, row: &[f64]) -> Result<()> {
        assert_eq!(row.len(), self.width, "a row must be as wide as its journal");
        if self.forgets {
            self.rows_in_file += 1;
            return Ok(());
        }
        self.pending.extend_from_slice(row);
        if 8 * self.pending.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    /// Puts every row on the disk. Do so before writing a checkpoint that counts them.
    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.file
            .as_ref()
            .map_or(Ok(()), File::sync_data)
            .map_err(|cause| Error::write(&self.path, cause))
    }

    /// The SHA-256 hash, in hexadecimal, of the rows that are synced.
    pub(crate) fn digest(&self) -> String {
        format!("{:x}", self.hash.clone().finalize())
    }

    /// Fails if the file no longer holds what was written to it.
    pub(crate) fn verify(&self) -> Result<()> {
        let cause = match self.hash_of_file() {
            Ok(found) if found.clone().finalize() == self.hash.clone().finalize() => return Ok(()),
            Ok(_) => io::Error::other("the rows were damaged during the run"),
            Err(cause) => cause,
        };
        Err(Error::write(&self.path, cause))
    }

    fn hash_of_file(&self) -> io::Result<Sha256> {
        let mut hash = Sha256::new();
        let Some(mut file) = self.file.as_ref() else { return Ok(hash) };
        file.seek(SeekFrom::Start(HEADER_BYTES))?;
        io::copy(&mut file.take(self.end() - HEADER_BYTES), &mut hash)?;
        Ok(hash)
    }

    /// One of the [`rows`](Self::rows).
    pub(crate) fn row(&self, index: usize) -> Result<Vec<f64>> {
        let Some(mut file) = self.file.as_ref().filter(|_| index < self.rows_in_file) else {
            let waiting = index - self.rows_in_file;
            return Ok(self.pending[waiting * self.width..][..self.width].to_vec());
        };
        let mut bytes = vec![[0; 8]; self.width];
        file.seek(SeekFrom::Start(self.offset(index)))
            .and_then(|_| file.read_exact(bytes.as_flattened_mut()))
            .map_err(|cause| Error::write(&self.path, cause))?;
        Ok(bytes.into_iter().map(f64::from_le_bytes).collect())
    }

    /// Shows each row in turn. Passes share the file's cursor, so they cannot overlap.
    pub fn for_each(&self, mut visit: impl FnMut(&[f64]) -> io::Result<()>) -> io::Result<()> {
        let Some(file) = &self.file else {
            return self.pending.chunks(self.width).try_for_each(visit);
        };
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, file);
        reader.seek(SeekFrom::Start(HEADER_BYTES))?;
        let (mut bytes, mut row) = (vec![[0; 8]; self.width], vec![0.0; self.width]);
        for _ in 0..self.rows_in_file {
            reader.read_exact(bytes.as_flattened_mut())?;
            row.iter_mut()
                .zip(&bytes)
                .for_each(|(value, &bytes)| *value = f64::from_le_bytes(bytes));
            visit(&row)?;
        }
        self.pending.chunks(self.width).try_for_each(visit)
    }

    /// Shows some `columns` of each row in turn, and reads no others.
    pub(crate) fn for_each_part(
        &self,
        columns: Range<usize>,
        mut visit: impl FnMut(&[f64]),
    ) -> io::Result<()> {
        let (mut bytes, mut part) = (vec![[0; 8]; columns.len()], Vec::new());
        for (row, mut file) in (0..self.rows_in_file).zip(self.file.iter().cycle()) {
            file.seek(SeekFrom::Start(self.offset(row) + 8 * columns.start as u64))?;
            file.read_exact(bytes.as_flattened_mut())?;
            part.clear();
            part.extend(bytes.iter().copied().map(f64::from_le_bytes));
            visit(&part);
        }
        self.pending.chunks(self.width).for_each(|row| visit(&row[columns.clone()]));
        Ok(())
    }

    /// [`for_each`](Self::for_each) with a visitor that cannot fail.
    pub fn scan(&self, mut visit: impl FnMut(&[f64])) -> Result<()> {
        let pass = self.for_each(|row| {
            visit(row);
            Ok(())
        });
        pass.map_err(|cause| Error::write(&self.path, cause))
    }

    pub(crate) fn to_array(&self) -> Result<Array2<f64>> {
        let mut values = Vec::with_capacity(self.rows() * self.width);
        self.scan(|row| values.extend_from_slice(row))?;
        Ok(Array2::from_shape_vec((self.rows(), self.width), values).expect("whole rows"))
    }

    fn flush(&mut self) -> Result<()> {
        let Some(mut file) = self.file.as_ref() else { return Ok(()) };
        let bytes: Vec<_> = self.pending.iter().map(|value| value.to_le_bytes()).collect();
        let end = SeekFrom::Start(self.end());
        let written = file.seek(end).and_then(|_| file.write_all(bytes.as_flattened()));
        written.map_err(|cause| Error::write(&self.path, cause))?;
        self.hash.update(bytes.as_flattened());
        self.rows_in_file = self.rows();
        self.pending.clear();
        Ok(())
    }

    fn end(&self) -> u64 {
        self.offset(self.rows_in_file)
    }

    fn offset(&self, row: usize) -> u64 {
        HEADER_BYTES + 8 * self.width as u64 * row as u64
    }
}

fn header(width: usize) -> Vec<u8> {
    [MARK, (width as u64).to_le_bytes()].concat()
}
