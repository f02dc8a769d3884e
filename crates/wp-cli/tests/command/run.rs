use crate::{Case, EXACT_END, MEMBRANE, THREE_UNKNOWNS, number};

#[test]
fn a_matrix_problem_gives_the_reference_values_in_the_promised_files() {
    let case = Case::new(THREE_UNKNOWNS);
    let summary = case.summary("run problem.toml", 0);
    assert_eq!(
        summary,
        serde_json::from_str::<serde_json::Value>(&case.read("problem.out/summary.json")).unwrap()
    );
    assert_eq!(
        ["format", "dofs", "steps", "step"].map(|key| number(&summary, key)),
        [1.0, 3.0, 400.0, 0.01]
    );
    assert!((1.0..1.01).contains(&(number(&summary, "eta1") / 0.044895684)));
    assert!((1.0..1.01).contains(&(number(&summary, "bound") / 0.019638483)));
    assert!(summary["caveats"].as_array().unwrap().is_empty() && summary["guaranteed"] == true);
    assert!(
        number(&summary["seconds"], "setup") > 0.0 && number(&summary["seconds"], "stepping") > 0.0
    );
    let reference = [-1.157932950488, -1.005777241548, -3.668829878692];
    assert!(
        case.vector("problem.out/u_end.mtx")
            .iter()
            .zip(reference)
            .all(|(u, it)| (u - it).abs() < 1e-10)
    );

    assert!(case.read("problem.out/history.csv").starts_with("t,bound,eta1,energy\n"));
    let history = case.table("problem.out/history.csv");
    assert_eq!(history.len(), 401);
    assert_eq!(history[400][..3], [4.0, number(&summary, "bound"), number(&summary, "eta1")]);
    let largest = history.iter().map(|row| row[3]).fold(0.0, f64::max);
    assert_eq!(number(&summary, "relative_bound"), number(&summary, "bound") / largest);

    assert!(case.read("problem.out/receivers.csv").starts_with("t,third\n"));
    let (reading, bar) = (
        case.table("problem.out/receivers.csv")[400][1],
        case.table("problem.out/receiver_bounds.csv")[400][1],
    );
    assert!((reading - EXACT_END[2]).abs() <= bar && bar < 0.01);
}

#[test]
fn the_papers_first_example_gives_the_reference_bound() {
    let case = Case::new(
        r#"mesh = { square = 6 }
        space = { degree = 2, mass = "consistent" }
        boundary = [{ kind = "dirichlet" }]
        initial = { u = "15*sin(pi*x)*sin(pi*y)", v = "15*sqrt(2)*pi*sin(pi*x)*sin(pi*y)" }
        time = { end = 1, steps = 96 }"#,
    );
    for (settings, reference) in [
        ("", 0.045620204),
        ("--set time.steps=40 --set time.q=0.25 --set time.formulation=2", 0.64667006),
    ] {
        let summary = case.summary(&format!("run problem.toml {settings}"), 0);
        assert!((1.0..1.01).contains(&(number(&summary, "eta1") / reference)));
        assert_eq!(summary["caveats"], serde_json::json!([]));
    }
    let text = String::from_utf8(case.wp("run problem.toml").get_output().stdout.clone()).unwrap();
    assert!(
        text.contains("The time error is at most")
            && text.contains("The mesh's own error is not in it")
    );
}

#[test]
fn readings_between_steps_converge_at_second_order() {
    let case = Case::new(THREE_UNKNOWNS);
    let [coarse, fine, finest] = [150, 300, 9600].map(|steps| {
        case.wp(&format!("run problem.toml --set time.steps={steps} --set output.interval=0.07"))
            .success();
        case.table("problem.out/receivers.csv")
    });
    assert!(
        coarse.len() == 58 && coarse.iter().zip(0..).all(|(row, n)| row[0] == f64::from(n) * 0.07)
    );
    let error = |rows: &[Vec<f64>]| {
        rows.iter().zip(&finest).map(|(row, it)| (row[1] - it[1]).abs()).fold(0.0, f64::max)
    };
    assert!((3.8..4.2).contains(&(error(&coarse) / error(&fine))));
}

#[test]
fn bounds_that_are_not_asked_for_are_null() {
    let case = Case::new(THREE_UNKNOWNS);
    for (kinds, sharp, paper) in
        [("[]", false, false), ("['paper']", false, true), ("['sharp']", true, false)]
    {
        let summary = case.summary(&format!("run problem.toml --set bound.kinds={kinds}"), 0);
        assert_eq!(
            [
                summary["bound"].is_number(),
                summary["relative_bound"].is_number(),
                summary["eta1"].is_number()
            ],
            [sharp, sharp, paper]
        );
        assert_eq!(case.path("problem.out/receiver_bounds.csv").exists(), sharp);
    }
}

#[test]
fn a_problem_at_rest_has_the_bound_zero() {
    let summary = Case::new("mesh.square = 2\ntime.end = 1").summary("run problem.toml", 0);
    assert_eq!([number(&summary, "bound"), number(&summary, "relative_bound")], [0.0; 2]);
    assert!(summary["warnings"][0].is_string());
}

#[test]
fn an_unstable_step_warns_and_runs_until_it_overflows() {
    let case = Case::new(THREE_UNKNOWNS);
    case.refuses("run problem.toml --set time.steps=4", 0, "above the stability limit");
    let summary = case.summary("run problem.toml --set time.end=400", 3);
    assert!(
        summary["status"] == "overflow" && summary["bound"].is_null() && summary["eta1"].is_null()
    );
    let reason = summary["reason"].as_str().unwrap();
    assert!(
        reason.contains("at t = ") && reason.contains("row 1") && reason.contains("use a step of"),
        "{reason}"
    );
    let history = case.table("problem.out/history.csv");
    assert!(history.len() > 50 && history.iter().flatten().all(|value| value.is_finite()));
    assert!(
        !case.path("problem.out/u_end.mtx").exists(),
        "the earlier run's end state is not this one's"
    );
}

#[test]
fn a_tolerance_is_met_or_the_status_says_why_not() {
    let case = Case::new(THREE_UNKNOWNS);
    let summary = case.summary("run problem.toml --set time.tolerance=1e-3", 0);
    assert!((0.6e-3..=1e-3).contains(&number(&summary, "relative_bound")));
    assert!(number(&summary["tolerance"], "steps_in_all") <= 1.6 * number(&summary, "steps"));
    assert_eq!(case.table("problem.out/history.csv").len() as f64, number(&summary, "steps") + 1.0);
    assert!(case.list("problem.out").iter().all(|name| !name.starts_with(".work")));

    let summary = case.summary("run problem.toml --set time.absolute_tolerance=1e-3", 0);
    assert!((0.6e-3..=1e-3).contains(&number(&summary, "bound")));
    case.refuses("run problem.toml --set time.tolerance=1e-15", 3, "rounding floor");
    case.refuses(
        "run problem.toml --set time.tolerance=1e-6 --set time.max_steps=500",
        3,
        "step budget",
    );
    let summary =
        case.summary("run problem.toml --set time.tolerance=1e-6 --set time.max_steps=2", 3);
    assert_eq!(summary["tolerance"]["met"], false);
}

#[test]
fn a_second_run_leaves_nothing_of_the_first() {
    let case = Case::new(MEMBRANE);
    case.wp("run problem.toml --set output.formats=['npy']").success();
    assert_eq!(case.list("problem.out/snapshots").len(), 5);
    case.wp("run problem.toml --set time.end=1 --set output.report=false").success();
    assert_eq!(case.list("problem.out/snapshots"), ["snapshot_000000.vtu", "snapshot_000001.vtu"]);
    let expected = [
        ".wp-files.json",
        "history.csv",
        "receiver_bounds.csv",
        "receivers.csv",
        "snapshots",
        "snapshots.pvd",
        "summary.json",
    ];
    assert_eq!(case.list("problem.out"), expected);
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    let case = Case::new(MEMBRANE);
    let settings = "--set mesh.square=100 --set time.end=0.1 --set source.0.signal.delay=0.05 --set bound.readings=false";
    let [one, three] = [1, 3].map(|threads| {
        case.wp(&format!("run problem.toml {settings} --threads {threads}")).success();
        case.read("problem.out/history.csv")
    });
    assert_eq!(one, three);
}

#[test]
fn bad_input_has_status_two_and_names_the_place() {
    let case = Case::new(&THREE_UNKNOWNS.replace("steps", "stpes"));
    case.refuses("run problem.toml", 2, "problem.toml:20");
    case.refuses("run missing.toml", 2, "missing.toml");
    case.refuses("run problem.toml --threads 0", 2, "--threads");
    case.write("problem.toml", &THREE_UNKNOWNS.replace("sin(3*t)+t^2", "sqrt(2-t)"));
    case.refuses("run problem.toml", 2, "problem.toml:12");
}

#[test]
fn starters_run_and_completions_name_the_commands() {
    let case = Case::new("");
    case.wp("init frame/frame.toml --kind matrices").success();
    assert!(number(&case.summary("run frame/frame.toml", 0), "bound") > 0.0);
    assert_eq!(case.summary("check frame/frame.toml", 0)["dofs"], 3);
    assert!(
        String::from_utf8_lossy(&case.wp("completions bash").success().get_output().stdout)
            .contains("certify")
    );
}

/// The ground's acceleration jumps to 1 at t = 0.9, a unit of rounding after the 30th output time.
#[test]
fn readings_at_a_jump_of_the_load_lie_within_their_bars() {
    for (quantity, ground) in [("absolute_acceleration", 1.0), ("acceleration", 0.0)] {
        let case = Case::copy_of("absolute-acceleration-at-jump");
        case.wp(&format!("run problem.toml --set receiver.0.quantity={quantity}")).success();
        let bars = case.table("problem.out/receiver_bounds.csv");
        for (row, bar) in case.table("problem.out/receivers.csv").iter().zip(bars) {
            let exact =
                if row[0] < 0.9 { 0.0 } else { ground - (40_f64.sqrt() * (row[0] - 0.9)).cos() };
            assert!((row[1] - exact).abs() <= bar[1], "{quantity}: {row:?} for {exact}, {bar:?}");
        }
    }
}
