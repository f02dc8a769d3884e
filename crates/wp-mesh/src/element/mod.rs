//! Finite elements, and their shape functions.

mod lagrange;
pub(crate) mod line;
mod lumped;

use crate::{Error, Result, Shape};
use line::{Line, lattice_of, weights_of};

/// A kind of finite element, for two and three dimensions alike.
///
/// [`Space::new`](crate::Space::new) checks that it exists on the cells of the mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Element {
    degree: usize,
    lumped: bool,
    shape: Shape,
}

impl Element {
    /// The Lagrange element with a consistent mass matrix: of degree 1 to 3, or on triangles 4.
    pub fn lagrange(degree: usize) -> Self {
        Self { degree, lumped: false, shape: Shape::Simplex }
    }

    /// The element with a diagonal mass matrix that converges like Lagrange's of this degree.
    ///
    /// Degrees 1 to 3 exist on both shapes, and degree 4 on triangles.
    pub fn lumped(degree: usize) -> Self {
        Self { degree, lumped: true, shape: Shape::Simplex }
    }

    /// The spectral element on quadrilaterals and hexahedra, of degree 1 to 10. Its nodes are the
    /// Gauss–Lobatto points, which are also its rule, so its mass matrix is diagonal.
    pub fn spectral(degree: usize) -> Self {
        Self { degree, lumped: true, shape: Shape::Tensor }
    }

    /// The same kind of element with another degree.
    pub fn with_degree(self, degree: usize) -> Self {
        Self { degree, ..self }
    }

    /// The cells that it is for.
    pub fn shape(self) -> Shape {
        self.shape
    }

    /// The degree up to which the element holds every polynomial.
    pub fn degree(self) -> usize {
        self.degree
    }

    /// Whether the mass matrix is diagonal.
    pub fn is_lumped(self) -> bool {
        self.lumped
    }
}

/// The exponents of a product of barycentric coordinates.
type Monomial = [u8; 4];

/// The shape functions of an element on one cell, each 1 at its own node and 0 at the others.
///
/// A spectral element's nodes are a lattice that runs along the first axis fastest.
///
/// A simplex's nodes are the corners; then those on the edges 01, 02, (03,) 12, (13, 23), each edge running
/// from its lower corner; then those on a tetrahedron's faces 012, 013, 023, 123; then those inside.
/// Several nodes inside a face or a cell follow its corners, each on that corner's median. The lumped
/// triangle of degree 4 has two such rounds: first the nodes near the corners, then those opposite.
#[derive(Clone, Debug)]
pub struct Basis {
    dimension: usize,
    nodes: Vec<[f64; 4]>,
    monomials: Vec<Monomial>,
    /// For each monomial, its coefficient in each shape function.
    coefficients: Vec<Vec<f64>>,
    lumped_weights: Option<Vec<f64>>,
    /// A spectral element has this in place of monomials.
    line: Option<Line>,
}

impl Basis {
    /// The shape functions on a cell of `dimension` 1, 2 or 3.
    ///
    /// # Errors
    /// If the element does not exist on that shape.
    pub fn new(element: Element, dimension: usize) -> Result<Self> {
        let Element { degree, lumped, shape } = element;
        if shape == Shape::Tensor {
            check(degree, 10, dimension)?;
            return Ok(Self::lattice(degree, dimension));
        }
        check(degree, 4, dimension)?;
        if (degree, dimension) == (4, 3) {
            let cause = "there is no tetrahedron of degree 4; use degree 3".into();
            return Err(Error::UnsupportedElement { cause });
        }
        if !lumped {
            return Self::lagrange_of_any_degree(degree, dimension);
        }
        let mut basis = Self::from_nodes(dimension, lumped::definition(degree, dimension));
        // A lumping rule is exact on its own element, so the weights are the functions' means.
        basis.lumped_weights = Some(basis.means());
        Ok(basis)
    }

    /// Lagrange's shape functions up to degree 6, for interpolating data.
    pub fn lagrange_of_any_degree(degree: usize, dimension: usize) -> Result<Self> {
        check(degree, 6, dimension)?;
        Ok(Self::from_nodes(dimension, lagrange::definition(degree, dimension)))
    }

    /// Shape functions for interpolating data on the same cell: up to degree 6 on a simplex, and 12 on
    /// a tensor cell.
    pub fn finer(&self, degree: usize) -> Result<Self> {
        if self.line.is_none() {
            return Self::lagrange_of_any_degree(degree, self.dimension);
        }
        check(degree, 12, self.dimension)?;
        Ok(Self::lattice(degree, self.dimension))
    }

    fn lattice(degree: usize, dimension: usize) -> Self {
        let line = Line::lobatto(degree);
        Self {
            dimension,
            nodes: lattice_of(dimension, line.points()).collect(),
            monomials: Vec::new(),
            coefficients: Vec::new(),
            lumped_weights: Some(weights_of(dimension, line.weights())),
            line: Some(line),
        }
    }

    fn from_nodes(dimension: usize, definition: Vec<([f64; 4], Monomial)>) -> Self {
        let (nodes, monomials): (Vec<_>, Vec<_>) = definition.into_iter().unzip();
        let at_node = |node| monomials.iter().map(|&monomial| evaluate(monomial, node)).collect();
        let coefficients = invert(nodes.iter().map(at_node).collect());
        Self { dimension, nodes, monomials, coefficients, lumped_weights: None, line: None }
    }

    /// The family of the cell.
    pub fn shape(&self) -> Shape {
        if self.line.is_some() { Shape::Tensor } else { Shape::Simplex }
    }

    /// The polynomials along one axis, if the element is spectral.
    pub fn line(&self) -> Option<&Line> {
        self.line.as_ref()
    }

    /// The dimension of the cell.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of shape functions.
    #[allow(clippy::len_without_is_empty, reason = "a basis is never empty")]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The [coordinates](Shape) of the nodes; those that the cell lacks are zero.
    pub fn nodes(&self) -> &[[f64; 4]] {
        &self.nodes
    }

    /// Each node's share of the cell's size, if the element is lumped.
    pub fn lumped_weights(&self) -> Option<&[f64]> {
        self.lumped_weights.as_deref()
    }

    /// The highest degree of a shape function. Bubbles make it exceed a lumped element's degree.
    /// For a spectral element it is that along each axis.
    pub fn polynomial_degree(&self) -> usize {
        if let Some(line) = &self.line {
            return line.points().len() - 1;
        }
        self.monomials.iter().map(|&monomial| total_degree(monomial)).fold(0, usize::max)
    }

    /// The number of nodes that no other cell shares. In a simplex they come last.
    pub fn interior_count(&self) -> usize {
        self.nodes.iter().filter(|at| self.shape().depth(self.dimension, at) > 0.0).count()
    }

    /// The number of nodes strictly inside the simplex of the first `corners` corners.
    pub(crate) fn count_inside(&self, corners: usize) -> usize {
        self.nodes.iter().filter(|node| (0..4).all(|i| (node[i] > 0.0) == (i < corners))).count()
    }

    /// Writes the value of each shape function at a point.
    ///
    /// # Panics
    /// If `out` is shorter than [`len`](Self::len).
    pub fn values(&self, at: &[f64; 4], out: &mut [f64]) {
        match &self.line {
            Some(line) => line.visit_products(self.dimension, at, |i, value, _| out[i] = value),
            None => self.combine(|monomial| evaluate(monomial, at), &mut out[..self.len()]),
        }
    }

    /// Writes the derivatives of each shape function by the cell's coordinates.
    ///
    /// A function's gradient is the sum of these, each times the gradient of its coordinate.
    ///
    /// # Panics
    /// If `out` is shorter than [`len`](Self::len).
    pub fn derivatives(&self, at: &[f64; 4], out: &mut [[f64; 4]]) {
        let out = &mut out[..self.len()];
        if let Some(line) = &self.line {
            return line
                .visit_products(self.dimension, at, |i, _, [x, y, z]| out[i] = [x, y, z, 0.0]);
        }
        out.fill([0.0; 4]);
        for (&monomial, row) in self.monomials.iter().zip(&self.coefficients) {
            for i in (0..4).filter(|&i| monomial[i] > 0) {
                let mut lowered = monomial;
                lowered[i] -= 1;
                let slope = f64::from(monomial[i]) * evaluate(lowered, at);
                for (derivative, coefficient) in out.iter_mut().zip(row) {
                    derivative[i] += coefficient * slope;
                }
            }
        }
    }

    /// The mean of each shape function over the simplex.
    fn means(&self) -> Vec<f64> {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        let mean = |monomial: Monomial| {
            let numerator: f64 = monomial.iter().map(|&power| factorial(power.into())).product();
            numerator * factorial(self.dimension)
                / factorial(self.dimension + total_degree(monomial))
        };
        let mut means = vec![0.0; self.len()];
        self.combine(mean, &mut means);
        means
    }

    /// Applies a linear functional, given on monomials, to each shape function.
    fn combine(&self, functional: impl Fn(Monomial) -> f64, out: &mut [f64]) {
        out.fill(0.0);
        for (&monomial, row) in self.monomials.iter().zip(&self.coefficients) {
            let value = functional(monomial);
            for (sum, coefficient) in out.iter_mut().zip(row) {
                *sum += coefficient * value;
            }
        }
    }
}

fn check(degree: usize, highest: usize, dimension: usize) -> Result<()> {
    let cause = if !(1..=3).contains(&dimension) {
        format!("the dimension is {dimension}, but must be 1, 2 or 3")
    } else if !(1..=highest).contains(&degree) {
        format!("the degree is {degree}, but must be from 1 to {highest}")
    } else {
        return Ok(());
    };
    Err(Error::UnsupportedElement { cause })
}

fn total_degree(monomial: Monomial) -> usize {
    monomial.iter().sum::<u8>().into()
}

/// How many coordinates are among its factors.
fn corners_of(monomial: Monomial) -> usize {
    monomial.iter().filter(|&&power| power > 0).count()
}

fn evaluate(monomial: Monomial, at: &[f64; 4]) -> f64 {
    (0..4).flat_map(|i| std::iter::repeat_n(at[i], monomial[i].into())).product()
}

/// Gauss–Jordan elimination with row pivoting.
pub(crate) fn invert(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let n = rows.len();
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend((0..n).map(|j| f64::from(i == j)));
    }
    for k in 0..n {
        let best =
            (k..n).fold(k, |best, i| if rows[i][k].abs() > rows[best][k].abs() { i } else { best });
        rows.swap(k, best);
        let pivot: Vec<f64> = rows[k].iter().map(|value| value / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(value, above)| *value -= factor * above);
        }
        rows[k] = pivot;
    }
    rows.iter().map(|row| row[n..].to_vec()).collect()
}
