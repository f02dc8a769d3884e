//! The sizes beyond which a problem is refused, before anything is allocated for it.

use wp_fem::capacity::{self, Room};

pub const REFINEMENTS: usize = 14;
/// Of a twin's mesh, beyond the run's.
pub const TWIN_REFINEMENTS: usize = 3;
pub const SQUARE: usize = 10_000;
pub const CUBE: usize = 320;
pub const RECEIVERS: usize = 100_000;
pub const STEPS: usize = 1_000_000_000;
/// Rows of `receivers.csv`, when `output.interval` sets them.
pub const SAMPLES: usize = 100_000_000;
pub const SNAPSHOTS: usize = 100_000;
/// What a tolerance may spend unless `time.max_steps` says otherwise.
pub const DEFAULT_MAX_STEPS: usize = 10_000_000;
/// Error bars take a factorisation of K. Up to this many unknowns they come unasked.
pub const UNKNOWNS_FOR_ERROR_BARS: usize = 100_000;
pub const UNKNOWNS_FOR_ERROR_BARS_IN_3D: usize = 20_000;
/// Of `bound.modes`. The work grows with the cube.
pub const MODES_FOR_BARS: usize = 500;

/// Refuses `bytes` more for `what`, such as "the receivers", if there is not the memory.
pub fn ensure(what: &str, bytes: f64) -> Result<(), String> {
    capacity::shortage(bytes).map_or(Ok(()), |room| {
        Err(format!("there is not enough memory for {what}: {}", what_is_left(room)))
    })
}

pub(crate) fn what_is_left(room: Room) -> String {
    format!("{} leaves {}", room.limit(), memory_size(room.bytes() as f64))
}

/// An estimate deserves two digits.
pub(crate) fn memory_size(bytes: f64) -> String {
    let (size, unit) = if bytes < 1e10 { (1e6, "MB") } else { (1e9, "GB") };
    format!("{} {unit}", format!("{:.1e}", bytes / size).parse().unwrap_or(f64::NAN))
}
