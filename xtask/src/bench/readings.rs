//! What peaks cost, and how close error bars are to the true errors.

use wp_apost::{Certified, Quantity as Read, Readings};
use wp_problem::{Damping, Problem, Quantity, Receiver, Recording, Results, Scheme, Source, Steps};
use wp_time::Stepper;
use xtask::{PERIOD, standing_wave};

use super::duel::{Contender, Duels};
use super::frame::Frame;
use super::line::Line;
use super::line::Target::AtMost;
use crate::Result;

const RECEIVERS: usize = 2000;
const RECORD: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/wp-cli/examples/frame/synthetic_record.csv");
const END: f64 = 5.0;
const STEPS: usize = 500;
/// The true errors come from a run with this many times the steps.
const REFINEMENT: usize = 8;

pub fn lines(duels: Duels) -> Result<Vec<Line>> {
    Ok([peaks(duels)?].into_iter().chain(bars(duels)?).collect())
}

fn peaks(duels: Duels) -> Result<Line> {
    let (model, scheme) = (duels.square(2, 250)?.build()?, Scheme::leap_frog());
    let start = || -> Result<_> {
        let builder = Stepper::builder(model.operator(), scheme, duels.grid(&model, scheme)?);
        let initial = model.project(wp_fem::Projection::Interpolate, &standing_wave)?;
        Ok(Certified::new(builder.displacement(initial).build()?)?)
    };
    let contender = |count: usize| -> Result<_> {
        let (mut run, mut gauges) = (start()?, Vec::new());
        for place in 0..count {
            let probe = model.probe([(place as f64 + 0.5) / count as f64, 0.37, 0.0])?;
            gauges.push(run.gauge(probe.weights(), Read::Displacement)?);
        }
        let mut readings = Readings::new(&run, gauges);
        Ok(Contender::job(move || {
            let time = run.grid().time(run.steps_taken() + PERIOD);
            Ok(readings.advance_with(&mut run, time, |_| {})?)
        }))
    };
    let (work, both) = (
        format!("a step with the peaks of {RECEIVERS} receivers"),
        [contender(RECEIVERS)?, contender(0)?],
    );
    duels.ratio(&work, both, " × a plain step", AtMost(1.3))
}

fn bars(duels: Duels) -> Result<[Line; 2]> {
    let frame = Frame { bays: duels.side(80), storeys: duels.side(83) };
    eprintln!("shaking a frame of {} unknowns", frame.rows());
    let ([mass, stiffness], sways) =
        (frame.matrices(), (0..frame.rows()).map(|row| f64::from(row % 3 == 0)));
    let mut problem = Problem::on_matrices(mass, stiffness)
        .damping(Damping::ratio(0.05, [0.16, 0.8]))
        .source(Source::base_excitation(
            sways.collect::<Vec<_>>(),
            Recording::file(RECORD).scaled(9.80665),
        ))
        .scheme(Scheme::cosine(0.25)?)
        .read_every(END / STEPS as f64);
    for floor in [2, frame.storeys / 2, frame.storeys] {
        let [row, below] = [floor, floor - 1].map(|floor| frame.sway(0, floor) + 1);
        problem = problem
            .receiver(&format!("sway {floor}"), Receiver::unknown(row))
            .receiver(&format!("drift {floor}"), Receiver::weights([(row, 1.0), (below, -1.0)]))
            .receiver(
                &format!("shake {floor}"),
                Receiver::unknown(row).quantity(Quantity::AbsoluteAcceleration),
            );
    }
    let run = problem.clone().until(END, Steps::count(STEPS)).run()?;
    let fine = problem.bounds([]).until(END, Steps::count(REFINEMENT * STEPS)).run()?;
    let line = |what: &str, quantity, target| {
        let receivers = run.summary().receivers.iter().enumerate();
        let ratios: Vec<_> = receivers
            .filter(|it| it.1.quantity == quantity)
            .map(|it| pessimism(&run, &fine, it.0))
            .collect();
        let work = format!("a frame of {} unknowns, the widest bar of {what}", frame.rows());
        let (worst, seconds) = (ratios.iter().copied().fold(0.0, f64::max), run.summary().seconds);
        let origin = format!(
            "the worst of {} receivers; {:.1} s to set up, {:.1} s to step",
            ratios.len(),
            seconds.setup,
            seconds.stepping
        );
        Line::new(&work, worst, " × the largest error", origin, AtMost(target))
    };
    Ok([
        line("a displacement", Quantity::Displacement, 10.0),
        line("an acceleration", Quantity::AbsoluteAcceleration, 30.0),
    ])
}

fn pessimism(run: &Results, fine: &Results, column: usize) -> f64 {
    let errors = &run.traces().column(column) - &fine.traces().column(column);
    let bar = run.summary().receivers[column].error_bar.unwrap_or(f64::INFINITY);
    bar / errors.fold(0.0, |most, error| error.abs().max(most))
}
