//! Matrices as Abaqus and CalculiX write them: one entry on each line, and no header.

use sprs::{CsMat, TriMat};

use super::text::{Lines, quote, real, whole};
use crate::operator::validate::{MAX_ROWS, SYMMETRY_TOLERANCE, asymmetry};
use crate::{Error, Result};

/// How many lines of title may stand above the entries.
const TITLE_LINES: usize = 100;
/// Abaqus uses about a third of these.
const MAX_FREEDOM: usize = 99;

/// What a file calls a row. They sort as the rows do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Label {
    /// Abaqus gives the nodes that it adds itself negative numbers.
    pub is_internal: bool,
    /// Without its sign. In three columns, the row from 1.
    pub node: u32,
    /// Zero in three columns.
    pub freedom: u8,
}

impl std::fmt::Display for Label {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let sign = if self.is_internal { "-" } else { "" };
        match self.freedom {
            0 => write!(f, "row {}", self.node),
            freedom => write!(f, "node {sign}{}, degree of freedom {freedom}", self.node),
        }
    }
}

pub(super) struct Entry {
    pub labels: [Label; 2],
    pub value: f64,
    line: usize,
}

pub(super) struct Table {
    pub name: String,
    /// Whether there are five columns, and not three.
    pub has_nodes: bool,
    pub entries: Vec<Entry>,
}

fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_separator = |byte: &u8| byte.is_ascii_whitespace() || b",;\"".contains(byte);
    line.split(is_separator).filter(|field| !field.is_empty())
}

/// Words, and not an entry with one slip in it.
fn is_title(line: &[u8]) -> bool {
    let words = fields(line).filter(|field| real(field).is_err()).count();
    line[0] == b'*'
        || words >= 2
        || words == fields(line).count()
        || line[0].is_ascii_alphabetic() && fields(line).count() < 3
}

impl Table {
    /// `None` unless the first entry has three or five columns.
    pub fn parse(text: &[u8], name: &str) -> Result<Option<Self>> {
        let mut lines = Lines::new(text);
        let rest = std::iter::from_fn(|| lines.next_data());
        let Some((_, first)) = rest.take(TITLE_LINES).find(|(_, line)| !is_title(line)) else {
            return Ok(None);
        };
        let (start, columns) = (lines.number, fields(first).count());
        if columns != 3 && columns != 5 {
            return Ok(None);
        }
        let mut table = Self { name: name.into(), has_nodes: columns == 5, entries: Vec::new() };
        let mut lines = Lines::new(text);
        while let Some((line, text)) = lines.next_data() {
            let is_keyword = text[0] == b'*' && !text.starts_with(b"**");
            if is_keyword && text.to_ascii_lowercase().windows(5).any(|word| word == b"scale") {
                return Err(
                    table.error(line, "a SCALE FACTOR is not applied; multiply the entries by it")
                );
            }
            if line >= start && text[0] != b'*' && fields(text).next().is_some() {
                let entry = table.entry(line, text).map_err(|cause| table.error(line, cause))?;
                table.entries.push(entry);
            }
        }
        let (head, following) = (&table.entries[0], table.entries.len() - 1);
        let is_plain = first.iter().all(|byte| byte.is_ascii_digit() || byte.is_ascii_whitespace());
        if !table.has_nodes
            && is_plain
            && head.labels[0].node.max(head.labels[1].node) as usize == table.last_row()
            && head.value == following as f64
        {
            return Err(table.error(
                start,
                "this line may be an entry, or the size line of a Matrix Market file that has lost \
                 its banner; add a line like `%%MatrixMarket matrix coordinate real symmetric`, or \
                 write the entry's value with a decimal point",
            ));
        }
        Ok(Some(table))
    }

    fn entry(&self, line: usize, text: &[u8]) -> Result<Entry, String> {
        let mut fields = fields(text);
        let (labels, value) = match (self.has_nodes, std::array::from_fn(|_| fields.next())) {
            (false, [Some(i), Some(j), Some(value), None, _, _]) => ([row(i)?, row(j)?], value),
            (true, [Some(i), Some(a), Some(j), Some(b), Some(value), None]) => {
                ([node(i, a)?, node(j, b)?], value)
            }
            (false, _) => {
                return Err(format!("expected row, column and value, not {}", quote(text)));
            }
            (true, _) => {
                return Err(format!(
                    "expected a node and its degree of freedom twice, and a value, not {}",
                    quote(text)
                ));
            }
        };
        Ok(Entry { labels, value: real(value)?, line })
    }

    pub fn labels(&self) -> impl Iterator<Item = Label> {
        self.entries.iter().flat_map(|entry| entry.labels)
    }

    /// The highest row of a table with three columns.
    pub fn last_row(&self) -> usize {
        self.labels().map(|label| label.node as usize).max().unwrap_or(0)
    }

    pub fn error(&self, line: usize, cause: impl Into<String>) -> Error {
        Error::MatrixMarket { file: self.name.clone(), line, cause: cause.into() }
    }

    pub fn error_at_end(&self, cause: String) -> Error {
        self.error(self.entries.last().map_or(1, |entry| entry.line), cause)
    }

    /// The symmetric matrix, from one triangle or from both. `place` gives each label's row.
    pub fn matrix(mut self, rows: usize, place: impl Fn(Label) -> usize) -> Result<CsMat<f64>> {
        let pair = |&Entry { labels: [i, j], .. }: &Entry| [i.min(j), i.max(j)];
        self.entries.sort_unstable_by_key(|entry| (pair(entry), entry.labels, entry.line));
        if let Some([first, again]) =
            self.entries.windows(2).find(|two| two[0].labels == two[1].labels)
        {
            let cause = format!("this entry was given on line {} already", first.line);
            return Err(self.error(again.line, cause));
        }
        let mut diagonal = vec![0.0; rows];
        for entry in self.entries.iter().filter(|entry| entry.labels[0] == entry.labels[1]) {
            diagonal[place(entry.labels[0])] = entry.value;
        }
        let pairs = || self.entries.chunk_by(|a, b| pair(a) == pair(b));
        let has_both_triangles = pairs().any(|images| images.len() == 2);
        let mut triplets = TriMat::new((rows, rows));
        for images in pairs() {
            let ([i, j], value) = (images[0].labels.map(&place), images[0].value);
            let absent = if has_both_triangles && i != j { 0.0 } else { value };
            let mirrored = images.get(1).map_or(absent, |image| image.value);
            if asymmetry(value, mirrored, [diagonal[i], diagonal[j]]) > SYMMETRY_TOLERANCE {
                let cause = format!(
                    "the matrix is not symmetric: the file gives both triangles, and this entry is \
                     {value:e}, but its mirror image is {mirrored:e}"
                );
                return Err(self.error(images[0].line, cause));
            }
            let mean = value + 0.5 * (mirrored - value);
            if mean != 0.0 {
                triplets.add_triplet(i, j, mean);
                if i != j {
                    triplets.add_triplet(j, i, mean);
                }
            }
        }
        Ok(triplets.to_csr())
    }
}

fn row(field: &[u8]) -> Result<Label, String> {
    match whole(field)? {
        0 => Err("an index is 0: these indices seem to count from 0, not from 1".into()),
        row if row > MAX_ROWS => Err(format!("row {row} is beyond the limit of {MAX_ROWS}")),
        row => Ok(Label { is_internal: false, node: row as u32, freedom: 0 }),
    }
}

fn node(number: &[u8], freedom: &[u8]) -> Result<Label, String> {
    let (value, freedom) = (real(number)?, whole(freedom)?);
    if value.fract() != 0.0 || value.abs() > f64::from(u32::MAX) {
        return Err(format!("{} is not a node's number", quote(number)));
    }
    if !(1..=MAX_FREEDOM).contains(&freedom) {
        return Err(format!(
            "a degree of freedom is from 1 to {MAX_FREEDOM}, but this is {freedom}"
        ));
    }
    Ok(Label { is_internal: value < 0.0, node: value.abs() as u32, freedom: freedom as u8 })
}

/// The rows that CalculiX's `.dof` file names, each as `node.direction`.
pub(super) fn parse_row_names(text: &[u8], name: &str) -> Result<Vec<Label>> {
    let mut lines = Lines::new(text);
    let data = std::iter::from_fn(|| lines.next_data());
    let entries = data.skip_while(|(_, text)| text[0].is_ascii_alphabetic());
    let label = |(line, text): (usize, &[u8])| {
        let parts: Vec<_> = text.split(|&byte| byte == b'.').flat_map(fields).collect();
        let label = match parts[..] {
            [number, direction] => node(number, direction),
            _ => Err(format!("expected a node and a direction, as in `12.3`, not {}", quote(text))),
        };
        label.map_err(|cause| Error::MatrixMarket { file: name.into(), line, cause })
    };
    entries.map(label).collect()
}
