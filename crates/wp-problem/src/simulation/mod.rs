//! A problem that is ready to step.
//!
//! `build` makes one by calling the other modules, one for each group of tables.

pub(crate) mod accuracy;
mod band;
mod bars;
mod boundary;
mod boxed;
mod build;
pub(crate) mod components;
mod context;
mod curved;
mod damping;
mod drift;
mod element;
mod files;
mod forcing;
mod function;
mod grid;
mod grid_file;
mod grid_window;
mod initial;
mod known;
mod levels;
mod matrices;
pub(crate) mod method;
mod model;
mod open;
mod parallel;
mod parts;
mod points;
mod receivers;
mod recorded;
mod rounding;
mod segy;
mod settings;
mod shared;
mod skipping;
mod solids;
mod speeds;
pub(crate) mod staircase;
mod stations;
mod step_limit;
mod structure;
mod survey;
mod unknowns;
mod unloaded;
mod unresolved;
mod variant;
mod waveform;
mod weight_rows;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde::Serialize;
use wp_fem::{Model, Operator};
use wp_time::{Formulation, Load, Rayleigh, Scheme, Signal};

use crate::expression::Expression;
use crate::key::{Key, Keys};
use crate::schema::Revision;
use crate::{Error, Problem, Result};
pub(crate) use accuracy::{Accuracy, Level};
pub(crate) use initial::Exact;
pub(crate) use known::Part;
pub use open::{LayerReport, OpenReport};
pub use receivers::Sensor;
pub use settings::Output;
pub(crate) use settings::{Bounds, Stepping};
pub(crate) use shared::{SharedSystem, system_identity};
pub(crate) use stations::along as stations_along;
pub use step_limit::StepLimit;
pub use survey::SignalSurvey;
pub(crate) use unloaded::Unloaded;

/// A [`Problem`] that has been built, and is ready to step.
///
/// The vectors of its [`operator`](Self::operator) and its [`load`](Self::load), and so of a
/// [`Run`](crate::run::Run), are in an order of their own, which may change between releases.
/// Results are in the *documented order*: the rows of the given matrices, or the free nodes of a
/// mesh as the manual lists them.
#[derive(Clone)]
pub struct Simulation {
    /// Without the Rayleigh damping.
    pub(crate) operator: Operator,
    pub(crate) model: Option<Arc<Model>>,
    /// The ranks of the job that have no part in it.
    pub(crate) idle_ranks: usize,
    pub(crate) load: Load,
    pub(crate) displacement: Vec<f64>,
    pub(crate) velocity: Vec<f64>,
    /// How far condensing has moved the initial data: in energy, and the displacement in M.
    pub(crate) initial_rounding: [f64; 2],
    pub(crate) scheme: Scheme,
    pub(crate) formulation: Formulation,
    pub(crate) rayleigh: Option<Rayleigh>,
    pub(crate) end: f64,
    pub(crate) stepping: Stepping,
    /// `None` if every step is stable.
    pub(crate) stable_step: Option<f64>,
    pub(crate) step_limit: Option<StepLimit>,
    pub(crate) solves_each_step: bool,
    pub(crate) bounds: Bounds,
    /// Present if the whole error is to be estimated.
    pub(crate) accuracy: Option<Accuracy>,
    pub(crate) output: Output,
    pub(crate) receivers: Vec<Sensor>,
    pub(crate) exact: Option<Exact>,
    pub(crate) signals: Vec<SignalSurvey>,
    pub(crate) shapes: Vec<(Expression, Signal)>,
    /// Present on a mesh whose load varies in time.
    pub(crate) resolution: Option<Resolution>,
    pub(crate) warnings: Vec<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) case: Option<String>,
    /// Its place in a suite, from 1.
    pub(crate) case_number: usize,
    is_curved: bool,
    source_points: Vec<[f64; 3]>,
    /// The system that it shares with other cases.
    shared: Option<SharedSystem>,
    /// Present if sides are open.
    layers: Option<Arc<open::Layers>>,
    misreadings: Vec<String>,
    unknowns: unknowns::Unknowns,
    known: known::Known,
    problem: Arc<Problem>,
    keys: Arc<Keys>,
    refinements: usize,
    files: Vec<files::InputFile>,
    fingerprint: OnceLock<String>,
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("operator", &self.operator).finish_non_exhaustive()
    }
}

/// How well a mesh resolves the waves that its sources send out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the keys of `wp check --json`")]
pub struct Resolution {
    pub frequency: f64,
    pub points_per_wavelength: f64,
    pub wanted: f64,
    pub coarsest: String,
}

impl Simulation {
    /// The model, if the problem is on a mesh.
    pub fn model(&self) -> Option<&Model> {
        self.model.as_deref()
    }

    /// The same, to keep while the simulation is lent elsewhere.
    pub fn shared_model(&self) -> Option<Arc<Model>> {
        self.model.clone()
    }

    /// M, C and K, without the problem's Rayleigh damping.
    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    /// b(t), with the boundary values in it.
    pub fn load(&self) -> &Load {
        &self.load
    }

    /// The time at which a run ends.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The number of equal steps, unless a tolerance picks them.
    pub fn steps(&self) -> Option<usize> {
        match self.stepping {
            Stepping::Steps(steps) => Some(steps),
            Stepping::Tolerance { .. } => None,
        }
    }

    /// What a run records.
    pub fn output(&self) -> &Output {
        &self.output
    }

    /// The columns of the readings.
    pub fn sensors(&self) -> &[Sensor] {
        &self.receivers
    }

    /// Whether the readings get error bars, where those can be afforded.
    pub fn may_have_error_bars(&self) -> bool {
        !self.receivers.is_empty() && self.bounds.sharp && self.bounds.readings != Some(false)
    }

    /// What may well be a mistake.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The rules by which it was built.
    pub fn revision(&self) -> Revision {
        self.problem.revision
    }

    /// Whether any cell is curved, on any rank.
    #[doc(hidden)]
    pub fn is_curved(&self) -> bool {
        self.is_curved
    }

    /// The inputs that [`Revision::First`] took for something else, each with what it did.
    pub fn misreadings(&self) -> &[String] {
        &self.misreadings
    }

    /// The file of the problem's [`Origin`](crate::Origin).
    pub fn file(&self) -> Option<&Path> {
        self.keys.file()
    }

    /// Its name in a [`Suite`](crate::suite::Suite).
    pub fn case(&self) -> Option<&str> {
        self.case.as_deref()
    }

    /// The number of its [shot](Problem::shots), or else its place in a suite, from 1.
    pub fn shot_number(&self) -> usize {
        let shot = self.schema().source.iter().find_map(|source| source.shot());
        shot.map_or(self.case_number, |shot| shot.number)
    }

    /// Where its point sources stand. A shot's comes first.
    pub fn source_points(&self) -> &[[f64; 3]] {
        &self.source_points
    }

    /// The files that the problem names.
    pub fn input_files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// The SHA-256 hash, in hexadecimal, of the problem's [`identity`](Problem::identity), if it
    /// has one, and of the contents of its files. The first call reads the files.
    pub fn fingerprint(&self) -> Option<&str> {
        let identity = self.problem.identity.as_ref()?;
        let hash = || files::fingerprint(identity, &self.files, self.refinements);
        Some(self.fingerprint.get_or_init(hash))
    }

    /// The same problem on a mesh that is refined `levels` more times.
    pub(crate) fn refined(&self, levels: usize) -> Result<Self> {
        build::build(
            Arc::clone(&self.problem),
            Arc::clone(&self.keys),
            self.refinements + levels,
            None,
        )
    }

    /// A fault of the problem as a whole.
    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.keys.error(Key::default(), cause)
    }

    /// A fault of one setting.
    pub(crate) fn error_at(&self, at: impl Into<Key>, cause: impl std::fmt::Display) -> Error {
        self.keys.error(at.into(), cause)
    }

    /// What it was built from. A tolerance on the whole error may since have changed the scheme and
    /// the steps.
    pub(crate) fn schema(&self) -> &crate::schema::Schema {
        &self.problem.schema
    }

    /// Whether a run estimates or bounds its whole error, and maps that onto the cells.
    pub fn measures_whole_error(&self) -> bool {
        self.accuracy.is_some() || self.bounds.total
    }

    pub(crate) fn has_built_in_mesh(&self) -> bool {
        self.problem.schema.has_built_in_mesh()
    }

    pub(crate) fn is_damped(&self) -> bool {
        self.rayleigh.is_some() || self.operator.is_damped()
    }

    /// The length of a vector in the documented order: the free nodes of a mesh, or all rows.
    pub fn documented_len(&self) -> usize {
        self.unknowns.documented_len()
    }

    /// A state in the documented order, with the unknowns that have no mass recovered.
    pub(crate) fn to_documented_order(&self, vector: &[f64], time: f64, part: Part) -> Vec<f64> {
        match self.operator.condensation() {
            Some(condensed) => self.known.recover(condensed, vector, time, part),
            None => self.permuted(vector),
        }
    }

    /// The load on all rows of a problem given by matrices, before any is condensed.
    pub(crate) fn given_load(&self) -> &Load {
        &self.known.given_load
    }

    /// Any vector in the documented order, without the unknowns that have no mass.
    pub(crate) fn permuted(&self, vector: &[f64]) -> Vec<f64> {
        self.unknowns.ordered(vector)
    }

    /// The inverse of [`to_documented_order`](Self::to_documented_order).
    ///
    /// # Panics
    /// Unless the vector has [`documented_len`](Self::documented_len) entries.
    #[allow(clippy::wrong_self_convention, reason = "the name pairs with its inverse")]
    pub(crate) fn from_documented_order(&self, documented: &[f64]) -> Vec<f64> {
        self.unknowns.restrict(documented)
    }

    /// The unknown at each place of the documented order, leaving out those without mass. A
    /// solid's vectors must first be [turned](Model::turn_to_plain).
    pub fn permutation(&self) -> &[u32] {
        self.unknowns.canonical()
    }

    /// The value at each of the space's nodes, Dirichlet values included; without a mesh, at each row.
    pub(crate) fn nodal_values(&self, vector: &[f64], time: f64, part: Part) -> Vec<f64> {
        match &self.model {
            Some(model) => {
                model.nodal_values(vector, &self.known.values(model.fixed_count(), time, part))
            }
            None => self.to_documented_order(vector, time, part),
        }
    }

    /// Where an unknown is, for a message: its row, or its node's position.
    pub(crate) fn describe_unknown(&self, unknown: usize) -> String {
        let Some(model) = &self.model else {
            let row = self
                .operator
                .condensation()
                .map_or(unknown, |condensed| condensed.kept_rows()[unknown] as usize);
            return format!("row {}", row + 1);
        };
        let mut nodes = model.space().node_points().into_iter().enumerate();
        let node = nodes.find(|&(node, _)| model.unknowns_of_node(node).any(|it| it == unknown));
        node.map(|(_, point)| wp_mesh::vector::describe(point)).unwrap_or_default()
    }

    /// Each `[[boundary]]`'s key and kind, in the model's order.
    pub(crate) fn boundaries(&self) -> impl Iterator<Item = (String, String)> {
        let describe = |spec: &crate::schema::At<crate::schema::Boundary>| {
            (self.keys.name(spec.key), format!("{:?}", spec.kind).to_lowercase())
        };
        self.problem.schema.boundary.iter().map(describe)
    }
}
