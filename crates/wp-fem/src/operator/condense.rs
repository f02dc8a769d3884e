//! Between the rows of the given matrices and the unknowns that are stepped.

use std::sync::Arc;

use super::mechanism::Mechanisms;
use super::singular_mass::SingularMass;
use super::zero_rows::{ZeroRows, pick};
use crate::assembled::Csr;
use crate::random::Random;

/// Translates between the rows of the given matrices and the unknowns that are stepped, where some
/// motions have no mass or some rows are held at zero.
///
/// If M is definite apart from zero rows, the unknowns are the other rows, in their order.
/// Otherwise they are Gᵀu for a sparse G with M = G Gᵀ, and mean nothing on their own.
///
/// Each method panics if a vector has the wrong length.
///
/// ```
/// use sprs::CsMat;
/// use wp_fem::Operator;
///
/// // One mass, midway between two unit springs.
/// let mass = CsMat::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![1.0; 4]);
/// let operator = Operator::from_matrices(mass, CsMat::eye(2), None)?;
/// let rows = operator.condensation().unwrap();
/// let balanced = rows.recover(&rows.restrict(&[2.0, 0.0]), None);
/// assert!(balanced.iter().all(|value| (value - 1.0).abs() < 1e-14));
/// # Ok::<(), wp_fem::Error>(())
/// ```
#[derive(Debug)]
pub struct Condensation {
    pub(super) method: Method,
    pub(super) held: Vec<u32>,
    pub(super) mechanisms: Mechanisms,
    pub(super) stiffness: Csr,
    /// The entries of M that join the other rows to the held ones.
    pub(super) support_mass: Csr,
}

#[derive(Debug)]
pub(super) enum Method {
    ZeroRows(Box<ZeroRows>),
    SingularMass(Arc<SingularMass>),
}

impl Condensation {
    /// The size of the given matrices.
    pub fn rows(&self) -> usize {
        self.stiffness.rows()
    }

    /// How many independent motions have no mass. Held rows do not count.
    pub fn count(&self) -> usize {
        self.rows() - self.held.len() - self.kept_rows().len()
    }

    /// For each unknown that is stepped, the row (from 0) that it is, or that leads it.
    pub fn kept_rows(&self) -> &[u32] {
        match &self.method {
            Method::ZeroRows(method) => &method.kept,
            Method::SingularMass(method) => &method.root.pivots,
        }
    }

    /// The rows (from 0, increasing) that are held at zero.
    pub fn held_rows(&self) -> &[u32] {
        &self.held
    }

    /// The unknowns of a displacement or velocity that has an entry for every row.
    pub fn restrict(&self, full: &[f64]) -> Vec<f64> {
        assert_eq!(full.len(), self.rows());
        match &self.method {
            Method::ZeroRows(method) => pick(full, &method.kept),
            Method::SingularMass(method) => {
                let mut unknowns = vec![0.0; method.root.pivots.len()];
                method.root.by_columns.multiply(full, &mut unknowns);
                unknowns
            }
        }
    }

    /// A load, or the weights of a reading, on the unknowns. `full` has an entry for every row.
    pub fn condense(&self, full: &[f64]) -> Vec<f64> {
        assert_eq!(full.len(), self.rows());
        match &self.method {
            Method::ZeroRows(method) => method.condense(full),
            Method::SingularMass(method) => {
                let [_, inertia] = method.balance(Some(&self.without_held(full)), None);
                inertia
            }
        }
    }

    /// The value of every row, with the motions that have no mass in equilibrium under `load`.
    ///
    /// Under damping αM + βK they lag: for `load`, pass the g of β g' + g = b.
    pub fn recover(&self, unknowns: &[f64], load: Option<&[f64]>) -> Vec<f64> {
        assert_eq!(unknowns.len(), self.kept_rows().len());
        assert!(load.is_none_or(|load| load.len() == self.rows()));
        match &self.method {
            Method::ZeroRows(method) => {
                let mut full = vec![0.0; self.rows()];
                method.recover(unknowns, load, &mut full);
                full
            }
            Method::SingularMass(method) => {
                let load = load.map(|load| self.without_held(load));
                let [mut motion, _] = method.balance(load.as_deref(), Some(unknowns));
                self.mechanisms.remove_from(&mut motion);
                motion
            }
        }
    }

    /// Whether a load moves, or the weights of a reading see, a motion without mass.
    pub fn reaches_massless(&self, full: &[f64]) -> bool {
        assert_eq!(full.len(), self.rows());
        match &self.method {
            Method::ZeroRows(method) => {
                method.massless.iter().any(|&row| full[row as usize] != 0.0)
            }
            Method::SingularMass(method) => {
                method.massless_row_under(&self.without_held(full)).is_some()
            }
        }
    }

    /// Whether a load does work on a motion that has neither mass nor stiffness. There is then no
    /// solution. The other methods keep such motions at zero, and leave that part of a load out.
    pub fn moves_a_mechanism(&self, load: &[f64]) -> bool {
        assert_eq!(load.len(), self.rows());
        self.mechanisms.are_moved_by(load)
    }

    /// The part of M times `acceleration` that the held rows put on the others. It belongs to the
    /// load of a moving base, and is zero unless a support had mass.
    pub fn support_inertia(&self, acceleration: &[f64]) -> Vec<f64> {
        assert_eq!(acceleration.len(), self.rows());
        let mut inertia = vec![0.0; self.rows()];
        self.support_mass.multiply(acceleration, &mut inertia);
        inertia
    }

    fn without_held(&self, full: &[f64]) -> Vec<f64> {
        let mut free = full.to_vec();
        self.held.iter().for_each(|&row| free[row as usize] = 0.0);
        self.mechanisms.remove_from(&mut free);
        free
    }

    pub(super) fn singular_mass(&self) -> Option<&Arc<SingularMass>> {
        match &self.method {
            Method::ZeroRows(_) => None,
            Method::SingularMass(method) => Some(method),
        }
    }

    /// Each row's terms are added without their signs, and condensed with random ones, as
    /// rounding errors are.
    pub(super) fn add_cancelled_forces(&self, x: &[f64], sizes: &mut [f64]) {
        let (full, mut random) = (self.recover(x, None), Random::new(3));
        let size = |row| self.stiffness.row(row).map(|(j, k)| (k * full[j]).abs()).sum::<f64>();
        let weight = |_| [-1.0, 1.0][random.below(2)] * (0.5 + random.below(1024) as f64 / 1024.0);
        let weights = (0..full.len()).map(weight).enumerate();
        let mut errors: Vec<f64> = weights.map(|(row, weight)| weight * size(row)).collect();
        if let Method::ZeroRows(method) = &self.method {
            for (sum, &row) in sizes.iter_mut().zip(&method.kept) {
                *sum += std::mem::take(&mut errors[row as usize]).abs();
            }
        }
        sizes.iter_mut().zip(self.condense(&errors)).for_each(|(sum, term)| *sum += term.abs());
    }

    /// y = K x, for the condensed K.
    pub(super) fn multiply(&self, x: &[f64], y: &mut [f64], scratch: &mut [Vec<f64>; 2]) {
        match &self.method {
            Method::ZeroRows(method) => method.multiply(x, y, scratch),
            Method::SingularMass(method) => {
                let [_, inertia] = method.balance(None, Some(x));
                y.iter_mut().zip(inertia).for_each(|(y, inertia)| *y = -inertia);
            }
        }
    }
}
