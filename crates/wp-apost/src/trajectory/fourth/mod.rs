//! The explicit method of order 4. Its curves are fixed [`weights`] on the levels around a step.
//! Nothing here relies on those levels solving the scheme.

mod norms;
mod sums;
mod vectors;
mod weights;

use std::ops::RangeInclusive;

use sums::Sums;
use vectors::Vectors;
use wp_time::internal::{Fourth, FourthStepping, Sample, StepStencil, energy_norm};
use wp_time::vector::add_scaled;
use wp_time::{Mix, ReadVector, State};

use super::{Convergence, Curve, EachTerm, End, Motion, Span, Trajectory};
use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::rounding::LoadSizes;
use crate::rounding::norm::norm;
use crate::sharp::strong_damping_rate;
use crate::{Error, Options, Result};

/// The sums square an acceleration before they weigh it, which is safe beside such masses.
const PLAIN_MASSES: RangeInclusive<f64> = 1e-60..=1e60;

/// The curves are recovered from the newest level through this many times its U, its velocity and
/// the largest acceleration, which is what their rounding goes by.
const RECOVERY: [f64; 3] = [1.0, 2.0, 3.0];

#[derive(Debug)]
pub(crate) struct ExplicitFourth {
    run: Fourth,
    sums: Sums,
    /// Until the error at t = 0 is known.
    initial_velocity: Option<Vec<f64>>,
    /// WᵀMW at the end of the step.
    kinetic: f64,
    curves: [StepStencil; 2],
    basis: [[f64; 7]; 8],
    scratch: [Vec<f64>; 3],
}

impl ExplicitFourth {
    /// Stands on the first step.
    pub fn new(
        FourthStepping { mut run, initial, .. }: FourthStepping,
        equation: &mut Equation<'_>,
        options: &Options,
    ) -> Result<Self> {
        let Some([_, velocity]) = initial else {
            return Err(Error::invalid("the stepper has already taken steps"));
        };
        let masses = equation.mass.as_diagonal().unwrap_or_default();
        let mut extreme = [masses.iter().filter(|it| !PLAIN_MASSES.contains(it)).count() as f64];
        equation.system.reduce(&mut extreme)?;
        let sums = Sums {
            k: run.grid().step(0),
            of_residual: options.sharp && !options.direct && extreme[0] == 0.0,
            strong_rate: strong_damping_rate(run.grid().end()),
            loads: std::array::from_fn(|_| Sample::new(&equation.load, velocity.len())),
        };
        run.forget_sums();
        run.reduce_late(&equation.system);
        let mut this = Self {
            run,
            sums,
            initial_velocity: options.sharp.then_some(velocity),
            kinetic: 0.0,
            curves: Default::default(),
            basis: weights::basis(),
            scratch: Default::default(),
        };
        this.show(equation, 0).map(|()| this)
    }

    fn show(&mut self, equation: &mut Equation<'_>, n: usize) -> Result<()> {
        self.run.show(equation, n, &mut self.sums)?;
        self.kinetic = if self.run.rates().is_some() {
            sums::kinetic(self.run.hook_sums(), n)
        } else {
            let velocity = StepStencil::node(1, true, self.sums.k);
            self.vectors(false).norm(&mut equation.system, Mix::MASS, &velocity)?.powi(2)
        };
        Ok(())
    }

    fn vectors(&mut self, is_scaled: bool) -> Vectors<'_> {
        Vectors { run: &self.run, scratch: &mut self.scratch, is_scaled }
    }

    /// The eight levels around the step.
    fn loads(&self) -> [&Sample; 8] {
        std::array::from_fn(|at| self.run.loads().at((self.run.step() + at) as isize - 3))
    }

    fn final_energy_norm(&self) -> f64 {
        energy_norm(self.run.potential(self.run.step() as isize + 1), self.kinetic)
    }
}

impl Trajectory for ExplicitFourth {
    fn convergence(&self) -> Convergence {
        Convergence { order: 4, is_never_slower: false, may_change_step: false }
    }

    fn advance(&mut self, equation: &mut Equation<'_>, _destination: f64) -> Result<()> {
        self.initial_velocity = None;
        self.show(equation, self.run.step() + 1)
    }

    fn span(&self) -> Span {
        let (n, grid) = (self.run.step(), self.run.grid());
        Span { n, steps: grid.steps(), k: self.sums.k, times: (grid.time(n), grid.time(n + 1)) }
    }

    fn motion(&self, load: &LoadSizes) -> Motion {
        let levels = self.loads();
        Motion {
            energy_norm: self.final_energy_norm(),
            speed: self.kinetic.abs().sqrt(),
            load: levels[2..6].iter().map(|level| load.of_sample(level)).fold(0.0, f64::max),
            load_change: load.of_change(levels[3], levels[4]),
        }
    }

    fn add_magnitudes(&self, derivative: usize, weight: f64, sizes: &mut [f64]) {
        self.run.add_magnitudes(derivative, weight * RECOVERY[derivative], sizes);
    }

    fn energy_norm(&self, equation: &mut Equation<'_>, end: End, is_scaled: bool) -> Result<f64> {
        let at_end = matches!(end, End::Finish);
        if at_end && !is_scaled {
            return Ok(self.final_energy_norm());
        }
        let mut vectors = Vectors { run: &self.run, scratch: &mut Default::default(), is_scaled };
        let [u, v] = [0, 1].map(|derivative| StepStencil::node(derivative, at_end, self.sums.k));
        let potential = vectors.norm(&mut equation.system, Mix::STIFFNESS, &u)?;
        Ok(potential.hypot(vectors.norm(&mut equation.system, Mix::MASS, &v)?))
    }

    fn initial_error(
        &mut self,
        equation: &mut Equation<'_>,
        _meter: &mut Meter,
        rounding: f64,
    ) -> Result<f64> {
        let given = self.initial_velocity.take();
        let mut error = given.ok_or_else(|| Error::invalid("the run has left its first step"))?;
        let start = StepStencil::node(1, false, self.sums.k);
        self.run.terms(&start, &mut |weight, vector| add_scaled(&mut error, -weight, vector));
        Ok(norm(&mut equation.system, Mix::MASS, &error, &mut vec![0.0; error.len()])? + rounding)
    }

    fn residual(&mut self, equation: &mut Equation<'_>, meter: &mut Meter) -> Result<Residual> {
        let Sums { k, of_residual, strong_rate, .. } = self.sums;
        let (is_scaled, is_fused) = (meter.scaled_beside.is_some(), self.run.rates().is_some());
        let mut lost = 0.0;
        let norms = if is_fused && of_residual && !is_scaled {
            self.scratch = Default::default();
            let n = self.run.step();
            let dropped = std::array::from_fn(|at| self.run.dropped((n + at) as isize - 3));
            let [in_curve, in_shift] = sums::dropped_forces(dropped);
            lost = k * in_curve;
            sums::norms(self.run.hook_sums(), n, k, meter.force_rounding, in_shift)
        } else {
            self.vectors(is_scaled).norms(equation, is_fused || !of_residual, strong_rate)?
        };
        let levels = self.loads();
        let curve: [_; 8] = std::array::from_fn(|at| (levels[at], self.basis[at]));
        let residual = norms.residual(k, meter.load_distance(equation, &curve)? + lost);
        if residual.integral.is_finite() { Ok(residual) } else { Err(self.run.overflow().into()) }
    }

    fn stand_at(&mut self, time: f64) {
        let Span { k, times: (start, end), .. } = self.span();
        self.curves = weights::curves_at(if time == end { 1.0 } else { (time - start) / k }, k);
    }

    fn curve(&self, curve: Curve, each: &mut dyn FnMut(f64, &[f64])) {
        self.run.terms(&self.curves[curve as usize], each);
    }

    fn stamped_curve(&self, curve: Curve, each: &mut EachTerm<'_>) {
        let stencil = &self.curves[curve as usize];
        self.run.stamped_terms(stencil, |weight, vector, stamp| each(weight, vector, Some(stamp)));
    }

    fn save(&self) -> Result<State<'_>> {
        Ok(self.run.save())
    }

    fn restore(
        &mut self,
        equation: &mut Equation<'_>,
        state: &State<'_>,
        read: &mut ReadVector<'_>,
    ) -> Result<()> {
        self.run.restore(state, read)?;
        self.show(equation, self.run.step())
    }
}
