//! The proofs assume exact arithmetic. This is the allowance for rounding that the bounds add.
//!
//! Rounding a stored value makes the curves jump, and rounding in Ma = b − Ku − Cv acts as a load.
//! Both are as large as the terms, however much those cancel. Their sizes are measured now and
//! then, and in between are taken to grow as the motion does.

pub(crate) mod norm;
mod probe;
mod range;
pub(crate) mod solve;

pub(crate) use probe::Probe;
use probe::{FEW_UNKNOWNS, MANY_UNKNOWNS, Sizes};
pub(crate) use range::LoadSizes;
use range::{PLAIN_UNDERFLOW, SCALED_UNDERFLOW};
use wp_time::{Factor, System};

use crate::Result;

const EPSILON: f64 = f64::EPSILON;
/// The share of the energy norm that each step adds to the bounds.
pub(crate) const ROUNDING_PER_STEP: f64 = 4.0 * EPSILON;
/// A residual below this many such shares is not clear of rounding. A wave gets there at kω ≈ 1e-4.
pub(crate) const ROUNDING_FLOOR: f64 = 64.0;
/// The same for the measured allowance, which has margins of its own.
pub(crate) const MEASURED_FLOOR: f64 = 4.0;
/// The rounding of a force, as a share of its terms.
const FORCE_ROUNDING: f64 = 2.0 * EPSILON;

/// What is known of a step without touching a vector.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub n: usize,
    /// How many the run has, or 0 if that is not known.
    pub steps: usize,
    pub k: f64,
    pub end: f64,
    /// The largest norm in M of the velocities around it.
    pub speed: f64,
    /// The size of the load's terms, and of their change over the step.
    pub load: f64,
    pub load_change: f64,
    /// Whether squares need scaling, and whether even that fails.
    pub is_scaled: bool,
    pub is_out_of_range: bool,
}

/// What one step adds for its rounding.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Allowance {
    /// To the error in the energy norm, and the part of that which shorter steps do not lower.
    pub energy: f64,
    pub stored: f64,
    /// To the error of the displacement in M.
    pub drift: f64,
    /// How far the equation of motion may be off, in M⁻¹, and in any one direction.
    pub force: f64,
    pub aligned_force: f64,
    /// To the error in the energy norm, for what underflows.
    pub underflow: f64,
}

/// The newest measurement, and what has happened since.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rounding {
    sizes: Sizes,
    measured_at: usize,
    measured_step: f64,
    /// The step that is expected next.
    next: usize,
    /// At least how far the displacement has moved, in M.
    travel: f64,
    /// The newest step's residual.
    residual: f64,
    pub allowance: Allowance,
    /// The sum of the steps' allowances in the energy norm.
    pub sum: f64,
}

impl Rounding {
    /// Finds the allowance for `step`. `magnitudes` gives a weighted sum of the sizes of each
    /// unknown's displacement, velocity and acceleration around it.
    pub fn enter(
        &mut self,
        step: Step,
        probe: &mut Probe,
        system: &mut dyn System,
        mass: &mut Factor,
        magnitudes: &dyn Fn([f64; 3], &mut [f64]),
    ) -> Result<()> {
        let Step { n, k, .. } = step;
        self.travel += k * step.speed;
        let mut growth = self.growth(&step);
        // What the steps since the last measurement should have added, and did not.
        let mut owed = [0.0; 2];
        if self.is_due(&step, growth, probe.unknowns) {
            let least = if step.is_scaled { f64::MIN_POSITIVE } else { 0.0 };
            // A step forms its values from terms of these sizes.
            let weights = [[1.0, 2.0 * k, 2.0 * k * k], [0.0, 1.0, k], [0.0, 0.0, 1.0]];
            self.sizes = probe.measure(system, mass, n, &|derivative, sizes| {
                magnitudes(weights[derivative], sizes);
                let floor = least * weights[derivative].iter().sum::<f64>();
                if floor > 0.0 {
                    sizes.iter_mut().for_each(|size| *size += floor);
                }
            })?;
            // A stored run that has no measurement has paid nothing.
            let paid = if self.expects(n) { self.allowance } else { Allowance::default() };
            let steps = n.saturating_sub(self.measured_at + 1) as f64;
            owed = [self.per_step(k) - paid.energy, EPSILON * self.sizes.extent - paid.drift]
                .map(|short| steps * short.max(0.0));
            (self.measured_at, self.measured_step, self.travel, growth) = (n, k, 0.0, 1.0);
        }
        // The load is also taken at times that are rounded.
        let load = FORCE_ROUNDING * step.load + EPSILON * (step.end / k) * step.load_change;
        let energy = growth * self.per_step(k) + k * load + owed[0];
        let moves = self.sizes.extent > 0.0 || step.load > 0.0;
        self.allowance = Allowance {
            energy: if step.is_out_of_range || energy.is_nan() { f64::INFINITY } else { energy },
            stored: growth * EPSILON * self.sizes.stored,
            drift: growth * EPSILON * self.sizes.extent + owed[1],
            force: growth * FORCE_ROUNDING * self.sizes.force + load,
            aligned_force: growth * FORCE_ROUNDING * self.sizes.aligned_force,
            underflow: f64::from(moves)
                * if step.is_scaled { SCALED_UNDERFLOW } else { PLAIN_UNDERFLOW },
        };
        self.next = n + 1;
        Ok(())
    }

    /// Whether every step before `n` has been entered.
    fn expects(&self, n: usize) -> bool {
        n == self.next
    }

    pub fn note_residual(&mut self, residual: f64) {
        self.residual = residual;
        self.sum += self.allowance.energy;
    }

    fn per_step(&self, k: f64) -> f64 {
        EPSILON * self.sizes.stored + k * (FORCE_ROUNDING * self.sizes.force)
    }

    /// By how much the sizes may have grown since they were measured.
    fn growth(&self, step: &Step) -> f64 {
        let ratio = |now: f64, then: f64| if now == 0.0 { 0.0 } else { now / then };
        let moved = 1.0 + ratio(self.travel, self.sizes.extent);
        moved.max(ratio(step.speed, self.sizes.speed))
            * (step.k / self.measured_step).max(1.0).powi(2)
    }

    /// Measurements are frequent only where they are cheap, or the allowance matters.
    fn is_due(&self, step: &Step, growth: f64, unknowns: f64) -> bool {
        let Step { n, steps, .. } = *step;
        if n == 0 || !self.expects(n) || step.is_scaled || !growth.is_finite() {
            return true;
        }
        let (age, is_large) = (n - self.measured_at, unknowns > MANY_UNKNOWNS);
        let matters = |share: f64| growth * self.per_step(step.k) > share * self.residual;
        let (period, negligible) = if is_large { (2048, 1e-3) } else { (256, 1e-7) };
        n.is_multiple_of((steps / 16).max(period))
            || (unknowns <= FEW_UNKNOWNS && n < period && n.is_power_of_two())
            || (growth > 8.0 && matters(negligible))
            || (matters(0.02) && (age >= period / 16 || n + 1 == steps))
    }

    pub fn each_sum(&mut self, each: &mut dyn FnMut(&str, &mut [f64])) {
        let (mut measured_at, mut next) = (self.measured_at as f64, self.next as f64);
        for (name, sum) in [
            ("rounding.measured_at", &mut measured_at),
            ("rounding.next", &mut next),
            ("rounding.measured_step", &mut self.measured_step),
            ("rounding.sizes.stored", &mut self.sizes.stored),
            ("rounding.sizes.force", &mut self.sizes.force),
            ("rounding.sizes.aligned_force", &mut self.sizes.aligned_force),
            ("rounding.sizes.extent", &mut self.sizes.extent),
            ("rounding.sizes.speed", &mut self.sizes.speed),
            ("rounding.travel", &mut self.travel),
            ("rounding.residual", &mut self.residual),
            ("rounding.sum", &mut self.sum),
            ("rounding.allowance.energy", &mut self.allowance.energy),
            ("rounding.allowance.drift", &mut self.allowance.drift),
            ("rounding.allowance.force", &mut self.allowance.force),
        ] {
            each(name, std::slice::from_mut(sum));
        }
        (self.measured_at, self.next) = (measured_at.min(next) as usize, next as usize);
    }

    /// Whether anything was other than zero at the last measurement.
    pub fn has_moved(&self) -> bool {
        self.sizes.extent > 0.0
    }
}
