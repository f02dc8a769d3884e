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

/// The element with `CORNERS` corners whose nodes are the sets of up to `LARGEST` of them.
pub(super) struct Products<const CORNERS: usize, const LARGEST: usize>;

impl<const CORNERS: usize, const LARGEST: usize> Products<CORNERS, LARGEST> {
    /// The set of each node, in the order of the basis.
    const SETS: &[usize] = match CORNERS {
        3 => &[1, 2, 4, 3, 5, 6, 7],
        _ => &[1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15],
    };

    pub(super) const NODES: usize = {
        let mut count = 0;
        while count < Self::SETS.len() && size(Self::SETS[count]) <= LARGEST {
            count += 1;
        }
        count
    };

    /// Multiplies nodal values by the cells' stiffness matrices; `weights` has a row for each edge.
    #[inline(always)]
    pub(super) fn apply<S: Simd>(simd: S, mut c: Nodal<S>, weights: &[f64]) -> Nodal<S> {
        // Adding to −0 changes nothing, so the compiler drops each sum's first addition.
        let nothing = simd.splat_f64s(-0.0);
        unroll!(NODE in 0..15 { unroll!(PART in 0..15 {
            if const { Self::holds(NODE, PART) } {
                let share = simd.splat_f64s(const { -Self::value_at(NODE, PART) });
                c[NODE] = simd.mul_add_e_f64s(share, c[PART], c[NODE]);
            }
        }); });

        let mut y = [nothing; 15];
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

        unroll!(NODE in (0..15).rev() { unroll!(PART in 0..15 {
            if const { Self::holds(NODE, PART) } {
                let share = simd.splat_f64s(const { -Self::value_at(NODE, PART) });
                y[PART] = simd.mul_add_e_f64s(share, y[NODE], y[PART]);
            }
        }); });
        y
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

    /// Whether both nodes exist, and the set of `part` is a proper subset of that of `node`.
    const fn holds(node: usize, part: usize) -> bool {
        part < node && node < Self::NODES && Self::SETS[part] & !Self::SETS[node] == 0
    }

    /// The scaled product of `part` at `node`.
    const fn value_at(node: usize, part: usize) -> f64 {
        if !Self::holds(node, part) {
            return 0.0;
        }
        let (whole, part) = (size(Self::SETS[node]), size(Self::SETS[part]));
        scale(part) / whole.pow(part as u32) as f64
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
            Self::node_of(set | 1 << i),
            Self::node_of(set | 1 << j),
            Self::node_of(set | 1 << i | 1 << j),
        ]
    }

    const fn node_of(set: usize) -> usize {
        let mut node = 0;
        while Self::SETS[node] != set {
            node += 1;
        }
        node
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

const fn factorial(n: usize) -> f64 {
    if n == 0 { 1.0 } else { n as f64 * factorial(n - 1) }
}
