//! The fast estimators against their definitions, evaluated with whole vectors and many points.

use ndarray::Array1;
use proptest::prelude::*;
use wp_apost::Options;
use wp_time::System;

use crate::{formulation, random};

/// Points and weights of Simpson's rule on [0, 1], with the ends moved just inside.
fn simpson(parts: usize) -> impl Iterator<Item = (f64, f64)> {
    (0..=2 * parts).map(move |i| {
        let weight = if i == 0 || i == 2 * parts { 1.0 } else { 2.0 + 2.0 * (i % 2) as f64 };
        ((i as f64 / (2 * parts) as f64).clamp(1e-9, 1.0 - 1e-9), weight / (6 * parts) as f64)
    })
}

/// The value and the slope of a cubic Hermite interpolant.
fn hermite(
    values: [&Array1<f64>; 2],
    slopes: [&Array1<f64>; 2],
    k: f64,
    s: f64,
) -> [Array1<f64>; 2] {
    let change = values[1] - values[0];
    let value = values[0]
        + &change * (s * s * (3.0 - 2.0 * s))
        + (slopes[0] * (1.0 - s) - slopes[1] * s) * (k * s * (1.0 - s));
    let slope = change * (6.0 * s * (1.0 - s) / k)
        + slopes[0] * ((1.0 - s) * (1.0 - 3.0 * s))
        + slopes[1] * (s * (3.0 * s - 2.0));
    [value, slope]
}

/// Simpson's rule is good to 5e-4 here. Motion without force has only rounding for a residual.
fn is_just_above(fast: f64, literal: f64) -> bool {
    (0.9995 * literal - 1e-11..=1.01 * literal + 1e-11).contains(&fast)
}

proptest! {
    #![proptest_config(random::config(120))]

    #[test]
    fn the_paper_integral_is_that_of_the_residuals(
        problem in random::problem(false, false), q in random::q(), grid in random::uniform_grid(), number in 1..=2_u8,
    ) {
        prop_assume!(!problem.as_field);
        let mut run = problem.run(q, grid.clone(), Options::default().formulation(formulation(number)));
        let (k, steps) = (grid.step(0), grid.steps());
        // The norm has kinks, so it takes many points; the two ends are where mistakes would be.
        let (mut fast, mut integral) = (0.0, 0.0);
        for n in (0..steps).filter(|&n| n < 3 || n + 3 >= steps) {
            run.advance_to(grid.time(n)).unwrap();
            fast -= run.paper_bound().unwrap().integral();
            for (half, (share, weight)) in (0..2).flat_map(|half| simpson(40).map(move |point| (half, point))) {
                run.advance_to(grid.time(n) + (f64::from(half) + share) * k / 2.0).unwrap();
                let residuals = run.paper_residuals().unwrap().unwrap();
                integral += weight * k / 2.0 * problem.norm(&residuals.velocity, &(residuals.acceleration + residuals.load));
            }
            fast += run.paper_bound().unwrap().integral();
        }
        prop_assert!(is_just_above(fast, integral), "{fast} against {integral}");
    }

    #[test]
    fn the_sharp_integral_is_that_of_the_residual(
        problem in random::problem(true, false), q in random::q(), grid in random::grid(),
    ) {
        prop_assume!(!problem.as_field && grid.steps() >= 2);
        let (steps, oracle) = (grid.steps(), problem.oracle());
        let mut stepper = problem.stepper(problem.system(), q, grid.clone());
        let mut levels: Vec<[Array1<f64>; 3]> = Vec::new();
        while levels.is_empty() || stepper.step().unwrap() {
            levels.push([stepper.displacement(), stepper.velocity(), stepper.acceleration()].map(Array1::from));
        }
        let slopes: Vec<[Array1<f64>; 2]> = (0..=steps).map(|n| {
            let middle = n.clamp(1, steps - 1);
            let (t, a) = (|i| grid.time(middle + i - 1), |i: usize| &levels[middle + i - 1][2]);
            let [early, late] = [0, 1].map(|i| (a(i + 1) - a(i)) / (t(i + 1) - t(i)));
            let jerk = &early + (late - &early) * ((2.0 * grid.time(n) - t(0) - t(1)) / (t(2) - t(0)));
            let kappa_squared = grid.step(n.saturating_sub(1)) * grid.step(n.min(steps - 1));
            [&levels[n][1] + jerk * ((q / 2.0 - 0.125) * kappa_squared), levels[n][2].clone()]
        }).collect();

        let mut run = problem.run(q, grid.clone(), Options::default());
        let (initial, damping) = (run.bound().value(), problem.mass.dot(&oracle.b));
        let (mut wholes, mut literal, mut fast) = (0.0, 0.0, 0.0);
        for n in 0..steps {
            let (k, [w0, z0], [w1, z1]) = (grid.step(n), &slopes[n], &slopes[n + 1]);
            let (mut whole, mut rest, mut absorbed) = (0.0, 0.0, 0.0);
            for (share, weight) in simpson((400 / steps).max(12)) {
                let [u, du] = hermite([&levels[n][0], &levels[n + 1][0]], [w0, w1], k, share);
                let [v, dv] = hermite([w0, w1], [z0, z1], k, share);
                let force = oracle.force(grid.time(n) + share * k) - dv - oracle.b.dot(&v) - oracle.a.dot(&u);
                let (slip, x) = (v - du, (&levels[n][1] - w0) * (1.0 - share) + (&levels[n + 1][1] - w1) * share);
                whole += weight * k * problem.norm(&slip, &force);
                rest += weight * k * problem.norm(&slip, &(force - oracle.b.dot(&x)));
                absorbed += weight * k * x.dot(&damping.dot(&x)).max(0.0);
            }
            let error = initial + literal;
            let growth = |share: f64| {
                error.hypot(share * (absorbed / 2.0).sqrt()) - error + share * rest + (1.0 - share) * whole
            };
            literal += (0..=200).map(|i| growth(f64::from(i) / 200.0)).fold(whole, f64::min);
            wholes += whole;
            run.step().unwrap();
            fast += run.record().residual();
        }
        // A bound that decays counts the whole residual.
        let may_decay = problem.system().rayleigh().is_some();
        let is_between = may_decay && (literal..=wholes).contains(&fast);
        let is_whole = may_decay && is_just_above(fast, wholes);
        prop_assert!(is_just_above(fast, literal) || is_between || is_whole, "{fast} against {literal}");
    }
}
