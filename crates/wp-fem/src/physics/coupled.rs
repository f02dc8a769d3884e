//! A physics with two components, which tests all that claims to serve any.
//!
//! Its stiffness is A ⊗ (the Laplacian's). Its kernels take nothing from its plain matrices.

use std::sync::Arc;

use faer::{Mat, Side};
use pulp::Simd;
use wp_mesh::{Element, Face, Mesh, Space};

use super::scalar::products::ByProducts;
use super::scalar::reference::{ReferenceStiffness, edge_weight, edges};
use super::scalar::tests::{random_mesh, shapes, uniform};
use crate::discretisation::Discretisation;
use crate::discretisation::boundary::{Boundary, Components, Kind};
use crate::discretisation::coefficient::{CellCoefficient, Coefficient};
use crate::discretisation::physics::Physics;
use crate::matrix_free::products::Nodal;
use crate::matrix_free::{
    BlockKernel, CellKernel, ChainKernel, Chains, Draft, Finish, InstructionSet, KernelSource,
    MatrixFree, Scratch, in_batches, load,
};
use crate::{Operator, Result, Weights};

const A: [[f64; 2]; 2] = [[3.0, -1.0], [-1.0, 2.0]];
const MASS: f64 = 1.5;
const STIFFNESS: Weights = [0.0, 0.0, 1.0];

#[derive(Clone)]
struct Coupled(Arc<ReferenceStiffness>);

/// A times a pair of vectors.
#[inline(always)]
fn mixed<S: Simd>(simd: S, [u, v]: [S::f64s; 2]) -> [S::f64s; 2] {
    A.map(|[a, b]| simd.mul_add_e_f64s(simd.splat_f64s(a), u, simd.mul_f64s(simd.splat_f64s(b), v)))
}

impl CellKernel for Coupled {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, factors: &[f64], x: &[S::f64s], y: &mut [S::f64s]) {
        for (share, slopes) in self.0.points() {
            for (edge, &[i, j]) in edges(self.0.corners).iter().enumerate() {
                let along = |node: usize| {
                    let by =
                        |corner: usize| corner.checked_sub(1).map_or(0.0, |at| slopes[node][at]);
                    simd.splat_f64s(by(i) - by(j))
                };
                let mut strain = [simd.splat_f64s(0.0); 2];
                for (dof, &value) in x.iter().enumerate() {
                    strain[dof % 2] = simd.mul_add_e_f64s(along(dof / 2), value, strain[dof % 2]);
                }
                let weight = simd.mul_f64s(simd.splat_f64s(share), load::<S>(factors, edge));
                let stress = mixed(simd, strain).map(|stress| simd.mul_f64s(weight, stress));
                for (dof, sum) in y.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f64s(along(dof / 2), stress[dof % 2], *sum);
                }
            }
        }
    }
}

/// For the lumped quadratic triangle, which has both joints and inner nodes.
struct Walked;

impl ChainKernel<3, 3, 2> for Walked {
    const FACTORS: usize = 3;

    #[inline(always)]
    fn apply<S: Simd>(simd: S, factors: &[f64], c: &[Nodal<S>; 2], y: &mut [Nodal<S>; 2]) {
        for component in 0..2 {
            let c = std::array::from_fn(|node| mixed(simd, [c[0][node], c[1][node]])[component]);
            ByProducts::<3, 3>::add_stiffness(simd, factors, &c, &mut y[component]);
        }
    }
}

impl KernelSource for Coupled {
    fn factors_per_cell(&self) -> usize {
        edges(self.0.corners).len()
    }

    fn kernel(&self, mut draft: Draft<'_>) -> BlockKernel {
        let (space, links, first) = (draft.space, draft.links, draft.positions.start);
        let chains = Chains::of(&draft).filter(|_| space.basis().len() == 7);
        draft.add_factors(self.factors_per_cell(), |position, mut column| {
            let order = chains.as_ref().map_or([0, 1, 2, 3], |_| links[position - first].corners);
            for (row, edge) in edges(self.0.corners).iter().enumerate() {
                let edge = edge.map(|corner| order[corner].into());
                column.set(row, edge_weight(&space.geometry_at(position), edge));
            }
        });
        match chains {
            Some(chains) => chains.walk(draft, Walked),
            None => in_batches(draft, self.factors_per_cell(), self.clone()),
        }
    }
}

impl Physics for Coupled {
    fn components(&self) -> usize {
        2
    }

    fn sample_mass(&self, _: &Mesh, cells: &[u32], at: &[[f64; 4]]) -> Result<Vec<f64>> {
        Ok(vec![MASS; cells.len() * at.len()])
    }

    fn tabulate_mass(&self, space: &Space, _: &[[f64; 4]]) -> Result<Coefficient> {
        Ok(Coefficient::from_constants(vec![MASS; space.mesh().cell_count()]))
    }

    fn admittance(&self, _: &Mesh, _: Face, at: &[[f64; 4]]) -> Result<Vec<f64>> {
        Ok(A.as_flattened().iter().flat_map(|&entry| vec![entry; at.len()]).collect())
    }

    fn stiffness_matrix(&self, space: &Space, position: usize, out: &mut [f64]) {
        let (nodes, geometry) = (space.basis().len(), space.geometry_at(position));
        let mut laplacian = vec![0.0; nodes * nodes];
        self.0.cell_stiffness(&geometry, CellCoefficient::Constant(1.0), &mut laplacian);
        for (place, entry) in out.iter_mut().enumerate() {
            let (row, column) = (place / (2 * nodes), place % (2 * nodes));
            *entry = A[row % 2][column % 2] * laplacian[row / 2 * nodes + column / 2];
        }
    }

    fn kernels(&self) -> &dyn KernelSource {
        self
    }

    fn mean_stiffness(&self, _: usize) -> f64 {
        A[0][0]
    }

    fn is_stiffness_definite(&self, _: &Mesh, boundaries: &[Boundary]) -> bool {
        (0..2).all(|component| boundaries.iter().any(|boundary| boundary.fixes(component)))
    }
}

/// The first component is fixed where x is low and the second where x is high. Where y is low, the
/// side has the kind `floor`.
fn system(mesh: Mesh, element: Element, floor: Kind) -> Arc<Discretisation> {
    let side = |kind, holds: &dyn Fn([f64; 3]) -> bool| {
        let faces = mesh.boundary().iter().copied().filter(|&face| holds(mesh.face_centre(face)));
        Boundary { kind, faces: faces.collect(), overlap: None }
    };
    let boundaries = vec![
        side(Kind::Dirichlet(Components(1)), &|[x, _, _]| x < 0.05),
        side(Kind::Dirichlet(Components(2)), &|[x, _, _]| x > 0.99),
        side(floor, &|[_, y, _]| y == 0.0),
    ];
    let space = Space::new(mesh, element).unwrap();
    let physics = Arc::new(Coupled(Arc::new(ReferenceStiffness::new(space.basis()))));
    Arc::new(Discretisation::new(space, physics, boundaries, &[], usize::MAX).unwrap())
}

fn product(operator: &mut Operator, weights: Weights, x: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; x.len()];
    operator.apply(weights, x, &mut y);
    y
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let scale = crate::field::largest(expected);
    assert!(scale > 0.0 && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11 * scale));
}

#[test]
fn the_sweep_matches_the_assembled_matrix_on_any_lanes_and_threads() {
    let mut random = uniform(3);
    let pools = [1, 3].map(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build());
    for (dimension, side, element) in shapes().filter(|shape| shape.2.is_lumped()) {
        let side = if dimension == 2 { side + 9 } else { side - 1 };
        let system = system(random_mesh(dimension, side, &mut random), element, Kind::Neumann);
        let Discretisation { space, dofs, physics, .. } = &*system;
        assert!(space.blocks().len() > 2);
        assert!(dofs.fixed().iter().any(|fixed| dofs.unknown(fixed.dof ^ 1).is_some()));
        let x: Vec<f64> = (0..dofs.unknowns()).map(|_| random() - 0.5).collect();
        let expected = product(&mut system.operator(true), STIFFNESS, &x);
        let finish: &Finish<'_> = &|range, product, vectors, sums| {
            sums[0] += range.len() as f64;
            vectors[0].copy_from_slice(product);
        };
        for instructions in InstructionSet::all() {
            let matrix = MatrixFree::new(space, dofs, physics.kernels(), instructions);
            let [alone, shared] = pools.each_ref().map(|pool| {
                let (mut y, mut sums, mut scratch) = (x.clone(), [0.0], Scratch::default());
                let sweep = || matrix.sweep(&mut [&mut y], &mut sums, &[], finish, &mut scratch);
                pool.as_ref().unwrap().install(sweep);
                assert_eq!(sums, [x.len() as f64]);
                y
            });
            assert_close(&alone, &expected);
            assert!(alone == shared, "{element:?} in {dimension}D on {instructions:?}");
        }
    }
}

#[test]
fn the_cells_bound_the_largest_eigenvalue() {
    // The second mesh is too large to be one patch.
    for (side, degree) in [(4, 3), (12, 2)] {
        let system =
            system(random_mesh(2, side, &mut uniform(8)), Element::lumped(degree), Kind::Neumann);
        let (mass, mut operator) = (system.lumped_mass(), system.operator(false));
        let bound = operator.largest_eigenvalue().unwrap();
        let mut dense = Mat::<f64>::zeros(mass.len(), mass.len());
        for (entry, (i, j)) in &operator.matrix(STIFFNESS) {
            dense[(i, j)] = entry / (mass[i] * mass[j]).sqrt();
        }
        let exact = dense.self_adjoint_eigenvalues(Side::Lower).unwrap()[mass.len() - 1];
        assert!(exact <= bound && bound <= 1.041 * exact, "{bound} for {exact}");
    }
}

/// u = (1 + x², x (2 − x)) has −A u'' = A (−2, 2).
#[test]
fn loads_and_lifts_balance_a_polynomial_that_probes_read_back() {
    let exact: [fn([f64; 3]) -> f64; 2] = [|[x, _, _]| 1.0 + x * x, |[x, _, _]| x * (2.0 - x)];
    let system = system(Mesh::unit_square(4).unwrap(), Element::lagrange(2), Kind::Neumann);
    let (dofs, points) = (&system.dofs, system.space.node_points());
    let by_dof: Vec<f64> = points.iter().flat_map(|&point| exact.map(|u| u(point))).collect();
    let (u, mut load) = (dofs.restrict(by_dof.clone()), vec![0.0; dofs.unknowns()]);
    for component in 0..2 {
        let force = 2.0 * (A[component][1] - A[component][0]);
        system.add_source(component, &force, None, &mut load).unwrap();
        // Where it is free, the outward slope of u is (2, 0) for the first and (0, −2) for the second.
        let flux = [2.0 * A[0][0], -2.0 * A[1][1]][component];
        let mut sparse = system.boundary_source(1 - component, component, &flux).unwrap();
        sparse.extend(system.lift(component, component, &exact[component]).unwrap().stiffness);
        sparse.into_iter().for_each(|(unknown, value)| load[unknown] += value);
        assert!(system.lift(1 - component, component, &1.0).is_err());

        let point = [[0.1, 0.3, 0.0], [0.9, 0.3, 0.0]][component];
        let probe = system.probe(point, component).unwrap();
        let fixed = probe.fixed_weights().iter().map(|&(at, by)| by * by_dof[dofs.fixed()[at].dof]);
        assert_close(&[probe.read(&u) + fixed.sum::<f64>()], &[exact[component](point)]);
    }
    assert_close(&product(&mut system.operator(false), STIFFNESS, &u), &load);
}

#[test]
fn mass_and_damping_integrate_each_pair_of_components() {
    // These vanish where they are fixed. On the floor, ∫ u² = ∫ v² = 1/3 and ∫ uv = 1/6.
    let motion = |&[x, _, _]: &[f64; 3]| [x, 1.0 - x];
    for element in [Element::lagrange(1), Element::lumped(2)] {
        let system = system(Mesh::unit_square(4).unwrap(), element, Kind::Impedance(2.0));
        let u = system.dofs.restrict(system.space.node_points().iter().flat_map(motion).collect());
        let energies = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(|weights| {
            product(&mut system.operator(false), weights, &u)
                .iter()
                .zip(&u)
                .map(|(a, b)| a * b)
                .sum()
        });
        assert_close(&energies, &[MASS * 2.0 / 3.0, (A[0][0] + A[0][1] + A[1][1]) / 3.0 / 2.0]);
    }
}
