//! Regions, materials and conditions, right and wrong.

use wp_fem::{Condition, Material, ModelBuilder, Region};
use wp_mesh::{Element, Mesh};

use crate::*;

/// The unit square. Its diagonal is a group, and so is a point outside it.
const SQUARE: &str = r#"$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
7
0 1 "pin"
0 2 "centre"
1 1 "floor"
1 2 "diagonal"
1 3 "ground"
2 1 "water"
2 2 "air"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
5 9 9 0
$EndNodes
$Elements
7
1 15 1 1 4
2 15 1 2 5
3 1 1 1 1 2
4 1 1 2 1 3
5 1 1 3 1 2
6 2 1 1 1 2 3
7 2 1 2 1 3 4
$EndElements
"#;

fn square() -> ModelBuilder {
    on(Mesh::parse_gmsh(SQUARE.as_bytes(), "square").unwrap(), Element::lagrange(2))
}

fn filled(regions: &[Region]) -> ModelBuilder {
    let fill = |model: ModelBuilder, region: &Region| {
        model.material(region.clone(), Material::new(3.0, 1.0))
    };
    regions.iter().fold(square(), fill)
}

#[test]
fn dirichlet_holds_on_inner_lines_and_points() {
    for (region, fixed, share) in [
        (Region::group("pin"), 1, 0.0),
        (Region::group("diagonal"), 3, 0.0),
        (Region::group(1), 3, 0.25),
        (Region::groups(["floor", "ground", "pin"]), 4, 0.25),
        (Region::rest(), 8, 1.0),
    ] {
        let model = square().boundary(region, Condition::dirichlet()).build().unwrap();
        assert_eq!((model.unknowns(), model.boundary_shares()), (9 - fixed, vec![share]));
        assert!(model.operator().is_stiffness_definite());
    }
    assert!(!square().build().unwrap().operator().is_stiffness_definite());
}

#[test]
fn the_canonical_order_starts_with_the_free_vertices() {
    let model = square().boundary(Region::group("floor"), Condition::dirichlet()).build().unwrap();
    let u = interpolate(&model, &|[x, y, _]: Point| 10.0 * x + y);
    let ordered: Vec<f64> = model.canonical_unknowns().iter().map(|&at| u[at as usize]).collect();
    assert_eq!(ordered, [11.0, 1.0, 5.5, 0.5, 10.5, 6.0]);
}

#[test]
fn uncovered_cells_get_the_default_with_a_warning() {
    let model = filled(&[Region::group(1)]).build().unwrap();
    assert_close(&[energy(&model, MASS, &interpolate(&model, &1.0))], &[2.0], 1e-13);
    assert!(model.warnings()[0].contains("1 of the 2 cells (the first is element 7"));
    for regions in [&[][..], &[Region::rest(), Region::group("air")]] {
        assert!(filled(regions).build().unwrap().warnings().is_empty());
    }
}

#[test]
fn wrong_materials_are_refused() {
    for (regions, words) in [
        (
            vec![Region::group("Watter")],
            &["material 1", "did you mean \"water\"", "\"air\" (surface"][..],
        ),
        (vec![Region::group(9)], &["numbered 9", "\"floor\""]),
        (vec![Region::group("floor")], &["not made of cells"]),
        (vec![Region::matching(0.0)], &["no cell"]),
        (
            vec![Region::group("air"), Region::groups([1, 2])],
            &["material 2", "element 7", "material 1"],
        ),
        (vec![Region::rest(), Region::rest()], &["material 2", "already"]),
    ] {
        assert_refused(filled(&regions).build(), words);
    }
    for (material, words) in [
        (Material::acoustic(-340.0, 1.0), &["the speed is -340"][..]),
        (Material::acoustic(1.0, |[x, ..]: Point| 0.5 - x), &["the density is -"]),
        (Material::new(1.0, f64::NAN), &["the stiffness is NaN"]),
        (Material::acoustic(1e200, 1.0), &["out of range"]),
    ] {
        assert_refused(square().material(Region::group("water"), material).build(), words);
    }
    assert_refused(square().sponge(-1.0).build(), &["sponge 1", "rate is -1"]);
}

#[test]
fn wrong_conditions_are_refused() {
    for (group, condition, word) in [
        ("diagonal", Condition::absorbing(), "inside the domain"),
        ("diagonal", Condition::neumann(), "inside the domain"),
        ("pin", Condition::absorbing(), "not a whole facet"),
        ("centre", Condition::dirichlet(), "not part of any cell"),
        ("air", Condition::dirichlet(), "not made of facets"),
        ("floor", Condition::impedance(0.0), "impedance is 0"),
    ] {
        assert_refused(
            square().boundary(Region::group(group), condition).build(),
            &["boundary 1", word],
        );
    }
    let twice = |second| {
        let model = square().boundary(Region::group("floor"), Condition::dirichlet());
        model.boundary(Region::group("ground"), second).build()
    };
    assert_refused(twice(Condition::absorbing()), &["boundary 2", "boundary 1", "(0.5, 0, 0)"]);
    assert_refused(twice(Condition::dirichlet()).unwrap().lift(1, &1.0), &["shares facets"]);
    let all =
        on(unit_box(2, 1), Element::lumped(1)).boundary(Region::rest(), Condition::dirichlet());
    assert_refused(all.build(), &["every node is fixed"]);
}
