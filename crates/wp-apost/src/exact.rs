//! True errors against a known solution, for studies of the bounds.

use wp_time::System;

use crate::rounding::norm::pair_norm;
use crate::{Certified, Error, Result};

/// √(uᵀKu + vᵀMv)
pub fn energy_norm(system: &mut impl System, u: &[f64], v: &[f64]) -> Result<f64> {
    let mut product = vec![0.0; system.unknowns()];
    if u.len() != product.len() || v.len() != product.len() {
        return Err(Error::invalid("a vector does not have one entry for each unknown"));
    }
    pair_norm(system, u, v, &mut product)
}

/// The experimental order of convergence (EOC) between two runs, each given as its mesh size or
/// step and its error.
pub fn order_of_convergence(coarse: (f64, f64), fine: (f64, f64)) -> f64 {
    (fine.1 / coarse.1).ln() / (fine.0 / coarse.0).ln()
}

/// The largest errors of a run so far, in the energy norm.
#[derive(Clone, Debug)]
pub struct Errors {
    samples: usize,
    certified: f64,
    paper: Option<PaperErrors>,
}

#[derive(Clone, Copy, Debug, Default)]
struct PaperErrors {
    reconstruction: f64,
    linear: f64,
    energy_norm: f64,
    eta1: f64,
}

impl Errors {
    /// Errors will be taken at this many equally spaced times in each step, and at t = 0.
    pub fn new(samples_per_step: usize) -> Self {
        Self { samples: samples_per_step.max(1), certified: 0.0, paper: None }
    }

    /// Moves `run` through its next step and compares it with `exact`, which gives the
    /// displacement and the velocity at a time. Returns false at the end of the grid.
    pub fn step<S: System>(
        &mut self,
        run: &mut Certified<S>,
        mut exact: impl FnMut(f64) -> (Vec<f64>, Vec<f64>),
    ) -> Result<bool> {
        let n = run.steps_taken();
        if n == run.grid().steps() {
            return Ok(false);
        }
        let (start, end) = (run.grid().time(n), run.grid().time(n + 1));
        let mut reconstruction = None;
        for sample in usize::from(n > 0)..=self.samples {
            let time = start + (end - start) * sample as f64 / self.samples as f64;
            run.advance_to(time)?;
            let (u, v) = exact(time);
            let certified = (run.displacement(), run.velocity()?);
            if reconstruction.is_none() {
                reconstruction = run.try_paper_reconstruction()?;
            }
            let eta1 = run.paper_bound().map_or(0.0, |bound| bound.eta1());

            let system = &mut run.equation.system;
            if u.len() != system.unknowns() || v.len() != system.unknowns() {
                return Err(Error::invalid(
                    "the exact solution does not have one entry for each unknown",
                ));
            }
            let minus = |x: &[f64], y: Vec<f64>| -> Vec<f64> {
                x.iter().zip(y).map(|(x, y)| x - y).collect()
            };
            let mut error = |(u2, v2)| energy_norm(system, &minus(&u, u2), &minus(&v, v2));
            self.certified = larger(self.certified, error(certified)?);
            if let Some(it) = &reconstruction {
                let errors = self.paper.get_or_insert_default();
                let linear = (
                    it.staggered().displacement(time).to_vec(),
                    it.staggered().velocity(time).to_vec(),
                );
                let smooth = (it.displacement(time).to_vec(), it.velocity(time).to_vec());
                errors.linear = larger(errors.linear, error(linear)?);
                errors.reconstruction = larger(errors.reconstruction, error(smooth.clone())?);
                errors.energy_norm = energy_norm(system, &smooth.0, &smooth.1)?;
                errors.eta1 = eta1;
            }
        }
        Ok(true)
    }

    /// The error of the run's own values, which the sharp bound covers.
    pub fn certified(&self) -> f64 {
        self.certified
    }

    /// e_R, the error of the paper's reconstruction. This and the rest need the paper's bound.
    pub fn reconstruction(&self) -> Option<f64> {
        self.paper.map(|paper| paper.reconstruction)
    }

    /// e_L, the error of the piecewise linear interpolants.
    pub fn linear(&self) -> Option<f64> {
        self.paper.map(|paper| paper.linear)
    }

    /// The inverse effectivity index (IEI), e_R/η₁.
    pub fn inverse_effectivity(&self) -> Option<f64> {
        self.paper.map(|paper| paper.reconstruction / paper.eta1)
    }

    /// The energy norm of the paper's reconstruction at the newest time.
    pub fn reconstruction_energy_norm(&self) -> Option<f64> {
        self.paper.map(|paper| paper.energy_norm)
    }
}

/// Like `max`, but an error that is NaN shows.
fn larger(so_far: f64, new: f64) -> f64 {
    if new > so_far || new.is_nan() { new } else { so_far }
}
