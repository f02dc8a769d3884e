//! The structure of a Cholesky factor: elimination tree, column counts and supernodes.

use std::ops::Range;

use crate::assembled::Csr;

pub(super) const NONE: u32 = u32::MAX;

/// What a factorisation will take.
pub(crate) struct Cost {
    pub entries: u64,
    pub operations: f64,
}

/// An order of elimination in which every subtree of the elimination tree is contiguous.
pub(super) struct Elimination {
    /// The matrix row that each column of the factor eliminates.
    pub order: Vec<u32>,
    /// The inverse of `order`.
    pub column_of: Vec<u32>,
    parent: Vec<u32>,
    /// The entries in each column of the factor, the diagonal included.
    counts: Vec<u32>,
}

/// Consecutive columns that form a dense triangle and share the rows below it.
pub(super) struct Supernode {
    pub columns: Range<usize>,
    pub rows: Vec<u32>,
    pub children: Vec<usize>,
}

impl Supernode {
    pub fn entries(&self) -> usize {
        let width = self.columns.len();
        width * (width + 1) / 2 + width * self.rows.len()
    }
}

impl Elimination {
    /// Rearranges `order` without changing its fill. Takes time near the size of the matrix,
    /// however large the factor is.
    pub fn new(matrix: &Csr, order: &[u32]) -> Self {
        let parent = elimination_tree(matrix, order);
        let moved = postorder(&parent);
        let before = inverse(&moved);
        let order: Vec<u32> = before.iter().map(|&old| order[old as usize]).collect();
        let new_parent = |&old: &u32| *moved.get(parent[old as usize] as usize).unwrap_or(&NONE);
        let parent = before.iter().map(new_parent).collect();
        let mut elimination = Self { column_of: inverse(&order), order, parent, counts: vec![] };
        elimination.counts = elimination.column_counts(matrix);
        elimination
    }

    /// The most that [`new`](Self::new) holds at once.
    pub fn working_bytes(matrix: &Csr) -> f64 {
        48.0 * matrix.rows() as f64
    }

    /// How many [`supernodes`](Self::supernodes) there are, and rows below them in all.
    pub fn supernode_counts(&self) -> [usize; 2] {
        let lasts = (0..self.order.len()).filter(|&column| self.ends_supernode(column));
        lasts.fold([0, 0], |[nodes, rows], last| [nodes + 1, rows + self.counts[last] as usize - 1])
    }

    fn ends_supernode(&self, column: usize) -> bool {
        self.parent[column] as usize != column + 1
            || self.counts[column] != self.counts[column + 1] + 1
    }

    pub fn cost(&self) -> Cost {
        Cost {
            entries: self.counts.iter().map(|&count| u64::from(count)).sum(),
            operations: self.counts.iter().map(|&count| f64::from(count).powi(2)).sum(),
        }
    }

    /// The rows of the permuted matrix's entries in `column`, in no order.
    fn rows_in<'a>(&'a self, matrix: &'a Csr, column: usize) -> impl Iterator<Item = usize> + 'a {
        let rows = matrix.columns_of(self.order[column] as usize).iter();
        rows.map(|&row| self.column_of[row as usize] as usize)
    }

    /// Row i of the factor is the union of the tree's paths from row i's entries up to i. Adding 1
    /// at each entry, and taking 1 off where its path meets the previous one and above i, leaves
    /// weights whose sum over a subtree counts the rows that pass through its root.
    fn column_counts(&self, matrix: &Csr) -> Vec<u32> {
        let size = self.order.len();
        let mut weights = vec![0i64; size];
        let mut previous_entry = vec![NONE; size];
        let mut ancestor: Vec<u32> = (0..size as u32).collect();
        for column in 0..size {
            for row in self.rows_in(matrix, column).filter(|&row| row > column).chain([column]) {
                weights[column] += 1;
                let previous = std::mem::replace(&mut previous_entry[row], column as u32);
                if previous != NONE {
                    weights[find_root(&mut ancestor, previous as usize)] -= 1;
                }
            }
            if self.parent[column] != NONE {
                ancestor[column] = self.parent[column];
                weights[self.parent[column] as usize] += weights[column] - 1;
            }
        }
        weights.into_iter().map(|count| count as u32).collect()
    }

    /// The widest supernodes that hold no zero, children before parents.
    pub fn supernodes(&self, matrix: &Csr) -> Vec<Supernode> {
        let size = self.order.len();
        let mut nodes: Vec<Supernode> = Vec::with_capacity(self.supernode_counts()[0]);
        let mut orphans: Vec<usize> = Vec::new();
        let mut seen_by = vec![NONE; size];
        let mut first = 0;
        for end in (1..=size).filter(|&end| self.ends_supernode(end - 1)) {
            let elder = orphans.iter().rposition(|&node| nodes[node].rows[0] as usize >= end);
            let children = orphans.split_off(elder.map_or(0, |place| place + 1));
            let inherited = children.iter().flat_map(|&child| &nodes[child].rows);
            let own = (first..end).flat_map(|column| self.rows_in(matrix, column));
            let mut rows = Vec::with_capacity(self.counts[end - 1] as usize - 1);
            for row in inherited.map(|&row| row as usize).chain(own) {
                if row >= end && std::mem::replace(&mut seen_by[row], end as u32) != end as u32 {
                    rows.push(row as u32);
                }
            }
            rows.sort_unstable();
            if !rows.is_empty() {
                orphans.push(nodes.len());
            }
            nodes.push(Supernode { columns: first..end, rows, children });
            first = end;
        }
        nodes
    }
}

pub(super) fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    for (place, &item) in permutation.iter().enumerate() {
        inverse[item as usize] = place as u32;
    }
    inverse
}

fn find_root(ancestor: &mut [u32], mut node: usize) -> usize {
    while ancestor[node] as usize != node {
        ancestor[node] = ancestor[ancestor[node] as usize];
        node = ancestor[node] as usize;
    }
    node
}

fn elimination_tree(matrix: &Csr, order: &[u32]) -> Vec<u32> {
    let column_of = inverse(order);
    let mut parent = vec![NONE; order.len()];
    let mut ancestor: Vec<u32> = (0..order.len() as u32).collect();
    for (column, &row) in order.iter().enumerate() {
        for &neighbour in matrix.columns_of(row as usize) {
            let earlier = column_of[neighbour as usize] as usize;
            let root = find_root(&mut ancestor, earlier);
            if root < column {
                parent[root] = column as u32;
                ancestor[root] = column as u32;
            }
        }
    }
    parent
}

/// The new place of each node when every subtree is made contiguous. Siblings keep their order.
fn postorder(parent: &[u32]) -> Vec<u32> {
    let size = parent.len();
    let above = |node: usize| (parent[node] as usize).min(size);
    let mut subtree = vec![1u32; size + 1];
    for node in 0..size {
        subtree[above(node)] += subtree[node];
    }
    let mut place = vec![0; size];
    let mut free_end = vec![size as u32; size + 1];
    for node in (0..size).rev() {
        place[node] = free_end[above(node)] - 1;
        free_end[above(node)] -= subtree[node];
        free_end[node] = place[node];
    }
    place
}
