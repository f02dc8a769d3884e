//! One rank's part of a mesh.
//!
//! Each cell is on one rank. A part keeps the whole's order of vertices and of cells, its bounds,
//! its tags and its groups' names. Its boundary leaves out the sides on the *cut*, behind which
//! another rank goes on. All that makes a part is a call on every rank.

mod boxes;
mod deal;
mod nodes;
mod parcel;

use std::sync::{Arc, OnceLock};

pub use boxes::BoxPlan;
pub use nodes::SharedNodes;

use crate::geometry::Bounds;
use crate::geometry::vector::{difference, length};
use crate::team::{Interface, Team};
use crate::{Element, Face, Location, Mesh, Result, Shape, Space};

/// Where a part lies in the whole.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    team: Team,
    /// The whole's number of each vertex and each cell, rising.
    vertices: Vec<u64>,
    cells: Vec<u64>,
    /// How many of those it has.
    totals: [u64; 2],
    /// Those of the whole before it was cut.
    pub(crate) refinements: usize,
}

#[derive(Debug)]
pub(crate) struct Part {
    pub(crate) place: Place,
    pub(crate) inner_bounds: Bounds,
    /// Its items are places in `rim`.
    cut: Interface,
    /// The sides of the boundary and of the cut.
    rim: Vec<Face>,
}

impl Mesh {
    /// Makes it the part at `place`.
    pub(crate) fn joined(mut self, place: Place) -> Self {
        let (team, rim) = (&place.team.clone(), self.boundary().to_vec());
        let key = |side: &Face| {
            let mut key = [u64::from(u32::MAX) << 20; 4];
            let vertices = side.corners().map(|corner| self.cell(side.cell())[corner]);
            key.iter_mut().zip(vertices).for_each(|(own, it)| *own = place.vertices[it as usize]);
            key.sort_unstable();
            [key[0], key[1], key[2]]
        };
        let cut = Interface::find(team, rim.iter().map(key).zip(0..).collect(), place.totals[0]);
        let is_outer = |place: &u32| cut.items().binary_search(place).is_err();
        let boundary = (0..rim.len() as u32).filter(is_outer).map(|place| rim[place as usize]);
        self.boundary = OnceLock::from(boundary.collect::<Vec<_>>());
        self.bounds = team.enclose(self.bounds);

        let inner_bounds = match self.tags.inner {
            Some(_) => team.enclose(self.inner_bounding_box()),
            None => self.bounds,
        };
        self.part = Some(Arc::new(Part { place, inner_bounds, cut, rim }));
        self
    }

    /// Makes the `children` of a part's cells a part too.
    pub(crate) fn hand_down(&self, children: Self) -> Result<Self> {
        let Some(Part { place, .. }) = self.part.as_deref() else { return Ok(children) };
        // The children's vertices are the nodes of this element, in their canonical order.
        let element =
            if self.shape == Shape::Simplex { Element::lagrange(2) } else { Element::spectral(2) };
        let (vertices, total) = Space::new(self.clone(), element)?.whole_places(place).0;
        let family = 1 << self.dimension;
        Ok(children.joined(Place {
            team: place.team.clone(),
            vertices,
            cells: place.cells.iter().flat_map(|cell| cell * family..(cell + 1) * family).collect(),
            totals: [total, place.totals[1] * family],
            refinements: place.refinements,
        }))
    }

    /// The ranks that share the whole.
    #[doc(hidden)]
    #[inline]
    pub fn team(&self) -> &Team {
        self.part.as_ref().map_or(Team::alone(), |part| &part.place.team)
    }

    /// The cells of all ranks.
    #[doc(hidden)]
    pub fn whole_cell_count(&self) -> usize {
        self.part.as_ref().map_or(self.cell_count(), |part| part.place.totals[1] as usize)
    }

    /// A cell's number in the whole.
    #[doc(hidden)]
    pub fn whole_cell(&self, cell: usize) -> u64 {
        self.part.as_ref().map_or(cell as u64, |part| part.place.cells[cell])
    }

    /// As [`pieces`](Self::pieces), but those of the whole. All ranks call it.
    #[doc(hidden)]
    pub fn whole_pieces(&self) -> (usize, Vec<u32>) {
        let (count, mut pieces) = self.pieces();
        let Some(Part { place, rim, .. }) = self.part.as_deref() else { return (count, pieces) };
        let vertices =
            rim.iter().flat_map(|side| side.corners().map(|it| self.cell(side.cell())[it]));
        let keyed = vertices.map(|vertex| ([place.vertices[vertex as usize]], vertex)).collect();
        let shared = Interface::find(&place.team, keyed, place.totals[0]);
        let (total, whole) = shared.join(count, |vertex| pieces[vertex as usize]);
        pieces.iter_mut().for_each(|piece| *piece = whole[*piece as usize]);
        (total, pieces)
    }

    /// Joins `count` sets of cells with those that they meet across a side on the cut. Returns how
    /// many are left on all ranks, and renumbers the cells' sets. All ranks call it.
    #[doc(hidden)]
    pub fn join_across_cut(&self, count: usize, set_of_cell: &mut [u32]) -> usize {
        let Some(Part { cut, rim, .. }) = self.part.as_deref() else { return count };
        let (total, whole) = cut.join(count, |side| set_of_cell[rim[side as usize].cell()]);
        set_of_cell.iter_mut().for_each(|set| *set = whole[*set as usize]);
        total
    }

    /// For each point, the one rank that is to [locate](Self::locate) it, and its place if that is
    /// this one. `None` for a point outside the whole. All ranks call it.
    #[doc(hidden)]
    pub fn locate_in_whole(&self, points: &[[f64; 3]]) -> Vec<Option<Option<Location>>> {
        let found = Vec::from_iter(points.iter().map(|&point| self.locate(point)));
        let team = self.team();
        if team.is_alone() {
            return found.into_iter().map(|it| it.map(Some)).collect();
        }
        // A point that is just beyond a part is moved onto it, so the nearest part wins.
        let closeness = |(at, &point): (&Option<Location>, &[f64; 3])| {
            at.map_or(f64::MIN, |at| {
                -length(difference(self.point(at.cell(), at.barycentric()), point))
            })
        };
        let mut scores = Vec::from_iter(found.iter().zip(points).map(closeness));
        let winners = team.winners(&scores);
        team.raise(&mut scores);
        let outcome = |place: usize| {
            (scores[place] > f64::MIN)
                .then(|| found[place].filter(|_| winners[place] == team.rank()))
        };
        (0..points.len()).map(outcome).collect()
    }

    /// The whole's [nearest](Self::nearest) point, the distance, and the diameter of the cell there.
    /// All ranks call it.
    #[doc(hidden)]
    pub fn nearest_in_whole(&self, point: [f64; 3]) -> Option<([f64; 3], f64, f64)> {
        let own = self.nearest(point).map_or(Vec::new(), |(at, distance)| {
            let [x, y, z] = self.point(at.cell(), at.barycentric());
            vec![distance, self.diameter(at.cell()), x, y, z]
        });
        match self.team().best(own.first().map_or(f64::MIN, |distance| -distance), own)[..] {
            [distance, diameter, x, y, z] => Some(([x, y, z], distance, diameter)),
            _ => None,
        }
    }
}
