//! Readings of a run, and their error bars.

use wp_time::internal::Equation;
use wp_time::vector::check_sparse;
use wp_time::{Factor, Load, Mix, Signal, System};

use crate::rounding::norm::{dual_norm, normalise, root_of_dot};
use crate::rounding::solve::{dual_norm_from_above, errors_of_products};
use crate::trajectory::Curve;
use crate::{Certified, Result};

/// What interpolating, scaling and adding the known part of a reading may lose, relatively.
const KNOWN_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The share of the time by which a signal's arithmetic moves it, and over which its slope is taken.
const TIME_ROUNDING: f64 = 2.0 * f64::EPSILON;
const NEARBY: f64 = 1e-12;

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
pub(crate) struct Weights {
    pub entries: Entries,
    /// The power of two that the entries are multiples of.
    pub unit: f64,
}

impl Weights {
    /// The product with a vector, without the unit.
    #[inline]
    pub fn in_units(&self, vector: &[f64]) -> f64 {
        self.entries.iter().map(|&(at, entry)| entry * vector[at]).sum()
    }
}

/// A linear functional of a [`Quantity`]. It serves every run with the same system, load and end.
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    quantity: Quantity,
    /// The weights as they were given, if they are those of an acceleration.
    on_acceleration: Entries,
    on_displacement: Weights,
    on_velocity: Weights,
    on_load: Entries,
    /// Whether it has some on any process, and the load has fields.
    reads_fields: bool,
    /// The inner product of `on_load` with each load vector.
    on_signals: Vec<f64>,
    /// How far each of those may be off.
    on_signal_errors: Vec<f64>,
    /// How far the given weights may be off, in M⁻¹.
    weight_error: f64,
    /// What a force of norm 1 in M⁻¹ can add to the reading.
    on_force: f64,
    /// The part that is known without stepping, and signals whose magnitudes bound its error.
    known: Vec<Signal>,
    known_errors: Vec<Signal>,
    norms: Option<Norms>,
}

/// What an error of norm 1 can add to a reading.
#[derive(Clone, Copy, Debug)]
struct Norms {
    /// In the energy, with σM added to a singular K.
    energy: f64,
    sees_displacement: bool,
}

/// What the bounds know of the errors on one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepErrors {
    energy: f64,
    /// The same with σM added to a singular K.
    with_drift: f64,
    /// How far the equation of motion may be off, in M⁻¹.
    force: f64,
    /// About the most that each [`Quantity`] is, in the norm of M.
    sizes: [f64; 3],
}

impl Gauge {
    /// Adds a part that is known without stepping, such as the ground's motion: the sum of
    /// `signals`, which is off by at most the sum of the magnitudes of `errors`.
    pub fn add_known(&mut self, signals: &[Signal], errors: &[Signal]) {
        self.known.extend_from_slice(signals);
        self.known_errors.extend_from_slice(errors);
    }

    /// Whether this process has a part in its reading, or must sample a field beside those that do.
    #[doc(hidden)]
    pub fn has_share(&self) -> bool {
        let weights =
            [&self.on_displacement.entries, &self.on_velocity.entries, &self.on_acceleration];
        self.reads_fields || !self.known.is_empty() || weights.iter().any(|it| !it.is_empty())
    }

    /// Adds up its weights on the load's signals over the processes, and leaves them to one.
    pub(crate) fn centralise(&mut self, system: &mut dyn System, keeps: bool) -> Result<()> {
        system.reduce(&mut self.on_signals)?;
        if !keeps {
            self.on_signals.fill(0.0);
        }
        Ok(())
    }

    pub(crate) fn quantity(&self) -> Quantity {
        self.quantity
    }

    /// Those on its quantity.
    pub(crate) fn weights(&self) -> &[(usize, f64)] {
        match self.quantity {
            Quantity::Displacement => &self.on_displacement.entries,
            Quantity::Velocity => &self.on_velocity.entries,
            Quantity::Acceleration => &self.on_acceleration,
        }
    }

    pub(crate) fn on(&self, curve: Curve) -> &Weights {
        match curve {
            Curve::Displacement => &self.on_displacement,
            Curve::Velocity => &self.on_velocity,
        }
    }

    pub(crate) fn reads_fields(&self) -> bool {
        self.reads_fields
    }

    pub(crate) fn of_fields(&self, fields: &[f64]) -> f64 {
        self.on_load.iter().map(|&(at, weight)| weight * fields[at]).sum()
    }

    /// Each signal in the reading, its weight, and the share of it by which the reading may be off.
    pub(crate) fn signals<'a>(
        &'a self,
        load: &'a Load,
    ) -> impl Iterator<Item = (&'a Signal, f64, f64)> {
        self.load_signals(load).chain(self.known_signals())
    }

    fn load_signals<'a>(&'a self, load: &'a Load) -> impl Iterator<Item = (&'a Signal, f64, f64)> {
        let terms = self.on_signals.iter().zip(&self.on_signal_errors).zip(load.terms());
        terms.filter(|((weight, error), _)| **weight != 0.0 || **error != 0.0).map(
            |((weight, error), (_, signal))| {
                (signal, *weight, 4.0 * (f64::EPSILON * weight.abs() + error))
            },
        )
    }

    pub(crate) fn known_signals(&self) -> impl Iterator<Item = (&Signal, f64, f64)> {
        let errors = self.known_errors.iter().map(|error| (error, 0.0, 1.0));
        self.known.iter().map(|signal| (signal, 1.0, 0.0)).chain(errors)
    }

    pub(crate) fn known(&self, time: f64) -> Result<f64> {
        self.known.iter().try_fold(0.0, |sum, signal| Ok(sum + signal.try_value(time)?))
    }

    /// How far the known part may be off, once it is added to the stepped one of these `parts`. A
    /// signal also rounds the time, as in sin ωt.
    pub(crate) fn known_error(&self, time: f64, parts: [f64; 2]) -> f64 {
        let shifted = self.known.iter().map(|signal| {
            if let Some(enclosure) = signal.enclosure(time, time) {
                return enclosure.sampling_error(0.0);
            }
            let (here, sides) = (signal.value(time), [1.0 - NEARBY, 1.0 + NEARBY]);
            // A jump is on one side only.
            let [before, after] = sides.map(|side| (signal.value(side * time) - here).abs());
            (TIME_ROUNDING / NEARBY * before.min(after)).max(0.0)
        });
        let added = if self.known.is_empty() { 0.0 } else { parts[0].abs() + parts[1].abs() };
        let errors = self.known_errors.iter().map(|error| error.value(time).abs());
        shifted.chain(errors).sum::<f64>() + KNOWN_ROUNDING * added
    }

    /// The error bar throughout a step, without what the signals add.
    #[inline]
    pub(crate) fn bar(&self, errors: &StepErrors) -> f64 {
        // The bound has room for the last digits of Û and V̂, but an acceleration is a sum of forces.
        self.error_from(errors.energy, errors.with_drift)
            + 4.0 * self.on_force * errors.force
            + self.error_of_weights(errors.sizes)
    }

    /// What an error of this `energy` norm can add to the reading, or of `with_drift` once σM is
    /// added to a singular K.
    #[inline]
    pub(crate) fn error_from(&self, energy: f64, with_drift: f64) -> f64 {
        let Some(norms) = self.norms else { return f64::INFINITY };
        norms.energy * if norms.sees_displacement { with_drift } else { energy }
    }

    /// `sizes` has the norm in M of each [`Quantity`].
    #[inline]
    pub(crate) fn error_of_weights(&self, sizes: [f64; 3]) -> f64 {
        if self.weight_error > 0.0 {
            self.weight_error * sizes[self.quantity as usize]
        } else {
            0.0
        }
    }

    /// The error bar of the stepped part at a time in that step.
    pub(crate) fn bar_at(&self, time: f64, errors: &StepErrors, load: &Load) -> Result<f64> {
        let mut bar = self.bar(errors);
        for (signal, weight, doubt) in self.load_signals(load) {
            bar += doubt * signal.try_value(time)?.abs();
            // Within rounding of a jump, the computed value may be that of the other side.
            if weight != 0.0 {
                let enclosure = signal.enclosure(time, time);
                bar += weight.abs() * enclosure.map_or(0.0, |it| it.sampling_error(0.0));
            }
        }
        Ok(bar)
    }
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

fn applied(system: &mut dyn System, mix: Mix, x: &[f64]) -> Result<Weights> {
    let mut product = vec![0.0; x.len()];
    system.apply(mix, x, &mut product)?;
    let scale = normalise(system, &mut product)?;
    Ok(Weights { entries: sparse(&product), unit: scale.recip() })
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
                gauge.on_acceleration = weights.to_vec();
                let on_load = solved(mass, weights, unknowns)?;
                gauge.on_force = root_of_dot(system, &on_load, &dense(weights, unknowns))?;
                gauge.on_displacement = applied(system, Mix::new(0.0, 0.0, -1.0), &on_load)?;
                if system.is_damped() {
                    gauge.on_velocity = applied(system, Mix::new(0.0, -1.0, 0.0), &on_load)?;
                }
                gauge.on_signals =
                    load.terms().map(|(vector, _)| vector.dot(0, &on_load)).collect();
                gauge.on_signal_errors = errors_of_products(system, mass, &on_load, load)?;
                if load.has_field() {
                    gauge.on_load = sparse(&on_load);
                    let mut count = [gauge.on_load.len() as f64];
                    system.reduce(&mut count)?;
                    gauge.reads_fields = count[0] > 0.0;
                }
            }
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
        Ok(self.read_stepped(gauge)? + gauge.known(self.time())?)
    }

    fn read_stepped(&self, gauge: &Gauge) -> Result<f64> {
        self.read_with(gauge, |curve| self.trajectory.read(curve, &gauge.on(curve).entries))
    }

    /// `product` multiplies a curve by the gauge's entries on it.
    pub(crate) fn read_with(
        &self,
        gauge: &Gauge,
        mut product: impl FnMut(Curve) -> f64,
    ) -> Result<f64> {
        let (load, mut read) = (&self.equation.load, |curve| product(curve) * gauge.on(curve).unit);
        let mut reading = read(Curve::Displacement) + read(Curve::Velocity);
        for (weight, (_, signal)) in gauge.on_signals.iter().zip(load.terms()) {
            reading += weight * signal.try_value(self.time())?;
        }
        if gauge.reads_fields() {
            let mut field = vec![0.0; self.system().unknowns()];
            load.try_add_fields_to(self.time(), &mut field)?;
            reading += gauge.of_fields(&field);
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
        let Some(errors) = self.step_errors() else { return Ok(f64::INFINITY) };
        if gauge.norms.is_none() {
            gauge.norms = Some(self.norms(gauge)?);
        }
        let (now, has_known) = (self.time(), !gauge.known.is_empty());
        let parts =
            if has_known { [self.read_stepped(gauge)?, gauge.known(now)?] } else { [0.0; 2] };
        let bar = gauge.bar_at(now, &errors, &self.equation.load)? + gauge.known_error(now, parts);
        Ok(if bar.is_nan() { f64::INFINITY } else { bar })
    }

    /// `None` without a finite sharp bound.
    pub(crate) fn step_errors(&self) -> Option<StepErrors> {
        let tally = self.tally();
        let sharp = tally.sharp.as_ref().filter(|sharp| sharp.current.is_finite())?;
        let (allowance, drift) = (tally.rounding.allowance, self.shift().sqrt() * sharp.drift);
        Some(StepErrors {
            energy: sharp.current,
            with_drift: if drift == 0.0 { sharp.current } else { sharp.current.hypot(drift) },
            force: allowance.force,
            sizes: [
                allowance.drift / f64::EPSILON,
                tally.largest_energy_norm,
                allowance.force / f64::EPSILON,
            ],
        })
    }

    /// K + σM stands in for a singular K. With this σ the drift adds little to the bound.
    pub(crate) fn shift(&self) -> f64 {
        if self.system().is_stiffness_definite() { 0.0 } else { self.grid().end().powi(-2) }
    }

    fn norms(&mut self, gauge: &Gauge) -> Result<Norms> {
        let shift = self.shift();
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
        let norms = [norms[0] * gauge.on_displacement.unit, norms[1] * gauge.on_velocity.unit];
        Ok(Norms { energy: norms[0].hypot(norms[1]), sees_displacement: norms[0] > 0.0 })
    }
}
