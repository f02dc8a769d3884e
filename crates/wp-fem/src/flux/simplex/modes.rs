//! Orthonormal polynomials on a simplex (Dubiner's), in the order of their degrees.

use faer::c64;
use wp_mesh::Quadrature;

use crate::flux::lanes::Table;

/// So short an imaginary step differentiates to the last digit.
const STEP: f64 = 1e-30;

/// How many have at most this degree.
pub(super) fn count(dimension: usize, degree: usize) -> usize {
    (1..=dimension).fold(1, |count, k| count * (degree + k) / k)
}

/// The mean of each one's square is 1, and the first is the constant.
pub(super) struct Modes {
    dimension: usize,
    degrees: Vec<[usize; 3]>,
    scales: Vec<f64>,
}

impl Modes {
    pub fn new(dimension: usize, degree: usize) -> Self {
        let side = degree + 1;
        let mut degrees: Vec<_> = (0..side.pow(dimension as u32))
            .map(|at| [at % side, at / side % side, at / side / side])
            .filter(|degrees| degrees.iter().sum::<usize>() <= degree)
            .collect();
        degrees.sort_by_key(|degrees| degrees.iter().sum::<usize>());
        let mut modes = Self { dimension, scales: vec![1.0; degrees.len()], degrees };
        let rule = Quadrature::new(dimension, 2 * degree);
        let values = modes.values(rule.points());
        for (mode, scale) in modes.scales.iter_mut().enumerate() {
            let terms = rule.weights().iter().enumerate();
            *scale = terms.map(|(at, it)| it * values.at(at, mode).powi(2)).sum::<f64>().powf(-0.5);
        }
        modes
    }

    /// By point, then by mode.
    pub fn values(&self, points: &[[f64; 4]]) -> Table {
        let value = |at: usize, mode| self.value(mode, points[at].map(c64::from)).re;
        Table::new(points.len(), self.degrees.len(), value)
    }

    /// The same for the derivative along the edge from corner 0 to corner `axis` + 1.
    pub fn slopes(&self, points: &[[f64; 4]], axis: usize) -> Table {
        Table::new(points.len(), self.degrees.len(), |at, mode| {
            let mut point = points[at].map(c64::from);
            (point[0].im, point[axis + 1].im) = (-STEP, STEP);
            self.value(mode, point).im / STEP
        })
    }

    /// Takes values at the points of a rule to the coefficients of the first `rows` modes.
    pub fn projection(&self, rule: &Quadrature, rows: usize) -> Table {
        let values = self.values(rule.points());
        Table::new(rows, values.rows(), |mode, at| rule.weights()[at] * values.at(at, mode))
    }

    fn value(&self, mode: usize, at: [c64; 4]) -> c64 {
        let (mut product, mut sum, mut alpha) = (c64::from(self.scales[mode]), at[0], 0);
        for (&degree, &next) in self.degrees[mode].iter().zip(&at[1..=self.dimension]) {
            product *= jacobi(degree, alpha as f64, next - sum, next + sum);
            (sum, alpha) = (sum + next, alpha + 2 * degree + 1);
        }
        product
    }
}

/// sⁿ times Jacobi's polynomial of x/s, for the weight (1 − x/s)^α.
fn jacobi(degree: usize, alpha: f64, x: c64, s: c64) -> c64 {
    let mut pair = [c64::from(1.0), (x * (alpha + 2.0) + s * alpha) / 2.0];
    for n in 2..=degree {
        let (n, m) = (n as f64, 2.0 * n as f64 + alpha);
        let next = (x * (m * (m - 2.0)) + s * (alpha * alpha)) * pair[1] * (m - 1.0)
            - s * s * pair[0] * (2.0 * (n + alpha - 1.0) * (n - 1.0) * m);
        pair = [pair[1], next / (2.0 * n * (n + alpha) * (m - 2.0))];
    }
    pair[degree.min(1)]
}
