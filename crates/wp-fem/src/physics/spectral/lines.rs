//! Derivatives along the lines of a cell's lattice, with a cell in each SIMD lane.

use pulp::{Simd, WithSimd};

/// Half the nodes of the longest line, with its middle one.
const HALF: usize = 6;

/// A matrix that changes its sign when both its rows and its columns are reversed, as a derivative's
/// does. On the sums and the differences of mirrored nodes, it takes half the products.
pub(super) struct Mirrored {
    count: usize,
    /// A middle node counts as a sum.
    on_sums: [[f64; HALF]; HALF],
    on_differences: [[f64; HALF]; HALF],
}

impl Mirrored {
    pub fn new(count: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let (mut on_sums, mut on_differences) = ([[0.0; HALF]; HALF], [[0.0; HALF]; HALF]);
        for (i, j) in
            (0..count.div_ceil(2)).flat_map(|i| (0..count.div_ceil(2)).map(move |j| (i, j)))
        {
            let (near, far) = (entry(i, j), entry(i, count - 1 - j));
            (on_sums[i][j], on_differences[i][j]) = (0.5 * (near + far), 0.5 * (near - far));
        }
        Self { count, on_sums, on_differences }
    }

    /// Multiplies each line whose nodes are `stride` apart, and writes or adds the result.
    // Each length has a function of its own, which all laws and geometries share.
    #[inline(never)]
    pub fn apply<S: Simd, const ADDS: bool>(
        &self,
        simd: S,
        stride: usize,
        from: &[S::f64s],
        to: &mut [S::f64s],
    ) {
        let (from, to) = (pulp::bytemuck::cast_slice(from), pulp::bytemuck::cast_slice_mut(to));
        macro_rules! by_count {
            ($($count:literal)*) => {
                match self.count {
                    $($count => simd.vectorize(Lines::<$count, ADDS> { matrix: self, stride, from, to }),)*
                    _ => unreachable!("the degree is 1 to 10"),
                }
            };
        }
        by_count!(2 3 4 5 6 7 8 9 10 11);
    }
}

struct Lines<'a, const COUNT: usize, const ADDS: bool> {
    matrix: &'a Mirrored,
    stride: usize,
    from: &'a [f64],
    to: &'a mut [f64],
}

impl<const COUNT: usize, const ADDS: bool> WithSimd for Lines<'_, COUNT, ADDS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (from, to) = (S::as_simd_f64s(self.from).0, S::as_mut_simd_f64s(self.to).0);
        let (matrix, stride) = (self.matrix, self.stride);
        // A copy stays in registers, as long as it fits there.
        let copy = (matrix.on_sums, matrix.on_differences);
        let (on_sums, on_differences) =
            if COUNT < 8 { (&copy.0, &copy.1) } else { (&matrix.on_sums, &matrix.on_differences) };
        let (half, zero) = (COUNT / 2, simd.splat_f64s(0.0));
        for (from, to) in from.chunks_exact(COUNT * stride).zip(to.chunks_exact_mut(COUNT * stride))
        {
            for first in 0..stride {
                let (mut sums, mut differences) = ([zero; HALF], [zero; HALF]);
                for j in 0..half {
                    let (near, far) =
                        (from[first + j * stride], from[first + (COUNT - 1 - j) * stride]);
                    (sums[j], differences[j]) =
                        (simd.add_f64s(near, far), simd.sub_f64s(near, far));
                }
                sums[half] = from[first + half * stride];
                for i in 0..COUNT.div_ceil(2) {
                    let odd = product(simd, &on_differences[i], &differences, half);
                    if i == half {
                        put::<S, ADDS>(simd, &mut to[first + i * stride], odd);
                        continue;
                    }
                    let even = product(simd, &on_sums[i], &sums, COUNT.div_ceil(2));
                    put::<S, ADDS>(simd, &mut to[first + i * stride], simd.add_f64s(odd, even));
                    put::<S, ADDS>(
                        simd,
                        &mut to[first + (COUNT - 1 - i) * stride],
                        simd.sub_f64s(odd, even),
                    );
                }
            }
        }
    }
}

#[inline(always)]
fn product<S: Simd>(simd: S, row: &[f64; HALF], values: &[S::f64s; HALF], count: usize) -> S::f64s {
    let mut sum = simd.mul_f64s(simd.splat_f64s(row[0]), values[0]);
    for j in 1..count {
        sum = simd.mul_add_e_f64s(simd.splat_f64s(row[j]), values[j], sum);
    }
    sum
}

#[inline(always)]
fn put<S: Simd, const ADDS: bool>(simd: S, place: &mut S::f64s, value: S::f64s) {
    *place = if ADDS { simd.add_f64s(*place, value) } else { value };
}
