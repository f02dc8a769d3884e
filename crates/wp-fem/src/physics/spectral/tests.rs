//! The kernels against the cells' matrices, and those against the bounds.

use ndarray::Array2;
use wp_mesh::{Element, Mesh, Shape, Space};

use crate::matrix_free::{InstructionSet, Scratch};
use crate::physics::scalar::tests::uniform;
use crate::{Material, Model, Region, Solid};

type Point = [f64; 3];

/// A grid with its vertices moved by up to `shake` of a cell, and each cell turned at random.
fn turned_grid(
    dimension: usize,
    side: usize,
    shake: f64,
    random: &mut impl FnMut() -> f64,
) -> Mesh {
    let line = Vec::from_iter((0..=side).map(|i| i as f64 / side as f64));
    let grid = Mesh::grid(&[&line[..]; 3][..dimension], Shape::Tensor).unwrap();
    let points = Array2::from_shape_fn((grid.vertex_count(), dimension), |(vertex, axis)| {
        grid.vertex(vertex)[axis] + shake * random() / side as f64
    });
    let mut cells = Array2::zeros((grid.cell_count(), 1 << dimension));
    for (cell, mut row) in cells.rows_mut().into_iter().enumerate() {
        let [turn, flip] =
            [dimension, 1 << dimension].map(|count| (random() * count as f64) as usize);
        for (place, corner) in [0, 1, 3, 2, 4, 5, 7, 6].into_iter().take(1 << dimension).enumerate()
        {
            let turned = (corner << turn | corner >> (dimension - turn)) % (1 << dimension);
            row[place] = grid.cell(cell)[turned ^ flip] as usize;
        }
    }
    Mesh::new(points.view(), cells.view()).unwrap()
}

/// Each law, with numbers that vary in some of the cells.
fn model(space: Space, law: usize) -> Model {
    let varying = |base: f64| move |[x, y, _]: Point| base * (1.0 + (x - 0.6).max(0.0) * y);
    let size = 3 * (space.mesh().dimension() - 1);
    let entry = |it: usize| {
        varying(if it.is_multiple_of(size + 1) {
            9.0
        } else {
            1.0 / (1 + it / size + it % size) as f64
        })
    };
    let solid = match law {
        0 => return Model::scalar(space).build().unwrap(),
        1 => {
            return Model::scalar(space)
                .material(Region::rest(), Material::new(1.0, varying(2.0)))
                .build()
                .unwrap();
        }
        2 => Solid::from_speeds(1.0, 2.0, 1.0),
        3 => Solid::from_speeds(1.0, varying(2.0), 1.0),
        _ => Solid::from_voigt(1.0, (0..size * size).map(entry)),
    };
    Model::elastic(space).solid(Region::rest(), solid).build().unwrap()
}

#[test]
fn every_kernel_gives_the_product_of_the_matrices_and_stays_below_its_bound() {
    let mut random = uniform(3);
    for case in 0..60 {
        let (dimension, law, geometry) = (2 + case % 2, case / 2 % 5, case / 10 % 3);
        let degree =
            if dimension == 2 { 1 + (case / 2 + case / 10) % 10 } else { 1 + case / 4 % 4 };
        let side = if dimension == 2 { 5 } else { 2 + case / 30 };
        let mesh = turned_grid(dimension, side, [0.0, 0.3, 0.2][geometry], &mut random);
        let tilt = if law < 2 && case >= 30 { 0.4 } else { 0.0 };
        let bend = if geometry == 2 { 0.2 } else { 0.0 };
        let map = |[x, y, z]: Point| [x + 0.3 * y, y + bend * x * x, z + tilt * x + tilt * 0.3 * y];
        let model = model(
            Space::new(mesh.mapped(2, map).unwrap(), Element::spectral(degree)).unwrap(),
            law,
        );
        let system = model.discretisation();
        let x: Vec<f64> = (0..model.unknowns()).map(|_| random() - 0.5).collect();
        let (mut expected, mut found, mut assembled) =
            (x.clone(), x.clone(), system.operator(true));
        assembled.apply([0.0, 0.0, 1.0], &x, &mut expected);
        let allowed = 1e-13 * crate::field::largest(&expected);
        for instructions in InstructionSet::all() {
            system.matrix_free(instructions).apply(&x, &mut found, &mut Scratch::default());
            assert!(
                found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < allowed),
                "case {case}"
            );
        }

        let (width, weights) = (system.width(), system.space.basis().lumped_weights().unwrap());
        let matrix = system.matrix_free(InstructionSet::best());
        let bounds = system.physics.stiffness_bounds(&system.space, weights, &matrix);
        let (mut cell, mut diagonal) = (vec![0.0; width * width], vec![0.0; width]);
        system.stiffness_matrix(1, &mut cell);
        system.stiffness_diagonal(1, &mut cell.clone(), &mut diagonal);
        assert!((0..width).all(|i| (diagonal[i] / cell[i * (width + 1)] - 1.0).abs() < 1e-12));
        let masses = Vec::from_iter((0..width).map(|dof| weights[dof / model.components()]));
        let bound = bounds.constant * bounds.of_cells[1];
        assert!(crate::cell_bound::has_eigenvalues_below(&mut cell, &masses, bound), "case {case}");
    }
}
