//! Weighted graphs, and the ways to make smaller ones from them.

use crate::assembled::Csr;
use crate::cholesky::symbolic::NONE;
use crate::random::Random;

/// The label of the separator's vertices; the two halves are 0 and 1.
pub(super) const SEPARATOR: u8 = 2;

/// Vertices are visited at random within runs of this length, which keeps the cache warm.
const SHUFFLE_WINDOW: usize = 1024;

/// A partition of 0..n into numbered groups.
pub(super) struct Groups {
    pub group_of: Vec<u32>,
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    /// From the lowest member of each item's group. Groups are numbered in the order of those.
    fn new(mut group_of: Vec<u32>) -> Self {
        let mut starts = vec![0];
        for item in 0..group_of.len() {
            let leader = group_of[item] as usize;
            if leader == item {
                group_of[item] = starts.len() as u32 - 1;
                starts.push(0);
            } else {
                group_of[item] = group_of[leader];
            }
            starts[group_of[item] as usize] += 1;
        }
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut members = vec![0; group_of.len()];
        for (item, &group) in group_of.iter().enumerate().rev() {
            starts[group as usize] -= 1;
            members[starts[group as usize] as usize] = item as u32;
        }
        Self { group_of, starts, members }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn get(&self, group: usize) -> &[u32] {
        &self.members[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: u32,
    pub weight: u32,
}

pub(super) struct Graph {
    starts: Vec<usize>,
    edges: Vec<Edge>,
    /// How many rows of the matrix each vertex stands for.
    pub weights: Vec<u32>,
}

impl Graph {
    fn with_capacity(edges: usize) -> Self {
        Self { starts: vec![0], edges: Vec::with_capacity(edges), weights: Vec::new() }
    }

    fn end_vertex(&mut self, weight: u32) {
        self.starts.push(self.edges.len());
        self.weights.push(weight);
    }

    /// The matrix's graph, with one vertex for all rows of the same pattern.
    pub fn of_distinct_rows(matrix: &Csr) -> (Self, Groups) {
        let mut graph = Self::with_capacity(matrix.columns.len());
        let mut leaders = Vec::with_capacity(matrix.rows());
        for row in 0..matrix.rows() {
            let columns = matrix.columns_of(row);
            let mut earlier = columns.iter().copied().take_while(|&other| (other as usize) < row);
            let twin = earlier.find(|&other| matrix.columns_of(other as usize) == columns);
            leaders.push(twin.map_or(row as u32, |twin| leaders[twin as usize]));
            let others = columns.iter().filter(|&&other| other as usize != row);
            graph.edges.extend(others.map(|&to| Edge { to, weight: 1 }));
            graph.end_vertex(1);
        }
        let groups = Groups::new(leaders);
        (if groups.len() < graph.len() { graph.contract(&groups) } else { graph }, groups)
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn edges(&self, vertex: usize) -> &[Edge] {
        &self.edges[self.starts[vertex]..self.starts[vertex + 1]]
    }

    pub fn neighbours(&self, vertex: usize) -> impl Iterator<Item = usize> + '_ {
        self.edges(vertex).iter().map(|edge| edge.to as usize)
    }

    /// The graph on `vertices`, numbered by their places in that list.
    pub fn subgraph(&self, vertices: &[u32]) -> Self {
        let mut place = vec![NONE; self.len()];
        vertices.iter().zip(0..).for_each(|(&vertex, index)| place[vertex as usize] = index);
        let mut graph =
            Self::with_capacity(vertices.iter().map(|&v| self.edges(v as usize).len()).sum());
        for &vertex in vertices {
            let edges = self.edges(vertex as usize).iter();
            let renumbered = edges.map(|edge| Edge { to: place[edge.to as usize], ..*edge });
            graph.edges.extend(renumbered.filter(|edge| edge.to != NONE));
            graph.end_vertex(self.weights[vertex as usize]);
        }
        graph
    }

    /// Pairs each vertex, if it can, with the free neighbour that it is most tightly tied to.
    pub fn matching(&self, heaviest: u32, random: &mut Random) -> Groups {
        let mut visits: Vec<u32> = (0..self.len() as u32).collect();
        for window in visits.chunks_mut(SHUFFLE_WINDOW) {
            (1..window.len()).for_each(|i| window.swap(i, random.below(i + 1)));
        }
        let mut leaders = vec![NONE; self.len()];
        // How attractive each vertex is as a partner: light ones more, and taken ones not at all.
        let mut appeal: Vec<f32> =
            self.weights.iter().map(|&weight| (weight as f32).recip()).collect();
        for vertex in visits {
            if leaders[vertex as usize] != NONE {
                continue;
            }
            let (mut partner, mut best) = (vertex, 0.0);
            for edge in self.edges(vertex as usize) {
                let rating = edge.weight as f32 * appeal[edge.to as usize];
                if rating > best {
                    (partner, best) = (edge.to, rating);
                }
            }
            if self.weights[vertex as usize] + self.weights[partner as usize] > heaviest {
                partner = vertex;
            }
            for member in [vertex, partner] {
                leaders[member as usize] = vertex.min(partner);
                appeal[member as usize] = 0.0;
            }
        }
        Groups::new(leaders)
    }

    /// The graph with one vertex for each group, in which weights add.
    pub fn contract(&self, groups: &Groups) -> Self {
        let mut graph = Self::with_capacity(self.edges.len());
        let mut ties = vec![0u32; groups.len()];
        let mut touched = vec![0; groups.len() + 1];
        for group in 0..groups.len() {
            let (mut count, mut weight) = (0, 0);
            // Starting above zero keeps the group out of its own neighbours.
            ties[group] = 1;
            for &member in groups.get(group) {
                weight += self.weights[member as usize];
                for edge in self.edges(member as usize) {
                    let to = groups.group_of[edge.to as usize];
                    touched[count] = to;
                    count += usize::from(ties[to as usize] == 0);
                    ties[to as usize] = ties[to as usize].saturating_add(edge.weight);
                }
            }
            ties[group] = 0;
            let edge = |&to: &u32| Edge { to, weight: std::mem::take(&mut ties[to as usize]) };
            graph.edges.extend(touched[..count].iter().map(edge));
            graph.end_vertex(weight);
        }
        graph
    }
}
