use std::f64::consts::TAU;

use crate::ReceiverFormat;
use crate::simulation::{Bounds, Stepping};
use wp_time::Formulation;

use super::{CHAIN, Folder, SQUARE, assert_close};

#[test]
fn the_step_count_finishes_at_the_end() {
    let folder = Folder::new();
    let tolerance = |relative, max_steps, adapt| Stepping::Tolerance {
        value: 0.01,
        relative,
        max_steps,
        adapt,
    };
    for (lines, expected) in [
        ("time.steps = 4e2", Stepping::Steps(400)),
        ("time.step = 0.3", Stepping::Steps(4)),
        ("time.step = 7", Stepping::Steps(1)),
        ("time.tolerance = '1/100'", tolerance(true, 10_000_000, false)),
        (
            "time.absolute_tolerance = 0.01\ntime.q = '1/4'\ntime.max_steps = 50",
            tolerance(false, 50, true),
        ),
        (
            "time.tolerance = 0.01\ntime.q = 0.5\ntime.adapt = false",
            tolerance(true, 10_000_000, false),
        ),
    ] {
        assert_eq!(folder.load(CHAIN, lines).stepping, expected, "{lines}");
    }
    for (lines, share) in [("", 0.9), ("time.cfl = 0.2", 0.2)] {
        let problem = folder.load(SQUARE, lines);
        let steps = (1.0 / (share * problem.stable_step.unwrap())).ceil();
        assert_eq!(problem.stepping, Stepping::Steps(steps as usize));
    }
}

#[test]
fn settings_arrive() {
    let problem = Folder::new().load(
        CHAIN,
        "time.q = 0.25\ntime.steps = 5\ntime.formulation = 2\nbound.readings = true\n\
         damping.rayleigh = { ratio = 0.05, frequencies = [1, 5] }\n\
         output = { interval = 0.1, formats = ['wav', 'csv'], report = false, checkpoint_seconds = 60 }",
    );
    assert_eq!(
        (problem.scheme.q(), problem.formulation, problem.stable_step),
        (0.25, Formulation::Second, None)
    );
    assert_eq!(
        problem.bounds,
        Bounds { paper: false, sharp: true, total: false, readings: Some(true) }
    );
    let output = &problem.output;
    assert_eq!(
        (output.interval, output.report, output.checkpoint_seconds),
        (Some(0.1), false, Some(60.0))
    );
    assert_eq!(output.formats, [ReceiverFormat::Wav]);
    let rayleigh = problem.rayleigh.unwrap();
    for omega in [TAU, 5.0 * TAU] {
        assert_close(
            (rayleigh.mass() / omega + rayleigh.stiffness() * omega) / 2.0,
            0.05,
            1e-14,
            "ratio",
        );
    }
}
