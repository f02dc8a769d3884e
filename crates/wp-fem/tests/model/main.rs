//! Models, against exact solutions and against each other.

mod average;
mod convergence;
mod curved;
mod curved_solids;
mod description;
mod elastic;
mod loads;
mod operators;
mod projections;
mod spectral;

use ndarray::Array2;
use wp_fem::{Field, Model, ModelBuilder, Projection, Weights};
use wp_mesh::{Element, Mesh, Space};

type Point = [f64; 3];

const MASS: Weights = [1.0, 0.0, 0.0];
const DAMPING: Weights = [0.0, 1.0, 0.0];
const STIFFNESS: Weights = [0.0, 0.0, 1.0];

/// Every element, with each dimension in which it exists.
fn elements() -> impl Iterator<Item = (usize, Element)> {
    let all = (1..=4).flat_map(|degree| [Element::lagrange(degree), Element::lumped(degree)]);
    let pairs = all.flat_map(|element| [(2, element), (3, element)]);
    pairs.filter(|&(dimension, element)| dimension == 2 || element.degree() < 4)
}

fn unit_box(dimension: usize, n: usize) -> Mesh {
    if dimension == 2 { Mesh::unit_square(n) } else { Mesh::unit_cube(n) }.unwrap()
}

/// One copy of the mesh for each map.
fn copies(mesh: &Mesh, maps: &[&dyn Fn(Point) -> Point]) -> Mesh {
    let (vertices, cells) = (mesh.vertex_count(), mesh.cell_count());
    let points = Array2::from_shape_fn((maps.len() * vertices, 3), |(vertex, axis)| {
        maps[vertex / vertices](mesh.vertex(vertex % vertices))[axis]
    });
    let table =
        Array2::from_shape_fn((maps.len() * cells, mesh.dimension() + 1), |(cell, corner)| {
            mesh.cell(cell % cells)[corner] as usize + cell / cells * vertices
        });
    Mesh::new(points.view(), table.view()).unwrap()
}

/// The unit square or cube, with cells of many shapes and no groups.
fn warped_box(dimension: usize, n: usize) -> Mesh {
    let bend = |a: f64, b: f64| a + a * (1.0 - a) * (0.7 * b - 0.3);
    copies(&unit_box(dimension, n), &[&|[x, y, z]| [bend(x, y), bend(y, x * x), bend(z, x)]])
}

fn on(mesh: Mesh, element: Element) -> ModelBuilder {
    Model::scalar(Space::new(mesh, element).unwrap())
}

fn interpolate(model: &Model, field: &dyn Field) -> Vec<f64> {
    model.project(Projection::Interpolate, field).unwrap()
}

fn product(model: &Model, weights: Weights, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    model.operator().apply(weights, x, &mut y);
    y
}

fn energy(model: &Model, weights: Weights, x: &[f64]) -> f64 {
    product(model, weights, x).iter().zip(x).map(|(a, b)| a * b).sum()
}

fn add(vector: &mut [f64], entries: &[(usize, f64)]) {
    entries.iter().for_each(|&(index, value)| vector[index] += value);
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= tolerance * scale, "{found} is not {expected}");
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: wp_fem::Result<T>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message} lacks {words:?}");
}
