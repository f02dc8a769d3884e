//! The echo that a layer is expected to give, from plane waves.
//!
//! A point source's wave is a sum of plane waves, over angles and frequencies. Each meets a row of
//! Gauss–Lobatto elements with the layer's cells and rates, which gives its reflection exactly.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex64;
use wp_mesh::Line;
use wp_time::Signal;

use super::Side;

/// The angles that travel, and the waves that decay, up to the cosh of this many times the
/// wavenumber along the side.
const ANGLES: usize = 200;
const DECAYING: usize = 40;
const FASTEST_DECAY: f64 = 2.0;
/// Beyond so many wavelengths only the angle counts, so longer ways are scaled down.
const FAR: f64 = 16.0;

/// The spectrum is summed into bins, up to this many times the peak frequency. They crowd
/// towards zero by this power, as the longest waves are weak but come back whole.
pub(super) const BINS: usize = 26;
const PER_BIN: usize = 5;
const HIGHEST: f64 = 2.8;
const CROWDING: f64 = 1.6;

/// A signal's power, at a few frequencies.
pub(super) struct Spectrum {
    peak: f64,
    /// An angular frequency and its power.
    bins: Vec<[f64; 2]>,
}

impl Spectrum {
    pub(super) fn new(signal: &Signal, peak: f64, end: f64) -> Self {
        let count = (16.0 * peak * end).clamp(256.0, 65_536.0) as usize;
        let times = (0..count).map(|i| end * (i as f64 + 0.5) / count as f64);
        let mut samples: Vec<[f64; 2]> = times.map(|time| [time, signal.value(time)]).collect();
        let largest = samples.iter().fold(0.0, |most: f64, it| most.max(it[1].abs()));
        samples.retain(|sample| sample[1].abs() > 1e-6 * largest);
        let bin = |bin: usize| {
            let [mut moment, mut power] = [0.0; 2];
            for line in bin * PER_BIN..(bin + 1) * PER_BIN {
                let share = (line as f64 + 0.5) / (BINS * PER_BIN) as f64;
                let omega = TAU * HIGHEST * peak * share.powf(CROWDING);
                let terms =
                    samples.iter().map(|it| Complex64::from_polar(it[1] / largest, omega * it[0]));
                let own = terms.sum::<Complex64>().norm_sqr() * omega / share;
                [moment, power] = [moment + own * omega, power + own];
            }
            (power > 0.0).then_some([moment / power, power])
        };
        Self { peak, bins: (0..BINS).filter_map(bin).collect() }
    }
}

/// The sine and the cosine of a plane wave's angle with the normal, and its weight in the sum.
type Wave = (f64, Complex64, Complex64);

fn directions() -> impl Iterator<Item = Wave> {
    // Both rules crowd towards the grazing angle, where the path of the integral turns.
    let travelling = (0..ANGLES).map(|i| {
        let (sine, cosine) = (FRAC_PI_2 * (i as f64 + 0.5) / ANGLES as f64).sin_cos();
        let (along, across) = (FRAC_PI_2 * sine).sin_cos();
        (along, across.into(), (FRAC_PI_2 * cosine / ANGLES as f64).into())
    });
    let decaying = (0..DECAYING).map(|i| {
        let share = (i as f64 + 0.5) / DECAYING as f64;
        let (rate, weight) = (FASTEST_DECAY * share * share, 4.0 * FASTEST_DECAY * share / PI);
        (rate.cosh(), Complex64::I * rate.sinh(), -Complex64::I * weight / DECAYING as f64)
    });
    travelling.chain(decaying)
}

/// What one layer reflects of the waves of one speed.
pub(super) struct Mirror<'a> {
    spectrum: &'a Spectrum,
    speed: f64,
    /// By bin, with the reflections in the weights.
    waves: Vec<Vec<Wave>>,
}

impl<'a> Mirror<'a> {
    pub(super) fn new(side: &Side, speed: f64, line: &Line, spectrum: &'a Spectrum) -> Self {
        let rows = Rows::new(side, speed, line);
        let of_bin = |&[omega, _]: &[f64; 2]| {
            let reflected = |(sine, cosine, weight): Wave| {
                (sine, cosine, weight * rows.reflection(omega / speed, cosine))
            };
            directions().map(reflected).collect()
        };
        Self { spectrum, speed, waves: spectrum.bins.iter().map(of_bin).collect() }
    }

    /// The echo in each bin, for two points that lie at these `depths` before the side and so far
    /// `apart` along it. Its norm is its share of the direct wave, if both spread as in a plane.
    pub(super) fn echo(&self, depths: [f64; 2], apart: f64) -> Vec<Complex64> {
        let wavelength = self.speed / self.spectrum.peak;
        let way = (depths[0] + depths[1]).hypot(apart);
        let scale = (FAR * wavelength / way).min(1.0);
        let (across, along) = (scale * (depths[0] + depths[1]), scale * apart);
        let distance = scale * (depths[0] - depths[1]).hypot(apart).max(0.25 * wavelength);
        let bins = self.spectrum.bins.iter().map(|&[omega, power]| (omega / self.speed, power));
        let direct: f64 = bins.clone().map(|(k, power)| power * 2.0 / (PI * k * distance)).sum();
        let of_bin = |((k, power), waves): ((f64, f64), &Vec<Wave>)| {
            let terms = waves.iter().map(|&(sine, cosine, reflection)| {
                reflection * (Complex64::I * k * across * cosine).exp() * (k * along * sine).cos()
            });
            let rest_of_way = k * way * (1.0 - scale);
            terms.sum::<Complex64>() * Complex64::from_polar((power / direct).sqrt(), rest_of_way)
        };
        bins.zip(&self.waves).map(of_bin).collect()
    }
}

/// The elements across a layer, from its far end.
struct Rows<'a> {
    weights: &'a [f64],
    /// That of a unit length.
    stiffness: Vec<f64>,
    /// The length, and the rate over the speed at each node.
    rows: Vec<(f64, Vec<f64>)>,
}

impl<'a> Rows<'a> {
    fn new(side: &Side, speed: f64, line: &'a Line) -> Self {
        let (weights, count) = (line.weights(), line.points().len());
        let entry = |place: usize| {
            let slopes = line.derivatives().chunks(count).zip(weights);
            slopes.map(|(at, weight)| weight * at[place / count] * at[place % count]).sum()
        };
        let mut rows = Vec::new();
        for (&near, &far) in [0.0].iter().chain(&side.depths).zip(&side.depths) {
            let size = (far - near) / side.cuts;
            for start in (0..side.cuts as usize).map(|cut| near + size * cut as f64) {
                let rates = line.points().iter().map(|at| side.rate(start + size * at) / speed);
                rows.push((size, rates.collect()));
            }
        }
        rows.reverse();
        Self { weights, stiffness: (0..count * count).map(entry).collect(), rows }
    }

    /// Eliminates node after node, from the dashpot at the far end to the side.
    fn reflection(&self, k: f64, cosine: Complex64) -> Complex64 {
        let (count, across) = (self.weights.len(), k * cosine);
        let (mut behind, mut matrix) = (-Complex64::I * k, vec![Complex64::ZERO; count * count]);
        for (size, rates) in &self.rows {
            matrix
                .iter_mut()
                .zip(&self.stiffness)
                .for_each(|(entry, it)| *entry = (it / size).into());
            for (node, (weight, rate)) in self.weights.iter().zip(rates).enumerate() {
                matrix[node * (count + 1)] -=
                    size * weight * (across * across + Complex64::I * k * rate);
            }
            matrix[count * count - 1] += behind;
            for last in (1..count).rev() {
                let (kept, pivots) = matrix.split_at_mut(last * count);
                let inverse = pivots[last].inv();
                for (row, entries) in kept.chunks_mut(count).enumerate() {
                    let factor = pivots[row] * inverse;
                    entries[..=row]
                        .iter_mut()
                        .zip(&*pivots)
                        .for_each(|(it, pivot)| *it -= factor * pivot);
                }
            }
            behind = matrix[0];
        }
        (Complex64::I * across + behind) / (Complex64::I * across - behind)
    }
}
