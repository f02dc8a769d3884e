//! Bounds, point by point, how far a formula is from the polynomial through its values at some
//! times of a step.

use wp_time::Enclosure;

use super::Expression;
use super::enclose::Region;

/// The seven-point Gauss rule on [−1, 1], which is exact for the square of such a polynomial.
const GAUSS: [(f64, f64); 7] = [
    (-0.949_107_912_342_758_5, 0.129_484_966_168_869_7),
    (-0.741_531_185_599_394_5, 0.279_705_391_489_276_7),
    (-0.405_845_151_377_397_2, 0.381_830_050_505_118_9),
    (0.0, 0.417_959_183_673_469_4),
    (0.405_845_151_377_397_2, 0.381_830_050_505_118_9),
    (0.741_531_185_599_394_5, 0.279_705_391_489_276_7),
    (0.949_107_912_342_758_5, 0.129_484_966_168_869_7),
];
/// Enough to close in on a pulse as narrow as the rounding of time.
const MAX_HALVINGS: usize = 96;
/// Halving stops once the enclosures add this share to what the samples show.
const SLACK: f64 = 0.25;
/// The rounding of the sums by which values become a load, relative to those values.
pub const ASSEMBLY_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// As a field, at least the root mean square of that distance over the step.
pub struct Misfit<'a> {
    formula: &'a Expression,
    times: &'a [f64],
    shares: Vec<f64>,
    /// The denominators of the Lagrange polynomials.
    divisors: Vec<f64>,
    lebesgue: f64,
    tolerance: f64,
    scale: f64,
}

/// A part of the step, with root mean squares over it.
struct Part {
    shares: [f64; 2],
    sampled: f64,
    /// What halving can lower, and what it cannot.
    slack: f64,
    noise: f64,
}

/// The smallest box around some points.
pub fn region_of(points: impl IntoIterator<Item = [f64; 3]>) -> Region {
    let mut region = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
    for point in points {
        for axis in 0..3 {
            region[0][axis] = region[0][axis].min(point[axis]);
            region[1][axis] = region[1][axis].max(point[axis]);
        }
    }
    region
}

impl<'a> Misfit<'a> {
    /// There are two to seven `times`. The formula is about as large as `scale`, and a misfit below
    /// `negligible` does not matter.
    pub fn new(formula: &'a Expression, times: &'a [f64], negligible: f64, scale: f64) -> Self {
        let (from, to) = (times[0], times[times.len() - 1]);
        let shares = times.iter().map(|time| (time - from) / (to - from)).collect();
        let tolerance = negligible + 8.0 * ASSEMBLY_ROUNDING * scale;
        let mut misfit =
            Self { formula, times, shares, divisors: Vec::new(), lebesgue: 0.0, tolerance, scale };
        misfit.divisors = (0..times.len()).map(|j| misfit.product(j, misfit.shares[j])).collect();
        let squares = GAUSS.iter().map(|&(x, weight)| {
            weight / 2.0 * misfit.basis((1.0 + x) / 2.0).map(|value| value * value).sum::<f64>()
        });
        misfit.lebesgue = (times.len() as f64 * squares.sum::<f64>()).sqrt();
        misfit
    }

    /// At least the root mean square of a polynomial whose samples are at most 1.
    pub fn lebesgue(&self) -> f64 {
        self.lebesgue
    }

    fn product(&self, without: usize, share: f64) -> f64 {
        let others = self.shares.iter().enumerate().filter(|&(index, _)| index != without);
        others.map(|(_, at)| share - at).product()
    }

    fn basis(&self, share: f64) -> impl Iterator<Item = f64> {
        self.divisors.iter().enumerate().map(move |(j, divisor)| self.product(j, share) / divisor)
    }

    fn enclose(&self, region: Region) -> Enclosure {
        self.formula.enclose(region, self.times[0], self.times[self.times.len() - 1])
    }

    /// A bound from one enclosure of the whole step, and whether it is good enough.
    fn coarse(&self, enclosure: &Enclosure) -> (f64, bool) {
        let count = self.times.len();
        let truncation =
            (1.0 + self.lebesgue) * enclosure.distance_from_polynomials(count - 1, 1.0);
        let noise = self.lebesgue
            * (enclosure.sampling_error(0.0) + ASSEMBLY_ROUNDING * enclosure.magnitude());
        let is_noise = truncation <= noise
            && is_smooth(enclosure, count, truncation)
            && enclosure.magnitude() <= 8.0 * self.scale;
        (truncation + noise, truncation + noise <= self.tolerance || is_noise)
    }

    /// A bound for all of a region, if one enclosure gives a good one.
    pub fn throughout(&self, region: Region) -> Option<f64> {
        let (bound, is_good) = self.coarse(&self.enclose(region));
        is_good.then_some(bound)
    }

    /// Halves a set of points until one enclosure serves all of it.
    fn bound_points(&self, points: &mut [([f64; 3], usize)], bounds: &mut [f64]) {
        let region @ [low, high] = region_of(points.iter().map(|entry| entry.0));
        let enclosure = self.enclose(region);
        let (mut bound, is_good) = self.coarse(&enclosure);
        if !is_good && low != high {
            let extent = |axis: &usize| high[*axis] - low[*axis];
            let axis = (0..3).max_by(|a, b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
            let middle = low[axis].midpoint(high[axis]).min(high[axis].next_down());
            let mut count = 0;
            for index in 0..points.len() {
                if points[index].0[axis] <= middle {
                    points.swap(count, index);
                    count += 1;
                }
            }
            let (near, far) = points.split_at_mut(count);
            self.bound_points(near, bounds);
            return self.bound_points(far, bounds);
        }
        if !is_good {
            bound = bound.min(self.at_point(low, &enclosure));
        }
        points.iter().for_each(|entry| bounds[entry.1] = bound);
    }

    /// Halves the step where the enclosures are widest.
    fn at_point(&self, point: [f64; 3], whole: &Enclosure) -> f64 {
        let values: Vec<f64> = self.times.iter().map(|&at| self.formula.value(point, at)).collect();
        let mut parts = vec![self.part(point, &values, [0.0, 1.0], Some(whole))];
        let weighted = |part: &Part, value: f64| value * (part.shares[1] - part.shares[0]).sqrt();
        let total = |parts: &[Part], of: fn(&Part) -> f64| {
            parts.iter().fold(0.0_f64, |sum, part| sum.hypot(weighted(part, of(part))))
        };
        for _ in 0..MAX_HALVINGS {
            let kept = total(&parts, |part| SLACK * part.sampled + part.noise);
            let slack = |at: &usize| weighted(&parts[*at], parts[*at].slack);
            let widest = (0..parts.len()).max_by(|a, b| slack(a).total_cmp(&slack(b))).unwrap_or(0);
            let [from, to] = parts[widest].shares;
            if total(&parts, |part| part.slack) <= self.tolerance + kept || to - from < 1e-14 {
                break;
            }
            parts[widest] = self.part(point, &values, [from, from.midpoint(to)], None);
            parts.push(self.part(point, &values, [from.midpoint(to), to], None));
        }
        let largest = values.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
        let bound = total(&parts, |part| part.sampled + part.slack + part.noise)
            + 2.0 * ASSEMBLY_ROUNDING * self.lebesgue * largest;
        if bound.is_nan() { f64::INFINITY } else { bound }
    }

    /// The polynomial through the Gauss points is, in the mean square, at most twice as far from
    /// the formula as the best one.
    fn part(
        &self,
        point: [f64; 3],
        values: &[f64],
        shares: [f64; 2],
        known: Option<&Enclosure>,
    ) -> Part {
        let (start, end) = (self.times[0], self.times[self.times.len() - 1]);
        let time = |share: f64| start + (end - start) * share;
        let margin = 2.0 * f64::EPSILON * end;
        let (from, to) =
            ((time(shares[0]) - margin).max(start), (time(shares[1]) + margin).min(end));
        let enclosure =
            known.copied().unwrap_or_else(|| self.formula.enclose([point; 2], from, to));
        let sampled = GAUSS.iter().fold(0.0_f64, |sum, &(x, weight)| {
            let share = shares[0] + (shares[1] - shares[0]) * (1.0 + x) / 2.0;
            let fit: f64 = self.basis(share).zip(values).map(|(basis, value)| basis * value).sum();
            let value = self.formula.value(point, time(share).min(end));
            sum.hypot((weight / 2.0).sqrt() * (value - fit))
        });
        let slack = 2.0 * enclosure.distance_from_polynomials(GAUSS.len() - 1, 1.0);
        let noise = enclosure.sampling_error(margin / (to - from));
        if is_smooth(&enclosure, GAUSS.len(), slack) && noise.is_finite() {
            Part { shares, sampled, slack, noise }
        } else {
            Part { shares, sampled, slack: slack + noise, noise: 0.0 }
        }
    }
}

/// Whether the derivatives up to `order` leave far less than the range. Only then does halving
/// fail to lower the bound on the rounding.
fn is_smooth(enclosure: &Enclosure, order: usize, truncation: f64) -> bool {
    let [low, high] = enclosure.range();
    enclosure.has_derivative(order) && truncation <= 1e-3 * (high - low)
}

impl wp_fem::Field for Misfit<'_> {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        if !points.is_empty() {
            self.bound_points(&mut points.iter().copied().zip(0..).collect::<Vec<_>>(), values);
        }
    }
}
