//! With diagonal M and C the residual is formed unknown by unknown, while a block is in the cache.
//! It takes no product of its own. No closures are used, since one might be compiled without the
//! vector instructions.

use std::ops::Range;

use pulp::{Arch, Scalar, Simd, WithSimd};
use wp_time::internal::{
    NodeLoads, STEPS_AT_ONCE, Sample, StepStencil, StepsBlock, StepsHook, prefetch, whole_lines,
};

use super::norms::Norms;
use super::weights::{
    ACCELERATION, CURVE, DEGREES, SHIFT, SHIFT_ON_ACCELERATIONS, VELOCITY, mirrored,
};

/// So many unknowns of all levels stay in the nearest cache from one step to the next.
const CHUNK: usize = 128;

/// So many steps share each load of a level or a weight, which is what limits the sums.
const TOGETHER: usize = 2;

/// A step's sums: WᵀMW at its end, the squares of three of its [`Norms`], and SᵀKS and SᵀMS/k².
const SUMS: usize = 6;
const KINETIC: usize = 0;
const WEAK: usize = 1;
const STRONG: usize = 2;
const ABSORBED: usize = 3;
const SHIFTED: usize = 4;
const SLIP: usize = 5;

/// The root mean square of each Legendre polynomial, 1/√(2m + 1).
const ROOTS: [f64; DEGREES] = [
    1.0,
    0.577_350_269_189_625_8,
    0.447_213_595_499_957_9,
    0.377_964_473_009_227_2,
    1.0 / 3.0,
    0.301_511_344_577_763_6,
];

#[derive(Debug)]
pub(super) struct Sums {
    pub k: f64,
    /// If not, only the kinetic energy is summed.
    pub of_residual: bool,
    /// From this rate on, a row counts as strongly damped.
    pub strong_rate: f64,
    /// For each step, the weights of S on the load.
    pub loads: [Sample; STEPS_AT_ONCE],
}

fn of_step(sums: &[f64], n: usize) -> &[f64] {
    &sums[n % STEPS_AT_ONCE * SUMS..][..SUMS]
}

pub(super) fn kinetic(sums: &[f64], n: usize) -> f64 {
    of_step(sums, n)[KINETIC]
}

/// KS is a difference of rounded products, each of which may be off by `force_rounding`. The
/// sums have not seen a part of kAS of the norm `dropped`.
pub(super) fn norms(sums: &[f64], n: usize, k: f64, force_rounding: f64, dropped: f64) -> Norms {
    let sums = of_step(sums, n);
    let [weak, strong, absorbed, slip] = [WEAK, STRONG, ABSORBED, SLIP].map(|at| sums[at].sqrt());
    Norms { weak, strong, absorbed, slip: k * slip, ..Default::default() }
        .with_shift(sums[SHIFTED] + slip * dropped, 2.0 * slip * force_rounding)
}

/// From the `norms` of what the eight levels of f − AU lack, bounds on what is missing from R_V, as
/// a root mean square over the step, and from kAS.
pub(super) fn dropped_forces(norms: [f64; 8]) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for pair in (0..4).filter(|_| norms != [0.0; 8]) {
        let square: f64 = (0..DEGREES).map(|m| (ROOTS[m] * CURVE[m][pair]).powi(2)).sum();
        let both = norms[3 - pair] + norms[4 + pair];
        sums[0] += square.sqrt() * both;
        sums[1] += SHIFT[pair].abs() * both;
    }
    sums
}

impl StepsHook for Sums {
    fn sums(&self) -> usize {
        STEPS_AT_ONCE * SUMS
    }

    fn prepare(&mut self, loads: &NodeLoads, first: isize) {
        for (n, sum) in (first..).zip(&mut self.loads).filter(|_| self.of_residual) {
            loads.combine::<8>(n - 3, mirrored(SHIFT, 1), sum);
        }
    }

    fn sum_block(&self, block: &StepsBlock<'_>, sums: &mut [f64]) {
        Arch::new().dispatch(Pass { hook: self, block, sums });
    }
}

/// Begins a line of the cache.
#[repr(align(64))]
struct Aligned<T>(T);

struct Pass<'a> {
    hook: &'a Sums,
    block: &'a StepsBlock<'a>,
    sums: &'a mut [f64],
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<V: Simd>(mut self, simd: V) {
        let (start, len) = (self.block.start, self.block.mass.len());
        let mut totals = [[simd.splat_f64s(0.0); SUMS]; STEPS_AT_ONCE];
        for (rows, rates) in self.block.rates.stretches(start..start + len) {
            let [head, lines, tail] = whole_lines(start, rows.clone());
            for part in [head, tail].into_iter().filter(|it| !it.is_empty()) {
                self.rest(part.clone(), rates.map(|it| &it[part.start - rows.start..]));
            }
            let rates = rates.map(|it| &it[lines.start - rows.start..]);
            self.stretch(simd, lines, rates, &mut totals);
        }
        for (sum, total) in self.sums.iter_mut().zip(totals.as_flattened()) {
            *sum += simd.reduce_sum_f64s(*total);
        }
    }
}

impl Pass<'_> {
    /// The few `rows` that fill no line.
    #[inline(never)]
    fn rest(&mut self, rows: Range<usize>, rates: Option<&[f64]>) {
        let mut totals = [[0.0; SUMS]; STEPS_AT_ONCE];
        self.stretch(Scalar::new(), rows, rates, &mut totals);
        self.sums.iter_mut().zip(totals.as_flattened()).for_each(|(sum, total)| *sum += total);
    }

    #[inline(always)]
    fn stretch<V: Simd>(
        &mut self,
        simd: V,
        rows: Range<usize>,
        rates: Option<&[f64]>,
        totals: &mut [[V::f64s; SUMS]; STEPS_AT_ONCE],
    ) {
        let (hook, block) = (self.hook, self.block);
        let mut is_loaded = [false; STEPS_AT_ONCE];
        for step in 0..STEPS_AT_ONCE {
            is_loaded[step] =
                hook.loads[step].touches(block.start + rows.start..block.start + rows.end);
        }
        let Aligned([velocity, shifts @ ..]) = &mut Aligned([[0.0; CHUNK]; 1 + TOGETHER]);
        for from in rows.clone().step_by(CHUNK) {
            let len = CHUNK.min(rows.end - from);
            let velocity = &mut velocity[..len];
            let [.., before, last] = block.accelerations;
            let (newest, before, last) =
                (&block.velocity[from..][..len], &before[from..][..len], &last[from..][..len]);
            for i in 0..len {
                velocity[i] = newest[i] - hook.k * (before[i] + last[i]);
            }
            for (pair, totals) in totals.as_chunks_mut().0.iter_mut().enumerate().rev() {
                let first = pair * TOGETHER;
                let chunk = Chunk { hook, block, first, from, velocity, shifts };
                match rates {
                    _ if !hook.of_residual => chunk.sum::<V, false, false>(simd, &[], totals),
                    None => chunk.sum::<V, true, false>(simd, &[], totals),
                    Some(rates) => {
                        chunk.sum::<V, true, true>(simd, &rates[from - rows.start..][..len], totals)
                    }
                }
                for step in (first..first + TOGETHER).filter(|&step| is_loaded[step]) {
                    self.sums[step * SUMS + SHIFTED] +=
                        hook.loads[step].dot(block.start + from, &shifts[step - first][..len]);
                }
            }
        }
    }
}

/// Some unknowns of [`TOGETHER`] steps.
struct Chunk<'a> {
    hook: &'a Sums,
    block: &'a StepsBlock<'a>,
    first: usize,
    from: usize,
    /// It comes as the mean over the next step, and leaves as that over the first of these.
    velocity: &'a mut [f64],
    /// They leave as S/k.
    shifts: &'a mut [[f64; CHUNK]; TOGETHER],
}

/// A vector for each of those steps.
type Both<V> = [<V as Simd>::f64s; TOGETHER];

#[inline(always)]
fn vectors<V: Simd>(values: &[f64], from: usize, len: usize) -> &[V::f64s] {
    &V::as_simd_f64s(&values[from..]).0[..len]
}

/// The sums and the differences of the levels that mirror each other, this far from the middle.
#[inline(always)]
fn fold<V: Simd>(simd: V, levels: &[&[V::f64s]], pair: usize, i: usize) -> [Both<V>; 2] {
    let (half, mut folded) = (levels.len() / 2, [[simd.splat_f64s(0.0); TOGETHER]; 2]);
    for step in 0..TOGETHER {
        let (later, earlier) = (levels[step + half + pair][i], levels[step + half - 1 - pair][i]);
        folded[0][step] = simd.add_f64s(later, earlier);
        folded[1][step] = simd.sub_f64s(later, earlier);
    }
    folded
}

/// Adds `weight` times `values` to `sums`.
#[inline(always)]
fn weigh<V: Simd>(simd: V, sums: &mut Both<V>, weight: f64, values: Both<V>) {
    for step in 0..TOGETHER {
        sums[step] = simd.mul_add_e_f64s(simd.splat_f64s(weight), values[step], sums[step]);
    }
}

/// Adds the squares of `values` to `sums`.
#[inline(always)]
fn add_squares<V: Simd>(simd: V, sums: &mut Both<V>, values: Both<V>) {
    for step in 0..TOGETHER {
        sums[step] = simd.mul_add_e_f64s(values[step], values[step], sums[step]);
    }
}

impl Chunk<'_> {
    #[inline(always)]
    fn sum<V: Simd, const RESIDUAL: bool, const DAMPED: bool>(
        self,
        simd: V,
        rates: &[f64],
        totals: &mut [[V::f64s; SUMS]; TOGETHER],
    ) {
        let Self { hook, block, first, from, shifts: [earlier, later], .. } = self;
        let velocity = V::as_mut_simd_f64s(self.velocity).0;
        let len = velocity.len();
        let shifts =
            [&mut V::as_mut_simd_f64s(earlier).0[..len], &mut V::as_mut_simd_f64s(later).0[..len]];
        let mass = vectors::<V>(block.mass, from, len);
        let rates = if DAMPED { vectors::<V>(rates, 0, len) } else { mass };
        let (mut a, mut g) = ([mass; 5 + TOGETHER], [mass; 7 + TOGETHER]);
        for level in 0..a.len() {
            a[level] = vectors::<V>(block.accelerations[first + level], from, len);
        }
        for level in 0..g.len() {
            g[level] = vectors::<V>(block.forces[first + level], from, len);
        }
        let (zero, k) = (simd.splat_f64s(0.0), simd.splat_f64s(hook.k));
        // Adding to −0 changes nothing, so the compiler drops each sum's first addition.
        let nothing = [simd.splat_f64s(-0.0); TOGETHER];
        let (strong_rate, mut sums) = (simd.splat_f64s(hook.strong_rate), *totals);
        let [.., own, near, far] = StepStencil::END_VELOCITY;
        // These steps ask for their share of a later chunk's levels.
        let ahead = 2 * CHUNK / V::F64_LANES;
        for i in 0..len {
            for level in [0, 1, 5, 6] {
                prefetch(a[level], ahead + i);
            }
            let (mut coefficients, mut pull, mut square) = ([nothing; DEGREES], nothing, nothing);
            if RESIDUAL {
                for level in [0, 1, 4, 7, 8] {
                    prefetch(g[level], ahead + i);
                }
                for pair in 0..4 {
                    let forces = fold(simd, &g, pair, i);
                    for m in 0..DEGREES {
                        weigh(simd, &mut coefficients[m], ROOTS[m] * CURVE[m][pair], forces[m % 2]);
                    }
                    weigh(simd, &mut pull, -SHIFT[pair], forces[1]);
                }
                add_squares(simd, &mut square, coefficients[5]);
                if !DAMPED {
                    add_squares(simd, &mut square, coefficients[4]);
                }
            }
            let (mass, mut mean) = (mass[i], nothing);
            for step in (0..TOGETHER).rev() {
                mean[step] =
                    simd.mul_add_e_f64s(simd.splat_f64s(-hook.k), a[step + 3][i], velocity[i]);
                velocity[i] = mean[step];
            }
            let mut end = mean;
            weigh(simd, &mut end, hook.k * own, [a[3][i], a[4][i]]);
            for (weight, by) in [(near, 1), (far, 2)] {
                let odd = [
                    simd.sub_f64s(a[3 + by][i], a[3 - by][i]),
                    simd.sub_f64s(a[4 + by][i], a[4 - by][i]),
                ];
                weigh(simd, &mut end, hook.k * weight, odd);
            }
            for step in 0..TOGETHER {
                let momentum = simd.mul_f64s(mass, end[step]);
                sums[step][KINETIC] = simd.mul_add_e_f64s(momentum, end[step], sums[step][KINETIC]);
            }
            if !RESIDUAL {
                continue;
            }
            let (mut shift, mut gains) = (nothing, [nothing; DEGREES - 1]);
            for pair in 0..3 {
                let folded = fold(simd, &a, pair, i);
                weigh(simd, &mut shift, SHIFT_ON_ACCELERATIONS[pair], folded[1]);
                for m in 0..DEGREES - 2 {
                    weigh(
                        simd,
                        &mut coefficients[m],
                        -ROOTS[m] * ACCELERATION[m][pair],
                        folded[m % 2],
                    );
                }
                for m in 0..if DAMPED { DEGREES - 1 } else { 0 } {
                    weigh(simd, &mut gains[m], -ROOTS[m] * VELOCITY[m][pair], folded[1 - m % 2]);
                }
            }
            if DAMPED {
                let (rate, step_rate) = (simd.neg_f64s(rates[i]), simd.mul_f64s(k, rates[i]));
                for step in 0..TOGETHER {
                    coefficients[0][step] =
                        simd.mul_add_e_f64s(rate, mean[step], coefficients[0][step]);
                    for m in 0..DEGREES - 1 {
                        let own = &mut coefficients[m][step];
                        *own = simd.mul_add_e_f64s(step_rate, gains[m][step], *own);
                    }
                }
            }
            for m in 0..if DAMPED { DEGREES - 1 } else { DEGREES - 2 } {
                add_squares(simd, &mut square, coefficients[m]);
            }
            for step in 0..TOGETHER {
                let (sums, weighted) = (&mut sums[step], simd.mul_f64s(mass, shift[step]));
                shifts[step][i] = shift[step];
                sums[SHIFTED] = simd.mul_add_e_f64s(weighted, pull[step], sums[SHIFTED]);
                sums[SLIP] = simd.mul_add_e_f64s(weighted, shift[step], sums[SLIP]);
                if !DAMPED {
                    sums[WEAK] = simd.mul_add_e_f64s(mass, square[step], sums[WEAK]);
                    continue;
                }
                let square = simd.mul_f64s(mass, square[step]);
                let is_strong = simd.greater_than_or_equal_f64s(rates[i], strong_rate);
                let strong = simd.select_f64s(is_strong, square, zero);
                sums[WEAK] = simd.add_f64s(sums[WEAK], simd.select_f64s(is_strong, zero, square));
                sums[STRONG] = simd.add_f64s(sums[STRONG], strong);
                let absorbed = simd.div_f64s(strong, simd.max_f64s(rates[i], strong_rate));
                sums[ABSORBED] = simd.add_f64s(sums[ABSORBED], absorbed);
            }
        }
        *totals = sums;
    }
}
