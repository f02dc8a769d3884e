//! `wp modes`, and modal damping in the other commands.

use std::f64::consts::TAU;

use super::*;

const MODAL: &str = "--set damping.modal=[0.02,0.05]";

#[test]
fn modes_need_no_time_and_leave_shapes_that_solve_the_eigenproblem() {
    let case = Case::new("[matrices]\nmass = 'M.mtx'\nstiffness = 'K.mtx'\n");
    let summary = case.summary("modes problem.toml --count 2", 0);
    assert_eq!(
        summary,
        serde_json::from_str::<Value>(&case.read("problem.out/modes.json")).unwrap()
    );
    let entries: Vec<f64> =
        case.read("problem.out/modes.mtx").lines().filter_map(|it| it.parse().ok()).collect();
    let rows = case.table("problem.out/modes.csv");
    assert_eq!((entries.len(), rows.len(), &summary["proven"]), (6, 2, &Value::Bool(true)));
    for (mode, x) in entries.chunks(3).enumerate() {
        assert_eq!(summary["frequencies"][mode], rows[mode][1]);
        let (force, momentum) = (30.0 * x[0] - 12.0 * x[1], 2.0 * x[0] + x[1]);
        assert!((force / momentum / (TAU * rows[mode][1]).powi(2) - 1.0).abs() < 1e-12);
    }
    case.refuses("modes problem.toml --count 0", 2, "1..=1000");

    case.write("drum.toml", "[mesh]\nsquare = 4\n");
    case.wp("modes drum.toml --count 3 --out problem.out").success();
    assert!(case.read("problem.out/modes.vtu").contains("Name=\"mode_3\""));
    assert!(!case.path("problem.out/modes.mtx").exists());
}

#[test]
fn a_free_solid_has_all_its_effective_mass_in_its_rigid_motions() {
    let solid = "mesh.square = 3\nspace.physics = 'elastic'\n";
    let case = Case::new(&format!("{solid}material = {{ density = 7, vp = 2, vs = 1 }}"));
    let summary = case.summary("modes problem.toml --count 4", 0);
    let frequencies = summary["frequencies"].as_array().unwrap();
    assert!(frequencies[..3] == [0.0; 3] && frequencies[3].as_f64() > Some(0.1), "{summary}");
    let directions = summary["directions"].as_array().unwrap();
    assert_eq!(Vec::from_iter(directions.iter().map(|it| &it["name"])), ["x", "y"]);
    for direction in directions {
        assert!((number(direction, "total_mass") - 7.0).abs() < 1e-12);
        assert!((direction["cumulative_shares"][2].as_f64().unwrap() - 1.0).abs() < 1e-9);
    }
    assert!(case.read("problem.out/modes.vtu").contains("NumberOfComponents=\"3\""));
}

#[test]
fn an_exported_modal_damping_gives_the_same_run() {
    let case = Case::new(THREE_UNKNOWNS);
    let ratios = &case.summary(&format!("modes problem.toml {MODAL}"), 0)["damping_ratios"];
    assert!((ratios[2].as_f64().unwrap() - 0.05).abs() < 1e-14);
    assert!(
        number(&case.summary(&format!("check problem.toml {MODAL}"), 0)["expected"], "seconds")
            > 0.0
    );
    case.wp(&format!("export problem.toml {MODAL} --out system")).success();
    case.wp(&format!("run problem.toml {MODAL} --out modal")).success();
    case.wp("run problem.toml --set matrices.damping=system/damping.mtx --out given").success();
    let [modal, given] = ["modal", "given"].map(|it| case.vector(&format!("{it}/u_end.mtx")));
    assert!((0..3).all(|row| (modal[row] - given[row]).abs() < 1e-11));
    assert!((modal[0] - EXACT_END[0]).abs() > 0.01);

    // The last checkpoint stays, and lies before the end.
    let saving = format!("run problem.toml {MODAL} --out saved --set output.checkpoint=1.5");
    case.wp(&saving).success();
    case.wp(&format!("{saving} --resume")).success();
    assert_eq!(case.vector("saved/u_end.mtx"), modal);
}
