//! The cell kernel for elements of degree 1 and 2 with a constant coefficient.
//!
//! These elements have one node for each set S of at most `LARGEST` corners, at its centroid, and
//! are spanned by the products λ^S of those corners' coordinates. If u = Σ c(S) λ^S, then
//!
//! Dᵢⱼu = Σ λ^R [c(R+i) − c(R+j)] + (λⱼ − λᵢ) Σ λ^R c(R+i+j),
//!
//! over the sets R of the other corners. The first sum is even when i and j change places and the
//! second is odd, so they are orthogonal, and each needs only a Gram matrix of size 2 or 4.
//!
//! Sets are bit masks. The code holds c(S) / |S|^|S|, which a triangular solve with unit diagonal
//! gets from the nodal values.

use pulp::Simd;

use super::lanes::load;
use crate::coefficient::edges;

/// Repeats a block for each value of a constant. All indices and factors in the kernel are then
/// known when it compiles; the optimiser would not unroll loops this large by itself.
macro_rules! unroll {
    ($name:ident in 0..4 $body:block) => { unroll!($name in [0 1 2 3] $body) };
    ($name:ident in 0..6 $body:block) => { unroll!($name in [0 1 2 3 4 5] $body) };
    ($name:ident in 0..15 $body:block) => { unroll!($name in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14] $body) };
    ($name:ident in (0..15).rev() $body:block) => { unroll!($name in [14 13 12 11 10 9 8 7 6 5 4 3 2 1 0] $body) };
    ($name:ident in [$($value:literal)*] $body:block) => { $({ const $name: usize = $value; $body })* };
}
pub(super) use unroll;

/// A vector for each node of a batch of cells.
pub(super) type Nodal<S> = [<S as Simd>::f64s; 15];

/// The parts of a cell in a chain: the side that it takes over, the nodes at its last corner, and
/// those at its first.
pub(super) const SIDE: u8 = 0;
pub(super) const ARRIVING: u8 = 1;
pub(super) const LEAVING: u8 = 2;

pub(super) const fn is_in(corners: usize, set: usize, part: u8) -> bool {
    match part {
        SIDE => set >> (corners - 1) == 0,
        ARRIVING => set >> (corners - 1) == 1,
        _ => set & 1 == 1,
    }
}

/// The set of each node, in the order of the basis.
pub(super) const fn sets(corners: usize) -> &'static [usize] {
    match corners {
        3 => &[1, 2, 4, 3, 5, 6, 7],
        _ => &[1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15],
    }
}

/// The node of a set; the last one if there is none.
pub(super) const fn node_of(corners: usize, set: usize) -> usize {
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

    /// Turns a part's nodal values into coefficients. Their subsets outside it must be done.
    #[inline(always)]
    pub(super) fn to_products<S: Simd, const PART: u8>(simd: S, c: &mut Nodal<S>) {
        // Summing the subsets of one size first makes the chains of dependent operations short.
        unroll!(NODE in 0..15 { unroll!(SIZE in [1 2 3] {
            if const { Self::is_in(NODE, PART) && SIZE < Self::size(NODE) } {
                let mut sum = simd.splat_f64s(-0.0);
                unroll!(SUBSET in 0..15 {
                    if const { Self::holds(NODE, SUBSET) && Self::size(SUBSET) == SIZE } {
                        sum = simd.add_f64s(sum, c[SUBSET]);
                    }
                });
                let share = simd.splat_f64s(const { -value_at(Self::size(NODE), SIZE) });
                c[NODE] = simd.mul_add_e_f64s(share, sum, c[NODE]);
            }
        }); });
    }

    /// The transpose of that, for a part whose sums are complete.
    #[inline(always)]
    pub(super) fn to_nodes<S: Simd, const PART: u8>(simd: S, y: &mut Nodal<S>) {
        unroll!(SUBSET in (0..15).rev() { unroll!(SIZE in [4 3 2] {
            let mut sum = None;
            unroll!(NODE in 0..15 {
                if const { Self::holds(NODE, SUBSET) && Self::is_in(NODE, PART) && Self::size(NODE) == SIZE } {
                    sum = Some(match sum { Some(sum) => simd.add_f64s(sum, y[NODE]), None => y[NODE] });
                }
            });
            if let Some(sum) = sum {
                let share = simd.splat_f64s(const { -value_at(SIZE, Self::size(SUBSET)) });
                y[SUBSET] = simd.mul_add_e_f64s(share, sum, y[SUBSET]);
            }
        }); });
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

    /// Adds the cells' stiffness times the coefficients to `y`; `weights` has a row for each edge.
    #[inline(always)]
    pub(super) fn add_stiffness<S: Simd>(simd: S, c: &Nodal<S>, weights: &[f64], y: &mut Nodal<S>) {
        let nothing = simd.splat_f64s(0.0);
        unroll!(EDGE in 0..6 {
            if const { EDGE < edges(CORNERS).len() } {
                let weight = load::<S>(weights, EDGE);
                let (mut even, mut odd) = ([nothing; 4], [nothing; 4]);
                unroll!(R in 0..4 {
                    let [with_i, with_j, with_both] = const { Self::joined(EDGE, R) };
                    if const { Self::has_term(R, 1) } {
                        even[R] = simd.sub_f64s(c[with_i], c[with_j]);
                    }
                    if const { Self::has_term(R, 2) } {
                        odd[R] = c[with_both];
                    }
                });
                unroll!(R in 0..4 {
                    let [with_i, with_j, with_both] = const { Self::joined(EDGE, R) };
                    if const { Self::has_term(R, 1) } {
                        let moment = Self::moment::<S, R, 1>(simd, even);
                        y[with_i] = simd.mul_add_e_f64s(weight, moment, y[with_i]);
                        y[with_j] = simd.negate_mul_add_e_f64s(weight, moment, y[with_j]);
                    }
                    if const { Self::has_term(R, 2) } {
                        let moment = Self::moment::<S, R, 2>(simd, odd);
                        y[with_both] = simd.mul_add_e_f64s(weight, moment, y[with_both]);
                    }
                });
            }
        });
    }

    /// A row of a Gram matrix times the terms of the even (`ENDS` = 1) or odd (2) sum.
    #[inline(always)]
    fn moment<S: Simd, const ROW: usize, const ENDS: usize>(
        simd: S,
        terms: [S::f64s; 4],
    ) -> S::f64s {
        let mut sum = simd.mul_f64s(simd.splat_f64s(const { Self::gram(ROW, 0, ENDS) }), terms[0]);
        unroll!(COLUMN in [1 2 3] {
            if const { Self::has_term(COLUMN, ENDS) } {
                let entry = simd.splat_f64s(const { Self::gram(ROW, COLUMN, ENDS) });
                sum = simd.mul_add_e_f64s(entry, terms[COLUMN], sum);
            }
        });
        sum
    }

    /// Whether both nodes exist, and the set of `subset` is a proper subset of that of `node`.
    const fn holds(node: usize, subset: usize) -> bool {
        subset < node && node < Self::NODES && Self::SETS[subset] & !Self::SETS[node] == 0
    }

    /// The size of a node's set; 1 if there is no such node.
    const fn size(node: usize) -> usize {
        if node < Self::NODES { size(Self::SETS[node]) } else { 1 }
    }

    const fn is_in(node: usize, part: u8) -> bool {
        node < Self::NODES && is_in(CORNERS, Self::SETS[node], part)
    }

    /// Whether the element has the set of `ends` corners of an edge and these other corners.
    const fn has_term(others: usize, ends: usize) -> bool {
        others < 1 << (CORNERS - 2) && size(others) + ends <= LARGEST
    }

    /// The nodes of R+i, R+j and R+i+j, where the bits of `others` pick R from the other corners.
    const fn joined(edge: usize, mut others: usize) -> [usize; 3] {
        let [i, j] = edges(CORNERS)[edge % edges(CORNERS).len()];
        let (mut set, mut corner) = (0, 0);
        while corner < CORNERS {
            if corner != i && corner != j {
                set |= (others & 1) << corner;
                others >>= 1;
            }
            corner += 1;
        }
        [
            node_of(CORNERS, set | 1 << i),
            node_of(CORNERS, set | 1 << j),
            node_of(CORNERS, set | 1 << i | 1 << j),
        ]
    }

    /// The mean of λ^R λ^Q, times (λⱼ − λᵢ)² in the odd sum, for the scaled coefficients.
    const fn gram(r: usize, q: usize, ends: usize) -> f64 {
        let (dimension, degree) = (CORNERS - 1, size(r) + size(q) + 2 * (ends - 1));
        let mean =
            (ends << size(r & q)) as f64 * factorial(dimension) / factorial(dimension + degree);
        mean * scale(size(r) + ends) * scale(size(q) + ends)
    }
}

const fn size(set: usize) -> usize {
    set.count_ones() as usize
}

/// What makes a product of this many coordinates 1 at its own node.
const fn scale(size: usize) -> f64 {
    size.pow(size as u32) as f64
}

/// The scaled product of `subset` coordinates at the node of a set of `whole` that holds them.
const fn value_at(whole: usize, subset: usize) -> f64 {
    scale(subset) / whole.pow(subset as u32) as f64
}

const fn factorial(n: usize) -> f64 {
    if n == 0 { 1.0 } else { n as f64 * factorial(n - 1) }
}
