//! The unit square and the unit cube.

use crate::{Error, Group, Mesh, Result};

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
        let strides = &[1, n + 1, (n + 1) * (n + 1)][..dimension];
        let vertices = (0..(n + 1).pow(dimension as u32))
            .map(|vertex| {
                let coordinate = |&stride: &usize| (vertex / stride % (n + 1)) as f64 / n as f64;
                [0, 1, 2].map(|axis| strides.get(axis).map_or(0.0, coordinate))
            })
            .collect();
        let mut mesh = Self::unchecked(dimension, vertices, simplices(0, strides, n));
        for axis in 0..dimension {
            let mut along = strides.to_vec();
            let across = along.remove(axis);
            for (end, origin) in [("min", 0), ("max", n * across)] {
                let name = format!("{}{end}", ["x", "y", "z"][axis]);
                let mut side =
                    Group::empty(dimension - 1, mesh.groups.len() as i64 + 1, Some(name));
                side.vertices = simplices(origin, &along, n);
                mesh.groups.push(side);
            }
        }
        Ok(mesh)
    }
}

/// Every order in which to walk along the axes; even and odd permutations alternate.
fn orders(dimension: usize) -> &'static [&'static [usize]] {
    match dimension {
        1 => &[&[0]],
        2 => &[&[0, 1], &[1, 0]],
        _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 2, 0], &[1, 0, 2], &[2, 0, 1], &[2, 1, 0]],
    }
}

/// Cuts a grid of boxes into simplices: one for each walk from a box's lowest corner to its highest.
fn simplices(origin: usize, strides: &[usize], n: usize) -> Vec<u32> {
    let dimension = strides.len();
    let boxes = n.pow(dimension as u32);
    let mut cells = Vec::with_capacity(boxes * orders(dimension).len() * (dimension + 1));
    for index in 0..boxes {
        let offset = |axis: usize| index / n.pow(axis as u32) % n * strides[axis];
        let lowest = origin + (0..dimension).map(offset).sum::<usize>();
        for (rank, order) in orders(dimension).iter().enumerate() {
            let start = cells.len();
            cells.push(lowest as u32);
            for (step, &axis) in order.iter().enumerate() {
                cells.push(cells[start + step] + strides[axis] as u32);
            }
            if rank % 2 == 1 {
                cells.swap(start, start + 2);
            }
        }
    }
    cells
}
