use std::fs;
use std::io::{self, Write};

use ndarray::Array2;
use ndarray_npy::ReadNpyExt;
use proptest::prelude::*;
use tempfile::{TempDir, tempdir};
use wp_cli::output::atomic::{self, AtomicFile, Batch};
use wp_cli::output::csv::TableWriter;
use wp_cli::output::journal::Journal;
use wp_cli::output::thin::thin;
use wp_cli::output::{csv, npy, wav};

use crate::{assert_refused, seeded};

pub fn journal_of<const WIDTH: usize>(rows: impl IntoIterator<Item = [f64; WIDTH]>) -> Journal {
    let mut journal = Journal::temporary(&std::env::temp_dir(), WIDTH).unwrap();
    rows.into_iter().for_each(|row| journal.push(&row).unwrap());
    journal
}

fn file_count(folder: &TempDir) -> usize {
    fs::read_dir(folder).unwrap().count()
}

fn table(headers: &[&str], row: &[f64]) -> String {
    let mut text = Vec::new();
    let mut table = TableWriter::new(&mut text, headers).unwrap();
    table.row(row.iter().copied()).unwrap();
    table.finish().unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn a_failed_batch_spoils_nothing() {
    let folder = tempdir().unwrap();
    let (first, second) = (folder.path().join("a"), folder.path().join("b"));
    atomic::write(&first, |file| file.write_all(b"old")).unwrap();

    let mut batch = Batch::new();
    batch.write(&first, |file| file.write_all(b"new")).unwrap();
    let error = batch.write(&second, |_| Err(io::ErrorKind::StorageFull.into())).unwrap_err();
    drop(batch);
    assert_eq!(error.to_string(), format!("cannot write {}: no storage space", second.display()));
    assert_eq!((fs::read(&first).unwrap(), file_count(&folder)), (b"old".to_vec(), 1));
}

#[test]
fn a_file_appears_on_commit_with_ordinary_permissions() {
    let folder = tempdir().unwrap();
    let (path, plain) = (folder.path().join("a"), folder.path().join("plain"));
    let mut file = AtomicFile::create(&path).unwrap();
    file.write_all(b"text").unwrap();
    assert!(!path.exists());
    file.commit().unwrap();
    fs::write(&plain, "text").unwrap();
    assert_eq!(path.metadata().unwrap().permissions(), plain.metadata().unwrap().permissions());

    std::mem::forget(AtomicFile::create(&path).unwrap());
    atomic::remove_leftovers(folder.path());
    assert_eq!((fs::read(&path).unwrap(), file_count(&folder)), (b"text".to_vec(), 2));
}

#[test]
fn csv_has_short_numbers_and_inert_headers() {
    let headers = ["t", "a,\"b\"", "=1+1", " @x", "y;=2"];
    assert_eq!(
        table(&headers, &[0.25, 1e-300, 1e6, f64::NAN, -120.0]),
        "t,\"a,\"\"b\"\"\",'=1+1,' @x,y;'=2\n0.25,1e-300,1e6,,-120\n"
    );
}

#[test]
fn a_journal_resumes_at_a_row_count() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("rows");
    let mut journal = Journal::create(&path, 2).unwrap();
    (0..10_000).for_each(|row| journal.push(&[f64::from(row), 1.0]).unwrap());
    journal.sync().unwrap();
    drop(journal);
    // What a kill in the middle of a write leaves.
    fs::File::options().append(true).open(&path).unwrap().write_all(&[7; 5]).unwrap();

    assert_refused(Journal::resume(&path, 3, 1).map(drop), "not the saved rows");
    assert_refused(Journal::resume(&path, 2, 10_001).map(drop), "there are 10000");
    let mut journal = Journal::resume(&path, 2, 2).unwrap();
    journal.push(&[9.0, 2.0]).unwrap();
    let mut text = Vec::new();
    csv::write(&mut text, &journal, &["b", "a"], &[1, 0]).unwrap();
    assert_eq!(text, b"b,a\n1,0\n1,1\n2,9\n");
}

#[test]
fn a_journal_becomes_an_array() {
    let journal = journal_of((0..9000).map(|row| [0.0, 1.0, 2.0].map(|at| f64::from(row) + at)));
    let mut bytes = Vec::new();
    npy::write(&mut bytes, &journal, &[0, 2]).unwrap();
    let expected = Array2::from_shape_fn((9000, 2), |(row, column)| (row + 2 * column) as f64);
    assert_eq!(Array2::<f64>::read_npy(&bytes[..]).unwrap(), expected);
}

#[test]
fn sounds_share_a_scale_and_stay_in_their_folder() {
    let folder = tempdir().unwrap();
    // The rows are uneven, and the last lies between two samples.
    let journal = journal_of([0.0, 1.0, 3.0, 4.0, 4.5].map(|n| [n / 8000.0, 2.0 * n, -n]));
    let mut batch = Batch::new();
    let receivers = [("Mic", 1), ("mic", 2), ("../x", 1), ("NUL", 1)];
    let sounds = wav::write(&mut batch, folder.path(), &journal, &receivers, 1.25e-4).unwrap();
    batch.commit().unwrap();

    let names = ["Mic.wav", "mic-2.wav", "receiver-___x.wav", "receiver-NUL.wav"];
    assert_eq!(sounds.files, names.map(|name| folder.path().join(name)));
    assert_eq!((sounds.full_scale, sounds.warning), (9.0, None));
    let mut reader = hound::WavReader::open(&sounds.files[1]).unwrap();
    assert_eq!(reader.spec().sample_rate, 8000);
    let samples: Vec<f32> = reader.samples().map(Result::unwrap).collect();
    assert_eq!(samples, [0.0, 1.0, 2.0, 3.0, 4.0].map(|n: f64| (-n / 9.0) as f32));
    assert!(wav::sample_rate(10.0).is_err());
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn csv_numbers_read_back_exactly(value in prop_oneof![any::<f64>(), -1e4..1e4]) {
        prop_assert_eq!(table(&["x"], &[value])[2..].trim().parse::<f64>().unwrap(), value);
    }

    #[test]
    fn thinning_keeps_ends_and_peaks(
        values in prop::collection::vec(-1.0..1.0, 1..300),
        most in 4_usize..100,
    ) {
        let all: Vec<_> = values.iter().enumerate().map(|(row, &y)| [row as f64, y]).collect();
        let kept = thin(&journal_of(all.iter().copied()), &[1], most).unwrap().remove(0);
        prop_assert!(kept.len() <= most && kept.is_sorted_by(|a, b| a[0] < b[0]));
        prop_assert!(all.len() > most || kept == all);
        prop_assert_eq!((kept.first(), kept.last()), (all.first(), all.last()));
        for pick in [f64::min, f64::max] {
            prop_assert_eq!(kept.iter().map(|p| p[1]).reduce(pick), values.iter().copied().reduce(pick));
        }
    }
}
