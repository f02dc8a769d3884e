//! Sparse matrices from the cells' dense ones.

use sprs::CsMat;

use crate::dofs::FIXED;

/// The pattern of a matrix, found before any value so that memory stays near the result's size.
pub(crate) struct Assembler {
    width: usize,
    /// The row of each dof of each cell, or [`FIXED`] for one to leave out.
    rows: Vec<u32>,
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Assembler {
    pub fn new(size: usize, width: usize, rows: Vec<u32>) -> Self {
        let present = || rows.iter().enumerate().filter(|&(_, &row)| row != FIXED);
        let mut ends = vec![0u32; size + 1];
        present().for_each(|(_, &row)| ends[row as usize + 1] += 1);
        (0..size).for_each(|row| ends[row + 1] += ends[row]);
        let mut cells_of_rows = vec![0u32; ends[size] as usize];
        for (place, &row) in present() {
            cells_of_rows[ends[row as usize] as usize] = (place / width) as u32;
            ends[row as usize] += 1;
        }

        let (mut starts, mut columns) = (vec![0], Vec::new());
        let (mut last_seen_in, mut first) = (vec![usize::MAX; size], 0);
        for (row, &end) in ends[..size].iter().enumerate() {
            for &cell in &cells_of_rows[first..end as usize] {
                for &column in &rows[cell as usize * width..][..width] {
                    if column != FIXED && last_seen_in[column as usize] != row {
                        last_seen_in[column as usize] = row;
                        columns.push(column);
                    }
                }
            }
            columns[starts[row]..].sort_unstable();
            starts.push(columns.len());
            first = end as usize;
        }
        Self { width, rows, starts, columns }
    }

    /// Sums the matrices that `of_cell` adds to a zeroed slice, for each cell by its place in the list.
    pub fn matrix(&self, of_cell: &dyn Fn(usize, &mut [f64])) -> CsMat<f64> {
        let mut values = crate::memory::filled(self.columns.len(), 0.0);
        let mut local = vec![0.0; self.width * self.width];
        let mut sorted = Vec::with_capacity(self.width);
        for (cell, rows) in self.rows.chunks_exact(self.width).enumerate() {
            local.fill(0.0);
            of_cell(cell, &mut local);
            sorted.clear();
            sorted.extend(rows.iter().copied().zip(0..).filter(|&(row, _)| row != FIXED));
            sorted.sort_unstable();
            for &(row, i) in &sorted {
                let mut place = self.starts[row as usize];
                for &(column, j) in &sorted {
                    while self.columns[place] != column {
                        place += 1;
                    }
                    values[place] += local[i * self.width + j];
                }
            }
        }
        let size = self.starts.len() - 1;
        let columns = self.columns.iter().map(|&column| column as usize).collect();
        CsMat::new((size, size), self.starts.clone(), columns, values)
    }
}
