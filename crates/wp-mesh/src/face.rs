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
        (0..8).filter(move |&corner| self.has_corner(corner))
    }

    /// Whether this place in [`Mesh::cell`](crate::Mesh::cell) is one of its corners.
    pub fn has_corner(self, corner: usize) -> bool {
        corner < 8 && self.corners >> corner & 1 == 1
    }

    /// In a tensor cell: its first corner, and the axes that it runs along, as bits.
    pub(crate) fn span(self) -> (usize, usize) {
        let first = self.corners.trailing_zeros() as usize;
        (first, first ^ self.corners.ilog2() as usize)
    }
}
