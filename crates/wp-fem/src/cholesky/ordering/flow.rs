//! The lightest separator within a band around a given one, as a minimum cut.
//!
//! Local search moves one vertex at a time and so leaves bends that a cut straightens at once.

use super::graph::{Graph, SEPARATOR};
use crate::cholesky::symbolic::NONE;

const UNLIMITED: u32 = u32::MAX / 2;

/// Relabels the vertices in a band that takes up to `budgets` of weight from each half.
pub(super) fn cut_within_band(graph: &Graph, sides: &mut [u8], mut budgets: [u32; 2]) {
    let mut band: Vec<usize> = (0..graph.len()).filter(|&v| sides[v] == SEPARATOR).collect();
    let mut place = vec![NONE; graph.len()];
    band.iter().zip(0..).for_each(|(&vertex, index)| place[vertex] = index);
    let mut next = 0;
    while let Some(&vertex) = band.get(next) {
        for neighbour in graph.neighbours(vertex) {
            let (side, weight) = (sides[neighbour] as usize, graph.weights[neighbour]);
            if place[neighbour] == NONE && weight <= budgets[side] {
                budgets[side] -= weight;
                place[neighbour] = band.len() as u32;
                band.push(neighbour);
            }
        }
        next += 1;
    }

    // Each vertex becomes an entrance and an exit, joined by an arc as wide as its weight.
    let (source, sink) = (2 * band.len() as u32, 2 * band.len() as u32 + 1);
    let mut arcs = Vec::new();
    for (&vertex, entrance) in band.iter().zip((0..).step_by(2)) {
        arcs.push([entrance, entrance + 1, graph.weights[vertex]]);
        let mut borders = [false; 2];
        for neighbour in graph.neighbours(vertex) {
            match place[neighbour] {
                NONE => borders[sides[neighbour] as usize] = true,
                other => arcs.push([entrance + 1, 2 * other, UNLIMITED]),
            }
        }
        arcs.extend(borders[0].then_some([source, entrance, UNLIMITED]));
        arcs.extend(borders[1].then_some([entrance + 1, sink, UNLIMITED]));
    }
    let mut network = Network::new(sink as usize + 1, &arcs);
    while network.measure_distances(source, sink) {
        network.saturate_shortest_paths(source, sink);
    }
    for (&vertex, distances) in band.iter().zip(network.distances.chunks(2)) {
        sides[vertex] = match distances {
            [NONE, _] => 1,
            [_, NONE] => SEPARATOR,
            _ => 0,
        };
    }
}

#[derive(Clone, Copy, Default)]
struct Arc {
    to: u32,
    /// The capacity that is still free.
    free: u32,
    reverse: u32,
}

/// A residual network, for Dinitz's algorithm.
struct Network {
    starts: Vec<usize>,
    arcs: Vec<Arc>,
    /// From the source along free arcs; `NONE` beyond reach.
    distances: Vec<u32>,
}

impl Network {
    /// From each arc's tail, head and capacity.
    fn new(nodes: usize, list: &[[u32; 3]]) -> Self {
        let mut starts = vec![0; nodes + 1];
        list.iter().flat_map(|arc| &arc[..2]).for_each(|&node| starts[node as usize] += 1);
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut arcs = vec![Arc::default(); 2 * list.len()];
        for &[from, to, free] in list {
            let [forward, backward] = [from, to].map(|node| {
                starts[node as usize] -= 1;
                starts[node as usize]
            });
            arcs[forward] = Arc { to, free, reverse: backward as u32 };
            arcs[backward] = Arc { to: from, free: 0, reverse: forward as u32 };
        }
        Self { starts, arcs, distances: vec![NONE; nodes] }
    }

    /// Returns whether the sink is within reach.
    fn measure_distances(&mut self, source: u32, sink: u32) -> bool {
        self.distances.fill(NONE);
        self.distances[source as usize] = 0;
        let mut queue = std::collections::VecDeque::from([source as usize]);
        while let Some(node) = queue.pop_front().filter(|&node| node != sink as usize) {
            for arc in &self.arcs[self.starts[node]..self.starts[node + 1]] {
                if self.distances[arc.to as usize] == NONE && arc.free > 0 {
                    self.distances[arc.to as usize] = self.distances[node] + 1;
                    queue.push_back(arc.to as usize);
                }
            }
        }
        self.distances[sink as usize] != NONE
    }

    /// Searches depth first from the sink, as every node that has a distance leads to the source.
    fn saturate_shortest_paths(&mut self, source: u32, sink: u32) {
        let mut untried = self.starts.clone();
        let mut path: Vec<Arc> = Vec::new();
        loop {
            let node = path.last().map_or(sink, |arc| arc.to) as usize;
            if node == source as usize {
                let frees = path.iter().map(|arc| self.arcs[arc.reverse as usize].free);
                let amount = frees.min().unwrap_or(0);
                for arc in path.drain(..) {
                    let forward = &mut self.arcs[arc.reverse as usize];
                    forward.free -= amount;
                    let backward = forward.reverse as usize;
                    self.arcs[backward].free += amount;
                }
                continue;
            }
            let leads_back = |arc: &Arc| {
                self.distances[arc.to as usize] == self.distances[node] - 1
                    && self.arcs[arc.reverse as usize].free > 0
            };
            match self.arcs[untried[node]..self.starts[node + 1]].iter().position(leads_back) {
                Some(skipped) => {
                    untried[node] += skipped;
                    path.push(self.arcs[untried[node]]);
                }
                None if path.pop().is_some() => self.distances[node] = NONE,
                None => return,
            }
        }
    }
}
