//! Adds each step's residuals to the bounds.

use std::ops::Range;

use wp_time::vector::total;
use wp_time::{Blend, Formulation, Level, Part, Stepper, System, Visitor};

use crate::paper::PaperBound;
use crate::paper::residual::{HalfStep, largest_gap};
use crate::products::direct::Direct;
use crate::products::{Context, Engine};
use crate::remainder::Remainder;
use crate::residual::{MAX_PAIRS, Pair, Products};
use crate::rounding::norm::pair_norm;
use crate::rounding::{
    LoadSizes, MEASURED_FLOOR, Probe, ROUNDING_FLOOR, ROUNDING_PER_STEP, Rounding, Step,
};
use crate::sharp::residual as sharp;
use crate::sharp::tally::SharpTally;
use crate::{Caveat, Options, Record, Result};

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
    /// Whether the load was only sampled on some step.
    pub is_sampled: bool,
    pub rounding: Rounding,
    /// The sum of those allowances that shorter steps do not lower, to set against [`ROUNDING_FLOOR`].
    pub allowances: f64,
}

impl Tally {
    pub fn note_energy(&mut self, energy_norm: f64) {
        self.energy_norm = energy_norm;
        self.largest_energy_norm = self.largest_energy_norm.max(energy_norm);
    }

    /// What the current step adds to the bounds for its own rounding.
    pub fn allowance(&self) -> f64 {
        let measured = self.rounding.allowance;
        ROUNDING_PER_STEP * self.energy_norm + measured.energy + measured.underflow
    }

    pub fn is_out_of_range(&self) -> bool {
        !(self.rounding.sum + self.rounding.allowance.energy).is_finite()
    }

    /// Makes the bounds infinite from here on.
    pub fn give_up(&mut self) {
        self.rounding.sum = f64::INFINITY;
        self.sharp.iter_mut().for_each(|sharp| sharp.start(f64::INFINITY));
        self.paper.iter_mut().for_each(|paper| paper.integral = f64::INFINITY);
    }

    /// Adds a step `k`, whose residual has these `products` and this `integral`, to the sharp bound.
    pub fn add_sharp_step(&mut self, k: f64, integral: f64, products: &Products) {
        let rounding = self.allowance();
        if let Some(sharp) = &mut self.sharp {
            sharp.add_step(k, integral + rounding, products);
            sharp.drift += self.rounding.allowance.drift;
        }
    }

    /// Notes a step's residual, and the share of it that is slack.
    pub fn note_residual(&mut self, integral: f64, doubt: f64) {
        self.energy_norms += self.energy_norm;
        self.allowances += ROUNDING_PER_STEP * self.energy_norm
            + MEASURED_FLOOR / ROUNDING_FLOOR * self.rounding.allowance.stored;
        self.rounding.note_residual(integral);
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

    pub fn caveats(&self, system: &impl System, exact_solves: bool) -> Vec<Caveat> {
        if self.sharp.is_none() && self.paper.is_none() {
            return Vec::new();
        }
        let rounded = self.residuals < ROUNDING_FLOOR * self.allowances
            || self.doubt > 0.25 * self.residuals
            || self.residuals < MEASURED_FLOOR * self.rounding.sum;
        let caveats = [
            (!system.is_stiffness_definite(), Caveat::SemiNorm),
            (self.is_sampled, Caveat::SampledLoad),
            (rounded && !self.is_out_of_range(), Caveat::RoundingFloor),
            (!exact_solves, Caveat::InexactSolve),
            (self.is_out_of_range(), Caveat::OutOfRange),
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
            ("allowances", &mut self.allowances),
        ] {
            visitor(Part::Scalars, name, std::slice::from_mut(sum));
        }
        self.rounding.visit_state(visitor);
        let mut is_sampled = [f64::from(self.is_sampled)];
        visitor(Part::Scalars, "rounding.sampled", &mut is_sampled);
        self.is_sampled = is_sampled[0] != 0.0;
        self.sharp.iter_mut().for_each(|sharp| sharp.visit_state(visitor));
        self.paper.iter_mut().for_each(|paper| paper.visit_state(visitor));
    }
}

/// [`Remainder::integrate`], for products that may be scaled.
pub(crate) fn integrate(
    remainder: &mut Remainder,
    shares: Range<f64>,
    weights: impl Fn(f64) -> [f64; MAX_PAIRS],
    products: &mut Products,
) -> f64 {
    remainder.scale = products.scale;
    let integral = remainder.integrate(shares.clone(), &weights, products);
    if integral.is_finite() || products.scale <= 1.0 {
        return integral;
    }
    // The load is far larger between the steps than at them.
    products.unscale();
    integrate(remainder, shares, weights, products)
}

#[derive(Debug)]
pub(crate) struct Estimator {
    pub engine: Engine,
    /// Stands in for the engine on steps whose squares would leave the range of `f64`.
    scaled: Option<Direct>,
    load_sizes: LoadSizes,
    probe: Probe,
    force_rounding: f64,
    remainder: Remainder,
    formulation: Formulation,
    products: Products,
}

impl Estimator {
    pub fn new<S: System>(stepper: &mut Stepper<S>, options: &Options) -> Result<Self> {
        let (window, system, mass) = stepper.window_with_system(0);
        let remainder = Remainder::new(window.load, window.grid.end(), system, mass)?;
        let load_sizes = LoadSizes::new(window.load, window.grid.end(), system, mass)?;
        let probe = Probe::new(system)?;
        if load_sizes.is_huge(window.grid.end()) {
            stepper.expect_huge_values();
        }
        let engine = Engine::new(stepper, &remainder)?;
        Ok(Self {
            engine,
            scaled: None,
            load_sizes,
            probe,
            force_rounding: 0.0,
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
        // A checkpoint without measurements dates from when every formula was sampled.
        tally.is_sampled |= !tally.rounding.expects(window.n)
            && (window.load.has_field()
                || window.load.terms().any(|(_, signal)| !signal.is_piecewise_linear()));
        let step = self.survey(context, tally)?;
        if step.is_scaled {
            self.scaled.get_or_insert_with(|| Direct::new(context.system)).scaled_beside =
                Some(step.load);
        } else {
            self.scaled = None;
        }
        let [u, v] = window.predicted;
        let a = [-1, 0, 1, 2].map(|level| &window.level(level).acceleration[..]);
        let implicit = (2.0 * window.q).max(1.0);
        tally.rounding.enter(step, &mut self.probe, context.system, context.mass, |at| {
            let largest = a.iter().fold(0.0, |largest, a| a[at].abs().max(largest));
            [u[at].abs(), v[at].abs(), implicit * largest]
        })?;
        self.force_rounding = tally.rounding.allowance.aligned_force;
        self.remainder.prepare(window.load, window.times(), context.system, context.mass)?;
        tally.is_sampled |= !self.remainder.is_proven();
        self.engine.advance(context)
    }

    fn survey<S: System>(&self, context: &mut Context<'_, S>, tally: &Tally) -> Result<Step> {
        let (window, sizes) = (context.window, &self.load_sizes);
        let (k, levels) = (window.step(), [0, 1, 2].map(|level| window.level(level)));
        let largest = |of: &dyn Fn(&Level) -> f64| levels.map(of).into_iter().fold(0.0, f64::max);
        let load = largest(&|level| sizes.of(|term| level.signals[term]));
        let size = (largest(&Level::energy_norm).max(tally.largest_energy_norm))
            .max(k * load.max(sizes.peak));
        let mut moves = size > 0.0 || load > 0.0 || tally.rounding.has_moved();
        // Values whose squares underflow do not show in the sums.
        if !moves && (window.n == 0 || window.load.has_field()) {
            let mut sum = [window.predicted.map(total).iter().sum()];
            context.system.reduce(&mut sum)?;
            moves = sum[0] > 0.0;
        }
        Ok(Step {
            n: window.n,
            steps: window.grid.steps(),
            k,
            end: window.times().1,
            speed: largest(&|level| level.sums[Level::KINETIC]).sqrt(),
            load,
            load_change: sizes.of(|term| levels[1].signals[term] - levels[0].signals[term]),
            is_scaled: moves && !sizes.is_plain(k, size),
            is_out_of_range: moves && !sizes.can_be_scaled(k),
        })
    }

    /// The energy norm at the start (0) or the end (1) of the step that was entered last.
    pub fn energy_norm<S: System>(&self, context: &mut Context<'_, S>, node: isize) -> Result<f64> {
        let window = context.window;
        if self.scaled.is_none() {
            return Ok(window.level(node).energy_norm());
        }
        let ((u, v), a, q) = (window.node(), Blend::acceleration, window.q);
        let k = window.step() * node as f64;
        let u = window.vector(&(u + v * k + (a(0) * (0.5 - q) + a(1) * q) * (k * k)));
        let v = window.vector(&(v + (a(0) + a(1)) * (k / 2.0)));
        pair_norm(context.system, &u, &v, &mut vec![0.0; u.len()])
    }

    fn measure<S: System>(&mut self, context: &mut Context<'_, S>, pairs: &[Pair]) -> Result<()> {
        let (remainder, products) = (&self.remainder, &mut self.products);
        products.reset(pairs.len(), remainder.vectors());
        match &mut self.scaled {
            Some(direct) => direct.products(context, remainder, pairs, products),
            None => self.engine.products(context, remainder, pairs, self.force_rounding, products),
        }
    }

    fn norm<S: System>(&mut self, context: &mut Context<'_, S>, pair: Pair) -> Result<f64> {
        self.measure(context, &[pair])?;
        Ok(self.products.norm_squared(0).sqrt() / self.products.scale)
    }

    /// Puts the errors at t = 0 into `tally`, after entering the first step.
    pub fn start<S: System>(
        &mut self,
        context: &mut Context<'_, S>,
        tally: &mut Tally,
    ) -> Result<()> {
        tally.note_energy(self.energy_norm(context, 0)?);
        // The values at t = 0 are recovered from later levels, with their rounding.
        let rounding =
            4.0 * (tally.allowance() + ROUNDING_PER_STEP * self.energy_norm(context, 1)?);
        if let Some(sharp) = &mut tally.sharp {
            let [shift, _] = sharp::velocity_shifts(&context.window);
            // In a step too long for some mode, the terms that cancel are as large as this.
            let [residual, _] = sharp::pairs(&context.window);
            let cancelled = context.window.step() * self.norm(context, residual)?;
            let rounding = rounding + 4.0 * ROUNDING_PER_STEP * cancelled;
            sharp.start(self.norm(context, Pair::velocity(shift))? + rounding);
            sharp.drift = 4.0 * tally.rounding.allowance.drift;
        }
        if let Some(paper) = &mut tally.paper {
            let [first, _] = HalfStep::both(&context.window, self.formulation);
            paper.initial = self.norm(context, first.initial_error())? + rounding;
        }
        if tally.is_out_of_range() {
            tally.give_up();
        }
        Ok(())
    }

    /// Adds the step that was entered last. Returns false if its residual is not finite.
    pub fn add_step<S: System>(
        &mut self,
        context: &mut Context<'_, S>,
        tally: &mut Tally,
    ) -> Result<bool> {
        if tally.is_out_of_range() {
            tally.give_up();
            return Ok(true);
        }
        let (mut integral, mut doubt) = (0.0, 0.0_f64);
        let rounding = tally.allowance();
        if let Some(paper) = &mut tally.paper {
            for half in HalfStep::both(&context.window, self.formulation) {
                self.measure(context, &half.pairs())?;
                integral += integrate(
                    &mut self.remainder,
                    half.shares(),
                    |at| half.weights(at),
                    &mut self.products,
                );
                doubt = doubt.max(self.products.doubt());
                if let Some(gap) = &mut paper.gap {
                    self.measure(context, &half.gap_pairs())?;
                    *gap = gap.max(largest_gap(&self.products));
                }
            }
            paper.integral += integral + rounding;
        }
        let paper_is_finite = integral.is_finite();
        if tally.sharp.is_some() {
            self.measure(context, &sharp::pairs(&context.window))?;
            integral = integrate(&mut self.remainder, 0.0..1.0, sharp::weights, &mut self.products);
            doubt = self.products.doubt();
            tally.add_sharp_step(context.window.step(), integral, &self.products);
        }
        tally.note_residual(integral, doubt);
        Ok(paper_is_finite && integral.is_finite())
    }
}
