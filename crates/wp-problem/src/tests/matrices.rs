use crate::simulation::Part;

use super::{CHAIN, Folder, GAPPED, assert_all_close, assert_close, load_at, public_data};

#[test]
fn vectors_and_signals_make_the_load() {
    let folder = Folder::new();
    for (lines, time, expected) in [
        ("source = { vector = { file = 'F.mtx' }, signal = 't^2' }", 0.5, [0.25, 0.0, -0.5]),
        ("source = { vector = 1, signal = { ricker = 10, scale = 3 } }", 0.15, [3.0; 3]),
        (
            "source = { vector = 1, signal = { file = 'record.csv', column = 'acc', delay = 0.5 } }",
            0.625,
            [1.0; 3],
        ),
        (
            "source = { influence = [1, 1, 0.5], signal = { file = 'record.csv', scale = 10 } }",
            0.25,
            [-20.0, -40.0, -40.0],
        ),
    ] {
        assert_all_close(&load_at(&folder.load(CHAIN, lines), time), &expected, lines);
    }
}

#[test]
fn only_absolute_acceleration_includes_the_ground() {
    let problem = Folder::new().load(
        CHAIN,
        "source = { influence = [1, 1, 0.5], signal = '8*t' }\n\
         receiver = [{ unknown = 3, quantity = 'acceleration' }, { unknown = 3, quantity = 'absolute_acceleration' },\
                     { name = 'drift', vector = [0, -1, 1] }]",
    );
    let readings = problem.receivers.iter().map(|receiver| {
        (
            receiver.name.as_str(),
            receiver.read(&[10.0, 20.0, 50.0], 0.5).unwrap(),
            receiver.is_relative_to_ground,
        )
    });
    assert_eq!(
        readings.collect::<Vec<_>>(),
        [("receiver_1", 50.0, true), ("receiver_2", 52.0, false), ("drift", 30.0, true)]
    );
}

/// Equilibrium of the middle row is 2u₂ = u₁ + u₃ + b₂.
#[test]
fn unknowns_without_mass_are_recovered() {
    let problem = Folder::new().load(
        GAPPED,
        "initial.u = [1, 0, 3]\nsource = { vector = [0, 4, 0], signal = 't^3' }\n\
         receiver = [{ unknown = 2 }, { unknown = 2, quantity = 'velocity' }, { unknown = 2, quantity = 'acceleration' }]",
    );
    assert_eq!(problem.displacement, [1.0, 3.0]);
    assert_all_close(&load_at(&problem, 1.0), &[2.0, 2.0], "load");
    let readings: Vec<f64> =
        problem.receivers.iter().map(|receiver| receiver.read(&[1.0, 3.0], 1.0).unwrap()).collect();
    assert_all_close(&readings, &[4.0, 8.0, 14.0], "readings");
    assert_all_close(
        &problem.to_documented_order(&[1.0, 3.0], 1.0, Part::Displacement),
        &[1.0, 4.0, 3.0],
        "u",
    );
    assert_all_close(
        &problem.to_documented_order(&[1.0, 3.0], 1.0, Part::Velocity),
        &[1.0, 8.0, 3.0],
        "v",
    );
    assert_eq!(problem.from_documented_order(&[5.0, 6.0, 7.0]), [5.0, 7.0]);
    assert_eq!(problem.describe_unknown(1), "row 3");
}

#[test]
fn an_exact_velocity_is_derived() {
    let exact = Folder::new().load(CHAIN, "exact.u = ['t^2', 0, '3*t']").exact.unwrap();
    assert_eq!(
        exact.velocity.iter().map(|formula| formula.value_at_time(2.0)).collect::<Vec<_>>(),
        [4.0, 0.0, 3.0]
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_public_structure_under_a_public_record() {
    let data = public_data();
    let [mass, stiffness, record] =
        ["bcsstm01.mtx", "bcsstk01.mtx", "NIS090.AT2"].map(|name| data.join(name));
    let text = format!(
        "matrices = {{ mass = {mass:?}, stiffness = {stiffness:?} }}\ntime.end = 45\n\
         source = {{ influence = 1, signal = {{ file = {record:?}, scale = 9.81 }} }}"
    );
    let problem = Folder::new().load(&text, "");
    assert_eq!((problem.operator.unknowns(), problem.documented_len()), (24, 48));
    assert!((0.99..=1.000001).contains(&(problem.stable_step.unwrap() / 0.00843394)));
    assert_close(problem.signals[0].peak, -0.502749 * 9.81, 1e-6, "peak");
    assert_close(problem.signals[0].peak_time, 7.09, 1e-9, "time of the peak");
    assert_eq!(problem.warnings, [""; 0]);
}
