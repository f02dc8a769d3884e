//! The walk along chains of cells, one chain in each SIMD lane, and the table of slots for it.
//!
//! Moving values between lanes and memory costs more than the arithmetic. A cell therefore fetches
//! only the nodes at its last corner and gives back only those at its first; the others stay in
//! registers. The nodes inside cells lie lane by lane in memory and move as whole vectors. So do
//! the sums at *joints*, the nodes inside the sides between a chain's cells, which no other cell has.

use pulp::{Simd, WithSimd};
use wp_mesh::{ChainLink, Space};

use super::blocks::{Block, FIXED_SLOT, SPARE_SLOTS};
use super::kernel::Cells;
use super::lanes::{gather, load, scatter, store};
use super::prefetch::{Prefetcher, prefetch_table};
use super::products::{ARRIVING, LEAVING, Products, SIDE, is_in, node_of, sets, unroll};
use crate::coefficient::edges;

const BUNDLE: usize = Space::BUNDLE;

/// The set of the side through which a chain enters a cell.
const fn entry(corners: usize) -> usize {
    (1 << (corners - 1)) - 1
}

/// Whether the node of a set is in a part, and has a row of slots there.
const fn is_listed(corners: usize, set: usize, part: u8) -> bool {
    let is_inner = set + 1 == 1 << corners;
    is_in(corners, set, part) && !is_inner && !(part == LEAVING && set == entry(corners))
}

/// The length of each bundle.
pub(super) fn bundle_lengths(links: &[ChainLink]) -> impl Iterator<Item = u8> {
    let mut firsts = links.iter().step_by(BUNDLE);
    std::iter::from_fn(move || Some(firsts.position(|link| !link.continues)? as u8 + 1))
}

/// Appends the slots in the order in which [`Walk`] needs them.
///
/// `slots` holds those of all nodes of each cell, in the order of the basis.
pub(super) fn lay_out(
    table: &mut Vec<u16>,
    slots: &[u16],
    links: &[ChainLink],
    corners: usize,
    lanes: usize,
) {
    let sets = &sets(corners)[..slots.len() / links.len()];
    let mut nodes = [0; 16];
    sets.iter().enumerate().for_each(|(node, &set)| nodes[set] = node);
    // By cell, and by the set of corners in the chain's order.
    let mut by_set = vec![[FIXED_SLOT; 16]; links.len().next_multiple_of(BUNDLE)];
    for ((by_set, link), slots) in by_set.iter_mut().zip(links).zip(slots.chunks_exact(sets.len()))
    {
        let mut turned = [0; 16];
        for &set in sets {
            turned[set] =
                turned[set & (set - 1)] | 1 << link.corners[set.trailing_zeros() as usize];
            by_set[set] = slots[nodes[turned[set]]];
        }
    }
    let listed =
        |part| Vec::from_iter(sets.iter().copied().filter(|&set| is_listed(corners, set, part)));
    let (opening, arriving, leaving) = (listed(SIDE), listed(ARRIVING), listed(LEAVING));
    let closing = Vec::from_iter(opening.iter().map(|set| set << 1));
    let entrance = Vec::from_iter(sets.iter().copied().filter(|&set| set == entry(corners)));

    let mut rows = |cell: usize, sets: &[usize]| {
        for &set in sets {
            table.extend(by_set[cell..cell + lanes].iter().map(|slots| slots[set]));
        }
    };
    let mut bundle = 0;
    for length in bundle_lengths(links).map(usize::from) {
        for first in (bundle..bundle + BUNDLE).step_by(lanes) {
            let last = first + (length - 1) * BUNDLE;
            rows(first, &opening);
            for cell in (first..=last).step_by(BUNDLE) {
                rows(cell, &arriving);
                rows(cell, &leaving);
            }
            rows(last, &closing);
            rows(first, &entrance);
        }
        bundle += length * BUNDLE;
    }
}

/// The kernel for the elements of [`Products`].
pub(super) struct Walk<'a, const CORNERS: usize, const LARGEST: usize> {
    pub cells: Cells<'a>,
    pub block: &'a Block,
    pub lengths: &'a [u8],
}

impl<const CORNERS: usize, const LARGEST: usize> Walk<'_, CORNERS, LARGEST> {
    /// How many of the first `nodes` nodes are listed.
    const fn rows(nodes: usize, part: u8) -> usize {
        if nodes == 0 {
            0
        } else {
            Self::rows(nodes - 1, part) + Self::is_listed(nodes - 1, part) as usize
        }
    }

    const fn is_listed(node: usize, part: u8) -> bool {
        node < Products::<CORNERS, LARGEST>::NODES && is_listed(CORNERS, sets(CORNERS)[node], part)
    }
}

/// Cuts rows off the front of a table.
#[inline(always)]
fn take<'a, S: Simd>(table: &mut &'a [u16], rows: usize) -> &'a [u16] {
    let taken;
    (taken, *table) = table.split_at(rows * S::F64_LANES);
    taken
}

impl<const CORNERS: usize, const LARGEST: usize> WithSimd for Walk<'_, CORNERS, LARGEST> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Cells { mut slots, mut weights, x, y, mut prefetcher } = self.cells;
        let (has_inner, has_joints) = (LARGEST == CORNERS, LARGEST + 1 >= CORNERS);
        let enters = const { node_of(CORNERS, entry(CORNERS)) };
        let (inner, edges) = (sets(CORNERS).len() - 1, edges(CORNERS).len());
        let [side, arriving, leaving] =
            const { [Self::rows(15, SIDE), Self::rows(15, ARRIVING), Self::rows(15, LEAVING)] };
        let lines = Prefetcher::lines(S::F64_LANES, CORNERS, Products::<CORNERS, LARGEST>::NODES);
        // Adding to −0 changes nothing, so the compiler drops each sum's first addition.
        let nothing = [simd.splat_f64s(-0.0); 15];
        macro_rules! for_listed {
            (($node:ident, $row:ident) in $part:ident => $action:expr) => {
                unroll!($node in 0..15 {
                    if const { Self::is_listed($node, $part) } {
                        let $row = const { Self::rows($node, $part) };
                        $action;
                    }
                });
            };
        }

        // Every `u16` is a valid slot, which spares the checks.
        let (mut inners, mut joints) = (self.block.inner as u16, self.block.shared as u16);
        for length in self.lengths.iter().map(|&length| usize::from(length)) {
            let bundle;
            (bundle, weights) = weights.split_at(length * BUNDLE * edges);
            for lane in (0..BUNDLE / S::F64_LANES).map(|batch| batch * S::F64_LANES) {
                let opening = take::<S>(&mut slots, side);
                let steps = take::<S>(&mut slots, (arriving + leaving) * length);
                let closing = take::<S>(&mut slots, side + usize::from(has_joints));
                prefetcher.advance_ghosts();

                let (mut values, mut sums) = (nothing, nothing);
                for_listed!((NODE, row) in SIDE => values[NODE] = gather::<S>(x, opening, row));
                Products::<CORNERS, LARGEST>::to_products::<S, SIDE>(simd, &mut values);

                // The side at a chain's start is no joint, so its sum waits in the spare slots.
                let (mut entrance, mut offset) = (SPARE_SLOTS, lane as u16);
                let steps = steps.chunks_exact((arriving + leaving) * S::F64_LANES);
                for (slots, weights) in steps.zip(bundle.chunks_exact(BUNDLE * edges)) {
                    prefetcher.advance(lines);
                    let weights = &weights[lane * edges..][..S::F64_LANES * edges];
                    prefetch_table(weights);
                    for_listed!((NODE, row) in ARRIVING => values[NODE] = gather::<S>(x, slots, row));
                    if has_inner {
                        values[inner] = load::<S>(&x[usize::from(inners + offset)..], 0);
                    }
                    Products::<CORNERS, LARGEST>::to_products::<S, ARRIVING>(simd, &mut values);
                    Products::<CORNERS, LARGEST>::add_stiffness(simd, &values, weights, &mut sums);
                    Products::<CORNERS, LARGEST>::to_nodes::<S, LEAVING>(simd, &mut sums);
                    if has_inner {
                        store::<S>(&mut y[usize::from(inners + offset)..], 0, sums[inner]);
                    }
                    if has_joints {
                        store::<S>(&mut y[usize::from(entrance)..], 0, sums[enters]);
                    }
                    for_listed!((NODE, row) in LEAVING => scatter::<S>(y, slots, arriving + row, sums[NODE]));
                    values = Products::<CORNERS, LARGEST>::passed_on::<S>(&values, nothing);
                    sums = Products::<CORNERS, LARGEST>::passed_on::<S>(&sums, nothing);
                    (entrance, offset) = (joints + offset, offset + BUNDLE as u16);
                }

                Products::<CORNERS, LARGEST>::to_nodes::<S, SIDE>(simd, &mut sums);
                for_listed!((NODE, row) in SIDE => scatter::<S>(y, closing, row, sums[NODE]));
                if has_joints {
                    let sum = load::<S>(&y[usize::from(SPARE_SLOTS)..], 0);
                    scatter::<S>(y, closing, side, sum);
                }
            }
            inners += (length * BUNDLE) as u16;
            joints += ((length - 1) * BUNDLE) as u16;
        }
    }
}
