//! The mesh itself.

use std::sync::{Arc, OnceLock};

use ndarray::ArrayView2;

use crate::box_tree::BoxTree;
use crate::curved::Bulges;
use crate::geometry::vector::{difference, length, sum};
use crate::geometry::{Bounds, bounds};
use crate::part::Part;
use crate::{CellGeometry, Error, Face, Group, Result, Shape};

/// A conforming mesh of triangles or quadrilaterals in a plane, or of tetrahedra or hexahedra.
///
/// Every vertex belongs to a cell, and every cell is positively oriented and has a positive size.
/// Cells may be [curved](Self::is_curved), and are then not tangled.
/// Vertices and cells keep the order of the input. Methods panic on an index that is out of range.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) shape: Shape,
    pub(crate) dimension: usize,
    pub(crate) vertices: Vec<[f64; 3]>,
    pub(crate) cells: Vec<u32>,
    pub(crate) bulges: Bulges,
    /// Whether each tensor cell's map is more than linear; empty if none is.
    pub(crate) is_warped: Vec<bool>,
    pub(crate) warped_count: usize,
    pub(crate) tags: CellTags,
    pub(crate) groups: Vec<Group>,
    pub(crate) warnings: Vec<String>,
    pub(crate) ghost_count: usize,
    pub(crate) normal: [f64; 3],
    pub(crate) bounds: Bounds,
    pub(crate) boundary: OnceLock<Vec<Face>>,
    pub(crate) tree: OnceLock<BoxTree>,
    /// Those of all tensor cells, if any is bent: they are dear to find.
    pub(crate) hulls: OnceLock<Vec<Bounds>>,
    /// Set if this is one rank's part of a mesh.
    pub(crate) part: Option<Arc<Part>>,
}

/// What the input called its cells. Refinement only counts the generations.
#[derive(Clone, Debug, Default)]
pub(crate) struct CellTags {
    /// Empty when cells are known by their index.
    pub(crate) original: Vec<u64>,
    pub(crate) refinements: usize,
    /// If there are layers: how many cells come before them, without any refinement.
    pub(crate) inner: Option<usize>,
}

impl Mesh {
    /// The most cells, and the most vertices, that a mesh may have.
    pub const MAX_CELLS: usize = crate::error::MAX_CELLS;

    /// A mesh from one row of 2 or 3 coordinates per point, and one row of point indices per cell.
    /// Points that no cell uses are dropped.
    ///
    /// Four corners make a quadrilateral if the points have two coordinates, and else a tetrahedron.
    /// A quadrilateral's go round it, and a hexahedron's round two opposite sides, as in VTK.
    ///
    /// Refuses cells that are flat or repeated, three cells on one side, and curved surfaces.
    pub fn new(points: ArrayView2<'_, f64>, cells: ArrayView2<'_, usize>) -> Result<Self> {
        let (axes, corners) = (points.ncols(), cells.ncols());
        let (shape, dimension) = match (axes, corners) {
            (2 | 3, 3) => (Shape::Simplex, 2),
            (3, 4) => (Shape::Simplex, 3),
            (2, 4) => (Shape::Tensor, 2),
            (3, 8) => (Shape::Tensor, 3),
            _ => {
                return Err(Error::invalid_mesh(format!(
                    "points have {axes} coordinates and cells have {corners} corners; triangles \
                     need 2 or 3 coordinates, quadrilaterals 2, and tetrahedra and hexahedra 3"
                )));
            }
        };
        Self::check_cell_count(cells.nrows().max(points.nrows()) as f64)?;
        if let Some(((cell, _), point)) = cells.indexed_iter().find(|(_, v)| **v >= points.nrows())
        {
            return Err(Error::invalid_mesh(format!(
                "element {cell} uses point {point}, but there are only {} points, counted from 0",
                points.nrows()
            )));
        }
        let vertices = (points.rows().into_iter())
            .map(|row| [row[0], row[1], row.get(2).copied().unwrap_or(0.0)])
            .collect();
        let mut indices: Vec<u32> = cells.iter().map(|&vertex| vertex as u32).collect();
        shape.reorder(&mut indices);
        let mesh = Self::unchecked(shape, dimension, vertices, indices).validated()?;
        if mesh.cell_count() < cells.nrows() {
            let repeat = (0..cells.nrows())
                .find(|&cell| cell == mesh.cell_count() || mesh.cell_tag(cell) != cell as u64);
            let repeat = repeat.unwrap_or_default();
            return Err(Error::invalid_mesh(format!("element {repeat} repeats an earlier one")));
        }
        Ok(mesh)
    }

    pub(crate) fn unchecked(
        shape: Shape,
        dimension: usize,
        vertices: Vec<[f64; 3]>,
        cells: Vec<u32>,
    ) -> Self {
        Self {
            shape,
            dimension,
            bounds: bounds(vertices.iter().copied()),
            vertices,
            cells,
            bulges: Bulges::default(),
            is_warped: Vec::new(),
            warped_count: 0,
            tags: CellTags::default(),
            groups: Vec::new(),
            warnings: Vec::new(),
            ghost_count: 0,
            normal: [0.0, 0.0, 1.0],
            boundary: OnceLock::new(),
            tree: OnceLock::new(),
            hulls: OnceLock::new(),
            part: None,
        }
    }

    pub(crate) fn check_cell_count(cells: f64) -> Result<()> {
        if cells > Self::MAX_CELLS as f64 { Err(Error::TooManyCells { cells }) } else { Ok(()) }
    }

    /// The family of its cells.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The corners of each cell.
    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.shape.corner_count(self.dimension)
    }

    /// A cell, as its own face.
    pub(crate) fn whole(&self, cell: usize) -> Face {
        Face { cell: cell as u32, corners: u8::MAX >> (8 - self.width()) }
    }

    /// 2 for a plane mesh, 3 for a solid one.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of vertices.
    #[inline]
    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// The number of cells.
    #[inline]
    pub fn cell_count(&self) -> usize {
        self.cells.len() / self.width()
    }

    /// The coordinates of a vertex.
    #[inline]
    pub fn vertex(&self, vertex: usize) -> [f64; 3] {
        self.vertices[vertex]
    }

    /// The vertices of a cell, in the order of its [`Shape`].
    #[inline]
    pub fn cell(&self, cell: usize) -> &[u32] {
        let corners = self.width();
        &self.cells[cell * corners..][..corners]
    }

    /// The element's tag in the file, or else the cell's index. A refined cell has its ancestor's.
    pub fn cell_tag(&self, cell: usize) -> u64 {
        let ancestor = cell >> (self.dimension * self.tags.refinements);
        self.tags.original.get(ancestor).copied().unwrap_or(ancestor as u64)
    }

    /// The coordinates of all vertices of a cell.
    pub fn cell_points(&self, cell: usize) -> impl Iterator<Item = [f64; 3]> + Clone {
        self.cell(cell).iter().map(|&vertex| self.vertex(vertex as usize))
    }

    /// The coordinates of a simplex's vertices; a triangle repeats its third. Other cells have more
    /// [`cell_points`](Self::cell_points) than these.
    #[inline(always)]
    pub fn corners(&self, cell: usize) -> [[f64; 3]; 4] {
        let cell = self.cell(cell);
        let corner = |local: usize| self.vertices[cell[local] as usize];
        [corner(0), corner(1), corner(2), corner(self.dimension)]
    }

    /// The size and gradients of the straight cell between a cell's corners. A curved cell has a
    /// [`local_geometry`](Self::local_geometry) at each point. A tensor cell gives that of the
    /// parallelogram whose edges are the means of its own.
    #[inline]
    pub fn geometry(&self, cell: usize) -> CellGeometry {
        match self.shape {
            Shape::Simplex => CellGeometry::new(&self.corners(cell), self.dimension),
            Shape::Tensor => CellGeometry::spanned(&self.central_tangents(cell), self.dimension),
        }
    }

    /// The point of a cell that has these [coordinates](Shape).
    #[inline]
    pub fn point(&self, cell: usize, barycentric: &[f64; 4]) -> [f64; 3] {
        if self.shape == Shape::Tensor {
            return self.tensor_point(cell, barycentric);
        }
        let straight = Self::point_between(&self.corners(cell), barycentric);
        self.bulge(cell).map_or(straight, |bulge| sum(straight, bulge.value(barycentric)))
    }

    /// As [`point`](Self::point), from a straight simplex's [`corners`](Self::corners).
    #[inline]
    pub fn point_between(corners: &[[f64; 3]; 4], barycentric: &[f64; 4]) -> [f64; 3] {
        // Offsets from the nearest corner keep a coordinate exact along a side where it is constant.
        let heavier = |a: usize, b: usize| {
            std::hint::select_unpredictable(barycentric[b] > barycentric[a], b, a)
        };
        let origin = corners[heavier(heavier(0, 1), heavier(2, 3))];
        let along = |axis: usize| {
            let offset =
                |corner: usize| barycentric[corner] * (corners[corner][axis] - origin[axis]);
            origin[axis] + ((offset(0) + offset(1)) + (offset(2) + offset(3)))
        };
        [along(0), along(1), along(2)]
    }

    /// The point at the [centre](Shape::centre): the mean of a straight cell's vertices.
    pub fn centroid(&self, cell: usize) -> [f64; 3] {
        self.point(cell, &self.shape.centre(self.dimension))
    }

    /// The longest distance between two corners of a cell.
    pub fn diameter(&self, cell: usize) -> f64 {
        self.longest(cell, |_, _| true)
    }

    /// The longest distance between the ends of one of a cell's edges.
    pub fn longest_edge(&self, cell: usize) -> f64 {
        self.longest(cell, |i, j| self.shape == Shape::Simplex || (i ^ j).is_power_of_two())
    }

    fn longest(&self, cell: usize, counts: impl Fn(usize, usize) -> bool) -> f64 {
        let corner = |i: usize| self.vertex(self.cell(cell)[i] as usize);
        let pairs = (1..self.width()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let pairs = pairs.filter(|&(i, j)| counts(i, j));
        pairs.map(|(i, j)| length(difference(corner(i), corner(j)))).fold(0.0, f64::max)
    }

    /// The physical groups, ordered by dimension and then by number.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// What was odd about the input, in sentences for the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many cells of other partitions the file held as ghosts. They are not part of the mesh.
    pub fn ghost_count(&self) -> usize {
        self.ghost_count
    }

    /// How many times the mesh has been [`refined`](Self::refined).
    pub fn refinements(&self) -> usize {
        self.tags.refinements + self.part.as_ref().map_or(0, |part| part.place.refinements)
    }

    /// The lowest and the highest coordinates. Curved cells may stay slightly inside them.
    pub fn bounding_box(&self) -> [[f64; 3]; 2] {
        self.bounds
    }

    /// The unit normal of a two-dimensional mesh's plane, with its largest component positive.
    pub fn plane_normal(&self) -> Option<[f64; 3]> {
        (self.dimension == 2).then_some(self.normal)
    }

    /// The length of the bounding box's diagonal.
    pub(crate) fn extent(&self) -> f64 {
        length(difference(self.bounds[1], self.bounds[0]))
    }

    /// The number of connected pieces, and the piece of each vertex.
    pub fn pieces(&self) -> (usize, Vec<u32>) {
        let cells = self.cells.chunks_exact(self.width());
        let pairs = cells.flat_map(|cell| cell[1..].iter().map(|&vertex| [cell[0], vertex]));
        crate::sets::join(self.vertex_count(), pairs)
    }
}
