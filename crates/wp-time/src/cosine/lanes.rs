//! The innermost loop of an explicit step. It has no closures, since one might be compiled without
//! the vector instructions.

use pulp::Simd;

use super::level::ENERGIES;
use crate::memory::prefetch;

/// Takes a = −force/m, moves U and V on, and sums the energies, one SIMD vector at a time.
pub(super) struct Update<'a, V: Simd> {
    simd: V,
    to_node: V::f64s,
    kick: V::f64s,
    drift: V::f64s,
    force: &'a mut [V::f64s],
    u: &'a mut [V::f64s],
    v: &'a mut [V::f64s],
    mass: &'a [V::f64s],
    potential: V::f64s,
    kinetic: V::f64s,
}

impl<'a, V: Simd> Update<'a, V> {
    #[inline(always)]
    pub fn new(
        simd: V,
        [before, after]: [f64; 2],
        [force, u, v]: [&'a mut [V::f64s]; 3],
        mass: &'a [V::f64s],
    ) -> Self {
        let len = force.len();
        Self {
            simd,
            to_node: simd.splat_f64s(before / 2.0),
            kick: simd.splat_f64s((before + after) / 2.0),
            drift: simd.splat_f64s(after),
            force,
            u: &mut u[..len],
            v: &mut v[..len],
            mass: &mass[..len],
            potential: simd.splat_f64s(0.0),
            kinetic: simd.splat_f64s(0.0),
        }
    }

    /// Returns the acceleration.
    #[inline(always)]
    fn entry(&mut self, i: usize) -> V::f64s {
        let (simd, force, mass) = (self.simd, self.force[i], self.mass[i]);
        let (u, v) = (self.u[i], self.v[i]);
        let a = simd.div_f64s(simd.neg_f64s(force), mass);
        let at_node = simd.mul_add_e_f64s(self.to_node, a, v);
        self.potential = simd.mul_add_e_f64s(u, force, self.potential);
        self.kinetic = simd.mul_add_e_f64s(simd.mul_f64s(mass, at_node), at_node, self.kinetic);
        let v = simd.mul_add_e_f64s(self.kick, a, v);
        (self.u[i], self.v[i]) = (simd.mul_add_e_f64s(self.drift, v, u), v);
        a
    }

    /// Updates all entries. Where the acceleration is not `kept`, it takes the place of the force.
    #[inline(always)]
    pub fn all(mut self, kept: Option<&mut [V::f64s]>) -> [f64; ENERGIES] {
        let len = self.force.len();
        if let Some(kept) = kept {
            let kept = &mut kept[..len];
            for i in 0..len {
                kept[i] = self.entry(i);
            }
        } else {
            for i in 0..len {
                self.force[i] = self.entry(i);
            }
        }
        self.energies()
    }

    #[inline(always)]
    fn energies(&self) -> [f64; ENERGIES] {
        [self.simd.reduce_sum_f64s(self.potential), self.simd.reduce_sum_f64s(self.kinetic)]
    }
}

/// A block of an explicit step, as a hook that looks back sees it.
pub struct Lanes<'a, V: Simd> {
    update: Update<'a, V>,
    kept: &'a mut [V::f64s],
    past: [&'a [V::f64s]; 2],
    next: usize,
}

impl<'a, V: Simd> Lanes<'a, V> {
    #[inline(always)]
    pub(super) fn new(
        update: Update<'a, V>,
        kept: &'a mut [V::f64s],
        past: [&'a [V::f64s]; 2],
    ) -> Self {
        let len = update.force.len();
        Self { update, kept: &mut kept[..len], past: [&past[0][..len], &past[1][..len]], next: 0 }
    }

    /// Updates the next entries, and returns their m, aⁿ, aⁿ⁻¹ and aⁿ⁻².
    #[inline(always)]
    pub fn draw(&mut self) -> Option<[V::f64s; 4]> {
        let (i, len, [previous, earlier]) = (self.next, self.update.force.len(), self.past);
        if i >= len {
            return None;
        }
        self.next = i + 1;
        let (mass, a) = (self.update.mass[i], self.update.entry(i));
        self.kept[i] = a;
        // The next block's. The product already asks for as much memory as it can hide.
        prefetch(previous, len + i);
        prefetch(earlier, len + i);
        Some([mass, a, previous[i], earlier[i]])
    }

    /// Updates what has not been drawn.
    #[inline(always)]
    pub(super) fn finish(mut self) -> [f64; ENERGIES] {
        while self.draw().is_some() {}
        self.update.energies()
    }
}
