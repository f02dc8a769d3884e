//! The distance between curves on a model and curves on a coarser one within it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use wp_mesh::vector::{difference, dot};

use super::Meter;
use super::lanes::{Buffer, Gram, Lanes, add_all};
use super::local::{across_axes, gather};
use super::norms::Norms;
use super::reference::Shapes;
use super::sorting::Sorting;
use crate::Model;
use crate::chunks::in_rounds;
use crate::discretisation::Discretisation;
use crate::discretisation::boundary::Boundary;
use crate::field::{Samples, SharedField, largest};

/// How a coarser model's cells hold those of a [`Meter`]'s.
pub struct Nest {
    coarse: Arc<Discretisation>,
    sorting: Sorting,
    /// For each fine cell: the coarse one's position, and which of the `shapes` it sees.
    parents: Vec<[u32; 2]>,
    shapes: Vec<Shapes>,
}

impl Meter {
    /// `None` unless this mesh is that of `coarse` or a refinement of it, its cells hold the coarse
    /// functions, and both have the same equation.
    pub fn nest(&self, coarse: &Model) -> Option<Nest> {
        let (fine, outer) = (&self.discretisation.space, coarse.space());
        let times = fine.mesh().refinements().checked_sub(outer.mesh().refinements())?;
        let (family, side) = (1 << (times * self.reference.dimension), f64::from(1 << times));
        if fine.mesh().cell_count() != family * outer.mesh().cell_count() {
            return None;
        }
        if !agree(&self.discretisation, &coarse.discretisation(), times) {
            return None;
        }
        let (sorting, mut shapes, mut known) = (Sorting::new(outer), Vec::new(), HashMap::new());
        let parent = |position: usize| {
            let parent = outer.position_of_cell(fine.cell_order()[position] as usize / family);
            let (gradients, origin) =
                (sorting.gradients(outer, parent), sorting.frame(outer, parent)[0]);
            let mut key = [[0_i32; 4]; 4];
            let points = self.cells.sorting.frame(fine, position);
            for (key, point) in key.iter_mut().zip(points).take(self.reference.dimension + 1) {
                for corner in 0..4 {
                    let rise = dot(gradients[corner], difference(point, origin));
                    let share = side * (f64::from(corner == 0) + rise);
                    key[corner] = share.round() as i32;
                    ((share - f64::from(key[corner])).abs() < 1e-4).then_some(())?;
                }
            }
            let index = match known.entry(key) {
                Entry::Occupied(entry) => *entry.get(),
                Entry::Vacant(entry) => {
                    let frame = key.map(|it| it.map(|share| f64::from(share) / side));
                    shapes.push(self.reference.method.shapes_within(outer.basis(), &frame)?);
                    *entry.insert(shapes.len() - 1)
                }
            };
            Some([parent as u32, index as u32])
        };
        let parents = (0..self.cells.count()).map(parent).collect::<Option<_>>()?;
        Some(Nest { coarse: coarse.discretisation(), sorting, parents, shapes })
    }

    /// The Gram of the difference of two displacements and velocities in the energy norm, times
    /// `unit`.
    pub fn distance(
        &self,
        nest: &Nest,
        own: [&[Lanes]; 2],
        coarse: [&[Lanes]; 2],
        unit: f64,
    ) -> Gram {
        let Self { reference, media, kernels, .. } = self;
        let compute = |chunk: Range<usize>| {
            let (mut norms, mut gram) = (Norms::new(self), Gram::default());
            let (points, dimension) = (reference.rule.points().len(), reference.dimension);
            let [mut nodal, mut outer, mut modes, mut slopes, mut flux, mut values] = [
                reference.nodes,
                nest.coarse.width(),
                reference.scalar,
                dimension * reference.vector,
                dimension * reference.vector,
                dimension * points,
            ]
            .map(Buffer::zeros);
            for position in chunk {
                let [parent, index] = nest.parents[position].map(|it| it as usize);
                let mut subtract = |part: usize, factor: f64, out: &mut [Lanes]| {
                    let [a, b] = [&reference.shapes, &nest.shapes[index]]
                        .map(|it| if part == 0 { &it.slopes } else { &it.values });
                    gather(
                        (&self.discretisation, &self.cells.sorting),
                        position,
                        (own[part], unit),
                        &mut nodal,
                    );
                    gather((&nest.coarse, &nest.sorting), parent, (coarse[part], unit), &mut outer);
                    a.write(*kernels, factor, &nodal, out);
                    b.add(*kernels, -factor, &outer, out);
                };
                subtract(0, 1.0, &mut slopes);
                subtract(1, media.mass(position).sqrt(), &mut modes);
                across_axes(*kernels, media.stiffness(position), &slopes, &mut flux);
                if let Some(varying) = media.points(position) {
                    norms.evaluate(&flux, Some(varying), &mut values);
                    norms.add_flux_at(position, &mut values, &mut gram);
                    let values = &mut values[..points];
                    reference.scalar_values.write(*kernels, 1.0, &modes, values);
                    norms.add_scalar_at(values, |at| varying.mass[at], &mut gram);
                } else {
                    kernels.add_gram(&flux, &slopes, &mut gram);
                    kernels.add_gram(&modes, &modes, &mut gram);
                }
            }
            gram
        };
        let mut sum = Gram::default();
        in_rounds(&mut sum, self.in_chunks(), |_, it| compute(it), |sum, _, it| add_all(sum, &it));
        sum
    }
}

/// Regions are made of whole cells, so those of a formula may move when the mesh is refined.
fn agree(fine: &Discretisation, coarse: &Discretisation, times: usize) -> bool {
    let (mesh, outer) = (fine.space.mesh(), coarse.space.mesh());
    let [family, on_face] = [0, 1].map(|less| 1 << (times * (mesh.dimension() - less)));
    let is_same_material =
        |cell: usize| fine.physics.material_of(cell) == coarse.physics.material_of(cell / family);
    let is_same_side = |(own, other): (&Boundary, &Boundary)| {
        let mut cells: Vec<_> = own.faces.iter().map(|face| face.cell() / family).collect();
        let mut others: Vec<_> =
            other.faces.iter().flat_map(|face| vec![face.cell(); on_face]).collect();
        cells.sort_unstable();
        others.sort_unstable();
        own.kind == other.kind && cells == others
    };
    let is_same_sponge = |(own, other): (&SharedField, &SharedField)| {
        let centres: Vec<_> = (0..outer.cell_count()).map(|cell| outer.centroid(cell)).collect();
        let [own, other] = [own, other].map(|it| Samples::at_points(it, centres.clone()).values);
        let allowed = 1e-12 * largest(&own);
        own.iter().zip(&other).all(|(a, b)| (a - b).abs() <= allowed)
    };
    (fine.boundaries.len(), fine.sponges.len()) == (coarse.boundaries.len(), coarse.sponges.len())
        && (0..mesh.cell_count()).all(is_same_material)
        && fine.boundaries.iter().zip(&coarse.boundaries).all(is_same_side)
        && fine.sponges.iter().zip(&coarse.sponges).all(is_same_sponge)
}
