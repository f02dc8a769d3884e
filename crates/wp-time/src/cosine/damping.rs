//! What a diagonal C does to a block's force.

use pulp::{Scalar, Simd, WithSimd};

use crate::diagonal::Stretches;

/// Turns a block's `force` from KU − b into −Ma. It gives what that takes away from Uᵀ`force`.
pub(super) struct Damp<'a> {
    pub stretches: Stretches<'a>,
    /// The step before the level.
    pub step: f64,
    pub force: &'a mut [f64],
    /// The mass, U and the predicted V.
    pub read: [&'a [f64]; 3],
}

impl WithSimd for Damp<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) -> f64 {
        let Self { stretches, step, force, read: [m, u, v] } = self;
        let (mut heads, mut tails) = (simd.splat_f64s(0.0), 0.0);
        for (at, c) in stretches {
            let (force, c) = (V::as_mut_simd_f64s(&mut force[at.clone()]), V::as_simd_f64s(c));
            let (m, u) = (V::as_simd_f64s(&m[at.clone()]), V::as_simd_f64s(&u[at.clone()]));
            let v = V::as_simd_f64s(&v[at]);
            heads = damp(simd, step, force.0, [c.0, m.0, u.0, v.0], heads);
            tails = damp(Scalar::new(), step, force.1, [c.1, m.1, u.1, v.1], tails);
        }
        simd.reduce_sum_f64s(heads) + tails
    }
}

#[inline(always)]
fn damp<V: Simd>(
    simd: V,
    step: f64,
    force: &mut [V::f64s],
    [c, m, u, v]: [&[V::f64s]; 4],
    mut removed: V::f64s,
) -> V::f64s {
    let (len, half_step) = (force.len(), simd.splat_f64s(step / 2.0));
    let (c, m, u, v) = (&c[..len], &m[..len], &u[..len], &v[..len]);
    for i in 0..len {
        let share = simd.div_f64s(m[i], simd.add_f64s(m[i], simd.mul_f64s(half_step, c[i])));
        let damped = simd.mul_f64s(simd.add_f64s(force[i], simd.mul_f64s(c[i], v[i])), share);
        removed = simd.mul_add_e_f64s(u[i], simd.sub_f64s(force[i], damped), removed);
        force[i] = damped;
    }
    removed
}
