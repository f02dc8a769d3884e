//! Where each value of a problem file was written.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use wp_problem::Origin;

use crate::Error;

/// A range of the text. Overrides count as further text, after the file's.
type Span = Range<usize>;

/// Turns spans and keys into lines.
#[derive(Clone)]
pub(super) struct Lines {
    text: Arc<Text>,
    /// That of the tables which a case sets keys in comes before the file's.
    indices: Vec<Arc<Index>>,
}

struct Text {
    path: PathBuf,
    line_starts: Vec<usize>,
    /// Each `--set`, and the offset at which it begins.
    overrides: Vec<(usize, String)>,
}

#[derive(Default)]
struct Index {
    /// The spans of names and values, each with what messages call it. Outer entries come before
    /// the ones inside them.
    spans: Vec<(Span, String)>,
    /// Each value's entry in `spans`, by its key with indices.
    values: HashMap<String, usize>,
}

impl Lines {
    pub fn new(
        path: &Path,
        text: &str,
        overrides: Vec<(usize, String)>,
        root: &DeTable<'_>,
    ) -> Self {
        let line_starts = text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        let text = Arc::new(Text { path: path.to_owned(), line_starts, overrides });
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
        let holds = |(at, _): &&(Span, String)| at.start <= span.start && span.end <= at.end;
        let holder = self
            .indices
            .iter()
            .flat_map(|index| index.spans.iter().rev())
            .filter(holds)
            .min_by_key(|(at, _)| at.len());
        match holder.filter(|_| span != (0..0)).map(|(_, name)| self.describe(span.start, name)) {
            Some((line, name)) => Error::input(self.file(), line, format!("{name}: {cause}")),
            None => Error::input(self.file(), None, cause.to_string()),
        }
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
            self.spans.push((entry.span(), name.clone()));
            self.index_value(value, &name, format!("{key}{dot}{entry}"));
        }
    }

    fn index_value(&mut self, value: &Spanned<DeValue<'_>>, name: &str, key: String) {
        self.values.insert(key.clone(), self.spans.len());
        self.spans.push((value.span(), name.to_owned()));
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
            Some((span, name)) => self.describe(span.start, name),
            None => (None, key.to_owned()),
        }
    }
}
