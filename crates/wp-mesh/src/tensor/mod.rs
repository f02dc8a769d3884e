//! Quadrilaterals and hexahedra.
//!
//! A cell's map is the multilinear one between its corners, plus a bulge: the polynomial that has
//! given offsets at an evenly spaced lattice.

mod bernstein;
mod check;
mod locate;
pub(crate) mod numbering;
mod refine;
mod snap;

use std::sync::LazyLock;

use crate::curved::Bulges;
use crate::element::line::{Line, indices, lattice_of};
use crate::geometry::vector::{cross, difference, length, magnitude, scaled, sum};
use crate::{CellGeometry, Face, Mesh, Quadrature, Shape};

/// The highest degree of a curved quadrilateral, and of a curved hexahedron.
pub(crate) const HIGHEST_DEGREES: [usize; 2] = [10, 4];

/// The polynomials of a bulge.
fn even(degree: usize) -> &'static Line {
    static ALL: LazyLock<Vec<Line>> =
        LazyLock::new(|| (1..=HIGHEST_DEGREES[0]).map(Line::even).collect());
    &ALL[degree - 1]
}

/// It is exact at both ends, and in a coordinate that they share.
#[inline]
fn between(a: [f64; 3], b: [f64; 3], share: f64) -> [f64; 3] {
    let (origin, share) = if share > 0.5 { (b, share - 1.0) } else { (a, share) };
    sum(origin, scaled(difference(b, a), share))
}

/// The multilinear function with these values at 2, 4 or 8 corners.
#[inline]
pub(crate) fn multilinear(corners: &[[f64; 3]], at: &[f64]) -> [f64; 3] {
    let edge = |first: usize| between(corners[first], corners[first + 1], at[0]);
    let face = |first: usize| between(edge(first), edge(first + 2), at[1]);
    match corners.len() {
        2 => edge(0),
        4 => face(0),
        _ => between(face(0), face(4), at[2]),
    }
}

/// The offsets of the lattice's `points` from their places between the `corners`. Inside an edge or
/// a side where none is more than rounding, which is `allowed` for its longest edge, they are zero.
/// Cells that share a face thus agree on whether it is straight.
pub(crate) fn offsets_of(
    corners: &[[f64; 3]],
    degree: usize,
    points: impl Iterator<Item = [f64; 3]>,
    allowed: impl Fn(f64) -> f64,
) -> Vec<[f64; 3]> {
    let dimension = corners.len().ilog2() as usize;
    let places = lattice_of(dimension, even(degree).points());
    let mut offsets: Vec<_> = points
        .zip(places)
        .map(|(point, at)| difference(point, multilinear(corners, &at)))
        .collect();
    let bits =
        |test: &dyn Fn(usize) -> bool| (0..dimension).map(|a| usize::from(test(a)) << a).sum();
    let faces: Vec<(usize, usize)> = indices(dimension, degree + 1)
        .map(|index| (bits(&|a| index[a] == degree), bits(&|a| index[a] % degree > 0)))
        .collect();
    let mut is_bent = [[false; 8]; 8];
    for (&(first, along), &offset) in faces.iter().zip(&offsets).filter(|it| it.0.1 != 0) {
        let own = (0..corners.len()).filter(|corner| corner & !along == first);
        let edges = own.flat_map(|from| [1, 2, 4].map(|bit| (from, from | bit & along)));
        let longest =
            edges.map(|(a, b)| length(difference(corners[a], corners[b]))).fold(0.0, f64::max);
        let is_rounding = length(offset) <= allowed(longest);
        is_bent[first][along] |= !is_rounding;
    }
    is_bent[0][corners.len() - 1] = is_bent.as_flattened().contains(&true);
    for (&(first, along), offset) in faces.iter().zip(&mut offsets) {
        if !is_bent[first][along] {
            *offset = [0.0; 3];
        }
    }
    offsets
}

impl Mesh {
    /// A cell's corners. A quadrilateral's last four repeat its first.
    #[inline]
    fn tensor_corners(&self, cell: usize) -> [[f64; 3]; 8] {
        let vertices = self.cell(cell);
        std::array::from_fn(|corner| self.vertex(vertices[corner & (vertices.len() - 1)] as usize))
    }

    /// The polynomials and the offsets of a cell that has a bulge.
    #[inline]
    fn tensor_bulge(&self, cell: usize) -> Option<(&'static Line, &[[f64; 3]])> {
        let offsets = self.bulges.numbers(cell)?;
        let count =
            (3..).find(|count: &usize| count.pow(self.dimension as u32) >= offsets.len())?;
        Some((even(count - 1), offsets))
    }

    /// A bulge's value, and then its derivatives, summed axis after axis.
    fn bulge_at(&self, cell: usize, at: &[f64; 4]) -> [[f64; 3]; 4] {
        let mut total = [[0.0; 3]; 4];
        let Some((line, offsets)) = self.tensor_bulge(cell) else { return total };
        let add = |total: &mut [f64; 3], term, factor| *total = sum(*total, scaled(term, factor));
        let (count, xs, ys) = (line.points().len(), line.at(at[0]), line.at(at[1]));
        let zs = if self.dimension == 3 { line.at(at[2]) } else { [[1.0, 0.0]; _] };
        for (layer, [z, dz]) in offsets.chunks_exact(count * count).zip(zs) {
            for (row, [y, dy]) in layer.chunks_exact(count).zip(&ys) {
                let [mut value, mut slope] = [[0.0; 3]; 2];
                for (&offset, &[x, dx]) in row.iter().zip(&xs) {
                    add(&mut value, offset, x);
                    add(&mut slope, offset, dx);
                }
                add(&mut total[0], value, y * z);
                add(&mut total[1], slope, y * z);
                add(&mut total[2], value, dy * z);
                add(&mut total[3], value, y * dz);
            }
        }
        total
    }

    pub(crate) fn tensor_offset(&self, cell: usize, at: &[f64; 4]) -> [f64; 3] {
        self.bulge_at(cell, at)[0]
    }

    pub(crate) fn tensor_point(&self, cell: usize, at: &[f64; 4]) -> [f64; 3] {
        let straight = multilinear(&self.tensor_corners(cell)[..1 << self.dimension], at);
        if self.bulges.has(cell) { sum(straight, self.tensor_offset(cell, at)) } else { straight }
    }

    /// The derivatives of the multilinear map along the cell's axes.
    fn straight_tangents(&self, cell: usize, [x, y, z, _]: [f64; 4]) -> [[f64; 3]; 3] {
        let corners = self.tensor_corners(cell);
        let edges = |bit: usize, starts: [usize; 4]| {
            starts.map(|start| difference(corners[start + bit], corners[start]))
        };
        [
            multilinear(&edges(1, [0, 2, 4, 6]), &[y, z]),
            multilinear(&edges(2, [0, 1, 4, 5]), &[x, z]),
            multilinear(&edges(4, [0, 1, 2, 3]), &[x, y]),
        ]
    }

    fn tangents(&self, cell: usize, at: &[f64; 4]) -> [[f64; 3]; 3] {
        if !self.is_curved(cell) {
            return self.central_tangents(cell);
        }
        let (straight, bulge) = (self.straight_tangents(cell, *at), self.bulge_at(cell, at));
        [0, 1, 2].map(|axis| sum(straight[axis], bulge[1 + axis]))
    }

    pub(crate) fn central_tangents(&self, cell: usize) -> [[f64; 3]; 3] {
        self.straight_tangents(cell, Shape::Tensor.centre(self.dimension))
    }

    pub(crate) fn tensor_geometry(&self, cell: usize, at: &[f64; 4]) -> CellGeometry {
        CellGeometry::spanned(&self.tangents(cell, at), self.dimension)
    }

    pub(crate) fn local_tensor_face_size(&self, face: Face, at: &[f64; 4]) -> f64 {
        let (tangents, (_, along)) = (self.tangents(face.cell(), at), face.span());
        let mut edges = (0..3).filter(|axis| along >> axis & 1 == 1).map(|axis| tangents[axis]);
        match (edges.next(), edges.next()) {
            (Some(a), Some(b)) => length(cross(a, b)),
            (Some(a), None) => length(a),
            _ => 1.0,
        }
    }

    /// The mean of a function on a face or, with all corners, on a cell. It is exact for a Jacobian.
    pub(crate) fn tensor_mean(&self, face: Face, value: impl Fn(&[f64; 4]) -> f64) -> f64 {
        static RULES: LazyLock<[[Quadrature; 2]; 3]> = LazyLock::new(|| {
            [(1, [0, 21]), (2, [13, 19]), (3, [2, 11])]
                .map(|(on, degrees)| degrees.map(|it| Quadrature::on(Shape::Tensor, on, it)))
        });
        let (first, along) = face.span();
        let Some(rules) = RULES.get((along.count_ones() as usize).wrapping_sub(1)) else {
            return value(&Shape::Tensor.corner(first));
        };
        let rule = &rules[usize::from(self.bulges.has(face.cell()))];
        let term = |(on_face, weight): (&[f64; 4], &f64)| {
            let mut at = Shape::Tensor.corner(first);
            let axes = (0..3).filter(|axis| along >> axis & 1 == 1);
            axes.zip(on_face).for_each(|(axis, &x)| at[axis] = x);
            weight * value(&at)
        };
        rule.points().iter().zip(rule.weights()).map(term).sum()
    }

    /// The bulges that take each cell of some `degree` through the points that `place` gives.
    pub(crate) fn tensor_bulges(
        &self,
        degree: impl Fn(usize) -> usize,
        place: impl Fn(usize, &[f64; 4]) -> [f64; 3],
    ) -> Bulges {
        let mut bulges = Bulges::default();
        for (cell, degree) in
            (0..self.cell_count()).map(|it| (it, degree(it))).filter(|it| it.1 > 1)
        {
            let corners: Vec<_> =
                (0..1 << self.dimension).map(|it| place(cell, &Shape::Tensor.corner(it))).collect();
            let noise = 64.0 * f64::EPSILON * corners.iter().fold(0.0, |a, &b| magnitude(b).max(a));
            let points =
                lattice_of(self.dimension, even(degree).points()).map(|at| place(cell, &at));
            let offsets = offsets_of(&corners, degree, points, |edge| 1e-12 * edge + noise);
            bulges.push_numbers(cell, degree, &offsets);
        }
        bulges
    }

    /// Reverses a cell's first axis.
    pub(crate) fn mirror(&mut self, cell: usize) {
        let width = 1 << self.dimension;
        self.cells[cell * width..][..width].chunks_mut(2).for_each(<[u32]>::reverse);
        if let Some(count) = self.tensor_bulge(cell).map(|(line, _)| line.points().len()) {
            self.bulges.numbers_mut(cell).chunks_mut(count).for_each(<[[f64; 3]]>::reverse);
        }
    }
}
