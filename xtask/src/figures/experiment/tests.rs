use super::{self as experiment, Membrane, Method, Sample, StandingWave};
use wp_fem::Projection::{self, Interpolate, Ritz};
use wp_time::Formulation::{self, First, Second};
use wp_time::Scheme;

const EXAMPLE_1: StandingWave =
    StandingWave { speed: 1.0, mode: 1.0, amplitude: 15.0, driven_at: None };

fn end(
    membrane: &Membrane,
    (projection, q, formulation): (Projection, f64, Formulation),
    steps: usize,
) -> Sample {
    let method = Method { scheme: Scheme::cosine(q).unwrap(), formulation, projection };
    *experiment::run(membrane, method, steps).unwrap().last().unwrap()
}

#[test]
fn agrees_with_an_independent_implementation() {
    let fast = StandingWave { speed: 5.0, ..EXAMPLE_1 };
    // η₁, e_R, e_L, and e_R against the PDE's solution.
    let cases = [
        (EXAMPLE_1, 6, (Ritz, 0.0, First), 96, [0.0456202, 0.0139267, 0.0179229, 1.251215]),
        (EXAMPLE_1, 3, (Interpolate, 0.0, First), 48, [0.653097, 0.213194, 0.212647, 4.927767]),
        (EXAMPLE_1, 6, (Ritz, 0.25, Second), 40, [0.646670, 0.197574, 0.230504, 1.253864]),
        (fast, 3, (Ritz, 0.0, First), 191, [7.146622, 2.792348, 2.948441, 35.75935]),
    ];
    for (wave, cells, method, steps, reference) in cases {
        let it = end(&Membrane::new(wave, cells, 2).unwrap(), method, steps);
        let found =
            [it.eta1, it.reconstruction_error, it.linear_error, it.reconstruction_pde_error];
        for (found, reference) in found.into_iter().zip(reference) {
            assert_within(found / reference, [0.99, 1.01]);
        }
    }
}

#[test]
fn a_driven_wave_converges_to_both_solutions() {
    let wave = StandingWave { driven_at: Some(8.0), ..EXAMPLE_1 };
    let [coarse, fine] =
        [4, 8].map(|n| end(&Membrane::new(wave, n, 2).unwrap(), (Ritz, 0.0, First), 16 * n));
    assert_within(coarse.certified_error / fine.certified_error, [3.7, 4.3]);
    assert_within(coarse.reconstruction_pde_error / fine.reconstruction_pde_error, [3.5, 4.5]);
    assert!(fine.certified_error <= fine.bound && fine.reconstruction_error <= fine.eta1);
}

#[test]
fn cubic_elements_project_as_with_exact_integrals() {
    let wave = StandingWave { speed: 5.0, mode: 1.0, amplitude: 15.0, driven_at: None };
    let (scheme, formulation) = (Scheme::cosine(0.0).unwrap(), Formulation::First);
    let method = Method { scheme, formulation, projection: Projection::L2 };
    let samples = experiment::run(&Membrane::new(wave, 5, 3).unwrap(), method, 500).unwrap();
    let eta1 = samples.last().unwrap().eta1;
    assert!((7.679..7.680 * 1.01).contains(&eta1), "{eta1}");
}

#[track_caller]
fn assert_within(found: impl Into<Option<f64>>, [low, high]: [f64; 2]) {
    let found = found.into().expect("a value");
    assert!((low..=high).contains(&found), "{found} is not within {low} to {high}");
}
