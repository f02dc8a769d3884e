//! A whole survey, as `wp run` does it, against the stepping of one of its shots.

use std::fs;
use std::path::Path;
use std::time::Instant;

use wp_cli::{file, suite};

use super::duel::Duels;
use super::line::{Line, Target};
use crate::Result;

const SHOTS: usize = 16;

fn problem(size: f64, has_report: bool) -> String {
    format!(
        "mesh = {{ box = [[0, 4000], [-1500, 0]], size = {size} }}
         space.degree = 3
         material.speed = 'if(y > -500 - 0.1*x, 1800, 3000)'
         boundary = {{ on = ['xmin', 'xmax', 'ymin'], kind = 'open' }}
         source.shots = {{ from = [500, 0], to = [3500, 0], count = {SHOTS} }}
         source.signal.ricker = 15
         receiver.line = {{ from = [20, 0], to = [3980, 0], count = 199 }}
         time.end = 3
         output = {{ interval = 0.004, formats = ['segy'], report = {has_report} }}"
    )
}

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    let size = 4000.0 / duels.side(200) as f64;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    [false, true].into_iter().map(|has_report| pool.install(|| line(size, has_report))).collect()
}

/// The host's speed drifts by more than the target leaves, so the stepping is the mean of the
/// survey's own shots. That of one alone is given beside it.
fn line(size: f64, has_report: bool) -> Result<Line> {
    let outputs = if has_report { "SEG-Y files and reports" } else { "SEG-Y files" };
    let work = format!("{SHOTS} shots on one thread, with their set-up and {outputs}");
    eprintln!("timing {work}");
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("survey.toml");
    fs::write(&path, problem(size, has_report))?;
    let run = |count: usize, out: &Path| -> Result<[f64; 3]> {
        let (started, mut cases) = (Instant::now(), file::read_all(&path, &[])?.cases);
        cases.truncate(count);
        let (summary, outcome) = suite::run(cases, &path, out, false, &mut ())?;
        let (whole, mut stepping, mut unknowns) = (started.elapsed().as_secs_f64(), 0.0, 0.0);
        outcome?;
        for case in &summary.cases {
            let own = fs::read(out.join(&case.name).join("summary.json"))?;
            let own: serde_json::Value = serde_json::from_slice(&own)?;
            stepping += own["seconds"]["stepping"].as_f64().ok_or("a shot has no time")?;
            unknowns = own["dofs"].as_f64().ok_or("a shot has no unknowns")?;
        }
        Ok([whole, stepping / count as f64, unknowns])
    };
    let [_, alone, unknowns] = run(1, &folder.path().join("one"))?;
    let [whole, stepping, _] = run(SHOTS, &folder.path().join("all"))?;
    let origin = format!(
        "{whole:.1} s against {stepping:.2}; alone, one steps in {alone:.2} s; {unknowns} unknowns"
    );
    let target = Target::AtMost(SHOTS as f64 + 0.5);
    Ok(Line::new(&work, whole / stepping, " × the stepping of one", origin, target))
}
