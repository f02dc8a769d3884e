//! Readings of a run, and their error bars.

use wp_time::internal::Equation;
use wp_time::vector::check_sparse;
use wp_time::{Factor, Mix, System};

use crate::rounding::norm::root_of_dot;
use crate::rounding::solve::dual_norm_from_above;
use crate::trajectory::Curve;
use crate::{Certified, Result};

/// What a [`Gauge`] reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Û
    #[default]
    Displacement,
    /// V̂
    Velocity,
    /// M⁻¹(b − KÛ − CV̂)
    Acceleration,
}

type Entries = Vec<(usize, f64)>;

/// A linear functional of a [`Quantity`]. It serves every run with the same system, load and end.
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    on_displacement: Entries,
    on_velocity: Entries,
    /// Bᵀ times `on_velocity`.
    on_damped_velocity: Entries,
    on_load: Entries,
    /// The inner product of `on_load` with each load vector.
    on_signals: Vec<f64>,
    /// What a force of norm 1 in M⁻¹ can add to the reading.
    on_force: f64,
    /// The functional's norms, on displacements and on velocities.
    norms: Option<[f64; 2]>,
}

fn dense(entries: &[(usize, f64)], unknowns: usize) -> Vec<f64> {
    let mut vector = vec![0.0; unknowns];
    entries.iter().for_each(|&(at, value)| vector[at] += value);
    vector
}

fn sparse(vector: &[f64]) -> Entries {
    vector.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect()
}

fn solved(factor: &mut Factor, entries: &[(usize, f64)], unknowns: usize) -> Result<Vec<f64>> {
    let mut vector = dense(entries, unknowns);
    factor.try_solve(&mut vector)?;
    Ok(vector)
}

fn applied(system: &mut dyn System, mix: Mix, x: &[f64]) -> Result<Entries> {
    let mut product = vec![0.0; x.len()];
    system.apply(mix, x, &mut product)?;
    Ok(sparse(&product))
}

impl<S: System> Certified<S> {
    /// Prepares to read the sum of `weights`, pairs of an unknown and a factor, times `quantity`.
    pub fn gauge(&mut self, weights: &[(usize, f64)], quantity: Quantity) -> Result<Gauge> {
        let Equation { system, mass, load, .. } = &mut self.equation;
        let unknowns = system.unknowns();
        check_sparse("a gauge", weights, unknowns)?;
        let mut gauge = Gauge::default();
        match quantity {
            Quantity::Displacement => gauge.on_displacement = weights.to_vec(),
            Quantity::Velocity => gauge.on_velocity = weights.to_vec(),
            Quantity::Acceleration => {
                let on_load = solved(mass, weights, unknowns)?;
                gauge.on_force = root_of_dot(system, &on_load, &dense(weights, unknowns))?;
                gauge.on_displacement = applied(system, Mix::new(0.0, 0.0, -1.0), &on_load)?;
                if system.is_damped() {
                    gauge.on_velocity = applied(system, Mix::new(0.0, -1.0, 0.0), &on_load)?;
                }
                gauge.on_signals =
                    load.terms().map(|(vector, _)| vector.dot(0, &on_load)).collect();
                if load.has_field() {
                    gauge.on_load = sparse(&on_load);
                }
            }
        }
        if system.is_damped() && quantity != Quantity::Displacement {
            gauge.on_damped_velocity =
                applied(system, Mix::DAMPING, &solved(mass, &gauge.on_velocity, unknowns)?)?;
        }
        Ok(gauge)
    }

    /// The reading where the run stands. On many processes, it is this one's share.
    pub fn try_read(&self, gauge: &Gauge) -> Result<f64> {
        let (trajectory, load) = (&self.trajectory, &self.equation.load);
        let mut reading = trajectory.read(Curve::Displacement, &gauge.on_displacement)
            + trajectory.read(Curve::Velocity, &gauge.on_velocity)
            + trajectory.read(Curve::DampedVelocity, &gauge.on_damped_velocity);
        for (weight, (_, signal)) in gauge.on_signals.iter().zip(load.terms()) {
            reading += weight * signal.try_value(self.time())?;
        }
        if !gauge.on_load.is_empty() {
            let mut field = vec![0.0; self.system().unknowns()];
            load.try_add_fields_to(self.time(), &mut field)?;
            reading += gauge.on_load.iter().map(|&(at, weight)| weight * field[at]).sum::<f64>();
        }
        Ok(reading)
    }

    /// [`Certified::try_read`] for a load that cannot fail. One that does gives NaN.
    pub fn read(&self, gauge: &Gauge) -> f64 {
        self.try_read(gauge).unwrap_or(f64::NAN)
    }

    /// How far, at most, the reading where the run stands is from the exact one. It also holds
    /// where K is singular. Infinite without the sharp bound, or if K is too ill-conditioned, or
    /// its iterative solver too inexact, to tell how much the reading can change.
    ///
    /// The first call for a gauge solves with K. Make the first calls for all gauges before the
    /// run moves on, and they share one factorisation.
    pub fn error_bar(&mut self, gauge: &mut Gauge) -> Result<f64> {
        let Some(sharp) = self.tally().sharp.filter(|sharp| sharp.current.is_finite()) else {
            return Ok(f64::INFINITY);
        };
        // K + σM stands in for a singular K. With this σ the drift adds little to the bound.
        let shift =
            if self.system().is_stiffness_definite() { 0.0 } else { self.grid().end().powi(-2) };
        let [on_displacement, on_velocity] = match gauge.norms {
            Some(norms) => norms,
            None => *gauge.norms.insert(self.norms(gauge, shift)?),
        };
        let with_drift = sharp.current.hypot(shift.sqrt() * sharp.drift);
        let error = if on_displacement > 0.0 { with_drift } else { sharp.current };
        // The bound has room for the last digits of Û and V̂, but an acceleration is a sum of forces.
        let mut load = 0.0;
        for (weight, (_, signal)) in gauge.on_signals.iter().zip(self.equation.load.terms()) {
            load += (weight * signal.try_value(self.time())?).abs();
        }
        let rounding = gauge.on_force * self.tally().rounding.allowance.force + f64::EPSILON * load;
        let bar = on_displacement.hypot(on_velocity) * error + 4.0 * rounding;
        Ok(if bar.is_nan() { f64::INFINITY } else { bar })
    }

    fn norms(&mut self, gauge: &Gauge, shift: f64) -> Result<[f64; 2]> {
        let (unknowns, equation) = (self.system().unknowns(), &mut self.equation);
        let mut sizes = [gauge.on_displacement.len() as f64, gauge.on_velocity.len() as f64];
        equation.system.reduce(&mut sizes)?;
        let mut norms = [0.0; 2];
        if sizes[0] > 0.0 {
            let (mix, force) = (Mix::new(shift, 0.0, 1.0), dense(&gauge.on_displacement, unknowns));
            let factor = match &mut self.compliance {
                Some(factor) => factor,
                none => none.insert(equation.new_factor(mix)?),
            };
            norms[0] = dual_norm_from_above(&mut equation.system, mix, factor, force)?;
            self.gauges_are_exact &= factor.is_exact() || norms[0].is_finite();
        }
        if sizes[1] > 0.0 {
            let force = dense(&gauge.on_velocity, unknowns);
            norms[1] =
                dual_norm_from_above(&mut equation.system, Mix::MASS, &mut equation.mass, force)?;
        }
        Ok(norms)
    }
}
