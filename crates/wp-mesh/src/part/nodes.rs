//! The nodes of a part, as the whole knows them.

use super::{Part, Place};
use crate::team::Interface;
use crate::{Face, Shape, Space};

/// What a space on a part knows of the whole.
#[derive(Debug)]
pub struct SharedNodes {
    /// The nodes that other ranks have too.
    pub interface: Interface,

    /// The whole's nodes.
    pub total: u64,
}

impl Space {
    /// `None` unless the mesh is a part. All ranks call it.
    #[doc(hidden)]
    pub fn shared_nodes(&self) -> Option<SharedNodes> {
        let Part { place, rim, .. } = self.mesh().part.as_deref()?;
        let (numbers, total) = self.numbers_in(place);
        let mut keyed = Vec::new();
        for &side in rim {
            let nodes =
                self.nodes_at(self.position_of_cell(side.cell())).iter().zip(self.basis().nodes());
            let own = nodes.filter(|it| self.mesh().shape().lies_on(side, it.1));
            keyed.extend(own.map(|(&node, _)| ([numbers[node as usize]], node)));
        }
        Some(SharedNodes { interface: Interface::find(&place.team, keyed, total), total })
    }

    /// By node, its place in the whole's [canonical order](Space::canonical_nodes). All ranks call it.
    #[doc(hidden)]
    pub fn whole_nodes(&self) -> Vec<u64> {
        match &self.mesh().part {
            Some(part) => self.numbers_in(&part.place).0,
            None => self.canonical_places().into_iter().map(u64::from).collect(),
        }
    }

    /// The same for a part, with the whole's count of nodes.
    fn numbers_in(&self, place: &Place) -> (Vec<u64>, u64) {
        let ((whole, total), places) = self.whole_places(place);
        (places.into_iter().map(|place| whole[place as usize]).collect(), total)
    }

    /// By node, its place in the canonical order.
    fn canonical_places(&self) -> Vec<u32> {
        let mut places = vec![0; self.node_count()];
        (0..).zip(self.canonical_nodes()).for_each(|(place, node)| places[node as usize] = place);
        places
    }

    /// The whole's canonical place for each of the part's, with their total; and the part's place of
    /// each node. The two orders agree, as a part keeps that of the vertices and the cells.
    pub(super) fn whole_places(&self, place: &Place) -> ((Vec<u64>, u64), Vec<u32>) {
        let (mesh, places) = (self.mesh(), self.canonical_places());
        let mut whole = Vec::with_capacity(self.node_count());
        whole.extend_from_slice(&place.vertices);
        let mut total = place.totals[0];
        let homes = Vec::from_iter(self.basis().nodes().iter().map(|at| self.corners_around(at)));
        let all = mesh.whole(0).corners;
        let mut append = |whole: &mut Vec<u64>, (numbers, count): (&[u64], u64), each: u64| {
            whole.extend(
                numbers.iter().flat_map(|it| (0..each).map(move |node| total + it * each + node)),
            );
            total += count * each;
        };
        for is_edge in [true, false] {
            let is_wanted = |home: u8| {
                home != all && home.count_ones() > 1 && (home.count_ones() == 2) == is_edge
            };
            let mut entities =
                Vec::from_iter(homes.iter().copied().zip(0..).filter(|it| is_wanted(it.0)));
            let nodes = entities.len();
            entities.sort_unstable();
            entities.dedup_by_key(|entity| entity.0);
            let Some(each) = nodes.checked_div(entities.len()) else { continue };
            let keys = self.keys_of(
                &entities,
                |node| (places[node as usize] as usize - whole.len()) / each,
                place,
            );
            let (numbers, count) = place.team.number(&keys, place.totals[0]);
            append(&mut whole, (&numbers, count), each as u64);
        }
        let inside = homes.iter().filter(|&&home| home == all).count();
        append(&mut whole, (&place.cells, place.totals[1]), inside as u64);
        ((whole, total), places)
    }

    /// The corners, one in each bit, of the smallest face that holds a point of the reference cell.
    fn corners_around(&self, at: &[f64; 4]) -> u8 {
        let (shape, dimension) = (self.mesh().shape(), self.mesh().dimension());
        let faces = (0..dimension).flat_map(|of| shape.faces(dimension, of));
        let mut holding = faces.filter(|&corners| shape.lies_on(Face { cell: 0, corners }, at));
        holding.next().unwrap_or(self.mesh().whole(0).corners)
    }

    /// What each edge or face is sorted by. `entities` has the corners of a cell's, each with one of
    /// its nodes, and `index` tells from such a node which it is.
    fn keys_of(
        &self,
        entities: &[(u8, usize)],
        index: impl Fn(u32) -> usize,
        place: &Place,
    ) -> Vec<[u64; 3]> {
        let (mesh, mut keys) = (self.mesh(), Vec::new());
        for (position, &cell) in self.cell_order().iter().enumerate() {
            let vertex = |corner: usize| place.vertices[mesh.cell(cell as usize)[corner] as usize];
            for &(corners, node) in entities {
                let corners = Face { cell, corners }.corners();
                let lowest = corners.clone().min_by_key(|&corner| vertex(corner)).unwrap_or(0);
                let is_next = |&corner: &usize| match mesh.shape() {
                    Shape::Simplex => corner != lowest,
                    Shape::Tensor => (corner ^ lowest).is_power_of_two(),
                };
                let next = corners.filter(is_next).map(vertex);
                let [low, high] =
                    next.fold([u64::MAX, 0], |[low, high], it| [low.min(it), high.max(it)]);
                let index = index(self.nodes_at(position)[node]);
                keys.resize(keys.len().max(index + 1), [0; 3]);
                keys[index] = [vertex(lowest), low, high];
            }
        }
        keys
    }
}
