//! The two better runs that a run is compared with.

use wp_fem::Prolongation;
use wp_time::Grid;

use super::figures::TwinSummary;
use crate::Result;
use crate::schema::{BoundKind, Schema, set};
use crate::simulation::{Bounds, Level, Simulation};

/// The share of its stability limit that a twin's step may be.
pub(super) const STABLE_SHARE: f64 = 0.9;

/// About what a halving gains on an averaged material, as measured on random layers. The error of
/// averaging keeps its sign, so a twin would hide its own share of it.
const GAIN_ON_AVERAGES: f64 = 6.0;

/// Steps are fitted to at most so many jumps of the load, and to within this share of a step.
const MOST_JUMPS: usize = 8;
const CLOSE_ENOUGH: f64 = 0.005;

/// Both are of order 4 in time.
pub(crate) struct Twins {
    /// In a richer space. Its distance from the run is the estimate.
    pub twin: Simulation,
    /// In the run's own space. It splits that distance between the mesh and the steps.
    pub retimed: Simulation,
    pub(super) prolongation: Prolongation,
    /// Into how many steps they cut one of the run's, at least.
    pub(super) cuts: usize,
}

impl Twins {
    /// `None` unless the problem asks for an estimate.
    pub fn of(simulation: &Simulation) -> Result<Option<Self>> {
        let Some((accuracy, level)) = simulation.accuracy.zip(simulation.level()) else {
            return Ok(None);
        };
        let run = Some([level.degree, level.refine]);
        let level =
            accuracy.twin_of(level, simulation.highest_degree()).expect("building checks that");
        let twin = simulation
            .at_level(level, |schema| {
                schema.mesh.get_or_insert_default().lineage.run = run;
                strip(schema, simulation.bounds.total);
            })
            .map_err(|error| of_twin(error, level))?;
        let mut retimed = simulation.clone().at_fourth_order()?;
        retimed.operator.skip_nothing();
        retimed.bounds = Bounds { paper: false, sharp: false, total: false, readings: Some(false) };
        (retimed.output.report, retimed.output.snapshots) = (false, None);
        let [coarse, fine] = [simulation, &twin].map(|it| it.model().expect("it has a level"));
        let (prolongation, cuts) = (Prolongation::new(coarse, fine), cuts(simulation));
        Ok(Some(Self { twin, retimed, prolongation, cuts }))
    }

    /// What the twin's readings still lack, over what they have gained on the retimed run's.
    pub(super) fn remainder(&self) -> f64 {
        let halvings = self.prolongation.refinements() as i32;
        let is_averaged = self.retimed.accuracy.is_some_and(|it| it.is_averaged);
        if is_averaged && halvings > 0 {
            (GAIN_ON_AVERAGES.powi(halvings) - 1.0).recip()
        } else {
            0.0
        }
    }

    /// The twin, and then the retimed run.
    pub fn both(&self) -> [&Simulation; 2] {
        [&self.twin, &self.retimed]
    }

    /// Theirs, beside a run on `grid`.
    pub fn grids(&self, grid: &Grid) -> Result<[Grid; 2]> {
        let [twin, retimed] =
            self.both().map(|it| fit_to_jumps(finer(grid, grid.steps() * self.cuts, it)?, it));
        Ok([twin?, retimed?])
    }

    pub fn summary(&self, steps: Option<usize>) -> TwinSummary {
        TwinSummary {
            degree: self.twin.level().map_or(0, |level| level.degree),
            refine: self.prolongation.refinements(),
            dofs: self.twin.operator.whole_unknowns(),
            steps,
        }
    }
}

/// With so many steps for each of the run's, order 4 has a ninth of its time error or less.
pub(super) fn cuts(simulation: &Simulation) -> usize {
    if simulation.has_kinks() { 3 } else { simulation.scheme.order() as usize / 2 }
}

/// A grid with the times of `grid` or else stable equal steps, and with at least so many `steps`.
pub(super) fn finer(grid: &Grid, steps: usize, simulation: &Simulation) -> Result<Grid> {
    let stable = simulation.stable_step.map_or(0.0, |limit| grid.end() / (STABLE_SHARE * limit));
    if stable > steps as f64 {
        return Ok(Grid::uniform(grid.end(), stable.ceil() as usize)?);
    }
    let cuts = steps.div_ceil(grid.steps()).max(1);
    let cut = |(step, count): (f64, usize)| (step / cuts as f64, count * cuts);
    Ok(Grid::from_stretches(grid.end(), &Vec::from_iter(grid.stretches().into_iter().map(cut)))?)
}

/// A jump of the load is an error of order 1 unless it falls in the middle of an explicit step, or
/// between two implicit ones. A twin that misplaced it like the run would hide that.
fn fit_to_jumps(grid: Grid, simulation: &Simulation) -> Result<Grid> {
    let (jumps, end) = (simulation.jumps(), grid.end());
    if jumps.is_empty() || jumps.len() > MOST_JUMPS {
        return Ok(grid);
    }
    if simulation.scheme.is_implicit() {
        let step = grid.stretches().iter().map(|stretch| stretch.0).fold(end, f64::min);
        let step = step.max(end / (2 * grid.steps()) as f64);
        let ends = [&[0.0], &jumps[..], &[end]].concat();
        let stretches = ends.windows(2).map(|pair| {
            let count = ((pair[1] - pair[0]) / step).ceil();
            ((pair[1] - pair[0]) / count, count as usize)
        });
        return Ok(Grid::from_stretches(end, &Vec::from_iter(stretches))?);
    }
    let miss = |steps: usize| {
        let misses = jumps.iter().map(|time| ((time / end * steps as f64).fract() - 0.5).abs());
        misses.fold(CLOSE_ENOUGH, f64::max)
    };
    let counts = grid.steps()..=grid.steps() + grid.steps().min(1000);
    let best = counts.min_by(|&a, &b| miss(a).total_cmp(&miss(b)));
    Ok(Grid::uniform(end, best.unwrap_or(grid.steps()))?)
}

/// Leaves a twin only the work that its comparison needs.
fn strip(schema: &mut Schema, is_certified: bool) {
    (schema.accuracy, schema.bound, schema.output, schema.exact) = Default::default();
    schema.output.report = Some(false);
    schema.bound.kinds = set(Vec::from_iter(is_certified.then_some(BoundKind::Total)));
    schema.bound.readings = set(false);
    // A faint wave that both dropped would seem to have no error.
    schema.solver.skip = set(false);
    schema.receiver.iter_mut().for_each(|receiver| receiver.tolerance = None);
    let time = &mut **schema.time.get_or_insert_default();
    (time.tolerance, time.absolute_tolerance, time.max_steps) = Default::default();
}

fn of_twin(mut error: crate::Error, level: Level) -> crate::Error {
    if let crate::Error::Setting { cause, .. } = &mut error {
        *cause += &format!(" (in the twin that [accuracy] asks for, of {level})");
    }
    error
}
