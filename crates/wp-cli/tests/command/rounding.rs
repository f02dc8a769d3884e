//! Rounding in the bound and in the bars, and the default step under stiff damping.

use crate::{Case, number};

/// The rows of `receivers.csv`, and the summary.
fn run(case: &Case) -> (Vec<Vec<f64>>, serde_json::Value) {
    let summary = case.summary("run problem.toml --out out", 0);
    (case.table("out/receivers.csv"), summary)
}

#[test]
fn a_tolerance_below_the_rounding_of_a_nearly_rigid_offset_is_not_met() {
    let summary =
        Case::copy_of("ill-conditioned-definite").summary("run problem.toml --out out", 3);
    assert!(summary["reason"].as_str().unwrap().contains("rounding floor"), "{summary}");
}

#[test]
fn the_bar_of_a_far_free_mass_covers_its_last_digits() {
    let (rows, summary) = run(&Case::copy_of("free-mass-error-bar"));
    let error = rows.iter().map(|row| ((row[1] - 1e6) - 1e-5 * row[0]).abs()).fold(0.0, f64::max);
    assert!(error <= number(&summary["receivers"][0], "error_bar"));
}

#[test]
fn the_first_row_covers_the_recovered_initial_values() {
    let case = Case::copy_of("first-row");
    let (rows, _) = run(&case);
    let error = 1_047_197_551_196.597_7_f64.sqrt() * (rows[0][1] - rows[0][2]).abs();
    assert!(error <= case.table("out/history.csv")[0][1]);
}

#[test]
fn products_that_would_underflow_leave_the_bound_true_and_sharp() {
    let (rows, summary) = run(&Case::copy_of("underflow"));
    let error = |row: &Vec<f64>| {
        let (sine, cosine) = (1e-20 * row[0]).sin_cos();
        1e-110 * f64::hypot(row[1] / 1e-90 - cosine, row[2] / 1e-110 + sine)
    };
    let ratio = number(&summary, "bound") / rows.iter().map(error).fold(0.0, f64::max);
    assert!((1.0..1.1).contains(&ratio), "{ratio}");
}

#[test]
fn stiff_damping_adds_no_energy_in_silence() {
    let case = Case::copy_of("stiff-damping-growth");
    let run = |settings: &str| case.summary(&format!("run problem.toml --out out {settings}"), 0);
    for settings in
        ["", "--set time.cfl=0.5", "--set time.q=0.1", "--set damping.rayleigh.mass=1e4"]
    {
        let largest = number(&run(settings), "largest_energy_norm");
        assert!(largest <= 1.05 * case.table("out/history.csv")[0][3], "{settings}: {largest}");
    }
    assert!(run("--set time.steps=20")["warnings"].to_string().contains("adds energy"));
    let at_rest = run("--set initial.v=0 --set initial.u=x");
    assert_eq!(number(&at_rest, "steps"), (1.0 / (0.9 * number(&at_rest, "stable_step"))).ceil());
}
