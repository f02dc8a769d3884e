//! A step that solves a linear system.

use super::{Level, Stepper};
use crate::vector::{add_scaled, dot};
use crate::{Factor, Mix, Result, System};

/// How many factors are kept beside that of M, for grids that return to an earlier step.
const KEPT_FACTORS: usize = 6;

#[derive(Debug)]
pub(super) struct Factors {
    mass: Factor,
    /// The most recently used comes last.
    recent: Vec<(Mix, Factor)>,
    made: usize,
    all_exact: bool,
    /// Whether each new factor is tried on a few vectors.
    pub(super) verifies: bool,
}

impl Factors {
    pub(super) fn new(mass: Factor) -> Self {
        Self { all_exact: mass.is_exact(), mass, recent: Vec::new(), made: 0, verifies: false }
    }

    pub(super) fn mass(&mut self) -> &mut Factor {
        &mut self.mass
    }

    pub(super) fn made(&self) -> usize {
        self.made
    }

    pub(super) fn all_exact(&self) -> bool {
        self.all_exact
    }

    pub(super) fn get(&mut self, system: &mut impl System, mix: Mix) -> Result<&mut Factor> {
        if mix == Mix::MASS {
            return Ok(&mut self.mass);
        }
        if let Some(at) = self.recent.iter().position(|kept| kept.0 == mix) {
            self.recent[at..].rotate_left(1);
        } else {
            if self.recent.len() == KEPT_FACTORS {
                self.recent.remove(0);
            }
            let mut factor = match system.factor(mix) {
                // The kept factors may be what leaves no room for this one.
                Err(_) if !self.recent.is_empty() => {
                    self.recent.clear();
                    system.factor(mix)?
                }
                outcome => outcome?,
            };
            if self.verifies {
                factor.verify(system, mix)?;
            }
            self.made += 1;
            self.all_exact &= factor.is_exact();
            self.recent.push((mix, factor));
        }
        let last = self.recent.len() - 1;
        Ok(&mut self.recent[last].1)
    }
}

impl<S: System> Stepper<S> {
    pub(super) fn solved_level(&mut self, level: &mut Level, n: isize) -> Result<()> {
        let (before, _) = self.steps_around(n);
        let (q, damped) = (self.scheme.q(), self.system.is_damped());
        let a = &mut level.acceleration;
        self.system.apply(Mix::STIFFNESS, &self.displacement, &mut self.scratch)?;
        if damped {
            self.system.apply(Mix::new(0.0, -1.0, 0.0), &self.velocity, a)?;
            add_scaled(a, -1.0, &self.scratch);
        } else {
            a.iter_mut().zip(&self.scratch).for_each(|(a, restoring)| *a = -restoring);
        }
        add_scaled(a, 1.0, &level.field);
        for ((shape, _), &value) in self.load.terms().zip(&level.signals) {
            shape.add_to(0, a, value);
        }

        let mix = Mix::new(1.0, if damped { before / 2.0 } else { 0.0 }, q * before * before);
        if mix == Mix::MASS {
            level.inertia.copy_from_slice(a);
        }
        self.factors.get(&mut self.system, mix)?.try_solve(a)?;
        if mix != Mix::MASS {
            self.system.apply(Mix::MASS, a, &mut level.inertia)?;
        }
        if q > 0.0 {
            self.system.apply(Mix::STIFFNESS, a, &mut level.stiffness)?;
        }

        for (sum, (shape, _)) in level.sums[Level::LOADS..].iter_mut().zip(self.load.terms()) {
            *sum = shape.dot(0, a);
        }
        if self.sums_changes {
            sum_changes(level, self.level(n - 1), self.level(n - 2));
        }
        self.correct_and_predict(level, n);
        Ok(())
    }

    /// Completes level `n`, sums its energy, and predicts the next. `scratch` holds K times the
    /// predicted displacement.
    fn correct_and_predict(&mut self, level: &mut Level, n: isize) {
        let ((before, after), q) = (self.steps_around(n), self.scheme.q());
        add_scaled(&mut self.displacement, q * before * before, &level.acceleration);
        add_scaled(&mut self.scratch, q * before * before, &level.stiffness);
        level.sums[Level::POTENTIAL] = dot(&self.displacement, &self.scratch);

        let states = self.displacement.iter_mut().zip(&mut self.velocity).zip(&mut self.momentum);
        let mut kinetic = 0.0;
        for (((u, v), mv), (a, ma)) in states.zip(level.acceleration.iter().zip(&level.inertia)) {
            kinetic += (*v + before / 2.0 * a) * (*mv + before / 2.0 * ma);
            *v += (before + after) / 2.0 * a;
            *mv += (before + after) / 2.0 * ma;
            *u += after * (*v - q * after * a);
        }
        level.sums[Level::KINETIC] = kinetic;
    }
}

fn sum_changes(level: &mut Level, previous: &Level, earlier: &Level) {
    let now = level.acceleration.iter().zip(&level.inertia);
    let past = previous.acceleration.iter().zip(&previous.inertia).zip(&earlier.acceleration);
    let mut sums = [0.0; 3];
    for ((a, ma), ((a1, ma1), a2)) in now.zip(past) {
        let change = ma - ma1;
        sums = [sums[0] + change * (a - a1), sums[1] + change * (a1 - a2), sums[2] + change * a];
    }
    level.sums[Level::CHANGE_SQUARED..Level::LOADS].copy_from_slice(&sums);
}
