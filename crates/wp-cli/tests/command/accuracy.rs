//! The whole error, in the terminal, the folder and a checkpoint.

use serde_json::Value;
use wp_problem::summary::Status;

use crate::long_runs::{assert_same_results, interrupt};
use crate::{Case, MEMBRANE, number};

#[test]
fn the_estimate_leads_the_terminal_and_the_report_and_is_mapped() {
    let case = Case::new(MEMBRANE);
    let outcome = case.wp("run problem.toml --set accuracy.estimate=true").success();
    let (text, page) = (&outcome.get_output().stdout, case.read("problem.out/report.html"));
    let text = String::from_utf8_lossy(text);
    assert!(text.starts_with("error of traces") && text.contains("not in the estimate: echoes"));
    assert!(text.contains("\nThe whole error is estimated at"), "{text}");
    for part in ["\">The whole error is estimated at", "cannot see", "Where the error lies"] {
        assert!(page.contains(part), "{part}");
    }
    for file in ["error_map.vtu", "snapshots/snapshot_000004.vtu"] {
        assert!(case.read(&format!("problem.out/{file}")).contains("Name=\"estimated_error\""));
    }
    let summary: Value = serde_json::from_str(&case.read("problem.out/summary.json")).unwrap();
    let estimate = &summary["estimate"];
    assert_eq!(number(estimate, "traces"), number(&summary["receivers"][0], "estimated_error"));
    assert!(estimate["energy"].is_null() && summary["total_bound"].is_null());

    assert!(case.summary("run problem.toml", 0)["estimate"].is_null());
    assert!(!case.path("problem.out/error_map.vtu").exists());
}

#[test]
fn twins_and_searches_resume_to_the_same_bits() {
    let smooth = MEMBRANE.replace("point = [0.4, 0.6]", "shape = \"exp(-20*(x^2 + (y - 0.6)^2))\"");
    let problem = smooth.replace("square = 10", "square = 3") + "report = false\n";
    for (settings, runs) in [
        (vec!["accuracy.estimate=true", "bound.kinds=[\"total\"]"], 1),
        (vec!["accuracy.estimate=true", "time.q=0.25", "time.tolerance=0.05"], 2),
        (vec!["accuracy.tolerance=0.003", "space.element='simplex'"], 2),
        (vec!["accuracy.tolerance=0.0003"], 2),
    ] {
        let case = Case::new(&problem);
        let flags: String = settings.iter().map(|setting| format!(" --set {setting}")).collect();
        let whole = case.summary(&format!("run problem.toml --out whole {flags}"), 0);
        // Several times in each run, pilots and earlier attempts included.
        let mut stops = 0;
        let later = || {
            let mut first = None;
            move |run: wp_problem::observer::Progress| {
                (run.time - *first.get_or_insert(run.time)).abs() > 0.4
            }
        };
        while interrupt(&case, &settings, stops > 0, later()) == Status::Interrupted {
            stops += 1;
        }
        assert!(stops > runs, "{settings:?}");
        let resumed: Value = serde_json::from_str(&case.read("problem.out/summary.json")).unwrap();
        for key in
            ["estimate", "accuracy", "tolerance", "receivers", "bound", "steps", "total_bound"]
        {
            assert_eq!(resumed[key], whole[key], "{key}, {settings:?}");
        }
        assert_same_results(&case, "problem.out", "whole");
        assert_same_results(&case, "problem.out/snapshots", "whole/snapshots");
    }
}
