//! Places the nodes inside triangles so that elements keep their order.
//!
//! An element of degree p needs the k-th derivatives of each cell's map to shrink like hᵏ, up to
//! k = p. Gmsh's inner nodes are off by a multiple of h², which costs a cubic element half an
//! order. They do not shape the domain, so they are blended anew from the edges.

use std::collections::{HashMap, HashSet};

use super::bulge::{Bulge, Bulges};
use super::polynomial::{Least, Powers, lattice, node};
use crate::adjacency::sorted;
use crate::geometry::vector::{scaled, sum};
use crate::{Mesh, Shape};

/// A cell keeps its nodes unless the new Jacobian is above this share of the straight cell's.
const SOUND_JACOBIAN: f64 = 0.25;
const MOST_CUTS: usize = 100;

/// A cell that keeps its nodes changes its neighbours. After this many rounds, all keep theirs.
const MOST_ROUNDS: usize = 8;

/// The sum over the edges of λᵢλⱼ q(λᵢ − λⱼ), with the q that gives each its curve.
fn blended(bulge: Bulge<'_>, at: [f64; 4]) -> [f64; 3] {
    let edges = (1..4).flat_map(|i| (0..i).map(move |j| (i, j)));
    edges.filter(|&(i, j)| at[i] * at[j] > 0.0).fold([0.0; 3], |total, (i, j)| {
        let (mut foot, rest) = ([0.0; 4], 1.0 - at[i] - at[j]);
        (foot[i], foot[j]) = (at[i] + rest / 2.0, at[j] + rest / 2.0);
        sum(total, scaled(bulge.value(&foot), at[i] * at[j] / (foot[i] * foot[j])))
    })
}

impl Mesh {
    /// The vertices of the triangle that a node of a cell lies inside, if it does.
    fn triangle_of(&self, cell: usize, powers: Powers) -> Option<[u32; 3]> {
        let corners = || self.cell(cell).iter().zip(powers).filter(|corner| corner.1 > 0);
        (corners().count() == 3).then(|| sorted(corners().map(|corner| *corner.0)))
    }

    fn triangles_with_nodes(&self, cell: usize, degree: usize) -> impl Iterator<Item = [u32; 3]> {
        lattice(self.dimension, degree).iter().filter_map(move |&at| self.triangle_of(cell, at))
    }

    /// The sides of curved tetrahedra that follow a surface: the boundary's, a group's, or one
    /// between groups.
    fn surfaces(&self) -> HashSet<[u32; 3]> {
        let (mut surfaces, mut unpaired) = (HashSet::new(), HashMap::new());
        if self.dimension == 2 {
            return surfaces;
        }
        let mut groups_of: HashMap<usize, Vec<usize>> = HashMap::new();
        for (index, group) in self.groups.iter().enumerate() {
            let sides = group.faces().filter(|face| face.len() == 3);
            surfaces.extend(sides.map(|side| sorted(side.iter().copied())));
            let cells = group.cells.iter().map(|&cell| cell as usize);
            for cell in cells.filter(|&cell| self.is_curved(cell)) {
                groups_of.entry(cell).or_default().push(index);
            }
        }
        for (cell, bulge) in self.curved_cells() {
            for side in self.triangles_with_nodes(cell, bulge.degree) {
                match unpaired.remove(&side) {
                    None => _ = unpaired.insert(side, cell),
                    Some(other) if groups_of.get(&other) == groups_of.get(&cell) => {}
                    Some(_) => _ = surfaces.insert(side),
                }
            }
        }
        surfaces.extend(unpaired.into_keys());
        surfaces
    }

    /// The cells must be valid, and stay so. The domain and its groups keep their shapes.
    pub(crate) fn blend_inner_nodes(&mut self) {
        if self.geometry_degree() < 3 || self.shape != Shape::Simplex {
            return;
        }
        let (dimension, mut kept) = (self.dimension, self.surfaces());
        for _ in 0..MOST_ROUNDS {
            let (mut bulges, mut unsound) = (Bulges::default(), Vec::new());
            for (cell, given) in self.curved_cells() {
                let is_free = |triangle: &[u32; 3]| !kept.contains(triangle);
                let offset = |&powers: &Powers| match self.triangle_of(cell, powers) {
                    Some(triangle) if is_free(&triangle) => blended(given, node(powers)),
                    _ => given.value(&node(powers)),
                };
                let offsets: Vec<_> = lattice(dimension, given.degree).iter().map(offset).collect();
                bulges.push(cell, dimension, given.degree, &offsets);
                if bulges.of(dimension, cell).is_some_and(|new| !self.is_sound(cell, new)) {
                    unsound.extend(self.triangles_with_nodes(cell, given.degree).filter(is_free));
                }
            }
            if unsound.is_empty() {
                bulges.shrink_to_fit();
                self.bulges = bulges;
                return;
            }
            kept.extend(unsound);
        }
    }

    fn is_sound(&self, cell: usize, bulge: Bulge<'_>) -> bool {
        let is_decided = |least: &Least| least.low > SOUND_JACOBIAN || least.high <= SOUND_JACOBIAN;
        let jacobian = bulge.jacobian(self.geometry(cell).gradients());
        jacobian.least(MOST_CUTS, is_decided).low > SOUND_JACOBIAN
    }
}
