//! What descriptions build. Most are written in TOML, which is shorter.

mod accuracy;
mod average;
mod bars;
mod check;
mod description;
mod elastic;
mod expression;
mod matrices;
mod meshes;
mod modes;
mod moving;
mod open;
mod order;
mod peaks;
mod settings;
mod spectral;
mod suite;
mod survey;
mod total;
mod warnings;

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use toml::{Table, Value};

use crate::{Origin, Problem, Simulation};

/// Cases add their own lines to these.
const SQUARE: &str = "mesh.square = 4\ntime.end = 1\n";
const CHAIN: &str = "matrices = { mass = 'M.mtx', stiffness = 'K.mtx' }\ntime.end = 1\n";
/// The same chain of four unit springs, without its middle mass.
const GAPPED: &str = "matrices = { mass = 'gapped.mtx', stiffness = 'K.mtx' }\ntime.end = 1\n";

/// A folder with the files that the cases name.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        for (name, entries) in [
            ("M.mtx", "3 3 3\n1 1 1\n2 2 2\n3 3 4\n"),
            ("gapped.mtx", "3 3 2\n1 1 1\n3 3 4\n"),
            ("K.mtx", "3 3 5\n1 1 2\n2 1 -1\n2 2 2\n3 2 -1\n3 3 2\n"),
            ("penalty.mtx", "3 3 5\n1 1 2\n2 1 -1\n2 2 2\n3 2 -1\n3 3 1e36\n"),
        ] {
            folder
                .write(name, format!("%%MatrixMarket matrix coordinate real symmetric\n{entries}"));
        }
        folder.write("F.mtx", "%%MatrixMarket matrix array real general\n3 1\n1\n0\n-2\n");
        folder.write("record.csv", "time,acc (g)\n0,0\n0.25,2\n0.5,0\n");
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    /// A table stands for a list of one, as in a problem file.
    fn describe(&self, text: &str) -> Problem {
        let mut tables: Table = text.parse().unwrap();
        for list in ["material", "boundary", "sponge", "source", "receiver"] {
            if let Some(table) = tables.get_mut(list).filter(|value| value.is_table()) {
                *table = Value::Array(vec![table.clone()]);
            }
        }
        tables.try_into::<Problem>().unwrap().identity(text).origin(File(self.path("problem.toml")))
    }

    #[track_caller]
    fn load(&self, base: &str, lines: &str) -> Simulation {
        let built = self.describe(&format!("{base}{lines}")).build();
        built.unwrap_or_else(|error| panic!("{lines}\n{error}"))
    }
}

/// It knows no lines.
struct File(PathBuf);

impl Origin for File {
    fn file(&self) -> &Path {
        &self.0
    }

    fn locate(&self, key: &str) -> (Option<usize>, String) {
        (None, key.to_owned())
    }
}

fn load_at(problem: &Simulation, time: f64) -> Vec<f64> {
    let mut load = vec![0.0; problem.operator.unknowns()];
    problem.load.add_to(time, &mut load);
    load
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, case: &str) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{case}: {found} for {expected}"
    );
}

#[track_caller]
fn assert_all_close(found: &[f64], expected: &[f64], case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    let scale = expected.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= 1e-10 * scale, "{case}: {found} for {expected}");
    }
}

/// The folder of public meshes, matrices and records, beside the workspace.
fn public_data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data")
}
