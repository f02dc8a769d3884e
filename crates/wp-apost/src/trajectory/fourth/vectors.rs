//! The residual as whole vectors, for any M and C and at any scale.

use wp_time::internal::{Fourth, StepStencil};
use wp_time::vector::{add_scaled, dot};
use wp_time::{Mix, System};

use super::norms::Norms;
use super::weights::{CURVE, DEGREES, coefficient, mirrored, shift};
use crate::Result;
use crate::equation::Equation;
use crate::rounding::norm::norm;

/// Forms the vectors of the step that `run` shows.
pub(super) struct Vectors<'a> {
    pub run: &'a Fourth,
    pub scratch: &'a mut [Vec<f64>; 3],
    /// Whether squares might leave the range of `f64`.
    pub is_scaled: bool,
}

impl Vectors<'_> {
    /// The norm of `stencil` in `mix`.
    pub fn norm(
        &mut self,
        system: &mut dyn System,
        mix: Mix,
        stencil: &StepStencil,
    ) -> Result<f64> {
        self.run.vector(stencil, &mut self.scratch[0]);
        self.norm_of_first(system, mix)
    }

    fn norm_of_first(&mut self, system: &mut dyn System, mix: Mix) -> Result<f64> {
        let [x, product, _] = self.scratch;
        product.resize(x.len(), 0.0);
        if self.is_scaled {
            return norm(system, mix, x, product);
        }
        system.apply(mix, x, product)?;
        let mut square = [dot(x, product)];
        system.reduce(&mut square)?;
        Ok(square[0].abs().sqrt())
    }

    /// If `is_direct`, AÛ comes from products of its own, and not from those of the scheme.
    pub fn norms(
        &mut self,
        equation: &mut Equation<'_>,
        is_direct: bool,
        strong_rate: f64,
    ) -> Result<Norms> {
        let (k, mut norms) = (self.run.grid().step(0), Norms::default());
        norms.shift = self.norm(&mut equation.system, Mix::STIFFNESS, &shift(k))?;
        if !equation.system.is_stiffness_definite() {
            norms.slip = self.norm_of_first(&mut equation.system, Mix::MASS)?;
        }
        for m in 0..DEGREES {
            self.coefficient(equation, m, is_direct)?;
            let root = ((2 * m + 1) as f64).sqrt();
            if !self.is_scaled {
                let [strong, absorbed] = self.take_strong_rows(equation, strong_rate)?;
                norms.strong = norms.strong.hypot(strong / root);
                norms.absorbed = norms.absorbed.hypot(absorbed / root);
            }
            norms.weak =
                norms.weak.hypot(self.norm_of_first(&mut equation.system, Mix::MASS)? / root);
        }
        Ok(norms)
    }

    /// Leaves the coefficient `m` of R_V in the first vector. The load in it is the curve through
    /// the load's levels.
    fn coefficient(
        &mut self,
        equation: &mut Equation<'_>,
        m: usize,
        is_direct: bool,
    ) -> Result<()> {
        let (run, [sum, product, curve]) = (self.run, &mut *self.scratch);
        let (k, first) = (run.grid().step(0), run.step() as isize - 3);
        let levels = (first..).zip(mirrored::<4, 8>(CURVE[m], m));
        let is_damped = equation.system.is_damped() && m < DEGREES - 1;
        sum.fill(0.0);
        if is_damped {
            run.vector(&coefficient(1, m, k), curve);
            equation.system.apply(Mix::new(0.0, -1.0, 0.0), curve, sum)?;
        }
        if is_direct {
            run.vector(&coefficient(0, m, k), curve);
            equation.system.apply(Mix::STIFFNESS, curve, product)?;
            add_scaled(sum, -1.0, product);
            levels.clone().for_each(|(n, weight)| run.loads().at(n).add_to(0, sum, weight));
        }
        if is_damped || is_direct {
            equation.mass.try_solve(sum)?;
        }
        if !is_direct {
            levels.for_each(|(n, weight)| add_scaled(sum, weight, run.force(n)));
        }
        run.terms(&coefficient(2, m, k), &mut |weight, a| add_scaled(sum, -weight, a));
        Ok(())
    }

    /// Clears the strongly damped rows of the first vector x. Returns their norm in M, and that of
    /// B⁻¹x in C.
    fn take_strong_rows(
        &mut self,
        equation: &mut Equation<'_>,
        strong_rate: f64,
    ) -> Result<[f64; 2]> {
        let Some((rates, mass)) = self.run.rates().zip(equation.mass.as_diagonal()) else {
            return Ok([0.0; 2]);
        };
        let mut squares = [0.0; 2];
        for (rows, rates) in rates.stretches(0..mass.len()) {
            for (row, rate) in rows.zip(rates.unwrap_or_default()).filter(|it| *it.1 >= strong_rate)
            {
                let x = std::mem::take(&mut self.scratch[0][row]);
                squares[0] += mass[row] * x * x;
                squares[1] += mass[row] * x * x / rate;
            }
        }
        equation.system.reduce(&mut squares)?;
        Ok(squares.map(f64::sqrt))
    }
}
