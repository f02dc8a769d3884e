//! The flux on parallelograms and parallelepipeds with spectral elements of degree p.
//!
//! The stress is the polynomial through the model's s∇Û at the nodes. To each axis, Σ adds one
//! polynomial of degree p + 1 along it for each of the two faces that it crosses, so Σ is a field of
//! Raviart and Thomas. A face's numbers are Σ·n at its nodes, times its size. Modes are products of
//! Legendre's polynomials up to degree p + 1, and every map acts along one axis at a time.

mod equilibrate;
mod line;
mod local;

use std::array::from_fn;

use wp_mesh::vector::{difference, length};
use wp_mesh::{Basis, Quadrature, Shape, Space};

use super::cells::{Joint, Outline};
use super::lanes::{Gram, Lanes, Table, ZERO};
use super::local::Local;
use super::map::Map;
use super::network::Fluxes;
use super::reference::{Method, PAIRS, Reference, Shapes};
use super::sorting::Sorting;
use super::{Footprint, Meter, Window, walls};
use crate::discretisation::Discretisation;
use crate::discretisation::coefficient::CellCoefficient;
use line::Gauss;

/// The rule has so many points along an axis beyond the degree. It thus sees an even and an odd
/// polynomial beyond the modes.
const FURTHER_POINTS: usize = 4;

struct Tensors {
    dimension: usize,
    degree: usize,
    gauss: Gauss,
    /// Along an axis, from the nodes to the slopes there.
    derivative: Table,
    /// The weight of an axis's first node, and of its last.
    end_weight: f64,
    /// For each face and each of its nodes: the cell's node, and its place among the outflows.
    rims: Vec<Vec<[usize; 2]>>,
    /// For each axis: from the outflows at the nodes of its two faces to their flux, in modes.
    corrections: Vec<Map>,
}

/// The product that has one table along `axis`, and another along the rest.
fn product(dimension: usize, axis: usize, along: &Table, rest: &Table) -> Map {
    Map::Product((0..dimension).map(|it| if it == axis { along } else { rest }.clone()).collect())
}

pub(super) fn reference(space: &Space) -> Reference {
    let (basis, degree) = (space.basis(), space.element().degree());
    let (dimension, line) = (basis.dimension(), basis.line().expect("the element is spectral"));
    let (nodes, modes, points) = (degree + 1, degree + 2, degree + FURTHER_POINTS);
    let gauss = Gauss::new(points);
    let (projection, [at_points, _]) = (gauss.projection(modes), gauss.shapes(line, [0.0, 1.0]));
    let [in_modes, corrections] =
        [&at_points, &gauss.corrections(line)].map(|it| projection.times(it));
    let power = |dimension, table: Table| Map::Product(vec![table; dimension]);
    let trace = |face: usize| {
        let end = Table::new(1, nodes, |_, node| f64::from(node == face % 2 * degree));
        product(dimension, face / 2, &end, &at_points)
    };
    let pairs = &PAIRS[..dimension * (dimension + 1) / 2];
    let cost = |face: usize| pairs.iter().map(|&it| f64::from(it == [face / 2; 2])).collect();
    let method = Tensors {
        derivative: Table { columns: nodes, entries: line.derivatives().to_vec() },
        end_weight: line.weights()[0],
        rims: (0..2 * dimension).map(|face| rim(dimension, degree, face)).collect(),
        corrections: (0..dimension)
            .map(|it| product(dimension, it, &corrections, &in_modes))
            .collect(),
        dimension,
        degree,
        gauss,
    };
    let (gauss, count) = (&method.gauss, modes.pow(dimension as u32));
    let [rule, face_rule] =
        [0, 1].map(|less| Quadrature::on(Shape::Tensor, dimension - less, 2 * points - 1));
    Reference {
        dimension,
        nodes: basis.len(),
        scalar: count,
        vector: count,
        low: count,
        face: basis.len() / nodes,
        loads: basis.len(),
        shapes: method.shapes(basis, &[[0.0, 1.0]; 3]),
        scalar_values: power(dimension, gauss.values(modes)),
        vector_values: power(dimension, gauss.values(modes)),
        scalar_modes: power(dimension, projection),
        // The rule would see too little of a jump beyond a high degree.
        smooth_modes: power(dimension, gauss.projection(nodes.min(4 + degree / 2))),
        face_numbers: power(dimension - 1, gauss.nearest(line)),
        traces: (0..2 * dimension).map(trace).collect(),
        face_values: power(dimension - 1, at_points),
        outline: method.outline(),
        costs: (0..2 * dimension).map(cost).collect(),
        // Gauss and Lobatto's rule errs only on the square of the highest mode, and upwards.
        lumping: 1.0,
        method: Box::new(method),
        rule,
        face_rule,
    }
}

/// Face 2a lies where coordinate a is 0, and the next where it is 1.
fn rim(dimension: usize, degree: usize, face: usize) -> Vec<[usize; 2]> {
    let (count, side) = (degree + 1, face % 2);
    let stride = count.pow(face as u32 / 2);
    let places = |at: usize| {
        let (inner, outer) = (at % stride, at / stride);
        [side * degree + count * outer, side + 2 * outer].map(|it| inner + stride * it)
    };
    (0..count.pow(dimension as u32 - 1)).map(places).collect()
}

pub(super) fn footprint(space: &Space) -> Footprint {
    let (dimension, degree) = (space.mesh().dimension(), space.element().degree());
    let [nodes, modes, points] =
        [1, 2, FURTHER_POINTS].map(|it| (degree + it).pow(dimension as u32));
    let joints = if dimension == 2 { 4 } else { 12 * degree - 4 };
    Footprint {
        cell: 48 + 8 * dimension * (dimension + 2) + 70 * joints,
        special: 200 + 24 * (nodes + points),
        source: 8 * (nodes + modes + 2),
        face: 16 + 64 * nodes / (degree + 1),
    }
}

/// The largest share by which a cell's map departs from that of its parallelogram.
pub(super) fn warp(space: &Space) -> f64 {
    let (mesh, dimension) = (space.mesh(), space.mesh().dimension());
    let of_cell = |cell: usize| -> f64 {
        let (corners, geometry) = (Vec::from_iter(mesh.cell_points(cell)), mesh.geometry(cell));
        let along = |axis: usize| {
            let edge = |from: usize| difference(corners[from | 1 << axis], corners[from]);
            let starts = (0..corners.len()).filter(|from| from >> axis & 1 == 0);
            let misses = starts.map(|from| length(difference(edge(from), edge(0))));
            misses.fold(0.0, f64::max) * length(geometry.gradients()[axis])
        };
        (0..dimension).map(along).sum()
    };
    (0..mesh.cell_count()).map(of_cell).fold(0.0, f64::max)
}

impl Tensors {
    fn nodes(&self) -> usize {
        (self.degree + 1).pow(self.dimension as u32)
    }

    /// The joints are the nodes on corners and on a hexahedron's edges.
    fn outline(&self) -> Outline {
        let (count, last) = (self.degree + 1, self.degree);
        let mut joints =
            Vec::from_iter((0..self.nodes()).map(|node| Joint { node, faces: Vec::new() }));
        for (face, rim) in self.rims.iter().enumerate() {
            rim.iter().enumerate().for_each(|(at, it)| joints[it[0]].faces.push((face, at)));
        }
        joints.retain(|joint| joint.faces.len() > 1);
        joints.sort_by_key(|joint| joint.faces.len() < self.dimension);
        let corners = |face: usize| {
            (0..1 << self.dimension).filter(|corner| corner >> (face / 2) & 1 == face % 2).collect()
        };
        let turned = |turn: usize| {
            let place = |at: usize| {
                let [a, b] = [(at % count, turn & 1), (at / count, turn & 2)]
                    .map(|(index, is_reversed)| if is_reversed > 0 { last - index } else { index });
                (if turn & 4 > 0 { b + count * a } else { a + count * b }) as u8
            };
            (0..self.rims[0].len()).map(place).collect()
        };
        Outline {
            faces: (0..self.rims.len()).map(corners).collect(),
            turns: (0..if self.dimension == 2 { 2 } else { 8 }).map(turned).collect(),
            joints,
        }
    }

    /// A spectral basis's functions on the box with these ends in its own cell.
    fn shapes(&self, basis: &Basis, ends: &[[f64; 2]; 3]) -> Shapes {
        let line = basis.line().expect("the element is spectral");
        let projection = self.gauss.projection(self.degree + 2);
        let tables = ends.map(|ends| self.gauss.shapes(line, ends).map(|it| projection.times(&it)));
        let derived = |along: Option<usize>| {
            let table = |axis: usize| tables[axis][usize::from(along == Some(axis))].clone();
            Map::Product((0..self.dimension).map(table).collect())
        };
        let slopes = (0..self.dimension).map(|axis| derived(Some(axis))).collect();
        Shapes { values: derived(None), slopes: Map::Stack(slopes) }
    }
}

impl Method for Tensors {
    fn shapes_within(&self, basis: &Basis, frame: &[[f64; 4]; 4]) -> Option<Shapes> {
        let keeps = |axis: usize| {
            (1..4).all(|other| other == axis || frame[axis][other] == frame[0][other])
        };
        (basis.line()?.points().len() <= self.degree + 2 && (1..=self.dimension).all(keeps))
            .then(|| self.shapes(basis, &from_fn(|i| [frame[0][i + 1], frame[i + 1][i + 1]])))
    }

    /// At each node: s over the cell's mean s, and the diagonals of M and C over the node's weight.
    fn digest(
        &self,
        (it, _): (&Discretisation, &Sorting),
        position: usize,
        (stiffness, mean): (CellCoefficient<'_>, f64),
    ) -> [Table; 3] {
        let row = |entry: &dyn Fn(usize) -> f64| Table::new(1, self.nodes(), |_, node| entry(node));
        let (size, mass) = (it.geometry(position).size(), it.mass.at(position));
        let damping = it.damping_sums(position);
        [
            row(&|node| stiffness.at(node) / mean),
            row(&|node| size * mass.at(node)),
            row(&|node| damping[node] / it.mass_rule.weights[node]),
        ]
    }

    /// Over each node's weight, they are the source itself.
    fn loads(&self, _: (&Discretisation, &Sorting), _: usize, source: &[f64]) -> Vec<f64> {
        source.to_vec()
    }

    fn equilibrate(&self, meter: &Meter, window: &Window<'_>, fluxes: &mut Fluxes) -> Gram {
        self.average(meter, window, fluxes);
        equilibrate::subtract_outflows(meter, fluxes);
        fluxes.balance(meter);
        walls::set_fluxes(meter, window, &mut fluxes.faces)
    }

    fn write_flux(
        &self,
        local: &mut Local<'_>,
        faces: &[Lanes],
        defect: &mut [Lanes],
        wanted: bool,
    ) {
        self.find_stress(local);
        self.write_defect(local, faces, defect);
        if wanted {
            self.write_stress(local);
        }
    }

    fn work(&self) -> usize {
        (self.dimension + 1) * self.nodes() + 2 * self.rims[0].len()
    }

    /// A derivative along an axis sums terms that are some p times the values.
    fn gross(&self, nodal: &[Lanes]) -> [f64; 2] {
        let widened = |most: Lanes, it: &Lanes| from_fn(|lane| most[lane].max(it[lane].abs()));
        let steepness = self.degree as f64;
        [steepness * nodal.iter().fold(ZERO, widened).iter().sum::<f64>(), steepness]
    }

    #[cfg(test)]
    fn modes_at(&self, at: &[f64; 4]) -> Vec<f64> {
        at[..self.dimension].iter().fold(vec![1.0], |inner, &x| {
            let along = line::legendre(x).take(self.degree + 2);
            along.flat_map(|factor| inner.iter().map(move |it| it * factor)).collect()
        })
    }
}
