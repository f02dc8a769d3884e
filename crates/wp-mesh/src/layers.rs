//! Layers of cells outside a mesh.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::adjacency::sorted;
use crate::curved::{Bulges, lattice, node};
use crate::geometry::bounds;
use crate::geometry::vector::{dot, scaled, sum};
use crate::tensor::multilinear;
use crate::{Error, Face, Mesh, Result, Shape};

/// Sides of a mesh's boundary, and the rows of cells that they sweep out along a direction.
#[derive(Clone, Debug)]
pub struct Layer {
    sides: Vec<Face>,
    direction: [f64; 3],
    depths: Vec<f64>,
}

impl Layer {
    /// Each row ends at one of the rising `depths`, in units of the `direction`.
    pub fn new(sides: Vec<Face>, direction: [f64; 3], depths: Vec<f64>) -> Self {
        Self { sides, direction, depths }
    }
}

impl Mesh {
    /// How many cells are in no [layer](Self::with_layers). They come first.
    pub fn inner_cell_count(&self) -> usize {
        let refined = |count: usize| count << (self.dimension * self.tags.refinements);
        self.tags.inner.map_or(self.cell_count(), refined)
    }

    /// The [`bounding_box`](Self::bounding_box), or that of those cells' corners if there are layers.
    pub fn inner_bounding_box(&self) -> [[f64; 3]; 2] {
        if let Some(part) = &self.part {
            return part.inner_bounds;
        }
        let corners = (0..self.inner_cell_count()).flat_map(|cell| self.cell_points(cell));
        if self.tags.inner.is_some() { bounds(corners) } else { self.bounds }
    }

    /// The mesh with layers outside it. Where two meet, the edge or corner between them is filled.
    ///
    /// A new cell joins the groups of the cell that it continues, and a layer's flank those of the
    /// side next to it. [Snapshots](crate::vtu::Piece) leave the layers out. They must point away
    /// from the mesh and from each other, as the normals of a convex hull do.
    ///
    /// # Errors
    /// If a side is not on the boundary or is in two layers, or the depths do not rise from zero.
    pub fn with_layers(&self, layers: &[Layer]) -> Result<Self> {
        let mut growth = Growth::new(self);
        for (index, layer) in layers.iter().enumerate() {
            let rises =
                layer.depths.first() > Some(&0.0) && layer.depths.is_sorted_by(|a, b| a < b);
            if !rises {
                return Err(Error::invalid_mesh("a layer's depths must be positive, and rise"));
            }
            for side in &layer.sides {
                let place = self.boundary().binary_search(side).ok();
                if place.is_none_or(|it| growth.rim[it].layer.replace(index).is_some()) {
                    let cause = "a layer's sides must be on the boundary, and in no other layer";
                    return Err(Error::invalid_mesh(cause));
                }
            }
        }
        for (index, layer) in layers.iter().enumerate() {
            growth.sweep(index, layer)?;
        }
        growth.finish()
    }
}

/// A side of the boundary so far.
#[derive(Clone, Copy)]
struct Side {
    face: Face,
    /// The place in the old boundary of the side that it continues, unless it ends a layer.
    origin: Option<usize>,
    /// The layer that is to cover it.
    layer: Option<usize>,
}

struct Growth<'a> {
    old: &'a Mesh,
    vertices: Vec<[f64; 3]>,
    cells: Vec<u32>,
    /// The old vertex behind each vertex, and the old cell behind each cell.
    roots: Vec<u32>,
    parents: Vec<u32>,
    rim: Vec<Side>,
    /// Each is on the boundary, or was before a later layer covered it.
    flanks: Vec<Side>,
}

/// A corner of a new cell: a vertex of the swept side, and at the end of which row, from 1.
type Swept = (u32, usize);

impl<'a> Growth<'a> {
    fn new(old: &'a Mesh) -> Self {
        let side = |(place, &face)| Side { face, origin: Some(place), layer: None };
        Self {
            old,
            vertices: old.vertices.clone(),
            cells: old.cells.clone(),
            roots: (0..old.vertex_count() as u32).collect(),
            parents: (0..old.cell_count() as u32).collect(),
            rim: old.boundary().iter().enumerate().map(side).collect(),
            flanks: Vec::new(),
        }
    }

    fn vertices_of(&self, face: Face) -> impl Iterator<Item = u32> + Clone {
        face.corners().map(move |corner| self.cells[face.cell() * self.old.width() + corner])
    }

    /// The sides that meet at each vertex of a plane mesh, or at each edge of a solid one.
    fn by_ridge(&self, sides: &[Side]) -> HashMap<[u32; 2], Side> {
        let mut found = HashMap::new();
        for &side in sides {
            let vertices = self.vertices_of(side.face);
            for (a, b) in vertices.clone().flat_map(|a| vertices.clone().map(move |b| (a, b))) {
                if if self.old.dimension == 2 { a == b } else { a < b } {
                    found.insert([a, b], side);
                }
            }
        }
        found
    }

    /// The cells that a side sweeps out in the first row.
    fn first_row(&self, face: Face, layer: &Layer) -> Vec<Vec<Swept>> {
        if self.old.shape == Shape::Tensor {
            // It keeps the axes of the cell behind it.
            let number = Shape::Tensor.side_number(face);
            let (axis, end) = (number / 2, number % 2);
            let cell = &self.cells[face.cell() * self.old.width()..];
            let swept = |corner: usize| {
                (cell[corner & !(1 << axis) | end << axis], usize::from(corner >> axis & 1 == end))
            };
            return vec![(0..self.old.width()).map(swept).collect()];
        }
        // Prisms that are cut by one order of all vertices agree with their neighbours. If those
        // that lie furthest ahead come first, a slanted one is cut along its shorter diagonals.
        let ahead = |vertex: u32| {
            let rows = dot(self.vertices[vertex as usize], layer.direction) / layer.depths[0];
            (1e3 * rows + 0.371).floor() as i64
        };
        let mut base: Vec<u32> = self.vertices_of(face).collect();
        base.sort_unstable_by_key(|&vertex| (Reverse(ahead(vertex)), vertex));
        let stair = |step: usize| {
            let near = base[..=step].iter().map(|&vertex| (vertex, 0));
            near.chain(base[step..].iter().map(|&vertex| (vertex, 1))).collect()
        };
        (0..base.len()).map(stair).collect()
    }

    fn sweep(&mut self, index: usize, layer: &Layer) -> Result<()> {
        let (covered, kept): (Vec<_>, _) = self.rim.iter().partition(|it| it.layer == Some(index));
        self.rim = kept;
        let (shape, dimension, rows) = (self.old.shape, self.old.dimension, layer.depths.len());
        let per_side = (rows * if shape == Shape::Simplex { dimension } else { 1 }) as f64;
        Mesh::check_cell_count(self.parents.len() as f64 + per_side * covered.len() as f64)?;

        let mut base: Vec<u32> = covered.iter().flat_map(|it| self.vertices_of(it.face)).collect();
        base.sort_unstable();
        base.dedup();
        let first = self.vertices.len();
        for (&depth, &vertex) in
            layer.depths.iter().flat_map(|it| base.iter().map(move |v| (it, v)))
        {
            self.vertices.push(sum(self.vertices[vertex as usize], scaled(layer.direction, depth)));
            self.roots.push(self.roots[vertex as usize]);
        }
        let number = |(vertex, row): Swept| match row {
            0 => vertex,
            _ => (first + (row - 1) * base.len() + base.partition_point(|&it| it < vertex)) as u32,
        };

        let (neighbours, sides) = (self.by_ridge(&self.rim), shape.faces(dimension, dimension - 1));
        for side in covered {
            let pieces = self.first_row(side.face, layer);
            for (row, piece) in (0..rows).flat_map(|row| pieces.iter().map(move |it| (row, it))) {
                let cell = self.parents.len() as u32;
                self.parents.push(self.parents[side.face.cell()]);
                self.cells.extend(piece.iter().map(|&(vertex, far)| number((vertex, row + far))));
                for face in sides.iter().map(|&corners| Face { cell, corners }) {
                    let swept = face.corners().map(|corner| piece[corner]);
                    if swept.clone().all(|(_, far)| row + far == rows) {
                        self.rim.push(Side { face, origin: None, layer: None });
                    } else if let Some(&next) = ridge(swept).and_then(|it| neighbours.get(&it)) {
                        self.rim.push(Side { face, ..next });
                        self.flanks.push(Side { face, ..next });
                    }
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Mesh> {
        let (old, mut groups) = (self.old, self.old.groups.clone());
        let names: Vec<[u32; 4]> =
            old.boundary().iter().map(|&face| sorted(self.vertices_of(face))).collect();
        for group in &mut groups {
            let heirs = (old.cell_count()..self.parents.len())
                .filter(|&cell| group.cells.binary_search(&self.parents[cell]).is_ok());
            group.cells.append(&mut heirs.map(|cell| cell as u32).collect());
            if group.dimension + 1 == old.dimension {
                let mut own: Vec<[u32; 4]> =
                    group.faces().map(|face| sorted(face.iter().copied())).collect();
                own.sort_unstable();
                let is_own = |origin: usize| own.binary_search(&names[origin]).is_ok();
                let flanks = self.flanks.iter().filter(|flank| flank.origin.is_some_and(is_own));
                group.vertices.extend(flanks.flat_map(|flank| self.vertices_of(flank.face)));
            }
        }
        let Self { vertices, cells, roots, parents, .. } = self;
        let mut mesh = Mesh::unchecked(old.shape, old.dimension, vertices, cells);
        if old.bulges.count > 0 {
            mesh.bulges = continued_bulges(&mesh, old, &roots, &parents);
        }
        (mesh.groups, mesh.tags, mesh.ghost_count) = (groups, old.tags.clone(), old.ghost_count);
        let unrefined = old.inner_cell_count() >> (old.dimension * old.tags.refinements);
        mesh.tags.inner = Some(unrefined);
        Ok(Mesh { warnings: old.warnings.clone(), ..mesh.validated()? })
    }
}

/// The one or two vertices that a face is swept from, unless there are more.
fn ridge(corners: impl Iterator<Item = Swept> + Clone) -> Option<[u32; 2]> {
    let mut vertices = corners.map(|corner| corner.0);
    let ends = [vertices.clone().min()?, vertices.clone().max()?];
    vertices.all(|vertex| ends.contains(&vertex)).then_some(ends)
}

/// Each point of a layer bulges as the point of the `old` mesh that it was swept from.
fn continued_bulges(straight: &Mesh, old: &Mesh, roots: &[u32], parents: &[u32]) -> Bulges {
    let parent = |cell: usize| parents[cell] as usize;
    let corners_in_parent = |cell: usize| {
        straight.cell(cell).iter().map(move |&vertex| {
            let is_root = |&it: &u32| it == roots[vertex as usize];
            old.cell(parent(cell)).iter().position(is_root).expect("it is swept from that cell")
        })
    };
    if old.shape == Shape::Tensor {
        let degree = |cell| if old.bulges.has(parent(cell)) { old.geometry_degree() } else { 1 };
        return straight.tensor_bulges(degree, |cell, at| {
            let coordinates = |corner: usize| [0, 1, 2].map(|axis| (corner >> axis & 1) as f64);
            let [x, y, z] =
                multilinear(&Vec::from_iter(corners_in_parent(cell).map(coordinates)), at);
            sum(straight.point(cell, at), old.tensor_offset(parent(cell), &[x, y, z, 0.0]))
        });
    }
    let mut bulges = old.bulges.clone();
    for cell in old.cell_count()..parents.len() {
        let Some(bulge) = old.bulge(parent(cell)) else { continue };
        let offset = |&powers| {
            let mut at = [0.0; 4];
            corners_in_parent(cell)
                .zip(node(powers))
                .for_each(|(corner, share)| at[corner] += share);
            bulge.value(&at)
        };
        let offsets: Vec<_> = lattice(old.dimension, bulge.degree).iter().map(offset).collect();
        bulges.push(cell, old.dimension, bulge.degree, &offsets);
    }
    bulges
}
