//! The cells' matrices, and the operator that they add up to.

use std::sync::Arc;

use sprs::CsMat;
use wp_mesh::{CellGeometry, Space, memory};

use super::assemble::Assembler;
use super::damping::Damping;
use super::numbering::{FIXED, Numbering};
use super::rule::{Rule, dot};
use crate::coefficient::{CellCoefficient, Coefficient, ReferenceStiffness};
use crate::matrix_free::MatrixFree;
use crate::operator::{CellStiffness, DampingPart, MassPart, Parts, StiffnessPart};
use crate::{Operator, Result, cell_bound};

/// All that defines M, C and K. Cells go by their position in the space.
pub(super) struct Cells {
    pub space: Space,
    pub numbering: Numbering,
    /// m, at the points of `mass_rule`.
    pub mass: Coefficient,
    pub mass_rule: Rule,
    /// The degree of the Gauss rules.
    pub gauss_degree: usize,
    pub stiffness: Coefficient,
    pub reference: ReferenceStiffness,
    pub damping: Damping,
}

fn mean(coefficient: CellCoefficient<'_>, weighted_sum: impl FnOnce(&[f64]) -> f64) -> f64 {
    match coefficient {
        CellCoefficient::Constant(value) => value,
        CellCoefficient::AtPoints(values) => weighted_sum(values),
    }
}

impl Cells {
    pub fn count(&self) -> usize {
        self.space.cell_order().len()
    }

    pub fn width(&self) -> usize {
        self.space.basis().len()
    }

    #[inline]
    pub fn geometry(&self, position: usize) -> CellGeometry {
        self.space.geometry_at(position)
    }

    pub fn mean_mass(&self, position: usize) -> f64 {
        mean(self.mass.at(position), |values| dot(values, &self.mass_rule.weights))
    }

    pub fn mean_stiffness(&self, position: usize) -> f64 {
        mean(self.stiffness.at(position), |values| {
            self.reference.points().zip(values).map(|((weight, _), s)| weight * s).sum()
        })
    }

    /// This and the next two write a cell's matrix to a zeroed slice.
    pub fn mass_matrix(&self, position: usize, out: &mut [f64]) {
        self.mass_rule.add_matrix(self.geometry(position).size(), self.mass.at(position), out);
    }

    pub fn damping_matrix(&self, position: usize, out: &mut [f64]) {
        self.damping.terms(position).for_each(|(rule, size, c)| rule.add_matrix(size, c, out));
    }

    pub fn stiffness_matrix(&self, position: usize, out: &mut [f64]) {
        self.reference.cell_stiffness(&self.geometry(position), self.stiffness.at(position), out);
    }

    fn assembler(&self, positions: impl Iterator<Item = usize>) -> Assembler {
        let nodes = positions.flat_map(|position| self.space.nodes_at(position));
        let rows = nodes.map(|&node| self.numbering.unknown_of_node[node as usize]).collect();
        Assembler::new(self.numbering.unknowns(), self.width(), rows)
    }

    /// ∫ m φᵢ for each unknown.
    pub fn lumped_mass(&self) -> Vec<f64> {
        let mut diagonal = memory::filled(self.numbering.unknowns(), 0.0);
        for position in 0..self.count() {
            let masses =
                self.mass_rule.load(self.geometry(position).size(), self.mass.at(position));
            self.numbering.scatter(self.space.nodes_at(position), &masses, &mut diagonal);
        }
        diagonal
    }

    fn damping_part(&self) -> DampingPart {
        let positions: Vec<usize> = self.damping.positions().collect();
        if positions.is_empty() {
            return DampingPart::Diagonal(Vec::new());
        }
        if !self.space.element().is_lumped() {
            let assembler = self.assembler(positions.iter().copied());
            let matrix = assembler.matrix(|place, out| self.damping_matrix(positions[place], out));
            return DampingPart::Assembled(matrix);
        }
        let mut diagonal = vec![0.0; self.numbering.unknowns()];
        for position in positions {
            for (rule, size, c) in self.damping.terms(position) {
                let nodes = self.space.nodes_at(position);
                self.numbering.scatter(nodes, &rule.load(size, c), &mut diagonal);
            }
        }
        DampingPart::Diagonal((0..).zip(diagonal).filter(|&(_, value)| value != 0.0).collect())
    }

    pub fn operator(self: &Arc<Self>, assembled: bool, is_stiffness_definite: bool) -> Operator {
        let is_lumped = self.space.element().is_lumped();
        let assembler = (assembled || !is_lumped).then(|| self.assembler(0..self.count()));
        let mass = match assembler.as_ref().filter(|_| !is_lumped) {
            Some(assembler) => {
                MassPart::Assembled(assembler.matrix(|at, out| self.mass_matrix(at, out)))
            }
            None => MassPart::Diagonal(self.lumped_mass()),
        };
        // Beside a consistent mass, the cells' product beats the matrix's from degree 2 on.
        let by_cells = !assembled && (is_lumped || self.space.element().degree() > 1);
        let stiffness = match assembler.filter(|_| !by_cells) {
            Some(assembler) => {
                StiffnessPart::Assembled(assembler.matrix(|at, out| self.stiffness_matrix(at, out)))
            }
            None => {
                let kernel =
                    MatrixFree::new(&self.space, &self.numbering.unknown_of_node, &self.stiffness);
                StiffnessPart::Cells(Arc::new(Unassembled { cells: self.clone(), kernel }))
            }
        };
        let damping = self.damping_part();
        Operator::from_model(Parts { mass, stiffness, damping, is_stiffness_definite })
    }
}

struct Unassembled {
    cells: Arc<Cells>,
    kernel: MatrixFree,
}

impl CellStiffness for Unassembled {
    fn kernel(&self) -> &MatrixFree {
        &self.kernel
    }

    fn assemble(&self) -> CsMat<f64> {
        let cells = &self.cells;
        cells.assembler(0..cells.count()).matrix(|at, out| cells.stiffness_matrix(at, out))
    }

    fn block(&self, unknowns: &[u32]) -> Vec<(u32, u32, f64)> {
        let cells = &self.cells;
        let mut wanted = unknowns.iter().zip(0..).peekable();
        let place_of_node: Vec<u32> = (cells.numbering.unknown_of_node.iter())
            .map(|unknown| wanted.next_if(|next| next.0 == unknown).map_or(FIXED, |next| next.1))
            .collect();
        let (mut rows, mut positions) = (Vec::new(), Vec::new());
        for position in 0..cells.count() {
            let places = cells.space.nodes_at(position).iter().map(|&n| place_of_node[n as usize]);
            if places.clone().any(|place| place != FIXED) {
                rows.extend(places);
                positions.push(position);
            }
        }
        let assembler = Assembler::new(unknowns.len(), cells.width(), rows);
        let block = assembler.matrix(|place, out| cells.stiffness_matrix(positions[place], out));
        block.iter().map(|(&value, (i, j))| (i as u32, j as u32, value)).collect()
    }

    fn eigenvalue_bound(&self, mass: &[f64]) -> Option<Result<f64>> {
        let Cells { space, numbering, stiffness: coefficient, .. } = &*self.cells;
        let unknown_of_node = &numbering.unknown_of_node;
        let cells = cell_bound::Cells { space, unknown_of_node, coefficient, mass };
        space.element().is_lumped().then(|| cells.eigenvalue_bound(&self.kernel))
    }
}
