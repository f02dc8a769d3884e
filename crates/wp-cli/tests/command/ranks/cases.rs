//! Cases, dealt to groups of ranks.

use serde_json::Value;

use super::{Job, ROUNDING};

const SHOTS: [&str; 3] = ["west", "middle", "east"];

fn survey() -> Job {
    let job = Job::new(
        "mesh = { box = [[0, 400], [-200, 0]], size = 25 }
         material.speed = 2000
         source = { shots = 'shots.csv', signal = { ricker = 4 } }
         receiver = { line = { from = [20], to = [380], count = 9 }, on = 'ymax' }
         time.end = 0.5
         output = { interval = 0.004, formats = ['segy'] }",
    );
    job.write("shots.csv", "name,x,y\nwest,100,-12.5\nmiddle,200,-100\neast,300,-20\n");
    job
}

fn summary_of(job: &Job, folder: &str) -> Value {
    serde_json::from_str(&job.read(&format!("{folder}/summary.json"))).unwrap()
}

#[test]
fn a_shot_on_a_rank_of_its_own_is_that_of_one_process_bit_for_bit() {
    let job = survey();
    let (alone, dealt) = (job.run_on(0, "--out alone"), job.run_on(2, ""));
    assert_eq!((&dealt["cases"], &dealt["envelope"]), (&alone["cases"], &alone["envelope"]));
    assert_eq!(job.list("problem.out"), job.list("alone"));
    assert!(dealt["ranks"] == 2 && alone["ranks"] == 1);
    for shot in SHOTS {
        let gather =
            |folder| std::fs::read(job.path(format!("{folder}/{shot}/receivers.sgy"))).unwrap();
        assert!(gather("problem.out") == gather("alone"));
        assert!(summary_of(&job, &format!("problem.out/{shot}"))["exchange"].is_null());
    }
}

#[test]
fn spare_ranks_share_a_shot() {
    let job = survey();
    job.run_on(0, "--out alone");
    for (flags, sizes) in [("", [2, 1, 1]), ("--ranks-per-case 2", [2, 2, 2])] {
        assert_eq!(job.run_on(4, flags)["status"], "done");
        for (shot, size) in SHOTS.into_iter().zip(sizes) {
            let folder = format!("problem.out/{shot}");
            assert_eq!(summary_of(&job, &folder)["ranks"], size);
            job.assert_same_traces(&folder, &format!("alone/{shot}"), ROUNDING);
        }
    }
}

#[test]
fn a_bad_case_stops_no_other_and_only_it_is_run_again() {
    let job = survey();
    let shots = job.read("shots.csv");
    job.write("shots.csv", &shots.replace("200,-100", "200,100"));
    let said = job.on(4, "run problem.toml --ranks-per-case 2", 2).stderr;
    assert!(String::from_utf8(said).unwrap().contains("outside"));
    let statuses = |summary: Value| [0, 1, 2].map(|case| summary["cases"][case]["status"].clone());
    assert_eq!(statuses(summary_of(&job, "problem.out")), ["done", "failed", "done"]);
    // A summary has the run's wall time, so a new one differs.
    let before = summary_of(&job, "problem.out/east");
    job.write("shots.csv", &shots);
    assert_eq!(statuses(job.run_on(3, "--resume")), ["done"; 3]);
    assert_eq!(summary_of(&job, "problem.out/east"), before);
}
