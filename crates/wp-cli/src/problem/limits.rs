//! The sizes beyond which a problem is refused, before anything is allocated for it.

pub const FILE_BYTES: u64 = 64 << 20;
pub const REFINEMENTS: usize = 14;
pub const SQUARE: usize = 10_000;
pub const CUBE: usize = 320;
pub const RECEIVERS: usize = 100_000;
pub const STEPS: usize = 1_000_000_000;
/// Rows of `receivers.csv`, when `output.interval` sets them.
pub const SAMPLES: usize = 100_000_000;
pub const SNAPSHOTS: usize = 100_000;
/// What a tolerance may spend unless `time.max_steps` says otherwise.
pub const DEFAULT_MAX_STEPS: usize = 10_000_000;
/// No run on a mesh needs less, so a mesh that is refused on this count could not have run.
pub(super) const LEAST_BYTES_PER_UNKNOWN: f64 = 100.0;

/// Main memory and swap in bytes, where the system tells.
pub(super) fn installed_memory() -> Option<f64> {
    let report = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes = |name: &str| -> Option<f64> {
        report
            .lines()
            .find_map(|line| line.strip_prefix(name))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    Some(1024.0 * (kilobytes("MemTotal:")? + kilobytes("SwapTotal:").unwrap_or(0.0)))
}
