use proptest::collection::vec;
use proptest::prelude::*;
use wp_apost::{CertifiedSnapshot, Certifier};
use wp_time::Grid;

use crate::oracle::Problem;
use crate::random;

type Row = (f64, Vec<f64>, Option<Vec<f64>>);

fn certify(problem: &Problem, rows: Vec<Row>) -> wp_apost::Result<Vec<CertifiedSnapshot>> {
    let (u, v) = (problem.displacement.to_vec(), problem.velocity.to_vec());
    let mut certifier = Certifier::new(problem.system(), problem.load(), u, v, 4.0)?;
    let mut certified = Vec::new();
    for (time, displacement, velocity) in rows {
        certified.extend(certifier.push(time, displacement, velocity)?);
    }
    certified.extend(certifier.finish()?);
    Ok(certified)
}

fn leap_frog_rows(problem: &Problem) -> Vec<Row> {
    let mut stepper = problem.stepper(problem.system(), 0.0, Grid::uniform(4.0, 400).unwrap());
    std::iter::from_fn(|| {
        stepper.step().unwrap().then(|| (stepper.time(), stepper.displacement(), None))
    })
    .collect()
}

fn error_of(problem: &Problem, it: &CertifiedSnapshot) -> f64 {
    problem.oracle().error(it.record().time(), it.displacement().to_vec(), it.velocity().to_vec())
}

#[test]
fn displacements_alone_get_a_close_bound() {
    let problem = Problem::three_unknowns(false);
    let last = certify(&problem, leap_frog_rows(&problem)).unwrap().pop().unwrap();
    let ratio = last.record().bound().unwrap() / error_of(&problem, &last);
    assert!((1.0..1.5).contains(&ratio), "{ratio}");
}

#[test]
fn a_corrupted_snapshot_shows_in_the_bound_and_in_the_history() {
    let problem = Problem::three_unknowns(true);
    let mut rows = leap_frog_rows(&problem);
    let clean = certify(&problem, rows.clone()).unwrap();
    rows[249].1[1] += 0.01;
    let spoilt = certify(&problem, rows).unwrap();
    assert!(spoilt[400].record().bound().unwrap() > 100.0 * clean[400].record().bound().unwrap());
    let worst =
        spoilt.iter().map(|it| it.record()).max_by(|a, b| a.residual().total_cmp(&b.residual()));
    assert!((worst.unwrap().time() - 2.5).abs() < 0.011);
}

#[test]
fn bad_snapshots_are_refused_and_wild_ones_get_no_finite_bound() {
    let (problem, fine) = (Problem::three_unknowns(false), vec![1.0; 3]);
    let row = |time: f64, u: &[f64]| (time, u.to_vec(), None);
    for rows in [
        vec![row(0.0, &fine)],
        vec![row(1.0, &fine), row(1.0, &fine)],
        vec![row(-1.0, &fine)],
        vec![row(1.0, &[1.0])],
        vec![row(1.0, &[1.0, f64::NAN, 0.0])],
    ] {
        assert!(certify(&problem, rows).is_err());
    }
    let bound = |size: f64| {
        let rows = vec![row(1.0, &[size, -size, 0.0]), row(2.0, &fine)];
        certify(&problem, rows).unwrap()[2].record().bound().unwrap()
    };
    assert!(bound(1e300) > 79.0_f64.sqrt() * 1e300);
    assert_eq!(bound(1e308), f64::INFINITY);
}

proptest! {
    #![proptest_config(random::config(300))]

    #[test]
    fn the_bound_holds_for_any_snapshots(
        problem in random::problem(true, true),
        times in random::uneven_times(),
        junk in vec(random::vector(10), 40),
        size in prop_oneof![Just(0.0), Just(1e-4), Just(1.0), Just(1e6)],
        with_velocities in any::<bool>(),
    ) {
        let mut oracle = problem.oracle();
        let rows = times.iter().zip(&junk).map(|(&time, junk)| {
            let (u, v) = oracle.vectors(time);
            let spoil = |x: Vec<f64>, from: usize| x.iter().zip(junk.iter().skip(from)).map(|(x, junk)| x + size * junk).collect();
            (time, spoil(u, 0), with_velocities.then(|| spoil(v, 5)))
        });
        let certified = certify(&problem, rows.collect()).unwrap();
        prop_assert_eq!(certified.len(), times.len());
        let mut oracle = problem.oracle();
        for it in certified {
            let error = oracle.error(it.record().time(), it.displacement().to_vec(), it.velocity().to_vec());
            prop_assert!(error <= it.record().bound().unwrap());
        }
    }
}
