//! What the engines have the stepper sum while a block is in the cache.

use pulp::Simd;
use wp_time::Load;
use wp_time::internal::{DampedBlock, Hook, Lanes, Level};

use super::damping::{self, DAMPED_SUMS, add_load_sums};

/// With d = aⁿ − aⁿ⁻¹: dᵀMd, dᵀM(aⁿ⁻¹ − aⁿ⁻²) and dᵀMaⁿ.
const CHANGE_SUMS: usize = 3;

/// Each load vector's inner product with aⁿ, then the sums of the change, then its
/// [`DAMPED_SUMS`] with one more for each load vector.
#[derive(Debug, Default)]
pub(super) struct Sums {
    pub load: Load,
    pub of_changes: bool,
    pub of_damping: bool,
}

/// The inner product of the acceleration with each load vector.
pub(super) fn load_sums(level: &Level) -> &[f64] {
    &level.hook_sums()[..level.load.amplitudes().len()]
}

/// See [`CHANGE_SUMS`]. The hook sums this many `terms`.
pub(super) fn change_sums(level: &Level, terms: usize) -> [f64; CHANGE_SUMS] {
    std::array::from_fn(|sum| level.hook_sums()[terms + sum])
}

/// The last group, if the stepper has made it.
pub(super) fn damped_sums(level: &Level, terms: usize) -> Option<&[f64]> {
    Some(&level.hook_sums()[terms + CHANGE_SUMS..]).filter(|sums| !sums.is_empty())
}

impl Hook for Sums {
    fn sums(&self) -> usize {
        let terms = self.load.terms().len();
        terms
            + usize::from(self.of_changes) * CHANGE_SUMS
            + usize::from(self.of_damping) * (DAMPED_SUMS + terms)
    }

    fn looks_back(&self) -> bool {
        self.of_changes
    }

    #[inline(always)]
    fn sum_lanes<V: Simd>(&self, simd: V, lanes: &mut Lanes<'_, V>, sums: &mut [f64]) {
        let [mut squared, mut by_previous, mut by_level] = [simd.splat_f64s(0.0); CHANGE_SUMS];
        while let Some([mass, a, previous, earlier]) = lanes.draw() {
            let change = simd.sub_f64s(a, previous);
            let weighted = simd.mul_f64s(mass, change);
            squared = simd.mul_add_e_f64s(weighted, change, squared);
            by_previous =
                simd.mul_add_e_f64s(weighted, simd.sub_f64s(previous, earlier), by_previous);
            by_level = simd.mul_add_e_f64s(weighted, a, by_level);
        }
        if let [first, second, third, ..] = &mut sums[self.load.terms().len()..] {
            *first += simd.reduce_sum_f64s(squared);
            *second += simd.reduce_sum_f64s(by_previous);
            *third += simd.reduce_sum_f64s(by_level);
        }
    }

    fn sum_damped(&self, block: DampedBlock<'_>, sums: &mut [f64]) {
        if self.of_damping {
            damping::sum_block(
                block,
                &self.load,
                &mut sums[self.load.terms().len() + CHANGE_SUMS..],
            );
        }
    }

    fn sum_levels(&self, [level, previous, earlier]: [&Level; 3], sums: &mut [f64]) {
        let now = level.acceleration.iter().zip(&level.inertia);
        let past = previous.acceleration.iter().zip(&previous.inertia).zip(&earlier.acceleration);
        let mut own = [0.0; CHANGE_SUMS];
        for ((a, ma), ((a1, ma1), a2)) in now.zip(past) {
            let change = ma - ma1;
            own = [own[0] + change * (a - a1), own[1] + change * (a1 - a2), own[2] + change * a];
        }
        sums[self.load.terms().len()..].copy_from_slice(&own);
    }

    fn sum_block(&self, start: usize, acceleration: &[f64], sums: &mut [f64]) {
        add_load_sums(&self.load, start, acceleration, sums);
    }
}
