//! How much memory there is, so that work that cannot fit is refused before it starts.
//!
//! The figures come from Linux's `/proc` and `/sys/fs/cgroup`. Other systems give none, and nothing
//! is refused there for want of memory.
//!
//! ```
//! if let Some(room) = wp_fem::capacity::available() {
//!     println!("{} bytes are left by {}", room.bytes(), room.limit());
//!     assert!(wp_fem::capacity::ensure("the memory for an exabyte, in MB,", 1e18).is_err());
//! }
//! ```

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Error, Result};

/// Requests are added up to this size before the system is asked, so this much is kept spare.
const SPARE_BYTES: u64 = 4_000_000;

/// The memory that this process can still take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    bytes: u64,
    limit: &'static str,
}

impl Room {
    /// How much is left under the tightest limit.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// That limit, in words.
    pub fn limit(&self) -> &'static str {
        self.limit
    }
}

/// What a sparse Cholesky factorisation takes, from the structure of its factor.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FactorSize {
    pub(crate) entries: u64,
    pub(crate) operations: f64,
    pub(crate) kept_bytes: f64,
    pub(crate) peak_bytes: f64,
}

impl FactorSize {
    /// No larger factor is made. It would hold 8 GB, and twice that on the way.
    pub const MAX_ENTRIES: u64 = 1_000_000_000;

    /// The factor's entries. A solve reads each twice.
    pub fn entries(&self) -> u64 {
        self.entries
    }

    /// The floating-point operations that are still to be done to make it.
    pub fn operations(&self) -> f64 {
        self.operations
    }

    /// The further memory that the finished factor holds.
    pub fn kept_bytes(&self) -> f64 {
        self.kept_bytes
    }

    /// The most further memory that is in use while it is made.
    pub fn peak_bytes(&self) -> f64 {
        self.peak_bytes
    }
}

/// The least of what is left by the machine's free memory and swap, by each enclosing control
/// group, and by the limits on address space and data. `None` if the system does not tell.
pub fn available() -> Option<Room> {
    room(&read)
}

/// Says how many ranks draw on this machine's memory. Each then counts on its share alone.
#[doc(hidden)]
pub fn share_among(ranks: usize) {
    RANKS.store(ranks.max(1) as u64, Ordering::Relaxed);
}

static RANKS: AtomicU64 = AtomicU64::new(1);

/// The bytes that this process holds in main memory: now, and the most so far.
pub fn resident() -> Option<[u64; 2]> {
    let status = read(Path::new("/proc/self/status"))?;
    Some([kilobytes(&status, "VmRSS:")?, kilobytes(&status, "VmHWM:")?])
}

/// Asks whether `bytes` more can be allocated. Small requests cost next to nothing.
///
/// # Errors
/// [`Error::TooLarge`], about `what` and in megabytes, if they cannot.
pub fn ensure(what: &'static str, bytes: f64) -> Result<()> {
    let Some(room) = shortage(bytes) else { return Ok(()) };
    Err(Error::TooLarge { what, size: (bytes / 1e6).ceil() as u64, limit: room.bytes / 1_000_000 })
}

/// As [`ensure`], but gives the room that is too small, if it is.
pub fn shortage(bytes: f64) -> Option<Room> {
    static UNCHECKED: AtomicU64 = AtomicU64::new(0);
    let counted = (bytes as u64).min(SPARE_BYTES);
    if UNCHECKED.fetch_add(counted, Ordering::Relaxed) + counted < SPARE_BYTES {
        return None;
    }
    UNCHECKED.store(0, Ordering::Relaxed);
    available().filter(|room| bytes > room.bytes as f64)
}

fn read(path: &Path) -> Option<String> {
    std::fs::read_to_string(path).ok()
}

type Reader<'a> = dyn Fn(&Path) -> Option<String> + 'a;

/// The number after `name` at the start of a line; none for "unlimited" or "max".
fn number(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

fn kilobytes(text: &str, name: &str) -> Option<u64> {
    Some(number(text, name)?.saturating_mul(1024))
}

fn room(read: &Reader<'_>) -> Option<Room> {
    let [machine, status, limits] = ["/proc/meminfo", "/proc/self/status", "/proc/self/limits"]
        .map(|path| read(Path::new(path)).unwrap_or_default());
    let free = kilobytes(&machine, "MemAvailable:").or(kilobytes(&machine, "MemTotal:"));
    let swap = kilobytes(&machine, "SwapFree:").unwrap_or(0);
    let under = |limit: &str, used: &str| {
        Some(number(&limits, limit)?.saturating_sub(kilobytes(&status, used).unwrap_or(0)))
    };
    let share = |bytes: u64| bytes / RANKS.load(Ordering::Relaxed);
    let rooms = [
        (free.map(|free| share(free + swap)), "the machine's free memory"),
        (room_in_groups(read).map(share), "the memory limit of the container or job (its cgroup)"),
        (under("Max address space", "VmSize:"), "the limit on address space (`ulimit -v`)"),
        (under("Max data size", "VmData:"), "the limit on data (`ulimit -d`)"),
    ];
    let known = rooms.into_iter().filter_map(|(bytes, limit)| Some((bytes?, limit)));
    known.min().map(|(bytes, limit)| Room { bytes: bytes.saturating_sub(SPARE_BYTES), limit })
}

/// A container sees its own group at the root, which is among the ancestors of any path.
fn room_in_groups(read: &Reader<'_>) -> Option<u64> {
    let memberships = read(Path::new("/proc/self/cgroup"))?;
    let rooms = memberships.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, usage, prefix) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "memory.current", ""),
            _ if controllers.split(',').any(|name| name == "memory") => (
                "/sys/fs/cgroup/memory",
                "memory.limit_in_bytes",
                "memory.usage_in_bytes",
                "total_",
            ),
            _ => return None,
        };
        let room_in = |group: &Path| {
            let file = |name: &str| read(&Path::new(root).join(group).join(name));
            let limit = number(&file(limit)?, "")?;
            let used = file(usage).and_then(|text| number(&text, "")).unwrap_or(0);
            // Cached files count as used, but give way.
            let statistics = file("memory.stat").unwrap_or_default();
            let cached = ["active_file ", "inactive_file "]
                .map(|name| number(&statistics, &format!("{prefix}{name}")).unwrap_or(0));
            Some(limit.saturating_sub(used.saturating_sub(cached[0] + cached[1])))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room_in).min()
    });
    rooms.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: [(&str, &str); 2] = [
        ("/proc/meminfo", "MemTotal: 9000000 kB\nMemAvailable: 900000 kB\nSwapFree: 100000 kB\n"),
        ("/proc/self/status", "VmSize:\t  200000 kB\nVmData:\t   50000 kB\n"),
    ];

    #[track_caller]
    fn check(files: &[(&str, &str)], bytes: u64, limit: &str) {
        let read = |path: &Path| {
            let mut files = MACHINE.iter().chain(files);
            files.find(|file| Path::new(file.0) == path).map(|file| file.1.to_owned())
        };
        let room = room(&read).unwrap();
        assert_eq!(room.bytes + SPARE_BYTES, bytes);
        assert!(room.limit.contains(limit), "{room:?}");
    }

    #[test]
    fn the_tightest_limit_counts_less_what_is_held() {
        assert_eq!(room(&|_| None), None);
        check(&[], 1_024_000_000, "free memory");
        let limits = "Max data size  unlimited  unlimited  bytes\n\
                      Max address space  400000000  unlimited  bytes\n";
        check(&[("/proc/self/limits", limits)], 195_200_000, "ulimit -v");
        let limits = "Max data size  400000000  500000000  bytes\n";
        check(&[("/proc/self/limits", limits)], 348_800_000, "ulimit -d");
    }

    #[test]
    fn every_enclosing_group_counts_in_both_versions() {
        let second = [
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "500000000\n"),
            ("/sys/fs/cgroup/job/memory.current", "300000000\n"),
            ("/sys/fs/cgroup/job/memory.stat", "inactive_file 70000000\nactive_file 30000000\n"),
        ];
        check(&second, 300_000_000, "cgroup");
        let first = [
            ("/proc/self/cgroup", "5:cpu:/\n4:memory:/docker/unseen\n0::/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "200000000\n"),
            ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "90000000\n"),
            ("/sys/fs/cgroup/memory/memory.stat", "active_file 1\ntotal_active_file 10000000\n"),
        ];
        check(&first, 120_000_000, "cgroup");
    }
}
