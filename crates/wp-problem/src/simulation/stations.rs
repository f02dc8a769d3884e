//! The points of a source or a receiver: one, a line or a file of them, perhaps `on` a surface.

use std::collections::HashMap;
use std::path::Path;

use wp_fem::Model;
use wp_mesh::vector::{describe, difference, dot, length};
use wp_mesh::{Face, Mesh, Surface};

use super::components::AXIS_NAMES;
use super::context::Context;
use super::unknowns::Unknowns;
use super::{model, points};
use crate::input::stations::{self, Station, Stations};
use crate::key::Key;
use crate::schema::{At, Labels, Line, Point, Receiver, Source};
use crate::text::rounded;
use crate::{Error, Result, limits};

/// Lengths below this share of the mesh's size count as zero.
const NEGLIGIBLE: f64 = 1e-6;

/// The points of one key.
struct Listed<'a> {
    stations: &'a [Station],
    key: Key,
    /// That of their lines.
    file: Option<&'a Path>,
}

fn at(point: &Point) -> Station {
    let coordinates = [0, 1, 2].map(|axis| point.0.get(axis).copied());
    Station { coordinates, ..Station::default() }
}

pub(crate) fn along(line: &Line) -> Result<Vec<Station>, &'static str> {
    let (from, to, last) = (&line.from.0, &line.to.0, line.count.0 - 1);
    let between = |place: usize| {
        let share = place as f64 / last as f64;
        at(&Point(from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()))
    };
    match from.len() == to.len() {
        true => Ok((0..=last).map(between).collect()),
        false => Err("give `from` and `to` the same number of coordinates"),
    }
}

/// That of a source with a `point`, or of a shot.
pub(super) fn of_source(
    spec: &Source,
    unknowns: &Unknowns,
    model: &Model,
    context: &mut Context<'_>,
) -> Result<[f64; 3]> {
    let Some((shot, key)) = spec.shot().zip(spec.point_key()) else {
        let point = spec.point.as_ref().expect("it has a point or a shot");
        return of_point(point, &spec.on, unknowns, model, context);
    };
    shot.warnings.iter().for_each(|warning| context.warn(key, warning));
    let (stations, file) = (std::slice::from_ref(&shot.station), shot.file.as_deref());
    Ok(Listed { stations, key, file }.place(model, &spec.on, context)?[0])
}

/// The points of a receiver, each with its station's name if it has one.
pub(super) fn of_receiver(
    spec: &Receiver,
    unknowns: &Unknowns,
    model: &Model,
    context: &mut Context<'_>,
) -> Result<Vec<([f64; 3], Option<String>)>> {
    let places = match (&spec.point, &spec.line, &spec.file) {
        (Some(point), ..) => vec![of_point(point, &spec.on, unknowns, model, context)?],
        (_, Some(line), _) => of_line(line, &spec.on, unknowns, model, context)?,
        (.., Some(name)) => {
            let (most, dimension) = (limits::RECEIVERS, Some(model.space().mesh().dimension()));
            let parse = |bytes: &[u8], path: &Path| stations::parse(bytes, path, most, dimension);
            let (Stations { rows, reading, warnings }, file) =
                match context.in_memory(name, name, parse)? {
                    Some(given) => (given, None),
                    None => {
                        let path = context.input(name)?;
                        (stations::read(&path, most, dimension)?, Some(path))
                    }
                };
            context.note(name, format!("{} stations, with {reading}", rows.len()));
            warnings.iter().for_each(|warning| context.warn(name, warning));
            let listed = Listed { stations: &rows, key: name.key, file: file.as_deref() };
            let places = listed.place(model, &spec.on, context)?;
            return Ok(places.into_iter().zip(rows.into_iter().map(|row| row.name)).collect());
        }
        _ => Vec::new(),
    };
    Ok(places.into_iter().map(|place| (place, None)).collect())
}

fn of_point(
    point: &At<Point>,
    on: &Option<At<Labels>>,
    unknowns: &Unknowns,
    model: &Model,
    context: &mut Context<'_>,
) -> Result<[f64; 3]> {
    if on.is_none() {
        return points::inside(model, unknowns.point(point, context)?, point.key, context);
    }
    Ok(Listed { stations: &[at(point)], key: point.key, file: None }.place(model, on, context)?[0])
}

fn of_line(
    line: &At<Line>,
    on: &Option<At<Labels>>,
    unknowns: &Unknowns,
    model: &Model,
    context: &mut Context<'_>,
) -> Result<Vec<[f64; 3]>> {
    let mut whole = Line::clone(line);
    if on.is_none() {
        for end in [&mut whole.from, &mut whole.to] {
            end.0 = unknowns.point(end, context)?.into();
        }
    }
    let stations = &context.located(line, along(&whole))?;
    Listed { stations, key: line.key, file: None }.place(model, on, context)
}

impl Listed<'_> {
    /// Where they stand in the mesh.
    fn place(
        &self,
        model: &Model,
        on: &Option<At<Labels>>,
        context: &mut Context<'_>,
    ) -> Result<Vec<[f64; 3]>> {
        let (mesh, mut open_axis) = (model.space().mesh(), None);
        let (normal, negligible) = (mesh.plane_normal(), negligible_length(mesh));
        let mut points = Vec::with_capacity(self.stations.len());
        for (row, station) in self.stations.iter().enumerate() {
            let completed = complete(station.coordinates, mesh, on.is_some());
            let (point, axis) = completed.map_err(|cause| self.error(row, &cause, context))?;
            // A file's third coordinate is likelier a depth than a slip, however small it is.
            let is_from_file = station.line > 0;
            let off_plane = normal.map_or(0.0, |it| dot(it, difference(point, mesh.vertex(0))));
            if (is_from_file || on.is_some()) && off_plane.abs() > negligible {
                let (point, distance) = (describe(point), rounded(off_plane.abs()));
                let cause = format!(
                    "the point {point} is not in the mesh's plane, but {distance} off it; \
                     on a vertical section, give only x and the height"
                );
                return Err(self.error(row, &cause, context));
            }
            points.push(point);
            open_axis = axis;
        }
        match on {
            Some(groups) => self.put_on(groups, &points, open_axis, mesh, context),
            None => {
                let blame =
                    |row, cause: &str, context: &Context<'_>| self.error(row, cause, context);
                points::all_inside_or(model, points, self.key, context, &blame)
            }
        }
    }

    fn error(&self, row: usize, cause: &str, context: &Context<'_>) -> Error {
        match self.file {
            Some(file) => Error::input(file, Some(self.stations[row].line), cause),
            None => context.error(self.key, cause),
        }
    }

    /// Along an `open_axis` the points have no coordinate, and keep their others.
    fn put_on(
        &self,
        groups: &At<Labels>,
        points: &[[f64; 3]],
        open_axis: Option<usize>,
        mesh: &Mesh,
        context: &mut Context<'_>,
    ) -> Result<Vec<[f64; 3]>> {
        let mut faces = context.located(groups, model::groups(groups).faces(mesh))?;
        faces.retain(|face| face.cell() < mesh.inner_cell_count());
        let (nearest, bounds) = nearest_on(&faces, points, open_axis, mesh);
        let negligible = negligible_length(mesh);
        let (mut places, mut farthest) = (Vec::with_capacity(points.len()), 0.0_f64);
        for (row, found) in nearest.into_iter().enumerate() {
            let (place, distance) = match found {
                Some((place, distance)) if open_axis.is_some() && distance > negligible => {
                    let (distance, place) = (rounded(distance), describe(place));
                    Err(format!(
                        "the point is {distance} beside the surface, which ends at {place}"
                    ))
                }
                found => found.ok_or_else(|| "the point has no nearest place".to_owned()),
            }
            .map_err(|cause| self.error(row, &cause, context))?;
            farthest = farthest.max(distance);
            places.push(place);
        }
        if farthest > negligible {
            let text = match places[..] {
                [place] => {
                    format!("moves the point by {}, to {}", rounded(farthest), describe(place))
                }
                _ => format!("moves the points by up to {}", rounded(farthest)),
            };
            context.note(groups, text);
            if let Some(text) = doubt(points, &places, bounds, negligible) {
                context.warn(groups, format!("{text}; check the coordinates and their unit"));
            }
        }
        Ok(places)
    }
}

/// A place, and its distance from a point.
type Foot = Option<([f64; 3], f64)>;

/// Each point's nearest place on the `faces` of all ranks, and the box around those faces.
fn nearest_on(
    faces: &[Face],
    points: &[[f64; 3]],
    open_axis: Option<usize>,
    mesh: &Mesh,
) -> (Vec<Foot>, [[f64; 3]; 2]) {
    let (team, surface) =
        (mesh.team(), (!faces.is_empty()).then(|| Surface::new(mesh, faces, open_axis)));
    let own = Vec::from_iter(points.iter().map(|&point| surface.as_ref()?.nearest(point)));
    let winners =
        team.winners(&Vec::from_iter(own.iter().map(|it| it.map_or(f64::MIN, |it| -it.1))));
    let record = |(own, winner): (Foot, usize)| {
        own.filter(|_| winner == team.rank())
            .map_or([0.0; 5], |([x, y, z], distance)| [1.0, x, y, z, distance])
    };
    let mut all = Vec::from_iter(own.into_iter().zip(winners).map(record));
    team.sum(all.as_flattened_mut());
    let feet = all
        .into_iter()
        .map(|[found, x, y, z, distance]| (found > 0.0).then_some(([x, y, z], distance)));
    (
        feet.collect(),
        team.enclose(surface.map_or([[f64::MAX; 3], [f64::MIN; 3]], |it| it.bounding_box())),
    )
}

fn negligible_length(mesh: &Mesh) -> f64 {
    let [low, high] = mesh.bounding_box();
    NEGLIGIBLE * length(difference(high, low))
}

/// Signs that `points` were not meant for the surface with these bounds.
fn doubt(
    points: &[[f64; 3]],
    places: &[[f64; 3]],
    [low, high]: [[f64; 3]; 2],
    negligible: f64,
) -> Option<String> {
    let extent = difference(high, low);
    let longest = extent.into_iter().fold(0.0, f64::max);
    // A point may well be far above or below, where the surface is thin.
    let is_beyond = |point: &[f64; 3]| {
        let is_outside =
            |i: usize| !(low[i] - negligible..=high[i] + negligible).contains(&point[i]);
        let outside = || (0..3).filter(|&axis| is_outside(axis));
        longest > 0.0 && outside().any(|axis| extent[axis] == longest) || outside().count() > 1
    };
    if let Some(row) = points.iter().position(is_beyond).filter(|_| longest > 0.0) {
        let [point, place] = [points[row], places[row]].map(describe);
        return Some(format!("{point} lies beyond the surface's end, and is moved to {place}"));
    }
    let mut taken = HashMap::new();
    places.iter().zip(points).find_map(|(place, point)| {
        let other = taken.insert(place.map(|x| (x / negligible).round() as i64), point)?;
        let [one, other, place] = [*other, *point, *place].map(describe);
        (one != other).then(|| format!("{one} and {other} are both moved to {place}"))
    })
}

/// All three coordinates, and the vertical axis if a surface is to give that one.
fn complete(
    mut given: [Option<f64>; 3],
    mesh: &Mesh,
    has_surface: bool,
) -> Result<([f64; 3], Option<usize>), String> {
    let is_along =
        |normal: [f64; 3], axis: usize| normal[(axis + 1) % 3].hypot(normal[(axis + 2) % 3]) < 1e-9;
    let flat = mesh.plane_normal().and_then(|it| (0..3).find(|&axis| is_along(it, axis)));
    // A section's vertical axis is often called z.
    if flat == Some(2) && given[1].is_none() {
        given.swap(1, 2);
    }
    if let Some(axis) = flat {
        given[axis].get_or_insert(mesh.vertex(0)[axis]);
    }
    let vertical = if flat == Some(2) { 1 } else { 2 };
    let may_be_open = has_surface && (flat.is_some() || mesh.dimension() == 3);
    let open_axis = (may_be_open && given[vertical].is_none()).then_some(vertical);
    match (0..3).find(|&axis| given[axis].is_none() && open_axis != Some(axis)) {
        None => Ok((given.map(Option::unwrap_or_default), open_axis)),
        Some(axis) => {
            let hint = if axis == vertical && !has_surface { ", or a surface by `on`" } else { "" };
            Err(format!("the mesh needs {} too: give it{hint}", AXIS_NAMES[axis]))
        }
    }
}
