//! Hooke's law at one point.

use std::f64::consts::PI;

use crate::frames::unit;
use crate::tensor::{self, AXES, Tensor, times};

/// The axes of each strain in Voigt's order.
pub(crate) const fn strains(dimension: usize) -> &'static [[usize; 2]] {
    match dimension {
        2 => &[[0, 0], [1, 1], [0, 1]],
        _ => &[[0, 0], [1, 1], [2, 2], [1, 2], [0, 2], [0, 1]],
    }
}

/// The place of an entry of a symmetric matrix among those of one triangle.
pub(crate) const fn packed(i: usize, j: usize) -> usize {
    if i < j { j * (j + 1) / 2 + i } else { i * (i + 1) / 2 + j }
}

/// How many numbers describe a material in the mesh's dimension.
pub(crate) const fn entry_count(dimension: usize, is_isotropic: bool) -> usize {
    if is_isotropic { 2 } else { packed(strains(dimension).len(), 0) }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Moduli<'a> {
    pub dimension: usize,
    /// Lamé's λ and μ, or else Voigt's matrix, [`packed`].
    pub entries: &'a [f64],
}

impl Moduli<'_> {
    pub fn lame(self) -> Option<[f64; 2]> {
        self.entries.try_into().ok()
    }

    /// An entry of Voigt's matrix.
    pub fn voigt(self, i: usize, j: usize) -> f64 {
        match self.lame() {
            None => self.entries[packed(i, j)],
            Some([lambda, mu]) if i.max(j) < self.dimension => {
                lambda + 2.0 * mu * f64::from(i == j)
            }
            Some([_, mu]) => mu * f64::from(i == j),
        }
    }

    /// σ, for the gradient of each component of the displacement.
    pub fn stress(self, gradient: &Tensor) -> Tensor {
        let (pairs, mut strain, mut stress) = (strains(self.dimension), [0.0; 6], [[0.0; 3]; 3]);
        for (strain, &[a, b]) in strain.iter_mut().zip(pairs) {
            *strain = if a == b { gradient[a][a] } else { gradient[a][b] + gradient[b][a] };
        }
        let dilatation: f64 = strain[..self.dimension].iter().sum();
        for (i, &[a, b]) in pairs.iter().enumerate() {
            stress[a][b] = match self.lame() {
                Some([lambda, mu]) if a == b => lambda * dilatation + 2.0 * mu * strain[i],
                Some([_, mu]) => mu * strain[i],
                None => (0..pairs.len()).map(|j| self.entries[packed(i, j)] * strain[j]).sum(),
            };
            stress[b][a] = stress[a][b];
        }
        stress
    }

    /// σ, if one component has this gradient and the others none.
    pub fn stress_of(self, component: usize, gradient: [f64; 3]) -> Tensor {
        self.stress(&AXES[component].map(|share| gradient.map(|slope| share * slope)))
    }

    /// Γ, whose eigenvalues are ρc² for the plane waves that travel along a unit vector.
    pub fn christoffel(self, along: [f64; 3]) -> Tensor {
        [0, 1, 2].map(|component| times(&self.stress_of(component, along), along))
    }

    /// ρc² of the slowest and of the fastest plane wave. Anisotropy is sampled every 10° to 25°.
    pub fn wave_moduli(self) -> [f64; 2] {
        if let Some([lambda, mu]) = self.lame() {
            return [mu, lambda + 2.0 * mu];
        }
        let direction = |step: u32| match self.dimension {
            2 => [(f64::from(step) * PI / 16.0).cos(), (f64::from(step) * PI / 16.0).sin(), 0.0],
            _ => unit([step / 25, step / 5 % 5, step % 5].map(|digit| f64::from(digit) - 2.0)),
        };
        let directions = (0..if self.dimension == 2 { 16 } else { 62 }).map(direction);
        let waves = directions.map(|along| tensor::eigen(self.christoffel(along)).0);
        (waves.flat_map(|values| values.into_iter().take(self.dimension)))
            .fold([f64::INFINITY, 0.0], |[low, high], value| [low.min(value), high.max(value)])
    }

    /// A number c for which σ : ∇u ≤ c |∇u|².
    pub fn ceiling(self) -> f64 {
        if let Some([lambda, mu]) = self.lame() {
            return 2.0 * mu + self.dimension as f64 * lambda.max(0.0);
        }
        // Kelvin's matrix, whose strains have the tensor's norm.
        let scale = |i: usize| if i < self.dimension { 1.0 } else { std::f64::consts::SQRT_2 };
        let kelvin = |i, j| self.voigt(i, j) * scale(i) * scale(j);
        eigenvalue_ceiling(strains(self.dimension).len(), &kelvin)
    }
}

/// No eigenvalue of a definite matrix is more than √(size − 1) deviations above their mean.
pub(super) fn eigenvalue_ceiling(size: usize, entry: &dyn Fn(usize, usize) -> f64) -> f64 {
    let mean = (0..size).map(|i| entry(i, i)).sum::<f64>() / size as f64;
    let squared = |i: usize, j: usize| (entry(i, j) / mean - f64::from(i == j)).powi(2);
    let squares: f64 = (0..size).map(|i| (0..size).map(|j| squared(i, j)).sum::<f64>()).sum();
    mean * (1.0 + (squares * (size - 1) as f64 / size as f64).sqrt())
}

/// The moduli of one cell: the same everywhere, or at each point of a rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct CellModuli<'a> {
    pub dimension: usize,
    /// The entries of one point.
    pub width: usize,
    pub values: &'a [f64],
}

impl<'a> CellModuli<'a> {
    pub fn points(self) -> usize {
        self.values.len() / self.width
    }

    pub fn is_isotropic(self) -> bool {
        self.width == entry_count(self.dimension, true)
    }

    #[inline]
    pub fn at(self, point: usize) -> Moduli<'a> {
        let first = if self.values.len() == self.width { 0 } else { point * self.width };
        Moduli { dimension: self.dimension, entries: &self.values[first..][..self.width] }
    }
}
