//! Homogeneous polynomials in the barycentric coordinates, and bounds on their values.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::LazyLock;

/// The exponent of each barycentric coordinate.
pub(crate) type Powers = [u8; 4];

/// That of the Jacobian of a quartic triangle, and of a cubic tetrahedron.
const HIGHEST_DEGREE: usize = 6;

const FACTORIALS: [f64; HIGHEST_DEGREE + 1] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0];

/// The ways to share `degree` among the corners, each at its [`place`].
pub(crate) fn lattice(dimension: usize, degree: usize) -> &'static [Powers] {
    static ALL: LazyLock<[[Vec<Powers>; HIGHEST_DEGREE + 1]; 2]> = LazyLock::new(|| {
        [false, true].map(|is_solid| {
            std::array::from_fn(|degree| {
                let mut all = Vec::new();
                for (a, b) in (0..=degree as u8).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                    let last = if is_solid { b } else { 0 };
                    all.extend((0..=last).map(|c| [degree as u8 - a, a - b, b - c, c]));
                }
                all
            })
        })
    });
    &ALL[dimension - 2][degree]
}

pub(crate) fn place(dimension: usize, powers: Powers) -> usize {
    let [_, second, third, c] = powers.map(usize::from);
    let (a, b) = (second + third + c, third + c);
    match dimension {
        2 => a * (a + 1) / 2 + b,
        _ => a * (a + 1) * (a + 2) / 6 + b * (b + 1) / 2 + c,
    }
}

/// The barycentric point that has these shares of the corners.
pub(crate) fn node(powers: Powers) -> [f64; 4] {
    let degree = f64::from(powers.iter().sum::<u8>());
    powers.map(|power| f64::from(power) / degree)
}

/// A monomial's coefficient over this is its Bernstein coefficient.
pub(super) fn multinomial(powers: Powers) -> f64 {
    let factorial = |n: u8| FACTORIALS[usize::from(n)];
    factorial(powers.iter().sum()) / powers.map(factorial).iter().product::<f64>()
}

#[derive(Clone, Debug)]
pub(super) struct Polynomial {
    dimension: usize,
    degree: usize,
    /// Of the monomials of the [`lattice`].
    pub coefficients: Vec<f64>,
}

impl Polynomial {
    pub fn new(dimension: usize, degree: usize, coefficient: impl Fn(Powers) -> f64) -> Self {
        let coefficients = lattice(dimension, degree).iter().copied().map(coefficient).collect();
        Self { dimension, degree, coefficients }
    }

    /// The one that is 1 at a [`node`] of the lattice, and 0 at the others.
    pub fn lagrange(dimension: usize, node: Powers) -> Self {
        let degree = f64::from(node.iter().sum::<u8>());
        let planes = (0..4).flat_map(|corner| (0..node[corner]).map(move |step| (corner, step)));
        planes.fold(Self::new(dimension, 0, |_| 1.0), |product, (corner, step)| {
            let height = |at: Powers| degree * f64::from(at[corner]) - f64::from(step);
            product.times(&Self::new(dimension, 1, |at| height(at) / f64::from(step + 1)))
        })
    }

    fn terms(&self) -> impl Iterator<Item = (Powers, f64)> {
        lattice(self.dimension, self.degree).iter().copied().zip(self.coefficients.iter().copied())
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::new(self.dimension, self.degree + other.degree, |_| 0.0);
        for (own, a) in self.terms() {
            for (others, b) in other.terms() {
                let powers = std::array::from_fn(|corner| own[corner] + others[corner]);
                product.coefficients[place(self.dimension, powers)] += a * b;
            }
        }
        product
    }

    /// Adds `factor` times another of the same degree.
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.coefficients.iter_mut().zip(&other.coefficients).for_each(|(a, b)| *a += factor * b);
        self
    }

    /// The same function on the half of the simplex where corner `moved` has gone halfway to `kept`.
    fn on_half(&self, kept: usize, moved: usize) -> Self {
        let mut half = Self::new(self.dimension, self.degree, |_| 0.0);
        for (powers, coefficient) in self.terms() {
            for passed in 0..=powers[kept] {
                let mut new = powers;
                (new[kept], new[moved]) = (powers[kept] - passed, powers[moved] + passed);
                let share = multinomial([new[kept], passed, 0, 0]) / f64::from(1u8 << new[moved]);
                half.coefficients[place(self.dimension, new)] += share * coefficient;
            }
        }
        half
    }

    /// Encloses the least value on the simplex, by halving it up to `most_cuts` times or until the
    /// enclosure `is_enough`. No value is below the least Bernstein coefficient of its part.
    pub fn least(self, most_cuts: usize, is_enough: impl Fn(&Least) -> bool) -> Least {
        let unit = |corner: usize| std::array::from_fn(|other| f64::from(other == corner));
        let mut least = Least { low: f64::NEG_INFINITY, high: f64::INFINITY, at: unit(0) };
        if !self.coefficients.iter().all(|coefficient| coefficient.is_finite()) {
            return least;
        }
        let mut parts = BinaryHeap::from([Part::new(self, std::array::from_fn(unit), &mut least)]);
        for _ in 0..=most_cuts {
            let Some(part) = parts.pop() else { break };
            least.low = part.low;
            if is_enough(&least) {
                break;
            }
            let [a, b] = part.longest_edge();
            for (kept, moved) in [(a, b), (b, a)] {
                let mut corners = part.corners;
                corners[moved] = std::array::from_fn(|i| 0.5 * (corners[a][i] + corners[b][i]));
                parts.push(Part::new(part.polynomial.on_half(kept, moved), corners, &mut least));
            }
        }
        least
    }
}

/// No value is below `low`, and the one `at` a point is `high`.
pub(crate) struct Least {
    pub low: f64,
    pub high: f64,
    pub at: [f64; 4],
}

/// A polynomial on a part of the simplex. The one with the lowest bound is the greatest.
struct Part {
    polynomial: Polynomial,
    corners: [[f64; 4]; 4],
    low: f64,
}

impl Part {
    /// Offers the values at its corners to `least`.
    fn new(polynomial: Polynomial, corners: [[f64; 4]; 4], least: &mut Least) -> Self {
        let mut low = f64::INFINITY;
        for (powers, coefficient) in polynomial.terms() {
            low = low.min(coefficient / multinomial(powers));
            let corner = powers.iter().position(|&power| usize::from(power) == polynomial.degree);
            if let Some(corner) = corner.filter(|_| coefficient < least.high) {
                (least.high, least.at) = (coefficient, corners[corner]);
            }
        }
        Self { polynomial, corners, low }
    }

    fn longest_edge(&self) -> [usize; 2] {
        let squared = |[a, b]: [usize; 2]| -> f64 {
            self.corners[a].iter().zip(self.corners[b]).map(|(a, b)| (a - b).powi(2)).sum()
        };
        let edges = (1..=self.polynomial.dimension).flat_map(|a| (0..a).map(move |b| [a, b]));
        edges.fold([1, 0], |best, edge| if squared(edge) > squared(best) { edge } else { best })
    }
}

impl Ord for Part {
    fn cmp(&self, other: &Self) -> Ordering {
        other.low.total_cmp(&self.low)
    }
}

impl PartialOrd for Part {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Part {}
