//! The damping's part of the recurrence, for diagonal M and C. It touches only the
//! damped unknowns, which on an absorbing boundary are few.

use wp_time::System;
use wp_time::internal::Window;

use super::tables::{CHANGES, Row, Tables};
use crate::Result;
use crate::equation::Equation;

#[derive(Debug)]
pub(super) struct LocalDamping {
    unknowns: Vec<u32>,
    /// C and B = C/M on those unknowns.
    coefficients: Vec<(f64, f64)>,
    /// K among them.
    stiffness: Vec<(u32, u32, f64)>,
    /// Each load vector on them.
    loads: Vec<Vec<(usize, f64)>>,
    /// The changes of the acceleration on them.
    changes: Vec<Row>,
    /// B times one change, and K times that.
    damped: Vec<f64>,
    stiff: Vec<f64>,
    sums: Vec<f64>,
}

impl LocalDamping {
    /// `None` if the system cannot list the entries of K, or nearly all of it is damped, when
    /// whole products are cheaper.
    pub fn new(diagonal: &[(u32, f64)], equation: &mut Equation<'_>) -> Option<Self> {
        let mass = equation.mass.as_diagonal()?;
        if diagonal.len() > 1000.max(mass.len() / 4 * 3) {
            return None;
        }
        let unknowns: Vec<u32> = diagonal.iter().map(|entry| entry.0).collect();
        let loads = equation.load.terms().map(|(vector, _)| {
            let values = unknowns.iter().map(|&unknown| vector.dot(unknown as usize, &[1.0]));
            values.enumerate().filter(|entry| entry.1 != 0.0).collect()
        });
        Some(Self {
            coefficients: diagonal
                .iter()
                .map(|&(unknown, c)| (c, c / mass[unknown as usize]))
                .collect(),
            stiffness: equation.system.stiffness_block(&unknowns)?,
            loads: loads.collect(),
            changes: vec![Row::default(); unknowns.len()],
            damped: vec![0.0; unknowns.len()],
            stiff: vec![0.0; unknowns.len()],
            sums: Vec::new(),
            unknowns,
        })
    }

    /// Fills in all inner products with B for the changes from `first_new` on.
    pub fn sum(
        &mut self,
        window: &Window<'_>,
        system: &mut dyn System,
        first_new: usize,
        tables: &mut Tables,
    ) -> Result<()> {
        let levels: [&[f64]; CHANGES] =
            std::array::from_fn(|i| &window.level(i as isize - 2).acceleration[..]);
        for (changes, &unknown) in self.changes.iter_mut().zip(&self.unknowns) {
            let values = levels.map(|level| level[unknown as usize]);
            (1..CHANGES).for_each(|i| changes[i] = values[i] - values[i - 1]);
        }
        for new in first_new..CHANGES {
            self.sum_change(new);
            system.reduce(&mut self.sums)?;
            let (rows, loads) = self.sums.split_at(5 * CHANGES);
            let targets = tables.changes[1..].iter_mut().chain([&mut tables.damped_stiffness]);
            for (table, row) in targets.zip(rows.chunks(CHANGES)) {
                (1..CHANGES).for_each(|i| (table[new][i], table[i][new]) = (row[i], row[i]));
            }
            for (load, sums) in tables.loads.iter_mut().zip(loads.chunks(2)) {
                (load[1][new], load[2][new]) = (sums[0], sums[1]);
            }
        }
        Ok(())
    }

    /// One change's rows of the five tables, then two sums for each load vector.
    fn sum_change(&mut self, new: usize) {
        for ((damped, changes), (_, b)) in
            self.damped.iter_mut().zip(&self.changes).zip(&self.coefficients)
        {
            *damped = b * changes[new];
        }
        self.stiff.fill(0.0);
        for &(row, column, value) in &self.stiffness {
            self.stiff[row as usize] += value * self.damped[column as usize];
        }
        let mut rows = [Row::default(); 5];
        for ((changes, &(c, b)), stiff) in
            self.changes.iter().zip(&self.coefficients).zip(&self.stiff)
        {
            let once = c * changes[new];
            let weights = [once, once * b, once * b * b, once * b * b * b, stiff * b];
            for (row, weight) in rows.iter_mut().zip(weights) {
                row.iter_mut().zip(changes).for_each(|(sum, change)| *sum += weight * change);
            }
        }
        self.sums.clear();
        self.sums.extend(rows.as_flattened());
        for load in &self.loads {
            let terms = || {
                load.iter().map(|&(at, value)| (value * self.damped[at], self.coefficients[at].1))
            };
            self.sums.extend([
                terms().map(|term| term.0).sum::<f64>(),
                terms().map(|(once, b)| once * b).sum(),
            ]);
        }
    }
}
