//! Which facets are open, and the planes that they lie in.

use std::collections::BTreeMap;

use wp_mesh::vector::{describe, difference, dot, length, scaled, sum};
use wp_mesh::{Face, Mesh};

use crate::Result;
use crate::schema::{At, Boundary, BoundaryKind, Schema};
use crate::simulation::context::Context;
use crate::simulation::model::region;

/// The cosines between two normals above which facets are in one plane, and above which, at 15°,
/// they are pieces of a curve.
const PARALLEL: f64 = 1.0 - 1e-6;
const CURVING: f64 = 0.966;
/// How far a point may be off a plane, as a share of the mesh's extent.
const FLAT: f64 = 1e-5;

const ADVICE: &str = "an open side must be flat, with the whole mesh behind it. Enclose the model \
                      in a box, or use kind = \"absorbing\"";

/// The points with `normal` · x = `offset`.
pub(super) struct Plane {
    pub normal: [f64; 3],
    pub offset: f64,
    pub faces: Vec<Face>,
    /// The places of the tables that open it, rising.
    pub tables: Vec<usize>,
}

/// They are ordered by their normals: those along x first.
pub(super) fn find(mesh: &Mesh, schema: &Schema, context: &Context<'_>) -> Result<Vec<Plane>> {
    let refuse = |table: usize, point: [f64; 3], what: &str| {
        context.error(&schema.boundary[table], format!("{what} at {}; {ADVICE}", describe(point)))
    };
    let mut planes: Vec<Plane> = Vec::new();
    for (face, table) in open_faces(mesh, schema, context)? {
        let normal = mesh.normal(face, &on_face(mesh, face, |_| 1.0));
        let cosine = |plane: &Plane| dot(plane.normal, normal);
        match planes.iter_mut().find(|plane| cosine(plane) > CURVING) {
            Some(plane) if cosine(plane) > PARALLEL => {
                plane.faces.push(face);
                plane.tables.extend(Some(table).filter(|it| !plane.tables.contains(it)));
            }
            Some(_) => return Err(refuse(table, mesh.face_centre(face), "the side bends")),
            None => {
                planes.push(Plane { normal, offset: 0.0, faces: vec![face], tables: vec![table] })
            }
        }
    }
    let [low, high] = mesh.bounding_box();
    let allowed = FLAT * length(difference(high, low));
    for plane in &mut planes {
        plane.settle(mesh);
        let height = |point: &[f64; 3]| dot(plane.normal, *point) - plane.offset;
        let mut own = plane.faces.iter().flat_map(|&face| points_of(mesh, face, 0.0));
        if let Some(point) = own.find(|point| height(point).abs() > allowed) {
            return Err(refuse(plane.tables[0], point, "the side leaves its plane"));
        }
        let mut all = (0..mesh.vertex_count()).map(|vertex| mesh.vertex(vertex));
        if let Some(point) = all.find(|point| height(point) > allowed) {
            return Err(refuse(plane.tables[0], point, "the mesh reaches beyond the side's plane"));
        }
    }
    if let Some((vertex, table)) = crowded_corner(mesh, &planes) {
        return Err(refuse(table, mesh.vertex(vertex), "more than three open sides meet"));
    }
    let rank = |plane: &Plane| (plane.normal.map(|it| -it.abs()), plane.normal);
    planes.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("normals are finite"));
    Ok(planes)
}

/// Behind such a vertex, a point's depths in the layers could be told in several ways.
fn crowded_corner(mesh: &Mesh, planes: &[Plane]) -> Option<(usize, usize)> {
    let mut all = Vec::new();
    for (index, plane) in planes.iter().enumerate() {
        for face in &plane.faces {
            all.extend(face.corners().map(|corner| (mesh.cell(face.cell())[corner], index)));
        }
    }
    all.sort_unstable();
    all.dedup();
    let (vertex, plane) = all.chunk_by(|a, b| a.0 == b.0).find(|same| same.len() > 3)?[0];
    Some((vertex as usize, planes[plane].tables[0]))
}

/// Each with the place of its table.
fn open_faces(
    mesh: &Mesh,
    schema: &Schema,
    context: &Context<'_>,
) -> Result<BTreeMap<Face, usize>> {
    let is_rest = |spec: &Boundary| spec.on.is_none() && spec.r#where.is_none();
    let is_open = |table: usize| schema.boundary[table].kind == BoundaryKind::Open;
    let mut tables: Vec<(usize, &At<Boundary>)> = schema.boundary.iter().enumerate().collect();
    tables.sort_by_key(|(_, spec)| is_rest(spec));
    let mut owners: BTreeMap<Face, usize> = BTreeMap::new();
    for (table, spec) in tables {
        let key = spec.on.as_ref().map(|it| it.key).or(spec.r#where.as_ref().map(|it| it.key));
        let key = key.unwrap_or(spec.key);
        for face in context.located(key, region(&spec.on, &spec.r#where, context)?.faces(mesh))? {
            let owner = *owners.entry(face).or_insert(table);
            let place = || describe(mesh.face_centre(face));
            if is_open(owner) != is_open(table) && is_rest(spec) == is_rest(&schema.boundary[owner])
            {
                let cause =
                    format!("boundary {} already puts another condition at {}", owner + 1, place());
                return Err(context.error(key, cause));
            }
            if is_open(table) && mesh.boundary().binary_search(&face).is_err() {
                let cause = "is inside the domain, or is not a whole facet, so it cannot be open";
                return Err(context.error(key, format!("the element at {} {cause}", place())));
            }
        }
    }
    owners.retain(|_, table| is_open(*table));
    Ok(owners)
}

/// The coordinates in its cell of the mean of a face's corners, with these weights.
fn on_face(mesh: &Mesh, face: Face, weight: impl Fn(usize) -> f64) -> [f64; 4] {
    let total: f64 = face.corners().map(&weight).sum();
    let along = |i: usize| face.corners().map(|it| weight(it) * mesh.shape().corner(it)[i]).sum();
    [0, 1, 2, 3].map(|i| f64::clamp(along(i), 0.0, total) / total)
}

/// A face's centre and a point near each corner, moved this share of the way into the cell.
pub(super) fn points_of(mesh: &Mesh, face: Face, inwards: f64) -> impl Iterator<Item = [f64; 3]> {
    let centre = mesh.shape().centre(mesh.dimension());
    face.corners().map(Some).chain([None]).map(move |near| {
        let at = on_face(mesh, face, |corner| if Some(corner) == near { 12.0 } else { 1.0 });
        mesh.point(face.cell(), &[0, 1, 2, 3].map(|i| at[i] + inwards * (centre[i] - at[i])))
    })
}

fn corners(mesh: &Mesh, face: Face) -> impl Iterator<Item = [f64; 3]> + Clone {
    face.corners().map(move |corner| mesh.vertex(mesh.cell(face.cell())[corner] as usize))
}

impl Plane {
    /// Takes the mean normal of its faces, or the axis that it all but is.
    fn settle(&mut self, mesh: &Mesh) {
        let total = self.faces.iter().fold([0.0; 3], |total, &face| {
            sum(
                total,
                scaled(mesh.normal(face, &on_face(mesh, face, |_| 1.0)), mesh.face_size(face)),
            )
        });
        let clean = total.map(|it| if it.abs() < 1e-9 * length(total) { 0.0 } else { it });
        self.normal = clean.map(|it| it / length(clean));
        let first = corners(mesh, self.faces[0]).next().unwrap_or_default();
        self.offset = dot(self.normal, first);
        self.tables.sort_unstable();
    }

    /// The mean size of the cells behind it: their height, or their side's middling edge if longer.
    pub(super) fn cell_size(&self, mesh: &Mesh) -> f64 {
        let (mut heights, mut edges) = (0.0, 0.0);
        for &face in &self.faces {
            let depths = mesh.cell_points(face.cell()).map(|it| self.offset - dot(self.normal, it));
            heights += depths.fold(0.0, f64::max);
            let all = corners(mesh, face);
            let pairs =
                all.clone().enumerate().flat_map(|(i, a)| all.clone().take(i).map(move |b| (a, b)));
            let mut lengths: Vec<f64> = pairs.map(|(a, b)| length(difference(a, b))).collect();
            lengths.sort_by(f64::total_cmp);
            edges += lengths[lengths.len() / 2];
        }
        f64::max(heights, edges) / self.faces.len() as f64
    }

    /// Two of its vertices that are about as far apart as any.
    pub(super) fn ends(&self, mesh: &Mesh) -> [[f64; 3]; 2] {
        let farthest = |from: [f64; 3]| {
            let all = self.faces.iter().flat_map(|&face| corners(mesh, face));
            let distance = |point: &[f64; 3]| length(difference(*point, from));
            all.max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(from)
        };
        let first = farthest(mesh.face_centre(self.faces[0]));
        [first, farthest(first)]
    }

    /// That of a box's side, or else its normal.
    pub(super) fn name(&self) -> String {
        match self.normal.iter().position(|it| it.abs() == 1.0) {
            Some(axis) => {
                format!(
                    "{}{}",
                    ["x", "y", "z"][axis],
                    if self.normal[axis] < 0.0 { "min" } else { "max" }
                )
            }
            None => format!("the side facing {}", describe(self.normal)),
        }
    }
}
