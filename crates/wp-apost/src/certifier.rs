//! Bounds on the error of any solver, from its snapshots.

use wp_time::internal::Equation;
use wp_time::vector::check;
use wp_time::{Load, System};

use crate::estimator::Estimator;
use crate::options::InitialError;
use crate::sharp::SharpTally;
use crate::tally::Tally;
use crate::trajectory::snapshots::Snapshots;
use crate::trajectory::{Curve, End, Trajectory};
use crate::{Bound, Error, Record, Result};

/// Bounds the error of a trajectory that is known only by snapshots, however they were made.
///
/// The bound covers Hermite curves through the snapshots, and so the snapshots themselves. Between
/// two of them the curves are cubic or quintic, whichever adds less. Snapshots too far apart to
/// resolve the motion get a large bound even if they are exact. Memory does not grow with their
/// number.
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
    equation: Equation<S>,
    snapshots: Snapshots,
    estimator: Estimator,
    /// Up to the last snapshot that was returned, at `time`.
    tally: Tally,
    time: Option<f64>,
    failed: bool,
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
        system: S,
        load: Load,
        displacement: Vec<f64>,
        velocity: Vec<f64>,
        end: f64,
    ) -> Result<Self> {
        check("the initial displacement", &displacement, system.unknowns())?;
        check("the initial velocity", &velocity, system.unknowns())?;
        if !(end.is_finite() && end > 0.0) {
            return Err(Error::invalid(format!("the end time must be positive, but is {end}")));
        }
        let mut equation = Equation::new(system, load)?;
        equation.verify()?;
        Ok(Self {
            estimator: Estimator::new(&mut equation, end)?,
            tally: Tally {
                sharp: Some(SharpTally::new(&mut equation.system)?),
                ..Tally::default()
            },
            snapshots: Snapshots::new(&mut equation, [displacement, velocity], end)?,
            time: None,
            failed: false,
            equation,
        })
    }

    /// Takes the next snapshot, and returns those that can now be certified: a snapshot waits for
    /// its neighbours. If the first comes after t = 0, the initial data stand before it.
    ///
    /// A snapshot that is refused changes nothing. If the system or the load fails, no more can be
    /// certified.
    pub fn push(
        &mut self,
        time: f64,
        displacement: Vec<f64>,
        velocity: Option<Vec<f64>>,
    ) -> Result<Vec<CertifiedSnapshot>> {
        let unknowns = self.equation.system.unknowns();
        check("the snapshot", &displacement, unknowns)?;
        velocity.iter().try_for_each(|it| check("the snapshot's velocity", it, unknowns))?;
        self.check_not_failed()?;
        self.snapshots.push(time, displacement, velocity)?;
        self.certify(false)
    }

    /// Certifies and returns the snapshots that are still waiting.
    pub fn finish(&mut self) -> Result<Vec<CertifiedSnapshot>> {
        self.check_not_failed()?;
        if !self.snapshots.has_step() {
            return Err(Error::invalid("there is no snapshot after t = 0"));
        }
        self.certify(true)
    }

    /// The bound up to the last snapshot that was returned.
    pub fn bound(&self) -> Bound {
        let bound = self.tally.bound(
            self.time.unwrap_or(0.0),
            &self.equation.system,
            self.equation.solves_exactly(),
        );
        if self.time.is_some() { bound } else { Bound { value: f64::INFINITY, ..bound } }
    }

    fn check_not_failed(&self) -> Result<()> {
        if self.failed {
            Err(Error::invalid("the certifier has failed, and cannot go on"))
        } else {
            Ok(())
        }
    }

    fn certify(&mut self, is_complete: bool) -> Result<Vec<CertifiedSnapshot>> {
        let (mut certified, mut tally) = (Vec::new(), self.tally);
        self.failed = true;
        for _ in 0..self.snapshots.steps_ready(is_complete) {
            self.snapshots.advance(&mut self.equation, 0.0)?;
            if self.snapshots.span().n == 0 {
                let at_start = self.estimator.first_step(
                    &mut self.snapshots,
                    &mut self.equation,
                    &mut tally,
                    InitialError::default(),
                )?;
                certified.push(self.snapshot(End::Start, &at_start));
            } else {
                self.estimator.step(&mut self.snapshots, &mut self.equation, &mut tally)?;
            }
            if tally.energy_norm.is_nan() {
                tally.give_up();
            }
            certified.push(self.snapshot(End::Finish, &tally));
        }
        self.time = certified.last().map(|last| last.record.time).or(self.time);
        (self.tally, self.failed) = (tally, false);
        Ok(certified)
    }

    fn snapshot(&mut self, end: End, tally: &Tally) -> CertifiedSnapshot {
        let acceleration = self.snapshots.acceleration(end).to_vec();
        let trajectory: &mut dyn Trajectory = &mut self.snapshots;
        let time = <[f64; 2]>::from(trajectory.span().times)[end as usize];
        trajectory.stand_at(time);
        let [displacement, velocity] = [Curve::Displacement, Curve::Velocity]
            .map(|curve| trajectory.vector(curve, acceleration.len()));
        CertifiedSnapshot { record: tally.record(time), displacement, velocity, acceleration }
    }
}
