//! The slopes of the elements of degree 1 and 2 in an orthonormal basis, found while compiling.
//!
//! The coefficients of the products λ^S are first *folded* into sums and differences, each of which
//! is even or odd under swaps of the corners. The basis functions, or *modes*, then are too, and a
//! mode's slope depends on five folded coefficients at most.

use super::reference::directions;
use crate::matrix_free::products::{scale, sets, size};

/// A sum of products of barycentric coordinates, by their set.
type Polynomial = [f64; 16];

pub(super) const MOST_MODES: usize = 13;
const MOST_TERMS: usize = 60;

/// Entries are about 1, or else rounding.
const ZERO: f64 = 1e-9;

/// The pairs of nodes that are replaced, in this order, by their sum and their difference.
pub(super) const fn folds(corners: usize) -> &'static [[usize; 2]] {
    match corners {
        3 => &[[0, 1], [4, 5]],
        _ => &[
            [0, 1],
            [2, 3],
            [0, 2],
            [1, 3],
            [4, 9],
            [5, 8],
            [6, 7],
            [10, 11],
            [12, 13],
            [10, 12],
            [11, 13],
        ],
    }
}

/// `for` in a constant function.
macro_rules! each {
    ($name:ident in $count:expr => $body:block) => {{
        let mut $name = 0;
        while $name < $count {
            $body
            $name += 1;
        }
    }};
}

/// What a folded coefficient adds to one mode's slope in one direction.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub mode: usize,
    pub direction: usize,
    pub node: usize,
    pub weight: f64,
}

pub(super) struct StrainModes {
    nodes: usize,
    pub count: usize,
    /// Those beyond the last have the weight zero.
    pub terms: [Term; MOST_TERMS],
}

impl StrainModes {
    /// For the element whose nodes are the sets of up to `largest` of its `corners`.
    pub const fn new(corners: usize, largest: usize) -> Self {
        let mut nodes = 0;
        while nodes < sets(corners).len() && size(sets(corners)[nodes]) <= largest {
            nodes += 1;
        }
        let functions = folded_functions(corners, nodes);
        let none = Term { mode: MOST_MODES, direction: 0, node: 0, weight: 0.0 };
        let mut found = Self { nodes, count: 0, terms: [none; MOST_TERMS] };
        let (mut modes, mut terms) = ([[0.0; 16]; MOST_MODES], 0);
        each!(node in nodes => {
            each!(a in corners - 1 => {
                let mut rest = slope(&functions[node], directions(corners - 1)[a]);
                each!(mode in found.count + 1 => {
                    if mode == found.count {
                        let square = mean(corners, &rest, &rest);
                        if square < ZERO {
                            break;
                        }
                        each!(set in 16 => { modes[mode][set] = rest[set] / root(square); });
                        found.count += 1;
                    }
                    let weight = mean(corners, &rest, &modes[mode]);
                    if weight.abs() > ZERO {
                        each!(set in 16 => { rest[set] -= weight * modes[mode][set]; });
                        found.terms[terms] = Term { mode, direction: a, node, weight };
                        terms += 1;
                    }
                });
            });
        });
        found
    }

    /// A pair of nodes to fold, unless the element has no such nodes.
    pub const fn fold(&self, corners: usize, index: usize) -> Option<[usize; 2]> {
        if index < folds(corners).len() && folds(corners)[index][1] < self.nodes {
            Some(folds(corners)[index])
        } else {
            None
        }
    }

    /// Whether a mode has a slope in each direction.
    pub const fn has_slopes(&self, mode: usize) -> [bool; 3] {
        let mut found = [false; 3];
        each!(index in MOST_TERMS => {
            found[self.terms[index].direction] |= self.terms[index].mode == mode;
        });
        found
    }
}

/// The function that each folded coefficient multiplies.
const fn folded_functions(corners: usize, nodes: usize) -> [Polynomial; 15] {
    let mut functions = [[0.0; 16]; 15];
    each!(node in nodes => {
        let set = sets(corners)[node];
        functions[node][set] = scale(size(set));
    });
    each!(index in folds(corners).len() => {
        let [i, j] = folds(corners)[index];
        each!(set in 16 => {
            let (a, b) = (functions[i][set], functions[j][set]);
            (functions[i][set], functions[j][set]) = (0.5 * (a + b), 0.5 * (a - b));
        });
    });
    functions
}

const fn slope(function: &Polynomial, direction: [f64; 4]) -> Polynomial {
    let mut slope = [0.0; 16];
    each!(set in 16 => {
        each!(corner in 4 => {
            if set >> corner & 1 == 1 {
                slope[set ^ 1 << corner] += direction[corner] * function[set];
            }
        });
    });
    slope
}

/// The mean of a product over the simplex.
const fn mean(corners: usize, one: &Polynomial, other: &Polynomial) -> f64 {
    let mut sum = 0.0;
    each!(r in 16 => {
        each!(q in if one[r] == 0.0 { 0 } else { 16 } => {
            if other[q] != 0.0 {
                let mut term = one[r] * other[q] * (1 << size(r & q)) as f64;
                each!(factor in size(r) + size(q) => { term /= (corners + factor) as f64; });
                sum += term;
            }
        });
    });
    sum
}

/// Newton's method, which falls from above until rounding stops it.
const fn root(square: f64) -> f64 {
    let mut root = 1.0 + square;
    while 0.5 * (root + square / root) < root {
        root = 0.5 * (root + square / root);
    }
    root
}
