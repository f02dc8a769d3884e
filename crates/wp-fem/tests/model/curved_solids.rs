//! Solids on curved cells.

use wp_fem::{Component, Condition, Region};
use wp_mesh::vector::cross;

use crate::curved::{from_gmsh, partly_curved};
use crate::elastic::{project, rock};
use crate::*;

fn solid(mesh: Mesh, element: Element) -> ModelBuilder {
    Model::elastic(Space::new(mesh, element).unwrap()).solid(Region::rest(), rock())
}

#[test]
fn a_rotation_has_no_force_whatever_the_degrees() {
    for (dimension, element) in elements() {
        let mesh = from_gmsh(if dimension == 2 { "disc-4" } else { "octant-3" });
        let model = solid(mesh, element).build().unwrap();
        let axis = if dimension == 2 { [0.0, 0.0, 1.0] } else { [0.3, -0.5, 0.8] };
        let turn = project(&model, Projection::Interpolate, &|x| cross(axis, x));
        let force = product(&model, STIFFNESS, &turn);
        assert!(force.iter().all(|force| force.abs() < 1e-11), "{element:?} {dimension}");
    }
}

#[test]
fn a_pressure_balances_a_uniform_strain() {
    // The stress of u = x is dλ + 2μ.
    for (name, stress, element) in [
        ("disc-2", 32.0, Element::lagrange(2)),
        ("disc-3", 32.0, Element::lumped(3)),
        ("octant-2", 46.0, Element::lumped(2)),
    ] {
        let model = solid(from_gmsh(name), element).boundary(Region::rest(), Condition::neumann());
        let model = model.build().unwrap();
        let mut load = vec![0.0; model.unknowns()];
        add(&mut load, &model.along_normal().boundary_source(0, &stress).unwrap());
        let u = project(&model, Projection::Ritz, &|x| x);
        assert_close(&product(&model, STIFFNESS, &u), &load, 1e-9);
    }
}

/// With vs = 1, the frequencies of J₁(kr) along the circles are the zeros of J₁ if the rim is fixed,
/// and of J₂ if it is free or slides.
#[test]
fn a_disc_twists_at_the_zeros_of_bessel_functions() {
    for (condition, expected) in [
        (Condition::dirichlet(), 3.831705970207512),
        (Condition::neumann(), 5.135622301840683),
        (Condition::holding([Component::Normal]), 5.135622301840683),
    ] {
        for element in [Element::lagrange(3), Element::lumped(3)] {
            let disc = solid(from_gmsh("disc-3"), element).boundary(Region::rest(), condition);
            let modes = disc.build().unwrap().operator().lowest_modes(14).unwrap();
            let errors =
                modes.eigenvalues().iter().map(|it| (it.abs().sqrt() / expected - 1.0).abs());
            let error = errors.fold(1.0, f64::min);
            assert!(error < 1e-4, "{condition:?} {element:?}: {error}");
        }
    }
}

#[test]
fn sliding_and_absorbing_curves_agree_with_the_assembled_matrix() {
    for (dimension, n) in [(2, 8), (3, 2)] {
        let bulge = |[x, y, z]: Point| [x, y + 0.1 * (x - 0.5).max(0.0).powi(2), z];
        let describe = || {
            solid(partly_curved(dimension, n).mapped(2, bulge).unwrap(), Element::lumped(2))
                .boundary(Region::group("ymin"), Condition::holding([Component::Normal]))
                .boundary(Region::group("ymax"), Condition::absorbing())
        };
        crate::curved::assert_same_stiffness([describe(), describe().assembled()]);
    }
}
