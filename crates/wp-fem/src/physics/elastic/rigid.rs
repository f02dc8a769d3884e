//! The null space of K: whether the supports leave a rigid motion.
//!
//! A *body* is a set of cells that are joined by whole facets. Bodies that only share corners or
//! edges can swing about them.

use wp_mesh::vector::{cross, difference, magnitude, scaled};
use wp_mesh::{Mesh, Space};

use crate::cell_bound::has_eigenvalues_below;
use crate::dofs::Dofs;
use crate::tensor::AXES;

/// Supports that resist some motion this little, against the mean of all, leave it free.
const LOOSE: f64 = 1e-13;

/// How many bodies deep one may hang on another.
const MOST_ROUNDS: usize = 16;

/// A point, and the direction in which it cannot move.
type Support = [[f64; 3]; 2];

/// Whether each body is held by its supports and by bodies that are held. Bodies that only hold
/// each other, as in a three-hinged arch, count as loose, which is the safe side.
pub(super) fn is_held(space: &Space, dofs: &Dofs) -> bool {
    let (mesh, components) = (space.mesh(), dofs.components());
    let (count, mut body_of) = bodies(mesh);
    let count = mesh.join_across_cut(count, &mut body_of);
    let mut supports = vec![Vec::<Support>::new(); count];
    for position in dofs.cells_with(space, |dof| dofs.unknown(dof).is_none()) {
        let body = body_of[space.cell_order()[position] as usize] as usize;
        for dof in dofs.of_nodes(space.nodes_at(position)).filter(|&it| dofs.unknown(it).is_none())
        {
            let direction = dofs.frame((dof / components) as u32).readers[dof % components];
            supports[body].push([dofs.fixed()[dofs.fixed_place(dof)].point, direction]);
        }
    }
    if !mesh.team().is_alone() {
        // A body that hangs on another counts as loose here.
        let [low, high] = mesh.bounding_box();
        let of_body =
            |own: &Vec<Support>| gram(own, low, magnitude(difference(high, low)), components);
        let mut grams = Vec::from_iter(supports.iter().map(of_body));
        mesh.team().sum(grams.as_flattened_mut());
        return grams.into_iter().all(|gram| is_definite(gram, components));
    }
    let (mut is_held, mut is_still) = (vec![false; count], vec![false; mesh.vertex_count()]);
    for _ in 0..MOST_ROUNDS {
        let now: Vec<bool> = supports.iter().map(|own| stop_all_motion(own, components)).collect();
        if now == is_held || !now.contains(&false) {
            return !now.contains(&false);
        }
        is_held = now;
        let corners = |held: bool| {
            let (is_held, body_of) = (&is_held, &body_of);
            let cells = (0..body_of.len()).filter(move |&it| is_held[body_of[it] as usize] == held);
            cells.flat_map(|cell| mesh.cell(cell).iter().map(move |&at| (cell, at as usize)))
        };
        corners(true).for_each(|(_, vertex)| is_still[vertex] = true);
        for (cell, vertex) in corners(false).filter(|corner| is_still[corner.1]) {
            let pins = AXES[..components].iter().map(|&axis| [mesh.vertex(vertex), axis]);
            supports[body_of[cell] as usize].extend(pins);
        }
    }
    false
}

/// Whether the Gram matrix of the translations and rotations on the supports is definite.
fn stop_all_motion(supports: &[Support], dimension: usize) -> bool {
    let Some(&[origin, _]) = supports.first() else { return false };
    let reach = supports.iter().map(|it| magnitude(difference(it[0], origin))).fold(0.0, f64::max);
    is_definite(gram(supports, origin, reach, dimension), dimension)
}

fn motions(dimension: usize) -> &'static [usize] {
    if dimension == 2 { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] }
}

/// That matrix negated, and last the number of supports.
fn gram(supports: &[Support], origin: [f64; 3], reach: f64, dimension: usize) -> [f64; 37] {
    let (motions, mut negated) = (motions(dimension), [0.0; 37]);
    let size = motions.len();
    for &[point, direction] in supports {
        let row = [direction, cross(scaled(difference(point, origin), reach.recip()), direction)];
        let along = |motion: usize| row.as_flattened()[motions[motion]];
        (0..size * size).for_each(|it| negated[it] -= along(it / size) * along(it % size));
    }
    negated[36] = supports.len() as f64;
    negated
}

fn is_definite([mut negated @ .., count]: [f64; 37], dimension: usize) -> bool {
    has_eigenvalues_below(&mut negated, &[count; 6][..motions(dimension).len()], -LOOSE)
}

/// Their number, and that of each cell.
fn bodies(mesh: &Mesh) -> (usize, Vec<u32>) {
    let (shape, dimension) = (mesh.shape(), mesh.dimension());
    let mut facets = Vec::with_capacity(shape.side_count(dimension) * mesh.cell_count());
    for cell in 0..mesh.cell_count() {
        for side in mesh.sides(cell) {
            let mut key = [u32::MAX; 4];
            key.iter_mut().zip(side.corners()).for_each(|(own, it)| *own = mesh.cell(cell)[it]);
            key.sort_unstable();
            facets.push(([key[0], key[1], key[2]], cell as u32));
        }
    }
    facets.sort_unstable();
    let pairs = facets.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    wp_mesh::sets::join(mesh.cell_count(), pairs.map(|pair| [pair[0].1, pair[1].1]))
}
