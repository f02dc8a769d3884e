//! The numbers of the nodes of a lattice on each cell.

use crate::chains::BUNDLE;
use crate::element::line::indices;
use crate::{Face, Mesh, Shape, memory};

/// An edge or a side as all its cells know it: its lowest vertex, and that one's neighbours on it,
/// the lower first.
type Name = [u32; 3];

/// How a face's nodes lie in one of its cells: the place of its lowest vertex, and the steps towards
/// the neighbours.
struct Walk {
    name: Name,
    start: usize,
    steps: [isize; 2],
}

fn place_of_corner(corner: usize, degree: usize) -> usize {
    (0..3).map(|axis| (corner >> axis & 1) * degree * (degree + 1).pow(axis)).sum()
}

fn walk(vertices: &[u32], corners: u8, degree: usize) -> Walk {
    let face = Face { cell: 0, corners };
    let lowest = face.corners().min_by_key(|&corner| vertices[corner]).unwrap_or(0);
    let mut neighbours = [(u32::MAX, 0); 2];
    let axes = (0..3).filter(|axis| face.span().1 >> axis & 1 == 1);
    for (neighbour, axis) in neighbours.iter_mut().zip(axes) {
        let sign = if lowest >> axis & 1 == 0 { 1 } else { -1 };
        *neighbour = (vertices[lowest ^ 1 << axis], sign * (degree as isize + 1).pow(axis));
    }
    neighbours.sort_unstable();
    Walk {
        name: [vertices[lowest], neighbours[0].0, neighbours[1].0],
        start: place_of_corner(lowest, degree),
        steps: neighbours.map(|neighbour| neighbour.1),
    }
}

/// The nodes of the cells in this `order`, by their places in the canonical order, and their number.
pub(crate) fn number(mesh: &Mesh, degree: usize, order: &[u32]) -> (Vec<u32>, u32) {
    let (dimension, inner) = (mesh.dimension(), degree - 1);
    let width = (degree + 1).pow(dimension as u32);
    let mut table = memory::filled(width * order.len(), 0);
    for (row, &cell) in table.chunks_exact_mut(width).zip(order) {
        for (corner, &vertex) in mesh.cell(cell as usize).iter().enumerate() {
            row[place_of_corner(corner, degree)] = vertex;
        }
    }
    let mut count = mesh.vertex_count() as u32;
    for of in (1..dimension).filter(|_| inner > 0) {
        let faces = Shape::Tensor.faces(dimension, of);
        let walk_of = |position: u32, corners: u8| {
            walk(mesh.cell(order[position as usize] as usize), corners, degree)
        };
        let mut visits: Vec<(Name, u32, u8)> = (0..order.len() as u32)
            .flat_map(|at| {
                faces.iter().map(move |&corners| (walk_of(at, corners).name, at, corners))
            })
            .collect();
        visits.sort_unstable_by_key(|visit| visit.0);
        let inside: Vec<_> = indices(of, inner).map(|[i, j, _]| [i + 1, j + 1]).collect();
        for visits in visits.chunk_by(|a, b| a.0 == b.0) {
            for &(_, position, corners) in visits {
                let Walk { start, steps, .. } = walk_of(position, corners);
                let row = &mut table[position as usize * width..];
                for (node, &[i, j]) in (count..).zip(&inside) {
                    row[start.wrapping_add_signed(i as isize * steps[0] + j as isize * steps[1])] =
                        node;
                }
            }
            count += inside.len() as u32;
        }
    }
    let is_inside = |index: &[usize; 3]| index[..dimension].iter().all(|i| i % degree > 0);
    let places = indices(dimension, degree + 1).enumerate().filter(|it| is_inside(&it.1));
    let inside: Vec<usize> = places.map(|it| it.0).collect();
    for (row, &cell) in table.chunks_exact_mut(width).zip(order) {
        (count + cell * inside.len() as u32..).zip(&inside).for_each(|(node, &at)| row[at] = node);
    }
    (table, count + (inside.len() * order.len()) as u32)
}

/// Renumbers the table block by block, so that a node's numbers in the cells of a bundle follow
/// each other where they can. Returns the blocks' starts.
pub(crate) fn renumber(
    table: &mut [u32],
    count: u32,
    width: usize,
    block_cells: usize,
) -> Vec<u32> {
    let (mut numbers, mut starts) = (memory::filled(count as usize, u32::MAX), vec![count]);
    let mut next = count;
    // Going backwards, the first block to meet a node is its owner.
    for block in table.chunks_mut(width * block_cells).rev() {
        for bundle in block.chunks_mut(width * BUNDLE).rev() {
            for place in (0..width).rev() {
                for node in bundle[place..].iter_mut().step_by(width).rev() {
                    let number = &mut numbers[*node as usize];
                    next -= u32::from(*number == u32::MAX);
                    *number = if *number == u32::MAX { next } else { *number };
                    *node = *number;
                }
            }
        }
        starts.push(next);
    }
    starts.reverse();
    starts
}
