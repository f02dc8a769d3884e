//! Meshes, grids and points as people really give them.

use crate::Case;

/// All that a successful command prints.
fn said(case: &Case, arguments: &str) -> String {
    let outcome = case.wp(arguments).success();
    let output = outcome.get_output();
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

fn edit(case: &Case, old: &str, new: &str) {
    let text = case.read("problem.toml");
    assert!(text.contains(old));
    case.write("problem.toml", &text.replace(old, new));
}

#[test]
fn one_file_of_a_partition_is_not_taken_for_the_whole() {
    let case = Case::copy_of("split-partition");
    assert!(said(&case, "check problem.toml").contains("only 1 of the mesh's 2 partitions"));
    edit(&case, "v4_1", "v2_1");
    assert!(said(&case, "check problem.toml").contains("only partition 1"));
    edit(&case, "v2_1", "whole");
    assert!(!said(&case, "check problem.toml").contains("partition"));
}

#[test]
fn a_flattened_grid_is_noticed() {
    let case = Case::copy_of("flattened-grid");
    case.refuses("run problem.toml", 2, "one sample along x, which cannot span 0 to 1");
    edit(&case, "extent = [[0, 1], [1, 0]]", "spacing = 0.05");
    assert!(said(&case, "check problem.toml").contains("one sample along x"));
}

#[test]
fn a_point_just_outside_reads_the_surface() {
    let case = Case::copy_of("point-just-outside");
    let text = said(&case, "run problem.toml --out out");
    assert!(text.contains("a point 3.313e-4 outside is moved onto the mesh"), "{text}");
    let largest =
        case.table("out/receivers.csv").iter().fold(0.0, |most, row| row[1].abs().max(most));
    assert!((largest - 0.22254).abs() < 1e-4, "{largest}");
    edit(&case, "[600, 66.667]", "[0, 30]");
    case.refuses(
        "run problem.toml",
        2,
        "distance of 29.82 from its nearest point (3.29268293, 0.3",
    );
}

#[test]
fn many_points_outside_get_few_notes() {
    let case = Case::new(
        "mesh.cube = 2\ntime.end = 0.1\nsource = [{ point = [0.3, 1.01, 0.4] }]\n\
         receiver = [{ line = { from = [0, 0, -0.01], to = [1, 1, -0.02], count = 300 } }]",
    );
    let text = said(&case, "check problem.toml");
    assert!(text.contains("0.01 outside is moved onto the mesh, to (0.3, 1, 0.4)"), "{text}");
    assert!(text.matches("moved onto").count() <= 6, "{text}");
}

#[test]
fn six_decimals_are_not_curvature() {
    assert!(!said(&Case::copy_of("false-curved-warning"), "check problem.toml").contains("curved"));
}

#[test]
fn empty_groups_name_the_option_that_emptied_them() {
    Case::copy_of("saveall-msh22").refuses("run problem.toml", 2, "Mesh.SaveAll");
}

#[test]
fn a_consistent_mass_may_be_matrix_free() {
    let [by_cells, assembled] = ["matrix-free", "assembled"].map(|operator| {
        let case = Case::new(&format!(
            "mesh.square = 3\ntime = {{ end = 0.5, steps = 50 }}\ninitial.u = 'x*x*y'\n\
             space = {{ mass = 'consistent', operator = '{operator}' }}\n\
             receiver = [{{ point = [0.4, 0.7] }}]"
        ));
        case.wp("run problem.toml --out out").success();
        case.table("out/receivers.csv").last().unwrap()[1]
    });
    assert!((by_cells / assembled - 1.0).abs() < 1e-10);
}
