//! Patch tests: loads balance the polynomials that they come from.

use wp_fem::{Condition, Material, Region};
use wp_mesh::Element;

use crate::*;

#[test]
fn a_polynomial_balances_its_source_flux_and_dirichlet_values() {
    for (dimension, element) in elements() {
        // A lumped element's rule integrates φᵢ times a constant exactly, and no more.
        let p = element.degree().min(if element.is_lumped() { 2 } else { 3 }) as f64;
        let ramp = |[x, y, z]: Point| 1.0 + x + 2.0 * y - 0.5 * z;
        let u = |at: Point| ramp(at).powf(p);
        let slope_squared = if dimension == 2 { 5.0 } else { 5.25 };
        let source = |at: Point| -3.0 * slope_squared * p * (p - 1.0) * ramp(at).powf(p - 2.0);
        let flux = |at: Point| 3.0 * p * ramp(at).powf(p - 1.0);
        let side = |axis: usize| Region::matching(move |at: Point| f64::from(at[axis] == 1.0));
        let model = on(warped_box(dimension, 3), element)
            .material(Region::rest(), Material::new(7.0, 3.0))
            .boundary(Region::rest(), Condition::dirichlet())
            .boundary(side(0), Condition::neumann())
            .boundary(side(1), Condition::dirichlet());
        let model = model.build().unwrap();
        let mut load = model.source(&source).unwrap();
        add(&mut load, &model.boundary_source(1, &flux).unwrap());
        let mut fixed = vec![0.0; model.fixed_count()];
        for boundary in [0, 2] {
            let lift = model.lift(boundary, &u).unwrap();
            add(&mut load, &lift.stiffness);
            add(&mut fixed, &lift.values);
        }
        let unknowns = interpolate(&model, &u);
        assert_close(&product(&model, STIFFNESS, &unknowns), &load, 1e-11);

        let at_nodes: Vec<f64> = model.space().node_points().into_iter().map(u).collect();
        assert_close(&model.nodal_values(&unknowns, &fixed), &at_nodes, 1e-14);
        let point = [0.02, 0.9, 0.3 * (dimension - 2) as f64];
        let probe = model.probe(point).unwrap();
        let held: f64 = probe.fixed_weights().iter().map(|&(at, weight)| weight * fixed[at]).sum();
        assert_close(&[probe.read(&unknowns) + held], &[u(point)], 1e-12);
    }
}

#[test]
fn a_lift_is_the_rest_of_the_unconstrained_matrices() {
    for (dimension, element) in elements() {
        let describe = || {
            on(unit_box(dimension, 2), element)
                .material(Region::rest(), Material::acoustic(|[x, y, _]: Point| 1.0 + x * y, 2.0))
                .boundary(Region::group("ymin"), Condition::absorbing())
                .sponge(|[_, y, _]: Point| y)
        };
        let whole = describe().build().unwrap();
        let held = describe().boundary(Region::group(1), Condition::dirichlet()).build().unwrap();
        let g = |[x, y, z]: Point| if x == 0.0 { (y + z).cos() } else { 0.0 };
        let lift = held.lift(1, &g).unwrap();
        assert_eq!(lift.mass.is_empty() && lift.damping.is_empty(), element.is_lumped());
        for (weights, entries) in
            [(MASS, lift.mass), (DAMPING, lift.damping), (STIFFNESS, lift.stiffness)]
        {
            let all = product(&whole, weights.map(|weight| -weight), &interpolate(&whole, &g));
            let free = (0..all.len()).filter(|&node| held.unknown_of_node(node).is_some());
            let mut found = vec![0.0; held.unknowns()];
            add(&mut found, &entries);
            assert_close(&found, &free.map(|node| all[node]).collect::<Vec<_>>(), 1e-12);
        }
    }
}

#[test]
fn unusable_loads_are_refused() {
    let model = on(unit_box(2, 3), Element::lumped(2))
        .boundary(Region::group("xmin"), Condition::dirichlet())
        .boundary(Region::group("xmax"), Condition::neumann());
    let model = model.build().unwrap();
    let sum: f64 = model.point_source([0.6, 0.2, 0.0]).unwrap().iter().map(|entry| entry.1).sum();
    assert_close(&[sum], &[1.0], 1e-13);
    assert_refused(model.point_source([1.5, 0.2, 0.0]), &["(1.5, 0.2, 0)", "outside", "(1, 1, 0)"]);
    assert_refused(model.point_source([0.0, 0.2, 0.0]), &["Dirichlet"]);
    assert_refused(model.source(&|[x, ..]: Point| 1.0 / x), &["inf at (0, "]);
    assert_refused(model.lift(0, &f64::NAN), &["NaN"]);
    assert_refused(model.lift(1, &1.0), &["boundary 2", "only a Dirichlet"]);
    assert_refused(model.boundary_source(0, &1.0), &["boundary 1"]);
}

#[test]
fn quadrature_follows_the_degree_unless_it_is_limited() {
    // Both integrals of y⁵ against y³ are 1/9.
    let errors = |limit: usize| {
        let model = on(unit_box(2, 1), Element::lagrange(3)).quadrature_limit(limit);
        let model = model.boundary(Region::group("xmin"), Condition::neumann()).build().unwrap();
        let (cubic, quintic) = (|[_, y, _]: Point| y.powi(3), |[_, y, _]: Point| y.powi(5));
        let (test, mut flux) = (interpolate(&model, &cubic), vec![0.0; model.unknowns()]);
        add(&mut flux, &model.boundary_source(0, &quintic).unwrap());
        [model.source(&quintic).unwrap(), flux]
            .map(|load| (load.iter().zip(&test).map(|(a, b)| a * b).sum::<f64>() - 1.0 / 9.0).abs())
    };
    assert!(errors(usize::MAX).iter().all(|&error| error < 1e-14));
    assert!(errors(6).iter().all(|&error| error > 1e-7));
}
