//! Chooses one pair of runs after another, until the estimate meets a tolerance.

use wp_fem::capacity;
use wp_time::{Grid, State};

use super::figures::{AccuracySummary, Attempt, Estimate};
use super::plan::{Candidate, Convergence, SATURATED, Scaling, level_of};
use super::twins::{STABLE_SHARE, finer};
use crate::limits::{self, memory_size, what_is_left};
use crate::simulation::{Level, Simulation, Stepping};
use crate::text::{duration, percent, rounded_to};
use crate::{Error, Result};

/// The shares of the tolerance at which the mesh's error and the steps' are aimed.
const MESH_AIM: f64 = 0.7;
const TIME_AIM: f64 = 0.25;
/// A forecast of so many times the tolerance may still turn out to meet it.
const LONG_SHOT: f64 = 1.4;
/// No pair takes less than this share of the work before it. So all take at most 3 times the last;
/// the rest is a margin for its forecast.
const LEAST_SHARE: f64 = 0.7;
/// A first or a saturated estimate is trusted for a pair of at most so many times its work.
const LONGEST_LEAP: f64 = 100.0;
const MOST_ATTEMPTS: usize = 12;
/// Of the levels that are considered, beyond the current one.
const MOST_REFINEMENTS: usize = 40;
/// On one core of a recent server.
const SECONDS_PER_WORK: f64 = 2.5e-10;
const ATTEMPTS: &str = "accuracy.attempts";
const CURRENT: &str = "accuracy.current";

pub(crate) struct Search {
    tolerance: f64,
    attempts: Vec<Attempt>,
    /// The fewest steps of the current run.
    fewest_steps: usize,
}

/// What follows a finished pair.
pub(crate) enum Next {
    Met,
    Try(Level, usize),
    /// With what more would take.
    Stop(String),
}

/// The problem as it is given, but at order 4 if a tolerance on the whole error picks the steps.
pub(crate) fn first_attempt(simulation: Simulation) -> Result<Simulation> {
    if simulation.accuracy.and_then(|it| it.tolerance).is_none() {
        return Ok(simulation);
    }
    let mut simulation = simulation.at_fourth_order()?;
    if let (Stepping::Steps(steps), Some(limit)) =
        (&mut simulation.stepping, simulation.stable_step)
    {
        *steps = (simulation.end / (STABLE_SHARE * limit)).ceil() as usize;
    }
    Ok(simulation)
}

impl Search {
    pub fn of(simulation: &Simulation) -> Option<Self> {
        let tolerance = simulation.accuracy?.tolerance?;
        Some(Self { tolerance, attempts: Vec::new(), fewest_steps: 1 })
    }

    /// The steps of the current run, from those that its stability or a tolerance on them asks for.
    pub fn grid(&self, grid: Grid, simulation: &Simulation) -> Result<Grid> {
        match simulation.steps() {
            _ if grid.steps() >= self.fewest_steps => Ok(grid),
            Some(_) => Ok(Grid::uniform(grid.end(), self.fewest_steps)?),
            None => finer(&grid, self.fewest_steps, simulation),
        }
    }

    pub fn begin(&mut self, fewest_steps: usize) {
        self.fewest_steps = fewest_steps;
    }

    /// Judges a finished run of so many `steps`.
    pub fn conclude(&mut self, simulation: &Simulation, steps: usize, estimate: &Estimate) -> Next {
        let scaling = Scaling::new(simulation).expect("it has a tolerance");
        let level = simulation.level().expect("it has a mesh");
        let [estimate, mesh, time] = estimate.shares(!simulation.receivers.is_empty());
        let (Level { degree, refine }, dofs) = (level, simulation.operator.whole_unknowns());
        let work = scaling.candidate(level, steps as f64).map_or(0.0, |own| own.work);
        self.attempts.push(Attempt { degree, refine, dofs, steps, estimate, mesh, time, work });
        if estimate <= self.tolerance {
            Next::Met
        } else if self.attempts.len() >= MOST_ATTEMPTS || estimate.is_infinite() {
            Next::Stop(self.shortfall("finer runs do not lower it"))
        } else {
            self.plan(simulation, &scaling)
        }
    }

    fn plan(&self, simulation: &Simulation, scaling: &Scaling<'_>) -> Next {
        let last = self.attempts[self.attempts.len() - 1];
        let convergence = Convergence::new(&self.attempts, !simulation.receivers.is_empty());
        let error = |it: &Candidate| convergence.error_at(it.level);
        let order = if simulation.has_kinks() { 2.0 } else { 4.0 };
        let at_error = |level: Level, error: f64| {
            let excess = last.time / (TIME_AIM * self.tolerance.max(error));
            let steps = last.steps as f64 * excess.powf(1.0 / order).max(0.5);
            let first = scaling.candidate(level, steps)?;
            let longer = |it: &Candidate| scaling.candidate(level, 1.1 * it.steps);
            std::iter::successors(Some(first), longer)
                .find(|it| it.work >= LEAST_SHARE * self.work())
        };
        let candidates = levels(level_of(&last), simulation.highest_degree())
            .filter_map(|level| at_error(level, convergence.error_at(level)));
        let mut candidates = Vec::from_iter(candidates);
        candidates.sort_by(|a, b| a.work.total_cmp(&b.work));

        let Some(goal) = candidates.iter().find(|it| error(it) <= MESH_AIM * self.tolerance) else {
            return Next::Stop(self.shortfall("finer runs hardly lower it"));
        };
        let obstacle = obstacle(goal, simulation);
        let others = candidates.iter().filter(|it| self::obstacle(it, simulation).is_none());
        // A small step makes a rough forecast good.
        let is_rough = self.attempts.len() == 1 || last.mesh > SATURATED;
        let near = others.clone().filter(|it| is_rough && it.work <= LONGEST_LEAP * last.work);
        let stone = near.min_by(|a, b| error(a).total_cmp(&error(b)));
        let stone = stone.filter(|it| error(it) < MESH_AIM * last.mesh);
        // One that may just do is worth a try, if the goal is far dearer.
        let mut new = others.filter(|it| it.level != level_of(&last));
        let chance = new.find(|it| error(it) <= LONG_SHOT * self.tolerance);
        let chance = chance.filter(|it| obstacle.is_some() || it.work <= 0.4 * goal.work);
        let next = match chance.or(obstacle.is_none().then_some(goal)) {
            Some(next) if next.work <= LONGEST_LEAP * last.work => Some(next),
            next => stone.or(next),
        };
        match next {
            Some(next) => Next::Try(next.level, next.fewest_steps.ceil() as usize),
            None => Next::Stop(self.shortfall(&format!(
                "meeting it would take about {}, but {}",
                describe(goal),
                obstacle.unwrap_or_default()
            ))),
        }
    }

    /// Why the search ends, with the best that it has reached.
    pub fn shortfall(&self, cause: &str) -> String {
        let last = &self.attempts[self.attempts.len() - 1];
        format!(
            "the estimate of the whole error is {} at {}, above `accuracy.tolerance`, which is {}; {cause}",
            percent(last.estimate),
            level_of(last),
            percent(self.tolerance)
        )
    }

    fn work(&self) -> f64 {
        self.attempts.iter().map(|attempt| attempt.work).sum()
    }

    /// The current pair, for an observer.
    pub fn task(&self, simulation: &Simulation) -> Option<String> {
        let (level, last) = (simulation.level()?, self.attempts.last());
        let after = last.map(|last| format!(", after an estimate of {}", percent(last.estimate)));
        Some(format!("stepping {level} and its twin{}", after.unwrap_or_default()))
    }

    pub fn summary(&self) -> AccuracySummary {
        let last = self.attempts.last();
        AccuracySummary {
            tolerance: self.tolerance,
            met: last.is_some_and(|last| last.estimate <= self.tolerance),
            attempts: self.attempts.clone(),
            cost_ratio: last.map(|last| self.work() / last.work),
        }
    }

    pub fn save(&self, simulation: &Simulation, state: &mut State<'_>) {
        let row = |it: &Attempt| {
            let counts = [it.degree, it.refine, it.dofs, it.steps].map(|count| count as f64);
            counts.into_iter().chain([it.estimate, it.mesh, it.time, it.work])
        };
        state.set_scalars(ATTEMPTS, Vec::from_iter(self.attempts.iter().flat_map(row)));
        let Level { degree, refine } = simulation.level().expect("it has a mesh");
        state.set_scalars(CURRENT, [degree, refine, self.fewest_steps].map(|count| count as f64));
    }

    /// Returns the level of the saved run, unless that is the first attempt.
    pub fn restore(&mut self, state: &State<'_>) -> Result<Option<Level>> {
        let (Some((rows, [])), Some(&[degree, refine, steps])) =
            (state.scalars(ATTEMPTS).map(<[f64]>::as_chunks), state.scalars(CURRENT))
        else {
            return Err(Error::Usage(
                "the saved search for `accuracy.tolerance` is damaged".into(),
            ));
        };
        let attempt = |&[degree, refine, dofs, steps, estimate, mesh, time, work]: &[f64; 8]| {
            let [degree, refine, dofs, steps] = [degree, refine, dofs, steps].map(|it| it as usize);
            Attempt { degree, refine, dofs, steps, estimate, mesh, time, work }
        };
        (self.attempts, self.fewest_steps) = (rows.iter().map(attempt).collect(), steps as usize);
        Ok((!rows.is_empty()).then_some(Level { degree: degree as usize, refine: refine as usize }))
    }
}

/// The highest degree has a dear twin, and halving a cell of high degree is a long
/// leap, so lower ones stay in the running.
fn levels(last: Level, highest: usize) -> impl Iterator<Item = Level> {
    let degrees = last.degree.min(highest - 1).min(4)..=highest;
    let all = degrees.flat_map(move |degree| {
        (last.refine..=last.refine + MOST_REFINEMENTS).map(move |refine| Level { degree, refine })
    });
    all.filter(move |level| level.degree >= last.degree || level.refine > last.refine)
}

/// Why it cannot be run here, if it cannot.
fn obstacle(candidate: &Candidate, simulation: &Simulation) -> Option<String> {
    let most_steps = match simulation.schema().time.as_ref().and_then(|it| it.max_steps.as_ref()) {
        Some(steps) => steps.0,
        None => limits::DEFAULT_MAX_STEPS,
    };
    let most = simulation.accuracy?.max_unknowns.filter(|&most| candidate.unknowns > most as f64);
    let (team, room) = (simulation.team(), capacity::available());
    let is_short = team
        .any(room.is_some_and(|room| candidate.bytes / team.size() as f64 > room.bytes() as f64));
    let room = is_short.then(|| room.map(what_is_left).unwrap_or_default());
    let by_steps =
        (candidate.steps > most_steps as f64).then(|| format!("`time.max_steps` is {most_steps}"));
    let by_size = (candidate.level.refine > limits::REFINEMENTS)
        .then(|| format!("a mesh is refined at most {} times", limits::REFINEMENTS));
    let by_unknowns = most.map(|most| format!("`accuracy.max_unknowns` is {most}"));
    by_unknowns.or(room).or(by_steps).or(by_size)
}

fn describe(candidate: &Candidate) -> String {
    format!(
        "{} unknowns and {} steps ({}), or with the twin {} and {} on one core",
        rounded_to(candidate.unknowns, 2),
        rounded_to(candidate.steps, 2),
        candidate.level,
        memory_size(candidate.bytes),
        duration(SECONDS_PER_WORK * candidate.work),
    )
}
