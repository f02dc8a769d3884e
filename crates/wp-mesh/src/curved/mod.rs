//! Curved cells: each is the straight cell between its corners, plus a polynomial *bulge*.

mod blend;
mod bulge;
mod check;
mod invert;
mod polynomial;
mod relief;

use std::sync::LazyLock;

use crate::geometry::vector::{difference, length, magnitude, scaled, sum};
use crate::geometry::{Bounds, bounds, face_size};
use crate::{CellGeometry, Error, Face, Mesh, Quadrature, Result, Shape, tensor};
use bulge::Bulge;
pub(crate) use bulge::{Bulges, HIGHEST_DEGREES, drop_rounding};
pub(crate) use check::{BOX_CUTS, BOX_SLACK, LEAST_JACOBIAN};
pub(crate) use polynomial::{Least, Powers, lattice, node, place};

/// The mean of a function on a segment, a triangle or a tetrahedron. It is exact for a Jacobian.
fn mean(dimension: usize, value: impl Fn(&[f64; 4]) -> f64) -> f64 {
    static RULES: LazyLock<[Quadrature; 3]> =
        LazyLock::new(|| [(1, 15), (2, 8), (3, 6)].map(|(on, degree)| Quadrature::new(on, degree)));
    let rule = &RULES[dimension - 1];
    rule.points().iter().zip(rule.weights()).map(|(at, weight)| weight * value(at)).sum()
}

/// The warning about cells that were straightened.
pub(crate) fn corners_only(count: usize) -> String {
    format!(
        "{count} elements have curved edges. Only their corners are used, so the geometry is \
         accurate to second order, whatever the degree"
    )
}

impl Mesh {
    #[inline]
    pub(crate) fn bulge(&self, cell: usize) -> Option<Bulge<'_>> {
        self.bulges.of(self.dimension, cell)
    }

    /// Whether a cell's map is more than linear. For a tensor cell, straight edges are not enough:
    /// it must be a parallelogram or a parallelepiped.
    #[inline]
    pub fn is_curved(&self, cell: usize) -> bool {
        self.bulges.has(cell) || self.is_warped.get(cell) == Some(&true)
    }

    /// The number of curved cells.
    #[inline]
    pub fn curved_count(&self) -> usize {
        self.bulges.count.max(self.warped_count)
    }

    /// Whether a cell's corners do not say all about its shape.
    #[inline]
    pub fn is_bent(&self, cell: usize) -> bool {
        self.bulges.has(cell)
    }

    /// The number of such cells.
    pub fn bent_count(&self) -> usize {
        self.bulges.count
    }

    /// The highest degree of a cell's map, along each axis of a tensor cell: 1 if none is bent.
    pub fn geometry_degree(&self) -> usize {
        self.bulges.highest_degree.max(1)
    }

    /// The corners of the straight cell whose map has a cell's derivative at a point, up to a shift.
    fn tangent(&self, cell: usize, at: &[f64; 4]) -> [[f64; 3]; 4] {
        let corners = self.corners(cell);
        let Some(bulge) = self.bulge(cell) else { return corners };
        let slopes = bulge.slopes(at);
        [0, 1, 2, self.dimension].map(|i| sum(difference(corners[i], corners[0]), slopes[i]))
    }

    /// [`geometry`](Self::geometry) at a point of a cell that may be curved: the
    /// gradients there, and the size whose mean over all coordinates is the cell's.
    #[inline]
    pub fn local_geometry(&self, cell: usize, at: &[f64; 4]) -> CellGeometry {
        match self.shape {
            Shape::Simplex => CellGeometry::new(&self.tangent(cell, at), self.dimension),
            Shape::Tensor => self.tensor_geometry(cell, at),
        }
    }

    /// The same for [`face_size`](Self::face_size), at a point of the face's cell.
    pub fn local_face_size(&self, face: Face, at: &[f64; 4]) -> f64 {
        match self.shape {
            Shape::Simplex => face_size(&self.tangent(face.cell(), at), face),
            Shape::Tensor => self.local_tensor_face_size(face, at),
        }
    }

    /// The unit normal that points out of a side's cell, at a point of that cell.
    ///
    /// # Panics
    /// If the face is less than a side.
    pub fn normal(&self, side: Face, at: &[f64; 4]) -> [f64; 3] {
        assert_eq!(self.shape.face_dimension(side) + 1, self.dimension, "only a side has a normal");
        let (coordinate, sign) = match (self.shape, self.shape.side_number(side)) {
            (Shape::Simplex, opposite) => (opposite, -1.0),
            (Shape::Tensor, number) => (number / 2, [-1.0, 1.0][number % 2]),
        };
        let across = self.local_geometry(side.cell(), at).gradients()[coordinate];
        scaled(across, sign * length(across).recip())
    }

    /// The area or volume of a cell, curved or not.
    pub fn cell_size(&self, cell: usize) -> f64 {
        if !self.is_curved(cell) {
            return self.geometry(cell).size();
        }
        let size = |at: &[f64; 4]| self.local_geometry(cell, at).size();
        match self.shape {
            Shape::Simplex => mean(self.dimension, size),
            Shape::Tensor => self.tensor_mean(self.whole(cell), size),
        }
    }

    /// The length of an edge or the area of a side; 1 for a corner. Where it is curved, this
    /// comes from a Gauss rule.
    pub fn face_size(&self, face: Face) -> f64 {
        match (self.shape, self.is_curved(face.cell())) {
            (Shape::Tensor, true) => {
                return self.tensor_mean(face, |at| self.local_face_size(face, at));
            }
            (Shape::Tensor, false) => return self.local_face_size(face, &[0.0; 4]),
            (Shape::Simplex, _) => {}
        }
        let dimension = face.corners().count() - 1;
        if dimension == 0 || !self.is_curved(face.cell()) {
            return face_size(&self.corners(face.cell()), face);
        }
        mean(dimension, |on_face| {
            let mut at = [0.0; 4];
            face.corners().zip(on_face).for_each(|(corner, &share)| at[corner] = share);
            self.local_face_size(face, &at)
        })
    }

    /// A box that holds a cell.
    pub(crate) fn hull(&self, cell: usize) -> Bounds {
        if self.shape == Shape::Tensor {
            return self.tensor_hull(cell);
        }
        let corners = self.corners(cell);
        let Some(bulge) = self.bulge(cell) else { return bounds(corners) };
        let moved = |(powers, offset)| sum(Self::point_between(&corners, &node(powers)), offset);
        bounds(bulge.controls().map(moved))
    }

    /// The mesh that `map` makes of this one, with cells of some `degree` that meet it at evenly
    /// spaced nodes. Cells on which it is linear stay straight.
    ///
    /// # Errors
    /// If the degree is not from 1 to 4 on triangles and hexahedra, to 3 on tetrahedra or to 10 on
    /// quadrilaterals, or a cell gets tangled.
    pub fn mapped(mut self, degree: usize, map: impl Fn([f64; 3]) -> [f64; 3]) -> Result<Self> {
        let is_simplex = self.shape == Shape::Simplex;
        let highest =
            if is_simplex { HIGHEST_DEGREES } else { tensor::HIGHEST_DEGREES }[self.dimension - 2];
        if !(1..=highest).contains(&degree) {
            let cause = format!("the cells' degree is {degree}, but must be from 1 to {highest}");
            return Err(Error::invalid_mesh(cause));
        }
        let bulges = match self.shape {
            Shape::Simplex => self.mapped_bulges(degree, &map),
            Shape::Tensor => self.tensor_bulges(|_| degree, |cell, at| map(self.point(cell, at))),
        };
        self.vertices.iter_mut().for_each(|vertex| *vertex = map(*vertex));
        self.with_bulges(bulges)
    }

    fn mapped_bulges(&self, degree: usize, map: impl Fn([f64; 3]) -> [f64; 3]) -> Bulges {
        let (dimension, mut bulges) = (self.dimension, Bulges::default());
        for cell in 0..self.cell_count() {
            let corners = self.corners(cell).map(&map);
            let offset =
                |at| difference(map(self.point(cell, &at)), Self::point_between(&corners, &at));
            let mut offsets: Vec<_> =
                lattice(dimension, degree).iter().map(|&powers| offset(node(powers))).collect();
            let noise =
                64.0 * f64::EPSILON * corners.map(magnitude).into_iter().fold(0.0, f64::max);
            drop_rounding(&corners[..=dimension], degree, &mut offsets, |edge| {
                1e-12 * edge + noise
            });
            bulges.push(cell, dimension, degree, &offsets);
        }
        bulges
    }

    /// The mesh of the straight cells between the same corners, with a warning if any was curved.
    ///
    /// # Errors
    /// If one of those is flat.
    pub fn straightened(mut self) -> Result<Self> {
        if self.bent_count() == 0 {
            return Ok(self);
        }
        self.warnings.push(corners_only(self.bent_count()));
        self.with_bulges(Bulges::default())
    }

    fn with_bulges(self, bulges: Bulges) -> Result<Self> {
        let Self {
            shape,
            dimension,
            vertices,
            cells,
            tags,
            groups,
            mut warnings,
            ghost_count,
            part,
            ..
        } = self;
        let plain = Self::unchecked(shape, dimension, vertices, cells);
        let mut mesh = Self { bulges, tags, groups, ghost_count, ..plain }.validated()?;
        mesh.warnings.retain(|warning| !warnings.contains(warning));
        warnings.append(&mut mesh.warnings);
        mesh.warnings = warnings;
        Ok(match part {
            Some(part) => mesh.joined(part.place.clone()),
            None => mesh,
        })
    }

    /// Makes the children of a `parent`'s curved cells fill them exactly. `halfway` gives the
    /// vertex between two of the parent's.
    pub(crate) fn bend_like(&mut self, parent: &Self, halfway: impl Fn(u32, u32) -> Option<u32>) {
        let (dimension, mut offsets) = (self.dimension, Vec::new());
        for cell in 0..parent.cell_count() {
            let Some(bulge) = parent.bulge(cell) else { continue };
            let mut places = Vec::new();
            for &powers in lattice(dimension, 2) {
                let mut ends = parent.cell(cell).iter().zip(powers).filter(|end| end.1 > 0);
                let Some((&first, _)) = ends.next() else { continue };
                let Some(vertex) = halfway(first, ends.next().map_or(first, |end| *end.0)) else {
                    continue;
                };
                let at = node(powers);
                self.vertices[vertex as usize] = parent.point(cell, &at);
                places.push((vertex, at, bulge.value(&at)));
            }
            for child in cell << dimension..(cell + 1) << dimension {
                let find = |&vertex: &u32| places.iter().find(|place| place.0 == vertex);
                let corners: Vec<_> = self.cell(child).iter().filter_map(find).collect();
                offsets.clear();
                offsets.extend(lattice(dimension, bulge.degree).iter().map(|&powers| {
                    let (mut at, mut chord) = ([0.0; 4], [0.0; 3]);
                    for (&&(_, corner, offset), share) in corners.iter().zip(node(powers)) {
                        (0..4).for_each(|i| at[i] += share * corner[i]);
                        chord = sum(chord, scaled(offset, share));
                    }
                    difference(bulge.value(&at), chord)
                }));
                self.bulges.push(child, dimension, bulge.degree, &offsets);
            }
        }
        self.bulges.shrink_to_fit();
        self.bounds = bounds(parent.bounds.into_iter().chain(self.vertices.iter().copied()));
    }
}
