//! A sweep on one rank's part: the blocks along the [`Cut`] come first, and their forces travel
//! while the others are done.

use std::sync::Arc;

use wp_mesh::team::{Mail, Team};

use super::{Operator, Stiffness};
use crate::Cut;
use crate::matrix_free::{Finish, Rim};

/// Two ranks may round the update of a node differently, as one has it in a vector instruction and
/// the other not. So its copies take the owner's values once in so many sweeps. The number is odd,
/// since a scheme may have two kinds of sweep in turn.
const REALIGNED_EVERY: usize = 33;
/// The transport may move its messages on once in about so many unknowns.
const PROGRESS_EVERY: usize = 1 << 16;

pub(super) struct Across {
    cut: Arc<Cut>,
    rim: Rim,
}

#[derive(Default)]
pub(super) struct Scratch {
    sweeps: usize,
    /// On the cut: this rank's forces, and perhaps its values of each vector.
    own: Vec<f64>,
    totals: Vec<f64>,
    mail: Mail,
}

impl Operator {
    /// Makes a new operator this rank's share of one, if there is a `cut`.
    pub(crate) fn across(mut self, cut: Option<Arc<Cut>>) -> Self {
        let matrices = Arc::get_mut(&mut self.matrices).expect("it is new");
        if let (Some(cut), Stiffness::ByCells(cells, _)) = (cut, &matrices.stiffness) {
            matrices.is_damped = cut.team().any(matrices.is_damped);
            matrices.across = Some(Across { rim: cells.kernel().rim(cut.unknowns().items()), cut });
        }
        self
    }

    /// `None` unless it is one rank's share.
    #[doc(hidden)]
    #[inline]
    pub fn cut(&self) -> Option<&Cut> {
        self.matrices.across.as_ref().map(|across| &*across.cut)
    }

    /// The ranks that share it.
    #[doc(hidden)]
    #[inline]
    pub fn team(&self) -> &Team {
        self.cut().map_or(Team::alone(), Cut::team)
    }

    /// The unknowns of all ranks.
    #[doc(hidden)]
    pub fn whole_unknowns(&self) -> usize {
        self.cut().map_or(self.unknowns(), Cut::total)
    }

    /// A [sweep](Self::sweep), during which the `earlier` sums are added up over the ranks.
    #[doc(hidden)]
    pub fn sweep_across(
        &mut self,
        vectors: &mut [&mut [f64]],
        [sums, earlier]: [&mut [f64]; 2],
        upcoming: &[&[f64]],
        finish: &Finish<'_>,
    ) {
        let (Some(Across { cut, rim }), Stiffness::ByCells(cells, _)) =
            (&self.matrices.across, &self.matrices.stiffness)
        else {
            return self.sweep(vectors, sums, upcoming, finish);
        };
        let (kernel, shared, team) = (cells.kernel(), cut.unknowns(), cut.team());
        let (Scratch { sweeps, own, totals, mail }, scratch) =
            (&mut self.scratch.across, &mut self.scratch.cells);
        if *sweeps == 0 {
            // What led up to a run may have failed on one rank.
            team.agree();
        }
        *sweeps += 1;
        kernel.multiply_rim(rim, vectors[0], own, scratch);
        let realigned = if sweeps.is_multiple_of(REALIGNED_EVERY) { vectors.len() } else { 0 };
        for vector in &vectors[..realigned] {
            own.extend(shared.items().iter().map(|&unknown| vector[unknown as usize]));
        }
        let watched: &Finish<'_> = &|rows, product, vectors, sums| {
            if rows.start / PROGRESS_EVERY != rows.end / PROGRESS_EVERY {
                team.progress();
            }
            finish(rows, product, vectors, sums);
        };
        shared.swap((own, 1 + realigned), earlier, mail, &mut || {
            kernel.sweep_inside(rim, vectors, sums, upcoming, watched, scratch);
        });
        shared.add_up(mail, own, totals);
        totals.iter_mut().zip(shared.weights()).for_each(|(total, share)| *total *= share);
        for (column, vector) in (1..).zip(&mut vectors[..realigned]) {
            shared.follow_owners(mail, column, |unknown, value| vector[unknown] = value);
        }
        kernel.finish_rim(rim, totals, vectors, sums, finish, scratch);
    }
}
