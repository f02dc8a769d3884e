//! Instruction sets, and moves between a block's values and SIMD lanes.

use pulp::{Arch, Simd, WithSimd, bytemuck};

use super::slots::{MOST_LANES, Values};

#[derive(Clone, Copy, Debug)]
pub(crate) enum InstructionSet {
    Native(Arch),
    /// The width of NEON, on any machine.
    #[cfg(test)]
    TwoLanes,
    /// The width of AVX-512, on any machine.
    #[cfg(test)]
    EightLanes,
}

impl InstructionSet {
    pub(crate) fn best() -> Self {
        Self::Native(Arch::new())
    }

    /// Every width that this machine can run or imitate.
    #[cfg(test)]
    pub(crate) fn all() -> Vec<Self> {
        let mut sets = vec![Self::Native(Arch::Scalar), Self::TwoLanes, Self::EightLanes];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(|simd| Self::Native(Arch::V3(simd))));
        sets.push(Self::best());
        sets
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
pub(crate) fn load<S: Simd>(table: &[f64], row: usize) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&table[row * S::F64_LANES..][..S::F64_LANES]))
}

#[inline(always)]
pub(crate) fn store<S: Simd>(table: &mut [f64], row: usize, vector: S::f64s) {
    table[row * S::F64_LANES..][..S::F64_LANES].copy_from_slice(bytemuck::cast_slice(&[vector]));
}

/// The values at the slots `first`, `first + STRIDE` and so on.
#[inline(always)]
pub(super) fn load_every<S: Simd, const STRIDE: usize>(values: &Values, first: u16) -> S::f64s {
    let values = &values[usize::from(first)..];
    if STRIDE == 1 {
        return load::<S>(values, 0);
    }
    let mut lanes = [0.0; MOST_LANES];
    (0..S::F64_LANES).for_each(|lane| lanes[lane] = values[lane * STRIDE]);
    load::<S>(&lanes, 0)
}

#[inline(always)]
pub(super) fn store_every<S: Simd, const STRIDE: usize>(
    values: &mut Values,
    first: u16,
    vector: S::f64s,
) {
    let values = &mut values[usize::from(first)..];
    if STRIDE == 1 {
        return store::<S>(values, 0, vector);
    }
    let mut lanes = [0.0; MOST_LANES];
    store::<S>(&mut lanes, 0, vector);
    (0..S::F64_LANES).for_each(|lane| values[lane * STRIDE] = lanes[lane]);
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
