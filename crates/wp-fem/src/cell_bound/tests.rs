//! The bounds against dense eigenvalues.

use faer::{Mat, Side};
use wp_mesh::{Element, Mesh, Space};

use super::{LumpedSystem, SLACK, Shares, StiffnessBounds, local_bound, suspects};
use crate::discretisation::coefficient::Coefficient;
use crate::dofs::Dofs;
use crate::matrix_free::{InstructionSet, MatrixFree, Scratch};
use crate::physics::scalar::reference::stiffness_rule;
use crate::physics::scalar::stiffness::Stiffness;
use crate::physics::scalar::tests::{random_mesh, uniform};
use crate::{Model, Region};

/// m and s at a point of a cell.
type Material = fn(usize, [f64; 3]) -> [f64; 2];

struct Case {
    space: Space,
    dofs: Dofs,
    stiffness: Stiffness,
    mass: Vec<f64>,
}

impl Case {
    /// Nodes with x below `fixed_below` are fixed.
    fn new(mesh: Mesh, degree: usize, fixed_below: f64, material: Material) -> Self {
        let space = Space::new(mesh, Element::lumped(degree)).unwrap();
        let (mesh, basis, points) = (space.mesh(), space.basis(), space.node_points());
        let rule = stiffness_rule(basis);
        let (mut coefficient, mut nodal_mass) = (Coefficient::default(), vec![0.0; points.len()]);
        for (position, cell) in space.cell_order().iter().map(|&cell| cell as usize).enumerate() {
            let values = rule.points().iter().map(|at| material(cell, mesh.point(cell, at))[1]);
            coefficient.push(&values.collect::<Vec<_>>());
            for (&node, weight) in
                space.nodes_at(position).iter().zip(basis.lumped_weights().unwrap())
            {
                nodal_mass[node as usize] +=
                    mesh.geometry(cell).size() * weight * material(cell, points[node as usize])[0];
            }
        }
        let dofs = Dofs::fixing(&space, 1, |node| points[node][0] < fixed_below);
        let (mass, stiffness) = (dofs.restrict(nodal_mass), Stiffness::new(basis, coefficient));
        Self { space, dofs, stiffness, mass }
    }

    /// Lends the system, with the bounds on its cells.
    fn with_system<T>(&self, work: impl FnOnce(LumpedSystem<'_>, StiffnessBounds) -> T) -> T {
        let Self { space, dofs, stiffness, mass } = self;
        let bounds =
            stiffness.bounds(space, space.basis().lumped_weights().unwrap(), &self.kernel());
        let stiffness = &|position, out: &mut [f64]| stiffness.write_matrix(space, position, out);
        work(LumpedSystem { cut: None, space, dofs, stiffness, mass }, bounds)
    }

    fn bound(&self) -> f64 {
        self.with_system(|system, bounds| system.eigenvalue_bound(bounds, &self.kernel())).unwrap()
    }

    fn kernel(&self) -> MatrixFree {
        MatrixFree::new(&self.space, &self.dofs, &self.stiffness, InstructionSet::best())
    }

    fn dense_eigenvalue(&self) -> f64 {
        let (kernel, size, mut scratch) = (self.kernel(), self.mass.len(), Scratch::default());
        let mut matrix = Mat::<f64>::zeros(size, size);
        for j in 0..size {
            let x: Vec<f64> = (0..size).map(|i| f64::from(i == j) / self.mass[j].sqrt()).collect();
            let column = matrix.col_as_slice_mut(j);
            kernel.apply(&x, column, &mut scratch);
            column.iter_mut().zip(&self.mass).for_each(|(entry, mass)| *entry /= mass.sqrt());
        }
        matrix.self_adjoint_eigenvalues(Side::Lower).unwrap()[size - 1]
    }
}

fn assert_tight(bound: f64, exact: f64) {
    assert!(exact <= bound && bound <= exact * SLACK * (1.0 + 1e-12), "{bound} for {exact}");
}

#[test]
fn bounds_are_safe_and_tight_under_any_contrast() {
    let materials: [Material; 6] = [
        |_, _| [1.0, 1.0],
        |cell, _| [if cell % 37 == 5 { 1e-3 } else { 1.0 }, 1.0],
        |cell, _| [if cell % 37 == 5 { 1e3 } else { 1.0 }; 2],
        |cell, _| [if cell % 3 == 0 { 1e-3 } else { 1.0 }; 2],
        |_, [x, y, _]| [1e3f64.powf(x), 2.0 + (40.0 * y).sin()],
        |_, [x, _, _]| [1e150, 1e170 * (2.0 + x)],
    ];
    let mut random = uniform(11);
    for (dimension, side, degree) in [(2, 16, 1), (2, 7, 2), (2, 5, 3), (3, 6, 1), (3, 2, 2)] {
        for (index, material) in materials.into_iter().enumerate() {
            let case = Case::new(
                random_mesh(dimension, side, &mut random),
                degree,
                [-1.0, 0.3][index % 2],
                material,
            );
            let exact = case.dense_eigenvalue();
            assert_tight(case.bound(), exact);
            case.with_system(|system, bounds| check_shares(&Shares::new(system, bounds), exact));
        }
    }
}

fn check_shares(shares: &Shares<'_>, exact: f64) {
    let (rough, count) = (shares.rough_bounds(), shares.rough_bounds().len());
    let is_below = |at, bound| shares.is_below(at, bound, &mut Vec::new());
    assert!((0..count).all(|at| rough[at] == 0.0 || is_below(at, rough[at])));
    assert!((0..count).any(|at| !is_below(at, exact * (1.0 - 1e-9))));
    // The mildest cell is the worst guess, and leaves the patch to find the mode.
    let moving = (0..count).filter(|&at| rough[at] > 0.0);
    let mildest = moving.min_by(|&a, &b| rough[a].total_cmp(&rough[b])).unwrap();
    for guess in [suspects(shares), vec![mildest]] {
        assert_tight(local_bound(shares, &guess, count).unwrap().unwrap(), exact);
    }
}

#[test]
fn a_large_model_agrees_with_its_assembled_form() {
    let mut random = uniform(5);
    for (dimension, side) in [(2, 48), (3, 8)] {
        let space =
            Space::new(random_mesh(dimension, side, &mut random), Element::lumped(2)).unwrap();
        let inclusion = |[x, y, z]: [f64; 3]| f64::from((x - 0.5).hypot(y - 0.5) < 0.2 && z < 0.3);
        let model = || {
            Model::scalar(space.clone())
                .material(Region::matching(inclusion), crate::Material::acoustic(1.0, 1e3))
                .material(Region::rest(), crate::Material::acoustic(1.0, 1.0))
        };
        let [from_cells, proved] = [model(), model().assembled()]
            .map(|model| model.build().unwrap().operator().largest_eigenvalue().unwrap());
        // The assembled bound is itself up to 1 % high.
        assert!(
            (0.99 * proved..=SLACK * proved).contains(&from_cells),
            "{from_cells} for {proved}"
        );
    }
}

#[test]
fn a_uniform_grid_gets_the_global_bound() {
    // Inside, this is the five-point Laplacian. Fix the sides so that its eigenvalue is known.
    let side = 80;
    let mut case = Case::new(Mesh::unit_square(side).unwrap(), 1, -1.0, |_, _| [1.0, 1.0]);
    let inside = |point: &[f64; 3]| point[..2].iter().all(|&x| 0.0 < x && x < 1.0);
    let points = case.space.node_points();
    case.dofs = Dofs::fixing(&case.space, 1, |node| !inside(&points[node]));
    let h = 1.0 / side as f64;
    case.mass = vec![h * h; (side - 1) * (side - 1)];
    let exact = 8.0 / (h * h) * (std::f64::consts::FRAC_PI_2 * h).cos().powi(2);
    let bound = case.bound();
    assert!(exact <= bound && bound < 1.01 * exact, "{bound} for {exact}");
}
