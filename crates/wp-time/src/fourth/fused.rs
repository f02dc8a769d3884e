//! The two passes of a step with diagonal M and C. Each finishes a block of unknowns while its part
//! of a product with K is in the cache.
//!
//! Between them the newest f − AU holds a* in its place, which differs only where there is damping.

use std::ops::Range;

use pulp::Arch;

use super::hook::{Block, StepsHook};
use super::ring::{LINE, whole_lines};
use super::{ACCELERATIONS, FORCES};
use crate::diagonal::SparseDiagonal;
use crate::sample::Sample;
use crate::simd::vectorised;
use crate::vector::dot;

/// What all blocks share.
#[derive(Clone, Copy)]
pub(super) struct Diagonals<'a> {
    pub k: f64,
    pub mass: &'a [f64],
    pub rates: &'a SparseDiagonal,
    pub arch: Arch,
}

/// From KU to a*.
pub(super) struct Evaluate<'a> {
    pub diagonals: Diagonals<'a>,
    pub load: &'a Sample,
    pub velocity: &'a [f64],
    pub accelerations: [&'a [f64]; ACCELERATIONS],
    /// The last is being made.
    pub forces: [&'a [f64]; FORCES],
    pub hook: Option<&'a dyn StepsHook>,
}

impl Evaluate<'_> {
    /// `vectors` are U and f − AU. The first of `sums` is UᵀKU, and the rest are the hook's.
    pub fn finish(
        &self,
        rows: Range<usize>,
        product: &mut [f64],
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
    ) {
        let [u, force] = vectors else { unreachable!("this pass has two vectors") };
        let Diagonals { k, mass, rates, arch } = self.diagonals;
        let (mass, velocity) = (&mass[rows.clone()], &self.velocity[rows.clone()]);
        let [head, lines, tail] = match self.load.touches(rows.clone()) {
            true => [0..rows.len(), 0..0, 0..0],
            false => whole_lines(rows.start, 0..rows.len()),
        };
        vectorised(
            arch,
            #[inline(always)]
            || {
                for part in [head.clone(), tail.clone()].into_iter().filter(|it| !it.is_empty()) {
                    let product = &mut product[part.clone()];
                    sums[0] += dot(&u[part.clone()], product);
                    self.load.add_to(rows.start + part.start, product, -1.0);
                    let given = product.iter().zip(&mass[part.clone()]);
                    for (force, (product, mass)) in force[part].iter_mut().zip(given) {
                        *force = -product / mass;
                    }
                }
                let given = [&**u, product, mass].map(|vector| &vector[lines.clone()]);
                sums[0] += unloaded(given, &mut force[lines.clone()]);
            },
        );
        if let Some(hook) = self.hook {
            let block = Block {
                start: rows.start,
                mass,
                rates,
                velocity,
                accelerations: self.accelerations.map(|level| &level[rows.clone()]),
                forces: self.forces.map(|level| level.get(rows.clone()).unwrap_or(force)),
            };
            hook.sum_block(&block, &mut sums[1..]);
        }
        vectorised(
            arch,
            #[inline(always)]
            || {
                for (part, rates) in rates.stretches(rows.clone()) {
                    let entries = force[part.clone()].iter_mut().zip(&velocity[part]);
                    for ((force, v), rate) in entries.zip(rates.unwrap_or_default()) {
                        *force = (*force - rate * v) / (1.0 + k / 2.0 * rate);
                    }
                }
            },
        );
    }
}

/// Writes −AU on whole lines, and sums UᵀKU while it waits for the divisions.
#[inline(always)]
fn unloaded(given: [&[f64]; 3], force: &mut [f64]) -> f64 {
    let [u, product, mass] = given.map(|vector| vector.as_chunks::<LINE>().0);
    let (given, mut partial) = (u.iter().zip(product).zip(mass), [0.0; LINE]);
    for (force, ((&u, &product), &mass)) in force.as_chunks_mut().0.iter_mut().zip(given) {
        let mut own = [0.0; LINE];
        for lane in 0..LINE {
            partial[lane] += u[lane] * product[lane];
            own[lane] = -product[lane] / mass[lane];
        }
        *force = own;
    }
    partial.iter().sum()
}

/// From Ka* to the next level.
pub(super) struct Move<'a> {
    pub diagonals: Diagonals<'a>,
    /// k²b″/12, and kb′ less the change of b since the level before.
    pub loads: &'a [Sample; 2],
    /// f − AU of the level before.
    pub earlier_force: &'a [f64],
}

impl Move<'_> {
    /// `vectors` are a*, U, the mean velocity and a.
    pub fn finish(&self, rows: Range<usize>, product: &mut [f64], vectors: &mut [&mut [f64]]) {
        let [trial, u, v, a] = vectors else { unreachable!("this pass has four vectors") };
        let Diagonals { k, mass, rates, arch } = self.diagonals;
        let is_loaded = self.loads.each_ref().map(|load| load.touches(rows.clone()));
        vectorised(
            arch,
            #[inline(always)]
            || {
                for (part, rates) in rates.stretches(rows.clone()) {
                    let (start, len) = (rows.start + part.start, part.len());
                    let (mass, earlier) =
                        (&mass[start..][..len], &self.earlier_force[start..][..len]);
                    let (product, trial) = (&mut product[part.clone()], &mut trial[part.clone()]);
                    let (u, v, a) = (&mut u[part.clone()], &mut v[part.clone()], &mut a[part]);
                    if rates.is_some() {
                        a.iter_mut().zip(&*product).for_each(|(a, it)| *a = -k * k / 2.0 * it);
                        if is_loaded[1] {
                            self.loads[1].add_to(start, a, 1.0);
                        }
                    }
                    let mut factor = -k * k / 12.0;
                    if is_loaded[0] {
                        product.iter_mut().for_each(|it| *it *= factor);
                        self.loads[0].add_to(start, product, 1.0);
                        factor = 1.0;
                    }
                    match rates {
                        None => undamped([k, factor], mass, product, trial, u, v, a),
                        Some(rates) => {
                            damped([k, factor], [mass, rates, earlier, product], trial, u, v, a)
                        }
                    }
                }
            },
        );
    }
}

/// `factor` times `product` is k²/12 (b″ − Ka*).
#[inline(always)]
fn undamped(
    [k, factor]: [f64; 2],
    mass: &[f64],
    product: &[f64],
    trial: &[f64],
    u: &mut [f64],
    v: &mut [f64],
    a: &mut [f64],
) {
    let len = a.len();
    let (mass, product, trial) = (&mass[..len], &product[..len], &trial[..len]);
    let (u, v) = (&mut u[..len], &mut v[..len]);
    for i in 0..len {
        a[i] = trial[i] + factor * product[i] / mass[i];
        v[i] += k * a[i];
        u[i] += k * v[i];
    }
}

/// Here `a` comes with what kb′ − kKv* has beside the change of b − KU.
#[inline(always)]
fn damped(
    [k, factor]: [f64; 2],
    given: [&[f64]; 4],
    trial: &mut [f64],
    u: &mut [f64],
    v: &mut [f64],
    a: &mut [f64],
) {
    let len = a.len();
    let (mass, rates, earlier, product) =
        (&given[0][..len], &given[1][..len], &given[2][..len], &given[3][..len]);
    let (trial, u, v) = (&mut trial[..len], &mut u[..len], &mut v[..len]);
    for i in 0..len {
        let (half, twelfth) = (k / 2.0 * rates[i], k / 12.0 * rates[i]);
        let rest = (1.0 + half) * trial[i];
        trial[i] = rest + rates[i] * v[i];
        let inertia = mass[i] * (rest + twelfth * (trial[i] - earlier[i]));
        a[i] = (inertia + factor * product[i] + twelfth * a[i])
            / (mass[i] * (1.0 + half + 2.0 * half * twelfth));
        v[i] += k * a[i];
        u[i] += k * v[i];
    }
}
