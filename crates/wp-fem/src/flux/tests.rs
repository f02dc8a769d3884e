use std::array::from_fn;
use std::f64::consts::PI;

use wp_mesh::ndarray::Array2;
use wp_mesh::vector::{difference, dot, scaled as times, sum};
use wp_mesh::{Element, Mesh, Shape, Space};

use super::cells::{CLOSED, OPEN, split};
use super::lanes::{ZERO, add_all};
use super::local::Local;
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

/// The image of some tensor cells, each with its axes in another order and direction.
fn turned(points: &[[f64; 3]], cells: &[Vec<usize>], map: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    let dimension = cells[0].len().ilog2() as usize;
    let points =
        Array2::from_shape_fn((points.len(), dimension), |(at, axis)| map(points[at])[axis]);
    let corners = Array2::from_shape_fn((cells.len(), 1 << dimension), |(cell, place)| {
        let (corner, draw) = (place ^ (place >> 1 & 1), (48.0 * noise(cell + 1).abs()) as usize);
        let image = |axis: usize| {
            (draw / 16 + if draw & 8 > 0 { dimension - axis } else { axis }) % dimension
        };
        let turned: usize = (0..dimension).map(|axis| (corner >> axis & 1) << image(axis)).sum();
        cells[cell][turned ^ (draw % (1 << dimension))]
    });
    Mesh::new(points.view(), corners.view()).unwrap()
}

/// The image of the unit square or cube in bricks of uneven sizes.
fn graded(dimension: usize, cells: usize, map: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    let lines = [1.3, 0.8, 1.1]
        .map(|power| Vec::from_iter((0..=cells).map(|at| (at as f64 / cells as f64).powf(power))));
    let grid =
        Mesh::grid(&lines.each_ref().map(Vec::as_slice)[..dimension], Shape::Tensor).unwrap();
    let corners = |cell| Vec::from_iter(grid.cell(cell).iter().map(|&it| it as usize));
    let points = Vec::from_iter((0..grid.vertex_count()).map(|it| grid.vertex(it)));
    turned(&points, &Vec::from_iter((0..grid.cell_count()).map(corners)), map)
}

/// So many rhombi round a vertex, or two layers of prisms on them.
fn rosette(dimension: usize, petals: usize) -> Mesh {
    let ray = |k: usize| {
        let (sin, cos) = (2.0 * PI * k as f64 / petals as f64).sin_cos();
        [cos, sin, 0.0]
    };
    let plane = (0..petals).flat_map(|k| [ray(k), sum(ray(k), ray(k + 1))]).chain([[0.0; 3]]);
    let lifted = |layer| plane.clone().map(move |[x, y, _]| [x, y, f64::from(layer)]);
    let cell = |index: usize| {
        let (k, layer) = (index % petals, index / petals);
        let base = [2 * petals, 2 * k, (2 * k + 2) % (2 * petals), 2 * k + 1];
        (0..1 << dimension).map(|it| base[it % 4] + (layer + it / 4) * (2 * petals + 1)).collect()
    };
    let cells = Vec::from_iter((0..petals * (dimension - 1)).map(cell));
    turned(&Vec::from_iter((0..3).flat_map(lifted)), &cells, sheared)
}

fn sheared([x, y, z]: [f64; 3]) -> [f64; 3] {
    [x, y + 0.6 * x - 0.3 * z, z + 0.4 * y]
}

fn elements() -> impl Iterator<Item = (usize, Element)> {
    let degrees = [(2, 1), (2, 2), (2, 3), (2, 4), (3, 1), (3, 2), (3, 3)].into_iter();
    let spectral = (1..=10).map(|p| (2, p)).chain([(3, 1), (3, 2), (3, 3), (3, 6)]);
    degrees
        .flat_map(|(dimension, p)| {
            [Element::lagrange(p), Element::lumped(p)].map(|it| (dimension, it))
        })
        .chain(spectral.map(|(dimension, p)| (dimension, Element::spectral(p))))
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

/// Σ and what is claimed for ∇·Σ, in the second lane, at a point in or near a cell.
fn flux_at(
    local: &mut Local<'_>,
    faces: &[Lanes],
    position: usize,
    point: [f64; 3],
) -> ([f64; 3], f64) {
    let Meter { reference, cells, media, discretisation, .. } = local.meter;
    let mut flux = vec![ZERO; local.stress.len()];
    local.visit(position);
    reference.method.write_flux(local, faces, &mut flux, true);
    add_all(&mut flux, &local.stress);
    let (space, sorting) = (&discretisation.space, &cells.sorting);
    let frame = sorting.frame(space, position);
    let [_, x, y, z] =
        sorting.gradients(space, position).map(|it| dot(it, difference(point, frame[0])));
    let at = if is_tensor(space) { [x, y, z, 0.0] } else { [1.0 - x - y - z, x, y, z] };
    let value = |modes: &[Lanes]| -> f64 {
        let terms = modes.iter().zip(reference.method.modes_at(&at));
        terms.map(|(it, mode)| it[1] * mode).sum::<f64>() / media.size(position)
    };
    let axes = flux.chunks(reference.vector).zip(&frame[1..]);
    let terms = axes.map(|(modes, &corner)| times(difference(corner, frame[0]), value(modes)));
    (terms.fold([0.0; 3], sum), value(&local.divergence))
}

/// For random curves, on a model whose material varies and jumps, and which is held where x is least.
fn check_flux(mesh: Mesh, element: Element) {
    let (dimension, [least, most]) = (mesh.dimension(), mesh.bounding_box().map(|it| it[0]));
    let middle = least.midpoint(most);
    let case = format!("{element:?} on {} cells in {dimension}D", mesh.cell_count());
    let varying = Material::new(|[x, ..]: [f64; 3]| 2.0 + x, |[_, y, _]: [f64; 3]| 9.0 + y * y);
    let mut model = Model::scalar(Space::new(mesh, element).unwrap())
        .material(Region::matching(move |[x, ..]: [f64; 3]| f64::from(x > middle)), varying)
        .sponge(|[_, y, _]: [f64; 3]| (y - 0.6).max(0.0));
    if least == 0.0 {
        let side = Region::matching(|[x, ..]: [f64; 3]| f64::from(x == 0.0));
        model = model.boundary(side, Condition::dirichlet());
    }
    let model = model.build().unwrap();
    let random = |seed: usize| {
        Vec::from_iter((0..model.unknowns()).map(|at| from_fn(|k| noise(seed + 8 * at + k))))
    };
    let curves = curves(&model, [random(1), random(99_991)]);
    let (window, meter) = (window(&curves, 1.0), Meter::new(&model, &[], 0.0).unwrap());
    let (mut fluxes, mut local) = (Fluxes::new(&meter), Local::new(&meter, &window));
    meter.reference.method.equilibrate(&meter, &window, &mut fluxes);
    let size = fluxes.faces.iter().fold(0.0_f64, |most, it| most.max(it[1].abs()));
    let (space, sorting, shape) = (model.space(), &meter.cells.sorting, element.shape());
    let locate = |position: usize, at: [f64; 4]| {
        let mut points = Vec::new();
        sorting.locate(space, position, &[at], &mut points);
        points[0]
    };
    for &[first, second] in meter.cells.sides.iter().filter(|sides| sides[1] != OPEN) {
        let (position, face) = split(first);
        let mut at = if dimension == 2 { [0.17, 0.83, 0.0, 0.0] } else { [0.1, 0.67, 0.23, 0.0] };
        at[dimension - 1] *= f64::from(shape == Shape::Simplex);
        let point = locate(position, shape.on_side(face, at));
        let across =
            sorting.gradients(space, position)[if is_tensor(space) { face / 2 + 1 } else { face }];
        let [own, other] = [first, second].map(|side| match side {
            CLOSED => 0.0,
            _ => dot(flux_at(&mut local, &fluxes.faces, split(side).0, point).0, across),
        });
        assert!(
            (own - other).abs() * meter.media.size(position) < 1e-12 * size,
            "{case}: {own} {other}"
        );
    }
    for position in 0..meter.cells.count() {
        let mut at = shape.centre(dimension);
        (at[0], at[1]) = (at[0] + 0.07, at[1] - 0.07);
        let (point, step) = (locate(position, at), 1e-6);
        let slope = |axis: usize| {
            let [back, on] =
                [-step, step].map(|by| sum(point, from_fn(|i| by * f64::from(i == axis))));
            let [back, on] =
                [back, on].map(|it| flux_at(&mut local, &fluxes.faces, position, it).0[axis]);
            (on - back) / (2.0 * step)
        };
        let found: f64 = (0..dimension).map(slope).sum();
        let claimed = flux_at(&mut local, &fluxes.faces, position, point).1;
        assert!(
            (found - claimed).abs() * meter.media.size(position) < 1e-7 * size,
            "{case}: {found} {claimed}"
        );

        let (nodes, order) = (space.basis().len(), sorting.nodes(position));
        let force = |write: fn(&Discretisation, usize, &mut [f64]), vector: &[Lanes]| -> f64 {
            let mut matrix = vec![0.0; nodes * nodes];
            write(&meter.discretisation, position, &mut matrix);
            let row =
                |node: &u16| matrix[usize::from(*node) * nodes..][..nodes].iter().sum::<f64>();
            order.iter().zip(vector).map(|(node, it)| row(node) * it[1]).sum()
        };
        let wanted = force(Discretisation::mass_matrix, &local.inertia)
            + force(Discretisation::damping_matrix, &local.velocity);
        let found = local.divergence[0][1];
        assert!((found - wanted).abs() < 1e-11 * size, "{case}: {found} {wanted}");
    }
}

#[test]
fn the_flux_of_any_curves_lies_in_h_div_has_its_divergence_and_balances_every_cell() {
    for (dimension, element) in elements() {
        if element.shape() == Shape::Simplex {
            check_flux(uneven(dimension, 5 - dimension), element);
            continue;
        }
        check_flux(graded(dimension, if element.degree() > 3 { 2 } else { 3 }, sheared), element);
        check_flux(rosette(dimension, 3 + element.degree() % 2 * 2), element);
    }
}

/// The gain of the norms rests on this.
#[test]
fn lobattos_rule_never_understates_the_energy() {
    for (dimension, element) in elements().filter(|it| it.1.shape() == Shape::Tensor) {
        let model = Model::scalar(Space::new(graded(dimension, 2, sheared), element).unwrap());
        let model = model.build().unwrap();
        let (meter, zero) = (Meter::new(&model, &[], 0.0).unwrap(), vec![ZERO; model.unknowns()]);
        let random = Vec::from_iter((0..model.unknowns()).map(noise));
        let curve = Vec::from_iter(random.iter().map(|&it| [it; 8]));
        let (nest, mut product) = (meter.nest(&model).unwrap(), random.clone());
        for (state, weights) in
            [([&curve, &zero], [0.0, 0.0, 1.0]), ([&zero, &curve], [1.0, 0.0, 0.0])]
        {
            let exact = meter.distance(&nest, state.map(Vec::as_slice), [&zero, &zero], 1.0)[0][0];
            model.operator().apply(weights, &random, &mut product);
            let by_rule = crate::discretisation::rule::dot(&random, &product);
            assert!(
                exact <= meter.gain().powi(2) * by_rule && by_rule < 27.0 * exact,
                "{element:?}"
            );
        }
    }
}

#[test]
fn the_distance_from_a_coarser_model_is_that_of_their_functions() {
    for (dimension, degrees, times) in
        [(2, [3, 4], 0), (2, [10, 10], 1), (2, [3, 2], 2), (3, [2, 3], 1)]
    {
        let mesh = graded(dimension, 2, sheared);
        let refined = (0..times).fold(mesh.clone(), |it, _| it.refined().unwrap());
        let [coarse, fine] = [(mesh, degrees[0]), (refined, degrees[1])].map(|(mesh, degree)| {
            Model::scalar(Space::new(mesh, Element::spectral(degree)).unwrap()).build().unwrap()
        });
        // They differ by 2x − y.
        let [outer, own] = [(&coarse, 0.0), (&fine, 1.0)].map(|(model, more)| {
            let field =
                move |[x, y, z]: [f64; 3]| x * y - 3.0 * y * z + x * x + more * (2.0 * x - y);
            let values = model.project(Projection::Interpolate, &field).unwrap();
            Vec::from_iter(values.iter().map(|&it| [it; 8]))
        });
        let meter = Meter::new(&fine, &[], 0.0).unwrap();
        let zeros = [&own, &outer].map(|it| vec![ZERO; it.len()]);
        let found = meter.distance(
            &meter.nest(&coarse).unwrap(),
            [&own, &zeros[0]],
            [&outer, &zeros[1]],
            1.0,
        );
        let size = if dimension == 2 { 1.0 } else { 1.12 };
        assert!((found[0][0] - 5.0 * size).abs() < 1e-10, "{degrees:?}: {}", found[0][0]);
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
    let mesh = match element.shape() {
        Shape::Simplex => uneven(dimension, 10 - 2 * dimension - element.degree() / 2),
        _ => graded(dimension, (8 / element.degree()).clamp(1, 10 - 2 * dimension), |it| it),
    };
    let space = Space::new(mesh, element).unwrap();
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
    let (window, meter) = (window(&curves, length), Meter::new(&model, &[], 0.0).unwrap());
    let mut fluxes = Fluxes::new(&meter);
    let walls = meter.reference.method.equilibrate(&meter, &window, &mut fluxes);
    spoil(&mut fluxes.faces);
    let slopes = |scale| [0, 1, 2].map(|axis| field(scale, Some(axis)));
    let first = slopes(1.0);
    let start =
        Start { gradient: Some(first.each_ref().map(|it| it as &dyn Field)), velocity: Some(&0.0) };
    let found = meter.residuals(&window, &fluxes.faces, walls, Some(&start)).unwrap();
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
    let spaces =
        [2, 3].into_iter().flat_map(|it| [(it, Element::lumped(2)), (it, Element::spectral(3))]);
    for ((dimension, element), spoil) in spaces.flat_map(|space| spoilers.map(|it| (space, it))) {
        let [good, _] = bound_and_error(dimension, element, |_| {});
        let [poor, error] = bound_and_error(dimension, element, spoil);
        assert!(error < poor && good < poor, "{error} {good} {poor}");
    }
}
