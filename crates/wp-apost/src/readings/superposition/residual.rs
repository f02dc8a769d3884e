//! By how much the shapes fail to be modes of the system.
//!
//! For a shape φ with the eigenvalue λ and the damping d, the forces Kφ − λMφ and Cφ − dMφ are
//! left over. Under classical damping, those of all Ritz modes lie along one vector w.

use wp_time::vector::{add_scaled, dot};
use wp_time::{Factor, Mix, System};

use super::oscillators::RootPair;
use crate::rounding::solve::{dual_norm_from_above, rounding_of_product};
use crate::{Error, Result};

/// Damping that couples a mode to others by more than this share is not classical.
const COUPLING: f64 = 1e-3;

/// What is known of one mode. Pairs are for the force of the stiffness, and that of the damping.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mode {
    pub roots: RootPair,
    /// The multiple of w in each leftover force, and at least the norm in M⁻¹ of the rest.
    pub along: [f64; 2],
    pub across: [f64; 2],
    /// How far the computed Mφ may be off, in M⁻¹.
    pub momentum_error: f64,
}

pub(super) struct Residuals<'a> {
    pub system: &'a mut dyn System,
    pub mass: &'a mut Factor,
    end: f64,
    /// w, whose norm in M⁻¹ is about 1 unless it is zero, and M⁻¹w.
    pub direction: Vec<f64>,
    response: Vec<f64>,
}

impl<'a> Residuals<'a> {
    /// Takes w from the `highest` mode, which has most of it.
    pub fn new(
        system: &'a mut dyn System,
        mass: &'a mut Factor,
        highest: &[f64],
        end: f64,
    ) -> Result<Self> {
        let mut this = Self { system, mass, end, direction: Vec::new(), response: Vec::new() };
        let (mut force, momentum) =
            (this.product(Mix::STIFFNESS, highest)?, this.product(Mix::MASS, highest)?);
        let eigenvalue = dot(&force, highest);
        add_scaled(&mut force, -eigenvalue, &momentum);
        let norm = this.norm(&force)?;
        this.direction =
            force.iter().map(|it| if norm.is_normal() { it / norm } else { 0.0 }).collect();
        this.response = this.direction.clone();
        this.mass.try_solve(&mut this.response)?;
        Ok(this)
    }

    pub fn product(&mut self, mix: Mix, x: &[f64]) -> Result<Vec<f64>> {
        let mut product = vec![0.0; x.len()];
        if mix != Mix::DAMPING || self.system.is_damped() {
            self.system.apply(mix, x, &mut product)?;
        }
        Ok(product)
    }

    /// At least the norm in M⁻¹.
    pub fn norm(&mut self, force: &[f64]) -> Result<f64> {
        dual_norm_from_above(self.system, Mix::MASS, self.mass, force.to_vec())
    }

    /// Of a `shape` of norm 1 in M, whose product with M is `momentum`.
    pub fn measure(&mut self, shape: &[f64], momentum: &[f64]) -> Result<Mode> {
        let mixes = [Mix::STIFFNESS, Mix::DAMPING];
        let mut forces = [self.product(mixes[0], shape)?, self.product(mixes[1], shape)?];
        let roots = RootPair::new(dot(&forces[0], shape), dot(&forces[1], shape), self.end);
        let momentum_error = rounding_of_product(self.system, self.mass, Mix::MASS, shape)?;
        let mut mode = Mode { roots, along: [0.0; 2], across: [0.0; 2], momentum_error };
        let parts = 1 + usize::from(self.system.is_damped());
        for (part, own) in [roots.eigenvalue(), roots.damping()].into_iter().enumerate().take(parts)
        {
            let force = &mut forces[part];
            add_scaled(force, -own, momentum);
            let along = dot(force, &self.response);
            add_scaled(force, -along, &self.direction);
            let across = self.norm(force)?;
            let rounding = rounding_of_product(self.system, self.mass, mixes[part], shape)?
                + own * momentum_error
                + 4.0 * f64::EPSILON * (own + along.abs() + across);
            let is_coupled =
                part == 1 && across > COUPLING * own.max(self.end.recip()) + 100.0 * rounding;
            if is_coupled && self.system.rayleigh().is_none() {
                return Err(Error::invalid(
                    "the damping is not classical, so it couples the modes",
                ));
            }
            (mode.along[part], mode.across[part]) = (along, across + rounding);
        }
        Ok(mode)
    }
}
