//! A sparse root G of a semi-definite matrix, M ≈ G Gᵀ, with as many columns as M has rank.
//!
//! This is Cholesky's method by fronts, on M scaled to a unit diagonal. Each pivot is the mass xᵀMx
//! of a motion x, and a front also carries the size of x. Their quotient tells a motion without
//! mass from a light one, which the pivot alone cannot. Light motions wait for a later front,
//! where heavier ones go first, so G stays about as well conditioned as M is on its range.

use super::validate::UnitDiagonal;
use crate::assembled::Csr;
use crate::{Error, Result, capacity};

/// A motion with this much mass for its size is eliminated at once.
const HEAVY: f64 = 1e-2;
/// How many light motions may wait in a front, beyond one for each of its other rows.
const WAITING_ROOM: usize = 32;
/// A front of this size takes 1.6 GB.
const MAX_FRONT: usize = 14_000;
/// Fronts above this size are few, so asking for their memory costs nothing.
const CHECKED_FRONT: usize = 500;

#[derive(Debug)]
pub(super) struct Root {
    /// G, and Gᵀ.
    pub by_rows: Csr,
    pub by_columns: Csr,
    /// The row of each column's pivot. Later columns are zero there.
    pub pivots: Vec<u32>,
    /// All rows, in the order in which they were eliminated or found to be dependent.
    pub sequence: Vec<u32>,
    /// M − G Gᵀ, and its largest entry relative to the diagonal.
    pub remainder: Csr,
    pub largest_remainder: f64,
}

impl Root {
    /// Eliminates in about the given `order`. Entries have the relative error `rounding`.
    pub fn new(matrix: &Csr, order: &[u32], rounding: f64) -> Result<Self> {
        let (rows, scaled) = (matrix.rows(), UnitDiagonal::of(matrix));
        let mut step_of = vec![0; rows];
        order.iter().enumerate().for_each(|(step, &row)| step_of[row as usize] = step);
        let mut work = Elimination {
            order,
            scaled: &scaled,
            rounding,
            columns: Csr::with_capacity(rows),
            pivots: Vec::new(),
            finished: Vec::with_capacity(rows),
            remainder: Vec::new(),
            largest_remainder: 0.0,
        };
        let mut waiting: Vec<Vec<Front>> = (0..rows).map(|_| Vec::new()).collect();
        let mut place_of = vec![0; rows];
        for (step, &row) in order.iter().enumerate() {
            let entries = scaled.matrix.row(row as usize).map(|(j, value)| (step_of[j], value));
            let entries: Vec<_> = entries.filter(|&(j, value)| j >= step && value != 0.0).collect();
            let mut front =
                work.gather(std::mem::take(&mut waiting[step]), &entries, &mut place_of)?;
            if front.steps.is_empty() {
                work.finished.push((step, row));
                continue;
            }
            let own = place_of[step];
            entries
                .iter()
                .for_each(|&(j, value)| front.values[at(own, place_of[j])][MASS] += value);
            front.complete = step;
            match front.steps.iter().filter(|&&other| other > step).min() {
                Some(&next) => waiting[next].push(front),
                None => work.reduce(&mut front),
            }
        }
        work.finished.sort_by_key(|entry| entry.0);
        Ok(Self {
            by_rows: work.columns.transposed(rows),
            by_columns: work.columns,
            pivots: work.pivots,
            sequence: work.finished.into_iter().map(|entry| entry.1).collect(),
            remainder: Csr::from_entries(rows, work.remainder),
            largest_remainder: work.largest_remainder,
        })
    }

    /// The c for which G c equals `load` in the pivots' rows. `load` becomes what is left.
    pub fn forward(&self, load: &mut [f64]) -> Vec<f64> {
        let solve = |(k, &pivot): (usize, &u32)| {
            let share = load[pivot as usize] / self.by_columns.get(k, pivot as usize);
            self.by_columns.row(k).for_each(|(row, value)| load[row] -= share * value);
            load[pivot as usize] = 0.0;
            share
        };
        self.pivots.iter().enumerate().map(solve).collect()
    }

    /// Sets a zeroed `motion` in the pivots' rows so that Gᵀ times it is `unknowns`.
    pub fn backward(&self, unknowns: &[f64], motion: &mut [f64]) {
        for (k, &pivot) in self.pivots.iter().enumerate().rev() {
            let others: f64 = self.by_columns.row(k).map(|(row, value)| value * motion[row]).sum();
            motion[pivot as usize] =
                (unknowns[k] - others) / self.by_columns.get(k, pivot as usize);
        }
    }
}

/// A front holds two inner products of its rows' motions: in M, and in M's absolute row sums.
const MASS: usize = 0;
const SIZE: usize = 1;

/// The place of an entry in a packed triangle.
fn at(i: usize, j: usize) -> usize {
    let (low, high) = (i.min(j), i.max(j));
    high * (high + 1) / 2 + low
}

/// A dense part of what remains to be eliminated.
#[derive(Default)]
struct Front {
    /// Each row's step in the order.
    steps: Vec<usize>,
    /// The rows up to this step have all their entries.
    complete: usize,
    values: Vec<[f64; 2]>,
}

impl Front {
    fn complete_places(&self) -> impl Iterator<Item = usize> {
        (0..self.steps.len()).filter(|&place| self.steps[place] <= self.complete)
    }

    /// Takes out a row, and returns its entries in the rows that remain.
    fn remove(&mut self, place: usize) -> Vec<[f64; 2]> {
        let last = self.steps.len() - 1;
        let mut row: Vec<_> = (0..=last).map(|other| self.values[at(place, other)]).collect();
        for other in 0..last {
            let source = if other == place { last } else { other };
            self.values[at(place, other)] = self.values[at(last, source)];
        }
        self.values.truncate(at(last, 0));
        self.steps.swap_remove(place);
        row.swap_remove(place);
        row
    }
}

struct Elimination<'a> {
    order: &'a [u32],
    scaled: &'a UnitDiagonal,
    rounding: f64,
    columns: Csr,
    pivots: Vec<u32>,
    /// Each row that is done with, after the step at which that happened.
    finished: Vec<(usize, u32)>,
    remainder: Vec<(usize, usize, f64)>,
    largest_remainder: f64,
}

impl Elimination<'_> {
    /// One front with what remains of `fronts`, and room for `entries`. A front that has that room
    /// goes on as it is, which widens the choice of pivots. Sets `place_of` for the result.
    fn gather(
        &mut self,
        mut fronts: Vec<Front>,
        entries: &[(usize, f64)],
        place_of: &mut [usize],
    ) -> Result<Front> {
        if let [only] = &fronts[..] {
            only.steps.iter().enumerate().for_each(|(place, &step)| place_of[step] = place);
            if entries.iter().all(|&(step, _)| only.steps.get(place_of[step]) == Some(&step)) {
                return Ok(fronts.remove(0));
            }
        }
        fronts.iter_mut().for_each(|front| self.reduce(front));
        let mut steps = Vec::new();
        let inherited = fronts.iter().flat_map(|front| &front.steps);
        for &step in inherited.chain(entries.iter().map(|entry| &entry.0)) {
            if steps.get(place_of[step]) != Some(&step) {
                place_of[step] = steps.len();
                steps.push(step);
            }
        }
        if steps.len() > MAX_FRONT {
            let what = "the size of a dense block in the root of the singular mass matrix";
            return Err(Error::TooLarge {
                what,
                size: steps.len() as u64,
                limit: MAX_FRONT as u64,
            });
        }
        // Growing vectors and the transpose triple the entries so far.
        let bytes = 16 * at(steps.len(), 0) + 36 * self.columns.values.len();
        if steps.len() > CHECKED_FRONT {
            capacity::ensure("the memory to find the rank of the mass, in MB,", bytes as f64)?;
        }
        let mut values = vec![[0.0; 2]; at(steps.len(), 0)];
        for front in &fronts {
            for (i, &step) in front.steps.iter().enumerate() {
                for (&other, [mass, size]) in
                    front.steps[..=i].iter().zip(&front.values[at(i, 0)..])
                {
                    let sum = &mut values[at(place_of[step], place_of[other])];
                    *sum = [sum[MASS] + mass, sum[SIZE] + size];
                }
            }
        }
        Ok(Front { steps, values, ..Front::default() })
    }

    /// Eliminates or drops the complete rows, except light ones that can wait.
    fn reduce(&mut self, front: &mut Front) {
        let incomplete = front.steps.len() - front.complete_places().count();
        let room = if incomplete == 0 { 0 } else { WAITING_ROOM + incomplete };
        loop {
            while let Some(place) = self.heaviest(front, HEAVY) {
                self.eliminate(front, place);
            }
            self.drop_where(front, Self::is_rounding);
            match self.heaviest(front, self.rounding) {
                Some(place) if front.steps.len() > incomplete + room => {
                    self.eliminate(front, place)
                }
                _ => break,
            }
        }
        if incomplete == 0 {
            self.drop_where(front, |_, _, _| true);
        }
    }

    /// The squared size of a row's motion: its own entry, and those of eliminated rows.
    fn size(&self, front: &Front, place: usize) -> f64 {
        let row = self.order[front.steps[place]] as usize;
        self.scaled.row_sums[row] + front.values[at(place, place)][SIZE].max(0.0)
    }

    fn heaviest(&self, front: &Front, least: f64) -> Option<usize> {
        let quotient = |place| front.values[at(place, place)][MASS] / self.size(front, place);
        let candidates = front.complete_places().map(|place| (place, quotient(place)));
        let best = candidates.filter(|it| it.1 > least).max_by(|a, b| a.1.total_cmp(&b.1));
        best.map(|it| it.0)
    }

    /// Whether the rounding of M's entries explains all that is left of a row.
    fn is_rounding(&self, front: &Front, place: usize) -> bool {
        let size = self.size(front, place);
        std::iter::once(place).chain(0..front.steps.len()).all(|other| {
            let entry = front.values[at(place, other)][MASS];
            entry.abs() <= self.rounding * (size * self.size(front, other)).sqrt()
        })
    }

    /// The row of M at a step, and the root of its diagonal entry.
    fn row(&self, step: usize) -> (usize, f64) {
        let row = self.order[step] as usize;
        (row, self.scaled.scales[row].recip())
    }

    fn eliminate(&mut self, front: &mut Front, place: usize) {
        let (pivot, size) = (front.values[at(place, place)][MASS], self.size(front, place));
        let (own, own_scale) = self.row(front.steps[place]);
        let entries = front.remove(place);
        // Each other motion loses its multiple of the pivot's.
        let terms = entries.iter().map(|&[mass, overlap]| {
            let multiple = mass / pivot;
            [multiple, mass, overlap - 0.5 * size * multiple]
        });
        let terms: Vec<_> = terms.collect();
        for (i, &[multiple, _, overlap]) in terms.iter().enumerate() {
            for (value, other) in front.values[at(i, 0)..].iter_mut().zip(&terms[..=i]) {
                value[MASS] -= multiple * other[1];
                value[SIZE] -= multiple * other[2] + overlap * other[0];
            }
        }
        let mut column = vec![(own, pivot.sqrt() * own_scale)];
        for (&step, entry) in front.steps.iter().zip(&entries).filter(|it| it.1[MASS] != 0.0) {
            let (row, scale) = self.row(step);
            column.push((row, entry[MASS] / pivot.sqrt() * scale));
        }
        column.sort_unstable_by_key(|entry| entry.0);
        self.columns.push_row(column);
        self.pivots.push(own as u32);
        self.finished.push((front.complete, own as u32));
    }

    fn drop_where(&mut self, front: &mut Front, test: impl Fn(&Self, &Front, usize) -> bool) {
        for place in (0..front.steps.len()).rev() {
            if front.steps[place] > front.complete || !test(self, front, place) {
                continue;
            }
            let (own, own_scale) = self.row(front.steps[place]);
            for (other, &step) in front.steps.iter().enumerate() {
                let (entry, (row, scale)) = (front.values[at(place, other)][MASS], self.row(step));
                self.largest_remainder = self.largest_remainder.max(entry.abs());
                // Smaller entries are lost in the arithmetic anyway, and would only add fill.
                if entry.abs() > f64::EPSILON {
                    let value = entry * own_scale * scale;
                    self.remainder.push((own, row, value));
                    self.remainder.extend((row != own).then_some((row, own, value)));
                }
            }
            front.remove(place);
            self.finished.push((front.complete, own as u32));
        }
    }
}
