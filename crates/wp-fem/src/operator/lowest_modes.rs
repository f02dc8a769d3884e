//! The lowest modes of an operator.

use std::sync::Mutex;

use super::Operator;
use super::sharing::lock;
use super::singular_mass::typical_ratio;
use crate::modes::Pencil;
use crate::{Error, Modes, Result};

/// The modes that have been found, by their count. A shorter list is never cut from a longer one,
/// so that a result does not depend on what was asked before.
#[derive(Default)]
pub(super) struct Known(Mutex<Vec<Modes>>);

impl Operator {
    /// The `count` lowest modes of K x = λ M x, or all if there are fewer. Clones remember them.
    ///
    /// It takes two sparse factorisations and about six solves a mode. K may be singular, and
    /// frequencies repeated. Motions without mass have no modes; the shapes are on the unknowns
    /// that are stepped, and each has its largest entry positive.
    ///
    /// ```
    /// use sprs::CsMat;
    /// use wp_fem::Operator;
    ///
    /// // Two free unit masses, joined by a unit spring.
    /// let spring = CsMat::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![1.0, -1.0, -1.0, 1.0]);
    /// let modes = Operator::from_matrices(CsMat::eye(2), spring, None)?.lowest_modes(2)?;
    /// let [low, high] = modes.intervals().unwrap()[1];
    /// assert!(modes.eigenvalues()[0] == 0.0 && low <= 2.0 && 2.0 <= high);
    /// # Ok::<(), wp_fem::Error>(())
    /// ```
    ///
    /// # Errors
    /// If that would be more than [`Modes::MAX_COUNT`], the factor or the shapes do not fit in
    /// memory, or the eigenvalues overflow.
    pub fn lowest_modes(&self, count: usize) -> Result<Modes> {
        let count = count.min(self.unknowns());
        if count > Modes::MAX_COUNT {
            let (size, limit) = (count as u64, Modes::MAX_COUNT as u64);
            return Err(Error::TooLarge { what: "the number of modes", size, limit });
        }
        let known = || lock(&self.cache.lowest_modes.0);
        if let Some(modes) = known().iter().find(|modes| modes.eigenvalues().len() == count) {
            return Ok(modes.clone());
        }
        let modes = self.shared("modes", &[&[count as f64]], || self.find_modes(count))?;
        known().push(modes.clone());
        Ok(modes)
    }

    fn find_modes(&self, count: usize) -> Result<Modes> {
        let (mass, stiffness) =
            (self.on_all_rows([1.0, 0.0, 0.0]), self.combination([0.0, 0.0, 1.0]));
        let pencil = Pencil {
            typical: typical_ratio(&stiffness, &mass),
            mass,
            stiffness,
            rank: self.unknowns(),
            is_definite: self.is_stiffness_definite(),
            factoriser: &self.cache.factoriser,
        };
        pencil.lowest(count, &|shape| match self.condensation() {
            Some(condensation) => condensation.restrict(&shape),
            None => shape,
        })
    }

    /// For each mode, how far K x − λ M x is from zero, in the norm of M⁻¹.
    ///
    /// # Errors
    /// If M is too large to factorise.
    ///
    /// # Panics
    /// If the shapes do not have [`unknowns`](Self::unknowns) entries.
    pub fn residuals(&mut self, modes: &Modes) -> Result<Vec<f64>> {
        let mass = self.factor([1.0, 0.0, 0.0])?;
        let (mut residual, mut scratch) = (vec![0.0; self.unknowns()], Vec::new());
        let length = |(mode, eigenvalue): (usize, &f64)| {
            self.apply([-eigenvalue, 0.0, 1.0], modes.shape(mode), &mut residual);
            mass.whiten(&mut residual, &mut scratch);
            faer::ColRef::from_slice(&residual).norm_l2()
        };
        Ok(modes.eigenvalues().iter().enumerate().map(length).collect())
    }
}
