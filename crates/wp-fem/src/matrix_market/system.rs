//! The matrices of one structure, in one numbering.

use std::collections::HashSet;

use sprs::CsMat;

use super::table::{Label, Table};
use crate::Result;

/// What Abaqus writes on the diagonal of a row that a boundary condition fixes.
const ABAQUS_SUPPORT: f64 = 1e36;

/// Matrices that were read together, so that a row means the same in each.
#[derive(Clone, Debug)]
pub struct MatrixSet {
    matrices: Vec<CsMat<f64>>,
    supports: Vec<usize>,
    notes: Vec<String>,
}

/// A file whose rows may still lack their numbers.
pub(super) enum Parsed {
    Numbered(CsMat<f64>, Vec<String>),
    Table(Table),
}

/// CalculiX's names of the rows, and the file that they are from.
pub(super) type RowNames = (Vec<Label>, String);

impl MatrixSet {
    /// The rows (from 0, increasing) that Abaqus marks as fixed, by 10³⁶ on the diagonal. They
    /// are still in the matrices; see [`OperatorBuilder::supports`](crate::OperatorBuilder::supports).
    pub fn supports(&self) -> &[usize] {
        &self.supports
    }

    /// What the user should know: the order of the rows, and what was done to the entries.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The matrices, in the order of their files, with both triangles stored.
    pub fn into_matrices(self) -> Vec<CsMat<f64>> {
        self.matrices
    }

    pub(super) fn new(files: Vec<Parsed>, names: Option<RowNames>) -> Result<Self> {
        let mut set = Self { matrices: Vec::new(), supports: Vec::new(), notes: Vec::new() };
        let (mut tables, mut stated_rows) = (Vec::new(), 0);
        for file in &files {
            match file {
                Parsed::Numbered(matrix, _) => stated_rows = stated_rows.max(matrix.rows()),
                Parsed::Table(table) => tables.push(table),
            }
        }
        let (labels, rows) = match tables.iter().find(|table| table.has_nodes) {
            _ if tables.is_empty() => (Vec::new(), 0),
            Some(first) => {
                let labels = set.order_nodes(&tables, first)?;
                let rows = labels.len();
                (labels, rows)
            }
            None => (Vec::new(), set.count_rows(&tables, stated_rows, names)?),
        };
        let place =
            |label: Label| labels.binary_search(&label).unwrap_or_else(|_| label.node as usize - 1);
        for file in files {
            let matrix = match file {
                Parsed::Numbered(matrix, notes) => {
                    set.notes.extend(notes);
                    matrix
                }
                Parsed::Table(table) => {
                    let marks = table.entries.iter().filter(|entry| {
                        entry.value == ABAQUS_SUPPORT && entry.labels[0] == entry.labels[1]
                    });
                    set.supports.extend(marks.map(|entry| place(entry.labels[0])));
                    table.matrix(rows, place)?
                }
            };
            set.matrices.push(matrix);
        }
        set.supports.sort_unstable();
        set.supports.dedup();
        Ok(set)
    }

    /// Every pair of a node and a degree of freedom that any file has, in order.
    fn order_nodes(&mut self, tables: &[&Table], first: &Table) -> Result<Vec<Label>> {
        if let Some(other) = tables.iter().find(|table| !table.has_nodes) {
            return Err(other.error_at_end(format!(
                "this file numbers its rows, but {} names them by node, so they cannot be matched; \
                 export all matrices in one format",
                first.name
            )));
        }
        let distinct: HashSet<Label> = tables.iter().flat_map(|table| table.labels()).collect();
        let mut labels: Vec<Label> = distinct.into_iter().collect();
        labels.sort_unstable();
        let internal = match labels.iter().filter(|label| label.is_internal).count() {
            0 => String::new(),
            count => format!(", with the {count} of internal nodes last"),
        };
        self.notes.push(format!(
            "{}: Abaqus's five columns; the {} rows run by node and then by degree of \
             freedom{internal}: {}",
            names_of(tables),
            labels.len(),
            ends(&labels)
        ));
        Ok(labels)
    }

    /// The size of tables with three columns, none of which need reach the last row.
    fn count_rows(
        &mut self,
        tables: &[&Table],
        stated: usize,
        names: Option<RowNames>,
    ) -> Result<usize> {
        let rows = tables.iter().map(|table| table.last_row()).fold(stated, usize::max);
        let (rows, order) = match names.filter(|names| !names.0.is_empty()) {
            Some((labels, file)) => {
                (labels.len(), format!(", which {file} names: {}", ends(&labels)))
            }
            None => (rows, String::new()),
        };
        for table in tables {
            let is_last = |label: &Label| label.node as usize == rows;
            let is_whole = table.last_row() == rows
                && table.entries.iter().any(|entry| entry.labels.iter().all(is_last));
            // CalculiX writes every entry of the diagonal, zero or not.
            let name = table.name.to_lowercase();
            if !is_whole && (!order.is_empty() || name.ends_with(".sti") || name.ends_with(".mas"))
            {
                return Err(table.error_at_end(format!(
                    "the file does not end with the diagonal entry of the last of {rows} rows{order}; \
                     it is cut short, or is from another job"
                )));
            }
        }
        self.notes.push(format!(
            "{}: row, column and value without a header, as CalculiX and Abaqus write them; \
             the {rows} rows keep their numbers{order}",
            names_of(tables)
        ));
        Ok(rows)
    }
}

fn names_of(tables: &[&Table]) -> String {
    tables.iter().map(|table| table.name.as_str()).collect::<Vec<_>>().join(", ")
}

fn ends(labels: &[Label]) -> String {
    format!("the first is {}, and the last is {}", labels[0], labels[labels.len() - 1])
}
