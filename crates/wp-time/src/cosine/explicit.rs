//! A leap-frog step with diagonal M and C: each block of unknowns is updated, and adds to the
//! step's sums, while its part of KU is still in the cache.

use std::ops::Range;

use pulp::{Arch, Scalar, Simd, WithSimd};

use super::hook::Hook;
use super::lanes::{Lanes, Update};
use super::level::ENERGIES;
use crate::sample::Sample;

/// What all blocks of one step share.
pub(super) struct Pass<'a, H> {
    /// The steps before and after the level.
    pub steps: [f64; 2],
    pub mass: &'a [f64],
    pub damping: &'a [(u32, f64)],
    pub load: &'a Sample,
    pub hook: &'a H,
    /// aⁿ⁻¹ and aⁿ⁻², if the hook looks back.
    pub past: Option<[&'a [f64]; 2]>,
    pub arch: Arch,
}

impl<H: Hook> Pass<'_, H> {
    /// `vectors` are U, V and, if it is kept, the acceleration.
    pub fn finish(
        &self,
        range: Range<usize>,
        force: &mut [f64],
        vectors: &mut [&mut [f64]],
        sums: &mut [f64],
    ) {
        let [u, v, kept @ ..] = vectors else { unreachable!("a sweep has U and V") };
        let (energies, hook_sums) = sums.split_at_mut(ENERGIES);
        energies[0] += self.add_load_and_damping(range.clone(), force, u, v);
        let mut kept = kept.first_mut().map(|kept| &mut **kept);
        let [potential, kinetic] = self.arch.dispatch(Block {
            steps: self.steps,
            vectors: [&mut *force, u, v],
            kept: kept.as_deref_mut(),
            mass: &self.mass[range.clone()],
            past: self.past.map(|past| past.map(|level| &level[range.clone()])),
            hook: self.hook,
            hook_sums,
        });
        energies[0] += potential;
        energies[1] += kinetic;
        self.hook.sum_block(range.start, kept.as_deref().unwrap_or(force), hook_sums);
    }

    /// Turns `force` from KU into −Ma. Returns what that takes away from UᵀKU.
    fn add_load_and_damping(
        &self,
        range: Range<usize>,
        force: &mut [f64],
        u: &[f64],
        v: &[f64],
    ) -> f64 {
        self.load.add_to(range.start, force, -1.0);
        let mut removed = self.load.dot(range.start, u);
        let first = self.damping.partition_point(|entry| (entry.0 as usize) < range.start);
        for &(unknown, c) in
            self.damping[first..].iter().take_while(|it| (it.0 as usize) < range.end)
        {
            let (i, m) = (unknown as usize - range.start, self.mass[unknown as usize]);
            let damped = (force[i] + c * v[i]) * (m / (m + self.steps[0] / 2.0 * c));
            removed += u[i] * (force[i] - damped);
            force[i] = damped;
        }
        removed
    }
}

/// One block's entries, as scalars or as SIMD vectors.
struct Block<'a, T, H> {
    steps: [f64; 2],
    /// The force, U and V.
    vectors: [&'a mut [T]; 3],
    kept: Option<&'a mut [T]>,
    mass: &'a [T],
    past: Option<[&'a [T]; 2]>,
    hook: &'a H,
    hook_sums: &'a mut [f64],
}

impl<H: Hook> WithSimd for Block<'_, f64, H> {
    type Output = [f64; ENERGIES];

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) -> Self::Output {
        let Self { steps, vectors: [force, u, v], kept, mass, past, hook, hook_sums } = self;
        let (force, kept) = (V::as_mut_simd_f64s(force), kept.map(V::as_mut_simd_f64s).unzip());
        let (u, v, mass) = (V::as_mut_simd_f64s(u), V::as_mut_simd_f64s(v), V::as_simd_f64s(mass));
        let past = past.map(|[a1, a2]| (V::as_simd_f64s(a1), V::as_simd_f64s(a2)));
        let past = past.map(|(a1, a2)| ([a1.0, a2.0], [a1.1, a2.1])).unzip();
        let vectors = [force.0, u.0, v.0];
        let head = update(
            simd,
            Block { steps, vectors, kept: kept.0, mass: mass.0, past: past.0, hook, hook_sums },
        );
        let vectors = [force.1, u.1, v.1];
        let tail = update(
            Scalar::new(),
            Block { steps, vectors, kept: kept.1, mass: mass.1, past: past.1, hook, hook_sums },
        );
        [head[0] + tail[0], head[1] + tail[1]]
    }
}

#[inline(always)]
fn update<V: Simd, H: Hook>(simd: V, block: Block<'_, V::f64s, H>) -> [f64; ENERGIES] {
    let update = Update::new(simd, block.steps, block.vectors, block.mass);
    match (block.kept, block.past) {
        (Some(kept), Some(past)) => {
            let mut lanes = Lanes::new(update, kept, past);
            block.hook.sum_lanes(simd, &mut lanes, block.hook_sums);
            lanes.finish()
        }
        (kept, _) => update.all(kept),
    }
}
