//! A load's fields in the recurrence of an explicit run. All their inner products are summed anew
//! on each step, on the pages where they are not zero.

use std::array::from_fn;

use pulp::Arch;
use wp_time::Load;
use wp_time::internal::{Level, PAGE, Pages, Window, vectorised};

use super::tables::{CHANGES, NEWEST, Row};
use crate::equation::Equation;
use crate::remainder::FIELD_VECTORS;

/// Independent partial sums, which fill a SIMD vector.
const LANES: usize = 8;

type Page = [f64; PAGE];
/// A load vector's inner products with the changes: of a, of Ba, and of the fields' force.
pub(super) type Products = [Row; 3];

/// What the sums of one step read.
pub(super) struct Surroundings<'a> {
    levels: [&'a Level; CHANGES],
    mass: &'a [f64],
    /// The diagonal of B, or nothing without damping.
    rates: &'a [f64],
}

/// The changes on one page, oldest first.
struct Changes {
    /// Of the fields.
    loads: [Page; NEWEST],
    /// In the order of [`Products`].
    kinds: [[Page; NEWEST]; 3],
    is_damped: bool,
}

/// [`Products`] on their way.
#[derive(Clone, Copy, Default)]
struct Partial([[[f64; LANES]; NEWEST]; 3]);

#[inline(always)]
fn add_products(sums: &mut [f64; LANES], x: &Page, y: &Page) {
    let mut own = *sums;
    for (x, y) in x.as_chunks::<LANES>().0.iter().zip(y.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| own[lane] += x[lane] * y[lane]);
    }
    *sums = own;
}

/// One page of a vector, with `fill` beyond its end.
#[inline(always)]
fn page_of(vector: &[f64], page: usize, fill: f64) -> Page {
    let rest = vector.get(page * PAGE..).unwrap_or_default();
    rest.first_chunk().copied().unwrap_or_else(|| from_fn(|row| *rest.get(row).unwrap_or(&fill)))
}

impl Partial {
    #[inline(always)]
    fn add(&mut self, load: &Page, changes: &Changes) {
        for kind in (0..3).filter(|&kind| kind != 1 || changes.is_damped) {
            for (sums, change) in self.0[kind].iter_mut().zip(&changes.kinds[kind]) {
                add_products(sums, load, change);
            }
        }
    }

    fn total(self) -> Products {
        self.0.map(|sums| from_fn(|i| i.checked_sub(1).map_or(0.0, |i| sums[i].iter().sum())))
    }
}

impl<'a> Surroundings<'a> {
    pub fn new(window: &Window<'a>, equation: &'a Equation<'_>, rates: &'a [f64]) -> Self {
        let mass = equation.mass.as_diagonal().expect("an explicit step has a diagonal mass");
        Self { levels: from_fn(|index| window.level(index as isize - 2)), mass, rates }
    }

    #[inline(always)]
    fn read(&self, page: usize, changes: &mut Changes) {
        let (mass, rates) = (page_of(self.mass, page, 1.0), &self.rates);
        let rates = if rates.is_empty() { [0.0; PAGE] } else { page_of(rates, page, 0.0) };
        changes.is_damped = rates.iter().fold(false, |any, &rate| any | (rate != 0.0));
        let mut inverse = [0.0; PAGE];
        (0..PAGE).for_each(|row| inverse[row] = mass[row].recip());
        let field = |level: &'a Level| level.load.field().page(page).unwrap_or(&[0.0; PAGE]);
        let mut below = page_of(&self.levels[0].acceleration, page, 0.0);
        for i in 0..NEWEST {
            let above = page_of(&self.levels[i + 1].acceleration, page, 0.0);
            let (earlier, later) = (field(self.levels[i]), field(self.levels[i + 1]));
            for row in 0..PAGE {
                let (change, load) = (above[row] - below[row], later[row] - earlier[row]);
                changes.loads[i][row] = load;
                changes.kinds[0][i][row] = change;
                changes.kinds[1][i][row] = rates[row] * change;
                changes.kinds[2][i][row] = inverse[row] * load;
            }
            below = above;
        }
    }

    /// The products of each change of the fields, and its inner product with aⁿ⁻¹. It adds to
    /// `by_terms` those of each term's vector with the changes of the fields' force.
    pub fn sum_changes(&self, load: &Load, by_terms: &mut [Row]) -> ([Products; NEWEST], Row) {
        let (mut sums, mut by_base) = ([Partial::default(); NEWEST], [[0.0; LANES]; CHANGES]);
        let (mut changes, rows) = (Changes::new(), load.rows());
        vectorised(
            Arch::new(),
            #[inline(always)]
            || {
                for page in Pages::stored_by_any(self.levels.iter().map(|it| it.load.field())) {
                    self.read(page, &mut changes);
                    let base = page_of(&self.levels[1].acceleration, page, 0.0);
                    for (i, load) in changes.loads.iter().enumerate() {
                        sums[i].add(load, &changes);
                        add_products(&mut by_base[i + 1], load, &base);
                    }
                    let (start, len) = (page * PAGE, PAGE.min(self.mass.len() - page * PAGE));
                    let entries = rows.within(start..start + len);
                    for (i, force) in (1..).zip(&changes.kinds[2]) {
                        for &term in rows.dense() {
                            by_terms[term][i] += load.vector(term).dot(start, &force[..len]);
                        }
                        for entry in entries {
                            by_terms[entry.term][i] += entry.value * force[entry.unknown - start];
                        }
                    }
                }
            },
        );
        (sums.map(Partial::total), by_base.map(|lanes| lanes.iter().sum()))
    }

    /// The products of the vectors by which the fields depart from a straight line.
    pub fn sum_departures(&self, vectors: &[Pages]) -> [Products; FIELD_VECTORS] {
        let (mut sums, mut changes) = ([Partial::default(); FIELD_VECTORS], Changes::new());
        vectorised(
            Arch::new(),
            #[inline(always)]
            || {
                for page in Pages::stored_by_any(vectors.iter()) {
                    self.read(page, &mut changes);
                    for (sums, vector) in sums.iter_mut().zip(vectors) {
                        if let Some(load) = vector.page(page) {
                            sums.add(load, &changes);
                        }
                    }
                }
            },
        );
        sums.map(Partial::total)
    }
}

impl Changes {
    fn new() -> Self {
        Self { loads: [[0.0; PAGE]; NEWEST], kinds: [[[0.0; PAGE]; NEWEST]; 3], is_damped: false }
    }
}
