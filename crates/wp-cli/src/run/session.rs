//! One call of `wp run`: one run, or as many as a tolerance takes.

use std::fs;
use std::mem::take;
use std::path::Path;
use std::time::Instant;

use wp_apost::{StepSearch, Verdict};
use wp_time::Grid;

use super::checkpoint::{self, Checkpoint};
use super::earlier::Earlier;
use super::instruments::{Instruments, may_have_error_bars};
use super::publish::{common_files, publish};
use super::recorder::{Recorder, multiple};
use super::{Controls, Run, progress, start, start_from, tolerance};
use crate::folder::{Command, Folder, names};
use crate::observer::Stride;
use crate::output::summary::{Status, Summary, ToleranceSummary};
use crate::problem::{Problem, Revision, Stepping, rounded};
use crate::{Error, Result};

/// Outputs at checkpoints may take at most one part in this many of the time.
const PUBLISHING_PAUSE: u32 = 10;

pub(super) struct Session<'a> {
    problem: Problem,
    folder: Folder,
    controls: Controls<'a>,
    search: Option<StepSearch>,
    instruments: Instruments,
    summary: Summary,
    /// The work folder that this call's checkpoint refers to.
    saved_work: Option<u32>,
    /// Another call's checkpoint, for as long as it is in the folder.
    earlier: Option<Earlier>,
    /// When unfinished outputs may next be written. Never, if they would replace finished ones.
    may_publish: Option<Instant>,
}

/// Why a run is not going on.
enum Halt {
    /// It is at its end, or it is a pilot that was given up.
    Over,
    Interrupted,
    Failed(wp_apost::Error),
}

impl<'a> Session<'a> {
    pub fn new(problem: Problem, folder: &Path, controls: Controls<'a>) -> Result<Self> {
        let folder = Folder::open(folder, Command::Run, &problem)?;
        folder.reserve(files(&problem))?;
        let holds_a_result = folder.status().is_some_and(|status| status == "done");
        Ok(Self {
            summary: Summary::new(&problem),
            may_publish: (!holds_a_result).then(Instant::now),
            search: None,
            instruments: Instruments::default(),
            saved_work: None,
            earlier: None,
            problem,
            folder,
            controls,
        })
    }

    pub fn run(mut self) -> Result<Summary> {
        let mut saved = self.controls.resume.then(|| self.open_checkpoint()).transpose()?;
        if let Some(tolerance) = tolerance(&self.problem)? {
            match StepSearch::new(tolerance, self.problem.end, self.problem.stable_step) {
                Ok(search) => self.search = Some(search),
                Err(error) => return self.without_outputs(error),
            }
        }
        if let Some((search, state)) =
            self.search.as_mut().zip(saved.as_ref().and_then(|it| it.0.header.search.as_ref()))
        {
            search.restore(state)?;
        }
        if checkpoint::is_at(&self.folder.join(checkpoint::FILE))? && saved.is_none() {
            self.notice_checkpoint();
        }
        self.controls.observer.preparing("preparing the first step");
        loop {
            let mut run = match self.start(saved.as_ref().map(|it| &it.0))? {
                Ok(run) => run,
                Err(error) => return self.without_outputs(error),
            };
            self.summary.notes.extend(self.instruments.attach(&self.problem, &mut run)?);
            self.controls.observer.working("stepping");
            let mut recorder = match saved.take() {
                Some((mut saved, recorder)) => {
                    saved.restore(&self.problem, &mut run)?;
                    self.saved_work = Some(recorder.work_folder());
                    recorder
                }
                None => {
                    Recorder::new(&self.problem, &self.folder, &run, self.instruments.error_bars)?
                }
            };
            let outcome = self.attempt(&mut run, &mut recorder);
            let work = recorder.work_folder();
            drop(recorder);
            self.folder.remove_work(|number| number == work && self.saved_work != Some(work));
            if let Some(summary) = outcome? {
                return Ok(summary);
            }
        }
    }

    fn open_checkpoint(&mut self) -> Result<(Checkpoint, Recorder)> {
        let saved = Checkpoint::open(&self.folder.join(checkpoint::FILE))?;
        saved.check(&self.problem)?;
        let recorder = Recorder::resume(&self.problem, &self.folder, saved.header.outputs.clone())?;
        if saved.revision != Revision::default() {
            let note = "an earlier wp wrote the checkpoint, so the run is finished with that version's \
                        discretisation; a fresh run may differ slightly";
            self.summary.notes.push(note.to_owned());
        }
        Ok((saved, recorder))
    }

    fn notice_checkpoint(&mut self) {
        self.earlier = Earlier::read(&self.problem, &self.folder, self.search.as_ref()).ok();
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
        let steps = self.search.as_ref().map_or(0, StepSearch::steps_spent) + run.steps_taken();
        self.earlier.as_ref().filter(|earlier| earlier.steps_saved > steps).map(|it| it.time)
    }

    fn start(&mut self, saved: Option<&Checkpoint>) -> Result<wp_apost::Result<Run>> {
        let end = self.problem.end;
        let grid = match (saved, &self.search, self.problem.stepping) {
            (Some(saved), ..) => saved.grid(end)?,
            (_, Some(search), _) => search.grid().clone(),
            (.., Stepping::Steps(steps)) => Grid::uniform(end, steps)?,
            (.., Stepping::Tolerance { .. }) => unreachable!("a tolerance has a search"),
        };
        (self.summary.steps, self.summary.step) = (grid.steps(), Some(grid.largest_step()));
        if self.search.is_some() {
            return Ok(start(&self.problem, grid));
        }
        // The only run may have the initial data itself, which saves their memory.
        let (displacement, velocity) =
            (take(&mut self.problem.displacement), take(&mut self.problem.velocity));
        Ok(start_from(&self.problem, grid, displacement, velocity))
    }

    /// Returns the summary, or nothing if another run must follow.
    fn attempt(&mut self, run: &mut Run, recorder: &mut Recorder) -> Result<Option<Summary>> {
        if self.summary.seconds.setup == 0.0 {
            self.summary.seconds.setup = self.controls.started.elapsed().as_secs_f64();
        }
        let halt = self.step(run, recorder)?;
        self.problem.check_samples()?;
        if !matches!(halt, Halt::Failed(_))
            && let Err(clash) = self.folder.reserve(files(&self.problem))
        {
            self.save(run, recorder)?;
            return Err(Error::Usage(format!(
                "{clash}\nthe run is saved: once that file is gone, add --resume"
            )));
        }
        match halt {
            Halt::Over => {
                match self.search.as_mut().map_or(Ok(Verdict::Met), |search| search.conclude(run)) {
                    Ok(Verdict::Met) => {}
                    Ok(Verdict::TryAgain) => return Ok(None),
                    Err(error) => self.fall_short(error)?,
                }
            }
            Halt::Interrupted => {
                let mut reason = format!("it was interrupted at t = {}", rounded(run.time()));
                if let Some(time) = self.better_checkpoint(run) {
                    reason += &format!(
                        "; the folder keeps its outputs and its checkpoint at t = {}, so add --resume to go on from there",
                        rounded(time)
                    );
                    self.summary.stop(Status::Interrupted, reason);
                    return Ok(Some(self.with_bounds(run, self.summary.clone())));
                }
                self.controls.observer.working("writing the checkpoint");
                self.save(run, recorder)?;
                self.summary.stop(Status::Interrupted, reason + "; add --resume to go on");
            }
            Halt::Failed(error) => self.fall_short(error)?,
        }
        self.controls.observer.working("writing the results");
        // A run that has failed is no better than a checkpoint.
        let kept = self.earlier.take().filter(|_| self.summary.status != Status::Done);
        if let Some(kept) = &kept {
            self.folder.withdraw_snapshots(kept.work_folder, kept.snapshots)?;
        }
        let summary = self.publish(run, recorder, self.summary.clone())?;
        let output = &self.problem.output;
        let is_wanted = summary.status == Status::Interrupted
            || output.checkpoint.or(output.checkpoint_seconds).is_some();
        self.saved_work =
            self.saved_work.filter(|&work| is_wanted && work == recorder.work_folder());
        if self.saved_work.is_none() && kept.is_none() {
            let path = self.folder.join(checkpoint::FILE);
            if matches!(checkpoint::is_at(&path), Ok(true)) {
                fs::remove_file(&path).map_err(|cause| Error::write(&path, cause))?;
            }
            self.folder.remove_work(|number| number != recorder.work_folder());
        }
        Ok(Some(summary))
    }

    fn step(&mut self, run: &mut Run, recorder: &mut Recorder) -> Result<Halt> {
        let (mut stride, mut last_saved) = (Stride::new(), Instant::now());
        let (end, interval) = (self.problem.end, self.problem.output.checkpoint);
        let checkpoint_after =
            |time: f64| interval.and_then(|it| multiple((time / it + 1e-9) as usize + 1, it, end));
        let mut next_checkpoint = checkpoint_after(run.time());
        loop {
            let (clock, level) =
                (Instant::now(), run.grid().steps().min(run.steps_taken() + stride.steps()));
            let stops = [next_checkpoint, self.search.as_ref().map(StepSearch::next_look)];
            let limit = stops.into_iter().flatten().fold(run.grid().time(level), f64::min);
            let stepped =
                recorder.advance(&self.problem, &self.folder, &mut self.instruments, run, limit)?;
            let for_output = take(&mut self.instruments.seconds);
            self.summary.seconds.stepping += clock.elapsed().as_secs_f64() - for_output;
            self.summary.seconds.output += for_output;
            if let Err(error) = stepped {
                return Ok(Halt::Failed(error));
            }
            self.controls.observer.advanced(progress(run));
            if self.search.as_mut().is_some_and(|search| !search.watch(run)) || limit == end {
                return Ok(Halt::Over);
            }
            if self.controls.observer.is_interrupted() {
                return Ok(Halt::Interrupted);
            }
            stride.adapt(clock, run.steps_taken() == level);
            let overdue = self
                .problem
                .output
                .checkpoint_seconds
                .is_some_and(|it| last_saved.elapsed().as_secs_f64() >= it);
            if overdue || next_checkpoint == Some(limit) {
                self.save_and_show(run, recorder)?;
                // No more than one a step, however short the interval.
                let later = checkpoint_after(limit)
                    .map(|next| next.max(run.grid().time(run.steps_taken() + 1)));
                (next_checkpoint, last_saved) = (later, Instant::now());
            }
        }
    }

    fn save(&mut self, run: &mut Run, recorder: &mut Recorder) -> Result<()> {
        let (path, search) =
            (self.folder.join(checkpoint::FILE), self.search.as_ref().map(StepSearch::save));
        checkpoint::is_at(&path)?;
        checkpoint::write(&path, &self.problem, run, recorder.sync(&self.folder)?, search)?;
        (self.saved_work, self.earlier) = (Some(recorder.work_folder()), None);
        self.folder.remove_work(|number| number != recorder.work_folder());
        Ok(())
    }

    fn save_and_show(&mut self, run: &mut Run, recorder: &mut Recorder) -> Result<()> {
        if self.better_checkpoint(run).is_some() {
            return Ok(());
        }
        let clock = Instant::now();
        self.save(run, recorder)?;
        if self.may_publish.is_some_and(|from| from <= clock) {
            let (mut summary, clock) = (self.summary.clone(), Instant::now());
            summary.stop(Status::Running, "not finished");
            self.publish(run, recorder, summary)?;
            self.may_publish = Some(Instant::now() + clock.elapsed() * PUBLISHING_PAUSE);
        }
        self.summary.seconds.output += clock.elapsed().as_secs_f64();
        Ok(())
    }

    fn with_bounds(&self, run: &Run, mut summary: Summary) -> Summary {
        summary.set_bound(&run.bound());
        summary.eta1 = run.paper_bound().map(|bound| bound.eta1());
        let unconcluded = if matches!(summary.status, Status::Done | Status::ToleranceMissed) {
            0
        } else {
            run.steps_taken()
        };
        summary.tolerance =
            self.tolerance_summary(summary.status, unconcluded, factorisations(run));
        summary
    }

    fn publish(&mut self, run: &mut Run, recorder: &Recorder, summary: Summary) -> Result<Summary> {
        let mut summary = self.with_bounds(run, summary);
        let mut results = recorder.results(&self.problem, &self.folder);
        if self.problem.model.is_none()
            && run.time() == self.problem.end
            && summary.status != Status::Overflow
        {
            results.end_state = Some([run.displacement(), run.velocity()?]);
        }
        publish(&self.problem, &mut self.folder, &results, &mut summary)?;
        Ok(summary)
    }

    fn tolerance_summary(
        &self,
        status: Status,
        unconcluded: usize,
        factorisations: usize,
    ) -> Option<ToleranceSummary> {
        let Stepping::Tolerance { value, relative, .. } = self.problem.stepping else {
            return None;
        };
        let steps_in_all = self.search.as_ref().map_or(0, StepSearch::steps_spent) + unconcluded;
        Some(ToleranceSummary {
            value,
            relative,
            met: status == Status::Done,
            steps_in_all,
            factorisations,
        })
    }

    /// For a run that cannot take its first step. Earlier results stay.
    fn without_outputs(mut self, error: wp_apost::Error) -> Result<Summary> {
        self.problem.check_samples()?;
        self.fall_short(error)?;
        self.summary.tolerance = self.tolerance_summary(self.summary.status, 0, 0);
        Ok(self.summary)
    }

    /// Notes an outcome that is not what was asked, or passes on a true error.
    fn fall_short(&mut self, error: wp_apost::Error) -> Result<()> {
        use wp_apost::Error::{RoundingFloor, StepBudget, Time};
        match error {
            Time(wp_time::Error::Overflow { time, unknown, .. }) => {
                let (time, place) = (rounded(time), self.problem.describe_unknown(unknown));
                let advice = match self.problem.stable_step.filter(|&limit| self.summary.step > Some(limit)) {
                    Some(limit) => format!(
                        "the step is above the stability limit {}; use a step of {} or less, or q = 0.25",
                        rounded(limit),
                        rounded(0.9 * limit)
                    ),
                    None => "the step is stable, so check the size and the units of the load and the initial data".to_owned(),
                };
                self.summary.stop(
                    Status::Overflow,
                    format!("the solution overflowed at t = {time}, most at {place}: {advice}"),
                );
            }
            RoundingFloor { .. } => self.summary.stop(Status::ToleranceMissed, error.to_string()),
            StepBudget { .. } => {
                self.summary.stop(Status::ToleranceMissed, format!("{error} (`time.max_steps`)"))
            }
            Time(wp_time::Error::LoadNotFinite { .. }) => {
                return Err(Error::input(self.problem.path(), None, error.to_string()));
            }
            other => return Err(other.into()),
        }
        Ok(())
    }
}

/// All that a run of `problem` may publish.
fn files(problem: &Problem) -> Vec<String> {
    let (mut files, on_mesh) = (common_files(problem), problem.model.is_some());
    files.extend(may_have_error_bars(problem).then(|| names::ERROR_BARS.to_owned()));
    if let Some(interval) = problem.output.snapshots {
        let due = (0..).take_while(|&index| multiple(index, interval, problem.end).is_some());
        files.extend(due.map(|index| names::snapshot(index, on_mesh)));
        files.extend(on_mesh.then(|| names::SNAPSHOT_INDEX.to_owned()));
    }
    files
}

/// As an unbroken run counts them. A resumed one skips the sizes of step that lie behind it.
fn factorisations(run: &Run) -> usize {
    if run.grid().is_uniform() {
        return run.factorisations();
    }
    let (mut sizes, mut first) = (Vec::new(), 0);
    for (step, count) in run.grid().stretches() {
        if first <= run.steps_taken() && !sizes.contains(&step) {
            sizes.push(step);
        }
        first += count;
    }
    run.factorisations().max(sizes.len())
}
