//! The first rank cuts a mesh, and deals out the parts.

use super::Place;
use super::boxes::too_few;
use super::parcel::{pack, unpack};
use crate::adjacency::bucket;
use crate::ordering::equal_shares;
use crate::team::Team;
use crate::{Group, Mesh, Result};

impl Mesh {
    /// The rank of each cell: compact parts of one size.
    ///
    /// # Errors
    /// If there are fewer cells than ranks.
    #[doc(hidden)]
    pub fn ranks_of_cells(&self, team: &Team) -> Result<Vec<u32>> {
        match self.cell_count() < team.size() {
            true => Err(too_few(self.cell_count(), "cells", team)),
            false => Ok(equal_shares(self, team.size())),
        }
    }

    /// This rank's part of the `whole`, which only the first has, with the rank of each cell.
    #[doc(hidden)]
    pub fn dealt(team: &Team, whole: Option<(Self, &[u32])>) -> Self {
        let parcels = whole.map_or(vec![Vec::new(); team.size()], |(mesh, ranks)| {
            mesh.parcels(ranks, team.size())
        });
        let own = team.deal(&parcels).swap_remove(0);
        drop(parcels);
        let (mesh, place) = unpack(&own);
        mesh.joined(Place { team: team.clone(), ..place })
    }

    fn parcels(self, ranks: &[u32], count: usize) -> Vec<Vec<f64>> {
        let (starts, cells) =
            bucket(count, |file| ranks.iter().zip(0..).for_each(|(&rank, cell)| file(rank, cell)));
        let groups = self.groups_by_rank(ranks, count);
        let cells = starts.windows(2).map(|range| &cells[range[0] as usize..range[1] as usize]);
        cells.zip(groups).map(|(cells, groups)| pack(&self, cells, &groups)).collect()
    }

    /// A face goes with the one cell that the whole knows it by.
    fn groups_by_rank(&self, ranks: &[u32], count: usize) -> Vec<Vec<Group>> {
        let mut by_rank = vec![Vec::new(); count];
        for group in &self.groups {
            let faces =
                if group.dimension < self.dimension { self.find_faces(group) } else { Vec::new() };
            let empty = Group {
                detached: group.detached + faces.iter().filter(|face| face.is_none()).count(),
                is_elsewhere: !group.is_unused(),
                ..Group::empty(self.shape, group.dimension, group.number, group.name.clone())
            };
            let mut own = vec![empty; count];
            group
                .cells
                .iter()
                .for_each(|&cell| own[ranks[cell as usize] as usize].cells.push(cell));
            for face in faces.into_iter().flatten() {
                let vertices = face.corners().map(|corner| self.cell(face.cell())[corner]);
                own[ranks[face.cell()] as usize].vertices.extend(vertices);
            }
            by_rank.iter_mut().zip(own).for_each(|(groups, own)| groups.push(own));
        }
        by_rank
    }
}
