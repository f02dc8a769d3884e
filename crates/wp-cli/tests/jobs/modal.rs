//! Modal superposition for a shaken structure with a diagonal mass. Each mode is solved in closed
//! form between the record's samples. Only the matrix reader is wp's.

use std::path::Path;

use ndarray::{Array1, Array2, Axis};
use wp_fem::matrix_market::read_matrix;

pub struct Structure {
    pub mass: Array1<f64>,
    pub stiffness: Array2<f64>,
    /// In radians per unit time, rising.
    pub frequencies: Vec<f64>,
    /// A column per mode, with unit modal mass. The rows without mass are in it too.
    shapes: Array2<f64>,
}

/// The ground's acceleration: linear between samples, and zero after the last.
pub struct Record {
    pub interval: f64,
    pub values: Vec<f64>,
}

impl Record {
    /// The value and the slope with which the interval after `sample` starts.
    fn line(&self, sample: usize) -> [f64; 2] {
        let ends = self.values.get(sample..sample + 2).unwrap_or(&[0.0; 2]);
        [ends[0], (ends[1] - ends[0]) / self.interval]
    }

    fn at(&self, time: f64) -> f64 {
        let sample = (time / self.interval) as usize;
        let [value, slope] = self.line(sample);
        value + slope * (time - sample as f64 * self.interval)
    }
}

/// Displacement, velocity and absolute acceleration.
pub type State = [Array1<f64>; 3];

impl Structure {
    pub fn read(mass: &Path, stiffness: &Path) -> Self {
        let [mass, stiffness] = [mass, stiffness].map(|it| read_matrix(it).unwrap().0.to_dense());
        let mass = mass.diag().to_owned();
        let (kept, massless): (Vec<_>, Vec<_>) = (0..mass.len()).partition(|&row| mass[row] > 0.0);
        // Gram-Schmidt in K's inner product puts each row without mass in equilibrium.
        let mut basis = Array2::<f64>::eye(mass.len());
        for &row in &massless {
            let direction = basis.column(row).to_owned();
            let force = stiffness.dot(&direction);
            for mut column in basis.columns_mut() {
                let share = column.dot(&force) / direction.dot(&force);
                column.scaled_add(-share, &direction);
            }
        }
        let basis = basis.select(Axis(1), &kept) / mass.select(Axis(0), &kept).sqrt();
        let (squares, rotation) = diagonalise(basis.t().dot(&stiffness).dot(&basis));
        let mut order: Vec<_> = (0..kept.len()).collect();
        order.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));
        Self {
            frequencies: order.iter().map(|&mode| squares[mode].sqrt()).collect(),
            shapes: basis.dot(&rotation).select(Axis(1), &order),
            mass,
            stiffness,
        }
    }

    /// The state at each of `times`, from rest, with 5 % of critical damping at two frequencies.
    pub fn respond(
        &self,
        influence: &Array1<f64>,
        record: &Record,
        [low, high]: [f64; 2],
        times: &[f64],
    ) -> Vec<State> {
        let decay = |frequency: f64| 0.05 * (low * high + frequency * frequency) / (low + high);
        self.respond_with(influence, record, &decay, times)
    }

    /// The same where each mode's rate of `decay` follows from its frequency.
    pub fn respond_with(
        &self,
        influence: &Array1<f64>,
        record: &Record,
        decay: &dyn Fn(f64) -> f64,
        times: &[f64],
    ) -> Vec<State> {
        let participations = -self.shapes.t().dot(&(&self.mass * influence));
        let mut modal = [(); 3].map(|()| Array2::zeros((times.len(), self.frequencies.len())));
        for (mode, &frequency) in self.frequencies.iter().enumerate() {
            let decay = decay(frequency);
            let advance = |state, sample: usize, span| {
                let load = record.line(sample).map(|it| it * participations[mode]);
                oscillate(frequency, decay, state, load, span)
            };
            let (mut state, mut sample) = ([0.0; 2], 0);
            for (row, &time) in times.iter().enumerate() {
                while (sample + 1) as f64 * record.interval < time {
                    (state, sample) = (advance(state, sample, record.interval), sample + 1);
                }
                let [u, v] = advance(state, sample, time - sample as f64 * record.interval);
                let load = participations[mode] * record.at(time);
                let acceleration = load - frequency * frequency * u - 2.0 * decay * v;
                for (table, value) in modal.iter_mut().zip([u, v, acceleration]) {
                    table[[row, mode]] = value;
                }
            }
        }
        let tables = modal.map(|table| table.dot(&self.shapes.t()));
        let state = |(row, &time): (usize, &f64)| {
            let [u, v, relative] = tables.each_ref().map(|table| table.row(row).to_owned());
            [u, v, relative + influence * record.at(time)]
        };
        times.iter().enumerate().map(state).collect()
    }
}

/// Solves u'' + 2 `decay` u' + `frequency`² u = `load` + `slope` t, up to `t`.
fn oscillate(
    frequency: f64,
    decay: f64,
    [u, v]: [f64; 2],
    [load, slope]: [f64; 2],
    t: f64,
) -> [f64; 2] {
    let square = frequency * frequency;
    let (rate, offset) = (slope / square, (load - 2.0 * decay * slope / square) / square);
    let (u, v, root) = (u - offset, v - rate, (square - decay * decay).abs().sqrt());
    let [even, odd] = if decay < frequency {
        [(root * t).cos(), (root * t).sin() / root].map(|it| it * (-decay * t).exp())
    } else {
        let (slow, fast) = (((root - decay) * t).exp(), (-(root + decay) * t).exp());
        [(slow + fast) / 2.0, (slow - fast) / (2.0 * root)]
    };
    [
        offset + rate * t + even * u + odd * (v + decay * u),
        rate + even * v - odd * (decay * v + square * u),
    ]
}

/// Eigenvalues and eigenvectors of a symmetric matrix, by Jacobi's rotations.
fn diagonalise(mut matrix: Array2<f64>) -> (Array1<f64>, Array2<f64>) {
    let size = matrix.nrows();
    let mut vectors = Array2::<f64>::eye(size);
    let pairs = (0..size).flat_map(|p| (0..p).map(move |q| (p, q)));
    for (p, q) in std::iter::repeat_n(pairs, 12).flatten() {
        if matrix[[p, q]].abs() <= 1e-18 * matrix[[p, p]] {
            continue;
        }
        let angle = (2.0 * matrix[[p, q]] / (matrix[[p, p]] - matrix[[q, q]])).atan() / 2.0;
        let (sin, cos) = angle.sin_cos();
        let turn = |mut table: ndarray::ArrayViewMut2<'_, f64>| {
            for mut row in table.rows_mut() {
                (row[p], row[q]) = (cos * row[p] + sin * row[q], cos * row[q] - sin * row[p]);
            }
        };
        turn(matrix.view_mut());
        turn(matrix.view_mut().reversed_axes());
        turn(vectors.view_mut());
    }
    (matrix.diag().to_owned(), vectors)
}
