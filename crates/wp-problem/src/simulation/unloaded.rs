//! A problem's system without its loads, initial data and times: all that its modes depend on.

use std::path::PathBuf;
use std::sync::Arc;

use wp_fem::{Model, Operator};
use wp_time::Rayleigh;

use super::build::discretise;
use super::components::{AXES, AXIS_NAMES};
use super::context::Context;
use super::damping::Plan;
use super::forcing::elastic::translation;
use super::structure::base_inertia;
use super::unknowns::Unknowns;
use crate::key::{Key, Keys};
use crate::schema::{Check, Schema, Walk};
use crate::{Error, Problem, Result};

pub(crate) struct Unloaded {
    unknowns: Unknowns,
    keys: Arc<Keys>,
    pub rayleigh: Option<Rayleigh>,
    pub directions: Vec<Direction>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    /// The problem file too.
    pub files: Vec<PathBuf>,
}

/// A way in which the base can move.
pub(crate) struct Direction {
    pub name: String,
    /// The force on the unknowns that makes them follow a unit acceleration of the base.
    pub inertia: Vec<f64>,
    /// The mass that moves: the inertia's squared norm in M⁻¹.
    pub mass: f64,
}

impl Unloaded {
    pub fn new(mut problem: Problem) -> Result<Self> {
        let mut keys = Keys::new(problem.origin.clone());
        problem.schema.check(&mut Walk::new(&mut keys))?;
        let (schema, keys) = (&problem.schema, Arc::new(keys));
        let mut context = Context::new(&keys, 0.0, problem.revision);
        let cause = "a mesh with an open side has no modes; close it, with another `kind`";
        context.forbid(&[schema.open_side().map(Key::from)], cause)?;
        let damping = Plan::new(&schema.damping, &mut context)?;
        let (mut unknowns, _) = discretise(schema, 0, &mut context)?;
        let directions = directions(schema, &unknowns, &mut context)?;
        let rayleigh = damping.apply(&mut unknowns.operator, &mut context)?;
        let Context { warnings, notes, files, .. } = context;
        let files = files.into_iter().map(|file| file.path).chain(keys.file().map(PathBuf::from));
        Ok(Self { files: files.collect(), unknowns, keys, rayleigh, directions, warnings, notes })
    }

    pub fn operator(&self) -> &Operator {
        &self.unknowns.operator
    }

    pub fn model(&self) -> Option<&Model> {
        self.unknowns.model.as_deref()
    }

    /// A fault of the problem as a whole.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.keys.error(Key::default(), cause)
    }

    /// A motion without load in the documented order, with what has no mass recovered.
    pub fn to_documented_order(&self, motion: &[f64]) -> Vec<f64> {
        match self.operator().condensation() {
            Some(rows) => rows.recover(motion, None),
            None => self.unknowns.ordered(motion),
        }
    }
}

/// Those of a mesh; or the sources' influence vectors, or else a 1 in every row.
fn directions(
    schema: &Schema,
    unknowns: &Unknowns,
    context: &mut Context<'_>,
) -> Result<Vec<Direction>> {
    let mut influences: Vec<(String, Vec<f64>)> = Vec::new();
    for (index, source) in schema.source.iter().enumerate().filter(|_| unknowns.model.is_none()) {
        let Some(spec) = &source.influence else { continue };
        let influence = unknowns.read(spec, context)?;
        if influences.iter().all(|known| known.1 != influence) {
            influences.push((format!("source[{index}]"), influence));
        }
    }
    if let Some(model) = unknowns.solid() {
        let axes = AXIS_NAMES.into_iter().zip(AXES).take(model.components());
        influences.extend(axes.map(|(name, axis)| (name.to_owned(), translation(axis, model))));
    }
    if influences.is_empty() {
        if unknowns.model.is_none() {
            let note = "no source has an `influence`, so the effective masses are for a base that \
                        moves every row by 1; that is right only if all rows are along one line";
            context.notes.push(note.to_owned());
        }
        influences.push(("uniform".to_owned(), vec![1.0; unknowns.documented_len()]));
    }
    let direction = |(name, influence): (String, Vec<f64>)| {
        let (inertia, mut motion) =
            (base_inertia(&influence, unknowns), unknowns.restrict(&influence));
        // Supports with mass add to the inertia.
        if unknowns.operator.condensation().is_some() {
            motion.copy_from_slice(&inertia);
            unknowns.operator.factor([1.0, 0.0, 0.0])?.solve(&mut motion, &mut Vec::new());
        }
        Ok(Direction { name, mass: wp_time::vector::dot(&inertia, &motion), inertia })
    };
    influences.into_iter().map(direction).collect()
}
