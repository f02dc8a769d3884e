//! Projections, by the direct and by the iterative solve.

use std::f64::consts::PI;

use wp_fem::{Condition, Material, Projection, Region};
use wp_mesh::Element;

use crate::*;

#[test]
fn a_function_of_the_space_is_kept() {
    for (dimension, element) in elements() {
        let material = Material::new(|[x, ..]: Point| 1.0 + x, |[x, y, _]: Point| 1.0 + x.min(y));
        let model = on(warped_box(dimension, 2), element).material(Region::rest(), material);
        let model = model.build().unwrap();
        let u: Vec<f64> = (0..model.unknowns()).map(|index| (index as f64).sin()).collect();
        for projection in [Projection::Ritz, Projection::L2] {
            assert_close(&model.project(projection, &model.function(&u)).unwrap(), &u, 1e-10);
        }
    }
}

/// K u = λ ∫ f φ defines the Ritz projection of an eigenfunction f.
#[test]
fn ritz_solves_its_equations_on_small_and_large_meshes() {
    for (dimension, n, degree) in [(2, 12, 2), (2, 105, 2), (2, 150, 1), (3, 9, 2), (3, 6, 3)] {
        for condition in [Condition::dirichlet(), Condition::neumann()] {
            let phase = if condition == Condition::dirichlet() { PI / 2.0 } else { 0.0 };
            let f =
                |at: Point| at[..dimension].iter().map(|x| (PI * x - phase).cos()).product::<f64>();
            let model = on(warped_box(dimension, n), Element::lagrange(degree));
            let model = model.boundary(Region::rest(), condition).build().unwrap();
            let load = model.source(&|at| dimension as f64 * PI * PI * f(at)).unwrap();
            let residual = |projection| {
                let forces = product(&model, STIFFNESS, &model.project(projection, &f).unwrap());
                forces.iter().zip(&load).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
            };
            let gain = residual(Projection::Ritz) / residual(Projection::Interpolate);
            assert!(gain < if dimension == 2 { 1e-3 } else { 3e-2 }, "{dimension} {n}: {gain}");
        }
    }
}

#[test]
fn the_iteration_finds_the_harmonic_extension_through_a_strong_contrast() {
    for (dimension, n) in [(2, 64), (3, 6)] {
        let stiffness = |[x, ..]: Point| if x < 0.5 { 1.0 } else { 999.0 };
        let model = on(unit_box(dimension, n), Element::lumped(2))
            .material(Region::rest(), Material::new(1.0, stiffness))
            .boundary(Region::groups(["xmin", "xmax"]), Condition::dirichlet());
        let model = model.build().unwrap();
        let exact = |[x, ..]: Point| (1.998 * x).min(0.998 + 0.002 * x);
        let fixed = model.fixed_values(&exact).unwrap();
        let found = model.project_with_fixed(Projection::Ritz, &0.0, &fixed).unwrap();
        assert_close(&found, &interpolate(&model, &exact), 1e-5);
    }
}

#[test]
fn each_loose_piece_keeps_its_mean() {
    for (n, element) in
        [(3, Element::lagrange(1)), (3, Element::lumped(2)), (45, Element::lagrange(2))]
    {
        let shift = |by: f64| move |[x, y, z]: Point| [x + by, y, z];
        let mesh = copies(&warped_box(2, n), &[&shift(0.0), &shift(2.0), &shift(4.0)]);
        let model = on(mesh, element)
            .material(Region::rest(), Material::new(|[_, y, _]: Point| 1.0 + y, 1.0))
            .boundary(
                Region::matching(|[x, ..]: Point| f64::from(x == 0.0)),
                Condition::dirichlet(),
            );
        let model = model.build().unwrap();
        assert!(!model.operator().is_stiffness_definite());
        let step = |[x, y, _]: Point| x * x + f64::from(y > 0.4);
        let momentum = product(&model, MASS, &model.project(Projection::Ritz, &step).unwrap());
        let expected = product(&model, MASS, &model.project(Projection::L2, &step).unwrap());
        for left in [2.0, 4.0] {
            let inside =
                interpolate(&model, &|[x, ..]: Point| f64::from((left..=left + 1.0).contains(&x)));
            let total = |loads: &[f64]| loads.iter().zip(&inside).map(|(a, b)| a * b).sum::<f64>();
            assert_close(&[total(&momentum)], &[total(&expected)], 1e-11);
        }
    }
}

#[test]
fn data_of_any_size_but_not_infinite() {
    let model = on(unit_box(2, 3), Element::lumped(2)).build().unwrap();
    let ritz =
        |size: f64| model.project(Projection::Ritz, &|[x, y, _]: Point| size * (x * y).exp());
    for size in [1e-200, 1e200] {
        let scaled: Vec<f64> = ritz(1.0).unwrap().iter().map(|value| value * size).collect();
        assert_close(&ritz(size).unwrap(), &scaled, 1e-12);
    }
    assert_eq!(ritz(0.0).unwrap(), vec![0.0; model.unknowns()]);
    assert_refused(ritz(f64::NAN), &["NaN at ("]);
    assert_refused(model.project(Projection::L2, &f64::INFINITY), &["inf at ("]);
}
