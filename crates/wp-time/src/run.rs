//! What a [`Stepper`](crate::Stepper) asks of a scheme.

use crate::cosine::newmark::Newmark;
use crate::equation::Equation;
use crate::fourth::stepping::FourthStepping;
use crate::pade::Pade;
use crate::scheme::Family;
use crate::{Grid, Result, Scheme, State, System};

/// The time levels of one scheme, apart from the equation that it steps.
#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "there is one for a whole run")]
pub enum Run {
    /// Leap-frog or another cosine method of order 2.
    Cosine(Newmark),
    /// The implicit method of order 4.
    Pade(Pade),
    /// The explicit method of order 4.
    ExplicitFourth(Box<FourthStepping>),
}

/// A run that stands at a time tⁿ of its grid.
pub(crate) trait Levels {
    fn grid(&self) -> &Grid;

    fn steps_taken(&self) -> usize;

    /// Takes `steps` steps, which the grid has left. After an error it shows the last whole level.
    fn advance(&mut self, equation: &mut Equation<dyn System + '_>, steps: usize) -> Result<()>;

    /// u, u' or u'' at tⁿ.
    fn derivative(&self, derivative: usize) -> Vec<f64>;

    fn energy_norm(&self) -> f64;

    fn save(&self) -> State<'_>;

    /// `state` has all that [`Levels::save`] gives. If it is refused, nothing changes.
    fn restore(&mut self, state: &State<'_>) -> Result<()>;
}

impl Run {
    /// `initial` has u(0) and u'(0).
    pub(crate) fn start(
        equation: &mut Equation<dyn System + '_>,
        scheme: Scheme,
        grid: Grid,
        initial: [Vec<f64>; 2],
    ) -> Result<Self> {
        Ok(match scheme.family() {
            Family::Cosine(q) => Self::Cosine(Newmark::start(equation, q, grid, initial)?),
            Family::ImplicitFourth => Self::Pade(Pade::start(equation, grid, initial)?),
            Family::ExplicitFourth => {
                Self::ExplicitFourth(Box::new(FourthStepping::start(equation, grid, initial)?))
            }
        })
    }

    /// The times of the run.
    pub fn grid(&self) -> &Grid {
        self.levels().grid()
    }

    pub(crate) fn levels(&self) -> &dyn Levels {
        match self {
            Self::Cosine(run) => run,
            Self::Pade(run) => run,
            Self::ExplicitFourth(run) => &**run,
        }
    }

    pub(crate) fn levels_mut(&mut self) -> &mut dyn Levels {
        match self {
            Self::Cosine(run) => run,
            Self::Pade(run) => run,
            Self::ExplicitFourth(run) => &mut **run,
        }
    }
}

impl Levels for Newmark {
    fn grid(&self) -> &Grid {
        self.grid()
    }

    fn steps_taken(&self) -> usize {
        self.newest()
    }

    fn advance(&mut self, equation: &mut Equation<dyn System + '_>, steps: usize) -> Result<()> {
        self.advance(equation, steps)
    }

    fn derivative(&self, derivative: usize) -> Vec<f64> {
        let window = self.window(self.newest());
        match derivative {
            0 => window.vector(&window.node().0),
            1 => window.vector(&window.node().1),
            _ => self.level(self.newest() as isize).acceleration.clone(),
        }
    }

    fn energy_norm(&self) -> f64 {
        self.level(self.newest() as isize).energy_norm()
    }

    fn save(&self) -> State<'_> {
        self.save(1)
    }

    fn restore(&mut self, state: &State<'_>) -> Result<()> {
        let newest = state.read_count("newest_level", 0..=self.grid().steps())?;
        self.restore(state, &mut |name, vector| state.read_vector(name, vector), newest, 1)
    }
}
