//! What goes through time beside a run, to tell its whole error.

use std::sync::Arc;

use wp_apost::Gauge;
use wp_time::State;

use super::distances::Distances;
use super::twins::Twins;
use super::{looks, unseen};
use crate::ranks::Team;
use crate::run::{Run, Shares, gauges_of};
use crate::simulation::Simulation;
use crate::summary::Summary;
use crate::total::Total;
use crate::{Error, Result};

/// Where the whole error lies: a value for each cell, in the mesh's order.
#[derive(Clone, Debug, PartialEq)]
pub struct CellMap {
    name: &'static str,
    values: Vec<f64>,
}

impl CellMap {
    /// The largest distance from the twin on each cell, in the energy norm.
    pub const ESTIMATE: &str = "estimated_error";
    /// Each cell's share of the residual behind the total bound.
    pub const RESIDUAL: &str = "residual";

    /// One of the two above.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One for each cell.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

pub(crate) struct Escort {
    comparison: Option<Comparison>,
    total: Option<Total>,
}

/// The runs of the [`Twins`], in their order.
struct Comparison {
    twins: Arc<Twins>,
    runs: [Run; 2],
    gauges: [Vec<Gauge>; 2],
    look_times: Vec<f64>,
    distances: Distances,
    unseen: Vec<String>,
    /// On several ranks: the readings of the stride so far, and the weight of each row.
    waiting: Option<([Shares; 2], Vec<f64>)>,
}

impl Comparison {
    fn new(simulation: &Simulation, twins: &Arc<Twins>, run: &Run) -> Result<Self> {
        let [fine, own] = twins.grids(run.grid())?;
        let mut runs = [
            twins.twin.try_start(fine).map_err(failure)?,
            twins.retimed.try_start(own).map_err(failure)?,
        ];
        let gauges = [gauges_of(&twins.twin, &mut runs[0])?, gauges_of(simulation, &mut runs[1])?];
        let own = |all: &Vec<Gauge>| {
            Shares::of((0..all.len()).filter(|&it| all[it].has_share()).collect())
        };
        Ok(Self {
            waiting: (!simulation.team().is_alone())
                .then(|| (gauges.each_ref().map(own), Vec::new())),
            gauges,
            look_times: looks::times(simulation.end, runs[0].grid().steps()),
            distances: Distances::new(simulation),
            unseen: unseen::list(simulation),
            twins: Arc::clone(twins),
            runs,
        })
    }

    fn add_reading(&mut self, sensor: usize, [own, twin, retimed]: [f64; 3], weight: f64) {
        let best = twin + self.twins.remainder() * (twin - retimed);
        self.distances.add_reading(sensor, [own, best, retimed], weight);
    }

    fn due(&self) -> Option<f64> {
        self.look_times.get(self.distances.looks).copied()
    }
}

fn named<R>(twins: &Twins, [twin, retimed]: [R; 2]) -> [(&'static str, &Simulation, R); 2] {
    [("twin", &twins.twin, twin), ("retimed", &twins.retimed, retimed)]
}

fn failure(error: wp_apost::Error) -> Error {
    match error.into() {
        Error::Unmet(cause) => Error::unmet(format!("the twin of [accuracy] failed: {cause}")),
        other => other,
    }
}

impl Escort {
    /// For a `run` that stands at t = 0.
    pub fn new(simulation: &Simulation, twins: Option<&Arc<Twins>>, run: &Run) -> Result<Self> {
        let total = || Total::new(simulation, twins.map(|twins| &twins.twin));
        Ok(Self {
            comparison: twins.map(|twins| Comparison::new(simulation, twins, run)).transpose()?,
            total: simulation.bounds.total.then(total).transpose()?,
        })
    }

    /// The next time at which it must see the run.
    pub fn due(&self) -> Option<f64> {
        let of_total = self.total.as_ref().and_then(Total::due);
        self.comparison.iter().filter_map(Comparison::due).chain(of_total).reduce(f64::min)
    }

    /// Follows a `run` that was sent to `time`, which is not beyond what is [due](Self::due).
    pub fn follow(&mut self, simulation: &Simulation, run: &mut Run, time: f64) -> Result<()> {
        if let Some(it) = &mut self.comparison {
            it.runs.iter_mut().try_for_each(|own| own.advance_to(time)).map_err(failure)?;
            if it.due() == Some(time) {
                let [twin, retimed] = &mut it.runs;
                it.distances.look((simulation, &it.twins), [run, twin, retimed])?;
            }
        }
        match self.total.as_mut().filter(|total| total.due() == Some(time)) {
            Some(total) => total.visit(run, self.comparison.as_mut().map(|it| &mut it.runs[0])),
            None => Ok(()),
        }
    }

    /// Takes the run's `readings` where it stands, for the share `weight` of its time.
    pub fn compare(&mut self, readings: &[f64], weight: f64) -> Result<()> {
        let Some(it) = &mut self.comparison else { return Ok(()) };
        if let Some((shares, weights)) = &mut it.waiting {
            for ((shares, run), gauges) in shares.iter_mut().zip(&it.runs).zip(&it.gauges) {
                shares.add(|_, sensor| run.try_read(&gauges[sensor]));
            }
            weights.push(weight);
            return Ok(());
        }
        for (sensor, &own) in readings.iter().enumerate() {
            let read = |which: usize| it.runs[which].try_read(&it.gauges[which][sensor]);
            it.add_reading(sensor, [own, read(0)?, read(1)?], weight);
        }
        Ok(())
    }

    /// Ends a stride on several ranks, of which the first has the run's `readings` in it.
    pub fn settle(&mut self, team: &Team, readings: &[f64]) -> Result<()> {
        let Some(it) = &mut self.comparison else { return Ok(()) };
        it.runs.iter_mut().try_for_each(Run::settle)?;
        let Some(([twin, retimed], weights)) = &mut it.waiting else { return Ok(()) };
        let (weights, count) = (std::mem::take(weights), it.gauges[0].len());
        let (twin, retimed) = (
            twin.collect(team, weights.len(), count)?,
            retimed.collect(team, weights.len(), count)?,
        );
        for (at, &own) in readings.iter().enumerate() {
            it.add_reading(at % count, [own, twin[at], retimed[at]], weights[at / count]);
        }
        it.distances.share(team);
        Ok(())
    }

    /// Each run, with its name in a checkpoint.
    pub fn runs(&self) -> impl Iterator<Item = (&'static str, &Simulation, &Run)> {
        self.comparison.iter().flat_map(|it| named(&it.twins, it.runs.each_ref()))
    }

    pub fn runs_mut(&mut self) -> impl Iterator<Item = (&'static str, &Simulation, &mut Run)> {
        self.comparison.iter_mut().flat_map(|it| named(&it.twins, it.runs.each_mut()))
    }

    /// All but those runs.
    pub fn save(&self, state: &mut State<'static>) {
        self.comparison.iter().for_each(|it| it.distances.save(state));
        self.total.iter().for_each(|total| total.save(state));
    }

    pub fn restore(&mut self, state: &State<'_>) -> Result<()> {
        self.comparison.iter_mut().try_for_each(|it| it.distances.restore(state))?;
        self.total.iter_mut().try_for_each(|total| total.restore(state))
    }

    pub fn maps(&self) -> Vec<CellMap> {
        let estimate = (self.comparison.iter())
            .map(|it| CellMap { name: CellMap::ESTIMATE, values: it.distances.cells.clone() });
        let residual = (self.total.iter())
            .map(|it| CellMap { name: CellMap::RESIDUAL, values: it.cell_map() });
        estimate.chain(residual).collect()
    }

    /// `summary` has the run's own figures.
    pub fn add_figures(&self, simulation: &Simulation, summary: &mut Summary) {
        if let Some(Comparison { twins, runs, distances, unseen, .. }) = &self.comparison {
            summary.estimate = Some(
                distances.estimate(
                    !simulation.has_point_source(),
                    summary.largest_energy_norm.unwrap_or(0.0),
                    twins.summary(Some(runs[0].grid().steps())),
                    unseen
                        .iter()
                        .cloned()
                        .chain(unseen::of_steps(summary, distances.largest()))
                        .collect(),
                ),
            );
            for (receiver, error) in summary.receivers.iter_mut().zip(distances.of_sensors()) {
                receiver.estimated_error = error;
            }
        }
        if let Some(figures) = self.total.as_ref().map(Total::figures) {
            (summary.total_bound, summary.relative_total_bound) = (figures.bound, figures.relative);
            (summary.total_lower_bound, summary.total_time) = (figures.lower, Some(figures.time));
            (summary.total_guaranteed, summary.total_caveats) =
                (figures.guaranteed, figures.caveats);
        }
        summary.covers = summary.what_is_covered();
    }
}
