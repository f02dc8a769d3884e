//! The shipped problem files, as they stand.

use std::fs;

use crate::{Job, Outcome, assert_at_most, distance, peak};

#[track_caller]
fn run_cleanly(name: &str, snapshots: usize) -> Outcome {
    let job = Job::example(name);
    let outcome = job.run();
    assert_eq!(outcome.summary["warnings"], serde_json::json!([]));
    assert_at_most(&format!("{name}: relative bound"), outcome.number("relative_bound"), 0.01);
    assert!(outcome.readings.iter().all(|trace| peak(trace) > 0.0));
    assert_eq!(outcome.error_bars.len(), outcome.readings.len());
    assert!(fs::read_to_string(job.path("out/report.html")).unwrap().contains("is at most"));
    let written = fs::read_dir(job.path("out/snapshots")).map_or(0, Iterator::count);
    assert_eq!(written, snapshots);
    outcome
}

/// The widest error bar over the largest error, for each receiver. The error falls with the
/// square of the step, so a run with a third of the step shows eight ninths of it.
fn assert_pessimism(name: &str, coarse: &Outcome, limit: f64) {
    let fine = Job::example(name)
        .set(format!("time.steps={}", 3.0 * coarse.number("steps")))
        .set(format!("output={{ interval = {:e}, report = false }}", coarse.times[1]))
        .run();
    for (receiver, (trace, bars)) in coarse.readings.iter().zip(&coarse.error_bars).enumerate() {
        let (fine_trace, fine_bars) = (&fine.readings[receiver], &fine.error_bars[receiver]);
        for row in 0..trace.len() {
            let rounding = 1e-12 * peak(&trace[row..=row]);
            assert!((trace[row] - fine_trace[row]).abs() <= bars[row] + fine_bars[row] + rounding);
        }
        let error = distance(trace, fine_trace) * 9.0 / 8.0;
        println!("{name}: error bar over peak: {:.3e}", peak(bars) / peak(trace));
        assert_at_most(&format!("{name}: error bar over error"), peak(bars) / error, limit);
    }
}

#[test]
fn drum_runs_with_error_bars_for_a_definite_stiffness() {
    assert_pessimism("drum", &run_cleanly("drum", 0), 25.0);
}

#[test]
fn room_runs_with_error_bars_for_a_singular_stiffness() {
    let outcome = run_cleanly("room", 7);
    assert!(outcome.summary["caveats"].to_string().contains("semi-norm"));
    assert_pessimism("room", &outcome, 150.0);
}

#[test]
fn earth_runs() {
    assert_eq!(run_cleanly("earth", 13).readings.len(), 45);
}

/// One shot, at a lower frequency, as that is quicker.
#[test]
fn hills_runs_with_an_estimate_for_each_trace() {
    let job = Job::example("hills").set("source.signal.ricker=5").set("time.end=0.7");
    let done = job.command().args(["--case", "west"]).assert().success();
    let summary: serde_json::Value = serde_json::from_slice(&done.get_output().stdout).unwrap();
    assert_eq!(summary["warnings"], serde_json::json!([]));
    assert_eq!(summary["receivers"].as_array().unwrap().len(), 61);
    assert_at_most("hills: estimate", summary["estimate"]["traces"].as_f64().unwrap(), 0.01);
}

#[test]
fn lamb_runs() {
    assert_eq!(run_cleanly("lamb", 7).readings.len(), 50);
}

#[test]
fn frame_runs_with_its_rotations_condensed() {
    assert_eq!(run_cleanly("frame", 0).number("condensed"), 15.0);
}

#[test]
fn membrane_runs_and_its_slits_interfere() {
    let readings = run_cleanly("membrane", 19).readings;
    assert_at_most("membrane: quiet over loud", peak(&readings[1]) / peak(&readings[0]), 0.5);
}
