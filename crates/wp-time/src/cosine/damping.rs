//! A diagonal C as stretches of consecutive unknowns, so that a sponge is worked through with
//! vector instructions and an absorbing side costs only its few entries.

use std::ops::Range;

use pulp::{Scalar, Simd, WithSimd};

/// A stretch runs on over this many undamped unknowns, which cost less than a new one.
const LONGEST_GAP: usize = 16;

/// The diagonal of C.
#[derive(Debug)]
pub struct DiagonalDamping {
    /// Each stretch's unknowns, and where its values begin.
    stretches: Vec<(Range<usize>, usize)>,
    values: Vec<f64>,
}

impl DiagonalDamping {
    /// From the entries by increasing unknown.
    pub(crate) fn new(entries: &[(u32, f64)]) -> Self {
        let mut stretches: Vec<(Range<usize>, usize)> = Vec::new();
        let mut values = Vec::with_capacity(entries.len());
        for &(unknown, c) in entries {
            let unknown = unknown as usize;
            match stretches.last_mut() {
                Some((last, _)) if (last.end..=last.end + LONGEST_GAP).contains(&unknown) => {
                    values.resize(values.len() + unknown - last.end, 0.0);
                    last.end = unknown + 1;
                }
                _ => stretches.push((unknown..unknown + 1, values.len())),
            }
            values.push(c);
        }
        values.shrink_to_fit();
        Self { stretches, values }
    }

    /// The stretches within `block`.
    pub fn within(&self, block: Range<usize>) -> Stretches<'_> {
        let rest = &self.stretches[self.stretches.partition_point(|it| it.0.end <= block.start)..];
        let stretches = &rest[..rest.partition_point(|it| it.0.start < block.end)];
        Stretches { stretches, values: &self.values, block }
    }
}

/// The damped stretches of a block: their places in it, and C on them.
#[derive(Clone, Debug)]
pub struct Stretches<'a> {
    stretches: &'a [(Range<usize>, usize)],
    values: &'a [f64],
    block: Range<usize>,
}

impl Stretches<'_> {
    /// Whether the block is undamped.
    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }
}

impl<'a> Iterator for Stretches<'a> {
    type Item = (Range<usize>, &'a [f64]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (unknowns, first) = self.stretches.split_off_first()?;
        let (from, to) = (unknowns.start.max(self.block.start), unknowns.end.min(self.block.end));
        let values = &self.values[first + (from - unknowns.start)..][..to - from];
        Some((from - self.block.start..to - self.block.start, values))
    }
}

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_blocks_see_each_entry_once() {
        let entries = [0, 1, 2, 9, 26, 44, 45, 99].map(|unknown| (unknown, f64::from(unknown + 1)));
        let (damping, mut expected) = (DiagonalDamping::new(&entries), [0.0; 100]);
        entries.iter().for_each(|&(unknown, c)| expected[unknown as usize] = c);
        for len in [1, 7, 30, 100] {
            let mut found = [0.0; 100];
            for (index, block) in found.chunks_mut(len).enumerate() {
                for (at, c) in damping.within(index * len..index * len + block.len()) {
                    block[at].iter_mut().zip(c).for_each(|(found, c)| *found += c);
                }
            }
            assert_eq!(found, expected);
        }
    }
}
