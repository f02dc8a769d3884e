//! Bounds on a load's norm √(bᵀM⁻¹b), from bounds on the values that it is assembled from.

use std::ops::Range;

use wp_mesh::Mesh;

use super::couplings;
use crate::coefficient::CellCoefficient;
use crate::model::Model;
use crate::model::field::{Field, in_batches};
use crate::model::rule::{Rule, opposite_corner};
use crate::{Error, Result};

/// What the value at a point adds to the load of an unknown, in magnitude.
struct Influence {
    unknown: usize,
    point: usize,
    size: f64,
}

impl Model {
    /// At least the norm √(bᵀM⁻¹b) of the load that [`add_moving_source`](Self::add_moving_source)
    /// makes of any source that is no larger than `bound`.
    pub fn source_norm(&self, bound: &dyn Field, steady: &[&dyn Field]) -> f64 {
        // M has the same rule, so Cauchy–Schwarz gives ∫ f²/m.
        let (cells, weights) = (&*self.cells, &self.cells.mass_rule.weights);
        let of_batch = |batch: Range<usize>| {
            let mut values = self.moving_samples(bound, steady, batch.clone()).values;
            for (position, values) in batch.zip(values.chunks_mut(weights.len())) {
                let size = cells.geometry(position).size();
                for (point, value) in values.iter_mut().enumerate() {
                    let mass = match cells.mass.at(position) {
                        CellCoefficient::Constant(mass) => mass,
                        CellCoefficient::AtPoints(masses) => masses[point],
                    };
                    *value *= (size * weights[point] / mass).sqrt();
                }
            }
            let scale = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
            Ok::<_, Error>(scale * values.iter().map(|x| (x / scale).powi(2)).sum::<f64>().sqrt())
        };
        let mut norm = 0.0_f64;
        let outcome = in_batches(cells.count(), of_batch, |_, part| norm = norm.hypot(part));
        if outcome.is_ok() && !norm.is_nan() { norm } else { f64::INFINITY }
    }

    /// The points at which [`boundary_source`](Self::boundary_source) takes values g, each with a
    /// gain w such that its load has bᵀM⁻¹b ≤ Σ (w g)².
    ///
    /// # Errors
    /// If the boundary is Dirichlet or shares facets with another.
    pub fn flux_gains(&self, boundary: usize) -> Result<Vec<([f64; 3], f64)>> {
        let (space, mesh) = (self.space(), self.space().mesh());
        let rules: Vec<Rule> = (0..=mesh.dimension()).map(|at| self.facet_rule(at)).collect();
        let (mut points, mut influences) = (Vec::new(), Vec::new());
        for &face in &self.valued_boundary(boundary, false)?.faces {
            let (rule, corners) = (&rules[opposite_corner(face)], mesh.corners(face.cell()));
            let nodes = space.nodes_at(space.position_of_cell(face.cell()));
            for ((at, weight), shapes) in rule.points.iter().zip(&rule.weights).zip(rule.shapes()) {
                influences.extend(nodes.iter().zip(shapes).filter_map(|(&node, shape)| {
                    let size = (mesh.face_size(face) * weight * shape).abs();
                    let unknown = self.cells.numbering.unknown(node)?;
                    Some(Influence { unknown, point: points.len(), size })
                }));
                points.push(Mesh::point_between(&corners, at));
            }
        }
        Ok(self.gains(points, influences))
    }

    /// As [`flux_gains`](Self::flux_gains), for a sum of the `mass`, `damping` and `stiffness` of a
    /// [`lift`](Self::lift) with these `weights`.
    ///
    /// # Errors
    /// If the boundary is not Dirichlet or shares facets with another.
    pub fn lift_gains(&self, boundary: usize, weights: [f64; 3]) -> Result<Vec<([f64; 3], f64)>> {
        self.valued_boundary(boundary, true)?;
        let fixed = &self.cells.numbering.fixed;
        let couplings = self.shared.couplings.get_or_init(|| couplings(&self.cells));
        let own = couplings.iter().filter(|at| fixed[at.fixed as usize].boundary == boundary);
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
        let mut sums = vec![0.0; self.unknowns()];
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
        let (cells, width) = (&*self.cells, self.cells.width());
        let (mut diagonal, mut matrix) = (vec![0.0; self.unknowns()], vec![0.0; width * width]);
        for position in 0..cells.count() {
            let nodes = cells.space.nodes_at(position);
            if nodes.iter().filter_map(|&node| cells.numbering.unknown(node)).any(&wanted) {
                matrix.fill(0.0);
                cells.mass_matrix(position, &mut matrix);
                invert(&mut matrix, width);
                let sum = |row: &[f64]| row.iter().map(|entry| entry.abs()).sum::<f64>();
                let shares: Vec<f64> = matrix.chunks(width).map(|row| sum(row).recip()).collect();
                for (&node, share) in nodes.iter().zip(shares) {
                    cells.numbering.unknown(node).into_iter().for_each(|i| diagonal[i] += share);
                }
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
