//! Three ways to turn [`Pair`]s into [`Products`]. They agree up to rounding, and differ in what
//! they cover and what they cost.

pub(crate) mod direct;
mod levels;
mod local_damping;
mod moments;

use direct::Direct;
use levels::Levels;
use local_damping::LocalDamping;
use moments::Moments;
use wp_time::{Factor, Stepper, System, Visitor, Window};

use crate::Result;
use crate::remainder::Remainder;
use crate::residual::{Pair, Products};

/// Unknowns are worked through in chunks that stay in the fastest cache.
const CHUNK: usize = 256;

#[derive(Debug)]
pub(crate) enum Engine {
    /// Leap-frog with equal steps: no product with K, and no solve.
    Moments(Box<Moments>),
    /// Other undamped runs with q > 0: half a solve a step.
    Levels(Box<Levels>),
    /// Everything else.
    Direct(Box<Direct>),
}

/// What an engine works with on one step.
pub(crate) struct Context<'a, S> {
    pub window: Window<'a>,
    pub system: &'a mut S,
    pub mass: &'a mut Factor,
}

impl<'a, S: System> Context<'a, S> {
    pub fn new(stepper: &'a mut Stepper<S>, n: usize) -> Self {
        let (window, system, mass) = stepper.window_with_system(n);
        Self { window, system, mass }
    }
}

impl Engine {
    pub fn new<S: System>(stepper: &mut Stepper<S>, remainder: &Remainder) -> Result<Self> {
        let diagonal = stepper.explicit_damping().map(<[_]>::to_vec);
        let mut context = Context::new(stepper, 0);
        let Window { q, grid, load, .. } = context.window;
        let damped = context.system.is_damped();
        if !load.has_field() && q == 0.0 && grid.is_uniform() {
            let local =
                diagonal.filter(|_| damped).and_then(|it| LocalDamping::new(&it, &mut context));
            if local.is_some() || !damped {
                return Ok(Self::Moments(Box::new(Moments::new(remainder, local))));
            }
        }
        if !load.has_field() && q > 0.0 && !damped {
            return Ok(Self::Levels(Box::new(Levels::new(&mut context, remainder)?)));
        }
        Ok(Self::Direct(Box::new(Direct::new(context.system))))
    }

    pub fn uses_moments(&self) -> bool {
        matches!(self, Self::Moments(_))
    }

    /// Takes in the next step.
    pub fn advance<S: System>(&mut self, context: &mut Context<'_, S>) -> Result<()> {
        match self {
            Self::Moments(moments) => moments.advance(context),
            Self::Levels(levels) => levels.advance(context),
            Self::Direct(_) => Ok(()),
        }
    }

    /// Fills in `products`, which has been reset. The equation of motion may be off by
    /// `force_rounding` in any one direction.
    pub fn products<S: System>(
        &mut self,
        context: &mut Context<'_, S>,
        remainder: &Remainder,
        pairs: &[Pair],
        force_rounding: f64,
        products: &mut Products,
    ) -> Result<()> {
        match self {
            Self::Moments(moments) => moments.products(pairs, force_rounding, products),
            Self::Levels(levels) => levels.products(pairs, products),
            Self::Direct(direct) => return direct.products(context, remainder, pairs, products),
        }
        Ok(())
    }

    pub fn visit_state(&mut self, visitor: &mut Visitor<'_>) {
        match self {
            Self::Moments(moments) => moments.visit_state(visitor),
            Self::Levels(levels) => levels.forget(),
            Self::Direct(_) => {}
        }
    }
}

/// The ranges of [`CHUNK`] indices that make up `0..len`.
fn chunks(len: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..len).step_by(CHUNK).map(move |start| start..len.min(start + CHUNK))
}

/// xᵀ · matrix · y
fn form<const N: usize>(x: &[f64; N], matrix: &[[f64; N]; N], y: &[f64; N]) -> f64 {
    x.iter().zip(matrix).filter(|(x, _)| **x != 0.0).map(|(x, row)| x * small_dot(row, y)).sum()
}

fn small_dot<const N: usize>(x: &[f64; N], y: &[f64; N]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}
