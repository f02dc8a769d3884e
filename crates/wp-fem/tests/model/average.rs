//! Materials that are finer than the mesh, against the closed forms for long waves.

use std::f64::consts::PI;

use wp_fem::{Condition, Material, Region, Solid};

use super::*;
use crate::convergence::lowest_eigenvalue;

/// Constant on each of the unit box's `counts` boxes, whose indices `value` takes.
struct Raster<F>([usize; 3], [Vec<f64>; 3], F);

fn raster<F: Fn([usize; 3]) -> f64>(counts: [usize; 3], value: F) -> Raster<F> {
    Raster(counts, counts.map(|n| (1..n).map(|i| i as f64 / n as f64).collect()), value)
}

impl<F: Fn([usize; 3]) -> f64 + Sync> Field for Raster<F> {
    fn sample(&self, points: &[Point], values: &mut [f64]) {
        let at = |point: &Point| self.2([0, 1, 2].map(|i| (point[i] * self.0[i] as f64) as usize));
        points.iter().zip(values).for_each(|(point, value)| *value = at(point));
    }

    fn averaging_planes(&self, axis: usize) -> &[f64] {
        &self.1[axis]
    }
}

/// So many layers across y, which take two values in turn.
fn layers(count: usize, values: [f64; 2]) -> impl Field + Send {
    raster([1, count, 1], move |[_, layer, _]| values[layer % 2])
}

fn filled(mesh: Mesh, element: Element, material: Material) -> ModelBuilder {
    on(mesh, element).material(Region::rest(), material)
}

fn sides(axis: usize) -> Region {
    Region::matching(move |at: Point| f64::from((at[axis] - 0.5).abs() > 0.5 - 1e-9))
}

/// The mean of m is 2, and those of s are 1.5 across and 2 along.
#[test]
fn long_waves_have_their_travel_times_across_and_along_five_layers_a_cell() {
    for (mesh, n) in [(unit_box(2, 8), 8), (warped_box(2, 8), 8), (unit_box(3, 6), 6)] {
        for (axis, s) in [(1, 1.5), (0, 2.0)] {
            let material = Material::new(layers(5 * n, [3.0, 1.0]), layers(5 * n, [1.0, 3.0]));
            let model = filled(mesh.clone(), Element::lumped(2), material);
            let model = model.boundary(sides(axis), Condition::dirichlet()).build().unwrap();
            assert_close(&[PI / lowest_eigenvalue(&model).sqrt()], &[f64::sqrt(2.0 / s)], 5e-3);
        }
    }
}

/// By their areas, the upper and the lower triangles would hold other mixtures, which costs 1.7 %.
#[test]
fn cells_side_by_side_see_the_same_layers() {
    let material = Material::new(1.0, layers(32, [1.0, 25.0]));
    let model = filled(unit_box(2, 8), Element::lumped(2), material);
    let model = model.boundary(sides(1), Condition::dirichlet()).build().unwrap();
    assert_close(&[lowest_eigenvalue(&model)], &[PI * PI * 50.0 / 26.0], 1e-4);
}

/// m = 1/(ρc²) is formed in each portion, though the two rasters have different planes.
#[test]
fn the_whole_mass_is_kept_on_any_mesh() {
    for dimension in [2, 3] {
        let depth = if dimension == 2 { 1 } else { 5 };
        let speed = |[i, j, k]: [usize; 3]| 1.0 + ((7 * i + 3 * j * j + k) % 5) as f64;
        let density = |[i, j, _]: [usize; 3]| 1.0 + ((i + 2 * j) % 3) as f64;
        let material =
            Material::acoustic(raster([6, 12, depth], speed), raster([4, 3, 1], density));
        let model =
            filled(warped_box(dimension, 3), Element::lagrange(1), material).build().unwrap();
        let boxes = (0..144 * depth).map(|place| [place % 12, place / 12 % 12, place / 144]);
        let m = |[i, j, k]: [usize; 3]| speed([i / 2, j, k]).powi(-2) / density([i / 3, j / 4, 0]);
        let exact = boxes.map(m).sum::<f64>() / (144 * depth) as f64;
        assert_close(&[energy(&model, MASS, &interpolate(&model, &1.0))], &[exact], 1e-12);
    }
}

#[test]
fn dipping_layers_are_soft_along_their_own_normal() {
    let dipping = raster([120, 120, 1], |[i, j, _]| [1.0, 3.0][(i + 2 * j) / 6 % 2]);
    let model = filled(unit_box(2, 2), Element::lumped(3), Material::new(1.0, dipping));
    let model = model.build().unwrap();
    for ([a, b], s) in [([1.0, 2.0], 1.5), ([2.0, -1.0], 2.0)] {
        let ramp = interpolate(&model, &|[x, y, _]: Point| a * x + b * y);
        assert_close(&[energy(&model, STIFFNESS, &ramp) / 5.0], &[s], 5e-3);
    }
}

#[test]
fn sharp_layers_keep_a_gentle_dip() {
    for degrees in [10.0_f64, 20.0, 35.0] {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let depth = move |i: usize, j: usize| (i as f64 * sin + j as f64 * cos) / 8.0;
        let dipping = raster([320, 320, 1], move |[i, j, _]| [1.0, 9.0][depth(i, j) as usize % 2]);
        let model = filled(unit_box(2, 4), Element::lumped(1), Material::new(1.0, dipping));
        let model = model.build().unwrap();
        for ([a, b], s) in [([sin, cos], 1.8), ([sin + cos, cos - sin], 6.8)] {
            let ramp = interpolate(&model, &|[x, y, _]: Point| a * x + b * y);
            assert_close(&[energy(&model, STIFFNESS, &ramp)], &[s], 1e-2);
        }
    }
}

/// Both triangles hold 0.6 of the first material: m = 2.2, and s = 15/11 across and 1.8 along.
#[test]
fn walls_norms_projections_and_speeds_see_the_layers() {
    let (m, across, along) = (2.2, 15.0 / 11.0, 1.8);
    let bent = unit_box(2, 1).mapped(2, |[x, y, z]| [x + 1e-7 * x * (1.0 - x) * y, y, z]).unwrap();
    for (mesh, axis, s) in [(unit_box(2, 1), 0, along), (bent, 1, across)] {
        let material = Material::new(layers(5, [3.0, 1.0]), layers(5, [1.0, 3.0]));
        let model = filled(mesh, Element::lagrange(2), material);
        let model = model.boundary(sides(axis), Condition::absorbing()).build().unwrap();
        let damping = energy(&model, DAMPING, &interpolate(&model, &1.0));
        assert_close(&[damping], &[2.0 * f64::sqrt(m * s)], 1e-6);
        assert_close(&model.speed_range(), &[across, along].map(|s| f64::sqrt(s / m)), 1e-6);

        // The Ritz projection is orthogonal in the energy, which K and the norm must agree on.
        let u = model.project(Projection::Ritz, &|[x, y, _]: Point| (x + y).powi(3)).unwrap();
        let (slope, nodal) =
            (|[x, y, _]: Point| 3.0 * (x + y).powi(2), model.nodal_values(&u, &[]));
        let miss =
            model.energy_distance([&nodal, &vec![0.0; nodal.len()]], [&slope, &slope, &0.0], &0.0);
        let whole = energy(&model, STIFFNESS, &u) + miss.unwrap().powi(2);
        assert_close(&[whole], &[(across + along) * 9.0 * 31.0 / 15.0], 1e-6);
    }
}

/// Five isotropic layers across y, three of them of the first kind.
#[test]
fn a_layered_solid_has_backus_s_moduli() {
    let (count, share) = (5, 0.6);
    for dimension in [2, 3] {
        let [density, vp, vs] = [[2.0, 3.0], [3.0, 5.0], [1.0, 3.0]];
        let solid =
            Solid::from_speeds(layers(count, density), layers(count, vp), layers(count, vs));
        let space = Space::new(unit_box(dimension, 1), Element::lumped(1)).unwrap();
        let model = Model::elastic(space).solid(Region::rest(), solid).build().unwrap();
        // Of a function of λ + 2μ and μ.
        let mean = |f: &dyn Fn(f64, f64) -> f64| {
            let of = |i: usize| f(density[i] * vp[i] * vp[i], density[i] * vs[i] * vs[i]);
            share * of(0) + (1.0 - share) * of(1)
        };
        let yy = 1.0 / mean(&|p, _| 1.0 / p);
        let xy = yy * mean(&|p, mu| 1.0 - 2.0 * mu / p);
        let xx = xy * xy / yy + mean(&|p, mu| 4.0 * mu * (p - mu) / p);
        // Each term of u is a component, and the coordinate that it equals.
        let strains: [(&[[usize; 2]], f64); 5] = [
            (&[[1, 1]], yy),
            (&[[0, 0]], xx),
            (&[[0, 0], [1, 1]], xx + 2.0 * xy + yy),
            (&[[0, 1]], 1.0 / mean(&|_, mu| 1.0 / mu)),
            (&[[0, 2]], if dimension == 3 { mean(&|_, mu| mu) } else { 0.0 }),
        ];
        for (terms, expected) in strains {
            let fields = [0, 1, 2].map(|component| {
                move |at: Point| {
                    terms.iter().filter(|it| it[0] == component).map(|it| at[it[1]]).sum::<f64>()
                }
            });
            let fields = fields.each_ref().map(|field| field as &dyn Field);
            let u =
                model.project_components(Projection::Interpolate, &fields[..dimension]).unwrap();
            assert_close(&[energy(&model, STIFFNESS, &u)], &[expected], 1e-12);
        }
    }
}

#[test]
fn a_fault_has_its_place_and_a_cell_its_limit() {
    let build = |material| filled(unit_box(2, 1), Element::lumped(1), material).build();
    assert_refused(build(Material::new(1.0, layers(4, [1.0, -1.0]))), &["stiffness is -1 at ("]);
    let huge = Material::new(raster([3000, 3000, 1], |_| 1.0), 1.0);
    assert_refused(build(huge), &["3000 × 3000 × 1 samples", "refine the mesh"]);
}
