//! Spectral elements, against exact solutions on cells of every kind.

use std::f64::consts::PI;

use wp_fem::{Condition, Field, Material, Model, Projection, Prolongation, Region, Solid};
use wp_mesh::vector::{difference, length, scaled};
use wp_mesh::{Element, Mesh, Shape, Space};

use crate::{DAMPING, MASS, Point, STIFFNESS, interpolate, on};

/// The unit square or cube. Its cells are bent for a `degree` above 1, and else only distorted.
fn warped(dimension: usize, side: usize, degree: usize) -> Mesh {
    let line = Vec::from_iter((0..=side).map(|i| i as f64 / side as f64));
    let bend = |a: f64, b: f64| a + a * (1.0 - a) * (0.7 * b - 0.3);
    let grid = Mesh::grid(&[&line[..]; 3][..dimension], Shape::Tensor).unwrap();
    grid.mapped(degree, |[x, y, z]| [bend(x, y), bend(y, x), bend(z, x)]).unwrap()
}

fn form(model: &Model, weights: [f64; 3], u: &[f64]) -> f64 {
    let mut product = u.to_vec();
    model.operator().apply(weights, u, &mut product);
    product.iter().zip(u).map(|(a, b)| a * b).sum()
}

#[test]
fn a_static_problem_converges_exponentially_in_the_degree() {
    // −∇·(s∇u) = f with s = 1 + x: u is given on xmin, and its flux on the other sides.
    let u = |[x, y, z]: Point| (x + 2.0 * y - z).sin();
    let slope = |[x, y, z]: Point| (x + 2.0 * y - z).cos();
    for (dimension, bent, degrees) in [(2, 1, 10), (2, 3, 10), (3, 1, 6), (3, 2, 6)] {
        let wave = [1.0, 2.0, if dimension == 3 { -1.0 } else { 0.0 }];
        let sides = &["xmax", "ymin", "ymax", "zmin", "zmax"][..2 * dimension - 1];
        let error = |degree: usize| {
            let builder = on(warped(dimension, 2, bent), Element::spectral(degree))
                .material(Region::rest(), Material::new(1.0, |[x, ..]: Point| 1.0 + x))
                .boundary(Region::group("xmin"), Condition::dirichlet());
            let free = |builder: wp_fem::ModelBuilder, &side: &&str| {
                builder.boundary(Region::group(side), Condition::neumann())
            };
            let model = sides.iter().fold(builder, free).build().unwrap();
            let f = |at: Point| (1.0 + at[0]) * (3 + dimension) as f64 * u(at) - slope(at);
            let (mut load, lift) = (model.source(&f).unwrap(), model.lift(0, &u).unwrap());
            let fluxes = (1..=sides.len()).flat_map(|side| {
                let outwards = wave[side / 2] * [-1.0, 1.0][side % 2];
                model
                    .boundary_source(side, &|at: Point| (1.0 + at[0]) * outwards * slope(at))
                    .unwrap()
            });
            fluxes.chain(lift.stiffness).for_each(|(unknown, value)| load[unknown] += value);
            model.operator().factor(STIFFNESS).unwrap().solve(&mut load, &mut Vec::new());
            let nodal = model.nodal_values(&load, &model.fixed_values(&u).unwrap());
            let [x, y, z] = wave.map(|along| move |at: Point| along * slope(at));
            model.energy_distance([&nodal, &vec![0.0; nodal.len()]], [&x, &y, &z], &0.0).unwrap()
        };
        let errors = Vec::from_iter((2..=degrees).step_by(2).map(error));
        assert!(errors.windows(2).all(|pair| pair[1] < pair[0] / 20.0), "{errors:?}");
    }
}

#[test]
fn a_disc_from_gmsh_has_bessels_frequency() {
    let mesh = Mesh::read_gmsh("../wp-mesh/tests/mesh/files/quads-6.msh").unwrap();
    let model =
        on(mesh, Element::spectral(6)).boundary(Region::group("rim"), Condition::dirichlet());
    let model = model.build().unwrap();
    let (solver, mut mode) =
        (model.operator().factor(STIFFNESS).unwrap(), vec![1.0; model.unknowns()]);
    for _ in 0..20 {
        model.operator().apply(MASS, &mode.clone(), &mut mode);
        solver.solve(&mut mode, &mut Vec::new());
    }
    let frequency = (form(&model, STIFFNESS, &mode) / form(&model, MASS, &mode)).sqrt();
    assert!((frequency - 2.404825557695773).abs() < 1e-8, "{frequency}");
}

#[test]
fn walls_sponges_and_probes_integrate_what_they_should() {
    for dimension in [2, 3] {
        let model = on(warped(dimension, 2, 2), Element::spectral(5))
            .boundary(Region::group("ymax"), Condition::impedance(2.0))
            .sponge(|[x, ..]: Point| x)
            .build()
            .unwrap();
        let u = interpolate(&model, &|[x, y, _]: Point| x * y);
        assert!((form(&model, DAMPING, &u) - (1.0 / 6.0 + 1.0 / 12.0)).abs() < 1e-7);
        let point = [0.31, 0.62, 0.4 * (dimension - 2) as f64];
        assert!((model.probe(point).unwrap().read(&u) - 0.31 * 0.62).abs() < 1e-12);
    }
}

#[test]
fn a_solid_turns_without_strain_and_a_moment_works_on_its_strain() {
    for (dimension, degree) in [(2, 1), (2, 4), (3, 1), (3, 3)] {
        let space = Space::new(warped(dimension, 2, 2), Element::spectral(degree)).unwrap();
        let model = Model::elastic(space).solid(Region::rest(), Solid::from_speeds(1.0, 2.0, 1.0));
        let model = model.build().unwrap();
        let moved = |by: f64, projection| {
            let fields: [&dyn Field; 3] =
                [&|[_, y, _]: Point| y, &move |[x, ..]: Point| by * x, &0.0];
            model.project_components(projection, &fields[..dimension]).unwrap()
        };
        assert!(form(&model, STIFFNESS, &moved(-1.0, Projection::Interpolate)).abs() < 1e-12);
        if degree > 2 {
            let sheared = moved(1.0, Projection::Ritz);
            assert!((form(&model, STIFFNESS, &sheared) - 4.0).abs() < 1e-9);
            let couple = [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0; 3]];
            let load = model.moment_source(&|[x, ..]: Point| x, couple).unwrap();
            assert!(
                (load.iter().zip(&sheared).map(|(a, b)| a * b).sum::<f64>() - 1.0).abs() < 1e-9
            );
        }
    }
}

#[test]
fn the_ritz_projection_is_nearer_than_the_interpolant_also_by_iteration() {
    let u = |[x, y, _]: Point| (4.0 * PI * x).cos() * (PI * y).cos();
    let gradient = |[x, y, _]: Point| {
        let (across, along) = ((4.0 * PI * x).sin_cos(), (PI * y).sin_cos());
        [-4.0 * PI * across.0 * along.1, -PI * across.1 * along.0, 0.0]
    };
    // By the rule of K, which is the nodes.
    let distance = |space: &Space, nodal: &[f64]| {
        let (basis, mut sum) = (space.basis(), 0.0);
        let mut slopes = vec![[0.0; 4]; basis.len()];
        for (at, weight) in basis.nodes().iter().zip(basis.lumped_weights().unwrap()) {
            basis.derivatives(at, &mut slopes);
            for (position, &cell) in space.cell_order().iter().enumerate() {
                let geometry = space.mesh().local_geometry(cell as usize, at);
                let mut miss = gradient(space.mesh().point(cell as usize, at));
                for (axis, &dual) in geometry.gradients().iter().enumerate() {
                    let terms = space.nodes_at(position).iter().zip(&slopes);
                    let slope = terms.map(|(&node, by)| nodal[node as usize] * by[axis]).sum();
                    miss = difference(miss, scaled(dual, slope));
                }
                sum += weight * geometry.size() * length(miss).powi(2);
            }
        }
        sum.sqrt()
    };
    for (dimension, side) in [(2, 4), (3, 5)] {
        let model = on(warped(dimension, side, 1), Element::spectral(4)).build().unwrap();
        let [ritz, nodal] = [Projection::Ritz, Projection::Interpolate].map(|projection| {
            let own = model.nodal_values(&model.project(projection, &u).unwrap(), &[]);
            distance(model.space(), &own)
        });
        assert!(ritz < nodal && nodal < 0.5, "{ritz} {nodal}");
    }
}

#[test]
fn a_richer_space_holds_the_same_function() {
    for dimension in [2, 3] {
        let mesh = warped(dimension, 2, 2);
        let finer = mesh.refined().unwrap().refined().unwrap();
        let [coarse, fine] = [(mesh, 2), (finer, 3)]
            .map(|(mesh, degree)| on(mesh, Element::spectral(degree)).build().unwrap());
        let field = |[x, y, z]: Point| (3.0 * x - y + z * z).sin();
        let nodal = coarse.nodal_values(&interpolate(&coarse, &field), &[]);
        let expected = fine.nodal_values(&interpolate(&fine, &coarse.function(&nodal)), &[]);
        let found = Prolongation::new(&coarse, &fine).apply(&nodal);
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}

#[test]
fn the_stability_limit_is_safe_and_tight() {
    let line = Vec::from_iter((0..=12).map(f64::from));
    for mesh in
        [Mesh::grid(&[&line, &line], Shape::Tensor).unwrap(), warped(2, 12, 1), warped(3, 3, 2)]
    {
        let [by_cells, assembled] = [false, true].map(|is_assembled| {
            let builder = on(mesh.clone(), Element::spectral(4));
            let model = if is_assembled { builder.assembled() } else { builder }.build().unwrap();
            model.operator().largest_eigenvalue().unwrap()
        });
        assert!((0.99..1.05).contains(&(by_cells / assembled)), "{by_cells} {assembled}");
    }
}
