//! The output folder. wp replaces and removes only what it wrote there, and never an input.

mod list;
mod lock;
pub(crate) mod names;
mod stamp;
mod unlisted;
mod work;

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::error::foreign;
use crate::output::atomic::{self, Batch};
use crate::{Error, Result};
pub(crate) use list::Command;
use list::List;
use lock::Lock;
use stamp::Identity;
pub(crate) use stamp::Stamp;
use wp_problem::Simulation;

/// An output folder that no other command is using.
pub(crate) struct Folder {
    path: PathBuf,
    command: Command,
    inputs: HashMap<Identity, PathBuf>,
    list: List,
    /// Whether the results in the folder are this call's.
    has_published: bool,
    /// `None` on an MPI rank other than the first, which only knows where things are.
    lock: Option<Lock>,
}

/// A result that is on the disk already: at `from`, or else in its place.
pub(crate) struct Finished {
    pub name: String,
    pub from: Option<PathBuf>,
    pub stamp: Stamp,
}

impl Folder {
    /// Its inputs are the files of `simulation`.
    pub fn open(path: &Path, command: Command, simulation: &Simulation) -> Result<Self> {
        Self::with_inputs(path, command, &mut simulation.input_files().chain(simulation.file()))
    }

    pub fn with_inputs(
        path: &Path,
        command: Command,
        files: &mut dyn Iterator<Item = &Path>,
    ) -> Result<Self> {
        if path.symlink_metadata().is_ok() && !path.is_dir() {
            return Err(Error::input(path, None, "this is not a folder; choose another --out"));
        }
        fs::create_dir_all(path).map_err(|cause| Error::write(path, cause))?;
        let lock = Lock::take(path)?;
        let list = List::read(path)?.unwrap_or_else(|| unlisted::recognise(path));
        atomic::remove_leftovers(path);
        let (path, inputs) = (path.to_owned(), HashMap::new());
        let mut folder =
            Self { path, command, inputs, list, has_published: false, lock: Some(lock) };
        files.for_each(|input| folder.protect(input));
        Ok(folder)
    }

    /// The folder that another rank has opened. Nothing is checked or changed through it.
    pub fn of_another_rank(path: &Path, command: Command) -> Self {
        let (path, inputs) = (path.to_owned(), HashMap::new());
        Self { path, command, inputs, list: List::new(), has_published: false, lock: None }
    }

    pub fn is_own(&self) -> bool {
        self.lock.is_some()
    }

    /// Counts a file as an input.
    pub fn protect(&mut self, input: &Path) {
        self.inputs.extend(Identity::of(input).map(|identity| (identity, input.to_owned())));
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The `status` in the folder's summary.
    pub fn status(&self) -> Option<String> {
        let text = fs::read(Some(self.join(names::SUMMARY)).filter(|it| it.is_file())?).ok()?;
        Some(
            serde_json::from_slice::<serde_json::Value>(&text).ok()?["status"].as_str()?.to_owned(),
        )
    }

    /// The text of one of the command's results, if they are all there as it wrote them.
    pub fn read_if_intact(&self, name: &str) -> Option<String> {
        let own = self
            .list
            .files
            .iter()
            .filter(|it| it.1.iter().any(|entry| entry.command == self.command));
        let is_intact =
            own.map(|it| it.0.as_str()).chain([name]).all(|name| self.is_disposable(name));
        fs::read_to_string(self.join(name)).ok().filter(|_| is_intact)
    }

    /// Refuses if writing any of `names` would replace what is not this command's own.
    pub fn reserve(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        names
            .into_iter()
            .filter(|_| self.is_own())
            .try_for_each(|name| self.reserve_one(name.as_ref()))
    }

    fn reserve_one(&self, name: &str) -> Result<()> {
        let path = self.join(name);
        if path.symlink_metadata().is_err() {
            return match path.parent().filter(|it| it.symlink_metadata().is_ok() && !it.is_dir()) {
                Some(in_the_way) => Err(foreign(in_the_way)),
                None => Ok(()),
            };
        }
        if let Some(input) = self.input_at(&path) {
            let cause = "this is an input, and the outputs would replace it; choose another --out";
            return Err(Error::input(input, None, cause));
        }
        match self.list.author(&self.path, name) {
            Some(author) if author == self.command => Ok(()),
            Some(author) => {
                let author = format!("{author:?}").to_lowercase();
                let cause = format!(
                    "this is a result of `wp {author}`, and the outputs would replace it; choose another --out"
                );
                Err(Error::input(&path, None, cause))
            }
            None => Err(foreign(&path)),
        }
    }

    fn input_at(&self, path: &Path) -> Option<&PathBuf> {
        self.inputs.get(&Identity::of(path)?)
    }

    /// Whether the file is there, is as this command wrote it, and is no input.
    fn is_disposable(&self, name: &str) -> bool {
        let path = self.join(name);
        path.exists()
            && self.input_at(&path).is_none()
            && self.list.author(&self.path, name) == Some(self.command)
    }

    /// Makes `finished` and `batch` the command's results, and removes its earlier ones.
    pub fn publish(&mut self, finished: Vec<Finished>, batch: Batch) -> Result<()> {
        self.commit(finished, batch, true)
    }

    /// Adds to the results that have just been published.
    pub fn supplement(&mut self, batch: Batch) -> Result<()> {
        self.commit(Vec::new(), batch, false)
    }

    fn commit(&mut self, mut files: Vec<Finished>, batch: Batch, replaces: bool) -> Result<()> {
        let moved = files.len();
        for (temporary, path) in batch.staged() {
            let name = path.strip_prefix(&self.path).unwrap_or(path).to_string_lossy().into_owned();
            let stamp = Stamp::of(temporary).map_err(|cause| Error::write(path, cause))?;
            files.push(Finished { name, from: Some(temporary.to_owned()), stamp });
        }
        let arriving = || files.iter().filter(|file| file.from.is_some());
        // The folder may have changed since the work began.
        self.reserve(arriving().map(|file| &file.name))?;
        arriving().for_each(|file| self.list.add(&file.name, self.command, file.stamp.clone()));
        self.list.write(&self.path)?;

        if replaces {
            self.remove_earlier(&files.iter().map(|file| file.name.as_str()).collect())?;
        }
        self.move_in(&files[..moved])?;
        batch.commit()?;
        self.has_published = true;

        for Finished { name, stamp, .. } in files {
            self.list.files.remove(&name);
            self.list.add(&name, self.command, stamp);
        }
        // If this fails, the list on the disk is longer than it need be, but right.
        let _ = self.list.write(&self.path);
        Ok(())
    }

    /// Removes what an earlier call wrote and this one does not, lest it pass for this one's.
    fn remove_earlier(&mut self, current: &HashSet<&str>) -> Result<()> {
        let remove = |path: PathBuf| match fs::remove_file(&path) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::write(path, cause)),
            _ => Ok(()),
        };
        // The summary goes first and comes last, so that it never vouches for a mixture of runs.
        if !self.has_published && self.is_disposable(names::SUMMARY) {
            remove(self.join(names::SUMMARY))?;
        }
        let stale: Vec<_> = (self.list.files.iter())
            .filter(|(_, entries)| entries.iter().any(|entry| entry.command == self.command))
            .map(|(name, _)| name.clone())
            .filter(|name| !current.contains(name.as_str()))
            .filter(|name| self.input_at(&self.join(name)).is_none())
            .collect();
        for name in &stale {
            if self.is_disposable(name) {
                remove(self.join(name))?;
            }
            self.list.files.remove(name);
        }
        for folder in [names::SNAPSHOTS, names::ERROR_MAP_PIECES] {
            if stale.iter().any(|name| Path::new(name).starts_with(folder)) {
                // It stays unless it is empty.
                let _ = fs::remove_dir(self.join(folder));
            }
        }
        Ok(())
    }

    fn move_in(&self, files: &[Finished]) -> Result<()> {
        let mut folders = HashSet::new();
        for (from, file) in files.iter().filter_map(|file| Some((file.from.as_ref()?, file))) {
            let to = self.join(&file.name);
            let folder = to.parent().unwrap_or(&self.path).to_owned();
            if !folders.contains(&folder) {
                fs::create_dir_all(&folder).map_err(|cause| Error::write(&folder, cause))?;
                folders.insert(folder);
            }
            fs::rename(from, &to).map_err(|cause| Error::write(&to, cause))?;
        }
        folders.iter().try_for_each(|folder| atomic::sync_folder(folder))
    }
}
