//! Adds each step of a trajectory to the bounds.

use wp_time::vector::total;

use crate::Result;
use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::options::InitialError;
use crate::remainder::Remainder;
use crate::rounding::{LoadSizes, Probe, ROUNDING_PER_STEP, Step};
use crate::tally::Tally;
use crate::trajectory::{End, Span, Trajectory};

/// The tools of the bounds. All that lasts from step to step is in the [`Tally`].
#[derive(Debug)]
pub(crate) struct Estimator {
    pub meter: Meter,
    pub load_sizes: LoadSizes,
    probe: Probe,
}

impl Estimator {
    /// For a run until about `end`.
    pub fn new(equation: &mut Equation<'_>, end: f64) -> Result<Self> {
        let Equation { system, mass, load, .. } = equation;
        let remainder = Remainder::new(load, end, system, mass)?;
        Ok(Self {
            load_sizes: LoadSizes::new(load, end, &remainder.gram().norms),
            meter: Meter::new(remainder),
            probe: Probe::new(system)?,
        })
    }

    /// Adds the errors at t = 0 and the first step. Returns the tally at t = 0.
    pub fn first_step(
        &mut self,
        trajectory: &mut dyn Trajectory,
        equation: &mut Equation<'_>,
        tally: &mut Tally,
        given: InitialError,
    ) -> Result<Tally> {
        let span = self.enter(trajectory, equation, tally)?;
        let is_scaled = self.meter.scaled_beside.is_some();
        tally.note_energy(trajectory.energy_norm(equation, End::Start, is_scaled)?);
        let later = trajectory.energy_norm(equation, End::Finish, is_scaled)?;
        let rounding = 4.0 * (tally.allowance() + ROUNDING_PER_STEP * later);
        if let Some(sharp) = &mut tally.sharp {
            sharp.start(
                trajectory.initial_error(equation, &mut self.meter, rounding)? + given.energy,
            );
            sharp.drift = 4.0 * tally.rounding.allowance.drift + given.drift;
        }
        if let Some((bound, view)) = tally.paper.as_mut().zip(trajectory.paper()) {
            bound.initial =
                view.initial_paper_error(equation, &mut self.meter)? + rounding + given.energy;
        }
        if tally.is_out_of_range() {
            tally.give_up();
        }
        let at_start = *tally;
        self.add(span, trajectory, equation, tally).map(|()| at_start)
    }

    /// Adds a later step.
    pub fn step(
        &mut self,
        trajectory: &mut dyn Trajectory,
        equation: &mut Equation<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let span = self.enter(trajectory, equation, tally)?;
        self.add(span, trajectory, equation, tally)
    }

    /// Finds the step's allowance for rounding, and readies the meter.
    fn enter(
        &mut self,
        trajectory: &dyn Trajectory,
        equation: &mut Equation<'_>,
        tally: &mut Tally,
    ) -> Result<Span> {
        let span = trajectory.span();
        let step = self.survey(span, trajectory, equation, tally)?;
        let Equation { system, mass, load, .. } = equation;
        tally.rounding.enter(step, &mut self.probe, system, mass, &|weights, sizes| {
            trajectory.magnitudes(weights, sizes)
        })?;
        self.meter.set_scaled_beside(step.is_scaled.then_some(step.load));
        self.meter.force_rounding = tally.rounding.allowance.aligned_force;
        let order = trajectory.convergence().order;
        self.meter.remainder.prepare(load, (span.times, order), system, mass)?;
        tally.is_sampled |= !self.meter.remainder.is_proven();
        Ok(span)
    }

    fn survey(
        &self,
        Span { n, steps, k, times }: Span,
        trajectory: &dyn Trajectory,
        equation: &mut Equation<'_>,
        tally: &Tally,
    ) -> Result<Step> {
        let sizes = &self.load_sizes;
        let motion = trajectory.motion(sizes);
        let size = (motion.energy_norm.max(tally.largest_energy_norm))
            .max(k * motion.load.max(sizes.peak));
        let mut moves = size > 0.0 || motion.load > 0.0 || tally.rounding.has_moved();
        // Values whose squares underflow do not show in the sums.
        if !moves && (n == 0 || equation.load.has_field()) {
            let mut values = vec![0.0; equation.system.unknowns()];
            trajectory.magnitudes([1.0, 1.0, 0.0], &mut values);
            let mut sum = [total(&values)];
            equation.system.reduce(&mut sum)?;
            moves = sum[0] > 0.0;
        }
        Ok(Step {
            n,
            steps,
            k,
            end: times.1,
            speed: motion.speed,
            load: motion.load,
            load_change: motion.load_change,
            is_scaled: moves && !sizes.is_plain(k, size),
            is_out_of_range: moves && !sizes.can_be_scaled(k),
        })
    }

    fn add(
        &mut self,
        span: Span,
        trajectory: &mut dyn Trajectory,
        equation: &mut Equation<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let is_scaled = self.meter.scaled_beside.is_some();
        tally.note_energy(trajectory.energy_norm(equation, End::Finish, is_scaled)?);
        if tally.is_out_of_range() {
            tally.give_up();
            return Ok(());
        }
        let (mut residual, rounding) = (Residual::default(), tally.allowance());
        if let Some((bound, view)) = tally.paper.as_mut().zip(trajectory.paper()) {
            residual = view.paper_residual(equation, &mut self.meter, bound)?;
            bound.integral += residual.integral + rounding;
        }
        if tally.sharp.is_some() {
            residual =
                tally.add_sharp_step(span.k, trajectory.residual(equation, &mut self.meter)?);
        }
        tally.note_residual(residual);
        Ok(())
    }
}
