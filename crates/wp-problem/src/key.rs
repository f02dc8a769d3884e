//! Which setting a message is about.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Data, Error};

/// The file that a [`Problem`](crate::Problem) was read from. Messages then name its lines, and
/// paths are relative to it.
pub trait Origin: Send + Sync {
    /// The file. It is empty for a description that is in no file.
    fn file(&self) -> &Path;

    /// The line, from 1, of a key such as `source[0].signal`, and what messages should call it.
    fn locate(&self, key: &str) -> (Option<usize>, String);

    /// What is taken in place of the file that the problem calls `name`. By default, nothing is.
    fn data(&self, _name: &str) -> Option<&Data> {
        None
    }
}

impl fmt::Debug for dyn Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file().fmt(f)
    }
}

/// One setting, by its number among the [`Keys`]. The default is the problem as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Key(usize);

/// The name of each setting of a problem.
#[derive(Debug)]
pub(crate) struct Keys {
    names: Vec<String>,
    origin: Option<Arc<dyn Origin>>,
}

impl Keys {
    pub fn new(origin: Option<Arc<dyn Origin>>) -> Self {
        Self { names: vec![String::new()], origin }
    }

    pub fn add(&mut self, name: &str) -> Key {
        self.names.push(name.to_owned());
        Key(self.names.len() - 1)
    }

    pub fn file(&self) -> Option<&Path> {
        self.origin.as_deref().map(Origin::file).filter(|file| !file.as_os_str().is_empty())
    }

    pub fn data(&self, name: &str) -> Option<&Data> {
        self.origin.as_deref()?.data(name)
    }

    /// A path that the problem gives.
    pub fn resolve(&self, name: &str) -> PathBuf {
        let directory = self.file().and_then(Path::parent).unwrap_or(Path::new(""));
        let as_written = directory.join(name);
        let portable = directory.join(name.replace('\\', "/"));
        if !as_written.exists() && portable.exists() { portable } else { as_written }
    }

    /// The path of the file that the setting `key` names, which must be there.
    pub fn input(&self, key: Key, name: &str) -> Result<PathBuf, Error> {
        if let Some(data) = self.data(name) {
            return Err(self.error(key, format!("cannot be {}", data.kind())));
        }
        let path = self.resolve(name);
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => {
                Err(self.error(key, format!("{} is a folder", path.display())))
            }
            Ok(_) => Ok(path),
            Err(cause) => {
                let hint = self.file().map_or("", |_| "; paths are relative to the problem file");
                Err(self.error(key, format!("cannot read {}: {cause}{hint}", path.display())))
            }
        }
    }

    pub fn error(&self, key: Key, cause: impl Display) -> Error {
        let (line, name) = self.locate(key);
        let cause = if name.is_empty() { cause.to_string() } else { format!("{name}: {cause}") };
        let (key, file) = (self.names[key.0].clone(), self.file().map(Path::to_owned));
        Error::Setting { key, file, line, cause }
    }

    /// The key and its line, to begin a warning with.
    pub fn name(&self, key: Key) -> String {
        match self.locate(key) {
            (Some(line), name) => format!("{name} (line {line})"),
            (None, name) => name,
        }
    }

    fn locate(&self, key: Key) -> (Option<usize>, String) {
        let name = &self.names[key.0];
        match &self.origin {
            Some(origin) if !name.is_empty() => origin.locate(name),
            _ => (None, name.clone()),
        }
    }
}
