//! A small set of vertices that parts a graph in two: found on a coarse version of the graph, and
//! improved on each finer one.

use std::collections::BinaryHeap;

use super::flow;
use super::graph::{Graph, SEPARATOR};
use crate::random::Random;

/// Coarsening stops at this many vertices, where [`STARTS`] separators are grown.
const COARSEST: usize = 40;
const STARTS: usize = 3;
/// Once the graph has shrunk this many times, [`FORKS`] searches compete, as they are cheap by then.
const FORK_SHRINKAGE: usize = 16;
const FORKS: usize = 3;
/// How many moves that gain nothing end a pass of the local search.
const PATIENCE: usize = 300;
const MAX_PASSES: usize = 10;
/// The largest share of the weight that a half may grow to.
const MAX_SHARE: f64 = 0.7;
/// From this size on, a minimum cut improves the separator, within a band that takes from each half
/// [`BAND_WIDTH`] times the separator's weight.
const STRAIGHTENED_VERTICES: usize = 1000;
const BAND_WIDTH: u32 = 10;

/// The label of each vertex.
pub(super) fn find(graph: &Graph) -> Vec<u8> {
    let mut random = Random::new(graph.len() as u64);
    let mut split = multilevel(graph, graph.len() / FORK_SHRINKAGE, &mut random);
    if graph.len() >= STRAIGHTENED_VERTICES {
        split = split.straightened(graph).or_better(split);
    }
    split.sides
}

fn multilevel(graph: &Graph, fork_at: usize, random: &mut Random) -> Split {
    if graph.len() > COARSEST && graph.len() <= fork_at {
        return best_of(FORKS, || multilevel(graph, 0, random));
    }
    if graph.len() > COARSEST {
        let heaviest = 3 * graph.weights.iter().sum::<u32>() / COARSEST as u32;
        let groups = graph.matching(heaviest, random);
        let coarse = graph.contract(&groups);
        if 10 * coarse.len() < 9 * graph.len() {
            let split = multilevel(&coarse, fork_at, random);
            let sides = groups.group_of.iter().map(|&group| split.sides[group as usize]).collect();
            return Split { sides, ..split }.refined(graph);
        }
    }
    best_of(STARTS, || Split::grown(graph, random.below(graph.len())).refined(graph))
}

fn best_of(tries: usize, mut attempt: impl FnMut() -> Split) -> Split {
    let first = attempt();
    (1..tries).map(|_| attempt()).fold(first, Split::or_better)
}

struct Split {
    sides: Vec<u8>,
    /// The weight under each label.
    weights: [u32; 3],
}

impl Split {
    /// Grows one half breadth first from `seed`; its frontier is the separator.
    fn grown(graph: &Graph, seed: usize) -> Self {
        let mut split =
            Self { sides: vec![1; graph.len()], weights: [0, graph.weights.iter().sum(), 0] };
        let mut seeds = (seed..graph.len()).chain(0..seed);
        let mut frontier = std::collections::VecDeque::new();
        while split.weights[0] < split.weights[1] {
            let next = frontier.pop_front().or_else(|| seeds.find(|&v| split.sides[v] == 1));
            let Some(vertex) = next else { break };
            split.assign(graph, vertex, 0);
            for neighbour in graph.neighbours(vertex) {
                if split.sides[neighbour] == 1 {
                    split.assign(graph, neighbour, SEPARATOR);
                    frontier.push_back(neighbour);
                }
            }
        }
        split
    }

    fn straightened(&self, graph: &Graph) -> Self {
        let budget = |half: u32| (half / 3).min(self.weights[2].saturating_mul(BAND_WIDTH));
        let mut split = Self { sides: self.sides.clone(), weights: [0; 3] };
        flow::cut_within_band(graph, &mut split.sides, [0, 1].map(|i| budget(self.weights[i])));
        for (&side, weight) in split.sides.iter().zip(&graph.weights) {
            split.weights[side as usize] += weight;
        }
        split
    }

    fn or_better(self, other: Self) -> Self {
        if other.cost() < self.cost() { other } else { self }
    }

    fn assign(&mut self, graph: &Graph, vertex: usize, side: u8) {
        self.weights[self.sides[vertex] as usize] -= graph.weights[vertex];
        self.weights[side as usize] += graph.weights[vertex];
        self.sides[vertex] = side;
    }

    /// The separator's weight, made dearer by halves that are unequal.
    fn cost(&self) -> f64 {
        let [first, second, separator] = self.weights.map(f64::from);
        let product = (first + 0.5 * separator) * (second + 0.5 * separator);
        (separator + 0.5) / product
    }

    /// Pushes the separator into each half in turn, until neither gains.
    fn refined(mut self, graph: &Graph) -> Self {
        let mut search = Search {
            separator: (0..graph.len()).filter(|&v| self.sides[v] == SEPARATOR).collect(),
            gains: vec![0; graph.len()],
            queue: BinaryHeap::new(),
            moves: Vec::new(),
        };
        let mut growing = u8::from(self.weights[1] < self.weights[0]);
        for pass in 0..MAX_PASSES {
            if !search.push(graph, &mut self, growing) && pass > 0 {
                break;
            }
            growing = 1 - growing;
        }
        self
    }
}

/// The work space of the Fiduccia–Mattheyses search.
struct Search {
    separator: Vec<usize>,
    /// How much lighter the separator gets if a vertex leaves it for the growing half.
    gains: Vec<i32>,
    /// Gain, time of entry and vertex. Among equal gains the newest goes first, so that the search
    /// follows one front; entries whose gain is out of date are skipped.
    queue: BinaryHeap<(i32, u32, u32)>,
    /// Each vertex that was relabelled, with its label before.
    moves: Vec<(usize, u8)>,
}

impl Search {
    /// Moves separator vertices to the `growing` half, best first and even at a loss, then goes
    /// back to the best state on the way. Returns whether that is a new one.
    fn push(&mut self, graph: &Graph, split: &mut Split, growing: u8) -> bool {
        let shrinking = 1 - growing;
        let most = (MAX_SHARE * f64::from(split.weights.iter().sum::<u32>())) as u32;
        let patience = (3 * self.separator.len()).min(PATIENCE);
        self.queue.clear();
        self.moves.clear();
        for &vertex in &self.separator {
            self.gains[vertex] = gain(graph, split, vertex, shrinking);
            self.queue.push((self.gains[vertex], 0, vertex as u32));
        }
        let (mut best_cost, mut best_moves, mut fruitless) = (split.cost(), 0, 0);
        while let Some((queued_gain, _, vertex)) = self.queue.pop() {
            let vertex = vertex as usize;
            if split.sides[vertex] != SEPARATOR || queued_gain != self.gains[vertex] {
                continue;
            }
            if fruitless > patience
                || split.weights[growing as usize] + graph.weights[vertex] > most
            {
                break;
            }
            self.moves.push((vertex, SEPARATOR));
            split.assign(graph, vertex, growing);
            for neighbour in graph.neighbours(vertex) {
                if split.sides[neighbour] == shrinking {
                    self.pull_in(graph, split, neighbour, shrinking);
                }
            }
            fruitless += 1;
            if split.cost() < best_cost {
                (best_cost, best_moves, fruitless) = (split.cost(), self.moves.len(), 0);
            }
        }
        for (vertex, side) in self.moves.drain(best_moves..).rev() {
            split.assign(graph, vertex, side);
        }
        self.separator.extend(self.moves.iter().filter(|m| m.1 == shrinking).map(|m| m.0));
        self.separator.retain(|&vertex| split.sides[vertex] == SEPARATOR);
        best_moves > 0
    }

    /// Takes a vertex from the shrinking half into the separator.
    fn pull_in(&mut self, graph: &Graph, split: &mut Split, vertex: usize, shrinking: u8) {
        self.moves.push((vertex, shrinking));
        split.assign(graph, vertex, SEPARATOR);
        let time = self.moves.len() as u32;
        for neighbour in graph.neighbours(vertex).filter(|&v| split.sides[v] == SEPARATOR) {
            self.gains[neighbour] += graph.weights[vertex] as i32;
            self.queue.push((self.gains[neighbour], time, neighbour as u32));
        }
        self.gains[vertex] = gain(graph, split, vertex, shrinking);
        self.queue.push((self.gains[vertex], time, vertex as u32));
    }
}

fn gain(graph: &Graph, split: &Split, vertex: usize, shrinking: u8) -> i32 {
    let pulled =
        graph.neighbours(vertex).map(|v| u32::from(split.sides[v] == shrinking) * graph.weights[v]);
    graph.weights[vertex] as i32 - pulled.sum::<u32>() as i32
}
