//! The first rows of a table, to tell what its columns hold.

use super::cell;

pub struct Preview<'a> {
    pub rows: Vec<&'a str>,
    pub separator: char,
}

impl Preview<'_> {
    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| cell::split(row, self.separator).nth(column))
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        self.cells(column).filter_map(cell::number).collect()
    }

    /// Whether the column could hold times, but for a few that are wrong.
    pub fn mostly_rises(&self, column: usize) -> bool {
        let values = self.column(column);
        values.windows(2).filter(|pair| pair[1] <= pair[0]).count() <= values.len() / 10
    }

    /// Whether the column is written in whole numbers, as a data frame's index is.
    pub fn is_whole(&self, column: usize) -> bool {
        self.cells(column).all(|cell| cell.parse::<u64>().is_ok())
    }

    /// Whether the column counts the rows, from 0 or from 1.
    pub fn counts_rows(&self, column: usize) -> bool {
        let values = self.column(column);
        self.is_whole(column)
            && values.first().is_some_and(|&first| first <= 1.0)
            && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }
}
