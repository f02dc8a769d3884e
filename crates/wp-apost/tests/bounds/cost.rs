//! What the bounds cost, in calls to the system.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use wp_apost::{Caveat, Certified};
use wp_time::{Factor, Grid, Mix, Result, System};

use crate::oracle::Problem;

/// A user's own system: it has only the required methods.
struct Counting<S> {
    system: S,
    products: usize,
    reductions: usize,
    solves: Arc<AtomicUsize>,
    iterative: bool,
}

impl<S: System> System for Counting<S> {
    fn unknowns(&self) -> usize {
        self.system.unknowns()
    }

    fn is_damped(&self) -> bool {
        self.system.is_damped()
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.products += 1;
        self.system.apply(mix, x, y)
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        let (mut factor, solves) = (self.system.factor(mix)?, Arc::clone(&self.solves));
        let solve = move |x: &mut [f64]| {
            solves.fetch_add(1, Ordering::Relaxed);
            factor.solve(x);
        };
        Ok(if self.iterative { Factor::iterative(solve) } else { Factor::direct(solve) })
    }

    fn reduce(&mut self, _: &mut [f64]) -> Result<()> {
        self.reductions += 1;
        Ok(())
    }
}

fn run(iterative: bool) -> Certified<Counting<impl System>> {
    let problem = Problem::three_unknowns(false);
    let system = Counting {
        system: problem.system(),
        products: 0,
        reductions: 0,
        solves: Arc::default(),
        iterative,
    };
    Certified::new(problem.stepper(system, 0.0, Grid::uniform(4.0, 400).unwrap())).unwrap()
}

#[test]
fn leap_frog_with_both_bounds_takes_one_product_one_solve_and_one_reduction_a_step() {
    let mut run = run(false);
    let [before, after] = [1.4, 2.4].map(|time| {
        run.advance_to(time).unwrap();
        [
            run.system().products,
            run.system().solves.load(Ordering::Relaxed),
            run.system().reductions,
        ]
    });
    assert_eq!([0, 1, 2].map(|count| after[count] - before[count]), [100; 3]);
    assert!(run.bound().value().is_finite() && run.paper_bound().is_some());
}

#[test]
fn what_a_system_does_not_promise_becomes_a_caveat() {
    assert_eq!(
        run(true).bound().caveats(),
        [Caveat::SemiNorm, Caveat::SampledLoad, Caveat::InexactSolve]
    );
}
