//! Boxes for waves to cross: cut so that no direction is favoured, and perhaps with layers.

use std::ops::Range;

use crate::{Error, Group, Mesh, Result, Shape};

/// The bricks between the lines of each axis. An empty range stands for the one line at its start.
type Block = Vec<Range<usize>>;

impl Mesh {
    /// As [`grid`](Self::grid), but each brick's simplices mirror its neighbours': two triangles, or
    /// five tetrahedra. Waves then travel more alike in all directions.
    ///
    /// `layers` has, for each axis, how many bricks at its low and its high end belong to
    /// [layers](Self::with_layers). The groups `xmin` to `zmax` lie where the layers begin.
    ///
    /// # Errors
    /// If the coordinates of an axis do not rise, or its layers leave no brick.
    pub fn bricks(lines: &[&[f64]], layers: &[[usize; 2]], shape: Shape) -> Result<Self> {
        let dimension = lines.len();
        let is_sound = |(line, [low, high]): (&&[f64], &[usize; 2])| {
            line.len() > low.saturating_add(*high).saturating_add(1)
                && line.is_sorted_by(|a, b| a < b)
        };
        if !(2..=3).contains(&dimension)
            || layers.len() != dimension
            || !lines.iter().zip(layers).all(is_sound)
        {
            return Err(Error::invalid_mesh(
                "a box needs rising coordinates along 2 or 3 axes, with a brick between the layers",
            ));
        }
        let whole: Block = lines.iter().map(|line| 0..line.len() - 1).collect();
        let inner: Block =
            whole.iter().zip(layers).map(|(all, it)| it[0]..all.end - it[1]).collect();
        let count: f64 = lines.iter().map(|line| line.len() as f64 - 1.0).product();
        Self::check_cell_count(count * shape.cells_per_brick(dimension) as f64)?;

        let lattice = Lattice::new(shape, lines, &inner);
        let is_inner = |at: &[usize; 3]| inner.iter().zip(at).all(|(range, i)| range.contains(i));
        let mut cells = lattice.cells(&inner, |_| true);
        let inner_count = cells.len() / shape.corner_count(dimension);
        cells.append(&mut lattice.cells(&whole, |at| !is_inner(at)));
        let place =
            |at: [usize; 3]| [0, 1, 2].map(|a| lines.get(a).map_or(0.0, |line| line[at[a]]));
        let vertices =
            places(lines.iter().map(|line| 0..line.len()).collect()).map(place).collect();

        let mut mesh = Self::unchecked(shape, dimension, vertices, cells);
        mesh.tags.inner = (inner != whole).then_some(inner_count);
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(dimension) {
            for (end, line) in [("min", inner[axis].start), ("max", inner[axis].end)] {
                let (name, number) = (format!("{name}{end}"), mesh.groups.len() as i64 + 1);
                let mut block = whole.clone();
                block[axis] = line..line;
                let vertices = lattice.cells(&block, |_| true);
                mesh.groups.push(Group {
                    vertices,
                    ..Group::empty(shape, dimension - 1, number, Some(name))
                });
            }
        }
        mesh.validated()
    }
}

impl Shape {
    /// Into how many cells [`Mesh::bricks`] cuts a rectangle or a brick.
    pub fn cells_per_brick(self, dimension: usize) -> usize {
        match (self, dimension) {
            (Self::Tensor, _) => 1,
            (Self::Simplex, 2) => 2,
            (Self::Simplex, _) => 5,
        }
    }
}

/// The lowest corner of each brick, with x running fastest.
pub(crate) fn places(block: Block) -> impl Iterator<Item = [usize; 3]> {
    let [x, y, z] = [0, 1, 2].map(|axis| {
        block.get(axis).map_or(0..1, |range| range.start..range.end.max(range.start + 1))
    });
    z.flat_map(move |k| {
        let x = x.clone();
        y.clone().flat_map(move |j| x.clone().map(move |i| [i, j, k]))
    })
}

struct Lattice {
    shape: Shape,
    strides: [usize; 3],
    /// That of the inner box's first vertex, so that layers do not change its cut.
    parity: usize,
}

impl Lattice {
    fn new(shape: Shape, lines: &[&[f64]], inner: &Block) -> Self {
        let strides = [1, lines[0].len(), lines[0].len() * lines[1].len()];
        Self { shape, strides, parity: inner.iter().map(|range| range.start).sum() }
    }

    /// Vertices are even and odd like a chessboard's squares. A simplex cuts off each odd corner,
    /// and in a cube the four even ones are left.
    fn cells(&self, block: &Block, is_wanted: impl Fn(&[usize; 3]) -> bool) -> Vec<u32> {
        let axes = (0..block.len()).filter(|&axis| !block[axis].is_empty());
        let steps: Vec<usize> = axes.map(|axis| self.strides[axis]).collect();
        let (corners, mut cells) = (0..1usize << steps.len(), Vec::new());
        for at in places(block.clone()).filter(is_wanted) {
            let lowest: usize = at.iter().zip(self.strides).map(|(i, stride)| i * stride).sum();
            let vertex = |corner: usize| {
                let offsets =
                    steps.iter().enumerate().map(|(bit, step)| (corner >> bit & 1) * step);
                (lowest + offsets.sum::<usize>()) as u32
            };
            if self.shape == Shape::Tensor {
                cells.extend(corners.clone().map(vertex));
                continue;
            }
            let parity = self.parity + at.iter().sum::<usize>();
            let is_odd = |corner: &usize| (parity + corner.count_ones() as usize) % 2 == 1;
            for corner in corners.clone().filter(is_odd) {
                cells.push(vertex(corner));
                cells.extend((0..steps.len()).map(|bit| vertex(corner ^ 1 << bit)));
            }
            if steps.len() == 3 {
                cells.extend(corners.clone().filter(|corner| !is_odd(corner)).map(vertex));
            }
        }
        cells
    }
}

/// The corners of one brick's cells, or of those of its lower side `across` an axis.
pub(crate) fn mirrored_cells(
    shape: Shape,
    dimension: usize,
    across: Option<usize>,
    parity: usize,
) -> Vec<u32> {
    let block = (0..dimension).map(|axis| 0..usize::from(Some(axis) != across)).collect();
    Lattice { shape, strides: [1, 2, 4], parity }.cells(&block, |_| true)
}
