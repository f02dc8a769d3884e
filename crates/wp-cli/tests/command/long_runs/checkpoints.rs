//! What a checkpoint vouches for, and how long it is kept.

use std::fs;

use wp_cli::converge::study;
use wp_problem::converge::Direction;
use wp_problem::observer::Progress;
use wp_problem::summary::Status;

use super::{Impatient, assert_same_results, interrupt, try_run};
use crate::ownership::{contents, refuses_and_changes_nothing, released};
use crate::{Case, MEMBRANE, THREE_UNKNOWNS};

/// Zeroes eight bytes, and returns what the file held.
fn damage(case: &Case, name: &str, at: usize) -> Vec<u8> {
    let whole = fs::read(case.path(name)).unwrap();
    let mut bytes = whole.clone();
    bytes[at..at + 8].fill(0);
    assert!(bytes != whole);
    fs::write(case.path(name), bytes).unwrap();
    whole
}

#[test]
fn damaged_rows_and_snapshots_are_refused() {
    let case = Case::new(THREE_UNKNOWNS);
    interrupt(&case, &["output.snapshots=1"], false, |run| run.time > 1.1);
    let resume = "run problem.toml --set output.snapshots=1 --resume";
    for name in [".work-0/receivers.rows", ".work-0/history.rows", "snapshots/snapshot_000001.mtx"]
    {
        let name = &format!("problem.out/{name}");
        let whole = damage(&case, name, 72);
        refuses_and_changes_nothing(&case, resume, name);
        fs::remove_file(case.path(name)).unwrap();
        case.wp(resume).code(2);
        fs::write(case.path(name), whole).unwrap();
    }
    case.wp(resume).success();
}

#[test]
fn rows_that_are_damaged_during_a_run_are_not_published() {
    let case = Case::new(THREE_UNKNOWNS);
    let mut is_damaged = false;
    let outcome = try_run(&case, &["time.steps=9000"], false, |run| {
        if run.taken > 3000 && !std::mem::replace(&mut is_damaged, true) {
            damage(&case, "problem.out/.work-0/history.rows", 72);
        }
        false
    });
    assert!(outcome.unwrap_err().to_string().contains("damaged"));
}

#[test]
fn a_fresh_run_keeps_a_checkpoint_until_it_has_something_better() {
    let case = Case::new(MEMBRANE);
    case.wp("run problem.toml --out whole").success();
    interrupt(&case, &[], false, |run| run.time > 1.0);
    let saved = contents(&case.path("problem.out"));
    let status = interrupt(&case, &["output.checkpoint=0.001"], false, |run| run.taken > 2);
    assert!(status == Status::Interrupted && contents(&case.path("problem.out")) == saved);

    let overflow = "run problem.toml --set initial.u=1e306 --set space.projection=interpolate";
    case.refuses(overflow, 3, "holds a checkpoint at t = ");
    case.wp("run problem.toml --resume").success();
    assert_same_results(&case, "problem.out", "whole");
    assert_same_results(&case, "problem.out/snapshots", "whole/snapshots");

    interrupt(&case, &[], false, |_| true);
    case.refuses("run problem.toml", 0, "--resume would go on");
    assert_eq!(case.list("problem.out"), case.list("whole"));
}

#[test]
fn a_resumed_run_has_the_counts_of_an_unbroken_one() {
    let case = Case::new(
        "matrices = { mass = 'M.mtx', stiffness = 'K.mtx' }\n\
         damping.rayleigh.mass = 3\n\
         source = [{ vector = [1, 0, -2], signal = { ricker = 2.0 } }]\n\
         time = { end = 30, q = 0.25, tolerance = 1e-2 }",
    );
    let whole = case.summary("run problem.toml --out whole", 0);
    assert!(whole["tolerance"]["factorisations"].as_u64() > Some(2), "{whole}");
    let steps = whole["steps"].as_u64().map(|steps| steps as usize);
    let status = interrupt(&case, &[], false, |run| run.steps == steps && run.time > 20.0);
    assert_eq!(status, Status::Interrupted);
    assert_eq!(case.summary("run problem.toml --resume", 0)["tolerance"], whole["tolerance"]);
}

/// `expected.csv` is from an unbroken run of version 0.1, whose quadrature stopped at degree 6.
#[test]
fn a_checkpoint_of_version_0_1_finishes_its_own_system() {
    let case = released("cubic");
    let distance = |name: &str| {
        let (found, expected) = (case.table(name).concat(), case.table("expected.csv").concat());
        assert_eq!(found.len(), expected.len());
        found.iter().zip(expected).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max)
    };
    let resume = "run problem.toml --out saved --resume --set output.checkpoint=0.9";
    let whole = damage(&case, "saved/.work-0/receivers.rows", 24);
    refuses_and_changes_nothing(&case, resume, "damaged");
    fs::write(case.path("saved/.work-0/receivers.rows"), whole).unwrap();
    // The second time from the checkpoint that the first has left.
    for _ in 0..2 {
        assert!(case.summary(resume, 0)["notes"].to_string().contains("an earlier wp"));
        assert!(distance("saved/receivers.csv") < 1e-12);
    }
    case.wp("run problem.toml").success();
    assert!(distance("problem.out/receivers.csv") > 1e-6);
}

#[test]
fn an_interrupted_study_keeps_its_finished_levels() {
    let case = Case::new(
        &MEMBRANE
            .replace("square = 10", "square = 3")
            .replace("end = 4.0", "end = 2.0\nsteps = 40"),
    );
    let problem = wp_cli::file::read(&case.path("problem.toml"), &[]).unwrap().build().unwrap();
    let folder = case.path("problem.out");
    for direction in [Direction::Time, Direction::Both] {
        let two = study(&problem, direction, 2, &folder, &mut ()).unwrap();
        for (steps, kept) in [(80, 1), (160, 2)] {
            let observer = &mut Impatient(|run: Progress| run.steps == Some(steps), false);
            assert_eq!(
                study(&problem, direction, 3, &folder, observer).unwrap().status,
                Status::Interrupted
            );
            assert_eq!(case.table("problem.out/converge.csv").len(), kept);
        }
        let saved: serde_json::Value =
            serde_json::from_str(&case.read("problem.out/converge.json")).unwrap();
        assert_eq!(saved["levels"], serde_json::to_value(two.levels).unwrap());
    }
}

/// Version 0.1 took the count and the step of this record for a sample.
#[test]
fn a_checkpoint_of_a_misread_input_is_refused() {
    let resume = "run problem.toml --out saved --resume";
    refuses_and_changes_nothing(&released("misread"), resume, "misread the input");
}
