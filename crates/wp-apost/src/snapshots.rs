//! Bounds on the error of any solver, from its snapshots.

use std::collections::VecDeque;

use wp_time::vector::{add_scaled, check, combination};
use wp_time::{Factor, Load, Mix, Signal, System};

use crate::estimator::{Tally, integrate};
use crate::exact::energy_norm;
use crate::products::direct::Direct;
use crate::remainder::Remainder;
use crate::residual::Products;
use crate::rounding::{LoadSizes, Probe, ROUNDING_PER_STEP, Step};
use crate::sharp::residual::weights;
use crate::sharp::tally::SharpTally;
use crate::{Bound, Error, Record, Result};

/// A missing velocity is the slope of the polynomial through this many displacements.
const STENCIL: usize = 5;

/// Bounds the error of a trajectory that is known only by snapshots, however they were made.
///
/// The bound covers the cubic Hermite curves through the snapshots, and so the snapshots
/// themselves. Snapshots too far apart to resolve the motion get a large bound even if they are
/// exact. Memory does not grow with their number.
///
/// ```
/// use ndarray::array;
/// use wp_apost::Certifier;
/// use wp_time::{DenseSystem, Load};
///
/// // Another solver claims cos(1.001 t) for u'' + u = 0, u(0) = 1.
/// let oscillator = DenseSystem::new(array![[1.0]], array![[1.0]])?;
/// let mut certifier = Certifier::new(oscillator, Load::new(), vec![1.0], vec![0.0], 10.0)?;
/// for time in (0..=500).map(|n| 0.02 * f64::from(n)) {
///     certifier.push(time, vec![(1.001 * time).cos()], None)?;
/// }
/// certifier.finish()?;
/// assert!((0.01..0.014).contains(&certifier.bound().value()));
/// # Ok::<(), wp_apost::Error>(())
/// ```
#[derive(Debug)]
pub struct Certifier<S> {
    system: S,
    load: Load,
    mass: Factor,
    initial: [Vec<f64>; 2],
    /// The newest snapshots, of which the last `waiting` are not certified yet.
    recent: VecDeque<Snapshot>,
    waiting: usize,
    last: Option<CertifiedSnapshot>,
    remainder: Remainder,
    load_sizes: LoadSizes,
    probe: Probe,
    intervals: usize,
    direct: Direct,
    products: Products,
    tally: Tally,
}

#[derive(Debug)]
struct Snapshot {
    time: f64,
    displacement: Vec<f64>,
    velocity: Option<Vec<f64>>,
}

/// A snapshot with the velocity that the bound covers.
#[derive(Clone, Debug)]
pub struct CertifiedSnapshot {
    record: Record,
    displacement: Vec<f64>,
    velocity: Vec<f64>,
    acceleration: Vec<f64>,
}

impl CertifiedSnapshot {
    /// Its time and bound, and what the interval before it adds to the bound.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// The displacement as given.
    pub fn displacement(&self) -> &[f64] {
        &self.displacement
    }

    /// The velocity as given, or else as derived from the displacements.
    pub fn velocity(&self) -> &[f64] {
        &self.velocity
    }

    /// M⁻¹(b − Ku − Cv).
    pub fn acceleration(&self) -> &[f64] {
        &self.acceleration
    }
}

impl<S: System> Certifier<S> {
    /// Takes the problem that the snapshots claim to solve, with its initial data. `end` is about
    /// when they end; it sets how finely a load that is a function is sampled.
    pub fn new(
        mut system: S,
        load: Load,
        displacement: Vec<f64>,
        velocity: Vec<f64>,
        end: f64,
    ) -> Result<Self> {
        check("the initial displacement", &displacement, system.unknowns())?;
        check("the initial velocity", &velocity, system.unknowns())?;
        load.check(system.unknowns())?;
        if !(end.is_finite() && end > 0.0) {
            return Err(Error::invalid(format!("the end time must be positive, but is {end}")));
        }
        let mut mass = system.factor(Mix::MASS)?;
        mass.verify_as_mass(&mut system)?;
        Ok(Self {
            load_sizes: LoadSizes::new(&load, end, &mut system, &mut mass)?,
            probe: Probe::new(&mut system)?,
            intervals: 0,
            remainder: Remainder::new(&load, end, &mut system, &mut mass)?,
            direct: Direct::new(&system),
            products: Products::default(),
            tally: Tally { sharp: Some(SharpTally::new(&mut system)?), ..Tally::default() },
            initial: [displacement, velocity],
            recent: VecDeque::new(),
            waiting: 0,
            last: None,
            system,
            load,
            mass,
        })
    }

    /// Takes the next snapshot, and returns those that can now be certified: a snapshot waits for
    /// its neighbours. If the first comes after t = 0, the initial data stand before it.
    pub fn push(
        &mut self,
        time: f64,
        displacement: Vec<f64>,
        velocity: Option<Vec<f64>>,
    ) -> Result<Vec<CertifiedSnapshot>> {
        check("the snapshot", &displacement, self.system.unknowns())?;
        velocity
            .iter()
            .try_for_each(|it| check("the snapshot's velocity", it, self.system.unknowns()))?;
        match self.recent.back() {
            _ if !(time.is_finite() && time >= 0.0) => {
                return Err(Error::invalid(format!("a snapshot's time must not be {time}")));
            }
            Some(last) if time <= last.time => {
                return Err(Error::invalid(format!(
                    "the time {time} does not come after {}",
                    last.time
                )));
            }
            None if time > 0.0 => {
                let [displacement, velocity] = self.initial.clone();
                self.queue(Snapshot { time: 0.0, displacement, velocity: Some(velocity) });
            }
            _ => {}
        }
        let velocity = velocity.or_else(|| (time == 0.0).then(|| self.initial[1].clone()));
        self.queue(Snapshot { time, displacement, velocity });
        self.certify_all_but(if self.recent.len() < STENCIL { STENCIL } else { STENCIL / 2 })
    }

    /// Certifies and returns the snapshots that are still waiting.
    pub fn finish(&mut self) -> Result<Vec<CertifiedSnapshot>> {
        if self.recent.len() < 2 {
            return Err(Error::invalid("there is no snapshot after t = 0"));
        }
        self.certify_all_but(0)
    }

    /// The bound up to the last snapshot that was returned.
    pub fn bound(&self) -> Bound {
        Bound {
            time: self.last.as_ref().map_or(0.0, |last| last.record.time),
            value: self
                .last
                .as_ref()
                .and(self.tally.sharp)
                .map_or(f64::INFINITY, |sharp| sharp.largest),
            largest_energy_norm: self.tally.largest_energy_norm,
            caveats: self.tally.caveats(&self.system, self.mass.is_exact()),
        }
    }

    fn queue(&mut self, snapshot: Snapshot) {
        if self.recent.len() == STENCIL {
            self.recent.pop_front();
        }
        self.recent.push_back(snapshot);
        self.waiting += 1;
    }

    fn certify_all_but(&mut self, left: usize) -> Result<Vec<CertifiedSnapshot>> {
        (left..self.waiting).map(|_| self.certify_next()).collect()
    }

    fn certify_next(&mut self) -> Result<CertifiedSnapshot> {
        let at = self.recent.len() - self.waiting;
        self.waiting -= 1;
        let Snapshot { time, displacement, velocity } = &self.recent[at];
        let (time, displacement) = (*time, displacement.clone());
        let velocity = velocity.clone().unwrap_or_else(|| self.slope_at(at));
        let mut load = vec![0.0; displacement.len()];
        self.load.try_add_to(time, &mut load)?;
        if !load.iter().all(|value| value.is_finite()) {
            return Err(wp_time::Error::load_not_finite(time).into());
        }
        let acceleration = self.accelerate(load, -1.0, &displacement, &velocity)?;
        self.tally.note_energy(energy_norm(&mut self.system, &displacement, &velocity)?);

        let mut next = CertifiedSnapshot {
            record: self.tally.record(time),
            displacement,
            velocity,
            acceleration,
        };
        match self.last.take() {
            Some(last) => self.add_interval(&last, &next)?,
            None => self.start(&next)?,
        }
        next.record = self.tally.record(time);
        self.last = Some(next.clone());
        Ok(next)
    }

    fn slope_at(&self, at: usize) -> Vec<f64> {
        let (here, others) =
            (&self.recent[at], || self.recent.iter().enumerate().filter(|it| it.0 != at));
        let mut slope = vec![0.0; here.displacement.len()];
        for (index, there) in others() {
            let rest = others().filter(|it| it.0 != index);
            let lagrange: f64 =
                rest.map(|(_, it)| (here.time - it.time) / (there.time - it.time)).product();
            add_scaled(
                &mut slope,
                lagrange / (there.time - here.time),
                &change(&here.displacement, &there.displacement),
            );
        }
        slope
    }

    /// M⁻¹(`load` + `factor` · (K`u` + C`v`))
    fn accelerate(
        &mut self,
        mut load: Vec<f64>,
        factor: f64,
        u: &[f64],
        v: &[f64],
    ) -> Result<Vec<f64>> {
        let mut product = vec![0.0; load.len()];
        let parts = [(Mix::STIFFNESS, u), (Mix::DAMPING, v)];
        for (mix, x) in parts.into_iter().take(1 + usize::from(self.system.is_damped())) {
            self.system.apply(mix, x, &mut product)?;
            add_scaled(&mut load, factor, &product);
        }
        self.mass.try_solve(&mut load)?;
        Ok(load)
    }

    fn start(&mut self, first: &CertifiedSnapshot) -> Result<()> {
        let (u, v) = (
            change(&first.displacement, &self.initial[0]),
            change(&first.velocity, &self.initial[1]),
        );
        let error = or_infinite(energy_norm(&mut self.system, &u, &v)?);
        let error = error * (1.0 + 4.0 * ROUNDING_PER_STEP);
        self.tally.is_sampled = !self.remainder.is_proven();
        self.tally.sharp.iter_mut().for_each(|sharp| sharp.start(error));
        Ok(())
    }

    /// The two pairs of the sharp residual, formed from the snapshots themselves.
    fn add_interval(&mut self, from: &CertifiedSnapshot, to: &CertifiedSnapshot) -> Result<()> {
        let (times, len) = ((from.record.time, to.record.time), from.displacement.len());
        let k = times.1 - times.0;
        let (w_change, z_change) =
            (change(&from.velocity, &to.velocity), change(&from.acceleration, &to.acceleration));
        let defect = |change: &[f64], start: &[f64], end: &[f64]| {
            combination(len, [(1.0 / k, change), (-0.5, start), (-0.5, end)])
        };
        let u_defect =
            defect(&change(&from.displacement, &to.displacement), &from.velocity, &to.velocity);
        let v_defect = defect(&w_change, &from.acceleration, &to.acceleration);

        let mut v = self.accelerate(vec![0.0; len], k / 2.0, &w_change, &z_change)?;
        add_scaled(&mut v, -6.0, &v_defect);
        self.direct.set(0, combination(len, [(-k / 2.0, &z_change[..]), (-6.0, &u_defect)]), v);
        let v = self.accelerate(vec![0.0; len], k, &u_defect, &v_defect)?;
        self.direct.set(1, combination(len, [(-k, &v_defect[..])]), v);

        self.allow_for_rounding(from, to)?;
        self.remainder.prepare(&self.load, times, &mut self.system, &mut self.mass)?;
        self.tally.is_sampled |= !self.remainder.is_proven();
        self.products.reset(2, self.remainder.vectors());
        self.direct.measure(&mut self.system, &self.load, &self.remainder, &mut self.products)?;
        let integral =
            or_infinite(integrate(&mut self.remainder, 0.0..1.0, weights, &mut self.products));
        self.tally.note_residual(integral, 0.0);
        if self.tally.is_out_of_range() || self.tally.energy_norm.is_nan() {
            self.tally.give_up();
        } else {
            self.tally.add_sharp_step(k, integral, &self.products);
        }
        Ok(())
    }

    fn allow_for_rounding(
        &mut self,
        from: &CertifiedSnapshot,
        to: &CertifiedSnapshot,
    ) -> Result<()> {
        let (start, end, sizes) = (from.record.time, to.record.time, &self.load_sizes);
        let k = end - start;
        let signals = |(_, signal): (_, &Signal)| {
            Ok(signal.try_value(start)?.abs().max(signal.try_value(end)?.abs()))
        };
        let signals = self.load.terms().map(signals).collect::<Result<Vec<_>>>()?;
        let load = sizes.of(|term| signals[term]);
        let size = self.tally.largest_energy_norm.max(k * sizes.peak.max(load));
        let step = Step {
            n: self.intervals,
            steps: 0,
            k,
            end,
            speed: from.record.energy_norm.max(to.record.energy_norm),
            load,
            // The times are the snapshots' own, so they are not rounded.
            load_change: 0.0,
            is_scaled: size > 0.0 && !sizes.is_plain(k, size),
            is_out_of_range: size > 0.0 && !sizes.can_be_scaled(k),
        };
        self.intervals += 1;
        self.direct.scaled_beside = step.is_scaled.then_some(load);
        let parts = [from, to].map(|it| [&it.displacement, &it.velocity, &it.acceleration]);
        self.tally.rounding.enter(step, &mut self.probe, &mut self.system, &mut self.mass, |at| {
            [0, 1, 2].map(|part| parts[0][part][at].abs().max(parts[1][part][at].abs()))
        })
    }
}

fn change(from: &[f64], to: &[f64]) -> Vec<f64> {
    to.iter().zip(from).map(|(to, from)| to - from).collect()
}

/// Snapshots so wild that their norms overflow have no finite bound.
fn or_infinite(value: f64) -> f64 {
    if value.is_nan() { f64::INFINITY } else { value }
}
