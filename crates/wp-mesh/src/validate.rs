//! Turns cells as they were given into a mesh that keeps [`Mesh`]'s promises.

use crate::adjacency::sorted;
use crate::geometry::bounds;
use crate::geometry::vector::{cross, describe, difference, dot, length, magnitude, scaled};
use crate::mesh::CellTags;
use crate::{CellGeometry, Error, Mesh, Result, Shape};

/// Beyond this, products of coordinates overflow.
const LARGEST_COORDINATE: f64 = 1e50;

impl Mesh {
    pub(crate) fn validated(mut self) -> Result<Self> {
        if self.cells.is_empty() {
            return Err(Error::invalid_mesh("the mesh has no triangles or tetrahedra"));
        }
        self.drop_unused_vertices();
        let usable = |point: &[f64; 3]| point.iter().all(|x| x.abs() <= LARGEST_COORDINATE);
        if let Some([x, y, z]) = self.vertices.iter().find(|point| !usable(point)) {
            return Err(Error::invalid_mesh(format!(
                "a node lies at ({x:e}, {y:e}, {z:e}); \
                 coordinates must be finite and at most {LARGEST_COORDINATE:e} in size"
            )));
        }
        if self.dimension == 2 {
            self.find_plane()?;
        }
        self.orient_cells()?;
        self.check_adjacency()?;
        match self.shape {
            Shape::Simplex => self.check_curved_cells()?,
            Shape::Tensor => self.check_tensor_cells()?,
        }
        self.warn_of_pieces();
        Ok(self)
    }

    fn drop_unused_vertices(&mut self) {
        const UNUSED: u32 = u32::MAX;
        let mut renumbered = vec![UNUSED; self.vertices.len()];
        self.cells.iter().for_each(|&vertex| renumbered[vertex as usize] = 0);
        if !renumbered.contains(&UNUSED) {
            return;
        }
        let mut kept = 0;
        for (old, new) in renumbered.iter_mut().enumerate().filter(|(_, new)| **new != UNUSED) {
            self.vertices[kept] = self.vertices[old];
            *new = kept as u32;
            kept += 1;
        }
        self.vertices.truncate(kept);
        self.vertices.shrink_to_fit();
        self.bounds = bounds(self.vertices.iter().copied());
        self.cells.iter_mut().for_each(|vertex| *vertex = renumbered[*vertex as usize]);
        for group in &mut self.groups {
            let before = group.faces().len();
            group.vertices = (group.faces())
                .map(|face| face.iter().map(|&vertex| renumbered[vertex as usize]))
                .filter(|face| face.clone().all(|vertex| vertex != UNUSED))
                .flatten()
                .collect();
            let after = group.faces().len();
            group.detached += before - after;
        }
    }

    /// How far from its plane a flat mesh may stray: enough for coordinates in single precision.
    pub(crate) fn plane_tolerance(&self) -> f64 {
        1e-6 * self.extent() + self.rounding()
    }

    pub(crate) fn rounding(&self) -> f64 {
        16.0 * f64::EPSILON * magnitude(self.bounds[0]).max(magnitude(self.bounds[1]))
    }

    fn find_plane(&mut self) -> Result<()> {
        if self.bounds[0][2] == self.bounds[1][2] {
            return Ok(());
        }
        let origin = self.vertices[0];
        let farthest = |distance: &dyn Fn([f64; 3]) -> f64| {
            let offsets = self.vertices.iter().map(|&vertex| difference(vertex, origin));
            let measured = offsets.map(|offset| (distance(offset), offset));
            measured.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };
        let (_, along) = farthest(&length);
        let (area, across) = farthest(&|offset| length(cross(along, offset)));
        if area == 0.0 {
            // All cells are flat, and the next check says so.
            return Ok(());
        }
        let normal = cross(along, across).map(|x| x / area);
        let (distance, _) = farthest(&|offset| dot(offset, normal).abs());
        if distance > self.plane_tolerance() {
            return Err(Error::invalid_mesh(format!(
                "there are no {}, and the {} do not lie in one plane. Curved \
                 surfaces are not supported. If this is a solid: once any physical group exists, \
                 Gmsh saves only the elements in groups, so add a Physical Volume, and mesh with -3",
                self.shape.cells(3),
                self.shape.cells(2),
            )));
        }
        let sign = if normal.contains(&magnitude(normal)) { 1.0 } else { -1.0 };
        self.normal = scaled(normal, sign);
        Ok(())
    }

    fn orient_cells(&mut self) -> Result<()> {
        for cell in 0..self.cell_count() {
            // A mesher's cells meet their vertices in no order.
            for &vertex in self.cell((cell + 16).min(self.cell_count() - 1)) {
                crate::memory::prefetch(
                    self.vertices.as_ptr().wrapping_add(vertex as usize).cast(),
                );
            }
            let geometry = match self.shape {
                Shape::Simplex => CellGeometry::new(&self.corners(cell), self.dimension),
                Shape::Tensor => self.geometry(cell),
            };
            let largest = self.cell_points(cell).fold(0.0, |most: f64, it| most.max(magnitude(it)));
            let solid = geometry.size().powi(2).is_normal()
                && geometry.smallest_height() > 16.0 * f64::EPSILON * largest;
            if !solid {
                return Err(Error::invalid_element(
                    self.cell_tag(cell),
                    format!(
                        "element {}, at {}, is flat: its {} is zero, up to rounding",
                        self.cell_tag(cell),
                        describe(self.centroid(cell)),
                        if self.dimension == 2 { "area" } else { "volume" },
                    ),
                ));
            }
            if self.shape == Shape::Tensor {
                if self.determinant(self.central_tangents(cell)) < 0.0 {
                    self.mirror(cell);
                }
                continue;
            }
            let corners = self.corners(cell);
            let edge = |corner: usize| difference(corners[corner], corners[0]);
            let up = if self.dimension == 2 { self.normal } else { edge(3) };
            if dot(cross(edge(1), edge(2)), up) < 0.0 {
                let start = cell * (self.dimension + 1);
                self.cells.swap(start, start + 2);
                self.bulges.swap_corners(self.dimension, cell, [0, 2]);
            }
        }
        Ok(())
    }

    fn check_adjacency(&mut self) -> Result<()> {
        let mut adjacency = self.adjacency();
        // A repeated cell always shows as one of these, so a sound mesh is spared the search.
        if adjacency.folded.is_some() || adjacency.branching.is_some() {
            self.merge_repeated_cells();
            adjacency = self.adjacency();
        }
        if let Some(cells) = adjacency.branching {
            let [a, b, c] =
                sorted(cells.map(|cell| cell as u32)).map(|c| self.cell_tag(c as usize));
            return Err(Error::invalid_element(
                c,
                format!(
                    "elements {a}, {b} and {c}, near {}, share one side, so they overlap; \
                 was a region meshed twice?",
                    describe(self.centroid(cells[0]))
                ),
            ));
        }
        if let Some([a, b]) = adjacency.folded {
            self.warnings.push(format!(
                "elements {} and {}, near {}, overlap: the mesh is folded there",
                self.cell_tag(a.min(b)),
                self.cell_tag(a.max(b)),
                describe(self.centroid(a))
            ));
        }
        self.boundary = adjacency.boundary.into();
        Ok(())
    }

    /// Keeps the first copy of each cell, with the groups of all copies.
    fn merge_repeated_cells(&mut self) {
        let count = self.cell_count();
        let mut keyed: Vec<([u32; 8], usize)> =
            (0..count).map(|cell| (sorted(self.cell(cell).iter().copied()), cell)).collect();
        keyed.sort_unstable();
        let mut first_copy = vec![0; count];
        for copies in keyed.chunk_by(|a, b| a.0 == b.0) {
            copies.iter().for_each(|&(_, cell)| first_copy[cell] = copies[0].1);
        }
        let (mut cells, mut tags, mut renumbered) = (Vec::new(), Vec::new(), vec![0; count]);
        for cell in 0..count {
            if first_copy[cell] == cell {
                renumbered[cell] = tags.len() as u32;
                cells.extend_from_slice(self.cell(cell));
                tags.push(self.cell_tag(cell));
            }
        }
        let kept = (0..count).filter(|&cell| first_copy[cell] == cell);
        self.bulges = self.bulges.select(kept);
        (self.cells, self.tags) = (cells, CellTags { original: tags, ..CellTags::default() });
        for group in &mut self.groups {
            group.cells.iter_mut().for_each(|cell| *cell = renumbered[first_copy[*cell as usize]]);
            group.cells.sort_unstable();
            group.cells.dedup();
        }
    }

    fn warn_of_pieces(&mut self) {
        let (pieces, _) = self.pieces();
        if pieces > 1 {
            self.warnings.push(format!(
                "the mesh is in {pieces} pieces that share no nodes, and {} nodes coincide with \
                 another; no wave crosses between pieces, and a seam reflects everything. \
                 To join them in Gmsh, use BooleanFragments or Coherence",
                self.coincident_vertices()
            ));
        }
    }

    /// How many boundary vertices could be merged into another.
    fn coincident_vertices(&self) -> usize {
        let mut on_boundary: Vec<u32> = (self.boundary().iter())
            .flat_map(|face| face.corners().map(|corner| self.cell(face.cell())[corner]))
            .collect();
        on_boundary.sort_unstable();
        on_boundary.dedup();
        // Rounding to a grid is enough for a count; the odd offset keeps round numbers off its lines.
        let spacing = 1e-7 * self.extent() + 1e2 * self.rounding();
        let mut places: Vec<[i64; 3]> = (on_boundary.iter())
            .map(|&vertex| difference(self.vertex(vertex as usize), self.bounds[0]))
            .map(|offset| offset.map(|x| (x / spacing + 0.371) as i64))
            .collect();
        places.sort_unstable();
        places.dedup();
        on_boundary.len() - places.len()
    }
}
