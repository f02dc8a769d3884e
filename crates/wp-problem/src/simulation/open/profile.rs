//! A layer's width, its rate of damping, and its rows of cells. `docs/open-sides.md` says how the
//! numbers were found.

use crate::simulation::Level;
use crate::simulation::band::Band;

/// A layer has no more rows than so many of its longest wavelengths have cells inside.
const BUDGET: f64 = 3.0;
/// In those wavelengths: the width per root of the side's length, which waves that graze it need,
/// and the least and the most that is wanted.
const PER_ROOT: f64 = 2.2;
const WIDTHS: [f64; 2] = [4.75, 7.0];
/// To keep the budget, rows grow by this much before the layer gets narrower: hardly in a wide one,
/// and more in one that is below so many wavelengths.
const SLACK: [f64; 2] = [1.03, 1.12];
const NARROW: f64 = 4.3;
/// How much longer the rows are than a box's automatic cells, above degree 1.
const STRETCH: f64 = 1.44;
/// Waves that have decayed by this exponent need no resolution.
const SPENT: f64 = 4.0;
const SLICES: usize = 512;
/// A given width may not take more.
pub(super) const MOST_ROWS: usize = 10_000;

/// The rate is a sum of these multiples of these powers of the share of the width.
const TERMS: [[f64; 2]; 3] = [[6.0, 1.55], [19.0, 6.0], [95.0, 24.0]];

/// In units of the fastest speed over the width.
pub(super) fn rate(share: f64) -> f64 {
    TERMS.iter().map(|[factor, power]| factor * share.powf(*power)).sum()
}

/// The exponent by which the fastest wave has decayed there: half the integral of the rate.
fn decay(share: f64) -> f64 {
    TERMS.iter().map(|[factor, power]| 0.5 * factor * share.powf(power + 1.0) / (power + 1.0)).sum()
}

/// The longest cell that reflects about 0.2 % of a Ricker wavelet, in peak wavelengths.
pub(in crate::simulation) fn coarsest_share(degree: usize) -> f64 {
    [0.11, 0.13, 0.21].get(degree - 1).copied().unwrap_or(0.114 * degree as f64 - 0.13)
}

/// How much wider the same rows may be at a better level. They keep a little of its resolution.
pub(super) fn widening(from: Level, to: Level) -> f64 {
    let reach = |level: Level| {
        let share = if level.degree == 1 { 0.07 } else { coarsest_share(level.degree) };
        share * (level.refine as f64).exp2()
    };
    (reach(to) / reach(from)).max(1.0).powf(0.75)
}

/// What a layer is made for.
pub(super) struct Demand {
    /// The slowest and the fastest wave along the side.
    pub speeds: [f64; 2],
    pub band: Option<Band>,
    /// Of the cells inside.
    pub cell_size: f64,
    pub degree: usize,
    pub length: f64,
    /// Then there is no budget, and smaller cells inside make smaller rows.
    pub is_width_given: bool,
}

impl Demand {
    fn wavelength(&self) -> Option<f64> {
        Some(self.speeds[1] / self.band?.lowest)
    }

    /// The most rows that a layer of its own choice has.
    pub(super) fn budget(&self) -> Option<usize> {
        Some(((BUDGET * self.wavelength()? / self.cell_size + 1e-9) as usize).max(1))
    }

    /// A width and its rows. `None` without a band.
    pub(super) fn choice(&self) -> Option<(f64, usize)> {
        let (wavelength, budget) = (self.wavelength()?, self.budget()?);
        let wanted = (PER_ROOT * (self.length / wavelength).sqrt()).clamp(WIDTHS[0], WIDTHS[1]);
        let mut width = wanted * wavelength;
        let slack = |width: f64| SLACK[usize::from(width < NARROW * wavelength)];
        while self.counts(width)[SLICES] > slack(width) * budget as f64 {
            width *= 0.98;
        }
        Some((width, self.rows(width).min(budget)))
    }

    pub(super) fn rows(&self, width: f64) -> usize {
        ((self.counts(width)[SLICES] - 1e-6).ceil() as usize).max(1)
    }

    /// Where each row ends.
    pub(super) fn depths(&self, width: f64, rows: usize) -> Vec<f64> {
        let counts = self.counts(width);
        let depth = |row: usize| {
            let count = counts[SLICES] * row as f64 / rows as f64;
            let slice = counts.partition_point(|&it| it <= count) - 1;
            let within = (count - counts[slice]) / (counts[slice + 1] - counts[slice]);
            width * (slice as f64 + within) / SLICES as f64
        };
        (1..rows).map(depth).chain([width]).collect()
    }

    /// How many rows it takes up to each of the equal slices of a layer.
    fn counts(&self, width: f64) -> Vec<f64> {
        let mut counts = vec![0.0];
        for slice in 0..SLICES {
            let size = self.row_size((slice as f64 + 0.5) / SLICES as f64, width);
            counts.push(counts[slice] + width / SLICES as f64 / size);
        }
        counts
    }

    /// Each wave wants rows that resolve it, but less so the more it has decayed. Low degrees also
    /// reflect where the size changes fast.
    fn row_size(&self, share: f64, width: f64) -> f64 {
        let Some(band) = self.band else { return self.cell_size };
        let ([slowest, fastest], degree) = (self.speeds, self.degree);
        let of_fastest = decay(share);
        let wanted = |speed: f64| {
            let decay = of_fastest * fastest / speed;
            let growth = if degree == 1 { 0.3 } else { 0.14 } * decay + (decay - SPENT).max(0.0);
            let for_band = coarsest_share(degree) / band.highest;
            let for_cells = if degree == 1 { 4.0 } else { STRETCH } * self.cell_size / slowest;
            let time = if self.is_width_given { for_band.min(for_cells) } else { for_band };
            time * speed * growth.exp()
        };
        let slope = [0.03, 0.1, 0.3, 0.5].get(degree - 1).copied().unwrap_or(1.0);
        let sizes = [slowest, (slowest * fastest).sqrt(), fastest].map(wanted);
        sizes.into_iter().fold(self.cell_size + slope * share * width, f64::min).max(self.cell_size)
    }
}
