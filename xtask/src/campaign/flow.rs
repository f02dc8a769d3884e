//! Solves y′ = Ly + Fb(t) with the matrix exponential, so that stiffness does not matter.
//!
//! The run is halved again and again until the load is a polynomial on each part.

use qd::Quad;

use super::dense::{Matrix, Vector, times, wide};
use super::wave::{Series, TERMS, Wave, derivative};

/// The shortest part is the longest halved this often. A jump is placed to that accuracy.
const HALVINGS: usize = 64;

/// `vector` times the `order`th derivative of `wave`.
#[derive(Clone, Debug)]
pub struct Term {
    pub vector: Vector,
    pub wave: Wave,
    pub order: usize,
}

impl Term {
    pub fn new(vector: Vector, wave: Wave) -> Self {
        Self { vector, wave, order: 0 }
    }

    fn series(&self, start: Quad, length: f64, order: usize) -> Series {
        let series = self.wave.series(start, length);
        (0..self.order + order).fold(series, |series, _| derivative(&series, length))
    }
}

/// The `order`th derivative of the sum of `terms`, from the right.
pub fn sum_at(terms: &[Term], time: Quad, order: usize, len: usize) -> Vector {
    let mut sum = Vector::zeros(len);
    let short = 0.5_f64.powi(30);
    terms.iter().for_each(|term| sum.scaled_add(term.series(time, short, order)[0], &term.vector));
    sum
}

/// What a part of one length does.
struct Propagator {
    length: f64,
    /// exp(L length) − I, which keeps its digits for short parts.
    change: Matrix,
    /// The response at the end to F τʲ.
    responses: Vec<Matrix>,
}

impl Propagator {
    fn shortest(generator: &Matrix, input: &Matrix, length: f64) -> Self {
        let step = times(generator, wide(length));
        let mut powers = vec![Matrix::eye(step.nrows())];
        (1..5).for_each(|power| powers.push(powers[power - 1].dot(&step)));
        // ∫ exp(step (1 − τ)) τʲ dτ = Σᵢ stepⁱ j!/(i + j + 1)!
        let mean = |j: usize| {
            let (mut sum, mut weight) = (Matrix::zeros(step.dim()), Quad::ONE);
            for (i, power) in powers.iter().enumerate() {
                weight /= wide((i + j + 1) as f64);
                sum.scaled_add(weight, power);
            }
            sum
        };
        let responses = (0..TERMS).map(|j| times(&mean(j).dot(input), wide(length))).collect();
        Self { length, change: step.dot(&mean(0)), responses }
    }

    fn doubled(&self) -> Self {
        let response = |j: usize| {
            // The first half is carried on; on the second, τ is (1 + its own τ)/2.
            let mut sum = &self.responses[j] + self.change.dot(&self.responses[j]);
            let mut binomial = 1.0;
            for i in 0..=j {
                sum.scaled_add(wide(binomial), &self.responses[i]);
                binomial = binomial * (j - i) as f64 / (i + 1) as f64;
            }
            times(&sum, wide(0.5_f64.powi(j as i32)))
        };
        Self {
            length: 2.0 * self.length,
            change: &self.change + &self.change + self.change.dot(&self.change),
            responses: (0..TERMS).map(response).collect(),
        }
    }
}

/// The shortest part comes first.
pub struct Flow(Vec<Propagator>);

impl Flow {
    /// `length` is a power of two, so that all parts begin at exact times.
    pub fn new(generator: &Matrix, input: &Matrix, length: f64) -> Self {
        let shortest = length * 0.5_f64.powi(HALVINGS as i32);
        let mut parts = vec![Propagator::shortest(generator, input, shortest)];
        (0..HALVINGS).for_each(|last| parts.push(parts[last].doubled()));
        Self(parts)
    }

    /// Moves `state` from `start` over the whole length.
    pub fn advance(&self, state: &mut Vector, start: f64, load: &[Term]) {
        self.cross(HALVINGS, state, wide(start), load);
    }

    /// The same over the first `share` of the length, which is below 1.
    pub fn advance_part(&self, state: &mut Vector, start: f64, share: f64, load: &[Term]) {
        let (mut time, mut rest) = (wide(start), share);
        for level in (0..HALVINGS).rev() {
            rest *= 2.0;
            if rest >= 1.0 {
                self.cross(level, state, time, load);
                (time, rest) = (time + wide(self.0[level].length), rest - 1.0);
            }
        }
    }

    fn cross(&self, level: usize, state: &mut Vector, start: Quad, load: &[Term]) {
        let Propagator { length, change, responses } = &self.0[level];
        if level > 0 && !load.iter().all(|term| term.wave.is_resolved(start, *length)) {
            self.cross(level - 1, state, start, load);
            return self.cross(level - 1, state, start + wide(length / 2.0), load);
        }
        let mut next = &*state + change.dot(state);
        let heard = load.iter().filter(|term| !term.wave.is_silent(start, *length));
        let heard: Vec<_> = heard.map(|term| (term, term.series(start, *length, 0))).collect();
        for (j, response) in responses.iter().enumerate() {
            if heard.iter().any(|(_, series)| series[j].0 != 0.0) {
                let mut sum = Vector::zeros(response.ncols());
                heard.iter().for_each(|(term, series)| sum.scaled_add(series[j], &term.vector));
                next = next + response.dot(&sum);
            }
        }
        *state = next;
    }
}
