use pulp::Simd;

use super::lanes::Lanes;
use super::level::Level;

/// Sums that someone else wants of each new level, made while it is in the cache. The stepper
/// reduces them with its own, and keeps them in [`Level::hook_sums`]. `()` wants none.
pub trait Hook: Sync {
    /// How many sums there are.
    fn sums(&self) -> usize {
        0
    }

    /// Whether some of them involve the two levels before.
    fn looks_back(&self) -> bool {
        false
    }

    /// If it looks back: adds a block of an explicit step, whose entries are updated as they are
    /// drawn. Mark it `#[inline(always)]`, and the update and the sums become one loop.
    fn sum_lanes<V: Simd>(&self, _simd: V, _lanes: &mut Lanes<'_, V>, _sums: &mut [f64]) {}

    /// If it looks back: the same sums for a step that solves, from the newest level backwards.
    fn sum_levels(&self, _levels: [&Level; 3], _sums: &mut [f64]) {}

    /// Adds what needs only a block of the new acceleration, which begins at the unknown `start`.
    /// These sums are also made for a level that is restored, or made up.
    fn sum_block(&self, _start: usize, _acceleration: &[f64], _sums: &mut [f64]) {}
}

impl Hook for () {}
