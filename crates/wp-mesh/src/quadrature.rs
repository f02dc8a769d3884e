//! Quadrature rules on cells.

use crate::Shape;
use crate::element::line::{lattice_of, weights_of};

/// A rule for the mean of a function over a cell, with positive weights and interior points.
#[derive(Clone, Debug)]
pub struct Quadrature {
    points: Vec<[f64; 4]>,
    weights: Vec<f64>,
}

impl Quadrature {
    /// A rule that is exact up to `degree` on a segment, a triangle or a tetrahedron.
    ///
    /// Up to degree 8 it does not depend on the order of the corners.
    ///
    /// # Panics
    /// If `dimension` is not 1, 2 or 3.
    pub fn new(dimension: usize, degree: usize) -> Self {
        assert!((1..=3).contains(&dimension), "a simplex has dimension 1, 2 or 3");
        let rule = match orbits(dimension, degree) {
            Some(orbits) => {
                orbits.into_iter().flat_map(|orbit| permutations(orbit, dimension)).collect()
            }
            None => conical_product(dimension, degree / 2 + 1),
        };
        let (points, weights) = rule.into_iter().unzip();
        Self { points, weights }
    }

    /// The same on any shape. A tensor cell's is exact up to `degree` in each coordinate, and its
    /// points are a lattice that runs along the first axis fastest.
    ///
    /// # Panics
    /// If `dimension` is not 1, 2 or 3.
    pub fn on(shape: Shape, dimension: usize, degree: usize) -> Self {
        if shape == Shape::Simplex {
            return Self::new(dimension, degree);
        }
        assert!((1..=3).contains(&dimension), "a cell has dimension 1, 2 or 3");
        let (along, weights): (Vec<_>, Vec<_>) =
            gauss_jacobi(degree / 2 + 1, 0.0).into_iter().unzip();
        Self {
            points: lattice_of(dimension, &along).collect(),
            weights: weights_of(dimension, &weights),
        }
    }

    /// The [coordinates](Shape) of the points; those that the cell lacks are zero.
    pub fn points(&self) -> &[[f64; 4]] {
        &self.points
    }

    /// The weights, which sum to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}

type WeightedPoint = ([f64; 4], f64);

/// One point from each orbit of the classical symmetric rules (Radon; Dunavant; Keast; Zhang, Cui
/// and Liu).
fn orbits(dimension: usize, degree: usize) -> Option<Vec<WeightedPoint>> {
    let on_median = |a: f64| match dimension {
        2 => [a, a, 1.0 - 2.0 * a, 0.0],
        _ => [a, a, a, 1.0 - 3.0 * a],
    };
    let two_pairs = |a: f64| [a, a, 0.5 - a, 0.5 - a];
    let one_pair = |a: f64, b: f64| [a, a, b, 1.0 - 2.0 * a - b];
    let triangle_centre = [1.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0, 0.0];
    let root = 15f64.sqrt();
    Some(match (dimension, degree) {
        (2, 0..=1) => vec![(triangle_centre, 1.0)],
        (2, 2) => vec![(on_median(1.0 / 6.0), 1.0 / 3.0)],
        (2, 3..=4) => vec![
            (on_median(0.4459484909159649), 0.22338158967801147),
            (on_median(0.09157621350977074), 0.10995174365532187),
        ],
        (2, 5) => vec![
            (triangle_centre, 9.0 / 40.0),
            (on_median((6.0 - root) / 21.0), (155.0 - root) / 1200.0),
            (on_median((6.0 + root) / 21.0), (155.0 + root) / 1200.0),
        ],
        (2, 6) => {
            let (a, b) = (0.053145049844816945, 0.3103524510337844);
            vec![
                (on_median(0.24928674517091043), 0.11678627572637937),
                (on_median(0.06308901449150223), 0.05084490637020682),
                ([a, b, 1.0 - a - b, 0.0], 0.08285107561837357),
            ]
        }
        (2, 7..=8) => {
            let (a, b) = (0.008394777409957605, 0.2631128296346381);
            vec![
                (triangle_centre, 0.14431560767778717),
                (on_median(0.05054722831703098), 0.03245849762319808),
                (on_median(0.1705693077517602), 0.10321737053471824),
                (on_median(0.4592925882927232), 0.09509163426728462),
                ([a, b, 1.0 - a - b, 0.0], 0.027230314174434993),
            ]
        }
        (3, 0..=1) => vec![([0.25; 4], 1.0)],
        (3, 2) => vec![(on_median((5.0 - 5f64.sqrt()) / 20.0), 0.25)],
        (3, 3..=5) => {
            vec![
                (on_median(0.3108859192633006), 0.11268792571801585),
                (on_median(0.09273525031089122), 0.07349304311636196),
                (two_pairs(0.04550370412564965), 0.042546020777081466),
            ]
        }
        (3, 6) => {
            vec![
                (on_median(0.21460287125915203), 0.039922750258167494),
                (on_median(0.04067395853461135), 0.010077211055320643),
                (on_median(0.3223378901422755), 0.055357181543654724),
                (one_pair(0.06366100187501753, 0.2696723314583158), 27.0 / 560.0),
            ]
        }
        (3, 7..=8) => vec![
            (on_median(0.03967542307058464), 0.0063971477799792936),
            (on_median(0.31448780069807736), 0.04019044802106888),
            (on_median(0.10198669306309055), 0.024307975504885046),
            (on_median(0.1842036969492346), 0.0548588924135407),
            (two_pairs(0.06343628775460351), 0.035719612234136215),
            (one_pair(0.021690162067708307, 0.7199319220393066), 0.007183190697849914),
            (one_pair(0.20448008063676942, 0.5805771901290264), 0.01637218194525734),
        ],
        _ => return None,
    })
}

/// The distinct images of a point when the corners change places.
fn permutations((point, weight): WeightedPoint, dimension: usize) -> Vec<WeightedPoint> {
    let mut images = vec![point];
    let mut done = 0;
    while let Some(&image) = images.get(done) {
        for corner in 0..dimension {
            let mut swapped = image;
            swapped.swap(corner, corner + 1);
            if !images.contains(&swapped) {
                images.push(swapped);
            }
        }
        done += 1;
    }
    images.into_iter().map(|image| (image, weight)).collect()
}

/// Builds the simplex as a cone over the one below it, with `count` Gauss points up each cone.
fn conical_product(dimension: usize, count: usize) -> Vec<WeightedPoint> {
    let mut rule = vec![([1.0, 0.0, 0.0, 0.0], 1.0)];
    for apex in 1..=dimension {
        let base = std::mem::take(&mut rule);
        for (height, share) in gauss_jacobi(count, (apex - 1) as f64) {
            rule.extend(base.iter().map(|&(point, weight)| {
                let mut point = point.map(|coordinate| coordinate * (1.0 - height));
                point[apex] = height;
                (point, weight * share)
            }));
        }
    }
    rule
}

/// Gauss's points on [0, 1] for the weight (1 − t)^`power`, with weights that sum to 1.
fn gauss_jacobi(count: usize, power: f64) -> Vec<(f64, f64)> {
    // The orthonormal polynomials on [−1, 1] obey b(k+1) p(k+1) = (x − a(k)) p(k) − b(k) p(k−1).
    let recurrence = |k: f64| {
        let (s, next) = (2.0 * k + power, 2.0 * k + power + 2.0);
        let a = if s == 0.0 { 0.0 } else { -power * power / (s * next) };
        (a, 2.0 * (k + 1.0) * (k + 1.0 + power) / (next * (next * next - 1.0).sqrt()))
    };
    // The sign changes along the sequence count the roots above x; the squares give the weight.
    let sequence = |x: f64| {
        let (mut before, mut value, mut changes, mut squares) = (0.0, 1.0f64, 0, 0.0);
        for k in 0..count {
            let (a, b) = recurrence(k as f64);
            let next = ((x - a) * value - before) / b;
            squares += value * value;
            changes += usize::from((next < 0.0) != (value < 0.0));
            (before, value) = (b * value, next);
        }
        (changes, squares)
    };
    let root = |above: usize| {
        let (mut low, mut high) = (-1.0, 1.0);
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *(if sequence(middle).0 > above { &mut low } else { &mut high }) = middle;
        }
        (0.5 * (1.0 + low), 1.0 / sequence(low).1)
    };
    (0..count).rev().map(root).collect()
}
