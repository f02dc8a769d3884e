//! The cosine methods. Their residual is a few stencils on the levels around a step, whose Gram
//! an [`Engine`] finds.

mod curves;
mod damping;
mod direct;
mod engine;
mod field_sums;
mod half_solve;
mod half_step;
mod loads;
mod recurrence;
mod small;
mod stencil;
mod sums;
mod tables;

use engine::Engine;
use half_step::{HalfStep, largest_gap};
use stencil::Pair;
use sums::Sums;
use wp_time::internal::{Level, Lookahead, Newmark, Reach, WindowStencil};
use wp_time::staggered::Staggered;
use wp_time::{Formulation, ReadVector, State, System};

use super::{Convergence, Curve, End, Motion, PaperView, Span, Trajectory};
use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::paper::PaperBound;
use crate::rounding::norm::pair_norm;
use crate::rounding::{LoadSizes, ROUNDING_PER_STEP};
use crate::{Options, Result};

#[derive(Debug)]
pub(crate) struct Cosine {
    run: Lookahead<Sums>,
    engine: Engine,
    is_bounded: bool,
    /// Set if the paper's bound is computed.
    formulation: Option<Formulation>,
    curves: [WindowStencil; 2],
}

impl Cosine {
    /// Whether the paper's bound holds for this run.
    pub fn has_paper_view(run: &Newmark, system: &dyn System) -> bool {
        run.grid().is_uniform() && !system.is_damped()
    }

    /// Stands on the first step. `bounds` has the estimator's tools, if there is one.
    pub fn new(
        mut run: Newmark,
        equation: &mut Equation<'_>,
        options: &Options,
        bounds: Option<(&Meter, &LoadSizes)>,
    ) -> Result<Self> {
        if bounds.is_some_and(|(_, load)| load.is_huge(run.grid().end())) {
            run.expect_huge_values();
        }
        let mut engine = match bounds.filter(|_| !options.direct) {
            Some((meter, _)) => Engine::fastest(&run, equation, meter.remainder.gram())?,
            None => Engine::Direct,
        };
        let sums = engine.sums(&run, equation);
        let reach =
            Reach { is_wide: sums.of_changes, starts_by_scheme: sums.of_changes || options.paper };
        let run = Lookahead::new(run, equation, sums, reach)?;
        engine.enter(&run.window(), equation)?;
        let formulation = options.paper.then_some(options.formulation);
        Ok(Self {
            run,
            engine,
            is_bounded: bounds.is_some(),
            formulation,
            curves: Default::default(),
        })
    }

    fn measure(
        &self,
        equation: &mut Equation<'_>,
        pairs: &[Pair],
        meter: &mut Meter,
    ) -> Result<()> {
        self.engine.measure(&self.run.window(), equation, pairs, meter)
    }

    fn norm(&self, equation: &mut Equation<'_>, pair: Pair, meter: &mut Meter) -> Result<f64> {
        self.measure(equation, &[pair], meter).map(|()| meter.norm())
    }

    fn finite(&self, residual: Residual) -> Result<Residual> {
        if residual.integral.is_finite() { Ok(residual) } else { Err(self.run.overflow().into()) }
    }

    fn half_steps(&self) -> [HalfStep; 2] {
        HalfStep::both(&self.run.window(), self.formulation.unwrap_or_default())
    }
}

impl Trajectory for Cosine {
    fn convergence(&self) -> Convergence {
        let q = self.run.window().q;
        Convergence { order: 2, is_never_slower: q == 0.0, may_change_step: q >= 0.25 }
    }

    fn advance(&mut self, equation: &mut Equation<'_>, destination: f64) -> Result<()> {
        self.run.advance(equation, (!self.is_bounded).then_some(destination))?;
        self.engine.enter(&self.run.window(), equation)
    }

    fn span(&self) -> Span {
        let window = self.run.window();
        Span { n: window.n, steps: window.grid.steps(), k: window.step(), times: window.times() }
    }

    fn motion(&self, load: &LoadSizes) -> Motion {
        let levels = [0, 1, 2].map(|level| self.run.window().level(level));
        let largest = |sizes: [f64; 3]| sizes.into_iter().fold(0.0, f64::max);
        Motion {
            energy_norm: largest(levels.map(Level::energy_norm)),
            speed: largest(levels.map(Level::kinetic)).sqrt(),
            load: largest(levels.map(|level| load.of(|term| level.load.amplitudes()[term]))),
            load_change: load
                .of(|term| levels[1].load.amplitudes()[term] - levels[0].load.amplitudes()[term]),
        }
    }

    fn add_magnitudes(&self, derivative: usize, weight: f64, sizes: &mut [f64]) {
        let window = self.run.window();
        if let Some(values) = window.predicted.get(derivative) {
            return sizes
                .iter_mut()
                .zip(*values)
                .for_each(|(size, value)| *size += weight * value.abs());
        }
        let [a, b, c, d] = [-1, 0, 1, 2].map(|level| &window.level(level).acceleration);
        let implicit = (2.0 * window.q).max(1.0);
        for (size, (((a, b), c), d)) in sizes.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
            *size +=
                weight * (implicit * [a, b, c, d].iter().fold(0.0, |most, a| a.abs().max(most)));
        }
    }

    fn energy_norm(&self, equation: &mut Equation<'_>, end: End, is_scaled: bool) -> Result<f64> {
        let window = self.run.window();
        if !is_scaled {
            return Ok(window.level(end as isize).energy_norm());
        }
        let (u, v) = window.node();
        let [u_change, v_change] = curves::changes(&window, v).map(|it| it * f64::from(end as u8));
        let (u, v) = (window.vector(&(u + u_change)), window.vector(&(v + v_change)));
        pair_norm(&mut equation.system, &u, &v, &mut vec![0.0; u.len()])
    }

    fn initial_error(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
        rounding: f64,
    ) -> Result<f64> {
        let window = self.run.window();
        let ([shift, _], [residual, ..]) =
            (curves::velocity_shifts(&window), curves::residual_pairs(&window));
        // In a step too long for some mode, the terms that cancel are as large as this.
        let cancelled = window.step() * self.norm(equation, residual, meter)?;
        let rounding = rounding + 4.0 * ROUNDING_PER_STEP * cancelled;
        Ok(self.norm(equation, Pair::velocity(shift), meter)? + rounding)
    }

    fn residual(&mut self, equation: &mut Equation<'_>, meter: &mut Meter) -> Result<Residual> {
        let window = self.run.window();
        let in_use = curves::pairs_in_use(window.q, equation.system.is_damped());
        self.measure(equation, &curves::residual_pairs(&window)[..in_use], meter)?;
        self.finite(curves::integrate(meter, window.step()))
    }

    fn stand_at(&mut self, time: f64) {
        self.curves = curves::at(&self.run.window(), time);
    }

    fn curve(&self, curve: Curve, each: &mut dyn FnMut(f64, &[f64])) {
        let window = self.run.window();
        window
            .terms(&self.curves[curve as usize])
            .for_each(|(weight, vector)| each(weight, vector));
    }

    fn settle(&mut self, equation: &mut Equation<'_>) -> Result<()> {
        Ok(self.run.settle(equation)?)
    }

    fn save(&self) -> Result<State<'_>> {
        let mut state = self.run.save()?;
        self.engine.save(&mut state);
        Ok(state)
    }

    fn restore(
        &mut self,
        equation: &mut Equation<'_>,
        state: &State<'_>,
        read: &mut ReadVector<'_>,
    ) -> Result<()> {
        self.run.restore(equation, state, read)?;
        self.engine.rebuild(&self.run.window(), equation, state)
    }

    fn paper(&mut self) -> Option<&mut dyn PaperView> {
        self.formulation.map(|_| self as _)
    }
}

impl PaperView for Cosine {
    fn initial_paper_error(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
    ) -> Result<f64> {
        self.norm(equation, self.half_steps()[0].initial_error(), meter)
    }

    fn paper_residual(
        &mut self,
        equation: &mut Equation<'_>,
        meter: &mut Meter,
        bound: &mut PaperBound,
    ) -> Result<Residual> {
        let mut residual = Residual::default();
        for half in self.half_steps() {
            self.measure(equation, &half.pairs(), meter)?;
            residual.integral += meter.integrate(half.shares(), |share| half.weights(share));
            residual.doubt = residual.doubt.max(meter.gram.doubt());
            if let Some(gap) = &mut bound.gap {
                self.measure(equation, &half.gap_pairs(), meter)?;
                *gap = gap.max(largest_gap(&meter.gram));
            }
        }
        self.finite(residual)
    }

    fn staggered(&self, equation: &mut Equation<'_>) -> Result<Staggered> {
        Ok(self.run.window().staggered(equation, self.formulation.unwrap_or_default())?)
    }
}
