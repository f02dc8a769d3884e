use std::path::Path;

use ndarray::{Array2, ShapeBuilder, array};
use ndarray_npy::WriteNpyExt;
use wp_problem::Result;
use wp_problem::input::record::{self, Keys};
use wp_problem::input::{npy, snapshots};

use crate::assert_refused;

fn saved(array: &impl WriteNpyExt) -> Vec<u8> {
    let mut bytes = Vec::new();
    array.write_npy(&mut bytes).unwrap();
    bytes
}

fn by_hand(descriptor: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descriptor}, 'fortran_order': False, 'shape': {shape}}}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

fn by_columns(array: &Array2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(array.dim().f(), |index| array[index])
}

fn rows(name: &str, bytes: impl AsRef<[u8]>, unknowns: usize) -> Result<Vec<Vec<f64>>> {
    let mut reader = snapshots::parse(bytes.as_ref(), Path::new(name), unknowns)?;
    let mut rows = Vec::new();
    while let Some(row) = reader.next_row()? {
        assert_eq!(row.displacement.len(), unknowns);
        rows.push([&[row.time], row.displacement, row.velocity.unwrap_or(&[])].concat());
    }
    Ok(rows)
}

#[test]
fn arrays_of_every_real_type_read_alike() {
    let array = array![[1.0, -2.0, 3.0], [4.0, 5.0, -6.0]];
    let doubles: Vec<u8> = array.iter().copied().flat_map(f64::to_be_bytes).collect();
    let shorts: Vec<u8> = array.iter().flat_map(|&value| (value as i16).to_be_bytes()).collect();
    for bytes in [
        saved(&array),
        saved(&by_columns(&array)),
        saved(&array.mapv(|value| value as f32)),
        saved(&array.mapv(|value| value as i8)),
        saved(&array.mapv(|value| value as i64)),
        by_hand("'>f8'", "(2, 3)", &doubles),
        by_hand("'>i2'", "(2, 3)", &shorts),
    ] {
        assert_eq!(npy::parse(&bytes, Path::new("a.npy")).unwrap(), array.clone().into_dyn());
    }
}

#[test]
fn bad_arrays_are_refused() {
    let nested = format!("{}{}", "[".repeat(500), "]".repeat(500));
    for (bytes, expected) in [
        (by_hand("'<f8'", "(1000000, 1000000)", &[0; 8]), "8000000000000 bytes, but 8 follow"),
        (by_hand("'<f8'", "(4294967296, 4294967296)", &[]), "over 10^19 bytes"),
        (by_hand("'<c16'", "(1,)", &[0; 16]), "type is `<c16`"),
        (by_hand(&nested, "(1,)", &[]), "named fields"),
        (by_hand("'<f8'", "(0, 3)", &[]), "empty"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "cut short"),
        (saved(&by_columns(&array![[1.0, f64::NAN], [2.0, 3.0]])), "index [0, 1] is NaN"),
    ] {
        assert_refused(npy::parse(&bytes, Path::new("a.npy")), expected);
    }
}

#[test]
fn snapshots_read_alike_in_every_format() {
    let array = array![[0.0, 1.0, 2.0], [0.5, 3.0, 4.0]];
    let market = "%%MatrixMarket matrix array real general\n2 3\n0\n0.5\n1\n3\n2\n4\n";
    for (name, bytes) in [
        ("s.npy", saved(&array)),
        ("s.npy", saved(&by_columns(&array))),
        ("s.mtx", market.into()),
        ("s.csv", "t,u1,u2\n0,1,2\n0.5,3,4\n".into()),
        ("s.csv", "time (ms);1;2\r\n0;1;2\r\n500;3;4\r\n".into()),
        ("s.txt", "0 1 2\n0.5 3 4".into()),
    ] {
        // The last column is a displacement of two unknowns, or the velocity of one.
        for unknowns in [2, 1] {
            assert_eq!(rows(name, &bytes, unknowns).unwrap(), [[0.0, 1.0, 2.0], [0.5, 3.0, 4.0]]);
        }
    }
}

#[test]
fn a_column_major_array_is_streamed_across_blocks() {
    let array =
        Array2::from_shape_fn((1100, 1024).f(), |(row, column)| (row * 1024 + column) as i32);
    let found = rows("s.npy", saved(&array), 1023).unwrap().concat();
    assert!(found.into_iter().eq((0..1100 * 1024).map(f64::from)));
}

#[test]
fn bad_snapshots_are_refused() {
    let transposed = Array2::<f64>::zeros((3, 9));
    assert_refused(rows("s.npy", saved(&transposed), 2), "looks transposed");
    assert_refused(rows("s.csv", "0,1,2,3\n1,1,1,1\n2,2,2,2\n", 2), "looks transposed");
    assert_refused(rows("s.csv", "1,2\n3,4\n", 2), "times missing");
    assert_refused(rows("s.csv", "u,t\n1,2\n3,4\n", 1), "the time must be the first");
    assert_refused(rows("s.csv", "0,1\n", 1), "at least two");
    assert_refused(rows("s.csv", "0,1\n1,1\n1,2\n", 1), "s.csv:3: times must increase");
    assert_refused(
        rows("s.npy", saved(&array![[0.0, 1.0], [1.0, f64::NAN]]), 1),
        "row 2, column 2",
    );
}

#[test]
fn snapshots_are_read_as_pandas_saves_them() {
    for text in [
        "0,1,2\n0.0,1.0,2.0\n0.5,3.0,4.0\n",
        ",0,1,2\n0,0.0,1.0,2.0\n1,0.5,3.0,4.0\n",
        ",t,u1,u2\n0,0.0,1.0,2.0\n1,0.5,3.0,4.0\n",
        ",0,1\n0.0,1.0,2.0\n0.5,3.0,4.0\n",
    ] {
        assert_eq!(rows("s.csv", text, 2).unwrap(), [[0.0, 1.0, 2.0], [0.5, 3.0, 4.0]], "{text}");
    }
    assert_refused(rows("s.csv", ",a,b\n0,1.0,2.0\n1,3.0,4.0\n", 2), "looks like row numbers");
    assert_refused(rows("s.csv", "0,1,2\n0.1,1.0,2.0\n0.5,3.0,4.0\n", 2), "is ambiguous");
}

#[test]
fn old_headers_are_read_and_archives_are_named() {
    let old = by_hand("u'<f8'", "(1L,)", &2.5_f64.to_le_bytes());
    assert_eq!(npy::parse(&old, Path::new("a.npy")).unwrap(), array![2.5].into_dyn());
    let archive = [b"PK\x03\x04", &[0; 22][..], b"\x05\0\0\0a.npy"].concat();
    assert_refused(record::parse(&archive, Path::new("a"), &Keys::default()), ".npz archive");
}

#[test]
fn an_array_is_a_signal() {
    let read = |bytes: Vec<u8>, interval| {
        record::parse(&bytes, Path::new("a"), &Keys { interval, ..Keys::default() })
    };
    let (values, columns) = (array![3.0, 1.0, 2.0], array![[0.0, 3.0], [0.5, 1.0], [1.0, 2.0]]);
    for (bytes, interval) in
        [(saved(&values), Some(0.5)), (saved(&columns), None), (saved(&columns.t()), None)]
    {
        let record = read(bytes, interval).unwrap();
        assert_eq!((record.times, record.values), (vec![0.0, 0.5, 1.0], values.to_vec()));
    }
    assert_refused(read(saved(&values), None), "give the sample `interval`");
}
