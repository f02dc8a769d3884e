//! The guarantee on the whole error: against the equation's own solution.
//!
//! `guarantee` bounds the error of one run, and `gap` the distance between a run and its twin.

mod coverage;
mod data;
mod gap;
mod guarantee;
mod hidden;

use wp_fem::flux::Meter;
use wp_time::State;

use crate::Result;
use crate::run::Run;
use crate::simulation::Simulation;
use gap::Gap;
use guarantee::Guarantee;

/// A run's three curves at eight times, and the vectors that their norms take.
const WINDOW_BYTES: f64 = 8.0 * 24.0;
const SCRATCH_BYTES: f64 = 8.0 * 4.0;

/// Follows a run, and its twin if it has one.
pub(crate) struct Total {
    own: Guarantee,
    twin: Option<(Guarantee, Gap)>,
    /// Why a twin does not sharpen the bound.
    idle_twin: Option<String>,
    end: f64,
}

pub(crate) struct TotalFigures {
    /// How far the bounds reach.
    pub time: f64,
    pub bound: Option<f64>,
    pub relative: Option<f64>,
    pub lower: Option<f64>,
    pub guaranteed: bool,
    pub caveats: Vec<String>,
}

impl Total {
    /// Refuses, by name, what the bound does not cover.
    pub fn check(simulation: &Simulation) -> Result<()> {
        coverage::check(simulation)
    }

    pub fn bytes(simulation: &Simulation, twin: Option<&Simulation>) -> f64 {
        let windows = if twin.is_some() { 2.0 } else { 1.0 };
        let of_one = |it: &Simulation| {
            let vectors = (windows * WINDOW_BYTES + SCRATCH_BYTES) * it.operator.unknowns() as f64;
            it.model().map_or(0.0, |model| vectors + Meter::bytes(model, it.shapes.len()))
        };
        of_one(simulation) + twin.map_or(0.0, of_one)
    }

    /// Building each has [checked](Self::check) it.
    pub fn new(simulation: &Simulation, twin: Option<&Simulation>) -> Result<Self> {
        let own = Guarantee::new(simulation)?;
        let mut total = Self { own, twin: None, idle_twin: None, end: simulation.end };
        let Some(twin) = twin else { return Ok(total) };
        let guarantee = Guarantee::new(twin)?;
        total.twin = Gap::new(simulation, twin, guarantee.meter()).map(|gap| (guarantee, gap));
        total.idle_twin = total.twin.is_none().then(|| {
            "the twin does not sharpen the total bound, as its domain, its materials or its sides \
             are not exactly those of the run"
                .to_owned()
        });
        Ok(total)
    }

    /// The next time at which both runs must stand.
    pub fn due(&self) -> Option<f64> {
        let of_twin = self.twin.iter().flat_map(|(twin, gap)| [twin.due(), gap.due()]);
        of_twin.chain([self.own.due()]).flatten().reduce(f64::min)
    }

    pub fn visit(&mut self, run: &mut Run, twin: Option<&mut Run>) -> Result<()> {
        let Some(time) = self.due() else { return Ok(()) };
        if self.own.due() == Some(time) {
            self.own.visit(run)?;
        }
        if let Some(((guarantee, gap), twin)) = self.twin.as_mut().zip(twin) {
            if guarantee.due() == Some(time) {
                guarantee.visit(twin)?;
            }
            if gap.due() == Some(time) {
                gap.visit([run, twin], [self.own.meter(), guarantee.meter()])?;
            }
        }
        Ok(())
    }

    pub fn save(&self, state: &mut State<'static>) {
        self.own.save("total.own", state);
        if let Some((twin, gap)) = &self.twin {
            twin.save("total.twin", state);
            gap.save("total.gap", state);
        }
    }

    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        self.own.restore("total.own", state)?;
        if let Some((twin, gap)) = &mut self.twin {
            twin.restore("total.twin", state)?;
            gap.restore("total.gap", state)?;
        }
        Ok(())
    }

    pub fn figures(&self) -> TotalFigures {
        let (mut time, mut bound, mut lower) = (self.own.reach(), self.own.bound(), None);
        let mut doubts = self.own.doubts();
        let mut caveats = self.own.remarks();
        caveats.extend(self.idle_twin.clone());
        if let Some((twin, gap)) = &self.twin {
            let ([least, most], twins_doubts) = (gap.distance(), twin.doubts());
            time = time.min(twin.reach()).min(gap.reach());
            lower = (time == self.end).then(|| (least - twin.bound()).max(0.0));
            // The twin's quadrature is the finer, so its doubts are those that count.
            let own = if doubts.is_empty() { bound } else { f64::INFINITY };
            (bound, doubts) = ((most + twin.bound()).min(own), twins_doubts);
        }
        let bound = Some(bound).filter(|bound| bound.is_finite() && time > 0.0);
        let relative =
            bound.map(|bound| bound / self.own.energy_norm()).filter(|it| it.is_finite());
        let guaranteed = bound.is_some() && doubts.is_empty();
        doubts.append(&mut caveats);
        TotalFigures { time, bound, relative, lower: bound.and(lower), guaranteed, caveats: doubts }
    }

    /// The integral over time of each cell's part of the residual, in the mesh's order.
    pub fn cell_map(&self) -> Vec<f64> {
        self.own.cell_map()
    }
}
