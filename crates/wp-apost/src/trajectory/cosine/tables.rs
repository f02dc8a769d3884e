//! Inner products among the newest changes of the acceleration.

use wp_time::internal::Window;

use super::sums::load_sums;

/// Change i leads up to level n − 2 + i. The oldest serves only the recurrence.
pub(super) const CHANGES: usize = 6;
pub(super) const NEWEST: usize = CHANGES - 1;

pub(super) type Row = [f64; CHANGES];
pub(super) type Table = [Row; CHANGES];

/// The inner products among the changes, all in M unless named otherwise.
#[derive(Debug, Default)]
pub(super) struct Tables {
    /// (dⁱ, Bʳdʲ) for r = 0 to 4.
    pub changes: [Table; 5],
    /// (Bdⁱ)ᵀK(Bdʲ)
    pub damped_stiffness: Table,
    /// bᵀBʳdʲ for each load vector b, and r = 0 to 2.
    pub loads: Vec<[Row; 3]>,
    /// The changes of each signal.
    pub signals: Vec<Row>,
    /// Each change with the level that it leads up to.
    pub with_level: Row,
}

impl Tables {
    /// Makes room for the newest change.
    pub fn shift(&mut self) {
        fn shift<T: Copy + Default>(row: &mut [T; CHANGES]) {
            row.copy_within(1.., 0);
            row[NEWEST] = T::default();
        }
        for table in self.changes.iter_mut().chain([&mut self.damped_stiffness]) {
            shift(table);
            table.iter_mut().for_each(shift);
        }
        self.loads.iter_mut().flatten().chain(&mut self.signals).for_each(shift);
        shift(&mut self.with_level);
    }

    pub fn take_loads(&mut self, window: &Window<'_>, index: usize) {
        let (below, above) = (window.level(index as isize - 3), window.level(index as isize - 2));
        for (term, (load, signal)) in self.loads.iter_mut().zip(&mut self.signals).enumerate() {
            load[0][index] = load_sums(above)[term] - load_sums(below)[term];
            signal[index] = above.load.amplitudes()[term] - below.load.amplitudes()[term];
        }
    }
}
