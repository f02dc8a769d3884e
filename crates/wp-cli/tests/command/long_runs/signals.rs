//! Signals, and readers that go away.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use super::{start, wait_for};
use crate::{Case, THREE_UNKNOWNS};

const ENDLESS: &str = "problem.toml --set time.end=1e6 --set time.steps=100000000";

fn send(child: &Child, signals: &[&str]) {
    let script: String =
        signals.iter().map(|name| format!("kill -{name} {};", child.id())).collect();
    Command::new("sh").args(["-c", &script]).stderr(Stdio::null()).status().unwrap();
}

/// Starts wp with just these signals ignored, whatever the test itself ignores.
fn start_ignoring(case: &Case, signals: &[&str], arguments: &str) -> Child {
    let mut env = Command::new("env");
    env.arg("--default-signal").args(signals.iter().map(|name| format!("--ignore-signal={name}")));
    env.arg(env!("CARGO_BIN_EXE_wp")).args(arguments.split(' ')).current_dir(case.path(""));
    env.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

#[test]
fn a_hang_up_or_a_repeated_signal_leaves_a_checkpoint() {
    for signals in [&["HUP"][..], &["TERM", "TERM", "INT"]] {
        let case = Case::new(THREE_UNKNOWNS);
        let mut child = start_ignoring(&case, &[], &format!("run {ENDLESS}"));
        wait_for(&mut child, &case.path("problem.out/.work-0"));
        send(&child, signals);
        assert_eq!(child.wait().unwrap().code(), Some(3));
        assert!(case.path("problem.out/checkpoint.wp").exists());
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let (case, signals) = (Case::new(THREE_UNKNOWNS), ["HUP", "INT"]);
    let mut child = start_ignoring(&case, &signals, "run problem.toml --set time.steps=30000");
    wait_for(&mut child, &case.path("problem.out"));
    send(&child, &signals);
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn a_closed_pipe_kills_nothing() {
    let case = Case::new(THREE_UNKNOWNS);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = case.command("run problem.toml --set time.steps=4");
    command.stdout(writer.try_clone().unwrap()).stderr(writer);
    assert_eq!(command.status().unwrap().code(), Some(0));
}

#[test]
fn a_long_set_up_shows_progress_and_can_be_interrupted() {
    // Reading a pipe that nobody writes to is a set-up without end.
    let case = Case::new("");
    assert!(Command::new("mkfifo").arg(case.path("slow.toml")).status().unwrap().success());
    let mut child = case.command("check slow.toml").stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let first = lines.next().unwrap();
    send(&child, &["TERM"]);
    assert!(first.contains("setting up the problem"), "{first}");
    assert!(lines.last().unwrap().contains("interrupted"));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn an_interrupted_study_has_status_3() {
    let case = Case::new(THREE_UNKNOWNS);
    let mut child = start(&case, &format!("converge {ENDLESS}"));
    wait_for(&mut child, &case.path("problem.out"));
    send(&child, &["TERM"]);
    assert_eq!(child.wait().unwrap().code(), Some(3));
}
