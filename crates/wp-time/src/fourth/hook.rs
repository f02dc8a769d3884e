//! Sums that someone else wants of a run's steps, made while their levels are in the cache.

use super::loads::NodeLoads;
use super::{ACCELERATIONS, FORCES};
use crate::diagonal::SparseDiagonal;

/// The same unknowns of all that some steps look at. The first of those goes from tⁿ to tⁿ⁺¹.
#[derive(Debug)]
pub struct Block<'a> {
    /// The first unknown.
    pub start: usize,
    /// The diagonal of M.
    pub mass: &'a [f64],
    /// Of all unknowns.
    pub rates: &'a SparseDiagonal,
    /// The mean velocity over the step that ends at the newest level.
    pub velocity: &'a [f64],
    /// From aⁿ⁻² to the one before the newest level.
    pub accelerations: [&'a [f64]; ACCELERATIONS],
    /// f − AU, from level n − 3 to the newest.
    pub forces: [&'a [f64]; FORCES],
}

/// It is used only where M and C are diagonal. The run reduces its sums. `()` wants none.
pub trait StepsHook: Sync {
    /// How many sums there are.
    fn sums(&self) -> usize {
        0
    }

    /// Gets ready for the steps from `first` on.
    fn prepare(&mut self, _loads: &NodeLoads, _first: isize) {}

    /// Adds a block's share.
    fn sum_block(&self, _block: &Block<'_>, _sums: &mut [f64]) {}
}

impl StepsHook for () {}
