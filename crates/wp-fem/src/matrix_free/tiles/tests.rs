//! The tiles against the cells' matrices.

use ndarray::Array2;
use wp_mesh::{Element, Mesh, Shape, Space};

use super::super::{Finish, InstructionSet, Scratch};
use crate::discretisation::Discretisation;
use crate::field::largest;
use crate::physics::scalar::tests::uniform;
use crate::{Condition, Material, Model, Region};

type Point = [f64; 3];

/// The vertices and cells of a lattice with uneven spacing, each cell turned at random.
fn uneven(counts: &[usize], random: &mut impl FnMut() -> f64) -> (Array2<f64>, Array2<usize>) {
    let dimension = counts.len();
    let mut line = |cells: usize| {
        let place = |i: usize| {
            (i as f64 + if i.is_multiple_of(cells) { 0.0 } else { 0.6 * random() }) / cells as f64
        };
        Vec::from_iter((0..=cells).map(place))
    };
    let lines = Vec::from_iter(counts.iter().map(|&cells| line(cells)));
    let grid = Mesh::grid(&Vec::from_iter(lines.iter().map(Vec::as_slice)), Shape::Tensor).unwrap();
    let points =
        Array2::from_shape_fn((grid.vertex_count(), dimension), |(at, axis)| grid.vertex(at)[axis]);
    let mut cells = Array2::zeros((grid.cell_count(), 1 << dimension));
    for (cell, mut row) in cells.rows_mut().into_iter().rev().enumerate() {
        let [turn, flip] =
            [dimension, 1 << dimension].map(|count| (random() * count as f64) as usize);
        for (vertex, corner) in row.iter_mut().zip([0, 1, 3, 2, 4, 5, 7, 6]) {
            let turned = (corner << turn | corner >> (dimension - turn)) % (1 << dimension);
            *vertex = grid.cell(cell)[turned ^ flip] as usize;
        }
    }
    (points, cells)
}

/// s jumps between cells, and varies within some. `walls` chooses what is fixed.
fn model((points, cells): (Array2<f64>, Array2<usize>), degree: usize, walls: usize) -> Model {
    let mesh = Mesh::new(points.view(), cells.view()).unwrap();
    let varying = |[x, y, z]: Point| 2.0 + (x - 0.7).max(0.0) * (1.0 + y + 2.0 * z);
    let is_last = Region::matching(|[_, y, _]: Point| f64::from(y < 0.9));
    let builder = Model::scalar(Space::new(mesh, Element::spectral(degree)).unwrap())
        .material(is_last, Material::new(1.0, varying));
    let builder = builder.material(Region::rest(), Material::new(3.0, 0.5));
    let some = Region::matching(|[x, y, _]: Point| f64::from(x < 1e-6 || y > 1.0 - 1e-6));
    match walls {
        0 => builder,
        1 => builder.boundary(some, Condition::dirichlet()),
        _ => builder.boundary(Region::rest(), Condition::dirichlet()),
    }
    .build()
    .unwrap()
}

/// Kx from the physics' own matrices.
fn plain_product(system: &Discretisation, x: &[f64]) -> Vec<f64> {
    let (width, mut y) = (system.width(), vec![0.0; x.len()]);
    let mut matrix = vec![0.0; width * width];
    for position in 0..system.cell_count() {
        system.physics.stiffness_matrix(&system.space, position, &mut matrix);
        let nodes = system.space.nodes_at(position);
        let value = |&node: &u32| system.dofs.unknown(node as usize).map_or(0.0, |at| x[at]);
        let own = Vec::from_iter(nodes.iter().map(value));
        let row = |row: &[f64]| row.iter().zip(&own).map(|(entry, x)| entry * x).sum();
        system.dofs.scatter(nodes, 0, &Vec::from_iter(matrix.chunks(width).map(row)), &mut y);
    }
    y
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], share: f64, case: impl std::fmt::Debug) {
    let allowed = share * largest(expected);
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= allowed), "{case:?}");
}

#[test]
fn every_degree_and_width_gives_the_product_of_the_matrices() {
    let mut random = uniform(5);
    for (dimension, degree) in (2..=3).flat_map(|d| (1..=10).map(move |degree| (d, degree))) {
        let depth = super::layout::depth(degree);
        // They end with a tile, a brick or neither. The twin of a large cell is slow.
        let counts = match (dimension, degree) {
            (2, _) => vec![8 * depth + degree % 3, 4 * depth + degree % 2],
            (_, ..=6) => vec![2 * depth + 1, 2 * depth, 3 * depth - degree % 2 * (depth - 1)],
            _ => [[2, 1, 1], [1, 2, 1], [1, 1, 2]][degree % 3].to_vec(),
        };
        let model = model(uneven(&counts, &mut random), degree, (degree + dimension) % 3);
        let system = model.discretisation();
        assert!(system.lattice.is_some());
        let x = Vec::from_iter((0..model.unknowns()).map(|_| random() - 0.5));
        let (expected, mut found) = (plain_product(&system, &x), x.clone());
        for instructions in InstructionSet::all() {
            system.matrix_free(instructions).apply(&x, &mut found, &mut Scratch::default());
            assert_close(&found, &expected, 1e-13, (dimension, degree, instructions));
        }
    }
}

#[test]
fn any_blocks_on_any_threads_get_the_same_bits() {
    let mut random = uniform(6);
    for (counts, degree, walls) in
        [(&[21, 11][..], 6, 0), (&[26, 16], 3, 2), (&[7, 6, 9], 6, 1), (&[9, 5, 4], 4, 0)]
    {
        let model = model(uneven(counts, &mut random), degree, walls);
        let matrix = model.discretisation().matrix_free(InstructionSet::best());
        let (blocks, scratch) = (matrix.coupled_blocks(), &mut Scratch::default());
        for share in [0.1, 0.5, 1.0] {
            let [wanted, moving] =
                [0.7, share].map(|share| Vec::from_iter(blocks.iter().map(|_| random() < share)));
            let mut x = vec![0.0; model.unknowns()];
            let mut is_near = moving.clone();
            for ((rows, neighbours), _) in blocks.iter().zip(&moving).filter(|it| *it.1) {
                x[rows.clone()].fill_with(&mut random);
                neighbours.iter().for_each(|&other| is_near[other] = true);
            }
            let mut expected = x.clone();
            matrix.apply(&x, &mut expected, scratch);
            for (block, (rows, _)) in blocks.iter().enumerate() {
                assert!(is_near[block] || largest(&expected[rows.clone()]) == 0.0);
                if !wanted[block] {
                    expected[rows.clone()].copy_from_slice(&x[rows.clone()]);
                }
            }
            let finish: &Finish<'_> = &|_, product, vectors, sums| {
                sums[0] += product.iter().sum::<f64>();
                vectors[0].copy_from_slice(product);
            };
            let totals = [1, 2, 3, 7].map(|threads| {
                let (mut found, mut sums) = (x.clone(), [1.0]);
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                let blocks = Some([&wanted[..], &moving]);
                pool.install(|| {
                    matrix.sweep_blocks(blocks, &mut [&mut found], &mut sums, &[], finish, scratch)
                });
                assert!(found == expected, "{counts:?} on {threads} threads");
                sums
            });
            assert_eq!(totals, [totals[0]; 4]);
        }
    }
}

#[test]
fn other_meshes_take_the_general_kernel() {
    let mut random = uniform(7);
    for flaw in ["hole", "crack", "shear"] {
        let (mut points, mut cells) = uneven(&[3, 3], &mut random);
        match flaw {
            "hole" => cells.remove_index(ndarray::Axis(0), 4),
            "crack" => {
                // The middle cell of the first row gets its own copy of a vertex on the rim.
                let copy = points.row(1).to_owned();
                points.push_row(copy.view()).unwrap();
                cells.row_mut(7).mapv_inplace(|vertex| if vertex == 1 { 16 } else { vertex });
            }
            _ => points.rows_mut().into_iter().for_each(|mut row| row[0] += 1e-6 * row[1]),
        }
        let model = model((points, cells), 3, 0);
        assert!(model.discretisation().lattice.is_none(), "{flaw}");
    }
}

#[test]
fn all_that_goes_by_unknowns_follows_their_new_order() {
    let mut random = uniform(8);
    let (mut points, cells) = uneven(&[9, 5], &mut random);
    // As far off as Gmsh leaves a regular mesh.
    points.mapv_inplace(|x| x + 2e-12 * random());
    let model = model((points, cells), 6, 1);
    let (system, nodes, places) =
        (model.discretisation(), model.space().node_points(), model.unknown_points());
    assert!(system.lattice.is_some());
    let x = model.unknowns_of(nodes.iter().map(|point| point[0] * point[1].exp()).collect());
    assert!(x.iter().zip(&places).all(|(x, point)| *x == point[0] * point[1].exp()));

    let [mut by_tiles, mut assembled] = [x.clone(), x.clone()];
    model.operator().apply([0.0, 0.0, 1.0], &x, &mut by_tiles);
    system.operator(true).apply([0.0, 0.0, 1.0], &x, &mut assembled);
    let size = largest(&system.whole_stiffness_diagonal()) * largest(&x);
    assert_close(&by_tiles, &assembled, 1e-14 * size / largest(&assembled), "assembled");
    assert_close(&by_tiles, &plain_product(&system, &x), 1e-9 * size / largest(&assembled), "twin");

    let some = Vec::from_iter((0..x.len() as u32).step_by(5));
    let whole = model.operator().matrix([0.0, 0.0, 1.0]);
    let part = model.operator().stiffness_submatrix(&some).unwrap();
    assert!(part.len() > some.len());
    for (i, j, value) in part {
        let entry = whole.get(some[i as usize] as usize, some[j as usize] as usize);
        assert!((entry.unwrap_or(&0.0) - value).abs() <= 1e-13 * size);
    }
}
