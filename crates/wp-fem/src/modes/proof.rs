//! From approximate eigenvalues to intervals that hold the lowest ones, each in its place.
//!
//! A group of orthonormal vectors has as many eigenvalues within the root of its summed squared
//! residuals (Kahan). If the groups' intervals are apart, lie below σ, and K − σM has just as many
//! negative pivots as there are vectors, then there is no other eigenvalue below σ.

/// The closest that σ comes to an eigenvalue, relative to it. Any closer, the pivots of a symmetric
/// structure, whose parts share its eigenvalues, would grow beyond trust.
const CLEARANCE: f64 = 1e-6;
/// How far below an eigenvalue σ lies where there is room.
const MARGIN: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(super) struct Proof {
    /// With one for the next mode, if there is one.
    pub intervals: Vec<[f64; 2]>,
}

/// An eigenvalue lies within `radius` of `value`.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub value: f64,
    pub radius: f64,
}

/// The interval of each rising estimate: that of its group.
pub(super) fn intervals(estimates: &[Estimate]) -> Vec<[f64; 2]> {
    let span = |first: usize, end: usize| {
        let radius = estimates[first..end].iter().fold(0.0, |sum, it| it.radius.hypot(sum));
        ([estimates[first].value - radius, estimates[end - 1].value + radius], radius)
    };
    let mut firsts: Vec<usize> = Vec::new();
    for last in 0..estimates.len() {
        let mut first = last;
        while let Some(&before) = firsts.last()
            && span(before, first).0[1] >= span(first, last + 1).0[0]
        {
            first = firsts.pop().unwrap_or(before);
        }
        firsts.push(first);
    }
    firsts.push(estimates.len());
    let groups = firsts.windows(2).flat_map(|ends| {
        let (_, radius) = span(ends[0], ends[1]);
        estimates[ends[0]..ends[1]].iter().map(move |it| [it.value - radius, it.value + radius])
    });
    groups.collect()
}

/// A σ in the highest gap below the `last` interval that is wide enough. Each `attempt` from 0 asks
/// for a wider one.
pub(super) fn divider(intervals: &[[f64; 2]], last: usize, attempt: i32) -> f64 {
    let boldness = 7f64.powi(attempt);
    for i in (0..=last).rev() {
        let [low, high] = intervals[i];
        let clearance = boldness * (CLEARANCE * low.abs()).max(high - low);
        let room = i.checked_sub(1).map_or(f64::INFINITY, |i| 0.5 * (low - intervals[i][1]));
        if room >= clearance {
            return low - (boldness * MARGIN * low).clamp(clearance, room);
        }
    }
    0.0
}

/// Completes the `intervals`, given that those below `divider` hold all the eigenvalues there.
pub(super) fn conclude(mut intervals: Vec<[f64; 2]>, divider: f64) -> Proof {
    for interval in &mut intervals {
        // Above σ a mode may be missing, which could only lower the others.
        if interval[1] >= divider {
            interval[0] = divider;
        }
        *interval = interval.map(|end| end.max(0.0));
    }
    Proof { intervals }
}
