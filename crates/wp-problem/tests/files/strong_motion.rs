//! Made-up files in the layouts of the strong-motion formats.

use std::path::Path;

use proptest::prelude::*;
use wp_problem::Result;
use wp_problem::input::record::{self, Keys, Label, Quantity, Record};

use crate::{assert_refused, seeded};

/// Eleven, so that a last line is short. In fields of 10 some touch.
const VALUES: [f64; 11] = [0.5, -120.25, 130.5, -0.25, 0.0, 7.0, -8.0, 100.0, -99.75, 1.25, 2.0];

fn parse(text: &str, keys: Keys) -> Result<Record> {
    record::parse(text.as_bytes(), Path::new("r.csv"), &keys)
}

fn channel(label: Label) -> Keys {
    Keys { channel: Some(label), ..Keys::default() }
}

fn wrap(values: &[f64], per_line: usize, field: impl Fn(f64) -> String) -> String {
    let line = |row: &[f64]| row.iter().map(|&value| field(value)).collect::<String>() + "\n";
    values.chunks(per_line).map(line).collect()
}

fn fixed(factor: f64) -> String {
    wrap(&VALUES, 8, |value| format!("{:10.5}", value * factor).replace("-0.", " -."))
}

fn knet(offset: f64) -> String {
    "Origin Time       2001/02/03 04:05:00\nSampling Freq(Hz) 100Hz\nDuration Time(s)  0.11\n\
     Dir.              5\nScale Factor      2000(gal)/8000\nMax. Acc. (gal)   129.318\nMemo.\n"
        .replace("129.318", if offset == 0.0 { "130.500" } else { "129.318" })
        + &wrap(&VALUES, 8, |value| format!("{:8} ", 4.0 * value + offset))
}

fn esm() -> String {
    "EVENT_NAME: A\nSAMPLING_INTERVAL_S: 0.010000\nNDATA: 11\nSTREAM: HNE\nUNITS: cm/s^2\n\
     DATA_TYPE: ACCELERATION\nUSER5: \n"
        .to_owned()
        + &wrap(&VALUES, 1, |value| format!("{value:.6}"))
}

fn cosmos(number: usize, factor: f64) -> String {
    // Resampled: the recorder's interval is not the series'.
    let mut reals = [-999.0; 100];
    (reals[33], reals[61]) = (0.005, 10.0);
    format!(
        "Corrected acceleration    (Format v01.20 with 13 text lines)\n\
         Sta Chan {number:3}: 90 Deg (Rcrdr Chan  1) Location: roof\n\
         \x20100 Real-header values follow on  17 lines, Format= (6F13.6)\n{}\
         \x20  1 Comment line(s) follow, each starting with a \"|\":\n| 5 pts were mended\n\
         \x20     11 acceleration pts, approx    0 secs, units=cm/sec2(04),Format=(8F10.5)\n{}\
         End-of-data for Chan {number} acceleration\n",
        wrap(&reals, 6, |value| format!("{value:13.6}")),
        fixed(factor)
    )
}

fn csmip(number: usize, direction: &str, older: bool) -> String {
    let mut text =
        format!("Corrected accelerogram\nChan {number:2}: {direction}\n    1  10013200\n");
    let blocks = [("accel", "cm/sec2", 1.0), ("veloc", "cm/sec", 2.0), ("displ", "cm", 4.0)];
    for (name, unit, factor) in blocks {
        let end =
            if older { format!(".  (units: {unit})") } else { format!(", in {unit}. (8f10.5)") };
        text += &format!("    11 points of {name} data equally spaced at  .010 sec{end}\n");
        text += &fixed(factor);
    }
    text += "/&  ----------  End of data for channel  ----------\n";
    if older { text.to_uppercase() } else { text }
}

fn smc(title: &str, film: bool) -> String {
    let (mut integers, mut reals) = ([-32768.0; 48], [1.7e38; 50]);
    let mut samples = VALUES.to_vec();
    if film {
        samples = (0..).zip(VALUES).flat_map(|(n, value)| [f64::from(n) / 100.0, value]).collect();
    } else {
        reals[1] = 100.0;
    }
    (integers[15], integers[16]) = (1.0, samples.len() as f64);
    let field = |value: f64| {
        format!("{:>10}", format!("{value:.4E}").replace('E', "E+").replace("+-", "-"))
    };
    format!(
        "{title}\n{}{}{}| made up\n{}",
        "*\n".repeat(10),
        wrap(&integers, 8, |value| format!("{value:10}")),
        wrap(&reals, 5, |value| format!("{value:15.7E}")),
        wrap(&samples, 8, field)
    )
}

fn timeseries(code: &str, dated: bool, unit: &str) -> String {
    let kind = if dated { "TSPAIR" } else { "SLIST" };
    let pair = |(n, value)| match n {
        0 => format!("2001-02-03T23:59:59.990000  {value:+e}\n"),
        _ => format!("2001-02-04T00:00:00.{:02}0000  {value:+e}\n", n - 1),
    };
    format!(
        "TIMESERIES XX_STA__{code}_D, 11 samples, 100 sps, 2001-02-03T23:59:59.990000, {kind}, \
         FLOAT, {unit}\n{}",
        match dated {
            true => (0..).zip(VALUES).map(pair).collect(),
            false => wrap(&VALUES, 6, |value| format!("{value:+e}\t")),
        }
    )
}

/// One file of each kind, and its unit.
fn files() -> Vec<(String, Option<&'static str>)> {
    let peer = "PEER\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 11, DT= .01 SEC\n";
    vec![
        (knet(0.0), Some("gal")),
        (esm(), Some("cm/s^2")),
        (cosmos(1, 1.0), Some("cm/sec2")),
        (csmip(1, "Up", false), Some("cm/sec2")),
        (csmip(1, "Up", true), Some("cm/sec2")),
        (smc("2 CORRECTED ACCELEROGRAM", false), Some("cm/s²")),
        (smc("*", false), None),
        (timeseries("HNZ", false, "M/S**2"), Some("M/S**2")),
        (timeseries("HNZ", true, ""), None),
        (format!("{peer}{}", fixed(1.0)), Some("g")),
        (format!("Made up\n11 0.01\n{}", fixed(1.0)), None),
    ]
}

#[test]
fn every_format_is_known_by_its_content() {
    let film = (smc("1 UNCORRECTED ACCELEROGRAM", true), Some("cm/s²"));
    for (text, unit) in files().into_iter().chain([film]) {
        let unindented = text.lines().map(|line| line.trim().to_owned() + "\n\n").collect();
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for text in [windows, unindented, format!("My copy\n{text}"), text] {
            let record = parse(&text, Keys::default()).unwrap_or_else(|e| panic!("{text}: {e}"));
            assert_eq!((&record.values[..], record.unit.as_deref()), (&VALUES[..], unit), "{text}");
            assert_eq!((record.times[10], record.motion), (0.1, None), "{text}");
            assert_eq!(record.warnings, [""; 0], "{text}");
        }
    }
}

#[test]
fn keys_are_held_to_the_header() {
    for (text, _) in files() {
        let interval = |interval| Keys { interval: Some(interval), ..Keys::default() };
        assert_eq!(parse(&text, interval(0.01)).unwrap().values, VALUES);
        assert_refused(parse(&text, interval(0.02)), "0.01 apart, but `interval` is 0.02");
        let column = Keys { column: Some(Label::Number(3)), ..Keys::default() };
        assert_refused(parse(&text, column), "leave out `column`");
    }
    let velocity = Keys { quantity: Some(Quantity::Velocity), ..Keys::default() };
    assert_refused(parse(&esm(), velocity), "the header gives no velocity");
}

#[test]
fn samples_are_held_to_their_count() {
    for (text, from, to, expected) in [
        (esm(), "NDATA: 11", "NDATA: 1e18", "ends after 11 values"),
        (esm(), "NDATA: 11", "NDATA: 5", "11 values, but NDATA is 5 on line 3"),
        (knet(0.0), "0.11", "60", "ends after 11 values"),
        (cosmos(1, 1.0), " 11 acc", " 12 acc", "the count is 12"),
        (cosmos(1, 1.0), "   7.00000", "-999.00000", "sample 6 is -999"),
        (csmip(1, "Up", false), "   7.00000", "**********", "is not a number"),
        (timeseries("HNZ", true, ""), "00.090000", "07.090000", "r.csv:12: expected a sample 0.01"),
        (esm(), "ACCELERATION", "ACCELERATION RESPONSE SPECTRUM", "expected a time series"),
    ] {
        assert_refused(parse(&text.replace(from, to), Keys::default()), expected);
    }
}

#[test]
fn channels_and_quantities_are_chosen_by_keys() {
    let text = csmip(4, "90 Deg", false) + &csmip(5, "Up", true);
    assert_refused(parse(&text, Keys::default()), "`channel`: 4 (`90 Deg`), 5 (`UP`)");
    assert_refused(parse(&text, channel(Label::Number(1))), "there is no `channel` 1");
    let keys = Keys { quantity: Some(Quantity::Displacement), ..channel(Label::Name("up".into())) };
    let record = parse(&text, keys).unwrap();
    assert_eq!((record.values[5], record.motion), (28.0, Some("displacement")));

    let text = cosmos(1, 1.0) + &cosmos(2, 2.0);
    assert_eq!(parse(&text, channel(Label::Number(2))).unwrap().values[5], 14.0);
    assert_refused(parse(&text, channel(Label::Name("90".into()))), "is ambiguous");

    let text = timeseries("HNZ", true, "M/S**2") + &timeseries("BHZ", false, "M/S");
    assert_eq!(parse(&text, channel(Label::Name("BHZ".into()))).unwrap().motion, Some("velocity"));
    assert_eq!(parse(&smc("3 VELOCITY", false), Keys::default()).unwrap().motion, Some("velocity"));
}

#[test]
fn a_damaged_header_does_not_hand_over_to_the_next_series() {
    for (text, word, expected) in [
        (csmip(1, "Up", false), "points", "r.csv:4: expected `N points"),
        (cosmos(1, 1.0) + &cosmos(2, 2.0), "pts,", "r.csv:1: this COSMOS header is followed by no"),
        (timeseries("HNZ", false, "").repeat(2), "TIMESERIES", "r.csv:2: expected a `TIMESERIES`"),
    ] {
        assert_refused(parse(&text.replacen(word, "x", 1), Keys::default()), expected);
    }
}

#[test]
fn the_offset_that_the_knet_peak_leaves_out_is_removed() {
    let record = parse(&knet(-12000.0), Keys::default()).unwrap();
    let mean = VALUES.iter().sum::<f64>() / 11.0;
    assert!(
        record.values.iter().zip(VALUES).all(|(read, true_)| (read - true_ + mean).abs() < 1e-9)
    );
    assert!(record.remarks[1].contains("less their mean"));
}

#[test]
fn only_a_different_reading_counts_as_misread() {
    let keys = Keys { interval: Some(0.01), column: Some(Label::Number(1)), ..Keys::default() };
    assert_eq!(parse(&esm(), keys.clone()).unwrap().misread, None);
    assert!(parse(&esm().replace("NDATA: 11", "NDATA: 10"), keys).unwrap().misread.is_some());
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn damaged_files_give_a_sound_record_or_an_error(
        file in 0..11_usize,
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), 0..12_usize, "[-0-9.,:;(=\né E]{0,3}|1e308|9{25}"),
            1..4,
        ),
        wrapped in prop::option::weighted(0.2, any::<bool>()),
        skip in prop::option::weighted(0.2, 0..9_usize),
    ) {
        static FILES: std::sync::LazyLock<Vec<(String, Option<&str>)>> = std::sync::LazyLock::new(files);
        let mut bytes = FILES[file].0.clone().into_bytes();
        for (place, length, text) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), text.bytes());
        }
        let keys = Keys { wrapped, skip, interval: wrapped.map(|_| 0.01), ..Keys::default() };
        if let Ok(record) = record::parse(&bytes, Path::new("r"), &keys) {
            prop_assert!(record.times.len() == record.values.len());
            prop_assert!(record.times.is_sorted_by(|a, b| a < b));
            prop_assert!(record.times.iter().chain(&record.values).all(|value| value.is_finite()));
        }
    }
}
