//! Where each value of a problem file was written.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use wp_problem::{Data, Origin};

use crate::Error;

/// A range of the text. Overrides count as further text, after the file's.
type Span = Range<usize>;

/// What a program gives in place of files.
#[derive(Default)]
pub struct Attached {
    /// By the names that the text has for them.
    pub data: HashMap<String, Data>,
    /// A hash of it all, by which a checkpoint knows its problem.
    pub digest: Vec<u8>,
}

/// Turns spans and keys into lines.
#[derive(Clone)]
pub(super) struct Lines {
    text: Arc<Text>,
    /// That of the tables which a case sets keys in comes before the file's.
    indices: Vec<Arc<Index>>,
}

struct Text {
    /// Empty if a program made the text. Its lines then mean nothing, and messages give whole keys.
    path: PathBuf,
    attached: Attached,
    line_starts: Vec<usize>,
    /// Each `--set`, and the offset at which it begins.
    overrides: Vec<(usize, String)>,
}

#[derive(Default)]
struct Index {
    /// The spans of names and values, each with what messages call it and its key. Outer entries
    /// come before the ones inside them.
    spans: Vec<(Span, String, String)>,
    /// Each value's entry in `spans`, by its key with indices.
    values: HashMap<String, usize>,
}

impl Lines {
    pub fn new(
        path: &Path,
        text: &str,
        overrides: Vec<(usize, String)>,
        root: &DeTable<'_>,
        attached: Attached,
    ) -> Self {
        let line_starts = text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        let text = Arc::new(Text { path: path.to_owned(), attached, line_starts, overrides });
        Self { text, indices: Vec::new() }.with(root)
    }

    /// With these top-level `tables` in place of those that have their names.
    pub fn with(&self, tables: &DeTable<'_>) -> Self {
        let (mut lines, mut index) = (self.clone(), Index::default());
        index.index_table(tables, "", "");
        lines.indices.insert(0, Arc::new(index));
        lines
    }

    /// Bad input, with the line and the key of the text at `span`.
    pub fn error(&self, span: Span, cause: impl Display) -> Error {
        let holds =
            |(at, ..): &&(Span, String, String)| at.start <= span.start && span.end <= at.end;
        let holder = self
            .indices
            .iter()
            .flat_map(|index| index.spans.iter().rev())
            .filter(holds)
            .min_by_key(|(at, ..)| at.len());
        let file = self.is_in_file().then(|| self.file());
        let Some((.., name, key)) = holder.filter(|_| span != (0..0)) else {
            return Error::setting("", file, None, cause.to_string());
        };
        let (line, name) =
            if file.is_some() { self.describe(span.start, name) } else { (None, key.clone()) };
        Error::setting(key, file, line, format!("{name}: {cause}"))
    }

    pub fn attached(&self) -> &Attached {
        &self.text.attached
    }

    fn is_in_file(&self) -> bool {
        !self.text.path.as_os_str().is_empty()
    }

    fn describe(&self, offset: usize, name: &str) -> (Option<usize>, String) {
        match self.text.overrides.iter().rfind(|(start, _)| *start <= offset) {
            Some((_, assignment)) => (None, format!("{name} (from --set {assignment})")),
            None => {
                let line = 1 + self.text.line_starts.partition_point(|&start| start <= offset);
                (Some(line), name.to_owned())
            }
        }
    }
}

impl Index {
    fn index_table(&mut self, table: &DeTable<'_>, name: &str, key: &str) {
        let dot = if key.is_empty() { "" } else { "." };
        for (entry, value) in table {
            let name = format!("{name}{dot}{entry}");
            self.spans.push((entry.span(), name.clone(), format!("{key}{dot}{entry}")));
            self.index_value(value, &name, format!("{key}{dot}{entry}"));
        }
    }

    fn index_value(&mut self, value: &Spanned<DeValue<'_>>, name: &str, key: String) {
        self.values.insert(key.clone(), self.spans.len());
        self.spans.push((value.span(), name.to_owned(), key.clone()));
        match value.get_ref() {
            DeValue::Table(table) => self.index_table(table, name, &key),
            DeValue::Array(items) => {
                for (index, item) in items.iter().enumerate().filter(|it| it.1.get_ref().is_table())
                {
                    self.index_value(item, name, format!("{key}[{index}]"));
                }
            }
            _ => {}
        }
    }
}

impl Origin for Lines {
    fn file(&self) -> &Path {
        &self.text.path
    }

    /// An entry of a list of numbers has the place of its list.
    fn locate(&self, key: &str) -> (Option<usize>, String) {
        let outwards =
            || std::iter::successors(Some(key), |key| Some(&key[..key.rfind(['.', '['])?]));
        let entry = self.indices.iter().find_map(|index| {
            outwards().find_map(|key| index.values.get(key)).map(|&entry| &index.spans[entry])
        });
        match entry {
            Some((span, name, _)) if self.is_in_file() => self.describe(span.start, name),
            _ => (None, key.to_owned()),
        }
    }

    fn data(&self, name: &str) -> Option<&Data> {
        self.text.attached.data.get(name)
    }
}
