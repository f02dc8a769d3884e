//! `time.order` and `time.implicit`.

use wp_time::Scheme;

use super::{CHAIN, Folder, GAPPED, SQUARE, assert_close};
use crate::check::Report;
use crate::converge::{Direction, study};
use crate::simulation::Stepping;
use crate::{Formulation, Steps};

const EXPLICIT: &str = "time.order = 4\n";
const IMPLICIT: &str = "time.order = 4\ntime.implicit = true\n";

fn has(texts: &[String], words: &str) -> bool {
    texts.iter().any(|text| text.contains(words))
}

#[test]
fn keys_and_builders_choose_the_scheme() {
    let folder = Folder::new();
    let [second, fourth] = ["time.order = 2", EXPLICIT].map(|lines| folder.load(SQUARE, lines));
    assert_eq!((second.scheme, fourth.scheme), (Scheme::leap_frog(), Scheme::fourth_order()));
    let limit = fourth.stable_step.unwrap();
    assert_close(limit / second.stable_step.unwrap(), 3.0_f64.sqrt(), 1e-14, "the limit");
    assert_eq!(fourth.stepping, Stepping::Steps((1.0 / (0.9 * limit)).ceil() as usize));

    let chosen = |schemes: &[Scheme]| {
        let problem = schemes.iter().fold(folder.describe(CHAIN), |it, &scheme| it.scheme(scheme));
        problem.until(1.0, Steps::tolerance(1e-3)).build().unwrap()
    };
    let (cosine, implicit) = (Scheme::cosine(0.25).unwrap(), Scheme::implicit_fourth_order());
    assert_eq!(chosen(&[implicit, cosine]).scheme, cosine);
    let built = chosen(&[cosine, implicit]);
    assert_eq!((built.scheme, built.stable_step, built.bounds.paper), (implicit, None, false));
    assert!(matches!(built.stepping, Stepping::Tolerance { adapt: true, .. }));
    let paper = folder.describe(CHAIN).formulation(Formulation::Second);
    assert!(paper.scheme(Scheme::fourth_order()).build().is_err());
}

#[test]
fn what_order_4_cannot_mean_is_refused_by_its_key() {
    let folder = Folder::new();
    for (base, scheme, lines, key, words) in [
        (CHAIN, "", "time.order = 3", "time.order", "2 or 4"),
        (CHAIN, "", "time.implicit = true", "time.implicit", "`order = 4`"),
        (CHAIN, EXPLICIT, "time.q = 0", "time.q", "order 2"),
        (CHAIN, EXPLICIT, "time.formulation = 1", "time.formulation", "paper"),
        (CHAIN, IMPLICIT, "time.cfl = 0.5", "time.cfl", "no stability limit"),
        (CHAIN, IMPLICIT, "", "time.implicit", "no stability limit"),
        (GAPPED, EXPLICIT, "", "time.order", "`implicit = true`"),
    ] {
        let built = folder.describe(&format!("{base}{scheme}{lines}")).build();
        let error = built.expect_err(key).to_string();
        assert!(error.contains(key) && error.contains(words), "{error}");
    }
}

#[test]
fn only_a_load_with_kinks_gets_a_note_on_the_order() {
    let folder = Folder::new();
    for (signal, kink) in [
        ("{ file = 'record.csv' }", Some(0.25)),
        ("'abs(t - 0.4)'", Some(0.4)),
        ("'5 + max(0, t - 0.7)'", Some(0.7)),
        ("'max(0, t - 0.7)^3'", None),
        ("{ ricker = 4 }", None),
        ("'sin(9*t)'", None),
    ] {
        let source = format!("source = {{ vector = [1, 0, 0], signal = {signal} }}");
        let notes = folder.load(CHAIN, &format!("{EXPLICIT}{source}")).notes;
        let words = kink.map_or("kinks".to_owned(), |time| format!("from t = {time},"));
        assert_eq!(has(&notes, &words), kink.is_some(), "{signal}: {notes:?}");
        assert!(!has(&folder.load(CHAIN, &source).notes, "kinks"));
    }
}

#[test]
fn a_tolerance_that_needs_many_steps_points_to_order_4_which_needs_few() {
    let folder = Folder::new();
    let load = |scheme: &str, tolerance: f64| {
        folder
            .load(GAPPED, &format!("{scheme}initial.u = [1, 0.5, 0]\ntime.tolerance = {tolerance}"))
    };
    let way = "`time.order = 4` with `implicit = true`, in place of `q`";
    assert!(has(&Report::new(&load("time.q = 0.25\n", 1e-2)).unwrap().notes, way));
    assert!(!has(&Report::new(&load(IMPLICIT, 1e-2)).unwrap().notes, "time.order"));
    let [loose, tight, fourth] =
        [("time.q = 0.25\n", 1e-2), ("time.q = 0.25\n", 1e-7), (IMPLICIT, 1e-7)].map(
            |(scheme, tolerance)| {
                load(scheme, tolerance).run_with(&mut ()).unwrap().summary().clone()
            },
        );
    assert_eq!([&loose, &tight, &fourth].map(|it| has(&it.notes, way)), [false, true, false]);
    assert!(20 * fourth.steps < tight.steps && fourth.guaranteed, "{fourth}");
    assert_eq!(
        (fourth.q, fourth.order, fourth.implicit, fourth.eta1),
        (None, Some(4), Some(true), None)
    );
}

#[test]
fn moving_boundaries_and_loaded_massless_rows_converge_at_order_4() {
    let folder = Folder::new();
    let moving = "mesh.square = 2\ntime.end = 1\ntime.steps = 64\nspace = { degree = 2, mass = 'consistent' }\n\
                  boundary = [{ on = 'xmin', kind = 'dirichlet', value = 'sin(3*t)^6' }, { on = 'xmax', kind = 'absorbing' }]\n";
    let massless = format!(
        "{GAPPED}time.steps = 8\nsource = {{ vector = [0, 1, 0], signal = 'sin(3*t)' }}\n\
         damping.rayleigh = {{ mass = 0.1, stiffness = 0.05 }}\n"
    );
    for (base, scheme) in [(moving, IMPLICIT), (&massless, IMPLICIT), (moving, EXPLICIT)] {
        let simulation = folder.load(base, scheme);
        let study = study(&simulation, Direction::Time, 4, folder.0.path(), &mut ()).unwrap();
        let level = &study.levels[1];
        for order in [level.error_eoc.unwrap(), level.bound_eoc.unwrap()] {
            assert!((3.7..4.7).contains(&order), "{scheme}{study}");
        }
        assert!(level.error.unwrap() <= level.bound && level.eta1.is_none(), "{study}");
    }
}

#[test]
fn a_stiffness_whose_damping_drowns_the_implicit_bound_earns_a_warning() {
    let folder = Folder::new();
    for (scheme, beta, is_warned) in
        [(IMPLICIT, 1e10, true), (IMPLICIT, 1e3, false), ("time.q = 0.25\n", 1e10, false)]
    {
        let lines = format!("{scheme}time.steps = 10\ndamping.rayleigh.stiffness = {beta:e}");
        assert_eq!(
            has(&folder.load(CHAIN, &lines).warnings, "rounding may make"),
            is_warned,
            "{lines}"
        );
    }
}
