//! A solve among the piecewise linear functions, which removes the smooth part of an error.

use wp_mesh::vector::dot;

use super::multigrid::Multigrid;
use super::pieces::{LoosePieces, held_nodes};
use crate::Result;
use crate::discretisation::Discretisation;
use crate::discretisation::assemble::Assembler;
use crate::dofs::{FIXED, count_up};

pub(super) struct CoarseSolve<'a> {
    solver: Multigrid,
    barycentric: &'a [[f64; 4]],
    /// The coarse unknown at each corner of each cell. Held corners share a spare last place.
    corners: Vec<[u32; 4]>,
    /// For each unknown, a cell that has it, and which of that cell's nodes it is.
    positions: Vec<u32>,
    places: Vec<u16>,
    vector: Vec<f64>,
}

impl<'a> CoarseSolve<'a> {
    pub fn new(system: &'a Discretisation, pieces: &LoosePieces) -> Result<Option<Self>> {
        let (space, mesh) = (&system.space, system.space.mesh());
        let width = mesh.dimension() + 1;
        let (size, rows) = number_corners(system, pieces);
        if size == 0 {
            return Ok(None);
        }
        let matrix = Assembler::new(size, width, rows.clone()).matrix(&|position, out| {
            let geometry = system.geometry(position);
            let (slopes, factor) =
                (geometry.gradients(), geometry.size() * system.physics.mean_stiffness(position));
            for (place, entry) in out.iter_mut().enumerate() {
                *entry = factor * dot(slopes[place / width], slopes[place % width]);
            }
        });
        let solver = Multigrid::new(matrix)?;
        let spare = size as u32;
        let padded =
            |row: &[u32]| [0, 1, 2, 3].map(|i| row.get(i).map_or(spare, |&at| at.min(spare)));
        let corners = rows.chunks(width).map(padded).collect();
        drop(rows);

        let unknowns = system.dofs.unknowns();
        let (mut positions, mut places) = (vec![0; unknowns], vec![0; unknowns]);
        for position in 0..system.cell_count() {
            for (&node, place) in space.nodes_at(position).iter().zip(0..) {
                if let Some(unknown) = system.dofs.unknown(node as usize) {
                    (positions[unknown], places[unknown]) = (position as u32, place);
                }
            }
        }
        let (barycentric, vector) = (space.basis().nodes(), vec![0.0; size + 1]);
        Ok(Some(Self { solver, barycentric, corners, positions, places, vector }))
    }

    /// Adds roughly P (PᵀKP)⁻¹ Pᵀ `residual` to `out`, where P interpolates linearly.
    #[inline(never)]
    pub fn add(&mut self, residual: &[f64], out: &mut [f64]) {
        let stencils = || {
            (self.positions.iter().zip(&self.places)).map(|(&at, &place)| {
                (&self.corners[at as usize], &self.barycentric[place as usize])
            })
        };
        self.vector.fill(0.0);
        for ((corners, weights), value) in stencils().zip(residual) {
            (0..4).for_each(|i| self.vector[corners[i] as usize] += weights[i] * value);
        }
        let spare = self.vector.len() - 1;
        self.solver.solve(&mut self.vector[..spare]);
        self.vector[spare] = 0.0;
        for ((corners, weights), sum) in stencils().zip(out) {
            *sum += (0..4).map(|i| weights[i] * self.vector[corners[i] as usize]).sum::<f64>();
        }
    }
}

/// The number of coarse unknowns, and the one at each corner of each cell.
fn number_corners(system: &Discretisation, pieces: &LoosePieces) -> (usize, Vec<u32>) {
    let width = system.space.mesh().dimension() + 1;
    let corners =
        || (0..system.cell_count()).flat_map(|position| &system.space.nodes_at(position)[..width]);
    let mut numbers = vec![FIXED; system.space.node_count()];
    corners().for_each(|&node| numbers[node as usize] = 0);
    held_nodes(system, pieces).for_each(|node| numbers[node as usize] = FIXED);
    (count_up(&mut numbers), corners().map(|&node| numbers[node as usize]).collect())
}
