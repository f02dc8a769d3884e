//! How well curves in time satisfy the scalar equation itself, by way of a flux Σ in H(div).
//!
//! This serves the total bound of `wp-problem`, and is not promised to programs. The theory page
//! has the method. Σ is one fixed linear map of the curves and the signals, so it is continuous in
//! time wherever they are. Both cells of a face share its numbers, so Σ·n is continuous in space.

mod cells;
mod lanes;
mod lattice;
mod local;
mod map;
mod media;
mod nest;
mod network;
mod norms;
mod reference;
mod residuals;
mod simplex;
mod sorting;
mod sources;
mod tensor;
#[cfg(test)]
mod tests;
mod walls;

use std::sync::Arc;

use wp_mesh::Space;
use wp_mesh::vector::describe;

use crate::chunks::{CHUNKS_IN_A_ROUND, in_rounds};
use crate::discretisation::Discretisation;
use crate::{Error, Field, Model, Result};
use cells::Cells;
pub use lanes::{Gram, Lanes};
use lanes::{Kernels, add_all};
use media::Media;
pub use nest::Nest;
use network::Fluxes;
use reference::{Reference, chunk};
use residuals::{Measure, Sums};
pub use sources::Shape;
use sources::Sources;
use walls::Wall;

/// The rounding of the residuals, as a share of the terms that cancel in them.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
/// A cell that only just counts as a parallelogram is one with other coefficients. They differ by
/// at most this multiple of its warp.
const WARP: f64 = 4.0;

/// Curves on the unknowns, over one window of time.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    /// Û
    pub displacement: &'a [Lanes],
    /// V̂
    pub velocity: &'a [Lanes],
    /// M⁻¹(b − CV̂ − KÛ)
    pub acceleration: &'a [Lanes],
    /// One for each source.
    pub signals: &'a [Lanes],
    /// In time.
    pub length: f64,
    /// All results are multiplied by this, so that their squares fit.
    pub unit: f64,
}

/// The equation's initial data. What is left out is the curve's own.
pub struct Start<'a> {
    /// ∇u
    pub gradient: Option<[&'a dyn Field; 3]>,
    /// u′
    pub velocity: Option<&'a dyn Field>,
}

/// All in the norm ∫ m v² + |σ|²/s of a velocity and a flux.
#[derive(Clone, Debug)]
pub struct Residuals {
    /// Of the residual of the equation, times the window's length.
    pub interior: Gram,
    /// Of ∫ (Σ·n + βV̂)²/β over the walls, times the window's length.
    pub walls: Gram,
    /// Of Σ − s∇Û.
    pub defect: Gram,
    /// An allowance for the rounding of all three.
    pub rounding: f64,
    /// With a [`Start`]: the distance of (V̂, Σ) from it, and its own norm.
    pub start: [f64; 2],
    /// The root mean square of each cell's part of the interior residual.
    pub by_cell: Vec<f64>,
}

/// Measures the residuals of curves on one model.
pub struct Meter {
    discretisation: Arc<Discretisation>,
    reference: Reference,
    cells: Cells,
    media: Media,
    ease: Vec<f64>,
    walls: Vec<Wall>,
    sources: Sources,
    mass_damping: f64,
    /// The allowance, as a share of the terms that cancel in the residuals.
    rounding: f64,
    kernels: Kernels,
    fluxes: Fluxes,
}

impl Meter {
    /// For sources with these `shapes`, and the further damping `mass_damping` × M.
    ///
    /// # Errors
    /// As [`check`](Self::check); and if a coefficient or a shape is out of range within a cell.
    pub fn new(model: &Model, shapes: &[&dyn Field], mass_damping: f64) -> Result<Self> {
        let (scalar, discretisation) = (covered(model)?, model.discretisation());
        let reference = match is_tensor(model.space()) {
            true => tensor::reference(model.space()),
            false => simplex::reference(&discretisation),
        };
        let cells = Cells::new(&discretisation, &reference.outline)?;
        let media = Media::new(&discretisation, scalar, &reference, &cells.sorting)?;
        let warp = if is_tensor(model.space()) { tensor::warp(model.space()) } else { 0.0 };
        let mut meter = Self {
            ease: network::ease(&reference, &cells, &media),
            walls: Vec::new(),
            sources: Sources::default(),
            rounding: ROUNDING + WARP * warp,
            kernels: Kernels::new(),
            fluxes: Fluxes::default(),
            discretisation,
            reference,
            cells,
            media,
            mass_damping,
        };
        meter.walls = Wall::all(&meter)?;
        meter.sources = Sources::new(&meter, shapes)?;
        meter.fluxes = Fluxes::new(&meter);
        Ok(meter)
    }

    /// Whether a model can be measured.
    ///
    /// # Errors
    /// With the name of what is not covered.
    pub fn check(model: &Model) -> Result<()> {
        covered(model).map(drop)
    }

    /// About how much memory one takes, with so many sources.
    pub fn bytes(model: &Model, shapes: usize) -> f64 {
        let (space, discretisation) = (model.space(), model.discretisation());
        let physics = model.scalar_physics();
        let is_special = |position: &usize| {
            let cell = space.cell_order()[*position] as usize;
            discretisation.is_damped_at(*position) || !physics.is_some_and(|it| it.is_uniform(cell))
        };
        let Footprint { cell, special, source, face } =
            if is_tensor(space) { tensor::footprint(space) } else { simplex::footprint(space) };
        let (mesh, cells) = (space.mesh(), space.mesh().cell_count());
        let sides = mesh.shape().side_count(mesh.dimension());
        let faces = (sides * cells + mesh.boundary().len()) / 2;
        let specials = (0..cells).filter(is_special).count();
        let kept = cells * (cell + shapes.min(4) * source) + faces * face + specials * special;
        // Until their round ends, cells hold their own copies of their faces and joints.
        let in_a_round = cells.min(CHUNKS_IN_A_ROUND * chunk(space.basis().len()));
        (kept + in_a_round * (cell + sides * face)) as f64
    }

    /// What is known of each source's shape.
    pub fn shapes(&self) -> &[Shape] {
        &self.sources.shapes
    }

    /// At least a state's true energy norm over that which the model's M and K give it.
    pub fn gain(&self) -> f64 {
        self.media.gain
    }

    /// If a coefficient varies within a cell: the largest share of it that no polynomial follows.
    pub fn roughness(&self) -> Option<f64> {
        (self.media.roughness > 0.0 || self.media.varies()).then_some(self.media.roughness)
    }

    /// The place of the material of one of the mesh's cells among those that were given.
    pub fn material_of(&self, cell: usize) -> usize {
        self.discretisation.physics.material_of(cell)
    }

    /// Where the quadrature looks at each of the [parts](parts_of) of one of the mesh's cells.
    pub fn points_of(&self, cell: usize) -> Vec<Vec<[f64; 3]>> {
        let (space, mut points) = (&self.discretisation.space, Vec::new());
        let at = self.reference.rule.points();
        self.cells.sorting.locate(space, space.position_of_cell(cell), at, &mut points);
        lattice::parts(space).iter().map(|part| part.among(at, &points)).collect()
    }

    /// Makes the flux of a window, and measures what it leaves.
    ///
    /// # Errors
    /// If the initial data are not finite.
    pub fn measure(&mut self, window: &Window<'_>, start: Option<&Start<'_>>) -> Result<Residuals> {
        let mut fluxes = std::mem::take(&mut self.fluxes);
        let walls = self.reference.method.equilibrate(self, window, &mut fluxes);
        let residuals = self.residuals(window, &fluxes.faces, walls, start);
        self.fluxes = fluxes;
        residuals
    }

    /// How many cells there are, and how many a thread takes at a time.
    fn in_chunks(&self) -> [usize; 2] {
        [self.cells.count(), chunk(self.reference.nodes)]
    }

    fn residuals(
        &self,
        window: &Window<'_>,
        faces: &[Lanes],
        walls: Gram,
        start: Option<&Start<'_>>,
    ) -> Result<Residuals> {
        let mut outcome = Ok(Sums::default());
        let compute =
            |_: &Result<Sums>, chunk| Measure::new(self, window).cells(chunk, faces, start);
        in_rounds(&mut outcome, self.in_chunks(), compute, |outcome, _, more| {
            match (&mut *outcome, more) {
                (Ok(sums), Ok(more)) => {
                    add_all(&mut sums.interior, &more.interior);
                    add_all(&mut sums.defect, &more.defect);
                    sums.gross += more.gross;
                    sums.start = [0, 1].map(|which| sums.start[which] + more.start[which]);
                    sums.by_cell.extend(more.by_cell.iter().map(|square| square.max(0.0).sqrt()));
                }
                (Ok(_), error) => *outcome = error,
                (Err(_), _) => {}
            }
        });
        let Sums { interior, defect, gross, start, by_cell } = outcome?;
        let rounding = self.rounding * gross.sqrt();
        Ok(Residuals { interior, walls, defect, rounding, start: start.map(f64::sqrt), by_cell })
    }
}

/// The corners of each part in which one of the mesh's cells is searched for narrow features: a
/// whole simplex, or boxes whose corners run x fastest.
pub fn parts_of(space: &Space, cell: usize) -> Vec<Vec<[f64; 3]>> {
    lattice::parts(space).iter().map(|part| part.corners(space.mesh(), cell)).collect()
}

/// The bytes that a meter takes for each cell, each special one, each source on one, and each face.
struct Footprint {
    cell: usize,
    special: usize,
    source: usize,
    face: usize,
}

fn is_tensor(space: &Space) -> bool {
    space.mesh().shape() == wp_mesh::Shape::Tensor
}

fn covered(model: &Model) -> Result<&crate::physics::scalar::Scalar> {
    let scalar = model.scalar_physics().ok_or_else(|| Error::model("elasticity"))?;
    let (space, discretisation) = (model.space(), model.discretisation());
    let (mesh, dimension) = (space.mesh(), space.mesh().dimension());
    if let Some(cell) = (0..mesh.cell_count()).find(|&cell| mesh.is_curved(cell)) {
        let what = match (is_tensor(space), dimension) {
            (false, _) => return Err(Error::model("curved cells")),
            (true, 2) => "quadrilaterals that are no parallelograms",
            (true, _) => "hexahedra that are no parallelepipeds",
        };
        return Err(Error::model(format!("{what}, as at {}", describe(mesh.centroid(cell)))));
    }
    if scalar.is_averaged() {
        return Err(Error::model("averaged materials"));
    }
    let is_thin = |face: &wp_mesh::Face| mesh.shape().face_dimension(*face) + 1 != dimension;
    if let Some(face) = cells::held_faces(&discretisation).find(is_thin) {
        let place = describe(mesh.face_centre(face));
        return Err(Error::model(format!(
            "a Dirichlet condition on less than a facet, as at {place}"
        )));
    }
    Ok(scalar)
}
