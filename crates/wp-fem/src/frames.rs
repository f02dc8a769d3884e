//! The nodes whose dofs are not x, y and z.
//!
//! A side that slides fixes the displacement along its normal, so that must be a dof. The dofs that
//! the constraints leave are a node's *plain* ones. An absorbing side may *turn* those further, to
//! the eigenvectors of its block of C: the lumped M is a multiple of the identity at a node, so both
//! are then diagonal.

use wp_mesh::vector::{cross, difference, dot, length, scaled};

use crate::tensor::{self, AXES, Tensor, combine, times};

/// A constraint adds nothing if its direction is this close to those before it.
const DEPENDENT: f64 = 1e-6;

/// What a sum leaves of its terms' magnitudes when they cancel.
const CANCELLED: f64 = 1e-14;

/// The free dofs of a node are orthonormal, and at right angles to the fixed ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    /// The displacement that a unit of each dof makes.
    pub shapes: Tensor,
    /// Each dof is the scalar product of its row with the displacement.
    pub readers: Tensor,
    /// Each dof as a sum of the plain ones, and the shapes of those.
    pub turn: Tensor,
    pub plain_shapes: Tensor,
}

impl Frame {
    pub const AXES: Self = Self { shapes: AXES, readers: AXES, turn: AXES, plain_shapes: AXES };

    /// The plain frame in which the displacement along each of the unit vectors `held` is a dof,
    /// and which dof that is: none for a vector that depends on those before it.
    pub fn holding(held: &[[f64; 3]], components: usize) -> (Self, Vec<Option<usize>>) {
        let mut span = Vec::new();
        let mut is_new = Vec::new();
        for &direction in held {
            let rest = outside(&span, direction);
            is_new.push(length(rest) > DEPENDENT);
            span.extend((length(rest) > DEPENDENT).then(|| unit(outside(&span, rest))));
        }
        let (mut readers, mut open) = (AXES, Vec::from_iter(0..components));
        let mut free = Vec::new();
        while span.len() < components {
            let dof = take_best(&mut open, |axis| length(outside(&span, AXES[axis])));
            readers[dof] = unit(outside(&span, AXES[dof]));
            span.push(readers[dof]);
            free.push(dof);
        }
        let mut place = |direction: [f64; 3]| {
            let dof = take_best(&mut open, |axis| direction[axis].abs());
            readers[dof] = direction;
            dof
        };
        let dofs = held.iter().zip(is_new).map(|(&it, new)| new.then(|| place(it))).collect();
        let dual = |dof: usize| {
            let across = cross(readers[(dof + 1) % 3], readers[(dof + 2) % 3]);
            scaled(across, dot(across, readers[dof]).recip())
        };
        let shapes =
            [0, 1, 2].map(|dof| if free.contains(&dof) { readers[dof] } else { dual(dof) });
        (Self { shapes, readers, turn: AXES, plain_shapes: shapes }, dofs)
    }

    /// Turns the free dofs of a plain frame so that a symmetric `block` is diagonal among them.
    pub fn diagonalising(self, block: &Tensor, is_free: [bool; 3]) -> Self {
        let entry = |i: usize, j: usize| match is_free[i] && is_free[j] {
            true => dot(self.shapes[i], times(block, self.shapes[j])),
            false => 0.0,
        };
        let (_, turn) = tensor::eigen([0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))));
        let turned = |rows: Tensor| turn.map(|weights| combine(&rows, weights));
        Self { shapes: turned(self.shapes), readers: turned(self.readers), turn, ..self }
    }

    /// Turns forces along the axes, a `stride` apart, into those on the dofs. What cancels is zero.
    pub fn resolve(&self, forces: &mut [f64], stride: usize, components: usize) {
        let force =
            [0, 1, 2].map(|axis| if axis < components { forces[axis * stride] } else { 0.0 });
        for (dof, &shape) in self.shapes[..components].iter().enumerate() {
            let (sum, size) = (dot(shape, force), dot(shape.map(f64::abs), force.map(f64::abs)));
            forces[dof * stride] = if sum.abs() <= CANCELLED * size { 0.0 } else { sum };
        }
    }
}

/// What is left of a vector outside an orthonormal `span`.
fn outside(span: &[[f64; 3]], vector: [f64; 3]) -> [f64; 3] {
    span.iter().fold(vector, |rest, &unit| difference(rest, scaled(unit, dot(unit, rest))))
}

pub(crate) fn unit(vector: [f64; 3]) -> [f64; 3] {
    let length = length(vector);
    vector.map(|entry| entry / length)
}

/// Removes the axis with the highest score. Rounding does not decide a tie.
fn take_best(axes: &mut Vec<usize>, score: impl Fn(usize) -> f64) -> usize {
    let is_better = |next: usize, best: usize| score(axes[next]) > 1.000_001 * score(axes[best]);
    let best =
        (1..axes.len()).fold(0, |best, next| if is_better(next, best) { next } else { best });
    axes.remove(best)
}

/// The frames of all nodes. It takes no memory while they are all [`Frame::AXES`].
#[derive(Default)]
pub(crate) struct Frames {
    list: Vec<(u32, Frame)>,
    /// By node; beyond the list for one without a frame.
    places: Vec<u32>,
}

impl Frames {
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    #[inline]
    pub fn of(&self, node: u32) -> Option<&Frame> {
        self.list.get(*self.places.get(node as usize)? as usize).map(|entry| &entry.1)
    }

    pub fn iter(&self) -> impl Iterator<Item = &(u32, Frame)> {
        self.list.iter()
    }

    pub fn set(&mut self, node: u32, frame: Frame) {
        if self.of(node).is_some() {
            self.list[self.places[node as usize] as usize].1 = frame;
        } else if frame != Frame::AXES {
            self.places.resize(self.places.len().max(node as usize + 1), u32::MAX);
            self.places[node as usize] = self.list.len() as u32;
            self.list.push((node, frame));
        }
    }

    /// Takes a cell's symmetric matrix from the axes to its nodes' frames.
    pub fn resolve_matrix(&self, nodes: &[u32], components: usize, matrix: &mut [f64]) {
        if self.is_empty() || nodes.iter().all(|&node| self.of(node).is_none()) {
            return;
        }
        let width = nodes.len() * components;
        for (first, &node) in (0..).step_by(components).zip(nodes) {
            let Some(frame) = self.of(node) else { continue };
            for row in 0..width {
                frame.resolve(&mut matrix[row * width + first..], 1, components);
            }
            for column in 0..width {
                frame.resolve(&mut matrix[first * width + column..], width, components);
            }
        }
        mirror(matrix, width);
    }
}

/// Copies the upper triangle of a square matrix to the lower one.
pub(crate) fn mirror(matrix: &mut [f64], width: usize) {
    for row in 1..width {
        (0..row).for_each(|column| matrix[row * width + column] = matrix[column * width + row]);
    }
}
