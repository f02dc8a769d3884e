//! Curved cells, from the file to the outputs.

use std::f64::consts::PI;
use std::path::Path;

use crate::long_runs::copy_folder;
use crate::{Case, number};

/// The first zero of J₀.
const FREQUENCY: f64 = 2.404825557695773;

/// The lowest mode of the unit disc with 16 cubic edges, for ten periods.
fn drum() -> Case {
    let term = |k: i32| {
        let factorial: f64 = (1..=k).map(f64::from).product();
        format!(
            "({:e})*(x^2 + y^2)^{k}",
            (-FREQUENCY * FREQUENCY / 4.0).powi(k) / factorial.powi(2)
        )
    };
    let mode = (1..12).map(term).fold("1".to_owned(), |sum, term| sum + " + " + &term);
    let case = Case::new(&format!(
        "mesh.file = 'disc.msh'\nspace.degree = 3\n\
         boundary = [{{ on = 'rim', kind = 'dirichlet' }}]\n\
         initial.u = '{mode}'\nexact.u = '({mode})*cos({FREQUENCY}*t)'\n\
         receiver = [{{ point = [0, 0] }}, {{ point = [0.97, 0.2] }}]\n\
         time = {{ end = {}, steps = 3000 }}\noutput.report = false",
        20.0 * PI / FREQUENCY
    ));
    case.write("disc.msh", include_str!("../../../wp-mesh/tests/mesh/files/disc-3.msh"));
    case
}

#[test]
fn a_drum_with_sixteen_curved_edges_follows_its_mode_for_ten_periods() {
    let case = drum();
    let errors = |settings: &str| {
        let summary = case.summary(&format!("run problem.toml {settings}"), 0);
        let rows = case.table("problem.out/receivers.csv");
        // J₀ at the second receiver, which lies between a chord and its arc.
        let errors = [(1, 1.0), (2, 0.012036)].map(|(column, height)| {
            let error = |row: &Vec<f64>| (row[column] / height - (FREQUENCY * row[0]).cos()).abs();
            rows.iter().map(error).fold(0.0, f64::max)
        });
        (errors, summary["warnings"].to_string())
    };
    for mass in ["lumped", "consistent"] {
        let (errors, warnings) = errors(&format!("--set space.mass={mass}"));
        assert!(errors[0] < 0.003 && errors[1] < 0.01 && warnings == "[]", "{errors:?} {warnings}");
    }
    let (errors, warnings) = errors("--set mesh.curved=false");
    assert!(errors[0] > 0.4 && warnings.contains("16 elements have curved edges"), "{errors:?}");
}

#[test]
fn refinement_follows_the_curves() {
    let case = drum();
    let settings = "--set space.degree=2 --set time.end=0.2 --set time.steps=100";
    let study = case.summary(&format!("converge problem.toml --in space --levels 2 {settings}"), 0);
    let order = number(&study["levels"][1], "error_eoc");
    assert!((1.8..2.3).contains(&order), "{study}");
    let check = case.summary("check problem.toml --set mesh.refine=1", 0);
    assert_eq!(number(&check["mesh"], "curved_cells"), 64.0);
}

#[test]
fn a_tangled_cell_is_refused_unless_it_is_straightened() {
    let case = Case::new("mesh.file = 'one.msh'\ntime.end = 1");
    case.write(
        "one.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 0 1 0\n\
         4 0.5 0.3 0\n5 0.5 0.5 0\n6 0 0.5 0\n$EndNodes\n\
         $Elements\n1\n77 9 2 1 1 1 2 3 4 5 6\n$EndElements\n",
    );
    case.refuses("run problem.toml", 2, "one.msh:15: element 77, near (1, 0, 0), is tangled");
    case.wp("check problem.toml --set mesh.curved=false").success();
}

/// `expected.csv` is from an unbroken run of the release that wrote the checkpoint.
#[test]
fn a_checkpoint_stays_on_the_cells_that_it_was_written_on() {
    let case = Case::new("");
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command/format-2/curved");
    copy_folder(&released, &case.path(""));
    let distance = |one: &str, other: &str| {
        let [one, other] = [one, other].map(|name| case.table(name).concat());
        assert_eq!(one.len(), other.len());
        one.iter().zip(other).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max)
    };
    let resumed = case.summary("run problem.toml --out saved --resume", 0);
    assert!(resumed["notes"].to_string().contains("written on straight cells"), "{resumed}");
    assert!(distance("saved/receivers.csv", "expected.csv") < 1e-12);

    case.wp("run problem.toml --out fresh").success();
    assert!(distance("fresh/receivers.csv", "expected.csv") > 1e-2);
    case.write("whole.csv", &case.read("fresh/receivers.csv"));
    case.wp("run problem.toml --out fresh --resume").success();
    assert!(distance("fresh/receivers.csv", "whole.csv") < 1e-12);
}
