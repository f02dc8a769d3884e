//! Each shot with a misfit to reach, and the quickest settings that either side has for it.

use serde::Serialize;

use super::ours::Settings;
use super::shot::Shot;

pub struct Race {
    name: &'static str,
    pub shot: Shot,
    pub misfit: f64,
    /// For our time over Devito's.
    pub target: f64,
    pub ours: Settings,
    pub devito: Devito,
}

/// `benches/peers/peer_devito.py` explains these.
#[derive(Serialize)]
pub struct Devito {
    points: usize,
    steps: usize,
    pub space_order: usize,
    radius: usize,
    smoothing: f64,
    block: [usize; 2],
}

/// Order 16 beats 8, 12 and 24. With a multiple of 8 points, its rows are aligned for SIMD.
const PLAIN: Devito =
    Devito { points: 0, steps: 0, space_order: 16, radius: 6, smoothing: 0.0, block: [0; 2] };

impl Race {
    pub fn fine_square() -> Self {
        Self {
            name: "S",
            shot: Shot::in_a_square(),
            misfit: 1e-3,
            target: 1.25,
            ours: Settings { degree: 8, cells: 40, rows: None, steps: 540 },
            devito: Devito { points: 280, steps: 477, radius: 8, ..PLAIN },
        }
    }

    pub fn coarse_square() -> Self {
        Self {
            name: "S",
            shot: Shot::in_a_square(),
            misfit: 1e-2,
            target: 1.5,
            ours: Settings { degree: 8, cells: 32, rows: None, steps: 341 },
            devito: Devito { points: 216, steps: 288, ..PLAIN },
        }
    }

    pub fn cube() -> Self {
        Self {
            name: "the 3D shot",
            shot: Shot::in_a_cube(),
            misfit: 1e-2,
            target: 1.5,
            ours: Settings { degree: 6, cells: 19, rows: None, steps: 165 },
            devito: Devito { points: 88, steps: 115, radius: 5, block: [88, 22], ..PLAIN },
        }
    }

    pub fn jump() -> Self {
        Self {
            name: "the dipping jump",
            shot: Shot::over_a_jump(),
            misfit: 1e-2,
            target: 0.33,
            ours: Settings { degree: 8, cells: 26, rows: Some([7, 14]), steps: 406 },
            devito: Devito { points: 184, steps: 192, radius: 5, smoothing: 1.82, ..PLAIN },
        }
    }

    pub fn work(&self) -> String {
        format!("{} to {:e}", self.name, self.misfit)
    }
}
