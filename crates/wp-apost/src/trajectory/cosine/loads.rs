//! The load's part of the recurrence: the changes of f with each other, and with those of a.

use std::array::from_fn;
use std::cell::OnceCell;
use std::sync::Arc;

use pulp::Arch;
use wp_time::Load;
use wp_time::internal::{Entry, Newmark, Window, vectorised};

use super::damping::needs_sums;
use super::field_sums::{Products, Surroundings};
use super::sums::load_sums;
use super::tables::{CHANGES, NEWEST, Row, Table, Tables};
use crate::Result;
use crate::equation::Equation;
use crate::gram::MAX_PAIRS;
use crate::meter::Meter;
use crate::remainder::{FIELD_VECTORS, TermGram};

#[derive(Debug)]
pub(super) struct Loads {
    gram: Arc<TermGram>,
    /// The terms that the stepper sums: all or none.
    pub summed: Load,
    /// If none: each term's vector with the six levels, followed by its sum with B times the change
    /// up to that level.
    gathered: Option<[Vec<f64>; CHANGES]>,
    /// The terms' entries on damped unknowns, times B.
    damped_entries: Vec<Entry>,
    /// The diagonal of B, if a damped run has fields.
    rates: Vec<f64>,

    // The rest follows from the levels on each step.
    /// Each term's vector with the changes of f, and with those of the fields alone.
    by_forces: Vec<Row>,
    by_fields: Vec<Row>,
    /// The changes of f with Bʳd, with each other, and with aⁿ⁻¹.
    pub forces_by_changes: [Table; 2],
    pub forces: Table,
    pub forces_by_base: Row,
    /// The fields' oldest change in the window with the newest of a. The recurrence needs it a step
    /// later, when its levels are gone.
    parting: f64,
    /// Those of the remainder's fields, once it has reached the step.
    departures: OnceCell<[Products; FIELD_VECTORS]>,
    sums: Vec<f64>,
}

#[inline(always)]
fn add_outer(table: &mut Table, left: &Row, right: &Row) {
    for i in 0..CHANGES {
        (0..CHANGES).for_each(|j| table[i][j] += left[i] * right[j]);
    }
}

impl Loads {
    /// Only an explicit `run` may have fields.
    pub fn new(run: &Newmark, equation: &mut Equation<'_>, gram: &Arc<TermGram>) -> Result<Self> {
        let Equation { system, mass, load, .. } = equation;
        // Each block of a sweep would have its own sums for all terms.
        let (terms, gathers) = (load.terms().len(), gram.is_crowded() && run.is_explicit());
        let (mut rates, mut damped_entries) = (Vec::new(), Vec::new());
        if let Some(mass) = mass.as_diagonal()
            && (gathers || load.has_field())
            && needs_sums(system)
        {
            rates.resize(mass.len(), 0.0);
            for (unknown, c) in system.damping_diagonal()?.unwrap_or_default() {
                rates[unknown as usize] = c / mass[unknown as usize];
            }
        }
        if gathers && !rates.is_empty() {
            let dense = load.rows().dense().iter().flat_map(|&term| {
                let vector = load.vector(term);
                (0..rates.len()).map(move |at| Entry {
                    unknown: at,
                    term,
                    value: vector.dot(at, &[1.0]),
                })
            });
            let entries = load.rows().within(0..rates.len()).iter().copied().chain(dense);
            let damped = entries.map(|it| Entry { value: it.value * rates[it.unknown], ..it });
            damped_entries.extend(damped.filter(|entry| entry.value != 0.0));
        }
        Ok(Self {
            gram: Arc::clone(gram),
            summed: if gathers { Load::new() } else { load.clone() },
            gathered: gathers.then(|| from_fn(|_| vec![0.0; 2 * terms])),
            damped_entries,
            rates: if load.has_field() { rates } else { Vec::new() },
            by_forces: vec![Row::default(); terms],
            by_fields: vec![Row::default(); if load.has_field() { terms } else { 0 }],
            forces_by_changes: Default::default(),
            forces: Table::default(),
            forces_by_base: Row::default(),
            parting: 0.0,
            departures: OnceCell::new(),
            sums: Vec::new(),
        })
    }

    /// Each term's vector with the level that change `index` leads up to.
    fn by_level<'a>(&'a self, window: &Window<'a>, index: usize) -> &'a [f64] {
        match &self.gathered {
            Some(gathered) => &gathered[index][..self.by_forces.len()],
            None => load_sums(window.level(index as isize - 2)),
        }
    }

    /// Fills in the terms' tables for the changes from `first_new` on.
    pub fn take_changes(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        first_new: usize,
        tables: &mut Tables,
    ) -> Result<()> {
        let level = |index: usize| window.level(index as isize - 2);
        if let Some(gathered) = &mut self.gathered {
            gathered.rotate_left(1);
            for index in if first_new == NEWEST { NEWEST } else { 0 }..CHANGES {
                let [above, below] =
                    [index, index.saturating_sub(1)].map(|it| &level(it).acceleration);
                let (load, all) = (&equation.load, &mut gathered[index]);
                all.fill(0.0);
                let (sums, damped) = all.split_at_mut(self.by_forces.len());
                load.rows().dense().iter().for_each(|&it| sums[it] = load.vector(it).dot(0, above));
                for entry in load.rows().within(0..above.len()) {
                    sums[entry.term] += entry.value * above[entry.unknown];
                }
                for entry in &self.damped_entries {
                    damped[entry.term] +=
                        entry.value * (above[entry.unknown] - below[entry.unknown]);
                }
                equation.system.reduce(all)?;
                let damped = &all[self.by_forces.len()..];
                tables.loads.iter_mut().zip(damped).for_each(|(load, sum)| load[1][index] = *sum);
            }
        }
        for index in first_new..CHANGES {
            let sums = self.by_level(window, index).iter().zip(self.by_level(window, index - 1));
            for (load, (above, below)) in tables.loads.iter_mut().zip(sums) {
                load[0][index] = above - below;
            }
            let amplitudes =
                level(index).load.amplitudes().iter().zip(level(index - 1).load.amplitudes());
            for (signal, (above, below)) in tables.signals.iter_mut().zip(amplitudes) {
                signal[index] = above - below;
            }
        }
        Ok(())
    }

    /// Adds up the terms and the fields.
    pub fn combine(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        tables: &Tables,
    ) -> Result<()> {
        if equation.load.is_empty() {
            return Ok(());
        }
        (self.forces_by_changes, self.forces, self.forces_by_base) = vectorised(
            Arch::new(),
            #[inline(always)]
            || {
                self.gram.apply(&tables.signals, &mut self.by_forces);
                let (mut by_changes, mut forces, mut by_base): ([Table; 2], Table, Row) =
                    Default::default();
                let terms = tables.signals.iter().zip(&tables.loads).zip(&self.by_forces);
                for (((signal, load), force), base) in terms.zip(self.by_level(window, 1)) {
                    if *signal != [0.0; CHANGES] {
                        add_outer(&mut forces, signal, force);
                        add_outer(&mut by_changes[0], signal, &load[0]);
                        if load[1] != [0.0; CHANGES] {
                            add_outer(&mut by_changes[1], signal, &load[1]);
                        }
                        (0..CHANGES).for_each(|i| by_base[i] += signal[i] * base);
                    }
                }
                (by_changes, forces, by_base)
            },
        );
        if equation.load.has_field() { self.add_fields(window, equation, tables) } else { Ok(()) }
    }

    fn add_fields(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        tables: &Tables,
    ) -> Result<()> {
        self.departures.take();
        self.by_fields.fill(Row::default());
        let around = Surroundings::new(window, equation, &self.rates);
        let (products, by_base) = around.sum_changes(&equation.load, &mut self.by_fields);
        self.sums.clear();
        self.sums
            .extend(products.iter().flatten().chain([&by_base]).chain(&self.by_fields).flatten());
        equation.system.reduce(&mut self.sums)?;

        let (products, rest) = self.sums.as_chunks::<CHANGES>().0.split_at(3 * NEWEST);
        let add = |sum: &mut Row, row: &Row| (0..CHANGES).for_each(|j| sum[j] += row[j]);
        for (i, rows) in (1..).zip(products.chunks(3)) {
            (0..2).for_each(|r| add(&mut self.forces_by_changes[r][i], &rows[r]));
            add(&mut self.forces[i], &rows[2]);
        }
        self.forces_by_changes[0][0][NEWEST - 1] +=
            std::mem::replace(&mut self.parting, products[0][NEWEST]);
        add(&mut self.forces_by_base, &rest[0]);
        for ((by_forces, signal), by_fields) in
            self.by_forces.iter_mut().zip(&tables.signals).zip(&rest[1..])
        {
            add(by_forces, by_fields);
            add_outer(&mut self.forces, signal, by_fields);
            add_outer(&mut self.forces, by_fields, signal);
        }
        Ok(())
    }

    /// Fills in the inner products of the remainder's fixed vectors with some velocities. Those are
    /// `weights` on the changes of a, of Ba and of f.
    pub fn measure(
        &self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        tables: &Tables,
        weights: &[Products; MAX_PAIRS],
        meter: &mut Meter,
    ) -> Result<()> {
        if meter.gram.loads.is_empty() {
            return Ok(());
        }
        if let Some((vectors, by_terms)) = meter.remainder.field_vectors()
            && self.departures.get().is_none()
        {
            let mut sums = Surroundings::new(window, equation, &self.rates).sum_departures(vectors);
            equation.system.reduce(sums.as_flattened_mut().as_flattened_mut())?;
            for (products, signal) in by_terms.iter().zip(&tables.signals) {
                for ([.., by_forces], product) in sums.iter_mut().zip(products) {
                    (0..CHANGES).for_each(|i| by_forces[i] += product * signal[i]);
                }
            }
            self.departures.get_or_init(|| sums);
        }
        let weights: [[[f64; MAX_PAIRS]; CHANGES]; 3] =
            from_fn(|kind| from_fn(|i| from_fn(|pair| weights[pair][kind][i])));
        let (of_terms, of_fields) = meter.gram.loads.split_at_mut(self.by_forces.len());
        vectorised(
            Arch::new(),
            #[inline(always)]
            || {
                for ((sum, load), force) in
                    of_terms.iter_mut().zip(&tables.loads).zip(&self.by_forces)
                {
                    *sum = weigh(&weights, [&load[0], &load[1], force]);
                }
            },
        );
        for (sum, products) in of_fields.iter_mut().zip(self.departures.get().into_iter().flatten())
        {
            *sum = weigh(&weights, products.each_ref());
        }
        Ok(())
    }
}

#[inline(always)]
fn weigh(weights: &[[[f64; MAX_PAIRS]; CHANGES]; 3], products: [&Row; 3]) -> [f64; MAX_PAIRS] {
    let mut sums = [0.0; MAX_PAIRS];
    for kind in 0..3 {
        for i in 1..CHANGES {
            (0..MAX_PAIRS)
                .for_each(|pair| sums[pair] += weights[kind][i][pair] * products[kind][i]);
        }
    }
    sums
}
