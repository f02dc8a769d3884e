//! The report's pictures of the field.

use std::sync::Arc;

use wp_problem::Simulation;
use wp_problem::run::{Run, multiple};

use crate::plot::Picture;
use crate::plot::field::Raster;

/// The report shows the field at this many times, equally spaced up to the end.
const PICTURES: usize = 6;
pub(super) const PICTURE_PIXELS: usize = 480;
/// A system of up to this many unknowns is cheaper to keep than to paint.
const MOST_WAITING_UNKNOWNS: usize = 50_000;

/// When the next picture is due, after `count` of them.
pub(super) fn next_picture(simulation: &Simulation, count: usize) -> Option<f64> {
    let is_wanted = simulation.output().report && simulation.model().is_some();
    let end = simulation.end();
    multiple(count + 1, end / PICTURES as f64, end).filter(|_| is_wanted)
}

/// The field at each node where `run` stands; for a solid, its magnitude.
pub(super) fn shown_field(simulation: &Simulation, run: &Run) -> Vec<f64> {
    let nodal = simulation.nodal_displacement(run);
    let size = |vector: &[f64]| vector.iter().fold(0.0, |size: f64, &it| size.hypot(it));
    match simulation.model().map_or(1, |model| model.components()) {
        1 => nodal,
        components => nodal.chunks(components).map(size).collect(),
    }
}

/// Those of a run in memory, which may never be looked at.
#[derive(Clone, Default)]
pub(super) struct Pictures {
    painted: Vec<(f64, Picture)>,
    waiting: Vec<(f64, Vec<f64>)>,
    raster: Option<Arc<Raster>>,
}

impl Pictures {
    pub fn painted(pictures: &[(f64, Picture)]) -> Self {
        Self { painted: pictures.to_vec(), ..Self::default() }
    }

    pub fn may_wait(simulation: &Simulation) -> bool {
        simulation.documented_len() <= MOST_WAITING_UNKNOWNS
    }

    pub fn next(&self, simulation: &Simulation) -> Option<f64> {
        next_picture(simulation, self.painted.len() + self.waiting.len())
    }

    pub fn add(&mut self, simulation: &Simulation, run: &Run, time: f64) {
        self.waiting.push((time, shown_field(simulation, run)));
        if !Self::may_wait(simulation) {
            self.paint(simulation);
        }
    }

    pub fn paint(&mut self, simulation: &Simulation) -> &[(f64, Picture)] {
        if let Some(space) = simulation.model().map(|model| model.space()) {
            for (time, field) in self.waiting.drain(..) {
                let raster = || Arc::new(Raster::new(space, None, PICTURE_PIXELS));
                let picture = self.raster.get_or_insert_with(raster).paint(space, &field, None);
                self.painted.push((time, picture));
            }
        }
        &self.painted
    }
}
