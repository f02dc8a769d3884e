//! `[[case]]`.

use wp_problem::observer::{Observer, Progress};

use super::*;

const CASES: &str = r#"
[[case]]
name = "plain"

[[case]]
name = "a & b"
set = { "source.0.signal" = { file = "record.csv" }, "time.step" = 0.02 }

[[case]]
name = "stiff"
set.matrices.stiffness = "M.mtx"
set.source.0.signal = "t"
"#;

fn suite(more: &str) -> Case {
    let case = Case::new(&format!("{THREE_UNKNOWNS}{CASES}{more}"));
    case.write("record.csv", "0,0\n1,50\n2,0\n");
    case
}

fn statuses(summary: &Value) -> Vec<&str> {
    summary["cases"].as_array().unwrap().iter().map(|it| it["status"].as_str().unwrap()).collect()
}

#[test]
fn each_case_has_the_results_of_its_own_run_and_a_link() {
    let case = suite("");
    let summary = case.summary("run problem.toml --threads 2", 0);
    assert_eq!(statuses(&summary), ["done"; 3]);
    assert_eq!(summary["cases"][1]["steps"], 200);
    case.write("alone.toml", THREE_UNKNOWNS);
    case.wp("run alone.toml --set source.signal={file='record.csv'} --set time.step=0.02")
        .success();
    assert_eq!(case.read("alone.out/receivers.csv"), case.read("problem.out/a & b/receivers.csv"));
    let alone = serde_json::from_str::<Value>(&case.read("alone.out/summary.json")).unwrap();
    let (peak, rows) = (&alone["receivers"][0]["peak"], case.table("problem.out/peaks.csv"));
    assert_eq!(rows[1][3..], ["value", "time", "low", "high"].map(|key| number(peak, key)));
    let (envelope, column) =
        (&summary["envelope"][0], |at: usize| rows.iter().map(move |row| row[at]));
    assert_eq!(envelope["largest"], column(3).fold(0.0, f64::max));
    assert_eq!(envelope["largest_interval"][1], column(6).fold(0.0, f64::max));
    let low = envelope["mean_interval"][0].as_f64().unwrap() / (column(5).sum::<f64>() / 3.0);
    assert!((1.0 - 1e-14..=1.0).contains(&low));
    case.wp("run problem.toml --case stiff").success();
    assert_eq!(case.read("problem.stiff.out/u_end.mtx"), case.read("problem.out/stiff/u_end.mtx"));
    assert!(
        case.read("problem.out/report.html")
            .contains(r#"<a href="a%20%26%20b/report.html">a &amp; b</a>"#)
    );
    assert!(case.read("problem.out/stiff/report.html").contains("<h1>problem.toml: stiff</h1>"));
    assert_eq!(case.summary("check problem.toml", 0)["cases"][1]["steps"], 200);
    case.refuses("check problem.toml --case stif", 2, "did you mean `stiff`?");
}

#[test]
fn bad_cases_lose_no_others_and_resuming_runs_only_what_is_not_done() {
    let case = suite(
        "[[case]]\nname = 'late'\nset = { 'source.0.signal' = { file = 'late.csv' } }\n\
         [[case]]\nname = 'typo'\nset = { 'time.stepz' = 3 }\n",
    );
    assert_eq!(
        statuses(&case.summary("run problem.toml", 2)),
        ["done", "done", "done", "failed", "failed"]
    );
    case.refuses("check problem.toml", 2, "case typo: problem.toml:38: time.stepz: unknown key");
    case.refuses(
        "run problem.toml",
        2,
        "case late is not done: problem.toml:35: source.signal.file",
    );
    assert!(case.read("problem.out/peaks.csv").ends_with("late,failed,,,,,\ntypo,failed,,,,,\n"));

    // A summary has the run's wall time, so a new one differs.
    let summaries = || {
        ["plain", "a & b", "stiff"].map(|it| case.read(&format!("problem.out/{it}/summary.json")))
    };
    let before = summaries();
    case.write("late.csv", "0,0\n1,1\n");
    case.write("record.csv", "0,0\n1,60\n2,0\n");
    fs::remove_file(case.path("problem.out/stiff/history.csv")).unwrap();
    let mended =
        "run problem.toml --resume --set case.4.set={'time.steps'=3,'initial.u'=[1e308,0,0]}";
    assert_eq!(statuses(&case.summary(mended, 3)), ["done", "done", "done", "done", "overflow"]);
    let after = summaries();
    assert_eq!([0, 1, 2].map(|it| before[it] == after[it]), [true, false, false]);
}

#[test]
fn a_faulty_list_of_cases_is_refused_before_any_work() {
    for (more, cause) in [
        (
            "name = 'Plain'",
            "problem.toml:34: case.name: the cases \"plain\" and \"Plain\" differ only",
        ),
        ("name = '../up'", "problem.toml:34: case.name: \"../up\" cannot name"),
        ("nam = 'x'", "did you mean `name`?"),
        ("", "missing key `name`"),
    ] {
        let case = suite(&format!("[[case]]\n{more}"));
        case.refuses("run problem.toml", 2, cause);
        assert!(!case.path("problem.out").exists());
    }
    let case = suite("");
    case.refuses("run problem.toml --set matrices.mass=none.mtx", 2, "cannot read none.mtx");
    assert!(!case.path("problem.out").exists());
}

#[test]
fn the_folder_of_a_dropped_case_is_named_and_kept() {
    let case = suite("[[case]]\nname = 'dropped'\n");
    case.wp("run problem.toml").success();
    let before = case.read("problem.out/dropped/summary.json");
    fs::create_dir(case.path("problem.out/notes")).unwrap();
    case.write("problem.toml", &format!("{THREE_UNKNOWNS}{CASES}"));
    let again = case.wp("run problem.toml --resume").success();
    let said = String::from_utf8_lossy(&again.get_output().stderr);
    assert!(said.contains("does not have: \"dropped\";"), "{said}");
    assert_eq!(case.read("problem.out/dropped/summary.json"), before);
}

/// Interrupts once a second run is under way.
struct Impatient {
    runs: usize,
    taken: usize,
}

impl Observer for Impatient {
    fn advanced(&mut self, progress: Progress) {
        self.runs += usize::from(progress.taken < self.taken);
        self.taken = progress.taken;
    }

    fn is_interrupted(&self) -> bool {
        self.runs > 1 && self.taken > 20
    }
}

#[test]
fn an_interrupted_suite_resumes_to_the_same_bits() {
    let (case, observer) = (suite(""), &mut Impatient { runs: 0, taken: usize::MAX });
    let (file, folder) = (case.path("problem.toml"), case.path("broken"));
    let cases = wp_cli::file::read_all(&file, &[]).unwrap().cases;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let (summary, outcome) =
        pool.install(|| wp_cli::suite::run(cases, &file, &folder, false, observer)).unwrap();
    assert!(summary.case_table()[2][1].starts_with("interrupted at t = "));
    assert_eq!(
        statuses(&serde_json::to_value(summary).unwrap()),
        ["done", "interrupted", "pending"]
    );
    assert_eq!(wp_cli::status(&outcome.unwrap_err()), 3);
    assert!(case.path("broken/a & b/checkpoint.wp").exists());

    let resumed = case.wp("run problem.toml --out broken --resume").success();
    assert_eq!(resumed.get_output().stderr, b"", "a fresh start would warn of the checkpoint");
    case.wp("run problem.toml --out whole").success();
    assert_eq!(case.read("broken/peaks.csv"), case.read("whole/peaks.csv"));
}
