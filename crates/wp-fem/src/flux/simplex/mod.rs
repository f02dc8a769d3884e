//! The flux on triangles and tetrahedra.
//!
//! Its *moments* are the integrals of τ·n times each face's modes, face after face, and then those
//! of ∇·τ times the cell's modes but the first. Both go up to the element's degree p. A face's
//! numbers are its moments.

mod equilibrate;
mod lifting;
mod local;
mod modes;

use std::array::from_fn;

use wp_mesh::{Basis, Quadrature, Shape, Space};

use super::cells::{Joint, Outline};
use super::lanes::{Buffer, Gram, Lanes, Table};
use super::local::Local;
use super::map::Map;
use super::network::Fluxes;
use super::reference::{Method, Reference, Shapes};
use super::sorting::Sorting;
use super::{Footprint, Meter, Window, walls};
use crate::discretisation::Discretisation;
use crate::discretisation::coefficient::CellCoefficient;
use crate::discretisation::shapes::derivative_table;
use equilibrate::Costs;
use lifting::{all_moments, least_fluxes, squares};
use modes::{Modes, count};

/// The place of a cell's corner `i` among those of the face opposite corner `face`.
fn place_on_face(face: usize, corner: usize) -> usize {
    corner - usize::from(corner > face)
}

struct Simplices {
    dimension: usize,
    /// How many modes a function has, and an axis of a flux.
    scalar: usize,
    vector: usize,
    modes: Modes,
    rule: Quadrature,
    /// For each axis: from its modes of the element's degree to the moments.
    moments: Vec<Table>,
    /// From moments to the least flux of degree p + 1 that has them, on a regular simplex.
    lifting: Table,
    costs: Costs,
    /// For each corner: the mean of its coordinate times each shape function, by the rule of M.
    hat_masses: Table,
    /// The modes of each of a face's barycentric coordinates.
    face_hats: Table,
}

pub(super) fn reference(discretisation: &Discretisation) -> Reference {
    let (space, mass_rule) = (&discretisation.space, &discretisation.mass_rule);
    let (basis, degree) = (space.basis(), space.element().degree());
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
    let kept: Vec<usize> =
        (0..all.rows()).filter(|row| *row >= (dimension + 1) * wide || row % wide < face).collect();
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
    let squares = squares(&lifting, dimension);
    let method = Simplices {
        moments: (0..dimension).map(of_axis).collect(),
        costs: Costs::new(&squares, dimension + 1, face),
        hat_masses: Table::new(dimension + 1, basis.len(), weighted),
        face_hats: face_modes.projection(&face_rule, dimension).times(&coordinates).transposed(),
        rule: rule.clone(),
        dimension,
        scalar,
        vector,
        modes,
        lifting,
    };
    let [own, slopes] = method.tables(basis, &from_fn(|i| from_fn(|j| f64::from(i == j))));
    let first = |table: &Table, columns| Table::new(table.rows(), columns, |i, j| table.at(i, j));
    let cost = |at: usize| squares.iter().map(|table| table.at(at, at)).collect();
    let trace = |face| Map::Dense(values(basis, &on_face_of(face, &face_rule)));
    Reference {
        dimension,
        nodes: basis.len(),
        scalar,
        vector,
        low,
        face,
        loads: dimension + 1,
        lumping: basis.lumped_weights().map_or(1.0, |weights| lumping_gain(&own, weights)),
        shapes: Shapes { values: Map::Dense(own), slopes: Map::Dense(slopes) },
        scalar_modes: Map::Dense(method.modes.projection(&rule, scalar)),
        smooth_modes: Map::Dense(method.modes.projection(&rule, low)),
        vector_values: Map::Dense(first(&scalar_values, vector)),
        scalar_values: Map::Dense(scalar_values),
        face_values: Map::Dense(first(&face_values, face)),
        face_numbers: Map::Dense(face_modes.projection(&face_rule, face)),
        traces: (0..=dimension).map(trace).collect(),
        outline: outline(dimension),
        costs: (0..=dimension).map(|it| cost(it * face)).collect(),
        method: Box::new(method),
        face_rule,
        rule,
    }
}

pub(super) fn footprint(space: &Space) -> Footprint {
    let (basis, degree) = (space.basis(), space.element().degree());
    let (dimension, corners) = (basis.dimension(), basis.dimension() + 1);
    let scalar = count(dimension, basis.polynomial_degree().max(degree + 1));
    Footprint {
        cell: 48 + 8 * corners * (dimension + 9),
        special: 200 + 24 * (corners * basis.len() + 2 * scalar),
        source: 8 * (corners + scalar + 2),
        face: 16 + 64 * (2 * count(dimension - 1, degree) - 1),
    }
}

/// Face i lies opposite corner i. Sorted cells see a face alike, and a flow changes its mean.
fn outline(dimension: usize) -> Outline {
    let others = |own: usize| (0..=dimension).filter(move |&other| other != own);
    let joint = |node| Joint { node, faces: others(node).map(|face| (face, 0)).collect() };
    Outline {
        faces: (0..=dimension).map(|face| others(face).collect()).collect(),
        joints: (0..=dimension).map(joint).collect(),
        turns: vec![vec![0]],
    }
}

/// At least the largest ratio of a function's true square to its square by `weights`.
fn lumping_gain(shapes: &Table, weights: &[f64]) -> f64 {
    const SQUARINGS: i32 = 7;
    let nodes = weights.len();
    let scaled = Table::new(shapes.rows(), nodes, |i, j| shapes.at(i, j) / weights[j].sqrt());
    let power = (0..SQUARINGS).fold(scaled.transposed().times(&scaled), |it, _| it.times(&it));
    (0..nodes).map(|node| power.at(node, node)).sum::<f64>().powf(0.5_f64.powi(SQUARINGS))
}

impl Simplices {
    fn corners(&self) -> usize {
        self.dimension + 1
    }

    /// The values and the slopes of [`Method::shapes_within`].
    fn tables(&self, basis: &Basis, corners: &[[f64; 4]; 4]) -> [Table; 2] {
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
        let values = self.modes.projection(&self.rule, self.scalar).times(&values(basis, &points));
        [values, Table { columns: basis.len(), entries }]
    }
}

impl Method for Simplices {
    fn shapes_within(&self, basis: &Basis, frame: &[[f64; 4]; 4]) -> Option<Shapes> {
        let (modes, degree) = (|degree| count(self.dimension, degree), basis.polynomial_degree());
        (modes(degree) <= self.scalar && modes(degree - 1) <= self.vector).then(|| {
            let [values, slopes] = self.tables(basis, frame).map(Map::Dense);
            Shapes { values, slopes }
        })
    }

    /// Their rows, summed with the weights of each corner's hat function.
    fn digest(
        &self,
        (it, sorting): (&Discretisation, &Sorting),
        position: usize,
        _: (CellCoefficient<'_>, f64),
    ) -> [Table; 3] {
        let (n, nodes, corners) = (it.width(), sorting.nodes(position), sorting.corners(position));
        [
            Discretisation::stiffness_matrix,
            Discretisation::mass_matrix,
            Discretisation::damping_matrix,
        ]
        .map(|write| {
            let mut matrix = vec![0.0; n * n];
            write(it, position, &mut matrix);
            Table::new(self.corners(), n, |corner, node| {
                let rows = it.space.basis().nodes().iter().zip(matrix.chunks(n));
                rows.map(|(at, row)| at[corners[corner]] * row[usize::from(nodes[node])]).sum()
            })
        })
    }

    /// Against each corner's hat function.
    fn loads(
        &self,
        (it, sorting): (&Discretisation, &Sorting),
        position: usize,
        source: &[f64],
    ) -> Vec<f64> {
        let against = |&corner: &usize| {
            let terms = it.mass_rule.points.iter().zip(&it.mass_rule.weights).zip(source);
            terms.map(|((at, weight), value)| weight * at[corner] * value).sum()
        };
        sorting.corners(position)[..self.corners()].iter().map(against).collect()
    }

    fn equilibrate(&self, meter: &Meter, window: &Window<'_>, fluxes: &mut Fluxes) -> Gram {
        if fluxes.slopes.is_empty() {
            fluxes.slopes = Buffer::zeros(meter.cells.sides.len() * (meter.reference.face - 1));
        }
        self.average(meter, window, fluxes);
        self.subtract_outflows(meter, fluxes);
        fluxes.balance(meter);
        let walls = walls::set_fluxes(meter, window, &mut fluxes.faces);
        // A second sweep gains about 1 % on triangles, and 7 % on tetrahedra.
        (1..self.dimension).for_each(|_| self.sweep(meter, fluxes));
        walls
    }

    fn write_flux(&self, local: &mut Local<'_>, faces: &[Lanes], defect: &mut [Lanes], _: bool) {
        self.find_lacking(local);
        self.write_defect(local, faces, defect);
    }

    fn work(&self) -> usize {
        self.lifting.columns
    }

    fn gross(&self, nodal: &[Lanes]) -> [f64; 2] {
        [nodal[0].iter().map(|it| it.abs()).sum(), 1.0]
    }

    #[cfg(test)]
    fn modes_at(&self, at: &[f64; 4]) -> Vec<f64> {
        self.modes.values(&[*at]).entries
    }
}

fn on_face_of(face: usize, rule: &Quadrature) -> Vec<[f64; 4]> {
    rule.points().iter().map(|&at| Shape::Simplex.on_side(face, at)).collect()
}

fn values(basis: &Basis, points: &[[f64; 4]]) -> Table {
    let mut table = Table::new(points.len(), basis.len(), |_, _| 0.0);
    table.entries.chunks_mut(basis.len()).zip(points).for_each(|(row, at)| basis.values(at, row));
    table
}
