//! The kernel for triangles of degree 3 and 4 with a constant s.
//!
//! A cell's K is a sum over its edges, of a weight times one fixed matrix turned by a third of a
//! circle. Its nodes form *triples* that such a turn permutes: each [star](super::families), and the
//! sums and the differences of opposite arrows. A triple's Fourier transform is a sum t, which the
//! turn keeps, and a vector (a, b), which it rotates. If the weights transform to w and (c, s),
//!
//! uᵀKu = w (tᵀTt + aᵀPa + bᵀPb) + c (aᵀMa − bᵀMb) − 2s aᵀMb + 2tᵀC(ca + sb) + 2σ D(cb − sa),
//!
//! where σ is the t of the differences. That takes about a third of the operations of the matrices.

use pulp::Simd;
use wp_mesh::Basis;

use super::families::{Families, OnParts};
use super::reference::ReferenceStiffness;
use crate::matrix_free::products::unroll;
use crate::matrix_free::{Batch, BatchKernel, BlockKernel, Draft, in_own_order, load};

const MOST_TRIPLES: usize = 6;

/// Opposite arrows lie together, by the corner that they lack.
const ARROWS: [[usize; 2]; 6] = [[1, 2], [2, 1], [2, 0], [0, 2], [0, 1], [1, 0]];

/// sin 120°.
const SINE: f64 = 0.866_025_403_784_438_6;

/// By triple and triple.
type Matrix = [[f64; MOST_TRIPLES]; MOST_TRIPLES];

/// An element's edge matrix, as it acts on the transforms of triples.
pub(super) struct Rotated {
    nodes: Vec<usize>,
    matrices: Matrices,
}

#[derive(Clone, Copy)]
struct Matrices {
    /// T.
    of_sums: Matrix,
    /// C, with D as its last row.
    across: Matrix,
    /// P and M.
    even: Matrix,
    uneven: Matrix,
}

impl Rotated {
    /// `None` unless the element is a triangle of degree 3 or 4.
    pub fn new(basis: &Basis, reference: &ReferenceStiffness) -> Option<Self> {
        let families = (basis.dimension() == 2).then(|| Families::of(basis, &ARROWS))??;
        let (nodes, stars) = (families.nodes(), families.stars.len() / 3);
        if families.arrows.len() != ARROWS.len() || stars + 2 > MOST_TRIPLES {
            return None;
        }
        let parts = OnParts::new(basis, &nodes, |values| {
            let (of_stars, of_arrows) = values.split_at_mut(3 * stars);
            for star in of_stars.as_chunks_mut().0 {
                *star = transform(pulp::Scalar, *star);
            }
            let arrows = transform_arrows(pulp::Scalar, std::array::from_fn(|i| of_arrows[i]));
            of_arrows.copy_from_slice(arrows.as_flattened());
        });
        // Between t, a or b of one triple and of another.
        let entry = |i: usize, j: usize, [of_i, of_j]: [usize; 2]| {
            let is_there = i.max(j) < stars + 2;
            let between = [3 * i + of_i, 3 * j + of_j];
            if is_there { parts.entry(reference.edge_matrix(0), between) } else { 0.0 }
        };
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Matrix {
            std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
        };
        let matrices = Matrices {
            of_sums: matrix(&|i, j| entry(i, j, [0, 0])),
            across: matrix(&|i, j| entry(i, j, [0, if i == stars + 1 { 2 } else { 1 }])),
            even: matrix(&|i, j| 0.5 * (entry(i, j, [1, 1]) + entry(i, j, [2, 2]))),
            uneven: matrix(&|i, j| 0.5 * (entry(i, j, [1, 1]) - entry(i, j, [2, 2]))),
        };
        Some(Self { nodes, matrices })
    }

    /// The block's factors must be s times the weights of the edges.
    pub fn kernel(&self, draft: Draft<'_>) -> BlockKernel {
        let Self { ref nodes, matrices } = *self;
        match nodes.len() / 3 {
            4 => in_own_order(draft, 3, nodes, ByRotations::<4>(matrices)),
            5 => in_own_order(draft, 3, nodes, ByRotations::<5>(matrices)),
            _ => in_own_order(draft, 3, nodes, ByRotations::<6>(matrices)),
        }
    }
}

type Triple<S> = [<S as Simd>::f64s; 3];

/// t, a and b. The mirror that swaps corners 0 and 1 changes only the sign of b.
#[inline(always)]
fn transform<S: Simd>(simd: S, [u0, u1, u2]: Triple<S>) -> Triple<S> {
    let sum = simd.add_f64s(u0, u1);
    [
        simd.add_f64s(sum, u2),
        simd.mul_add_e_f64s(simd.splat_f64s(-0.5), sum, u2),
        simd.mul_f64s(simd.splat_f64s(SINE), simd.sub_f64s(u0, u1)),
    ]
}

#[inline(always)]
fn transposed<S: Simd>(simd: S, [t, a, b]: Triple<S>) -> Triple<S> {
    let (rest, sine) = (simd.mul_add_e_f64s(simd.splat_f64s(-0.5), a, t), simd.splat_f64s(SINE));
    [
        simd.mul_add_e_f64s(sine, b, rest),
        simd.negate_mul_add_e_f64s(sine, b, rest),
        simd.add_f64s(t, a),
    ]
}

/// The differences change sign in the mirror, so their vector is turned by a right angle.
#[inline(always)]
fn transform_arrows<S: Simd>(simd: S, u: [S::f64s; 6]) -> [Triple<S>; 2] {
    let (mut sums, mut differences) = ([u[0]; 3], [u[0]; 3]);
    for corner in 0..3 {
        sums[corner] = simd.add_f64s(u[2 * corner], u[2 * corner + 1]);
        differences[corner] = simd.sub_f64s(u[2 * corner], u[2 * corner + 1]);
    }
    let [t, a, b] = transform(simd, [differences[1], differences[0], differences[2]]);
    [transform(simd, sums), [t, b, a]]
}

#[inline(always)]
fn transposed_arrows<S: Simd>(simd: S, even: Triple<S>, [t, b, a]: Triple<S>) -> [S::f64s; 6] {
    let (sums, [second, first, third]) = (transposed(simd, even), transposed(simd, [t, a, b]));
    let mut u = [t; 6];
    for (corner, difference) in [first, second, third].into_iter().enumerate() {
        u[2 * corner] = simd.add_f64s(sums[corner], difference);
        u[2 * corner + 1] = simd.sub_f64s(sums[corner], difference);
    }
    u
}

/// Reading one triangle halves the constants that the kernel holds.
#[inline(always)]
fn symmetric(matrix: &Matrix, i: usize, j: usize) -> f64 {
    matrix[i.min(j)][i.max(j)]
}

struct ByRotations<const TRIPLES: usize>(Matrices);

impl<const TRIPLES: usize> ByRotations<TRIPLES> {
    /// The triples of the arrows' sums and differences.
    const SUMS: usize = TRIPLES - 2;
    const DIFFERENCES: usize = TRIPLES - 1;

    /// Half the gradient of uᵀKu.
    #[inline(always)]
    fn product<S: Simd>(
        &self,
        simd: S,
        [w, c, s]: Triple<S>,
        mut u: [Triple<S>; MOST_TRIPLES],
    ) -> [Triple<S>; MOST_TRIPLES] {
        let Matrices { of_sums, across, even, uneven } = &self.0;
        // Adding to −0 changes nothing, so the compiler drops each sum's first addition.
        let nothing = simd.splat_f64s(-0.0);
        macro_rules! dot {
            ($triple:ident in $range:expr => $entry:expr, $value:expr) => {{
                let mut sum = nothing;
                for $triple in $range {
                    sum = simd.mul_add_e_f64s(simd.splat_f64s($entry), $value, sum);
                }
                sum
            }};
        }
        macro_rules! plus {
            ($($operands:expr),*) => { simd.mul_add_e_f64s($($operands),*) };
        }
        macro_rules! minus {
            ($($operands:expr),*) => { simd.negate_mul_add_e_f64s($($operands),*) };
        }

        // K sends a constant to zero, so the first t is taken out of the others.
        let level = u[0][0];
        for i in 1..Self::SUMS {
            u[i][0] = simd.sub_f64s(u[i][0], level);
        }
        u[Self::SUMS][0] = minus!(simd.splat_f64s(2.0), level, u[Self::SUMS][0]);

        let mut y = [[nothing; 3]; MOST_TRIPLES];
        unroll!(I in 0..6 {
            if const { I < TRIPLES } {
                let ([_, a, b], last) = (u[I], Self::DIFFERENCES);
                let pa = dot!(j in 0..TRIPLES => symmetric(even, I, j), u[j][1]);
                let pb = dot!(j in 0..TRIPLES => symmetric(even, I, j), u[j][2]);
                let ma = dot!(j in 0..TRIPLES => symmetric(uneven, I, j), u[j][1]);
                let mb = dot!(j in 0..TRIPLES => symmetric(uneven, I, j), u[j][2]);
                let ct = dot!(j in 1..last => across[j][I], u[j][0]);
                let d = simd.splat_f64s(across[last][I]);
                let (with_c, with_s) = (simd.add_f64s(ct, ma), plus!(d, u[last][0], mb));
                y[I][1] = minus!(s, with_s, plus!(c, with_c, simd.mul_f64s(w, pa)));
                let (with_s, with_c) = (simd.sub_f64s(ct, ma), minus!(d, u[last][0], mb));
                y[I][2] = minus!(c, with_c, plus!(s, with_s, simd.mul_f64s(w, pb)));

                let along = plus!(s, b, simd.mul_f64s(c, a));
                for j in 1..last {
                    y[j][0] = plus!(simd.splat_f64s(across[j][I]), along, y[j][0]);
                }
                y[last][0] = plus!(d, minus!(s, a, simd.mul_f64s(c, b)), y[last][0]);
                if const { I != 0 } {
                    let alike = if I == last { last..TRIPLES } else { 1..last };
                    let tt = dot!(j in alike => symmetric(of_sums, I, j), u[j][0]);
                    y[I][0] = plus!(w, tt, y[I][0]);
                }
            }
        });
        y[0][0] = simd.mul_f64s(simd.splat_f64s(-2.0), y[Self::SUMS][0]);
        for i in 1..Self::SUMS {
            y[0][0] = simd.sub_f64s(y[0][0], y[i][0]);
        }
        y
    }
}

impl<const TRIPLES: usize> BatchKernel for ByRotations<TRIPLES> {
    const SCRATCH: usize = 0;

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, mut batch: Batch<'_>, _: &mut [S::f64s]) {
        batch.expect::<S>(3 * TRIPLES);
        // Each edge goes with the corner that it lacks.
        let factors = batch.factors;
        let weights = [load::<S>(factors, 2), load::<S>(factors, 1), load::<S>(factors, 0)];
        let mut u = [weights; MOST_TRIPLES];
        unroll!(STAR in 0..4 {
            if const { STAR < Self::SUMS } {
                u[STAR] = transform(simd, batch.gather(simd, 3 * STAR));
            }
        });
        [u[Self::SUMS], u[Self::DIFFERENCES]] =
            transform_arrows(simd, batch.gather(simd, 3 * Self::SUMS));
        let y = self.product(simd, transform(simd, weights), u);
        let arrows = transposed_arrows(simd, y[Self::SUMS], y[Self::DIFFERENCES]);
        batch.scatter(simd, 3 * Self::SUMS, arrows);
        unroll!(STAR in 0..4 {
            if const { STAR < Self::SUMS } {
                batch.scatter(simd, 3 * STAR, transposed(simd, y[STAR]));
            }
        });
    }
}
