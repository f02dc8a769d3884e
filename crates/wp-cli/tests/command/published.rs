//! Records as networks publish them and as data frames save them, run by the binary.

use crate::Case;

/// The largest reading of the first receiver.
fn peak(case: &Case) -> f64 {
    case.wp("run problem.toml --threads 1 --out out").success();
    case.table("out/receivers.csv").iter().fold(0.0, |peak, row| row[1].abs().max(peak))
}

fn edit(case: &Case, from: &str, to: &str) {
    let problem = case.read("problem.toml");
    assert!(problem.contains(from));
    case.write("problem.toml", &problem.replace(from, to));
}

#[test]
fn a_knet_record_is_read_whole_and_scaled_once() {
    // From SciPy's lsim.
    const PEAK: f64 = 0.31642;
    let case = Case::copy_of("wrapped-record");
    case.refuses("run problem.toml", 2, "wrapped 8 numbers to a line: leave out `column`");
    edit(&case, "column = 1, ", "");
    case.refuses("run problem.toml", 2, "`scale` repeats the header's factor");
    edit(&case, "interval", "skip = 17, wrapped = true, interval");
    assert!((peak(&case) - PEAK).abs() < 1e-4);
    edit(&case, ", skip = 17, wrapped = true, interval = 0.01, scale = 2.5e-4", "");
    assert!((peak(&case) - PEAK).abs() < 1e-4);
}

#[test]
fn a_count_and_a_step_are_no_sample() {
    let case = Case::copy_of("count-and-step-line");
    assert!((peak(&case) / 0.00087342 - 1.0).abs() < 2e-4);
}

#[test]
fn a_count_alone_is_named_as_a_doubt() {
    let problem = "[matrices]\nmass = 'M.mtx'\nstiffness = 'K.mtx'\n[time]\nend = 1\nsteps = 10\n\
                   [[source]]\nvector = [1]\nsignal = { file = 'a.txt', interval = 0.1 }\n\
                   [[receiver]]\nunknown = 1\n";
    let case = Case::new(problem);
    for (name, entry) in [("M.mtx", 1), ("K.mtx", 0)] {
        case.write(name, &format!("%%MatrixMarket matrix array real general\n1 1\n{entry}\n"));
    }
    case.write("a.txt", &format!("12\n{}", "2\n".repeat(12)));
    case.refuses("run problem.toml", 2, "a.txt:1: `12` may be a sample, or the count");
    edit(&case, "interval", "skip = 1, interval");
    assert!((peak(&case) - 1.0).abs() < 1e-12);
}

#[test]
fn a_velocity_is_no_base_excitation() {
    let case = Case::copy_of("esm-header-not-acceleration");
    case.refuses("run problem.toml", 2, "records a velocity");
    edit(&case, "interval", "skip = 18, interval");
    case.refuses("run problem.toml", 2, "records a velocity");
}

#[test]
fn what_pandas_leaves_ambiguous_is_named() {
    let case = Case::copy_of("pandas-header");
    edit(&case, "plain.csv", "pandas.csv");
    case.refuses("run problem.toml", 2, "pandas.csv:1: `0,1` is ambiguous");
    edit(&case, "pandas.csv", "index.csv");
    case.refuses("run problem.toml", 2, "column 1 looks like row numbers");
    edit(&case, "\"index.csv\"", "\"series.csv\", interval = 0.1");
    case.refuses("run problem.toml", 2, "`skip = 1` leaves it out");
}
