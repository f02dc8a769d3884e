//! The Gram for leap-frog with equal steps, from three sums a step.
//!
//! Write dⁿ = aⁿ⁺¹ − aⁿ for the changes of the acceleration. The scheme itself says
//!
//! ```text
//! k²A aⁿ = δ²fⁿ − (dⁿ − dⁿ⁻¹) − k/2 · B(dⁿ + dⁿ⁻¹),
//! ```
//!
//! so every pair, and its image under A, is a combination of six neighbouring changes of a and f.
//! The hook sums the newest change's inner products with itself and with the one before. Since A
//! is symmetric, (A dⁱ, dʲ) = (dⁱ, A dʲ) gives those with the older ones, which therefore
//! need not be read from memory. The inner products that involve B come from [`Damping`],
//! unless B is a mere number.
//!
//! Rounding adds up in that recurrence. So they are now and then summed directly, and
//! the difference that shows goes into the slack.

use std::array::from_fn;

use pulp::Arch;
use wp_time::internal::{Level, Window, vectorised};
use wp_time::vector::dot;
use wp_time::{Load, State};

use super::damping::{Damping, needs_sums, uniform_rate};
use super::field_sums::Products;
use super::loads::Loads;
use super::small::{CHUNK, chunks, form, small_dot, subtract};
use super::stencil::{LevelStencil, Pair};
use super::sums::{change_sums, damped_sums};
use super::tables::{CHANGES, NEWEST, Row, Table, Tables};
use crate::Result;
use crate::equation::Equation;
use crate::gram::{Gram, MAX_PAIRS, not_negative};
use crate::meter::Meter;

/// Steps between direct sums. One costs about as much as a step.
const REFRESH: usize = 128;
/// The rounding of a direct sum, as a share of its terms.
const SUM_ERROR: f64 = 16.0 * f64::EPSILON;
/// The name in a [`State`] of the sums that the recurrence has carried since the last direct ones.
/// Their last digits depend on levels that are gone. Give another layout another name.
const CARRY: &str = "carry.changes";
/// The same for the sums with B, whose last digits depend on the blocks of the step.
const DAMPED_CARRY: &str = "carry.damped_changes";

#[derive(Debug)]
pub(super) struct Recurrence {
    tables: Tables,
    /// The largest (d, d) since the last direct sum.
    scale: f64,
    /// The error of the recurrence, as a share of `scale`.
    noise: f64,
    /// The step at which the recurrence began. Direct sums are frequent at first, to learn `noise`.
    origin: usize,
    /// B, if it is a number. Otherwise that is zero, and there is `damping`.
    rate: f64,
    damping: Option<Damping>,
    loads: Loads,
    is_loaded: bool,

    // The rest follows from the above on each step.
    n: usize,
    k: f64,
    /// aⁿ⁻¹ with the changes.
    base: ChangeStencil,
}

/// Σ `changes[r][i]` Bʳdⁱ + Σ `forces[i]` Δfⁱ + `base` aⁿ⁻¹
#[derive(Clone, Copy, Debug, Default)]
struct ChangeStencil {
    changes: [Row; 2],
    forces: Row,
    base: f64,
}

impl ChangeStencil {
    /// Adds Bʳ `stencil`, whose forces must add up to zero.
    fn add(&mut self, r: usize, stencil: &LevelStencil) {
        for level in 1..4 {
            self.changes[r][level + 1] += stencil.accelerations[level..].iter().sum::<f64>();
            self.forces[level + 1] += stencil.forces[level..].iter().sum::<f64>();
        }
        let (sum, size) =
            stencil.accelerations.iter().fold((0.0, 0.0), |(s, a), w| (s + w, a + w.abs()));
        if f64::abs(sum) > 1e-9 * size {
            self.base += sum;
        }
    }

    fn change(index: usize) -> Self {
        let mut change = Self::default();
        change.changes[0][index] = 1.0;
        change
    }
}

impl Recurrence {
    pub fn new(equation: &Equation<'_>, sums: Loads) -> Self {
        let terms = equation.load.terms().len();
        let (loads, signals) = (vec![Default::default(); terms], vec![Row::default(); terms]);
        Self {
            tables: Tables { loads, signals, ..Tables::default() },
            scale: 0.0,
            noise: 0.0,
            origin: 0,
            rate: uniform_rate(&equation.system).unwrap_or(0.0),
            damping: needs_sums(&equation.system).then(|| Damping::new(&sums.summed)),
            loads: sums,
            is_loaded: !equation.load.is_empty(),
            n: 0,
            k: 0.0,
            base: ChangeStencil::default(),
        }
    }

    /// The terms that it needs the stepper to sum.
    pub fn summed(&self) -> &Load {
        &self.loads.summed
    }

    /// The carried sums, with the step from which they count.
    fn carried<'a>(
        table: &'a mut Table,
        with_level: &'a mut Row,
        others: [&'a mut f64; 3],
    ) -> impl Iterator<Item = &'a mut f64> {
        let triangle = table.iter_mut().enumerate().skip(1).flat_map(|(i, row)| &mut row[1..=i]);
        triangle.chain(&mut with_level[1..]).chain(others)
    }

    pub fn save(&self, state: &mut State<'_>) {
        let (mut table, mut with_level) = (self.tables.changes[0], self.tables.with_level);
        let mut others = [self.scale, self.noise, self.origin as f64];
        let carried = Self::carried(&mut table, &mut with_level, others.each_mut());
        state.set_scalars(CARRY, carried.map(|sum| *sum).collect::<Vec<_>>());
        if self.damping.is_some() {
            state.set_scalars(DAMPED_CARRY, self.tables.damped().collect::<Vec<_>>());
        }
    }

    /// With the [`CARRY`] the run goes on bit for bit. Without it, it sums directly and starts the
    /// recurrence afresh, which changes the bound only by rounding.
    pub fn rebuild(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        state: &State<'_>,
    ) -> Result<()> {
        self.take_changes(window, equation, None)?;
        self.loads.combine(window, equation, &self.tables)?;
        if let Some(carry) =
            state.scalars(DAMPED_CARRY).filter(|it| it.len() == self.tables.damped().count())
        {
            self.tables.damped_mut().zip(carry).for_each(|(place, sum)| *place = *sum);
        }
        let (mut table, mut others) = (Table::default(), [0.0; 3]);
        let places: Vec<_> =
            Self::carried(&mut table, &mut self.tables.with_level, others.each_mut()).collect();
        let Some(carry) = state.scalars(CARRY).filter(|carry| carry.len() == places.len()) else {
            (self.scale, self.noise, self.origin) = (0.0, 0.0, window.n);
            return self.refresh(window, equation);
        };
        places.into_iter().zip(carry).for_each(|(place, sum)| *place = *sum);
        self.tables.changes[0] = from_fn(|i| from_fn(|j| table[i.max(j)][i.min(j)]));
        (self.scale, self.noise, self.origin) =
            (others[0], others[1], window.n.min(others[2] as usize));
        Ok(())
    }

    pub fn enter(&mut self, window: &Window<'_>, equation: &mut Equation<'_>) -> Result<()> {
        (self.n, self.k) = (window.n, window.step());
        self.tables.shift();
        self.take_changes(window, equation, (self.n > 0).then(|| window.level(3)))?;
        self.loads.combine(window, equation, &self.tables)?;
        if self.n > 0 {
            self.recur(window.level(3));
        }
        let age = self.n - self.origin;
        if self.n.is_multiple_of(REFRESH) || (age < REFRESH && age.is_power_of_two()) {
            self.refresh(window, equation)?;
        }
        self.relate_base();
        Ok(())
    }

    /// Fills in what involves the load or the damping: for the change up to `newest`, a level that
    /// the stepper has just made, or else for all.
    fn take_changes(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        newest: Option<&Level>,
    ) -> Result<()> {
        let first_new = if newest.is_some() { NEWEST } else { 1 };
        self.loads.take_changes(window, equation, first_new, &mut self.tables)?;
        let summed = newest.and_then(|level| damped_sums(level, self.summed().terms().len()));
        let Some(damping) = &mut self.damping else { return Ok(()) };
        (first_new..CHANGES).try_for_each(|new| {
            damping.take_change(window, equation, (new, summed), &mut self.tables)
        })
    }

    fn recur(&mut self, newest: &Level) {
        let [squared, by_previous, by_level] = change_sums(newest, self.summed().terms().len());
        self.tables.with_level[NEWEST] = by_level;
        self.set_newest(NEWEST, squared);
        self.set_newest(NEWEST - 1, by_previous);
        self.scale = self.scale.max(squared);
        let stiff_change = |this: &Self, index: usize| {
            let mut image = ChangeStencil::default();
            this.add_stiff(&mut image, index, this.k * this.k);
            this.add_stiff(&mut image, index - 1, -this.k * this.k);
            image
        };
        let (second, stiff_second) =
            (ChangeStencil::change(NEWEST - 1), stiff_change(self, NEWEST - 1));
        for old in 1..NEWEST - 1 {
            // The missing entry is still zero, and enters the first term with minus this weight.
            let weight = 1.0 + self.rate * self.k / 2.0;
            let missing = self.inner(&stiff_second, &ChangeStencil::change(old))
                - self.inner(&second, &stiff_change(self, old));
            self.set_newest(old, missing / weight);
        }
    }

    fn set_newest(&mut self, other: usize, product: f64) {
        let table = &mut self.tables.changes[0];
        (table[NEWEST][other], table[other][NEWEST]) = (product, product);
    }

    fn refresh(&mut self, window: &Window<'_>, equation: &mut Equation<'_>) -> Result<()> {
        let levels = from_fn(|index| window.level(index as isize - 2));
        let diagonal = equation.mass.as_diagonal();
        let mut sums = vectorised(
            Arch::new(),
            #[inline(always)]
            || sum_changes(levels, diagonal),
        );
        equation.system.reduce(sums.as_flattened_mut())?;
        let (table, mut drift) = (&mut self.tables.changes[0], 0.0_f64);
        for (i, j) in (1..CHANGES).flat_map(|i| (1..=i).map(move |j| (i, j))) {
            drift = drift.max((table[i][j] - sums[i][j]).abs());
            (table[i][j], table[j][i]) = (sums[i][j], sums[i][j]);
        }
        self.tables.with_level = sums.map(|row| row[0]);
        if self.scale > 0.0 {
            self.noise = (drift / self.scale).max(0.75 * self.noise);
        }
        self.scale = (1..CHANGES).map(|i| table[i][i]).fold(0.0, f64::max);
        Ok(())
    }

    fn relate_base(&mut self) {
        let tables = &self.tables;
        for i in 1..CHANGES {
            let above: f64 = (2..=i).map(|between| tables.changes[0][between][i]).sum();
            self.base.changes[0][i] = tables.with_level[i] - above;
        }
        self.base.forces = self.loads.forces_by_base;
    }

    /// Adds `weight` · A times the level that change `index` leads up to.
    fn add_stiff(&self, sum: &mut ChangeStencil, index: usize, weight: f64) {
        let weight = weight / (self.k * self.k);
        // The levels before the start were made to satisfy the scheme without damping.
        let damped = if self.n + index > 2 { weight * self.k / 2.0 } else { 0.0 };
        for (at, sign) in [(index, -1.0), (index + 1, 1.0)] {
            sum.forces[at] += sign * weight;
            sum.changes[0][at] -= sign * weight + damped * self.rate;
            sum.changes[1][at] -= if self.damping.is_some() { damped } else { 0.0 };
        }
    }

    fn stiff(&self, stencil: &LevelStencil) -> ChangeStencil {
        let mut image = ChangeStencil::default();
        (1..)
            .zip(stencil.accelerations)
            .for_each(|(index, weight)| self.add_stiff(&mut image, index, weight));
        image
    }

    fn powers(&self) -> usize {
        if self.damping.is_some() { 2 } else { 1 }
    }

    /// The inner product in M. Only `x` may have a base, and only without damping.
    fn inner(&self, x: &ChangeStencil, y: &ChangeStencil) -> f64 {
        let loaded = self.is_loaded;
        let mut sum = if loaded { form(&x.forces, &self.loads.forces, &y.forces) } else { 0.0 };
        for r in 0..self.powers() {
            for s in 0..self.powers() {
                sum += form(&x.changes[r], &self.tables.changes[r + s], &y.changes[s]);
            }
            if loaded {
                let table = &self.loads.forces_by_changes[r];
                sum +=
                    form(&x.forces, table, &y.changes[r]) + form(&y.forces, table, &x.changes[r]);
            }
        }
        sum + x.base
            * (small_dot(&self.base.changes[0], &y.changes[0])
                + small_dot(&self.base.forces, &y.forces))
    }

    /// The norms that `x` would have if nothing cancelled: without its part in B, and of that part.
    fn sizes(&self, x: &ChangeStencil) -> [f64; 2] {
        let plain = x.changes[0].iter().map(|weight| weight.abs()).sum::<f64>() * self.scale.sqrt();
        [
            plain + if self.is_loaded { size(&x.forces, &self.loads.forces) } else { 0.0 },
            if self.damping.is_some() { size(&x.changes[1], &self.tables.changes[2]) } else { 0.0 },
        ]
    }

    /// √(xᵀCx), from above.
    fn norm_in_damping(&self, x: &LevelStencil) -> f64 {
        let mut stencil = ChangeStencil::default();
        stencil.add(0, x);
        let (x, [plain, damped, _]) = (&stencil.changes[0], &self.tables.changes);
        let square = if self.damping.is_some() {
            form(x, damped, x) + SUM_ERROR * size(x, damped).powi(2)
        } else {
            let size = x.iter().map(|weight| weight.abs()).sum::<f64>();
            self.rate * (form(x, plain, x) + self.relative_error() * size * size * self.scale)
        };
        not_negative(square).sqrt()
    }

    /// The errors have either sign, so a share of their worst sum covers them over a run.
    fn relative_error(&self) -> f64 {
        SUM_ERROR + self.noise / 8.0
    }

    /// Fills in all but the loads of `gram`, and returns the velocities for those.
    pub fn measure(
        &self,
        pairs: &[Pair],
        force_rounding: f64,
        gram: &mut Gram,
    ) -> [Products; MAX_PAIRS] {
        // The displacement, A times it, and the velocity.
        let mut parts = [[ChangeStencil::default(); 3]; MAX_PAIRS];
        for (pair, [u, stiff_u, v]) in pairs.iter().zip(&mut parts) {
            if !pair.is_absorbed() {
                (*stiff_u, *v) = (self.stiff(&pair.u), self.stiff(&pair.stiff));
                u.add(0, &pair.u);
                v.add(0, &pair.v);
            }
            if self.damping.is_some() {
                v.add(1, &pair.damped);
            } else if self.rate > 0.0 {
                v.add(0, &(pair.damped * self.rate));
            }
        }
        for (p, [u, stiff_u, v]) in parts[..pairs.len()].iter().enumerate() {
            let is_absorbed = pairs[p].is_absorbed();
            for (q, [_, stiff_u2, v2]) in parts[..=p].iter().enumerate() {
                let potential = if is_absorbed { 0.0 } else { self.inner(u, stiff_u2) };
                let energy = potential + self.inner(v, v2);
                (gram.energy[p][q], gram.energy[q][p]) = (energy, energy);
            }
            if is_absorbed {
                gram.absorbed[p] = self.norm_in_damping(&pairs[p].damped);
            }
            let ([u_size, _], [stiff_size, stiff_damped], [v_size, v_damped]) =
                (self.sizes(u), self.sizes(stiff_u), self.sizes(v));
            // The sums with B are direct, and have none of the recurrence's noise.
            gram.slack[p] = self.relative_error() * (u_size * stiff_size + v_size.powi(2))
                + SUM_ERROR * (u_size * stiff_damped + v_damped * (2.0 * v_size + v_damped));
            // The scheme gives A·u only up to the rounding of its forces. That noise has no mean,
            // so it lowers the sum of the roots only at second order.
            let weights: f64 = stiff_u.changes[0].iter().map(|weight| weight.abs()).sum();
            let noise = u_size * weights * force_rounding;
            if noise > 0.0 {
                gram.slack[p] += noise * (noise / gram.energy[p][p].abs()).min(1.0) / 2.0;
            }
            gram.drift[p] = self.inner(u, u);
        }
        parts.map(|[.., v]| [v.changes[0], v.changes[1], v.forces])
    }

    pub fn measure_loads(
        &self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        velocities: &[Products; MAX_PAIRS],
        meter: &mut Meter,
    ) -> Result<()> {
        self.loads.measure(window, equation, &self.tables, velocities, meter)
    }
}

/// The norm of a stencil with these `weights` if nothing cancelled.
fn size(weights: &Row, table: &Table) -> f64 {
    (0..CHANGES).map(|i| weights[i].abs() * table[i][i].abs().sqrt()).sum()
}

/// The lower triangle of (dⁱ, dʲ), with (dⁱ, the level that it leads up to) in column 0.
#[inline(always)]
fn sum_changes(levels: [&Level; CHANGES], diagonal: Option<&[f64]>) -> Table {
    let mut sums = Table::default();
    let (mut changes, mut weighted) = ([[0.0; CHUNK]; CHANGES], [0.0; CHUNK]);
    for range in chunks(levels[0].acceleration.len()) {
        let len = range.len();
        for i in 1..CHANGES {
            let (below, above) = (levels[i - 1], levels[i]);
            subtract(
                &mut changes[i],
                &above.acceleration[range.clone()],
                &below.acceleration[range.clone()],
            );
            match diagonal {
                Some(mass) => {
                    for ((weighted, change), m) in
                        weighted.iter_mut().zip(&changes[i]).zip(&mass[range.clone()])
                    {
                        *weighted = m * change;
                    }
                }
                None => subtract(
                    &mut weighted,
                    &above.inertia[range.clone()],
                    &below.inertia[range.clone()],
                ),
            }
            sums[i][0] += dot(&weighted[..len], &above.acceleration[range.clone()]);
            for j in 1..=i {
                sums[i][j] += dot(&weighted[..len], &changes[j][..len]);
            }
        }
    }
    sums
}
