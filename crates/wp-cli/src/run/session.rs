//! One call of `wp run`: one run, or as many as a tolerance takes.

use std::fs;
use std::mem::take;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use wp_apost::{StepSearch, Verdict};
use wp_time::Grid;

use super::checkpoint::{self, Checkpoint};
use super::folder::Folder;
use super::publish::{SUMMARY, publish};
use super::recorder::{Instruments, Recorder, multiple};
use super::{Controls, Run, start, start_from, tolerance};
use crate::output::summary::{Status, Summary, ToleranceSummary};
use crate::problem::{Problem, Stepping, rounded};
use crate::{Error, Result};

/// About how long the run goes between looks at the clock and at the interrupt.
const STRIDE: Duration = Duration::from_millis(200);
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
        let folder = Folder::open(folder)?;
        let earlier = fs::read(folder.join(SUMMARY))
            .ok()
            .and_then(|text| serde_json::from_slice::<serde_json::Value>(&text).ok());
        let holds_a_result = earlier.is_some_and(|summary| summary["status"] == "done");
        Ok(Self {
            summary: Summary::new(&problem),
            may_publish: (!holds_a_result).then(Instant::now),
            search: None,
            instruments: Instruments::default(),
            saved_work: None,
            problem,
            folder,
            controls,
        })
    }

    pub fn run(mut self) -> Result<Summary> {
        let path = self.folder.join(checkpoint::FILE);
        let mut saved =
            self.controls.resume.then(|| Checkpoint::open(&path, &self.problem)).transpose()?;
        if let Some(tolerance) = tolerance(&self.problem)? {
            match StepSearch::new(tolerance, self.problem.end, self.problem.stable_step) {
                Ok(search) => self.search = Some(search),
                Err(error) => return self.without_outputs(error),
            }
        }
        if let Some((search, state)) =
            self.search.as_mut().zip(saved.as_ref().and_then(|it| it.header.search.as_ref()))
        {
            search.restore(state)?;
        }
        loop {
            let mut run = match self.start(saved.as_ref())? {
                Ok(run) => run,
                Err(error) => return self.without_outputs(error),
            };
            self.summary.notes.extend(self.instruments.attach(&self.problem, &mut run)?);
            let mut recorder = match saved.take() {
                Some(mut saved) => {
                    saved.restore(&self.problem, &mut run)?;
                    self.saved_work = Some(saved.header.outputs.work_folder);
                    Recorder::resume(&self.problem, &self.folder, saved.header.outputs)?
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
        match halt {
            Halt::Over => {
                match self.search.as_mut().map_or(Ok(Verdict::Met), |search| search.conclude(run)) {
                    Ok(Verdict::Met) => {}
                    Ok(Verdict::TryAgain) => return Ok(None),
                    Err(error) => self.fall_short(error)?,
                }
            }
            Halt::Interrupted => {
                self.save(run, recorder)?;
                let reason = format!(
                    "it was interrupted at t = {}; add --resume to go on",
                    rounded(run.time())
                );
                self.summary.stop(Status::Interrupted, reason);
            }
            Halt::Failed(error) => self.fall_short(error)?,
        }
        let summary = self.publish(run, recorder, self.summary.clone())?;
        let output = &self.problem.output;
        if summary.status != Status::Interrupted
            && output.checkpoint.or(output.checkpoint_seconds).is_none()
        {
            self.saved_work = None;
        }
        if self.saved_work.is_none() {
            // It is out of date, or another run's, whose outputs are gone now.
            let _ = fs::remove_file(self.folder.join(checkpoint::FILE));
            self.folder.remove_work(|number| number != recorder.work_folder());
        }
        Ok(Some(summary))
    }

    fn step(&mut self, run: &mut Run, recorder: &mut Recorder) -> Result<Halt> {
        let (mut stride, mut last_saved) = (1, Instant::now());
        let (end, interval) = (self.problem.end, self.problem.output.checkpoint);
        let checkpoint_after =
            |time: f64| interval.and_then(|it| multiple((time / it + 1e-9) as usize + 1, it, end));
        let mut next_checkpoint = checkpoint_after(run.time());
        loop {
            let (clock, level) =
                (Instant::now(), run.grid().steps().min(run.steps_taken() + stride));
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
            (self.controls.progress)(run);
            if self.search.as_mut().is_some_and(|search| !search.watch(run)) || limit == end {
                return Ok(Halt::Over);
            }
            if self.controls.interrupt.load(Ordering::Relaxed) {
                return Ok(Halt::Interrupted);
            }
            if clock.elapsed() > STRIDE {
                stride = (stride / 2).max(1);
            } else if clock.elapsed() < STRIDE / 2 && run.steps_taken() == level {
                stride *= 2;
            }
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
        checkpoint::write(&path, &self.problem, run, recorder.sync()?, search)?;
        self.saved_work = Some(recorder.work_folder());
        self.folder.remove_work(|number| number != recorder.work_folder());
        Ok(())
    }

    fn save_and_show(&mut self, run: &mut Run, recorder: &mut Recorder) -> Result<()> {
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

    fn publish(&self, run: &mut Run, recorder: &Recorder, mut summary: Summary) -> Result<Summary> {
        summary.set_bound(&run.bound());
        summary.eta1 = run.paper_bound().map(|bound| bound.eta1());
        let unconcluded = if matches!(summary.status, Status::Done | Status::ToleranceMissed) {
            0
        } else {
            run.steps_taken()
        };
        summary.tolerance =
            self.tolerance_summary(summary.status, unconcluded, run.factorisations());
        let mut results = recorder.results(&self.problem, &self.folder);
        if self.problem.model.is_none()
            && run.time() == self.problem.end
            && summary.status != Status::Overflow
        {
            results.end_state = Some([run.displacement(), run.velocity()?]);
        }
        publish(&self.problem, &self.folder, &results, &mut summary)?;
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
