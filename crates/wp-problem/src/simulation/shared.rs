//! One discretised system for all the problems that describe it alike.

use std::fmt::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use sha2::{Digest, Sha256};

use super::Level;
use super::band::Band;
use super::context::Context;
use super::files::InputFile;
use super::open::Layers;
use super::step_limit::Rows;
use super::unknowns::Unknowns;
use crate::key::Keys;
use crate::schema::{Check, Matrix, Schema, Walk};
use crate::{Problem, Result};

/// The first problem to be built makes the system, and the others wait for it.
#[derive(Clone, Default)]
pub(crate) struct SharedSystem {
    made: Arc<Mutex<Option<Made>>>,
    /// Those of the problems' twins.
    levels: Arc<Mutex<Vec<(Level, SharedSystem)>>>,
}

/// A system, and what making it has added to the context.
#[derive(Clone)]
struct Made {
    system: (Unknowns, Option<Rows>),
    warnings: Vec<String>,
    notes: Vec<String>,
    misreadings: Vec<String>,
    files: Vec<InputFile>,
    layers: Option<Arc<Layers>>,
}

impl SharedSystem {
    /// That of the same problems at another degree or refinement.
    pub(super) fn at_level(&self, level: Level) -> Self {
        let mut levels = self.levels.lock().unwrap_or_else(PoisonError::into_inner);
        let place = levels.iter().position(|known| known.0 == level).unwrap_or_else(|| {
            levels.push((level, Self::default()));
            levels.len() - 1
        });
        levels[place].1.clone()
    }

    pub(super) fn get_or_make(
        &self,
        context: &mut Context<'_>,
        make: impl FnOnce(&mut Context<'_>) -> Result<(Unknowns, Option<Rows>)>,
    ) -> Result<(Unknowns, Option<Rows>)> {
        let mut known = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        let made = match &*known {
            Some(made) => made.clone(),
            None => {
                let mut own = Context::new(context.keys, context.end, context.revision);
                own.ranks = context.ranks.clone();
                let system = make(&mut own)?;
                // It is kept on all ranks, or on none.
                context.team().agree();
                system.0.operator.share_between_threads();
                let Context { warnings, notes, misreadings, files, layers, .. } = own;
                known.insert(Made { system, warnings, notes, misreadings, files, layers }).clone()
            }
        };
        context.warnings.extend(made.warnings);
        context.notes.extend(made.notes);
        context.misreadings.extend(made.misreadings);
        context.files.extend(made.files);
        context.layers = made.layers;
        Ok(made.system)
    }
}

/// A hash that is the same for problems with the same M, K and C before `[damping]`; `None` if the
/// description is faulty. Data that a program gave counts by its address, so the hash holds only
/// while the problem lives.
pub(crate) fn system_identity(problem: &Problem) -> Option<Vec<u8>> {
    let Schema { mesh, matrices, space, material, boundary, sponge, solver, .. } =
        problem.schema.clone();
    let mut system =
        Schema { mesh, matrices, space, material, boundary, sponge, solver, ..Schema::default() };
    for boundary in &mut system.boundary {
        (boundary.value, boundary.pressure, boundary.signal) = (None, None, None);
    }
    let mut keys = Keys::new(problem.origin.clone());
    let folder = keys.resolve("");
    let mut walk = Walk::new(&mut keys);
    system.check(&mut walk).ok()?;
    let addresses = walk.into_addresses();
    // These are too long to print.
    system.mesh.iter_mut().for_each(|mesh| mesh.given = None);
    if let Some(matrices) = system.matrices.as_deref_mut() {
        let all =
            [&mut matrices.mass, &mut matrices.stiffness].into_iter().chain(&mut matrices.damping);
        for matrix in all.filter(|matrix| matches!(***matrix, Matrix::Given(_))) {
            **matrix = Matrix::File(String::new());
        }
    }
    let chosen_for = (band_of(problem).ok()?, super::element::may_be_picked(&problem.schema));
    let mut hash = Hash(Sha256::new());
    write!(hash, "{:?}", (system, addresses, folder, problem.revision, chosen_for)).ok()?;
    Some(hash.0.finalize().to_vec())
}

/// That of the sources, if it shapes the mesh.
fn band_of(problem: &Problem) -> Result<Option<Band>> {
    let schema = &problem.schema;
    let picks_size = schema.mesh.as_ref().is_some_and(|it| it.r#box.is_some() && it.size.is_none());
    if !picks_size && schema.open_side().is_none() {
        return Ok(None);
    }
    let (source, boundary, time) =
        (schema.source.clone(), schema.boundary.clone(), schema.time.clone());
    let mut loads = Schema { source, boundary, time, ..Schema::default() };
    let mut keys = Keys::new(problem.origin.clone());
    loads.check(&mut Walk::new(&mut keys))?;
    Band::of(&loads, &Context::new(&Arc::new(keys), 0.0, problem.revision))
}

struct Hash(Sha256);

impl Write for Hash {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.update(text);
        Ok(())
    }
}
