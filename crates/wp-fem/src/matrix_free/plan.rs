//! How a sweep's blocks are shared among threads.

use super::blocks::Block;

/// A run of fewer blocks takes less time than waking a thread. Tests share out even small meshes.
const SHORTEST_RUN: usize = if cfg!(test) { 1 } else { 16 };

#[derive(Default)]
pub(super) struct Plan {
    /// The first block of each thread, and then the number of blocks.
    pub runs: Vec<usize>,
    /// The same for the rim's products.
    pub rim_runs: Vec<usize>,
    /// The same for the second phase, which finishes the held blocks.
    pub held_runs: Vec<usize>,
    /// Where each block's product waits, and then the end. A block that is not held takes no room.
    pub held_starts: Vec<usize>,
    costs: Vec<usize>,
}

impl Plan {
    /// Plans for the current thread pool. That is too little work to be worth remembering.
    /// The blocks of the `rim`, if it is not empty, are held too, and multiplied in a stage of their own.
    pub(super) fn update(&mut self, blocks: &[Block], rim: &[bool]) {
        let is_rim = |block: usize| rim.get(block) == Some(&true);
        let costs = |of_rim: bool| {
            (0..blocks.len())
                .map(move |it| if is_rim(it) == of_rim { blocks[it].kernel.cost } else { 0 })
        };
        let most = blocks.len() / SHORTEST_RUN;
        let threads = if most < 2 { 1 } else { most.min(rayon::current_num_threads()) };
        if !rim.is_empty() {
            accumulate(&mut self.costs, costs(true));
            share_out(&mut self.rim_runs, &self.costs, threads);
        }
        accumulate(&mut self.costs, costs(false));
        share_out(&mut self.runs, &self.costs, threads);

        let held_in = |run: &[usize]| {
            let first = run[0];
            (first..run[1]).map(move |it| {
                if blocks[it].first_sender < first || is_rim(it) {
                    blocks[it].owned.len()
                } else {
                    0
                }
            })
        };
        accumulate(&mut self.held_starts, self.runs.windows(2).flat_map(held_in));
        share_out(&mut self.held_runs, &self.held_starts, threads);
    }
}

/// Writes 0 and the running totals.
fn accumulate(totals: &mut Vec<usize>, amounts: impl Iterator<Item = usize>) {
    totals.clear();
    totals.push(0);
    totals.extend(amounts.scan(0, |total, amount| {
        *total += amount;
        Some(*total)
    }));
}

/// Writes the bounds of runs with about equal shares of the running totals.
fn share_out(bounds: &mut Vec<usize>, totals: &[usize], runs: usize) {
    let last = totals.len() - 1;
    bounds.clear();
    bounds.extend(
        (0..runs).map(|run| totals.partition_point(|&total| total < totals[last] * run / runs)),
    );
    bounds.push(last);
}
