//! The damping's part of the recurrence: one change d of the acceleration with itself and the older
//! ones, in C and in CB, and Bd with the load's vectors. An explicit step sums these while a block
//! is in the cache, on its damped unknowns alone. Otherwise they take two products and a solve.

use std::array::from_fn;

use pulp::{Arch, Scalar, Simd, WithSimd};
use wp_time::internal::{DampedBlock, Window, prefetch};
use wp_time::vector::dot;
use wp_time::{Load, Mix, System};

use super::small::{CHUNK, chunks, subtract};
use super::tables::{CHANGES, NEWEST, Tables};
use crate::Result;
use crate::equation::Equation;

/// The sums in kC, then those in k²CB, oldest change first. One for each load vector follows, with
/// kB. The powers of the step k keep them in range wherever the sums in M are.
pub(super) const DAMPED_SUMS: usize = 2 * NEWEST;

/// B, if it is a number, so that inner products in C follow from those in M.
pub(super) fn uniform_rate(system: &dyn System) -> Option<f64> {
    system.rayleigh().filter(|it| it.stiffness() == 0.0).map(|it| it.mass())
}

/// Whether inner products with B must be summed.
pub(super) fn needs_sums(system: &dyn System) -> bool {
    system.is_damped() && uniform_rate(system).is_none()
}

#[derive(Debug, Default)]
pub(super) struct Damping {
    /// The terms that it has sums for.
    load: Load,
    sums: Vec<f64>,
    /// kCd, kBd and k²CBd, unless the step is explicit.
    images: [Vec<f64>; 3],
}

impl Damping {
    pub fn new(load: &Load) -> Self {
        Self { load: load.clone(), ..Self::default() }
    }

    /// Fills in all inner products with B for the change `new`. The stepper may have `summed` them.
    pub fn take_change(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        (new, summed): (usize, Option<&[f64]>),
        tables: &mut Tables,
    ) -> Result<()> {
        if summed.is_none() {
            self.sum_change(window, equation, new)?;
        }
        let (k, (rows, loads)) =
            (window.step(), summed.unwrap_or(&self.sums).split_at(DAMPED_SUMS));
        for ((table, row), unit) in
            tables.changes[1..].iter_mut().zip(rows.chunks(NEWEST)).zip([k, k * k])
        {
            for (old, sum) in (1..=new).zip(&row[NEWEST - new..]) {
                (table[new][old], table[old][new]) = (sum / unit, sum / unit);
            }
        }
        tables.loads.iter_mut().zip(loads).for_each(|(load, sum)| load[1][new] = sum / k);
        Ok(())
    }

    fn sum_change(
        &mut self,
        window: &Window<'_>,
        equation: &mut Equation<'_>,
        new: usize,
    ) -> Result<()> {
        // The oldest level stands in for those before it, whose changes are not used.
        let levels: [&[f64]; CHANGES] = from_fn(|i| {
            &window.level((i + new).saturating_sub(NEWEST) as isize - 2).acceleration[..]
        });
        self.sums.clear();
        self.sums.resize(DAMPED_SUMS + self.load.terms().len(), 0.0);
        if let Some((damping, mass)) = window.damping.zip(equation.mass.as_diagonal()) {
            for range in chunks(mass.len()) {
                let block = DampedBlock {
                    start: range.start,
                    step: window.step(),
                    stretches: damping.within(range.clone()),
                    mass: &mass[range.clone()],
                    levels: levels.map(|level| &level[range.clone()]),
                    scratch: &mut [0.0; CHUNK][..range.len()],
                };
                if !block.stretches.is_empty() {
                    sum_block(block, &self.load, &mut self.sums);
                }
            }
        } else {
            self.sum_by_products(levels, window.step(), equation)?;
        }
        Ok(equation.system.reduce(&mut self.sums)?)
    }

    fn sum_by_products(
        &mut self,
        levels: [&[f64]; CHANGES],
        k: f64,
        equation: &mut Equation<'_>,
    ) -> Result<()> {
        self.images.iter_mut().for_each(|image| image.resize(levels[0].len(), 0.0));
        let (Self { sums, images: [once, rate, twice], load }, mix) = (self, Mix::new(0.0, k, 0.0));
        subtract(rate, levels[NEWEST], levels[NEWEST - 1]);
        equation.system.apply(mix, rate, once)?;
        rate.copy_from_slice(once);
        equation.mass.try_solve(rate)?;
        equation.system.apply(mix, rate, twice)?;
        let mut change = [0.0; CHUNK];
        for range in chunks(once.len()) {
            let change = &mut change[..range.len()];
            for old in 0..NEWEST {
                subtract(change, &levels[old + 1][range.clone()], &levels[old][range.clone()]);
                sums[old] += dot(change, &once[range.clone()]);
                sums[NEWEST + old] += dot(change, &twice[range.clone()]);
            }
        }
        add_load_sums(load, 0, rate, &mut sums[DAMPED_SUMS..]);
        Ok(())
    }
}

/// Adds a block with diagonal M and C to the [`DAMPED_SUMS`] and those that follow them.
pub(super) fn sum_block(mut block: DampedBlock<'_>, load: &Load, sums: &mut [f64]) {
    let (rows, loads) = sums.split_at_mut(DAMPED_SUMS);
    if !loads.is_empty() {
        block.scratch.fill(0.0);
    }
    Arch::new().dispatch(Rows(&mut block, rows));
    add_load_sums(load, block.start, block.scratch, loads);
}

/// Adds the inner product of each load vector with a `block` that begins at the unknown `start`.
pub(super) fn add_load_sums(load: &Load, start: usize, block: &[f64], sums: &mut [f64]) {
    for (sum, (vector, _)) in sums.iter_mut().zip(load.terms()) {
        *sum += vector.dot(start, block);
    }
}

/// Adds to the [`DAMPED_SUMS`], and leaves kBd on the stretches of the block's scratch.
struct Rows<'a, 'b>(&'a mut DampedBlock<'b>, &'a mut [f64]);

impl WithSimd for Rows<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) {
        let Self(block, sums) = self;
        let (mut heads, mut tails) = ([simd.splat_f64s(0.0); DAMPED_SUMS], [0.0; DAMPED_SUMS]);
        for (at, c) in block.stretches.clone() {
            let (mut head, mut tail) = ([&[][..]; CHANGES], [&[][..]; CHANGES]);
            for i in 0..CHANGES {
                (head[i], tail[i]) = V::as_simd_f64s(&block.levels[i][at.clone()]);
            }
            let (c, m) = (V::as_simd_f64s(c), V::as_simd_f64s(&block.mass[at.clone()]));
            let rate = V::as_mut_simd_f64s(&mut block.scratch[at]);
            heads = add_rows(simd, (block.step, c.0, m.0), head, rate.0, heads);
            tails = add_rows(Scalar::new(), (block.step, c.1, m.1), tail, rate.1, tails);
        }
        for i in 0..DAMPED_SUMS {
            sums[i] += simd.reduce_sum_f64s(heads[i]) + tails[i];
        }
    }
}

#[inline(always)]
fn add_rows<V: Simd>(
    simd: V,
    (k, c, m): (f64, &[V::f64s], &[V::f64s]),
    mut levels: [&[V::f64s]; CHANGES],
    rate: &mut [V::f64s],
    mut sums: [V::f64s; DAMPED_SUMS],
) -> [V::f64s; DAMPED_SUMS] {
    let (len, k) = (rate.len(), simd.splat_f64s(k));
    let (c, m) = (&c[..len], &m[..len]);
    for level in &mut levels {
        *level = &level[..len];
    }
    for i in 0..len {
        // The next block's, of the levels that the step itself does not read.
        for level in &levels[..NEWEST - 2] {
            prefetch(level, len + i);
        }
        prefetch(c, len + i);
        let kc = simd.mul_f64s(k, c[i]);
        let newest = simd.sub_f64s(levels[NEWEST][i], levels[NEWEST - 1][i]);
        rate[i] = simd.mul_f64s(simd.div_f64s(kc, m[i]), newest);
        let (once, twice) = (simd.mul_f64s(kc, newest), simd.mul_f64s(kc, rate[i]));
        for old in 0..NEWEST {
            let change = simd.sub_f64s(levels[old + 1][i], levels[old][i]);
            sums[old] = simd.mul_add_e_f64s(once, change, sums[old]);
            sums[NEWEST + old] = simd.mul_add_e_f64s(twice, change, sums[NEWEST + old]);
        }
    }
    sums
}
