//! The fast product against a plain one, which uses only the basis and the quadrature rule.

use ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wp_mesh::vector::dot;
use wp_mesh::{Element, Mesh, Space};

use super::reference::stiffness_rule;
use super::stiffness::Stiffness;
use crate::discretisation::coefficient::{CellCoefficient, Coefficient};
use crate::dofs::Dofs;
use crate::matrix_free::{Finish, InstructionSet, MatrixFree, Scratch};

/// Repeatable numbers in [0, 1).
pub(crate) fn uniform(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// A grid with its vertices moved at random, and its cells' corners in random order.
pub(crate) fn random_mesh(dimension: usize, side: usize, random: &mut impl FnMut() -> f64) -> Mesh {
    let grid =
        if dimension == 2 { Mesh::unit_square(side) } else { Mesh::unit_cube(side) }.unwrap();
    let moved =
        |(vertex, axis): (usize, usize)| grid.vertex(vertex)[axis] + 0.3 * random() / side as f64;
    let points = Array2::from_shape_fn((grid.vertex_count(), dimension), moved);
    let mut cells = Array2::from_shape_fn((grid.cell_count(), dimension + 1), |(cell, i)| {
        grid.cell(cell)[i] as usize
    });
    for mut cell in cells.rows_mut() {
        (1..=dimension).for_each(|i| cell.swap(i, (random() * (i + 1) as f64) as usize));
    }
    Mesh::new(points.view(), cells.view()).unwrap()
}

struct Case {
    space: Space,
    dofs: Dofs,
    stiffness: Stiffness,
    x: Vec<f64>,
}

impl Case {
    /// Fixed nodes and varying cells are either absent, or so rare that only some blocks have one,
    /// or common.
    fn new(
        dimension: usize,
        side: usize,
        element: Element,
        [fixed, varying]: [f64; 2],
        seed: u64,
    ) -> Self {
        let mut random = uniform(seed);
        let space = Space::new(random_mesh(dimension, side, &mut random), element).unwrap();
        let dofs = Dofs::fixing(&space, 1, |_| random() < fixed);
        let x = (0..dofs.unknowns()).map(|_| random() - 0.5).collect();
        let points = stiffness_rule(space.basis()).points().len();
        let mut coefficient = Coefficient::default();
        for _ in 0..space.mesh().cell_count() {
            let count = if random() < varying { points } else { 1 };
            coefficient.push(&(0..count).map(|_| 0.1 + 5.0 * random()).collect::<Vec<_>>());
        }
        Self { stiffness: Stiffness::new(space.basis(), coefficient), space, dofs, x }
    }

    fn matrix_free(&self, instructions: InstructionSet) -> MatrixFree {
        MatrixFree::new(&self.space, &self.dofs, &self.stiffness, instructions)
    }

    /// Adds up the products of the cell at each position with its nodal values.
    fn product_by(&self, mut multiply: impl FnMut(usize, &[f64]) -> Vec<f64>) -> Vec<f64> {
        let mut y = vec![0.0; self.x.len()];
        for position in 0..self.space.mesh().cell_count() {
            let unknowns = self
                .space
                .nodes_at(position)
                .iter()
                .map(|&node| self.dofs.unknown_of_dof()[node as usize] as usize);
            let values: Vec<f64> = unknowns
                .clone()
                .map(|unknown| self.x.get(unknown).copied().unwrap_or(0.0))
                .collect();
            for (unknown, share) in unknowns.zip(multiply(position, &values)) {
                y.get_mut(unknown).into_iter().for_each(|sum| *sum += share);
            }
        }
        y
    }

    /// The integrals of s ∇u·∇v.
    fn plain_product(&self) -> Vec<f64> {
        let (basis, rule) = (self.space.basis(), stiffness_rule(self.space.basis()));
        let mut derivatives = vec![vec![[0.0; 4]; basis.len()]; rule.points().len()];
        rule.points().iter().zip(&mut derivatives).for_each(|(at, out)| basis.derivatives(at, out));
        self.product_by(|position, values| {
            let geometry = self.space.mesh().geometry(self.space.cell_order()[position] as usize);
            let gradient = |by: &[f64; 4]| {
                [0, 1, 2].map(|axis| (0..4).map(|i| by[i] * geometry.gradients()[i][axis]).sum())
            };
            let mut shares = vec![0.0; values.len()];
            for (point, weight) in rule.weights().iter().enumerate() {
                let s = match self.stiffness.coefficient.at(position) {
                    CellCoefficient::Constant(s) => s,
                    CellCoefficient::AtPoints(values) => values[point],
                };
                let by = [0, 1, 2, 3]
                    .map(|i| values.iter().zip(&derivatives[point]).map(|(u, by)| u * by[i]).sum());
                let of_u = gradient(&by);
                for (share, by) in shares.iter_mut().zip(&derivatives[point]) {
                    *share += geometry.size() * weight * s * dot(of_u, gradient(by));
                }
            }
            shares
        })
    }

    fn product_of_cell_matrices(&self) -> Vec<f64> {
        let mut matrix = vec![0.0; self.space.basis().len().pow(2)];
        self.product_by(|position, values| {
            self.stiffness.write_matrix(&self.space, position, &mut matrix);
            matrix
                .chunks(values.len())
                .map(|row| row.iter().zip(values).map(|(k, u)| k * u).sum())
                .collect()
        })
    }
}

/// Each element with the dimension and the side of a grid that has a few blocks.
pub(crate) fn shapes() -> impl Iterator<Item = (usize, usize, Element)> {
    let up_to = |highest| (1..=highest).flat_map(|p| [Element::lagrange(p), Element::lumped(p)]);
    up_to(4).map(|element| (2, 31, element)).chain(up_to(3).map(|element| (3, 7, element)))
}

fn check_products(case: &Case) {
    let expected = case.plain_product();
    let scale = expected.iter().fold(0.0, |most: f64, y| most.max(y.abs()));
    let agrees = |y: &[f64]| {
        y.iter().zip(&expected).all(|(y, expected)| (y - expected).abs() <= 1e-13 * scale)
    };
    let (element, dimension) = (case.space.element(), case.space.mesh().dimension());
    assert!(agrees(&case.product_of_cell_matrices()), "{element:?} in {dimension}D");
    let mut scratch = Scratch::default();
    for instructions in InstructionSet::all() {
        let mut y = vec![f64::NAN; case.x.len()];
        case.matrix_free(instructions).apply(&case.x, &mut y, &mut scratch);
        assert!(agrees(&y), "{element:?} in {dimension}D on {instructions:?}");
    }
}

#[test]
fn every_element_matches_on_every_instruction_set() {
    for (dimension, side, element) in shapes() {
        check_products(&Case::new(dimension, side, element, [5e-4; 2], 1));
        check_products(&Case::new(dimension, 1, element, [0.0; 2], 2));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn random_problems_match(
        (dimension, largest, element) in prop::sample::select(shapes().collect::<Vec<_>>()),
        side in any::<prop::sample::Index>(),
        rates in prop::array::uniform2(prop::sample::select(vec![0.0, 1e-3, 0.3, 1.0])),
        seed in any::<u64>(),
    ) {
        check_products(&Case::new(dimension, 1 + side.index(largest), element, rates, seed));
    }
}

#[test]
fn steps_in_place_are_the_same_on_any_number_of_threads() {
    const STEP: f64 = 1e-3;
    for (dimension, side, degree, fixed) in
        [(2, 70, 2, 2e-4), (3, 10, 2, 2e-4), (3, 12, 1, 0.98), (2, 40, 3, 0.0), (3, 6, 3, 0.0)]
    {
        let case = Case::new(dimension, side, Element::lumped(degree), [fixed, 2e-4], 3);
        let matrix = case.matrix_free(InstructionSet::best());
        let mut scratch = Scratch::default();
        let (mut expected, mut product) = (case.x.clone(), case.x.clone());
        for _ in 0..3 {
            matrix.apply(&expected, &mut product, &mut scratch);
            expected.iter_mut().zip(&product).for_each(|(x, y)| *x -= STEP * y);
        }
        let finish: &Finish<'_> = &|range, product, vectors, sums| {
            for (i, unknown) in range.enumerate() {
                vectors[0][i] -= STEP * product[i];
                vectors[1][i] += 1.0;
                sums[0] += unknown as f64;
                sums[1] += product[i] * case.x[unknown];
            }
        };
        let mut first_sums = None;
        for threads in [1, 2, 3, 7, 32] {
            let (mut x, mut visits, mut sums) =
                (case.x.clone(), vec![0.0; case.x.len()], [f64::NAN; 2]);
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                (0..3).for_each(|_| {
                    matrix.sweep(
                        &mut [&mut x, &mut visits],
                        &mut sums,
                        &[&case.x],
                        finish,
                        &mut scratch,
                    )
                });
            });
            assert!(x == expected && visits.iter().all(|&count| count == 3.0), "{threads} threads");
            assert_eq!(sums, *first_sums.get_or_insert(sums));
            let inner: f64 = product.iter().zip(&case.x).map(|(y, x)| y * x).sum();
            assert_eq!(sums[0], (0..x.len()).sum::<usize>() as f64);
            assert!((sums[1] - inner).abs() < 1e-12 * inner);
        }
    }
}

/// A free body must not drift, however many steps it takes.
#[test]
fn high_degrees_send_a_constant_to_exactly_zero() {
    for (dimension, _, element) in shapes().filter(|shape| shape.2.degree() > 2) {
        let case = Case::new(dimension, 2, element, [0.0; 2], 4);
        let (x, mut y) = (vec![0.7; case.x.len()], case.x.clone());
        case.matrix_free(InstructionSet::best()).apply(&x, &mut y, &mut Scratch::default());
        assert!(y.iter().all(|&y| y == 0.0), "{element:?} in {dimension}D");
    }
}
