use wp_time::internal::{Equation, Run, take_over};
use wp_time::{Factor, Grid, ReadVector, State, Stepper, System};

use crate::estimator::Estimator;
use crate::paper::{self, PaperBound, Residuals};
use crate::sharp::SharpTally;
use crate::tally::Tally;
use crate::trajectory::cosine::Cosine;
use crate::trajectory::fourth::ExplicitFourth;
use crate::trajectory::pade::Implicit;
use crate::trajectory::{Curve, End, Trajectory};
use crate::{Bound, Error, Options, Record, Result};

/// A run whose values come with a guaranteed bound on their time error.
///
/// It owns the stepper, so no step escapes the bound, and follows it a few steps behind. Its
/// memory does not grow with the number of steps.
#[derive(Debug)]
pub struct Certified<S> {
    pub(crate) equation: Equation<S>,
    pub(crate) trajectory: Box<dyn Trajectory>,
    estimator: Option<Estimator>,
    grid: Grid,
    /// The run stands at `time`, in the step from tⁿ to tⁿ⁺¹.
    n: usize,
    time: f64,
    /// How many steps have been passed whole.
    passed: usize,
    failed: bool,
    at_start: Tally,
    /// Up to tⁿ⁺¹.
    tally: Tally,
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
    pub fn with_options(stepper: Stepper<S>, options: Options) -> Result<Self> {
        let (mut equation, run) = take_over(stepper);
        let has_paper_view =
            matches!(&run, Run::Cosine(run) if Cosine::has_paper_view(run, &equation.system));
        let options = options.paper(options.paper && has_paper_view);
        let (grid, mut tally, mut estimator) = (run.grid().clone(), Tally::default(), None);
        if options.paper || options.sharp {
            equation.verify()?;
            let gap = options.corollary.then_some(0.0);
            tally.paper = options.paper.then(|| PaperBound { gap, ..Default::default() });
            tally.sharp =
                options.sharp.then(|| SharpTally::new(&mut equation.system)).transpose()?;
            estimator = Some(Estimator::new(&mut equation, grid.end())?);
        }
        let tools = estimator.as_ref().map(|it| (&it.meter, &it.load_sizes));
        let mut trajectory: Box<dyn Trajectory> = match run {
            Run::Cosine(run) => Box::new(Cosine::new(run, &mut equation, &options, tools)?),
            Run::Pade(run) => Box::new(Implicit::new(run, &mut equation, tools.is_some())?),
            Run::ExplicitFourth(run) => {
                Box::new(ExplicitFourth::new(*run, &mut equation, &options)?)
            }
        };

        let at_start = if let Some(estimator) = &mut estimator {
            estimator.first_step(
                &mut *trajectory,
                &mut equation,
                &mut tally,
                options.initial_error,
            )?
        } else {
            tally.note_energy(trajectory.energy_norm(&mut equation, End::Start, false)?);
            let at_start = tally;
            tally.note_energy(trajectory.energy_norm(&mut equation, End::Finish, false)?);
            at_start
        };
        trajectory.stand_at(0.0);
        Ok(Self {
            equation,
            trajectory,
            estimator,
            grid,
            n: 0,
            time: 0.0,
            passed: 0,
            failed: false,
            at_start,
            tally,
            compliance: None,
            gauges_are_exact: true,
        })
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
        self.check_not_failed()?;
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
            self.next_step(time).inspect_err(|_| self.fail())?;
        }
    }

    /// The end of the first step that is not yet behind the run, if going to `time` passes it.
    pub(crate) fn next_end_by(&self, time: f64) -> Option<f64> {
        let end = (self.passed < self.grid.steps()).then(|| self.grid.time(self.passed + 1));
        end.filter(|end| time >= end - 4.0 * f64::EPSILON * time.abs())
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
        &self.grid
    }

    /// The system that is being stepped.
    pub fn system(&self) -> &S {
        &self.equation.system
    }

    /// Û, the displacement that the sharp bound covers. At a step it is the scheme's U.
    pub fn displacement(&self) -> Vec<f64> {
        self.trajectory.vector(Curve::Displacement, self.system().unknowns())
    }

    /// V̂, the velocity that the sharp bound covers. It is not Newmark's, unless q = ¼.
    pub fn velocity(&mut self) -> Result<Vec<f64>> {
        Ok(self.trajectory.vector(Curve::Velocity, self.system().unknowns()))
    }

    /// The sharp bound η on the error of [`Certified::displacement`] and
    /// [`Certified::velocity`], at all times so far.
    pub fn bound(&self) -> Bound {
        let is_exact = self.equation.solves_exactly() && self.gauges_are_exact;
        self.tally().bound(self.time, self.system(), is_exact)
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
        let view = self.tally.paper.and(self.trajectory.paper());
        let staggered = view.map(|view| view.staggered(&mut self.equation));
        Ok(staggered.transpose()?.map(paper::Reconstruction))
    }

    /// [`Certified::try_paper_reconstruction`] for solves that cannot fail. One that does gives
    /// `None`.
    pub fn paper_reconstruction(&mut self) -> Option<paper::Reconstruction> {
        self.try_paper_reconstruction().ok().flatten()
    }

    /// The paper's residuals where the run stands, if the paper's bound is computed. This takes
    /// products and solves that the bound itself does without.
    pub fn paper_residuals(&mut self) -> Result<Option<Residuals>> {
        let reconstruction = self.try_paper_reconstruction()?;
        let Equation { system, mass, load, .. } = &mut self.equation;
        reconstruction.map(|it| it.residuals(self.time, load, system, mass)).transpose()
    }

    /// How many matrices other than M have been factorised for steps.
    pub fn factorisations(&self) -> usize {
        self.equation.factorisations()
    }

    /// Where the run stands: its time levels, as [`State`] lists them, and these scalars.
    ///
    /// | name | holds |
    /// |---|---|
    /// | `step`, `steps_taken`, `time` | the step in which it stands, how many lie behind it, and the time |
    /// | `tally.*`, `sharp.*`, `paper.*`, `rounding.*` | the running sums of the bounds and of their allowance for rounding |
    /// | `carry.*` | optional: a few running sums that keep the last digits of later bounds as they would have been |
    ///
    /// Saving does not change the run. One that has failed cannot be saved.
    ///
    /// ```
    /// use wp_apost::Certified;
    /// use wp_apost::ndarray::array;
    /// use wp_time::{DenseSystem, Grid, Scheme, Stepper};
    ///
    /// let start = || {
    ///     let oscillator = DenseSystem::new(array![[1.0]], array![[100.0]])?;
    ///     let builder = Stepper::builder(oscillator, Scheme::leap_frog(), Grid::uniform(6.0, 2000)?);
    ///     Certified::new(builder.displacement(vec![1.0]).build()?)
    /// };
    /// let (mut first, mut second) = (start()?, start()?);
    /// first.advance_to(2.5)?;
    /// let state = first.save()?.into_owned();
    /// first.advance_to(6.0)?;
    ///
    /// second.restore(&state)?;
    /// second.advance_to(6.0)?;
    /// assert_eq!((second.displacement(), second.bound()), (first.displacement(), first.bound()));
    /// # Ok::<(), wp_apost::Error>(())
    /// ```
    pub fn save(&self) -> Result<State<'_>> {
        self.check_not_failed()?;
        let mut state = self.trajectory.save()?;
        state.set_scalars("steps_taken", [self.passed as f64]);
        state.set_scalars("time", [self.time]);
        self.tally.save(&mut state);
        Ok(state)
    }

    /// On several processes, this comes before [`Certified::save`]. It changes no result.
    #[doc(hidden)]
    pub fn settle(&mut self) -> Result<()> {
        self.trajectory.settle(&mut self.equation)
    }

    /// Goes to where a saved run stood, and on from there bit for bit as that would have.
    ///
    /// The system, the load and the initial data must be the same, which is not checked. Another
    /// scheme, grid or size is an error, and so is a bound that the saved run did not compute.
    /// After an error this run is over.
    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        self.restore_with(state, &mut |name, vector| state.read_vector(name, vector))
    }

    /// Like [`Certified::restore`], but only the scalars come from `state`. `read` puts each vector
    /// in its place, so that a large run is never in memory twice.
    pub fn restore_with(&mut self, state: &State<'_>, read: &mut ReadVector<'_>) -> Result<()> {
        self.check_not_failed()?;
        self.go_to_saved(state, read).inspect_err(|_| self.fail())
    }

    fn go_to_saved(&mut self, state: &State<'_>, read: &mut ReadVector<'_>) -> Result<()> {
        self.trajectory.restore(&mut self.equation, state, read)?;
        self.tally.restore(state)?;
        let (span, mut time) = (self.trajectory.span(), [0.0]);
        (self.n, self.passed) = (span.n, state.read_count("steps_taken", span.n..=span.n + 1)?);
        state.read_scalars("time", &mut time)?;
        if !(span.times.0..=span.times.1).contains(&time[0]) {
            return Err(Error::invalid("the state's time is not within its step"));
        }
        self.stand_at(time[0]);
        Ok(())
    }

    pub(crate) fn tally(&self) -> &Tally {
        if self.time == 0.0 && !self.failed { &self.at_start } else { &self.tally }
    }

    fn stand_at(&mut self, time: f64) {
        self.time = time;
        self.trajectory.stand_at(time);
    }

    fn check_not_failed(&self) -> Result<()> {
        if self.failed {
            Err(Error::invalid("the run has failed, and cannot go on"))
        } else {
            Ok(())
        }
    }

    fn fail(&mut self) {
        (self.failed, self.tally.sharp, self.tally.paper) = (true, None, None);
    }

    fn next_step(&mut self, destination: f64) -> Result<()> {
        let (trajectory, equation) = (&mut *self.trajectory, &mut self.equation);
        trajectory.advance(equation, destination)?;
        self.n += 1;
        // A step that fails leaves the energies as they were.
        let mut tally = self.tally;
        match &mut self.estimator {
            Some(estimator) => estimator.step(trajectory, equation, &mut tally)?,
            None => tally.note_energy(trajectory.energy_norm(equation, End::Finish, false)?),
        }
        self.tally = tally;
        Ok(())
    }
}
