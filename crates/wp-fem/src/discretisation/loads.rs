//! The loads of sources and of fluxes through the boundary, in one direction.

use std::collections::BTreeMap;
use std::ops::Range;

use wp_mesh::Face;
use wp_mesh::vector::scaled;

use super::Discretisation;
use super::boundary::Boundary;
use super::coefficient::CellCoefficient;
use super::rule::{Rule, add_scaled};
use crate::chunks::in_chunks;
use crate::dofs::Direction;
use crate::field::{Field, Samples};
use crate::tensor::padded;
use crate::{Error, Result};

/// Writes the loads on the nodes of the cells at some positions, one cell after another.
type WriteLoads<'a> = dyn Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync + 'a;

impl Discretisation {
    /// Adds ∫ f φᵢ, by the rule of M. A source that changes in time names its `steady` terms.
    pub fn add_source(
        &self,
        direction: [f64; 3],
        field: &dyn Field,
        steady: Option<&[&dyn Field]>,
        load: &mut [f64],
    ) -> Result<()> {
        assert_eq!(load.len(), self.dofs.unknowns(), "one entry for each unknown");
        if field.constant() == Some(0.0) {
            return Ok(());
        }
        let (mesh, rule) = (self.space.mesh(), &self.mass_rule);
        let integrate = |chunk: Range<usize>, loads: &mut [f64]| {
            let cells = &self.space.cell_order()[chunk.clone()];
            let samples = match steady {
                Some(steady) => Samples::moving(field, steady, mesh, cells, &rule.points),
                None => Samples::from_inside(field, mesh, cells, &rule.points),
            };
            let (values, loads) = (samples.finite()?, loads.chunks_mut(self.space.basis().len()));
            for ((position, f), load) in chunk.zip(values.chunks(rule.points.len())).zip(loads) {
                self.write_cell_load(position, CellCoefficient::AtPoints(f), load);
            }
            Ok(())
        };
        self.add_cell_loads(direction, &integrate, load)
    }

    /// Adds up the loads of all cells.
    pub fn add_cell_loads(
        &self,
        direction: [f64; 3],
        write: &WriteLoads<'_>,
        load: &mut [f64],
    ) -> Result<()> {
        self.visit_loads(self.space.basis().len(), write, |nodes, local| {
            self.dofs.scatter_along(nodes, direction, local, load);
        })
    }

    /// The sum of the cells' forces along the axes, which run by node and then by component.
    pub fn cell_forces(&self, write: &WriteLoads<'_>) -> Result<Vec<f64>> {
        let mut load = vec![0.0; self.dofs.unknowns()];
        self.visit_loads(self.width(), write, |nodes, forces| {
            for (&node, force) in nodes.iter().zip(forces.chunks(self.dofs.components())) {
                self.dofs
                    .unknown_shares(node, padded(force))
                    .for_each(|(at, share)| load[at] += share);
            }
        })?;
        Ok(load)
    }

    fn visit_loads(
        &self,
        width: usize,
        write: &WriteLoads<'_>,
        mut visit: impl FnMut(&[u32], &[f64]),
    ) -> Result<()> {
        let compute = |chunk: Range<usize>| {
            let mut loads = vec![0.0; chunk.len() * width];
            write(chunk, &mut loads).map(|()| loads)
        };
        in_chunks(self.cell_count(), &compute, &mut |chunk, loads| {
            for (position, local) in chunk.zip(loads.chunks(width)) {
                visit(self.space.nodes_at(position), local);
            }
        })
    }

    /// The non-zeros of ∫ g φᵢ over a boundary that leaves the direction free.
    pub fn boundary_source(
        &self,
        boundary: usize,
        direction: Direction,
        field: &dyn Field,
    ) -> Result<Vec<(usize, f64)>> {
        if field.constant() == Some(0.0) {
            return Ok(Vec::new());
        }
        let (space, mesh) = (&self.space, self.space.mesh());
        let faces = &self.valued_boundary(boundary, direction, false)?.faces;
        let (mut load, mut forces) = (BTreeMap::new(), vec![[0.0; 3]; space.basis().len()]);
        for number in 0..mesh.shape().side_count(mesh.dimension()) {
            let rule = self.facet_rule(number);
            let faces =
                faces.iter().copied().filter(|&face| mesh.shape().side_number(face) == number);
            let owners: Vec<u32> = faces.clone().map(|face| face.cell() as u32).collect();
            let values = Samples::on_cells(field, mesh, &owners, &rule.points).finite()?;
            for (face, g) in faces.zip(values.chunks(rule.points.len())) {
                forces.fill([0.0; 3]);
                for (point, shapes) in rule.shapes().enumerate() {
                    let flux = self.unit_flux(direction, face, &rule.points[point]);
                    for (force, shape) in forces.iter_mut().zip(shapes).filter(|it| *it.1 != 0.0) {
                        add_scaled(force, rule.weights[point] * g[point] * shape, &flux);
                    }
                }
                for (&node, &force) in
                    space.nodes_at(space.position_of_cell(face.cell())).iter().zip(&forces)
                {
                    for (unknown, share) in self.dofs.unknown_shares(node, force) {
                        *load.entry(unknown).or_default() += share;
                    }
                }
            }
        }
        Ok(load.into_iter().collect())
    }

    /// The force of a unit flux at a point of a facet, if that point stood for all of it.
    pub(super) fn unit_flux(&self, direction: Direction, facet: Face, at: &[f64; 4]) -> [f64; 3] {
        let mesh = self.space.mesh();
        let vector = match direction {
            Direction::Along(vector) => vector,
            Direction::Normal => mesh.normal(facet, at),
        };
        scaled(vector, mesh.local_face_size(facet, at))
    }

    pub(super) fn facet_rule(&self, number: usize) -> Rule {
        Rule::on_facet(self.space.basis(), number, self.gauss_degree)
    }

    pub(super) fn valued_boundary(
        &self,
        index: usize,
        direction: Direction,
        is_fixed: bool,
    ) -> Result<&Boundary> {
        let boundary = &self.boundaries[index];
        let cause = match boundary.overlap {
            _ if boundary.holds(direction) != is_fixed => {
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
