//! Curved cells, against exact solutions and against the assembled matrices.

use std::f64::consts::PI;

use wp_fem::{Condition, Material, Projection, Region};
use wp_mesh::{Element, Mesh};

use crate::convergence::lowest_eigenvalue;
use crate::*;

pub fn from_gmsh(name: &str) -> Mesh {
    Mesh::read_gmsh(format!("../wp-mesh/tests/mesh/files/{name}.msh")).unwrap()
}

/// The unit square or cube, with the cells beyond x = 1/2 squeezed until they nearly tangle.
pub fn partly_curved(dimension: usize, n: usize) -> Mesh {
    let wave = |x: f64| (PI * n as f64 * x).sin().powi(2) / n as f64;
    let bend = |[x, y, z]: Point| [x + 0.23 * wave(x) * f64::from(x > 0.5) * y * y, y, z];
    let mesh = unit_box(dimension, n).mapped(2, bend).unwrap();
    assert_eq!(2 * mesh.curved_count(), mesh.cell_count());
    mesh
}

/// The first model works by cells, and the second is assembled. Also checks a lumped one's limit.
pub fn assert_same_stiffness(models: [ModelBuilder; 2]) {
    let [fast, plain] = models.map(|model| model.build().unwrap());
    let x: Vec<f64> = (0..fast.unknowns()).map(|i| ((i * i) as f64).sin()).collect();
    assert_close(&product(&fast, STIFFNESS, &x), &product(&plain, STIFFNESS, &x), 1e-12);
    let element = fast.space().element();
    if element.is_lumped() {
        let bound = fast.operator().largest_eigenvalue().unwrap();
        let mass = product(&plain, MASS, &vec![1.0; x.len()]);
        let highest = (0..200).fold(x, |x, _| {
            product(&fast, STIFFNESS, &x).iter().zip(&mass).map(|(y, m)| y / m / bound).collect()
        });
        let reached = energy(&plain, STIFFNESS, &highest) / energy(&plain, MASS, &highest);
        assert!((1.0..1.07).contains(&(bound / reached)), "{element:?}: {bound} {reached}");
    }
}

#[test]
fn products_and_the_stability_limit_agree_with_the_assembled_matrix() {
    for (dimension, element) in elements() {
        let n =
            if dimension == 2 { 24 / element.degree() } else { [6, 4, 2][element.degree() - 1] };
        let s = |[x, y, _]: Point| if y > 0.7 { 1.0 + x * y } else { 2.0 };
        let describe = || {
            on(partly_curved(dimension, n), element)
                .material(Region::rest(), Material::new(3.0, s))
                .boundary(Region::group("xmax"), Condition::dirichlet())
        };
        assert_same_stiffness([describe(), describe().assembled()]);
    }
}

#[test]
fn every_integral_covers_the_curved_domain() {
    // The sizes are by Gmsh's own Jacobians.
    for (name, size) in [("disc-2", 3.141437716703824), ("octant-2", 0.5200102427446687)] {
        let mesh = from_gmsh(name);
        let rim: f64 = mesh.boundary().iter().map(|&face| mesh.face_size(face)).sum();
        for element in [Element::lagrange(2), Element::lumped(2)] {
            let describe =
                || on(mesh.clone(), element).material(Region::rest(), Material::new(4.0, 9.0));
            let model = describe().boundary(Region::rest(), Condition::neumann()).sponge(0.5);
            let model = model.build().unwrap();
            let (ones, x) = (interpolate(&model, &1.0), interpolate(&model, &|[x, ..]: Point| x));
            let zeros = vec![0.0; ones.len()];
            let found = [
                energy(&model, MASS, &ones) / 4.0,
                energy(&model, DAMPING, &ones) / 2.0,
                energy(&model, STIFFNESS, &x) / 9.0,
                model.source(&1.0).unwrap().iter().sum(),
                4.0 * model.source_norm(&1.0, &[]).powi(2),
                model.energy_distance([&x, &zeros], [&0.0, &0.0, &0.0], &1.0).unwrap().powi(2)
                    / 13.0,
            ];
            assert_close(&found, &[size; 6], 1e-12);

            let mut flux = zeros;
            add(&mut flux, &model.boundary_source(0, &1.0).unwrap());
            let walled =
                describe().boundary(Region::rest(), Condition::absorbing()).build().unwrap();
            assert_close(
                &[flux.iter().sum(), energy(&walled, DAMPING, &ones) / 6.0],
                &[rim; 2],
                1e-3,
            );
            let mut solved = flux.clone();
            model.operator().factor(MASS).unwrap().solve(&mut solved, &mut Vec::new());
            let squared: f64 = flux.iter().zip(solved).map(|(a, b)| a * b).sum();
            let gains: f64 = model.flux_gains(0).unwrap().iter().map(|gain| gain.1.powi(2)).sum();
            assert!(squared <= gains, "{squared} {gains}");

            // Between the chord and the curve.
            let point = [0.97, 0.2, if mesh.dimension() == 3 { 0.05 } else { 0.0 }];
            assert!(mesh.clone().straightened().unwrap().locate(point).is_none());
            assert_close(&[model.probe(point).unwrap().read(&x)], &[point[0]], 1e-12);
        }
    }
}

#[test]
fn a_drum_with_sixteen_edges_keeps_its_phase_for_ten_periods() {
    let drift = |mesh: Mesh, element: Element| {
        let drum = on(mesh, element).boundary(Region::rest(), Condition::dirichlet());
        20.0 * PI
            * (lowest_eigenvalue(&drum.build().unwrap()).sqrt() / 2.404825557695773 - 1.0).abs()
    };
    for element in [Element::lagrange(3), Element::lumped(3)] {
        assert!(drift(from_gmsh("disc-2"), element) < 0.003);
        assert!(drift(from_gmsh("disc-3"), element) < 0.001);
        assert!(drift(from_gmsh("disc-3").straightened().unwrap(), element) > 0.8);
    }
}

#[test]
fn the_lowest_eigenvalue_keeps_its_order() {
    for (dimension, element) in elements().filter(|it| it.0 == 2 || it.1.degree() == 2) {
        // It takes the square or cube to itself.
        let bend = |a: f64, b: f64| a + 0.3 * a * (1.0 - a) * (2.0 * b).cos();
        let map = |[x, y, z]: Point| [bend(x, y), bend(y, z + x), bend(z, x)];
        let sides = if dimension == 2 { [5, 10] } else { [4, 6] };
        let [coarse, fine] = sides.map(|n| {
            let mesh = unit_box(dimension, n).mapped(element.degree().max(2), map).unwrap();
            let model = on(mesh, element).boundary(Region::rest(), Condition::dirichlet());
            (lowest_eigenvalue(&model.build().unwrap()) - dimension as f64 * PI * PI).abs()
        });
        let order = (coarse / fine).log(sides[1] as f64 / sides[0] as f64);
        assert!(order > 2.0 * element.degree() as f64 - 0.4, "{element:?} {dimension}: {order}");
    }
}

#[test]
fn projections_keep_their_order_under_refinement() {
    let wave = |[x, y, _]: Point| (2.0 * x + y).sin();
    let [x, y] = [2.0, 1.0].map(|k| move |[x, y, _]: Point| k * (2.0 * x + y).cos());
    let coarse = from_gmsh("disc-4").refined().unwrap();
    for (_, element) in elements().filter(|it| it.0 == 2) {
        let errors =
            [Projection::Ritz, Projection::L2, Projection::Interpolate].map(|projection| {
                let [coarse, fine] = [coarse.clone(), coarse.refined().unwrap()].map(|mesh| {
                    let s = |[_, y, _]: Point| 2.0 + y.max(0.0);
                    let model = on(mesh, element).material(Region::rest(), Material::new(1.0, s));
                    let model = model.build().unwrap();
                    let u = model.project(projection, &wave).unwrap();
                    model.energy_distance([&u, &u], [&x, &y, &0.0], &wave).unwrap()
                });
                let order = (coarse / fine).log2();
                assert!(
                    order > element.degree() as f64 - 0.25,
                    "{element:?} {projection:?}: {order}"
                );
                fine
            });
        assert!(errors[0] <= errors[1].min(errors[2]), "Ritz is best: {element:?} {errors:?}");
    }
}

#[test]
fn a_refined_mesh_holds_the_coarse_functions() {
    for name in ["disc-3", "octant-2"] {
        let meshes = [from_gmsh(name), from_gmsh(name).refined().unwrap()];
        let [coarse, fine] = meshes.map(|mesh| on(mesh, Element::lagrange(2)).build().unwrap());
        let u = interpolate(&coarse, &|[x, y, z]: Point| (3.0 * x + y - z).sin());
        let function = coarse.function(&u);
        let ([x, y, z], same) = (function.gradient(), interpolate(&fine, &function));
        assert!(fine.energy_distance([&same, &same], [&x, &y, &z], &function).unwrap() < 1e-11);
    }
}

#[test]
fn a_pinched_cell_is_named_as_the_limit_of_the_step() {
    let pinch = |[x, y, z]: Point| {
        [x, y + 0.98 * (x - 0.75).max(0.0) * (4.0 - 4.0 * x) * f64::from(y == 0.0), z]
    };
    let mesh = unit_box(2, 4).mapped(2, pinch).unwrap();
    let stability = on(mesh.clone(), Element::lumped(2)).build().unwrap().stability().unwrap();
    assert!(mesh.curved_count() == 1 && mesh.is_curved(stability.cell));
    assert!(stability.cell_eigenvalue > 2.0 * stability.typical_eigenvalue, "{stability:?}");
}
