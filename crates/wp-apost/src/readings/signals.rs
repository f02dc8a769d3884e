//! The parts of many readings that are sums of signals. Multiples of one signal are fitted once,
//! and cancel, as the ground's acceleration does in an absolute one.

use std::collections::HashMap;

use wp_time::Signal;

use super::course::{Course, Piece, ROUNDING};

/// A reading has `weight` times a course, and may be off by `doubt` times its magnitude.
#[derive(Clone, Copy, Debug)]
struct Term {
    course: usize,
    weight: f64,
    doubt: f64,
}

#[derive(Debug)]
pub(super) struct SignalSums {
    end: f64,
    courses: Vec<Course>,
    places: HashMap<[u64; 4], usize>,
    sums: Vec<Vec<Term>>,
    /// Each course on the interval that was entered last, and at least its magnitude there.
    pieces: Vec<Vec<Piece>>,
    ceilings: Vec<[f64; 2]>,
}

impl SignalSums {
    pub fn new(end: f64) -> Self {
        let (courses, places, sums, pieces, ceilings) = Default::default();
        Self { end, courses, places, sums, pieces, ceilings }
    }

    /// Adds a sum of signals, each with its weight and its doubt.
    pub fn push<'a>(&mut self, terms: impl Iterator<Item = (&'a Signal, f64, f64)>) {
        let mut sum: Vec<Term> = Vec::new();
        for (signal, weight, doubt) in terms.filter(|term| term.1 != 0.0 || term.2 != 0.0) {
            let (identity, scale) = signal.identity();
            if scale == 0.0 {
                continue;
            }
            let course = *self.places.entry(identity).or_insert_with(|| {
                self.courses.push(Course::new(signal.unscaled(), self.end));
                self.courses.len() - 1
            });
            let weight = weight * scale;
            sum.push(Term { course, weight, doubt: doubt * scale.abs() + ROUNDING * weight.abs() });
        }
        sum.sort_by_key(|term| term.course);
        let add = |sum: Term, term: &Term| Term {
            weight: sum.weight + term.weight,
            doubt: sum.doubt + term.doubt,
            ..sum
        };
        let alike = sum.chunk_by(|a, b| a.course == b.course);
        self.sums.push(alike.map(|terms| terms[1..].iter().fold(terms[0], add)).collect());
    }

    /// When the first of the pieces that go on from `time` ends.
    pub fn end_of_pieces(&mut self, time: f64) -> f64 {
        let ends = self.courses.iter_mut().map(|course| course.piece_at(time).to);
        ends.filter(|&end| end > time).fold(self.end, f64::min)
    }

    /// Turns to the interval between two times.
    pub fn enter(&mut self, from: f64, to: f64) {
        self.pieces.resize(self.courses.len(), Vec::new());
        self.ceilings.clear();
        for (course, pieces) in self.courses.iter_mut().zip(&mut self.pieces) {
            pieces.clear();
            let (mut time, mut ceiling, mut error) = (from, 0.0_f64, 0.0_f64);
            while time < to {
                let piece = course.piece_at(time);
                let part = piece.part(time, if piece.to > time { piece.to.min(to) } else { to });
                let size = Some(part.fit.ceiling()).filter(|size| !size.is_nan());
                (ceiling, error) =
                    (ceiling.max(size.unwrap_or(f64::INFINITY)), error.max(part.error));
                time = part.to;
                pieces.push(part);
            }
            self.ceilings.push([ceiling, error]);
        }
    }

    /// On that interval, at least the magnitude of the fits of sum `index`, their error, and the
    /// sum's doubt. A doubt is an allowance, for which samples of a signal will do.
    #[inline]
    pub fn ceilings(&self, index: usize) -> [f64; 3] {
        let mut sums = [0.0; 3];
        for term in &self.sums[index] {
            let [ceiling, error] = self.ceilings[term.course];
            if term.weight != 0.0 {
                sums[0] += term.weight.abs() * ceiling;
                sums[1] += term.weight.abs() * error;
            }
            sums[2] += term.doubt * (ceiling + if error.is_finite() { error } else { ceiling });
        }
        sums
    }

    /// Sum `index` from a time in that interval, until `to` or until one of its pieces ends.
    pub fn piece(&self, index: usize, from: f64, to: f64) -> Piece {
        let terms = self.sums[index].iter().filter(|term| term.weight != 0.0).map(|term| {
            let pieces = &self.pieces[term.course];
            (term.weight, &pieces[pieces.partition_point(|piece| piece.to <= from)])
        });
        let to = terms.clone().fold(to, |to, (_, piece)| to.min(piece.to));
        let mut sum = Piece { from, to, fit: Default::default(), error: 0.0, is_range: false };
        for (weight, piece) in terms {
            sum.fit.add(weight, &piece.part(from, to).fit);
            sum.error += weight.abs() * piece.error;
            sum.is_range |= piece.is_range;
        }
        sum
    }
}
