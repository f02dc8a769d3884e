//! The two passes of a step with diagonal M and C. Each finishes a block of unknowns while its part
//! of a product with K is in the cache.
//!
//! Between them the newest f − AU holds a* in its place, which differs only where there is damping.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::front::Front;
use super::hook::{Block, StepsHook};
use super::ring::whole_lines;
use super::{ACCELERATIONS, FORCES};
use crate::diagonal::SparseDiagonal;
use crate::sample::Sample;
use crate::simd::vectorised;
use crate::vector::dot;

/// What all blocks share.
#[derive(Clone, Copy)]
pub(super) struct Diagonals<'a> {
    pub k: f64,
    pub inverse_mass: &'a [f64],
    pub rates: &'a SparseDiagonal,
    pub arch: Arch,
}

/// From KU to a*.
pub(super) struct Evaluate<'a> {
    pub diagonals: Diagonals<'a>,
    pub mass: &'a [f64],
    pub load: &'a Sample,
    pub velocity: &'a [f64],
    pub accelerations: [&'a [f64]; ACCELERATIONS],
    /// The last is being made.
    pub forces: [&'a [f64]; FORCES],
    pub hook: Option<&'a dyn StepsHook>,
    pub front: Option<&'a Front>,
}

/// The sums of [`Evaluate`] that come before the hook's: UᵀKU, and the squares in M of the f − AU
/// that is stored and of that which is dropped.
pub(super) const POTENTIAL: usize = 0;
pub(super) const SQUARE: usize = 1;
pub(super) const DROPPED: usize = 2;
pub(super) const OWN_SUMS: usize = 3;

impl Evaluate<'_> {
    /// `vectors` are U and f − AU.
    pub fn finish(
        &self,
        rows: Range<usize>,
        product: &mut [f64],
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
    ) {
        let [u, force] = vectors else { unreachable!("this pass has two vectors") };
        let Diagonals { k, inverse_mass, rates, arch } = self.diagonals;
        let (inverse_mass, velocity) = (&inverse_mass[rows.clone()], &self.velocity[rows.clone()]);
        let square = || arch.dispatch(Square { inverse_mass, product });
        if let Some(dropped) = self.front.and_then(|front| front.drops(&rows, product, square)) {
            sums[DROPPED] += dropped;
            return;
        }
        let [head, lines, tail] = match self.load.touches(rows.clone()) {
            true => [0..rows.len(), 0..0, 0..0],
            false => whole_lines(rows.start, 0..rows.len()),
        };
        for part in [head, tail].into_iter().filter(|it| !it.is_empty()) {
            let (product, force) = (&mut product[part.clone()], &mut force[part.clone()]);
            vectorised(
                arch,
                #[inline(always)]
                || {
                    sums[POTENTIAL] += dot(&u[part.clone()], product);
                    self.load.add_to(rows.start + part.start, product, -1.0);
                    let given = product.iter().zip(&inverse_mass[part.clone()]);
                    for (force, (product, inverse)) in force.iter_mut().zip(given) {
                        *force = -product * inverse;
                    }
                    sums[SQUARE] -= dot(force, product);
                },
            );
        }
        let given = [&**u, product, inverse_mass].map(|vector| &vector[lines.clone()]);
        let [potential, square] = arch.dispatch(Unloaded { given, force: &mut force[lines] });
        sums[POTENTIAL] += potential;
        sums[SQUARE] += square;
        if let Some(hook) = self.hook {
            let block = Block {
                start: rows.start,
                mass: &self.mass[rows.clone()],
                rates,
                velocity,
                accelerations: self.accelerations.map(|level| &level[rows.clone()]),
                forces: self.forces.map(|level| level.get(rows.clone()).unwrap_or(force)),
            };
            hook.sum_block(&block, &mut sums[OWN_SUMS..]);
        }
        for (part, rates) in rates.within(rows) {
            let (force, velocity) = (&mut force[part.clone()], &velocity[part]);
            vectorised(
                arch,
                #[inline(always)]
                || {
                    for ((force, v), rate) in force.iter_mut().zip(velocity).zip(rates) {
                        *force = (*force - rate * v) / (1.0 + k / 2.0 * rate);
                    }
                },
            );
        }
    }
}

/// Writes −AU on whole lines, from U, KU and M⁻¹. Returns UᵀKU, and its own square in M.
struct Unloaded<'a> {
    given: [&'a [f64]; 3],
    force: &'a mut [f64],
}

impl WithSimd for Unloaded<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) -> [f64; 2] {
        let (force, [u, product, inverse]) = (V::as_mut_simd_f64s(self.force).0, self.given);
        let given = V::as_simd_f64s(u).0.iter().zip(V::as_simd_f64s(inverse).0);
        let [mut potential, mut square] = [simd.splat_f64s(0.0); 2];
        for ((force, &product), (&u, &inverse)) in
            force.iter_mut().zip(V::as_simd_f64s(product).0).zip(given)
        {
            let own = simd.mul_f64s(product, inverse);
            *force = simd.neg_f64s(own);
            potential = simd.mul_add_e_f64s(u, product, potential);
            square = simd.mul_add_e_f64s(own, product, square);
        }
        [simd.reduce_sum_f64s(potential), simd.reduce_sum_f64s(square)]
    }
}

/// The square of `product` in M⁻¹.
struct Square<'a> {
    inverse_mass: &'a [f64],
    product: &'a [f64],
}

impl WithSimd for Square<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) -> f64 {
        let (inverses, inverse) = V::as_simd_f64s(self.inverse_mass);
        let (products, product) = V::as_simd_f64s(self.product);
        let mut sum = simd.splat_f64s(0.0);
        for (&inverse, &product) in inverses.iter().zip(products) {
            sum = simd.mul_add_e_f64s(simd.mul_f64s(inverse, product), product, sum);
        }
        let rest = inverse.iter().zip(product).map(|(inverse, it)| inverse * it * it);
        simd.reduce_sum_f64s(sum) + rest.sum::<f64>()
    }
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
        let Diagonals { k, inverse_mass, rates, arch } = self.diagonals;
        let is_loaded = self.loads.each_ref().map(|load| load.touches(rows.clone()));
        vectorised(
            arch,
            #[inline(always)]
            || {
                for (part, rates) in rates.stretches(rows.clone()) {
                    let (start, len) = (rows.start + part.start, part.len());
                    let (inverse, earlier) =
                        (&inverse_mass[start..][..len], &self.earlier_force[start..][..len]);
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
                        None => undamped([k, factor], inverse, product, trial, u, v, a),
                        Some(rates) => {
                            damped([k, factor], [inverse, rates, earlier, product], trial, u, v, a)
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
    inverse: &[f64],
    product: &[f64],
    trial: &[f64],
    u: &mut [f64],
    v: &mut [f64],
    a: &mut [f64],
) {
    let len = a.len();
    let (inverse, product, trial) = (&inverse[..len], &product[..len], &trial[..len]);
    let (u, v) = (&mut u[..len], &mut v[..len]);
    for i in 0..len {
        // All loads come first. One that follows a store to the same place in another page waits.
        let acceleration = trial[i] + factor * product[i] * inverse[i];
        let velocity = v[i] + k * acceleration;
        (u[i], v[i], a[i]) = (u[i] + k * velocity, velocity, acceleration);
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
    let (inverse, rates, earlier, product) =
        (&given[0][..len], &given[1][..len], &given[2][..len], &given[3][..len]);
    let (trial, u, v) = (&mut trial[..len], &mut u[..len], &mut v[..len]);
    for i in 0..len {
        let (half, twelfth) = (k / 2.0 * rates[i], k / 12.0 * rates[i]);
        let rest = (1.0 + half) * trial[i];
        trial[i] = rest + rates[i] * v[i];
        let own = rest + twelfth * (trial[i] - earlier[i]);
        a[i] = (own + (factor * product[i] + twelfth * a[i]) * inverse[i])
            / (1.0 + half + 2.0 * half * twelfth);
        v[i] += k * a[i];
        u[i] += k * v[i];
    }
}
