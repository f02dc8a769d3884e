//! Polynomials on a square or cube, and bounds on their values.

use std::sync::OnceLock;

use crate::curved::Least;
use crate::element::invert;
use crate::element::line::{Line, MOST_POINTS, lattice_of};

/// A polynomial's Bernstein coefficients on a box. Its values lie between them.
#[derive(Clone)]
pub(super) struct Net {
    dimension: usize,
    /// The coefficients along each axis.
    count: usize,
    coefficients: Vec<f64>,
    /// The box's lowest corner, and how often it has been halved.
    origin: [f64; 4],
    cuts: usize,
    low: f64,
}

/// The points at which a polynomial is sampled, and the matrix from there to its coefficients.
fn sampling(degree: usize) -> &'static (Line, Vec<Vec<f64>>) {
    static ALL: [OnceLock<(Line, Vec<Vec<f64>>)>; MOST_POINTS] =
        [const { OnceLock::new() }; MOST_POINTS];
    ALL[degree].get_or_init(|| {
        let line = Line::lobatto(degree);
        let values = |&x: &f64| {
            (0..degree).fold(vec![1.0], |lower, _| {
                let padded = |i: usize| lower.get(i).copied().unwrap_or(0.0);
                (0..=lower.len())
                    .map(|i| (1.0 - x) * padded(i) + x * padded(i.wrapping_sub(1)))
                    .collect()
            })
        };
        let matrix = invert(line.points().iter().map(values).collect());
        (line, matrix)
    })
}

impl Net {
    /// Of a polynomial with this `degree` in each coordinate.
    pub fn new(dimension: usize, degree: usize, value: impl Fn(&[f64; 4]) -> f64) -> Self {
        let (line, matrix) = sampling(degree);
        let coefficients = lattice_of(dimension, line.points()).map(|at| value(&at)).collect();
        let (count, origin) = (degree + 1, [0.0; 4]);
        let net = Self { dimension, count, coefficients, origin, cuts: 0, low: 0.0 };
        (0..dimension).fold(net, |net, axis| {
            net.changed(axis, |values| {
                let mut given = [0.0; MOST_POINTS];
                given[..count].copy_from_slice(values);
                for (value, row) in values.iter_mut().zip(matrix) {
                    *value = row.iter().zip(given).map(|(a, b)| a * b).sum();
                }
            })
        })
    }

    /// Applies `change` to each line of coefficients along an axis.
    fn changed(mut self, axis: usize, change: impl Fn(&mut [f64])) -> Self {
        let (stride, mut line) = (self.count.pow(axis as u32), [0.0; MOST_POINTS]);
        for slab in self.coefficients.chunks_mut(stride * self.count) {
            for first in 0..stride {
                (0..self.count).for_each(|i| line[i] = slab[first + i * stride]);
                change(&mut line[..self.count]);
                (0..self.count).for_each(|i| slab[first + i * stride] = line[i]);
            }
        }
        self.low = self.coefficients.iter().fold(f64::INFINITY, |low, &x| low.min(x));
        self
    }

    /// The lowest and the highest coefficient.
    pub fn range(&self) -> [f64; 2] {
        [self.low, self.coefficients.iter().fold(f64::NEG_INFINITY, |high, &x| high.max(x))]
    }

    fn width(&self, axis: usize) -> f64 {
        0.5f64.powi(((self.cuts + self.dimension - 1 - axis) / self.dimension) as i32)
    }

    /// De Casteljau's rule, across each axis in turn.
    fn half(&self, is_upper: bool) -> Self {
        let axis = self.cuts % self.dimension;
        let mut half = self.clone().changed(axis, |values| {
            let last = values.len() - 1;
            for i in (0..last).flat_map(|round| 0..last - round) {
                let (own, other) = if is_upper { (i, i + 1) } else { (last - i, last - i - 1) };
                values[own] = 0.5 * (values[own] + values[other]);
            }
        });
        half.cuts += 1;
        half.origin[axis] += f64::from(is_upper) * half.width(axis);
        half
    }

    /// Encloses the least value, by halving up to `most_cuts` times or until that `is_enough`.
    pub fn least(self, most_cuts: usize, is_enough: impl Fn(&Least) -> bool) -> Least {
        let mut least = Least { low: f64::NEG_INFINITY, high: f64::INFINITY, at: [0.0; 4] };
        if !self.coefficients.iter().all(|coefficient| coefficient.is_finite()) {
            return least;
        }
        // The part with the lowest bound comes last.
        let mut parts = vec![self];
        for _ in 0..=most_cuts {
            let Some(part) = parts.pop() else { break };
            least.low = part.low;
            part.offer_corners(&mut least);
            if is_enough(&least) {
                break;
            }
            for half in [part.half(false), part.half(true)] {
                parts.insert(parts.partition_point(|other| other.low >= half.low), half);
            }
        }
        least
    }

    fn offer_corners(&self, least: &mut Least) {
        for corner in 0..1 << self.dimension {
            let (mut place, mut at) = (0, self.origin);
            for axis in (0..self.dimension).filter(|axis| corner >> axis & 1 == 1) {
                place += (self.count - 1) * self.count.pow(axis as u32);
                at[axis] += self.width(axis);
            }
            if self.coefficients[place] < least.high {
                (least.high, least.at) = (self.coefficients[place], at);
            }
        }
    }
}
