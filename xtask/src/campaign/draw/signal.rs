//! Signals: smooth, narrow, kinked, switched and recorded.

use qd::Quad;

use super::super::dense::wide;
use super::super::exact::{END, INTERVAL};
use super::super::wave::Wave;
use super::{Dice, Drawn};

/// The value of the key `signal`, and the waves that it adds up. If `from_zero`, it starts at zero.
pub(super) fn draw(dice: &mut Dice, drawn: &mut Drawn, from_zero: bool) -> (String, Vec<Wave>) {
    let unit = drawn.units.time;
    // Some features fall just on a reading.
    let at = match dice.between(0.3, END - 0.5) {
        time if dice.chance(0.3) => (time / INTERVAL).round() * INTERVAL,
        time => time,
    };
    let since = format!("(t - {:e})", at * unit);
    let (formula, waves) = match dice.0.usize(..8) {
        0 => {
            let phase = if from_zero { 0.0 } else { dice.between(0.0, 6.0) };
            let rate = dice.spread(0.1, 300.0);
            (format!("sin({:e}*t + {phase:e})", rate / unit), vec![Wave::Sine { rate, phase }])
        }
        1 => {
            let width = dice.spread(1e-9, at / 10.0);
            let pulse = Wave::Pulse { centre: wide(at), width: wide(width), dip: 0.0 };
            (format!("exp(-({since}/{:e})^2)", width * unit), vec![pulse])
        }
        2 => {
            let frequency = dice.spread(3.0 / at, 1e6);
            let width = (Quad::PI * wide(frequency)).recip();
            let key = format!("{{ ricker = {:e}, delay = {:e} }}", frequency / unit, at * unit);
            return (key, vec![Wave::Pulse { centre: wide(at), width, dip: 2.0 }]);
        }
        3 => {
            let to = at + dice.spread(1e-7, 1.0);
            let piece = Wave::Piece { from: wide(at), to: wide(to), coefficients: vec![Quad::ONE] };
            (format!("if({:e} <= t < {:e}, 1, 0)", at * unit, to * unit), vec![piece])
        }
        4 => {
            let power = dice.0.usize(1..4);
            let coefficients: Vec<_> = (0..=power).map(|it| f64::from(it == power)).collect();
            let ramp = Wave::starting(wide(at), &coefficients);
            (format!("max({since}/{unit:e}, 0)^{power}"), vec![ramp])
        }
        5 => {
            let half = dice.spread(1e-7, 0.25);
            let corners = [wide(at) - wide(half), wide(at), wide(at) + wide(half)];
            let formula = format!("max(1 - abs({since})/{:e}, 0)", half * unit);
            (formula, polyline(&corners, &[0.0, 1.0, 0.0]))
        }
        6 => (format!("step({since})"), vec![Wave::starting(wide(at), &[1.0])]),
        _ => return record(dice, drawn, from_zero),
    };
    (format!("{formula:?}"), waves)
}

fn record(dice: &mut Dice, drawn: &mut Drawn, from_zero: bool) -> (String, Vec<Wave>) {
    let mut times = vec![if dice.chance(0.5) { 0.0 } else { INTERVAL }];
    for sample in 0..dice.0.usize(2..12) {
        times.push(times[sample] + dice.spread(1e-4, 1.5));
    }
    let mut values = dice.vector(times.len());
    if from_zero {
        values[0] = 0.0;
    }
    let row = |(time, value): (&f64, &f64)| format!("{:e},{value:e}\n", time * drawn.units.time);
    let rows: String = times.iter().zip(&values).map(row).collect();
    let name = format!("record{}.csv", drawn.files.len());
    let key = format!("{{ file = {name:?} }}");
    drawn.files.push((name, format!("time,value\n{rows}")));
    (key, polyline(&times.into_iter().map(wide).collect::<Vec<_>>(), &values))
}

pub(super) fn polyline(times: &[Quad], values: &[f64]) -> Vec<Wave> {
    let piece = |(times, values): (&[Quad], &[f64])| {
        let slope = (wide(values[1]) - wide(values[0])) / (times[1] - times[0]);
        Wave::Piece { from: times[0], to: times[1], coefficients: vec![wide(values[0]), slope] }
    };
    times.windows(2).zip(values.windows(2)).map(piece).collect()
}
