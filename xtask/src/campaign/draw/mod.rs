//! Draws a problem twice over: as files for `wp`, and as a system for the exact solution.

mod membrane;
mod signal;
mod structure;

use std::fmt::Write;

use fastrand::Rng;
use wp_mesh::Shape;

use super::Case;
use super::dense::Vector;
use super::exact::{END, INTERVAL, System};
use super::flow::Term;

pub struct Drawn {
    /// The name and the text of each file but the problem's.
    pub files: Vec<(String, String)>,
    pub text: String,
    pub system: System,
    pub units: Units,
    /// At order 4 it is 0 for the explicit scheme, and ¼ for the implicit one.
    pub q: f64,
    pub order: u32,
    is_massless: bool,
    /// The first are each row's displacement, and then each row's velocity.
    pub readings: Vec<Reading>,
    /// The acceleration of the ground, for each row.
    pub ground: Vec<Term>,
    /// Whether `wp` picks the step from the stability limit.
    pub has_default_step: bool,
    /// Whether a motion without mass follows a record at once.
    follows_a_record: bool,
}

pub struct Reading {
    pub weights: Vector,
    /// Of the derivative in time.
    pub order: usize,
    pub is_absolute: bool,
}

/// What the files multiply the system's values by. Powers of two, so that nothing is rounded.
#[derive(Clone, Copy)]
pub struct Units {
    pub length: f64,
    pub mass: f64,
    pub time: f64,
}

impl Units {
    /// Of the `order`th derivative of a displacement.
    pub fn motion(self, order: usize) -> f64 {
        self.length / self.time.powi(order as i32)
    }

    pub fn energy_norm(self) -> f64 {
        self.motion(1) * self.mass.sqrt()
    }
}

/// The same seed gives the same problem, at either order in time.
pub fn draw(Case { seed, order, shape }: Case) -> Drawn {
    let mut dice = Dice::new(seed);
    let mut drawn = if shape == Shape::Tensor {
        membrane::draw(&mut dice, shape, seed % 3 == 1)
    } else if seed % 6 == 5 {
        membrane::draw(&mut dice, shape, seed % 18 == 11)
    } else {
        structure::draw(&mut dice, seed % 60 == 7)
    };
    drawn.order = order;
    if order == 4 && (drawn.q > 0.0 || drawn.is_massless) {
        drawn.q = 0.25;
    }
    drawn.add_receivers(&mut dice);
    // The last table is still a receiver's.
    let receiver_picks_steps = seed % 15 == 2;
    if receiver_picks_steps {
        drawn.add(format_args!("tolerance = {:e}", dice.spread(1e-6, 1e-1)));
    }
    drawn.add_time(&mut dice, receiver_picks_steps);
    // So few modes leave much of the motion to the bound on their rest. Meshes get them only so.
    if dice.chance(0.5) {
        let modes = dice.one_of(&[0, 1, 2, 3, 5, 100]);
        drawn.add(format_args!("[bound]\nmodes = {modes}"));
    }
    drawn
}

impl Drawn {
    fn add_receivers(&mut self, dice: &mut Dice) {
        let rows = self.system.mass.nrows();
        let unit = |row: usize| (0..rows).map(|other| f64::from(other == row)).collect::<Vec<_>>();
        let mut wanted: Vec<_> = (0..2 * rows).map(|it| (unit(it % rows), it / rows)).collect();
        wanted.push((unit(dice.0.usize(..rows)), 2));
        wanted.push((dice.vector(rows), dice.0.usize(..3)));
        if !self.ground.is_empty() {
            wanted.push((unit(dice.0.usize(..rows)), 3));
        }
        for (weights, kind) in wanted {
            let widened = super::dense::widened(&weights);
            // That would take the record's second derivative, so `wp` refuses it.
            if kind >= 2 && self.follows_a_record && self.system.is_light(&widened) {
                continue;
            }
            let quantity =
                ["displacement", "velocity", "acceleration", "absolute_acceleration"][kind];
            let vector = list(&weights, 1.0);
            self.add(format_args!("[[receiver]]\nvector = {vector}\nquantity = {quantity:?}"));
            self.readings.push(Reading {
                weights: widened,
                order: kind.min(2),
                is_absolute: kind == 3,
            });
        }
    }

    fn add_time(&mut self, dice: &mut Dice, receiver_picks_steps: bool) {
        let (q, unit) = (self.q, self.units.time);
        let has_limit = q < 0.25 && self.system.has_stiffness();
        let steps = match dice.0.usize(..5) {
            _ if receiver_picks_steps => "max_steps = 5000".to_owned(),
            0 => format!("tolerance = {:e}\nmax_steps = 5000", dice.spread(1e-9, 1e-1)),
            1 if has_limit => String::new(),
            2 if has_limit => format!("cfl = {}", dice.between(0.05, 1.0)),
            // Short steps reach the rounding, and a power of two puts readings on the steps.
            3 => format!("steps = {}", 1 << dice.0.usize(6..13)),
            _ => format!("steps = {}", dice.spread(if q < 0.25 { 60.0 } else { 3.0 }, 2e3).round()),
        };
        self.has_default_step = steps.is_empty();
        let scheme = match self.order {
            2 => format!("q = {q}"),
            order => format!("order = {order}\nimplicit = {}", q > 0.0),
        };
        self.add(format_args!("[time]\nend = {:e}\n{scheme}\n{steps}", END * unit));
        self.add(format_args!("[output]\ninterval = {:e}\nreport = false", INTERVAL * unit));
    }

    fn add(&mut self, table: std::fmt::Arguments<'_>) {
        writeln!(self.text, "{table}\n").expect("a string takes any text");
    }

    fn new(system: System, units: Units, q: f64) -> Self {
        let (files, text, readings, ground) = Default::default();
        Self {
            files,
            text,
            system,
            units,
            q,
            order: 2,
            is_massless: false,
            readings,
            ground,
            has_default_step: false,
            follows_a_record: false,
        }
    }
}

/// A TOML list.
fn list(values: &[f64], unit: f64) -> String {
    let entries: Vec<_> = values.iter().map(|value| format!("{:e}", value * unit)).collect();
    format!("[{}]", entries.join(", "))
}

pub struct Dice(Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn chance(&mut self, share: f64) -> bool {
        self.0.f64() < share
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0.usize(..end)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    /// Evenly in the logarithm.
    pub fn spread(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn vector(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| self.between(-1.0, 1.0)).collect()
    }

    /// An even power of two from 10^−`digits` to 10^`digits`, most often near an end.
    pub fn unit(&mut self, digits: f64) -> f64 {
        let share = self.one_of(&[-1.0, 1.0]) * self.0.f64().powf(0.25);
        4.0_f64.powi((share * digits / 4.0_f64.log10()) as i32)
    }
}
