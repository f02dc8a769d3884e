//! Measures what a change in the last digit of every value would do.
//!
//! A [`System`] does not show its entries. But once the entries of a vector have scattered signs,
//! nothing cancels in its product with a matrix, which then has the size of the product's terms.

use pulp::Arch;
use wp_time::internal::{vectorised, zeros};
use wp_time::vector::{dot, scattered, total};
use wp_time::{Factor, Mix, System};

use super::norm::{dual_norm, normalise, root_of_dot};
use crate::Result;

/// Up to this many unknowns a measurement costs next to nothing.
pub(super) const FEW_UNKNOWNS: f64 = 256.0;
/// Beyond this many, it is made as seldom as can be.
pub(super) const MANY_UNKNOWNS: f64 = 20_000.0;

/// What one step rounds, in units of ε.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sizes {
    /// The energy norm of the stored displacements and velocities, if nothing cancelled.
    pub stored: f64,
    /// The norm in M⁻¹ of the terms of Ma + Cv + Ku.
    pub force: f64,
    /// The most of `force` that is likely to point in any one direction.
    pub aligned_force: f64,
    /// The norms in M of the displacements and of the velocities.
    pub extent: f64,
    pub speed: f64,
}

#[derive(Debug)]
pub(crate) struct Probe {
    /// On all processes together.
    pub(super) unknowns: f64,
    vectors: [Vec<f64>; 2],
}

impl Probe {
    pub fn new(system: &mut dyn System) -> Result<Self> {
        let mut unknowns = [system.unknowns() as f64];
        system.reduce(&mut unknowns)?;
        Ok(Self { unknowns: unknowns[0], vectors: Default::default() })
    }

    /// `values` gives the sizes of the displacements (0), the velocities (1) or the accelerations (2).
    pub(super) fn measure(
        &mut self,
        system: &mut dyn System,
        mass: &mut Factor,
        seed: usize,
        values: &dyn Fn(usize, &mut [f64]),
    ) -> Result<Sizes> {
        // One draw can give both ends of a stiff link nearly the same weight.
        let draws = [(FEW_UNKNOWNS, 6), (MANY_UNKNOWNS, 2)].into_iter();
        let draws = draws.filter(|it| self.unknowns <= it.0).map(|it| it.1).max().unwrap_or(1);
        let mut sizes = Sizes::default();
        for draw in 0..draws {
            let mut terms = |mix, derivative: usize, with_force: bool| {
                let mass = with_force.then_some(&mut *mass);
                self.terms(system, mix, mass, 16 * seed + 2 * draw, |sizes| {
                    values(derivative, sizes)
                })
            };
            let [potential, elastic, aligned] = terms(Mix::STIFFNESS, 0, true)?;
            let [extent, ..] = terms(Mix::MASS, 0, false)?;
            let [speed, ..] = terms(Mix::MASS, 1, false)?;
            let [_, mut rest, _] = terms(Mix::MASS, 2, true)?;
            if system.is_damped() {
                let velocity = |sizes: &mut [f64]| values(1, sizes);
                rest +=
                    self.terms(system, Mix::DAMPING, Some(mass), 16 * seed + 2 * draw, velocity)?
                        [1];
            }
            for (size, drawn) in [
                (&mut sizes.stored, potential.hypot(speed)),
                (&mut sizes.force, elastic + rest),
                (
                    &mut sizes.aligned_force,
                    if elastic > 0.0 { aligned * (1.0 + rest / elastic) } else { rest },
                ),
                (&mut sizes.extent, extent),
                (&mut sizes.speed, speed),
            ] {
                *size = if drawn.is_nan() { f64::INFINITY } else { size.max(drawn) };
            }
        }
        if self.unknowns > MANY_UNKNOWNS {
            self.vectors = Default::default();
        }
        Ok(sizes)
    }

    /// The norm in `mix` of the scattered `values`. Given `mass`, also the norm in M⁻¹ of their
    /// product with `mix`, and the 4-norm of the same, which is at least any one unknown's part.
    fn terms(
        &mut self,
        system: &mut dyn System,
        mix: Mix,
        mass: Option<&mut Factor>,
        seed: usize,
        values: impl Fn(&mut [f64]),
    ) -> Result<[f64; 3]> {
        let [x, y] = &mut self.vectors;
        if x.len() != system.unknowns() {
            (*x, *y) = (zeros(system.unknowns()), zeros(system.unknowns()));
        }
        values(x);
        scatter(x, 0.0, seed);
        let scale = normalise(system, x)?;
        system.apply(mix, x, y)?;
        let norm = root_of_dot(system, x, y)? / scale;
        let Some(mass) = mass else { return Ok([norm, 0.0, 0.0]) };
        y.iter_mut().for_each(|y| *y = y.abs());
        let lag = system.least_damping().map_or(0.0, |rayleigh| rayleigh.stiffness());
        if mix == Mix::STIFFNESS {
            system.add_cancelled_forces(x, y);
        } else if mix == Mix::DAMPING && lag > 0.0 {
            x.iter_mut().for_each(|x| *x *= lag);
            system.add_cancelled_forces(x, y);
        }
        // A force that underflows is off by ε times the least normal number.
        let least = if norm > 0.0 { f64::MIN_POSITIVE * scale } else { 0.0 };
        scatter(y, least, seed + 1);
        let force = dual_norm(system, mass, y, x)? / scale;
        y.iter_mut().zip(&*x).for_each(|(y, x)| *y *= x);
        normalise(system, y)?;
        let mut sums = [total(y), dot(y, y)];
        system.reduce(&mut sums)?;
        let share = if sums[0] > 0.0 { (sums[1].sqrt() / sums[0]).sqrt() } else { 1.0 };
        Ok([norm, force, share * force])
    }
}

/// Adds `least` to the sizes, and gives them scattered weights.
fn scatter(sizes: &mut [f64], least: f64, seed: usize) {
    vectorised(
        Arch::new(),
        #[inline(always)]
        || {
            for at in 0..sizes.len() {
                sizes[at] = (sizes[at] + least) * scattered(at, seed);
            }
        },
    );
}
