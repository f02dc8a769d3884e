//! Work on many cells, shared among threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;

/// Computes numbers for chunks of `0..count` on all threads, and consumes them in order on this one.
///
/// Results do not depend on the number of threads, and few chunks are in memory at once.
pub(crate) fn in_chunks(
    count: usize,
    compute: &(dyn Fn(Range<usize>) -> Result<Vec<f64>> + Sync),
    consume: &mut dyn FnMut(Range<usize>, Vec<f64>),
) -> Result<()> {
    in_chunks_of(128, count, compute, consume)
}

pub(crate) fn in_chunks_of(
    size: usize,
    count: usize,
    compute: &(dyn Fn(Range<usize>) -> Result<Vec<f64>> + Sync),
    consume: &mut dyn FnMut(Range<usize>, Vec<f64>),
) -> Result<()> {
    const CHUNKS_AT_ONCE: usize = 128;
    if count <= size {
        return compute(0..count).map(|result| consume(0..count, result));
    }
    let chunks: Vec<_> = (0..count).step_by(size).map(|at| at..count.min(at + size)).collect();
    for round in chunks.chunks(CHUNKS_AT_ONCE) {
        let results: Vec<_> = round.par_iter().map(|chunk| compute(chunk.clone())).collect();
        for (chunk, result) in round.iter().zip(results) {
            consume(chunk.clone(), result?);
        }
    }
    Ok(())
}

/// How many results [`in_rounds`] holds at once.
pub(crate) const CHUNKS_IN_A_ROUND: usize = 32;

/// Computes chunks of `0..count` of this `size` from the `state` on all threads, a few at a time,
/// and then lets each change it. The outcome does not depend on the number of threads.
pub(crate) fn in_rounds<S: Sync + ?Sized, T: Send>(
    state: &mut S,
    [count, size]: [usize; 2],
    compute: impl Fn(&S, Range<usize>) -> T + Sync,
    mut apply: impl FnMut(&mut S, Range<usize>, T),
) {
    let chunks: Vec<_> = (0..count).step_by(size).map(|at| at..count.min(at + size)).collect();
    for round in chunks.chunks(CHUNKS_IN_A_ROUND) {
        let results: Vec<_> = round.par_iter().map(|it| compute(state, it.clone())).collect();
        round.iter().zip(results).for_each(|(chunk, result)| apply(state, chunk.clone(), result));
    }
}
