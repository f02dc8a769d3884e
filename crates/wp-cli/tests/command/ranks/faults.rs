//! Whatever goes wrong on one rank ends them all.

use std::io::{BufRead, BufReader};
use std::process::Command;

use super::{Job, ROUNDING};
use crate::long_runs::wait_for;

const LONG: &str = "
mesh.square = 6
boundary = { on = 'xmin', kind = 'absorbing' }
source = { point = [0.4, 0.6], signal = 'sin(5*t)^3' }
receiver.point = [0.7, 0.3]
time = { end = 40, steps = 40000 }
output = { interval = 0.1, report = false, checkpoint = 4 }
";

/// Returns all that the ranks said.
#[track_caller]
pub(super) fn is_refused(job: &Job, ranks: usize, arguments: &str, cause: &str) -> String {
    let said = String::from_utf8(job.on(ranks, arguments, 2).stderr).unwrap();
    assert!(said.contains(cause) && said.matches("error:").count() == 1, "{said}");
    said
}

fn signal(job: &Job, rank: usize, name: &str) {
    let script = format!("kill -{name} {}", job.read(&format!("pid.{rank}")));
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

#[test]
fn bad_input_gives_one_message_even_if_one_rank_alone_meets_it() {
    let job = Job::named("membrane");
    for (flags, cause) in [
        ("--no-such-flag", "--no-such-flag"),
        ("--set time.ned=3", "unknown key `ned`"),
        ("--set mesh={file='none.msh'}", "none.msh"),
        ("--set material.0.speed=1-2*(x>0.9)*(y>0.9)", "material"),
        ("--set source.0.point=[3,3]", "outside"),
        ("--set source.1.shape=sqrt(1.9-x-y)", "shape"),
        ("--set boundary.0.on=nowhere", "nowhere"),
        ("--set initial.u=log(1.9-x-y)", "initial.u"),
        ("--resume", "no checkpoint"),
    ] {
        is_refused(&job, 3, &format!("run problem.toml {flags}"), cause);
    }
    assert!(!job.path("problem.out/summary.json").exists());
    is_refused(&job, 2, "modes problem.toml", "wp run");
}

#[test]
fn what_needs_a_factorisation_is_refused_by_name() {
    let job = Job::named("membrane");
    for (flags, cause) in [
        ("--set time.q=0.25 --set time.steps=50", "an implicit step"),
        ("--set time.order=4 --set time.implicit=true --set time.steps=50", "an implicit step"),
        ("--set space.mass=consistent", "a consistent mass"),
        ("--set damping.rayleigh={stiffness=0.01}", "damping in proportion to K"),
        ("--set bound.readings=true", "an error bar"),
        ("--set bound.kinds=['total']", "the total bound"),
    ] {
        let said = is_refused(&job, 2, &format!("run problem.toml {flags}"), cause);
        assert!(said.contains("one rank") && !job.path("problem.out").exists(), "{said}");
    }
}

#[test]
fn an_overflow_ends_all_ranks() {
    let job = Job::new(LONG);
    job.on(3, "run problem.toml --set time.steps=400", 3);
    assert!(job.read("problem.out/summary.json").contains(r#""status": "overflow""#));
}

#[test]
fn a_signal_to_one_rank_checkpoints_all() {
    let job = Job::new(LONG);
    job.run_on(0, "--out whole");
    for (rank, name) in [(2, "TERM"), (0, "USR1")] {
        let script = r#""$@" & echo $! > pid.$rank; wait $!; echo $? > status.$rank"#;
        let mut ranks = job.start(
            3,
            script,
            &format!("run problem.toml --set output.checkpoint=40 --out {name}"),
        );
        wait_for(&mut ranks, &job.path(format!("{name}/.work-0")));
        signal(&job, rank, name);
        job.ends_with(ranks, 3, 3);
        assert!(job.read(&format!("{name}/summary.json")).contains(r#""status": "interrupted""#));
        job.run_on(0, &format!("--out {name} --resume"));
        job.assert_same_traces(name, "whole", ROUNDING);
    }
}

#[test]
fn a_signal_to_one_rank_during_the_set_up_says_so() {
    // Reading a pipe that nobody writes to is a set-up without end.
    let job = Job::new("");
    assert!(Command::new("mkfifo").arg(job.path("slow.toml")).status().unwrap().success());
    let mut ranks = job.start(2, r#"echo $$ > pid.$rank; exec "$@""#, "run slow.toml");
    let mut lines = BufReader::new(ranks.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains("setting up the problem")));
    signal(&job, 1, "USR1");
    assert!(Vec::from_iter(lines).iter().any(|line| line.contains("interrupted")));
    assert_eq!(ranks.wait().unwrap().code(), Some(3));
}

#[test]
fn a_killed_rank_loses_nothing_since_the_last_checkpoint() {
    let job = Job::new(LONG);
    job.run_on(0, "--out whole");
    let mut ranks = job.start(3, r#"echo $$ > pid.$rank; exec "$@""#, "run problem.toml");
    wait_for(&mut ranks, &job.path("problem.out/checkpoint.wp"));
    signal(&job, 1, "KILL");
    assert!(!ranks.wait_with_output().unwrap().status.success());
    job.run_on(2, "--resume");
    job.assert_same_traces("problem.out", "whole", ROUNDING);
}

#[test]
fn a_full_disk_on_one_rank_loses_nothing_since_the_last_checkpoint() {
    let job = Job::new(LONG);
    let flags = "--set output.snapshots=0.4";
    job.run_on(0, &format!("--out whole {flags}"));
    let script = r#""$@" & echo $! > pid.$rank; wait $!; echo $? > status.$rank"#;
    let mut ranks = job.start(3, script, &format!("run problem.toml {flags}"));
    wait_for(&mut ranks, &job.path("problem.out/checkpoint.wp"));
    // A limit on the size of its files stands in for that.
    let limit =
        Command::new("prlimit").args(["--fsize=100", "--pid", job.read("pid.2").trim()]).status();
    assert!(limit.unwrap().success());
    let said = String::from_utf8(job.ends_with(ranks, 3, 1).stderr).unwrap();
    assert!(said.contains("cannot write") && said.matches("error:").count() == 1, "{said}");
    job.run_on(0, &format!("--resume {flags}"));
    job.assert_same_traces("problem.out", "whole", ROUNDING);
    assert_eq!(job.read("problem.out/snapshots.pvd").matches("<DataSet").count(), 101);
}
