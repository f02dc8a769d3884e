//! Where sources and receivers stand on a mesh.

use wp_fem::Model;
use wp_mesh::Mesh;

use super::context::Context;
use crate::key::Key;
use crate::text::{rounded, rounded_to};
use crate::{Error, Result};

/// How far outside a point may lie, as a share of the longest edge of the nearest cell.
const REACH: f64 = 0.05;

/// How many keys get a note of their own.
const MOST_NOTES: usize = 5;

const MOVED: &str = "moved onto the mesh";

/// The place in the mesh that `point` means.
pub(super) fn inside(
    model: &Model,
    point: [f64; 3],
    key: Key,
    context: &mut Context<'_>,
) -> Result<[f64; 3]> {
    Ok(all_inside(model, vec![point], key, context)?[0])
}

/// The same for all points of one key, which share a note.
pub(super) fn all_inside(
    model: &Model,
    points: Vec<[f64; 3]>,
    key: Key,
    context: &mut Context<'_>,
) -> Result<Vec<[f64; 3]>> {
    all_inside_or(model, points, key, context, &|_, cause, context| context.error(key, cause))
}

/// `blame` makes the error of a point that is outside, from its index and the cause.
pub(super) fn all_inside_or(
    model: &Model,
    mut points: Vec<[f64; 3]>,
    key: Key,
    context: &mut Context<'_>,
    blame: &dyn Fn(usize, &str, &Context<'_>) -> Error,
) -> Result<Vec<[f64; 3]>> {
    let mesh = model.space().mesh();
    for (index, &point) in points.iter().enumerate() {
        if let Some(cause) = context.layers.as_ref().and_then(|layers| layers.refusal(point)) {
            return Err(blame(index, &cause, context));
        }
    }
    let (mut moved, mut farthest, mut place) = (0, 0.0, [0.0; 3]);
    let found = mesh.locate_in_whole(&points);
    for (index, point) in points.iter_mut().enumerate().filter(|it| found[it.0].is_none()) {
        let Some((nearest, distance)) = within_reach(mesh, *point) else {
            model.probe(*point).map_err(|cause| blame(index, &cause.to_string(), context))?;
            continue;
        };
        (*point, moved) = (nearest, moved + 1);
        if distance > farthest {
            (farthest, place) = (distance, nearest);
        }
    }
    let (distance, place) = (rounded(farthest), place.map(|x| rounded_to(x, 9)).join(", "));
    match (moved, context.notes.iter().filter(|note| note.contains(MOVED)).count()) {
        (0, _) => {}
        (1, ..MOST_NOTES) => {
            context.note(key, format!("a point {distance} outside is {MOVED}, to ({place})"));
        }
        (_, ..MOST_NOTES) => context.note(
            key,
            format!("{moved} points outside are {MOVED}; the farthest by {distance}, to ({place})"),
        ),
        (_, MOST_NOTES) => {
            context.note(key, format!("from here on, points just outside are {MOVED} unlisted"));
        }
        _ => {}
    }
    Ok(points)
}

/// The nearest point of the mesh and its distance, if that is small.
fn within_reach(mesh: &Mesh, point: [f64; 3]) -> Option<([f64; 3], f64)> {
    let (place, distance, diameter) = mesh.nearest_in_whole(point)?;
    // Refinement does not move the boundary, so it must not lose a point.
    let size = diameter * 2f64.powi(mesh.refinements() as i32);
    (distance < REACH * size).then_some((place, distance))
}
