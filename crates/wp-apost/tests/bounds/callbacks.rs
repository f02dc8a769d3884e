//! The error of a signal, a field or a solve comes back as it was raised.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use wp_apost::{Certified, Certifier, Quantity};
use wp_time::{Enclosure, Error, Factor, Grid, Load, Mix, Result, Scheme, Signal, Stepper, System};

use crate::oracle::Problem;

/// Counts calls, and fails on one of them.
#[derive(Clone, Default)]
struct Fuse {
    calls: Arc<AtomicUsize>,
    fails_at: Arc<AtomicUsize>,
}

#[derive(Debug, thiserror::Error)]
#[error("blown")]
struct Blown;

impl Fuse {
    fn call(&self) -> Result<()> {
        let call = self.calls.fetch_add(1, Ordering::Relaxed) + 1;
        if call == self.fails_at.load(Ordering::Relaxed) { Err(Error::load(Blown)) } else { Ok(()) }
    }

    /// Fails each call that `work` makes in turn, on something new from `make`.
    #[track_caller]
    fn assert_each_failure_shows<T>(
        &self,
        make: impl Fn() -> T,
        work: impl Fn(&mut T) -> wp_apost::Result<()>,
    ) {
        for call in 1.. {
            self.fails_at.store(0, Ordering::Relaxed);
            let mut subject = make();
            self.calls.store(0, Ordering::Relaxed);
            self.fails_at.store(call, Ordering::Relaxed);
            match work(&mut subject) {
                Err(wp_apost::Error::Time(Error::Load(error))) => assert!(error.is::<Blown>()),
                outcome => {
                    outcome.unwrap();
                    return assert!(call > 1 && self.calls.load(Ordering::Relaxed) < call);
                }
            }
        }
    }
}

struct Fused<S>(S, Fuse);

impl<S: System> System for Fused<S> {
    fn unknowns(&self) -> usize {
        self.0.unknowns()
    }

    fn is_damped(&self) -> bool {
        self.0.is_damped()
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.apply(mix, x, y)
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        let (mut factor, fuse) = (self.0.factor(mix)?, self.1.clone());
        Ok(Factor::fallible_direct(move |x| fuse.call().and_then(|()| factor.try_solve(x))))
    }
}

fn loads(fuse: &Fuse) -> [Load; 4] {
    let fuse = fuse.clone();
    let value = move |time: f64| fuse.call().map(|()| time);
    let signal = value.clone();
    let field = move |time, load: &mut [f64]| value(time).map(|value| load[0] += value);
    let line = |from: f64, to: f64| {
        Enclosure::new([from, to], 0.0).with_taylor_terms([to - from, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    };
    [
        Load::new().with_sparse(vec![(0, 1.0)], Signal::fallible(signal.clone())),
        Load::new().with_sparse(vec![(0, 1.0)], Signal::fallible_enclosed(signal, line)),
        Load::new().with_fallible_field(field.clone()),
        Load::new().with_fallible_enclosed_field(field, |_, _| 0.0),
    ]
}

#[test]
fn no_failure_is_lost_in_a_run() {
    let fuse = Fuse::default();
    for (load, q) in loads(&fuse).iter().flat_map(|load| [(load, 0.0), (load, 0.25)]) {
        let make = || {
            let system = Fused(Problem::three_unknowns(q > 0.0).system(), fuse.clone());
            let grid = Grid::uniform(1.0, 512).unwrap();
            let builder = Stepper::builder(system, Scheme::cosine(q).unwrap(), grid);
            Certified::new(builder.load(load.clone()).build().unwrap()).unwrap()
        };
        fuse.assert_each_failure_shows(make, |run| {
            run.advance_to(0.003)?;
            let mut gauge = run.gauge(&[(0, 1.0)], Quantity::Acceleration)?;
            run.try_read(&gauge)?;
            run.error_bar(&mut gauge)?;
            run.velocity()?;
            run.paper_residuals().map(drop)
        });
    }
}

#[test]
fn no_failure_is_lost_among_snapshots() {
    let fuse = Fuse::default();
    for load in loads(&fuse) {
        let make = || {
            let system = Fused(Problem::three_unknowns(true).system(), fuse.clone());
            Certifier::new(system, load.clone(), vec![0.0; 3], vec![0.0; 3], 1.0).unwrap()
        };
        fuse.assert_each_failure_shows(make, |certifier| {
            certifier.push(0.001, vec![0.1; 3], None)?;
            certifier.finish().map(drop)
        });
    }
}
