//! Counts the allocations in the steps of a three-unknown system.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use ndarray::{Array2, array};
use wp_apost::Certified;
use wp_time::{DenseSystem, Grid, Scheme, Stepper};

use crate::Result;

pub const STEPS: usize = 10_000;

thread_local!(static COUNT: Cell<usize> = const { Cell::new(0) });

struct Counter;

#[global_allocator]
static COUNTER: Counter = Counter;

fn counted<T>(allocation: T) -> T {
    COUNT.with(|count| count.update(|count| count + 1));
    allocation
}

// SAFETY: it passes each call on, under the caller's own contract. All four are passed on, so that
// the timed jobs get the system's lazy zeros and its growth in place.
#[allow(clippy::undocumented_unsafe_blocks, reason = "one reason serves all")]
unsafe impl GlobalAlloc for Counter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        counted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        counted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        counted(unsafe { System.realloc(old, layout, size) })
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        unsafe { System.dealloc(old, layout) }
    }
}

/// The allocations of the set-up, and those of [`STEPS`] steps with the default bounds.
pub fn count() -> Result<[usize; 2]> {
    let at_first = COUNT.get();
    let stiffness = array![[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]];
    let chain = DenseSystem::new(Array2::eye(3), stiffness)?;
    let builder = Stepper::builder(chain, Scheme::leap_frog(), Grid::uniform(100.0, STEPS)?);
    let mut run = Certified::new(builder.velocity(vec![1.0, 0.0, 0.0]).build()?)?;
    let when_ready = COUNT.get();
    while run.step()? {}
    Ok([when_ready - at_first, COUNT.get() - when_ready])
}
