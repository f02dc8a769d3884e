//! The lowest modes of sparse matrices.
//!
//! With K + sM = G Gᵀ, the matrix G⁻¹ M G⁻ᵀ has the eigenvalues 1/(λ + s), so the lowest modes are
//! its largest. Motions without mass give zeros, and need no care.

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{ColRef, Mat, MatMut};
use ndarray::aview1;

use super::Modes;
use super::lanczos::Lanczos;
use super::proof::{self, Estimate, Proof};
use crate::assembled::Csr;
use crate::cholesky::{Factoriser, SignedFactor};
use crate::random::Random;
use crate::{Error, Result, capacity};

/// The first s for a singular K, as a share of the typical eigenvalue.
const LEAST_SHIFT: f64 = 1e-11;
/// One factor serves eigenvalues λ + s up to this many times the lowest.
const REACH: f64 = 1e12;
/// How often the basis fills before s moves closer to a cluster, and before the search gives up.
const ROUNDS: [usize; 2] = [4, 200];
/// Lowest eigenvalues λ + s that differ by less than this share are worth a closer s.
const CLUSTER: f64 = 0.2;
/// Beyond this growth of a factor's entries, its pivots' signs are not trusted.
const MAX_GROWTH: f64 = 1e8;
const ATTEMPTS_AT_PROOF: i32 = 4;

/// M and K on all rows. No motion lacks both mass and stiffness.
pub(crate) struct Pencil<'a> {
    pub mass: Csr,
    pub stiffness: Csr,
    /// That of M, which is the number of modes.
    pub rank: usize,
    pub is_definite: bool,
    /// An eigenvalue of the usual size, which keeps the arithmetic in range.
    pub typical: f64,
    pub factoriser: &'a Factoriser,
}

struct Mode {
    estimate: Estimate,
    shape: Vec<f64>,
    /// M times the shape.
    momentum: Vec<f64>,
}

struct Search<'a> {
    pencil: &'a Pencil<'a>,
    shift: f64,
    /// That of K + sM. It gives way while eigenvalues are counted.
    factor: Option<SignedFactor>,
    /// By rising eigenvalue.
    found: Vec<Mode>,
    random: Random,
}

impl Pencil<'_> {
    /// `restrict` takes a shape from the rows to the unknowns.
    pub fn lowest(&self, count: usize, restrict: &dyn Fn(Vec<f64>) -> Vec<f64>) -> Result<Modes> {
        // One more shows where the rest of the spectrum starts.
        let wanted = (count + 1).min(self.rank);
        let vectors = Lanczos::vectors(wanted) + 2 * wanted;
        let bytes = 8.0 * (vectors * self.mass.rows()) as f64;
        capacity::ensure("the memory to find the modes, in MB,", bytes)?;
        let shift = if self.is_definite { 0.0 } else { LEAST_SHIFT * self.typical };
        let mut search =
            Search { pencil: self, shift, factor: None, found: vec![], random: Random::new(5) };
        search.find(wanted)?;
        let proof = search.prove(wanted)?;
        let (mut eigenvalues, mut shapes) = (Vec::new(), Vec::with_capacity(count * self.rank));
        for Mode { estimate, shape, .. } in search.found.into_iter().take(count) {
            let is_rigid = !self.is_definite && estimate.value <= estimate.radius;
            eigenvalues.push(if is_rigid { 0.0 } else { estimate.value.max(0.0) });
            let shape = restrict(shape);
            let largest = shape.iter().fold(0.0, |most: f64, &x| {
                // Among entries that differ only by rounding, the first decides.
                if x.abs() > 1.000_001 * most.abs() { x } else { most }
            });
            shapes.extend(shape.iter().map(|x| x * largest.signum()));
        }
        // A rigid motion with a wide interval may follow a mode with a narrow one.
        (1..count).rev().for_each(|i| eigenvalues[i - 1] = eigenvalues[i - 1].min(eigenvalues[i]));
        let proof = proof.map(|mut proof| {
            proof.intervals.iter_mut().zip(&eigenvalues).for_each(|(it, &x)| it[0] = it[0].min(x));
            proof
        });
        Ok(Modes { eigenvalues, shapes: shapes.into(), proof })
    }

    fn factor(&self, shift: f64) -> Result<Option<SignedFactor>> {
        let terms = [(1.0, &self.stiffness), (shift, &self.mass)];
        self.factoriser.signed_factor(&Csr::combine(self.mass.rows(), &terms))
    }

    fn definite_factor(&self, shift: f64) -> Result<Option<SignedFactor>> {
        Ok(self.factor(shift)?.filter(|factor| factor.negative_pivots() == 0))
    }

    /// The number of eigenvalues below `divider`, if the pivots can be trusted.
    fn count_below(&self, divider: f64) -> Result<Option<usize>> {
        let diagonals = self.stiffness.diagonal().into_iter().zip(self.mass.diagonal());
        let scales: Vec<f64> = diagonals.map(|(k, m)| k + divider * m).collect();
        let factor = self.factor(-divider)?.filter(|factor| factor.growth(&scales) <= MAX_GROWTH);
        Ok(factor.map(|factor| factor.negative_pivots()))
    }

    /// X ← G⁻¹ M G⁻ᵀ X, times the typical eigenvalue.
    fn multiply(&self, factor: &SignedFactor, mut block: MatMut<'_, f64>) {
        factor.backward(block.rb_mut());
        let mut momentum = vec![0.0; block.nrows()];
        for mut column in block.rb_mut().col_iter_mut() {
            let motion: Vec<f64> = column.rb().iter().map(|x| x * self.typical).collect();
            self.mass.multiply(&motion, &mut momentum);
            column.copy_from(ColRef::from_slice(&momentum));
        }
        factor.forward(block);
    }

    /// How far rounding may move the eigenvalue of a shape.
    fn rounding(&self, shape: &[f64], eigenvalue: f64) -> f64 {
        let size = |matrix: &Csr| -> f64 {
            matrix.entries().map(|(i, j, entry)| (shape[i] * entry * shape[j]).abs()).sum()
        };
        4.0 * f64::EPSILON * (size(&self.stiffness) + eigenvalue.abs() * size(&self.mass))
    }
}

impl Search<'_> {
    /// Adds the lowest of the other modes until there are `total`.
    fn find(&mut self, total: usize) -> Result<()> {
        let pencil = self.pencil;
        let mut may_approach = self.found.is_empty();
        while self.found.len() < total {
            let factor = self.take_factor()?;
            let mut locked = Mat::from_fn(pencil.mass.rows(), self.found.len(), |i, j| {
                self.found[j].momentum[i]
            });
            if !self.found.is_empty() {
                factor.forward(locked.as_mut());
            }
            let product = |block: MatMut<'_, f64>| pencil.multiply(&factor, block);
            let wanted = total - self.found.len();
            let mut lanczos = Lanczos::new(&product, locked, wanted, &mut self.random);
            let mut ritz = lanczos.converge(ROUNDS[0])?;
            let [first, last] = [0, ritz.count]
                .map(|i| pencil.typical / ritz.values[i.min(ritz.values.len() - 1)].max(0.0));
            if let Some(lowest) = self.found.first()
                && first > REACH * (lowest.estimate.value + self.shift).max(0.5 * self.shift)
            {
                let reached = (lowest.estimate.value + self.shift).max(self.shift);
                self.shift = first.min(REACH * REACH.sqrt() * reached);
                continue;
            }
            if !ritz.has_converged && may_approach && last - first < CLUSTER * first {
                // Ritz values lie above the eigenvalues, so the nearest shifts may be too near.
                let distances = [1.0, 8.0].map(|it| (it * (last - first)).max(1e-4 * first));
                for shift in
                    distances.map(|distance| self.shift - first + distance.min(0.5 * first))
                {
                    self.factor = pencil.definite_factor(shift)?;
                    if self.factor.is_some() {
                        self.shift = shift;
                        break;
                    }
                }
                may_approach = first > 1e-6 * self.shift.abs();
                if self.factor.is_some() {
                    continue;
                }
            }
            if !ritz.has_converged {
                ritz = lanczos.converge(ROUNDS[1])?;
            }
            let shapes = lanczos.vectors_of(&ritz, ritz.count);
            drop(lanczos);
            self.accept(shapes, &factor)?;
            (self.factor, may_approach) = (Some(factor), false);
        }
        Ok(())
    }

    /// Raises s until K + sM is definite in spite of rounding.
    fn take_factor(&mut self) -> Result<SignedFactor> {
        let pencil = self.pencil;
        while self.shift.is_finite() {
            let known = self.factor.take();
            if let Some(factor) =
                known.map_or_else(|| pencil.definite_factor(self.shift), |it| Ok(Some(it)))?
            {
                return Ok(factor);
            }
            if self.shift > REACH * pencil.typical {
                break;
            }
            self.shift = (100.0 * self.shift).max(LEAST_SHIFT * pencil.typical);
            self.shift = self.shift.max(f64::MIN_POSITIVE);
        }
        Err(Error::Eigenvalues)
    }

    /// Makes modes of eigenvectors of G⁻¹ M G⁻ᵀ.
    fn accept(&mut self, mut vectors: Mat<f64>, factor: &SignedFactor) -> Result<()> {
        let (pencil, first) = (self.pencil, self.found.len());
        factor.backward(vectors.as_mut());
        for j in 0..vectors.ncols() {
            let column = vectors.col_as_slice_mut(j);
            let mut shape: Vec<f64> = column.iter().map(|x| x * pencil.typical.sqrt()).collect();
            for other in self.found.iter().chain(&self.found) {
                let share = dot(&other.momentum, &shape);
                shape.iter_mut().zip(&other.shape).for_each(|(x, other)| *x -= share * other);
            }
            let mut momentum = vec![0.0; shape.len()];
            pencil.mass.multiply(&shape, &mut momentum);
            let scale = dot(&shape, &momentum).sqrt().recip();
            shape.iter_mut().chain(&mut momentum).for_each(|x| *x *= scale);
            pencil.stiffness.multiply(&shape, column);
            let value = dot(&shape, column);
            if !value.is_finite() {
                return Err(Error::Eigenvalues);
            }
            column.iter_mut().zip(&momentum).for_each(|(force, x)| *force -= value * x);
            let estimate = Estimate { value, radius: pencil.rounding(&shape, value) };
            self.found.push(Mode { estimate, shape, momentum });
        }
        // With μ = λ + s and e = ‖G⁻¹r‖/√μ, some 1/(λ′ + s) is within e/μ of 1/μ.
        factor.forward(vectors.as_mut());
        for (mode, residual) in self.found[first..].iter_mut().zip(vectors.col_iter()) {
            let shifted = (mode.estimate.value + self.shift).abs();
            let share = residual.norm_l2() / shifted.sqrt();
            mode.estimate.radius +=
                if share < 1.0 { shifted * share / (1.0 - share) } else { f64::INFINITY };
        }
        self.found.sort_by(|a, b| a.estimate.value.total_cmp(&b.estimate.value));
        Ok(())
    }

    /// Counts the eigenvalues below the highest that is `wanted`, and finds any that are missing.
    fn prove(&mut self, wanted: usize) -> Result<Option<Proof>> {
        let mut attempt = 0;
        while attempt < ATTEMPTS_AT_PROOF {
            self.found.truncate(wanted);
            let intervals = self.intervals();
            if !intervals.as_flattened().iter().all(|end| end.is_finite()) {
                break;
            }
            if wanted == self.pencil.rank {
                return Ok(Some(proof::conclude(intervals, f64::INFINITY)));
            }
            let divider = proof::divider(&intervals, wanted - 1, attempt);
            if divider <= 0.0 {
                return Ok(Some(proof::conclude(intervals, divider)));
            }
            let below = |all: &[[f64; 2]]| all.iter().filter(|it| it[1] < divider).count();
            let known = below(&intervals);
            self.factor = None;
            let count = self.pencil.count_below(divider)?;
            if count == Some(known) {
                return Ok(Some(proof::conclude(intervals, divider)));
            }
            let missing = count.unwrap_or(0).saturating_sub(known).min(wanted);
            self.find((wanted + missing).min(self.pencil.rank))?;
            attempt += i32::from(below(&self.intervals()) <= known);
        }
        Ok(None)
    }

    fn intervals(&self) -> Vec<[f64; 2]> {
        proof::intervals(&self.found.iter().map(|mode| mode.estimate).collect::<Vec<_>>())
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    aview1(a).dot(&aview1(b))
}
