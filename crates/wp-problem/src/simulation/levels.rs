//! When a mesh is refined. A box's cells and the layers are chosen once, for the problem as it was
//! given, so that its twins and the runs of a tolerance refine the same cells.

use wp_mesh::Mesh;

use super::Level;
use crate::schema;

pub(super) struct Levels {
    /// What the cells are chosen for.
    pub degree: usize,
    /// The refinements before they are chosen, and those after.
    pub first: usize,
    pub later: usize,
    /// The last of those, which a study of convergence adds. They change no shape.
    pub nested: usize,
    pub own: Level,
    /// That of the run, if this is a twin.
    pub run: Option<Level>,
}

impl Levels {
    pub(super) fn new(spec: &schema::Mesh, degree: usize, nested: usize) -> Self {
        let own = Level { degree, refine: spec.refine.as_ref().map_or(0, |count| count.0) };
        let level = |[degree, refine]: [usize; 2]| Level { degree, refine };
        let given = spec.lineage.given.map_or(own, level);
        let (first, run) = (given.refine.min(own.refine), spec.lineage.run.map(level));
        Self { degree: given.degree, first, later: own.refine - first + nested, nested, own, run }
    }

    /// How many cells the later refinements make of one.
    pub(super) fn growth(&self, dimension: usize) -> f64 {
        ((dimension * self.later) as f64).exp2()
    }
}

pub(super) fn refined(mesh: Mesh, times: usize) -> wp_mesh::Result<Mesh> {
    (0..times).try_fold(mesh, |mesh, _| mesh.refined())
}
