//! A checkpoint resumes on any number of ranks.

use super::{Job, ROUNDING, assert_close};
use crate::long_runs::{assert_same_results, copy_folder};

/// Runs to the end on `writers`, which leaves a checkpoint `at` a time, and goes on from that on
/// each of the `readers`.
#[track_caller]
fn resumes(job: &Job, (writers, at): (usize, f64), readers: &[usize], flags: &str) {
    let flags = format!("--set output.checkpoint={at} {flags}");
    let whole = job.run_on(writers, &format!("--out whole {flags}"));
    for &ranks in readers {
        let folder = format!("from{writers}to{ranks}");
        _ = std::fs::remove_dir_all(job.path(&folder));
        copy_folder(&job.path("whole"), &job.path(&folder));
        let resumed = job.run_on(ranks, &format!("--out {folder} --resume {flags}"));
        assert!(["status", "steps", "guaranteed"].iter().all(|key| resumed[key] == whole[key]));
        job.assert_same_traces(&folder, "whole", ROUNDING);
        assert_close(&resumed, &whole, "bound", 1e-6);
        if !whole["estimate"].is_null() {
            assert_close(&resumed["estimate"], &whole["estimate"], "traces", 1e-7);
        }
        for (index, theirs) in whole["receivers"].as_array().unwrap().iter().enumerate() {
            assert_close(&resumed["receivers"][index]["peak"], &theirs["peak"], "value", ROUNDING);
        }
        if job.path("whole/snapshots.pvd").exists() {
            let count = |folder: &str| job.read(&format!("{folder}/snapshots.pvd")).lines().count();
            assert_eq!(count(&folder), count("whole"));
        }
        if ranks == writers {
            assert_same_results(job, &folder, "whole");
        }
    }
}

#[test]
fn leap_frog_goes_on_with_more_ranks_or_fewer() {
    let job = Job::named("membrane");
    resumes(&job, (3, 0.8), &[0, 1, 2, 3, 4], "");
    resumes(&job, (0, 0.8), &[2], "");
}

#[test]
fn order_4_goes_on_with_more_ranks_or_fewer() {
    let job = Job::named("shot");
    resumes(&job, (2, 1.1), &[0, 2, 3], "");
    resumes(&job, (0, 1.1), &[4], "");
    // It sums four steps at once, and may be saved at any of them.
    for step in 121..125 {
        resumes(&job, (2, f64::from(step) / 100.0), &[0], "--set time.steps=200");
    }
}

#[test]
fn a_load_that_moves_across_the_cuts_goes_on() {
    let job = Job::new(
        "mesh.square = 8
         source.value = 'exp(-80*((x - t)^2 + (y - 0.5)^2))'
         receiver.point = [0.5, 0.75]
         time.end = 0.5",
    );
    resumes(&job, (3, 0.286), &[3], "");
    resumes(&job, (3, 0.286), &[3], "--set time.order=4");
    // Each rank encloses the load on its own cells.
    for (writers, readers) in [(0, 2), (4, 0)] {
        let whole = job.run_on(writers, "--set output.checkpoint=0.286");
        assert_close(&job.run_on(readers, "--resume"), &whole, "bound", 1e-3);
    }
}

#[test]
fn a_solid_with_turned_nodes_goes_on() {
    let job = Job::named("hill");
    resumes(&job, (4, 0.6), &[0, 3], "");
    resumes(&job, (0, 0.6), &[2], "--set time.order=2");
}

#[test]
fn twins_and_searches_go_on() {
    resumes(&Job::named("open"), (2, 0.6), &[0, 3], "");
    resumes(&Job::named("search"), (0, 0.9), &[3], "");
    resumes(&Job::named("released"), (2, 0.25), &[0], "");
}

#[test]
fn a_damaged_checkpoint_or_piece_is_refused_on_all_ranks() {
    let job = Job::named("membrane");
    job.run_on(2, "--set output.checkpoint=0.8");
    for name in ["checkpoint.wp", "snapshots/snapshot_000001.p0001.vtu"] {
        let path = job.path("problem.out").join(name);
        let whole = std::fs::read(&path).unwrap();
        let mut bytes = whole.clone();
        bytes[whole.len() - 100] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        super::faults::is_refused(&job, 3, "run problem.toml --resume", name);
        std::fs::write(&path, whole).unwrap();
    }
}
