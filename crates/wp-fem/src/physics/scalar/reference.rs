//! The stiffness matrix of −div(s grad u) on one cell.
//!
//! The gradients of the barycentric coordinates sum to zero, so a cell's stiffness is a sum over
//! its edges: K = Σ wᵢⱼ mean(s Dᵢⱼu Dᵢⱼv), with Dᵢⱼ = ∂/∂λᵢ − ∂/∂λⱼ and wᵢⱼ = −|T| ∇λᵢ·∇λⱼ.

use wp_mesh::vector::dot;
use wp_mesh::{Basis, CellGeometry, Quadrature};

use crate::discretisation::coefficient::CellCoefficient;

/// The rule at whose points s is given. It is exact where s is constant on the cell.
pub(crate) fn stiffness_rule(basis: &Basis) -> Quadrature {
    Quadrature::new(basis.dimension(), 2 * (basis.polynomial_degree() - 1))
}

/// The corners of each edge, in the order of a basis's nodes.
pub(crate) const fn edges(corners: usize) -> &'static [[usize; 2]] {
    if corners == 3 {
        &[[0, 1], [0, 2], [1, 2]]
    } else {
        &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
    }
}

/// The weight wᵢⱼ of an edge. It is negative opposite an obtuse angle.
#[inline]
pub(crate) fn edge_weight(geometry: &CellGeometry, [i, j]: [usize; 2]) -> f64 {
    -geometry.size() * dot(geometry.gradients()[i], geometry.gradients()[j])
}

/// What the stiffness matrices of all cells with one basis have in common.
#[derive(Clone, Debug)]
pub(crate) struct ReferenceStiffness {
    pub corners: usize,
    nodes: usize,
    pub weights: Vec<f64>,
    /// By point, then by node: the derivatives along the edges from corner 0 to corners 1, 2, 3.
    slopes: Vec<[f64; 3]>,
    /// For each edge, the matrix mean(Dᵢⱼu Dᵢⱼv).
    edge_matrices: Vec<Vec<f64>>,
}

impl ReferenceStiffness {
    pub(crate) fn new(basis: &Basis) -> Self {
        let (rule, corners, nodes) = (stiffness_rule(basis), basis.dimension() + 1, basis.len());
        let mut derivatives = vec![[0.0; 4]; nodes];
        let mut slopes = Vec::new();
        let mut edge_matrices = vec![vec![0.0; nodes * nodes]; edges(corners).len()];
        for (point, weight) in rule.points().iter().zip(rule.weights()) {
            basis.derivatives(point, &mut derivatives);
            slopes
                .extend(derivatives.iter().map(|by| [by[1] - by[0], by[2] - by[0], by[3] - by[0]]));
            for (matrix, &[i, j]) in edge_matrices.iter_mut().zip(edges(corners)) {
                let along = |node: usize| derivatives[node][i] - derivatives[node][j];
                for (place, entry) in matrix.iter_mut().enumerate() {
                    *entry += weight * (along(place / nodes) * along(place % nodes));
                }
            }
        }
        Self { corners, nodes, weights: rule.weights().to_vec(), slopes, edge_matrices }
    }

    /// The weight of each point of the rule, with every node's slopes there.
    #[inline]
    pub(crate) fn points(&self) -> impl ExactSizeIterator<Item = (f64, &[[f64; 3]])> {
        self.weights.iter().copied().zip(self.slopes.chunks_exact(self.nodes))
    }

    /// The matrix mean(Dᵢⱼu Dᵢⱼv) of one of the [`edges`].
    pub(crate) fn edge_matrix(&self, edge: usize) -> &[f64] {
        &self.edge_matrices[edge]
    }

    /// Writes a cell's stiffness matrix, exactly symmetric, to the first nodes² entries of `out`.
    pub(crate) fn cell_stiffness(
        &self,
        geometry: &CellGeometry,
        coefficient: CellCoefficient<'_>,
        out: &mut [f64],
    ) {
        let out = &mut out[..self.nodes * self.nodes];
        match coefficient {
            CellCoefficient::Constant(s) => {
                self.combine_edges(|edge| s * edge_weight(geometry, edge), out)
            }
            CellCoefficient::AtPoints(values) => self.integrate(geometry, values, out),
        }
    }

    /// Writes the stiffness matrix that has these edge weights.
    pub(crate) fn combine_edges(&self, weight: impl Fn([usize; 2]) -> f64, out: &mut [f64]) {
        out.fill(0.0);
        for (matrix, &edge) in self.edge_matrices.iter().zip(edges(self.corners)) {
            let weight = weight(edge);
            out.iter_mut().zip(matrix).for_each(|(sum, entry)| *sum += weight * entry);
        }
    }

    fn integrate(&self, geometry: &CellGeometry, values: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let of_corners = &geometry.gradients()[1..];
        let mut gradients = vec![[0.0; 3]; self.nodes];
        for ((weight, slopes), s) in self.points().zip(values) {
            for (gradient, slope) in gradients.iter_mut().zip(slopes) {
                *gradient = std::array::from_fn(|axis| {
                    (0..3).map(|i| slope[i] * of_corners[i][axis]).sum()
                });
            }
            let factor = weight * s * geometry.size();
            for (row, &u) in out.chunks_exact_mut(self.nodes).zip(&gradients) {
                row.iter_mut().zip(&gradients).for_each(|(sum, &v)| *sum += factor * dot(u, v));
            }
        }
    }
}
