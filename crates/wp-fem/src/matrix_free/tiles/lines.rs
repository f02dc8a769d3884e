//! The kernel: the stiffness along one axis, on all lines of a tile.
//!
//! The points of a line mirror each other. So its matrices act on the sums and on the differences
//! of mirrored values apart, which halves the work.

use pulp::{Simd, WithSimd};

use super::faces::{Crossing, Next};
use super::layout::{LANES, Layout, Line, Row, depth};
use crate::matrix_free::lanes::{InstructionSet, load, store};
use crate::matrix_free::prefetch::Prefetcher;

pub(super) const HIGHEST_DEGREE: usize = 10;
const HALF: usize = HIGHEST_DEGREE / 2 + 1;

/// A matrix on a line, as it acts on the sums and on the differences. A middle value counts as a sum.
#[derive(Clone, Copy, Debug)]
struct Folded([[[f64; HALF]; HALF]; 2]);

impl Folded {
    fn new(degree: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut halves = [[[0.0; HALF]; HALF]; 2];
        for i in 0..=degree / 2 {
            for j in 0..=degree / 2 {
                let (near, far) = (entry(i, j), entry(i, degree - j));
                halves[0][i][j] = (near + far) / 2.0;
                halves[1][i][j] = (near - far) / 2.0;
            }
        }
        Self(halves)
    }

    /// The product with the first `P` + 1 values. Mirrored, the matrix is itself times ∓1.
    #[inline(always)]
    fn times<S: Simd, const P: usize, const ODD: bool>(&self, simd: S, x: &Values<S>) -> Values<S> {
        let (mut folded, mut y) = ([[x[P / 2]; HALF]; 2], *x);
        let counts = [P / 2 + 1, P.div_ceil(2)];
        for j in 0..counts[1] {
            folded[0][j] = simd.add_f64s(x[j], x[P - j]);
            folded[1][j] = simd.sub_f64s(x[j], x[P - j]);
        }
        for i in 0..counts[1] {
            let even = self.dot::<S, ODD>(simd, 0, i, &folded[0][..counts[0]]);
            let odd = self.dot::<S, ODD>(simd, 1, i, &folded[1][..counts[1]]);
            y[i] = simd.add_f64s(even, odd);
            y[P - i] = if ODD { simd.sub_f64s(odd, even) } else { simd.sub_f64s(even, odd) };
        }
        if P.is_multiple_of(2) {
            let half = usize::from(ODD);
            y[P / 2] = self.dot::<S, ODD>(simd, half, P / 2, &folded[half][..counts[half]]);
        }
        y
    }

    /// Row `i` of a half times `x`. Only the stiffness is even, and it is symmetric, which saves loads.
    #[inline(always)]
    fn dot<S: Simd, const ODD: bool>(
        &self,
        simd: S,
        half: usize,
        i: usize,
        x: &[S::f64s],
    ) -> S::f64s {
        let mut sum = simd.splat_f64s(-0.0);
        for j in 0..x.len() {
            let entry = if ODD || j <= i { self.0[half][i][j] } else { self.0[half][j][i] };
            sum = simd.mul_add_e_f64s(simd.splat_f64s(entry), x[j], sum);
        }
        sum
    }
}

type Values<S> = [<S as Simd>::f64s; HIGHEST_DEGREE + 1];

/// The matrices on the unit interval.
#[derive(Debug)]
pub(super) struct Kernel {
    instructions: InstructionSet,
    degree: usize,
    stiffness: Folded,
    derivative: Folded,
    transpose: Folded,
    crossings: Vec<[Crossing; 2]>,
}

/// The lines of a tile along one axis.
pub(super) struct Work<'a, 'p> {
    pub lines: &'a [Line],
    pub axis: usize,
    pub factors: &'a [Row],
    pub at_nodes: bool,
    pub x: &'a [Row],
    /// The product is added to it, except along the first axis, which overwrites it.
    pub y: &'a mut [Row],
    pub next: Next<'a>,
    /// The product at the upper ends of the lines of the tile before. It leaves as this tile's.
    pub mail: &'a mut [Row],
    pub prefetcher: &'a mut Prefetcher<'p>,
}

impl Kernel {
    /// `slope(i, j)` is that of shape function j at point i.
    pub fn new(
        layout: &Layout,
        weights: &[f64],
        slope: impl Fn(usize, usize) -> f64,
        instructions: InstructionSet,
    ) -> Self {
        let degree = layout.degree;
        let stiffness = |i, j| (0..=degree).map(|q| weights[q] * (slope(q, i) * slope(q, j))).sum();
        Self {
            instructions,
            degree,
            stiffness: Folded::new(degree, stiffness),
            derivative: Folded::new(degree, &slope),
            transpose: Folded::new(degree, |i, j| slope(j, i)),
            crossings: (0..layout.dimension).map(|axis| Crossing::both(layout, axis)).collect(),
        }
    }

    #[inline]
    pub fn multiply(&self, work: &mut Work<'_, '_>) {
        macro_rules! by_degree {
            ($($degree:literal)*) => {
                match self.degree {
                    $($degree => self.of_degree::<$degree>(work),)*
                    _ => unreachable!("no lattice has a higher degree"),
                }
            };
        }
        by_degree!(1 2 3 4 5 6 7 8 9 10)
    }

    #[inline]
    fn of_degree<const P: usize>(&self, work: &mut Work<'_, '_>) {
        match work.axis {
            _ if work.at_nodes => self.instructions.run(Job::<P, AT_NODES>(self, work)),
            0 => self.instructions.run(Job::<P, 0>(self, work)),
            1 => self.instructions.run(Job::<P, 1>(self, work)),
            _ => self.instructions.run(Job::<P, 2>(self, work)),
        }
    }
}

/// In place of an axis: the kernel for factors at the nodes, which is compiled once for all three.
const AT_NODES: usize = 3;

struct Job<'a, 'b, 'c, const P: usize, const AXIS: usize>(&'a Kernel, &'a mut Work<'b, 'c>);

impl<const P: usize, const AXIS: usize> WithSimd for Job<'_, '_, '_, P, AXIS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(kernel, work) = self;
        let stiffness = kernel.stiffness;
        let (depth, side) = const { (depth(P), depth(P) * P) };
        let stride = [1, side, side * side][if AXIS == AT_NODES { work.axis } else { AXIS }];
        let (x, factors, mut prefetcher) = (work.x, work.factors, *work.prefetcher);
        let (y, mail, next) = (&mut work.y[..x.len()], &mut *work.mail, work.next);
        let [up, down] = kernel.crossings[work.axis];
        for line in work.lines {
            prefetcher.advance(side.div_ceil(2));
            let (start, face) = (usize::from(line.start), usize::from(line.face));
            let rows = start..start + (side - 1) * stride + 1;
            let (x, y, mail) = (&x[rows.clone()], &mut y[rows], &mut mail[face]);
            let next = match next {
                Next::InTile(rows) => &rows[start],
                Next::Face(rows) => &rows[face],
            };
            let mut ends = [0.0; LANES];
            let factors = match AXIS {
                AT_NODES => &factors[face * depth * (P + 1)..][..depth * (P + 1)],
                _ => &factors[usize::from(line.class) * depth..][..depth],
            };
            for part in 0..LANES / S::F64_LANES {
                let mut carried = simd.splat_f64s(-0.0);
                for cell in 0..depth {
                    let row = |i: usize| (cell * P + i) * stride;
                    let last = match cell + 1 < depth {
                        true => load::<S>(&x[row(P)], part),
                        false => up.neighbours(simd, [&x[0], next], part),
                    };
                    let mut values = [last; HIGHEST_DEGREE + 1];
                    for i in 0..P {
                        values[i] = load::<S>(&x[row(i)], part);
                    }
                    let mut scale = simd.splat_f64s(line.weight);
                    if AXIS == AT_NODES {
                        values = kernel.derivative.times::<S, P, true>(simd, &values);
                        for i in 0..=P {
                            let factor = load::<S>(&factors[cell * (P + 1) + i], part);
                            values[i] = simd.mul_f64s(values[i], factor);
                        }
                        values = kernel.transpose.times::<S, P, true>(simd, &values);
                    } else {
                        scale = simd.mul_f64s(scale, load::<S>(&factors[cell], part));
                        values = stiffness.times::<S, P, false>(simd, &values);
                    }
                    for i in 0..P {
                        let mut sum = if i == 0 { carried } else { simd.splat_f64s(-0.0) };
                        if stride > 1 {
                            sum = simd.add_f64s(sum, load::<S>(&y[row(i)], part));
                        }
                        store::<S>(
                            &mut y[row(i)],
                            part,
                            simd.mul_add_e_f64s(scale, values[i], sum),
                        );
                    }
                    carried = simd.mul_f64s(scale, values[P]);
                }
                store::<S>(&mut ends, part, carried);
            }
            for part in 0..LANES / S::F64_LANES {
                let sum = simd
                    .add_f64s(load::<S>(&y[0], part), down.neighbours(simd, [&ends, mail], part));
                store::<S>(&mut y[0], part, sum);
            }
            *mail = ends;
        }
        *work.prefetcher = prefetcher;
    }
}
