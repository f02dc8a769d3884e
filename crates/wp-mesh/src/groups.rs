//! Named sets of cells or faces.

use std::fmt;

use crate::Shape;

/// A physical group: a set of points, lines, sides or cells.
///
/// Its dimension and number together identify it. It prints as its name and both of those.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub(crate) shape: Shape,
    pub(crate) dimension: usize,
    pub(crate) number: i64,
    pub(crate) name: Option<String>,
    pub(crate) cells: Vec<u32>,
    /// The vertices of each member of a lower dimension than the mesh.
    pub(crate) vertices: Vec<u32>,
    /// How many members were dropped because they are not part of any cell.
    pub(crate) detached: usize,
    /// In a part of a mesh: whether the whole has any members.
    pub(crate) is_elsewhere: bool,
}

impl Group {
    pub(crate) fn empty(shape: Shape, dimension: usize, number: i64, name: Option<String>) -> Self {
        Self {
            shape,
            dimension,
            number,
            name,
            cells: Vec::new(),
            vertices: Vec::new(),
            detached: 0,
            is_elsewhere: false,
        }
    }

    /// 0 for points, 1 for lines, 2 for surfaces, 3 for volumes.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number that the file gives it.
    pub fn number(&self) -> i64 {
        self.number
    }

    /// Its name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Its cells in increasing order; none unless it has the dimension of the mesh.
    pub fn cells(&self) -> &[u32] {
        &self.cells
    }

    /// The vertices of each member, in the order of its [`Shape`]; none if it has the dimension of the mesh.
    pub fn faces(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.vertices.chunks_exact(self.shape.corner_count(self.dimension))
    }

    /// Whether the input gave it no elements at all, not even ones that were dropped.
    pub fn is_unused(&self) -> bool {
        self.member_count() + self.detached == 0 && !self.is_elsewhere
    }

    /// How many cells or faces it has.
    pub fn member_count(&self) -> usize {
        self.cells.len() + self.faces().len()
    }
}

impl fmt::Display for Group {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = ["points", "lines", "surface", "volume"][self.dimension];
        match &self.name {
            Some(name) => write!(formatter, "{name:?} ({kind}, number {})", self.number),
            None => write!(formatter, "{} ({kind})", self.number),
        }
    }
}
