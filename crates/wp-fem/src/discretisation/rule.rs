//! Integrals of shape functions over a cell or one of its facets.

use wp_mesh::{Basis, Face, Quadrature};

use super::coefficient::CellCoefficient;

/// A quadrature rule, with the cell's shape functions at its points.
pub(crate) struct Rule {
    pub points: Vec<[f64; 4]>,
    pub weights: Vec<f64>,
    nodes: usize,
    /// By point, then by node.
    values: Vec<f64>,
    /// The mean of each function, and of each product of two.
    means: Vec<f64>,
    products: Vec<f64>,
    is_cells_own_nodes: bool,
}

/// The degree of the Gauss rules: two beyond the consistent mass matrix, for data that vary.
pub(crate) fn gauss_degree(basis: &Basis) -> usize {
    2 * basis.polynomial_degree() + 2
}

impl Rule {
    /// The rule of the mass matrix: a lumped element's nodes, or else Gauss points.
    pub fn of_mass(basis: &Basis, degree: usize) -> Self {
        match basis.lumped_weights() {
            Some(weights) => {
                let rule = Self::nodal(basis, weights.iter().copied().enumerate());
                Self { is_cells_own_nodes: true, ..rule }
            }
            None => Self::gauss(basis, degree),
        }
    }

    pub fn gauss(basis: &Basis, degree: usize) -> Self {
        let rule = Quadrature::new(basis.dimension(), degree);
        Self::at_points(basis, rule.points().to_vec(), rule.weights(), |_| true)
    }

    /// Gauss points on the facet opposite a corner.
    pub fn on_facet(basis: &Basis, opposite: usize, degree: usize) -> Self {
        let rule = Quadrature::new(basis.dimension() - 1, degree);
        let mut points = rule.points().to_vec();
        points.iter_mut().for_each(|point| point[opposite..].rotate_right(1));
        Self::at_points(basis, points, rule.weights(), |node| node[opposite] == 0.0)
    }

    /// The rule of a wall's damping: for a lumped element the facet's nodes, which keep C diagonal.
    pub fn of_wall(basis: &Basis, opposite: usize, degree: usize) -> Self {
        let gauss = Self::on_facet(basis, opposite, degree);
        if basis.lumped_weights().is_none() {
            return gauss;
        }
        Self::nodal(basis, gauss.means.into_iter().enumerate().filter(|&(_, mean)| mean != 0.0))
    }

    fn at_points(
        basis: &Basis,
        points: Vec<[f64; 4]>,
        weights: &[f64],
        is_used: impl Fn(&[f64; 4]) -> bool,
    ) -> Self {
        let mut values = vec![0.0; points.len() * basis.len()];
        for (point, values) in points.iter().zip(values.chunks_mut(basis.len())) {
            basis.values(point, values);
            let absent = values.iter_mut().zip(basis.nodes()).filter(|(_, node)| !is_used(node));
            absent.for_each(|(value, _)| *value = 0.0);
        }
        Self::new(points, weights.to_vec(), values, basis.len())
    }

    fn nodal(basis: &Basis, weighted_nodes: impl Iterator<Item = (usize, f64)>) -> Self {
        let (nodes, weights): (Vec<usize>, Vec<f64>) = weighted_nodes.unzip();
        let unit = |&node: &usize| (0..basis.len()).map(move |other| f64::from(other == node));
        let points = nodes.iter().map(|&node| basis.nodes()[node]).collect();
        Self::new(points, weights, nodes.iter().flat_map(unit).collect(), basis.len())
    }

    fn new(points: Vec<[f64; 4]>, weights: Vec<f64>, values: Vec<f64>, nodes: usize) -> Self {
        let ones = vec![1.0; points.len()];
        let (mut means, mut products) = (vec![0.0; nodes], vec![0.0; nodes * nodes]);
        let (no_means, no_products, is_cells_own_nodes) = (Vec::new(), Vec::new(), false);
        let rule = Self {
            points,
            weights,
            nodes,
            values,
            means: no_means,
            products: no_products,
            is_cells_own_nodes,
        };
        rule.write_load(1.0, CellCoefficient::AtPoints(&ones), &mut means);
        rule.add_matrix(1.0, CellCoefficient::AtPoints(&ones), &mut products);
        Self { means, products, ..rule }
    }

    /// The shape functions at each point.
    pub fn shapes(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.nodes)
    }

    /// Writes ∫ f φᵢ over a cell or facet of this size.
    #[inline]
    pub fn write_load(&self, size: f64, f: CellCoefficient<'_>, out: &mut [f64]) {
        match f {
            CellCoefficient::Constant(f) => {
                out.iter_mut().zip(&self.means).for_each(|(load, mean)| *load = size * f * mean);
            }
            CellCoefficient::AtPoints(f) if self.is_cells_own_nodes => {
                let terms = self.weights.iter().zip(f);
                out.iter_mut().zip(terms).for_each(|(load, (weight, f))| *load = size * f * weight);
            }
            CellCoefficient::AtPoints(f) => {
                out.fill(0.0);
                for ((shapes, weight), f) in self.shapes().zip(&self.weights).zip(f) {
                    add_scaled(out, size * weight * f, shapes);
                }
            }
        }
    }

    /// Adds ∫ f φᵢ φⱼ over a cell or facet of this size, exactly symmetric.
    pub fn add_matrix(&self, size: f64, f: CellCoefficient<'_>, out: &mut [f64]) {
        let f = match f {
            CellCoefficient::Constant(f) => return add_scaled(out, size * f, &self.products),
            CellCoefficient::AtPoints(f) => f,
        };
        for ((shapes, weight), f) in self.shapes().zip(&self.weights).zip(f) {
            let factor = size * weight * f;
            for (row, u) in out.chunks_exact_mut(self.nodes).zip(shapes) {
                row.iter_mut().zip(shapes).for_each(|(sum, v)| *sum += factor * (u * v));
            }
        }
    }
}

/// The corner of its cell that a facet lacks.
pub(crate) fn opposite_corner(facet: Face) -> usize {
    (0..3).find(|&corner| !facet.has_corner(corner)).unwrap_or(3)
}

#[inline]
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
