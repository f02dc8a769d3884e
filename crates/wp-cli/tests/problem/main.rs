//! Problem files, through the library.

mod converge;
mod refusals;
mod settings;
mod starters;

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;
use wp_problem::Simulation;

/// Cases add their own lines to these, starting on line 3.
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
            ("indefinite.mtx", "3 3 4\n1 1 1\n2 1 -5\n2 2 1\n3 3 1\n"),
        ] {
            folder
                .write(name, format!("%%MatrixMarket matrix coordinate real symmetric\n{entries}"));
        }
        folder.write("F.mtx", "%%MatrixMarket matrix array real general\n3 1\n1\n0\n-2\n");
        folder.write("record.csv", "time,acc (g)\n0,0\n0.25,2\n0.5,0\n");
        folder.write("speed.csv", "time,velocity (cm/s)\n0,0\n0.25,2\n0.5,0\n");
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn try_load(&self, text: impl AsRef<[u8]>, overrides: &[&str]) -> wp_cli::Result<Simulation> {
        self.write("problem.toml", text);
        let overrides: Vec<String> = overrides.iter().map(|&text| text.to_owned()).collect();
        wp_cli::file::read(&self.path("problem.toml"), &overrides)?.build()
    }
}

fn load_at(problem: &Simulation, time: f64) -> Vec<f64> {
    let mut load = vec![0.0; problem.operator().unknowns()];
    problem.load().add_to(time, &mut load);
    load
}
