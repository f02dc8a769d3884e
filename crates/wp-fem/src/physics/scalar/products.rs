//! The kernel for elements of degree 1 and 2 with a constant s.
//!
//! If u = Σ c(S) λ^S, over sets S of corners, then
//!
//! Dᵢⱼu = Σ λ^R [c(R+i) − c(R+j)] + (λⱼ − λᵢ) Σ λ^R c(R+i+j),
//!
//! over the sets R of the other corners. The first sum is even when i and j change places and the
//! second is odd, so they are orthogonal, and each needs only a Gram matrix of size 2 or 4.

use pulp::Simd;

use super::reference::edges;
use crate::matrix_free::products::{Nodal, node_of, scale, size, unroll};
use crate::matrix_free::{ChainKernel, load};

/// Its factors are s times the weights of the edges.
pub(crate) struct ByProducts<const CORNERS: usize, const LARGEST: usize>;

impl<const CORNERS: usize, const LARGEST: usize> ChainKernel<CORNERS, LARGEST, 1>
    for ByProducts<CORNERS, LARGEST>
{
    const FACTORS: usize = edges(CORNERS).len();

    #[inline(always)]
    fn apply<S: Simd>(simd: S, factors: &[f64], [c]: &[Nodal<S>; 1], [y]: &mut [Nodal<S>; 1]) {
        Self::add_stiffness(simd, factors, c, y);
    }
}

impl<const CORNERS: usize, const LARGEST: usize> ByProducts<CORNERS, LARGEST> {
    /// Adds the cells' stiffness times the coefficients to `y`; `weights` has a row for each edge.
    #[inline(always)]
    pub fn add_stiffness<S: Simd>(simd: S, weights: &[f64], c: &Nodal<S>, y: &mut Nodal<S>) {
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

const fn factorial(n: usize) -> f64 {
    if n == 0 { 1.0 } else { n as f64 * factorial(n - 1) }
}
