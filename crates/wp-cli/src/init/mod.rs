//! `wp init`: commented starter files that run as they are.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::output::atomic::Batch;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Starter {
    /// A pulse in a square membrane
    #[default]
    Mesh,
    /// A frame given by its matrices, shaken at its base
    Matrices,
}

/// Writes a problem file, and beside it the files that it names. Nothing is overwritten.
pub fn write(path: &Path, starter: Starter) -> Result<Vec<PathBuf>> {
    if path.is_dir() {
        return write(&path.join("problem.toml"), starter);
    }
    let files = match starter {
        Starter::Mesh => vec![(path.to_owned(), include_str!("mesh.toml"))],
        Starter::Matrices => vec![
            (path.to_owned(), include_str!("matrices.toml")),
            (path.with_file_name("mass.mtx"), include_str!("mass.mtx")),
            (path.with_file_name("stiffness.mtx"), include_str!("stiffness.mtx")),
        ],
    };
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Error::input(taken, None, "exists already; remove it, or start elsewhere"));
    }
    if files[1..].iter().any(|(other, _)| other.as_os_str().eq_ignore_ascii_case(path)) {
        return Err(Error::input(path, None, "this is the name of one of the starter's matrices"));
    }
    let mut batch = Batch::new();
    for (path, text) in &files {
        batch.write(path, |file| file.write_all(text.as_bytes()))?;
    }
    batch.commit()?;
    Ok(files.into_iter().map(|(path, _)| path).collect())
}
