use super::hook::{DEPTH, Hook};
use super::newmark::Newmark;
use super::window::Window;
use crate::equation::Equation;
use crate::state::ReadVector;
use crate::{Error, Result, State, System};

/// The hook's sums of a level that is four ahead, which cannot be made again.
const LEAD_SUMS: &str = "lead.sums";
const FURTHEST: usize = 4;

/// The levels that a step's window must show.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// From −2 to 3 if so, and otherwise from −1 to 2.
    pub is_wide: bool,
    /// Whether those before t = 0 must satisfy the undamped scheme. If not, they are extrapolated.
    pub starts_by_scheme: bool,
}

/// A run that stays ahead of the step that it shows, so that the levels on both sides are known.
#[derive(Debug)]
pub struct Lookahead<H> {
    run: Newmark,
    hook: H,
    reach: Reach,
    /// It is one level further ahead if the sums of the newest are not reduced yet.
    lead: usize,
    n: usize,
}

impl<H: Hook> Lookahead<H> {
    /// Takes over a run that has not stepped yet, and shows its first step.
    pub fn new<S: System + ?Sized>(
        mut run: Newmark,
        equation: &mut Equation<S>,
        hook: H,
        reach: Reach,
    ) -> Result<Self> {
        if run.newest() != 0 {
            return Err(Error::invalid("the stepper has already taken steps"));
        }
        let lead = usize::from(run.reduce_late(&equation.system));
        run.deepen(DEPTH + lead, &hook);
        let mut this = Self { run, hook, reach, lead, n: 0 };
        this.complete(equation)?;
        Ok(this)
    }

    /// Shows the next step. If no vector is looked at before the step at `destination`, the levels
    /// on the way need not be stored.
    pub fn advance<S: System + ?Sized>(
        &mut self,
        equation: &mut Equation<S>,
        destination: Option<f64>,
    ) -> Result<()> {
        if self.run.newest() <= self.n + self.ahead() + self.lead {
            let keep = destination
                .is_none_or(|time| self.run.grid().time(self.n + DEPTH + self.lead) >= time);
            self.run.step(equation, &self.hook, keep)?;
        }
        self.n += 1;
        Ok(())
    }

    /// The levels around the step that it shows.
    #[inline]
    pub fn window(&self) -> Window<'_> {
        self.run.window(self.n)
    }

    /// The error for a run whose values are no longer finite.
    pub fn overflow(&self) -> Error {
        self.run.overflow()
    }

    /// Finishes a reduction that would else go on during the next step.
    pub fn settle<S: System + ?Sized>(&mut self, equation: &mut Equation<S>) -> Result<()> {
        self.run.settle(&mut equation.system)
    }

    /// The time levels, once it has [settled](Self::settle).
    pub fn save(&self) -> Result<State<'_>> {
        if !self.run.is_settled() {
            return Err(Error::invalid("the run has not settled"));
        }
        let is_furthest = self.run.newest() == self.n + FURTHEST;
        let mut state = self.run.save(DEPTH + usize::from(is_furthest));
        state.set_scalars("step", [self.n as f64]);
        if is_furthest {
            state.set_scalars(LEAD_SUMS, self.window().level(FURTHEST as isize).hook_sums());
        }
        Ok(state)
    }

    /// Takes a state that was saved with any hook and any reach; if it has a lead, with the same hook.
    pub fn restore<S: System + ?Sized>(
        &mut self,
        equation: &mut Equation<S>,
        state: &State<'_>,
        read: &mut ReadVector<'_>,
    ) -> Result<()> {
        let n = state.read_count("step", 0..=self.run.grid().steps() - 1)?;
        let newest = state.read_count("newest_level", n + 2..=n + FURTHEST)?;
        let depth = DEPTH + usize::from(newest == n + FURTHEST);
        self.run.deepen(depth, &self.hook);
        self.run.restore(state, read, newest, depth)?;
        self.n = n;
        self.complete(equation)?;
        if depth > DEPTH {
            state.read_scalars(LEAD_SUMS, self.run.newest_hook_sums())?;
        }
        Ok(())
    }

    fn ahead(&self) -> usize {
        2 + usize::from(self.reach.is_wide)
    }

    /// Fills the window around the levels that are there, and has the hook sum those.
    fn complete<S: System + ?Sized>(&mut self, equation: &mut Equation<S>) -> Result<()> {
        let (first, known) = (self.n as isize + 1 - self.ahead() as isize, self.run.newest());
        while self.run.newest() < self.n + self.ahead() {
            self.run.step(equation, &self.hook, true)?;
        }
        for n in (first..0).rev() {
            self.run.make_up_level(equation, n, self.reach.starts_by_scheme)?;
        }
        (first..=known as isize)
            .try_for_each(|n| self.run.show_level(&mut equation.system, &self.hook, n))?;
        // The hook reads the levels before this one, which may only just have been made up.
        if self.run.newest() < self.n + self.ahead() + self.lead {
            self.run.step(equation, &self.hook, true)?;
        }
        Ok(())
    }
}
