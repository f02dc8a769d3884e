//! One call of `wp run`: a session whose results and checkpoints go to a folder.

use std::fs;
use std::path::Path;
use std::time::Instant;

use wp_problem::ranks::Team;
use wp_problem::run::{Run, Session, Stage, multiple};
use wp_problem::summary::{Status, Summary};
use wp_problem::text::rounded;
use wp_problem::{Revision, Simulation};

use super::Controls;
use super::checkpoint::{self, Checkpoint};
use super::earlier::Earlier;
use super::kept::Kept;
use super::pieces;
use super::publish::{common_files, publish};
use super::recorder::{Geometry, Sink, Work};
use crate::folder::{Command, Folder, names};
use crate::{Error, Result};

/// Outputs at checkpoints may take at most one part in this many of the time.
const PUBLISHING_PAUSE: u32 = 10;

pub(super) struct Job<'a> {
    session: Session,
    /// All its ranks do all of this, but only the first changes the folder.
    team: Team,
    folder: Folder,
    controls: Controls<'a>,
    geometry: Geometry,
    /// The work folder that this call's checkpoint refers to.
    saved_work: Option<u32>,
    /// Another call's checkpoint, for as long as it is in the folder.
    earlier: Option<Earlier>,
    /// When unfinished outputs may next be written. Never, if they would replace finished ones.
    may_publish: Option<Instant>,
    /// Whether the caller wants the results in memory too, and those once they are published.
    keeps: bool,
    kept: Option<Kept>,
}

impl<'a> Job<'a> {
    pub fn new(simulation: Simulation, folder: &Path, controls: Controls<'a>) -> Result<Self> {
        controls.observer.preparing("predicting the memory");
        let session = Session::new(simulation)?;
        let team = session.simulation().team().clone();
        team.agree();
        let folder = match team.is_first() {
            true => Folder::open(folder, Command::Run, session.simulation())?,
            false => Folder::of_another_rank(folder, Command::Run),
        };
        folder.reserve(files(session.simulation()))?;
        let holds_a_result =
            team.any(team.is_first() && folder.status().is_some_and(|status| status == "done"));
        Ok(Self {
            may_publish: (!holds_a_result).then(Instant::now),
            geometry: Geometry::default(),
            saved_work: None,
            earlier: None,
            keeps: false,
            kept: None,
            session,
            team,
            folder,
            controls,
        })
    }

    pub fn run_keeping(mut self) -> Result<Kept> {
        self.keeps = true;
        let summary = self.run()?;
        Ok(self.kept.unwrap_or_else(|| Kept::without_rows(summary)))
    }

    pub fn run(&mut self) -> Result<Summary> {
        let mut saved = self.controls.resume.then(|| self.open_checkpoint()).transpose()?;
        saved.iter().try_for_each(|it| self.session.restore_attempt(it.0.scalars()))?;
        if let Some((search, state)) =
            self.session.search().zip(saved.as_ref().and_then(|it| it.0.header.search.as_ref()))
        {
            search.restore(state)?;
        }
        if self.team.is_first()
            && checkpoint::is_at(&self.folder.join(checkpoint::FILE))?
            && saved.is_none()
        {
            self.notice_checkpoint();
        }
        self.team.agree();
        self.controls.observer.preparing("preparing the first step");
        loop {
            let end = self.session.simulation().end();
            let grid = saved.as_ref().map(|it| it.0.grid(end)).transpose()?;
            // Where no step can be taken, earlier results stay.
            let Some(mut run) = self.session.start(grid)? else {
                return Ok(self.session.summary(None));
            };
            self.controls.observer.working(&self.session.task());
            let simulation = self.session.simulation();
            if simulation.measures_whole_error() {
                // A tolerance may have changed the mesh.
                self.geometry = Geometry::default();
            }
            let mut work = match saved.take() {
                Some((mut saved, work)) => {
                    saved.restore(simulation, &mut run)?;
                    for (name, simulation, run) in self.session.twins_mut() {
                        saved.restore_twin(name, simulation, run)?;
                    }
                    saved.take_own_cells(self.session.simulation())?;
                    self.session.restore_peaks(saved.scalars())?;
                    self.saved_work = Some(work.work_folder());
                    work
                }
                None => Work::new(simulation, &self.folder, &run, self.session.has_error_bars())?,
            };
            work.copies = self.keeps.then(Default::default);
            let outcome = self.attempt(&mut run, &mut work);
            let own = work.work_folder();
            drop(work);
            self.folder.remove_work(|number| number == own && self.saved_work != Some(own));
            if let Some(summary) = outcome? {
                return Ok(summary);
            }
        }
    }

    fn open_checkpoint(&mut self) -> Result<(Checkpoint, Work)> {
        let saved = Checkpoint::open(&self.folder.join(checkpoint::FILE), &self.team)?;
        if self.team.is_first() {
            saved.check(self.session.simulation())?;
        }
        self.team.agree();
        let work =
            Work::resume(self.session.simulation(), &self.folder, saved.header.outputs.clone())?;
        if saved.revision == Revision::First {
            let note = "an earlier wp wrote the checkpoint, so the run is finished with that version's \
                        discretisation; a fresh run may differ slightly";
            self.session.summary_mut().notes.push(note.to_owned());
        }
        Ok((saved, work))
    }

    fn notice_checkpoint(&mut self) {
        let search = self.session.search().cloned();
        self.earlier = Earlier::read(self.session.simulation(), &self.folder, search.as_ref()).ok();
        let state = match &self.earlier {
            Some(earlier) => format!(
                "at t = {}, which --resume would go on from{}; this run starts afresh, and keeps it until it has something better",
                rounded(earlier.time),
                if earlier.steps_saved > 0 {
                    ""
                } else {
                    " if the problem and its files are the same"
                },
            ),
            None => "that cannot be read; this run will replace it".to_owned(),
        };
        let folder = self.folder.path().display();
        self.controls.observer.warn(&format!("{folder} holds a checkpoint {state}"));
    }

    /// The time of an earlier checkpoint that is further on than `run`.
    fn better_checkpoint(&self, run: &Run) -> Option<f64> {
        let steps = self.session.steps_spent() + run.steps_taken();
        let time =
            self.earlier.as_ref().filter(|earlier| earlier.steps_saved > steps).map(|it| it.time);
        self.team.broadcast(0, Vec::from_iter(time)).pop()
    }

    /// Returns the summary, or nothing if another run must follow.
    fn attempt(&mut self, run: &mut Run, work: &mut Work) -> Result<Option<Summary>> {
        let seconds = &mut self.session.summary_mut().seconds;
        if seconds.setup == 0.0 {
            seconds.setup = self.controls.started.elapsed().as_secs_f64();
        }
        let stage = self.step(run, work)?;
        let clash = self.folder.reserve(files(self.session.simulation())).err();
        if stage != Stage::Failed && self.team.any(clash.is_some()) {
            self.save(run, work)?;
            let clash = clash.map(|clash| clash.to_string()).unwrap_or_default();
            return Err(Error::Usage(format!(
                "{clash}\nthe run is saved: once that file is gone, add --resume"
            )));
        }
        match stage {
            Stage::Over if !self.session.conclude(run)? => return Ok(None),
            Stage::Going => {
                let mut reason = format!("it was interrupted at t = {}", rounded(run.time()));
                if let Some(time) = self.better_checkpoint(run) {
                    reason += &format!(
                        "; the folder keeps its outputs and its checkpoint at t = {}, so add --resume to go on from there",
                        rounded(time)
                    );
                    self.session.summary_mut().stop(Status::Interrupted, reason);
                    return Ok(Some(self.session.summary(Some(run))));
                }
                self.controls.observer.working("writing the checkpoint");
                self.save(run, work)?;
                self.session
                    .summary_mut()
                    .stop(Status::Interrupted, reason + "; add --resume to go on");
            }
            _ => {}
        }
        self.controls.observer.working("writing the results");
        // A run that has failed is no better than a checkpoint.
        let summary = self.session.summary(Some(run));
        let kept = self.earlier.take().filter(|_| summary.status != Status::Done);
        if let Some(kept) = &kept {
            self.folder.withdraw_snapshots(kept.work_folder, &kept.snapshots)?;
        }
        let summary = self.publish(run, work, summary)?;
        if let Some(snapshots) = work.copies.take() {
            let simulation = self.session.simulation();
            let mut outputs = work.results(simulation, &self.folder);
            (outputs.maps, outputs.end_state) = (self.session.maps(), self.session.end_state(run)?);
            self.kept = Some(Kept::of_outputs(simulation, outputs, summary.clone(), snapshots)?);
        }
        let output = self.session.simulation().output();
        let is_wanted = summary.status == Status::Interrupted
            || output.checkpoint.or(output.checkpoint_seconds).is_some();
        self.saved_work =
            self.saved_work.filter(|&number| is_wanted && number == work.work_folder());
        if self.saved_work.is_none() && kept.is_none() && self.team.is_first() {
            let path = self.folder.join(checkpoint::FILE);
            if matches!(checkpoint::is_at(&path), Ok(true)) {
                fs::remove_file(&path).map_err(|cause| Error::write(&path, cause))?;
            }
            self.folder.remove_work(|number| number != work.work_folder());
        }
        Ok(Some(summary))
    }

    /// A run that is still going has been interrupted.
    fn step(&mut self, run: &mut Run, work: &mut Work) -> Result<Stage> {
        let simulation = self.session.simulation();
        let (end, output) = (simulation.end(), simulation.output().clone());
        let model = simulation.shared_model();
        let checkpoint_after = |time: f64| {
            output.checkpoint.and_then(|it| multiple((time / it + 1e-9) as usize + 1, it, end))
        };
        let (mut next_checkpoint, mut last_saved) = (checkpoint_after(run.time()), Instant::now());
        let mut stop = None;
        loop {
            let picture = work.next_picture(self.session.simulation());
            let until = next_checkpoint.into_iter().chain(picture).chain(stop).fold(end, f64::min);
            let (geometry, model) = (&mut self.geometry, model.as_deref());
            let sink = &mut Sink { work, geometry, model, folder: &self.folder, maps: Vec::new() };
            let (stage, limit) = self.session.advance(run, until, sink, self.controls.observer)?;
            let picture = picture.filter(|&time| time <= limit && stage != Stage::Failed);
            if let Some(time) = picture {
                let clock = Instant::now();
                work.add_picture(self.session.simulation(), &mut self.geometry, run, time);
                self.session.summary_mut().seconds.output += clock.elapsed().as_secs_f64();
            }
            // A picture falls within a step, and an interrupted run ends on a whole one.
            let is_interrupted = self.team.any(self.controls.observer.is_interrupted());
            if stage != Stage::Going || (is_interrupted && picture.is_none()) {
                return Ok(stage);
            }
            let next = (run.steps_taken() + 1).min(run.grid().steps());
            stop = is_interrupted.then(|| run.grid().time(next));
            let overdue = output
                .checkpoint_seconds
                .is_some_and(|it| self.team.any(last_saved.elapsed().as_secs_f64() >= it));
            if overdue || next_checkpoint == Some(limit) {
                self.save_and_show(run, work)?;
                // No more than one a step, however short the interval.
                let later = checkpoint_after(limit)
                    .map(|next| next.max(run.grid().time(run.steps_taken() + 1)));
                (next_checkpoint, last_saved) = (later, Instant::now());
            }
        }
    }

    fn save(&mut self, run: &mut Run, work: &mut Work) -> Result<()> {
        let path = self.folder.join(checkpoint::FILE);
        if self.team.is_first() {
            checkpoint::is_at(&path)?;
        }
        checkpoint::write(&path, &self.session, run, work.sync(&self.folder)?)?;
        (self.saved_work, self.earlier) = (Some(work.work_folder()), None);
        self.folder.remove_work(|number| number != work.work_folder());
        Ok(())
    }

    fn save_and_show(&mut self, run: &mut Run, work: &mut Work) -> Result<()> {
        if self.better_checkpoint(run).is_some() {
            return Ok(());
        }
        let clock = Instant::now();
        self.save(run, work)?;
        if self.team.any(self.team.is_first() && self.may_publish.is_some_and(|from| from <= clock))
        {
            let (mut summary, clock) = (self.session.summary(Some(run)), Instant::now());
            summary.stop(Status::Running, "not finished");
            // This run has not been judged yet.
            if let Some(tolerance) = &mut summary.tolerance {
                tolerance.met = false;
                tolerance.steps_in_all += run.steps_taken();
            }
            self.publish(run, work, summary)?;
            self.may_publish = Some(Instant::now() + clock.elapsed() * PUBLISHING_PAUSE);
        }
        self.session.summary_mut().seconds.output += clock.elapsed().as_secs_f64();
        Ok(())
    }

    fn publish(&mut self, run: &mut Run, work: &Work, mut summary: Summary) -> Result<Summary> {
        let simulation = self.session.simulation();
        let mut outputs = work.results(simulation, &self.folder);
        outputs.maps = self.session.maps();
        if simulation.model().is_none() {
            outputs.end_state = self.session.end_state(run)?;
        }
        outputs.gathered =
            pieces::gather(simulation, &outputs.maps, summary.time, &outputs.staged)?;
        if self.team.is_first() {
            publish(simulation, &mut self.folder, &outputs, &mut summary)?;
        }
        Ok(summary)
    }
}

/// All that a run of `problem` may publish.
fn files(simulation: &Simulation) -> Vec<String> {
    let (mut files, on_mesh) = (common_files(simulation), simulation.model().is_some());
    files.extend(simulation.may_have_error_bars().then(|| names::ERROR_BARS.to_owned()));
    let pieces = if simulation.team().is_alone() { 0 } else { simulation.team().size() };
    if simulation.measures_whole_error() {
        files.push(if pieces > 0 { names::ERROR_MAP_UNION } else { names::ERROR_MAP }.to_owned());
        let folder = names::ERROR_MAP_PIECES;
        files.extend((0..pieces).map(|piece| format!("{folder}/{}", names::piece(folder, piece))));
    }
    if let Some(interval) = simulation.output().snapshots.filter(|_| simulation.team().is_first()) {
        let due = (0..).take_while(|&index| multiple(index, interval, simulation.end()).is_some());
        files.extend(
            due.flat_map(|index| names::staged_files(index, on_mesh, pieces))
                .map(|it| names::published(&it)),
        );
        files.extend(on_mesh.then(|| names::SNAPSHOT_INDEX.to_owned()));
    }
    files
}
