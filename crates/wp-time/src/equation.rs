//! What every scheme and every bound works with.

use crate::complex::{ComplexMix, ComplexSolver};
use crate::vector::{scattered, total};
use crate::verify::{verify_complex_factor, verify_factor, verify_system};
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
    recent_complex: Vec<(ComplexMix, ComplexSolver)>,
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
            recent_complex: Vec::new(),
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
        let mut recent = std::mem::take(&mut self.recent);
        let factor = newest(&mut recent, mix, &mut || {
            let factor = self.new_factor(mix)?;
            self.count(factor.is_exact());
            Ok(factor)
        });
        let outcome = factor.and_then(|factor| factor.try_solve(x));
        self.recent = recent;
        outcome
    }

    /// Likewise with a complex matrix, for the real and imaginary parts of a right-hand side.
    pub fn solve_complex(&mut self, mix: ComplexMix, re: &mut [f64], im: &mut [f64]) -> Result<()> {
        let mut recent = std::mem::take(&mut self.recent_complex);
        let solver = newest(&mut recent, mix, &mut || {
            let solver = self.new_complex_solver(mix)?;
            self.count(solver.is_exact());
            Ok(solver)
        });
        let outcome = solver.and_then(|solver| solver.solve(&mut self.system, re, im));
        self.recent_complex = recent;
        outcome
    }

    fn new_complex_solver(&mut self, mix: ComplexMix) -> Result<ComplexSolver> {
        let parts @ [real, imaginary] = mix.turned(self.system.is_damped());
        let Some(mut factor) = self.system.factor_complex(real, imaginary)? else {
            return Ok(ComplexSolver::iterated(self.new_factor(real)?, imaginary));
        };
        if self.verifies {
            verify_complex_factor(&mut self.system, parts, &mut factor)?;
        }
        Ok(ComplexSolver::Direct(factor))
    }

    fn count(&mut self, is_exact: bool) {
        self.factorisations += 1;
        self.all_exact &= is_exact;
    }

    /// Roughly the largest eigenvalue of M⁻¹ times `mix`, after `rounds` of the power method.
    pub fn fastest_rate(&mut self, mix: Mix, rounds: usize) -> Result<f64> {
        let mut x: Vec<_> = (0..self.system.unknowns()).map(|at| scattered(at, 0)).collect();
        let (mut y, mut rate) = (x.clone(), 0.0);
        for _ in 0..rounds {
            self.system.apply(mix, &x, &mut y)?;
            self.mass.try_solve(&mut y)?;
            let mut sizes = [total(&x), total(&y)];
            self.system.reduce(&mut sizes)?;
            if !sizes[1].is_normal() {
                return Ok(sizes[1]);
            }
            rate = sizes[1] / sizes[0];
            x.iter_mut().zip(&y).for_each(|(x, y)| *x = y / sizes[1]);
        }
        Ok(rate)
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

/// The factor for `key`, which is made if need be, and becomes the last.
fn newest<'a, K: PartialEq, F>(
    recent: &'a mut Vec<(K, F)>,
    key: K,
    make: &mut dyn FnMut() -> Result<F>,
) -> Result<&'a mut F> {
    if let Some(at) = recent.iter().position(|kept| kept.0 == key) {
        recent[at..].rotate_left(1);
    } else {
        if recent.len() == KEPT_FACTORS {
            recent.remove(0);
        }
        let factor = match make() {
            // The kept factors may be what leaves no room for this one.
            Err(_) if !recent.is_empty() => {
                recent.clear();
                make()?
            }
            outcome => outcome?,
        };
        recent.push((key, factor));
    }
    let last = recent.len() - 1;
    Ok(&mut recent[last].1)
}
