//! The lowest modes against a factorisation, and a suite against its cases one by one.

use wp_fem::{Backend, Condition, Model, Region};
use wp_mesh::{Element, Space};
use wp_problem::suite::Suite;
use wp_problem::{Damping, Problem, Receiver, Scheme, Signal, Source, Steps};

use super::duel::{Contender, Duels};
use super::line::{Line, Target};
use crate::Result;

const MODES: usize = 20;
const CASES: u32 = 8;

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    Ok(vec![modes(duels)?, suite(duels)?])
}

/// Neither side assembles or orders K.
fn modes(duels: Duels) -> Result<Line> {
    let space = Space::new(xtask::perturbed_mesh(3, duels.side(24))?, Element::lagrange(2))?;
    let model = Model::scalar(space).boundary(Region::rest(), Condition::dirichlet()).build()?;
    let operator = model.operator();
    operator.factor_size([0.0, 0.0, 1.0])?;
    let find = || {
        // A new back end forgets the modes.
        let modes = operator.clone().with_backend(Backend::Faer).lowest_modes(MODES)?;
        modes.intervals().map(drop).ok_or_else(|| "the modes are not proven".into())
    };
    let factorise = || Ok(operator.factor([0.0, 0.0, 1.0]).map(drop)?);
    let work = format!("{MODES} proven modes of {} unknowns in 3D", operator.unknowns());
    let contenders = [Contender::job(find), Contender::job(factorise)];
    duels.ratio(&work, contenders, " × a factorisation", Target::AtMost(5.0))
}

/// Short implicit runs, whose set-up counts.
fn suite(duels: Duels) -> Result<Line> {
    let shot = |case: u32| {
        let place = f64::from(case + 1) / f64::from(CASES + 1);
        Problem::on_cube(duels.side(10))
            .damping(Damping::ratio_at_modes(0.02, [2, 10]))
            .source(Source::point([place, 0.4, 0.3], Signal::ricker(1.0, 1.0)))
            .receiver("middle", Receiver::point([0.5; 3]))
            .error_bars(false)
            .scheme(Scheme::cosine(0.25).expect("q is valid"))
            .until(1.0, Steps::count(10))
    };
    let alone = || (0..CASES).try_for_each(|case| Ok(shot(case).run().map(drop)?));
    let together = || {
        let suite =
            (0..CASES).fold(Suite::new(), |suite, case| suite.case(&case.to_string(), shot(case)));
        suite.run()?.summary().reason.clone().map_or(Ok(()), |reason| Err(reason.into()))
    };
    let work = format!("a suite of {CASES} short shots on one thread, against each alone");
    let contenders = [Contender::job(alone), Contender::job(together)];
    duels.ratio(&work, contenders, " × faster", Target::AtLeast(2.0))
}
