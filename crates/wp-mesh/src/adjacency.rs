//! Sides, edges and corners of cells: the boundary, and the members of groups.

use crate::{Error, Face, Group, Mesh, Result, Shape};

/// How the cells meet across their sides.
#[derive(Default)]
pub(crate) struct Adjacency {
    pub(crate) boundary: Vec<Face>,
    /// The first two cells that lie on the same side of a facet that they share.
    pub(crate) folded: Option<[usize; 2]>,
    /// The first three cells that share a facet.
    pub(crate) branching: Option<[usize; 3]>,
}

/// The vertices in increasing order, padded with `u32::MAX`.
pub(crate) fn sorted<const N: usize>(vertices: impl IntoIterator<Item = u32>) -> [u32; N] {
    let mut key = [u32::MAX; N];
    key.iter_mut().zip(vertices).for_each(|(place, vertex)| *place = vertex);
    key.sort_unstable();
    key
}

/// Groups items by a key in linear time: each key's start, and the items. `visit` runs twice.
pub(crate) fn bucket<T: Copy + Default>(
    keys: usize,
    visit: impl Fn(&mut dyn FnMut(u32, T)),
) -> (Vec<u32>, Vec<T>) {
    let mut starts = vec![0u32; keys + 2];
    visit(&mut |key, _| starts[key as usize + 2] += 1);
    for key in 2..starts.len() {
        starts[key] += starts[key - 1];
    }
    let mut items = crate::memory::filled(starts[keys + 1] as usize, T::default());
    visit(&mut |key, item| {
        let next = &mut starts[key as usize + 1];
        items[*next as usize] = item;
        *next += 1;
    });
    starts.pop();
    (starts, items)
}

/// A facet seen from one cell, filed under its lowest vertex.
#[derive(Clone, Copy, Default)]
struct Side {
    other_vertices: [u32; 2],
    /// From the lowest bit: which way it faces (1 bit), its number in the cell (3), the cell.
    owner: u32,
}

impl Side {
    fn cell(&self) -> usize {
        (self.owner >> 4) as usize
    }
}

impl Mesh {
    /// The sides that belong to one cell only, ordered by cell. Found on first use.
    pub fn boundary(&self) -> &[Face] {
        self.boundary.get_or_init(|| self.adjacency().boundary)
    }

    /// The sides of a cell, by their [number](Shape::side_number).
    pub fn sides(&self, cell: usize) -> impl Iterator<Item = Face> + use<> {
        let (shape, whole) = (self.shape, self.whole(cell));
        (0..shape.side_count(self.dimension)).map(move |number| {
            let corners = match shape {
                Shape::Simplex => !(1 << number),
                Shape::Tensor => [0x55, 0xaa, 0x33, 0xcc, 0x0f, 0xf0][number],
            };
            Face { corners: corners & whole.corners, ..whole }
        })
    }

    fn visit_sides<const CORNERS: usize>(&self, file: &mut dyn FnMut(u32, Side)) {
        for (index, cell) in self.cells.as_chunks::<CORNERS>().0.iter().enumerate() {
            for opposite in 0..CORNERS {
                let corner = |place: usize| cell[place + usize::from(place >= opposite)];
                let (a, b) = (corner(0), corner(1));
                let c = if CORNERS == 4 { corner(2) } else { u32::MAX };
                let facing = (opposite % 2 == 1) ^ (a > b) ^ (a > c) ^ (b > c);
                let (low, high) = (a.min(b).min(c), a.max(b).max(c));
                let owner = (index as u32) << 4 | (opposite as u32) << 1 | u32::from(facing);
                file(low, Side { other_vertices: [a ^ b ^ c ^ low ^ high, high], owner });
            }
        }
    }

    /// A side is known by its lowest vertex and that one's neighbours.
    fn visit_tensor_sides(&self, sides: &[u8], file: &mut dyn FnMut(u32, Side)) {
        for (index, cell) in self.cells.chunks_exact(self.width()).enumerate() {
            for (number, &corners) in sides.iter().enumerate() {
                let mut round: [u32; 4] = [u32::MAX; 4];
                let face = Face { cell: 0, corners };
                round.iter_mut().zip(face.corners()).for_each(|(own, corner)| *own = cell[corner]);
                round.swap(2, 3);
                let lowest = (0..4).min_by_key(|&place| round[place]).unwrap_or(0);
                let [next, previous] = [1, 3].map(|step| round[(lowest + step) % 4]);
                let facing = (number / 2 + number) % 2 == usize::from(next > previous);
                let owner = (index as u32) << 4 | (number as u32) << 1 | u32::from(facing);
                let other_vertices = [next.min(previous), next.max(previous)];
                file(round[lowest], Side { other_vertices, owner });
            }
        }
    }

    pub(crate) fn adjacency(&self) -> Adjacency {
        let numbered = Vec::from_iter(self.sides(0).map(|side| side.corners));
        let (starts, mut sides) = bucket(self.vertex_count(), |file| match self.width() {
            _ if self.shape == Shape::Tensor => self.visit_tensor_sides(&numbered, file),
            3 => self.visit_sides::<3>(file),
            _ => self.visit_sides::<4>(file),
        });
        let key = |side: &Side| {
            u64::from(side.other_vertices[0]) << 32 | u64::from(side.other_vertices[1])
        };
        let mut found = Adjacency::default();
        for range in starts.windows(2) {
            let sides = &mut sides[range[0] as usize..range[1] as usize];
            sides.sort_unstable_by_key(key);
            for shared in sides.chunk_by(|a, b| key(a) == key(b)) {
                match shared {
                    [only] => found.boundary.push(Face {
                        cell: only.cell() as u32,
                        corners: numbered[(only.owner >> 1 & 7) as usize],
                    }),
                    [a, b] if (a.owner ^ b.owner) & 1 == 0 => {
                        found.folded.get_or_insert([a.cell(), b.cell()]);
                    }
                    [a, b, c, ..] => {
                        found.branching.get_or_insert([a.cell(), b.cell(), c.cell()]);
                    }
                    _ => {}
                }
            }
        }
        found.boundary.sort_unstable();
        found
    }

    /// Each member of a group of lower dimension, once, as a face of some cell.
    ///
    /// Refuses a group with members that are not part of any cell, such as the centre of an arc.
    pub fn faces_of(&self, group: &Group) -> Result<Vec<Face>> {
        let faces = self.find_faces(group);
        let loose = group.detached + faces.iter().filter(|face| face.is_none()).count();
        if loose > 0 {
            return Err(Error::invalid_mesh(format!(
                "group {group} has {loose} elements that are not part of any cell; \
                 embed them in the surface or volume before meshing, or take them out of the group"
            )));
        }
        Ok(faces.into_iter().flatten().collect())
    }

    /// The same, with `None` for a member that is not part of any cell.
    pub(crate) fn find_faces(&self, group: &Group) -> Vec<Option<Face>> {
        let mut members: Vec<[u32; 4]> =
            group.faces().map(|face| sorted(face.iter().copied())).collect();
        members.sort_unstable();
        members.dedup();
        let mut in_group = vec![false; self.vertex_count()];
        for &vertex in &group.vertices {
            if let Some(flag) = in_group.get_mut(vertex as usize) {
                *flag = true;
            }
        }
        let mut faces = vec![None; members.len()];
        let candidates = self.shape.faces(self.dimension, group.dimension);
        for (index, cell) in self.cells.chunks_exact(self.width()).enumerate() {
            let marked =
                cell.iter().rev().fold(0u8, |bits, &v| bits << 1 | u8::from(in_group[v as usize]));
            for &corners in candidates.iter().filter(|&corners| corners & !marked == 0) {
                let face = Face { cell: index as u32, corners };
                let key = sorted(face.corners().map(|corner| cell[corner]));
                if let Ok(member) = members.binary_search(&key) {
                    faces[member].get_or_insert(face);
                }
            }
        }
        faces
    }

    /// The middle of a face: the mean of its vertices, if it is straight.
    pub fn face_centre(&self, face: Face) -> [f64; 3] {
        let count = face.corners().count() as f64;
        let mean =
            |i: usize| face.corners().map(|it| self.shape.corner(it)[i]).sum::<f64>() / count;
        self.point(face.cell(), &[0, 1, 2, 3].map(mean))
    }
}
