mod checkpoints;
#[cfg(target_os = "linux")]
mod signals;

use std::fs;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use wp_cli::run::{Controls, run};
use wp_problem::observer::{Observer, Progress};
use wp_problem::summary::Status;

use crate::{Case, MEMBRANE, THREE_UNKNOWNS, number, solid};

/// Presses Ctrl-C as soon as its condition holds.
pub struct Impatient<F>(pub F, pub bool);

impl<F: FnMut(Progress) -> bool> Observer for Impatient<F> {
    fn advanced(&mut self, progress: Progress) {
        self.1 |= self.0(progress);
    }

    fn is_interrupted(&self) -> bool {
        self.1
    }
}

/// Runs as `wp run` does, until `when` holds.
pub fn try_run(
    case: &Case,
    settings: &[&str],
    resume: bool,
    when: impl FnMut(Progress) -> bool,
) -> wp_cli::Result<Status> {
    let overrides: Vec<_> = settings.iter().map(ToString::to_string).collect();
    let problem =
        wp_cli::file::read(&case.path("problem.toml"), &overrides).unwrap().build().unwrap();
    let observer = &mut Impatient(when, false);
    let controls = Controls { started: Instant::now(), resume, observer };
    Ok(run(problem, &case.path("problem.out"), controls)?.status)
}

pub fn interrupt(
    case: &Case,
    settings: &[&str],
    resume: bool,
    when: impl FnMut(Progress) -> bool,
) -> Status {
    try_run(case, settings, resume, when).unwrap()
}

#[track_caller]
pub fn assert_same_results(case: &Case, folder: &str, reference: &str) {
    let is_result = |name: &String| {
        [".csv", ".mtx", ".pvd", ".vtu"].iter().any(|suffix| name.ends_with(suffix))
    };
    let results = |folder| case.list(folder).into_iter().filter(is_result).collect::<Vec<_>>();
    assert!(!results(reference).is_empty() && results(folder) == results(reference));
    for name in results(reference) {
        assert!(
            case.read(&format!("{folder}/{name}")) == case.read(&format!("{reference}/{name}")),
            "{name} differs"
        );
    }
}

fn start(case: &Case, arguments: &str) -> Child {
    case.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

pub fn wait_for(child: &mut Child, path: &Path) {
    while !path.exists() {
        assert!(
            child.try_wait().unwrap().is_none() || path.exists(),
            "the run ended without {}",
            path.display()
        );
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn an_interrupted_run_resumes_to_the_same_bits() {
    let undamped = "boundary.0.kind=neumann";
    let implicit = vec!["time.order=4", "time.implicit=true", "time.steps=150"];
    let (solid, spectral) = (&*solid(), "space.element=spectral");
    for (problem, settings) in [
        (MEMBRANE, vec![]),
        (MEMBRANE, vec![undamped]),
        (MEMBRANE, vec![undamped, "space.mass=consistent"]),
        (MEMBRANE, vec![undamped, "time.q=0.25", "time.steps=300"]),
        (MEMBRANE, vec!["bound.kinds=[]"]),
        (MEMBRANE, vec!["time.q=0.25", "time.tolerance=0.01"]),
        (MEMBRANE, vec!["time.order=4", "time.steps=150"]),
        (MEMBRANE, vec![spectral, "space.degree=3"]),
        (MEMBRANE, vec![spectral, "space.degree=3", "time.order=4", "time.steps=150"]),
        (solid, vec![spectral, "time.order=4", "time.steps=200"]),
        (solid, vec![]),
        (solid, vec!["time.order=4", "time.steps=150"]),
        (solid, implicit),
    ] {
        let case = Case::new(problem);
        let flags: String = settings.iter().map(|setting| format!(" --set {setting}")).collect();
        let whole = case.summary(&format!("run problem.toml --out whole {flags}"), 0);
        assert_eq!(interrupt(&case, &settings, false, |run| run.time > 0.2), Status::Interrupted);
        let partial: serde_json::Value =
            serde_json::from_str(&case.read("problem.out/summary.json")).unwrap();
        assert_eq!(
            case.table("problem.out/history.csv").last().unwrap()[0],
            number(&partial, "time")
        );
        assert_eq!(
            interrupt(&case, &settings, true, |run| run.steps > Some(100)),
            Status::Interrupted
        );

        let resumed = case.summary(&format!("run problem.toml --resume {flags}"), 0);
        assert!(
            ["bound", "eta1", "steps", "relative_bound", "receivers"]
                .iter()
                .all(|key| resumed[key] == whole[key]),
            "{settings:?}"
        );
        assert_same_results(&case, "problem.out", "whole");
        assert_same_results(&case, "problem.out/snapshots", "whole/snapshots");
        assert_eq!(case.list("problem.out"), case.list("whole"));
    }
}

#[test]
fn a_killed_run_resumes_to_the_same_bits() {
    let case = Case::new(THREE_UNKNOWNS);
    let arguments = "run problem.toml --set time.steps=20000";
    case.wp(&format!("{arguments} --out whole")).success();
    let mut child = start(&case, &format!("{arguments} --set output.checkpoint=0.37"));
    wait_for(&mut child, &case.path("problem.out/checkpoint.wp"));
    child.kill().unwrap();
    child.wait().unwrap();
    case.wp(&format!("{arguments} --resume")).success();
    assert_same_results(&case, "problem.out", "whole");
}

#[test]
fn only_a_whole_checkpoint_of_the_same_problem_is_resumed() {
    let case = Case::new(THREE_UNKNOWNS);
    case.refuses("run problem.toml --resume", 2, "no checkpoint");
    interrupt(&case, &[], false, |_| true);
    case.refuses("run problem.toml --resume --set time.steps=401", 2, "another problem");
    let matrix = case.read("K.mtx");
    case.write("K.mtx", &matrix.replace("30", "31"));
    case.refuses("run problem.toml --resume", 2, "another problem");
    case.write("K.mtx", &matrix);

    let path = case.path("problem.out/checkpoint.wp");
    let mut bytes = fs::read(&path).unwrap();
    let at = bytes.len() - 100;
    bytes[at] ^= 1;
    fs::write(&path, &bytes).unwrap();
    case.refuses("run problem.toml --resume", 2, "damaged");
    bytes[at] ^= 1;
    fs::write(&path, &bytes).unwrap();
    case.write("problem.toml", &format!("# A comment changes nothing.{THREE_UNKNOWNS}"));
    case.wp("run problem.toml --resume").success();
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// The files under `format-*` stand for those that users have. Never write them anew.
#[test]
fn problem_files_and_checkpoints_of_every_format_still_open() {
    let names = |format| ["absorbing", "consistent", "matrices"].map(|it| format!("{format}/{it}"));
    for name in ["format-1", "format-2"].into_iter().flat_map(names) {
        let case = Case::new("");
        copy_folder(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command").join(&name),
            &case.path(""),
        );
        let resumed = case.summary("run problem.toml --out saved --resume", 0);
        case.wp(&format!("run problem.toml --out whole --set time.steps={}", resumed["steps"]))
            .success();
        for file in ["history.csv", "receivers.csv"] {
            // Those releases let damping absorb nothing, so their bounds start out larger.
            let may_be_larger = name.ends_with("absorbing") && file == "history.csv";
            let [saved, whole] =
                ["saved", "whole"].map(|folder| case.table(&format!("{folder}/{file}")));
            let differs = |(column, (saved, whole)): (usize, (&f64, &f64))| {
                let most = if may_be_larger && column == 1 { 1.6 } else { 1.0 };
                let slack = 1e-12 + 1e-6 * whole.abs();
                *saved < whole - slack || *saved > most * whole + slack
            };
            let mut rows = saved.iter().zip(&whole);
            assert!(
                saved.concat().len() == whole.concat().len()
                    && !rows.any(|(saved, whole)| saved.iter().zip(whole).enumerate().any(differs)),
                "{name}: {file}"
            );
        }
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_outputs_and_a_checkpoint_and_the_folder_is_locked_meanwhile() {
    let case = Case::new(THREE_UNKNOWNS);
    let mut child = start(&case, "run problem.toml --set time.end=1e6 --set time.steps=100000000");
    wait_for(&mut child, &case.path("problem.out/.work-0"));
    let second = case.command("run problem.toml").output().unwrap();
    let sent = std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status();
    assert!(sent.unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(3));
    assert!(String::from_utf8_lossy(&second.stderr).contains("another run is writing there"));
    assert!(case.read("problem.out/summary.json").contains(r#""status": "interrupted""#));
    assert!(
        case.path("problem.out/checkpoint.wp").exists()
            && case.table("problem.out/history.csv").len() > 1
    );
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_spoils_no_earlier_result() {
    let case = Case::new(MEMBRANE);
    case.wp("run problem.toml").success();
    case.wp("run problem.toml --out earlier").success();
    // A limit on the size of files stands in for a full disk: at a snapshot, and at the rows.
    for (blocks, settings) in [(8, ""), (40, "--set mesh.square=2 --set time.steps=5000")] {
        let script =
            format!("ulimit -f {blocks}; exec \"$0\" run problem.toml --set time.end=3 {settings}");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_wp")])
            .current_dir(case.path(""))
            .output()
            .unwrap();
        assert!(
            output.status.code() == Some(1)
                && String::from_utf8_lossy(&output.stderr).contains("cannot write")
        );
        assert_same_results(&case, "problem.out", "earlier");
        assert_same_results(&case, "problem.out/snapshots", "earlier/snapshots");
        assert_eq!(case.list("problem.out"), case.list("earlier"));
    }
}
