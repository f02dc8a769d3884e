//! A model on one rank's part of a mesh. Its loads are those of this rank's cells, until the
//! [`Cut`] has added them up.

use super::Model;
use crate::Cut;
use crate::tensor::{AXES, combine, times};

#[doc(hidden)]
impl Model {
    /// `None` unless the mesh is a part.
    pub fn cut(&self) -> Option<&Cut> {
        self.discretisation.cut.as_deref()
    }

    /// For each of the [canonical unknowns](Self::canonical_unknowns), its place among those of the
    /// whole. They rise. All ranks call it.
    pub fn whole_places(&self) -> Vec<u64> {
        let Some(cut) = self.cut() else { return (0..self.unknowns() as u64).collect() };
        let (dofs, mut places) = (&self.discretisation.dofs, Vec::with_capacity(self.unknowns()));
        let numbers = self.space().whole_nodes();
        for node in self.space().canonical_nodes() {
            let first = numbers[node as usize] * dofs.components() as u64;
            places.extend((first..).zip(dofs.free_at(node)).filter(|it| it.1).map(|it| it.0));
        }
        cut.places_among(&mut places, dofs.components());
        places
    }

    /// Each unknown's weights on the plain ones of its node; zeros where it is plain itself. Rounding
    /// picks them among directions that absorb alike, so they may differ with the number of ranks.
    /// `None` if none is turned, on any rank.
    pub fn turn_weights(&self) -> Option<[Vec<f64>; 3]> {
        let is_turned = self.discretisation.team().any(self.turns().next().is_some());
        let mut weights = is_turned.then(|| [(); 3].map(|()| vec![0.0; self.unknowns()]))?;
        for (unknowns, turn) in self.turns() {
            for (unknown, row) in
                unknowns.into_iter().zip(turn).filter_map(|it| Some((it.0?, it.1)))
            {
                weights
                    .iter_mut()
                    .zip(row)
                    .for_each(|(weights, &weight)| weights[unknown] = weight);
            }
        }
        Some(weights)
    }

    /// What takes a vector from unknowns with other [`turn_weights`](Self::turn_weights) to these.
    pub fn turning_from(&self, weights: &[Vec<f64>; 3]) -> impl Fn(&mut [f64]) + use<> {
        let (dofs, mut changes) = (&self.discretisation.dofs, Vec::new());
        for node in 0..self.space().node_count() as u32 {
            let (unknowns, own) = (dofs.unknowns_at(node), dofs.frame(node).turn);
            let row =
                |dof: usize| unknowns[dof].map(|unknown| weights.each_ref().map(|it| it[unknown]));
            let other = [0, 1, 2].map(|dof| {
                row(dof).map_or(own[dof], |it| if it == [0.0; 3] { AXES[dof] } else { it })
            });
            changes.extend((other != own).then_some((unknowns, other, own)));
        }
        move |vector| {
            for (unknowns, other, own) in &changes {
                let values =
                    times(own, combine(other, unknowns.map(|it| it.map_or(0.0, |it| vector[it]))));
                unknowns
                    .iter()
                    .zip(values)
                    .filter_map(|it| Some(((*it.0)?, it.1)))
                    .for_each(|it| vector[it.0] = it.1);
            }
        }
    }

    /// A lumped element's M, from this rank's cells alone.
    pub fn own_masses(&self) -> Vec<f64> {
        self.discretisation.lumped_mass()
    }
}
