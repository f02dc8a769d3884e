//! The elements of degree 1 and 2, in the basis of products of barycentric coordinates.
//!
//! These elements have one node for each set S of at most `LARGEST` corners, at its centroid, and
//! are spanned by the products λ^S of those corners' coordinates: u = Σ c(S) λ^S.
//!
//! Sets are bit masks. The code holds c(S) / |S|^|S|, which a triangular solve with unit diagonal
//! gets from the nodal values.

use pulp::Simd;

/// Repeats a block for each value of a constant. All indices and factors in the kernel are then
/// known when it compiles; the optimiser would not unroll loops this large by itself.
macro_rules! unroll {
    ($name:ident in 0..4 $body:block) => { unroll!($name in [0 1 2 3] $body) };
    ($name:ident in 0..6 $body:block) => { unroll!($name in [0 1 2 3 4 5] $body) };
    ($name:ident in 0..15 $body:block) => { unroll!($name in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14] $body) };
    // The nodes whose sets can have a size, on either shape. Each repeat costs compile time.
    ($name:ident in size 1 $body:block) => { unroll!($name in [0 1 2 3] $body) };
    ($name:ident in size 2 $body:block) => { unroll!($name in [3 4 5 6 7 8 9] $body) };
    ($name:ident in size 3 $body:block) => { unroll!($name in [6 10 11 12 13] $body) };
    ($name:ident in size 4 $body:block) => { unroll!($name in [14] $body) };
    ($name:ident in [$($value:literal)*] $body:block) => { $({ const $name: usize = $value; $body })* };
}
pub(crate) use unroll;

/// A vector for each node of a batch of cells.
pub(crate) type Nodal<S> = [<S as Simd>::f64s; 15];

/// The stages of a cell's nodes in a chain: the side that it takes over, the nodes at its last corner, and
/// those at its first.
pub(super) const SIDE: u8 = 0;
pub(super) const ARRIVING: u8 = 1;
pub(super) const LEAVING: u8 = 2;

pub(super) const fn is_in(corners: usize, set: usize, stage: u8) -> bool {
    match stage {
        SIDE => set >> (corners - 1) == 0,
        ARRIVING => set >> (corners - 1) == 1,
        _ => set & 1 == 1,
    }
}

/// The set of each node, in the order of the basis.
pub(crate) const fn sets(corners: usize) -> &'static [usize] {
    match corners {
        3 => &[1, 2, 4, 3, 5, 6, 7],
        _ => &[1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15],
    }
}

/// The node of a set; the last one if there is none.
pub(crate) const fn node_of(corners: usize, set: usize) -> usize {
    let mut node = 0;
    while node + 1 < sets(corners).len() && sets(corners)[node] != set {
        node += 1;
    }
    node
}

/// The element with `CORNERS` corners whose nodes are the sets of up to `LARGEST` of them.
pub(super) struct Products<const CORNERS: usize, const LARGEST: usize>;

impl<const CORNERS: usize, const LARGEST: usize> Products<CORNERS, LARGEST> {
    const SETS: &[usize] = sets(CORNERS);

    pub(super) const NODES: usize = {
        let mut count = 0;
        while count < Self::SETS.len() && size(Self::SETS[count]) <= LARGEST {
            count += 1;
        }
        count
    };

    /// Turns a stage's nodal values into coefficients. Their subsets outside it must be done.
    #[inline(always)]
    pub(super) fn to_products<S: Simd, const STAGE: u8>(simd: S, c: &mut Nodal<S>) {
        // Summing the subsets of one size first makes the chains of dependent operations short.
        macro_rules! subtract {
            ($node:ident: $($size:tt)*) => { $(
                if const { Self::is_in($node, STAGE) && $size < Self::size($node) } {
                    let mut sum = simd.splat_f64s(-0.0);
                    unroll!(SUBSET in size $size {
                        if const { Self::holds($node, SUBSET) && Self::size(SUBSET) == $size } {
                            sum = simd.add_f64s(sum, c[SUBSET]);
                        }
                    });
                    let share = simd.splat_f64s(const { -value_at(Self::size($node), $size) });
                    c[$node] = simd.mul_add_e_f64s(share, sum, c[$node]);
                }
            )* };
        }
        unroll!(NODE in [3 4 5] { subtract!(NODE: 1); });
        unroll!(NODE in [6 7 8 9 10 11 12 13] { subtract!(NODE: 1 2); });
        unroll!(NODE in [14] { subtract!(NODE: 1 2 3); });
    }

    /// The transpose of that, for a stage whose sums are complete.
    #[inline(always)]
    pub(super) fn to_nodes<S: Simd, const STAGE: u8>(simd: S, y: &mut Nodal<S>) {
        macro_rules! subtract {
            ($subset:ident: $($size:tt)*) => { $(
                let mut sum = None;
                unroll!(NODE in size $size {
                    if const { Self::holds(NODE, $subset) && Self::is_in(NODE, STAGE) && Self::size(NODE) == $size } {
                        sum = Some(match sum { Some(sum) => simd.add_f64s(sum, y[NODE]), None => y[NODE] });
                    }
                });
                if let Some(sum) = sum {
                    let share = simd.splat_f64s(const { -value_at($size, Self::size($subset)) });
                    y[$subset] = simd.mul_add_e_f64s(share, sum, y[$subset]);
                }
            )* };
        }
        unroll!(SUBSET in [13 12 11 10] { subtract!(SUBSET: 4); });
        unroll!(SUBSET in [9 8 7 6 5 4] { subtract!(SUBSET: 4 3); });
        unroll!(SUBSET in [3 2 1 0] { subtract!(SUBSET: 4 3 2); });
    }

    /// The `next` cell of a chain, with this one's entries on the side between them.
    #[inline(always)]
    pub(super) fn passed_on<S: Simd>(this: &Nodal<S>, mut next: Nodal<S>) -> Nodal<S> {
        unroll!(NODE in 0..15 {
            if const { Self::is_in(NODE, SIDE) } {
                next[NODE] = this[const { node_of(CORNERS, Self::SETS[NODE % Self::NODES] << 1) }];
            }
        });
        next
    }

    /// Whether both nodes exist, and the set of `subset` is a proper subset of that of `node`.
    const fn holds(node: usize, subset: usize) -> bool {
        subset < node && node < Self::NODES && Self::SETS[subset] & !Self::SETS[node] == 0
    }

    /// The size of a node's set; 1 if there is no such node.
    const fn size(node: usize) -> usize {
        if node < Self::NODES { size(Self::SETS[node]) } else { 1 }
    }

    const fn is_in(node: usize, stage: u8) -> bool {
        node < Self::NODES && is_in(CORNERS, Self::SETS[node], stage)
    }
}

pub(crate) const fn size(set: usize) -> usize {
    set.count_ones() as usize
}

/// What makes a product of this many coordinates 1 at its own node.
pub(crate) const fn scale(size: usize) -> f64 {
    size.pow(size as u32) as f64
}

/// The scaled product of `subset` coordinates at the node of a set of `whole` that holds them.
const fn value_at(whole: usize, subset: usize) -> f64 {
    scale(subset) / whole.pow(subset as u32) as f64
}
