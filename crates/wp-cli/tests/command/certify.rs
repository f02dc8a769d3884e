use std::fmt::Write;

use ndarray::{Array1, Array2};
use wp_fem::matrix_market::{read_array, read_matrix};

use crate::{Case, MEMBRANE, THREE_UNKNOWNS, number, solid};

/// Another solver: it knows the problem only from `wp export`, whose M is diagonal here.
fn solve_exported(case: &Case) -> Vec<(f64, Array1<f64>)> {
    let matrix = |name: &str| read_matrix(case.path("problem.out").join(name)).unwrap().0;
    let mass = Array1::from(matrix("mass.mtx").diag().to_dense().to_vec());
    let [damping, stiffness] = ["damping.mtx", "stiffness.mtx"].map(matrix);
    let loads: Array2<f64> = read_array(case.path("problem.out/loads.mtx")).unwrap();
    // The file also has rows at the signal's breakpoints.
    let k = 0.005;
    let mut signals = case.table("problem.out/signals.csv");
    signals.retain(|row| (row[0] / k - (row[0] / k).round()).abs() < 1e-9);

    let mut u = Array1::from(case.vector("problem.out/u0.mtx"));
    let mut before = u.clone();
    let step = |row: &Vec<f64>| {
        let force = &loads.column(0) * row[1] - &stiffness * &u;
        let undamped = force * (k * k) / &mass + &u * 2.0 - &before;
        let next = (0..20).fold(undamped.clone(), |next, _| {
            &undamped - &damping * &(next - &before) * (k / 2.0) / &mass
        });
        before = std::mem::replace(&mut u, next);
        (row[0], before.clone())
    };
    signals.iter().map(step).collect()
}

fn save(case: &Case, rows: &[(f64, Array1<f64>)]) {
    let mut text = String::new();
    for (time, u) in rows {
        write!(text, "{time}").unwrap();
        u.iter().for_each(|value| write!(text, ",{value:e}").unwrap());
        text.push('\n');
    }
    case.write("rows.csv", &text);
}

#[test]
fn an_exported_solid_is_solved_elsewhere_and_certified() {
    let case = Case::new(&solid());
    let own = case.summary("run problem.toml --set time.step=0.005 --out own", 0);
    case.wp("export problem.toml --set output.interval=0.005").success();
    save(&case, &solve_exported(&case));
    let theirs = case.summary("certify problem.toml --snapshots rows.csv --out certified", 0);
    let ratio = number(&theirs, "bound") / number(&own, "bound");
    assert!((0.5..2.0).contains(&ratio), "{theirs} {own}");
    let (theirs, ours) = (case.table("certified/receivers.csv"), case.table("own/receivers.csv"));
    for (ours, theirs) in ours.iter().zip(theirs.iter().step_by(6)) {
        assert!((1..3).all(|axis| (ours[axis] - theirs[axis]).abs() < 1e-3), "{ours:?} {theirs:?}");
    }
}

#[test]
fn an_exported_problem_is_solved_elsewhere_and_certified() {
    let case = Case::new(MEMBRANE);
    let own = case.summary("run problem.toml --set time.step=0.005 --out own", 0);
    case.wp("export problem.toml --set output.interval=0.005").success();
    let nodes = read_array(case.path("problem.out/nodes.mtx")).unwrap();
    assert_eq!(nodes.nrows() as f64, number(&own, "dofs"));
    assert!(nodes.column(0).iter().all(|&x| x < 1.0) && nodes.column(0).iter().any(|&x| x == 0.0));

    let mut rows = solve_exported(&case);
    save(&case, &rows);
    let clean = case.summary("certify problem.toml --snapshots rows.csv --out certified", 0);
    assert!(
        (0.8..2.0).contains(&(number(&clean, "bound") / number(&own, "bound"))),
        "{clean} {own}"
    );
    assert!(clean["steps"] == 800 && clean["eta1"].is_null());
    let (theirs, ours) = (case.table("certified/receivers.csv"), case.table("own/receivers.csv"));
    assert!(
        ours.iter()
            .zip(theirs.iter().step_by(6))
            .all(|(ours, theirs)| (ours[1] - theirs[1]).abs() < 1e-3)
    );

    rows[500].1[17] += 0.1;
    save(&case, &rows);
    let spoilt = case.summary("certify problem.toml --snapshots rows.csv --out certified", 0);
    assert!(number(&spoilt, "bound") > 100.0 * number(&clean, "bound"));
    assert!((number(&spoilt["worst_interval"], "to") - 2.5).abs() < 0.006);
    let history = case.table("certified/history.csv");
    assert!(
        history[495][1] < number(&clean, "bound")
            && history[505][1] > 0.9 * number(&spoilt, "bound")
    );
}

#[test]
fn neither_command_replaces_its_input_or_leaves_stale_files() {
    let case = Case::new(THREE_UNKNOWNS);
    case.wp("export problem.toml --set damping.rayleigh.mass=1").success();
    assert!(case.path("problem.out/damping.mtx").exists());
    case.wp("export problem.toml").success();
    assert!(!case.path("problem.out/damping.mtx").exists());
    case.refuses(
        "export problem.toml --set matrices.mass=problem.out/mass.mtx",
        2,
        "would replace it",
    );
    case.write("receivers.csv", "0,1,2,3\n4,1,2,3\n");
    case.refuses("certify problem.toml --snapshots receivers.csv --out .", 2, "would replace it");
}

#[test]
fn snapshots_that_do_not_fit_are_refused_or_flagged() {
    let case = Case::new(THREE_UNKNOWNS);
    let certify = "certify problem.toml --snapshots rows.csv";
    case.write("rows.csv", "0,1,2\n1,1,2\n");
    case.refuses(certify, 2, "rows.csv");
    case.write("rows.csv", "-1,1,2,3\n1,1,2,3\n");
    case.refuses(certify, 2, "rows.csv");
    case.write("rows.csv", "t,a,b,c\n0,1,-0.5,0.25\n1,1,2,3\n");
    case.refuses(certify, 0, "end at t = 1");
    case.write("rows.csv", "0,1,-0.5,0.25\n4,1e300,2,3\n");
    assert!(number(&case.summary(certify, 0), "bound") > 1e300);
    case.write("rows.csv", "0,1,-0.5,0.25\n4,1e308,2,3\n");
    assert!(case.summary(certify, 3)["bound"].is_null());
}

#[test]
fn a_system_with_a_massless_row_is_exported_whole() {
    let case = Case::new(&THREE_UNKNOWNS.replace("u = [1, -0.5, 0.25]\nv = [0.5, 2, -1]", ""));
    case.write("M.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 2\n2 2 4\n");
    case.wp("export problem.toml --set time.q=0.25").success();
    for (exported, given) in
        [("problem.out/mass.mtx", "M.mtx"), ("problem.out/stiffness.mtx", "K.mtx")]
    {
        let [exported, given] =
            [exported, given].map(|it| read_matrix(case.path(it)).unwrap().0.to_dense());
        assert_eq!(exported, given);
    }
    assert_eq!(case.vector("problem.out/loads.mtx"), [1.0, 0.0, -2.0]);
}
