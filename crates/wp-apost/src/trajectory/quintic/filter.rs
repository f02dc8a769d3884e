//! Curves for steps that are far too long for some modes. With z = kL, the quintic ones magnify
//! such a mode, even one that holds only rounding, by z² and its residual by z³. With p = s(1 − s),
//!
//! ```text
//! V = (1 − z/2 + z²/12)⁻¹ (LQ + G₀),
//! Ŷ = quintic + p(1 − 2s)(3pD − kV/6) + p² k (V/2 − zV/12)
//! ```
//!
//! leaves its size alone, and has the residual (1/6 − p − p(1 − 2s) + p²) V − 6pD/k, beside the
//! load's distance from its polynomial without G₁. On resolved modes that is 2.4 times as much.

use wp_time::Mix;
use wp_time::internal::{ComplexMix, ROOT_3};
use wp_time::vector::add_scaled;

use super::norms::{Pairs, Shape};
use super::{Quintic, Step};
use crate::Result;
use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::trajectory::{Curve, Span};

/// Below this size of z, the filter seldom repays its solve.
const STIFF: f64 = 16.0;
/// Enough rounds of the power method to tell the order of magnitude.
const ROUNDS: usize = 4;

/// For the pairs −V/6 and D/k.
const SHAPE: Shape = Shape {
    weights: |p, odd| [1.0 - 6.0 * p * (1.0 + odd - p), 6.0 * p],
    mean_squares: [11.0 / 35.0, 6.0 / 5.0],
    has_drag: false,
};

/// What is added to the quintic curves.
#[derive(Debug)]
pub(in crate::trajectory) struct Filter {
    /// Roughly the largest eigenvalue of L in size.
    rate: f64,
    /// The displacements and the velocities of −kV/6, of D, and of k(V/2 − zV/12).
    terms: [[Vec<f64>; 3]; 2],
    /// Where it stands.
    weights: [f64; 3],
}

impl Filter {
    pub fn new(equation: &mut Equation<'_>) -> Result<Self> {
        let mut rate = equation.fastest_rate(Mix::STIFFNESS, ROUNDS)?.sqrt();
        if equation.system.is_damped() {
            rate = rate.max(equation.fastest_rate(Mix::DAMPING, ROUNDS)?);
        }
        Ok(Self { rate, terms: Default::default(), weights: [0.0; 3] })
    }

    pub fn may_help(&self, k: f64) -> bool {
        k * self.rate > STIFF
    }

    /// Finds the terms for the step that `quintic` has entered.
    pub fn enter(
        &mut self,
        equation: &mut Equation<'_>,
        quintic: &Quintic,
        step: Step<'_>,
    ) -> Result<()> {
        let (k, system) = (step.span.k, &mut equation.system);
        let (n, parts) = (system.unknowns(), step.parts(&quintic.jerks));
        self.terms.iter_mut().flatten().for_each(|term| term.resize(n, 0.0));
        let [[odd, u_defect, even], [re, v_defect, im]] = &mut self.terms;
        for i in 0..n {
            let [u_bend, v_bend] = parts.bend(i);
            [u_defect[i], v_defect[i]] = parts.defect(i);
            (odd[i], even[i]) = (v_bend, -u_bend - k / 4.0 * v_bend);
        }
        // As in a step, the displacement of (I − γz)⁻¹(LQ + G₀) follows from its velocity.
        system.apply(Mix::STIFFNESS, even, re)?;
        if system.is_damped() {
            system.apply(Mix::DAMPING, odd, im)?;
            add_scaled(re, -1.0, im);
        }
        step.forcing.bubbles()[0].add_to(0, re, 1.0);
        system.apply(Mix::new(0.0, 0.0, -k * ROOT_3 / 12.0), odd, im)?;
        equation.solve_complex(ComplexMix::implicit(k), re, im)?;
        let terms =
            |re: f64, im: f64| (-k / 6.0 * (re + ROOT_3 * im), k / 2.0 * (re + im / ROOT_3));
        for i in 0..n {
            let (x, y) = (k / 4.0 * re[i], k / 4.0 * im[i]);
            (odd[i], even[i]) = terms(odd[i] + x - y / ROOT_3, y + x / ROOT_3);
            (re[i], im[i]) = terms(re[i], im[i]);
        }
        Ok(())
    }

    pub fn residual(
        &self,
        equation: &mut Equation<'_>,
        quintic: &mut Quintic,
        meter: &mut Meter,
        step: Step<'_>,
    ) -> Result<Residual> {
        let (k, Pairs { displacements, forces, .. }) = (step.span.k, &mut quintic.pairs);
        for pair in 0..2 {
            displacements[pair]
                .iter_mut()
                .zip(&self.terms[0][pair])
                .for_each(|(to, it)| *to = it / k);
            let mix = Mix::new(k.recip(), 0.0, 0.0);
            equation.system.apply(mix, &self.terms[1][pair], &mut forces[pair])?;
        }
        quintic.integrate(equation, meter, &SHAPE, &step.forcing.polynomial()[..5])
    }

    pub fn stand_at(&mut self, time: f64, Span { times: (start, end), .. }: Span) {
        let share = (time - start) / (end - start);
        let (p, odd) = (share * (1.0 - share), 1.0 - 2.0 * share);
        self.weights = [p * odd, 3.0 * p * p * odd, p * p];
    }

    pub fn curve(&self, curve: Curve, each: &mut dyn FnMut(f64, &[f64])) {
        let terms = &self.terms[curve as usize];
        self.weights.into_iter().zip(terms).for_each(|(weight, term)| each(weight, term));
    }
}
