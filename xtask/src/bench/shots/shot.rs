//! Shots whose traces are known. Lengths are in wavelengths of the wavelet's peak at the source,
//! and each run ends before an echo from the sides arrives.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

const RECEIVERS: usize = 16;

/// u″/c² − Δu = ricker(t) δ(x − source) in a square or cube, from rest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shot {
    pub side: f64,
    pub end: f64,
    pub source: Vec<f64>,
    pub receivers: Vec<Vec<f64>>,
    /// Elsewhere c = 1.
    pub jump: Option<Jump>,
}

/// A line through the square's centre, and the speed below it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Jump {
    pub slope: f64,
    pub speed: f64,
}

impl Shot {
    /// Problem S.
    pub fn in_a_square() -> Self {
        let source = [14.03, 13.96];
        let receivers = ring(source, 12.0);
        Self { side: 28.0, end: 15.5, source: source.into(), receivers, jump: None }
    }

    pub fn in_a_cube() -> Self {
        let source = [6.03, 5.96, 6.02];
        let on_a_spiral = |index: usize| {
            let (z, angle) =
                ((2 * index + 1) as f64 / RECEIVERS as f64 - 1.0, 0.1 + 2.4 * index as f64);
            let [x, y] = [angle.cos(), angle.sin()].map(|it| it * (1.0 - z * z).sqrt());
            source.iter().zip([x, y, z]).map(|(centre, offset)| centre + 4.5 * offset).collect()
        };
        let receivers = (0..RECEIVERS).map(on_a_spiral).collect();
        Self { side: 12.0, end: 7.5, source: source.into(), receivers, jump: None }
    }

    /// Half of the receivers lie on each side of the jump.
    pub fn over_a_jump() -> Self {
        let (receivers, jump) = (ring([12.0; 2], 6.0), Some(Jump { slope: 0.2, speed: 2.0 }));
        Self { side: 24.0, end: 11.0, source: vec![12.03, 14.06], receivers, jump }
    }
}

fn ring([x, y]: [f64; 2], radius: f64) -> Vec<Vec<f64>> {
    let angles = (0..RECEIVERS).map(|index| 0.1 + 2.0 * PI * index as f64 / RECEIVERS as f64);
    angles.map(|angle| vec![x + radius * angle.cos(), y + radius * angle.sin()]).collect()
}
