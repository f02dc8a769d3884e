//! Adds each step's residuals to the bounds.

use wp_time::{Formulation, Load, Part, Stepper, System, Visitor};

use crate::paper::PaperBound;
use crate::paper::residual::{HalfStep, largest_gap};
use crate::products::{Context, Engine};
use crate::remainder::Remainder;
use crate::residual::{Pair, Products};
use crate::rounding::{ROUNDING_FLOOR, ROUNDING_PER_STEP, offset_is_due, offset_rounding};
use crate::sharp::residual as sharp;
use crate::sharp::tally::SharpTally;
use crate::{Caveat, Options, Record, Result};

/// The square of an energy norm below this is close to underflow.
const SMALLEST_ENERGY_NORM: f64 = 1e-130;

/// All running sums, up to the end of some step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub sharp: Option<SharpTally>,
    pub paper: Option<PaperBound>,
    pub energy_norm: f64,
    pub largest_energy_norm: f64,
    /// The sum of the steps' energy norms.
    pub energy_norms: f64,
    /// The integral of the smaller residual, and how much of that is slack.
    pub residuals: f64,
    pub doubt: f64,
    /// The newest [`offset_rounding`], and the sum of the steps' allowances.
    pub offset_rounding: f64,
    pub allowances: f64,
}

impl Tally {
    pub fn note_energy(&mut self, energy_norm: f64) {
        self.energy_norm = energy_norm;
        self.largest_energy_norm = self.largest_energy_norm.max(energy_norm);
    }

    /// What the current step adds to the bounds for its own rounding.
    pub fn allowance(&self) -> f64 {
        ROUNDING_PER_STEP * self.energy_norm + self.offset_rounding
    }

    /// Notes a step's residual, and the share of it that is slack.
    pub fn note_residual(&mut self, integral: f64, doubt: f64) {
        self.energy_norms += self.energy_norm;
        self.allowances += self.allowance();
        self.residuals += integral;
        self.doubt += doubt * integral;
    }

    pub fn record(&self, time: f64) -> Record {
        Record {
            time,
            bound: self.sharp.map(|sharp| sharp.current),
            eta1: self.paper.map(|paper| paper.eta1()),
            energy_norm: self.energy_norm,
            residual: self.sharp.map_or(0.0, |sharp| sharp.residual),
        }
    }

    /// `moves` says whether the solution is other than zero.
    pub fn caveats(
        &self,
        system: &impl System,
        load: &Load,
        exact_solves: bool,
        moves: impl FnOnce() -> bool,
    ) -> Vec<Caveat> {
        if self.sharp.is_none() && self.paper.is_none() {
            return Vec::new();
        }
        let sampled =
            load.has_field() || load.terms().any(|(_, signal)| !signal.is_piecewise_linear());
        let rounded = self.residuals < ROUNDING_FLOOR * self.allowances
            || self.doubt > 0.25 * self.residuals
            || (self.largest_energy_norm < SMALLEST_ENERGY_NORM && moves());
        let caveats = [
            (!system.is_stiffness_definite(), Caveat::SemiNorm),
            (sampled, Caveat::SampledLoad),
            (rounded, Caveat::RoundingFloor),
            (!exact_solves, Caveat::InexactSolve),
        ];
        caveats.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat)).collect()
    }

    pub fn visit_state(&mut self, visitor: &mut Visitor<'_>) {
        for (name, sum) in [
            ("energy_norm", &mut self.energy_norm),
            ("largest_energy_norm", &mut self.largest_energy_norm),
            ("energy_norms", &mut self.energy_norms),
            ("residuals", &mut self.residuals),
            ("doubt", &mut self.doubt),
            ("offset_rounding", &mut self.offset_rounding),
            ("allowances", &mut self.allowances),
        ] {
            visitor(Part::Scalars, name, std::slice::from_mut(sum));
        }
        self.sharp.iter_mut().for_each(|sharp| sharp.visit_state(visitor));
        self.paper.iter_mut().for_each(|paper| paper.visit_state(visitor));
    }
}

#[derive(Debug)]
pub(crate) struct Estimator {
    pub engine: Engine,
    remainder: Remainder,
    formulation: Formulation,
    products: Products,
}

impl Estimator {
    pub fn new<S: System>(stepper: &mut Stepper<S>, options: &Options) -> Result<Self> {
        let (window, system, mass) = stepper.window_with_system(0);
        let remainder = Remainder::new(window.load, window.grid.end(), system, mass)?;
        let engine = Engine::new(stepper, &remainder)?;
        Ok(Self {
            engine,
            remainder,
            formulation: options.formulation,
            products: Products::default(),
        })
    }

    /// Takes in the step that `context` shows.
    pub fn enter<S: System>(
        &mut self,
        context: &mut Context<'_, S>,
        tally: &mut Tally,
    ) -> Result<()> {
        let window = context.window;
        if !context.system.is_stiffness_definite() && offset_is_due(window.n, window.grid.steps()) {
            tally.offset_rounding =
                offset_rounding(context.system, window.vector(&window.node().0))?;
        }
        self.remainder.prepare(window.load, window.times(), context.system, context.mass)?;
        self.engine.advance(context)
    }

    fn measure<S: System>(&mut self, context: &mut Context<'_, S>, pairs: &[Pair]) -> Result<()> {
        self.engine.products(context, &self.remainder, pairs, &mut self.products)
    }

    fn norm<S: System>(&mut self, context: &mut Context<'_, S>, pair: Pair) -> Result<f64> {
        self.measure(context, &[pair])?;
        Ok(self.products.norm_squared(0).sqrt())
    }

    /// Puts the errors at t = 0 into `tally`, after entering the first step.
    pub fn start<S: System>(
        &mut self,
        context: &mut Context<'_, S>,
        tally: &mut Tally,
    ) -> Result<()> {
        // The values at t = 0 are recovered from later levels, with their rounding.
        let rounding =
            4.0 * (tally.allowance() + ROUNDING_PER_STEP * context.window.level(1).energy_norm());
        if let Some(sharp) = &mut tally.sharp {
            let [shift, _] = sharp::velocity_shifts(&context.window);
            // In a step too long for some mode, the terms that cancel are as large as this.
            let [residual, _] = sharp::pairs(&context.window);
            let cancelled = context.window.step() * self.norm(context, residual)?;
            let rounding = rounding + 4.0 * ROUNDING_PER_STEP * cancelled;
            sharp.start(self.norm(context, Pair::velocity(shift))? + rounding);
        }
        if let Some(paper) = &mut tally.paper {
            let [first, _] = HalfStep::both(&context.window, self.formulation);
            paper.initial = self.norm(context, first.initial_error())? + rounding;
        }
        Ok(())
    }

    /// Adds the step that was entered last. Returns false if its residual is not finite.
    pub fn add_step<S: System>(
        &mut self,
        context: &mut Context<'_, S>,
        tally: &mut Tally,
    ) -> Result<bool> {
        let (mut integral, mut doubt) = (0.0, 0.0_f64);
        let rounding = tally.allowance();
        if let Some(paper) = &mut tally.paper {
            for half in HalfStep::both(&context.window, self.formulation) {
                self.measure(context, &half.pairs())?;
                integral +=
                    self.remainder.integrate(half.shares(), |at| half.weights(at), &self.products);
                doubt = doubt.max(self.products.doubt());
                if let Some(gap) = &mut paper.gap {
                    self.measure(context, &half.gap_pairs())?;
                    *gap = gap.max(largest_gap(&self.products));
                }
            }
            paper.integral += integral + rounding;
        }
        let paper_is_finite = integral.is_finite();
        if let Some(tally) = &mut tally.sharp {
            self.measure(context, &sharp::pairs(&context.window))?;
            integral = self.remainder.integrate(0.0..1.0, sharp::weights, &self.products);
            doubt = self.products.doubt();
            tally.add_step(context.window.step(), integral + rounding, &self.products);
        }
        tally.note_residual(integral, doubt);
        Ok(paper_is_finite && integral.is_finite())
    }
}
