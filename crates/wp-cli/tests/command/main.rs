//! The `wp` binary, as scripts use it.

mod accuracy;
mod capacity;
mod certify;
mod curved;
mod exported;
mod formulas;
mod geometry;
mod long_runs;
mod modes;
mod open;
mod ownership;
mod published;
#[cfg(all(feature = "mpi", target_os = "linux"))]
mod ranks;
mod rounding;
mod run;
mod suite;
mod survey;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use assert_cmd::assert::{Assert, OutputAssertExt};
use serde_json::Value;
use tempfile::TempDir;

const THREE_UNKNOWNS: &str = r#"
[matrices]
mass = "M.mtx"
stiffness = "K.mtx"

[initial]
u = [1, -0.5, 0.25]
v = [0.5, 2, -1]

[[source]]
vector = [1, 0, -2]
signal = "sin(3*t)+t^2"

[[receiver]]
name = "third"
unknown = 3

[time]
end = 4.0
steps = 400
"#;

/// From an independent implementation.
const EXACT_END: [f64; 3] = [-1.157749187457, -1.00601556253, -3.668500894988];

const MEMBRANE: &str = r#"
[mesh]
square = 10

[[boundary]]
on = "xmin"
kind = "absorbing"

[[boundary]]
kind = "dirichlet"

[[source]]
point = [0.4, 0.6]
signal = { ricker = 1.0, delay = 1.5 }

[[receiver]]
name = "mic"
point = [0.7, 0.3]
quantity = "velocity"

[time]
end = 4.0

[output]
interval = 0.03
snapshots = 0.9
"#;

/// [`MEMBRANE`] as an anisotropic solid, which turns the nodes of the absorbing side.
fn solid() -> String {
    let solid = "[space]\nphysics = 'elastic'\n[[material]]\ndensity = 2\n\
        voigt = [[2, 0.6, 0.4], [0.6, 1.6, -0.2], [0.4, -0.2, 0.8]]\n";
    let forced = MEMBRANE.replace("[[source]]", "[[source]]\nforce = [0.6, -0.8]");
    forced.replace("square = 10", "square = 6") + solid
}

/// A folder with `problem.toml` and the three-unknown matrices.
struct Case(TempDir);

impl Case {
    fn new(problem: &str) -> Self {
        let case = Self(TempDir::new().unwrap());
        let banner = "%%MatrixMarket matrix array real symmetric\n3 3\n";
        case.write("M.mtx", &format!("{banner}2\n1\n0\n4\n1\n2\n"));
        case.write("K.mtx", &format!("{banner}30\n-12\n0\n25\n-9\n14\n"));
        case.write("problem.toml", problem);
        case
    }

    /// A copy of the folder `tests/cases/NAME`.
    fn copy_of(name: &str) -> Self {
        let case = Self(TempDir::new().unwrap());
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(name);
        for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), case.path(entry.file_name())).unwrap();
        }
        case
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wp"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    fn wp(&self, arguments: &str) -> Assert {
        self.command(arguments).assert()
    }

    /// The summary on stdout, which must hold nothing else.
    #[track_caller]
    fn summary(&self, arguments: &str, status: i32) -> Value {
        serde_json::from_slice(
            &self.wp(&format!("{arguments} --json")).code(status).get_output().stdout,
        )
        .unwrap()
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, status: i32, message: &str) {
        let outcome = self.wp(arguments).code(status);
        let stderr = String::from_utf8_lossy(&outcome.get_output().stderr);
        assert!(stderr.contains(message), "{stderr}");
    }

    /// The rows under the header; an empty cell is NaN.
    fn table(&self, name: &str) -> Vec<Vec<f64>> {
        let row =
            |line: &str| line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
        self.read(name).lines().skip(1).map(row).collect()
    }

    fn vector(&self, name: &str) -> Vec<f64> {
        wp_fem::matrix_market::read_vector(self.path(name)).unwrap()
    }

    /// The names in a folder, hidden ones too.
    fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[track_caller]
fn number(summary: &Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap()
}
