//! Moving sources, against their assembly on the whole mesh.

use wp_fem::Field;
use wp_time::vector::{add_scaled, dot};

use super::{Folder, load_at};
use crate::Simulation;
use crate::expression::Expression;

const SOURCES: [&str; 4] = [
    "exp(-((x - 0.2 - 0.5*t)^2 + (y - 0.5)^2)/0.03^2)",
    "1e-140*max(0, 0.01 - (x - 0.2 - 0.5*t)^2 - (y - 0.5)^2)",
    "(y < 0.5)*sin(9*t)*exp(-((x - 0.5 - 0.2*cos(t))^2 + (y - 0.5)^2)/0.03^2)",
    "sin(4*x*t + y)",
];

fn each_case(check: impl Fn(&Simulation, &dyn Fn(f64) -> Vec<f64>, &str)) {
    for (source, mass) in
        SOURCES.iter().flat_map(|it| ["lumped", "consistent"].map(|mass| (it, mass)))
    {
        let lines = format!(
            "mesh.square = 16\ntime.end = 1\nspace = {{ degree = 2, mass = '{mass}' }}\n\
             source.value = '{source}'"
        );
        let (problem, formula) =
            (Folder::new().load("", &lines), Expression::parse(source).unwrap());
        let steady = formula.steady_switches();
        let steady: Vec<&dyn Field> = steady.iter().map(|it| it as &dyn Field).collect();
        let whole = |time: f64| {
            let mut load = vec![0.0; problem.operator.unknowns()];
            problem
                .model()
                .unwrap()
                .add_moving_source(&formula.at_time(time), &steady, &mut load)
                .unwrap();
            load
        };
        check(&problem, &whole, &lines);
    }
}

#[test]
fn a_moving_source_is_assembled_only_where_it_counts() {
    each_case(|problem, whole, case| {
        let (found, expected) = (load_at(problem, 0.37), whole(0.37));
        let largest = expected.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
        assert!(
            found.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-13 * largest),
            "{case}"
        );
        let share = found.iter().filter(|value| **value != 0.0).count() as f64 / found.len() as f64;
        assert!(largest > 0.0 && (share < 0.45 || case.contains("4*x*t")), "{case}: {share}");
    });
}

#[test]
fn the_misfit_and_the_enclosure_of_a_moving_source_hold() {
    each_case(|problem, whole, case| {
        let mut mass =
            wp_time::System::factor(&mut problem.operator.clone(), wp_time::Mix::MASS).unwrap();
        let scale = if case.contains("1e-140") { 1e140 } else { 1.0 };
        let mut norm = |load: &[f64]| {
            let load: Vec<f64> = load.iter().map(|value| value * scale).collect();
            let mut force = load.clone();
            mass.solve(&mut force);
            dot(&load, &force).sqrt() / scale
        };
        let (from, to) = (0.3, 0.33);
        let lobatto = |i: f64| (1.0 - (std::f64::consts::PI * i / 6.0).cos()) / 2.0;
        let times = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|i| from + (to - from) * lobatto(i));
        let samples = times.map(|time| load_at(problem, time));
        let distances: Vec<f64> = (0..12)
            .map(|i| {
                let time = from + (to - from) * (f64::from(i) + 0.5) / 12.0;
                let mut rest = whole(time);
                for (own, sample) in times.iter().zip(&samples) {
                    let others = times.iter().filter(|other| *other != own);
                    let weight: f64 = others.map(|other| (time - other) / (own - other)).product();
                    add_scaled(&mut rest, -weight, sample);
                }
                norm(&rest)
            })
            .collect();
        let (mean, size) = (distances.iter().sum::<f64>() / 12.0, norm(&samples[0]));
        let misfit = problem.load.field_misfit(&times, 1e-9 * size);
        assert!(
            mean <= misfit && misfit < 5.0 * mean + 2e-9 * size,
            "{case}: {misfit:e} for {mean:e}"
        );
        match problem.load.field_enclosures(from, to).next().unwrap() {
            None => assert!(case.contains("max("), "{case}"),
            Some(it) => {
                let most = 3.1 * (it.distance_from_polynomials(6, 1.0) + it.sampling_error(0.0));
                assert!(size <= it.magnitude() && distances.iter().all(|&it| it <= most), "{case}");
            }
        }
    });
}
