//! The processes that share one problem.
//!
//! A call that involves the other ranks begins with a *meeting*, at which a rank that has failed
//! says so instead. All then leave the [attempt](Team::attempt) together, so none waits for ever.
//! Only the exchange within a step has no meeting, and nothing there may fail on one rank alone.
//!
//! Messages are lists of `f64`, which hold any count or index below 2⁵³. For a team of one, each
//! call returns at once.

mod attempt;
mod directory;
mod interface;
mod transport;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use interface::{Interface, Mail};
pub use transport::{Post, Transport};

/// The ranks that work together. The default is one process alone.
#[derive(Clone, Default)]
pub struct Team(Option<Arc<Line>>);

struct Line {
    transport: Box<dyn Transport>,
    traffic: [AtomicU64; 4],
}

/// What one rank has done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// Sent to neighbours.
    pub messages: u64,
    /// In those.
    pub bytes: u64,
    /// Sums that went on beside other work.
    pub reductions: u64,
    /// Calls at which all ranks waited for each other.
    pub meetings: u64,
}

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Team({} of {})", self.rank(), self.size())
    }
}

impl Team {
    /// One process.
    pub fn alone() -> &'static Self {
        static ALONE: Team = Team(None);
        &ALONE
    }

    /// The ranks that a transport joins.
    pub fn new(transport: Box<dyn Transport>) -> Self {
        Self(
            (transport.size() > 1)
                .then(|| Arc::new(Line { transport, traffic: Default::default() })),
        )
    }

    /// This process, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |line| line.transport.rank())
    }

    /// How many there are.
    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |line| line.transport.size())
    }

    /// Whether there is no other.
    #[inline]
    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is rank 0, which speaks and writes for all.
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// This rank's.
    pub fn traffic(&self) -> Traffic {
        let [messages, bytes, reductions, meetings] = self
            .0
            .as_ref()
            .map_or([0; 4], |line| line.traffic.each_ref().map(|it| it.load(Relaxed)));
        Traffic { messages, bytes, reductions, meetings }
    }

    /// Goes on only if no rank has failed.
    #[track_caller]
    pub fn agree(&self) {
        self.meet(0);
    }

    /// Replaces each value by its sum over the ranks.
    #[inline]
    #[track_caller]
    pub fn sum(&self, values: &mut [f64]) {
        if let Some(transport) = self.meet(values.len()) {
            transport.sum(values);
        }
    }

    /// The sum of one value.
    #[track_caller]
    pub fn total(&self, mut value: f64) -> f64 {
        self.sum(std::slice::from_mut(&mut value));
        value
    }

    /// The sum of a count.
    #[track_caller]
    pub fn count(&self, count: usize) -> usize {
        self.total(count as f64) as usize
    }

    /// Replaces each value by the highest of any rank. Among several, NaN counts as infinite.
    #[track_caller]
    pub fn raise(&self, values: &mut [f64]) {
        if let Some(transport) = self.meet(values.len()) {
            values.iter_mut().filter(|value| value.is_nan()).for_each(|it| *it = f64::INFINITY);
            transport.highest(values);
        }
    }

    /// The highest of one value.
    #[track_caller]
    pub fn highest(&self, mut value: f64) -> f64 {
        self.raise(std::slice::from_mut(&mut value));
        value
    }

    /// Whether it holds on some rank.
    #[track_caller]
    pub fn any(&self, holds: bool) -> bool {
        self.highest(holds.into()) > 0.0
    }

    /// Replaces each of this rank's norms by the root of the sum of all their squares, at any scale.
    #[track_caller]
    pub fn hypot(&self, norms: &mut [f64]) {
        if self.is_alone() {
            return;
        }
        let mut scales = norms.to_vec();
        self.raise(&mut scales);
        let is_plain = |scale: f64| scale > 0.0 && scale.is_finite();
        for (norm, &scale) in norms.iter_mut().zip(&scales) {
            *norm = if is_plain(scale) { (*norm / scale).powi(2) } else { 1.0 };
        }
        self.sum(norms);
        norms.iter_mut().zip(scales).for_each(|(norm, scale)| *norm = scale * norm.sqrt());
    }

    /// The box around those of all ranks.
    #[track_caller]
    pub fn enclose(&self, [low, high]: [[f64; 3]; 2]) -> [[f64; 3]; 2] {
        let mut ends = [low.map(|x| -x), high];
        self.raise(ends.as_flattened_mut());
        [ends[0].map(|x| -x), ends[1]]
    }

    /// For each score, the lowest rank that has the highest.
    #[track_caller]
    pub fn winners(&self, scores: &[f64]) -> Vec<usize> {
        let mut best = scores.to_vec();
        self.raise(&mut best);
        for (best, score) in best.iter_mut().zip(scores) {
            *best = -(if score < best { self.size() } else { self.rank() } as f64);
        }
        self.raise(&mut best);
        best.into_iter().map(|rank| -rank as usize).collect()
    }

    /// The `values` of the rank with the highest score.
    #[track_caller]
    pub fn best(&self, score: f64, values: Vec<f64>) -> Vec<f64> {
        self.broadcast(self.winners(&[score])[0], values)
    }

    /// The same for a text.
    #[track_caller]
    pub fn best_text(&self, score: f64, text: &str) -> String {
        unpack_text(&self.best(score, pack_text(text)))
    }

    /// The `values` of the rank `from`.
    #[track_caller]
    pub fn broadcast(&self, from: usize, mut values: Vec<f64>) -> Vec<f64> {
        if let Some(transport) = self.meet(from) {
            let mut length = [values.len() as f64];
            transport.broadcast(from, &mut length);
            values.resize(length[0] as usize, 0.0);
            transport.broadcast(from, &mut values);
        }
        values
    }

    /// Sends one parcel to each rank, and returns the one from each.
    #[track_caller]
    pub fn deal(&self, parcels: &[impl AsRef<[f64]>]) -> Vec<Vec<f64>> {
        let parcels = Vec::from_iter(parcels.iter().map(AsRef::as_ref));
        match self.meet(0) {
            Some(transport) => transport.deal(&parcels),
            None => parcels.into_iter().map(<[f64]>::to_vec).collect(),
        }
    }

    /// On the first rank, the values of each. The others get empty lists.
    #[track_caller]
    pub fn gather(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let mut parcels = vec![&[][..]; self.size()];
        parcels[0] = values;
        self.deal(&parcels)
    }

    /// The values of all ranks, one after another.
    #[track_caller]
    pub fn pool(&self, values: &[f64]) -> Vec<f64> {
        self.broadcast(0, self.gather(values).concat())
    }

    /// On the first rank, the text of each.
    #[track_caller]
    pub fn gather_texts(&self, text: &str) -> Vec<String> {
        self.gather(&pack_text(text)).iter().map(|text| unpack_text(text)).collect()
    }

    /// See [`Transport::exchange`]. It has no meeting.
    pub fn exchange(&self, post: Post<'_>, meanwhile: &mut dyn FnMut()) {
        let Some(line) = &self.0 else { return meanwhile() };
        let bytes = post.sent.iter().map(|it| size_of_val(&it[..])).sum();
        let counts = [post.sent.len(), bytes, usize::from(!post.sums.is_empty())];
        for (total, count) in line.traffic.iter().zip(counts) {
            total.fetch_add(count as u64, Relaxed);
        }
        line.transport.exchange(post, meanwhile);
    }

    /// See [`Transport::progress`].
    pub fn progress(&self) {
        self.0.iter().for_each(|line| line.transport.progress());
    }
}

fn pack_text(text: &str) -> Vec<f64> {
    text.bytes().map(f64::from).collect()
}

fn unpack_text(bytes: &[f64]) -> String {
    String::from_utf8_lossy(&Vec::from_iter(bytes.iter().map(|&byte| byte as u8))).into_owned()
}
