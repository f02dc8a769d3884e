//! What a problem is and what it will cost, without solving it.
#![allow(missing_docs, reason = "the fields are the keys of `wp check --json`")]

mod cost;
mod memory;
mod text;

use std::time::{Duration, Instant};

use serde::Serialize;
use wp_fem::Model;
use wp_mesh::vector::{difference, length};
use wp_time::Grid;

use crate::Result;
use crate::accuracy::{TwinSummary, Twins, first_attempt};
use crate::simulation::Simulation;
pub use crate::simulation::{LayerReport, OpenReport, Resolution, SignalSurvey, StepLimit};
pub use cost::Cost;
pub(crate) use memory::{Job, admit, admit_together};

/// Serialises as JSON, and displays as plain text without the warnings.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    pub format: u32,
    pub dofs: usize,
    /// Unknowns without mass, which `dofs` leaves out.
    pub condensed: usize,
    /// Whether the energy is a semi-norm.
    pub singular_stiffness: bool,
    pub mesh: Option<MeshReport>,
    /// Present if sides are open.
    pub open: Option<OpenReport>,
    pub end: f64,
    /// 0 at order 4, which has none.
    pub q: f64,
    pub order: u32,
    pub implicit: bool,
    /// With a tolerance these two are not known yet.
    pub steps: Option<usize>,
    pub step: Option<f64>,
    pub stable_step: Option<f64>,
    pub step_limit: Option<StepLimit>,
    pub signals: Vec<SignalSurvey>,
    pub resolution: Option<Resolution>,
    pub receivers: usize,
    /// That of an estimate of the whole error. `expected` includes it.
    pub twin: Option<TwinSummary>,
    pub expected: Cost,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MeshReport {
    pub dimension: usize,
    pub vertices: usize,
    pub cells: usize,
    pub curved_cells: usize,
    /// "simplex" or "spectral".
    pub element: &'static str,
    pub degree: usize,
    pub lumped: bool,
    /// Of u: one for the scalar equation.
    pub components: usize,
    /// Each fixed component counts.
    pub fixed_nodes: usize,
    pub bounding_box: [[f64; 3]; 2],
    /// The lowest and the highest wave speed.
    pub speed: [f64; 2],
    /// Along the bounding box's diagonal, at the highest and at the lowest speed.
    pub crossing_time: [f64; 2],
    pub groups: Vec<GroupReport>,
    pub boundary: Vec<BoundaryShare>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GroupReport {
    pub dimension: usize,
    pub number: i64,
    pub name: Option<String>,
    pub elements: usize,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BoundaryShare {
    /// The table that sets it, or "default".
    pub key: String,
    pub kind: String,
    /// Of the outer boundary's length or area.
    pub share: f64,
}

impl Report {
    /// Describes a problem. It times a few steps, which takes a moment.
    pub fn new(simulation: &Simulation) -> Result<Self> {
        Self::after(simulation, Duration::ZERO)
    }

    /// As [`new`](Self::new), with the time that `loading` the problem took in the expected time.
    pub fn after(simulation: &Simulation, loading: Duration) -> Result<Self> {
        let has_tolerance = simulation.accuracy.is_some_and(|it| it.tolerance.is_some());
        let first = has_tolerance.then(|| first_attempt(simulation.clone())).transpose()?;
        let (simulation, clock) = (first.as_ref().unwrap_or(simulation), Instant::now());
        let (twins, refusal) = match Twins::of(simulation) {
            Ok(twins) => (twins, None),
            Err(error) => (None, Some(error.to_string())),
        };
        let on_proof = memory::note_on_proof(simulation);
        let (expected, forecast) =
            Cost::estimate(simulation, twins.as_ref(), loading + clock.elapsed())?;
        let refusal = refusal.or(forecast.refusal());
        let refusal = refusal.map(|cause| format!("`wp run` will refuse: {cause}"));
        let steps = simulation.steps();
        let grid = steps.map(|steps| Grid::uniform(simulation.end, steps)).transpose()?;
        let grids = twins.as_ref().zip(grid).map(|(it, grid)| it.grids(&grid)).transpose()?;
        let on_search = "these figures are those of the first pair of runs; `accuracy.tolerance` \
                         may go on to finer ones, and stops before one that does not fit";
        let open = simulation.open_report()?;
        let on_echo =
            open.iter().flat_map(OpenReport::warning).chain(simulation.unforeseen_echoes());
        let on_echo = Vec::from_iter(on_echo);
        Ok(Self {
            format: 1,
            dofs: simulation.operator.unknowns(),
            condensed: simulation.operator.condensation().map_or(0, |condensed| condensed.count()),
            singular_stiffness: !simulation.operator.is_stiffness_definite(),
            mesh: simulation.model.as_deref().map(|model| MeshReport::new(model, simulation)),
            open,
            end: simulation.end,
            q: simulation.scheme.q(),
            order: simulation.scheme.order(),
            implicit: simulation.scheme.is_implicit(),
            steps,
            step: steps.map(|steps| simulation.end / steps as f64),
            stable_step: simulation.stable_step,
            step_limit: simulation.step_limit.clone(),
            signals: simulation.signals.clone(),
            resolution: simulation.resolution.clone(),
            receivers: simulation.receivers.len(),
            twin: twins.map(|twins| twins.summary(grids.map(|grids| grids[0].steps()))),
            expected,
            notes: simulation
                .notes
                .iter()
                .cloned()
                .chain(has_tolerance.then(|| on_search.to_owned()))
                .chain(on_proof)
                .chain(simulation.note_on_order())
                .chain(simulation.note_on_spectral())
                .chain(forecast.notes)
                .collect(),
            warnings: simulation.warnings.iter().cloned().chain(on_echo).chain(refusal).collect(),
        })
    }
}

impl MeshReport {
    fn new(model: &Model, simulation: &Simulation) -> Self {
        let (mesh, element) = (model.space().mesh(), model.space().element());
        let (bounding_box, speed) = (mesh.inner_bounding_box(), model.speed_range());
        let diagonal = length(difference(bounding_box[1], bounding_box[0]));
        let mut boundary: Vec<_> = (simulation.boundaries().zip(model.boundary_shares()))
            .map(|((key, kind), share)| BoundaryShare { key, kind, share })
            .collect();
        let share = model.uncovered_share();
        if share > 1e-9 {
            boundary.push(BoundaryShare { key: "default".into(), kind: "neumann".into(), share });
        }
        let groups = mesh.groups().iter().map(|group| GroupReport {
            dimension: group.dimension(),
            number: group.number(),
            name: group.name().map(str::to_owned),
            elements: group.member_count(),
        });
        Self {
            dimension: mesh.dimension(),
            vertices: mesh.vertex_count(),
            cells: mesh.cell_count(),
            curved_cells: mesh.bent_count(),
            element: if simulation.is_spectral() { "spectral" } else { "simplex" },
            degree: element.degree(),
            lumped: element.is_lumped(),
            components: model.components(),
            fixed_nodes: model.fixed_count(),
            bounding_box,
            speed,
            crossing_time: [diagonal / speed[1], diagonal / speed[0]],
            groups: groups.collect(),
            boundary,
        }
    }
}
