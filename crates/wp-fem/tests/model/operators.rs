//! M, C and K.

use wp_fem::{Condition, Material, Model, Projection, Region};
use wp_mesh::Element;

use crate::*;

fn rough(model: &Model) -> Vec<f64> {
    (0..model.unknowns()).map(|index| (index as f64).powi(2).sin()).collect()
}

#[test]
fn the_forms_integrate_exactly() {
    for (dimension, element) in elements() {
        let model = on(warped_box(dimension, 3), element)
            .material(Region::rest(), Material::new(2.0, 8.0))
            .boundary(
                Region::matching(|[x, ..]: Point| f64::from(x == 1.0)),
                Condition::impedance(5.0),
            )
            .sponge(|[_, y, _]: Point| 3.0 * y);
        let model = model.build().unwrap();
        let (one, degree) = (interpolate(&model, &1.0), element.degree() as f64);
        let power = interpolate(&model, &|[x, ..]: Point| x.powf(degree));
        assert_close(&[energy(&model, MASS, &one)], &[2.0], 1e-12);
        assert_close(&[energy(&model, DAMPING, &one)], &[4.0 / 5.0 + 3.0], 1e-12);
        let expected = 8.0 * degree * degree / (2.0 * degree - 1.0);
        assert_close(&[energy(&model, STIFFNESS, &power)], &[expected], 1e-11);
        assert_eq!(model.operator().mass_diagonal().is_some(), element.is_lumped());
        let diagonal = model.operator().damping_diagonal().map(|c| c.iter().all(|c| c.1 > 0.0));
        assert_eq!(diagonal, element.is_lumped().then_some(true));
    }
}

#[test]
fn a_jump_along_the_cells_gives_each_its_own_side() {
    for (dimension, element) in elements() {
        let speed = |[x, ..]: Point| if x < 0.5 { 1.0 } else { 4.0 };
        let by_field = on(unit_box(dimension, 2), element)
            .material(Region::rest(), Material::acoustic(speed, 2.0));
        let by_region = on(unit_box(dimension, 2), element)
            .material(Region::rest(), Material::acoustic(4.0, 2.0))
            .material(
                Region::matching(|[x, ..]: Point| f64::from(x < 0.5)),
                Material::new(0.5, 0.5),
            );
        let [a, b] = [by_field, by_region]
            .map(|model| model.boundary(Region::rest(), Condition::absorbing()).build().unwrap());
        for weights in [MASS, DAMPING, STIFFNESS] {
            assert_close(
                &product(&a, weights, &rough(&a)),
                &product(&b, weights, &rough(&a)),
                1e-13,
            );
        }
        assert_close(&a.speed_range(), &[1.0, 4.0], 1e-13);
        assert_close(&[a.slowest_crossing().1], &[(dimension as f64).sqrt() / 2.0], 1e-13);
    }
}

#[test]
fn matrix_free_equals_assembled() {
    for (dimension, element) in elements().filter(|(_, element)| element.is_lumped()) {
        let describe = || {
            let stiffness = |[x, y, _]: Point| 1.0 + 9.0 * (x * y - 0.2).max(0.0);
            on(warped_box(dimension, if dimension == 2 { 20 } else { 4 }), element)
                .material(Region::rest(), Material::new(|[x, ..]: Point| 1.0 + x, stiffness))
                .boundary(
                    Region::matching(|[x, ..]: Point| f64::from(x < 0.4)),
                    Condition::dirichlet(),
                )
        };
        let [free, stored] =
            [describe(), describe().assembled()].map(|model| model.build().unwrap());
        let x = rough(&free);
        assert_close(&product(&free, STIFFNESS, &x), &product(&stored, STIFFNESS, &x), 1e-12);
        let [a, b] = [&free, &stored].map(|model| model.operator().largest_eigenvalue().unwrap());
        // Both are upper bounds: one within 4 % of the eigenvalue, the other within 1 %.
        assert!((1.0 / 1.01..=1.04).contains(&(a / b)), "{a} and {b}");
        let chosen: Vec<u32> = (0..free.unknowns() as u32).filter(|index| index % 7 < 3).collect();
        let [a, b] =
            [&free, &stored].map(|model| model.operator().stiffness_submatrix(&chosen).unwrap());
        assert_eq!(a, b);
        assert_eq!(free.operator().matrix(STIFFNESS), stored.operator().matrix(STIFFNESS));
    }
}

#[test]
fn a_consistent_mass_by_cells_equals_the_assembled_one() {
    for (dimension, element) in elements().filter(|(_, element)| !element.is_lumped()) {
        let left = || Region::matching(|[x, ..]: Point| f64::from(x < 0.4));
        let describe = || {
            on(warped_box(dimension, if dimension == 2 { 20 } else { 5 }), element)
                .material(left(), Material::new(7.0, 1.0))
                .boundary(left(), Condition::dirichlet())
        };
        let [free, stored] =
            [describe(), describe().assembled()].map(|model| model.build().unwrap());
        let x = rough(&free);
        assert_close(&product(&free, MASS, &x), &product(&stored, MASS, &x), 1e-13);
    }
}

#[test]
fn units_and_origins_change_nothing_but_rounding() {
    for (dimension, element) in [(2, Element::lumped(2)), (3, Element::lagrange(2))] {
        let figures = |scale: f64, shift: f64| {
            let place = |point: Point| point.map(|x| x * scale + shift);
            let unit = move |x: f64| (x - shift) / scale;
            let side = Region::matching(move |[x, ..]: Point| f64::from(x == shift));
            let model = on(copies(&warped_box(dimension, 2), &[&place]), element)
                .material(
                    Region::rest(),
                    Material::acoustic(scale, move |[x, ..]: Point| 1.0 + unit(x)),
                )
                .boundary(side, Condition::dirichlet())
                .boundary(Region::rest(), Condition::absorbing());
            let model = model.build().unwrap();
            let u = model.project(Projection::Ritz, &|[x, y, _]: Point| (unit(x) + unit(y)).sin());
            let (u, point) = (u.unwrap(), [0.3, 1.0, 0.4 * (dimension - 2) as f64]);
            let ratio = |weights| energy(&model, weights, &u) / energy(&model, MASS, &u);
            [ratio(STIFFNESS), ratio(DAMPING), model.probe(place(point)).unwrap().read(&u)]
        };
        for (scale, shift, tolerance) in [(1e-6, 0.0, 1e-10), (1e6, 0.0, 1e-10), (1.0, 5e6, 1e-7)] {
            assert_close(&figures(scale, shift), &figures(1.0, 0.0), tolerance);
        }
    }
}

#[test]
fn a_tiny_cell_is_singled_out() {
    let squeeze = |[x, y, z]: Point| [if x == 0.0 && y == 0.0 { 0.249 } else { x }, y, z];
    let model = on(copies(&unit_box(2, 4), &[&squeeze]), Element::lumped(1)).build().unwrap();
    let stability = model.stability().unwrap();
    assert_eq!(stability.cell, 0);
    assert!(stability.cell_eigenvalue > model.operator().largest_eigenvalue().unwrap());
    // A right triangle with legs h has the eigenvalue 9/h².
    assert_close(&[stability.typical_eigenvalue], &[144.0], 1e-5);
}
