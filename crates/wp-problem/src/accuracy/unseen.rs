//! The errors that a twin shares with its run, and so cannot show.

use wp_mesh::Mesh;
use wp_mesh::vector::dot;

use crate::expression::Expression;
use crate::schema::{BoundaryKind, Interpolation};
use crate::simulation::Simulation;
use crate::simulation::accuracy::grid_interpolations;

/// Sides that meet at an angle between these, in degrees, look like pieces of a curve.
const BEND: [f64; 2] = [0.05, 61.0];

/// Each begins with its name.
pub(super) fn list(simulation: &Simulation) -> Vec<String> {
    let (schema, Some(model)) = (simulation.schema(), simulation.model()) else {
        return Vec::new();
    };
    let (mesh, is_given) = (model.space().mesh(), !simulation.has_built_in_mesh());
    let has_grid = |is_averaged| {
        grid_interpolations(schema).any(|it| (it == Some(Interpolation::Average)) == is_averaged)
    };
    let mut regions = schema.material.iter().filter_map(|it| it.r#where.as_deref());
    let is_polygon = is_given && has_shallow_corners(mesh);
    let all = [
        (
            is_polygon,
            "polygon: straight sides of the mesh meet at shallow angles. If they stand for a curve, \
             that error is often the largest; mesh it with curved cells",
        ),
        (
            is_given && !is_polygon && (mesh.curved_count() > 0 || schema.material.len() > 1),
            "shape: the distance of the cells' sides from any curve that they stand for, at the \
             boundary or between materials",
        ),
        (
            regions.any(|inside| cuts_cells(inside, mesh)),
            "staircase: a material's `where` cuts through cells, and each cell takes one side \
             whole; let the mesh follow it",
        ),
        (
            schema.boundary.iter().any(|it| it.kind == BoundaryKind::Absorbing),
            "echoes: absorbing sides reflect waves that do not meet them head-on. If they stand \
             for open space, that error is often several per cent; move them further out",
        ),
        (
            !schema.sponge.is_empty(),
            "sponge: what a sponge reflects or lets through, if it stands for open space",
        ),
        (has_grid(true), "averaging: detail of a material that the twin's cells still average"),
        (has_grid(false), "sampling: detail of a material's grid between the twin's points"),
    ];
    all.into_iter().filter(|it| it.0).map(|it| it.1.to_owned()).collect()
}

fn has_shallow_corners(mesh: &Mesh) -> bool {
    let [flat, steep] = BEND.map(|degrees| degrees.to_radians().cos());
    let mut normals = std::collections::HashMap::new();
    let mut straight = mesh.boundary().iter().filter(|side| !mesh.is_curved(side.cell()));
    straight.any(|&side| {
        let normal = mesh.normal(side, &[1.0, 0.0, 0.0, 0.0]);
        side.corners().any(|corner| {
            let first = *normals.entry(mesh.cell(side.cell())[corner]).or_insert(normal);
            (steep..flat).contains(&dot(first, normal))
        })
    })
}

/// Whether some cell has a corner on the other side than its centre.
fn cuts_cells(inside: &Expression, mesh: &Mesh) -> bool {
    let is_inside = |point| inside.value(point, 0.0) != 0.0;
    (0..mesh.cell_count()).any(|cell| {
        let centre = mesh.centroid(cell);
        let inset =
            |corner: [f64; 3]| [0, 1, 2].map(|i| corner[i] + 1e-3 * (centre[i] - corner[i]));
        let own = is_inside(centre);
        mesh.corners(cell).into_iter().any(|corner| is_inside(inset(corner)) != own)
    })
}
