//! Readings of a run, and their error bars.

use wp_time::internal::Equation;
use wp_time::vector::check_sparse;
use wp_time::{Factor, Mix, System};

use crate::rounding::norm::{dual_norm, normalise, root_of_dot};
use crate::rounding::solve::{dual_norm_from_above, errors_of_products};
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

/// Weights whose product with a stored vector does not overflow, whatever the units.
#[derive(Clone, Debug, Default)]
struct Weights {
    entries: Entries,
    /// The power of two that the entries are multiples of.
    unit: f64,
}

/// A linear functional of a [`Quantity`]. It serves every run with the same system, load and end.
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    quantity: Quantity,
    on_displacement: Weights,
    on_velocity: Weights,
    /// Bᵀ times `on_velocity`.
    on_damped_velocity: Weights,
    on_load: Entries,
    /// The inner product of `on_load` with each load vector.
    on_signals: Vec<f64>,
    /// How far each of those may be off.
    on_signal_errors: Vec<f64>,
    /// How far the given weights may be off, in M⁻¹.
    weight_error: f64,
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

fn applied(system: &mut dyn System, mix: Mix, x: &[f64], unit: f64) -> Result<Weights> {
    let mut product = vec![0.0; x.len()];
    system.apply(mix, x, &mut product)?;
    let scale = normalise(system, &mut product)?;
    Ok(Weights { entries: sparse(&product), unit: unit / scale })
}

impl<S: System> Certified<S> {
    /// Prepares to read the sum of `weights`, pairs of an unknown and a factor, times `quantity`.
    pub fn gauge(&mut self, weights: &[(usize, f64)], quantity: Quantity) -> Result<Gauge> {
        let Equation { system, mass, load, .. } = &mut self.equation;
        let unknowns = system.unknowns();
        check_sparse("a gauge", weights, unknowns)?;
        let mut gauge = Gauge { quantity, ..Gauge::default() };
        let given = || Weights { entries: weights.to_vec(), unit: 1.0 };
        match quantity {
            Quantity::Displacement => gauge.on_displacement = given(),
            Quantity::Velocity => gauge.on_velocity = given(),
            Quantity::Acceleration => {
                let on_load = solved(mass, weights, unknowns)?;
                gauge.on_force = root_of_dot(system, &on_load, &dense(weights, unknowns))?;
                gauge.on_displacement = applied(system, Mix::new(0.0, 0.0, -1.0), &on_load, 1.0)?;
                if system.is_damped() {
                    gauge.on_velocity = applied(system, Mix::new(0.0, -1.0, 0.0), &on_load, 1.0)?;
                }
                gauge.on_signals =
                    load.terms().map(|(vector, _)| vector.dot(0, &on_load)).collect();
                gauge.on_signal_errors = errors_of_products(system, mass, &on_load, load)?;
                if load.has_field() {
                    gauge.on_load = sparse(&on_load);
                }
            }
        }
        if system.is_damped() && quantity != Quantity::Displacement {
            let Weights { entries, unit } = &gauge.on_velocity;
            gauge.on_damped_velocity =
                applied(system, Mix::DAMPING, &solved(mass, entries, unknowns)?, *unit)?;
        }
        Ok(gauge)
    }

    /// Widens the error bars of `gauge` for weights that were computed, and may be off by `errors`.
    pub fn allow_for_weights(&mut self, gauge: &mut Gauge, errors: &[(usize, f64)]) -> Result<()> {
        let Equation { system, mass, .. } = &mut self.equation;
        check_sparse("a gauge's errors", errors, system.unknowns())?;
        let mut force = dense(errors, system.unknowns());
        let mut solution = vec![0.0; force.len()];
        gauge.weight_error += dual_norm(system, mass, &mut force, &mut solution)?;
        Ok(())
    }

    /// The reading where the run stands. On many processes, it is this one's share.
    pub fn try_read(&self, gauge: &Gauge) -> Result<f64> {
        let (trajectory, load) = (&self.trajectory, &self.equation.load);
        let read =
            |curve, weights: &Weights| trajectory.read(curve, &weights.entries) * weights.unit;
        let mut reading = read(Curve::Displacement, &gauge.on_displacement)
            + read(Curve::Velocity, &gauge.on_velocity)
            + read(Curve::DampedVelocity, &gauge.on_damped_velocity);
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
        let (now, mut load, mut doubt) = (self.time(), 0.0, 0.0);
        let weights = gauge.on_signals.iter().zip(&gauge.on_signal_errors);
        for ((weight, error), (_, signal)) in weights.zip(self.equation.load.terms()) {
            load += (f64::EPSILON * weight.abs() + error) * signal.try_value(now)?.abs();
            // Within rounding of a jump, the computed value may be that of the other side.
            if *weight != 0.0 {
                let enclosure = signal.enclosure(now, now);
                doubt += weight.abs() * enclosure.map_or(0.0, |it| it.sampling_error(0.0));
            }
        }
        let rounding = gauge.on_force * self.tally().rounding.allowance.force + load;
        let mut bar = on_displacement.hypot(on_velocity) * error + 4.0 * rounding + doubt;
        if gauge.weight_error > 0.0 {
            bar += gauge.weight_error * self.size_of(gauge.quantity);
        }
        Ok(if bar.is_nan() { f64::INFINITY } else { bar })
    }

    /// About the most that the norm in M of `quantity` is on the current step.
    fn size_of(&self, quantity: Quantity) -> f64 {
        let tally = self.tally();
        match quantity {
            Quantity::Displacement => tally.rounding.allowance.drift / f64::EPSILON,
            Quantity::Velocity => tally.largest_energy_norm,
            Quantity::Acceleration => tally.rounding.allowance.force / f64::EPSILON,
        }
    }

    fn norms(&mut self, gauge: &Gauge, shift: f64) -> Result<[f64; 2]> {
        let (unknowns, equation) = (self.system().unknowns(), &mut self.equation);
        let mut sizes =
            [&gauge.on_displacement, &gauge.on_velocity].map(|it| it.entries.len() as f64);
        equation.system.reduce(&mut sizes)?;
        let mut norms = [0.0; 2];
        if sizes[0] > 0.0 {
            let (mix, force) =
                (Mix::new(shift, 0.0, 1.0), dense(&gauge.on_displacement.entries, unknowns));
            let factor = match &mut self.compliance {
                Some(factor) => factor,
                none => none.insert(equation.new_factor(mix)?),
            };
            norms[0] = dual_norm_from_above(&mut equation.system, mix, factor, force)?;
            self.gauges_are_exact &= factor.is_exact() || norms[0].is_finite();
        }
        if sizes[1] > 0.0 {
            let force = dense(&gauge.on_velocity.entries, unknowns);
            norms[1] =
                dual_norm_from_above(&mut equation.system, Mix::MASS, &mut equation.mass, force)?;
        }
        Ok([norms[0] * gauge.on_displacement.unit, norms[1] * gauge.on_velocity.unit])
    }
}
