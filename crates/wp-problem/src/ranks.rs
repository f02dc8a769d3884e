//! The MPI ranks that share a problem. This serves the command alone.

use std::sync::{Arc, Mutex, PoisonError};

use wp_mesh::Mesh;
pub use wp_mesh::team::Team;

use crate::{Error, Problem, Result};

/// A team, with how it has cut its meshes. The default is one process alone.
#[derive(Clone, Debug, Default)]
pub struct Ranks {
    team: Team,
    /// On the first rank.
    cuts: Arc<Mutex<Vec<Cutting>>>,
}

/// What a mesh has in common with that of its twin, whose layers are wider; and its cells' ranks.
type Cutting = ((usize, [[f64; 3]; 2]), Arc<Vec<u32>>);

impl Ranks {
    /// Clones cut alike meshes alike.
    pub fn new(team: Team) -> Self {
        Self { team, ..Self::default() }
    }

    /// The processes.
    pub fn team(&self) -> &Team {
        &self.team
    }

    /// The rank of each cell. A twin's cells lie with those of its run.
    pub(crate) fn of_cells(&self, mesh: &Mesh) -> wp_mesh::Result<Arc<Vec<u32>>> {
        let mut cuts = self.cuts.lock().unwrap_or_else(PoisonError::into_inner);
        let likeness = (mesh.cell_count(), mesh.inner_bounding_box());
        if let Some(known) = cuts.iter().find(|known| known.0 == likeness) {
            return Ok(Arc::clone(&known.1));
        }
        let ranks = Arc::new(mesh.ranks_of_cells(&self.team)?);
        cuts.push((likeness, Arc::clone(&ranks)));
        Ok(ranks)
    }
}

#[doc(hidden)]
impl Problem {
    /// Has each of the `ranks` build one part of it. All that is done with the simulation is then a
    /// call on every rank, within [`together`].
    pub fn on_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// Whether it has a mesh to cut into parts.
    pub fn has_mesh(&self) -> bool {
        self.schema.matrices.is_none()
    }
}

/// Does some `work` on all ranks. If it fails on any, all return one error with its exit status.
#[track_caller]
pub fn together<T>(team: &Team, work: impl FnOnce() -> Result<T>) -> Result<T> {
    team.attempt(work, describe, |text| rebuild(&text))
}

/// An error as a text, for another rank.
pub fn describe(error: &Error) -> String {
    let kind = match error {
        Error::Unmet(_) => 'u',
        _ if error.is_bad_input() => 'b',
        _ => 'f',
    };
    format!("{kind}{error}")
}

/// An error of the same kind and words as the one that was [described](describe).
pub fn rebuild(text: &str) -> Error {
    match text.split_at_checked(1).unwrap_or_default() {
        ("u", cause) => Error::unmet(cause),
        ("b", cause) => Error::Usage(cause.to_owned()),
        (_, cause) => Error::Failed(cause.into()),
    }
}
