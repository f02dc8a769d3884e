//! The implicit method of order 4, with the quintic curves through its steps, or on a stiff step
//! the filtered ones if those have the smaller residual.

use wp_time::internal::Pade;
use wp_time::{ReadVector, State};

use super::quintic::filter::Filter;
use super::quintic::{Quintic, Step, add_larger, is_better};
use super::{Convergence, Curve, End, Motion, Span, Trajectory};
use crate::equation::Equation;
use crate::meter::{Meter, Residual};
use crate::rounding::LoadSizes;
use crate::rounding::norm::pair_norm;
use crate::{Error, Result};

#[derive(Debug)]
pub(crate) struct Implicit {
    run: Pade,
    curves: Quintic,
    filter: Filter,
    is_filtered: bool,
    is_bounded: bool,
}

impl Implicit {
    /// Stands on the first step.
    pub fn new(run: Pade, equation: &mut Equation<'_>, is_bounded: bool) -> Result<Self> {
        if run.newest() != 0 {
            return Err(Error::invalid("the stepper has already taken steps"));
        }
        let curves = Quintic::new(equation, run.grid().end())?;
        let mut this =
            Self { run, curves, filter: Filter::new(equation)?, is_filtered: false, is_bounded };
        this.advance(equation, 0.0)?;
        Ok(this)
    }

    fn lay_curves(&mut self, equation: &mut Equation<'_>) -> Result<()> {
        let step = newest_step(&self.run);
        self.curves.enter(equation, step)?;
        self.is_filtered = self.filter.may_help(step.span.k);
        if self.is_filtered { self.filter.enter(equation, &self.curves, step) } else { Ok(()) }
    }
}

fn newest_step(run: &Pade) -> Step<'_> {
    let (n, grid) = (run.newest() - 1, run.grid());
    let times = (grid.time(n), grid.time(n + 1));
    let span = Span { n, steps: grid.steps(), k: grid.step(n), times };
    Step { span, nodes: run.nodes(), forcing: run.forcing() }
}

impl Trajectory for Implicit {
    fn convergence(&self) -> Convergence {
        Convergence { order: 4, is_never_slower: false, may_change_step: true }
    }

    fn advance(&mut self, equation: &mut Equation<'_>, destination: f64) -> Result<()> {
        self.run.step(equation)?;
        let Span { k, times, .. } = self.span();
        if self.is_bounded || destination <= times.1 + k / 2.0 {
            self.lay_curves(equation)?;
        }
        Ok(())
    }

    fn span(&self) -> Span {
        newest_step(&self.run).span
    }

    fn motion(&self, load: &LoadSizes) -> Motion {
        newest_step(&self.run).motion(load)
    }

    fn add_magnitudes(&self, derivative: usize, weight: f64, sizes: &mut [f64]) {
        let values = self.run.nodes().each_ref().map(|node| &node.values[derivative][..]);
        add_larger(sizes, weight, values);
        if derivative == 2 {
            self.curves.add_jerks(weight, sizes);
        }
    }

    fn energy_norm(&self, equation: &mut Equation<'_>, end: End, is_scaled: bool) -> Result<f64> {
        let node = &self.run.nodes()[end as usize];
        if !is_scaled {
            return Ok(node.energy_norm());
        }
        let [u, v, _] = &node.values;
        pair_norm(&mut equation.system, u, v, &mut vec![0.0; u.len()])
    }

    /// The curves start from the initial data themselves.
    fn initial_error(&mut self, _: &mut Equation<'_>, _: &mut Meter, rounding: f64) -> Result<f64> {
        Ok(rounding)
    }

    fn residual(&mut self, equation: &mut Equation<'_>, meter: &mut Meter) -> Result<Residual> {
        let step = newest_step(&self.run);
        let mut residual = self.curves.residual(equation, meter, step)?;
        if self.is_filtered {
            let filtered = self.filter.residual(equation, &mut self.curves, meter, step)?;
            self.is_filtered = is_better(filtered, residual, step.span.steps as f64);
            residual = if self.is_filtered { filtered } else { residual };
        }
        if residual.integral.is_finite() {
            return Ok(residual);
        }
        Err(wp_time::Error::overflow(step.span.times.1, &step.nodes[1].values[0]).into())
    }

    fn stand_at(&mut self, time: f64) {
        self.curves.stand_at(time, self.span());
        self.filter.stand_at(time, self.span());
    }

    fn curve(&self, curve: Curve, each: &mut dyn FnMut(f64, &[f64])) {
        self.curves.curve(self.run.nodes(), curve, each);
        if self.is_filtered {
            self.filter.curve(curve, each);
        }
    }

    fn save(&self) -> Result<State<'_>> {
        let mut state = self.run.save_step();
        state.set_scalars("is_filtered", [f64::from(self.is_filtered)]);
        Ok(state)
    }

    fn restore(
        &mut self,
        equation: &mut Equation<'_>,
        state: &State<'_>,
        read: &mut ReadVector<'_>,
    ) -> Result<()> {
        self.run.restore_step(equation, state, read)?;
        self.lay_curves(equation)?;
        self.is_filtered = state.read_count("is_filtered", 0..=self.is_filtered.into())? == 1;
        Ok(())
    }
}
