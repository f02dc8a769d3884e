//! Sum factorisation: the derivatives along each axis, the law at each node, and their transposes.

use pulp::{Simd, WithSimd};
use wp_mesh::Basis;

use super::Law;
use super::lines::Mirrored;
use crate::matrix_free::{LargeKernel, Pace, load};
use crate::physics::elastic::moduli::{entry_count, packed, strains};

/// What is stored of a block's cells.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Geometry {
    /// The duals of a parallelogram.
    Constant,
    /// The terms of the map. The duals follow from them sooner than memory could deliver them.
    Multilinear,
    /// The duals at each node.
    AtNodes,
}

pub(super) const fn numbers_of(law: Law, dimension: usize) -> usize {
    match law {
        Law::Scalar => 1,
        Law::Isotropic => entry_count(dimension, true),
        Law::Anisotropic => entry_count(dimension, false),
    }
}

/// The entries of the duals that are stored, each as the cell's axis and that of space.
pub(super) fn stored_duals(law: Law, dimension: usize) -> impl Iterator<Item = [usize; 2]> {
    let all = (0..dimension * dimension).map(move |it| [it / dimension, it % dimension]);
    all.filter(move |[axis, along]| law != Law::Scalar || along <= axis)
}

pub(super) struct Kernel {
    dimension: usize,
    points: Vec<f64>,
    /// Of all nodes.
    weights: Vec<f64>,
    derivative: Mirrored,
    transpose: Mirrored,
    geometry: Geometry,
    law: Law,
    varies: bool,
}

impl Kernel {
    pub fn new(basis: &Basis, geometry: Geometry, law: Law, varies: bool) -> Self {
        let (line, weights) = basis.line().zip(basis.lumped_weights()).expect("it is spectral");
        let (count, entries) = (line.points().len(), line.derivatives());
        Self {
            dimension: basis.dimension(),
            points: line.points().to_vec(),
            weights: weights.to_vec(),
            derivative: Mirrored::new(count, |i, j| entries[i * count + j]),
            transpose: Mirrored::new(count, |i, j| entries[j * count + i]),
            geometry,
            law,
            varies,
        }
    }

    pub fn geometry_rows(&self) -> usize {
        let (duals, d) = (stored_duals(self.law, self.dimension).count(), self.dimension);
        match self.geometry {
            Geometry::Constant => duals,
            Geometry::Multilinear => d * ((1 << d) - 1),
            Geometry::AtNodes => duals * self.weights.len(),
        }
    }
}

impl LargeKernel for Kernel {
    fn scratch(&self) -> usize {
        self.dimension
    }

    fn advances(&self) -> usize {
        self.weights.len() / self.points.len()
    }

    fn apply<S: Simd>(
        &self,
        simd: S,
        factors: &[f64],
        values: &mut [S::f64s],
        scratch: &mut [S::f64s],
        pace: &mut Pace<'_>,
    ) {
        // By axis, component and node: first the derivatives, and then what works on them.
        let slopes = &mut scratch[..self.dimension * values.len()];
        let stride = |axis: usize| self.points.len().pow(axis as u32);
        for (axis, slopes) in slopes.chunks_exact_mut(values.len()).enumerate() {
            self.derivative.apply::<S, false>(simd, stride(axis), values, slopes);
        }
        let nodes =
            Nodes { kernel: self, factors, slopes: pulp::bytemuck::cast_slice_mut(slopes), pace };
        match (self.dimension, self.law) {
            (2, Law::Scalar) => nodes.run::<S, 2, 1, true>(simd),
            (2, Law::Isotropic) => nodes.run::<S, 2, 2, true>(simd),
            (2, Law::Anisotropic) => nodes.run::<S, 2, 2, false>(simd),
            (_, Law::Scalar) => nodes.run::<S, 3, 1, true>(simd),
            (_, Law::Isotropic) => nodes.run::<S, 3, 3, true>(simd),
            (_, Law::Anisotropic) => nodes.run::<S, 3, 3, false>(simd),
        }
        let (first, others) = slopes.split_at(values.len());
        self.transpose.apply::<S, false>(simd, 1, first, values);
        for (axis, fluxes) in (1..).zip(others.chunks_exact(values.len())) {
            self.transpose.apply::<S, true>(simd, stride(axis), fluxes, values);
        }
    }
}

/// The work at the nodes of one batch.
struct Nodes<'a, 'b> {
    kernel: &'a Kernel,
    factors: &'a [f64],
    slopes: &'a mut [f64],
    pace: &'a mut Pace<'b>,
}

impl Nodes<'_, '_> {
    fn run<S: Simd, const D: usize, const C: usize, const ISOTROPIC: bool>(self, simd: S) {
        match self.kernel.geometry {
            Geometry::Multilinear => simd.vectorize(Job::<D, C, ISOTROPIC, true>(self)),
            _ => simd.vectorize(Job::<D, C, ISOTROPIC, false>(self)),
        }
    }
}

/// In `D` dimensions, with `C` components.
struct Job<'a, 'b, const D: usize, const C: usize, const ISOTROPIC: bool, const MULTILINEAR: bool>(
    Nodes<'a, 'b>,
);

type Vector<S> = [<S as Simd>::f64s; 3];
type Matrix<S> = [Vector<S>; 3];

impl<const D: usize, const C: usize, const ISOTROPIC: bool, const MULTILINEAR: bool> WithSimd
    for Job<'_, '_, D, C, ISOTROPIC, MULTILINEAR>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Nodes { kernel, factors, slopes, pace } = self.0;
        let (points, nodes, zero) =
            (&kernel.points[..], kernel.weights.len(), simd.splat_f64s(0.0));
        let slopes = &mut S::as_mut_simd_f64s(slopes).0[..D * C * nodes];
        let (geometry, material) = factors.split_at(kernel.geometry_rows() * S::F64_LANES);
        let is_triangular = C == 1 && !MULTILINEAR;
        let dual_count = if is_triangular { D * (D + 1) / 2 } else { D * D };
        let number_count = if C == 1 { 1 } else { entry_count(D, ISOTROPIC) };
        let dual_step =
            usize::from(kernel.geometry == Geometry::AtNodes) * dual_count * S::F64_LANES;
        let number_step = usize::from(kernel.varies) * number_count * S::F64_LANES;
        let mut node = 0;
        for &z in &points[..if D == 3 { points.len() } else { 1 }] {
            for &y in points {
                pace.advance();
                let tangents = if MULTILINEAR {
                    Tangents::on_line::<D>(simd, geometry, y, z)
                } else {
                    Tangents::none(zero)
                };
                for &x in points {
                    let (mut duals, mut scale) =
                        ([[zero; 3]; 3], simd.splat_f64s(kernel.weights[node]));
                    if MULTILINEAR {
                        duals = tangents.cofactors::<D>(simd, x);
                        scale = simd.div_f64s(scale, dot(simd, &duals[0], &tangents.along, D));
                    } else {
                        let stored = &geometry[node * dual_step..][..dual_count * S::F64_LANES];
                        for a in 0..D {
                            for i in 0..if is_triangular { a + 1 } else { D } {
                                duals[a][i] = load::<S>(
                                    stored,
                                    if is_triangular { packed(a, i) } else { a * D + i },
                                );
                            }
                        }
                    }
                    let mut gradients = [[zero; 3]; 3];
                    for c in 0..C {
                        for i in 0..D {
                            let mut sum = simd.mul_f64s(
                                slopes[((D - 1) * C + c) * nodes + node],
                                duals[D - 1][i],
                            );
                            for a in if is_triangular { i } else { 0 }..D - 1 {
                                sum = simd.mul_add_e_f64s(
                                    slopes[(a * C + c) * nodes + node],
                                    duals[a][i],
                                    sum,
                                );
                            }
                            gradients[c][i] = sum;
                        }
                    }
                    let numbers = &material[node * number_step..][..number_count * S::F64_LANES];
                    let stress = stress::<S, D, C, ISOTROPIC>(simd, numbers, scale, &gradients);
                    for a in 0..D {
                        for c in 0..C {
                            let terms = if is_triangular { a + 1 } else { D };
                            slopes[(a * C + c) * nodes + node] =
                                dot(simd, &duals[a], &stress[c], terms);
                        }
                    }
                    node += 1;
                }
            }
        }
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &Vector<S>, b: &Vector<S>, terms: usize) -> S::f64s {
    let mut sum = simd.mul_f64s(a[0], b[0]);
    for i in 1..terms {
        sum = simd.mul_add_e_f64s(a[i], b[i], sum);
    }
    sum
}

/// The flux or the stress, times `scale`.
#[inline(always)]
fn stress<S: Simd, const D: usize, const C: usize, const ISOTROPIC: bool>(
    simd: S,
    numbers: &[f64],
    scale: S::f64s,
    gradients: &Matrix<S>,
) -> Matrix<S> {
    let mut stress = *gradients;
    if C == 1 {
        let s = simd.mul_f64s(load::<S>(numbers, 0), scale);
        for i in 0..D {
            stress[0][i] = simd.mul_f64s(s, gradients[0][i]);
        }
        return stress;
    }
    let (pairs, mut strain) = (strains(D), [scale; 6]);
    for (row, &[a, b]) in pairs.iter().enumerate() {
        strain[row] =
            if a == b { gradients[a][a] } else { simd.add_f64s(gradients[a][b], gradients[b][a]) };
    }
    if ISOTROPIC {
        let (lambda, mu) = (
            simd.mul_f64s(load::<S>(numbers, 0), scale),
            simd.mul_f64s(load::<S>(numbers, 1), scale),
        );
        let plane = simd.add_f64s(strain[0], strain[1]);
        let pressure =
            simd.mul_f64s(lambda, if D == 3 { simd.add_f64s(plane, strain[2]) } else { plane });
        for (row, &[a, b]) in pairs.iter().enumerate() {
            stress[a][b] = match a == b {
                true => simd.mul_add_e_f64s(simd.add_f64s(mu, mu), strain[row], pressure),
                false => simd.mul_f64s(mu, strain[row]),
            };
            stress[b][a] = stress[a][b];
        }
        return stress;
    }
    for (row, &[a, b]) in pairs.iter().enumerate() {
        let mut sum = simd.mul_f64s(load::<S>(numbers, packed(row, 0)), strain[0]);
        for column in 1..pairs.len() {
            sum = simd.mul_add_e_f64s(load::<S>(numbers, packed(row, column)), strain[column], sum);
        }
        stress[a][b] = simd.mul_f64s(sum, scale);
        stress[b][a] = stress[a][b];
    }
    stress
}

/// A multilinear map's derivatives on a line along the first axis.
struct Tangents<S: Simd> {
    /// That along the line, which is constant.
    along: Vector<S>,
    /// Each of the others at the line's start, and its growth to the end.
    across: [[Vector<S>; 2]; 2],
}

impl<S: Simd> Tangents<S> {
    #[inline(always)]
    fn none(zero: S::f64s) -> Self {
        Self { along: [zero; 3], across: [[[zero; 3]; 2]; 2] }
    }

    /// The map's `terms` go by their coordinates as bits, from 1.
    #[inline(always)]
    fn on_line<const D: usize>(simd: S, terms: &[f64], y: f64, z: f64) -> Self {
        let terms = &terms[..D * ((1 << D) - 1) * S::F64_LANES];
        let (y, z) = (simd.splat_f64s(y), simd.splat_f64s(z));
        let mut own = Self::none(simd.splat_f64s(0.0));
        for i in 0..D {
            let mut term = [own.along[i]; 8];
            for bits in 1..1 << D {
                term[bits] = load::<S>(terms, (bits - 1) * D + i);
            }
            if D == 3 {
                for end in 0..2 {
                    own.across[1][end][i] = simd.mul_add_e_f64s(y, term[6 + end], term[4 + end]);
                }
                for bits in 1..4 {
                    term[bits] = simd.mul_add_e_f64s(z, term[4 + bits], term[bits]);
                }
            }
            own.along[i] = simd.mul_add_e_f64s(y, term[3], term[1]);
            (own.across[0][0][i], own.across[0][1][i]) = (term[2], term[3]);
        }
        own
    }

    /// The gradients of the cell's coordinates, times the Jacobian.
    #[inline(always)]
    fn cofactors<const D: usize>(&self, simd: S, x: f64) -> Matrix<S> {
        let mut tangents = [self.along; 3];
        for a in 1..D {
            let [start, growth] = &self.across[a - 1];
            for i in 0..D {
                tangents[a][i] = simd.mul_add_e_f64s(simd.splat_f64s(x), growth[i], start[i]);
            }
        }
        let [a, b, c] = tangents;
        if D == 2 {
            return [[b[1], simd.neg_f64s(b[0]), b[2]], [simd.neg_f64s(a[1]), a[0], a[2]], c];
        }
        [cross(simd, &b, &c), cross(simd, &c, &a), cross(simd, &a, &b)]
    }
}

#[inline(always)]
fn cross<S: Simd>(simd: S, a: &Vector<S>, b: &Vector<S>) -> Vector<S> {
    let mut product = *a;
    for i in 0..3 {
        let (j, k) = ((i + 1) % 3, (i + 2) % 3);
        product[i] = simd.mul_add_e_f64s(a[j], b[k], simd.neg_f64s(simd.mul_f64s(a[k], b[j])));
    }
    product
}
