//! What a long wave sees of fine layers: the mean of m; across them the harmonic mean of s, as
//! springs in series have; and along them its plain mean, as springs side by side have.

use wp_mesh::CellGeometry;
use wp_mesh::vector::{difference, dot, scaled, sum};

use crate::average::Portions;
use crate::discretisation::rule;

/// How a cell's s, which holds across its layers, grows along them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layers {
    normal: [f64; 3],
    /// The speed along them over that across.
    pub speed_ratio: f64,
}

impl Layers {
    pub const NONE: Self = Self { normal: [0.0; 3], speed_ratio: 1.0 };

    /// The gradient whose square, times s, is twice the energy of this one.
    #[inline]
    pub fn stretched(self, gradient: [f64; 3]) -> [f64; 3] {
        let across = scaled(self.normal, dot(self.normal, gradient));
        sum(across, scaled(difference(gradient, across), self.speed_ratio))
    }

    /// The geometry in which the material is isotropic.
    #[inline]
    pub fn seen(self, geometry: CellGeometry) -> CellGeometry {
        if self.speed_ratio == 1.0 {
            return geometry;
        }
        geometry.with_gradients(geometry.gradients().map(|gradient| self.stretched(gradient)))
    }
}

/// The material of one cell.
#[derive(Clone, Copy)]
pub(super) struct Averaged {
    pub mass: f64,
    /// Across the layers.
    pub stiffness: f64,
    pub layers: Layers,
}

impl Averaged {
    pub const UNIT: Self = Self { mass: 1.0, stiffness: 1.0, layers: Layers::NONE };

    /// From m and s in each portion.
    pub fn new(portions: &Portions, m: &[f64], s: &[f64]) -> Self {
        let mass = portions.mean(m);
        if s.iter().all(|&value| value == s[0]) {
            return Self { mass, stiffness: s[0], layers: Layers::NONE };
        }
        let (normal, weights) = portions.layers(&[s]);
        let stiffness = weights.iter().zip(s).map(|(weight, s)| weight / s).sum::<f64>().recip();
        let speed_ratio = (rule::dot(&weights, s) / stiffness).sqrt();
        Self { mass, stiffness, layers: Layers { normal, speed_ratio } }
    }
}
