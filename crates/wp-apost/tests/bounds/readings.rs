//! Error bars and peaks from modes, on a chain whose own modes are known in closed form.

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;
use sprs::{CsMat, TriMat};
use wp_apost::{Certified, ModalBars, Quantity, Readings};
use wp_fem::Operator;
use wp_time::{Grid, Load, Rayleigh, Scheme, Signal, Stepper};

/// Unit masses on springs, held at one end. The lowest frequency is about 6.3 radians.
const MASSES: usize = 250;
const SPRING: f64 = 1e6;
const END: f64 = 3.0;
/// A force on all masses, as the times at which its slope changes, and by how much.
const KINKS: [(f64, f64); 4] = [(0.0, 10.0), (0.13, -25.0), (0.41, 20.0), (0.99, -5.0)];
const QUANTITIES: [Quantity; 3] =
    [Quantity::Displacement, Quantity::Velocity, Quantity::Acceleration];
const READ: [usize; 2] = [7, MASSES - 1];

fn stiffness() -> CsMat<f64> {
    let mut matrix = TriMat::new((MASSES, MASSES));
    for i in 0..MASSES {
        matrix.add_triplet(i, i, SPRING * if i + 1 < MASSES { 2.0 } else { 1.0 });
        [i.checked_sub(1), Some(i + 1).filter(|&j| j < MASSES)]
            .into_iter()
            .flatten()
            .for_each(|j| matrix.add_triplet(i, j, -SPRING));
    }
    matrix.to_csr()
}

fn load() -> Load {
    let times: Vec<f64> = KINKS.iter().map(|kink| kink.0).chain([END]).collect();
    let value = |time: &f64| KINKS.iter().map(|(from, slope)| slope * (time - from).max(0.0)).sum();
    let values = times.iter().map(value).collect();
    Load::new().with(vec![1.0; MASSES], Signal::table(times, values).unwrap())
}

struct Exact {
    /// Each mode's roots, its shape where it is read, and its share of the load and of v₀.
    modes: Vec<([Complex; 2], [f64; 2], [f64; 2])>,
}

impl Exact {
    fn new(damping: Rayleigh, velocity: &[f64]) -> Self {
        let mode = |number: usize| {
            let angle = PI * (2 * number + 1) as f64 / (2 * MASSES + 1) as f64;
            let shape =
                |i: usize| (angle * (i + 1) as f64).sin() * 2.0 / ((2 * MASSES + 1) as f64).sqrt();
            let square = 4.0 * SPRING * (angle / 2.0).sin().powi(2);
            let half = (damping.mass() + damping.stiffness() * square) / 2.0;
            let fast = -half - Complex::from(half * half - square).sqrt();
            let shares =
                [(0..MASSES).map(shape).sum(), (0..MASSES).map(|i| shape(i) * velocity[i]).sum()];
            ([square / fast, fast], READ.map(shape), shares)
        };
        Self { modes: (0..MASSES).map(mode).collect() }
    }

    /// In the order of the gauges.
    fn readings(&self, time: f64) -> [f64; 6] {
        let mut readings = [0.0; 6];
        for &([a, b], shape, [force, velocity]) in &self.modes {
            let mut motion = [0.0; 3];
            for (root, gap) in [(a, a - b), (b, b - a)] {
                let mut z = velocity * (root * time).exp();
                let mut rates = [z * root, z * root * root];
                for (from, slope) in KINKS.into_iter().filter(|kink| kink.0 < time) {
                    let (span, size) = (time - from, force * slope);
                    let grown = (root * span).exp() - 1.0;
                    z += size * (grown / root - span) / root;
                    rates = [rates[0] + size * grown / root, rates[1] + size * grown];
                }
                motion
                    .iter_mut()
                    .zip([z, rates[0], rates[1]])
                    .for_each(|(sum, z)| *sum += (z / gap).re);
            }
            readings
                .iter_mut()
                .enumerate()
                .for_each(|(at, sum)| *sum += motion[at / 2] * shape[at % 2]);
        }
        readings
    }
}

/// Checks every bar and peak, and returns the worst of the widest bars over the largest errors.
fn pessimism(damping: Rayleigh, velocity: &[f64], modes: usize) -> f64 {
    let chain =
        damping.damp(Operator::from_matrices(CsMat::eye(MASSES), stiffness(), None).unwrap());
    let builder =
        Stepper::builder(chain, Scheme::cosine(0.25).unwrap(), Grid::uniform(END, 400).unwrap());
    let mut run =
        Certified::new(builder.load(load()).velocity(velocity.to_vec()).build().unwrap()).unwrap();
    let gauges = (0..6).map(|at| run.gauge(&[(READ[at % 2], 1.0)], QUANTITIES[at / 2]).unwrap());
    let gauges = gauges.collect();
    let (mut readings, exact) = (Readings::new(&run, gauges), Exact::new(damping, velocity));
    readings.sharpen(&mut run, ModalBars::new(modes, &[0.0; MASSES], velocity)).unwrap();

    let (mut errors, mut peaks) = ([0.0_f64; 6], [(0.0, 0.0); 6]);
    for time in (0..=333).map(|row| END * f64::from(row) / 333.0) {
        readings.advance_with(&mut run, time, |_| {}).unwrap();
        for (at, exact) in exact.readings(time).into_iter().enumerate() {
            let [value, bar] = readings.read(&run, at).unwrap();
            assert!(
                (value - exact).abs() <= bar + 1e-12,
                "{modes} modes, {at} at {time}: {value} ± {bar} for {exact}"
            );
            errors[at] = errors[at].max((value - exact).abs());
            peaks[at] = if exact.abs() > peaks[at].1 { (time, exact.abs()) } else { peaks[at] };
        }
    }
    for (at, (mut time, mut highest)) in peaks.into_iter().enumerate() {
        let peak = readings.peak(&run, at).unwrap();
        for near in (0..48).map(|round| [-0.009, 0.009][round % 2] * 0.6_f64.powi(round as i32 / 2))
        {
            let (near, there) = ((time + near).clamp(0.0, END), time);
            let value = exact.readings(near)[at].abs();
            (time, highest) = if value > highest { (near, value) } else { (there, highest) };
        }
        assert!(highest <= peak.high(), "{modes} modes, {at}: {peak:?} for {highest}");
        // Without damping there are many summits, and the samples need not find the highest.
        assert!(
            peak.low() <= highest * (1.0 + 1e-9) || damping.stiffness() == 0.0,
            "{peak:?} for {highest}"
        );
        assert!(peak.high() - peak.low() <= 4.0 * readings.widest_bar(at), "{peak:?}");
    }
    (0..6).map(|at| readings.widest_bar(at) / errors[at]).fold(0.0, f64::max)
}

#[test]
fn bars_hold_with_any_number_of_modes_and_close_in_on_the_error() {
    let damping = Rayleigh::from_ratio(0.05, [1.0, 5.0]).unwrap();
    let ratios = [1, 8, 16, 24, 60].map(|modes| pessimism(damping, &[0.0; MASSES], modes));
    assert!(ratios[0] > 300.0 && ratios[4] < 1.05, "{ratios:?}");
}

#[test]
fn bars_hold_for_a_rough_start_and_without_stiff_damping() {
    let kick: Vec<_> = (0..MASSES).map(|i| f64::from(i > 200)).collect();
    for (mass, stiffness) in [(0.0, 0.0), (2.0, 0.0), (0.0, 4e-3)] {
        let damping = Rayleigh::new(mass, stiffness).unwrap();
        [12, 40].into_iter().for_each(|modes| _ = pessimism(damping, &kick, modes));
    }
}
