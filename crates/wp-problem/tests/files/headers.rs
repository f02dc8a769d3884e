//! First lines that are no samples, and numbers that are no columns.

use std::path::Path;

use wp_problem::Result;
use wp_problem::input::record::{self, Keys, Label, Record};

use crate::assert_refused;

const VALUES: [f64; 3] = [0.5, -1.25, 3.0];

fn parse(text: &str, keys: &Keys) -> Result<Record> {
    record::parse(text.as_bytes(), Path::new("r.csv"), keys)
}

fn every(interval: f64) -> Keys {
    Keys { interval: Some(interval), ..Keys::default() }
}

#[test]
fn a_count_and_a_step_head_any_layout() {
    for text in [
        "3 0.25\n0 0.5\n0.25 -1.25\n0.5 3\n",
        "Kobe\n3,0.25\ntime,acc\n0,0.5\n0.25,-1.25\n0.5,3\n",
        "3;0,25\n0,5\n-1,25\n3\n",
        "0.25 3\n0.5 -1.25 3\n",
        "3 0.25\n0.5 -1.25\n3\n",
        "3 0.25\n0 0.5 0.25 -1.25\n0.5 3\n",
        "# npts=3, dt=0.25\n0.5\n-1.25\n3\n",
    ] {
        for keys in [Keys::default(), every(0.25)] {
            let record = parse(text, &keys).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!((record.times, &record.values[..]), (vec![0.0, 0.25, 0.5], &VALUES[..]));
            assert_eq!(record.misread.is_some(), !text.contains("npts"));
        }
        assert_refused(parse(text, &every(0.5)), "but `interval` is 0.5");
    }
    assert_eq!(parse("3\n0.25\n0.5\n-1.25\n3\n", &every(0.25)).unwrap().values, VALUES);
    assert_refused(parse("9 0.5\n0 1\n0.5 2\n", &Keys::default()), "2 samples follow, not 9");
    assert_eq!(parse("2 0.5\n3 -1.25\n4 3\n", &Keys::default()).unwrap().values, VALUES);
}

#[test]
fn a_block_without_times_is_not_taken_for_columns() {
    let values: Vec<f64> = (0..400).map(|n| (f64::from(n) * 0.2).sin()).collect();
    let line =
        |row: &[f64]| row.iter().map(|value| format!(" {value:?}")).collect::<String>() + "\n";
    let text = "Site 4\n".to_owned() + &values.chunks(5).map(line).collect::<String>();
    let first = Keys { column: Some(Label::Number(1)), ..every(0.1) };
    for keys in [&Keys::default(), &every(0.1), &first] {
        let message = parse(&text, keys).unwrap_err().to_string();
        assert!(message.contains("`wrapped = true`") && !message.contains("column"), "{message}");
    }
    let wrapped = Keys { wrapped: Some(true), ..every(0.1) };
    assert_eq!(parse(&text, &wrapped).unwrap().values, values);
    assert_eq!(parse(&text, &Keys { wrapped: Some(false), ..first }).unwrap().values[1], values[5]);
    assert_refused(parse("7\n1 2 3\n4 5 6\n7\n", &wrapped), "r.csv:1: this line is not as long");
    assert_refused(parse("1 2x 3\n4 5 6\n", &wrapped), "r.csv:1: `2x` is not a number");
    assert_eq!(parse("0.5,-1.25,\n3\n", &wrapped).unwrap().values, VALUES);
}

#[test]
fn data_frames_are_read_as_pandas_saves_them() {
    let (none, skip) = (Keys::default(), Keys { skip: Some(1), ..Keys::default() });
    for (text, keys) in [
        ("0,1\n0.0,0.5\n0.25,-1.25\n0.5,3.0\n", &none),
        (",0,1\n0,0.0,0.5\n1,0.25,-1.25\n2,0.5,3.0\n", &none),
        (",acc\n0.0,0.5\n0.25,-1.25\n0.5,3.0\n", &none),
        (",Unnamed: 0,x,acc\n0,0,0.0,0.5\n1,1,0.25,-1.25\n2,2,0.5,3.0\n", &none),
        (",acc\n0,0.5\n1,-1.25\n2,3.0\n", &every(0.25)),
        (",0\n7,0.5\n8,-1.25\n9,3.0\n", &every(0.25)),
        ("O.O,1.O\n0.0,0.5\n0.25,-1.25\n0.5,3.0\n", &skip),
    ] {
        let record = parse(text, keys).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!((record.times, &record.values[..]), (vec![0.0, 0.25, 0.5], &VALUES[..]));
    }
    let text = "0,1\n0.5,2.0\n1.0,0.0\n";
    assert_refused(parse(text, &none), "r.csv:1: `0,1` is ambiguous");
    assert_eq!(parse(text, &skip).unwrap().values, [2.0, 0.0]);
    assert_eq!(parse(text, &Keys { skip: Some(0), ..none }).unwrap().values, [1.0, 2.0, 0.0]);
    assert!(parse("0\n0.5\n0.25\n", &every(1.0)).unwrap().warnings[0].contains("pandas"));
}

#[test]
fn text_above_the_numbers_may_name_the_quantity() {
    let motion = |top: &str| parse(&format!("{top}\n0.5\n2\n"), &every(0.1)).unwrap().motion;
    assert_eq!(motion("Units: cm/sec\nStation: A"), Some("velocity"));
    assert_eq!(motion("# data type = displacement\n#"), Some("displacement"));
    assert_eq!(motion("Type: discrete\nStation: A"), None);
    assert_eq!(motion("# units: m\nacc"), None);
}

#[test]
fn a_first_row_of_typos_is_not_dropped() {
    for first in ["O.0,O.5", "0..0,0.5x", "t,a\n0s,1g", "t,a\n#N/A,#N/A", "t,a\nO,l.5"] {
        let text = format!("{first}\n0.1,1\n0.2,2\n");
        assert_refused(parse(&text, &Keys::default()), "a header or a row of mistyped numbers");
    }
    assert_eq!(parse("x1,y1\n0.1,1\n0.2,2\n", &Keys::default()).unwrap().values, [1.0, 2.0]);
}
