//! Turns signals into a request to stop.

use std::ffi::c_int;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

#[derive(Clone, Default)]
pub struct Signals {
    stop: Arc<AtomicBool>,
    /// Set by each Ctrl-C or SIGTERM. A hang-up may come many times, and is never impatience.
    asked: Arc<AtomicBool>,
}

impl Signals {
    /// A signal that the process was started to ignore, as by `nohup`, stays ignored.
    /// One of several MPI ranks stops for SIGUSR1 too, which `mpirun` passes on and does not follow with a kill.
    pub fn catch(&self, is_rank: bool) -> io::Result<()> {
        let ignored = ignored();
        let is_ignored = |signal: c_int| ignored.map(|mask| mask >> (signal - 1) & 1 == 1);
        for signal in [SIGINT, SIGTERM].into_iter().filter(|&it| is_ignored(it) != Some(true)) {
            flag::register(signal, Arc::clone(&self.stop))?;
            flag::register(signal, Arc::clone(&self.asked))?;
        }
        #[cfg(unix)]
        {
            use signal_hook::consts::{SIGHUP, SIGUSR1, SIGXFSZ};
            if is_rank {
                flag::register(SIGUSR1, Arc::clone(&self.stop))?;
            }
            if is_ignored(SIGHUP) == Some(false) {
                flag::register(SIGHUP, Arc::clone(&self.stop))?;
            }
            // A limit on the size of files then fails the write, as a full disk does.
            flag::register(SIGXFSZ, Arc::default())?;
        }
        Ok(())
    }

    pub fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Whether the user has asked to stop since the last call.
    pub fn take_request(&self) -> bool {
        self.asked.swap(false, Ordering::Relaxed)
    }
}

/// A bit for each ignored signal, where the system tells.
fn ignored() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}
