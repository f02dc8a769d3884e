//! Lagrange elements: all polynomials of one degree, with evenly spaced nodes.

use std::cmp::Reverse;

use super::Monomial;

/// The nodes, each with one of the monomials that span the element.
pub(super) fn definition(degree: usize, dimension: usize) -> Vec<([f64; 4], Monomial)> {
    let node = |monomial: Monomial| monomial.map(|power| f64::from(power) / degree as f64);
    lattice(degree, dimension).into_iter().map(|monomial| (node(monomial), monomial)).collect()
}

/// The ways to share `degree` among the corners, in the order of the nodes.
pub(super) fn lattice(degree: usize, dimension: usize) -> Vec<Monomial> {
    let base = degree + 1;
    let digits = |code: usize| [0, 1, 2, 3].map(|place| (code / base.pow(place) % base) as u8);
    let mut lattice: Vec<Monomial> = (0..base.pow(dimension as u32 + 1))
        .map(digits)
        .filter(|&monomial| super::total_degree(monomial) == degree)
        .collect();
    lattice.sort_by_key(|&monomial| order(monomial));
    lattice
}

/// Sorts by the size of the entity that holds the node, by its corners, and then along it.
pub(super) fn order(monomial: Monomial) -> impl Ord {
    (super::corners_of(monomial), monomial.map(|power| power == 0), Reverse(monomial))
}
