//! The machine's memory bandwidth and arithmetic peak.

use std::hint::black_box;
use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::problem::Work;
use crate::Result;

/// Three vectors of this length take 800 MB.
const LENGTH: usize = 1 << 25;
const TRIES: usize = 12;

#[derive(Clone, Copy)]
pub struct Limits {
    /// In GB/s, of a triad in place, which wastes nothing on write-allocation.
    pub bandwidth: f64,
    /// In Gflop/s, of fused multiply-adds in registers.
    pub peak: f64,
}

impl Limits {
    pub fn measure(threads: usize) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let [mut x, y, z] = [1.0, 2.0, 3.0].map(|value| wp_mesh::memory::filled(LENGTH, value));
        let share = LENGTH.div_ceil(threads);
        let bandwidth = best_rate(|| {
            let parts = x.par_chunks_mut(share).zip(y.par_chunks(share)).zip(z.par_chunks(share));
            pool.install(|| parts.for_each(|((x, y), z)| triad(x, y, z)));
            4 * size_of::<f64>() * LENGTH
        });
        let peak = best_rate(|| pool.broadcast(|_| Arch::new().dispatch(Chains)).into_iter().sum());
        Ok(Self { bandwidth, peak })
    }

    /// The least time that the work can take.
    pub fn nanoseconds(self, work: Work) -> f64 {
        (work.bytes / self.bandwidth).max(work.flops / self.peak)
    }
}

/// The most that `work` does in a nanosecond.
fn best_rate(mut work: impl FnMut() -> usize) -> f64 {
    let rate = |_| {
        let started = Instant::now();
        work() as f64 / (1e9 * started.elapsed().as_secs_f64())
    };
    (0..TRIES).map(rate).fold(0.0, f64::max)
}

fn triad(x: &mut [f64], y: &[f64], z: &[f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || x.iter_mut().zip(y).zip(z).for_each(|((x, y), z)| *x += y * z),
    );
    black_box(x);
}

/// Enough independent multiply-adds to hide their latency. It returns its flops.
struct Chains;

impl WithSimd for Chains {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const CHAINS: usize = 12;
        const LINKS: usize = 1 << 22;
        let [factor, term] = black_box([simd.splat_f64s(0.5); 2]);
        let mut chains = black_box([term; CHAINS]);
        for _ in 0..LINKS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, factor, term);
            }
        }
        black_box(chains);
        2 * CHAINS * LINKS * S::F64_LANES
    }
}
