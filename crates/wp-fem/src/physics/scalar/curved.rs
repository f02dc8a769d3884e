//! The stiffness of a curved cell, whose geometry differs from point to point.

use wp_mesh::vector::dot;
use wp_mesh::{Basis, CellGeometry, Quadrature, Space};

use super::layers::Layers;
use super::reference::stiffness_rule;
use crate::discretisation::coefficient::CellCoefficient;
use crate::discretisation::shapes::{derivative_table, gradient};

/// Two rules, one after the other: that at which a varying s is known, and for a constant s one of
/// two degrees more, as the integrand is no polynomial.
pub(super) struct CurvedRules {
    pub points: Vec<[f64; 4]>,
    weights: Vec<f64>,
    /// Where the second starts.
    second: usize,
    /// By point, then by node.
    derivatives: Vec<[f64; 4]>,
}

/// One point of a cell.
pub(super) struct CurvedPoint<'a> {
    /// Its place among the rules' points.
    pub place: usize,
    /// Its weight, times s and the local size.
    pub factor: f64,
    pub geometry: CellGeometry,
    pub derivatives: &'a [[f64; 4]],
}

impl CurvedRules {
    pub fn new(basis: &Basis) -> Self {
        let first = stiffness_rule(basis);
        let second = Quadrature::new(basis.dimension(), 2 * basis.polynomial_degree());
        let points = [first.points(), second.points()].concat();
        Self {
            derivatives: derivative_table(basis, &points),
            weights: [first.weights(), second.weights()].concat(),
            second: first.points().len(),
            points,
        }
    }

    pub fn of_cell<'a>(
        &'a self,
        space: &'a Space,
        position: usize,
        (s, layers): (CellCoefficient<'a>, Layers),
    ) -> impl Iterator<Item = CurvedPoint<'a>> {
        let (cell, nodes) = (space.cell_order()[position] as usize, space.basis().len());
        let places = match s {
            CellCoefficient::AtPoints(_) => 0..self.second,
            CellCoefficient::Constant(_) => self.second..self.points.len(),
        };
        places.map(move |place| {
            let geometry = layers.seen(space.mesh().local_geometry(cell, &self.points[place]));
            let factor = self.weights[place] * s.at(place) * geometry.size();
            let derivatives = &self.derivatives[place * nodes..][..nodes];
            CurvedPoint { place, factor, geometry, derivatives }
        })
    }

    /// Writes a cell's stiffness matrix, exactly symmetric.
    pub fn write_matrix(
        &self,
        space: &Space,
        position: usize,
        s: (CellCoefficient<'_>, Layers),
        out: &mut [f64],
    ) {
        let nodes = space.basis().len();
        let (out, mut gradients) = (&mut out[..nodes * nodes], Vec::with_capacity(nodes));
        out.fill(0.0);
        for CurvedPoint { factor, geometry, derivatives, .. } in self.of_cell(space, position, s) {
            gradients.clear();
            gradients.extend(derivatives.chunks(1).map(|own| gradient(&geometry, own, &[1.0])));
            for (row, &u) in gradients.iter().enumerate() {
                let lower = out[row * nodes..][..=row].iter_mut().zip(&gradients);
                lower.for_each(|(sum, &v)| *sum += factor * dot(u, v));
            }
        }
        for (row, column) in (0..nodes).flat_map(|row| (0..row).map(move |column| (row, column))) {
            out[column * nodes + row] = out[row * nodes + column];
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::discretisation::Discretisation;
    use crate::matrix_free::{InstructionSet, Scratch};
    use crate::physics::scalar::Scalar;
    use crate::physics::scalar::tests::{random_mesh, shapes, uniform};

    #[test]
    fn every_instruction_set_gives_the_assembled_product() {
        for (dimension, side, element) in shapes() {
            let mut random = uniform(5);
            let bend = |[x, y, z]: [f64; 3]| [x, y + 0.2 * (x - 0.8).max(0.0).powi(2), z];
            let mesh = random_mesh(dimension, side, &mut random).mapped(2, bend).unwrap();
            let (cells, space) = (mesh.cell_count(), wp_mesh::Space::new(mesh, element).unwrap());
            let scalar = Arc::new(Scalar::new(&space, Vec::new(), vec![0; cells]).unwrap());
            let system = Discretisation::new(space, scalar, Vec::new(), &[], usize::MAX);
            let system = Arc::new(system.unwrap());
            let x: Vec<f64> = (0..system.dofs.unknowns()).map(|_| random() - 0.5).collect();
            let (mut expected, mut found) = (x.clone(), x.clone());
            system.operator(true).apply([0.0, 0.0, 1.0], &x, &mut expected);
            for instructions in InstructionSet::all() {
                system.matrix_free(instructions).apply(&x, &mut found, &mut Scratch::default());
                assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-10));
            }
        }
    }
}
