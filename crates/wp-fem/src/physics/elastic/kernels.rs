//! The products of the cells' stiffness with a vector, across SIMD lanes.
//!
//! The factors of one point are the duals, times the root of the cell's size, and then Voigt's
//! matrix. An isotropic material has the root of μ in its duals too, and then only λ/μ.

use std::sync::Arc;

use pulp::Simd;

use super::moduli::{entry_count, packed, strains};
use super::reference::Reference;
use super::strain_modes::{MOST_MODES, StrainModes};
use crate::matrix_free::products::{Nodal, unroll};
use crate::matrix_free::{CellKernel, ChainKernel, load};

/// The factors of one point.
pub(super) const fn rows(dimension: usize, is_isotropic: bool) -> usize {
    dimension * dimension + if is_isotropic { 1 } else { entry_count(dimension, false) }
}

type Square<S, const D: usize> = [[<S as Simd>::f64s; D]; D];

/// From the slopes of each component, by direction, to the forces on them. Only the directions
/// that are `used` count.
#[inline(always)]
fn respond<S: Simd, const D: usize, const ISOTROPIC: bool>(
    simd: S,
    factors: &[f64],
    used: [bool; 3],
    slopes: &Square<S, D>,
) -> Square<S, D> {
    // Adding to −0 changes nothing, so the compiler drops each sum's first addition.
    let nothing = simd.splat_f64s(-0.0);
    let [mut gradient, mut stress, mut forces] = [[[nothing; D]; D]; 3];
    for a in 0..D {
        for axis in 0..if used[a] { D } else { 0 } {
            let dual = load::<S>(factors, a * D + axis);
            for c in 0..D {
                gradient[c][axis] = simd.mul_add_e_f64s(slopes[a][c], dual, gradient[c][axis]);
            }
        }
    }
    if const { ISOTROPIC } {
        let mut dilatation = nothing;
        for c in 0..D {
            dilatation = simd.add_f64s(dilatation, gradient[c][c]);
            for axis in 0..D {
                stress[c][axis] = simd.add_f64s(gradient[c][axis], gradient[axis][c]);
            }
        }
        for c in 0..D {
            stress[c][c] = simd.mul_add_e_f64s(load::<S>(factors, D * D), dilatation, stress[c][c]);
        }
    } else {
        let (pairs, mut sums) = (const { strains(D) }, [nothing; 6]);
        unroll!(J in 0..6 {
            if let Some(&[a, b]) = pairs.get(J) {
                let strain = simd.add_f64s(gradient[a][b], if a == b { nothing } else { gradient[b][a] });
                for i in 0..pairs.len() {
                    sums[i] = simd.mul_add_e_f64s(load::<S>(factors, D * D + packed(i, J)), strain, sums[i]);
                }
            }
        });
        for i in 0..pairs.len() {
            let [a, b] = pairs[i];
            (stress[a][b], stress[b][a]) = (sums[i], sums[i]);
        }
    }
    for a in 0..D {
        for axis in 0..if used[a] { D } else { 0 } {
            let dual = load::<S>(factors, a * D + axis);
            for c in 0..D {
                forces[a][c] = simd.mul_add_e_f64s(stress[c][axis], dual, forces[a][c]);
            }
        }
    }
    forces
}

/// For any element and material. If that `varies`, each point has its own factors.
pub(super) struct ByTable<const D: usize> {
    pub reference: Arc<Reference>,
    pub is_isotropic: bool,
    pub varies: bool,
}

impl<const D: usize> CellKernel for ByTable<D> {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, factors: &[f64], x: &[S::f64s], y: &mut [S::f64s]) {
        let Reference { nodes, at_points, in_modes, .. } = &*self.reference;
        let (table, stride) = match self.varies {
            true => (at_points, rows(D, self.is_isotropic) * S::F64_LANES),
            false => (in_modes, 0),
        };
        let (x, y) = (x.as_chunks::<D>().0, y.as_chunks_mut::<D>().0);
        for (point, of_nodes) in table.chunks_exact(*nodes).enumerate() {
            let mut slopes = [[simd.splat_f64s(0.0); D]; D];
            for (values, of_node) in x.iter().zip(of_nodes) {
                for a in 0..D {
                    let weight = simd.splat_f64s(of_node[a]);
                    for c in 0..D {
                        slopes[a][c] = simd.mul_add_e_f64s(weight, values[c], slopes[a][c]);
                    }
                }
            }
            let factors = &factors[point * stride..];
            let forces = match self.is_isotropic {
                true => respond::<S, D, true>(simd, factors, [true; 3], &slopes),
                false => respond::<S, D, false>(simd, factors, [true; 3], &slopes),
            };
            for (sums, of_node) in y.iter_mut().zip(of_nodes) {
                for a in 0..D {
                    let weight = simd.splat_f64s(of_node[a]);
                    for c in 0..D {
                        sums[c] = simd.mul_add_e_f64s(weight, forces[a][c], sums[c]);
                    }
                }
            }
        }
    }
}

/// A vector for each mode, direction and component.
type InModes<S, const D: usize> = [Square<S, D>; MOST_MODES];

/// The modes of one element.
struct Modes<const CORNERS: usize, const LARGEST: usize>;

/// Repeats a statement for each term of the modes' slopes.
macro_rules! for_terms {
    (|$term:ident| $body:expr) => {
        unroll!(INDEX in [
            0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29
            30 31 32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59
        ] {
            if const { Self::OWN.terms[INDEX].weight != 0.0 } {
                let $term = const { Self::OWN.terms[INDEX] };
                $body;
            }
        })
    };
}

impl<const CORNERS: usize, const LARGEST: usize> Modes<CORNERS, LARGEST> {
    const OWN: &StrainModes = &StrainModes::new(CORNERS, LARGEST);

    /// A fold is its own transpose, so that of all folds takes them `BACKWARDS`.
    #[inline(always)]
    fn fold<S: Simd, const BACKWARDS: bool>(simd: S, c: &mut Nodal<S>) {
        unroll!(STEP in [0 1 2 3 4 5 6 7 8 9 10] {
            if let Some([i, j]) = const { Self::OWN.fold(CORNERS, if BACKWARDS { 10 - STEP } else { STEP }) } {
                (c[i], c[j]) = (simd.add_f64s(c[i], c[j]), simd.sub_f64s(c[i], c[j]));
            }
        });
    }

    /// Writes the slopes of one `component`, from its coefficients.
    #[inline(always)]
    fn to_slopes<S: Simd, const D: usize>(
        simd: S,
        mut c: Nodal<S>,
        component: usize,
        slopes: &mut InModes<S, D>,
    ) {
        Self::fold::<S, false>(simd, &mut c);
        let mut own = [[simd.splat_f64s(-0.0); 3]; MOST_MODES];
        for_terms!(|it| own[it.mode][it.direction] = simd.mul_add_e_f64s(
            simd.splat_f64s(it.weight),
            c[it.node],
            own[it.mode][it.direction]
        ));
        for mode in 0..Self::OWN.count {
            for a in 0..D {
                slopes[mode][a][component] = own[mode][a];
            }
        }
    }

    /// The transpose of that, added to `y`.
    #[inline(always)]
    fn add_forces<S: Simd, const D: usize>(
        simd: S,
        forces: &InModes<S, D>,
        component: usize,
        y: &mut Nodal<S>,
    ) {
        let mut sums = [simd.splat_f64s(-0.0); 15];
        for_terms!(|it| sums[it.node] = simd.mul_add_e_f64s(
            simd.splat_f64s(it.weight),
            forces[it.mode][it.direction][component],
            sums[it.node]
        ));
        Self::fold::<S, true>(simd, &mut sums);
        unroll!(NODE in 0..15 { y[NODE] = simd.add_f64s(y[NODE], sums[NODE]); });
    }
}

/// For the elements of degree 1 and 2, and a material that is the same all over each cell.
pub(super) struct ByModes<const CORNERS: usize, const LARGEST: usize, const ISOTROPIC: bool>;

impl<const CORNERS: usize, const LARGEST: usize, const D: usize, const ISOTROPIC: bool>
    ChainKernel<CORNERS, LARGEST, D> for ByModes<CORNERS, LARGEST, ISOTROPIC>
{
    const FACTORS: usize = rows(D, ISOTROPIC);

    #[inline(always)]
    fn apply<S: Simd>(simd: S, factors: &[f64], c: &[Nodal<S>; D], y: &mut [Nodal<S>; D]) {
        let (modes, mut values) = (Modes::<CORNERS, LARGEST>::OWN, [[[c[0][0]; D]; D]; MOST_MODES]);
        if const { D == 2 } {
            // A triangle's numbers fit the registers.
            unroll!(C in [0 1] { Modes::<CORNERS, LARGEST>::to_slopes(simd, c[C], C, &mut values); });
            unroll!(MODE in [0 1 2 3 4] {
                if MODE < modes.count {
                    let used = const { Modes::<CORNERS, LARGEST>::OWN.has_slopes(MODE) };
                    values[MODE] = respond::<S, D, ISOTROPIC>(simd, factors, used, &values[MODE]);
                }
            });
            unroll!(C in [0 1] { Modes::<CORNERS, LARGEST>::add_forces(simd, &values, C, &mut y[C]); });
        } else {
            for component in 0..D {
                Modes::<CORNERS, LARGEST>::to_slopes(simd, c[component], component, &mut values);
            }
            for slopes in &mut values[..modes.count] {
                *slopes = respond::<S, D, ISOTROPIC>(simd, factors, [true; 3], slopes);
            }
            for component in 0..D {
                Modes::<CORNERS, LARGEST>::add_forces(simd, &values, component, &mut y[component]);
            }
        }
    }
}
