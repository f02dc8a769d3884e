//! Stepping a small system allocates nothing, so memory cannot grow with the number of steps.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use ndarray::{Array2, array};
use wp_apost::Certified;
use wp_time::{DenseSystem, Grid, Load, Rayleigh, Scheme, Signal, Stepper};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_in_steps(system: impl wp_time::System, q: f64) -> usize {
    let load = Load::new().with(vec![1.0, 0.0, -2.0], Signal::function(f64::sin));
    let builder =
        Stepper::builder(system, Scheme::cosine(q).unwrap(), Grid::uniform(4.0, 1000).unwrap());
    let mut run = Certified::new(builder.load(load).build().unwrap()).unwrap();
    run.advance_to(0.1).unwrap();
    let before = ALLOCATIONS.get();
    assert!(before > 0, "the allocator counts");
    while run.step().unwrap() {}
    ALLOCATIONS.get() - before
}

#[test]
fn three_unknowns_step_without_allocating() {
    let stiffness = array![[30.0, -12.0, 0.0], [-12.0, 25.0, -9.0], [0.0, -9.0, 14.0]];
    for mass in [Array2::eye(3), array![[2.0, 1.0, 0.0], [1.0, 4.0, 1.0], [0.0, 1.0, 2.0]]] {
        for (q, alpha, beta) in
            [(0.0, 0.0, 0.0), (0.25, 0.0, 0.0), (0.0, 0.1, 0.0), (0.25, 0.1, 0.01)]
        {
            let rayleigh = Rayleigh::new(alpha, beta).unwrap();
            let dense = DenseSystem::new(mass.clone(), stiffness.clone()).unwrap();
            assert_eq!(allocations_in_steps(rayleigh.damp(dense), q), 0);
            #[cfg(feature = "fem")]
            {
                let [mass, stiffness] =
                    [&mass, &stiffness].map(|it| sprs::CsMat::csr_from_dense(it.view(), 0.0));
                let sparse = wp_fem::Operator::from_matrices(mass, stiffness, None).unwrap();
                assert_eq!(allocations_in_steps(rayleigh.damp(sparse), q), 0);
            }
        }
    }
}
