//! The operator that the cells add up to.

mod cell_mass;

use std::sync::Arc;

use sprs::CsMat;

use super::Discretisation;
use super::assemble::Assembler;
use crate::cell_bound::LumpedSystem;
use crate::dofs::FIXED;
use crate::matrix_free::{self, InstructionSet, MatrixFree, WithCurved};
use crate::operator::{CellStiffness, ModelDamping, ModelMass, ModelMatrices, ModelStiffness};
use crate::{Operator, Result};

impl Discretisation {
    /// K is applied cell by cell, unless it is to be `assembled` or that is faster.
    pub fn operator(self: &Arc<Self>, assembled: bool) -> Operator {
        let (space, element) = (&self.space, self.space.element());
        // Beside a consistent mass, the cells' product beats the matrix's from degree 2 on.
        let by_cells = !assembled
            && (element.is_lumped() || element.degree() > 1)
            && (self.lattice.is_some() || matrix_free::has_room(space, &self.dofs));
        let assembler =
            (!by_cells || !element.is_lumped()).then(|| self.assembler(0..self.cell_count()));
        let mass = match assembler.as_ref().filter(|_| !element.is_lumped()) {
            Some(assembler) => {
                ModelMass::Assembled(assembler.matrix(&|at, out| self.mass_matrix(at, out)))
            }
            None => {
                let mut diagonal = self.lumped_mass();
                self.add_up(&mut diagonal);
                ModelMass::Diagonal(diagonal)
            }
        };
        let stiffness = match assembler.filter(|_| !by_cells) {
            Some(assembler) => ModelStiffness::Assembled(
                assembler.matrix(&|at, out| self.stiffness_matrix(at, out)),
            ),
            None => {
                let matrix = self.matrix_free(InstructionSet::best());
                let (source, mass) = (self.clone(), self.mass_by_cells());
                ModelStiffness::ByCells(Arc::new(Unassembled { source, matrix, mass }))
            }
        };
        let damping = self.whole_damping();
        let is_stiffness_definite = self.team().any(!self.dofs.fixed().is_empty())
            && self.physics.is_stiffness_definite(space, &self.dofs, &self.boundaries);
        Operator::from_model(ModelMatrices { mass, stiffness, damping, is_stiffness_definite })
            .across(self.cut.clone())
    }

    /// K, cell by cell.
    pub fn matrix_free(&self, instructions: InstructionSet) -> MatrixFree {
        if let Some((lattice, s)) = self.lattice.as_ref().zip(self.physics.scalar_stiffness()) {
            return MatrixFree::on_lattice(lattice, s, instructions);
        }
        // Kernels work along the axes, whatever the nodes' frames.
        if self.space.mesh().shape() == wp_mesh::Shape::Tensor {
            return MatrixFree::new(&self.space, &self.dofs, self.physics.kernels(), instructions);
        }
        let matrix = &|at, out: &mut [f64]| self.physics.stiffness_matrix(&self.space, at, out);
        let kernels = WithCurved { straight: self.physics.kernels(), matrix };
        MatrixFree::new(&self.space, &self.dofs, &kernels, instructions)
    }

    fn assembler(&self, positions: impl Iterator<Item = usize>) -> Assembler {
        let rows = self.dofs.unknowns_of_cells(&self.space, positions);
        Assembler::new(self.dofs.unknowns(), self.width(), rows)
    }

    fn whole_damping(&self) -> ModelDamping {
        let positions: Vec<usize> = self.damping.positions().collect();
        if !self.team().any(!positions.is_empty()) {
            return ModelDamping::Diagonal(Vec::new());
        }
        if !self.space.element().is_lumped() {
            let assembler = self.assembler(positions.iter().copied());
            let matrix = assembler.matrix(&|place, out| self.damping_matrix(positions[place], out));
            return ModelDamping::Assembled(matrix);
        }
        let mut diagonal = vec![0.0; self.dofs.unknowns()];
        let mut local = vec![0.0; self.space.basis().len()];
        for position in positions {
            self.damping.for_each_term(position, self.dofs.components(), |rule, size, c, pair| {
                rule.write_load(size, c, &mut local);
                let nodes = self.space.nodes_at(position);
                if self.dofs.frames().is_empty() {
                    if pair[0] == pair[1] {
                        self.dofs.scatter(nodes, pair[0], &local, &mut diagonal);
                    }
                    return;
                }
                for (&node, value) in nodes.iter().zip(&local) {
                    let shapes = self.dofs.frame(node).shapes;
                    for (unknown, shape) in self.dofs.unknowns_at(node).into_iter().zip(shapes) {
                        let share = shape[pair[0]] * shape[pair[1]];
                        unknown.into_iter().for_each(|unknown| diagonal[unknown] += share * value);
                    }
                }
            });
        }
        self.add_up(&mut diagonal);
        ModelDamping::Diagonal((0..).zip(diagonal).filter(|&(_, value)| value != 0.0).collect())
    }
}

struct Unassembled {
    source: Arc<Discretisation>,
    matrix: MatrixFree,
    mass: Option<MatrixFree>,
}

impl CellStiffness for Unassembled {
    fn kernel(&self) -> &MatrixFree {
        &self.matrix
    }

    fn mass(&self) -> Option<&MatrixFree> {
        self.mass.as_ref()
    }

    fn assemble(&self) -> CsMat<f64> {
        let source = &self.source;
        source.assembler(0..source.cell_count()).matrix(&|at, out| source.stiffness_matrix(at, out))
    }

    fn submatrix(&self, unknowns: &[u32]) -> Vec<(u32, u32, f64)> {
        let (source, dofs) = (&self.source, &self.source.dofs);
        let mut places = vec![FIXED; dofs.unknowns()];
        (0..).zip(unknowns).for_each(|(place, &unknown)| places[unknown as usize] = place);
        let place_of_dof: Vec<u32> = (dofs.unknown_of_dof().iter())
            .map(|unknown| places.get(*unknown as usize).copied().unwrap_or(FIXED))
            .collect();
        let positions = dofs.cells_with(&source.space, |dof| place_of_dof[dof] != FIXED);
        let rows = dofs.gather(&source.space, positions.iter().copied(), &place_of_dof);
        let matrix = Assembler::new(unknowns.len(), source.width(), rows)
            .matrix(&|place, out| source.stiffness_matrix(positions[place], out));
        matrix.iter().map(|(&value, (i, j))| (i as u32, j as u32, value)).collect()
    }

    fn eigenvalue_bound(&self, mass: &[f64]) -> Option<Result<f64>> {
        let Discretisation { space, dofs, physics, cut, .. } = &*self.source;
        let bounds = physics.stiffness_bounds(space, space.basis().lumped_weights()?, &self.matrix);
        let stiffness = &|position, out: &mut [f64]| self.source.stiffness_matrix(position, out);
        Some(
            LumpedSystem { space, dofs, stiffness, mass, cut: cut.as_deref() }
                .eigenvalue_bound(bounds, &self.matrix),
        )
    }
}
