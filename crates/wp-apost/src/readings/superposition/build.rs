//! From a system, its load and its initial data to a superposition.

use std::ops::RangeInclusive;

use wp_time::vector::{add_scaled, check, dot, scattered};
use wp_time::{Factor, Mix, System};

use super::oscillators::{Drive, Oscillators};
use super::residual::{Mode, Residuals};
use super::ritz::RitzModes;
use super::search::Search;
use super::truncation::{Gains, Truncation};
use super::{Reading, Superposition};
use crate::equation::Equation;
use crate::readings::course::{Course, ROUNDING};
use crate::readings::signals::SignalSums;
use crate::rounding::norm::norm;
use crate::rounding::solve::dual_norm_from_above;
use crate::{Error, Gauge, Quantity, Result};

/// Within these, the end time and other sizes can be multiplied without underflow.
const PLAIN_TIMES: RangeInclusive<f64> = 1e-30..=1e30;
const PLAIN_SIZES: RangeInclusive<f64> = 1e-70..=1e70;
/// What a reading may lose to underflow all the same.
const UNDERFLOW: f64 = 1e-290;

/// What [`Readings::sharpen`](crate::Readings::sharpen) needs to know.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ModalBars<'a> {
    count: usize,
    initial: [&'a [f64]; 2],
    initial_error: [f64; 2],
    natural_modes: &'a [&'a [f64]],
}

impl<'a> ModalBars<'a> {
    /// The most load terms and initial motions, as each gets modes of its own.
    pub const MAX_DRIVES: usize = 12;

    /// With `count` modes, for a run that starts from this `displacement` and this `velocity`.
    pub fn new(count: usize, displacement: &'a [f64], velocity: &'a [f64]) -> Self {
        Self {
            count,
            initial: [displacement, velocity],
            initial_error: [0.0; 2],
            natural_modes: &[],
        }
    }

    /// As [`Options::initial_error`](crate::Options::initial_error).
    pub fn initial_error(self, energy: f64, drift: f64) -> Self {
        Self { initial_error: [energy.abs(), drift.abs()], ..self }
    }

    /// Adds shapes that are orthonormal in M. Under modal damping, give the modes that it acts on.
    pub fn natural_modes(self, natural_modes: &'a [&'a [f64]]) -> Self {
        Self { natural_modes, ..self }
    }
}

/// Bounds on the error of the superposition so far.
#[derive(Clone, Copy, Default)]
struct Errors {
    /// The energy norm of the part that the modes' residuals drive, and of its derivative.
    smooth: [f64; 2],
    /// The energy norm of the part that the modes miss from the start, and its first norm in M.
    missed: f64,
    drift: f64,
    /// The norm in M⁻¹ of the load that they miss.
    force: f64,
    /// At least the norm in M of the displacement, the velocity and the acceleration.
    sizes: [f64; 3],
}

struct Builder<'a, 'e> {
    equation: &'a mut Equation<'e>,
    /// The factor of K + σM, and σ.
    compliance: (&'a mut Factor, f64),
    gauges: &'a [Gauge],
    options: ModalBars<'a>,
    end: f64,
    errors: Errors,
    built: Superposition,
}

impl Superposition {
    pub fn new(
        equation: &mut Equation<'_>,
        compliance: (&mut Factor, f64),
        gauges: &[Gauge],
        options: ModalBars<'_>,
        end: f64,
    ) -> Result<Self> {
        let (load, unknowns) = (equation.load.clone(), equation.system.unknowns());
        let mut vectors = options.initial.iter().chain(options.natural_modes);
        vectors.try_for_each(|vector| check("an initial state or a mode", vector, unknowns))?;
        let initial = [Drive::Displacement, Drive::Velocity].into_iter().zip(options.initial);
        let initial: Vec<_> =
            initial.filter(|(_, vector)| vector.iter().any(|&it| it != 0.0)).collect();
        let terms: Vec<_> = load.terms().filter(|(_, signal)| signal.identity().1 != 0.0).collect();
        if load.has_field() {
            return Err(Error::invalid("a load is no fixed vector times a signal"));
        }
        if initial.len() + terms.len() > ModalBars::MAX_DRIVES {
            let most = ModalBars::MAX_DRIVES;
            return Err(Error::invalid(format!(
                "there are more than {most} loads and initial motions"
            )));
        }
        if terms.iter().any(|(_, it)| !it.is_piecewise_linear() && it.enclosure(0.0, 0.0).is_none())
        {
            return Err(sampled());
        }
        if !PLAIN_TIMES.contains(&end) {
            return Err(out_of_range());
        }

        let reading =
            |gauge: &Gauge| Reading { order: gauge.quantity() as usize, ..Reading::default() };
        let readings = gauges.iter().map(reading).collect();
        let built = Self { drives: Vec::new(), modes: 0, readings, peaks: Vec::new(), now: None };
        let [missed, drift] = options.initial_error;
        let errors = Errors { missed, drift, ..Errors::default() };
        let mut builder = Builder { equation, compliance, gauges, options, end, errors, built };
        for (drive, vector) in initial {
            builder.add_drive(drive, vector.to_vec())?;
        }
        for (vector, signal) in terms {
            let mut force = vec![0.0; unknowns];
            vector.add_to(0, &mut force, 1.0);
            if force.iter().any(|&it| it != 0.0) {
                builder.add_drive(Drive::Load(Course::new(signal.clone(), end)), force)?;
            }
        }
        builder.finish()
    }
}

fn sampled() -> Error {
    Error::invalid("a signal can only be sampled")
}

fn out_of_range() -> Error {
    Error::invalid("the numbers are too large or too small in these units")
}

impl Builder<'_, '_> {
    /// `vector` is the load's, or the initial motion.
    fn add_drive(&mut self, drive: Drive, vector: Vec<f64>) -> Result<()> {
        let Equation { system, mass, .. } = &mut *self.equation;
        let (mut start, is_load) = (vector.clone(), matches!(drive, Drive::Load(_)));
        if is_load {
            mass.try_solve(&mut start)?;
        }
        let size = norm(system, Mix::MASS, &start, &mut vec![0.0; start.len()])?;
        let scale = if let Drive::Load(course) = &drive { course.scale } else { 1.0 };
        if !(PLAIN_SIZES.contains(&size) && PLAIN_SIZES.contains(&scale)) {
            return Err(out_of_range());
        }
        let ModalBars { natural_modes, count, .. } = self.options;
        let shapes = RitzModes::new(system, self.compliance.0, natural_modes, start, count)?;
        let highest = shapes.shape(shapes.len().checked_sub(1).ok_or_else(out_of_range)?);
        let mut residuals = Residuals::new(system, mass, &highest, self.end)?;

        // What the modes miss of the vector, and the size of the terms of that difference.
        let (mut missed, mut terms) = (vector.clone(), vec![0.0; vector.len()]);
        let (mut modes, mut grosses) = (Vec::new(), Vec::new());
        for mode in 0..shapes.len() {
            let shape = shapes.shape(mode);
            let momentum = residuals.product(Mix::MASS, &shape)?;
            let [test, part] = if is_load { [&shape, &momentum] } else { [&momentum, &shape] };
            let share = dot(test, &vector);
            add_scaled(&mut missed, -share, part);
            for ((size, part), missed) in terms.iter_mut().zip(part).zip(&missed) {
                *size += (share * part).abs() + missed.abs();
            }
            modes.push((residuals.measure(&shape, &momentum)?, share));
            for (gauge, reading) in self.gauges.iter().zip(&mut self.built.readings) {
                let terms = gauge.weights().iter().map(|&(at, weight)| weight * shape[at]);
                reading.on_modes.push(terms.clone().sum());
                grosses.push(terms.map(f64::abs).sum::<f64>());
            }
        }
        terms
            .iter_mut()
            .enumerate()
            .for_each(|(at, it)| *it *= 2.0 * f64::EPSILON * scattered(at, 0));
        let gains = gains(&mut residuals, &mut self.compliance)?;

        let first = self.built.modes;
        self.built.modes += modes.len();
        let numbered = (first..).zip(&modes).map(|(at, (mode, share))| (at, mode.roots, *share));
        let mut oscillators = Oscillators::new(drive, numbered, self.end);
        let truncation = Truncation::new(&mut oscillators, &modes, first, gains, self.end);
        if !truncation.signal[0].is_finite() {
            return Err(sampled());
        }
        let mut norm_of_missed = |mix: Option<Mix>| -> Result<f64> {
            let mut of = |x: &[f64]| match mix {
                Some(mix) => norm(residuals.system, mix, x, &mut vec![0.0; x.len()]),
                None => residuals.norm(x),
            };
            Ok(2.0 * (of(&missed)? + of(&terms)?))
        };
        let errors = &mut self.errors;
        match oscillators.drive {
            Drive::Load(_) => {
                let rounding = modes.iter().map(|(mode, share)| share.abs() * mode.momentum_error);
                let force = norm_of_missed(None)? + rounding.sum::<f64>();
                errors.missed += force * truncation.signal[0];
                errors.force += force * truncation.signal[1];
                errors.sizes[2] += size * truncation.signal[1];
            }
            Drive::Displacement => {
                errors.missed += norm_of_missed(Some(Mix::STIFFNESS))?;
                errors.drift += norm_of_missed(Some(Mix::MASS))?;
            }
            Drive::Velocity => errors.missed += norm_of_missed(Some(Mix::MASS))?,
        }
        self.add_truncation(&truncation, &modes, &grosses);
        self.built.drives.push(oscillators);
        Ok(())
    }

    /// Of the newest drive. `grosses` has, mode by mode, the size of the terms of each reading.
    fn add_truncation(&mut self, truncation: &Truncation, modes: &[(Mode, f64)], grosses: &[f64]) {
        let Truncation { energies, sizes, errors, signal } = truncation;
        (0..2).for_each(|order| self.errors.smooth[order] += energies[order]);
        (0..3).for_each(|order| self.errors.sizes[order] += sizes[order].iter().sum::<f64>());
        let first = self.built.modes - modes.len();
        for (index, (reading, gauge)) in self.built.readings.iter_mut().zip(self.gauges).enumerate()
        {
            let (mut direct, mut gross) = (0.0, 0.0);
            let heard = if reading.order == 2 { signal[1] } else { 0.0 };
            for (mode, (_, share)) in modes.iter().enumerate() {
                direct += reading.on_modes[first + mode] * share;
                let size = sizes[reading.order][first + mode] + share.abs() * heard;
                gross += grosses[mode * self.gauges.len() + index] * size;
            }
            let terms = gauge.weights().len() + ModalBars::MAX_DRIVES + 2 * modes.len();
            reading.error +=
                reading.size_of(errors) + (terms as f64 * f64::EPSILON + ROUNDING) * gross;
            reading.on_signals.extend((reading.order == 2).then_some(direct));
        }
    }

    fn finish(self) -> Result<Superposition> {
        let Self { equation: Equation { system, mass, .. }, errors, mut built, end, .. } = self;
        // A displacement drifts by at most its first error, and the end time times the energy.
        let with_drift =
            |energy: f64| energy.hypot(self.compliance.1.sqrt() * (errors.drift + end * energy));
        let mut sums = SignalSums::new(end);
        for (gauge, reading) in self.gauges.iter().zip(&mut built.readings) {
            let mut energy = errors.missed;
            if gauge.quantity() == Quantity::Acceleration {
                let mut weights = vec![0.0; system.unknowns()];
                gauge.weights().iter().for_each(|&(at, weight)| weights[at] += weight);
                let norm = dual_norm_from_above(system, Mix::MASS, mass, weights)?;
                reading.error += norm * (errors.smooth[1] + errors.force);
            } else {
                energy += errors.smooth[0];
            }
            reading.error += gauge.error_from(energy, with_drift(energy))
                + gauge.error_of_weights(errors.sizes)
                + UNDERFLOW * (1.0 + errors.sizes[reading.order]);
            let drives = built.drives.iter().zip(&reading.on_signals);
            let direct = drives.filter_map(|(oscillators, &weight)| match &oscillators.drive {
                Drive::Load(course) => Some((&course.signal, weight, 0.0)),
                _ => None,
            });
            sums.push(direct.chain(gauge.known_signals()));
        }
        built.peaks = Search::run(&mut built, &mut sums, end);
        Ok(built)
    }
}

/// Damping takes up a force as it comes: the energy norm is at most √(½ ∫ y² wᵀC⁻¹w).
fn gains(
    residuals: &mut Residuals<'_>,
    (compliance, shift): &mut (&mut Factor, f64),
) -> Result<Gains> {
    let direction = std::mem::take(&mut residuals.direction);
    let in_mass = residuals.norm(&direction)?;
    let Some(least) = residuals.system.least_damping() else {
        return Ok(Gains([in_mass, f64::INFINITY]));
    };
    let mix = Mix::new(*shift, 0.0, 1.0);
    let in_stiffness = dual_norm_from_above(residuals.system, mix, compliance, direction)?;
    // C is at least αM, and at least this multiple of K + σM.
    let multiple =
        least.stiffness().min(if *shift > 0.0 { least.mass() / *shift } else { f64::INFINITY });
    let in_damping = (in_mass / least.mass().sqrt()).min(in_stiffness / multiple.sqrt());
    Ok(Gains([in_mass, in_damping / 2.0_f64.sqrt()]))
}
