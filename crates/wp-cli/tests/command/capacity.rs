//! Memory that is predicted, and reports that stay small.

use crate::{Case, MEMBRANE, THREE_UNKNOWNS};

fn line(name: &str, quantity: &str, count: usize) -> String {
    format!(
        "[[receiver]]\nname = '{name}'\nquantity = '{quantity}'\n\
         line = {{ from = [0.5, 0.1], to = [0.6, 0.9], count = {count} }}\n"
    )
}

#[test]
fn each_quantity_has_its_own_gather_over_positions() {
    let lines = line("p", "displacement", 20) + &line("a", "acceleration", 9);
    let case = Case::new(&format!("{MEMBRANE}{lines}"));
    case.wp("run problem.toml --set time.end=1").success();
    let page = case.read("problem.out/report.html");
    let gathers: Vec<_> =
        page.split("<figure").filter(|figure| figure.contains("a pixel shows")).collect();
    assert_eq!(gathers.len(), 2);
    for (gather, texts) in
        gathers.iter().zip([["p_1 to p_20", "u"], ["a_1 to a_9", "acceleration"]])
    {
        let has = |text: &str| gather.split(['>', '<']).any(|piece| piece.trim() == text);
        assert!(texts.into_iter().chain(["y", "0.8"]).all(has), "{texts:?}");
    }
    // The one receiver that no gather shows has a plot.
    assert!(page.contains("mic") && page.contains("12 of 30") && !page.contains("left out"));
}

#[test]
fn weighted_sums_are_no_displacements_and_the_report_counts_what_it_leaves_out() {
    let sums = "[[receiver]]\nvector = [30, -12, 0]\n".repeat(20);
    let case = Case::new(&(THREE_UNKNOWNS.replace("unknown = 3", "vector = 1") + &sums));
    case.wp("run problem.toml").success();
    let page = case.read("problem.out/report.html");
    assert!(page.contains("vector · u") && !page.contains("displacement"));
    assert!(page.contains("9 of the 21 receivers are left out") && !page.contains("a pixel shows"));
}

#[test]
fn the_verdict_is_not_green_above_a_coarse_mesh() {
    let case = Case::new(MEMBRANE);
    for (side, tone) in [(10, "verdict good"), (3, "verdict doubtful")] {
        case.wp(&format!("run problem.toml --set mesh.square={side}")).success();
        let page = case.read("problem.out/report.html");
        assert!(page.contains(tone), "{side}");
        assert_eq!(page.contains("too coarse"), side == 3);
    }
}

#[test]
fn a_bound_at_the_rounding_floor_is_called_an_estimate() {
    let case = Case::new(THREE_UNKNOWNS);
    assert_eq!(case.summary("run problem.toml", 0)["guaranteed"], true);
    let arguments = "run problem.toml --set time.end=1e-7";
    assert_eq!(case.summary(arguments, 0)["guaranteed"], false);
    let terminal = String::from_utf8(case.wp(arguments).get_output().stdout.clone()).unwrap();
    let page = case.read("problem.out/report.html");
    assert!(page.contains("verdict doubtful"));
    for text in [terminal, page] {
        assert!(text.contains("not a guarantee") && !text.contains("is at most"), "{text}");
    }
}

/// Under a limit that the shell sets on one process.
#[cfg(target_os = "linux")]
mod limited {
    use std::process::Command;

    use assert_cmd::assert::OutputAssertExt;
    use serde_json::Value;

    use super::*;

    const CUBE: &str = "mesh.cube = 22\nspace.degree = 1\n\
                        boundary = { on = 'xmin', kind = 'dirichlet' }\n\
                        source = { point = [0.5, 0.5, 0.5], signal = 't' }\n\
                        receiver = { point = [0.6, 0.5, 0.5] }\n\
                        time = { end = 0.01, steps = 4 }\n";

    /// Stdout and stderr. `limit` is an option of `ulimit`, which counts in kilobytes.
    #[track_caller]
    fn wp(case: &Case, limit: &str, arguments: &str, status: i32) -> [String; 2] {
        let script = format!("ulimit {limit} && exec \"$0\" {arguments} --threads 1");
        let mut command = Command::new("sh");
        command.current_dir(case.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_wp")]);
        let output = command.assert().code(status).get_output().clone();
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    }

    fn json(text: &str) -> Value {
        serde_json::from_str(text).unwrap()
    }

    #[test]
    fn a_run_is_refused_well_below_its_expected_memory_and_done_just_above_it() {
        let (case, problem) = (Case::new(CUBE), "problem.toml --set time.q=0.25 --json");
        let report =
            case.summary("check problem.toml --set time.q=0.25 --set bound.readings=false", 0);
        let kilobytes = report["expected"]["memory_bytes"].as_f64().unwrap() / 1024.0;
        let [tight, ample] = [0.6, 1.2].map(|share| format!("-d {:.0}", share * kilobytes));

        let [_, error] = wp(&case, &tight, &format!("run {problem}"), 2);
        assert!(error.contains("each step solves with") && error.contains("ulimit -d"), "{error}");
        assert!(!case.path("problem.out").exists());
        let [report, _] = wp(&case, &tight, &format!("check {problem}"), 0);
        assert!(json(&report)["warnings"].to_string().contains("will refuse"), "{report}");
        let [_, error] = wp(&case, &tight, &format!("converge {problem}"), 2);
        assert!(error.contains("not enough memory"), "{error}");
        wp(&case, &ample, &format!("run {problem}"), 0);
    }

    #[test]
    fn error_bars_that_do_not_fit_are_dropped_unless_they_were_asked_for() {
        let case = Case::new(CUBE);
        let [summary, _] = wp(&case, "-d 45000", "run problem.toml --json", 0);
        assert!(json(&summary)["notes"].to_string().contains("no error bars"), "{summary}");
        let [_, error] = wp(&case, "-d 45000", "run problem.toml --set bound.readings=true", 2);
        assert!(error.contains("that the error bars take"), "{error}");
    }

    #[test]
    fn hopeless_work_is_refused_at_its_first_stage_that_cannot_fit() {
        let case = Case::new(CUBE);
        for (keys, message) in [
            ("mesh.cube=40 --set space.degree=3", "factor of the consistent mass"),
            ("mesh.cube=300", "unknowns need at least"),
        ] {
            for command in ["check", "run"] {
                let arguments = format!("{command} problem.toml --set {keys}");
                let [_, error] = wp(&case, "-v 400000", &arguments, 2);
                assert!(error.contains(message) && error.contains("ulimit -v"), "{error}");
            }
        }
    }

    #[test]
    fn threads_take_no_address_space_behind_the_forecast() {
        let case = Case::new(CUBE);
        for megabytes in [160, 180, 200] {
            wp(&case, &format!("-v {megabytes}000"), "run problem.toml", 0);
        }
    }

    #[test]
    fn dense_gauges_are_counted() {
        let lines = line("a", "acceleration", 5000);
        let case = Case::new(&format!("space.mass = 'consistent'\n{MEMBRANE}{lines}"));
        let [_, error] = wp(&case, "-d 100000", "run problem.toml --set mesh.square=25", 2);
        assert!(error.contains("for the receivers"), "{error}");
    }

    #[test]
    fn the_report_of_many_receivers_is_small_and_takes_little_memory() {
        let case = Case::new(&format!("{MEMBRANE}{}", line("p", "displacement", 20_000)));
        let keys = "--set bound.readings=false --set output.interval=0.1";
        wp(&case, "-d 70000", &format!("run problem.toml {keys}"), 0);
        let page = case.read("problem.out/report.html");
        assert!(page.len() < 1_000_000 && page.contains("12 of 20001 receivers"));
    }
}
