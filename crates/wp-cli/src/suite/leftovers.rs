//! The folders of cases that a suite no longer has.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use crate::folder::names;

const MOST_NAMED: usize = 20;

/// Names the folders with results that none of the `cases` will replace, if there are any.
pub(super) fn warning(folder: &Path, cases: &[String]) -> Option<String> {
    // Some file systems ignore letter case, so names alone do not tell.
    let own: HashSet<_> =
        cases.iter().filter_map(|name| folder.join(name).canonicalize().ok()).collect();
    let is_left = |path: &Path| {
        path.join(names::SUMMARY).is_file()
            && path.canonicalize().is_ok_and(|path| !own.contains(&path))
    };
    let entries = fs::read_dir(folder).ok()?.flatten().filter(|entry| is_left(&entry.path()));
    let mut left: Vec<String> =
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    left.retain(|name| !name.starts_with('.'));
    left.sort();
    let named = Vec::from_iter(left.iter().take(MOST_NAMED).map(|name| format!("{name:?}")));
    let more = match left.len() - named.len() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    (!left.is_empty()).then(|| {
        format!(
            "{} still holds earlier results of cases that this suite does not have: {}{more}; \
             they are neither updated nor deleted",
            folder.display(),
            named.join(", ")
        )
    })
}
