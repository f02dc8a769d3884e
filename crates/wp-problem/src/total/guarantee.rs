//! The total bound of one run: a flux and its residuals on each window of time.

use std::slice::from_ref;
use std::sync::Arc;

use wp_apost::Caveat;
use wp_apost::total::{
    Closed, TotalTally, WindowResiduals, Windows, fit, root_mean_square, unit_scale,
};
use wp_fem::flux::{Meter, Start, Window};
use wp_fem::{Field, Model};
use wp_time::{Signal, State};

use super::coverage::refusal;
use super::data;
use crate::Result;
use crate::expression::Expression;
use crate::run::Run;
use crate::simulation::Simulation;

/// The share of the residual that a window's own length may cause.
const WINDOWS_SHARE: f64 = 0.2;
const FASTEST_GROWTH: f64 = 4.0;
/// Beyond these shares of a source, of the initial data and of a coefficient that no polynomial
/// follows, their integrals are not to be trusted.
const ROUGH_SOURCE: f64 = 0.25;
const ROUGH_START: f64 = 0.5;
const ROUGH_COEFFICIENT: f64 = 0.05;

const QUADRATURE: &str = "the integrals of coefficients, sources and initial data that are no \
                          polynomials on a cell rest on a quadrature";

pub(super) struct Guarantee {
    model: Arc<Model>,
    meter: Meter,
    order: Vec<u32>,
    signals: Vec<Signal>,
    gradient: Option<[Expression; 3]>,
    velocity: Option<Expression>,
    /// What is known before the run: that voids the guarantee, and that only limits it.
    doubts: Vec<String>,
    remarks: Vec<String>,
    windows: Windows,
    tally: TotalTally,
    cell_map: Vec<f64>,
    seen: Seen,
}

/// Flags are 0 or 1, as a state holds them.
#[derive(Clone, Copy, Default)]
struct Seen {
    reach: f64,
    energy_norm: f64,
    is_sampled: f64,
    starts_rough: f64,
}

impl Guarantee {
    pub fn new(simulation: &Simulation) -> Result<Self> {
        let model = simulation.shared_model().expect("what is covered has a mesh");
        let (mesh, initial) = (model.space().mesh(), &simulation.schema().initial);
        let [displacement, velocity] = [&initial.u, &initial.v].map(data::formula_of);
        let shapes: Vec<_> =
            simulation.shapes.iter().map(|(shape, _)| shape as &dyn Field).collect();
        let meter = Meter::new(&model, &shapes, simulation.rayleigh.map_or(0.0, |it| it.mass()))
            .map_err(|cause| refusal(simulation, None, &format!("this problem: {cause}")))?;

        let gradient = displacement.as_ref().map(data::gradient);
        let sources = simulation.shapes.iter().map(|(shape, _)| ("a source", from_ref(shape)));
        let starts = [gradient.as_ref().map_or(&[][..], |it| it), velocity.as_slice()];
        let formulas = Vec::from_iter(sources.chain(starts.map(|it| ("the initial data", it))));
        let unseen = data::hidden_feature(simulation, &meter, &formulas);
        let is_rough_source = meter.shapes().iter().any(|it| it.rest > ROUGH_SOURCE * it.norm);
        let doubts = [
            unseen,
            is_rough_source.then(|| too_rough("a source varies")),
            (meter.roughness() > Some(ROUGH_COEFFICIENT))
                .then(|| too_rough("a material or a sponge varies")),
        ];
        let has_quadrature = meter.roughness().is_some()
            || formulas.iter().flat_map(|it| it.1).any(Expression::uses_space);
        let is_loose = displacement.is_some_and(|it| data::leaves_the_boundary(&it, &model));
        let remarks = [
            has_quadrature.then(|| QUADRATURE.to_owned()),
            is_loose.then(|| {
                "initial.u is not zero on the Dirichlet sides, so the equation starts from the \
                 function that is, and that is nearest in energy"
                    .to_owned()
            }),
            (!simulation.operator.is_stiffness_definite()).then(|| Caveat::SemiNorm.to_string()),
        ];
        Ok(Self {
            cell_map: vec![0.0; mesh.cell_count()],
            order: simulation.permutation().to_vec(),
            signals: simulation.shapes.iter().map(|(_, signal)| signal.clone()).collect(),
            doubts: doubts.into_iter().flatten().collect(),
            remarks: remarks.into_iter().flatten().collect(),
            windows: Windows::default(),
            tally: TotalTally::default(),
            seen: Seen::default(),
            model,
            meter,
            gradient,
            velocity,
        })
    }

    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    pub fn due(&self) -> Option<f64> {
        self.windows.due()
    }

    pub fn visit(&mut self, run: &mut Run) -> Result<()> {
        let (wanted, rate) = match self.windows.visit(run)? {
            Some(closed) => self.add_window(run, closed)?,
            None if self.windows.is_at_start() => {
                // The usual first window leaves about 10⁻⁶, which only higher degrees would notice.
                let share = if self.model.space().element().degree() > 4 { 0.25 } else { 1.0 };
                (share * self.windows.first_length(run)?, 0.0)
            }
            None => return Ok(()),
        };
        if self.windows.times()[1] < run.grid().end() {
            let end = self.windows.next_end(run, wanted, rate)?;
            self.windows.open(end);
        }
        Ok(())
    }

    /// Returns the next window's length, and the rate at which its length may add to the bound.
    fn add_window(&mut self, run: &mut Run, closed: Closed) -> Result<(f64, f64)> {
        let (times @ [from, to], time_bound) = (self.windows.times(), run.bound());
        let (length, mut further, mut size) = (to - from, 0.0, time_bound.largest_energy_norm());
        let mut signals = Vec::new();
        for (signal, shape) in self.signals.iter().zip(self.meter.shapes()) {
            let found = fit(signal, times)?;
            let integral = length * root_mean_square(&found.coefficients);
            further += shape.norm * found.misfit + shape.rest * integral;
            size += shape.norm * integral;
            self.seen.is_sampled = self.seen.is_sampled.max(f64::from(found.is_sampled));
            signals.push(found.coefficients);
        }
        let ([displacement, velocity, acceleration], unit) =
            (self.windows.curves(), unit_scale(size));
        let window =
            Window { displacement, velocity, acceleration, signals: &signals, length, unit };
        let start = Start {
            gradient: self.gradient.as_ref().map(|it| it.each_ref().map(|it| it as &dyn Field)),
            velocity: self.velocity.as_ref().map(|it| it as &dyn Field),
        };
        let found = self.meter.measure(&window, Some(&start).filter(|_| from == 0.0))?;
        if from == 0.0 {
            self.tally = TotalTally::new(found.start[0] / unit);
            self.seen.starts_rough = f64::from(
                found.start[0] > ROUGH_START * (found.start[1] + size * unit) + found.rounding,
            );
        }
        let added = self.tally.add(&WindowResiduals {
            interior: &found.interior,
            walls: &found.walls,
            defect: &found.defect,
            unit,
            further: further + found.rounding / unit,
            deviation: self.meter.gain() * closed.deviation,
        });
        self.cell_map.iter_mut().zip(found.by_cell).for_each(|(sum, part)| *sum += part / unit);
        let is_sampled = time_bound.caveats().contains(&Caveat::SampledLoad);
        self.seen.is_sampled = self.seen.is_sampled.max(f64::from(is_sampled));
        (self.seen.reach, self.seen.energy_norm) = (to, time_bound.largest_energy_norm());

        let rate = WINDOWS_SHARE * (added / length).max(self.tally.integral() / run.grid().end());
        let allowed = length * rate.max(self.windows.negligible_rate(run)?);
        let growth = (allowed / closed.truncation).powf(1.0 / 7.0);
        Ok((length * if growth < FASTEST_GROWTH { growth.max(0.5) } else { FASTEST_GROWTH }, rate))
    }

    pub fn reach(&self) -> f64 {
        self.seen.reach
    }

    pub fn bound(&self) -> f64 {
        self.tally.bound()
    }

    pub fn energy_norm(&self) -> f64 {
        self.seen.energy_norm
    }

    /// In the mesh's order.
    pub fn cell_map(&self) -> Vec<f64> {
        let of_cell = |cell| self.cell_map[self.model.space().position_of_cell(cell)];
        (0..self.cell_map.len()).map(of_cell).collect()
    }

    /// What makes the bound a mere estimate.
    pub fn doubts(&self) -> Vec<String> {
        let found = [
            (self.seen.starts_rough > 0.0).then(|| too_rough("the initial data vary")),
            (self.seen.is_sampled > 0.0).then(|| Caveat::SampledLoad.to_string()),
        ];
        self.doubts.iter().cloned().chain(found.into_iter().flatten()).collect()
    }

    pub fn remarks(&self) -> Vec<String> {
        self.remarks.clone()
    }

    pub fn save(&self, name: &str, state: &mut State<'static>) {
        let Seen { reach, energy_norm, is_sampled, starts_rough } = self.seen;
        state.set_scalars(format!("{name}.seen"), [reach, energy_norm, is_sampled, starts_rough]);
        state.set_scalars(format!("{name}.cells"), self.cell_map());
        self.tally.save(&format!("{name}.sums"), state);
        self.windows.save(name, &self.order, state);
    }

    pub fn restore(&mut self, name: &str, state: &State<'_>) -> Result<()> {
        let mut seen = [0.0; 4];
        state.read_scalars(&format!("{name}.seen"), &mut seen)?;
        let [reach, energy_norm, is_sampled, starts_rough] = seen;
        self.seen = Seen { reach, energy_norm, is_sampled, starts_rough };
        state.read_scalars(&format!("{name}.cells"), &mut self.cell_map)?;
        let cells = self.model.space().cell_order().iter();
        self.cell_map = cells.map(|&cell| self.cell_map[cell as usize]).collect();
        self.tally = TotalTally::restored(&format!("{name}.sums"), state)?;
        Ok(self.windows.restore(name, &self.order, state)?)
    }
}

fn too_rough(what: &str) -> String {
    format!(
        "{what} too quickly within a cell for the quadrature to be trusted; refine the mesh, or let it follow any jump"
    )
}
