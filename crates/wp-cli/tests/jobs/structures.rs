//! Shaken structures against modal superposition.

use std::f64::consts::TAU;
use std::fs;
use std::path::Path;

use ndarray::Array1;

use crate::modal::{Record, State, Structure};
use crate::{Job, Outcome, assert_at_most, columns, example_folder, peak, public_data, quoted};

const GRAVITY: f64 = 9.80665;
const QUANTITIES: [&str; 3] = ["displacement", "velocity", "absolute_acceleration"];
/// A record's file and interval.
const EL_CENTRO: (&str, f64) = ("RSN6_IMPVALL.I_I-ELC180-hor1.AT2", 0.01);
const TEXTBOOK_EL_CENTRO: (&str, f64) = ("elcentro_chopra.csv", 0.02);
const KOBE: (&str, f64) = ("NIS090.AT2", 0.01);

fn record(path: &Path, interval: f64) -> Record {
    let in_g: Vec<f64> = if path.extension().unwrap() == "csv" {
        columns(path).remove(1)
    } else {
        let text = fs::read_to_string(path).unwrap();
        text.lines().skip(4).flat_map(str::split_whitespace).map(|it| it.parse().unwrap()).collect()
    };
    Record { interval, values: in_g.iter().map(|value| value * GRAVITY).collect() }
}

/// A run that reads every quantity of every row, beside the exact states.
struct Comparison<'a> {
    structure: &'a Structure,
    outcome: Outcome,
    exact: Vec<State>,
}

impl<'a> Comparison<'a> {
    fn new(job: Job, structure: &'a Structure, respond: impl Fn(&[f64]) -> Vec<State>) -> Self {
        let receivers = QUANTITIES.iter().flat_map(|quantity| {
            let receiver = move |row| format!("{{ unknown = {row}, quantity = '{quantity}' }}");
            (1..=structure.mass.len()).map(receiver)
        });
        let receivers = receivers.collect::<Vec<_>>().join(",");
        let outcome = job.set(format!("receiver=[{receivers}]")).set("output.report=false").run();
        Self { structure, exact: respond(&outcome.times), outcome }
    }

    fn error(&self, quantity: usize, row: usize, sample: usize) -> f64 {
        let receiver = quantity * self.structure.mass.len() + row;
        self.outcome.readings[receiver][sample] - self.exact[sample][quantity][row]
    }

    /// The bound over the largest true error, which must be at least 1.
    fn overestimate(&self) -> f64 {
        let Structure { mass, stiffness, .. } = self.structure;
        let norm = |sample| {
            let [u, v] = [0, 1].map(|quantity| {
                Array1::from_shape_fn(mass.len(), |row| self.error(quantity, row, sample))
            });
            (u.dot(&stiffness.dot(&u)) + v.dot(&(mass * &v))).sqrt()
        };
        let error = peak(&(0..self.exact.len()).map(norm).collect::<Vec<_>>());
        assert!(error <= self.outcome.number("bound"), "{error} for {}", self.outcome.summary);
        self.outcome.number("bound") / error
    }

    /// Checks each of a receiver's bars, and returns the widest over the largest true error.
    fn pessimism(&self, quantity: usize, row: usize) -> f64 {
        let bars = &self.outcome.error_bars[quantity * self.structure.mass.len() + row];
        let errors: Vec<_> = (0..bars.len()).map(|it| self.error(quantity, row, it)).collect();
        let rounding = 1e-9 * peak(bars);
        for ((error, bar), time) in errors.iter().zip(bars).zip(&self.outcome.times) {
            let what = QUANTITIES[quantity];
            assert!(error.abs() <= bar + rounding, "{what} {row} at {time}: {error} for {bar}");
        }
        peak(bars) / peak(&errors)
    }

    /// The largest `pessimism` of any row, for each quantity. A row that symmetry holds still has
    /// only rounding for an error, so its bars are checked, but their width says nothing.
    fn worst_pessimism(&self) -> [f64; 3] {
        let rows = self.structure.mass.len();
        let peaks: Vec<_> = self.outcome.readings[..rows].iter().map(|it| peak(it)).collect();
        let moves = |row: usize| peaks[row] > 1e-12 * peak(&peaks);
        [0, 1, 2].map(|quantity| {
            let ratios = (0..rows).map(|row| (row, self.pessimism(quantity, row)));
            ratios.filter(|it| moves(it.0)).fold(0.0, |most, it| it.1.max(most))
        })
    }
}

#[test]
fn the_shipped_frame_follows_its_modes() {
    let folder = example_folder("frame");
    let frame = Structure::read(&folder.join("mass.mtx"), &folder.join("stiffness.mtx"));
    println!(
        "frame: {:?} Hz",
        frame.frequencies[..3].iter().map(|it| it / TAU).collect::<Vec<_>>()
    );
    let sway = Array1::from_shape_fn(45, |row| f64::from(row % 3 == 0));
    let record = record(&folder.join("synthetic_record.csv"), 0.02);
    let comparison = Comparison::new(Job::example("frame"), &frame, |times| {
        frame.respond(&sway, &record, [TAU, 5.5 * TAU], times)
    });
    assert_at_most("frame: bound over error", comparison.overestimate(), 6.0);
    for (quantity, worst) in QUANTITIES.iter().zip(comparison.worst_pessimism()) {
        assert_at_most(&format!("frame: widest bar over error, {quantity}"), worst, 1.1);
    }
}

fn public_structure(data: &Path, number: u8) -> Structure {
    let [mass, stiffness] = ["m", "k"].map(|it| data.join(format!("bcsst{it}0{number}.mtx")));
    let structure = Structure::read(&mass, &stiffness);
    let known = [[5.222_115, 237.137_22], [6.577_615, 575.714_87]][usize::from(number) - 1];
    let found = [structure.frequencies[0], *structure.frequencies.last().unwrap()];
    assert!(found.iter().zip(known).all(|(found, known)| (found / known - 1.0).abs() < 1e-6));
    structure
}

/// Shakes every `stride`th row for 12 s, with 5 % damping on modes 1 and 6.
fn shake<'a>(
    data: &Path,
    (number, structure): (u8, &'a Structure),
    stride: usize,
    (name, interval): (&str, f64),
    stepping: &str,
) -> Comparison<'a> {
    let [mass, stiffness] =
        ["m", "k"].map(|it| quoted(&data.join(format!("bcsst{it}0{number}.mtx"))));
    let damped = [structure.frequencies[0], structure.frequencies[5]];
    let influence = Array1::from_shape_fn(structure.mass.len(), |row| f64::from(row % stride == 0));
    let job = Job::new(&format!(
        "matrices = {{ mass = {mass}, stiffness = {stiffness} }}\n\
         damping.rayleigh = {{ ratio = 0.05, frequencies = {:?} }}\n\
         source = [{{ influence = {:?}, signal = {{ file = {}, scale = {GRAVITY} }} }}]\n\
         time = {{ end = 12, {stepping} }}\noutput.interval = 0.013",
        damped.map(|frequency| frequency / TAU),
        influence.to_vec(),
        quoted(&data.join(name)),
    ));
    let record = record(&data.join(name), interval);
    Comparison::new(job, structure, |times| structure.respond(&influence, &record, damped, times))
}

#[test]
#[ignore = "needs ../shared/data"]
fn public_structures_follow_their_modes_under_each_record() {
    let data = public_data();
    for (number, rows_per_joint, massless) in [(1, 6, 24.0), (2, 3, 0.0)] {
        let structure = public_structure(&data, number);
        for (record, stepping) in [
            (EL_CENTRO, "q = 0.25, tolerance = 1e-2"),
            (KOBE, "cfl = 0.5"),
            (TEXTBOOK_EL_CENTRO, "q = 0.25, step = 0.003"),
        ] {
            let comparison = shake(&data, (number, &structure), rows_per_joint, record, stepping);
            let what = format!("bcsstk0{number}, {}, {stepping}", record.0);
            assert_eq!(comparison.outcome.number("condensed"), massless);
            assert_at_most(&what, comparison.outcome.number("relative_bound"), 0.01);
            assert_at_most("  bound over error", comparison.overestimate(), 18.0);
            for (quantity, worst) in QUANTITIES.iter().zip(comparison.worst_pessimism()) {
                assert_at_most(&format!("  widest bar over error, {quantity}"), worst, 1.1);
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_oil_rigs_bound_is_within_three_times_its_error() {
    let data = public_data();
    let rig = public_structure(&data, 2);
    // Every third row is one direction. Shaking all rows also excites higher
    // modes, whose errors die out faster than the bound may assume.
    for (record, stride, limit) in
        [(TEXTBOOK_EL_CENTRO, 3, 3.0), (EL_CENTRO, 3, 3.0), (EL_CENTRO, 1, 7.0)]
    {
        let comparison = shake(&data, (2, &rig), stride, record, "q = 0.25, step = 0.005");
        let what = format!("oil rig, {}, every {stride} rows: bound over error", record.0);
        assert_at_most(&what, comparison.overestimate(), limit);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_tolerance_takes_three_steps_to_each_sample_of_el_centro() {
    let problem =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/record-grid/problem.toml");
    let record = quoted(&public_data().join(EL_CENTRO.0));
    let outcome =
        Job { problem, ..Job::new("") }.set(format!("source.0.signal.file={record}")).run();
    assert_at_most("steps", outcome.number("steps"), 3000.0);
    assert_at_most("relative bound", outcome.number("relative_bound"), 1e-3);
}
