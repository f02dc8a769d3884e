//! The choice of a block's kernel, and the general one. Each SIMD lane has a cell.

use pulp::{Simd, WithSimd};

use super::MatrixFree;
use super::blocks::{Block, Method};
use super::chain::Walk;
use super::lanes::{Values, gather, load, scatter};
use super::prefetch::Prefetcher;
use crate::coefficient::{MOST_NODES, ReferenceStiffness, edges};

/// A block's cells, with the values that they read and add to.
pub(super) struct Cells<'a> {
    pub slots: &'a [u16],
    pub weights: &'a [f64],
    pub x: &'a Values,
    pub y: &'a mut Values,
    pub prefetcher: Prefetcher<'a>,
}

impl MatrixFree {
    /// Adds the products of a block's cells to `y`, but overwrites the block's unshared slots.
    pub(super) fn multiply_cells(
        &self,
        block: &Block,
        x: &Values,
        y: &mut Values,
        prefetcher: Prefetcher<'_>,
    ) {
        let slots = &self.tables.slots[block.slots.clone()];
        let weights = &self.tables.weights[block.weights.clone()];
        let cells = Cells { slots, weights, x, y, prefetcher };
        let (simd, lengths) = (self.instructions, &self.tables.lengths[block.lengths.clone()]);
        let (reference, nodes) = (&self.reference, self.nodes);
        match (self.corners, block.method) {
            (3, Method::Products { largest: 1 }) => {
                simd.run(Walk::<3, 1> { cells, block, lengths })
            }
            (3, Method::Products { largest: 2 }) => {
                simd.run(Walk::<3, 2> { cells, block, lengths })
            }
            (3, Method::Products { .. }) => simd.run(Walk::<3, 3> { cells, block, lengths }),
            (_, Method::Products { largest: 1 }) => {
                simd.run(Walk::<4, 1> { cells, block, lengths })
            }
            (_, Method::Products { largest: 2 }) => {
                simd.run(Walk::<4, 2> { cells, block, lengths })
            }
            (_, Method::Products { .. }) => simd.run(Walk::<4, 4> { cells, block, lengths }),
            (3, Method::Quadrature { varies }) => {
                simd.run(ByQuadrature::<3> { cells, reference, nodes, varies })
            }
            (_, Method::Quadrature { varies }) => {
                simd.run(ByQuadrature::<4> { cells, reference, nodes, varies })
            }
        }
    }
}

/// The kernel for any element and any coefficient.
struct ByQuadrature<'a, const CORNERS: usize> {
    cells: Cells<'a>,
    reference: &'a ReferenceStiffness,
    nodes: usize,
    varies: bool,
}

impl<const CORNERS: usize> WithSimd for ByQuadrature<'_, CORNERS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Cells { slots, weights, x, y, mut prefetcher } = self.cells;
        let (zero, edges) = (simd.splat_f64s(0.0), edges(CORNERS));
        let rows = edges.len() + if self.varies { self.reference.points().len() } else { 0 };
        let (mut values, mut products) = ([zero; MOST_NODES], [zero; MOST_NODES]);
        let slots = slots.chunks_exact(self.nodes * S::F64_LANES);
        for (slots, weights) in slots.zip(weights.chunks_exact(rows * S::F64_LANES)) {
            prefetcher.advance(Prefetcher::lines(S::F64_LANES, CORNERS, self.nodes));
            prefetcher.advance_ghosts();
            for node in 0..self.nodes {
                (values[node], products[node]) = (gather::<S>(x, slots, node), zero);
            }
            for (point, (share, slopes)) in self.reference.points().enumerate() {
                let mut derivatives = [zero; CORNERS];
                for (&value, slope) in values.iter().zip(slopes) {
                    for i in 1..CORNERS {
                        derivatives[i] = simd.mul_add_e_f64s(
                            simd.splat_f64s(slope[i - 1]),
                            value,
                            derivatives[i],
                        );
                    }
                }
                let mut factor = simd.splat_f64s(share);
                if self.varies {
                    factor = simd.mul_f64s(factor, load::<S>(weights, edges.len() + point));
                }
                let mut fluxes = [zero; CORNERS];
                for (edge, &[i, j]) in edges.iter().enumerate() {
                    let weight = simd.mul_f64s(factor, load::<S>(weights, edge));
                    let along = simd.sub_f64s(derivatives[i], derivatives[j]);
                    fluxes[i] = simd.mul_add_e_f64s(weight, along, fluxes[i]);
                    fluxes[j] = simd.negate_mul_add_e_f64s(weight, along, fluxes[j]);
                }
                for (product, slope) in products.iter_mut().zip(slopes) {
                    for i in 1..CORNERS {
                        *product =
                            simd.mul_add_e_f64s(simd.splat_f64s(slope[i - 1]), fluxes[i], *product);
                    }
                }
            }
            for node in 0..self.nodes {
                scatter::<S>(y, slots, node, products[node]);
            }
        }
    }
}
