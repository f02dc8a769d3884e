//! A leap-frog step with diagonal M and C: each block of unknowns is updated, and adds to the
//! step's sums, while its part of KU is still in the cache.

use std::ops::Range;

use pulp::{Arch, Scalar, Simd, WithSimd};

use super::{Level, Stepper};
use crate::vector::{add_scaled, dot, prefetch};
use crate::{Load, Result, Sweep, System};

impl<S: System> Stepper<S> {
    pub(super) fn explicit_level(&mut self, level: &mut Level, n: isize, keep: bool) -> Result<()> {
        let (before, after) = self.steps_around(n);
        let slots = [n - 1, n - 2].map(|past| self.slot(past));
        let past = slots.map(|slot| &self.levels[slot].acceleration[..]);
        let mass = self.factors.mass().as_diagonal().expect("an explicit step has a diagonal mass");
        let pass = Pass {
            before,
            after,
            mass,
            damping: self.explicit_damping.as_deref().unwrap_or_default(),
            past: self.sums_changes.then_some(past),
            load: &self.load,
            signals: &level.signals,
            field: &level.field,
            arch: Arch::new(),
        };
        let mut vectors = [&mut self.displacement[..], &mut self.velocity, &mut level.acceleration];
        self.system.sweep(Sweep {
            vectors: &mut vectors[..if keep || self.sums_changes { 3 } else { 2 }],
            sums: &mut level.sums,
            upcoming: &[mass],
            finish: &|range, force, vectors, sums| pass.finish(range, force, vectors, sums),
            scratch: &mut self.scratch,
        })
    }
}

/// What all blocks of one step share.
struct Pass<'a> {
    before: f64,
    after: f64,
    mass: &'a [f64],
    damping: &'a [(u32, f64)],
    /// aⁿ⁻¹ and aⁿ⁻², if the changes are to be summed.
    past: Option<[&'a [f64]; 2]>,
    load: &'a Load,
    signals: &'a [f64],
    field: &'a [f64],
    arch: Arch,
}

impl Pass<'_> {
    fn finish(
        &self,
        range: Range<usize>,
        force: &mut [f64],
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
    ) {
        let [u, v, kept @ ..] = vectors else { unreachable!("a sweep has U and V") };
        sums[Level::POTENTIAL] += self.add_load_and_damping(range.clone(), force, u, v);
        // Where the acceleration is not kept, it takes the place of the force.
        let mut kept = kept.first_mut().map(|kept| &mut **kept);
        let block = Block {
            steps: [self.before, self.after],
            force,
            kept: kept.as_deref_mut(),
            u,
            v,
            mass: &self.mass[range.clone()],
            past: self.past.map(|past| past.map(|level| &level[range.clone()])),
        };
        let block_sums = self.arch.dispatch(block);
        sums.iter_mut().zip(block_sums).for_each(|(sum, part)| *sum += part);
        for (sum, (shape, _)) in sums[Level::LOADS..].iter_mut().zip(self.load.terms()) {
            *sum += shape.dot(range.start, kept.as_deref().unwrap_or(force));
        }
    }

    /// Turns `force` from KU into −Ma. Returns what that takes away from UᵀKU.
    fn add_load_and_damping(
        &self,
        range: Range<usize>,
        force: &mut [f64],
        u: &[f64],
        v: &[f64],
    ) -> f64 {
        let mut removed = 0.0;
        for ((shape, _), &value) in self.load.terms().zip(self.signals) {
            if value != 0.0 {
                shape.add_to(range.start, force, -value);
                removed += value * shape.dot(range.start, u);
            }
        }
        if let Some(field) = self.field.get(range.clone()) {
            add_scaled(force, -1.0, field);
            removed += dot(field, u);
        }
        let first = self.damping.partition_point(|entry| (entry.0 as usize) < range.start);
        for &(unknown, c) in
            self.damping[first..].iter().take_while(|it| (it.0 as usize) < range.end)
        {
            let (i, m) = (unknown as usize - range.start, self.mass[unknown as usize]);
            let damped = (force[i] + c * v[i]) * (m / (m + self.before / 2.0 * c));
            removed += u[i] * (force[i] - damped);
            force[i] = damped;
        }
        removed
    }
}

/// One block's entries, as scalars or as SIMD vectors.
struct Block<'a, T> {
    steps: [f64; 2],
    force: &'a mut [T],
    kept: Option<&'a mut [T]>,
    u: &'a mut [T],
    v: &'a mut [T],
    mass: &'a [T],
    past: Option<[&'a [T]; 2]>,
}

impl WithSimd for Block<'_, f64> {
    type Output = [f64; Level::LOADS];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (force, kept) =
            (S::as_mut_simd_f64s(self.force), self.kept.map(S::as_mut_simd_f64s).unzip());
        let (u, v) = (S::as_mut_simd_f64s(self.u), S::as_mut_simd_f64s(self.v));
        let (mass, past) =
            (S::as_simd_f64s(self.mass), self.past.map(|it| it.map(S::as_simd_f64s)));
        let steps = self.steps;
        let (past_head, past_tail) = past.map(|[a1, a2]| ([a1.0, a2.0], [a1.1, a2.1])).unzip();
        let head = Block {
            steps,
            force: force.0,
            kept: kept.0,
            u: u.0,
            v: v.0,
            mass: mass.0,
            past: past_head,
        };
        let tail = Block {
            steps,
            force: force.1,
            kept: kept.1,
            u: u.1,
            v: v.1,
            mass: mass.1,
            past: past_tail,
        };
        let (head, tail) = (update(simd, head), update(Scalar::new(), tail));
        std::array::from_fn(|sum| head[sum] + tail[sum])
    }
}

/// Takes a = −force/m, moves U and V on, and returns the sums in the order of `Level::sums`.
#[inline(always)]
fn update<S: Simd>(simd: S, block: Block<'_, S::f64s>) -> [f64; Level::LOADS] {
    let Block { steps: [before, after], force, kept, u, v, mass, past } = block;
    let len = force.len();
    let (u, v, mass) = (&mut u[..len], &mut v[..len], &mass[..len]);
    let (to_node, kick) = (simd.splat_f64s(before / 2.0), simd.splat_f64s((before + after) / 2.0));
    let drift = simd.splat_f64s(after);
    let mut sums = [simd.splat_f64s(0.0); Level::LOADS];
    macro_rules! add {
        ($sum:ident, $x:expr, $y:expr) => {
            sums[Level::$sum] = simd.mul_add_e_f64s($x, $y, sums[Level::$sum])
        };
    }
    // A macro, since a closure might be compiled without the vector instructions.
    macro_rules! advance {
        ($i:ident) => {{
            let a = simd.div_f64s(simd.neg_f64s(force[$i]), mass[$i]);
            let node_velocity = simd.mul_add_e_f64s(to_node, a, v[$i]);
            add!(POTENTIAL, u[$i], force[$i]);
            add!(KINETIC, simd.mul_f64s(mass[$i], node_velocity), node_velocity);
            v[$i] = simd.mul_add_e_f64s(kick, a, v[$i]);
            u[$i] = simd.mul_add_e_f64s(drift, v[$i], u[$i]);
            a
        }};
    }
    match (kept, past) {
        (Some(kept), Some([previous, earlier])) => {
            let (kept, previous, earlier) = (&mut kept[..len], &previous[..len], &earlier[..len]);
            for i in 0..len {
                let a = advance!(i);
                kept[i] = a;
                // The next block's. The product already asks for as much memory as it can hide.
                prefetch(previous, len + i);
                prefetch(earlier, len + i);
                let change = simd.sub_f64s(a, previous[i]);
                let weighted = simd.mul_f64s(mass[i], change);
                add!(CHANGE_SQUARED, weighted, change);
                add!(CHANGE_BY_PREVIOUS, weighted, simd.sub_f64s(previous[i], earlier[i]));
                add!(CHANGE_BY_LEVEL, weighted, a);
            }
        }
        (Some(kept), None) => {
            let kept = &mut kept[..len];
            for i in 0..len {
                kept[i] = advance!(i);
            }
        }
        (None, _) => {
            for i in 0..len {
                force[i] = advance!(i);
            }
        }
    }
    let mut totals = [0.0; Level::LOADS];
    for sum in 0..Level::LOADS {
        totals[sum] = simd.reduce_sum_f64s(sums[sum]);
    }
    totals
}
