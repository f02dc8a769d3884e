//! Quintic Hermite curves: Ŷ = (Û, V̂) takes the values of y, y' = Ly + F and y'' = Ly' + F' at both
//! ends of a step, where L(u, v) = (v, −Au − Bv). With the share s of the step, the residual is
//!
//! ```text
//! s²(1 − s)² (LQ − 30 D/k + G₀ + (1 − 2s)(G₁ − 3LD)),
//! Q = k²/4 (y''₀ + y''₁) − k/2 Δy',      D = Δy − k/2 (y'₀ + y'₁) + k²/12 Δy'',
//! ```
//!
//! plus the load's distance from its [`Forcing`], whose bubbles are G₀ and G₁. The implicit scheme
//! is D = 0. D is measured all the same, so the bound covers whatever its solves leave.

pub(super) mod filter;
mod norms;

use wp_time::internal::{Forcing, Node};
use wp_time::vector::{add_scaled, total};
use wp_time::{Mix, System};

use super::{Curve, Motion, Span};
use crate::Result;
use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::remainder::LoadPolynomial;
use crate::rounding::LoadSizes;
use norms::{Norms, Pairs, Shape};

const SHAPE: Shape = Shape {
    weights: |p, odd| [p * p, p * p * odd],
    mean_squares: [1.0 / 630.0, 1.0 / 6930.0],
    has_drag: true,
};

/// One step between two nodes.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub span: Span,
    pub nodes: &'a [Node; 2],
    pub forcing: &'a Forcing,
}

/// The u, u', u'' and k u''' at both ends of a step `k`.
struct Parts<'a> {
    k: f64,
    ends: [[&'a [f64]; 4]; 2],
}

impl Parts<'_> {
    /// The displacement and the velocity of Q at an unknown.
    #[inline(always)]
    fn bend(&self, i: usize) -> [f64; 2] {
        let (k, [[_, v0, a0, j0], [_, v1, a1, j1]]) = (self.k, self.ends);
        [
            k * (k / 4.0 * (a0[i] + a1[i]) - 0.5 * (v1[i] - v0[i])),
            k * (0.25 * (j0[i] + j1[i]) - 0.5 * (a1[i] - a0[i])),
        ]
    }

    /// Those of D.
    #[inline(always)]
    fn defect(&self, i: usize) -> [f64; 2] {
        let (k, [[u0, v0, a0, j0], [u1, v1, a1, j1]]) = (self.k, self.ends);
        [
            (u1[i] - u0[i]) - k * (0.5 * (v0[i] + v1[i]) - k / 12.0 * (a1[i] - a0[i])),
            (v1[i] - v0[i]) - k * (0.5 * (a0[i] + a1[i]) - (j1[i] - j0[i]) * (1.0 / 12.0)),
        ]
    }
}

impl<'a> Step<'a> {
    #[inline(always)]
    fn parts(&self, jerks: &'a [Vec<f64>; 2]) -> Parts<'a> {
        let ([from, to], n) = (self.nodes, jerks[0].len());
        let end = |Node { values: [u, v, a], .. }: &'a Node, jerk: &'a [f64]| {
            [&u[..n], &v[..n], &a[..n], &jerk[..n]]
        };
        Parts { k: self.span.k, ends: [end(from, &jerks[0]), end(to, &jerks[1])] }
    }

    pub fn motion(&self, load: &LoadSizes) -> Motion {
        let ([from, to], [first, last]) = (self.nodes, self.forcing.values());
        let sizes = self.forcing.polynomial().map(|(sample, _)| load.of_sample(sample));
        let change = load.of_change(first, last).max(sizes[2].min(sizes[3]));
        Motion {
            energy_norm: from.energy_norm().max(to.energy_norm()),
            speed: from.speed().max(to.speed()),
            load: sizes[0].max(sizes[1])
                + (sizes[2] + sizes[3]) / 12.0
                + (sizes[4] + sizes[5]) / 30.0,
            load_change: change,
        }
    }
}

#[derive(Debug)]
pub(super) struct Quintic {
    /// k u''' at both ends.
    jerks: [Vec<f64>; 2],
    norms: Norms,
    pairs: Pairs,
    /// Where it stands: for each end, the weights of a value, its slope, and k times the next.
    basis: [[f64; 3]; 2],
    k: f64,
}

impl Quintic {
    /// For a run until about `end`.
    pub fn new(equation: &mut Equation<'_>, end: f64) -> Result<Self> {
        Ok(Self {
            jerks: [(); 2].map(|()| vec![0.0; equation.system.unknowns()]),
            norms: Norms::new(equation, end)?,
            pairs: Pairs::default(),
            basis: Default::default(),
            k: 0.0,
        })
    }

    /// Lays the curves through `step`.
    pub fn enter(&mut self, equation: &mut Equation<'_>, step: Step<'_>) -> Result<()> {
        self.k = step.span.k;
        for ((node, slope), jerk) in
            step.nodes.iter().zip(step.forcing.slopes()).zip(&mut self.jerks)
        {
            node.jerk(equation, self.k, slope, jerk)?;
        }
        Ok(())
    }

    /// Whether the curves have no term that has overflowed.
    pub fn is_finite(&self, system: &mut dyn System) -> Result<bool> {
        let mut size = [total(&self.jerks[0]) + total(&self.jerks[1])];
        system.reduce(&mut size)?;
        Ok(size[0].is_finite())
    }

    /// Adds to the accelerations' `sizes` what the rounding of the jerks amounts to.
    pub fn add_jerks(&self, weight: f64, sizes: &mut [f64]) {
        add_larger(sizes, weight / 4.0, [&self.jerks[0], &self.jerks[1]]);
    }

    pub fn residual(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
        step: Step<'_>,
    ) -> Result<Residual> {
        self.form_pairs(equation, step)?;
        self.integrate(equation, meter, &SHAPE, &step.forcing.polynomial())
    }

    /// The residual of the pairs, for curves that follow the load's `polynomial`.
    fn integrate(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
        shape: &Shape,
        polynomial: &LoadPolynomial<'_>,
    ) -> Result<Residual> {
        let mut residual =
            self.norms.integrate(equation, &mut self.pairs, (shape, self.k), meter)?;
        let distance = meter.load_distance(equation, polynomial)?;
        residual.integral += distance;
        residual.split.iter_mut().for_each(|split| split.rest += distance);
        Ok(residual)
    }

    /// The displacements of LQ − 30 D/k + G₀ and G₁ − 3LD, and M times their velocities.
    fn form_pairs(&mut self, equation: &mut Equation<'_>, step: Step<'_>) -> Result<()> {
        let (k, system) = (self.k, &mut equation.system);
        let n = system.unknowns();
        let Pairs { displacements, forces, damped, drag, scratch: [inner, product] } =
            self.pairs.sized(n, system.is_damped());
        let parts = step.parts(&self.jerks);
        let ([first, second], [first_force, second_force]) = (displacements, forces);

        for i in 0..n {
            let [u_defect, v_defect] = parts.defect(i);
            (second[i], inner[i]) = (-3.0 * v_defect, 3.0 * u_defect);
            first[i] = -10.0 / k * inner[i];
        }
        system.apply(Mix::STIFFNESS, inner, second_force)?;
        if system.is_damped() {
            system.apply(Mix::DAMPING, second, product)?;
            add_scaled(second_force, -1.0, product);
        }

        for i in 0..n {
            let [u_bend, v_bend] = parts.bend(i);
            (inner[i], damped[i]) = (-u_bend, -v_bend);
            first[i] -= damped[i];
        }
        system.apply(Mix::STIFFNESS, inner, first_force)?;
        system.apply(Mix::new(10.0 / k, 0.0, 0.0), second, product)?;
        add_scaled(first_force, 1.0, product);
        if system.is_damped() {
            system.apply(Mix::DAMPING, damped, drag)?;
            add_scaled(first_force, 1.0, drag);
        }
        for (bubble, force) in step.forcing.bubbles().into_iter().zip([first_force, second_force]) {
            bubble.add_to(0, force, 1.0);
        }
        Ok(())
    }

    pub fn stand_at(&mut self, time: f64, Span { k, times: (start, end), .. }: Span) {
        let share = (time - start) / (end - start);
        let weights = |near: f64, far: f64, k: f64| {
            let cube = far.powi(3);
            let value = cube * (1.0 + near * (3.0 + 6.0 * near));
            [value, k * cube * near * (1.0 + 3.0 * near), k.abs() * cube * near * near / 2.0]
        };
        self.basis = [weights(share, 1.0 - share, k), weights(1.0 - share, share, -k)];
        self.k = k;
    }

    pub fn curve(&self, nodes: &[Node; 2], curve: Curve, each: &mut dyn FnMut(f64, &[f64])) {
        for ((node, jerk), [value, slope, bend]) in nodes.iter().zip(&self.jerks).zip(self.basis) {
            let [u, v, a] = &node.values;
            let terms = match curve {
                Curve::Displacement => [(value, u), (slope, v), (self.k * bend, a)],
                Curve::Velocity => [(value, v), (slope, a), (bend, jerk)],
            };
            terms.into_iter().for_each(|(weight, vector)| each(weight, vector));
        }
    }
}

/// Adds `weight` times the larger magnitude at the two ends of a step to `sizes`.
pub(super) fn add_larger(sizes: &mut [f64], weight: f64, [from, to]: [&[f64]; 2]) {
    for (size, (from, to)) in sizes.iter_mut().zip(from.iter().zip(to)) {
        *size += weight * from.abs().max(to.abs());
    }
}

/// Whether so many `steps` with the `first` residual would give a smaller bound than with the other.
pub(super) fn is_better(first: Residual, other: Residual, steps: f64) -> bool {
    let growth = |residual: Residual| {
        let split = residual.split.map(|it| it.rest + it.absorbed / (2.0 * steps.max(1.0)).sqrt());
        split.filter(|&split| split < residual.integral).unwrap_or(residual.integral)
    };
    first.integral.is_finite() && (growth(first) < growth(other) || other.integral.is_nan())
}
