//! No command changes an input, or a file that wp did not write.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::long_runs::{copy_folder, try_run};
use crate::{Case, MEMBRANE, THREE_UNKNOWNS};

const EVERYTHING: &str = "--set output.formats=['npy','wav'] --set output.snapshots=2";
const FOREIGN: &str = "wp did not write this";

/// A copy of files that version 0.1 wrote. Never write them anew.
pub fn released(name: &str) -> Case {
    let (case, tests) = (Case::new(""), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests"));
    copy_folder(&tests.join("command/version-0.1").join(name), &case.path(""));
    case
}

pub fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(contents(&path));
        } else {
            files.insert(path.clone(), fs::read(path).unwrap_or_default());
        }
    }
    files
}

#[track_caller]
pub fn refuses_and_changes_nothing(case: &Case, arguments: &str, message: &str) {
    let before = contents(&case.path(""));
    case.refuses(arguments, 2, message);
    assert!(before == contents(&case.path("")), "{arguments}");
}

fn plant(case: &Case, name: &str) {
    fs::create_dir_all(case.path(name).parent().unwrap()).unwrap();
    case.write(name, "mine");
}

#[test]
fn an_input_is_never_replaced() {
    let case = Case::new(THREE_UNKNOWNS);
    case.write("history.csv", "0,1,2,3\n4,1,2,3\n");
    let certify = "certify problem.toml --snapshots history.csv --out .";
    refuses_and_changes_nothing(&case, certify, "is an input");
    case.write("history.csv", "0,1\n4,2\n");
    let record = "run problem.toml --out . --set source.0.signal={file='history.csv'}";
    refuses_and_changes_nothing(&case, record, "is an input");
    case.write("converge.csv", THREE_UNKNOWNS);
    refuses_and_changes_nothing(&case, "converge converge.csv --out .", "is an input");

    // Not even one that wp wrote, by whatever name.
    case.wp("run problem.toml").success();
    let from = |name| format!("run problem.toml --set initial.u={{file='{name}'}}");
    refuses_and_changes_nothing(
        &case,
        &from("problem.out/../problem.out/u_end.mtx"),
        "is an input",
    );
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("problem.out/u_end.mtx", case.path("link.mtx")).unwrap();
        refuses_and_changes_nothing(&case, &from("link.mtx"), "is an input");
    }
}

#[test]
fn an_input_is_not_removed_as_stale() {
    let case = Case::new(THREE_UNKNOWNS);
    case.wp("export problem.toml").success();
    case.write(
        "free.toml",
        "matrices = { mass = 'M.mtx', stiffness = 'K.mtx' }\ntime = { end = 1, steps = 99 }",
    );
    case.wp("export free.toml --out problem.out --set initial.u={file='problem.out/loads.mtx'}")
        .success();
    assert!(case.path("problem.out/loads.mtx").exists());
    assert!(!case.path("problem.out/signals.csv").exists());
}

#[test]
fn a_clash_is_refused_before_the_work() {
    // This run would take minutes.
    let run = format!("run problem.toml --out . --set time.steps=900000000 {EVERYTHING}");
    let names = "summary.json report.html receivers.npy receiver_bounds.csv third.wav u_end.mtx \
                 checkpoint.wp snapshots snapshots/snapshot_000002.mtx .wp-lock";
    let others = [
        ("export problem.toml --out .", "signals.csv"),
        ("converge problem.toml --out . --set time.steps=200000000", "converge.svg"),
    ];
    for (command, name) in names.split_whitespace().map(|name| (&*run, name)).chain(others) {
        let case = Case::new(THREE_UNKNOWNS);
        plant(&case, name);
        refuses_and_changes_nothing(&case, command, &format!("{name}: {FOREIGN}"));
    }
}

#[test]
fn other_files_stay_and_stale_ones_go() {
    let case = Case::new(THREE_UNKNOWNS);
    let names = "damping.mtx nodes.mtx report.html snapshots.pvd other.wav .wp-backup.part \
                 .work-0/notes .work-7/history.rows snapshots/snapshot_000003.mtx";
    names.split_whitespace().for_each(|name| plant(&case, name));
    let mine = contents(&case.path(""));
    let run = "run problem.toml --out . --set output.report=false";
    case.wp(&format!("{run} {EVERYTHING}")).success();
    assert!(case.path("third.wav").exists() && case.list("snapshots").len() == 4);
    for command in ["export problem.toml --out .", "converge problem.toml --out .", run] {
        case.wp(command).success();
    }
    let now = contents(&case.path(""));
    assert!(mine.iter().all(|(path, bytes)| now.get(path) == Some(bytes)));
    assert!(!case.path("third.wav").exists() && !case.path("receivers.npy").exists());
    assert_eq!(case.list("snapshots"), ["snapshot_000003.mtx"]);
    assert!(case.path("signals.csv").exists() && case.path("converge.csv").exists());

    case.write("rows.csv", "0,1,2,3\n4,1,2,3\n");
    let certify = "certify problem.toml --snapshots rows.csv --out . --set output.report=false";
    case.wp(certify).success();
    let now = contents(&case.path(""));
    assert!(mine.iter().all(|(path, bytes)| now.get(path) == Some(bytes)));
    assert_eq!(case.table("history.csv").len(), 2);
}

#[test]
fn an_edited_result_belongs_to_the_user() {
    let case = Case::new(MEMBRANE);
    case.wp("run problem.toml").success();
    let edit = |name: &str| {
        let text = case.read(name).replacen('0', "7", 1);
        case.write(name, &text);
        text
    };
    let index = edit("problem.out/snapshots.pvd");
    refuses_and_changes_nothing(&case, "run problem.toml", FOREIGN);
    case.write("problem.toml", &MEMBRANE.replace("snapshots = 0.9", ""));
    case.wp("run problem.toml").success();
    assert_eq!(case.read("problem.out/snapshots.pvd"), index);
    assert!(!case.path("problem.out/snapshots").exists());
}

#[test]
fn a_file_that_appears_during_a_run_costs_neither_it_nor_the_run() {
    let case = Case::new(THREE_UNKNOWNS);
    let outcome = try_run(&case, &[], false, |_| {
        plant(&case, "problem.out/history.csv");
        false
    });
    assert!(outcome.unwrap_err().is_bad_input());
    assert_eq!(case.read("problem.out/history.csv"), "mine");
    fs::remove_file(case.path("problem.out/history.csv")).unwrap();
    case.wp("run problem.toml --resume").success();
    assert_eq!(case.table("problem.out/history.csv").len(), 401);
}

#[test]
fn the_list_holds_across_a_crash_and_is_refused_if_it_is_not_understood() {
    let (case, list) = (Case::new(THREE_UNKNOWNS), "problem.out/.wp-files.json");
    let run = |steps: usize| {
        case.wp(&format!("run problem.toml --set time.steps={steps}")).success();
        serde_json::from_str::<Value>(&case.read(list)).unwrap()
    };
    let (mut both, old_history) = (run(100), case.read("problem.out/history.csv"));
    // As a crash between two renames leaves the folder.
    for (name, new) in run(200)["files"].as_object().unwrap() {
        both["files"][name].as_array_mut().unwrap().push(new[0].clone());
    }
    case.write(list, &both.to_string());
    case.write("problem.out/history.csv", &old_history);
    run(300);

    let outside = both.to_string().replace("history.csv", "../K.mtx");
    for (text, message) in [("{\"format\":2}", "newer wp"), ("{", "damaged"), (&outside, "damaged")]
    {
        case.write(list, text);
        refuses_and_changes_nothing(&case, "run problem.toml", message);
    }
}

#[test]
fn folders_of_version_0_1_are_recognised() {
    let case = released("shared");
    let damping = "%%MatrixMarket matrix coordinate real symmetric\n1 1 1\n1 1 0.5\n";
    case.write("saved/damping.mtx", damping);
    let damped = "export problem.toml --out saved --set damping.rayleigh.mass=1";
    refuses_and_changes_nothing(&case, damped, FOREIGN);
    for command in ["export", "converge", "run"] {
        case.wp(&format!("{command} problem.toml --out saved")).success();
    }
    assert_eq!(case.read("saved/damping.mtx"), damping);

    let plain = "--out certified --set output.formats=[]";
    case.wp(&format!("certify problem.toml --snapshots rows.csv {plain}")).success();
    assert!(
        !case.path("certified/mic.wav").exists() && !case.path("certified/receivers.npy").exists()
    );

    let case = released("shared");
    case.write("saved/report.html", "<!DOCTYPE html>mine");
    refuses_and_changes_nothing(&case, "run problem.toml --out saved", FOREIGN);

    let case = released("cubic");
    case.wp("run problem.toml --out saved").success();
    assert!(!case.path("saved/.work-0").exists() && !case.path("saved/checkpoint.wp").exists());
}

#[test]
fn init_overwrites_nothing() {
    let case = Case::new("mine");
    refuses_and_changes_nothing(&case, "init", "exists already");
    refuses_and_changes_nothing(&case, "init mass.mtx --kind matrices", "starter's matrices");
}

#[test]
#[cfg(unix)]
fn a_report_that_fails_loses_nothing() {
    let case = Case::new(MEMBRANE);
    let script = "ulimit -f 40; exec \"$0\" run problem.toml --set mesh.square=2";
    let mut shell = std::process::Command::new("sh");
    let output = shell
        .args(["-c", script, env!("CARGO_BIN_EXE_wp")])
        .current_dir(case.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("all other results are written"));
    assert!(case.read("problem.out/summary.json").contains(r#""status": "done""#));
    assert_eq!(case.table("problem.out/receivers.csv").len(), 134);
}
