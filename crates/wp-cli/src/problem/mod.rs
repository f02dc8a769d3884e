//! Reads a problem file, and builds everything that a run needs from it.
//!
//! `document` and `schema` turn text into checked values that remember their lines; `build` calls
//! the other modules, one for each group of tables.

mod boundary;
mod build;
mod context;
mod document;
pub mod expression;
mod fingerprint;
mod forcing;
mod grid;
mod initial;
mod known;
pub mod limits;
mod matrices;
mod model;
mod overrides;
mod points;
mod receivers;
mod recorded;
mod schema;
mod settings;
mod step_limit;
mod structure;
mod suggest;
mod survey;
mod unknowns;
mod waveform;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde::Serialize;
use wp_fem::{Model, Operator};
use wp_time::{Formulation, Load, Rayleigh, Scheme};

use crate::Result;
pub use context::Revision;
pub(crate) use context::{rounded, rounded_to};
use document::Document;
pub use initial::Exact;
pub use known::{Offset, Part};
pub use receivers::{Quantity, Receiver};
pub use settings::{BoundKind, Bounds, Output, ReceiverFormat, Stepping};
pub use step_limit::StepLimit;
pub use survey::SignalSurvey;

/// A problem that is ready to step. Its vectors are in the internal order of the unknowns.
#[derive(Clone)]
pub struct Problem {
    /// Without the Rayleigh damping.
    pub operator: Operator,
    pub model: Option<Arc<Model>>,
    pub load: Load,
    pub displacement: Vec<f64>,
    pub velocity: Vec<f64>,
    pub scheme: Scheme,
    pub formulation: Formulation,
    pub rayleigh: Option<Rayleigh>,
    pub end: f64,
    pub stepping: Stepping,
    /// `None` if every step is stable.
    pub stable_step: Option<f64>,
    pub step_limit: Option<StepLimit>,
    pub solves_each_step: bool,
    pub bounds: Bounds,
    pub output: Output,
    pub receivers: Vec<Receiver>,
    /// Whether there is base excitation, to which the state is relative.
    pub is_relative_to_ground: bool,
    pub exact: Option<Exact>,
    pub signals: Vec<SignalSurvey>,
    /// Present on a mesh whose load varies in time.
    pub resolution: Option<Resolution>,
    /// What may well be a mistake.
    pub warnings: Vec<String>,
    /// What the user should know even if all is right.
    pub notes: Vec<String>,
    pub revision: Revision,
    /// The inputs that [`Revision::First`] took for something else.
    pub misreadings: Vec<String>,
    unknowns: unknowns::Unknowns,
    known: known::Known,
    document: Arc<Document>,
    refinements: usize,
    files: Vec<fingerprint::InputFile>,
    fault: context::Fault,
    fingerprint: OnceLock<String>,
}

/// How well a mesh resolves the waves that its sources send out.
#[derive(Clone, Debug, Serialize)]
pub struct Resolution {
    pub frequency: f64,
    pub points_per_wavelength: f64,
    pub wanted: f64,
    pub coarsest: String,
}

impl Problem {
    /// Reads a problem file. Each override is `KEY=VALUE`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        Self::load_under(path, overrides, Revision::default())
    }

    /// As [`load`](Self::load), by the rules under which a checkpoint was written.
    pub fn load_under(path: &Path, overrides: &[String], revision: Revision) -> Result<Self> {
        build::build(Arc::new(Document::read(path, overrides)?), 0, revision)
    }

    /// As [`load`](Self::load), for the text of the file at `path`.
    pub fn parse(text: &str, path: &Path, overrides: &[String]) -> Result<Self> {
        build::build(Arc::new(Document::parse(text, path, overrides)?), 0, Revision::default())
    }

    /// The same problem on a mesh that is refined `levels` more times.
    pub fn refined(&self, levels: usize) -> Result<Self> {
        build::build(Arc::clone(&self.document), self.refinements + levels, self.revision)
    }

    pub fn path(&self) -> &Path {
        self.document.origin.path()
    }

    /// The files that the problem file names.
    pub fn input_files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// The SHA-256 hash, in hexadecimal, of the settings and of the contents of all files.
    /// Comments, layout and checkpoint intervals do not count. The first call reads the files.
    pub fn fingerprint(&self) -> &str {
        self.fingerprint.get_or_init(|| {
            fingerprint::fingerprint(&self.document.digest, &self.files, self.refinements)
        })
    }

    /// Fails, naming the key and the place, if a formula of the load has given NaN or infinity.
    /// It is the better error when a run stops on a load that is not finite.
    pub fn check_samples(&self) -> Result<()> {
        self.fault.check(&self.document.origin)
    }

    /// The length of a vector in the documented order: the free nodes of a mesh, or all rows.
    pub fn documented_len(&self) -> usize {
        self.unknowns.documented_len()
    }

    /// A state in the documented order, with the unknowns that have no mass recovered.
    pub fn to_documented_order(&self, vector: &[f64], time: f64, part: Part) -> Vec<f64> {
        match self.operator.condensation() {
            Some(condensed) => self.known.recover(condensed, vector, time, part),
            None => self.permuted(vector),
        }
    }

    /// The load on all rows of a problem given by matrices, before any is condensed.
    pub(crate) fn given_load(&self) -> &Load {
        &self.known.given_load
    }

    /// Any vector in the order of [`permutation`](Self::permutation), with nothing recovered.
    pub fn permuted(&self, vector: &[f64]) -> Vec<f64> {
        self.permutation().iter().map(|&unknown| vector[unknown as usize]).collect()
    }

    /// The inverse of [`to_documented_order`](Self::to_documented_order).
    ///
    /// # Panics
    /// Unless the vector has [`documented_len`](Self::documented_len) entries.
    #[allow(clippy::wrong_self_convention, reason = "the name pairs with its inverse")]
    pub fn from_documented_order(&self, documented: &[f64]) -> Vec<f64> {
        self.unknowns.restrict(documented)
    }

    /// The unknown at each place of the documented order, leaving out those without mass.
    pub fn permutation(&self) -> &[u32] {
        self.unknowns.canonical()
    }

    /// The value at each of the space's nodes, Dirichlet values included; without a mesh, at each row.
    pub fn nodal_values(&self, vector: &[f64], time: f64, part: Part) -> Vec<f64> {
        match &self.model {
            Some(model) => {
                model.nodal_values(vector, &self.known.values(model.fixed_count(), time, part))
            }
            None => self.to_documented_order(vector, time, part),
        }
    }

    /// Where an unknown is, for a message: its row, or its node's position.
    pub fn describe_unknown(&self, unknown: usize) -> String {
        let Some(model) = &self.model else {
            let row = self
                .operator
                .condensation()
                .map_or(unknown, |condensed| condensed.kept_rows()[unknown] as usize);
            return format!("row {}", row + 1);
        };
        let mut nodes = model.space().node_points().into_iter().enumerate();
        let node = nodes.find(|&(node, _)| model.unknown_of_node(node) == Some(unknown));
        node.map(|(_, point)| wp_mesh::vector::describe(point)).unwrap_or_default()
    }

    /// Each `[[boundary]]`'s key and kind, in the model's order.
    pub(crate) fn boundaries(&self) -> impl Iterator<Item = (String, String)> {
        let Document { schema, origin, .. } = &*self.document;
        schema
            .boundary
            .iter()
            .map(|spec| (origin.name(spec.span), format!("{:?}", spec.kind).to_lowercase()))
    }
}
