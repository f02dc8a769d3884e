//! Inner products among the newest changes of the acceleration.

/// Change i leads up to level n − 2 + i. The oldest serves only the recurrence.
pub(super) const CHANGES: usize = 6;
pub(super) const NEWEST: usize = CHANGES - 1;

pub(super) type Row = [f64; CHANGES];
pub(super) type Table = [Row; CHANGES];

/// The inner products among the changes, all in M unless named otherwise.
#[derive(Debug, Default)]
pub(super) struct Tables {
    /// (dⁱ, Bʳdʲ) for r = 0 to 2.
    pub changes: [Table; 3],
    /// bᵀBʳdʲ for each load vector b, and r = 0 and 1.
    pub loads: Vec<[Row; 2]>,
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
        for table in &mut self.changes {
            shift(table);
            table.iter_mut().for_each(shift);
        }
        self.loads.iter_mut().flatten().chain(&mut self.signals).for_each(shift);
        shift(&mut self.with_level);
    }

    /// The entries that involve B.
    pub fn damped(&self) -> impl Iterator<Item = f64> {
        let rows = self.changes[1..].iter().flat_map(|table| &table[1..]);
        rows.chain(self.loads.iter().map(|load| &load[1])).flat_map(|row| &row[1..]).copied()
    }

    /// Their places, in the same order.
    pub fn damped_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let rows = self.changes[1..].iter_mut().flat_map(|table| &mut table[1..]);
        rows.chain(self.loads.iter_mut().map(|load| &mut load[1])).flat_map(|row| &mut row[1..])
    }
}
