//! An element's nodes in *families*, which permuting the corners maps onto themselves.
//!
//! In a *star* one coordinate differs from the others, so it has a node for each corner. Among
//! *arrows* two differ, so there is a node for each ordered pair of corners.

use wp_mesh::Basis;

/// The nodes, family after family.
#[derive(Default)]
pub(super) struct Families {
    /// Each by corner. A triangle's centre is a star that has the same node three times.
    pub stars: Vec<usize>,
    pub arrows: Vec<usize>,
}

impl Families {
    /// `pairs` gives the order within a family of arrows. `None` if some node is of neither kind.
    pub fn of(basis: &Basis, pairs: &[[usize; 2]]) -> Option<Self> {
        let (corners, mut families) = (basis.dimension() + 1, Self::default());
        let is_near = |a: f64, b: f64| (a - b).abs() < 1e-12;
        for (node, at) in basis.nodes().iter().enumerate() {
            if families.stars.contains(&node) || families.arrows.contains(&node) {
                continue;
            }
            let coordinates = || at[..corners].iter().copied();
            let unlike = |common| Vec::from_iter(coordinates().filter(|&it| !is_near(it, common)));
            let common = coordinates().min_by_key(|&it| unlike(it).len())?;
            let others = unlike(common);
            let member = |named: &[usize]| {
                let mut at = [common; 4];
                named.iter().zip(&others).for_each(|(&corner, &other)| at[corner] = other);
                let is_there = |node: &[f64; 4]| (0..corners).all(|i| is_near(node[i], at[i]));
                basis.nodes().iter().position(is_there).expect("an element favours no corner")
            };
            match others[..] {
                [] | [_] => families.stars.extend((0..corners).map(|corner| member(&[corner]))),
                [a, b] if !is_near(a, b) => {
                    families.arrows.extend(pairs.iter().map(|it| member(it)))
                }
                _ => return None,
            }
        }
        Some(families)
    }

    /// The stars, and then the arrows.
    pub fn nodes(&self) -> Vec<usize> {
        [&self.stars[..], &self.arrows].concat()
    }
}

/// A matrix on the nodes, as it acts on *parts*: mutually orthogonal combinations of their values.
pub(super) struct OnParts {
    /// For each part, the nodal values at which it is 1 and the others are 0.
    values: Vec<Vec<f64>>,
}

impl OnParts {
    /// `split` turns the values at `nodes`, which may repeat, into as many parts.
    pub fn new(basis: &Basis, nodes: &[usize], split: impl Fn(&mut [f64])) -> Self {
        let column = |place: usize| {
            let mut unit = Vec::from_iter((0..nodes.len()).map(|other| f64::from(other == place)));
            split(&mut unit);
            unit
        };
        let columns = Vec::from_iter((0..nodes.len()).map(column));
        let of_part = |part: usize| {
            let square: f64 = columns.iter().map(|column| column[part].powi(2)).sum();
            let mut values = vec![0.0; basis.len()];
            for (column, &node) in columns.iter().zip(nodes) {
                let repeats = nodes.iter().filter(|&&other| other == node).count() as f64;
                values[node] += column[part] / (square * repeats);
            }
            values
        };
        Self { values: (0..nodes.len()).map(of_part).collect() }
    }

    /// The matrix's entry between two parts.
    pub fn entry(&self, matrix: &[f64], [row, column]: [usize; 2]) -> f64 {
        let (left, right) = (&self.values[row], &self.values[column]);
        let rows = matrix.chunks(left.len()).zip(left).filter(|(_, u)| **u != 0.0);
        rows.map(|(row, u)| u * row.iter().zip(right).map(|(k, v)| k * v).sum::<f64>()).sum()
    }
}
