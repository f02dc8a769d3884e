use pulp::Simd;

use super::lanes::Lanes;
use super::level::Level;
use crate::diagonal::Stretches;

/// The levels that a run with a hook keeps, whatever its reach, so that a saved state serves all.
pub(super) const DEPTH: usize = 6;

/// A block of an explicit step that has damped unknowns. All slices are cut to the block.
pub struct DampedBlock<'a> {
    /// Its first unknown.
    pub start: usize,
    /// The step before the newest level.
    pub step: f64,
    /// Where it is damped.
    pub stretches: Stretches<'a>,
    /// The diagonal of M.
    pub mass: &'a [f64],
    /// The accelerations, oldest first. Those from before the start are arbitrary.
    pub levels: [&'a [f64]; DEPTH],
    /// Free to overwrite.
    pub scratch: &'a mut [f64],
}

/// Sums that someone else wants of each new level, made while it is in the cache. The stepper
/// reduces them with its own, and keeps them in [`Level::hook_sums`]. `()` wants none.
pub trait Hook: Sync {
    /// How many sums there are.
    fn sums(&self) -> usize {
        0
    }

    /// Whether some of them involve the levels before.
    fn looks_back(&self) -> bool {
        false
    }

    /// If it looks back: adds a block of an explicit step, whose entries are updated as they are
    /// drawn. Mark it `#[inline(always)]`, and the update and the sums become one loop.
    fn sum_lanes<V: Simd>(&self, _simd: V, _lanes: &mut Lanes<'_, V>, _sums: &mut [f64]) {}

    /// If it looks back: adds what only the damped unknowns of an explicit step contribute.
    fn sum_damped(&self, _block: DampedBlock<'_>, _sums: &mut [f64]) {}

    /// If it looks back: the sums of [`Hook::sum_lanes`] for a step that solves, newest level first.
    fn sum_levels(&self, _levels: [&Level; 3], _sums: &mut [f64]) {}

    /// Adds what needs only a block of the new acceleration, which begins at the unknown `start`.
    /// These sums are also made for a level that is restored, or made up.
    fn sum_block(&self, _start: usize, _acceleration: &[f64], _sums: &mut [f64]) {}
}

impl Hook for () {}
