//! Any physics on any element: the cells' matrices, and all that they add up to.

pub(crate) mod assemble;
pub(crate) mod boundary;
pub(crate) mod coefficient;
mod damping;
mod lift;
mod loads;
pub(crate) mod measure;
mod moment;
mod norms;
mod operator;
pub(crate) mod physics;
mod probe;
pub(crate) mod rule;
pub(crate) mod sampler;
pub(crate) mod shapes;

use std::sync::{Arc, OnceLock};

use wp_mesh::team::Team;
use wp_mesh::{CellGeometry, Shape, Space, memory};

use crate::cut::Cut;
use crate::dofs::Dofs;
use crate::field::SharedField;
use crate::matrix_free::Lattice;
use crate::{Error, Result};
use boundary::Boundary;
use coefficient::Coefficient;
use damping::Damping;
pub use lift::Lift;
use physics::Physics;
pub use probe::Probe;
use rule::{Rule, gauss_degree};

/// All that defines M, C and K. Cells go by their position in the space.
pub(crate) struct Discretisation {
    pub space: Space,
    pub physics: Arc<dyn Physics>,
    pub boundaries: Vec<Boundary>,
    pub dofs: Dofs,
    /// If the mesh is one rank's part. All else here is of this rank's cells alone.
    pub cut: Option<Arc<Cut>>,
    /// If the equation is scalar, and the mesh is one.
    pub lattice: Option<Lattice>,
    /// m, at the points of `mass_rule`.
    pub mass: Coefficient,
    pub mass_rule: Rule,
    /// The local sizes at those points, if any cell is curved.
    sizes: Option<Coefficient>,
    gauss_degree: usize,
    damping: Damping,
    pub sponges: Vec<SharedField>,
    couplings: OnceLock<Vec<lift::Coupling>>,
}

impl Discretisation {
    pub fn new(
        space: Space,
        physics: Arc<dyn Physics>,
        boundaries: Vec<Boundary>,
        sponges: &[SharedField],
        quadrature_limit: usize,
    ) -> Result<Self> {
        let (basis, components) = (space.basis(), physics.components());
        if space.node_count() * components >= u32::MAX as usize {
            return Err(Error::model("there are more than 2³² unknowns"));
        }
        let (shared, team) = (space.shared_nodes(), space.mesh().team());
        let interface = shared.as_ref().map(|nodes| &nodes.interface);
        let mut dofs = boundary::constrain(&space, components, &boundaries, interface);
        if !team.any(dofs.unknowns() > 0) {
            return Err(Error::model(
                "every node is fixed, so there is nothing to solve; refine the mesh or raise the degree",
            ));
        }
        if dofs.unknowns() == 0 {
            return Err(Error::model("every node of one rank's cells is fixed; use fewer ranks"));
        }
        let lattice = physics.scalar_stiffness().and_then(|_| Lattice::number(&space, &mut dofs));
        let degree = gauss_degree(basis).min(quadrature_limit).max(2 * space.element().degree());
        let mass_rule = Rule::of_mass(basis, degree);
        let mass = physics.tabulate_mass(&space, &mass_rule.points)?;
        let damping = Damping::new(&space, &*physics, &boundaries, sponges, degree)?;
        if space.element().is_lumped() && components > 1 {
            damping
                .blocks(&space, interface)
                .iter()
                .for_each(|(&node, block)| dofs.diagonalise(node, block));
        }
        Ok(Self {
            cut: shared.map(|nodes| Arc::new(Cut::new(nodes, &dofs))),
            mass,
            damping,
            sponges: sponges.to_vec(),
            sizes: measure::tabulate_sizes(&space, &mass_rule.points),
            gauss_degree: degree,
            couplings: OnceLock::new(),
            mass_rule,
            space,
            physics,
            boundaries,
            dofs,
            lattice,
        })
    }

    pub fn team(&self) -> &Team {
        self.space.mesh().team()
    }

    /// See [`Cut::add_up`].
    pub fn add_up(&self, forces: &mut [f64]) {
        self.cut.iter().for_each(|cut| cut.add_up(forces));
    }

    pub fn cell_count(&self) -> usize {
        self.space.cell_order().len()
    }

    /// The dofs of one cell.
    pub fn width(&self) -> usize {
        self.space.basis().len() * self.dofs.components()
    }

    /// Whether a direct solve with K takes less time than iterating.
    pub fn is_quickly_factorised(&self) -> bool {
        // Spectral cells of high degree fill the factor as many more unknowns would.
        let most = [20_000, 4_000][self.space.mesh().dimension() - 2];
        let unknowns = self.cut.as_ref().map_or(self.dofs.unknowns(), |cut| cut.total());
        unknowns * self.space.basis().len().div_ceil(100) <= most
    }

    /// Of the straight cell between the corners: not for integrals, as the cell may be curved.
    #[inline(always)]
    pub fn geometry(&self, position: usize) -> CellGeometry {
        self.space.geometry_at(position)
    }

    pub fn mean_mass(&self, position: usize) -> f64 {
        self.mass.at(position).mean(&self.mass_rule.weights)
    }

    /// This and the next two write a cell's matrix to a zeroed slice.
    pub fn mass_matrix(&self, position: usize, out: &mut [f64]) {
        self.on_cell(position, self.mass.at(position), |size, mass| {
            for each in 0..self.dofs.components() {
                self.add_between([each; 2], out, |out| self.mass_rule.add_matrix(size, mass, out));
            }
        });
        self.resolve(position, out);
    }

    pub fn is_damped_at(&self, position: usize) -> bool {
        let mut is_damped = false;
        self.damping.for_each_term(position, 1, |_, _, _, _| is_damped = true);
        is_damped
    }

    /// The sums of the rows of a cell's C, for one component. They are all of a lumped element's.
    pub fn damping_sums(&self, position: usize) -> Vec<f64> {
        let [mut sums, mut term] = [(); 2].map(|()| vec![0.0; self.space.basis().len()]);
        self.damping.for_each_term(position, 1, |rule, size, c, _| {
            rule.write_load(size, c, &mut term);
            rule::add_scaled(&mut sums, 1.0, &term);
        });
        sums
    }

    pub fn damping_matrix(&self, position: usize, out: &mut [f64]) {
        self.damping.for_each_term(position, self.dofs.components(), |rule, size, c, pair| {
            self.add_between(pair, out, |out| rule.add_matrix(size, c, out));
        });
        self.resolve(position, out);
    }

    pub fn stiffness_matrix(&self, position: usize, out: &mut [f64]) {
        if let Some((lattice, s)) = self.lattice.as_ref().zip(self.physics.scalar_stiffness()) {
            return lattice.write_matrix(position, s.at(position), out);
        }
        self.physics.stiffness_matrix(&self.space, position, out);
        self.resolve(position, out);
    }

    /// Writes the diagonal of a cell's stiffness matrix, for which `scratch` is grown if need be.
    pub fn stiffness_diagonal(&self, position: usize, scratch: &mut Vec<f64>, out: &mut [f64]) {
        let is_turned = |&node: &u32| self.dofs.frame(node).shapes != crate::tensor::AXES;
        if self.space.mesh().shape() == Shape::Tensor
            && !self.space.nodes_at(position).iter().any(is_turned)
        {
            return self.physics.spectral_diagonal(&self.space, position, out);
        }
        scratch.resize(out.len() * out.len(), 0.0);
        self.stiffness_matrix(position, scratch);
        let entries = scratch.iter().step_by(out.len() + 1);
        out.iter_mut().zip(entries).for_each(|(out, entry)| *out = *entry);
    }

    /// K's diagonal, by unknown.
    pub fn whole_stiffness_diagonal(&self) -> Vec<f64> {
        let (mut diagonal, mut own) = (vec![0.0; self.dofs.unknowns()], vec![0.0; self.width()]);
        let mut scratch = Vec::new();
        for position in 0..self.cell_count() {
            self.stiffness_diagonal(position, &mut scratch, &mut own);
            for (dof, entry) in self.dofs.of_nodes(self.space.nodes_at(position)).zip(&own) {
                self.dofs.unknown(dof).into_iter().for_each(|unknown| diagonal[unknown] += entry);
            }
        }
        self.add_up(&mut diagonal);
        diagonal
    }

    fn resolve(&self, position: usize, matrix: &mut [f64]) {
        let nodes = self.space.nodes_at(position);
        self.dofs.frames().resolve_matrix(nodes, self.dofs.components(), matrix);
    }

    /// Lets `add` add a matrix on the nodes to a cell's entries between two components.
    fn add_between(&self, [row, column]: [usize; 2], out: &mut [f64], add: impl Fn(&mut [f64])) {
        let (nodes, components) = (self.space.basis().len(), self.dofs.components());
        if components == 1 {
            return add(out);
        }
        let mut nodal = vec![0.0; nodes * nodes];
        add(&mut nodal);
        for (i, entries) in nodal.chunks(nodes).enumerate() {
            let out = &mut out[(i * components + row) * nodes * components + column..];
            out.iter_mut().step_by(components).zip(entries).for_each(|(sum, entry)| *sum += entry);
        }
    }

    /// ∫ m φᵢ for each unknown.
    pub fn lumped_mass(&self) -> Vec<f64> {
        self.add_up_masses(|nodes, masses, sums| {
            (0..self.dofs.components()).for_each(|dof| self.dofs.scatter(nodes, dof, masses, sums));
        })
    }

    /// The load of the force m × `direction`.
    pub fn inertia(&self, direction: [f64; 3]) -> Vec<f64> {
        self.add_up_masses(|nodes, masses, sums| {
            self.dofs.scatter_along(nodes, direction, masses, sums)
        })
    }

    fn add_up_masses(&self, add: impl Fn(&[u32], &[f64], &mut [f64])) -> Vec<f64> {
        let mut sums = memory::filled(self.dofs.unknowns(), 0.0);
        let mut masses = vec![0.0; self.space.basis().len()];
        for position in 0..self.cell_count() {
            self.write_cell_load(position, self.mass.at(position), &mut masses);
            add(self.space.nodes_at(position), &masses, &mut sums);
        }
        sums
    }
}

/// The share of the interpolant's error, in the energy norm, that the iteration for a projection may
/// leave. It is smaller if several ranks iterate for a solve that one would make directly.
pub(crate) fn projection_tolerance(is_for_solve: bool) -> f64 {
    if is_for_solve { 1e-11 } else { 1e-7 }
}
