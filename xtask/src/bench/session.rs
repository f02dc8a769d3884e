//! Makes each measurement once, when a row first asks for it, and remembers it.

use std::path::{Path, PathBuf};

use super::duel::Duels;
use super::job::{Job, Measurement, Variant};
use super::limits::Limits;
use super::peers;
use super::problem::{Problem, Work};
use super::{Arguments, workspace};
use crate::Result;

/// How far two solvers' changes of U may differ. A change is about 1e-5 of U itself.
pub const AGREEMENT: f64 = 1e-8;

pub struct Session<'a> {
    arguments: &'a Arguments,
    meshes: Vec<(Problem, PathBuf)>,
    ours: Vec<(Job, Measurement)>,
    peers: Vec<(Job, Vec<Peer>)>,
    limits: Vec<(usize, Limits)>,
    /// The rows of the table of shots.
    shots: Vec<String>,
    notes: Vec<String>,
}

pub type Peer = (&'static str, Measurement);

impl<'a> Session<'a> {
    pub fn new(arguments: &'a Arguments) -> Self {
        let (meshes, ours, peers, limits, mut notes): (_, _, _, _, Vec<_>) = Default::default();
        if arguments.coarsen > 1 {
            notes.push(
                "The meshes but those of shots are coarsened, so the verdicts mean nothing.".into(),
            );
        }
        Self { arguments, meshes, ours, peers, limits, shots: Vec::new(), notes }
    }

    pub fn duels(&self) -> Duels {
        Duels::new(self.arguments.coarsen, self.arguments.repeats)
    }

    pub fn coarsening(&self) -> usize {
        self.arguments.coarsen.into()
    }

    pub fn repeats(&self) -> u8 {
        self.arguments.repeats
    }

    pub fn wp_with_mpi(&self) -> Option<&Path> {
        self.arguments.mpi.as_deref()
    }

    pub fn python(&self) -> &Path {
        &self.arguments.python
    }

    pub fn ours(
        &mut self,
        problem: Problem,
        variant: Variant,
        threads: usize,
    ) -> Result<Measurement> {
        let job = Job { problem, variant, threads, mesh: self.mesh(problem)? };
        if let Some(known) = find(&self.ours, &job) {
            return Ok(known);
        }
        eprintln!("timing wp on {problem:?}, {variant:?}, threads: {threads}");
        let measurement = self.repeated(|| peers::in_a_process("--job", &job))?;
        self.ours.push((job, measurement.clone()));
        Ok(measurement)
    }

    /// The peers that can run here. It is an error if one's result differs from ours.
    pub fn peers(&mut self, problem: Problem, threads: usize) -> Result<Vec<Peer>> {
        let job = Job { problem, variant: Variant::Plain, threads, mesh: self.mesh(problem)? };
        if let Some(known) = find(&self.peers, &job) {
            return Ok(known);
        }
        let ours = self.ours(problem, Variant::Plain, threads)?;
        let mut measured = Vec::new();
        for (name, script) in peers::able_to_step(problem) {
            eprintln!("timing {name} on {problem:?}, threads: {threads}");
            match self.repeated(|| peers::measure(&self.arguments.python, script, &job)) {
                Ok(theirs) => {
                    check_equal(&ours, &theirs)
                        .map_err(|how| format!("{name} on {problem:?} {how}"))?;
                    measured.push((*name, theirs));
                }
                Err(reason) => self.note(format!("{name} was skipped: {reason}.")),
            }
        }
        self.peers.push((job, measured.clone()));
        Ok(measured)
    }

    pub fn limits(&mut self, threads: usize) -> Result<Limits> {
        if let Some(known) = find(&self.limits, &threads) {
            return Ok(known);
        }
        eprintln!("timing the machine, threads: {threads}");
        let limits = Limits::measure(threads)?;
        self.limits.push((threads, limits));
        Ok(limits)
    }

    /// Our scalar matrix-free steps on the standing wave so far.
    pub fn sweeps(&self) -> impl Iterator<Item = (&Job, &Measurement, Work)> {
        let is_plain = |job: &Job| matches!(job.variant, Variant::Plain | Variant::NoBounds);
        let sweeps = self.ours.iter().filter(move |(job, _)| {
            matches!(job.problem, Problem::A | Problem::B | Problem::D) && is_plain(job)
        });
        sweeps.map(|(job, it)| (job, it, it.work(job.problem, job.variant == Variant::Plain)))
    }

    /// Every measurement behind the table, and the notes, in Markdown.
    pub fn details(&self) -> String {
        let mut all: Vec<_> = self.ours.iter().map(|(job, it)| (job, "wp", it)).collect();
        for (job, peers) in &self.peers {
            all.extend(peers.iter().map(|(name, it)| (job, *name, it)));
        }
        all.sort_by_key(|(job, ..)| (job.problem as u8, job.threads));
        let mut text = String::new();
        if !all.is_empty() {
            text +=
                "| problem | threads | solver | best, ns | median, ns | set-up, s | peak, MB |\n";
            text += "|---|---|---|---|---|---|---|\n";
        }
        for (job, name, it) in all {
            let peak = it.peak_bytes.map_or("?".into(), |bytes| format!("{:.0}", bytes / 1e6));
            text += &format!(
                "| {:?} | {} | {name} {}, {} | {:.2} | {:.2} | {:.2} | {peak} |\n",
                job.problem,
                job.threads,
                it.version,
                it.variant,
                it.ns_best,
                it.ns_median,
                it.setup_seconds
            );
        }
        if !self.shots.is_empty() {
            text += "\n| shot | solver | unknowns | steps | misfit | stepping, s | set-up, s |\n";
            text += &format!("|---|---|---|---|---|---|---|\n{}\n", self.shots.join("\n"));
        }
        for (threads, Limits { bandwidth, peak }) in &self.limits {
            text += &format!(
                "\n- Limits, threads: {threads}: {bandwidth:.1} GB/s and {peak:.1} Gflop/s."
            );
        }
        self.notes.iter().fold(text, |text, note| text + "\n- " + note)
    }

    fn repeated(&self, measure: impl Fn() -> Result<Measurement>) -> Result<Measurement> {
        (1..self.arguments.repeats).try_fold(measure()?, |best, _| Ok(best.merged(measure()?)))
    }

    pub fn list_shot(&mut self, row: String) {
        self.shots.push(row);
    }

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    fn mesh(&mut self, problem: Problem) -> Result<PathBuf> {
        if let Some(known) = find(&self.meshes, &problem) {
            return Ok(known);
        }
        let Arguments { python, meshes, coarsen, .. } = self.arguments;
        let folder = meshes.clone().unwrap_or_else(|| workspace().join("target/meshes"));
        eprintln!("making mesh {problem:?} in {}, unless it is there", folder.display());
        let path = match problem {
            Problem::H => problem.perturbed_grid(&folder, *coarsen)?,
            _ => peers::mesh(python, problem, &folder, *coarsen).or_else(|reason| {
                self.note(format!("Perturbed grids stand in for Gmsh's meshes: {reason}."));
                problem.perturbed_grid(&folder, *coarsen)
            })?,
        };
        self.meshes.push((problem, path.clone()));
        Ok(path)
    }
}

fn find<K: PartialEq, V: Clone>(known: &[(K, V)], key: &K) -> Option<V> {
    known.iter().find(|entry| entry.0 == *key).map(|entry| entry.1.clone())
}

fn check_equal(ours: &Measurement, theirs: &Measurement) -> Result<()> {
    let gap = (ours.change_norm - theirs.change_norm).abs();
    if ours.unknowns == theirs.unknowns && gap <= AGREEMENT * ours.change_norm {
        return Ok(());
    }
    let [ours, theirs] =
        [ours, theirs].map(|it| format!("{} unknowns by {:e}", it.unknowns, it.change_norm));
    Err(format!("moves {theirs}, but wp moves {ours}").into())
}
