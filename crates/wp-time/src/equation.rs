//! What every scheme and every bound works with.

use crate::verify::{verify_factor, verify_system};
use crate::{Factor, Load, Mix, Result, System};

/// How many factors are kept beside that of M, for grids that return to an earlier step.
const KEPT_FACTORS: usize = 6;

/// M u'' + C u' + K u = b, with its factors. It coerces to `Equation<dyn System>`, so code that is
/// not in the innermost loop is compiled once for all systems.
#[derive(Debug)]
pub struct Equation<S: ?Sized> {
    /// b(t)
    pub load: Load,
    /// The factor of M.
    pub mass: Factor,
    /// The most recently used comes last.
    recent: Vec<(Mix, Factor)>,
    factorisations: usize,
    all_exact: bool,
    /// Whether each new factor is tried on a few vectors.
    verifies: bool,
    /// M, C and K.
    pub system: S,
}

impl<S: System> Equation<S> {
    /// Checks the load, and factorises M.
    pub fn new(mut system: S, load: Load) -> Result<Self> {
        load.check(system.unknowns())?;
        let mass = system.factor(Mix::MASS)?;
        let all_exact = mass.is_exact();
        Ok(Self {
            load,
            mass,
            recent: Vec::new(),
            factorisations: 0,
            all_exact,
            verifies: false,
            system,
        })
    }
}

impl<S: System + ?Sized> Equation<S> {
    /// Tries the system on a few vectors, and likewise each factor that it makes from now on.
    pub fn verify(&mut self) -> Result<()> {
        self.verifies = true;
        verify_system(&mut self.system)?;
        verify_factor(&mut self.system, Mix::MASS, &mut self.mass)
    }

    /// A factor for the caller to keep.
    pub fn new_factor(&mut self, mix: Mix) -> Result<Factor> {
        let mut factor = self.system.factor(mix)?;
        if self.verifies {
            verify_factor(&mut self.system, mix, &mut factor)?;
        }
        Ok(factor)
    }

    /// Solves for a step, with a factor that is kept for the next.
    pub(crate) fn solve(&mut self, mix: Mix, x: &mut [f64]) -> Result<()> {
        if mix == Mix::MASS {
            return self.mass.try_solve(x);
        }
        if let Some(at) = self.recent.iter().position(|kept| kept.0 == mix) {
            self.recent[at..].rotate_left(1);
        } else {
            if self.recent.len() == KEPT_FACTORS {
                self.recent.remove(0);
            }
            let factor = match self.new_factor(mix) {
                // The kept factors may be what leaves no room for this one.
                Err(_) if !self.recent.is_empty() => {
                    self.recent.clear();
                    self.new_factor(mix)?
                }
                outcome => outcome?,
            };
            self.factorisations += 1;
            self.all_exact &= factor.is_exact();
            self.recent.push((mix, factor));
        }
        let last = self.recent.len() - 1;
        self.recent[last].1.try_solve(x)
    }

    /// How many matrices other than M have been factorised for steps.
    pub fn factorisations(&self) -> usize {
        self.factorisations
    }

    /// Whether no step has solved iteratively.
    pub fn solves_exactly(&self) -> bool {
        self.all_exact
    }
}
