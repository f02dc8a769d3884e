use std::path::Path;

use proptest::prelude::*;
use wp_problem::Result;
use wp_problem::input::record::{self, Keys, Label, Record};
use wp_problem::input::snapshots;

use crate::{assert_refused, seeded};

const TIMES: [f64; 3] = [0.0, 0.02, 0.05];
const VALUES: [f64; 3] = [0.5, -1.25, 3.0];

fn parse(name: &str, bytes: impl AsRef<[u8]>) -> Result<Record> {
    record::parse(bytes.as_ref(), Path::new(name), &Keys::default())
}

fn choose(text: &str, column: Option<Label>, interval: Option<f64>) -> Result<Record> {
    record::parse(
        text.as_bytes(),
        Path::new("r.csv"),
        &Keys { column, interval, ..Keys::default() },
    )
}

#[test]
fn tables_read_alike_however_they_are_saved() {
    for text in [
        "time,acc (g)\n0,0.5\n0.02,-1.25\n0.05,3\n",
        "\u{feff}0,0.5\r\n0.02,-1.25\r\n0.05,3",
        "0,0.5\r0.02,-1.25\r0.05,3\r",
        "sep=;\nZeit;a\n0;0,5\n0,02;-1,25\n;\n0,05;3\n",
        "t\ta\n0\t0,5\n0,02\t\u{2212}1,25\n0,05\t3\n",
        "0 0,5\n0,02 -1,25\n0,05 3\n",
        "\"t\",\"a, \"\"east\"\"\n(g)\"\n\"0\",\"0,5\"\n\"0,02\",\"-1,25\"\n\"0,05\",\"3\"\n",
        "# time (s)  acc (g)\n  0  5D-1\n\n 2e-2  -1.25 # peak\n# pause\n .05  +3.\n",
        "Shaker 3\nRate,50\nGain,2\n\nTime,Acc,\ns,g,\n0, 0.5,\n0.02, -1.25,\n0.05, 3,\n",
        "acc,remark,time\n0.5,,0\n-1.25,peak,0.02\n3,,0.05\n",
        ",t,a\n0,0,0.5\n1,0.02,-1.25\n2,0.05,3\n",
        "| t | a |\n|---|---|\n| 0 | 0.5 |\n| 0.02 | -1.25 |\n| 0.05 | 3 |\n",
    ] {
        let record = parse("r.csv", text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!((&record.times[..], &record.values[..]), (&TIMES[..], &VALUES[..]), "{text:?}");
        assert_eq!(record.warnings, [""; 0], "{text:?}");
    }
}

#[test]
fn utf16_and_latin1_are_decoded() {
    let text = "t\ta [m/s²]\r\n0\t0.5\r\n0.02\t-1.25\r\n0.05\t3\r\n";
    let marked = format!("\u{feff}{text}");
    let encodings: [Vec<u8>; 4] = [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|c| c as u8).collect(),
    ];
    for bytes in encodings {
        let record = parse("r.txt", bytes).unwrap();
        assert_eq!((&record.values[..], record.unit.as_deref()), (&VALUES[..], Some("m/s²")));
    }
}

#[test]
fn milliseconds_are_converted_and_named() {
    for header in [
        "time (ms),a",
        "T [msec],a",
        "time_ms,a",
        "t/ms,a",
        "timeMs,a",
        "Time in milliseconds,a",
        "time,a\nms,g",
        "time (ms),a\nsince trigger,east",
        "# t(ms) a",
    ] {
        let record = parse("r.csv", format!("{header}\n0,0.5\n20,-1.25\n50,3\n")).unwrap();
        assert_eq!(record.times, TIMES, "{header}");
        assert!(record.warnings[0].contains("converted to seconds"), "{header}");
    }
    let record = parse("r.csv", "time (ticks),a\n0,1\n1,2\n").unwrap();
    assert!(record.warnings[0].contains("`ticks` is no known unit"));
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let text = "t,Acc X (g),Vel X (cm/s)\n0,1,3\n1,2,4\n";
    let by_name = |name: &str| choose(text, Some(Label::Name(name.into())), None);
    assert_eq!(by_name("acc_x").unwrap().values, [1.0, 2.0]);
    assert_eq!(by_name("acc_x").unwrap().motion, None);
    let third = choose(text, Some(Label::Number(3)), None).unwrap();
    assert_eq!((third.values, third.motion), (vec![3.0, 4.0], Some("velocity")));
    assert_refused(by_name("acc y"), "no column is named `acc y`; there are column 1 (`t`)");
    assert_refused(choose(text, None, None), "choose a `column` for the values: column 2");
    assert_refused(choose(text, Some(Label::Number(0)), None), "from 1 to 3");
}

#[test]
fn one_column_needs_an_interval() {
    for text in ["0.5\n-1.25\n3\n", "acc (g)\n0,5\n-1,25\n3\n"] {
        let record = choose(text, None, Some(0.25)).unwrap();
        assert_eq!((record.times, &record.values[..]), (vec![0.0, 0.25, 0.5], &VALUES[..]));
        assert_refused(choose(text, None, None), "give the sample `interval`");
    }
    assert!(choose("1\n\n2\n", None, Some(1.0)).unwrap().warnings[0].contains("line 2"));
}

#[test]
fn bad_tables_are_refused_by_line() {
    for (text, expected) in [
        ("", "r.csv: the file is empty"),
        ("t,a\n", "r.csv:1: found no row of numbers"),
        ("t,a\n0,1\n", "at least two samples"),
        ("t,a\n0,NaN\n1,2\n", "r.csv:2: column 2 (`a`): `NaN` is not a finite number"),
        ("t,a\n0,\n1,2\n2,3\n", "r.csv:2: column 2 (`a`): the cell is empty"),
        ("t,a\n,1\n1,2\n2,3\n", "r.csv:2: column 1 (`t`): the cell is empty"),
        ("t,a\n0,1\n#N/A,2\n2,3\n", "r.csv:3: column 1 (`t`): `#N/A` is not a number"),
        ("t,a\n0,1\n2,2\n1,3\n", "r.csv:4: times must increase, but 1 follows 2"),
        ("t,a\n0,1.5\n1,1,234.5\n2,3\n", "r.csv:3: the table has 2 columns, but this row has 3"),
        ("t;a\n0;1,5\n1;1.234\n", "r.csv:3: column 2 (`a`): `1.234` is ambiguous"),
        ("t;a\n0;1,5\n1;1.234,5\n2;1\n", "without thousands separators"),
        ("t,a\n0,1\n1,2\nTotal,3\n", "r.csv:4: column 1 (`t`): `Total` is not a number"),
        ("t,a\nn/a,1\n1,2\n2,3\n", "r.csv:2: column 1 (`t`): `n/a` is not a number"),
        ("t,a\n0,0.5 g\n0.1,2 g\n", "r.csv:2: column 2 (`a`): `0.5 g` is not a number"),
        ("time,a,b\n9:00:00,1,2\n9:00:01,2,3\n", "choose a `column`"),
        ("time,a\n9:00:00,1\n9:00:01,2\n", "r.csv:2: column 1 (`time`): `9:00:00` is not"),
        ("PK\x03\x04", "save the sheet as CSV"),
    ] {
        assert_refused(parse("r.csv", text), expected);
    }
}

fn peer(kind: &str, counts: &str, values: &str) -> String {
    format!(
        "PEER RECORD\r\nMade up\r\n{kind} TIME SERIES IN UNITS OF G\r\n{counts}\r\n{values}\r\n"
    )
}

#[test]
fn peer_records_are_read_in_both_styles() {
    for counts in ["NPTS=   3, DT=   .0100 SEC,", "npts=3,dt=0.01sec", "3    0.0100    NPTS, DT"] {
        for values in ["  .5000E+00 -.1250E+01\r\n  .3000E+01", "0.5000E+00-.1250E+010.3000E+01"] {
            let record = parse("r.txt", peer("ACCELERATION", counts, values)).unwrap();
            assert_eq!((record.times, &record.values[..]), (vec![0.0, 0.01, 0.02], &VALUES[..]));
            assert_eq!(record.unit.as_deref(), Some("g"));
        }
    }
}

#[test]
fn peer_records_are_held_to_their_header() {
    let read = |kind, counts, values| parse("r.AT2", peer(kind, counts, values));
    let surplus = read("ACCELERATION", "NPTS= 2, DT= 1", "1 2 3").unwrap();
    assert_eq!(surplus.values, [1.0, 2.0]);
    assert!(surplus.warnings[0].contains("3 values, but NPTS is 2"));
    assert_refused(read("ACCELERATION", "NPTS= 1000000000000, DT= 1", "1 2"), "ends after 2");
    assert_refused(read("ACCELERATION", "NPTS= 2, DT= 0", "1 2"), "r.AT2:4: expected");
    assert_refused(read("ACCELERATION", "NPTS= 2, DT= 1", "1 NaN"), "r.AT2:5: `NaN`");
    assert_refused(
        read("VELOCITY", "NPTS= 2, DT= 1", "1 2"),
        "r.AT2:3: this is a record of velocity",
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_records_have_their_published_peaks() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    for (name, samples, interval, peak_at, peak) in [
        ("NIS090.AT2", 4096, 0.01, 709, -0.502749),
        ("RSN6_IMPVALL.I_I-ELC180-hor1.AT2", 5372, 0.01, 218, -0.2807955),
        ("elcentro_chopra.csv", 1560, 0.02, 102, -0.31882),
    ] {
        let record = record::read(&folder.join(name), &Keys::default()).unwrap();
        assert_eq!((record.values.len(), record.times[1]), (samples, interval));
        assert_eq!(record.values[peak_at], peak);
        assert!(record.values.iter().all(|value| value.abs() <= -peak));
        assert_eq!((record.unit.as_deref(), record.warnings.len()), (Some("g"), 0));
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn junk_gives_a_sound_record_or_an_error(
        text in "(NPTS=3,DT=1\n)?([-0-3.,;\t \"e#(é]{0,6}[,; \n]|[0-9][,; ][0-9]\n|t|ms|\n){0,14}",
        name in "r\\.(csv|at2)",
    ) {
        if let Ok(record) = parse(&name, &text) {
            prop_assert!(record.times.len() >= 2 && record.times.is_sorted_by(|a, b| a < b));
            prop_assert!(record.values.iter().all(|value| value.is_finite()));
        }
        if let Ok(mut rows) = snapshots::parse(text.as_bytes(), Path::new(&name), 1) {
            while let Ok(Some(row)) = rows.next_row() {
                prop_assert!(row.time.is_finite() && row.displacement[0].is_finite());
            }
        }
    }
}
