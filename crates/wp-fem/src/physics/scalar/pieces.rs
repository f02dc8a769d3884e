//! The null space of K.

use wp_mesh::Mesh;

use crate::discretisation::Discretisation;
use crate::discretisation::boundary::Boundary;

/// The connected pieces of the mesh that no Dirichlet node holds. Each is a null vector of K.
pub(super) struct LoosePieces {
    /// The piece of each of the mesh's vertices.
    pub of_vertex: Vec<u32>,
    pub is_loose: Vec<bool>,
}

impl LoosePieces {
    pub fn new(mesh: &Mesh, boundaries: &[Boundary]) -> Self {
        let (count, of_vertex) = mesh.whole_pieces();
        let (pieces, mut is_held) = (Self { of_vertex, is_loose: Vec::new() }, vec![0.0; count]);
        let held = boundaries.iter().filter(|boundary| boundary.fixes(0));
        for face in held.flat_map(|boundary| &boundary.faces) {
            is_held[pieces.of_cell(mesh, face.cell())] = 1.0;
        }
        mesh.team().raise(&mut is_held);
        Self { is_loose: is_held.into_iter().map(|it| it == 0.0).collect(), ..pieces }
    }

    pub fn of_cell(&self, mesh: &Mesh, cell: usize) -> usize {
        self.of_vertex[mesh.cell(cell)[0] as usize] as usize
    }

    pub fn any(&self) -> bool {
        self.is_loose.contains(&true)
    }
}

/// The fixed nodes and one vertex of each loose piece. Without them K is definite.
pub(super) fn held_nodes(
    system: &Discretisation,
    pieces: &LoosePieces,
) -> impl Iterator<Item = u32> {
    let space = &system.space;
    let is_loose = pieces.is_loose.clone();
    // In the loosest part of a piece a pin would cost digits, so take the stiffest.
    let mut pins = vec![(0.0, 0); is_loose.len()];
    for (position, &cell) in space.cell_order().iter().enumerate() {
        let pin = &mut pins[pieces.of_cell(space.mesh(), cell as usize)];
        if system.physics.mean_stiffness(position) > pin.0 {
            *pin = (system.physics.mean_stiffness(position), space.nodes_at(position)[0]);
        }
    }
    let pins =
        pins.into_iter().zip(is_loose).filter(|&(_, is_loose)| is_loose).map(|(pin, _)| pin.1);
    system.dofs.fixed().iter().map(|fixed| fixed.dof as u32).chain(pins)
}
