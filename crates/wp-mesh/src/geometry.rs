//! The shape of one cell.

use vector::{cross, difference, dot, length, scaled};

use crate::Face;

/// Arithmetic on points.
pub mod vector {
    /// `a - b`.
    #[inline]
    pub fn difference(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
        [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
    }

    /// `a + b`.
    #[inline]
    pub fn sum(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
    }

    /// `factor * a`.
    #[inline]
    pub fn scaled(a: [f64; 3], factor: f64) -> [f64; 3] {
        [a[0] * factor, a[1] * factor, a[2] * factor]
    }

    /// The scalar product.
    #[inline]
    pub fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
        a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    }

    /// The vector product.
    #[inline]
    pub fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    }

    /// The Euclidean length.
    #[inline]
    pub fn length(a: [f64; 3]) -> f64 {
        dot(a, a).sqrt()
    }

    /// The largest magnitude of a coordinate, which sets the size of rounding errors.
    #[inline]
    pub fn magnitude(a: [f64; 3]) -> f64 {
        a[0].abs().max(a[1].abs()).max(a[2].abs())
    }

    /// A point as messages show it.
    pub fn describe(point: [f64; 3]) -> String {
        let [x, y, z] = point.map(|x| format!("{x:.8e}").parse().unwrap_or(x) + 0.0);
        format!("({x}, {y}, {z})")
    }
}

/// The size of a cell whose map is linear, and the gradients of its [coordinates](crate::Shape).
#[derive(Clone, Copy, Debug)]
pub struct CellGeometry {
    size: f64,
    gradients: [[f64; 3]; 4],
}

impl CellGeometry {
    /// That of a triangle (`dimension` 2) or a tetrahedron with these corners.
    // Most callers use only some of the result.
    #[inline(always)]
    pub fn new(corners: &[[f64; 3]; 4], dimension: usize) -> Self {
        let (a, b) = (difference(corners[1], corners[0]), difference(corners[2], corners[0]));
        let normal = cross(a, b);
        let (size, [first, second, third]) = if dimension == 2 {
            let squared = dot(normal, normal);
            let dual = scaled(normal, 1.0 / squared);
            (squared.sqrt() / 2.0, [cross(b, dual), cross(dual, a), [0.0; 3]])
        } else {
            let c = difference(corners[3], corners[0]);
            let determinant = dot(normal, c);
            let inverse = 1.0 / determinant;
            let (first, second) = (scaled(cross(b, c), inverse), scaled(cross(c, a), inverse));
            (determinant.abs() / 6.0, [first, second, scaled(normal, inverse)])
        };
        let rest = |axis: usize| -first[axis] - second[axis] - third[axis];
        Self { size, gradients: [[rest(0), rest(1), rest(2)], first, second, third] }
    }

    /// That of a parallelogram (`dimension` 2) or a parallelepiped with these edges.
    #[inline]
    pub fn spanned(&[a, b, c]: &[[f64; 3]; 3], dimension: usize) -> Self {
        let Self { size, gradients: [_, x, y, z] } = Self::new(&[[0.0; 3], a, b, c], dimension);
        Self { size: size * if dimension == 2 { 2.0 } else { 6.0 }, gradients: [x, y, z, [0.0; 3]] }
    }

    /// The area or volume.
    #[inline]
    pub fn size(&self) -> f64 {
        self.size
    }

    /// The gradient of each coordinate; those that the cell lacks are zero.
    #[inline]
    pub fn gradients(&self) -> &[[f64; 3]; 4] {
        &self.gradients
    }

    /// The same size with other gradients, such as an anisotropic material sees.
    #[doc(hidden)]
    #[inline]
    pub fn with_gradients(self, gradients: [[f64; 3]; 4]) -> Self {
        Self { gradients, ..self }
    }

    /// The least distance from a corner to the opposite side.
    #[inline]
    pub fn smallest_height(&self) -> f64 {
        let steepest = self.gradients.iter().fold(0.0, |most: f64, &g| most.max(dot(g, g)));
        1.0 / steepest.sqrt()
    }
}

/// A point's coordinates in a straight cell whose first corner is `origin`.
pub(crate) fn barycentric(cell: &CellGeometry, origin: [f64; 3], point: [f64; 3]) -> [f64; 4] {
    let offset = difference(point, origin);
    let mut weights = cell.gradients.map(|gradient| dot(gradient, offset));
    weights[0] += 1.0;
    weights
}

/// Barycentric coordinates without their negative part.
pub(crate) fn onto_cell(weights: [f64; 4]) -> [f64; 4] {
    let inside = weights.map(|weight| weight.max(0.0));
    let sum: f64 = inside.iter().sum();
    inside.map(|weight| weight / sum)
}

/// The point's feet on the edges of a cell, and on those of its triangles that it lies over.
pub(crate) fn feet(corners: &[[f64; 3]], point: [f64; 3]) -> Vec<[f64; 4]> {
    let mut feet = Vec::new();
    for (i, j) in (0..corners.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let (edge, offset) = (difference(corners[j], corners[i]), difference(point, corners[i]));
        let share = (dot(edge, offset) / dot(edge, edge)).clamp(0.0, 1.0);
        let mut foot = [0.0; 4];
        (foot[i], foot[j]) = (1.0 - share, share);
        feet.push(foot);
        for k in 0..j {
            let triangle = CellGeometry::new(&[i, j, k, k].map(|corner| corners[corner]), 2);
            let [first, second, third, _] = triangle.gradients().map(|slope| dot(slope, offset));
            (foot[i], foot[j], foot[k]) = (1.0 + first, second, third);
            feet.extend(foot.iter().all(|&weight| weight >= 0.0).then_some(foot));
            foot[k] = 0.0;
        }
    }
    feet
}

/// The length or area of a face of the straight cell with these corners; 1 for a corner.
pub(crate) fn face_size(corners: &[[f64; 3]; 4], face: Face) -> f64 {
    let origin = corners[face.corners.trailing_zeros() as usize];
    let mut edges = face.corners().skip(1).map(|corner| difference(corners[corner], origin));
    match (edges.next(), edges.next()) {
        (Some(a), Some(b)) => length(cross(a, b)) / 2.0,
        (Some(a), None) => length(a),
        _ => 1.0,
    }
}

/// The lowest and highest corner of a box whose sides follow the axes.
pub(crate) type Bounds = [[f64; 3]; 2];

pub(crate) fn bounds(points: impl IntoIterator<Item = [f64; 3]>) -> Bounds {
    let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
    for point in points {
        for axis in 0..3 {
            low[axis] = low[axis].min(point[axis]);
            high[axis] = high[axis].max(point[axis]);
        }
    }
    [low, high]
}
