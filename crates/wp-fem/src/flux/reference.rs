//! What all cells share: an element's functions in modes, and the lifting of a flux's moments.
//!
//! A flux τ on a cell K is kept as |K| τ·∇λᵢ for i = 1, …, d: one *axis* after another, each in
//! modes. Its *moments* are the integrals of τ·n times each face's modes, face after face, and then
//! those of ∇·τ times the cell's modes but the first. Both go up to the element's degree p.

use std::array::from_fn;

use wp_mesh::{Basis, Quadrature};

use super::lanes::{LANES, Lanes, Table, solve};
use super::modes::{Modes, count};
use crate::discretisation::rule::Rule;
use crate::discretisation::shapes::derivative_table;

/// The entries that a symmetric matrix has of its own. A triangle's are the first three.
pub(super) const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]];

/// The place of a cell's corner `i` among those of the face opposite corner `face`.
pub(super) fn place_on_face(face: usize, corner: usize) -> usize {
    corner - usize::from(corner > face)
}

/// A face's barycentric point, in the cell.
pub(super) fn in_cell(face: usize, at: &[f64; 4]) -> [f64; 4] {
    from_fn(|corner| if corner == face { 0.0 } else { at[place_on_face(face, corner)] })
}

/// A basis's functions in modes.
pub(super) struct Shapes {
    pub values: Table,
    /// For each axis, the derivative along its edge.
    pub slopes: Table,
}

pub(super) struct Reference {
    pub dimension: usize,
    pub nodes: usize,
    /// How many modes a function has, an axis of a flux, a divergence, and a face.
    pub scalar: usize,
    pub vector: usize,
    pub low: usize,
    pub face: usize,
    modes: Modes,
    /// For coefficients and data that are no polynomials.
    pub rule: Quadrature,
    pub shapes: Shapes,
    /// From a function's modes to the rule's points and back, and the same for an axis.
    pub scalar_values: Table,
    pub scalar_modes: Table,
    pub vector_values: Table,
    /// For each axis: from its `low` modes to the moments.
    pub moments: Vec<Table>,
    /// From moments to the least flux of degree p + 1 that has them, on a regular simplex.
    pub lifting: Table,
    /// For each of the [`PAIRS`]: the part of a lifted flux's square that goes with it.
    pub squares: Vec<Table>,
    /// For each corner: the mean of its coordinate times each shape function, by the rule of M.
    pub hat_masses: Table,
    pub face_rule: Quadrature,
    pub face_values: Table,
    /// The modes of each of a face's barycentric coordinates.
    pub face_hats: Table,
    /// For each face: the shape functions at its rule's points.
    pub traces: Vec<Table>,
}

impl Reference {
    pub fn new(basis: &Basis, degree: usize, mass_rule: &Rule) -> Self {
        let (dimension, full) = (basis.dimension(), basis.polynomial_degree());
        let [scalar, vector, low] = [full.max(degree + 1), (full - 1).max(degree + 1), degree]
            .map(|degree| count(dimension, degree));
        let modes = Modes::new(dimension, full.max(degree + 1));
        let rule_degree = (2 * degree + 4).max(2 * full);
        let [rule, face_rule] = [0, 1].map(|less| Quadrature::new(dimension - less, rule_degree));
        let face_modes = Modes::new(dimension - 1, degree + 1);
        let face = count(dimension - 1, degree);
        let scalar_values = modes.values(rule.points());
        let all = all_moments(&modes, &rule, &face_modes, &face_rule, [dimension, degree]);
        let wide = count(dimension - 1, degree + 1);
        // The faces' moments of degree p + 1 stay zero.
        let kept: Vec<usize> = (0..all.rows())
            .filter(|row| *row >= (dimension + 1) * wide || row % wide < face)
            .collect();
        let (lifted, least) = (all.columns / dimension, least_fluxes(&all, dimension));
        let lifting = Table::new(dimension * vector, kept.len(), |row, column| {
            let (axis, mode) = (row / vector, row % vector);
            if mode < lifted { least.at(axis * lifted + mode, kept[column]) } else { 0.0 }
        });
        let of_axis = |axis: usize| {
            Table::new(kept.len(), low, |row, mode| all.at(kept[row], axis * lifted + mode))
        };
        let weighted = |corner: usize, node: usize| -> f64 {
            let points = mass_rule.shapes().zip(&mass_rule.points).zip(&mass_rule.weights);
            points.map(|((shapes, at), weight)| weight * at[corner] * shapes[node]).sum()
        };
        let on_face = face_rule.points();
        let coordinates = Table::new(on_face.len(), dimension, |at, corner| on_face[at][corner]);
        let face_values = face_modes.values(on_face);
        let mut reference = Self {
            dimension,
            nodes: basis.len(),
            scalar,
            vector,
            low,
            face,
            shapes: Shapes { values: Table::default(), slopes: Table::default() },
            scalar_modes: modes.projection(&rule, scalar),
            vector_values: Table::new(rule.points().len(), vector, |at, it| {
                scalar_values.at(at, it)
            }),
            scalar_values,
            moments: (0..dimension).map(of_axis).collect(),
            squares: squares(&lifting, dimension),
            lifting,
            hat_masses: Table::new(dimension + 1, basis.len(), weighted),
            face_values: Table::new(on_face.len(), face, |at, mode| face_values.at(at, mode)),
            face_hats: face_modes
                .projection(&face_rule, dimension)
                .times(&coordinates)
                .transposed(),
            traces: (0..=dimension)
                .map(|face| values(basis, &on_face_of(face, &face_rule)))
                .collect(),
            face_rule,
            modes,
            rule,
        };
        reference.shapes =
            reference.shapes_within(basis, &from_fn(|i| from_fn(|j| f64::from(i == j))));
        reference
    }

    pub fn corners(&self) -> usize {
        self.dimension + 1
    }

    pub fn face_moments(&self) -> usize {
        self.corners() * self.face
    }

    pub fn all_moments(&self) -> usize {
        self.lifting.columns
    }

    pub fn pairs(&self) -> usize {
        self.squares.len()
    }

    /// Whether the modes hold the functions of a basis, and their gradients.
    pub fn holds(&self, basis: &Basis) -> bool {
        let modes = |degree| count(self.dimension, degree);
        let degree = basis.polynomial_degree();
        modes(degree) <= self.scalar && modes(degree - 1) <= self.vector
    }

    /// A basis's functions on the cell whose corners have these coordinates in the basis's own.
    pub fn shapes_within(&self, basis: &Basis, corners: &[[f64; 4]; 4]) -> Shapes {
        let outer = |at: &[f64; 4]| from_fn(|i| (0..4).map(|j| at[j] * corners[j][i]).sum());
        let points: Vec<[f64; 4]> = self.rule.points().iter().map(outer).collect();
        let derivatives = derivative_table(basis, &points);
        let projection = self.modes.projection(&self.rule, self.vector);
        let along = |axis: usize| {
            let slope = |at: usize, node: usize| -> f64 {
                let by = derivatives[at * basis.len() + node];
                (0..4).map(|i| by[i] * (corners[axis + 1][i] - corners[0][i])).sum()
            };
            projection.times(&Table::new(points.len(), basis.len(), slope)).entries
        };
        let entries = (0..self.dimension).flat_map(along).collect();
        let values = self.scalar_modes.times(&values(basis, &points));
        Shapes { values, slopes: Table { columns: basis.len(), entries } }
    }

    /// The modes at any points, for tests of a flux.
    #[cfg(test)]
    pub fn modes(&self) -> &Modes {
        &self.modes
    }

    /// At least the largest ratio of a function's true square to its square by `weights`.
    pub fn lumping_gain(&self, weights: &[f64]) -> f64 {
        const SQUARINGS: i32 = 7;
        let shapes = &self.shapes.values;
        let scaled =
            Table::new(shapes.rows(), self.nodes, |i, j| shapes.at(i, j) / weights[j].sqrt());
        let power = (0..SQUARINGS).fold(scaled.transposed().times(&scaled), |it, _| it.times(&it));
        (0..self.nodes).map(|node| power.at(node, node)).sum::<f64>().powf(0.5_f64.powi(SQUARINGS))
    }
}

pub(super) fn on_face_of(face: usize, rule: &Quadrature) -> Vec<[f64; 4]> {
    rule.points().iter().map(|at| in_cell(face, at)).collect()
}

fn values(basis: &Basis, points: &[[f64; 4]]) -> Table {
    let mut table = Table::new(points.len(), basis.len(), |_, _| 0.0);
    table.entries.chunks_mut(basis.len()).zip(points).for_each(|(row, at)| basis.values(at, row));
    table
}

/// The moments of the fluxes of degree p + 1, with those of that degree on the faces.
fn all_moments(
    modes: &Modes,
    rule: &Quadrature,
    face_modes: &Modes,
    face_rule: &Quadrature,
    [dimension, degree]: [usize; 2],
) -> Table {
    let (lifted, wide) = (count(dimension, degree + 1), count(dimension - 1, degree + 1));
    let on_face = |face| {
        face_modes.projection(face_rule, wide).times(&modes.values(&on_face_of(face, face_rule)))
    };
    let inside = modes.projection(rule, count(dimension, degree));
    let traces: Vec<_> = (0..=dimension).map(on_face).collect();
    let slopes: Vec<_> =
        (0..dimension).map(|axis| inside.times(&modes.slopes(rule.points(), axis))).collect();
    let on_faces = (dimension + 1) * wide;
    Table::new(on_faces + inside.rows() - 1, dimension * lifted, |row, column| {
        let (axis, mode, face) = (column / lifted, column % lifted, row / wide);
        if row >= on_faces {
            return slopes[axis].at(row - on_faces + 1, mode);
        }
        // A face's size times its normal is −d |K| ∇λ.
        let share = if face == 0 { 1.0 } else { -f64::from(face == axis + 1) };
        dimension as f64 * share * traces[face].at(row % wide, mode)
    })
}

/// The right inverse of `moments` whose fluxes are least on a regular simplex.
fn least_fluxes(moments: &Table, dimension: usize) -> Table {
    let (rows, modes) = (moments.rows(), moments.columns / dimension);
    let turned = Table::new(moments.columns, rows, |column, row| {
        let mode = column % modes;
        let sum: f64 = (0..dimension).map(|axis| moments.at(row, axis * modes + mode)).sum();
        (dimension + 1) as f64 * moments.at(row, column) - sum
    });
    let normal = moments.times(&turned);
    let mut inverse = Table::new(rows, rows, |_, _| 0.0);
    for first in (0..rows).step_by(LANES) {
        let mut units: Vec<Lanes> =
            (0..rows).map(|row| from_fn(|lane| f64::from(row == first + lane))).collect();
        solve(&mut normal.entries.clone(), &mut units);
        for (row, lanes) in inverse.entries.chunks_mut(rows).zip(units) {
            row[first..].iter_mut().zip(lanes).for_each(|(entry, value)| *entry = value);
        }
    }
    // One round of refinement leaves the moments right to the last digits.
    let rough = turned.times(&inverse);
    let found = moments.times(&rough);
    rough.times(&Table::new(rows, rows, |i, j| 2.0 * f64::from(i == j) - found.at(i, j)))
}

fn squares(lifting: &Table, dimension: usize) -> Vec<Table> {
    let modes = lifting.rows() / dimension;
    let of_pair = |&[i, j]: &[usize; 2]| {
        let product = |a, b| -> f64 {
            (0..modes).map(|k| lifting.at(i * modes + k, a) * lifting.at(j * modes + k, b)).sum()
        };
        let both = |a, b| if i == j { product(a, b) } else { product(a, b) + product(b, a) };
        Table::new(lifting.columns, lifting.columns, both)
    };
    PAIRS[..dimension * (dimension + 1) / 2].iter().map(of_pair).collect()
}
