//! The threads that do the work.
//!
//! Rayon's global pool would hang in a child of `fork`, as `multiprocessing` makes them, and would
//! let one Python thread's run wait for another's. So each call has a pool, which is then reused.

use std::sync::{Arc, Mutex, PoisonError};
use std::{mem, process};

use rayon::{ThreadPool, ThreadPoolBuilder};
use wp_problem::{Error, Result};

/// That of a main thread, so that the work can do whatever the command can.
const STACK_BYTES: usize = 8 << 20;
const MOST_IDLE: usize = 4;

static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

#[derive(Clone)]
pub struct Pool {
    process: u32,
    /// As it was asked for.
    count: Option<usize>,
    threads: Arc<ThreadPool>,
}

impl Pool {
    /// By default it has a thread for each core.
    pub fn take(count: Option<usize>) -> Result<Self> {
        let (mut idle, process) =
            (IDLE.lock().unwrap_or_else(PoisonError::into_inner), process::id());
        // A parent's pools have no threads here to end.
        idle.extract_if(.., |pool| pool.process != process).for_each(mem::forget);
        if let Some(place) = idle.iter().rposition(|pool| pool.count == count) {
            return Ok(idle.remove(place));
        }
        let builder = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0));
        let threads = builder.stack_size(STACK_BYTES).build();
        Ok(Self { process, count, threads: threads.map_err(|it| Error::Failed(it.into()))?.into() })
    }

    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        self.threads.spawn(work);
    }

    /// For a pool whose work is over. One that is dropped instead ends with its work.
    pub fn give_back(self) {
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.len() == MOST_IDLE {
            idle.remove(0);
        }
        idle.push(self);
    }
}
