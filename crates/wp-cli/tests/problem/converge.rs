use std::fs;

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;
use tempfile::TempDir;
use wp_cli::converge::study;
use wp_problem::converge::Direction::{Both, Space, Time};
use wp_problem::converge::{Direction, Dominant, Study};

/// u'' + 100u = 0
const OSCILLATOR: &str = "matrices = { mass = 'M.mtx', stiffness = 'K.mtx' }
initial.u = [1]
time.end = 2
";
const MEMBRANE: &str = "mesh.square = 3
space.degree = 2
boundary = [{ kind = 'dirichlet' }]
initial.u = 'sin(pi*x)*sin(pi*y)'
time.end = 0.5
";
const MODE: &str = "exact.u = 'sin(pi*x)*sin(pi*y)*cos(sqrt(2)*pi*t)'\n";
const SECOND_ORDER: [f64; 2] = [1.9, 2.1];

fn folder_with(problem: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, value) in [("M.mtx", 1), ("K.mtx", 100)] {
        let text = format!("%%MatrixMarket matrix coordinate real symmetric\n1 1 1\n1 1 {value}\n");
        fs::write(folder.path().join(name), text).unwrap();
    }
    fs::write(folder.path().join("problem.toml"), problem).unwrap();
    folder
}

fn run(base: &str, lines: &str, direction: Direction, levels: usize) -> wp_cli::Result<Study> {
    let folder = folder_with(&format!("{base}{lines}"));
    study(
        &wp_cli::file::read(&folder.path().join("problem.toml"), &[])?.build()?,
        direction,
        levels,
        folder.path(),
        &mut (),
    )
}

#[test]
fn the_bound_is_just_above_the_exact_time_error() {
    let study = run(OSCILLATOR, "time.steps = 200\nexact.u = ['cos(10*t)']", Time, 3).unwrap();
    assert_eq!(study.levels.iter().map(|it| it.steps).collect::<Vec<_>>(), [200, 400, 800]);
    for level in &study.levels[1..] {
        assert_within(level.bound / level.error.unwrap(), [1.0, 1.3]);
        assert_within(level.bound_eoc, SECOND_ORDER);
        assert_within(level.error_eoc, SECOND_ORDER);
    }
    assert!(study.notes.is_empty() && !study.to_string().contains("space"), "{study}");
}

#[test]
fn the_finest_level_stands_in_for_the_solution() {
    let lines = "time.steps = 200\ndamping.rayleigh = { mass = 2, stiffness = 0 }\n";
    let decaying = "exact.u = ['exp(-t)*(cos(sqrt(99)*t) + sin(sqrt(99)*t)/sqrt(99))']";
    let exact = run(OSCILLATOR, &format!("{lines}{decaying}"), Time, 2).unwrap();
    let study = run(OSCILLATOR, lines, Time, 4).unwrap();
    // The finest level has 1/64 of the first one's error.
    assert_within(study.levels[0].error.unwrap() / exact.levels[0].error.unwrap(), [0.98, 0.99]);
    assert_eq!(study.levels[3].error, None);
}

#[test]
fn a_wrong_exact_solution_is_pointed_out() {
    let study = run(OSCILLATOR, "time.steps = 200\nexact.u = ['cos(11*t)']", Time, 2).unwrap();
    assert!(study.to_string().contains("[exact] does not solve this problem"), "{study}");
}

#[test]
fn the_space_error_is_estimated_without_knowing_the_solution() {
    for (direction, mass) in [(Space, "lumped"), (Both, "consistent")] {
        let lines = format!("space.mass = '{mass}'\n");
        let exact = run(MEMBRANE, &format!("{lines}{MODE}"), direction, 3).unwrap();
        let study = run(MEMBRANE, &lines, direction, 3).unwrap();
        assert_within(exact.levels[2].error_eoc, SECOND_ORDER);
        for (level, exact) in study.levels.iter().zip(&exact.levels) {
            assert_within(level.space_error_estimate.unwrap() / exact.error.unwrap(), [0.85, 1.15]);
            assert_eq!(level.dominant, Some(Dominant::Space));
        }
        assert!(study.to_string().contains("an estimate, not a bound"), "{study}");
    }
}

#[test]
fn long_steps_dominate_and_leave_the_space_estimate_alone() {
    let [long, short] = [2, 40].map(|steps| {
        run(MEMBRANE, &format!("time.q = 0.25\ntime.steps = {steps}"), Both, 2).unwrap()
    });
    assert_eq!(long.levels[1].dominant, Some(Dominant::Time));
    let [long, short] = [long, short].map(|it| it.levels[0].space_error_estimate.unwrap());
    assert_within(long / short, [0.7, 1.4]);
}

#[test]
fn shorter_steps_do_not_hide_the_space_error() {
    let study = run(MEMBRANE, MODE, Time, 2).unwrap();
    assert_within(study.levels[1].error_eoc, [-0.1, 0.1]);
    assert!(study.to_string().contains("On all levels the space error dominates"), "{study}");
    let blind = run(MEMBRANE, "", Time, 2).unwrap();
    assert!(blind.to_string().contains("does not see the space error"), "{blind}");
}

#[test]
fn the_first_level_is_stable_and_meets_a_tolerance() {
    let study = run(MEMBRANE, "time.steps = 1", Space, 2).unwrap();
    assert!(study.notes[0].contains("to be stable"), "{study}");
    assert!(study.levels.iter().all(|it| it.bound < 0.01 * it.largest_energy_norm), "{study}");

    let first = &run(OSCILLATOR, "time.tolerance = 1e-3", Time, 2).unwrap().levels[0];
    assert_within(first.bound / first.largest_energy_norm, [0.6e-3, 1e-3]);
}

#[test]
fn what_cannot_be_done_is_refused_at_once() {
    let cases = [
        (OSCILLATOR, "", Space, 3, "no mesh to refine"),
        (OSCILLATOR, "", Both, 3, "no mesh to refine"),
        (OSCILLATOR, "", Time, 1, "--levels must be"),
        (OSCILLATOR, "", Time, usize::MAX, "--levels must be"),
        (OSCILLATOR, "time.steps = 1000000", Time, 12, "steps on the finest"),
        (MEMBRANE, "", Space, 16, "cells"),
    ];
    for (base, lines, direction, levels, cause) in cases {
        let error = run(base, lines, direction, levels).unwrap_err();
        assert!(
            wp_cli::status(&error) == 2 && error.to_string().contains(cause),
            "{cause}: {error}"
        );
    }
}

#[test]
fn the_command_prints_a_table_and_writes_three_files() {
    let folder = folder_with(&format!("{OSCILLATOR}time.steps = 200\nbound.kinds = []"));
    let wp = |flags: &str| {
        let mut command = cargo_bin_cmd!("wp");
        command.current_dir(folder.path()).args(["converge", "problem.toml", "--out", "study"]);
        command.args(flags.split(' ')).assert()
    };
    let read = |name: &str| fs::read_to_string(folder.path().join("study").join(name)).unwrap();

    wp("--in space").code(2);
    assert!(!folder.path().join("study").exists());

    let text = wp("--in time --levels 4").success().get_output().stdout.clone();
    let text = String::from_utf8(text).unwrap();
    assert!(text.lines().nth(4).unwrap().contains(" 1600 "), "{text}");
    assert_eq!(read("converge.csv").lines().count(), 5);
    assert!(read("converge.svg").contains("error against the finest level"));

    let printed = wp("--levels 2 --json").success().get_output().stdout.clone();
    let printed: Value = serde_json::from_slice(&printed).unwrap();
    assert_eq!(printed, serde_json::from_str::<Value>(&read("converge.json")).unwrap());
    assert_within(printed["levels"][1]["bound_eoc"].as_f64(), SECOND_ORDER);
}

#[track_caller]
fn assert_within(found: impl Into<Option<f64>>, [low, high]: [f64; 2]) {
    let found = found.into().expect("a value");
    assert!((low..=high).contains(&found), "{found} is not within {low} to {high}");
}
