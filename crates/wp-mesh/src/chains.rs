//! The order of the cells inside a block: in chains, so that each cell can take most of its nodal
//! values over from the one before.
//!
//! In a *chain*, a cell passes on all of its corners but the first, in their order, and the next
//! cell adds one at the end. A *bundle* is [`BUNDLE`] chains of one length, side by side: all their
//! first cells, then all their second cells, and so on. Only the mesh's last bundle may be narrower,
//! and its length is 1.

use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

use crate::Mesh;
use crate::ordering::MOST_BLOCK_CELLS;

/// The chains in a bundle, which are the lanes of the widest SIMD vector.
pub(crate) const BUNDLE: usize = 8;

/// The side opposite a corner goes by 4 × cell + corner. This one is of a cell that is never free.
const NO_SIDE: usize = 4 * MOST_BLOCK_CELLS;
const HASH_BITS: u32 = 14;

/// A cell's place in its chain.
#[derive(Clone, Copy, Debug)]
pub struct ChainLink {
    /// Its corners in the chain's order, as places in [`Mesh::cell`].
    pub corners: [u8; 4],
    /// Whether the chain goes on, in the cell one bundle's width further.
    pub continues: bool,
}

impl ChainLink {
    /// The number of chains that lie side by side.
    pub const BUNDLE: usize = BUNDLE;
}

/// Reorders the cells inside each block, and returns the link at each position.
pub(crate) fn arrange(mesh: &Mesh, order: &mut [u32], block_cells: usize) -> Vec<ChainLink> {
    let (mut links, mut seen) = (Vec::with_capacity(order.len()), vec![0; 1 << HASH_BITS]);
    for cells in order.chunks_mut(block_cells) {
        match mesh.dimension() {
            2 => Chainer::<3>::new(mesh, cells, &mut seen).arrange(cells, &mut links),
            _ => Chainer::<4>::new(mesh, cells, &mut seen).arrange(cells, &mut links),
        }
    }
    links
}

/// A cell of the block, with its vertices in a chain's order.
type Step<const CORNERS: usize> = (usize, [u32; CORNERS]);

struct Chainer<const CORNERS: usize> {
    vertices: Vec<[u32; CORNERS]>,
    /// Each side as the neighbour has it.
    twins: Vec<u16>,
    /// The last trial that has been through each cell; `u32::MAX` once it is in a chain.
    marks: Vec<u32>,
}

impl<const CORNERS: usize> Chainer<CORNERS> {
    /// The orders in which a chain may pass through its seed.
    const TRIALS: &[[usize; 4]] = match CORNERS {
        3 => &[[0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3]],
        _ => &[[0, 1, 2, 3], [1, 2, 3, 0], [2, 3, 0, 1], [3, 0, 1, 2], [0, 3, 1, 2], [1, 0, 2, 3]],
    };

    /// `seen` is a hash table of sides that forgets one on a clash, which only ends a chain early.
    fn new(mesh: &Mesh, cells: &[u32], seen: &mut [u16]) -> Self {
        let vertices: Vec<[u32; CORNERS]> = cells
            .iter()
            .map(|&cell| std::array::from_fn(|i| mesh.cell(cell as usize)[i]))
            .collect();
        let (mut twins, mut keys) = (vec![NO_SIDE as u16; NO_SIDE + 1], vec![[0; 3]; NO_SIDE]);
        for (cell, vertices) in vertices.iter().enumerate() {
            for corner in 0..CORNERS {
                let [a, b, c] = [1, 2, CORNERS - 1].map(|next| vertices[(corner + next) % CORNERS]);
                let (low, high) = (a.min(b).min(c), a.max(b).max(c));
                let key = [low, high, if CORNERS == 4 { a ^ b ^ c } else { 0 }];
                let hash = key.iter().fold(0, |hash, word| (hash ^ word).wrapping_mul(0x9e37_79b1));
                let (side, entry) =
                    (4 * cell + corner, &mut seen[(hash >> (32 - HASH_BITS)) as usize]);
                let other = usize::from(std::mem::replace(entry, side as u16));
                let differences = (0..3).fold(0, |bits, i| bits | keys[other][i] ^ key[i]);
                let twin = select_unpredictable(differences == 0, other, NO_SIDE);
                (keys[side], twins[side], twins[twin]) = (key, twin as u16, side as u16);
            }
        }
        let mut marks = vec![0; MOST_BLOCK_CELLS + 1];
        marks[MOST_BLOCK_CELLS] = u32::MAX;
        Self { vertices, twins, marks }
    }

    #[inline]
    fn corner(&self, cell: usize, vertex: u32) -> usize {
        (1..CORNERS).map(|corner| corner * usize::from(self.vertices[cell][corner] == vertex)).sum()
    }

    /// Appends the free cells that follow a step.
    fn follow(
        &mut self,
        (mut cell, mut vertices): Step<CORNERS>,
        mark: u32,
        chain: &mut Vec<Step<CORNERS>>,
    ) {
        loop {
            let twin = usize::from(self.twins[4 * cell + self.corner(cell, vertices[0])]);
            cell = twin / 4;
            if self.marks[cell] >= mark {
                return;
            }
            self.marks[cell] = mark;
            let gained = self.vertices[cell][twin % 4];
            vertices = std::array::from_fn(|i| vertices.get(i + 1).copied().unwrap_or(gained));
            chain.push((cell, vertices));
        }
    }

    /// Takes the longest chain through each free cell in turn. Returns their steps, and each
    /// chain's length and first step.
    fn cover(&mut self) -> (Vec<Step<CORNERS>>, BinaryHeap<(usize, usize)>) {
        let (mut steps, mut chains) = (Vec::with_capacity(MOST_BLOCK_CELLS), BinaryHeap::new());
        let (mut trial, mut longest, mut mark) = (Vec::new(), Vec::new(), 0);
        let reversed = |(cell, vertices): Step<CORNERS>| {
            (cell, std::array::from_fn(|i| vertices[CORNERS - 1 - i]))
        };
        for seed in 0..self.vertices.len() {
            if self.marks[seed] == u32::MAX {
                continue;
            }
            self.marks[seed] = u32::MAX;
            for order in Self::TRIALS {
                let step = (seed, std::array::from_fn(|i| self.vertices[seed][order[i]]));
                mark += 1;
                trial.clear();
                self.follow(reversed(step), mark, &mut trial);
                trial.reverse();
                trial.iter_mut().for_each(|step| *step = reversed(*step));
                trial.push(step);
                self.follow(step, mark, &mut trial);
                if trial.len() > longest.len() {
                    std::mem::swap(&mut trial, &mut longest);
                }
            }
            longest.iter().for_each(|&(cell, _)| self.marks[cell] = u32::MAX);
            chains.push((longest.len(), steps.len()));
            steps.append(&mut longest);
        }
        (steps, chains)
    }

    /// Bundles the longest chains, cut to one length, again and again.
    fn arrange(mut self, cells: &mut [u32], links: &mut Vec<ChainLink>) {
        let (steps, mut chains) = self.cover();
        let (given, mut places) = (cells.to_vec(), cells.iter_mut());
        let mut bundle = Vec::with_capacity(BUNDLE);
        while let Some(&(longest, first)) = chains.peek() {
            if chains.len() < BUNDLE && longest > 1 {
                chains.pop();
                chains.extend([(longest / 2, first), (longest - longest / 2, first + longest / 2)]);
                continue;
            }
            bundle.extend(std::iter::from_fn(|| chains.pop()).take(BUNDLE));
            let length = bundle[bundle.len() - 1].0;
            for step in 0..length {
                for (&(_, first), place) in bundle.iter().zip(&mut places) {
                    let (cell, vertices) = steps[first + step];
                    let corner = |i| vertices.get(i).map_or(3, |&it| self.corner(cell, it) as u8);
                    *place = given[cell];
                    links.push(ChainLink {
                        corners: std::array::from_fn(corner),
                        continues: step + 1 < length,
                    });
                }
            }
            let rests = bundle.drain(..).map(|(whole, first)| (whole - length, first + length));
            chains.extend(rests.filter(|rest| rest.0 > 0));
        }
    }
}
