//! The kernel for any element and any s.

use std::sync::Arc;

use pulp::Simd;

use super::reference::{ReferenceStiffness, edges};
use crate::matrix_free::{CellKernel, load};

/// Its factors are the weights of the edges. If s `varies`, its values at the points follow them.
pub(super) struct ByQuadrature<const CORNERS: usize> {
    pub reference: Arc<ReferenceStiffness>,
    pub varies: bool,
}

impl<const CORNERS: usize> CellKernel for ByQuadrature<CORNERS> {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, factors: &[f64], x: &[S::f64s], y: &mut [S::f64s]) {
        let (zero, edges) = (simd.splat_f64s(0.0), edges(CORNERS));
        let (weights, at_points) = factors.split_at(edges.len() * S::F64_LANES);
        for (point, (share, slopes)) in self.reference.points().enumerate() {
            let mut derivatives = [zero; CORNERS];
            for (&value, slope) in x.iter().zip(slopes) {
                for i in 1..CORNERS {
                    derivatives[i] =
                        simd.mul_add_e_f64s(simd.splat_f64s(slope[i - 1]), value, derivatives[i]);
                }
            }
            let mut factor = simd.splat_f64s(share);
            if self.varies {
                factor = simd.mul_f64s(factor, load::<S>(at_points, point));
            }
            let mut fluxes = [zero; CORNERS];
            for (edge, &[i, j]) in edges.iter().enumerate() {
                let weight = simd.mul_f64s(factor, load::<S>(weights, edge));
                let along = simd.sub_f64s(derivatives[i], derivatives[j]);
                fluxes[i] = simd.mul_add_e_f64s(weight, along, fluxes[i]);
                fluxes[j] = simd.negate_mul_add_e_f64s(weight, along, fluxes[j]);
            }
            for (product, slope) in y.iter_mut().zip(slopes) {
                let mut sum = *product;
                for i in 1..CORNERS {
                    sum = simd.mul_add_e_f64s(simd.splat_f64s(slope[i - 1]), fluxes[i], sum);
                }
                *product = sum;
            }
        }
    }
}
