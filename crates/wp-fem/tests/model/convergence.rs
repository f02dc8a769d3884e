//! Every element converges at its order.

use std::f64::consts::PI;

use wp_fem::{Condition, Material, Model, Projection, Region};
use wp_mesh::Element;

use crate::{MASS, Point, STIFFNESS, elements, energy, interpolate, on, product, unit_box};

/// The order that halving the cells shows.
fn order(n: usize, error: impl Fn(usize) -> f64) -> f64 {
    (error(n) / error(2 * n)).log2()
}

pub fn lowest_eigenvalue(model: &Model) -> f64 {
    let solver = model.operator().factor(STIFFNESS).unwrap();
    let mut mode = interpolate(model, &1.0);
    for _ in 0..30 {
        mode = product(model, MASS, &mode);
        solver.solve(&mut mode, &mut Vec::new());
    }
    energy(model, STIFFNESS, &mode) / energy(model, MASS, &mode)
}

#[test]
fn the_lowest_eigenvalue_at_twice_the_degree() {
    for (dimension, element) in elements() {
        let coarse = if dimension == 2 { [8, 8, 8, 4] } else { [5, 5, 3, 0] }[element.degree() - 1];
        let order = order(coarse, |n| {
            let model = on(unit_box(dimension, n), element)
                .material(Region::rest(), Material::acoustic(3.0, 5.0))
                .boundary(Region::rest(), Condition::dirichlet());
            (lowest_eigenvalue(&model.build().unwrap()) - 9.0 * dimension as f64 * PI * PI).abs()
        });
        assert!(order > 2.0 * element.degree() as f64 - 0.35, "{element:?} {dimension}: {order}");
    }
}

fn wave([x, y, z]: Point) -> f64 {
    (2.0 * x + y - 1.5 * z).sin()
}

/// The errors of a projection in the gradient and in the value.
fn errors(dimension: usize, n: usize, element: Element, projection: Projection) -> [f64; 2] {
    let material = Material::new(|[x, ..]: Point| 1.0 + x, |[_, y, _]: Point| 2.0 - y);
    let model = on(unit_box(dimension, n), element)
        .material(Region::rest(), material)
        .boundary(Region::group("ymin"), Condition::dirichlet());
    let model = model.build().unwrap();
    let unknowns = model.project(projection, &wave).unwrap();
    let nodal = model.nodal_values(&unknowns, &model.fixed_values(&wave).unwrap());
    let zero = vec![0.0; nodal.len()];
    let [x, y, z] =
        [2.0, 1.0, -1.5].map(|k| move |[x, y, z]: Point| k * (2.0 * x + y - 1.5 * z).cos());
    [
        model.energy_distance([&nodal, &zero], [&x, &y, &z], &0.0).unwrap(),
        model.energy_distance([&zero, &nodal], [&0.0; 3].map(|zero| zero as _), &wave).unwrap(),
    ]
}

#[test]
fn projections_at_the_degree_and_one_more() {
    for (dimension, element) in elements() {
        let n = if dimension == 2 { 8 } else { 2 };
        let fine = [Projection::Ritz, Projection::L2, Projection::Interpolate].map(|projection| {
            let [coarse, fine] = [n, 2 * n].map(|n| errors(dimension, n, element, projection));
            for norm in 0..2 {
                let order = (coarse[norm] / fine[norm]).log2();
                let least = (element.degree() + norm) as f64 - 0.35;
                assert!(order > least, "{element:?} {dimension} {projection:?} {norm}: {order}");
            }
            fine
        });
        assert!(fine[0][0] <= fine[1][0].min(fine[2][0]) * 1.001, "Ritz is best in its norm");
        assert!(element.is_lumped() || fine[1][1] <= fine[0][1].min(fine[2][1]), "and so is L2");
    }
}

#[test]
fn a_coarse_solution_is_compared_on_a_fine_mesh() {
    let [coarse, fine] = [2, 4].map(|n| on(unit_box(2, n), Element::lagrange(2)).build().unwrap());
    let u = interpolate(&coarse, &wave);
    let function = coarse.function(&u);
    let [x, y, z] = function.gradient();
    let shifted: Vec<f64> = interpolate(&fine, &function).iter().map(|value| value + 3.0).collect();
    let distance = fine.energy_distance([&shifted, &shifted], [&x, &y, &z], &function).unwrap();
    assert!((distance - 3.0).abs() < 1e-12, "{distance}");
}
