//! The loads of sources and of fluxes through the boundary, on one component.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Discretisation;
use super::boundary::Boundary;
use super::coefficient::CellCoefficient;
use super::measure::weigh_face;
use super::rule::{Rule, opposite_corner};
use crate::chunks::in_chunks;
use crate::field::{Field, Samples};
use crate::{Error, Result};

/// Writes the loads on the nodes of the cells at some positions, one cell after another.
type WriteLoads<'a> = dyn Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync + 'a;

impl Discretisation {
    /// Adds ∫ f φᵢ, by the rule of M. A source that changes in time names its `steady` terms.
    pub fn add_source(
        &self,
        component: usize,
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
        self.add_cell_loads(component, &integrate, load)
    }

    /// Adds up the loads of all cells.
    pub fn add_cell_loads(
        &self,
        component: usize,
        write: &WriteLoads<'_>,
        load: &mut [f64],
    ) -> Result<()> {
        let nodes = self.space.basis().len();
        let compute = |chunk: Range<usize>| {
            let mut loads = vec![0.0; chunk.len() * nodes];
            write(chunk, &mut loads).map(|()| loads)
        };
        in_chunks(self.cell_count(), &compute, &mut |chunk, loads| {
            for (position, local) in chunk.zip(loads.chunks(nodes)) {
                self.dofs.scatter(self.space.nodes_at(position), component, local, load);
            }
        })
    }

    /// The non-zeros of ∫ g φᵢ over a boundary that leaves the component free.
    pub fn boundary_source(
        &self,
        boundary: usize,
        component: usize,
        field: &dyn Field,
    ) -> Result<Vec<(usize, f64)>> {
        if field.constant() == Some(0.0) {
            return Ok(Vec::new());
        }
        let (space, mesh) = (&self.space, self.space.mesh());
        let faces = &self.valued_boundary(boundary, component, false)?.faces;
        let (mut load, mut local) = (BTreeMap::new(), vec![0.0; space.basis().len()]);
        for corner in 0..=mesh.dimension() {
            let rule = self.facet_rule(corner);
            let faces = faces.iter().copied().filter(|&face| opposite_corner(face) == corner);
            let owners: Vec<u32> = faces.clone().map(|face| face.cell() as u32).collect();
            let mut values = Samples::on_cells(field, mesh, &owners, &rule.points).finite()?;
            for (face, g) in faces.zip(values.chunks_mut(rule.points.len())) {
                let size = weigh_face(mesh, face, &rule.points, g);
                rule.write_load(size, CellCoefficient::AtPoints(g), &mut local);
                let nodes = space.nodes_at(space.position_of_cell(face.cell()));
                for (&node, &value) in nodes.iter().zip(&local).filter(|it| *it.1 != 0.0) {
                    if let Some(unknown) = self.dofs.unknown(self.dofs.dof(node, component)) {
                        *load.entry(unknown).or_default() += value;
                    }
                }
            }
        }
        Ok(load.into_iter().collect())
    }

    pub(super) fn facet_rule(&self, opposite_corner: usize) -> Rule {
        Rule::on_facet(self.space.basis(), opposite_corner, self.gauss_degree)
    }

    pub(super) fn valued_boundary(
        &self,
        index: usize,
        component: usize,
        is_fixed: bool,
    ) -> Result<&Boundary> {
        let boundary = &self.boundaries[index];
        let cause = match boundary.overlap {
            _ if boundary.fixes(component) != is_fixed => {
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
