//! Instruction sets, and moves between a block's values and SIMD lanes.

use pulp::{Arch, Simd, WithSimd, bytemuck};

/// The lanes of the widest vector.
pub(super) const MOST_LANES: usize = wp_mesh::Space::BUNDLE;

/// A block's values. Every `u16` is a valid index, so the kernels need neither bounds checks nor
/// `unsafe`; the pages that a block does not use are never touched.
pub(super) type Values = [f64; (1 << 16) + MOST_LANES];

#[derive(Clone, Copy, Debug)]
pub(super) enum InstructionSet {
    Native(Arch),
    /// The width of NEON, on any machine.
    #[cfg(test)]
    TwoLanes,
    /// The width of AVX-512, on any machine.
    #[cfg(test)]
    EightLanes,
}

impl InstructionSet {
    pub(super) fn best() -> Self {
        Self::Native(Arch::new())
    }

    pub(super) fn run<Job: WithSimd>(self, job: Job) -> Job::Output {
        match self {
            Self::Native(arch) => arch.dispatch(job),
            #[cfg(test)]
            Self::TwoLanes => pulp::Scalar128b.vectorize(job),
            #[cfg(test)]
            Self::EightLanes => pulp::Scalar512b.vectorize(job),
        }
    }

    pub(super) fn lanes(self) -> usize {
        struct Lanes;
        impl WithSimd for Lanes {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                const { assert!(S::F64_LANES <= MOST_LANES) };
                S::F64_LANES
            }
        }
        self.run(Lanes)
    }
}

/// The vector in a row of a table that has a column for each lane.
#[inline(always)]
pub(super) fn load<S: Simd>(table: &[f64], row: usize) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&table[row * S::F64_LANES..][..S::F64_LANES]))
}

#[inline(always)]
pub(super) fn store<S: Simd>(table: &mut [f64], row: usize, vector: S::f64s) {
    table[row * S::F64_LANES..][..S::F64_LANES].copy_from_slice(bytemuck::cast_slice(&[vector]));
}

/// The values at the slots in a row of `slots`.
#[inline(always)]
pub(super) fn gather<S: Simd>(values: &Values, slots: &[u16], row: usize) -> S::f64s {
    let mut lanes = [0.0; MOST_LANES];
    for lane in 0..S::F64_LANES {
        lanes[lane] = values[usize::from(slots[row * S::F64_LANES + lane])];
    }
    load::<S>(&lanes, 0)
}

/// Adds the lanes one by one, because cells of a batch share nodes.
#[inline(always)]
pub(super) fn scatter<S: Simd>(values: &mut Values, slots: &[u16], row: usize, vector: S::f64s) {
    let mut lanes = [0.0; MOST_LANES];
    store::<S>(&mut lanes, 0, vector);
    for lane in 0..S::F64_LANES {
        values[usize::from(slots[row * S::F64_LANES + lane])] += lanes[lane];
    }
}
