//! Lagrange's polynomials on [0, 1], whose products span a tensor cell's functions.

/// The polynomials that are each 1 at one of some points of [0, 1], and 0 at the others.
#[derive(Clone, Debug)]
pub struct Line {
    points: Vec<f64>,
    weights: Vec<f64>,
    /// Each polynomial is a product of differences, over this.
    divisors: Vec<f64>,
    derivatives: Vec<f64>,
}

/// The most points of a line: those of the Jacobian of a quadrilateral of degree 10.
pub(crate) const MOST_POINTS: usize = 20;

/// Legendre's polynomials of this degree and the one below.
fn legendre(degree: usize, x: f64) -> [f64; 2] {
    (0..degree).map(|k| k as f64).fold([1.0, 0.0], |[value, before], k| {
        [((2.0 * k + 1.0) * x * value - k * before) / (k + 1.0), value]
    })
}

impl Line {
    /// On the Gauss–Lobatto points.
    pub(crate) fn lobatto(degree: usize) -> Self {
        let (mut points, mut weights) = (vec![0.0; degree + 1], vec![0.0; degree + 1]);
        for i in 0..=degree / 2 {
            // Newton's method for the roots of (1 − x²) P′, from Chebyshev's points.
            let mut x = -(std::f64::consts::PI * i as f64 / degree as f64).cos();
            for _ in 0..if i == 0 { 0 } else { 20 } {
                let [value, before] = legendre(degree, x);
                x -= (x * value - before) / ((degree + 1) as f64 * value);
            }
            let weight = ((degree * (degree + 1)) as f64 * legendre(degree, x)[0].powi(2)).recip();
            let near = if 2 * i == degree { 0.5 } else { 0.5 * (1.0 + x) };
            (points[i], points[degree - i]) = (near, 1.0 - near);
            (weights[i], weights[degree - i]) = (weight, weight);
        }
        Self::through(points, weights)
    }

    /// On evenly spaced points, which have no weights.
    pub(crate) fn even(degree: usize) -> Self {
        Self::through((0..=degree).map(|i| i as f64 / degree as f64).collect(), Vec::new())
    }

    fn through(points: Vec<f64>, weights: Vec<f64>) -> Self {
        let count = points.len();
        let mut line =
            Self { points, weights, divisors: vec![1.0; count], derivatives: Vec::new() };
        line.divisors = (0..count).map(|i| line.at(line.points[i])[i][0]).collect();
        for i in 0..count {
            let mut row: Vec<f64> =
                line.at(line.points[i])[..count].iter().map(|it| it[1]).collect();
            // A constant then has no slope, to the rounding of one sum.
            row[i] = 0.0;
            row[i] = -row.iter().sum::<f64>();
            line.derivatives.extend(row);
        }
        line
    }

    /// The points, rising from 0 to 1.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// Their weights, which sum to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The polynomials' derivatives at the points: by point, and then by polynomial.
    pub fn derivatives(&self) -> &[f64] {
        &self.derivatives
    }

    /// Each polynomial's value and derivative at `x`.
    pub fn evaluate(&self, x: f64) -> impl Iterator<Item = [f64; 2]> + use<> {
        self.at(x).into_iter().take(self.points.len())
    }

    #[inline]
    pub(crate) fn at(&self, x: f64) -> [[f64; 2]; MOST_POINTS] {
        let times = |[value, slope]: [f64; 2], point: f64| {
            [value * (x - point), slope * (x - point) + value]
        };
        let (mut all, mut below, mut above) = ([[0.0; 2]; MOST_POINTS], [1.0, 0.0], [1.0, 0.0]);
        for (own, &point) in all.iter_mut().zip(&self.points) {
            (*own, below) = (below, times(below, point));
        }
        for ((own, &point), divisor) in all.iter_mut().zip(&self.points).zip(&self.divisors).rev() {
            *own = [own[0] * above[0], own[1] * above[0] + own[0] * above[1]].map(|x| x / divisor);
            above = times(above, point);
        }
        all
    }

    /// Calls `visit` with the place of each product of polynomials, its value and its derivatives.
    #[inline]
    pub(crate) fn visit_products(
        &self,
        dimension: usize,
        at: &[f64; 4],
        mut visit: impl FnMut(usize, f64, [f64; 3]),
    ) {
        let tables = [0, 1, 2].map(|axis| self.at(at[axis]));
        let [xs, ys, zs] = [0, 1, 2].map(|axis| match axis < dimension {
            true => &tables[axis][..self.points.len()],
            false => &[[1.0, 0.0]],
        });
        let mut place = 0;
        for [z, dz] in zs {
            for [y, dy] in ys {
                for [x, dx] in xs {
                    visit(place, x * (y * z), [dx * (y * z), x * (dy * z), x * (y * dz)]);
                    place += 1;
                }
            }
        }
    }
}

/// The indices of a lattice with `count` points along each axis, the first running fastest.
pub(crate) fn indices(dimension: usize, count: usize) -> impl Iterator<Item = [usize; 3]> + Clone {
    (0..count.pow(dimension as u32))
        .map(move |it| [it % count, it / count % count, it / count / count])
}

/// The points of a lattice that has these coordinates along each axis.
pub(crate) fn lattice_of(
    dimension: usize,
    along: &[f64],
) -> impl Iterator<Item = [f64; 4]> + Clone {
    indices(dimension, along.len()).map(move |index| {
        [0, 1, 2, 3].map(|axis| if axis < dimension { along[index[axis]] } else { 0.0 })
    })
}

/// The weights of such a lattice, from those along each axis.
pub(crate) fn weights_of(dimension: usize, along: &[f64]) -> Vec<f64> {
    lattice_of(dimension, along).map(|weights| weights[..dimension].iter().product()).collect()
}
