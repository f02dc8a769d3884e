use std::array::from_fn;
use std::f64::consts::PI;

use wp_mesh::ndarray::Array2;
use wp_mesh::vector::{dot, scaled as times};
use wp_mesh::{Element, Mesh, Space};

use super::cells::{CLOSED, OPEN, split};
use super::lanes::{ZERO, add_all};
use super::local::Local;
use super::reference::in_cell;
use super::*;
use crate::{Condition, Material, Projection, Region};

fn noise(index: usize) -> f64 {
    (index as f64 * 12.9898).sin().mul_add(43758.5453, 0.0).fract()
}

/// The unit square or cube, with its inner vertices moved.
fn uneven(dimension: usize, cells: usize) -> Mesh {
    let mesh =
        if dimension == 2 { Mesh::unit_square(cells) } else { Mesh::unit_cube(cells) }.unwrap();
    let points = Array2::from_shape_fn((mesh.vertex_count(), dimension), |(vertex, axis)| {
        let x = mesh.vertex(vertex)[axis];
        x + f64::from(x > 0.0 && x < 1.0) * 0.15 * noise(3 * vertex + axis) / cells as f64
    });
    let corners = Array2::from_shape_fn((mesh.cell_count(), dimension + 1), |(cell, corner)| {
        mesh.cell(cell)[(corner + cell) % (dimension + 1)] as usize
    });
    Mesh::new(points.view(), corners.view()).unwrap()
}

fn elements() -> impl Iterator<Item = (usize, Element)> {
    let degrees = [(2, 1), (2, 2), (2, 3), (2, 4), (3, 1), (3, 2), (3, 3)].into_iter();
    degrees.flat_map(|(dimension, p)| {
        [Element::lagrange(p), Element::lumped(p)].map(|it| (dimension, it))
    })
}

/// Û, V̂, and the acceleration that the model's equation gives them.
fn curves(model: &Model, [u, v]: [Vec<Lanes>; 2]) -> [Vec<Lanes>; 3] {
    let (mut operator, mut acceleration) = (model.operator(), vec![ZERO; u.len()]);
    let mass = operator.factor([1.0, 0.0, 0.0]).unwrap();
    for lane in 0..ZERO.len() {
        let mut forces = [(&u, [0.0, 0.0, 1.0]), (&v, [0.0, 1.0, 0.0])].map(|(x, weights)| {
            let mut force = vec![0.0; x.len()];
            operator.apply(weights, &Vec::from_iter(x.iter().map(|it| it[lane])), &mut force);
            force
        });
        forces.iter_mut().for_each(|force| mass.solve(force, &mut Vec::new()));
        (0..u.len()).for_each(|at| acceleration[at][lane] = -forces[0][at] - forces[1][at]);
    }
    [u, v, acceleration]
}

fn window(curves: &[Vec<Lanes>; 3], length: f64) -> Window<'_> {
    let [displacement, velocity, acceleration] = curves.each_ref().map(Vec::as_slice);
    Window { displacement, velocity, acceleration, signals: &[], length, unit: 1.0 }
}

/// Σ·n times the face's size, at a point of a sorted cell's face.
fn outflow(local: &mut Local<'_>, fluxes: &[Lanes], side: u32, at: &[f64; 4]) -> ([f64; 3], f64) {
    let (meter, (position, face)) = (local.meter, split(side));
    let (reference, space, at) = (&meter.reference, &meter.discretisation.space, in_cell(face, at));
    let mut flux = vec![ZERO; local.stress.len()];
    local.visit(position);
    local.write_defect(fluxes, &mut flux);
    add_all(&mut flux, &local.stress);
    let (modes, corners) =
        (reference.modes().values(&[at]), meter.cells.sorting.points(space, position));
    let mut sum = [0.0; 3];
    for (axis, flux) in flux.chunks(reference.vector).enumerate() {
        let value: f64 = flux.iter().zip(&modes.entries).map(|(it, mode)| it[1] * mode).sum();
        (0..3).for_each(|i| sum[i] += value * (corners[axis + 1][i] - corners[0][i]));
    }
    let gradient =
        space.geometry_at(position).gradients()[meter.cells.sorting.corners(position)[face]];
    (Mesh::point_between(&corners, &at), dot(sum, times(gradient, -(reference.dimension as f64))))
}

#[test]
fn the_flux_of_any_curves_lies_in_h_div_and_balances_every_cell() {
    for (dimension, element) in elements() {
        let space = Space::new(uneven(dimension, 5 - dimension), element).unwrap();
        let varying = Material::new(|[x, ..]: [f64; 3]| 2.0 + x, |[_, y, _]: [f64; 3]| 9.0 + y * y);
        let model = Model::scalar(space)
            .material(Region::matching(|[x, ..]: [f64; 3]| f64::from(x > 0.5)), varying)
            .boundary(
                Region::matching(|[x, ..]: [f64; 3]| f64::from(x == 0.0)),
                Condition::dirichlet(),
            )
            .build()
            .unwrap();
        let random = |seed: usize| {
            Vec::from_iter((0..model.unknowns()).map(|at| from_fn(|k| noise(seed + 8 * at + k))))
        };
        let curves = curves(&model, [random(1), random(99_991)]);
        let (window, meter, mut fluxes) =
            (window(&curves, 1.0), Meter::new(&model, &[], 0.0).unwrap(), Fluxes::default());
        fluxes.equilibrate(&meter, &window);
        let size = fluxes.moments.iter().fold(0.0_f64, |most, it| most.max(it[1].abs()));
        let mut local = Local::new(&meter, &window);
        for &[first, second] in meter.cells.sides.iter().filter(|sides| sides[1] != OPEN) {
            let at = if dimension == 2 { [0.17, 0.83, 0.0, 0.0] } else { [0.1, 0.67, 0.23, 0.0] };
            let (point, out) = outflow(&mut local, &fluxes.moments, first, &at);
            let (same, back) = if second == CLOSED {
                (point, 0.0)
            } else {
                outflow(&mut local, &fluxes.moments, second, &at)
            };
            assert!((0..3).all(|i| (point[i] - same[i]).abs() < 1e-14));
            assert!((out + back).abs() < 1e-12 * size, "{element:?} in {dimension}D: {out} {back}");
        }
        for position in 0..meter.cells.count() {
            let (mut imbalances, mut defect) = (vec![ZERO; dimension + 1], local.stress.clone());
            local.visit(position);
            local.write_imbalances(&mut imbalances);
            let wanted: f64 = imbalances.iter().map(|it| it[1]).sum();
            let found = local.write_defect(&fluxes.moments, &mut defect)[1];
            assert!(
                (found - wanted).abs() < 1e-11 * size,
                "{element:?} in {dimension}D: {found} {wanted}"
            );
        }
    }
}

/// The bound at the end of a window, and the true error there. The curves are a projected mode
/// times the first terms of cos ωt, and `spoil` changes the flux.
fn bound_and_error(dimension: usize, element: Element, spoil: impl Fn(&mut [Lanes])) -> [f64; 2] {
    let factor = move |x: [f64; 3], axis: usize, slope: Option<usize>| match axis {
        _ if slope == Some(axis) => f64::from(axis < dimension) * PI * (PI * x[axis]).cos(),
        _ if axis < dimension => (PI * x[axis]).sin(),
        _ => 1.0,
    };
    let field = |scale: f64, slope| {
        move |x: [f64; 3]| scale * (0..3).map(|axis| factor(x, axis, slope)).product::<f64>()
    };
    let space =
        Space::new(uneven(dimension, 10 - 2 * dimension - element.degree() / 2), element).unwrap();
    let model =
        Model::scalar(space).boundary(Region::rest(), Condition::dirichlet()).build().unwrap();
    let mode = model.project(Projection::Ritz, &field(1.0, None)).unwrap();
    let (omega, length) = (PI * (dimension as f64).sqrt(), 1e-3);
    let turn = (omega * length).powi(2);
    let along = |first: [f64; 3]| {
        Vec::from_iter(mode.iter().map(|it| from_fn(|k| it * first.get(k).unwrap_or(&0.0))))
    };
    let rate = -turn / length / 2.0;
    let curves = curves(
        &model,
        [along([1.0 - turn / 6.0, -turn / 4.0, -turn / 12.0]), along([rate, rate, 0.0])],
    );
    let (window, meter, mut fluxes) =
        (window(&curves, length), Meter::new(&model, &[], 0.0).unwrap(), Fluxes::default());
    let walls = fluxes.equilibrate(&meter, &window);
    spoil(&mut fluxes.moments);
    let slopes = |scale| [0, 1, 2].map(|axis| field(scale, Some(axis)));
    let first = slopes(1.0);
    let start =
        Start { gradient: Some(first.each_ref().map(|it| it as &dyn Field)), velocity: Some(&0.0) };
    let found = meter.residuals(&window, &fluxes.moments, walls, Some(&start)).unwrap();
    let mean: f64 = (0..8).map(|k| found.interior[k][k] / (2 * k + 1) as f64).sum();
    let bound =
        found.start[0] + mean.sqrt() + found.defect.as_flattened().iter().sum::<f64>().sqrt();
    let [u, v] = [0, 1].map(|part| {
        model.nodal_values(&Vec::from_iter(curves[part].iter().map(|it| it.iter().sum())), &[])
    });
    let (last, velocity) =
        (slopes((omega * length).cos()), field(-omega * (omega * length).sin(), None));
    let exact = [(last.each_ref().map(|it| it as &dyn Field), &velocity as &dyn Field)];
    [bound, model.energy_distance_by_components([&u, &v], &exact).unwrap()]
}

#[test]
fn the_flux_is_about_as_good_as_the_solution_and_a_poor_one_leaves_the_bound_true() {
    for (dimension, element) in elements() {
        let [bound, error] = bound_and_error(dimension, element, |_| {});
        assert!(
            error < bound && bound < 2.0 * error,
            "{element:?} in {dimension}D: {bound} {error}"
        );
    }
    let spoilers: [fn(&mut [Lanes]); 3] = [
        |moments| moments.fill(ZERO),
        |moments| moments.iter_mut().for_each(|it| *it = it.map(|value| 0.9 * value)),
        |moments| {
            (0..moments.len())
                .for_each(|at| moments[at] = from_fn(|k| moments[at][k] + 1e-3 * noise(8 * at + k)))
        },
    ];
    for (dimension, spoil) in
        [2, 3].into_iter().flat_map(|dimension| spoilers.map(|it| (dimension, it)))
    {
        let [good, _] = bound_and_error(dimension, Element::lumped(2), |_| {});
        let [poor, error] = bound_and_error(dimension, Element::lumped(2), spoil);
        assert!(error < poor && good < poor, "{error} {good} {poor}");
    }
}
