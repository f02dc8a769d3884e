//! A solve among the functions of degree 1, which removes the smooth part of an error.

use wp_mesh::vector::dot;
use wp_mesh::{Basis, Space};

use super::multigrid::Multigrid;
use super::pieces::{LoosePieces, held_nodes};
use crate::Result;
use crate::discretisation::Discretisation;
use crate::discretisation::assemble::Assembler;
use crate::discretisation::shapes::{derivative_table, shape_gradient};
use crate::dofs::{FIXED, count_up};

pub(super) struct CoarseSolve {
    solver: Multigrid,
    /// The corners of a cell, and their functions at each of its nodes.
    width: usize,
    shapes: Vec<f64>,
    /// The coarse unknown at each corner of each cell. Held corners share a spare last place.
    corners: Vec<u32>,
    /// For each unknown, a cell that has it, and which of that cell's nodes it is.
    positions: Vec<u32>,
    places: Vec<u16>,
    vector: Vec<f64>,
}

impl CoarseSolve {
    pub fn new(system: &Discretisation, pieces: &LoosePieces) -> Result<Option<Self>> {
        let space = &system.space;
        let linear = Basis::new(space.element().with_degree(1), space.mesh().dimension())
            .expect("each kind of element has degree 1");
        let (width, (size, rows)) = (linear.len(), number_corners(system, pieces));
        if size == 0 {
            return Ok(None);
        }
        // A simplex's gradients are constant, and a tensor cell's rule is its corners.
        let points = &linear.nodes()[..if linear.line().is_some() { width } else { 1 }];
        let derivatives = derivative_table(&linear, points);
        let matrix = Assembler::new(size, width, rows.clone()).matrix(&|position, out| {
            let geometry = system.geometry(position);
            let factor =
                geometry.size() * system.physics.mean_stiffness(position) / points.len() as f64;
            for of_corners in derivatives.chunks(width) {
                let mut slopes = [[0.0; 3]; 8];
                slopes
                    .iter_mut()
                    .zip(of_corners)
                    .for_each(|(own, by)| *own = shape_gradient(&geometry, by));
                for (place, entry) in out.iter_mut().enumerate() {
                    *entry += factor * dot(slopes[place / width], slopes[place % width]);
                }
            }
        });
        let solver = Multigrid::new(matrix)?;
        let corners = rows.into_iter().map(|at| at.min(size as u32)).collect();

        let unknowns = system.dofs.unknowns();
        let (mut positions, mut places) = (vec![0; unknowns], vec![0; unknowns]);
        for position in 0..system.cell_count() {
            for (&node, place) in space.nodes_at(position).iter().zip(0..) {
                if let Some(unknown) = system.dofs.unknown(node as usize) {
                    (positions[unknown], places[unknown]) = (position as u32, place);
                }
            }
        }
        let mut shapes = vec![0.0; space.basis().len() * width];
        shapes
            .chunks_mut(width)
            .zip(space.basis().nodes())
            .for_each(|(row, at)| linear.values(at, row));
        Ok(Some(Self {
            solver,
            width,
            shapes,
            corners,
            positions,
            places,
            vector: vec![0.0; size + 1],
        }))
    }

    /// Adds roughly P (PᵀKP)⁻¹ Pᵀ `residual` to `out`, where P interpolates linearly.
    pub fn add(&mut self, residual: &[f64], out: &mut [f64]) {
        match self.width {
            3 => self.add_with::<3>(residual, out),
            4 => self.add_with::<4>(residual, out),
            _ => self.add_with::<8>(residual, out),
        }
    }

    #[inline(never)]
    fn add_with<const WIDTH: usize>(&mut self, residual: &[f64], out: &mut [f64]) {
        let (corners, shapes) =
            (self.corners.as_chunks::<WIDTH>().0, self.shapes.as_chunks::<WIDTH>().0);
        let stencils = || {
            (self.positions.iter().zip(&self.places))
                .map(|(&at, &place)| (&corners[at as usize], &shapes[place as usize]))
        };
        self.vector.fill(0.0);
        for ((corners, weights), value) in stencils().zip(residual) {
            (0..WIDTH).for_each(|i| self.vector[corners[i] as usize] += weights[i] * value);
        }
        let spare = self.vector.len() - 1;
        self.solver.solve(&mut self.vector[..spare]);
        self.vector[spare] = 0.0;
        for ((corners, weights), sum) in stencils().zip(out) {
            *sum += (0..WIDTH).map(|i| weights[i] * self.vector[corners[i] as usize]).sum::<f64>();
        }
    }
}

/// The number of coarse unknowns, and the one at each corner of each cell.
fn number_corners(system: &Discretisation, pieces: &LoosePieces) -> (usize, Vec<u32>) {
    let (space, places) = (&system.space, corner_nodes(&system.space));
    let of_cell = |position| places.iter().map(move |&place| &space.nodes_at(position)[place]);
    let corners = || (0..system.cell_count()).flat_map(of_cell);
    let mut numbers = vec![FIXED; system.space.node_count()];
    corners().for_each(|&node| numbers[node as usize] = 0);
    held_nodes(system, pieces).for_each(|node| numbers[node as usize] = FIXED);
    (count_up(&mut numbers), corners().map(|&node| numbers[node as usize]).collect())
}

/// Which of a cell's nodes are its corners.
fn corner_nodes(space: &Space) -> Vec<usize> {
    let (shape, nodes) = (space.mesh().shape(), space.basis().nodes());
    let corners = 0..shape.corner_count(space.mesh().dimension());
    corners.filter_map(|corner| nodes.iter().position(|&at| at == shape.corner(corner))).collect()
}
