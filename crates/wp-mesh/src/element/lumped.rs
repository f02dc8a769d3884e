//! Mass-lumped elements: bubbles enrich them until their nodes form a rule with positive weights.

use std::f64::consts::SQRT_2;

use super::{Monomial, corners_of, lagrange, total_degree};

/// How far along its edge, from the nearer corner, an edge node of the 12-node triangle lies.
const EDGE_OFFSET: f64 = 0.293_469_555_909_040_2;

/// The nodes, each with one of the monomials that span the element.
pub(super) fn definition(degree: usize, dimension: usize) -> Vec<([f64; 4], Monomial)> {
    match (degree, dimension) {
        (1, _) => lagrange::definition(1, dimension),
        (2, _) => quadratic(dimension),
        (3, 3) => cubic_tetrahedron(),
        (3, _) => cubic(dimension),
        _ => quartic(dimension),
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
    let mut definition = on_edges(dimension, &[EDGE_OFFSET, 1.0 - EDGE_OFFSET]);
    definition.extend(on_medians(dimension, 3, (7.0 - 7f64.sqrt()) / 21.0));
    definition
}

/// The same on a tetrahedron, with other nodes, and with four bubbles inside.
fn cubic_tetrahedron() -> Vec<([f64; 4], Monomial)> {
    let offset = (3.0 - (3.0 * SQRT_2 - 3.0).sqrt()) / 6.0;
    let mut definition = on_edges(3, &[offset, 1.0 - offset]);
    definition.extend(on_medians(3, 3, (4.0 - SQRT_2) / 12.0));
    definition.extend(on_medians(3, 4, 1.0 / 6.0));
    definition
}

/// The quartic element with its edge nodes moved, and its three bubbles split into six.
fn quartic(dimension: usize) -> Vec<([f64; 4], Monomial)> {
    let (offset, root) = ((1.0 - 3f64.sqrt().recip()) / 2.0, 7f64.sqrt());
    let mut definition = on_edges(dimension, &[offset, 0.5, 1.0 - offset]);
    // The bubble times λᵢ² goes with the node near corner i, and times λⱼλₖ with the one opposite.
    for (common, powers) in [((5.0 - root) / 18.0, [0, 1, 3]), ((5.0 + root) / 18.0, [0, 2, 1])] {
        let raised = |monomial: Monomial| monomial.map(|power| powers[usize::from(power)]);
        definition
            .extend(on_medians(dimension, 3, common).map(|(at, bubble)| (at, raised(bubble))));
    }
    definition
}

/// Lagrange's corners and edge nodes, with the latter moved to these shares of their edge.
fn on_edges(dimension: usize, shares: &[f64]) -> Vec<([f64; 4], Monomial)> {
    let along_edge = [&[0.0], shares, &[1.0]].concat();
    (lagrange::lattice(shares.len() + 1, dimension).into_iter())
        .filter(|&monomial| corners_of(monomial) <= 2)
        .map(|monomial| (monomial.map(|power| along_edge[usize::from(power)]), monomial))
        .collect()
}

/// Inside each face of so many `corners`, one node for each of them: its other coordinates are
/// `common`, and its monomial is the face's bubble times that corner's coordinate.
fn on_medians(
    dimension: usize,
    corners: usize,
    common: f64,
) -> impl Iterator<Item = ([f64; 4], Monomial)> {
    let coordinates = [0.0, common, 1.0 - (corners - 1) as f64 * common];
    (lagrange::lattice(corners + 1, dimension).into_iter())
        .filter(move |&monomial| corners_of(monomial) == corners)
        .map(move |monomial| (monomial.map(|power| coordinates[usize::from(power)]), monomial))
}
