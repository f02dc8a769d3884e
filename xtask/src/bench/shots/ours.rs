//! A shot as a problem file with spectral elements, run in a process of its own.

use std::fmt::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::exact::DELAY;
use super::shot::{Jump, Shot};
use crate::Result;
use crate::bench::job::peak_bytes;
use crate::bench::problem::write_gmsh;

const ROUNDS: usize = 5;
const GMSH_QUADRILATERAL: usize = 3;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Settings {
    pub degree: usize,
    /// Along a side.
    pub cells: usize,
    /// Of cells, below and above a jump.
    pub rows: Option<[usize; 2]>,
    pub steps: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub shot: Shot,
    pub settings: Settings,
    pub threads: usize,
}

/// The line of JSON that a job prints, and so does `benches/peers/peer_devito.py`.
#[derive(Serialize, Deserialize)]
pub struct Recording {
    /// Of stepping, in the best round.
    pub seconds: f64,
    pub setup_seconds: f64,
    pub unknowns: usize,
    pub peak_bytes: Option<f64>,
    /// A row for each time level.
    pub traces: Vec<Vec<f64>>,
}

impl Job {
    pub fn measure(&self) -> Result<Recording> {
        rayon::ThreadPoolBuilder::new().num_threads(self.threads).build_global()?;
        let folder = tempfile::tempdir()?;
        let text = self.problem_file(folder.path())?;
        let round = || -> Result<Recording> {
            let results =
                wp_cli::file::parse(&text, &folder.path().join("shot.toml"), &[])?.run()?;
            if !results.bound().is_finite() {
                return Err("the shot has no bound".into());
            }
            let summary = results.summary();
            Ok(Recording {
                seconds: summary.seconds.stepping,
                setup_seconds: summary.seconds.setup,
                unknowns: summary.dofs,
                peak_bytes: peak_bytes(),
                traces: results.traces().rows().into_iter().map(|row| row.to_vec()).collect(),
            })
        };
        let mut best = round()?;
        for _ in 1..ROUNDS {
            best.seconds = best.seconds.min(round()?.seconds);
        }
        Ok(best)
    }

    /// A mesh that it needs goes to `folder`.
    fn problem_file(&self, folder: &Path) -> Result<String> {
        let Shot { side, end, source, receivers, jump } = &self.shot;
        let Settings { degree, cells, steps, .. } = self.settings;
        let mut text = match *jump {
            Some(jump @ Jump { slope, speed }) => {
                self.write_mesh(jump, &folder.join("jump.msh"))?;
                let (centre, mesh) = (side / 2.0, "mesh.file = 'jump.msh'");
                let below = format!("y - {centre} < {slope}*(x - {centre})");
                format!(
                    "{mesh}\nmaterial = [{{ where = '{below}', speed = {speed} }}, {{ speed = 1 }}]\n"
                )
            }
            None => {
                // The margin keeps rounding from adding a cell.
                let (bounds, size) =
                    (vec![[0.0, *side]; source.len()], side / (cells as f64 - 1e-6));
                format!("mesh = {{ box = {bounds:?}, size = {size} }}\n")
            }
        };
        writeln!(text, "space = {{ element = 'spectral', degree = {degree} }}")?;
        writeln!(text, "time = {{ end = {end}, order = 4, steps = {steps} }}")?;
        writeln!(text, "bound.readings = false")?;
        writeln!(
            text,
            "[[source]]\npoint = {source:?}\nsignal = {{ ricker = 1, delay = {DELAY} }}"
        )?;
        receivers.iter().try_for_each(|point| writeln!(text, "[[receiver]]\npoint = {point:?}"))?;
        Ok(text)
    }

    /// Upright columns, each cut evenly below the jump and above it.
    fn write_mesh(&self, jump: Jump, path: &Path) -> Result<()> {
        let (side, columns) = (self.shot.side, self.settings.cells);
        let [below, above] = self.settings.rows.ok_or("a jump needs rows")?;
        let (mut vertices, mut cells) = (Vec::new(), Vec::new());
        for (row, column) in (0..=below + above).flat_map(|j| (0..=columns).map(move |i| (j, i))) {
            let x = side * column as f64 / columns as f64;
            let height = side / 2.0 + jump.slope * (x - side / 2.0);
            let y = match row.checked_sub(below) {
                Some(row) => height + (side - height) * row as f64 / above as f64,
                None => height * row as f64 / below as f64,
            };
            if row < below + above && column < columns {
                cells.push([0, 1, columns + 2, columns + 1].map(|it| vertices.len() + it).to_vec());
            }
            vertices.push([x, y, 0.0]);
        }
        write_gmsh(path, GMSH_QUADRILATERAL, &vertices, &cells)
    }
}
