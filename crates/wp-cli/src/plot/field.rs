//! Pictures of a field on a mesh.

use rayon::prelude::*;
use wp_mesh::vector::dot;
use wp_mesh::{Mesh, Shape, Space};

use super::Picture;

const AXES: [&str; 3] = ["x", "y", "z"];
/// A longer, thinner domain is stretched, to stay visible.
const MOST_ASPECT: f64 = 5.0;

/// The plane through a 3D mesh on which coordinate `axis` (0, 1 or 2) equals `at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slice {
    pub axis: usize,
    pub at: f64,
}

/// Where each pixel lies in a space's cells: found once, for any number of fields.
pub struct Raster {
    size: [usize; 2],
    extent: [[f64; 2]; 2],
    axis_labels: [String; 2],
    /// To the right, and up.
    directions: [[f64; 3]; 2],
    /// The cell's position and the coordinates in it, row by row from the top.
    pixels: Vec<Option<(u32, [f32; 4])>>,
}

fn ends(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

/// Points along the edges of the curved cells on the boundary.
fn points_on_curves(mesh: &Mesh) -> impl Iterator<Item = [f64; 3]> {
    let sides = if mesh.bent_count() > 0 { mesh.boundary() } else { &[] };
    let is_shown = |cell: usize| mesh.is_bent(cell) && cell < mesh.inner_cell_count();
    sides.iter().filter(move |side| is_shown(side.cell())).flat_map(move |side| {
        let edges = side.corners().flat_map(move |to| {
            side.corners().filter(move |&from| from < to).map(move |from| (from, to))
        });
        edges.flat_map(move |(from, to)| {
            (1..8).map(move |step| {
                let ([from, to], share) =
                    ([from, to].map(|it| mesh.shape().corner(it)), f64::from(step) / 8.0);
                mesh.point(side.cell(), &[0, 1, 2, 3].map(|i| from[i] + share * (to[i] - from[i])))
            })
        })
    })
}

/// Orthonormal directions: to the right, up, and out of the picture.
struct View {
    directions: [[f64; 3]; 3],
    depth: f64,
    labels: [String; 2],
}

impl View {
    fn new(mesh: &Mesh, slice: Option<Slice>) -> Self {
        let unit = |axis: usize| [0, 1, 2].map(|other| f64::from(u8::from(other == axis)));
        let [low, high] = mesh.inner_bounding_box();
        let slice = slice.unwrap_or(Slice { axis: 2, at: (low[2] + high[2]) / 2.0 });
        let normal = mesh.plane_normal().unwrap_or_else(|| unit(slice.axis));
        let across =
            (0..3).max_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs())).unwrap_or(2);
        let axes = [[1, 2], [0, 2], [0, 1]][across];

        let mut directions = [unit(axes[0]), unit(axes[1]), normal];
        for (index, earlier) in [(0, 2), (1, 2), (1, 0)] {
            let (direction, earlier) = (directions[index], directions[earlier]);
            let rest = [0, 1, 2].map(|i| direction[i] - dot(direction, earlier) * earlier[i]);
            directions[index] = rest.map(|part| part / dot(rest, rest).sqrt());
        }
        let tilted =
            if normal[across].abs() < 1.0 - 1e-9 { "′, in the mesh's plane" } else { "" };
        let mut labels = axes.map(|axis| format!("{}{tilted}", AXES[axis]));
        if mesh.dimension() == 2 {
            return Self { directions, depth: dot(normal, mesh.vertex(0)), labels };
        }
        let rounded: f64 = format!("{:.6e}", slice.at).parse().unwrap_or(slice.at);
        labels[0] += &format!(" (at {} = {rounded:?})", AXES[slice.axis]);
        Self { directions, depth: slice.at, labels }
    }
}

impl Raster {
    /// A 2D mesh is seen in its plane. A 3D one is cut at `slice`, or else half way up in z.
    /// `resolution` is the number of pixels along the longer side; 600 suits a report.
    pub fn new(space: &Space, slice: Option<Slice>, resolution: usize) -> Self {
        let mesh = space.mesh();
        let View { directions, depth, labels } = View::new(mesh, slice);
        let seen: Vec<[f64; 3]> = (0..mesh.vertex_count())
            .map(|vertex| directions.map(|direction| dot(direction, mesh.vertex(vertex))))
            .collect();
        let on_curves = points_on_curves(mesh).map(|point| directions.map(|it| dot(it, point)));
        let on_curves = Vec::from_iter(on_curves);
        let shown = (0..mesh.inner_cell_count()).flat_map(|cell| mesh.cell(cell));
        let shown = shown.map(|&vertex| &seen[vertex as usize]).chain(&on_curves);
        let extent = [0, 1].map(|axis| ends(shown.clone().map(|it| it[axis])));
        let extent =
            extent.map(|[low, high]| [-mesh.team().highest(-low), mesh.team().highest(high)]);
        let lengths = extent.map(|[low, high]| high - low);
        let size = lengths.map(|length| {
            let share = (length / lengths[0].max(lengths[1])).max(MOST_ASPECT.recip());
            ((share * resolution as f64).round() as usize).max(1)
        });
        let pitch = [0, 1].map(|axis| lengths[axis] / size[axis] as f64);

        let mut pixels = vec![None; size[0] * size[1]];
        for cell in (0..mesh.inner_cell_count()).filter(|&cell| !mesh.is_curved(cell)) {
            let corners = mesh.cell(cell);
            let span =
                |axis: usize| ends(corners.iter().map(|&vertex| seen[vertex as usize][axis]));
            if mesh.dimension() == 3 && !(span(2)[0]..=span(2)[1]).contains(&depth) {
                continue;
            }
            let [columns, rows] = [0, 1].map(|axis| {
                let [low, high] = span(axis).map(|end| (end - extent[axis][0]) / pitch[axis] - 0.5);
                (low - 1e-6).ceil() as usize..((high + 1.000_001) as usize).min(size[axis])
            });
            if columns.is_empty() || rows.is_empty() {
                continue;
            }
            let slopes = mesh.geometry(cell).gradients().map(|g| directions.map(|d| dot(g, d)));
            let origin = seen[corners[0] as usize];
            let position = space.position_of_cell(cell) as u32;
            for (row, column) in
                rows.flat_map(|row| columns.clone().map(move |column| (row, column)))
            {
                let along = |axis: usize, index: usize| {
                    extent[axis][0] - origin[axis] + (index as f64 + 0.5) * pitch[axis]
                };
                let offset = [along(0, column), along(1, row), depth - origin[2]];
                let mut barycentric = slopes.map(|slope| dot(slope, offset));
                barycentric[0] += f64::from(mesh.shape() == Shape::Simplex);
                if mesh.shape().depth(mesh.dimension(), &barycentric) >= -1e-6 {
                    let index = (size[1] - 1 - row) * size[0] + column;
                    pixels[index] = Some((position, barycentric.map(|share| share as f32)));
                }
            }
        }
        if mesh.curved_count() > 0 {
            pixels.par_iter_mut().enumerate().filter(|it| it.1.is_none()).for_each(
                |(at, pixel)| {
                    let steps = [at % size[0], size[1] - 1 - at / size[0]];
                    let [x, y] = [0, 1].map(|i| extent[i][0] + (steps[i] as f64 + 0.5) * pitch[i]);
                    let point =
                        [0, 1, 2].map(|axis| dot([x, y, depth], directions.map(|it| it[axis])));
                    let found = mesh.locate(point).filter(|it| it.cell() < mesh.inner_cell_count());
                    *pixel = found.map(|found| {
                        let position = space.position_of_cell(found.cell()) as u32;
                        (position, found.barycentric().map(|share| share as f32))
                    });
                },
            );
        }
        Self {
            size,
            extent,
            axis_labels: labels,
            directions: [directions[0], directions[1]],
            pixels,
        }
    }

    /// A point's coordinates along the picture's axes.
    pub fn project(&self, point: [f64; 3]) -> [f64; 2] {
        self.directions.map(|direction| dot(direction, point))
    }

    /// Shades the mesh's cells from their least `value` to their greatest.
    pub fn shade_cells(&self, space: &Space, value: impl Fn(usize) -> f64) -> Picture {
        let mut values = Vec::with_capacity(self.pixels.len());
        let position = |pixel: &Option<(u32, _)>| pixel.map(|it| it.0 as usize);
        for run in self.pixels.chunk_by(|a, b| position(a) == position(b)) {
            let own = position(&run[0]).map(|at| value(space.cell_order()[at] as usize));
            values.extend(run.iter().map(|_| own));
        }
        Picture::rising(&joined(space, values), self.size, self.extent, self.axis_labels.clone())
    }

    /// Paints a value for each of the mesh's cells.
    pub fn paint_cells(&self, space: &Space, values: &[f64]) -> Picture {
        let value =
            |&(position, _): &(u32, _)| values[space.cell_order()[position as usize] as usize];
        let values =
            joined(space, self.pixels.iter().map(|pixel| pixel.as_ref().map(value)).collect());
        // The few cells round a source would pale all others.
        let mut sorted: Vec<f64> = values.iter().flatten().copied().collect();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let limit = sorted.get(sorted.len() / 100).copied();
        Picture::new(&values, self.size, self.extent, self.axis_labels.clone(), limit)
    }

    /// Paints a value for every node of the same space. Without a `limit`, colours fit the field.
    pub fn paint(&self, space: &Space, nodal: &[f64], limit: Option<f64>) -> Picture {
        let basis = space.basis();
        let sample = |weights: &mut Vec<f64>, pixel: &Option<(u32, [f32; 4])>| {
            let (position, barycentric) = (*pixel)?;
            basis.values(&barycentric.map(f64::from), weights);
            let nodes = space.nodes_at(position as usize).iter();
            Some(nodes.zip(weights).map(|(&node, weight)| *weight * nodal[node as usize]).sum())
        };
        let pixels = self.pixels.par_iter().with_min_len(1 << 12);
        let values = joined(space, pixels.map_init(|| vec![0.0; basis.len()], sample).collect());
        Picture::new(&values, self.size, self.extent, self.axis_labels.clone(), limit)
    }
}

/// The first of several ranks gets the pixels of all.
fn joined(space: &Space, mut pixels: Vec<Option<f64>>) -> Vec<Option<f64>> {
    let team = space.mesh().team();
    let own = pixels
        .iter()
        .enumerate()
        .filter(|_| !team.is_first())
        .filter_map(|(at, value)| Some([at as f64, (*value)?]));
    for parcel in team.gather(&Vec::from_iter(own.flatten())) {
        parcel.as_chunks().0.iter().for_each(|&[at, value]| pixels[at as usize] = Some(value));
    }
    pixels
}
