//! The same answer, in one folder.

use std::f64::consts::{PI, SQRT_2};

use serde_json::Value;

use super::{Job, ROUNDING, assert_close};
use crate::number;

/// Holds a run on each count of `ranks` against that of one process, and returns the last summary.
#[track_caller]
pub(super) fn agree(job: &Job, ranks: &[usize], flags: &str, [traces, bound]: [f64; 2]) -> Value {
    let (alone, mut last) = (job.run_on(0, &format!("--out alone {flags}")), Value::Null);
    for &ranks in ranks {
        let folder = format!("on{ranks}");
        let summary = job.run_on(ranks, &format!("--out {folder} {flags}"));
        assert_eq!(summary["ranks"], ranks);
        for key in ["status", "dofs", "steps", "guaranteed", "caveats"] {
            assert_eq!(summary[key], alone[key], "{key} on {ranks} ranks");
        }
        job.assert_same_traces(&folder, "alone", traces);
        assert_close(&summary, &alone, "stable_step", 1e-12);
        assert_close(&summary, &alone, "largest_energy_norm", traces);
        assert_close(&summary, &alone, "bound", bound);
        let receivers = |summary: &Value| summary["receivers"].as_array().unwrap().clone();
        for (ours, theirs) in receivers(&summary).iter().zip(&receivers(&alone)) {
            assert_close(&ours["peak"], &theirs["peak"], "value", traces);
        }
        if !alone["estimate"].is_null() {
            assert_close(&summary["estimate"], &alone["estimate"], "traces", 1e-7);
            assert_close(&summary["estimate"], &alone["estimate"], "energy", 1e-7);
        }
        last = summary;
    }
    last
}

/// A bound is a root of sums that cancel, so it keeps fewer digits.
pub(super) const ALIKE: [f64; 2] = [ROUNDING, 1e-6];

#[test]
fn triangles_agree_at_both_orders() {
    let job = Job::named("membrane");
    let summary = agree(&job, &[1, 2, 3, 4], "", ALIKE);
    assert!(summary["notes"].to_string().contains("no error bars"));
    assert!(
        job.path("on1/receiver_bounds.csv").exists()
            && !job.path("on4/receiver_bounds.csv").exists()
    );
    agree(&job, &[3], "--set time.order=4", ALIKE);
}

#[test]
fn spectral_elements_with_open_sides_agree() {
    let job = Job::named("shot");
    agree(&job, &[2, 3, 4], "", ALIKE);
    agree(&job, &[2], "--set time.order=2", ALIKE);
}

#[test]
fn solids_agree() {
    agree(&Job::named("hill"), &[2, 3, 4], "", ALIKE);
    // Ranks project the initial data by iteration, and an acceleration magnifies what that leaves.
    agree(&Job::named("block"), &[3], "", [1e-8, 1e-6]);
}

#[test]
fn estimates_agree() {
    agree(&Job::named("open"), &[3], "", ALIKE);
    agree(&Job::named("cube"), &[4], "", ALIKE);
}

#[test]
fn tolerances_take_the_same_decisions() {
    assert_eq!(agree(&Job::named("released"), &[3], "", ALIKE)["tolerance"]["met"], true);
    assert_eq!(agree(&Job::named("search"), &[2], "", ALIKE)["accuracy"]["met"], true);
}

#[test]
fn a_moving_load_agrees() {
    // Each rank encloses the load on its own cells.
    agree(&Job::named("moving"), &[3], "", [ROUNDING, 0.05]);
}

#[test]
fn a_moment_on_a_vertex_far_from_the_origin_is_shared_by_all_its_cells() {
    let at = |x: f64, y: f64| {
        format!(
            "mesh = {{ box = [[{x}, {}], [{y}, {}]], size = 0.1 }}
             space.physics = 'elastic'
             material = {{ vp = 2, vs = 1 }}
             source = {{ point = [{x}.5, {y}.5], moment = [[1, 0.3], [0.3, 2]], signal.ricker = 3 }}
             receiver.point = [{x}.5, {y}.3]
             time = {{ end = 0.8, steps = 200 }}",
            x + 1.0,
            y + 1.0
        )
    };
    let job = Job::new(&at(0.0, 0.0));
    job.run_on(0, "--out origin");
    job.write("problem.toml", &at(5e5, 4e6));
    // The coordinates have eight digits within a cell.
    agree(&job, &[2, 4], "", [1e-7, 1e-6]);
    job.assert_same_traces("alone", "origin", 1e-4);
}

#[test]
fn threads_change_no_bit_on_ranks() {
    let job = Job::named("shot");
    let run = |threads| {
        job.run_on(
            2,
            &format!(
                "--set mesh.size=0.04 --set time.end=0.7 --threads {threads} --out t{threads}"
            ),
        )
    };
    assert_eq!(run(1)["bound"], run(3)["bound"]);
    job.assert_same_traces("t3", "t1", 0.0);
}

#[test]
fn a_step_has_one_late_reduction_and_one_message_a_sweep() {
    let job = Job::named("membrane");
    for (order, sweeps) in [(2, 1.0), (4, 2.0)] {
        let flags = format!("--set time.order={order} --set time.steps=1500 --set output={{}}");
        let exchange = &job.run_on(2, &flags)["exchange"];
        assert!((number(exchange, "messages") / sweeps - 1.0).abs() < 0.01, "{exchange}");
        assert!((0.9..=1.0).contains(&number(exchange, "reductions")), "{exchange}");
    }
}

#[test]
fn the_bound_covers_the_error_of_an_exact_mode() {
    // On Gauss-Lobatto squares of degree 8, this mode's frequency is exact to 12 digits.
    let job = Job::new(
        "mesh.square = 4
         space = { element = 'spectral', degree = 8 }
         boundary.kind = 'dirichlet'
         initial.u = 'sin(pi*x)*sin(pi*y)'
         receiver = { point = [0.5, 0.5], quantity = 'velocity' }
         time = { end = 2, steps = 500 }",
    );
    let omega = SQRT_2 * PI;
    for ranks in [3, 4] {
        let summary = job.run_on(ranks, "");
        let rows = job.table("problem.out/receivers.csv");
        // The mode's norm in M is a half, and the velocity's error is only part of the energy's.
        let errors = rows.iter().map(|row| (row[1] + omega * (omega * row[0]).sin()).abs() / 2.0);
        let (error, bound) = (errors.fold(0.0, f64::max), number(&summary, "bound"));
        assert!(
            summary["guaranteed"] == true && (error..4.0 * error).contains(&bound),
            "{error}, {bound}"
        );
    }
}

#[test]
fn snapshots_are_pieces_that_hold_each_cell_once() {
    let job = Job::named("cube");
    let attribute = |text: &str, name: &str| -> Vec<String> {
        text.split(&format!(" {name}=\""))
            .skip(1)
            .map(|it| it.split('"').next().unwrap().to_owned())
            .collect()
    };
    let cells =
        |file: &str| attribute(&job.read(file), "NumberOfCells")[0].parse::<usize>().unwrap();
    job.run_on(0, "");
    let whole =
        [cells("problem.out/snapshots/snapshot_000002.vtu"), cells("problem.out/error_map.vtu")];
    let alone = job.list("problem.out/snapshots");
    job.run_on(3, "");
    let listed = attribute(&job.read("problem.out/snapshots.pvd"), "file");
    assert_eq!((listed.len(), job.list("problem.out/snapshots").len()), (3, 12));
    for ((folder, union), whole) in
        [("snapshots/", &*listed[2]), ("", "error_map.pvtu")].into_iter().zip(whole)
    {
        let pieces = attribute(&job.read(&format!("problem.out/{union}")), "Source");
        let counts =
            Vec::from_iter(pieces.iter().map(|it| cells(&format!("problem.out/{folder}{it}"))));
        assert!(counts.len() == 3 && counts.iter().sum::<usize>() == whole, "{counts:?}");
    }
    assert!(job.read("problem.out/report.html").contains("data:image/png"));
    job.run_on(0, "");
    assert_eq!(job.list("problem.out/snapshots"), alone);
    assert!(!job.path("problem.out/error_map").exists());
}
