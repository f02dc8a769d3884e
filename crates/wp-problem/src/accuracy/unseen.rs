//! The errors that a twin shares with its run, and so cannot show.

use wp_mesh::Mesh;
use wp_mesh::vector::{difference, dot, length};

use crate::schema::BoundaryKind;
use crate::simulation::Simulation;
use crate::simulation::accuracy::has_grid;
use crate::simulation::staircase::has_staircase;
use crate::summary::Summary;

/// Sides that meet at an angle between these, in degrees, look like pieces of a curve.
const BEND: [f64; 2] = [0.05, 61.0];

/// A time bound is rarely so many times the true error.
const FAR_ABOVE: f64 = 20.0;

/// Each begins with its name.
pub(super) fn list(simulation: &Simulation) -> Vec<String> {
    let (schema, Some(model)) = (simulation.schema(), simulation.model()) else {
        return Vec::new();
    };
    let is_box = schema.mesh.as_ref().is_some_and(|mesh| mesh.r#box.is_some());
    let has_top = schema.mesh.as_ref().is_some_and(|mesh| mesh.top.is_some());
    let (mesh, is_given) = (model.space().mesh(), !simulation.has_built_in_mesh() && !is_box);
    let [is_polygon, has_inner_corners] = if is_given { corners(mesh) } else { [false; 2] };
    let is_polygon = mesh.team().any(is_polygon);
    let all = [
        (
            has_inner_corners,
            "corners: the boundary has corners that point inwards, where the twin gains little. If \
             their error is the largest, the estimate is about half of it; `accuracy.refine = 1` \
             shows more, and smaller cells there mend it",
        ),
        (
            is_polygon,
            "polygon: straight sides of the mesh meet at shallow angles. If they stand for a curve, \
             that error is often the largest; mesh it with curved cells",
        ),
        (
            is_given && !is_polygon && (mesh.bent_count() > 0 || schema.material.len() > 1),
            "shape: the distance of the cells' sides from any curve that they stand for, at the \
             boundary or between materials",
        ),
        (
            has_staircase(schema, mesh),
            "staircase: a material jumps inside cells, where the twin misplaces it too, so the \
             estimate may be several times off; let the mesh follow the jump",
        ),
        (
            schema.boundary.iter().any(|it| it.kind == BoundaryKind::Absorbing),
            "echoes: absorbing sides reflect waves that do not meet them head-on. If they stand \
             for open space, that error is often several per cent; make them `kind = \"open\"`",
        ),
        (has_top, "top: kinks and detail of the topography that the twin's cells miss too"),
        (
            schema.open_side().is_some(),
            "layers: the twin's are wider, so the estimate has a part of the open sides' echo. \
             `wp check` says how much is expected in all",
        ),
        (
            !schema.sponge.is_empty(),
            "sponge: what a sponge reflects or lets through, if it stands for open space",
        ),
        (
            has_grid(schema, true),
            "averaging: detail of a material that the twin's cells still average",
        ),
        (
            has_grid(schema, false),
            "sampling: detail of a material's grid between the twin's points",
        ),
    ];
    all.into_iter().filter(|it| mesh.team().any(it.0)).map(|it| it.1.to_owned()).collect()
}

/// The time bound sees what happens between the steps, and the twins do not.
pub(super) fn of_steps(summary: &Summary, distance: f64) -> Option<String> {
    let is_large = summary.bound? > FAR_ABOVE * distance
        && summary.relative_bound.is_none_or(|share| share > 0.01);
    let text = "steps: the bound on the time error is far above the estimate. It may be \
                pessimistic, or the load may have detail between the twin's steps too; shorten them";
    is_large.then(|| text.to_owned())
}

/// Whether the boundary has shallow corners between straight sides, and steep ones that point
/// into the mesh.
fn corners(mesh: &Mesh) -> [bool; 2] {
    let [flat, steep] = BEND.map(|degrees| degrees.to_radians().cos());
    let (mut firsts, mut found) = (std::collections::HashMap::new(), [false; 2]);
    for &side in mesh.boundary() {
        let (centre, is_straight) = (mesh.face_centre(side), !mesh.is_bent(side.cell()));
        for corner in side.corners() {
            let normal = mesh.normal(side, &mesh.shape().corner(corner));
            let own = (normal, centre, is_straight);
            let first = *firsts.entry(mesh.cell(side.cell())[corner]).or_insert(own);
            let (cosine, way) = (dot(first.0, normal), difference(centre, first.1));
            found[0] |= is_straight && first.2 && (steep..flat).contains(&cosine);
            found[1] |= cosine < steep && dot(first.0, way) >= -1e-9 * length(way);
        }
    }
    found
}
