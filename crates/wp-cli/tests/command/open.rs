//! Boxes with open sides, as the commands show them.

use wp_problem::summary::Status;

use crate::long_runs::{assert_same_results, interrupt};
use crate::{Case, number};

const SHOT: &str = "mesh = { box = [[0, 2], [-1, 0]], size = 0.25, top = '0.1*sin(2*x)' }\n\
    boundary = [{ on = ['xmin', 'ymin'], kind = 'open' }]\nspace.degree = 3\n\
    source = [{ point = [1, -0.5], signal.ricker = 0.8 }]\nreceiver = [{ point = [0.4, -0.3] }]\n\
    time = { end = 3, order = 4 }\naccuracy.estimate = true\noutput.snapshots = 3\n";

#[test]
fn check_gives_the_layers_their_cost_and_their_echo() {
    let case = Case::new(SHOT);
    let report = case.summary("check problem.toml", 0);
    let (open, corner) = (&report["open"], &report["mesh"]["bounding_box"][0]);
    assert_eq!(corner, &serde_json::json!([0.0, -1.0, 0.0]));
    let [left, below] = [0, 1].map(|side| number(&open["layers"][side], "cells"));
    assert_eq!(number(open, "cost"), (8.0 + left) * (5.0 + below) / 40.0);
    assert!(number(open, "echo") > 0.0 && number(open, "worst_echo") < 0.01, "{open}");

    let thin = case.wp("check problem.toml --set boundary.width=0.5").success();
    let [text, messages] = [&thin.get_output().stdout, &thin.get_output().stderr]
        .map(|it| String::from_utf8_lossy(it));
    assert!(text.contains("xmin: 0.5 wide, 2 cells across") && text.contains("expected echo"));
    assert!((text + messages).contains("a larger `width`"));
}

#[test]
fn snapshots_leave_the_layers_out_and_runs_resume() {
    for (element, cells) in [("simplex", 2 * 40), ("spectral", 9 * 40)] {
        let case = Case::new(&format!("{SHOT}space.element = '{element}'"));
        case.summary("run problem.toml --out whole", 0);
        let snapshot = case.read("whole/snapshots/snapshot_000001.vtu");
        assert!(snapshot.contains(&format!("NumberOfCells=\"{cells}\"")), "{element}");
        assert_eq!(interrupt(&case, &[], false, |run| run.time > 1.0), Status::Interrupted);
        case.summary("run problem.toml --resume", 0);
        assert_same_results(&case, "problem.out", "whole");
    }
}
