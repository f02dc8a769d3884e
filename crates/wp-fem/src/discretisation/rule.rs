//! Integrals of shape functions over a cell or one of its facets.

use std::sync::OnceLock;

use wp_mesh::{Basis, Quadrature, Shape};

use super::coefficient::CellCoefficient;

/// A quadrature rule, with the cell's shape functions at its points.
pub(crate) struct Rule {
    pub points: Vec<[f64; 4]>,
    pub weights: Vec<f64>,
    nodes: usize,
    /// The node at each point, if they are nodes. Each has then only its own function.
    at_nodes: Option<Vec<usize>>,
    /// By point, then by node. A rule of nodes makes them when asked.
    values: OnceLock<Vec<f64>>,
    /// The mean of each function, and of each product of two.
    means: Vec<f64>,
    products: OnceLock<Vec<f64>>,
}

/// The degree of the Gauss rules: two beyond the consistent mass matrix, for data that vary.
pub(crate) fn gauss_degree(basis: &Basis) -> usize {
    2 * basis.polynomial_degree() + 2
}

impl Rule {
    /// The rule of the mass matrix: a lumped element's nodes, or else Gauss points.
    pub fn of_mass(basis: &Basis, degree: usize) -> Self {
        match basis.lumped_weights() {
            Some(weights) => Self::nodal(basis, weights.iter().copied().enumerate()),
            None => Self::gauss(basis, degree),
        }
    }

    pub fn gauss(basis: &Basis, degree: usize) -> Self {
        let rule = Quadrature::on(basis.shape(), basis.dimension(), degree);
        Self::at_points(basis, rule.points().to_vec(), rule.weights(), |_| true)
    }

    /// Gauss points on the facet of this [number](Shape::side_number).
    pub fn on_facet(basis: &Basis, number: usize, degree: usize) -> Self {
        let (shape, dimension) = (basis.shape(), basis.dimension());
        let rule = Quadrature::on(shape, dimension - 1, degree);
        let points: Vec<_> = rule.points().iter().map(|&at| shape.on_side(number, at)).collect();
        // A spectral element's other functions are exactly zero there.
        Self::at_points(basis, points, rule.weights(), |at| {
            shape == Shape::Tensor || at[number] == 0.0
        })
    }

    /// The rule of a wall's damping: for a lumped element the facet's nodes, which keep C diagonal.
    pub fn of_wall(basis: &Basis, number: usize, degree: usize) -> Self {
        let gauss = Self::on_facet(basis, number, degree);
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
        let (nodes, mut means) = (basis.len(), vec![0.0; basis.len()]);
        values
            .chunks(nodes)
            .zip(weights)
            .for_each(|(shapes, &weight)| add_scaled(&mut means, weight, shapes));
        let (weights, values, products) = (weights.to_vec(), values.into(), OnceLock::new());
        Self { points, weights, nodes, at_nodes: None, values, means, products }
    }

    fn nodal(basis: &Basis, weighted_nodes: impl Iterator<Item = (usize, f64)>) -> Self {
        let (nodes, weights): (Vec<usize>, Vec<f64>) = weighted_nodes.unzip();
        let points = nodes.iter().map(|&node| basis.nodes()[node]).collect();
        let (mut means, (values, products)) = (vec![0.0; basis.len()], Default::default());
        nodes.iter().zip(&weights).for_each(|(&node, &weight)| means[node] = weight);
        Self { points, weights, nodes: basis.len(), at_nodes: Some(nodes), values, means, products }
    }

    /// The shape functions at each point.
    pub fn shapes(&self) -> impl Iterator<Item = &[f64]> {
        let unit = |&node: &usize| (0..self.nodes).map(move |other| f64::from(other == node));
        let values =
            self.values.get_or_init(|| self.at_nodes.iter().flatten().flat_map(unit).collect());
        values.chunks_exact(self.nodes)
    }

    /// Writes ∫ f φᵢ over a cell or facet of this size.
    #[inline]
    pub fn write_load(&self, size: f64, f: CellCoefficient<'_>, out: &mut [f64]) {
        match f {
            CellCoefficient::Constant(f) => {
                out.iter_mut().zip(&self.means).for_each(|(load, mean)| *load = size * f * mean);
            }
            CellCoefficient::AtPoints(f) if self.at_nodes.is_some() && f.len() == self.nodes => {
                let terms = self.weights.iter().zip(f);
                out.iter_mut().zip(terms).for_each(|(load, (weight, f))| *load = size * f * weight);
            }
            CellCoefficient::AtPoints(f) => {
                out.fill(0.0);
                if let Some(nodes) = &self.at_nodes {
                    let terms = nodes.iter().zip(&self.weights).zip(f);
                    return terms.for_each(|((&node, weight), f)| out[node] = size * weight * f);
                }
                for ((shapes, weight), f) in self.shapes().zip(&self.weights).zip(f) {
                    add_scaled(out, size * weight * f, shapes);
                }
            }
        }
    }

    /// Adds ∫ f φᵢ φⱼ over a cell or facet of this size, exactly symmetric.
    pub fn add_matrix(&self, size: f64, f: CellCoefficient<'_>, out: &mut [f64]) {
        if let Some(nodes) = &self.at_nodes {
            for (point, (node, weight)) in nodes.iter().zip(&self.weights).enumerate() {
                out[node * (self.nodes + 1)] += size * weight * f.at(point);
            }
            return;
        }
        let f = match f {
            CellCoefficient::Constant(f) => return add_scaled(out, size * f, self.products()),
            CellCoefficient::AtPoints(f) => f,
        };
        for ((shapes, weight), f) in self.shapes().zip(&self.weights).zip(f) {
            let factor = size * weight * f;
            for (row, u) in out.chunks_exact_mut(self.nodes).zip(shapes) {
                row.iter_mut().zip(shapes).for_each(|(sum, v)| *sum += factor * (u * v));
            }
        }
    }

    fn products(&self) -> &[f64] {
        self.products.get_or_init(|| {
            let (ones, mut products) =
                (vec![1.0; self.points.len()], vec![0.0; self.nodes * self.nodes]);
            self.add_matrix(1.0, CellCoefficient::AtPoints(&ones), &mut products);
            products
        })
    }
}

#[inline]
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
