//! What a run and its twins would cost, and how wrong it would be, at a level that is not built.

use wp_mesh::Element;

use super::figures::Attempt;
use super::twins::{STABLE_SHARE, cuts};
use crate::mesh_size::{Counts, least_factor_entries};
use crate::schema::MassKind;
use crate::simulation::{Level, Simulation};

/// About the stable step of each degree on simplices, as a share of that of degree 1.
const STEP_SHARES: [[f64; 4]; 2] = [[1.0, 0.31, 0.19, 0.11], [1.0, 0.25, 0.15, f64::NAN]];
/// What a run of order 4 and its model hold for each unknown, beside any factor.
const BYTES_PER_UNKNOWN: f64 = 330.0;
/// Of a factor's least entries, while it is made; the implicit scheme's is complex.
const BYTES_PER_ENTRY: [f64; 2] = [30.0, 60.0];
/// An estimate above this says only that the mesh is far too coarse.
pub(super) const SATURATED: f64 = 0.3;

/// A run that might come next, with its twins.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub level: Level,
    pub unknowns: f64,
    /// Those that are asked for, and those that it takes to be stable too.
    pub fewest_steps: f64,
    pub steps: f64,
    pub work: f64,
    pub bytes: f64,
}

/// Scales the sizes of the current run to other levels.
pub(super) struct Scaling<'a> {
    simulation: &'a Simulation,
    own: Level,
    cuts: f64,
}

impl<'a> Scaling<'a> {
    /// `None` unless an estimate is asked for.
    pub fn new(simulation: &'a Simulation) -> Option<Self> {
        let own = simulation.accuracy.and(simulation.level())?;
        Some(Self { simulation, own, cuts: cuts(simulation) as f64 })
    }

    /// `None` if the level has no twin.
    pub fn candidate(&self, level: Level, fewest_steps: f64) -> Option<Candidate> {
        let twin = self.simulation.accuracy?.twin_of(level, self.simulation.highest_degree())?;
        let steps = fewest_steps.max(self.stable_steps(level)).ceil();
        let twin_steps = (self.cuts * steps).max(self.stable_steps(twin));
        let ([own_work, own_bytes], [twin_work, twin_bytes]) = (self.cost(level), self.cost(twin));
        Some(Candidate {
            level,
            unknowns: self.counts(level).nodes,
            fewest_steps,
            steps,
            work: own_work * (1.0 + self.cuts) * steps + twin_work * twin_steps,
            bytes: 2.0 * own_bytes + twin_bytes,
        })
    }

    fn stable_steps(&self, level: Level) -> f64 {
        let Some(limit) = self.simulation.stable_step else { return 0.0 };
        let share = |degree: usize| match self.simulation.is_spectral() {
            true => 2.0 / (0.8 + 0.63 * (degree * (degree + 1)) as f64),
            false => STEP_SHARES[self.simulation.dimension() - 2][degree - 1],
        };
        let shorter = share(self.own.degree) / share(level.degree) * self.halvings(level);
        self.simulation.end / (STABLE_SHARE * limit) * shorter
    }

    /// How many times shorter its edges are.
    fn halvings(&self, level: Level) -> f64 {
        (level.refine as f64 - self.own.refine as f64).exp2()
    }

    fn element(&self, level: Level) -> Element {
        match self.simulation.mass_at(level) {
            _ if self.simulation.is_spectral() => Element::spectral(level.degree),
            MassKind::Lumped => Element::lumped(level.degree),
            MassKind::Consistent => Element::lagrange(level.degree),
        }
    }

    fn counts(&self, level: Level) -> Counts {
        let model = self.simulation.model().expect("it has a level");
        let (cells, dimension) =
            (model.space().mesh().whole_cell_count(), self.simulation.dimension());
        let cells = cells as f64 * self.halvings(level).powi(dimension as i32);
        Counts::new(cells, dimension, self.element(level)).with_components(model.components())
    }

    /// The work of one step, and the memory of one run.
    fn cost(&self, level: Level) -> [f64; 2] {
        let (counts, element) = (self.counts(level), self.element(level));
        let is_implicit = self.simulation.fourth_order_scheme().is_implicit();
        let components = self.simulation.model().map_or(1, |model| model.components()) as f64;
        let entries = match is_implicit || !element.is_lumped() {
            true => least_factor_entries(counts.cells, self.simulation.dimension(), element),
            false => 0.0,
        } * if is_implicit { components * components } else { components };
        // Sums along the axes stand for a spectral element's matrix.
        let products = match self.simulation.is_spectral() {
            true => counts.nodes * components * (self.simulation.dimension() * level.degree) as f64,
            false => counts.entries,
        };
        [
            products + 30.0 * counts.nodes + 16.0 * entries,
            BYTES_PER_UNKNOWN * counts.nodes + BYTES_PER_ENTRY[usize::from(is_implicit)] * entries,
        ]
    }
}

/// About the memory of a run and its twins; zero without an estimate.
pub(crate) fn forecast_bytes(simulation: &Simulation) -> f64 {
    let candidate = Scaling::new(simulation).and_then(|it| it.candidate(it.own, 1.0));
    candidate.map_or(0.0, |candidate| candidate.bytes)
}

/// Predicts the mesh's error from the attempts so far.
pub(super) struct Convergence {
    last: Attempt,
    /// 1 for traces, which converge an order faster than the energy norm.
    bonus: f64,
    /// The share of the expected digits that the last better mesh has gained.
    pace: f64,
}

impl Convergence {
    /// A solution that is not smooth still converges at about this share of the order.
    const SLOWEST: f64 = 0.15;

    pub fn new(attempts: &[Attempt], has_receivers: bool) -> Self {
        let (last, bonus) = (attempts[attempts.len() - 1], f64::from(has_receivers));
        let before = attempts.iter().rfind(|it| level_of(it) != level_of(&last));
        let pace = before.filter(|before| before.mesh < SATURATED).map(|&before| {
            let expected = Self { last: before, bonus, pace: 1.0 }.error_at(level_of(&last));
            (before.mesh / last.mesh).ln() / (before.mesh / expected).ln()
        });
        let pace = pace.filter(|pace| pace.is_finite()).unwrap_or(1.0);
        Self { last, bonus, pace: pace.clamp(Self::SLOWEST, 1.0) }
    }

    pub fn error_at(&self, level: Level) -> f64 {
        let (own, error) = (self.last.degree, self.last.mesh.clamp(f64::EPSILON, 1.0));
        let order = level.degree as f64 + self.bonus;
        let by_size = (order * (level.refine - self.last.refine) as f64).exp2();
        let raised = (own..level.degree).fold(error, |error, from| error / self.gain(from, error));
        let expected =
            (level.degree..own).rfold(raised, |error, to| error * self.gain(to + 1, error));
        error * (expected / error / by_size).powf(self.pace)
    }

    /// What the next degree gains. An `error` of degree p is about (ch)ᵖ, which tells ch. That of
    /// degree 1 is mostly in the phase, which degree 2 all but mends.
    fn gain(&self, degree: usize, error: f64) -> f64 {
        match degree {
            1 => ((3.0 + 7.0 * self.bonus) / error).min(100.0),
            _ => (1.5 * error.powf(-1.0 / degree as f64))
                .clamp(if degree > 4 { 2.5 } else { 4.0 }, 20.0),
        }
    }
}

pub(super) fn level_of(attempt: &Attempt) -> Level {
    Level { degree: attempt.degree, refine: attempt.refine }
}
