//! The paper's view of a cosine method: displacements at the steps, velocities at the half steps,
//! and interpolants in time that turn it into a perturbed first-order system,
//!
//! ```text
//! U' − I₀V₁ = ρ_V        V' + A Ĩ₀U₁ = Ĩ₀f + ρ_U        A = M⁻¹K, f = M⁻¹b.
//! ```
//!
//! It needs equal steps and no damping.
//!
//! ```
//! use ndarray::array;
//! use wp_time::staggered::Staggering;
//! use wp_time::{DenseSystem, Formulation, Grid, Scheme, Stepper};
//!
//! let oscillator = DenseSystem::new(array![[1.0]], array![[1.0]])?;
//! let grid = Grid::uniform(1.0, 100)?;
//! let stepper = Stepper::builder(oscillator, Scheme::leap_frog(), grid).velocity(vec![1.0]).build()?;
//! for step in Staggering::new(stepper, Formulation::First)? {
//!     let step = step?;
//!     let middle = step.start() + step.step() / 2.0;
//!     assert!((step.velocity(middle)[0] - middle.cos()).abs() < 1e-4);
//! }
//! # Ok::<(), wp_time::Error>(())
//! ```

use ndarray::Array1;

use crate::cosine::lookahead::{Lookahead, Reach};
use crate::cosine::window::{Window, WindowStencil};
use crate::equation::Equation;
use crate::run::Run;
use crate::stepper::take_over;
use crate::{Error, Formulation, Result, Stepper, System};

/// The relative rounding of a time that was made from a step and a count.
const TIME_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The n with `time` in (n − 1 + `offset`, n + `offset`] steps. A time within rounding of an end
/// counts as that end.
fn interval_of(time: f64, step: f64, offset: f64) -> f64 {
    let steps = time / step;
    (steps - offset - TIME_ROUNDING * steps.abs()).ceil()
}

/// I₀g: on each step (tⁿ, tⁿ⁺¹] of length `step`, the value of `g` at its middle.
pub fn midpoint_constant<T>(g: impl FnOnce(f64) -> T, step: f64, time: f64) -> T {
    g((interval_of(time, step, 0.0) - 0.5) * step)
}

/// Ĩ₀g: on each (tⁿ⁻½, tⁿ⁺½], the value of `g` at tⁿ.
pub fn node_constant<T>(g: impl FnOnce(f64) -> T, step: f64, time: f64) -> T {
    g(interval_of(time, step, 0.5) * step)
}

/// Ĩ₁g: on each (tⁿ⁻½, tⁿ⁺½], the line through g(tⁿ) with slope (g(tⁿ⁺¹) − g(tⁿ⁻¹))/2k.
pub fn node_linear(g: impl Fn(f64) -> Array1<f64>, step: f64, time: f64) -> Array1<f64> {
    let line =
        |node: f64| g(node) + (g(node + step) - g(node - step)) * ((time - node) / (2.0 * step));
    node_constant(line, step, time)
}

/// The staggered values around one step, from tⁿ to tⁿ⁺¹. Its methods take times in that step; any
/// other time counts as the nearer end.
#[derive(Clone, Debug)]
pub struct Staggered {
    start: f64,
    k: f64,
    q: f64,
    formulation: Formulation,
    /// U, f and AU at the levels n − 1 to n + 2.
    u: [Array1<f64>; 4],
    f: [Array1<f64>; 4],
    au: [Array1<f64>; 4],
}

impl Window<'_> {
    /// The paper's view of this step.
    pub fn staggered<S: ?Sized>(
        &self,
        equation: &mut Equation<S>,
        formulation: Formulation,
    ) -> Result<Staggered> {
        let (k, q, a) = (self.step(), self.q, WindowStencil::acceleration);
        let (u0, v0) = self.node();
        let curvature = |n: isize| (a(n) + (a(n + 1) - a(n) * 2.0 + a(n - 1)) * q) * (k * k);
        let u1 = u0 + v0 * k + (a(0) * (0.5 - q) + a(1) * q) * (k * k);
        let u = [u0 * 2.0 - u1 + curvature(0), u0, u1, u1 * 2.0 - u0 + curvature(1)];
        let mut f = [(); 4].map(|()| vec![0.0; self.unknowns()]);
        if !equation.load.is_empty() {
            for (level, f) in f.iter_mut().enumerate() {
                self.add_loads(
                    &equation.load,
                    std::array::from_fn(|other| f64::from(other == level)),
                    f,
                );
                equation.mass.try_solve(f)?;
            }
        }
        let f = f.map(Array1::from);
        let au = std::array::from_fn(|i| &f[i] - Array1::from(self.vector(&a(i as isize - 1))));
        let u = u.map(|u| self.vector(&u).into());
        Ok(Staggered { start: self.times().0, k, q, formulation, u, f, au })
    }
}

impl Staggered {
    /// tⁿ.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The step k.
    pub fn step(&self) -> f64 {
        self.k
    }

    /// U: linear between Uⁿ and Uⁿ⁺¹.
    pub fn displacement(&self, time: f64) -> Array1<f64> {
        between(&self.u[1], &self.u[2], self.share(time))
    }

    /// V: linear between the half-step velocities, so Vⁿ⁺½ in the middle of the step, and Vⁿ, the
    /// mean of its neighbours, at the start.
    pub fn velocity(&self, time: f64) -> Array1<f64> {
        let (node, offset) = self.nearest_node(time);
        between(&self.half_step_velocity(node - 1), &self.half_step_velocity(node), offset + 0.5)
    }

    /// U₁: linear between the means Uⁿ⁺½ = (Uⁿ + Uⁿ⁺¹)/2.
    pub fn mean_displacement(&self, time: f64) -> Array1<f64> {
        self.through_means(&self.u, time)
    }

    /// V₁: linear between the means Vⁿ = (Vⁿ⁻½ + Vⁿ⁺½)/2.
    pub fn mean_velocity(&self, time: f64) -> Array1<f64> {
        between(&self.velocity(self.start), &self.velocity(self.start + self.k), self.share(time))
    }

    /// Ĩ₁f, the load's [`node_linear`] interpolant.
    pub fn linear_force(&self, time: f64) -> Array1<f64> {
        let (node, offset) = self.nearest_node(time);
        &self.f[node] + (&self.f[node + 1] - &self.f[node - 1]) * (offset / 2.0)
    }

    /// ρ_U, which is constant between the half steps.
    pub fn displacement_defect(&self, time: f64) -> Array1<f64> {
        let (node, _) = self.nearest_node(time);
        let weight = match self.formulation {
            Formulation::First => 0.25 - self.q,
            Formulation::Second => 0.25,
        };
        second_difference(&self.au, node) * weight + second_difference(&self.f, node) * self.q
    }

    /// ρ_V, which is constant on the step.
    pub fn velocity_defect(&self) -> Array1<f64> {
        let velocities = [0, 1, 2].map(|level| self.half_step_velocity(level));
        second_difference(&velocities, 1) * -0.25 - self.velocity_shift(1)
    }

    /// A·U₁, which the accelerations give without a product.
    pub fn mean_restoring_force(&self, time: f64) -> Array1<f64> {
        self.through_means(&self.au, time)
    }

    fn share(&self, time: f64) -> f64 {
        ((time - self.start) / self.k).clamp(0.0, 1.0)
    }

    /// The index of the nearest level, and the distance from it in steps.
    fn nearest_node(&self, time: f64) -> (usize, f64) {
        let share = self.share(time);
        if share <= 0.5 + TIME_ROUNDING * (self.start / self.k + 0.5) {
            (1, share)
        } else {
            (2, share - 1.0)
        }
    }

    fn through_means(&self, levels: &[Array1<f64>; 4], time: f64) -> Array1<f64> {
        let (node, offset) = self.nearest_node(time);
        let mean = |from: usize| between(&levels[from], &levels[from + 1], 0.5);
        between(&mean(node - 1), &mean(node), offset + 0.5)
    }

    /// The velocity half a step after the level with index `from`.
    fn half_step_velocity(&self, from: usize) -> Array1<f64> {
        (&self.u[from + 1] - &self.u[from]) / self.k + self.velocity_shift(from)
    }

    /// What the second formulation adds to the difference quotient: qk A(Uⁿ⁺¹ − Uⁿ).
    fn velocity_shift(&self, from: usize) -> Array1<f64> {
        let weight = if self.formulation == Formulation::Second { self.q * self.k } else { 0.0 };
        (&self.au[from + 1] - &self.au[from]) * weight
    }
}

fn between(from: &Array1<f64>, to: &Array1<f64>, share: f64) -> Array1<f64> {
    from + (to - from) * share
}

fn second_difference(levels: &[Array1<f64>], at: usize) -> Array1<f64> {
    (&levels[at + 1] - &levels[at]) - (&levels[at] - &levels[at - 1])
}

/// Runs a [`Stepper`] and yields the [`Staggered`] values of each step in turn.
#[derive(Debug)]
pub struct Staggering<S> {
    equation: Equation<S>,
    run: Lookahead<()>,
    formulation: Formulation,
    next: usize,
}

impl<S: System> Staggering<S> {
    /// Takes over a stepper that has not stepped yet.
    pub fn new(stepper: Stepper<S>, formulation: Formulation) -> Result<Self> {
        if stepper.system().is_damped() || !stepper.grid().is_uniform() {
            return Err(Error::invalid("the staggered form needs equal steps and no damping"));
        }
        let (mut equation, Run::Cosine(run)) = take_over(stepper) else {
            return Err(Error::invalid("the staggered view is for methods of order 2"));
        };
        let reach = Reach { is_wide: false, starts_by_scheme: true };
        let run = Lookahead::new(run, &mut equation, (), reach)?;
        Ok(Self { equation, run, formulation, next: 0 })
    }
}

impl<S: System> Iterator for Staggering<S> {
    type Item = Result<Staggered>;

    fn next(&mut self) -> Option<Self::Item> {
        let (n, steps) = (self.next, self.run.window().grid.steps());
        if n == steps {
            return None;
        }
        let moved = if n > 0 { self.run.advance(&mut self.equation, None) } else { Ok(()) };
        let values =
            moved.and_then(|()| self.run.window().staggered(&mut self.equation, self.formulation));
        self.next = if values.is_ok() { n + 1 } else { steps };
        Some(values)
    }
}
