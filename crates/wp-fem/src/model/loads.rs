//! Right-hand sides: sources, fluxes through the boundary, and Dirichlet values.

mod norms;

use std::collections::BTreeMap;
use std::ops::Range;

use super::Model;
use super::boundary::{Boundary, Kind};
use super::cells::Cells;
use super::field::{Field, Samples, in_batches};
use super::rule::{Rule, opposite_corner};
use crate::coefficient::CellCoefficient;
use crate::{Error, Result};

/// The share of the way to its cell's centre by which a point leaves a jump.
const INWARDS: f64 = 1e-6;

/// What Dirichlet values g(x) h(t) do to the unknowns: they add
/// `stiffness` × h + `damping` × h' + `mass` × h'' to b.
///
/// Each vector lists its non-zeros, in increasing order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Lift {
    /// −Kg, on the unknowns.
    pub stiffness: Vec<(usize, f64)>,
    /// −Cg; empty for a lumped element.
    pub damping: Vec<(usize, f64)>,
    /// −Mg; empty for a lumped element.
    pub mass: Vec<(usize, f64)>,
    /// g, by place among the fixed nodes.
    pub values: Vec<(usize, f64)>,
}

/// One cell's entries of M, C and K in an unknown's row and a fixed node's column.
pub(super) struct Coupling {
    unknown: u32,
    fixed: u32,
    entries: [f64; 3],
}

/// Sorted by unknown.
fn couplings(cells: &Cells) -> Vec<Coupling> {
    let (numbering, width) = (&cells.numbering, cells.width());
    let mut couplings = Vec::new();
    for position in 0..cells.count() {
        let nodes = cells.space.nodes_at(position);
        if nodes.iter().all(|&node| numbering.unknown(node).is_some()) {
            continue;
        }
        let matrices =
            [Cells::mass_matrix, Cells::damping_matrix, Cells::stiffness_matrix].map(|write| {
                let mut matrix = vec![0.0; width * width];
                write(cells, position, &mut matrix);
                matrix
            });
        for column in (0..width).filter(|&column| numbering.unknown(nodes[column]).is_none()) {
            let fixed = numbering.fixed_place(nodes[column]) as u32;
            couplings.extend((0..width).filter_map(|row| {
                let entries = matrices.each_ref().map(|matrix| matrix[row * width + column]);
                Some(Coupling { unknown: numbering.unknown(nodes[row])? as u32, fixed, entries })
            }));
        }
    }
    couplings.sort_by_key(|coupling| coupling.unknown);
    couplings
}

impl Model {
    /// The load ∫ f φᵢ of a source f, by the same rule as M: for a lumped element, its nodes.
    ///
    /// # Errors
    /// If f is not finite.
    pub fn source(&self, field: &dyn Field) -> Result<Vec<f64>> {
        let mut load = vec![0.0; self.unknowns()];
        self.add_source(field, &mut load)?;
        Ok(load)
    }

    /// Adds [`source`](Self::source) to `load`.
    #[doc(hidden)]
    pub fn add_source(&self, field: &dyn Field, load: &mut [f64]) -> Result<()> {
        if field.constant() == Some(0.0) {
            return Ok(());
        }
        let (space, at) = (self.space(), &self.cells.mass_rule.points);
        self.add_samples(load, |batch| {
            Samples::from_inside(field, space.mesh(), &space.cell_order()[batch], at)
        })
    }

    /// Adds to `load` one instant of a source that changes in time. Unlike
    /// [`source`](Self::source), it samples all instants at the same points: a cell takes a value
    /// from just inside its rim only where one of the source's `steady` parts jumps.
    ///
    /// # Errors
    /// If the source is not finite.
    pub fn add_moving_source(
        &self,
        field: &dyn Field,
        steady: &[&dyn Field],
        load: &mut [f64],
    ) -> Result<()> {
        if field.constant() == Some(0.0) {
            return Ok(());
        }
        self.add_samples(load, |batch| self.moving_samples(field, steady, batch))
    }

    fn moving_samples(
        &self,
        field: &dyn Field,
        steady: &[&dyn Field],
        batch: Range<usize>,
    ) -> Samples {
        let (mesh, at) = (self.space().mesh(), &self.cells.mass_rule.points);
        let cells = &self.space().cell_order()[batch];
        if steady.is_empty() {
            return Samples::on_cells(field, mesh, cells, at);
        }
        let mut points = Samples::on_cells(&0.0, mesh, cells, at).points;
        for part in steady {
            let on_rim = Samples::on_cells(*part, mesh, cells, at).values;
            let inside = Samples::from_inside(*part, mesh, cells, at).values;
            for place in (0..points.len()).filter(|&place| on_rim[place] != inside[place]) {
                let centre = mesh.centroid(cells[place / at.len()] as usize);
                let point = points[place];
                points[place] = [0, 1, 2].map(|i| point[i] + INWARDS * (centre[i] - point[i]));
            }
        }
        Samples::at_points(field, points)
    }

    /// Adds the load of a source that `sample` gives on batches of cells.
    fn add_samples(
        &self,
        load: &mut [f64],
        sample: impl Fn(Range<usize>) -> Samples + Sync,
    ) -> Result<()> {
        let (cells, space) = (&*self.cells, self.space());
        let at = &cells.mass_rule.points;
        let integrate = |batch: Range<usize>| {
            let values = sample(batch.clone()).finite()?;
            let of_cell = |(position, f)| {
                cells.mass_rule.load(cells.geometry(position).size(), CellCoefficient::AtPoints(f))
            };
            Ok(batch.zip(values.chunks(at.len())).map(of_cell).collect::<Vec<_>>())
        };
        in_batches(cells.count(), integrate, |batch, loads| {
            for (position, local) in batch.zip(&loads) {
                cells.numbering.scatter(space.nodes_at(position), local, load);
            }
        })
    }

    /// The non-zeros of the load of a unit point source.
    ///
    /// # Errors
    /// If the point is outside the mesh, or on a Dirichlet boundary, where it would do nothing.
    pub fn point_source(&self, point: [f64; 3]) -> Result<Vec<(usize, f64)>> {
        let weights = self.probe(point)?.weights().to_vec();
        if weights.is_empty() {
            return Err(Error::model(format!(
                "the point {} lies where a Dirichlet condition holds, so a source there does \
                 nothing; move it inside",
                wp_mesh::vector::describe(point)
            )));
        }
        Ok(weights)
    }

    /// The non-zeros of the load ∫ g φᵢ over a boundary, where g is the value of s ∂u/∂n, or of
    /// the left side of an impedance condition.
    ///
    /// # Errors
    /// If the boundary is Dirichlet or shares facets with another, or g is not finite.
    pub fn boundary_source(&self, boundary: usize, field: &dyn Field) -> Result<Vec<(usize, f64)>> {
        if field.constant() == Some(0.0) {
            return Ok(Vec::new());
        }
        let (space, mesh) = (self.space(), self.space().mesh());
        let faces = &self.valued_boundary(boundary, false)?.faces;
        let mut load = BTreeMap::new();
        for corner in 0..=mesh.dimension() {
            let rule = self.facet_rule(corner);
            let faces = faces.iter().copied().filter(|&face| opposite_corner(face) == corner);
            let owners: Vec<u32> = faces.clone().map(|face| face.cell() as u32).collect();
            let values = Samples::on_cells(field, mesh, &owners, &rule.points).finite()?;
            for (face, g) in faces.zip(values.chunks(rule.points.len())) {
                let local = rule.load(mesh.face_size(face), CellCoefficient::AtPoints(g));
                let nodes = space.nodes_at(space.position_of_cell(face.cell()));
                for (&node, value) in nodes.iter().zip(local).filter(|&(_, value)| value != 0.0) {
                    if let Some(unknown) = self.cells.numbering.unknown(node) {
                        *load.entry(unknown).or_default() += value;
                    }
                }
            }
        }
        Ok(load.into_iter().collect())
    }

    /// The loads of the values `field` on a Dirichlet boundary.
    ///
    /// After the first call, the cost is in proportion to the number of fixed nodes.
    ///
    /// # Errors
    /// If the boundary is not Dirichlet or shares facets with another, or a value is not finite.
    pub fn lift(&self, boundary: usize, field: &dyn Field) -> Result<Lift> {
        let mut lift = Lift::default();
        if field.constant() == Some(0.0) {
            return Ok(lift);
        }
        self.valued_boundary(boundary, true)?;
        let fixed = &self.cells.numbering.fixed;
        let places = (0..fixed.len()).filter(|&place| fixed[place].boundary == boundary);
        let points = places.clone().map(|place| fixed[place].point).collect();
        let values = Samples::at_points(field, points).finite()?;
        lift.values = places.zip(values).filter(|&(_, value)| value != 0.0).collect();
        let mut g = vec![0.0; fixed.len()];
        lift.values.iter().for_each(|&(place, value)| g[place] = value);

        let couplings = self.shared.couplings.get_or_init(|| couplings(&self.cells));
        for row in couplings.chunk_by(|a, b| a.unknown == b.unknown) {
            let loads = [&mut lift.mass, &mut lift.damping, &mut lift.stiffness];
            for (matrix, load) in loads.into_iter().enumerate() {
                let sum: f64 = row.iter().map(|at| at.entries[matrix] * g[at.fixed as usize]).sum();
                if sum != 0.0 {
                    load.push((row[0].unknown as usize, -sum));
                }
            }
        }
        Ok(lift)
    }

    fn facet_rule(&self, opposite_corner: usize) -> Rule {
        Rule::on_facet(self.space().basis(), opposite_corner, self.cells.gauss_degree)
    }

    fn valued_boundary(&self, index: usize, is_dirichlet: bool) -> Result<&Boundary> {
        let boundary = &self.shared.boundaries[index];
        let cause = match boundary.overlap {
            _ if (boundary.kind == Kind::Dirichlet) != is_dirichlet => {
                "only a Dirichlet boundary takes a lift, and only the others take a flux".into()
            }
            Some(other) => format!(
                "it shares facets with boundary {}, so it is unclear which value holds there; \
                 join the two, or keep them apart",
                other + 1
            ),
            None => return Ok(boundary),
        };
        Err(Error::Boundary { index, cause })
    }
}
