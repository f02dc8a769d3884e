//! The factor as a binary tree of subtrees, each of which streams through memory once a sweep.
//!
//! A subtree works on a short vector of its own: its columns, then a halo of the later columns that
//! it or its children touch. Sibling subtrees therefore share nothing and may run on two threads,
//! and as the tree depends on the matrix alone, so does the result.

use std::collections::BinaryHeap;
use std::ops::{AddAssign, Range};

use rayon::prelude::*;
use wp_mesh::memory;

use super::Halves;
use super::symbolic::{Elimination, Supernode};
use crate::assembled::Csr;

/// A subtree with fewer entries is not worth two threads.
const SPLIT_ENTRIES: usize = 400_000;
const MAX_DEPTH: usize = 6;
/// Supernodes are sorted by shape among this many neighbours, whose columns fit the first cache.
const SORTING_WINDOW: usize = 512;

/// A run of supernodes that eliminate the leading entries of a vector, in order.
pub(super) trait Sweeps: Default + Send + Sync {
    type Entry: Copy + Default + AddAssign + Send + Sync;

    /// The room that the sweeps need to gather a wide supernode's entries of the vector.
    fn front_len(&self) -> usize;

    /// Adds a supernode, and appends its `values`. `column` appends one of its columns, from the diagonal down.
    fn push(
        &mut self,
        values: &mut Vec<Self::Entry>,
        width: usize,
        rows: impl ExactSizeIterator<Item = u32>,
        column: &dyn Fn(usize, &mut Vec<Self::Entry>),
    );

    /// x ← L⁻¹ x on the leading entries, with the updates to the later ones.
    fn forward(&self, values: &[Self::Entry], x: &mut [Self::Entry], front: &mut [Self::Entry]);

    /// x ← L⁻ᵀ x on the leading entries, given the solution in the later ones.
    fn backward(&self, values: &[Self::Entry], x: &mut [Self::Entry], front: &mut [Self::Entry]);
}

#[inline(always)]
pub(super) fn take_first<'a, T>(slice: &mut &'a [T], count: usize) -> &'a [T] {
    let (taken, rest) = slice.split_at(count);
    *slice = rest;
    taken
}

#[inline(always)]
pub(super) fn take_last<'a, T>(slice: &mut &'a [T], count: usize) -> &'a [T] {
    let (rest, taken) = slice.split_at(slice.len() - count);
    *slice = rest;
    taken
}

/// Appends the entries of a column in its diagonal and the following rows up to an end, then in
/// some sorted rows.
type Columns<'a, T> = dyn Fn(usize, usize, &[u32], &mut Vec<T>) + 'a;

pub(super) struct Packed<P: Sweeps> {
    root: Subtree<P>,
    /// Of all subtrees, as one alone would be too short for huge pages.
    values: Vec<P::Entry>,
    /// Where each row of the matrix lies in the work vector.
    places: Vec<u32>,
}

/// Its share of the work vector is its own vector, room for a front, and its children's shares.
struct Subtree<P> {
    panels: P,
    values: Range<usize>,
    /// The matrix row of each own column.
    rows: Vec<u32>,
    /// Where each entry of the halo lies in the parent's vector.
    halo: Vec<u32>,
    children: Option<Box<[Self; 2]>>,
    work_len: usize,
}

impl<P: Sweeps> Packed<P> {
    /// What the factor holds with a work vector, and what [`new`](Self::new) takes beside that.
    pub fn bytes(elimination: &Elimination) -> [f64; 2] {
        let ([nodes, rows_below], size) = (elimination.supernode_counts(), elimination.order.len());
        let indices = 4 * rows_below + 8 * nodes;
        let values = size_of::<P::Entry>() * (elimination.cost().entries as usize + size);
        let kept = values + indices + 8 * size;
        // The supernodes with their two allocations each, and the slack of growing vectors.
        let to_pack = (size_of::<Supernode>() + 64) * nodes + 2 * indices;
        [kept as f64, to_pack as f64]
    }

    pub fn new(matrix: &Csr, elimination: &Elimination, factor: &Columns<'_, P::Entry>) -> Self {
        let nodes = elimination.supernodes(matrix);
        let (mut weights, mut levels) = (Vec::<usize>::new(), Vec::<u32>::new());
        for node in &nodes {
            let below: usize = node.children.iter().map(|&child| weights[child]).sum();
            weights.push(node.entries() + below);
            levels.push(node.children.iter().map(|&child| levels[child] + 1).max().unwrap_or(0));
        }
        let roots = (0..nodes.len()).filter(|&node| nodes[node].rows.is_empty()).collect();
        let (order, local) = (&elimination.order, vec![0; matrix.rows()]);
        let values = memory::with_capacity(elimination.cost().entries as usize);
        let mut packer = Packer { nodes: &nodes, weights, levels, order, factor, local, values };
        let root = packer.subtree(roots, 0);
        let mut places = vec![0; matrix.rows()];
        root.record_places(0, &mut places);
        Self { root, values: packer.values, places }
    }

    pub fn rows(&self) -> usize {
        self.places.len()
    }

    pub fn work_len(&self) -> usize {
        self.root.work_len
    }

    pub fn run(&self, halves: Halves, x: &mut [P::Entry], work: &mut [P::Entry]) {
        assert_eq!(x.len(), self.places.len());
        let threaded = self.root.children.is_some() && rayon::current_num_threads() > 1;
        let mut run = || {
            if halves == Halves::Backward {
                self.places.iter().zip(&*x).for_each(|(&place, &x)| work[place as usize] = x);
            } else {
                self.root.forward(&self.values, x, work, threaded);
            }
            if halves != Halves::Forward {
                self.root.backward(&self.values, &[], work, threaded);
            }
            let collect = |(x, places): (&mut [P::Entry], &[u32])| {
                x.iter_mut().zip(places).for_each(|(x, &place)| *x = work[place as usize]);
            };
            if threaded {
                x.par_chunks_mut(1 << 14).zip(self.places.par_chunks(1 << 14)).for_each(collect);
            } else {
                collect((x, &self.places));
            }
        };
        // Entering the pool once is cheaper than entering it for each phase.
        if threaded { rayon::scope(|_| run()) } else { run() }
    }
}

fn both(threaded: bool, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if threaded {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

impl<P: Sweeps> Subtree<P> {
    fn vector_len(&self) -> usize {
        self.rows.len() + self.halo.len()
    }

    /// The own vector, the front, and each child's share.
    fn split<'a>(&self, work: &'a mut [P::Entry]) -> [&'a mut [P::Entry]; 4] {
        let (vector, rest) = work.split_at_mut(self.vector_len());
        let (front, rest) = rest.split_at_mut(self.panels.front_len());
        let (left, right) = rest.split_at_mut(self.children.as_ref().map_or(0, |c| c[0].work_len));
        [vector, front, left, right]
    }

    fn record_places(&self, mut offset: usize, places: &mut [u32]) {
        for (place, &row) in self.rows.iter().enumerate() {
            places[row as usize] = (offset + place) as u32;
        }
        offset += self.vector_len() + self.panels.front_len();
        for child in self.children.iter().flat_map(|children| children.iter()) {
            child.record_places(offset, places);
            offset += child.work_len;
        }
    }

    fn forward(&self, values: &[P::Entry], x: &[P::Entry], work: &mut [P::Entry], threaded: bool) {
        let [vector, front, left, right] = self.split(work);
        let (own, halo) = vector.split_at_mut(self.rows.len());
        own.iter_mut().zip(&self.rows).for_each(|(own, &row)| *own = x[row as usize]);
        halo.fill(P::Entry::default());
        if let Some([first, second]) = self.children.as_deref() {
            both(
                threaded,
                || first.forward(values, x, left, threaded),
                || second.forward(values, x, right, threaded),
            );
            for (child, work) in [(first, left), (second, right)] {
                for (&place, &update) in child.halo.iter().zip(&work[child.rows.len()..]) {
                    vector[place as usize] += update;
                }
            }
        }
        self.panels.forward(&values[self.values.clone()], vector, front);
    }

    fn backward(
        &self,
        values: &[P::Entry],
        parent: &[P::Entry],
        work: &mut [P::Entry],
        threaded: bool,
    ) {
        let [vector, front, left, right] = self.split(work);
        for (entry, &place) in vector[self.rows.len()..].iter_mut().zip(&self.halo) {
            *entry = parent[place as usize];
        }
        self.panels.backward(&values[self.values.clone()], vector, front);
        if let Some([first, second]) = self.children.as_deref() {
            // The second child went last on the way up, so some of it is still in cache.
            both(
                threaded,
                || second.backward(values, vector, right, threaded),
                || first.backward(values, vector, left, threaded),
            );
        }
    }
}

struct Packer<'a, P: Sweeps> {
    nodes: &'a [Supernode],
    /// The entries in each supernode's subtree.
    weights: Vec<usize>,
    /// The longest way down from each supernode to a leaf.
    levels: Vec<u32>,
    order: &'a [u32],
    factor: &'a Columns<'a, P::Entry>,
    /// The place of each column in the vector of the subtree at hand.
    local: Vec<u32>,
    values: Vec<P::Entry>,
}

impl<P: Sweeps> Packer<'_, P> {
    /// Packs the subtrees under `roots`. The halo holds columns until the parent translates it.
    fn subtree(&mut self, roots: Vec<usize>, depth: usize) -> Subtree<P> {
        let nodes = self.nodes;
        let mut halo: Vec<u32> =
            roots.iter().flat_map(|&root| &nodes[root].rows).copied().collect();
        halo.sort_unstable();
        halo.dedup();
        let (mut own, sides) = self.divide(roots, depth);
        let mut children =
            sides.map(|sides| Box::new(sides.map(|side| self.subtree(side, depth + 1))));

        // Runs of equal shapes let the processor predict the loops of small supernodes.
        own.sort_unstable();
        for window in own.chunks_mut(SORTING_WINDOW) {
            window.sort_by_key(|&i| (self.levels[i], nodes[i].columns.len(), nodes[i].rows.len()));
        }
        let columns = own.iter().flat_map(|&node| nodes[node].columns.clone());
        let rows: Vec<u32> = columns.clone().map(|column| self.order[column]).collect();
        for (place, column) in columns.chain(halo.iter().map(|&c| c as usize)).enumerate() {
            self.local[column] = place as u32;
        }
        let (start, panels) = (self.values.len(), self.panels(&own));
        let mut work_len = rows.len() + halo.len() + panels.front_len();
        for child in children.iter_mut().flat_map(|children| children.iter_mut()) {
            child.halo.iter_mut().for_each(|column| *column = self.local[*column as usize]);
            work_len += child.work_len;
        }
        Subtree { panels, values: start..self.values.len(), rows, halo, children, work_len }
    }

    /// Takes supernodes off the top until the subtrees that remain make two fair halves. Returns
    /// those taken and the halves' roots; or every supernode, if there is too little to share.
    fn divide(&self, roots: Vec<usize>, depth: usize) -> (Vec<usize>, Option<[Vec<usize>; 2]>) {
        let weighed = |&node: &usize| (self.weights[node], node);
        let mut subtrees: BinaryHeap<_> = roots.iter().map(weighed).collect();
        let mut remaining: usize = subtrees.iter().map(|subtree| subtree.0).sum();
        let mut own = Vec::new();
        while let Some(&(heaviest, node)) = subtrees.peek() {
            if depth < MAX_DEPTH && remaining >= SPLIT_ENTRIES && 10 * heaviest <= 7 * remaining {
                let (mut sides, mut loads) = ([vec![], vec![]], [0, 0]);
                while let Some((weight, node)) = subtrees.pop() {
                    let lighter = usize::from(loads[1] < loads[0]);
                    sides[lighter].push(node);
                    loads[lighter] += weight;
                }
                return (own, Some(sides));
            }
            subtrees.pop();
            subtrees.extend(self.nodes[node].children.iter().map(weighed));
            remaining -= self.nodes[node].entries();
            own.push(node);
        }
        (own, None)
    }

    fn panels(&mut self, own: &[usize]) -> P {
        let mut panels = P::default();
        for Supernode { columns, rows, .. } in own.iter().map(|&node| &self.nodes[node]) {
            panels.push(
                &mut self.values,
                columns.len(),
                rows.iter().map(|&row| self.local[row as usize]),
                &|offset, out| (self.factor)(columns.start + offset, columns.end, rows, out),
            );
        }
        panels
    }
}
