mod builder;
mod explicit;
pub(crate) mod level;
mod solving;
mod verify;

pub use builder::StepperBuilder;
use level::{Level, Part, Visitor};
use solving::Factors;

use crate::vector::{add_scaled, total};
use crate::{Error, Factor, Grid, Load, Mix, Result, Scheme, System, Window};

/// A sum above this may overflow before long.
const HUGE_SUM: f64 = 1e100;

/// Steps a [`System`] through a [`Grid`] with a cosine method, in Newmark's form:
///
/// ```text
/// Uⁿ⁺¹ = Uⁿ + k Vⁿ + k² ((½ − q) aⁿ + q aⁿ⁺¹)
/// Vⁿ⁺¹ = Vⁿ + k (aⁿ + aⁿ⁺¹)/2
/// M aⁿ = bⁿ − K Uⁿ − C Vⁿ
/// ```
///
/// With q = 0 and diagonal M and C a step is one pass over memory. Otherwise it solves with
/// M + k/2 C + qk²K, which is factorised once for each size of step.
#[derive(Debug)]
pub struct Stepper<S> {
    system: S,
    scheme: Scheme,
    grid: Grid,
    load: Load,
    factors: Factors,
    /// The diagonal of C, if steps need no solve.
    explicit_damping: Option<Vec<(u32, f64)>>,
    newest: isize,
    /// This and the next are the parts of the next level that do not depend on its acceleration.
    /// Keeping those, not the newest level, lets an explicit step update them in place.
    displacement: Vec<f64>,
    velocity: Vec<f64>,
    /// M times `velocity`, unless the step is explicit.
    momentum: Vec<f64>,
    /// A ring of the newest levels.
    levels: Vec<Level>,
    sums_changes: bool,
    /// Whether the data are so large that a sum may overflow although nothing is wrong.
    is_huge: bool,
    scratch: Vec<f64>,
}

impl<S: System> Stepper<S> {
    /// Takes one step. Returns false, and does nothing, at the end of the grid.
    pub fn step(&mut self) -> Result<bool> {
        let before = self.steps_taken();
        self.advance(1)?;
        Ok(self.steps_taken() > before)
    }

    /// Takes `steps` steps, or as many as the grid has left. This is faster than single steps.
    ///
    /// After an error, the stepper shows the last level that it completed.
    pub fn advance(&mut self, steps: usize) -> Result<()> {
        let steps = steps.min(self.grid.steps().saturating_sub(self.steps_taken()));
        (0..steps).rev().try_for_each(|left| {
            self.compute_level(left < self.levels.len() || self.may_stop_at_next_level())
        })
    }

    /// Whether an error could make the next level the last, so that it must be stored whole.
    fn may_stop_at_next_level(&self) -> bool {
        let after = self.grid.time(self.steps_taken() + 2);
        !self.system.is_trusted()
            || self.load.has_field()
            || self.level(self.newest).sums.iter().any(|sum| sum.abs() > HUGE_SUM)
            || self
                .load
                .terms()
                .any(|(_, signal)| !signal.try_value(after).is_ok_and(f64::is_finite))
    }

    /// The number of steps so far, n.
    pub fn steps_taken(&self) -> usize {
        self.newest as usize
    }

    /// tⁿ.
    pub fn time(&self) -> f64 {
        self.grid.time(self.steps_taken())
    }

    /// Uⁿ.
    pub fn displacement(&self) -> Vec<f64> {
        let window = self.window(self.steps_taken());
        window.vector(&window.node().0)
    }

    /// Newmark's velocity Vⁿ.
    pub fn velocity(&self) -> Vec<f64> {
        let window = self.window(self.steps_taken());
        window.vector(&window.node().1)
    }

    /// aⁿ.
    pub fn acceleration(&self) -> Vec<f64> {
        self.level(self.newest).acceleration.clone()
    }

    /// √(UᵀKU + VᵀMV) at tⁿ.
    pub fn energy_norm(&self) -> f64 {
        self.level(self.newest).energy_norm()
    }

    /// The times of the run.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The method.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The system that is being stepped.
    pub fn system(&self) -> &S {
        &self.system
    }

    fn slot(&self, n: isize) -> usize {
        n.rem_euclid(self.levels.len() as isize) as usize
    }

    /// The steps before and after level `n`.
    fn steps_around(&self, n: isize) -> (f64, f64) {
        let n = n as usize;
        (n.checked_sub(1).map_or(0.0, |before| self.grid.step(before)), self.grid.step(n))
    }

    /// Continues the load in a straight line through the levels `near` and `far`.
    fn extrapolate_load(&self, level: &mut Level, near: isize, far: isize) {
        let (near, far) = (self.level(near), self.level(far));
        extrapolate(&mut level.signals, &near.signals, &far.signals);
        extrapolate(&mut level.field, &near.field, &far.field);
    }

    fn sample_load(&self, level: &mut Level, n: isize) -> Result<()> {
        if n as usize > self.grid.steps() {
            self.extrapolate_load(level, n - 1, n - 2);
            return Ok(());
        }
        let time = self.grid.time(n as usize);
        for (value, (_, signal)) in level.signals.iter_mut().zip(self.load.terms()) {
            *value = signal.try_value(time)?;
        }
        level.field.fill(0.0);
        self.load.try_add_fields_to(time, &mut level.field)?;
        if level.signals.iter().chain(&level.field).all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Error::LoadNotFinite { time })
        }
    }

    /// Fills the ring's place for level `n`, and leaves the ring whole if that fails.
    fn fill_level(
        &mut self,
        n: isize,
        fill: impl FnOnce(&mut Self, &mut Level) -> Result<()>,
    ) -> Result<()> {
        let slot = self.slot(n);
        let mut level = std::mem::take(&mut self.levels[slot]);
        let outcome = fill(self, &mut level);
        self.levels[slot] = level;
        outcome
    }
}

/// What `wp-apost` needs to follow the stepper at a distance.
#[doc(hidden)]
impl<S: System> Stepper<S> {
    /// Keeps the newest `Window::DEPTH` levels from now on. Only at the start of a run.
    pub fn keep_levels(&mut self, sum_changes: bool) -> Result<()> {
        if self.newest != 0 {
            return Err(Error::invalid("the stepper has already taken steps"));
        }
        while self.levels.len() < Window::DEPTH {
            self.levels.push(self.levels[0].zeroed_like());
        }
        self.sums_changes = sum_changes;
        Ok(())
    }

    /// Computes the next level, also beyond the grid's end. Unless `keep`, its acceleration
    /// need not be stored.
    pub fn compute_level(&mut self, keep: bool) -> Result<()> {
        let n = self.newest + 1;
        self.fill_level(n, |this, level| {
            this.sample_load(level, n)?;
            level.sums.fill(0.0);
            match this.explicit_damping {
                Some(_) => this.explicit_level(level, n, keep),
                None => this.solved_level(level, n),
            }
        })?;
        self.newest = n;
        let slot = self.slot(n);
        let sums = &mut self.levels[slot].sums;
        self.system.reduce(sums).inspect_err(|_| sums.fill(f64::NAN))?;
        if sums.iter().all(|sum| sum.is_finite()) {
            return Ok(());
        }
        if self.is_huge {
            let mut size = [total(&self.displacement) + total(&self.velocity)];
            self.system.reduce(&mut size)?;
            if size[0].is_finite() {
                return Ok(());
            }
        }
        Err(self.overflow())
    }

    /// Lets the run go on while its values are finite, even if their squares are not.
    pub fn expect_huge_values(&mut self) {
        self.is_huge = true;
    }

    /// Tries the system on a few vectors, and likewise each factor that it makes from now on.
    pub fn verify(&mut self) -> Result<()> {
        self.factors.verifies = true;
        self.factors.mass().verify_as_mass(&mut self.system)
    }

    pub fn overflow(&self) -> Error {
        let size = |unknown: &usize| self.displacement[*unknown].abs();
        let unknown = (0..self.displacement.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
        Error::Overflow { time: self.time().min(self.grid.end()), unknown: unknown.unwrap_or(0) }
    }

    /// Makes up the level `n` < 0 from the two after it: by the undamped scheme run backwards
    /// under a linear load if `by_scheme`, and otherwise in a straight line.
    pub fn extend_backwards(&mut self, n: isize, by_scheme: bool) -> Result<()> {
        self.fill_level(n, |this, level| {
            this.extrapolate_load(level, n + 1, n + 2);
            let (near, far) = (this.slot(n + 1), this.slot(n + 2));
            let (near, far) = (&this.levels[near].acceleration, &this.levels[far].acceleration);
            let a = &mut level.acceleration;
            if by_scheme {
                // (M + qk²K) δ²a = −k²K a
                let k = this.grid.step(0);
                this.system.apply(Mix::new(0.0, 0.0, -k * k), near, a)?;
                let mix = Mix::new(1.0, 0.0, this.scheme.q() * k * k);
                this.factors.get(&mut this.system, mix)?.try_solve(a)?;
            } else {
                a.fill(0.0);
            }
            add_scaled(a, 2.0, near);
            add_scaled(a, -1.0, far);
            let images = [(Mix::MASS, &mut level.inertia), (Mix::STIFFNESS, &mut level.stiffness)];
            for (mix, image) in images.into_iter().filter(|(_, image)| !image.is_empty()) {
                this.system.apply(mix, a, image)?;
            }
            for (sum, (shape, _)) in level.sums[Level::LOADS..].iter_mut().zip(this.load.terms()) {
                *sum = shape.dot(0, a);
            }
            this.system.reduce(&mut level.sums[Level::LOADS..])
        })
    }

    pub fn level(&self, n: isize) -> &Level {
        &self.levels[self.slot(n)]
    }

    /// The levels around the step from tⁿ.
    pub fn window(&self, n: usize) -> Window<'_> {
        Window {
            n,
            newest: self.steps_taken(),
            q: self.scheme.q(),
            grid: &self.grid,
            load: &self.load,
            levels: &self.levels,
            predicted: [&self.displacement, &self.velocity],
        }
    }

    /// The same, with the system and the factor of M for further products and solves.
    pub fn window_with_system(&mut self, n: usize) -> (Window<'_>, &mut S, &mut Factor) {
        let window = Window {
            n,
            newest: self.newest as usize,
            q: self.scheme.q(),
            grid: &self.grid,
            load: &self.load,
            levels: &self.levels,
            predicted: [&self.displacement, &self.velocity],
        };
        (window, &mut self.system, self.factors.mass())
    }

    pub fn load(&self) -> &Load {
        &self.load
    }

    /// The diagonal of C, if steps need no solve.
    pub fn explicit_damping(&self) -> Option<&[(u32, f64)]> {
        self.explicit_damping.as_deref()
    }

    pub fn factorisations(&self) -> usize {
        self.factors.made()
    }

    pub fn solves_exactly(&self) -> bool {
        self.factors.all_exact()
    }

    /// Shows `visitor` everything that changes during a run.
    pub fn visit_state(&mut self, visitor: &mut Visitor<'_>) {
        let mut newest = [self.newest as f64];
        visitor(Part::Scalars, "level", &mut newest);
        self.newest = (newest[0] as usize).min(self.grid.steps() + Window::DEPTH) as isize;
        visitor(Part::Vector, "predicted_displacement", &mut self.displacement);
        visitor(Part::Vector, "predicted_velocity", &mut self.velocity);
        if !self.momentum.is_empty() {
            visitor(Part::Vector, "predicted_momentum", &mut self.momentum);
        }
        for age in 0..self.levels.len() {
            let slot = self.slot(self.newest - age as isize);
            self.levels[slot].visit(age, visitor);
        }
    }
}

fn extrapolate(beyond: &mut [f64], near: &[f64], far: &[f64]) {
    for ((beyond, near), far) in beyond.iter_mut().zip(near).zip(far) {
        *beyond = 2.0 * near - far;
    }
}
