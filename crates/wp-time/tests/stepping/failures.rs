use ndarray::array;
use wp_time::{
    DenseSystem, Error, Factor, Grid, Load, Mix, Rayleigh, Result, Scheme, Signal, Stepper, System,
};

use crate::{builder, chain, oscillator, values};

#[test]
fn bad_arguments_are_errors() {
    let start = || builder(oscillator(1.0, 1.0), 0.0, 1.0, 10);
    let (one, two) = (Signal::constant(1.0), array![[1.0, 0.0], [0.0, 1.0]]);
    assert!(Grid::uniform(1.0, 0).is_err() && Grid::uniform(f64::NAN, 1).is_err());
    assert!(Grid::from_times(&[0.0, 1.0, 1.0]).is_err() && Grid::from_times(&[1.0, 2.0]).is_err());
    assert!(Scheme::cosine(-0.1).is_err() && Rayleigh::new(-1.0, 0.0).is_err());
    assert!(Signal::table(vec![0.0, 0.0], vec![1.0, 1.0]).is_err());
    assert!(DenseSystem::new(two.clone(), array![[1.0, 2.0], [2.0, 1.0]]).is_err());
    assert!(DenseSystem::new(two.clone(), array![[1.0, 0.5], [0.0, 1.0]]).is_err());
    assert!(DenseSystem::new(array![[1.0, 1.0], [1.0, 1.0]], two).is_err());
    assert!(start().displacement(vec![1.0, 2.0]).build().is_err());
    assert!(start().velocity(vec![f64::NAN]).build().is_err());
    assert!(start().load(Load::new().with_sparse(vec![(1, 1.0)], one)).build().is_err());
    let mut stepper = start()
        .load(Load::new().with(vec![1.0], Signal::function(|t| (0.5 - t).sqrt())))
        .build()
        .unwrap();
    assert!(matches!(stepper.advance(10), Err(Error::LoadNotFinite { .. })));
}

/// A chain whose products, and whose solves with each factor, fail after so many.
struct Wearing {
    chain: DenseSystem,
    products: usize,
    solves: usize,
}

fn spend(left: &mut usize) -> Result<()> {
    *left = left.checked_sub(1).ok_or_else(|| Error::system("worn out"))?;
    Ok(())
}

impl System for Wearing {
    fn unknowns(&self) -> usize {
        2
    }

    fn is_damped(&self) -> bool {
        true
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        spend(&mut self.products).and_then(|()| self.chain.apply(mix, x, y))
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        let (mut factor, mut left) = (self.chain.factor(mix)?, self.solves);
        Ok(Factor::fallible_direct(move |x| factor.try_solve(x).and_then(|()| spend(&mut left))))
    }
}

fn stepper<S: System>(system: S, q: f64, load: &Load) -> Stepper<S> {
    builder(system, q, 1.0, 100).load(load.clone()).displacement(vec![1.0, 0.5]).build().unwrap()
}

#[track_caller]
fn assert_stops_whole<S: System>(mut failing: Stepper<S>, mut sound: Stepper<S>, cause: &str) {
    assert_eq!(failing.advance(100).unwrap_err().to_string(), cause);
    assert!(failing.steps_taken() > 5);
    sound.advance(failing.steps_taken()).unwrap();
    assert_eq!(values(&failing), values(&sound));
}

#[test]
fn a_load_that_fails_says_why_and_leaves_the_last_level() {
    let value = |t: f64| if t < 0.505 { Ok(t) } else { Err(Error::load("the record is over")) };
    for (load, cause) in [
        (
            Load::new().with(vec![1.0, 0.0], Signal::function(|t| (0.505 - t).sqrt())),
            "the load is not a finite number at t = 0.51",
        ),
        (Load::new().with(vec![1.0, 0.0], Signal::fallible(value)), "the record is over"),
        (
            Load::new().with_fallible_field(move |t, b| value(t).map(|it| b[0] += it)),
            "the record is over",
        ),
    ] {
        for q in [0.0, 0.25] {
            assert_stops_whole(stepper(chain(), q, &load), stepper(chain(), q, &load), cause);
        }
        let mut sum = [0.0; 2];
        load.add_to(0.6, &mut sum);
        assert!(sum[0].is_nan());
    }
}

#[test]
fn a_product_or_a_solve_that_fails_says_why_and_leaves_the_last_level() {
    const ALL: usize = usize::MAX;
    for q in [0.0, 0.25] {
        for budget in [(50, ALL), (51, ALL), (52, ALL), (53, ALL), (ALL, 20)] {
            let [failing, sound] = [budget, (ALL, ALL)].map(|(products, solves)| {
                stepper(Wearing { chain: chain(), products, solves }, q, &Load::new())
            });
            assert_stops_whole(failing, sound, "worn out");
        }
    }
}

#[test]
fn an_overflow_names_its_unknown() {
    let system =
        DenseSystem::new(array![[1.0, 0.0], [0.0, 1.0]], array![[1.0, 0.0], [0.0, 1e4]]).unwrap();
    let mut stepper = builder(system, 0.0, 100.0, 1000).velocity(vec![1.0; 2]).build().unwrap();
    assert!(matches!(stepper.advance(1000), Err(Error::Overflow { unknown: 1, .. })));
}
