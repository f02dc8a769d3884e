//! Fill-reducing orders: minimum degree, and nested dissection where that does better.

mod flow;
mod graph;
mod leaf;
mod separator;
#[cfg(test)]
mod tests;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use super::numeric::pattern;
use super::symbolic::Elimination;
use crate::assembled::Csr;
use graph::SEPARATOR;
use graph::{Graph, Groups};

/// Pieces of this size are ordered greedily.
const LEAF_VERTICES: usize = 64;
/// Below this many entries in the factor, or this many for each row, dissection cannot repay its
/// cost.
const DISSECTION_ENTRIES: u64 = 500_000;
const DISSECTION_ENTRIES_PER_ROW: u64 = 10;

/// About the most that [`fill_reducing`] holds at once: the graph, with its coarser versions or
/// its halves.
pub(super) fn working_bytes(matrix: &Csr) -> f64 {
    (24 * matrix.columns.len() + 120 * matrix.rows()) as f64
}

/// The rows of a symmetric matrix in a good order of elimination.
pub(super) fn fill_reducing(matrix: &Csr) -> Vec<u32> {
    let entries = |order: &[u32]| Elimination::new(matrix, order).cost().entries;
    let by_degree = minimum_degree(matrix);
    let to_beat = entries(&by_degree);
    if to_beat < DISSECTION_ENTRIES.max(DISSECTION_ENTRIES_PER_ROW * matrix.rows() as u64) {
        return by_degree;
    }
    let by_dissection = nested_dissection(matrix);
    if entries(&by_dissection) < to_beat { by_dissection } else { by_degree }
}

fn minimum_degree(matrix: &Csr) -> Vec<u32> {
    let size = matrix.rows();
    let rows: Vec<usize> = matrix.columns.iter().map(|&row| row as usize).collect();
    let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(size, rows.len()));
    let (pattern, stack) = (pattern(&matrix.starts, &rows), MemStack::new(&mut memory));
    amd::order(&mut order, &mut inverse, pattern, amd::Control::default(), stack)
        .expect("indices of the machine's width cannot overflow");
    order.into_iter().map(|row| row as u32).collect()
}

fn nested_dissection(matrix: &Csr) -> Vec<u32> {
    let (graph, rows_of) = Graph::of_distinct_rows(matrix);
    let mut order: Vec<u32> = (0..graph.len() as u32).collect();
    dissect(matrix, &rows_of, graph, &mut order);
    order.iter().flat_map(|&vertex| rows_of.get(vertex as usize)).copied().collect()
}

/// Reorders `vertices`, which `graph` numbers by their places: two halves, then what separates them.
fn dissect(matrix: &Csr, rows_of: &Groups, graph: Graph, vertices: &mut [u32]) {
    if graph.len() <= LEAF_VERTICES {
        return leaf::order(matrix, rows_of, vertices);
    }
    let sides = separator::find(&graph);
    let members = |side| (0..graph.len() as u32).filter(|&v| sides[v as usize] == side).collect();
    let parts: [Vec<u32>; 3] = [members(0), members(1), members(SEPARATOR)];
    if 20 * parts[0].len().max(parts[1].len()) > 19 * graph.len() {
        // Nearly a clique, which no order helps.
        return;
    }
    let halves = [graph.subgraph(&parts[0]), graph.subgraph(&parts[1])];
    drop(graph);
    let sorted: Vec<u32> = parts.iter().flatten().map(|&place| vertices[place as usize]).collect();
    vertices.copy_from_slice(&sorted);
    let [first, second] = halves;
    let (low, rest) = vertices.split_at_mut(first.len());
    let high = &mut rest[..second.len()];
    rayon::join(|| dissect(matrix, rows_of, first, low), || dissect(matrix, rows_of, second, high));
}
