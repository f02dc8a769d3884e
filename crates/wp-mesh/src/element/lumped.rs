//! Mass-lumped elements: bubbles enrich them until their nodes form a rule with positive weights.

use super::{Monomial, lagrange, total_degree};
use crate::{Error, Result};

/// How far along its edge, from the nearer corner, an edge node of the 12-node triangle lies.
const EDGE_OFFSET: f64 = 0.293_469_555_909_040_2;

/// The nodes, each with one of the monomials that span the element.
pub(super) fn definition(degree: usize, dimension: usize) -> Result<Vec<([f64; 4], Monomial)>> {
    match (degree, dimension) {
        (1, _) => Ok(lagrange::definition(1, dimension)),
        (2, _) => Ok(quadratic(dimension)),
        (_, 3) => Err(Error::UnsupportedElement {
            cause:
                "there is no mass-lumped tetrahedron of degree 3; use degree 2, or consistent mass"
                    .into(),
        }),
        _ => Ok(cubic(dimension)),
    }
}

/// For each set of corners, their centroid and the product of their coordinates.
fn quadratic(dimension: usize) -> Vec<([f64; 4], Monomial)> {
    let mut sets: Vec<Monomial> =
        (1..2u8 << dimension).map(|set| [0, 1, 2, 3].map(|i| set >> i & 1)).collect();
    sets.sort_by_key(|&set| lagrange::order(set));
    let centroid = |set: Monomial| set.map(|member| f64::from(member) / total_degree(set) as f64);
    sets.into_iter().map(|set| (centroid(set), set)).collect()
}

/// The cubic element with its edge nodes moved, and its one bubble split into three.
fn cubic(dimension: usize) -> Vec<([f64; 4], Monomial)> {
    let along_edge = [0.0, EDGE_OFFSET, 1.0 - EDGE_OFFSET, 1.0];
    let mut definition: Vec<_> = lagrange::lattice(3, dimension)
        .into_iter()
        .filter(|&monomial| monomial != [1, 1, 1, 0])
        .map(|monomial| (monomial.map(|power| along_edge[usize::from(power)]), monomial))
        .collect();
    if dimension == 2 {
        let far = (7.0 - 7f64.sqrt()) / 21.0;
        let inside = [0.0, far, 1.0 - 2.0 * far];
        let bubbles: [Monomial; 3] = [[2, 1, 1, 0], [1, 2, 1, 0], [1, 1, 2, 0]];
        definition
            .extend(bubbles.map(|bubble| (bubble.map(|power| inside[usize::from(power)]), bubble)));
    }
    definition
}
