//! What the cases of a suite share, and that sharing changes nothing.

use std::sync::Arc;

use ndarray::Array2;

use crate::suite::{Suite, check_names};
use crate::{Boundary, Damping, Material, Problem, Raster, Region, Scheme, Signal, Source, Steps};

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// Rasters that differ only in the middle, which a printout leaves out.
fn medium(middle: f64) -> Problem {
    let speeds =
        Array2::from_shape_fn(
            (40, 40),
            |(i, j)| if i / 8 == 2 && j / 8 == 2 { middle } else { 1.0 },
        );
    let speeds = Raster::new(speeds.into_dyn()).extent([[0.0, 1.0]; 2]);
    Problem::on_square(5).material(Region::rest(), Material::acoustic(speeds, 1.0))
}

fn cases() -> Vec<(&'static str, Problem)> {
    let base = medium(1.0);
    let shot = |medium: &Problem, x: f64, value: &str| {
        let problem = medium.clone().boundary("xmin", Boundary::dirichlet().value(value));
        let problem = problem.source(Source::point([x, 0.3], Signal::ricker(1.0, 1.5)));
        let problem = problem.receiver("mic", [0.7, 0.7]).damping(Damping::modal([0.05]).modes(6));
        problem.scheme(Scheme::cosine(0.25).unwrap()).until(2.0, Steps::count(30))
    };
    vec![
        ("first", shot(&base, 0.2, "0")),
        ("outside", shot(&base, 7.0, "0")),
        ("more", shot(&base, 0.4, "t^3").source(Source::shape("x*y", "sin(t)"))),
        ("damped", shot(&base, 0.2, "0").damping(Damping::modal([0.2]).modes(6))),
        ("faster", shot(&medium(2.0), 0.2, "0")),
        ("finer", shot(&base, 0.2, "0").refine(1)),
    ]
}

fn suite() -> Suite {
    cases().into_iter().fold(Suite::new(), |suite, (name, problem)| suite.case(name, problem))
}

#[test]
fn cases_share_a_system_and_its_factors_just_when_it_is_the_same() {
    let built = on_threads(3, || suite().map(|case| case.build().ok()).unwrap());
    let first = built[0].as_ref().unwrap();
    let factor = |it: &crate::Simulation| it.operator.factor([1.0, 0.1, 0.01]).unwrap();
    let shares = built.iter().flatten().map(|it| {
        let model = Arc::ptr_eq(it.model.as_ref().unwrap(), first.model.as_ref().unwrap());
        [model, Arc::ptr_eq(&factor(it), &factor(first))]
    });
    let expected = [[true; 2], [true; 2], [true, false], [false; 2], [false; 2]];
    assert_eq!(shares.collect::<Vec<_>>(), expected);
}

#[test]
fn each_case_gives_what_it_would_alone_and_a_bad_one_loses_no_other() {
    let results = on_threads(3, || suite().run().unwrap());
    for (name, problem) in cases() {
        match (problem.run(), results.case(name)) {
            (Ok(alone), Ok(together)) => {
                assert_eq!((alone.traces(), alone.bound()), (together.traces(), together.bound()));
                assert_eq!(alone.summary().notes, together.summary().notes);
            }
            (Err(alone), Err(together)) => {
                assert!(together.to_string().ends_with(&alone.to_string()))
            }
            _ => panic!("{name} differs"),
        }
    }
    assert_eq!(results.summary().reason.as_deref(), Some("1 of 6 cases is not done: outside"));
}

#[test]
fn the_envelope_keeps_quantities_apart() {
    use crate::Quantity::{Displacement, Velocity};

    let drum = Problem::on_square(2).displacement("x").until(0.1, Steps::count(10));
    let cases = [("a", Displacement), ("b", Velocity), ("c", Displacement)];
    let suite = cases.into_iter().fold(Suite::new(), |suite, (name, quantity)| {
        let receiver = crate::Receiver::point([0.7, 0.7]).quantity(quantity);
        suite.case(name, drum.clone().receiver("mic", receiver))
    });
    let results = suite.run().unwrap();
    let rows = results.summary().envelope.iter().map(|it| (&*it.receiver, it.cases));
    assert_eq!(Vec::from_iter(rows), [("mic", 2), ("mic (velocity)", 1)]);
}

#[test]
fn names_must_be_folders_of_their_own_everywhere() {
    assert_eq!(
        check_names(&["El Centro", "RSN6_IMPVALL.I_I-ELC180", "Düzce", "7", "a..b"]),
        Ok(())
    );
    let long = "x".repeat(101);
    for bad in [
        "KOBE",
        "kobe",
        "",
        ".",
        "..",
        "../x",
        "a/b",
        "a\\b",
        "C:",
        "x.",
        " x",
        "nul.txt",
        "Peaks.csv",
        ".wp-lock",
        "a\n",
        &long,
    ] {
        assert_eq!(check_names(&["kobe", bad]).unwrap_err().0, 1, "{bad}");
    }
    let twice = Suite::new().case("a", medium(1.0)).case("a", medium(1.0));
    assert_eq!(twice.run().unwrap_err().to_string(), "two cases are named \"a\"");
}
