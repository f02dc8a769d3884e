//! Bounds on a load's norm √(bᵀM⁻¹b), from bounds on the values that it is assembled from.

use std::ops::Range;

use super::Discretisation;
use super::rule::Rule;
use crate::Result;
use crate::chunks::in_chunks;
use crate::dofs::Direction;
use crate::field::{Field, Samples};

/// What the value at a point adds to the load of an unknown, in magnitude.
struct Influence {
    unknown: usize,
    point: usize,
    size: f64,
}

impl Discretisation {
    /// For any moving source along a unit vector that is no larger than `bound`.
    pub fn source_norm(&self, bound: &dyn Field, steady: &[&dyn Field]) -> f64 {
        // M has the same rule, so Cauchy–Schwarz gives ∫ f²/m.
        let Rule { points, weights, .. } = &self.mass_rule;
        let of_chunk = |chunk: Range<usize>| {
            let order = &self.space.cell_order()[chunk.clone()];
            let mut values =
                Samples::moving(bound, steady, self.space.mesh(), order, points).values;
            for (position, values) in chunk.zip(values.chunks_mut(weights.len())) {
                let (sizes, masses) = (self.sizes(position), self.mass.at(position));
                for (point, value) in values.iter_mut().enumerate() {
                    *value *= (sizes.at(point) * weights[point] / masses.at(point)).sqrt();
                }
            }
            let scale = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
            Ok(vec![scale * values.iter().map(|x| (x / scale).powi(2)).sum::<f64>().sqrt()])
        };
        let mut norm = 0.0_f64;
        let outcome =
            in_chunks(self.cell_count(), &of_chunk, &mut |_, own| norm = norm.hypot(own[0]));
        if outcome.is_ok() && !norm.is_nan() { norm } else { f64::INFINITY }
    }

    /// The points at which a flux takes values g, each with a gain w such that bᵀM⁻¹b ≤ Σ (w g)².
    pub fn flux_gains(
        &self,
        boundary: usize,
        direction: Direction,
    ) -> Result<Vec<([f64; 3], f64)>> {
        let (space, mesh) = (&self.space, self.space.mesh());
        let rules: Vec<Rule> =
            (0..mesh.shape().side_count(mesh.dimension())).map(|at| self.facet_rule(at)).collect();
        let (mut points, mut influences) = (Vec::new(), Vec::new());
        for &face in &self.valued_boundary(boundary, direction, false)?.faces {
            let rule = &rules[mesh.shape().side_number(face)];
            let nodes = space.nodes_at(space.position_of_cell(face.cell()));
            for ((at, weight), shapes) in rule.points.iter().zip(&rule.weights).zip(rule.shapes()) {
                let flux = self.unit_flux(direction, face, at);
                for (&node, shape) in nodes.iter().zip(shapes).filter(|it| *it.1 != 0.0) {
                    influences.extend(self.dofs.unknown_shares(node, flux).map(
                        |(unknown, share)| Influence {
                            unknown,
                            point: points.len(),
                            size: (share * weight * shape).abs(),
                        },
                    ));
                }
                points.push(mesh.point(face.cell(), at));
            }
        }
        Ok(self.gains(points, influences))
    }

    /// The same for a sum of a lift's three loads with these `weights`.
    pub fn lift_gains(
        &self,
        boundary: usize,
        direction: Direction,
        weights: [f64; 3],
    ) -> Result<Vec<([f64; 3], f64)>> {
        let (places, fixed) = (self.places_fixed_by(boundary, direction)?, self.dofs.fixed());
        let own = self.couplings().iter();
        let own = own.filter(|at| places.binary_search(&(at.fixed as usize)).is_ok());
        let influences = own.map(|at| Influence {
            unknown: at.unknown as usize,
            point: at.fixed as usize,
            size: at.entries.iter().zip(weights).map(|(entry, by)| (entry * by).abs()).sum(),
        });
        Ok(self.gains(fixed.iter().map(|node| node.point).collect(), influences.collect()))
    }

    /// With a diagonal D ≤ M and row sums Rᵢ, bᵢ²/Dᵢ ≤ Rᵢ/Dᵢ · Σ size · g². Points without
    /// influence are left out.
    fn gains(&self, points: Vec<[f64; 3]>, mut influences: Vec<Influence>) -> Vec<([f64; 3], f64)> {
        influences.retain(|influence| influence.size > 0.0);
        let mut sums = vec![0.0; self.dofs.unknowns()];
        influences.iter().for_each(|influence| sums[influence.unknown] += influence.size);
        let diagonal = self.diagonal_below_mass(|unknown| sums[unknown] > 0.0);
        let mut gains = vec![0.0_f64; points.len()];
        for Influence { unknown, point, size } in influences {
            let gain = size.sqrt() * sums[unknown].sqrt() / diagonal[unknown].sqrt();
            gains[point] = gains[point].hypot(gain);
        }
        points.into_iter().zip(gains).filter(|&(_, gain)| gain != 0.0).collect()
    }

    /// A diagonal D ≤ M that is positive for the `wanted` unknowns. A cell's inverse mass matrix is
    /// below the diagonal of its absolute row sums.
    fn diagonal_below_mass(&self, wanted: impl Fn(usize) -> bool) -> Vec<f64> {
        if self.space.element().is_lumped() {
            return self.lumped_mass();
        }
        let (dofs, width) = (&self.dofs, self.width());
        let (mut diagonal, mut matrix) = (vec![0.0; dofs.unknowns()], vec![0.0; width * width]);
        for position in dofs.cells_with(&self.space, |dof| dofs.unknown(dof).is_some_and(&wanted)) {
            matrix.fill(0.0);
            self.mass_matrix(position, &mut matrix);
            invert(&mut matrix, width);
            for (dof, row) in dofs.of_nodes(self.space.nodes_at(position)).zip(matrix.chunks(width))
            {
                let share = row.iter().map(|entry| entry.abs()).sum::<f64>().recip();
                dofs.unknown(dof).into_iter().for_each(|unknown| diagonal[unknown] += share);
            }
        }
        diagonal
    }
}

/// Gauss–Jordan in place, which needs no pivoting on a definite matrix.
fn invert(matrix: &mut [f64], width: usize) {
    for pivot in 0..width {
        let scale = std::mem::replace(&mut matrix[pivot * (width + 1)], 1.0).recip();
        matrix[pivot * width..][..width].iter_mut().for_each(|entry| *entry *= scale);
        for row in (0..width).filter(|&row| row != pivot) {
            let factor = std::mem::take(&mut matrix[row * width + pivot]);
            for column in (0..width).filter(|_| factor != 0.0) {
                matrix[row * width + column] -= factor * matrix[pivot * width + column];
            }
        }
    }
}
