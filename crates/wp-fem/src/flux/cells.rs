//! Cells with their corners in rising order, so that both sides of a face see it alike.

use std::array::from_fn;
use std::collections::HashSet;

use wp_mesh::vector::describe;
use wp_mesh::{Basis, Face, Mesh, Space};

use crate::discretisation::Discretisation;
use crate::discretisation::boundary::Kind;
use crate::discretisation::rule::opposite_corner;
use crate::{Error, Result};

/// The most cells around one vertex. A dense system is solved for them.
const LARGEST_PATCH: usize = 1024;

/// A cell's position times four, plus one of its corners or the face opposite.
pub(super) type Place = u32;
/// In the place of a face's second cell: any flux may cross it, or only a wall's own.
pub(super) const OPEN: Place = u32::MAX - 1;
pub(super) const CLOSED: Place = u32::MAX;

pub(super) fn split(place: Place) -> (usize, usize) {
    (place as usize / 4, place as usize % 4)
}

/// How each cell's corners and nodes are sorted.
pub(super) struct Sorting {
    /// For each cell, the mesh's corner at each sorted place, in two bits each.
    codes: Vec<u8>,
    /// For each code, the basis's node at each sorted place.
    node_orders: Vec<Vec<u8>>,
}

impl Sorting {
    pub fn new(space: &Space) -> Self {
        let corners = space.mesh().dimension() + 1;
        let code = |position| {
            let (nodes, mut order) = (space.nodes_at(position), [0, 1, 2, 3]);
            order[..corners].sort_unstable_by_key(|&corner| nodes[usize::from(corner)]);
            order.iter().rev().fold(0, |code, corner| code << 2 | corner)
        };
        let codes: Vec<u8> = (0..space.cell_order().len()).map(code).collect();
        let mut node_orders = vec![Vec::new(); 256];
        for &code in &codes {
            if node_orders[usize::from(code)].is_empty() {
                node_orders[usize::from(code)] = node_order(space.basis(), decode(code));
            }
        }
        Self { codes, node_orders }
    }

    pub fn corners(&self, position: usize) -> [usize; 4] {
        decode(self.codes[position])
    }

    pub fn nodes(&self, position: usize) -> &[u8] {
        &self.node_orders[usize::from(self.codes[position])]
    }

    /// A barycentric point of the sorted cell, in the mesh's order of corners.
    pub fn unsorted(&self, position: usize, at: &[f64; 4]) -> [f64; 4] {
        unsorted(self.corners(position), at)
    }

    /// Where the sorted corners are.
    pub fn points(&self, space: &Space, position: usize) -> [[f64; 3]; 4] {
        let points = space.mesh().corners(space.cell_order()[position] as usize);
        self.corners(position).map(|corner| points[corner])
    }

    /// Appends where some of a sorted cell's barycentric points are.
    pub fn locate(&self, space: &Space, position: usize, at: &[[f64; 4]], out: &mut Vec<[f64; 3]>) {
        let corners = self.points(space, position);
        out.extend(at.iter().map(|at| Mesh::point_between(&corners, at)));
    }
}

fn decode(code: u8) -> [usize; 4] {
    from_fn(|place| usize::from(code >> (2 * place) & 3))
}

fn unsorted(corners: [usize; 4], at: &[f64; 4]) -> [f64; 4] {
    let mut point = [0.0; 4];
    (0..4).for_each(|place| point[corners[place]] = at[place]);
    point
}

fn node_order(basis: &Basis, corners: [usize; 4]) -> Vec<u8> {
    let find = |node: &[f64; 4]| {
        let point = unsorted(corners, node);
        let is_there = |other: &[f64; 4]| (0..4).all(|i| (other[i] - point[i]).abs() < 1e-9);
        basis.nodes().iter().position(is_there).expect("an element is symmetric") as u8
    };
    basis.nodes().iter().map(find).collect()
}

/// Which cells meet at which faces and vertices.
pub(super) struct Cells {
    pub sorting: Sorting,
    corners: usize,
    /// The cells of each face, in the order of the first. Its flux runs from that to the second.
    pub sides: Vec<[Place; 2]>,
    /// For each face of each cell: twice its number, plus one if the cell is its second.
    faces: Vec<u32>,
    /// The cells around each vertex, in rising order.
    patch_starts: Vec<u32>,
    patches: Vec<Place>,
}

impl Cells {
    pub fn new(discretisation: &Discretisation) -> Result<Self> {
        let (space, count) = (&discretisation.space, discretisation.cell_count());
        if count >= 1 << 29 {
            return Err(Error::model("it takes at most 2²⁹ cells"));
        }
        let (sorting, corners) = (Sorting::new(space), space.mesh().dimension() + 1);
        let vertex = |place: Place| {
            let (position, corner) = split(place);
            space.nodes_at(position)[sorting.corners(position)[corner]]
        };
        let places = (0..4 * count as u32).filter(|place| split(*place).1 < corners);
        let mut keyed: Vec<_> = places.clone().map(|place| (vertex(place), place)).collect();
        keyed.sort_unstable();
        let (mut patch_starts, mut patch_of) = (vec![0], vec![0; space.node_count()]);
        for patch in keyed.chunk_by(|a, b| a.0 == b.0) {
            if patch.len() > LARGEST_PATCH {
                let (position, corner) = split(patch[0].1);
                let at = describe(sorting.points(space, position)[corner]);
                let cause =
                    format!("{} cells meet at {at}; the limit is {LARGEST_PATCH}", patch.len());
                return Err(Error::model(cause));
            }
            patch_of[patch[0].0 as usize] = patch_starts.len() as u32 - 1;
            patch_starts.push(patch_starts[patch_starts.len() - 1] + patch.len() as u32);
        }
        let patches: Vec<Place> = keyed.into_iter().map(|(_, place)| place).collect();
        let key = |face: Place| -> [u32; 3] {
            let mut others = (face & !3..(face & !3) + corners as u32).filter(|&it| it != face);
            from_fn(|_| others.next().map_or(u32::MAX, vertex))
        };
        let held = held_facets(discretisation);
        let (mut sides, mut faces) = (Vec::new(), vec![u32::MAX; count * corners]);
        let slot = |place: Place| split(place).0 * corners + split(place).1;
        for face in places {
            if faces[slot(face)] != u32::MAX {
                continue;
            }
            let own = key(face);
            let patch = patch_of[own[0] as usize] as usize;
            let around = &patches[patch_starts[patch] as usize..patch_starts[patch + 1] as usize];
            // A face's lowest vertex is its cell's first or second.
            let later = around.iter().filter(|&&it| it > face | 3 && split(it).1 < 2);
            let other = later.flat_map(|&it| it & !3..(it & !3) + corners as u32);
            let other = match held.contains(&own) {
                true => OPEN,
                false => other.into_iter().find(|&it| key(it) == own).unwrap_or(CLOSED),
            };
            faces[slot(face)] = 2 * sides.len() as u32;
            if other < OPEN {
                faces[slot(other)] = 2 * sides.len() as u32 + 1;
            }
            sides.push([face, other]);
        }
        sides.shrink_to_fit();
        Ok(Self { sorting, corners, sides, faces, patch_starts, patches })
    }

    pub fn count(&self) -> usize {
        self.sorting.codes.len()
    }

    /// The number of a cell's face, and the sign of its flux as seen from the cell.
    #[inline]
    pub fn face(&self, position: usize, face: usize) -> (usize, f64) {
        let entry = self.faces[position * self.corners + face];
        (entry as usize / 2, if entry.is_multiple_of(2) { 1.0 } else { -1.0 })
    }

    /// The sorted cell's face that one of the mesh's facets is.
    pub fn place_of(&self, space: &Space, facet: Face) -> (usize, usize) {
        let position = space.position_of_cell(facet.cell());
        let corners = self.sorting.corners(position);
        (position, corners.iter().position(|&it| it == opposite_corner(facet)).unwrap_or(0))
    }

    pub fn vertex_count(&self) -> usize {
        self.patch_starts.len() - 1
    }

    pub fn patch(&self, vertex: usize) -> &[Place] {
        &self.patches[self.patch_starts[vertex] as usize..self.patch_starts[vertex + 1] as usize]
    }
}

/// The facets with a Dirichlet condition, by their sorted vertices.
fn held_facets(discretisation: &Discretisation) -> HashSet<[u32; 3]> {
    let (space, mut held) = (&discretisation.space, HashSet::new());
    for face in held_faces(discretisation) {
        let (nodes, mut corners) =
            (space.nodes_at(space.position_of_cell(face.cell())), face.corners());
        let mut key = from_fn(|_| corners.next().map_or(u32::MAX, |corner| nodes[corner]));
        key.sort_unstable();
        held.insert(key);
    }
    held
}

pub(super) fn held_faces(discretisation: &Discretisation) -> impl Iterator<Item = Face> {
    let fixing =
        discretisation.boundaries.iter().filter(|it| matches!(it.kind, Kind::Dirichlet(_)));
    fixing.flat_map(|boundary| boundary.faces.iter().copied())
}
