//! Products with a consistent M, from the cells. They read one number for each cell, where the
//! assembled matrix has dozens.

use std::sync::Arc;

use pulp::Simd;

use crate::discretisation::Discretisation;
use crate::discretisation::coefficient::CellCoefficient;
use crate::matrix_free::{
    BlockKernel, CellKernel, Draft, InstructionSet, KernelSource, MatrixFree, in_batches, load,
};

impl Discretisation {
    /// `None` for a lumped element, or if some cell is curved or has an m that varies.
    pub(super) fn mass_by_cells(&self) -> Option<MatrixFree> {
        let is_uniform = |position| self.cell_mass(position).is_some();
        if self.space.element().is_lumped() || !(0..self.cell_count()).all(is_uniform) {
            return None;
        }
        let mut products = vec![0.0; self.space.basis().len().pow(2)];
        self.mass_rule.add_matrix(1.0, CellCoefficient::Constant(1.0), &mut products);
        let kernel = Uniform { products: products.into(), components: self.dofs.components() };
        Some(MatrixFree::new(&self.space, &self.dofs, &(self, kernel), InstructionSet::best()))
    }

    fn cell_mass(&self, position: usize) -> Option<f64> {
        match (self.sizes(position), self.mass.at(position)) {
            (CellCoefficient::Constant(size), CellCoefficient::Constant(m)) => Some(size * m),
            _ => None,
        }
    }
}

/// Its one factor is the cell's mass.
#[derive(Clone)]
struct Uniform {
    /// The mean of each product of two shape functions.
    products: Arc<[f64]>,
    components: usize,
}

impl KernelSource for (&Discretisation, Uniform) {
    fn factors_per_cell(&self) -> usize {
        1
    }

    fn kernel(&self, mut draft: Draft<'_>) -> BlockKernel {
        draft.add_factors(1, |position, mut column| {
            column.set(0, self.0.cell_mass(position).expect("every cell is uniform"));
        });
        in_batches(draft, 1, self.1.clone())
    }
}

impl CellKernel for Uniform {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, factors: &[f64], x: &[S::f64s], y: &mut [S::f64s]) {
        let (mass, components) = (load::<S>(factors, 0), self.components);
        for (node, row) in self.products.chunks_exact(x.len() / components).enumerate() {
            for component in 0..components {
                let mut sum = simd.splat_f64s(0.0);
                for (other, &product) in row.iter().enumerate() {
                    let value = x[other * components + component];
                    sum = simd.mul_add_e_f64s(simd.splat_f64s(product), value, sum);
                }
                let y = &mut y[node * components + component];
                *y = simd.mul_add_e_f64s(mass, sum, *y);
            }
        }
    }
}
