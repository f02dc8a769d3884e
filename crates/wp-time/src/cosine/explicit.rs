//! A leap-frog step with diagonal M and C: each block of unknowns is updated, and adds to the
//! step's sums, while its part of KU is still in the cache.

use std::ops::Range;

use pulp::{Arch, Scalar, Simd, WithSimd};

use super::damping::Damp;
use super::hook::{DEPTH, DampedBlock, Hook};
use super::lanes::{Lanes, Update};
use super::level::ENERGIES;
use crate::diagonal::SparseDiagonal;
use crate::sample::Sample;

/// What all blocks of one step share.
pub(super) struct Pass<'a, H> {
    /// The steps before and after the level.
    pub steps: [f64; 2],
    pub mass: &'a [f64],
    pub damping: &'a SparseDiagonal,
    pub load: &'a Sample,
    pub hook: &'a H,
    /// The earlier accelerations, oldest first, if the hook looks back.
    pub past: Option<[&'a [f64]; DEPTH - 1]>,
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
        // `force` goes from KU to −Ma, and UᵀKU gets back what that takes away.
        self.load.add_to(range.start, force, -1.0);
        energies[0] += self.load.dot(range.start, u);
        let (mass, stretches) = (&self.mass[range.clone()], self.damping.within(range.clone()));
        if !stretches.is_empty() {
            let (stretches, step) = (stretches.clone(), self.steps[0]);
            energies[0] += self.arch.dispatch(Damp { stretches, step, force, read: [mass, u, v] });
        }
        let mut kept = kept.first_mut().map(|kept| &mut **kept);
        let [potential, kinetic] = self.arch.dispatch(Block {
            steps: self.steps,
            vectors: [&mut *force, u, v],
            kept: kept.as_deref_mut(),
            mass,
            past: self.past.map(|[.., a2, a1]| [&a1[range.clone()], &a2[range.clone()]]),
            hook: self.hook,
            hook_sums,
        });
        energies[0] += potential;
        energies[1] += kinetic;
        self.hook.sum_block(range.start, kept.as_deref().unwrap_or(force), hook_sums);
        if let Some((past, newest)) = self.past.zip(kept).filter(|_| !stretches.is_empty()) {
            let levels =
                std::array::from_fn(|i| past.get(i).map_or(&*newest, |it| &it[range.clone()]));
            let (start, step) = (range.start, self.steps[0]);
            let block = DampedBlock { start, step, stretches, mass, levels, scratch: force };
            self.hook.sum_damped(block, hook_sums);
        }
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
