//! A run of a cosine method, apart from the equation that it steps.

use pulp::Arch;

use super::explicit::Pass;
use super::hook::Hook;
use super::level::{ENERGIES, Level, Prediction};
use super::solving::{accelerate, correct_and_predict};
use super::window::Window;
use crate::diagonal::SparseDiagonal;
use crate::equation::Equation;
use crate::memory::zeros;
use crate::sample::Sample;
use crate::state::ReadVector;
use crate::vector::{add_scaled, total};
use crate::{Error, Grid, Mix, Result, State, Sweep, System};

/// A sum above this may overflow before long.
const HUGE_SUM: f64 = 1e100;

/// The newest time levels, and the way to the next.
#[derive(Debug)]
pub struct Newmark {
    q: f64,
    grid: Grid,
    /// The diagonal of C, if steps need no solve.
    explicit_damping: Option<SparseDiagonal>,
    newest: isize,
    predicted: Prediction,
    /// A ring.
    levels: Vec<Level>,
    /// Whether the data are so large that a sum may overflow although nothing is wrong.
    is_huge: bool,
    /// Whether a level's sums are reduced during the next step, and whether the newest still wait.
    is_late: bool,
    is_unreduced: bool,
    scratch: Vec<f64>,
}

impl Newmark {
    /// Solves for the initial acceleration.
    pub(crate) fn start<S: System + ?Sized>(
        equation: &mut Equation<S>,
        q: f64,
        grid: Grid,
        [displacement, velocity]: [Vec<f64>; 2],
    ) -> Result<Self> {
        let Equation { system, mass, load, .. } = equation;
        let explicit_damping = match mass.as_diagonal() {
            Some(_) if q == 0.0 => system.damping_diagonal()?.map(|it| SparseDiagonal::new(&it)),
            _ => None,
        };
        let (solves, unknowns) = (explicit_damping.is_none(), displacement.len());
        let zeros_if = |needed: bool| zeros(if needed { unknowns } else { 0 });
        let mut momentum = zeros_if(solves);
        if solves {
            system.apply(Mix::MASS, &velocity, &mut momentum)?;
        }
        let first = Level {
            acceleration: zeros_if(true),
            inertia: zeros_if(solves),
            stiffness: zeros_if(q > 0.0),
            load: Sample::new(load, unknowns),
            sums: vec![0.0; ENERGIES],
        };
        // A step that may fail half way must not overwrite the level before it.
        let spare = (solves || !system.is_trusted()).then(|| first.zeroed_like());
        let mut run = Self {
            q,
            grid,
            explicit_damping,
            newest: -1,
            predicted: Prediction { displacement, velocity, momentum },
            levels: [first].into_iter().chain(spare).collect(),
            is_huge: true,
            is_late: false,
            is_unreduced: false,
            scratch: zeros_if(solves),
        };
        run.step(equation, &(), true)?;
        let Level { acceleration, sums, .. } = run.level(0);
        let mut work = [equation.load.terms().map(|term| term.0.dot(0, acceleration).abs()).sum()];
        equation.system.reduce(&mut work)?;
        run.is_huge = !sums.iter().chain(&work).all(|sum| sum.abs() < HUGE_SUM);
        Ok(run)
    }

    /// The scheme's parameter.
    pub fn q(&self) -> f64 {
        self.q
    }

    /// The times of the run.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Whether steps need no solve.
    pub fn is_explicit(&self) -> bool {
        self.explicit_damping.is_some()
    }

    /// Lets the run go on while its values are finite, even if their squares are not.
    pub fn expect_huge_values(&mut self) {
        self.is_huge = true;
    }

    #[inline]
    pub(crate) fn newest(&self) -> usize {
        self.newest as usize
    }

    #[inline]
    pub(crate) fn level(&self, n: isize) -> &Level {
        &self.levels[self.slot(n)]
    }

    /// The levels around the step from tⁿ.
    #[inline]
    pub(crate) fn window(&self, n: usize) -> Window<'_> {
        Window {
            n,
            q: self.q,
            grid: &self.grid,
            damping: self.explicit_damping.as_ref(),
            newest: self.newest(),
            levels: &self.levels,
            predicted: [&self.predicted.displacement, &self.predicted.velocity],
        }
    }

    /// Takes `steps` steps within the grid, and stores only the levels that it may stop at.
    pub(crate) fn advance<S: System + ?Sized>(
        &mut self,
        equation: &mut Equation<S>,
        steps: usize,
    ) -> Result<()> {
        (0..steps).rev().try_for_each(|left| {
            let keep = left < self.levels.len() || self.may_stop_at_next_level(equation);
            self.step(equation, &(), keep)
        })
    }

    /// Whether an error could make the next level the last.
    fn may_stop_at_next_level<S: System + ?Sized>(&self, equation: &Equation<S>) -> bool {
        let (after, load) = (self.grid.time(self.newest() + 2), &equation.load);
        !equation.system.is_trusted()
            || load.has_field()
            || self.level(self.newest).sums.iter().any(|sum| sum.abs() > HUGE_SUM)
            || load.terms().any(|(_, signal)| !signal.try_value(after).is_ok_and(f64::is_finite))
    }

    /// Computes the next level, also beyond the grid's end. Unless `keep`, its acceleration
    /// need not be stored.
    pub(super) fn step<S: System + ?Sized>(
        &mut self,
        equation: &mut Equation<S>,
        hook: &impl Hook,
        keep: bool,
    ) -> Result<()> {
        let n = self.newest + 1;
        let before = self.slot(self.newest);
        let mut earlier = if self.is_unreduced {
            std::mem::take(&mut self.levels[before].sums)
        } else {
            Vec::new()
        };
        let outcome = self.fill_level(n, |this, level| {
            this.sample_load(level, n)?;
            level.sums.fill(0.0);
            match this.explicit_damping {
                Some(_) => this.sweep_level(equation, hook, (level, &mut earlier), keep),
                None => this.solve_level(equation, hook, level),
            }
        });
        if self.is_unreduced {
            self.levels[before].sums = earlier;
        }
        outcome?;
        (self.newest, self.is_unreduced) = (n, true);
        if !self.is_late {
            self.settle(&mut equation.system)?;
        }
        let sums = &self.level(n - isize::from(self.is_late)).sums;
        if sums.iter().all(|sum| sum.is_finite()) {
            return Ok(());
        }
        if self.is_huge {
            let mut size = [total(&self.predicted.displacement) + total(&self.predicted.velocity)];
            equation.system.reduce(&mut size)?;
            if size[0].is_finite() {
                return Ok(());
            }
        }
        Err(self.overflow())
    }

    /// Reduces the newest level's sums now, if they still wait. That changes no later result.
    #[inline]
    pub(super) fn settle<S: System + ?Sized>(&mut self, system: &mut S) -> Result<()> {
        if !std::mem::take(&mut self.is_unreduced) {
            return Ok(());
        }
        let slot = self.slot(self.newest);
        let sums = &mut self.levels[slot].sums;
        system.reduce(sums).inspect_err(|_| sums.fill(f64::NAN))
    }

    pub(super) fn is_settled(&self) -> bool {
        !self.is_unreduced
    }

    /// Has each level's sums reduced during the next step, if the system can. Returns whether.
    pub(super) fn reduce_late<S: System + ?Sized>(&mut self, system: &S) -> bool {
        self.is_late = self.is_explicit() && system.reduces_late();
        self.is_late
    }

    /// What the hook has summed of the newest level.
    pub(super) fn newest_hook_sums(&mut self) -> &mut [f64] {
        let slot = self.slot(self.newest);
        &mut self.levels[slot].sums[ENERGIES..]
    }

    fn sweep_level<S: System + ?Sized>(
        &mut self,
        equation: &mut Equation<S>,
        hook: &impl Hook,
        (level, earlier): (&mut Level, &mut [f64]),
        keep: bool,
    ) -> Result<()> {
        let past =
            hook.looks_back().then(|| [4, 3, 2, 1, 0].map(|age| self.slot(self.newest - age)));
        let mass = equation.mass.as_diagonal().expect("an explicit step has a diagonal mass");
        let pass = Pass {
            steps: self.steps_around_next(),
            mass,
            damping: self
                .explicit_damping
                .as_ref()
                .expect("an explicit step has a diagonal damping"),
            load: &level.load,
            hook,
            past: past.map(|slots| slots.map(|slot| &self.levels[slot].acceleration[..])),
            arch: Arch::new(),
        };
        let Prediction { displacement, velocity, .. } = &mut self.predicted;
        let mut vectors = [&mut displacement[..], velocity, &mut level.acceleration];
        equation.system.sweep(Sweep {
            vectors: &mut vectors[..if keep || past.is_some() { 3 } else { 2 }],
            sums: &mut level.sums,
            upcoming: &[mass],
            finish: &|range, force, vectors, sums| pass.finish(range, force, vectors, sums),
            earlier,
            scratch: &mut self.scratch,
        })
    }

    fn solve_level<S: System + ?Sized>(
        &mut self,
        equation: &mut Equation<S>,
        hook: &impl Hook,
        level: &mut Level,
    ) -> Result<()> {
        let steps = self.steps_around_next();
        accelerate(equation, (self.q, steps[0]), &self.predicted, level, &mut self.scratch)?;
        let mut sums = std::mem::take(&mut level.sums);
        hook.sum_block(0, &level.acceleration, &mut sums[ENERGIES..]);
        if hook.looks_back() {
            let levels = [&*level, self.level(self.newest), self.level(self.newest - 1)];
            hook.sum_levels(levels, &mut sums[ENERGIES..]);
        }
        level.sums = sums;
        correct_and_predict(self.q, steps, &mut self.predicted, level, &mut self.scratch);
        Ok(())
    }

    pub(super) fn overflow(&self) -> Error {
        let time = self.grid.time(self.newest() - usize::from(self.is_late)).min(self.grid.end());
        Error::overflow(time, &self.predicted.displacement)
    }

    /// Keeps `depth` levels from now on, with room for the sums of `hook`. It is for a run that has not
    /// stepped, or is about to be restored.
    pub(super) fn deepen(&mut self, depth: usize, hook: &impl Hook) {
        while self.levels.len() < depth {
            self.levels.push(self.levels[0].zeroed_like());
        }
        self.levels.iter_mut().for_each(|level| level.sums.resize(ENERGIES + hook.sums(), 0.0));
    }

    /// Makes up the level `n` < 0 from the two after it: by the undamped scheme run backwards
    /// under a linear load if `by_scheme`, and otherwise in a straight line.
    pub(super) fn make_up_level<S: System + ?Sized>(
        &mut self,
        equation: &mut Equation<S>,
        n: isize,
        by_scheme: bool,
    ) -> Result<()> {
        self.fill_level(n, |this, level| {
            this.extrapolate_load(level, n + 1, n + 2);
            let [near, far] = [n + 1, n + 2].map(|n| &this.level(n).acceleration);
            let a = &mut level.acceleration;
            if by_scheme {
                // (M + qk²K) δ²a = −k²K a
                let k = this.grid.step(0);
                equation.system.apply(Mix::new(0.0, 0.0, -k * k), near, a)?;
                equation.solve(Mix::new(1.0, 0.0, this.q * k * k), a)?;
            } else {
                a.fill(0.0);
            }
            add_scaled(a, 2.0, near);
            add_scaled(a, -1.0, far);
            let images = [(Mix::MASS, &mut level.inertia), (Mix::STIFFNESS, &mut level.stiffness)];
            for (mix, image) in images.into_iter().filter(|(_, image)| !image.is_empty()) {
                equation.system.apply(mix, a, image)?;
            }
            Ok(())
        })
    }

    /// Shows `hook` the stored level `n`, in the very blocks that its step had, so that the sums
    /// come out the same to the last bit.
    pub(super) fn show_level<S: System + ?Sized>(
        &mut self,
        system: &mut S,
        hook: &impl Hook,
        n: isize,
    ) -> Result<()> {
        if hook.sums() == 0 {
            return Ok(());
        }
        let slot = self.slot(n);
        let Level { acceleration, sums, .. } = &mut self.levels[slot];
        let sums = &mut sums[ENERGIES..];
        sums.fill(0.0);
        if n > 0 && self.explicit_damping.is_some() {
            system.sweep(Sweep {
                vectors: &mut [acceleration],
                sums,
                upcoming: &[],
                finish: &|range, _, vectors, sums| hook.sum_block(range.start, vectors[0], sums),
                scratch: &mut self.scratch,
                earlier: &mut [],
            })?;
        } else {
            hook.sum_block(0, acceleration, sums);
        }
        system.reduce(sums)
    }

    /// The prediction, and the newest `depth` levels.
    pub(crate) fn save(&self, depth: usize) -> State<'_> {
        let mut state = State::new();
        state.set_identity(&[self.q], &self.grid);
        state.set_scalars("newest_level", [self.newest as f64]);
        let Prediction { displacement, velocity, momentum } = &self.predicted;
        let mut vectors: Vec<_> = predicted_vectors([displacement, velocity, momentum]).collect();
        for age in 0..depth {
            let Level { acceleration, inertia, stiffness, load, sums } =
                self.level(self.newest - age as isize);
            vectors.extend(level_vectors(age, [acceleration, inertia, stiffness]));
            if load.field.unknowns() > 0 {
                state.set_vector(format!("level.{age}.field"), load.field.to_vec());
            }
            state.set_scalars(format!("level.{age}.signals"), load.amplitudes());
            state.set_scalars(format!("level.{age}.energies"), &sums[..ENERGIES]);
        }
        vectors.into_iter().for_each(|(name, vector)| state.set_vector(name, vector));
        state
    }

    /// The inverse of [`Newmark::save`], for a state whose newest level is `newest`.
    pub(crate) fn restore(
        &mut self,
        state: &State<'_>,
        read: &mut ReadVector<'_>,
        newest: usize,
        depth: usize,
    ) -> Result<()> {
        state.check_identity(&[self.q], &self.grid)?;
        (self.newest, self.is_unreduced) = (newest as isize, false);
        let Prediction { displacement, velocity, momentum } = &mut self.predicted;
        predicted_vectors([displacement, velocity, momentum])
            .try_for_each(|(name, vector)| read(&name, vector))?;
        for age in 0..depth {
            let slot = self.slot(self.newest - age as isize);
            let Level { acceleration, inertia, stiffness, load, sums } = &mut self.levels[slot];
            level_vectors(age, [acceleration, inertia, stiffness])
                .try_for_each(|(name, vector)| read(&name, vector))?;
            if load.field.unknowns() > 0 {
                load.field.write_all(|field| read(&format!("level.{age}.field"), field))?;
            }
            state.read_scalars(&format!("level.{age}.signals"), &mut load.amplitudes)?;
            state.read_scalars(&format!("level.{age}.energies"), &mut sums[..ENERGIES])?;
        }
        Ok(())
    }

    #[inline]
    fn slot(&self, n: isize) -> usize {
        n.rem_euclid(self.levels.len() as isize) as usize
    }

    /// The steps before and after the next level.
    #[inline]
    fn steps_around_next(&self) -> [f64; 2] {
        let n = (self.newest + 1) as usize;
        [n.checked_sub(1).map_or(0.0, |before| self.grid.step(before)), self.grid.step(n)]
    }

    /// Continues the load in a straight line through the levels `near` and `far`.
    fn extrapolate_load(&self, level: &mut Level, near: isize, far: isize) {
        level.load.combine(&[(2.0, &self.level(near).load), (-1.0, &self.level(far).load)]);
    }

    fn sample_load(&self, level: &mut Level, n: isize) -> Result<()> {
        if n as usize > self.grid.steps() {
            self.extrapolate_load(level, n - 1, n - 2);
            return Ok(());
        }
        level.load.take(self.grid.time(n as usize))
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

fn predicted_vectors<T: AsRef<[f64]>>(vectors: [T; 3]) -> impl Iterator<Item = (String, T)> {
    in_use("predicted".to_owned(), ["displacement", "velocity", "momentum"], vectors)
}

fn level_vectors<T: AsRef<[f64]>>(
    age: usize,
    vectors: [T; 3],
) -> impl Iterator<Item = (String, T)> {
    in_use(format!("level.{age}"), ["acceleration", "inertia", "stiffness"], vectors)
}

/// The `vectors` that are not empty, with their names in a [`State`].
fn in_use<T: AsRef<[f64]>, const N: usize>(
    group: String,
    names: [&'static str; N],
    vectors: [T; N],
) -> impl Iterator<Item = (String, T)> {
    let used = names.into_iter().zip(vectors).filter(|(_, vector)| !vector.as_ref().is_empty());
    used.map(move |(name, vector)| (format!("{group}.{name}"), vector))
}
