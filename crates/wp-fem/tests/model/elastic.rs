//! Solids, against polynomials that the elements hold and against closed forms.

use wp_fem::{Component, Condition, Region, Solid};
use wp_mesh::vector::{dot, scaled};

use super::*;

type Tensor = [Point; 3];

const AXES: Tensor = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// ρ = 2, λ = 14 and μ = 2.
pub fn rock() -> Solid {
    Solid::from_speeds(2.0, 3.0, 1.0)
}

/// The edges of a tilted box.
fn edges(dimension: usize) -> Tensor {
    match dimension {
        2 => [[0.8, 0.6, 0.0], [-0.6, 0.8, 0.0], AXES[2]],
        _ => [[2.0, 2.0, -1.0], [-1.0, 2.0, 2.0], [2.0, -1.0, 2.0]].map(|it| scaled(it, 1.0 / 3.0)),
    }
}

fn tilted(dimension: usize, element: Element) -> ModelBuilder {
    let tilt = |point: Point| [0, 1, 2].map(|axis| dot(point, edges(dimension).map(|it| it[axis])));
    let mesh = copies(&warped_box(dimension, 5 - dimension), &[&tilt]);
    Model::elastic(Space::new(mesh, element).unwrap())
}

/// The side of the tilted box at which the coordinate along an edge is `at`.
fn side(dimension: usize, edge: usize, at: f64) -> Region {
    Region::matching(move |x: Point| f64::from((dot(x, edges(dimension)[edge]) - at).abs() < 1e-9))
}

pub fn project(
    model: &Model,
    projection: Projection,
    u: &(dyn Fn(Point) -> Point + Sync),
) -> Vec<f64> {
    let fields = [0, 1, 2].map(|axis| move |point: Point| u(point)[axis]);
    let fields = fields.each_ref().map(|field| field as &dyn Field);
    model.project_components(projection, &fields[..model.components()]).unwrap()
}

/// With s along the first edge, u = (1 + s + s²) along it, and σ = (1 + 2s) (λ + 2μ) along it and
/// (1 + 2s) λ across.
#[test]
fn sliding_pressure_and_a_body_force_balance_a_polynomial() {
    for (dimension, element) in elements().filter(|it| it.1.degree() > 1) {
        let along = edges(dimension)[0];
        let model = (tilted(dimension, element).solid(Region::rest(), rock()))
            .boundary(side(dimension, 0, 0.0), Condition::holding([Component::Normal]))
            .boundary(side(dimension, 1, 0.0), Condition::holding([Component::Normal]))
            .boundary(side(dimension, 0, 1.0), Condition::neumann())
            .boundary(Region::rest(), Condition::neumann())
            .build()
            .unwrap();
        let size = move |x: Point| 1.0 + dot(x, along) + dot(x, along).powi(2);
        let (normal, mut load) = (model.along_normal(), model.along(along).source(&-36.0).unwrap());
        let lift = normal.lift(0, &-1.0).unwrap();
        assert_eq!(lift.mass.is_empty(), element.is_lumped());
        add(&mut load, &lift.stiffness);
        add(&mut load, &model.along(along).boundary_source(2, &54.0).unwrap());
        let across = move |x: Point| 14.0 * (1.0 + 2.0 * dot(x, along));
        add(&mut load, &normal.boundary_source(3, &across).unwrap());
        let u = model.along(along).project(Projection::Interpolate, &size).unwrap();
        assert_close(&product(&model, STIFFNESS, &u), &load, 1e-10);
        for projection in [Projection::Ritz, Projection::L2] {
            assert_close(&project(&model, projection, &|x| scaled(along, size(x))), &u, 1e-9);
        }

        let mut fixed = vec![0.0; model.fixed_count()];
        add(&mut fixed, &lift.values);
        let exact = model.space().node_points().into_iter().map(|x| scaled(along, size(x)));
        let exact: Vec<f64> = exact.flat_map(|u| u.into_iter().take(dimension)).collect();
        assert_close(&model.nodal_values(&u, &fixed), &exact, 1e-12);
        let point = [0, 1, 2].map(|i| (0..dimension).map(|e| 0.04 * edges(dimension)[e][i]).sum());
        let probe = model.along(AXES[1]).probe(point).unwrap();
        let held: f64 = probe.fixed_weights().iter().map(|&(at, by)| by * fixed[at]).sum();
        assert_close(&[probe.read(&u) + held], &[along[1] * size(point)], 1e-12);
    }
}

#[test]
fn a_component_belongs_to_the_first_boundary_that_fixes_it() {
    let model = (tilted(2, Element::lumped(1)).solid(Region::rest(), rock()))
        .boundary(side(2, 0, 0.0), Condition::holding([Component::Normal]))
        .boundary(side(2, 1, 0.0), Condition::holding([Component::X]))
        .boundary(side(2, 1, 0.0), Condition::dirichlet())
        .build()
        .unwrap();
    let mut fixed = vec![0.0; model.fixed_count()];
    add(&mut fixed, &model.along_normal().lift(0, &-2.0).unwrap().values);
    add(&mut fixed, &model.along(AXES[0]).lift(1, &1.0).unwrap().values);
    add(&mut fixed, &model.along(AXES[1]).lift(2, &7.0).unwrap().values);
    assert!(model.along(AXES[0]).lift(2, &5.0).unwrap().values.is_empty());
    let nodal = model.nodal_values(&vec![0.0; model.unknowns()], &fixed);
    let at = |point: Point| {
        let nodes = model.space().node_points();
        let node = nodes.iter().position(|x| (x[0] - point[0]).hypot(x[1] - point[1]) < 1e-9);
        &nodal[2 * node.unwrap()..][..2]
    };
    // 0.8 x + 0.6 y = 2 and x = 1.
    assert_close(at([0.0; 3]), &[1.0, 2.0], 1e-12);
    assert_close(at([0.8, 0.6, 0.0]), &[1.0, 7.0], 1e-12);
}

#[test]
fn slanted_absorbing_sides_have_lysmers_dashpots_and_a_diagonal_c() {
    for (dimension, element) in elements() {
        let model = (tilted(dimension, element).solid(Region::rest(), rock()))
            .boundary(side(dimension, 1, 0.0), Condition::holding([Component::Normal]))
            .boundary(Region::rest(), Condition::absorbing())
            .sponge(0.25)
            .build()
            .unwrap();
        assert_eq!(model.operator().damping_diagonal().is_some(), element.is_lumped());
        // Two sides meet it head-on with ρ vp, the others graze it with ρ vs; the sponge adds ρ/4.
        let mut u = project(&model, Projection::Interpolate, &|_| edges(dimension)[0]);
        let power = 2.0 * 6.0 + (2.0 * dimension as f64 - 3.0) * 2.0 + 0.5;
        assert_close(
            &[energy(&model, DAMPING, &u), energy(&model, MASS, &u)],
            &[power, 2.0],
            1e-12,
        );
        assert_close(
            &model.along(edges(dimension)[0]).inertia(),
            &product(&model, MASS, &u),
            1e-12,
        );

        // A multiple of M takes the assembled matrix, where M itself may go by the cells.
        let rough = Vec::from_iter((0..u.len()).map(|index| (index as f64).powi(2).sin()));
        let half = Vec::from_iter(rough.iter().map(|it| it / 2.0));
        assert_close(
            &product(&model, MASS, &rough),
            &product(&model, [2.0, 0.0, 0.0], &half),
            1e-13,
        );

        let stored = u.clone();
        model.turn_to_plain(&mut u);
        let along = model.plain_directions().into_iter().map(|it| dot(it, edges(dimension)[0]));
        assert_close(&u, &along.collect::<Vec<_>>(), 1e-12);
        let plain = model.plain_matrix(&model.operator(), [0.0, 1.0, 1.0]);
        assert_close(&[plain.iter().map(|(c, (i, j))| u[i] * c * u[j]).sum()], &[power], 1e-9);
        model.turn_from_plain(&mut u);
        assert_close(&u, &stored, 1e-14);
    }
}

#[test]
fn each_form_of_material_stores_the_energy_of_a_uniform_strain() {
    let entry = |i: usize, j: usize| 9.0 * f64::from(i == j) + ((i * j + i + j) as f64).cos();
    let full = || Solid::from_voigt(1.0, (0..36).map(|it| entry(it / 6, it % 6)));
    let grown = |it: usize| move |[x, ..]: Point| 2.0 * (0.25 + 0.5 * x) * entry(it / 6, it % 6);
    let form = |strain: [f64; 6]| {
        (0..36).map(|it| strain[it / 6] * entry(it / 6, it % 6) * strain[it % 6]).sum()
    };
    let rock_in_full = (0..36).map(|it| (it / 6, it % 6)).map(|(i, j)| match i.max(j) < 3 {
        true => 14.0 + 4.0 * f64::from(i == j),
        false => 2.0 * f64::from(i == j),
    });
    // E = 5.75 and ν = 0.4375 are the rock's. In plane stress, its λ is 28/9.
    let (flat, plate) = (14.0 * 25.0 + 4.0 * 17.0 + 2.0 * 25.0, 28.0 / 9.0 * 25.0 + 118.0);
    let cases = [
        (3, false, full(), form([1.0, 4.0, 6.0, 7.0, 5.0, 5.0])),
        (
            3,
            false,
            Solid::from_voigt(1.0, (0..36).map(grown)),
            form([1.0, 4.0, 6.0, 7.0, 5.0, 5.0]),
        ),
        (2, false, full(), form([1.0, 4.0, 0.0, 0.0, 0.0, 5.0])),
        (2, false, Solid::from_young(2.0, 5.75, 0.4375), flat),
        (2, true, Solid::from_voigt(1.0, [18.0, 14.0, 0.0, 14.0, 18.0, 0.0, 0.0, 0.0, 2.0]), flat),
        (2, true, rock(), plate),
        (2, true, Solid::from_voigt(1.0, rock_in_full), plate),
    ];
    for (dimension, is_plate, solid, expected) in cases {
        let space = Space::new(warped_box(dimension, 2), Element::lumped(2)).unwrap();
        let builder = Model::elastic(space).solid(Region::rest(), solid);
        let model = if is_plate { builder.plane_stress() } else { builder }.build().unwrap();
        let gradient = [[1.0, 2.0, 5.0], [3.0, 4.0, 0.0], [0.0, 7.0, 6.0]];
        let u = project(&model, Projection::Interpolate, &|x| gradient.map(|row| dot(row, x)));
        let (nodal, rest) =
            (model.nodal_values(&u, &[]), ([&0.0 as &dyn Field; 3], &0.0 as &dyn Field));
        let still = vec![0.0; nodal.len()];
        let distance =
            model.energy_distance_by_components([&nodal, &still], &vec![rest; dimension]);
        assert_close(
            &[energy(&model, STIFFNESS, &u), distance.unwrap().powi(2)],
            &[expected; 2],
            1e-11,
        );
    }
}

#[test]
fn a_moment_works_on_the_gradient_inside_cells_and_on_their_rims() {
    let moment = [[1.0, 0.5, -2.0], [0.5, 3.0, 0.0], [-2.0, 0.0, 4.0]];
    for dimension in [2, 3] {
        let space = Space::new(unit_box(dimension, 2), Element::lumped(2)).unwrap();
        let model = Model::elastic(space).solid(Region::rest(), rock()).build().unwrap();
        let u = project(&model, Projection::Interpolate, &|[x, y, z]| [x * y, y * y, x + z]);
        let work = |[x, y, _]: Point| y + 0.5 * x + 6.0 * y + 2.0 * (dimension - 2) as f64;
        let z = 0.5 * (dimension - 2) as f64;
        for point in [[0.3, 0.9, 0.7 * z], [0.5, 0.5, z]] {
            let load = model.point_moment(point, moment).unwrap();
            assert_close(&[load.iter().map(|&(at, by)| by * u[at]).sum()], &[work(point)], 1e-9);
        }
        let load = model.moment_source(&2.0, moment).unwrap();
        assert_close(
            &[load.iter().zip(&u).map(|(a, b)| a * b).sum()],
            &[2.0 * work([0.5; 3])],
            1e-11,
        );
    }
}

#[test]
fn the_ritz_projection_is_nearest_in_energy_held_or_free() {
    for condition in [Condition::dirichlet(), Condition::neumann()] {
        let builder = tilted(2, Element::lumped(2)).solid(Region::rest(), rock());
        let model = builder.boundary(side(2, 0, 0.0), condition).build().unwrap();
        let wave = |[x, y, _]: Point| (3.0 * x + y).sin();
        let slopes = [3.0, 1.0, 0.0].map(|by| move |[x, y, _]: Point| by * (3.0 * x + y).cos());
        let zero: &dyn Field = &0.0;
        let exact = [(slopes.each_ref().map(|it| it as &dyn Field), zero), ([zero; 3], zero)];
        let error = |u: &[f64]| {
            let nodal = model.nodal_values(u, &model.fixed_values(&wave).unwrap());
            model.energy_distance_by_components([&nodal, &vec![0.0; nodal.len()]], &exact).unwrap()
        };
        let (ritz, other) =
            (model.project(Projection::Ritz, &wave).unwrap(), interpolate(&model, &wave));
        let apart: Vec<f64> = ritz.iter().zip(&other).map(|(a, b)| a - b).collect();
        let gain = error(&other).powi(2) - error(&ritz).powi(2);
        assert_close(&[gain], &[energy(&model, STIFFNESS, &apart)], 0.02);
    }
}

#[test]
fn k_is_definite_only_if_the_supports_stop_every_rigid_motion() {
    let is_definite = |builder: ModelBuilder| {
        builder.solid(Region::rest(), rock()).build().unwrap().operator().is_stiffness_definite()
    };
    for dimension in [2, 3] {
        for sides in 0..=dimension {
            let slide = |builder: ModelBuilder, edge| {
                builder
                    .boundary(side(dimension, edge, 0.0), Condition::holding([Component::Normal]))
            };
            let builder = (0..sides).fold(tilted(dimension, Element::lumped(2)), slide);
            assert_eq!(is_definite(builder), sides == dimension);
        }
    }
    // The second triangle hangs on a corner of the first, and a roller may stop its swing.
    let points = ndarray::arr2(&[[0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [2.0, 1.0], [2.0, 2.0]]);
    let mesh = Mesh::new(points.view(), ndarray::arr2(&[[0, 1, 2], [1, 3, 4]]).view()).unwrap();
    let at = |side: f64| Region::matching(move |[x, ..]: Point| f64::from(x == side));
    for (roller, expected) in
        [(Condition::neumann(), false), (Condition::holding([Component::Y]), true)]
    {
        let builder = Model::elastic(Space::new(mesh.clone(), Element::lumped(2)).unwrap());
        let builder = builder.boundary(at(0.0), Condition::dirichlet()).boundary(at(2.0), roller);
        assert_eq!(is_definite(builder), expected);
    }
}

#[test]
fn impossible_solids_are_refused_with_their_place() {
    let build = |dimension, solid| {
        tilted(dimension, Element::lumped(1)).solid(Region::rest(), solid).build()
    };
    let wet = |[_, y, _]: Point| f64::from(y < 1.0);
    assert_refused(
        build(2, Solid::from_speeds(1.0, 2.0, wet)),
        &["material 1: vs is 0 at (", "fluid"],
    );
    assert_refused(build(2, Solid::from_speeds(1.0, 1.1, 1.0)), &["vp is 1.1", "at (", "definite"]);
    assert_refused(build(3, Solid::from_young(1.0, 1.0, 0.5)), &["Poisson's ratio is 0.5 at ("]);
    assert_refused(build(3, Solid::from_young(f64::NAN, 1.0, 0.2)), &["density is NaN at ("]);
    let voigt = |a, b, shear| Solid::from_voigt(1.0, [1.0, a, 0.0, b, 1.0, 0.0, 0.0, 0.0, shear]);
    assert_refused(build(2, voigt(2.0, 2.0, 1.0)), &["at (", "positive definite"]);
    assert_refused(build(2, voigt(0.2, 0.3, 1.0)), &["row 1, column 2", "symmetric"]);
    assert_refused(build(2, voigt(1.0, 1.0, 0.0)), &["fluid"]);
    assert_refused(build(3, voigt(0.0, 0.0, 1.0)), &["6 × 6"]);
    assert_refused(tilted(2, Element::lumped(1)).build(), &["no material covers"]);
    let plate = tilted(3, Element::lumped(1)).solid(Region::rest(), rock()).plane_stress();
    assert_refused(plate.build(), &["plane stress", "triangles"]);
}
