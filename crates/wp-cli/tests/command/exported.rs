//! Structural matrices as finite element programs export them, against exact solutions.

use serde_json::Value;

use crate::{Case, number};

const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric\n";

#[track_caller]
fn assert_says(summary: &Value, key: &str, text: &str) {
    assert!(summary[key].to_string().contains(text), "`{text}` is not in {}", summary[key]);
}

/// Each receiver is within its bar of `exact`, and each bar within its limit.
#[track_caller]
fn assert_covered<const N: usize>(case: &Case, limits: [f64; N], exact: impl Fn(f64) -> [f64; N]) {
    let bars = case.table("problem.out/receiver_bounds.csv");
    for (row, bars) in case.table("problem.out/receivers.csv").iter().zip(bars) {
        for (column, value) in exact(row[0]).into_iter().enumerate() {
            let (error, bar) = ((row[column + 1] - value).abs(), bars[column + 1]);
            let what = format!("receiver {column} at t = {}: error {error}, bar {bar}", row[0]);
            assert!(error <= bar + 1e-14 * value.abs().max(1.0) && bar <= limits[column], "{what}");
        }
    }
}

/// The largest and the last reading are those of the modal solution, to its five digits.
#[track_caller]
fn assert_readings(case: &Case, expected: [f64; 2]) {
    let rows = case.table("problem.out/receivers.csv");
    let largest = rows.iter().map(|row| row[1].abs()).fold(0.0, f64::max);
    for (found, expected) in [largest, rows[rows.len() - 1][1]].into_iter().zip(expected) {
        assert!((found / expected - 1.0).abs() < 2e-4, "{found} is not {expected}");
    }
}

#[test]
fn empty_rows_are_held_at_zero_and_keep_their_numbers() {
    let case = Case::copy_of("empty-rows-at-supports");
    case.write("problem.toml", &case.read("problem.toml").replace("[0, 0,", "[500, 0,"));
    let summary = case.summary("run problem.toml", 0);
    assert_says(&summary, "notes", "row 1 is empty");
    assert_says(&summary, "warnings", "loads row 1, which is held at zero");
    assert_readings(&case, [0.003474, -0.0019958]);
    let end = case.vector("problem.out/u_end.mtx");
    assert!(end[0] == 0.0 && (end[5] + 0.0019958).abs() < 4e-7);
}

#[test]
fn a_brick_with_reduced_integration_follows_its_modes() {
    let case = Case::copy_of("rank-deficient-mass");
    assert_says(&case.summary("run problem.toml", 0), "notes", "rank 24 of 36");
    assert_readings(&case, [0.00037696, 0.00010142]);
    // Row 35, unlike row 36, takes part in the brick's hourglass mode.
    case.write("problem.toml", &case.read("problem.toml").replace("0, 1000]", "1000, 0]"));
    case.refuses("run problem.toml --out other", 2, "moves a mechanism");
}

/// Runs the case's matrices for half a second, with other tables.
fn with_tables(name: &str, tables: &str) -> Case {
    let (case, time) = (Case::copy_of(name), "[time]\nend = 0.5\nq = 0.25\nsteps = 2000\n");
    let problem = case.read("problem.toml");
    let matrices = &problem[..problem.find("[[source]]").unwrap()];
    case.write("problem.toml", &format!("{tables}\n{matrices}{time}[output]\ninterval = 0.01\n"));
    case
}

/// The mass moves by w = u₁ + 2u₂, and its force f = 1000 (w'' + 1) loads the springs with −f (1, 2).
#[test]
fn an_offset_mass_swings_on_a_moving_base() {
    let case = with_tables(
        "offset-mass",
        "source = [{ influence = [1, 0], signal = 1 }, { vector = [-2e3, 1e3], signal = 't' }]\n\
         receiver = [{ unknown = 1 }, { vector = [1, 2], quantity = 'absolute_acceleration' }]",
    );
    let compliance = 1.0 / 1e5 + 4.0 / 3e6;
    let (omega, drift) = (f64::sqrt(1e-3 / compliance), -2e3 / 1e5 + 2e3 / 3e6);
    let exact = |t: f64| {
        let absolute = 1.0 - (omega * t).cos() + drift * omega * (omega * t).sin();
        [(-2e3 * t - 1e3 * absolute) / 1e5, absolute]
    };
    for q in ["0.25", "0"] {
        case.summary(&format!("run problem.toml --set time.q={q}"), 0);
        assert_covered(&case, [1e-7, 1e-5], exact);
        assert!((case.vector("problem.out/u_end.mtx")[0] - exact(0.5)[0]).abs() < 1e-7);
    }
}

/// The dashpot alone slows the pair's drift, of mass 2: u = 200 (1 − exp(−t/200)).
#[test]
fn literal_damping_keeps_a_dashpot_in_the_last_digit() {
    let case = Case::new(
        "matrices = { mass = 'M.mtx', stiffness = 'K.mtx', damping = 'C.mtx' }\n\
         initial.v = 1\nreceiver.unknown = 1\ntime = { end = 2, q = 0.25, steps = 500 }",
    );
    for (name, entries) in [("M", "1 0 1"), ("K", "1e3 -1e3 1e3"), ("C", "1000.01 -1e3 1e3")] {
        let banner = "%%MatrixMarket matrix array real symmetric\n2 2\n";
        case.write(&format!("{name}.mtx"), &(banner.to_owned() + &entries.replace(' ', "\n")));
    }
    assert_says(&case.summary("run problem.toml", 0), "notes", "for exactly that sum");
    case.summary("run problem.toml --set matrices.literal_damping=true", 0);
    let last = case.table("problem.out/receivers.csv").pop().unwrap();
    assert!((last[1] - 200.0 * (1.0 - (-0.01_f64).exp())).abs() < 2e-5, "{last:?}");
}

/// Condensed, it is u'' + 30β u' + 30 u = −1, and the second row is 1.5 times the first.
#[test]
fn exported_rayleigh_damping_acts_on_massless_rows_and_its_bound_decays() {
    let case = with_tables(
        "exported-rayleigh",
        "source = { influence = [1, 0], signal = 1 }\nreceiver = { unknown = 2 }",
    );
    let run = |options: &str| {
        case.summary(
            &format!(
                "run problem.toml --set time.end=10 --set damping.rayleigh.stiffness={options}"
            ),
            0,
        )
    };
    let summary = run("0.04");
    assert_says(&summary, "notes", "1.000000e-2 K");
    let (rate, omega) = (0.75, f64::sqrt(30.0 - 0.75 * 0.75));
    assert_covered(&case, [2e-5], |t| {
        [-0.05 * (1.0 - (-rate * t).exp() * ((omega * t).cos() + rate / omega * (omega * t).sin()))]
    });
    let history = case.table("problem.out/history.csv");
    assert!(history[history.len() - 1][1] < 0.1 * number(&summary, "bound"));
}

#[test]
fn rounding_in_the_damping_matrix_is_taken_as_zero() {
    let case = Case::copy_of("damping-roundoff");
    let summary = case.summary("run problem.toml --set time.steps=20000", 0);
    assert_says(&summary, "notes", "hold only rounding");
    assert!((case.vector("problem.out/u_end.mtx")[1] - 100f64.cos()).abs() < 1e-4);
}

/// The stretch x of the second spring solves x + 0.05 x' = s.
fn lagging(signal: &str, initial: &str) -> Case {
    let case = Case::copy_of("massless-lag");
    let receivers = ["velocity", "acceleration"]
        .map(|quantity| format!("[[receiver]]\nvector = [-1, 1]\nquantity = '{quantity}'\n"));
    let problem = case.read("problem.toml").replace("\"sin(4*t)\"", signal).replace("0.25", "0.03");
    case.write("problem.toml", &format!("initial.u = {initial}\n{problem}{}", receivers.concat()));
    case.write("ramp.csv", "time,force\n0,1\n1,3\n");
    case.summary("run problem.toml", 0);
    case
}

#[test]
fn a_loaded_unknown_without_mass_lags_behind_a_formula() {
    let case = lagging("'sin(4*t)'", "0");
    let exact = |t: f64| {
        let (sin, cos, start) = ((4.0 * t).sin(), (4.0 * t).cos(), (-20.0 * t).exp());
        [
            sin - 0.2 * cos + 0.2 * start,
            4.0 * cos + 0.8 * sin - 4.0 * start,
            -16.0 * sin + 3.2 * cos + 80.0 * start,
        ]
        .map(|value| value / 1.04)
    };
    assert_covered(&case, [1e-11, 1e-10, 1e-8], exact);
    for (name, value) in ["u_end", "v_end"].into_iter().zip(exact(3.0)) {
        let end = case.vector(&format!("problem.out/{name}.mtx"));
        assert!((end[1] - end[0] - value).abs() < 1e-11);
    }
}

#[test]
fn a_loaded_unknown_without_mass_lags_behind_a_record_from_its_initial_value() {
    let case = lagging("{ file = 'ramp.csv' }", "[1, 1.5]");
    assert_covered(&case, [1e-12, 1e-11, 1e-10], |t| {
        if t < 1.0 {
            let start = -0.4 * (-20.0 * t).exp();
            return [0.9 + 2.0 * t + start, 2.0 - 20.0 * start, 400.0 * start];
        }
        let value = (2.9 - 0.4 * (-20f64).exp()) * (-20.0 * (t - 1.0)).exp();
        [value, -20.0 * value, 400.0 * value]
    });
}

/// A bar on a support with a consistent mass: 2u'' + 8u = −3 on a base of unit acceleration.
#[test]
fn the_files_of_abaqus_and_calculix_are_read() {
    let case = Case::new("");
    let run = |[mass, stiffness]: [&str; 2], load: &str, row: usize| {
        let problem = format!(
            "matrices = {{ mass = '{mass}', stiffness = '{stiffness}' }}\nreceiver.unknown = {row}\n\
             source = {{ {load}, signal = 1 }}\ntime = {{ end = 1, steps = 1000 }}"
        );
        case.write("problem.toml", &problem);
        let summary = case.summary("run problem.toml", 0);
        assert_covered(&case, [1e-6], |t| [-0.375 * (1.0 - (2.0 * t).cos())]);
        summary
    };
    case.write("MASS1.mtx", "4,1, 4,1,  2.0e+00\n9,1, 4,1,  1.0e+00\n9,1, 9,1,  2.0e+00\n");
    case.write(
        "STIF1.mtx",
        "-1,1, -1,1,  5.0e+00\n4,1, 4,1,  1.0e+36\n9,1, 4,1, -8.0e+00\n9,1, 9,1,  8.0e+00\n",
    );
    assert_says(&run(["MASS1.mtx", "STIF1.mtx"], "influence = [1, 1, 0]", 2), "notes", "support");
    case.write("job.mas", "1 1  2.0e+00\n1 2  0.0e+00\n2 2  0.0e+00\n");
    case.write("job.sti", "1 1  9.0e+00\n1 2 -2.0e+00\n2 2  4.0e+00\n");
    case.write("job.dof", "9.1\n12.3\n");
    assert_says(&run(["job.mas", "job.sti"], "vector = [-3, 0]", 1), "notes", "node 12");
    case.write("M.mtx", &format!("{BANNER}2 2 1\n1 1 2\n"));
    run(["M.mtx", "job.sti"], "vector = [-3, 0]", 1);
}

/// With M = v vᵀ and the load v, u is K⁻¹v (1 − cos ωt), where 1/ω² = vᵀK⁻¹v. The first spring
/// holds the chain, and carries nothing.
#[test]
fn a_soft_spring_beside_a_stiff_one_is_no_mechanism() {
    let case = Case::new(
        "matrices = { mass = 'M.mtx', stiffness = 'K.mtx' }\n\
         source = { vector = [1, -1, 1, -1], signal = 1 }\n\
         receiver = [{ unknown = 1 }, { unknown = 2 }]\n\
         time = { end = 2, q = 0.25, steps = 2000 }\noutput.interval = 0.25",
    );
    let banner = "%%MatrixMarket matrix array real symmetric\n4 4\n";
    case.write("M.mtx", &format!("{banner}1\n-1\n1\n-1\n1\n-1\n1\n1\n-1\n1\n"));
    for link in [1e6, 1e8, 1e6 + 0.25, 1e9 + 0.5_f64.powi(16)] {
        let last = link / 64.0;
        let entries = [129.0, -128.0, 0.0, 0.0, 128.0 + link, -link, 0.0, link + last, -last, last];
        case.write("K.mtx", &(banner.to_owned() + &entries.map(|it| format!("{it}\n")).concat()));
        case.summary("run problem.toml", 0);
        let frequency = (1.0 / 128.0 + 1.0 / last).sqrt().recip();
        assert_covered(&case, [1e-5; 2], |t| [0.0, ((frequency * t).cos() - 1.0) / 128.0]);
    }
}

/// The mass creeps at the speed 1/α, so its spring holds the energy norm t/α.
#[test]
fn a_load_from_the_start_adds_no_energy_in_silence_under_stiff_damping() {
    let case = Case::new(
        "matrices = { mass = 'M.mtx', stiffness = 'M.mtx' }\ndamping.rayleigh.mass = 1000\n\
         source = { vector = 1, signal = 1 }\ntime.end = 20",
    );
    case.write("M.mtx", &format!("{BANNER}1 1 1\n1 1 1\n"));
    assert!(number(&case.summary("run problem.toml", 0), "largest_energy_norm") < 1.5 * 0.02);
    let stiffer = case.summary("run problem.toml --set damping.rayleigh.mass=1e7", 0);
    assert_says(&stiffer, "warnings", "adds energy");
}

/// Ten times the double 0.1 is just over 1, so the load starts at almost 0.1.
#[test]
fn a_reading_within_rounding_of_a_jump_has_a_bar_for_both_sides() {
    let case = Case::new(
        "matrices = { mass = 'M.mtx', stiffness = 'M.mtx' }\n\
         source = { vector = 1, signal = 'mod(1, t + 0.1)' }\n\
         receiver = { unknown = 1, quantity = 'acceleration' }\n\
         time = { end = 0.01, steps = 100 }",
    );
    case.write("M.mtx", &format!("{BANNER}1 1 1\n1 1 1\n"));
    case.summary("run problem.toml", 0);
    let [reading, bar] = ["receivers", "receiver_bounds"]
        .map(|it| case.table(&format!("problem.out/{it}.csv"))[0][1]);
    assert!((reading - 0.1).abs() <= bar + 1e-15, "{reading} ± {bar}");
}
