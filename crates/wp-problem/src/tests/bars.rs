//! Which error bars a problem gets, and receivers' own tolerances.

use super::{CHAIN, Folder, SQUARE};
use crate::summary::{Status, Summary};

const SHAKEN: &str = "damping.rayleigh = { ratio = 0.05, frequencies = [1, 3] }\n\
                      source = { influence = [1, 1, 1], signal = { file = 'record.csv', scale = 1 } }\n";

fn summary(base: &str, lines: &str) -> Summary {
    Folder::new().load(base, lines).run_with(&mut ()).unwrap().summary().clone()
}

#[test]
fn a_receivers_tolerance_picks_the_steps() {
    let receivers = "receiver = [{ unknown = 1 }, { weights = { 3 = 1, 2 = -1 }, tolerance = 1e-2 },\
                     { unknown = 3, quantity = 'absolute_acceleration', tolerance = 1e-4 }]\n";
    let shares = |summary: &Summary| {
        let receivers = summary.receivers[1..].iter();
        let shares = receivers
            .map(|it| it.error_bar.unwrap() / it.peak.unwrap().value / it.tolerance.unwrap());
        shares.fold(0.0, f64::max)
    };
    let run = |lines: &str| summary(CHAIN, &format!("{SHAKEN}{receivers}{lines}"));
    for lines in ["", "time.q = 0.25", "time.q = 0.25\nbound.modes = 0", "time.tolerance = 0.1"] {
        let summary = run(lines);
        assert!(summary.tolerance.as_ref().unwrap().met, "{summary}");
        assert!(
            (0.3..=1.0).contains(&shares(&summary)),
            "{lines}: {}\n{summary}",
            shares(&summary)
        );
    }
    let strict = run("time.tolerance = 1e-6");
    assert!(strict.relative_bound <= Some(1e-6) && shares(&strict) < 0.3, "{strict}");
    let short = run("time.max_steps = 12");
    assert_eq!(short.status, Status::ToleranceMissed);
    assert!(short.reason.unwrap().contains("the error bar of \"receiver_3\" is"));

    for (lines, cause) in [
        ("time.steps = 10", "time.steps: a receiver's `tolerance` picks the steps"),
        ("bound.readings = false", "receiver[1].tolerance: needs the error bars"),
        ("bound.kinds = []", "receiver[1].tolerance: needs the sharp bound"),
    ] {
        let error =
            Folder::new().describe(&format!("{CHAIN}{receivers}{lines}")).build().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn modal_damping_and_order_4_get_sharp_bars() {
    let shaken = "source = { influence = [1, 1, 1], signal = { file = 'record.csv', scale = 1 } }\n\
                  receiver = { unknown = 3, quantity = 'absolute_acceleration' }\n\
                  damping.modal = [0.02, 0.3]\noutput.interval = 0.03\n";
    let run = |lines: &str| {
        Folder::new().load(CHAIN, &format!("{shaken}{lines}")).run_with(&mut ()).unwrap()
    };
    let fine = run("time.order = 4\ntime.implicit = true\ntime.steps = 400\nbound.kinds = []");
    for method in ["time.q = 0.25", "time.order = 4", "time.order = 4\ntime.implicit = true"] {
        let results = run(&format!("{method}\ntime.steps = 8"));
        let errors = &results.traces() - &fine.traces();
        let ratio = results.summary().receivers[0].error_bar.unwrap()
            / errors.fold(0.0, |most, it| it.abs().max(most));
        assert!((0.999..1.01).contains(&ratio), "{method}: {ratio}\n{}", results.summary());
        let [peak, exact] = [&results, &fine].map(|it| it.summary().receivers[0].peak.unwrap());
        assert!(
            peak.low <= Some(exact.value + 1e-11) && peak.high >= Some(exact.value - 1e-11),
            "{peak:?}"
        );
    }
}

#[test]
fn modes_come_unasked_only_where_they_pay() {
    let modes = |base, lines: &str| Folder::new().load(base, lines).modes_for_bars();
    let point = "initial.u = 'x*y'\nreceiver = { point = [0.3, 0.4] }\n";
    assert_eq!(modes(CHAIN, "receiver = { unknown = 1 }"), 3);
    assert_eq!(modes(SQUARE, point), 0);
    assert_eq!(modes(SQUARE, &format!("{point}bound.modes = 7")), 7);
    assert!(modes(SQUARE, &format!("{point}damping.rayleigh.stiffness = 0.01")) > 7);
}

#[test]
fn bars_that_modes_cannot_sharpen_say_why() {
    let dashpot = "matrices.damping = 'gapped.mtx'\nmatrices.mass = 'M.mtx'\nmatrices.stiffness = 'K.mtx'\ntime.end = 1\n";
    let moving =
        "source = { value = 'sin(x*t)' }\nreceiver = { point = [0.3, 0.4] }\nbound.modes = 9";
    for (base, lines, cause) in [
        (dashpot, "initial.v = 1\nreceiver = { unknown = 1 }", "the damping is not classical"),
        (SQUARE, moving, "no fixed vector times a signal"),
    ] {
        let summary = summary(base, lines);
        assert!(summary.notes.concat().contains(cause), "{summary}");
        assert!(summary.receivers[0].error_bar.is_some_and(f64::is_finite));
    }
}
