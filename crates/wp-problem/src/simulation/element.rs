//! `[space]`: which element a problem gets.

use wp_mesh::{Element, Mesh, Shape};

use super::Simulation;
use super::accuracy::has_grid;
use super::context::Context;
use super::staircase::has_staircase;
use crate::Result;
use crate::schema::{BoundKind, ElementKind, MassKind, Schema, given};

/// A larger square or cube is not searched for materials that jump inside its bricks.
const MOST_SEARCHED: usize = 100_000;

/// Spectral elements are worth a note from so many unknowns, and so many periods of the sources.
const MANY_UNKNOWNS: usize = 20_000;
const MANY_PERIODS: f64 = 10.0;

/// The highest degree of the elements on such cells.
pub(crate) fn highest_degree(shape: Shape, dimension: usize) -> usize {
    match (shape, dimension) {
        (Shape::Simplex, 2) => 4,
        (Shape::Simplex, _) => 3,
        _ => 10,
    }
}

/// Why a `degree` is too high, after the name of its key.
pub(super) fn too_high(degree: usize, dimension: usize) -> String {
    let (cells, highest) =
        (Shape::Simplex.cells(dimension), highest_degree(Shape::Simplex, dimension));
    let has =
        if degree == 4 { "only triangles and spectral elements" } else { "only spectral elements" };
    format!("is {degree}, which {has} have; {cells} have 1 to {highest}")
}

/// `cells` is the shape of those of a mesh that was given.
pub(super) fn element(
    schema: &Schema,
    dimension: usize,
    cells: Option<Shape>,
    context: &Context<'_>,
) -> Result<Element> {
    let spec = schema.space();
    let asked = spec.element.as_deref().map(|kind| match kind {
        ElementKind::Simplex => Shape::Simplex,
        ElementKind::Spectral => Shape::Tensor,
    });
    if let Some((asked, found)) = asked.zip(cells).filter(|(asked, found)| asked != found) {
        let advice = match asked {
            Shape::Simplex => "",
            _ => ". In Gmsh, set Mesh.SubdivisionAlgorithm = 1 in a plane, or 2 in a volume",
        };
        let [asked, found] = [asked, found].map(|shape| shape.cells(dimension));
        context.forbid(
            &[given(&spec.element)],
            &format!("is for {asked}, and the mesh has {found}{advice}"),
        )?;
    }
    let degree = spec.degree.as_ref().map(|degree| degree.0);
    if cells.or(asked) == Some(Shape::Tensor) {
        let mass = spec.mass.as_ref().filter(|mass| ***mass == MassKind::Consistent);
        let cause = "must be \"lumped\" for spectral elements, whose nodes are their rule";
        return mass.map_or(Ok(Element::spectral(degree.unwrap_or(4))), |key| {
            Err(context.error(key, cause))
        });
    }
    if cells.or(asked).is_none() && is_picked_by_tolerance(schema, dimension) {
        // Cells of a given size may be small, and the search only ever goes up.
        let is_sized =
            schema.has_built_in_mesh() || schema.mesh.as_ref().is_some_and(|it| it.size.is_some());
        return Ok(Element::spectral(degree.unwrap_or(if is_sized { 2 } else { 4 })));
    }
    let degree = degree.unwrap_or(2);
    if degree > highest_degree(Shape::Simplex, dimension) {
        context.forbid(&[given(&spec.degree)], &too_high(degree, dimension))?;
    }
    let is_lumped = match spec.mass.as_deref() {
        Some(mass) => *mass == MassKind::Lumped,
        None => dimension == 2 || degree < 3,
    };
    Ok(if is_lumped { Element::lumped(degree) } else { Element::lagrange(degree) })
}

/// Whether nothing speaks against spectral elements. Their factors are dear, and they cannot average.
fn would_suit(schema: &Schema) -> bool {
    let is_implicit = schema.time.as_ref().is_some_and(|time| {
        time.q.as_ref().is_some_and(|q| q.0 > 0.0) || time.implicit.as_deref() == Some(&true)
    });
    !is_implicit
        && schema.space().mass.as_deref() != Some(&MassKind::Consistent)
        && (schema.damping.rayleigh.is_none() && schema.damping.modal.is_none())
        && !has_grid(schema, true)
}

/// Whether a tolerance asks for them, if the materials allow.
pub(super) fn may_be_picked(schema: &Schema) -> bool {
    // The total bound needs parallelograms, and a topography leaves none.
    let wants_total = schema.bound.kinds.as_ref().is_some_and(|it| it.contains(&BoundKind::Total));
    let has_top = schema.mesh.as_ref().is_some_and(|it| it.top.is_some());
    schema.accuracy.tolerance.is_some() && would_suit(schema) && !(wants_total && has_top)
}

/// A material may follow the diagonals of a square or cube, and those then stay.
fn is_picked_by_tolerance(schema: &Schema, dimension: usize) -> bool {
    if !may_be_picked(schema) {
        return false;
    }
    let side = schema
        .mesh
        .as_ref()
        .and_then(|it| it.square.as_ref().map(|n| n.0).or(it.cube.as_ref().map(|n| n.0)));
    let bricks = side.filter(|side| side.pow(dimension as u32) <= MOST_SEARCHED);
    let bricks = bricks.and_then(|side| unit_box(dimension, side, Shape::Tensor).ok());
    !bricks.is_some_and(|mesh| has_staircase(schema, &mesh))
}

/// The unit square or cube.
pub(super) fn unit_box(dimension: usize, side: usize, shape: Shape) -> wp_mesh::Result<Mesh> {
    match (shape, dimension) {
        (Shape::Simplex, 2) => Mesh::unit_square(side),
        (Shape::Simplex, _) => Mesh::unit_cube(side),
        _ => {
            let line = Vec::from_iter((0..=side).map(|i| i as f64 / side as f64));
            Mesh::grid(&[&line[..]; 3][..dimension], shape)
        }
    }
}

impl Simulation {
    /// That of its kind of element; zero for matrices.
    pub(crate) fn highest_degree(&self) -> usize {
        self.model()
            .map_or(0, |model| highest_degree(model.space().mesh().shape(), self.dimension()))
    }

    /// For `wp check`, where waves travel far over many simplices.
    pub(crate) fn note_on_spectral(&self) -> Option<String> {
        let (mesh, frequency) = (self.model()?.space().mesh(), self.resolution.as_ref()?.frequency);
        let is_large =
            self.operator.unknowns() >= MANY_UNKNOWNS && frequency * self.end >= MANY_PERIODS;
        let is_generated = self.has_built_in_mesh() || self.schema().mesh.as_ref()?.r#box.is_some();
        let way = match is_generated {
            true => "`space.element = \"spectral\"`".to_owned(),
            false => format!("a mesh of {}", Shape::Tensor.cells(mesh.dimension())),
        };
        (mesh.shape() == Shape::Simplex && is_large && would_suit(self.schema())).then(|| {
            format!(
                "these waves travel far: spectral elements, from {way}, with `degree = 8`, cells of \
                 two shortest wavelengths and `time.order = 4`, are often ten times as fast for the \
                 same error, or more"
            )
        })
    }
}
