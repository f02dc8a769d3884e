//! Linear maps between a cell's numbers: one matrix, or a small one along each axis.

use std::cell::RefCell;

use pulp::{Simd, WithSimd};

use super::lanes::{Buffer, Kernels, LANES, Lanes, Table};
use crate::matrix_free::{load, store};

pub(super) enum Map {
    /// It writes as many rows as there is room for.
    Dense(Table),
    /// The tensor product of a matrix for each axis, the first axis fastest.
    Product(Vec<Table>),
    /// Maps of one size, whose images follow each other.
    Stack(Vec<Map>),
}

thread_local! {
    /// What a product holds between its axes.
    static BETWEEN: RefCell<[Buffer; 2]> = RefCell::default();
}

impl Map {
    /// `out` = `factor` × the image of `x`.
    pub fn write(&self, kernels: Kernels, factor: f64, x: &[Lanes], out: &mut [Lanes]) {
        self.apply(kernels, (factor, false), x, out);
    }

    /// The same, added to `out`.
    pub fn add(&self, kernels: Kernels, factor: f64, x: &[Lanes], out: &mut [Lanes]) {
        self.apply(kernels, (factor, true), x, out);
    }

    #[inline]
    fn apply(&self, kernels: Kernels, how: (f64, bool), x: &[Lanes], out: &mut [Lanes]) {
        match (self, how) {
            (Self::Dense(it), (factor, false)) => kernels.multiply(factor, &it.entries, x, out),
            (Self::Dense(it), (factor, true)) => kernels.multiply_add(factor, &it.entries, x, out),
            (Self::Product(tables), _) => apply_product(tables, kernels, how, x, out),
            (Self::Stack(maps), _) => (maps.iter().zip(out.chunks_mut(out.len() / maps.len())))
                .for_each(|(map, out)| map.apply(kernels, how, x, out)),
        }
    }

    /// The image of plain numbers.
    pub fn of(&self, x: &[f64]) -> Vec<f64> {
        let along = |(x, inner): (Vec<f64>, usize), table: &Table| {
            let mut out = Vec::with_capacity(x.len() / table.columns * table.rows());
            for x in x.chunks(table.columns * inner) {
                for row in table.entries.chunks(table.columns) {
                    let terms = |at| row.iter().zip(x[at..].iter().step_by(inner));
                    out.extend((0..inner).map(|at| terms(at).map(|(a, b)| a * b).sum::<f64>()));
                }
            }
            (out, inner * table.rows())
        };
        match self {
            Self::Dense(table) => along((x.to_vec(), 1), table).0,
            Self::Product(tables) => tables.iter().fold((x.to_vec(), 1), along).0,
            Self::Stack(maps) => maps.iter().flat_map(|map| map.of(x)).collect(),
        }
    }
}

fn apply_product(
    tables: &[Table],
    kernels: Kernels,
    how: (f64, bool),
    x: &[Lanes],
    out: &mut [Lanes],
) {
    // What shrinks the array goes first, and what grows it most last.
    let (mut order, mut sizes) = ([0, 1, 2], [1; 3]);
    let order = &mut order[..tables.len()];
    order.sort_by_key(|&axis| tables[axis].rows() as isize - tables[axis].columns as isize);
    sizes.iter_mut().zip(tables).for_each(|(size, table)| *size = table.columns);
    let room = x.len().max(out.len());
    BETWEEN.with_borrow_mut(|between| {
        if between[0].len() < room {
            *between = [(); 2].map(|()| Buffer::zeros(room));
        }
        let [from, to] = between;
        for (pass, &axis) in order.iter().enumerate() {
            let x = if pass == 0 { x } else { &from[..sizes.iter().product()] };
            let along = Along { table: &tables[axis], inner: sizes[..axis].iter().product() };
            match pass + 1 == tables.len() {
                true => along.apply(kernels, how, x, out),
                false => along.apply(kernels, (1.0, false), x, to),
            }
            sizes[axis] = tables[axis].rows();
            std::mem::swap(from, to);
        }
    });
}

/// A matrix that acts along one axis of an array.
#[derive(Clone, Copy)]
pub(super) struct Along<'a> {
    pub table: &'a Table,
    /// The distance between neighbours on that axis.
    pub inner: usize,
}

impl Along<'_> {
    /// Writes `factor` × the image of `x`, or adds it.
    pub fn apply(
        self,
        kernels: Kernels,
        (factor, adds): (f64, bool),
        x: &[Lanes],
        out: &mut [Lanes],
    ) {
        kernels.dispatch(Pass { along: self, factor, adds, x, out });
    }
}

struct Pass<'a> {
    along: Along<'a>,
    factor: f64,
    adds: bool,
    x: &'a [Lanes],
    out: &'a mut [Lanes],
}

impl Pass<'_> {
    /// Each line stays in the registers while all rows pass over it.
    #[inline(always)]
    fn of<S: Simd, const COLUMNS: usize>(self, simd: S) {
        let (rows, inner) = (self.along.table.entries.as_chunks::<COLUMNS>().0, self.along.inner);
        let (zero, factor) = (simd.splat_f64s(0.0), simd.splat_f64s(self.factor));
        for outer in 0..self.x.len() / (COLUMNS * inner) {
            for at in 0..inner {
                let x = &self.x[outer * COLUMNS * inner + at..];
                let out = &mut self.out[outer * rows.len() * inner + at..];
                for part in 0..LANES / S::F64_LANES {
                    let mut line = [zero; COLUMNS];
                    for column in 0..COLUMNS {
                        line[column] = load::<S>(&x[column * inner], part);
                    }
                    for row in 0..rows.len() {
                        let mut sum = zero;
                        for column in 0..COLUMNS {
                            let entry = simd.splat_f64s(rows[row][column]);
                            sum = simd.mul_add_e_f64s(entry, line[column], sum);
                        }
                        let out = &mut out[row * inner];
                        let old = if self.adds { load::<S>(out, part) } else { zero };
                        store::<S>(out, part, simd.mul_add_e_f64s(factor, sum, old));
                    }
                }
            }
        }
    }
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        macro_rules! by_columns {
            ($($columns:literal)*) => {
                match self.along.table.columns {
                    $($columns => self.of::<S, $columns>(simd),)*
                    _ => unreachable!("no line has more points than the rule of degree 10"),
                }
            };
        }
        by_columns!(2 3 4 5 6 7 8 9 10 11 12 13 14)
    }
}
