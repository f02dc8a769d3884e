//! How far each point of a curved cell lies from its place in the straight one.

use std::sync::LazyLock;

use super::polynomial::{Polynomial, Powers, lattice, multinomial, place};
use crate::geometry::vector::{difference, dot, length, scaled, sum};

/// The highest degree of a curved triangle, and of a curved tetrahedron.
pub(crate) const HIGHEST_DEGREES: [usize; 2] = [4, 3];

/// A polynomial that is zero at the cell's corners, and exactly so on its straight faces.
#[derive(Clone, Copy)]
pub(crate) struct Bulge<'a> {
    dimension: usize,
    pub(crate) degree: usize,
    /// Of the monomials of the lattice.
    coefficients: &'a [[f64; 3]],
}

/// Each coordinate's powers, from the zeroth.
fn powers_of(at: &[f64; 4]) -> [[f64; 5]; 4] {
    at.map(|x| [1.0, x, x * x, x * x * x, (x * x) * (x * x)])
}

impl Bulge<'_> {
    fn terms(self) -> impl Iterator<Item = (Powers, [f64; 3])> {
        lattice(self.dimension, self.degree).iter().copied().zip(self.coefficients.iter().copied())
    }

    pub(crate) fn value(self, at: &[f64; 4]) -> [f64; 3] {
        let table = powers_of(at);
        self.terms().fold([0.0; 3], |total, (powers, coefficient)| {
            let monomial = (0..4).map(|i| table[i][usize::from(powers[i])]).product();
            sum(total, scaled(coefficient, monomial))
        })
    }

    /// The derivatives by the barycentric coordinates.
    pub(super) fn slopes(self, at: &[f64; 4]) -> [[f64; 3]; 4] {
        let (table, mut slopes) = (powers_of(at), [[0.0; 3]; 4]);
        for (powers, coefficient) in self.terms() {
            for by in (0..4).filter(|&by| powers[by] > 0) {
                let factor = |i: usize| table[i][usize::from(powers[i]) - usize::from(i == by)];
                let slope = f64::from(powers[by]) * (0..4).map(factor).product::<f64>();
                slopes[by] = sum(slopes[by], scaled(coefficient, slope));
            }
        }
        slopes
    }

    /// Its Bernstein coefficients, whose convex hull holds every value.
    pub(super) fn controls(self) -> impl Iterator<Item = (Powers, [f64; 3])> {
        self.terms().map(|(powers, term)| (powers, scaled(term, multinomial(powers).recip())))
    }

    /// No value is longer than this.
    pub(super) fn reach(self) -> f64 {
        let longest = self.coefficients.iter().fold(0.0, |most: f64, &c| most.max(dot(c, c)));
        longest.sqrt() / self.degree as f64
    }

    pub(super) fn coefficient(self, powers: Powers) -> [f64; 3] {
        self.coefficients[place(self.dimension, powers)]
    }

    /// The determinant of the cell's map, over that of the straight cell with these `gradients`.
    pub(super) fn jacobian(self, gradients: &[[f64; 3]; 4]) -> Polynomial {
        let entry = |row: usize, column: usize| {
            Polynomial::new(self.dimension, self.degree - 1, |powers| {
                let slope = |by: usize| {
                    let mut raised = powers;
                    raised[by] += 1;
                    scaled(self.coefficient(raised), raised[by].into())
                };
                let identity = f64::from(row == column) * multinomial(powers);
                identity + dot(gradients[row], difference(slope(column), slope(0)))
            })
        };
        let minor = |a: usize, b: usize| {
            entry(1, a).times(&entry(2, b)).plus(-1.0, &entry(1, b).times(&entry(2, a)))
        };
        if self.dimension == 2 {
            return minor(1, 2);
        }
        (minor(1, 2).times(&entry(3, 3)))
            .plus(1.0, &minor(2, 3).times(&entry(3, 1)))
            .plus(1.0, &minor(3, 1).times(&entry(3, 2)))
    }
}

/// Those of all cells. It is empty if none is curved.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bulges {
    /// Where each cell's coefficients start, up to the end of the last curved one.
    starts: Vec<usize>,
    /// A tensor cell has its offsets here.
    coefficients: Vec<[f64; 3]>,
    pub(crate) count: usize,
    pub(crate) highest_degree: usize,
}

impl Bulges {
    #[inline]
    pub(crate) fn has(&self, cell: usize) -> bool {
        self.starts.get(cell + 1).is_some_and(|&end| end > self.starts[cell])
    }

    #[inline]
    pub(crate) fn numbers(&self, cell: usize) -> Option<&[[f64; 3]]> {
        self.has(cell).then(|| &self.coefficients[self.starts[cell]..self.starts[cell + 1]])
    }

    pub(crate) fn numbers_mut(&mut self, cell: usize) -> &mut [[f64; 3]] {
        &mut self.coefficients[self.starts[cell]..self.starts[cell + 1]]
    }

    /// Gives a cell, later than any so far, these numbers as they are.
    pub(crate) fn push_numbers(&mut self, cell: usize, degree: usize, numbers: &[[f64; 3]]) {
        if numbers.iter().any(|&number| number != [0.0; 3]) {
            self.append(cell, degree, numbers.len()).copy_from_slice(numbers);
        }
    }

    #[inline]
    pub(crate) fn of(&self, dimension: usize, cell: usize) -> Option<Bulge<'_>> {
        self.numbers(cell).map(|coefficients| {
            let degree = match (dimension, coefficients.len()) {
                (2, 6) | (3, 10) => 2,
                (2, 10) | (3, 20) => 3,
                _ => 4,
            };
            Bulge { dimension, degree, coefficients }
        })
    }

    /// Gives a cell, later than any so far, its `offsets` at the nodes of a lattice.
    pub(crate) fn push(
        &mut self,
        cell: usize,
        dimension: usize,
        degree: usize,
        offsets: &[[f64; 3]],
    ) {
        if offsets.iter().all(|&offset| offset == [0.0; 3]) {
            return;
        }
        let terms = self.append(cell, degree, offsets.len());
        for (shape, &offset) in shapes(dimension, degree).iter().zip(offsets) {
            for (term, &share) in terms.iter_mut().zip(&shape.coefficients) {
                *term = sum(*term, scaled(offset, share));
            }
        }
    }

    fn append(&mut self, cell: usize, degree: usize, terms: usize) -> &mut [[f64; 3]] {
        let start = self.coefficients.len();
        self.starts.resize(cell + 1, start);
        self.starts.push(start + terms);
        self.coefficients.resize(start + terms, [0.0; 3]);
        (self.count, self.highest_degree) = (self.count + 1, self.highest_degree.max(degree));
        &mut self.coefficients[start..]
    }

    /// Those of these cells, numbered anew.
    pub(crate) fn select(&self, cells: impl Iterator<Item = usize>) -> Self {
        let mut selected = Self::default();
        for (new, old) in cells.enumerate() {
            selected.push_numbers(new, self.highest_degree, self.numbers(old).unwrap_or_default());
        }
        selected
    }

    /// Follows a cell two of whose corners have changed places.
    pub(crate) fn swap_corners(&mut self, dimension: usize, cell: usize, [a, b]: [usize; 2]) {
        let Some(Bulge { degree, .. }) = self.of(dimension, cell) else { return };
        let terms = &mut self.coefficients[self.starts[cell]..];
        for (own, mut powers) in lattice(dimension, degree).iter().copied().enumerate() {
            if powers[a] < powers[b] {
                powers.swap(a, b);
                terms.swap(own, place(dimension, powers));
            }
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.starts.shrink_to_fit();
        self.coefficients.shrink_to_fit();
    }
}

/// Lagrange's polynomial of each node of a lattice.
fn shapes(dimension: usize, degree: usize) -> &'static [Polynomial] {
    static ALL: LazyLock<[[Vec<Polynomial>; 3]; 2]> = LazyLock::new(|| {
        [2, 3].map(|dimension| {
            [2, 3, 4].map(|degree| {
                let nodes = lattice(dimension, degree).iter();
                nodes.map(|&node| Polynomial::lagrange(dimension, node)).collect()
            })
        })
    });
    &ALL[dimension - 2][degree - 2]
}

/// Zeroes the `offsets` inside each edge, side or cell where none is more than rounding, which is
/// `allowed` for its longest edge. Cells that share a face thus agree on whether it is straight.
pub(crate) fn drop_rounding(
    corners: &[[f64; 3]],
    degree: usize,
    offsets: &mut [[f64; 3]],
    allowed: impl Fn(f64) -> f64,
) {
    let nodes = lattice(corners.len() - 1, degree);
    let face_of = |powers: &Powers| (0..4).map(|i| usize::from(powers[i] > 0) << i).sum::<usize>();
    let mut is_bent = [false; 16];
    for (powers, &offset) in nodes.iter().zip(&*offsets) {
        let edges = (1..corners.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let own = edges.filter(|&(a, b)| powers[a] > 0 && powers[b] > 0);
        let longest = own.map(|(a, b)| length(difference(corners[a], corners[b]))).reduce(f64::max);
        let is_rounding = longest.is_none_or(|longest| length(offset) <= allowed(longest));
        is_bent[face_of(powers)] |= !is_rounding;
    }
    // The inner nodes of a curved cell concern no other, and stay as they are.
    let whole = (1 << corners.len()) - 1;
    let is_curved = is_bent.contains(&true);
    for (powers, offset) in nodes.iter().zip(offsets) {
        if !(is_bent[face_of(powers)] || face_of(powers) == whole && is_curved) {
            *offset = [0.0; 3];
        }
    }
}
