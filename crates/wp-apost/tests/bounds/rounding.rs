//! Bounds and bars where rounding, overflow or underflow is the larger error.

use ndarray::{Array2, array};
use wp_apost::{Caveat, Certified, Certifier, Quantity};
use wp_time::{DenseSystem, Grid, Load, Rayleigh, Scheme, Signal, Stepper, System};

fn start<S: System>(
    system: S,
    q: f64,
    grid: Grid,
    u: &[f64],
    v: &[f64],
    load: Load,
) -> Certified<S> {
    let builder = Stepper::builder(system, Scheme::cosine(q).unwrap(), grid).load(load);
    Certified::new(builder.displacement(u.to_vec()).velocity(v.to_vec()).build().unwrap()).unwrap()
}

/// Two unit masses on springs of stiffness 1, joined by a `link`. All entries are exact.
fn linked(link: f64) -> DenseSystem {
    DenseSystem::new(Array2::eye(2), array![[link + 1.0, -link], [-link, link + 1.0]]).unwrap()
}

#[test]
fn a_soft_mode_beside_a_stiff_one_is_covered_from_the_first_row_on() {
    for (link, q, end, steps) in [
        (3e11, 0.25, 10.0, 100),
        (3e11, 0.25, 1.0, 3000),
        (7e8, 0.5, 1.0, 3000),
        (7e8, 0.0, 0.1, 4000),
        (5e4, 0.0, 0.1, 4000),
    ] {
        let grid = Grid::uniform(end, steps).unwrap();
        let mut run = start(linked(link), q, grid, &[0.3; 2], &[1.0; 2], Load::new());
        let mut sum = run.gauge(&[(0, 1.0), (1, 1.0)], Quantity::Acceleration).unwrap();
        for time in (0..=77).map(|sample| end * f64::from(sample) / 77.0) {
            run.advance_to(time).unwrap();
            let (u, v) = (run.displacement(), run.velocity().unwrap());
            let exact = [0.3 * time.cos() + time.sin(), time.cos() - 0.3 * time.sin()];
            let misses = [u[0] - exact[0], u[1] - exact[0], v[0] - exact[1], v[1] - exact[1]];
            let error = misses.into_iter().fold(link.sqrt() * (u[0] - u[1]), f64::hypot);
            assert!(error <= run.bound().value(), "link {link}, q {q}, t = {time}");
            assert!((run.read(&sum) + 2.0 * exact[0]).abs() <= run.error_bar(&mut sum).unwrap());
        }
    }
}

#[test]
fn the_digits_of_a_far_free_mass_are_in_its_bar() {
    let system = DenseSystem::new(array![[1.0]], array![[0.0]]).unwrap();
    let mut run =
        start(system, 0.0, Grid::uniform(3.0, 3000).unwrap(), &[1e6], &[1e-5], Load::new());
    let mut gauge = run.gauge(&[(0, 1.0)], Quantity::Displacement).unwrap();
    run.advance_to(3.0).unwrap();
    let (miss, bar) = (((run.read(&gauge) - 1e6) - 3e-5).abs(), run.error_bar(&mut gauge).unwrap());
    assert!(miss > 0.0 && miss <= bar && bar < 1e-5, "{miss} against {bar}");
}

/// The error and the bound of m u'' + mω² u = mω² `size` · t ω/10, from u = `size`, over ten
/// radians, in units of the initial energy norm.
fn scaled_oscillator(mass: f64, omega: f64, size: f64, q: f64, damping: f64) -> [f64; 2] {
    let (stiffness, end) = (mass * omega * omega, 10.0 / omega);
    let system = DenseSystem::new(array![[mass]], array![[stiffness]]).unwrap();
    let system = Rayleigh::new(damping * omega, 0.0).unwrap().damp(system);
    let load = Load::new().with(vec![stiffness], Signal::function(move |t| size * (t / end)));
    let mut run = start(system, q, Grid::uniform(end, 100).unwrap(), &[size], &[0.0], load);
    let mut gauge = run.gauge(&[(0, 1.0)], Quantity::Displacement).unwrap();
    run.advance_to(end).unwrap();
    let (u, v) = (run.read(&gauge) / size, run.velocity().unwrap()[0] / size / omega);
    let (rate, cosine) = (damping / 2.0, 1.0 + damping / 10.0);
    let turning = (1.0 - rate * rate).sqrt();
    let sine = (rate * cosine - 0.1) / turning;
    let ((s, c), fade) = ((10.0 * turning).sin_cos(), (-10.0 * rate).exp());
    let free = fade * (cosine * c + sine * s);
    let miss = u - (1.0 - damping / 10.0 + free);
    assert!(miss.abs() <= run.error_bar(&mut gauge).unwrap() / size);
    assert_eq!(run.bound().caveats(), [Caveat::SampledLoad]);
    let exact_v = 0.1 - rate * free + fade * turning * (sine * c - cosine * s);
    [miss.hypot(v - exact_v), run.bound().value() / size / stiffness.sqrt()]
}

#[test]
fn the_bound_does_not_depend_on_the_units() {
    for (q, damping) in [(0.0, 0.0), (0.25, 0.0), (0.0, 0.1), (0.25, 0.1)] {
        let [_, plain] = scaled_oscillator(1.0, 1.0, 1.0, q, damping);
        for (mass, omega, size) in [
            (1.0, 1.0, 1e-150),
            (1.0, 1.0, 1e150),
            (1e150, 1.0, 1e150),
            (1e-150, 1.0, 1e-150),
            (1.0, 1e-20, 1e-90),
            (1.0, 1e-70, 1.0),
            (1.0, 1e70, 1.0),
            (1e100, 1e-100, 1e50),
            (1e-100, 1e100, 1e-50),
        ] {
            let [error, bound] = scaled_oscillator(mass, omega, size, q, damping);
            assert!(
                error <= bound && (bound / plain - 1.0).abs() < 1e-3,
                "{mass:e} {omega:e} {size:e}: {bound} against {plain}"
            );
        }
    }
}

#[test]
fn a_step_that_cannot_be_squared_gives_no_guarantee() {
    let system = DenseSystem::new(array![[1.0]], array![[1.0]]).unwrap();
    let mut run =
        start(system, 0.25, Grid::uniform(1e-160, 10).unwrap(), &[1.0], &[0.0], Load::new());
    let mut gauge = run.gauge(&[(0, 1.0)], Quantity::Displacement).unwrap();
    run.advance_to(1e-160).unwrap();
    assert_eq!(run.bound().caveats(), [Caveat::OutOfRange]);
    assert!(!run.bound().is_guaranteed() && run.error_bar(&mut gauge).unwrap().is_infinite());
}

#[test]
fn snapshots_are_certified_at_any_scale() {
    for (stiffness, size) in [(1.0, 1.0), (1e-100, 1e-150), (1e100, 1e150)] {
        let system = DenseSystem::new(array![[stiffness]], array![[stiffness]]).unwrap();
        let mut certifier =
            Certifier::new(system, Load::new(), vec![size], vec![0.0], 10.0).unwrap();
        for time in (0..=500).map(|n| 0.02 * f64::from(n)) {
            certifier.push(time, vec![size * (1.001 * time).cos()], None).unwrap();
        }
        certifier.finish().unwrap();
        let bound = certifier.bound().value() / size / f64::sqrt(stiffness);
        assert!((0.01..0.014).contains(&bound), "{bound}");
    }
}
