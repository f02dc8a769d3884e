//! Uniform refinement.

use crate::adjacency::bucket;
use crate::geometry::vector::{difference, length};
use crate::{Group, Mesh, Result, Shape};

/// A child's corner, as the two corners of its parent that it lies halfway between.
type Halfway = [usize; 2];

const LINES: [&[Halfway]; 2] = [&[[0, 0], [0, 1]], &[[0, 1], [1, 1]]];
const TRIANGLES: [&[Halfway]; 4] = [
    &[[0, 0], [0, 1], [0, 2]],
    &[[0, 1], [1, 1], [1, 2]],
    &[[0, 2], [1, 2], [2, 2]],
    &[[1, 2], [0, 2], [0, 1]],
];
/// The inner four share the diagonal from edge 02 to edge 13. All keep the parent's orientation.
const TETRAHEDRA: [&[Halfway]; 8] = [
    &[[0, 0], [0, 1], [0, 2], [0, 3]],
    &[[0, 1], [1, 1], [1, 2], [1, 3]],
    &[[0, 2], [1, 2], [2, 2], [2, 3]],
    &[[0, 3], [1, 3], [2, 3], [3, 3]],
    &[[0, 1], [0, 2], [0, 3], [1, 3]],
    &[[1, 2], [0, 2], [0, 1], [1, 3]],
    &[[0, 2], [0, 3], [1, 3], [2, 3]],
    &[[1, 3], [1, 2], [0, 2], [2, 3]],
];
const CHILDREN: [&[&[Halfway]]; 4] = [&[&[[0, 0]]], &LINES, &TRIANGLES, &TETRAHEDRA];

/// Every edge once, filed under its lower vertex.
struct Edges {
    starts: Vec<u32>,
    upper: Vec<u32>,
}

impl Edges {
    fn of(mesh: &Mesh) -> Self {
        let (repeated_starts, mut repeated) = bucket(mesh.vertex_count(), |file| {
            for cell in mesh.cells.chunks_exact(mesh.dimension + 1) {
                for (place, &a) in cell.iter().enumerate() {
                    cell[..place].iter().for_each(|&b| file(a.min(b), a.max(b)));
                }
            }
        });
        let mut edges = Self { starts: vec![0], upper: Vec::new() };
        for range in repeated_starts.windows(2) {
            let upper = &mut repeated[range[0] as usize..range[1] as usize];
            upper.sort_unstable();
            edges.upper.extend(upper.chunk_by(|a, b| a == b).map(|same| same[0]));
            edges.starts.push(edges.upper.len() as u32);
        }
        edges
    }

    fn above(&self, lower: usize) -> &[u32] {
        &self.upper[self.starts[lower] as usize..self.starts[lower + 1] as usize]
    }

    /// The refined mesh's vertex halfway between two vertices, if an edge joins them.
    fn midpoint(&self, a: u32, b: u32) -> Option<u32> {
        if a == b {
            return Some(a);
        }
        let lower = a.min(b) as usize;
        let place = self.above(lower).binary_search(&a.max(b)).ok()?;
        Some((self.starts.len() - 1 + place) as u32 + self.starts[lower])
    }

    /// Appends the children of a simplex, or nothing if one of its edges is not in the mesh.
    fn split(&self, parent: &[u32], children: &mut Vec<u32>) -> Option<()> {
        let mut halfway = [[0; 4]; 4];
        for second in 0..parent.len() {
            for first in 0..=second {
                halfway[first][second] = self.midpoint(parent[first], parent[second])?;
            }
        }
        let corners = CHILDREN[parent.len() - 1].iter().copied().flatten();
        children.extend(corners.map(|&[first, second]| halfway[first][second]));
        Some(())
    }
}

impl Mesh {
    /// The mesh with every edge halved. Groups and tags are inherited, and the children of a curved
    /// cell fill it exactly.
    ///
    /// The children of cell `c` are the cells from `4c` (in a plane) or `8c` on. A tensor cell's
    /// lie at its corners, in their order, and have its axes.
    pub fn refined(&self) -> Result<Self> {
        let family = 1usize << self.dimension;
        Self::check_cell_count(self.cell_count() as f64 * family as f64)?;
        let mut mesh = match self.shape {
            Shape::Simplex => self.with_halved_simplices(),
            Shape::Tensor => self.with_halved_tensors(),
        };
        mesh.tags = self.tags.clone();
        mesh.tags.refinements += 1;
        mesh.warnings = self.warnings.clone();
        mesh.normal = self.normal;
        self.hand_down(mesh)
    }

    fn with_halved_simplices(&self) -> Self {
        let edges = Edges::of(self);
        let mut vertices = Vec::with_capacity(self.vertex_count() + edges.upper.len());
        vertices.extend_from_slice(&self.vertices);
        for (lower, a) in self.vertices.iter().enumerate() {
            let ends = edges.above(lower).iter().map(|&upper| self.vertex(upper as usize));
            vertices.extend(ends.map(|b| [0, 1, 2].map(|axis| (a[axis] + b[axis]) / 2.0)));
        }
        let mut cells = Vec::with_capacity(self.cells.len() << self.dimension);
        for cell in 0..self.cell_count() {
            let parent = self.turned_to_shortest_diagonal(cell);
            edges.split(&parent[..=self.dimension], &mut cells);
        }
        let mut mesh = Self::unchecked(Shape::Simplex, self.dimension, vertices, cells);
        if self.curved_count() > 0 {
            mesh.bend_like(self, |a, b| edges.midpoint(a, b));
        }
        mesh.groups = self.inherited_groups(|group, children| {
            group.faces().filter(|face| edges.split(face, children).is_none()).count()
        });
        mesh
    }

    /// `split` appends the children of a group's faces, and counts the faces that have none.
    pub(crate) fn inherited_groups(
        &self,
        split: impl Fn(&Group, &mut Vec<u32>) -> usize,
    ) -> Vec<Group> {
        let family = 1 << self.dimension;
        let heir_of = |group: &Group| {
            let mut heir =
                Group::empty(self.shape, group.dimension, group.number, group.name.clone());
            heir.is_elsewhere = group.is_elsewhere;
            heir.cells = group.cells.iter().flat_map(|c| c * family..(c + 1) * family).collect();
            if group.dimension < self.dimension {
                heir.detached = group.detached + split(group, &mut heir.vertices);
            }
            heir
        };
        self.groups.iter().map(heir_of).collect()
    }

    /// Cutting a tetrahedron's core along its shortest diagonal keeps the children well shaped.
    fn turned_to_shortest_diagonal(&self, cell: usize) -> [u32; 4] {
        let mut best = [0, 1, 2, self.dimension];
        if self.dimension == 3 {
            let corners = self.corners(cell);
            let diagonal = |[a, b, c, d]: [usize; 4]| {
                let edge = |from: usize, to: usize| difference(corners[to], corners[from]);
                length(difference(edge(a, b), edge(d, c)))
            };
            for turned in [[0, 2, 3, 1], [0, 3, 1, 2]] {
                // The margin keeps rounding from deciding a tie.
                if diagonal(turned) < 0.999 * diagonal(best) {
                    best = turned;
                }
            }
        }
        best.map(|corner| self.cell(cell)[corner])
    }
}
