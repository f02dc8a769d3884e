//! A piece of a cell's rim.

/// A corner, an edge or a side of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face {
    pub(crate) cell: u32,
    /// One bit for each corner of the cell.
    pub(crate) corners: u8,
}

impl Face {
    /// A cell that has this face.
    pub fn cell(self) -> usize {
        self.cell as usize
    }

    /// Its corners, as places in [`Mesh::cell`](crate::Mesh::cell).
    pub fn corners(self) -> impl Iterator<Item = usize> + Clone {
        (0..4).filter(move |&corner| self.has_corner(corner))
    }

    /// Whether this place in [`Mesh::cell`](crate::Mesh::cell) is one of its corners.
    pub fn has_corner(self, corner: usize) -> bool {
        corner < 4 && self.corners >> corner & 1 == 1
    }
}
