//! Figures that describe a model before it is solved.

use std::collections::BTreeSet;

use sprs::CsMat;
use wp_mesh::vector::dot;
use wp_mesh::{CellGeometry, Shape};

use super::Model;
use super::condition::is_outer;
use crate::cell_bound::with_unit_mass;
use crate::discretisation::{Discretisation, rule};
use crate::{Operator, Result, spectrum};

/// Which cell limits an explicit step, and how far it is from a typical one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stability {
    /// The mesh's cell that waves cross soonest.
    pub cell: usize,
    /// The largest eigenvalue of that cell on its own.
    pub cell_eigenvalue: f64,
    /// The same for the median cell.
    pub typical_eigenvalue: f64,
}

impl Discretisation {
    fn speed(&self, position: usize) -> f64 {
        (self.physics.mean_stiffness(position) / self.mean_mass(position)).sqrt()
    }

    fn least_speed(&self, position: usize) -> f64 {
        (self.physics.least_mean_stiffness(position) / self.mean_mass(position)).sqrt()
    }

    fn eigenvalue(&self, position: usize) -> Result<f64> {
        if self.space.basis().line().is_some() {
            return Ok(self.spectral_eigenvalue(position));
        }
        let [mass, stiffness] = [Self::mass_matrix, Self::stiffness_matrix].map(|write| {
            let mut dense = vec![0.0; self.width() * self.width()];
            write(self, position, &mut dense);
            let columns = (0..dense.len()).map(|place| place % self.width()).collect();
            let starts = (0..=self.width()).map(|row| row * self.width()).collect();
            CsMat::new((self.width(), self.width()), starts, columns, dense)
        });
        Operator::from_matrices(mass, stiffness, None)?.largest_eigenvalue()
    }

    /// Such a cell's matrix may be too large to factorise.
    fn spectral_eigenvalue(&self, position: usize) -> f64 {
        let (width, mut of_nodes) = (self.width(), vec![0.0; self.space.basis().len()]);
        self.write_cell_load(position, self.mass.at(position), &mut of_nodes);
        let masses = Vec::from_iter((0..width).map(|dof| of_nodes[dof / self.dofs.components()]));
        let mut matrix = vec![0.0; width * width];
        self.physics.stiffness_matrix(&self.space, position, &mut matrix);
        let product = |x: &[f64], y: &mut [f64]| {
            y.iter_mut().zip(matrix.chunks(width)).for_each(|(y, row)| *y = rule::dot(row, x));
        };
        with_unit_mass(&masses, product, |size, product| spectrum::ritz_value(size, 20, product))
    }
}

impl Model {
    /// The wave speed √(s/m) in one of the mesh's cells, from the means of s and m there. In a solid
    /// it is that of the fastest wave.
    pub fn cell_speed(&self, cell: usize) -> f64 {
        self.discretisation.speed(self.space().position_of_cell(cell))
    }

    /// Which material one of the mesh's cells has, counted in the order in which they were given.
    /// A cell that none covers has their number.
    pub fn cell_material(&self, cell: usize) -> usize {
        self.discretisation.physics.material_of(cell)
    }

    /// The lowest and the highest speed of any wave in any [cell](Self::cell_speed).
    pub fn speed_range(&self) -> [f64; 2] {
        let system = &self.discretisation;
        (0..system.cell_count()).fold([f64::INFINITY, 0.0], |[low, high], position| {
            [low.min(system.least_speed(position)), high.max(system.speed(position))]
        })
    }

    /// The largest ratio between two values of m, or of s. `None` for a solid.
    #[doc(hidden)]
    pub fn contrast(&self) -> Option<f64> {
        let stiffness = &self.scalar_physics()?.stiffness.coefficient;
        Some(
            self.discretisation
                .team()
                .highest(stiffness.contrast().max(self.discretisation.mass.contrast())),
        )
    }

    /// The cell whose longest edge takes its slowest wave the longest time, and that time.
    /// At frequency f it has degree ÷ (f × time) points per wavelength.
    pub fn slowest_crossing(&self) -> (usize, f64) {
        let cells = self.space().cell_order().iter().map(|&cell| cell as usize).enumerate();
        let time = |(at, cell)| {
            (cell, self.space().mesh().longest_edge(cell) / self.discretisation.least_speed(at))
        };
        // The layers of open sides are coarse on purpose.
        let cells = cells.filter(|&(_, cell)| cell < self.space().mesh().inner_cell_count());
        cells.map(time).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// The share of the outer boundary's length or area that each condition covers.
    pub fn boundary_shares(&self) -> Vec<f64> {
        let (mesh, boundaries) = (self.space().mesh(), &self.discretisation.boundaries);
        if boundaries.is_empty() {
            return Vec::new();
        }
        let outer_size = |faces: &[_]| {
            let outer = faces.iter().filter(|face| is_outer(mesh, face));
            outer.fold(0.0, |sum, &face| sum + mesh.face_size(face))
        };
        let whole = outer_size(mesh.boundary());
        boundaries.iter().map(|boundary| outer_size(&boundary.faces) / whole).collect()
    }

    /// The share that none covers. A solid's conditions may overlap.
    pub fn uncovered_share(&self) -> f64 {
        let (mesh, boundaries) = (self.space().mesh(), &self.discretisation.boundaries);
        if boundaries.is_empty() {
            return 1.0;
        }
        let covered: BTreeSet<_> = boundaries.iter().flat_map(|boundary| &boundary.faces).collect();
        let sizes =
            mesh.boundary().iter().map(|face| (covered.contains(face), mesh.face_size(*face)));
        sizes.clone().filter(|it| !it.0).map(|it| it.1).sum::<f64>()
            / sizes.map(|it| it.1).sum::<f64>()
    }

    /// Compares the cells that have an unknown.
    ///
    /// # Errors
    /// If an eigenvalue overflows.
    pub fn stability(&self) -> Result<Stability> {
        let (system, space) = (&*self.discretisation, self.space());
        let probes = match space.mesh().shape() {
            Shape::Simplex => space.basis().nodes().to_vec(),
            shape => (0..1 << space.mesh().dimension()).map(|it| shape.corner(it)).collect(),
        };
        // Σ|∇λ|² c² is within a small factor of a cell's eigenvalue, whatever its shape.
        let score = |position: usize| {
            let (mesh, cell) = (space.mesh(), space.cell_order()[position] as usize);
            let steepness = |it: CellGeometry| it.gradients().iter().map(|&g| dot(g, g)).sum();
            let slopes: f64 = if mesh.is_curved(cell) {
                let at_nodes = probes.iter().map(|at| mesh.local_geometry(cell, at));
                at_nodes.map(steepness).fold(0.0, f64::max)
            } else {
                steepness(system.geometry(position))
            };
            (slopes * system.speed(position).powi(2), position)
        };
        let moving = system.dofs.cells_with(space, |dof| system.dofs.unknown(dof).is_some());
        let mut scores: Vec<(f64, usize)> = moving.into_iter().map(score).collect();
        let middle = (scores.len() - 1) / 2;
        let (_, &mut median, above) =
            scores.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
        let worst =
            above.iter().fold(median, |worst, &next| if next.0 > worst.0 { next } else { worst });
        let own = [system.eigenvalue(worst.1)?, system.eigenvalue(median.1)?];
        let mut typical = system.team().pool(&own[1..]);
        typical.sort_by(f64::total_cmp);
        Ok(Stability {
            cell: space.cell_order()[worst.1] as usize,
            cell_eigenvalue: own[0],
            typical_eigenvalue: typical[typical.len() / 2],
        })
    }
}
