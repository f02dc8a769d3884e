//! A shot's traces in the unbounded medium, and the misfit of computed ones.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::shot::{Jump, Shot};

/// Of the wavelet, whose peak frequency is 1.
pub const DELAY: f64 = 1.5;

/// The relative error in L² over receivers and time. The rows of `traces` span the run evenly.
pub fn misfit(shot: &Shot, traces: &[Vec<f64>]) -> f64 {
    let step = shot.end / (traces.len() - 1) as f64;
    let (mut error, mut size) = (0.0, 0.0);
    for (column, receiver) in shot.receivers.iter().enumerate() {
        let exact = trace(shot, receiver);
        for (level, row) in traces.iter().enumerate() {
            let value = exact(level as f64 * step);
            error += (row[column] - value).powi(2);
            size += value * value;
        }
    }
    (error / size).sqrt()
}

fn ricker(time: f64) -> f64 {
    let square = (PI * (time - DELAY)).powi(2);
    (1.0 - 2.0 * square) * (-square).exp()
}

fn trace(shot: &Shot, receiver: &[f64]) -> Box<dyn Fn(f64) -> f64> {
    let offsets = receiver.iter().zip(&shot.source).map(|(to, from)| to - from);
    let distance = offsets.fold(0.0, f64::hypot);
    let Some(jump) = shot.jump else {
        return match receiver.len() {
            2 => Box::new(move |time| in_the_plane(distance, time)),
            _ => Box::new(move |time| ricker(time - distance) / (4.0 * PI * distance)),
        };
    };
    let [from, to] = [&shot.source[..], receiver].map(|point| {
        let [x, y] = [point[0], point[1]].map(|at| (at - shot.side / 2.0) / jump.slope.hypot(1.0));
        [x + jump.slope * y, y - jump.slope * x]
    });
    let scattered = from_the_jump(jump, from, to, shot.end);
    Box::new(move |time| {
        scattered(time) + if to[1] > 0.0 { in_the_plane(distance, time) } else { 0.0 }
    })
}

/// The wavelet under Green's function, which is smooth in a where the delay is r cosh a.
fn in_the_plane(distance: f64, time: f64) -> f64 {
    const POINTS: usize = 400;
    let width = (time / distance).max(1.0).acosh() / POINTS as f64;
    let delays = (0..POINTS).map(|point| distance * (width * (point as f64 + 0.5)).cosh());
    delays.map(|delay| ricker(time - delay)).sum::<f64>() * width / TAU
}

/// The reflected or the transmitted wave, as a sum of plane waves. Points are given along the jump
/// and above it. The sum repeats the source in space, too far away to be heard by the `end`, and in
/// time, where a complex frequency damps the repeats by e⁻¹⁶.
fn from_the_jump(jump: Jump, from: [f64; 2], to: [f64; 2], end: f64) -> impl Fn(f64) -> f64 {
    const HIGHEST_FREQUENCY: f64 = 5.0;
    let (period, length) = (3.0 * end, 4.0 * jump.speed * end);
    let twice_but_first = |index: usize| if index == 0 { 1.0 } else { 2.0 };
    let amplitude = |s: Complex64| -> Complex64 {
        let plane_wave = |index: usize| {
            let k = TAU * index as f64 / length;
            let [above, below] = [s, s / jump.speed].map(|s| (k * k + s * s).sqrt());
            let onward = match to[1] > 0.0 {
                true => (above - below) / (2.0 * above) * (-above * to[1]).exp(),
                false => (below * to[1]).exp(),
            };
            let phase = twice_but_first(index) * (k * (to[0] - from[0])).cos();
            phase * onward * (-above * from[1]).exp() / (above + below)
        };
        let wavelet = -s * s / (2.0 * PI.powf(2.5)) * (s * s / (TAU * TAU) - DELAY * s).exp();
        let waves = (1.5 * HIGHEST_FREQUENCY * length) as usize;
        wavelet * (0..waves).map(plane_wave).sum::<Complex64>() / (length * period)
    };
    let spectrum: Vec<_> = (0..(HIGHEST_FREQUENCY * period) as usize)
        .map(|index| (index, Complex64::new(16.0, TAU * index as f64) / period))
        .map(|(index, s)| (s, twice_but_first(index) * amplitude(s)))
        .collect();
    move |time| spectrum.iter().map(|(s, amplitude)| (amplitude * (s * time).exp()).re).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plane_waves_add_up_to_greens_function_where_the_speed_does_not_jump() {
        let wave = from_the_jump(Jump { slope: 0.0, speed: 1.0 }, [0.0, 1.0], [4.0, -2.0], 9.0);
        assert!(wave(6.6) > 0.02);
        for time in [2.0, 6.0, 6.6, 7.0, 9.0] {
            assert!((wave(time) - in_the_plane(5.0, time)).abs() < 1e-7, "at {time}");
        }
    }

    #[test]
    fn the_wave_and_its_slope_are_continuous_across_the_jump() {
        let shot = Shot { end: 6.0, ..Shot::over_a_jump() };
        let [low, below, above, high] = [-3e-5, -1e-5, 1e-5, 3e-5]
            .map(|height| trace(&shot, &[14.0, 12.4 + height]))
            .map(|trace| trace(4.1));
        let slope = (above - below) / 2e-5;
        assert!(above.abs() > 0.01 && slope.abs() < 1.0, "{above} {slope}");
        for one_sided in [below - low, high - above] {
            assert!((one_sided / 2e-5 - slope).abs() < 1e-2 * slope.abs(), "{one_sided} {slope}");
        }
    }
}
