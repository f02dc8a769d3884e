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

/// KS is a difference of rounded products, each of which may be off by `force_rounding`.
pub(super) fn norms(sums: &[f64], n: usize, k: f64, force_rounding: f64) -> Norms {
    let sums = of_step(sums, n);
    let [weak, strong, absorbed, slip] = [WEAK, STRONG, ABSORBED, SLIP].map(|at| sums[at].sqrt());
    Norms { weak, strong, absorbed, slip: k * slip, ..Default::default() }
        .with_shift(sums[SHIFTED], 2.0 * slip * force_rounding)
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
        let Aligned([velocity, shift]) = &mut Aligned([[0.0; CHUNK]; 2]);
        for from in rows.clone().step_by(CHUNK) {
            let len = CHUNK.min(rows.end - from);
            let (velocity, shift) = (&mut velocity[..len], &mut shift[..len]);
            let [.., before, last] = block.accelerations;
            let (newest, before, last) =
                (&block.velocity[from..][..len], &before[from..][..len], &last[from..][..len]);
            for i in 0..len {
                velocity[i] = newest[i] - hook.k * (before[i] + last[i]);
            }
            for step in (0..STEPS_AT_ONCE).rev() {
                let chunk = Chunk { hook, block, step, from, velocity, shift };
                match rates {
                    _ if !hook.of_residual => {
                        chunk.sum::<V, false, false>(simd, &[], &mut totals[step])
                    }
                    None => chunk.sum::<V, true, false>(simd, &[], &mut totals[step]),
                    Some(rates) => {
                        let rates = &rates[from - rows.start..][..len];
                        chunk.sum::<V, true, true>(simd, rates, &mut totals[step]);
                    }
                }
                if is_loaded[step] {
                    self.sums[step * SUMS + SHIFTED] +=
                        hook.loads[step].dot(block.start + from, shift);
                }
            }
        }
    }
}

/// Some unknowns of one step.
struct Chunk<'a> {
    hook: &'a Sums,
    block: &'a StepsBlock<'a>,
    step: usize,
    from: usize,
    /// It comes as the mean over the next step, and leaves as that over this one.
    velocity: &'a mut [f64],
    /// It leaves as S/k.
    shift: &'a mut [f64],
}

#[inline(always)]
fn vectors<V: Simd>(values: &[f64], from: usize, len: usize) -> &[V::f64s] {
    &V::as_simd_f64s(&values[from..]).0[..len]
}

/// The sums and the differences of the levels that mirror each other, from the middle outwards.
#[inline(always)]
fn fold<V: Simd, const HALF: usize>(
    simd: V,
    levels: &[&[V::f64s]],
    i: usize,
) -> [[V::f64s; HALF]; 2] {
    let mut folded = [[simd.splat_f64s(0.0); HALF]; 2];
    for pair in 0..HALF {
        let (later, earlier) = (levels[HALF + pair][i], levels[HALF - 1 - pair][i]);
        folded[0][pair] = simd.add_f64s(later, earlier);
        folded[1][pair] = simd.sub_f64s(later, earlier);
    }
    folded
}

/// `sum`, if there is one, plus `factor` times `weights` on `values`.
#[inline(always)]
fn weigh<V: Simd, const N: usize>(
    simd: V,
    sum: Option<V::f64s>,
    factor: f64,
    weights: [f64; N],
    values: [V::f64s; N],
) -> V::f64s {
    let first = simd.splat_f64s(factor * weights[0]);
    let mut sum = match sum {
        Some(sum) => simd.mul_add_e_f64s(first, values[0], sum),
        None => simd.mul_f64s(first, values[0]),
    };
    for at in 1..N {
        sum = simd.mul_add_e_f64s(simd.splat_f64s(factor * weights[at]), values[at], sum);
    }
    sum
}

/// What the coefficients of R_V are made of, at some unknowns.
struct Entries<V: Simd> {
    forces: [[V::f64s; 4]; 2],
    accelerations: [[V::f64s; 3]; 2],
    /// −B times the mean velocity, and kB.
    drag: V::f64s,
    step_rate: V::f64s,
}

impl<V: Simd> Entries<V> {
    /// The coefficient `M` of f − AÛ − V̂′ − BV̂, times its polynomial's root mean square.
    #[inline(always)]
    fn coefficient<const M: usize, const DAMPED: bool>(&self, simd: V) -> V::f64s {
        let mut sum = weigh(simd, None, ROOTS[M], CURVE[M], self.forces[M % 2]);
        if M < DEGREES - 2 {
            sum = weigh(simd, Some(sum), -ROOTS[M], ACCELERATION[M], self.accelerations[M % 2]);
        }
        if !DAMPED || M == DEGREES - 1 {
            return sum;
        }
        let gain = weigh(simd, None, -ROOTS[M], VELOCITY[M], self.accelerations[1 - M % 2]);
        let sum = if M == 0 { simd.add_f64s(sum, self.drag) } else { sum };
        simd.mul_add_e_f64s(self.step_rate, gain, sum)
    }

    #[inline(always)]
    fn mean_square<const DAMPED: bool>(&self, simd: V) -> V::f64s {
        let mut sum = simd.splat_f64s(0.0);
        for it in [
            self.coefficient::<0, DAMPED>(simd),
            self.coefficient::<1, DAMPED>(simd),
            self.coefficient::<2, DAMPED>(simd),
            self.coefficient::<3, DAMPED>(simd),
            self.coefficient::<4, DAMPED>(simd),
            self.coefficient::<5, DAMPED>(simd),
        ] {
            sum = simd.mul_add_e_f64s(it, it, sum);
        }
        sum
    }
}

impl Chunk<'_> {
    #[inline(always)]
    fn sum<V: Simd, const RESIDUAL: bool, const DAMPED: bool>(
        self,
        simd: V,
        rates: &[f64],
        totals: &mut [V::f64s; SUMS],
    ) {
        let Self { hook, block, step, from, .. } = self;
        let velocity = V::as_mut_simd_f64s(self.velocity).0;
        let len = velocity.len();
        let shift = &mut V::as_mut_simd_f64s(self.shift).0[..len];
        let mass = vectors::<V>(block.mass, from, len);
        let rates = if DAMPED { vectors::<V>(rates, 0, len) } else { mass };
        let (mut a, mut g) = ([mass; 6], [mass; 8]);
        for level in 0..6 {
            a[level] = vectors::<V>(block.accelerations[step + level], from, len);
        }
        for level in 0..8 {
            g[level] = vectors::<V>(block.forces[step + level], from, len);
        }
        let (zero, k, back) =
            (simd.splat_f64s(0.0), simd.splat_f64s(hook.k), simd.splat_f64s(-hook.k));
        let (strong_rate, mut sums) = (simd.splat_f64s(hook.strong_rate), *totals);
        let [.., own, near, far] = StepStencil::END_VELOCITY;
        // Each step asks for its share of a later chunk's levels.
        let ahead = 2 * len;
        for i in 0..len {
            prefetch(a[0], ahead + i);
            prefetch(a[4], ahead + i);
            let v = simd.mul_add_e_f64s(back, a[3][i], velocity[i]);
            velocity[i] = v;
            let odd = [a[3][i], simd.sub_f64s(a[4][i], a[2][i]), simd.sub_f64s(a[5][i], a[1][i])];
            let w = weigh(simd, Some(v), hook.k, [own, near, far], odd);
            sums[KINETIC] = simd.mul_add_e_f64s(simd.mul_f64s(mass[i], w), w, sums[KINETIC]);
            if !RESIDUAL {
                continue;
            }
            prefetch(g[0], ahead + i);
            prefetch(g[3], ahead + i);
            prefetch(g[6], ahead + i);
            let (forces, accelerations) = (fold(simd, &g, i), fold(simd, &a, i));
            shift[i] = weigh(simd, None, 1.0, SHIFT_ON_ACCELERATIONS, accelerations[1]);
            let weighted = simd.mul_f64s(mass[i], shift[i]);
            let pull = weigh(simd, None, -1.0, SHIFT, forces[1]);
            sums[SHIFTED] = simd.mul_add_e_f64s(weighted, pull, sums[SHIFTED]);
            sums[SLIP] = simd.mul_add_e_f64s(weighted, shift[i], sums[SLIP]);

            let drag = simd.mul_f64s(simd.neg_f64s(rates[i]), v);
            let step_rate = simd.mul_f64s(k, rates[i]);
            let entries = Entries::<V> { forces, accelerations, drag, step_rate };
            let square = entries.mean_square::<DAMPED>(simd);
            if !DAMPED {
                sums[WEAK] = simd.mul_add_e_f64s(mass[i], square, sums[WEAK]);
                continue;
            }
            let square = simd.mul_f64s(mass[i], square);
            let is_strong = simd.greater_than_or_equal_f64s(rates[i], strong_rate);
            let strong = simd.select_f64s(is_strong, square, zero);
            sums[WEAK] = simd.add_f64s(sums[WEAK], simd.select_f64s(is_strong, zero, square));
            sums[STRONG] = simd.add_f64s(sums[STRONG], strong);
            let absorbed = simd.div_f64s(strong, simd.max_f64s(rates[i], strong_rate));
            sums[ABSORBED] = simd.add_f64s(sums[ABSORBED], absorbed);
        }
        *totals = sums;
    }
}
