//! The peaks of a superposition's readings, by halving the times at which they may lie.

use super::Superposition;
use super::oscillators::ByOrder;
use crate::readings::course::Piece;
use crate::readings::signals::SignalSums;

/// A peak is found to this share.
const PRECISION: f64 = 1e-10;
/// What is unresolved after this many halvings of a piece widens the interval.
const MAX_HALVINGS: usize = 512;
const MAX_DEPTH: usize = 40;

/// A reading whose peak may lie in some interval, with its values at the ends.
#[derive(Clone, Copy)]
struct Candidate {
    gauge: usize,
    ends: [f64; 2],
}

pub(super) struct Search<'a> {
    superposition: &'a mut Superposition,
    /// Each reading's signals on the current piece. Its error has all that the reading is off by.
    signals: Vec<Piece>,
    budget: usize,
    /// The largest magnitudes that were seen, and the intervals of the exact peaks.
    best: Vec<f64>,
    intervals: Vec<[f64; 2]>,
}

impl<'a> Search<'a> {
    /// For each reading, an interval that holds the exact peak.
    pub fn run(
        superposition: &'a mut Superposition,
        sums: &mut SignalSums,
        end: f64,
    ) -> Vec<[f64; 2]> {
        let count = superposition.readings.len();
        let (best, intervals) = (vec![0.0; count], vec![[0.0; 2]; count]);
        let mut search = Self { superposition, signals: Vec::new(), budget: 0, best, intervals };
        // The first pass finds how high a piece must reach to be of interest.
        for is_first in [true, false] {
            let mut from = 0.0;
            while from < end {
                let to = search.enter(sums, from);
                let mut candidates: Vec<_> =
                    (0..count).map(|gauge| Candidate { gauge, ends: [0.0; 2] }).collect();
                search.read(to, &mut candidates, 1);
                if !is_first {
                    search.read(from, &mut candidates, 0);
                    search.budget = MAX_HALVINGS;
                    search.refine([from, to], candidates, 0);
                }
                from = to;
            }
        }
        search.intervals
    }

    /// Returns the time at which the first of the pieces that go on from `from` ends.
    fn enter(&mut self, sums: &mut SignalSums, from: f64) -> f64 {
        let Superposition { drives, readings, .. } = &mut *self.superposition;
        drives.iter_mut().for_each(|drive| drive.enter(from));
        let to = drives.iter().fold(sums.end_of_pieces(from), |to, drive| to.min(drive.piece.to));
        sums.enter(from, to);
        self.signals.clear();
        self.signals.extend(readings.iter().enumerate().map(|(gauge, reading)| {
            let piece = sums.piece(gauge, from, to);
            Piece { error: piece.error + sums.ceilings(gauge)[2] + reading.error, ..piece }
        }));
        to
    }

    fn read(&mut self, time: f64, candidates: &mut [Candidate], end: usize) {
        let values = self.superposition.by_order(|drive, values| drive.add_values(time, values));
        for Candidate { gauge, ends } in candidates {
            let signals = &self.signals[*gauge];
            ends[end] = self.superposition.readings[*gauge].of(&values)
                + signals.fit.value(signals.share(time));
            let (magnitude, [low, _]) = (ends[end].abs(), &mut self.intervals[*gauge]);
            *low = low.max(magnitude - signals.error);
            if !signals.is_range {
                self.best[*gauge] = self.best[*gauge].max(magnitude);
            }
        }
    }

    fn refine(&mut self, [from, to]: [f64; 2], mut candidates: Vec<Candidate>, depth: usize) {
        let bends: ByOrder =
            self.superposition.by_order(|drive, bends| drive.add_bends(from, to, bends));
        let middle = from.midpoint(to);
        let is_last = self.budget == 0 || depth == MAX_DEPTH || middle <= from || middle >= to;
        candidates.retain(|&Candidate { gauge, ends }| {
            let (reading, signals) = (&self.superposition.readings[gauge], &self.signals[gauge]);
            let bend = reading.size_of(&bends) + signals.part(from, to).fit.sag();
            let ceiling = ends[0].abs().max(ends[1].abs()) + bend;
            let slack = PRECISION * self.best[gauge] + signals.error / 8.0;
            let may_be_higher = ceiling > self.best[gauge] + slack && bend > slack && !is_last;
            if !may_be_higher {
                let is_known = !(ends[0] + ends[1] + ceiling + signals.error).is_nan();
                let high = if is_known { ceiling + signals.error } else { f64::INFINITY };
                self.intervals[gauge][1] = self.intervals[gauge][1].max(high);
            }
            may_be_higher
        });
        if candidates.is_empty() {
            return;
        }
        self.budget -= 1;
        let mut earlier = candidates.clone();
        self.read(middle, &mut earlier, 1);
        candidates
            .iter_mut()
            .zip(&earlier)
            .for_each(|(later, earlier)| later.ends[0] = earlier.ends[1]);
        self.refine([from, middle], earlier, depth + 1);
        self.refine([middle, to], candidates, depth + 1);
    }
}
