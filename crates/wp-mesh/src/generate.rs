//! Boxes that are cut along their axes.

use crate::{Error, Group, Mesh, Result, Shape};

impl Mesh {
    /// The unit square as `n` × `n` squares, each cut along the diagonal that rises with x and y.
    ///
    /// Its sides are the groups `xmin`, `xmax`, `ymin` and `ymax`, numbered from 1.
    pub fn unit_square(n: usize) -> Result<Self> {
        Self::unit_box(2, n)
    }

    /// The unit cube as `n` × `n` × `n` cubes, each cut into six tetrahedra round its diagonal.
    ///
    /// Its sides are the groups `xmin`, `xmax`, `ymin`, `ymax`, `zmin` and `zmax`, numbered from 1.
    pub fn unit_cube(n: usize) -> Result<Self> {
        Self::unit_box(3, n)
    }

    fn unit_box(dimension: usize, n: usize) -> Result<Self> {
        if n == 0 {
            return Err(Error::invalid_mesh("a square or cube needs at least one cell per side"));
        }
        Self::check_cell_count((n as f64).powi(dimension as i32) * orders(dimension).len() as f64)?;
        let line: Vec<f64> = (0..=n).map(|i| i as f64 / n as f64).collect();
        Ok(Self::cut_box(&[&line[..]; 3][..dimension], Shape::Simplex))
    }

    /// A box that is cut at these coordinates along each of two or three axes. Simplices cut its
    /// bricks as those of the [unit cube](Self::unit_cube) do, and its sides are the same groups.
    ///
    /// Vertices and bricks run along x first, and a tensor cell's axes are x, y and z.
    ///
    /// # Errors
    /// If an axis has fewer than two coordinates, or they do not rise.
    pub fn grid(lines: &[&[f64]], shape: Shape) -> Result<Self> {
        if !(2..=3).contains(&lines.len()) {
            return Err(Error::invalid_mesh(format!("a box has 2 or 3 axes, not {}", lines.len())));
        }
        let is_sound = |line: &[f64]| line.len() > 1 && line.is_sorted_by(|a, b| a < b);
        if let Some(axis) = lines.iter().position(|line| !is_sound(line)) {
            let cause = format!("a box needs two or more rising coordinates along {}", AXES[axis]);
            return Err(Error::invalid_mesh(cause));
        }
        let cuts = if shape == Shape::Simplex { orders(lines.len()).len() as f64 } else { 1.0 };
        Self::check_cell_count(
            cuts * lines.iter().map(|it| it.len() as f64 - 1.0).product::<f64>(),
        )?;
        Self::cut_box(lines, shape).validated()
    }

    fn cut_box(lines: &[&[f64]], shape: Shape) -> Self {
        let (dimension, mut axes, mut count) = (lines.len(), Vec::new(), 1);
        for line in lines {
            axes.push(Axis { stride: count, bricks: line.len() - 1 });
            count *= line.len();
        }
        let vertices = (0..count)
            .map(|vertex| {
                let coordinate =
                    |(axis, line): (&Axis, &&[f64])| line[vertex / axis.stride % line.len()];
                [0, 1, 2].map(|axis| axes.get(axis).zip(lines.get(axis)).map_or(0.0, coordinate))
            })
            .collect();
        let mut mesh = Self::unchecked(shape, dimension, vertices, cells(shape, 0, &axes));
        for axis in 0..dimension {
            let mut along = axes.clone();
            let across = along.remove(axis);
            for (end, origin) in [("min", 0), ("max", across.bricks * across.stride)] {
                let (name, number) = (format!("{}{end}", AXES[axis]), mesh.groups.len() as i64 + 1);
                let mut side = Group::empty(shape, dimension - 1, number, Some(name));
                side.vertices = cells(shape, origin, &along);
                mesh.groups.push(side);
            }
        }
        mesh
    }
}

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Copy)]
struct Axis {
    /// From a vertex to the next.
    stride: usize,
    bricks: usize,
}

/// Every order in which to walk along the axes; even and odd permutations alternate.
fn orders(dimension: usize) -> &'static [&'static [usize]] {
    match dimension {
        1 => &[&[0]],
        2 => &[&[0, 1], &[1, 0]],
        _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 2, 0], &[1, 0, 2], &[2, 0, 1], &[2, 1, 0]],
    }
}

/// The cells of a grid of bricks. A brick has a simplex for each walk from its lowest corner to its
/// highest.
fn cells(shape: Shape, origin: usize, axes: &[Axis]) -> Vec<u32> {
    let mut cells = Vec::new();
    for mut index in 0..axes.iter().map(|axis| axis.bricks).product() {
        let mut lowest = origin;
        for axis in axes {
            lowest += index % axis.bricks * axis.stride;
            index /= axis.bricks;
        }
        if shape == Shape::Tensor {
            let offset = |corner: usize, axis: usize| (corner >> axis & 1) * axes[axis].stride;
            let offsets = |corner| (0..axes.len()).map(|axis| offset(corner, axis)).sum::<usize>();
            cells.extend((0..1 << axes.len()).map(|corner| (lowest + offsets(corner)) as u32));
            continue;
        }
        for (rank, order) in orders(axes.len()).iter().enumerate() {
            let start = cells.len();
            cells.push(lowest as u32);
            for (step, &axis) in order.iter().enumerate() {
                cells.push(cells[start + step] + axes[axis].stride as u32);
            }
            if rank % 2 == 1 {
                cells.swap(start, start + 2);
            }
        }
    }
    cells.shrink_to_fit();
    cells
}

/// The corners of one brick's cells, or of those of its lower side `across` an axis.
pub(crate) fn diagonal_cells(shape: Shape, dimension: usize, across: Option<usize>) -> Vec<u32> {
    let axes = (0..dimension).filter(|&axis| Some(axis) != across);
    cells(shape, 0, &Vec::from_iter(axes.map(|axis| Axis { stride: 1 << axis, bricks: 1 })))
}
