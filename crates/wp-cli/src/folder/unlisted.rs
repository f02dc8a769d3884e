//! Recognises wp's results in a folder without a list, as version 0.1 leaves it.
//!
//! A name proves nothing. A file counts only beside the others that its command always writes,
//! in wp's own layout and spelling of numbers, and if it is not much younger than they are.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::time::{Duration, SystemTime};

use ndarray_npy::npy::header::Header;
use serde_json::Value;

use super::list::{Command, List};
use super::names::{self, HISTORY_HEADERS};
use super::stamp::Stamp;
use crate::output::{csv, wav};

/// How long writing or copying one command's files may take.
const SLACK: Duration = Duration::from_secs(300);
/// A longer line is not one of a matrix, and a larger JSON file is not wp's.
const LONGEST_LINE: u64 = 128;
const LARGEST_JSON: u64 = 1 << 26;
const ARRAY: &str = "%%MatrixMarket matrix array real general";
const SPARSE: &str = "%%MatrixMarket matrix coordinate real symmetric";
const VTK: &str = "version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n";

/// The files of one command. The first is one that it always writes.
type Found = Option<(Command, Vec<String>)>;

pub(super) fn recognise(folder: &Path) -> List {
    let mut list = List::new();
    let modified =
        |name: &str| -> Option<SystemTime> { folder.join(name).metadata().ok()?.modified().ok() };
    for (command, names) in [results(folder), system(folder), study(folder)].into_iter().flatten() {
        let latest = modified(&names[0]).and_then(|time| time.checked_add(SLACK));
        for name in names.iter().filter(|name| modified(name) <= latest) {
            if let Ok(stamp) = Stamp::of(&folder.join(name)) {
                list.add(name, command, stamp);
            }
        }
    }
    list
}

fn results(folder: &Path) -> Found {
    let keys = ["status", "dofs", "condensed", "covers", "caveats", "receivers", "seconds"];
    let summary = json(&folder.join(names::SUMMARY), &keys)?;
    let receivers = summary["receivers"].as_array()?.iter().map(|it| it["name"].as_str());
    let receivers: Vec<_> = receivers.collect::<Option<_>>()?;
    let headers: Vec<_> = ["t"].into_iter().chain(receivers.iter().copied()).collect();
    let rows = summary["dofs"].as_u64()?.checked_add(summary["condensed"].as_u64()?)? as usize;
    let on_mesh = summary["covers"].as_str()?.contains("on this mesh");

    let mut found = vec![names::SUMMARY.to_owned()];
    let mut check = |name: &str, is_ours: &dyn Fn(&Path) -> bool| {
        is_ours(&folder.join(name)).then(|| found.push(name.to_owned())).is_some()
    };
    check(names::HISTORY, &|path| is_table(path, &HISTORY_HEADERS));
    check(names::READINGS, &|path| is_table(path, &headers));
    check(names::ERROR_BARS, &|path| is_table(path, &headers));
    check(names::READINGS_ARRAY, &|path| {
        repeats_table(path, &folder.join(names::READINGS), &headers).is_some()
    });
    check(names::REPORT, &|path| {
        begins_with(
            path,
            &[
                "<!DOCTYPE html>",
                "img-src data:; style-src 'unsafe-inline'\">\n<link rel=\"icon\" href=\"data:,\">",
            ],
        )
    });
    for name in names::END_STATE {
        check(name, &|path| !on_mesh && shape(path, ARRAY) == Some([rows, 1]));
    }
    let notes = summary["notes"].as_array()?.iter().filter_map(Value::as_str);
    let rate = notes
        .filter_map(|it| it.strip_prefix("the WAV files have ")?.split(' ').next()?.parse().ok())
        .next_back();
    for name in wav::file_names(receivers.iter().copied()) {
        check(&name, &|path| {
            let spec = || hound::WavReader::new(open(path)?).ok().map(|reader| reader.spec());
            rate.is_some_and(|rate| spec() == Some(wav::spec(rate)))
        });
    }
    check(names::SNAPSHOT_INDEX, &|path| {
        begins_with(
            path,
            &["<?xml", VTK, "<Collection>", "part=\"0\" file=\"snapshots/snapshot_000000.vtu\""],
        )
    });
    let is_field =
        |path: &Path| begins_with(path, &["<?xml", VTK, "<FieldData>", "Name=\"TimeValue\""]);
    let is_state = |path: &Path| shape(path, ARRAY).is_some_and(|[_, columns]| columns == 2);
    for (on_mesh, is_ours) in [(true, &is_field as &dyn Fn(&Path) -> bool), (false, &is_state)] {
        let names = (0..).map(|index| names::snapshot(index, on_mesh));
        for name in names.take_while(|name| folder.join(name).exists()) {
            check(&name, is_ours);
        }
    }
    Some((Command::Run, found))
}

fn system(folder: &Path) -> Found {
    let shape = |name: &str, banner| shape(&folder.join(name), banner);
    let [unknowns, 1] = shape("v0.mtx", ARRAY)? else { return None };
    let is_square = |name| shape(name, SPARSE) == Some([unknowns; 2]);
    let columns = |name| shape(name, ARRAY).filter(|it| it[0] == unknowns).map(|it| it[1]);
    if !(columns("u0.mtx") == Some(1) && is_square("mass.mtx") && is_square("stiffness.mtx")) {
        return None;
    }
    let has_loads = columns("loads.mtx").is_some_and(|count| {
        let signals = (1..=count).map(|number| format!("signal{number}"));
        is_table(
            &folder.join("signals.csv"),
            &["t".to_owned()].into_iter().chain(signals).collect::<Vec<_>>(),
        )
    });
    let field =
        open(&folder.join("other_load.npy")).and_then(|mut it| Header::from_reader(&mut it).ok());
    let optional = [
        ("damping.mtx", is_square("damping.mtx")),
        ("nodes.mtx", columns("nodes.mtx") == Some(3)),
        ("directions.mtx", columns("directions.mtx") == Some(3)),
        ("loads.mtx", has_loads),
        ("signals.csv", has_loads),
        ("other_load.npy", field.is_some_and(|it| it.shape.get(1..) == Some(&[unknowns + 1]))),
    ];
    let optional = optional.into_iter().filter_map(|(name, is_ours)| is_ours.then_some(name));
    let names = ["v0.mtx", "u0.mtx", "mass.mtx", "stiffness.mtx"].into_iter().chain(optional);
    Some((Command::Export, names.map(String::from).collect()))
}

fn study(folder: &Path) -> Found {
    let [table, record, plot] = names::STUDY;
    json(&folder.join(record), &["direction", "reference", "sample_times", "levels"])?;
    let headers = "dofs,steps,step,bound,bound_eoc,eta1,error,error_eoc,space_error_estimate";
    let files = [
        (record, true),
        (table, is_table(&folder.join(table), &headers.split(',').collect::<Vec<_>>())),
        (
            plot,
            begins_with(
                &folder.join(plot),
                &["<svg xmlns", "stroke-linejoin=\"round\">", "Refinement in"],
            ),
        ),
    ];
    let names = files.into_iter().filter(|it| it.1).map(|it| it.0.to_owned());
    Some((Command::Converge, names.collect()))
}

/// Only a plain file: a link is not wp's, and a pipe would keep us waiting.
fn open(path: &Path) -> Option<BufReader<File>> {
    fs::symlink_metadata(path).ok().filter(|it| it.is_file())?;
    File::open(path).ok().map(BufReader::new)
}

/// An object of format 1 with all these keys, laid out as wp does it.
fn json(path: &Path, keys: &[&str]) -> Option<Value> {
    let mut text = String::new();
    open(path)?.take(LARGEST_JSON).read_to_string(&mut text).ok()?;
    let value: Value = serde_json::from_str(&text).ok()?;
    let has_keys = keys.iter().all(|key| value.get(key).is_some());
    (has_keys && text.starts_with("{\n  \"format\": 1,\n")).then_some(value)
}

/// Whether the file opens with the first piece, and has the others near its start.
fn begins_with(path: &Path, pieces: &[&str]) -> bool {
    let mut start = Vec::new();
    open(path).and_then(|file| file.take(1024).read_to_end(&mut start).ok());
    let start = String::from_utf8_lossy(&start);
    start.starts_with(pieces[0]) && pieces.iter().all(|piece| start.contains(piece))
}

fn is_table(path: &Path, headers: &[impl AsRef<str>]) -> bool {
    open(path).is_some_and(|file| csv::read_back(file, headers, |_| Some(())).is_some())
}

/// Whether an array holds just the numbers of a table.
fn repeats_table(array: &Path, table: &Path, headers: &[&str]) -> Option<()> {
    let mut array = open(array)?;
    Header::from_reader(&mut array)
        .ok()
        .filter(|it| it.shape.get(1..) == Some(&[headers.len()]))?;
    csv::read_back(open(table)?, headers, |row| {
        row.iter().try_for_each(|value| {
            let mut bytes = [0; 8];
            array.read_exact(&mut bytes).ok()?;
            csv::is_same(*value, f64::from_ne_bytes(bytes)).then_some(())
        })
    })?;
    array.fill_buf().ok()?.is_empty().then_some(())
}

/// The rows and columns of a Matrix Market file that has no comment, and every value spelt as wp
/// spells it: `5e-1`, and not `0.5` or `5.0e-01`.
fn shape(path: &Path, banner: &str) -> Option<[usize; 2]> {
    let mut file = open(path)?;
    let mut next_line = || {
        let mut line = String::new();
        file.by_ref().take(LONGEST_LINE).read_line(&mut line).ok()?;
        (line.pop()? == '\n').then_some(line)
    };
    next_line().filter(|line| line == banner)?;
    let sizes: Vec<usize> =
        next_line()?.split(' ').map(|it| it.parse().ok()).collect::<Option<_>>()?;
    let (shape, count) = match sizes[..] {
        [rows, columns] if rows > 0 => ([rows, columns], rows.checked_mul(columns)?),
        [rows, columns, count] => ([rows, columns], count),
        _ => return None,
    };
    for _ in 0..count {
        let line = next_line()?;
        let text = line.rsplit(' ').next()?;
        text.parse::<f64>().ok().filter(|value| format!("{value:e}") == text)?;
    }
    file.fill_buf().ok()?.is_empty().then_some(shape)
}
