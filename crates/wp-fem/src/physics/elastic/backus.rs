//! What a long elastic wave sees of fine layers: Backus's mean, for any normal and any anisotropy.
//!
//! The traction on the layers is the same in all of them, and their strains differ only by the
//! symmetric part of a ⊗ n, with a mean of zero. If B gives that strain from a, and Γ = BᵀCB,
//!
//! C* = ⟨C − CBΓ⁻¹BᵀC⟩ + ⟨CBΓ⁻¹⟩ ⟨Γ⁻¹⟩⁻¹ ⟨Γ⁻¹BᵀC⟩.

use wp_mesh::vector::{cross, dot, scaled, sum};

use super::moduli::{CellModuli, packed, strains};
use crate::average::Portions;
use crate::tensor::{Tensor, times};

/// Appends Voigt's matrix, [`packed`], from the moduli in each portion.
pub(super) fn push_mean(portions: &Portions, moduli: CellModuli<'_>, out: &mut Vec<f64>) {
    let (dimension, pairs) = (moduli.dimension, strains(moduli.dimension));
    let all = || (0..portions.shares.len()).map(|portion| moduli.at(portion));
    let [normal, shear] =
        [0, pairs.len() - 1].map(|i| Vec::from_iter(all().map(|it| it.voigt(i, i))));
    let (across, weights) = portions.layers(&[&normal, &shear]);

    let first = out.len();
    out.resize(first + packed(pairs.len(), 0), 0.0);
    let mut add = |weight: f64, entry: &dyn Fn(usize, usize) -> f64| {
        for i in 0..pairs.len() {
            (0..=i).for_each(|j| out[first + packed(i, j)] += weight * entry(i, j));
        }
    };
    let (mut compliance, mut reliefs) = ([[0.0; 3]; 3], [[0.0; 3]; 6]);
    for (moduli, &share) in all().zip(&weights) {
        let inverse = inverse(moduli.christoffel(across), dimension);
        let stresses = [0, 1, 2].map(|component| moduli.stress_of(component, across));
        // The rows of CB, and of CBΓ⁻¹.
        let (mut loads, mut own) = ([[0.0; 3]; 6], [[0.0; 3]; 6]);
        for (i, &[a, b]) in pairs.iter().enumerate() {
            loads[i] = stresses.map(|stress| stress[a][b]);
            own[i] = times(&inverse, loads[i]);
            reliefs[i] = sum(reliefs[i], scaled(own[i], share));
        }
        add(share, &|i, j| moduli.voigt(i, j) - dot(loads[i], own[j]));
        compliance = [0, 1, 2].map(|row| sum(compliance[row], scaled(inverse[row], share)));
    }
    let christoffel = inverse(compliance, dimension);
    add(1.0, &|i, j| dot(reliefs[i], times(&christoffel, reliefs[j])));
}

/// That of a definite symmetric matrix of this size. What pads it stays apart from the rest.
fn inverse(matrix: Tensor, size: usize) -> Tensor {
    // Moduli have any unit, and their cubes could overflow.
    let scale = matrix[0][0].recip();
    let [a, b, c] = matrix.map(|row| scaled(row, scale));
    let c = if size == 2 { [0.0, 0.0, 1.0] } else { c };
    let factor = scale / dot(a, cross(b, c));
    [cross(b, c), cross(c, a), cross(a, b)].map(|row| scaled(row, factor))
}
