//! The kernels against the cells' plain matrices, and the cells' bound against the eigenvalue.

use std::sync::Arc;

use faer::{Mat, Side};
use wp_mesh::{Element, Space};

use super::{Elastic, Solid, Solids};
use crate::discretisation::Discretisation;
use crate::discretisation::boundary::{Boundary, Components, Kind};
use crate::field::largest;
use crate::matrix_free::{Finish, InstructionSet, Scratch};
use crate::physics::scalar::tests::{random_mesh, shapes, uniform};

/// Isotropic, anisotropic, and both again but varying.
fn solids() -> Vec<Solid> {
    let voigt = |slope: f64| {
        let entry = move |place: usize| {
            let (i, j) = ((place / 6) as f64, (place % 6) as f64);
            move |[x, ..]: [f64; 3]| {
                (1.0 + slope * x) * 7.0 * f64::from(i == j) + (i * j + i + j).sin()
            }
        };
        Solid::from_voigt(1.5, (0..36).map(entry))
    };
    let varying = Solid::from_young(1.0, |[x, y, _]: [f64; 3]| 2.0 + x * y, -0.2);
    vec![Solid::from_speeds(2.0, 3.0, 1.2), voigt(0.0), varying, voigt(0.5)]
}

/// A rough side slides, one has its x fixed, and the others absorb. The cells have the first of
/// two solids where y is low, and the second elsewhere.
fn system(dimension: usize, side: usize, element: Element, used: [u32; 2]) -> Arc<Discretisation> {
    let mesh = random_mesh(dimension, side, &mut uniform(3));
    let which = |x: f64| usize::from(x > 0.3 / side as f64) + usize::from(x > 0.999);
    let kinds =
        [Kind::Dirichlet(Components(8)), Kind::Impedance(1.0), Kind::Dirichlet(Components(1))];
    let boundary = |(index, kind)| {
        let faces =
            mesh.boundary().iter().filter(|&&face| which(mesh.face_centre(face)[0]) == index);
        Boundary { kind, faces: faces.copied().collect(), overlap: None }
    };
    let boundaries = kinds.into_iter().enumerate().map(boundary).collect();
    let of_cell = (0..mesh.cell_count()).map(|it| used[usize::from(mesh.centroid(it)[1] > 0.8)]);
    let solids = Solids::new(&mesh, solids(), of_cell.collect(), false).unwrap();
    let space = Space::new(mesh, element).unwrap();
    let physics = Arc::new(Elastic::new(&space, solids).unwrap());
    Arc::new(Discretisation::new(space, physics, boundaries, &[], usize::MAX).unwrap())
}

fn plain_product(system: &Discretisation, x: &[f64]) -> Vec<f64> {
    let (dofs, width) = (&system.dofs, system.width());
    let (mut y, mut matrix) = (vec![0.0; x.len()], vec![0.0; width * width]);
    for position in 0..system.cell_count() {
        system.stiffness_matrix(position, &mut matrix);
        let own: Vec<_> =
            dofs.of_nodes(system.space.nodes_at(position)).map(|it| dofs.unknown(it)).collect();
        for (row, entries) in own.iter().zip(matrix.chunks(width)) {
            let terms = own.iter().zip(entries).filter_map(|(&at, entry)| Some(entry * x[at?]));
            row.iter().for_each(|&row| y[row] += terms.clone().sum::<f64>());
        }
    }
    y
}

#[test]
fn the_sweep_matches_the_plain_matrices_on_any_lanes_and_threads() {
    let pools = [1, 3].map(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build());
    let finish: &Finish<'_> = &|_, product, vectors, _| vectors[0].copy_from_slice(product);
    for (dimension, _, element) in shapes() {
        let is_walked = element.is_lumped() && element.degree() <= 2;
        for used in [[0, 0], [1, 0], [2, 0], [2, 3]] {
            // The walks get several blocks.
            let side = [[3, 1], [24, 5]][usize::from(is_walked && used[0] < 2)][dimension - 2];
            let system = system(dimension, side, element, used);
            let dofs = &system.dofs;
            assert!(!dofs.frames().is_empty() || side == 1);
            let mut random = uniform(5);
            let x: Vec<f64> = (0..dofs.unknowns()).map(|_| random() - 0.5).collect();
            let expected = plain_product(&system, &x);
            for instructions in InstructionSet::all() {
                let matrix = system.matrix_free(instructions);
                let [alone, shared] = pools.each_ref().map(|pool| {
                    let (mut y, mut scratch) = (x.clone(), Scratch::default());
                    let sweep = || matrix.sweep(&mut [&mut y], &mut [], &[], finish, &mut scratch);
                    pool.as_ref().unwrap().install(sweep);
                    y
                });
                let misses: Vec<f64> = alone.iter().zip(&expected).map(|(a, b)| a - b).collect();
                assert!(
                    largest(&misses) < 1e-11 * largest(&expected) && alone == shared,
                    "{element:?} in {dimension}D with {used:?} on {instructions:?}"
                );
            }
        }
    }
}

#[test]
fn the_cells_bound_the_largest_eigenvalue() {
    // The first mesh is too large to be one patch.
    for (dimension, side, degree, used) in
        [(2, 11, 2, [0, 1]), (2, 4, 3, [2, 3]), (3, 2, 2, [1, 2])]
    {
        let system = system(dimension, side, Element::lumped(degree), used);
        let (mass, mut operator) = (system.lumped_mass(), system.operator(false));
        let bound = operator.largest_eigenvalue().unwrap();
        let mut dense = Mat::<f64>::zeros(mass.len(), mass.len());
        for (entry, (i, j)) in &operator.matrix([0.0, 0.0, 1.0]) {
            dense[(i, j)] = entry / (mass[i] * mass[j]).sqrt();
        }
        let exact = dense.self_adjoint_eigenvalues(Side::Lower).unwrap()[mass.len() - 1];
        assert!(exact <= bound && bound <= 1.041 * exact, "{bound} for {exact}");
    }
}

#[test]
fn no_cell_is_stiffer_than_its_rough_bound() {
    for (dimension, used) in [(2, [0, 1]), (2, [2, 3]), (3, [0, 1]), (3, [2, 3])] {
        let system = system(dimension, 2, Element::lumped(2), used);
        let Discretisation { space, physics, .. } = &*system;
        let weights = space.basis().lumped_weights().unwrap();
        let kernel = system.matrix_free(InstructionSet::best());
        let bounds = physics.stiffness_bounds(space, weights, &kernel);
        let masses: Vec<f64> = weights.iter().flat_map(|&it| vec![it; dimension]).collect();
        for (position, factor) in bounds.of_cells.iter().enumerate() {
            let is_below = |share: f64| {
                let mut matrix = vec![0.0; masses.len().pow(2)];
                physics.stiffness_matrix(space, position, &mut matrix);
                let bound = share * bounds.constant * factor;
                crate::cell_bound::has_eigenvalues_below(&mut matrix, &masses, bound)
            };
            assert!(is_below(1.0) && !is_below(0.15), "{used:?} in {dimension}D");
        }
    }
}
