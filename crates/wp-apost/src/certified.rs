use wp_time::staggered::Staggered;
use wp_time::vector::add_scaled;
use wp_time::{Factor, Formulation, Grid, Mix, Part, Stepper, System, Visitor, Window};

use crate::estimator::{Estimator, Tally};
use crate::paper::{self, PaperBound, Residuals};
use crate::products::Context;
use crate::sharp::reconstruction::Reconstruction;
use crate::sharp::tally::SharpTally;
use crate::{Bound, Error, Record, Result};

/// Which bounds a [`Certified`] run computes. By default, the sharp one and, where it applies,
/// the paper's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Options {
    sharp: bool,
    paper: bool,
    corollary: bool,
    pub(crate) formulation: Formulation,
}

impl Default for Options {
    fn default() -> Self {
        Self { sharp: true, paper: true, corollary: false, formulation: Formulation::First }
    }
}

impl Options {
    /// Whether to compute the sharp bound η.
    pub fn sharp(self, sharp: bool) -> Self {
        Self { sharp, ..self }
    }

    /// Whether to compute the paper's η₁ where it applies: with equal steps and no damping.
    pub fn paper(self, paper: bool) -> Self {
        Self { paper, ..self }
    }

    /// Whether η₁ comes with [`PaperBound::corollary`].
    pub fn corollary(self, corollary: bool) -> Self {
        Self { corollary, ..self }
    }

    /// The formulation that η₁ is computed for.
    pub fn formulation(self, formulation: Formulation) -> Self {
        Self { formulation, ..self }
    }
}

/// A run whose values come with a guaranteed bound on their time error.
///
/// It owns the stepper, so no step escapes the bound, and follows it a few steps behind. Its
/// memory does not grow with the number of steps.
#[derive(Debug)]
pub struct Certified<S> {
    pub(crate) stepper: Stepper<S>,
    estimator: Option<Estimator>,
    formulation: Formulation,
    /// The run stands at `time`, in the step from tⁿ to tⁿ⁺¹.
    pub(crate) n: usize,
    time: f64,
    /// How many steps have been passed whole.
    passed: usize,
    failed: bool,
    at_start: Tally,
    /// Up to tⁿ⁺¹.
    tally: Tally,
    pub(crate) reconstruction: Reconstruction,
    /// The factor behind error bars, kept until the run moves on.
    pub(crate) compliance: Option<Factor>,
    /// False once an iterative solve behind an error bar has failed to converge.
    pub(crate) gauges_are_exact: bool,
}

impl<S: System> Certified<S> {
    /// Takes over a stepper that has not stepped yet, with the default [`Options`].
    pub fn new(stepper: Stepper<S>) -> Result<Self> {
        Self::with_options(stepper, Options::default())
    }

    /// Takes over a stepper that has not stepped yet.
    pub fn with_options(mut stepper: Stepper<S>, options: Options) -> Result<Self> {
        let paper = options.paper && stepper.grid().is_uniform() && !stepper.system().is_damped();
        let paper_bound = paper
            .then(|| PaperBound { gap: options.corollary.then_some(0.0), ..Default::default() });
        let mut tally = Tally { paper: paper_bound, ..Tally::default() };
        if paper || options.sharp {
            stepper.verify()?;
        } else {
            tally.note_energy(stepper.energy_norm());
        }
        if options.sharp {
            tally.sharp = Some(SharpTally::new(stepper.window_with_system(0).1)?);
        }
        let estimator =
            (paper || options.sharp).then(|| Estimator::new(&mut stepper, &options)).transpose()?;
        let moments = estimator.as_ref().is_some_and(|it| it.engine.uses_moments());

        stepper.keep_levels(moments)?;
        (0..if moments { 3 } else { 2 }).try_for_each(|_| stepper.compute_level(true))?;
        stepper.extend_backwards(-1, paper || moments)?;
        if moments {
            stepper.extend_backwards(-2, true)?;
        }
        let mut run = Self {
            stepper,
            estimator,
            formulation: options.formulation,
            n: 0,
            time: 0.0,
            passed: 0,
            failed: false,
            at_start: tally,
            tally,
            reconstruction: Reconstruction::default(),
            compliance: None,
            gauges_are_exact: true,
        };
        run.bound_step()?;
        run.stand_at(0.0);
        Ok(run)
    }

    /// Runs on to `time`, which need not be a step. It may lie back within the current step.
    ///
    /// If a step fails, as by overflow, the run is over: it has no values or bounds any more.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.advance_with(time, |_| {})
    }

    /// Like [`Certified::advance_to`], and shows `each` the record of every step that it passes.
    pub fn advance_with(&mut self, time: f64, mut each: impl FnMut(&Record)) -> Result<()> {
        let grid = self.grid().clone();
        let rounding = 4.0 * f64::EPSILON * time.abs();
        if !(grid.time(self.n) - rounding..=grid.end() + rounding).contains(&time)
            || time.is_infinite()
        {
            let (from, to) = (grid.time(self.n), grid.end());
            return Err(Error::invalid(format!(
                "cannot go to t = {time}: the run has {from} to {to} left"
            )));
        }
        if self.failed {
            return Err(Error::invalid("the run has failed, and cannot go on"));
        }
        self.compliance = None;
        loop {
            let end = grid.time(self.n + 1);
            if self.passed == self.n && time >= end - rounding {
                self.passed += 1;
                each(&self.tally.record(end));
            }
            if time <= end + rounding || self.n + 1 == grid.steps() {
                self.stand_at(if time >= end - rounding {
                    end
                } else {
                    time.max(grid.time(self.n))
                });
                return Ok(());
            }
            self.time = end;
            // Without a bound, only the levels around the destination need to be stored.
            let keep = self.estimator.is_some() || grid.time(self.n + Window::DEPTH) >= time;
            if let Err(error) = self.next_step(keep) {
                (self.failed, self.tally.sharp, self.tally.paper) = (true, None, None);
                return Err(error);
            }
        }
    }

    /// Runs on to the next time of the grid. Returns false, and does nothing, at its end.
    pub fn step(&mut self) -> Result<bool> {
        let more = self.passed < self.grid().steps();
        if more {
            self.advance_to(self.grid().time(self.passed + 1))?;
        }
        Ok(more)
    }

    /// Where the run stands.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// How many steps lie wholly behind it.
    pub fn steps_taken(&self) -> usize {
        self.passed
    }

    /// The times of the run.
    pub fn grid(&self) -> &Grid {
        self.stepper.grid()
    }

    /// The system that is being stepped.
    pub fn system(&self) -> &S {
        self.stepper.system()
    }

    /// Û, the displacement that the sharp bound covers. At a step it is the scheme's U.
    pub fn displacement(&self) -> Vec<f64> {
        self.stepper.window(self.n).vector(&self.reconstruction.displacement)
    }

    /// V̂, the velocity that the sharp bound covers. It is not Newmark's, unless q = ¼.
    pub fn velocity(&mut self) -> Result<Vec<f64>> {
        let (window, system, mass) = self.stepper.window_with_system(self.n);
        let mut velocity = window.vector(&self.reconstruction.velocity);
        if system.is_damped() {
            let mut damped = vec![0.0; velocity.len()];
            system.apply(
                Mix::DAMPING,
                &window.vector(&self.reconstruction.damped_velocity),
                &mut damped,
            )?;
            mass.try_solve(&mut damped)?;
            add_scaled(&mut velocity, 1.0, &damped);
        }
        Ok(velocity)
    }

    /// The sharp bound η on the error of [`Certified::displacement`] and
    /// [`Certified::velocity`], at all times so far.
    pub fn bound(&self) -> Bound {
        let (tally, stepper) = (self.tally(), &self.stepper);
        Bound {
            time: self.time,
            value: tally.sharp.map_or(f64::INFINITY, |sharp| sharp.largest),
            largest_energy_norm: tally.largest_energy_norm,
            caveats: tally
                .caveats(stepper.system(), stepper.solves_exactly() && self.gauges_are_exact),
        }
    }

    /// The figures of the step in which the run stands, or those at t = 0.
    pub fn record(&self) -> Record {
        self.tally().record(if self.time == 0.0 { 0.0 } else { self.grid().time(self.n + 1) })
    }

    /// The paper's bound so far, if it is computed. It has the same caveats as the sharp one.
    pub fn paper_bound(&self) -> Option<PaperBound> {
        self.tally().paper
    }

    /// The paper's reconstruction on the step in which the run stands, or which it has just
    /// ended, if the paper's bound is computed.
    pub fn try_paper_reconstruction(&mut self) -> Result<Option<paper::Reconstruction>> {
        let (window, _, mass) = self.stepper.window_with_system(self.n);
        let staggered = self.tally.paper.map(|_| Staggered::new(&window, mass, self.formulation));
        Ok(staggered.transpose()?.map(paper::Reconstruction))
    }

    /// [`Certified::try_paper_reconstruction`] for solves that cannot fail. One that does gives `None`.
    pub fn paper_reconstruction(&mut self) -> Option<paper::Reconstruction> {
        self.try_paper_reconstruction().ok().flatten()
    }

    /// The paper's residuals where the run stands, if the paper's bound is computed. This takes
    /// products and solves that the bound itself does without.
    pub fn paper_residuals(&mut self) -> Result<Option<Residuals>> {
        let reconstruction = self.try_paper_reconstruction()?;
        let (window, system, mass) = self.stepper.window_with_system(self.n);
        reconstruction.map(|it| it.residuals(self.time, window.load, system, mass)).transpose()
    }

    /// How many matrices other than M have been factorised for steps.
    #[doc(hidden)]
    pub fn factorisations(&self) -> usize {
        self.stepper.factorisations()
    }

    /// Shows `visitor` everything that changes during a run. A new run of the same problem whose
    /// arrays it overwrites goes on exactly as the saved one would have.
    #[doc(hidden)]
    pub fn visit_state(&mut self, visitor: &mut Visitor<'_>) {
        let mut place = [self.n as f64, self.passed as f64, self.time];
        visitor(Part::Scalars, "place", &mut place);
        self.n = (place[0] as usize).min(self.grid().steps() - 1);
        self.passed = (place[1] as usize).clamp(self.n, self.n + 1);
        self.stepper.visit_state(visitor);
        self.tally.visit_state(visitor);
        self.estimator.iter_mut().for_each(|it| it.engine.visit_state(visitor));
        self.stand_at(place[2]);
    }

    pub(crate) fn tally(&self) -> &Tally {
        if self.time == 0.0 { &self.at_start } else { &self.tally }
    }

    fn stand_at(&mut self, time: f64) {
        self.time = time;
        self.reconstruction = Reconstruction::at(&self.stepper.window(self.n), time);
    }

    fn next_step(&mut self, keep: bool) -> Result<()> {
        self.stepper.compute_level(keep)?;
        self.n += 1;
        self.bound_step()
    }

    fn bound_step(&mut self) -> Result<()> {
        let mut context = Context::new(&mut self.stepper, self.n);
        let mut tally = self.tally;
        if let Some(estimator) = &mut self.estimator {
            estimator.enter(&mut context, &mut tally)?;
            if self.n == 0 {
                estimator.start(&mut context, &mut tally)?;
                self.at_start = tally;
            }
        }
        tally.note_energy(match &self.estimator {
            Some(estimator) => estimator.energy_norm(&mut context, 1)?,
            None => context.window.level(1).energy_norm(),
        });
        if let Some(estimator) = &mut self.estimator
            && !estimator.add_step(&mut context, &mut tally)?
        {
            return Err(self.stepper.overflow().into());
        }
        self.tally = tally;
        Ok(())
    }
}
