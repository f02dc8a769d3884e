//! The two families of cells, and their reference cells.

use crate::Face;

/// The family that a mesh's cells belong to.
///
/// A point of a cell has four coordinates. In a simplex they are barycentric. In a tensor cell the
/// first two or three run from 0 to 1 along its axes, and the others are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// Triangles or tetrahedra.
    #[default]
    Simplex,
    /// Quadrilaterals or hexahedra. Bit `a` of a corner's place is its coordinate along axis `a`.
    Tensor,
}

impl Shape {
    /// The corners of a cell, or of a face, of this dimension.
    #[inline]
    pub fn corner_count(self, dimension: usize) -> usize {
        match self {
            Self::Simplex => dimension + 1,
            Self::Tensor => 1 << dimension,
        }
    }

    /// The sides of a cell.
    pub fn side_count(self, dimension: usize) -> usize {
        match self {
            Self::Simplex => dimension + 1,
            Self::Tensor => 2 * dimension,
        }
    }

    /// What cells of dimension 2 or 3 are called, in the plural.
    pub fn cells(self, dimension: usize) -> &'static str {
        match (self, dimension) {
            (Self::Simplex, 2) => "triangles",
            (Self::Simplex, _) => "tetrahedra",
            (Self::Tensor, 2) => "quadrilaterals",
            (Self::Tensor, _) => "hexahedra",
        }
    }

    /// The coordinates of a corner.
    pub fn corner(self, corner: usize) -> [f64; 4] {
        match self {
            Self::Simplex => [0, 1, 2, 3].map(|at| f64::from(at == corner)),
            Self::Tensor => [0, 1, 2, 3].map(|axis| (corner >> axis & 1) as f64),
        }
    }

    /// The coordinates of a cell's middle.
    pub fn centre(self, dimension: usize) -> [f64; 4] {
        match self {
            Self::Simplex => {
                [0, 1, 2, 3].map(|at| f64::from(at <= dimension) / (dimension + 1) as f64)
            }
            Self::Tensor => [0, 1, 2, 3].map(|axis| 0.5 * f64::from(axis < dimension)),
        }
    }

    /// How far a point lies inside its cell, in its coordinates: zero on the rim.
    pub fn depth(self, dimension: usize, at: &[f64; 4]) -> f64 {
        match self {
            Self::Simplex => at[..=dimension].iter().fold(1.0, |least, &x| x.min(least)),
            Self::Tensor => at[..dimension].iter().fold(1.0, |least, &x| x.min(1.0 - x).min(least)),
        }
    }

    /// The dimension of a face.
    pub fn face_dimension(self, face: Face) -> usize {
        match self {
            Self::Simplex => face.corners.count_ones() as usize - 1,
            Self::Tensor => face.corners.count_ones().ilog2() as usize,
        }
    }

    /// Which of its cell's sides a face is. A simplex's goes by the corner that it lacks, and a
    /// tensor cell's by twice the axis that crosses it, plus its coordinate along that.
    pub fn side_number(self, side: Face) -> usize {
        match self {
            Self::Simplex => side.corners.trailing_ones() as usize,
            Self::Tensor => {
                let (first, along) = side.span();
                let axis = along.trailing_ones() as usize;
                2 * axis + (first >> axis & 1)
            }
        }
    }

    /// Whether a point of a face's cell lies on that face.
    pub fn lies_on(self, face: Face, at: &[f64; 4]) -> bool {
        match self {
            Self::Simplex => (0..4).all(|corner| at[corner] == 0.0 || face.has_corner(corner)),
            Self::Tensor => {
                let (first, along) = face.span();
                (0..3).all(|axis| along >> axis & 1 == 1 || at[axis] == self.corner(first)[axis])
            }
        }
    }

    /// The point of a cell that has the coordinates `on_side` in its side of this `number`.
    pub fn on_side(self, number: usize, mut on_side: [f64; 4]) -> [f64; 4] {
        let (place, value) = match self {
            Self::Simplex => (number, 0.0),
            Self::Tensor => (number / 2, (number % 2) as f64),
        };
        on_side[place..].rotate_right(1);
        on_side[place] = value;
        on_side
    }

    /// The corners, as bits, of each face of dimension `of` in a cell of some `dimension`.
    pub(crate) fn faces(self, dimension: usize, of: usize) -> Vec<u8> {
        let corners = self.corner_count(dimension);
        let is_face = |&bits: &u8| {
            let (first, along) = Face { cell: 0, corners: bits }.span();
            let is_spanned = |corner: usize| (corner ^ first) & !along == 0;
            bits.count_ones() as usize == self.corner_count(of)
                && (self == Self::Simplex
                    || (0..8).all(|corner| is_spanned(corner) == (bits >> corner & 1 == 1)))
        };
        (1..=u8::MAX >> (8 - corners)).filter(is_face).collect()
    }

    /// Turns a tensor cell's corners from the order round its faces, which VTK and Gmsh have, to
    /// ours, or back.
    pub(crate) fn reorder<T>(self, corners: &mut [T]) {
        if self == Self::Tensor {
            corners.chunks_exact_mut(4).for_each(|round| round.swap(2, 3));
        }
    }
}
