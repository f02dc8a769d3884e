//! The order within a piece that is too small to dissect: greedily, by least estimated fill.
//!
//! The separators around the piece count as neighbours, so its rim is eliminated last.

use super::graph::Groups;
use crate::assembled::Csr;

/// Reorders `vertices`, each of which is a group of the matrix's rows.
pub(super) fn order(matrix: &Csr, rows_of: &Groups, vertices: &mut [u32]) {
    let pattern = |vertex: u32| matrix.columns_of(rows_of.get(vertex as usize)[0] as usize);
    let mut rows: Vec<u32> = vertices.iter().flat_map(|&vertex| pattern(vertex)).copied().collect();
    rows.extend(vertices.iter().flat_map(|&vertex| rows_of.get(vertex as usize)));
    rows.sort_unstable();
    rows.dedup();
    let bit = |row: &u32| {
        let place = rows.partition_point(|other| other < row);
        (place / 64, 1u64 << (place % 64))
    };

    // The set of rows that each vertex is coupled to, its own included.
    let words = rows.len().div_ceil(64).max(1);
    let mut sets = vec![0u64; words * vertices.len()];
    let mut waiting = Vec::with_capacity(vertices.len());
    for (index, (&vertex, set)) in vertices.iter().zip(sets.chunks_mut(words)).enumerate() {
        pattern(vertex).iter().map(bit).for_each(|(word, mask)| set[word] |= mask);
        let own = rows_of.get(vertex as usize);
        let score = fill(pattern(vertex).len(), own.len(), own.len());
        waiting.push(Candidate { vertex, set: index * words, bit: bit(&own[0]), score });
    }

    let mut clique = vec![0; words];
    for slot in vertices {
        let best = (0..waiting.len()).min_by_key(|&i| waiting[i].score).unwrap_or(0);
        let pivot = waiting.swap_remove(best);
        *slot = pivot.vertex;
        let gone: Vec<_> = rows_of.get(pivot.vertex as usize).iter().map(bit).collect();
        clique.copy_from_slice(&sets[pivot.set..][..words]);
        let clique_size = count(&clique).saturating_sub(gone.len());
        for other in waiting.iter_mut().filter(|other| clique[other.bit.0] & other.bit.1 != 0) {
            let set = &mut sets[other.set..][..words];
            set.iter_mut().zip(&clique).for_each(|(set, clique)| *set |= clique);
            gone.iter().for_each(|&(word, mask)| set[word] &= !mask);
            other.score = fill(count(set), clique_size, rows_of.get(other.vertex as usize).len());
        }
    }
}

struct Candidate {
    vertex: u32,
    /// Where its set starts.
    set: usize,
    /// The word and the mask of its first row.
    bit: (usize, u64),
    score: usize,
}

fn count(set: &[u64]) -> usize {
    set.iter().map(|word| word.count_ones() as usize).sum()
}

/// Twice the pairs among a vertex's neighbours that are not known to be coupled already.
fn fill(coupled: usize, clique: usize, own: usize) -> usize {
    let pairs = |size: usize| size.saturating_sub(own) * size.saturating_sub(own + 1);
    pairs(coupled).saturating_sub(pairs(clique))
}
