//! Problems given by matrices: ill-conditioned, free, massless and stiffly damped, at any scale.

use ndarray::{Array2, aview1};

use super::super::dense::{times, wide, widened};
use super::super::exact::System;
use super::super::flow::Term;
use super::{Dice, Drawn, Units, list, signal};

#[derive(Clone, Copy, PartialEq)]
enum Mass {
    Diagonal,
    Full,
    NearlySingular,
    ZeroRows,
    /// Other than by zero rows.
    Singular,
}

/// A crowd of sources takes other ways to the bound than a few.
pub(super) fn draw(dice: &mut Dice, is_crowded: bool) -> Drawn {
    use Mass::{Diagonal, Full, NearlySingular, Singular, ZeroRows};
    let kind = dice.one_of(&[Diagonal, Diagonal, Full, NearlySingular, ZeroRows, Singular]);
    let is_massless = matches!(kind, ZeroRows | Singular);
    let rows = dice.0.usize(if kind == Diagonal { 1 } else { 2 }..6);
    let is_stiff = matches!(kind, NearlySingular | Singular) || dice.chance(0.2);
    let q = dice.one_of(&[0.0, 0.0, 0.0, 1.0 / 12.0, 0.25, 0.25, 0.5][4 * usize::from(is_stiff)..]);
    let units = units(dice);
    let mass = mass(dice, kind, rows);
    let stiffness = stiffness(dice, rows, is_stiff, kind == Singular);

    let offset = if dice.chance(0.3) { dice.spread(1.0, 1e9) } else { 0.0 };
    let is_at_rest = dice.chance(0.3);
    let initial = [offset, if dice.chance(0.3) { offset } else { 0.0 }].map(|offset| {
        let values = dice.vector(rows).into_iter();
        values.map(|value| if is_at_rest { 0.0 } else { offset + value }).collect::<Vec<_>>()
    });
    let system = System {
        mass: mass.mapv(wide),
        damping: Array2::zeros((rows, rows)),
        stiffness: stiffness.mapv(wide),
        lag: 0.0,
        load: Vec::new(),
        initial: initial.each_ref().map(|values| widened(values)),
    };
    let mut drawn = Drawn { is_massless, ..Drawn::new(system, units, q) };
    drawn.add(format_args!("[matrices]\nmass = \"M.mtx\"\nstiffness = \"K.mtx\""));
    drawn.add_matrix("M.mtx", &mass, 0);
    drawn.add_matrix("K.mtx", &stiffness, 2);
    drawn.add_damping(dice, [&mass, &stiffness], is_massless);
    let [u, v] = [0, 1].map(|order| list(&initial[order], units.motion(order)));
    drawn.add(format_args!("[initial]\nu = {u}\nv = {v}"));
    for _ in 0..dice.0.usize(if is_crowded { 17..24 } else { usize::from(is_at_rest)..3 }) {
        drawn.add_source(dice, is_massless);
    }
    drawn
}

fn units(dice: &mut Dice) -> Units {
    let plain = Units { length: 1.0, mass: 1.0, time: 1.0 };
    match dice.0.usize(..7) {
        0 => Units { length: dice.unit(150.0), ..plain },
        1 => Units { mass: dice.unit(150.0), ..plain },
        2 => Units { time: dice.unit(75.0), ..plain },
        3 => Units { length: dice.unit(50.0), mass: dice.unit(50.0), time: dice.unit(25.0) },
        _ => plain,
    }
}

/// With half of a double's digits, so that a few such numbers add up exactly.
fn short(value: f64) -> f64 {
    f64::from(value as f32)
}

fn outer(vector: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn((vector.len(), vector.len()), |(i, j)| vector[i] * vector[j])
}

fn mass(dice: &mut Dice, kind: Mass, rows: usize) -> Array2<f64> {
    let mut mass = Array2::zeros((rows, rows));
    if matches!(kind, Mass::Full | Mass::NearlySingular | Mass::Singular) {
        for _ in 0..dice.0.usize(1..rows) {
            let arms: Vec<_> = (0..rows).map(|_| dice.one_of(&[-2.0, -1.0, 0.5, 1.0])).collect();
            mass.scaled_add(short(dice.between(0.5, 2.0)), &outer(&arms));
        }
    }
    let heavy = dice.0.usize(..rows);
    for row in 0..rows {
        mass[[row, row]] += match kind {
            Mass::NearlySingular => dice.spread(1e-9, 1e-6),
            Mass::Singular => 0.0,
            Mass::ZeroRows if row != heavy && dice.chance(0.7) => 0.0,
            _ => dice.spread(0.2, 5.0),
        };
    }
    mass
}

/// A chain of springs whose end is held firmly, barely, or not at all.
fn stiffness(dice: &mut Dice, rows: usize, is_stiff: bool, is_held: bool) -> Array2<f64> {
    let mut stiffness = Array2::zeros((rows, rows));
    for row in 1..rows {
        let mut stretch = vec![0.0; rows];
        (stretch[row - 1], stretch[row]) = (-1.0, 1.0);
        let most = if is_stiff && dice.chance(0.3) { 1e8 } else { 50.0 };
        stiffness.scaled_add(short(dice.spread(1.0, most)), &outer(&stretch));
    }
    stiffness[[0, 0]] += match dice.0.usize(..4) {
        0 if !is_held && rows > 1 => 0.0,
        1 if !is_held => dice.spread(1e-13, 1e-3),
        _ => dice.spread(1.0, 50.0),
    };
    stiffness
}

impl Drawn {
    /// `order` is how often the unit of time divides the matrix.
    fn add_matrix(&mut self, name: &str, matrix: &Array2<f64>, order: i32) {
        let (rows, unit) = (matrix.nrows(), self.units.mass / self.units.time.powi(order));
        let entries: String = matrix.iter().map(|entry| format!("{:e}\n", entry * unit)).collect();
        let text = format!("%%MatrixMarket matrix array real general\n{rows} {rows}\n{entries}");
        self.files.push((name.to_owned(), text));
    }

    /// Goes on with the table `[matrices]`.
    fn add_damping(&mut self, dice: &mut Dice, given: [&Array2<f64>; 2], is_massless: bool) {
        let (rows, time) = (given[0].nrows(), self.units.time);
        let most = if dice.chance(0.4) { 1e6 } else { 1.0 };
        let [alpha, beta] =
            [most, 0.1 * most].map(|most| f64::from(dice.chance(0.7)) * dice.spread(1e-3, most));
        let System { mass, stiffness, .. } = &self.system;
        let rayleigh = times(mass, wide(alpha)) + times(stiffness, wide(beta));
        // Where αM hides βK, the digits of C do not tell `wp` the lag that is solved for here.
        let hides = |row| alpha * given[0][[row, row]] > 100.0 * beta * given[1][[row, row]];
        let is_lag_hidden = is_massless && beta > 0.0 && (0..rows).all(hides);
        let matrix = match dice.0.usize(..6) {
            0 | 1 => return,
            form if form == 2 || is_lag_hidden => {
                (self.system.damping, self.system.lag) = (rayleigh, beta);
                let (alpha, beta) = (alpha / time, beta * time);
                return self.add(format_args!(
                    "[damping]\nrayleigh = {{ mass = {alpha:e}, stiffness = {beta:e} }}"
                ));
            }
            3 if !is_massless => {
                let rate = |_| f64::from(dice.chance(0.6)) * dice.spread(1e-2, most);
                Array2::from_diag(&aview1(&(0..rows).map(rate).collect::<Vec<_>>()))
            }
            4 if !is_massless => {
                let arms: Vec<_> = (0..rows).map(|_| dice.one_of(&[-1.0, 0.0, 1.0])).collect();
                outer(&arms) * dice.spread(1e-2, most)
            }
            _ => given[0] * alpha + given[1] * beta,
        };
        // Rounding would give the motions without mass a damping of their own.
        (self.system.damping, self.system.lag) =
            if is_massless { (rayleigh, beta) } else { (matrix.mapv(wide), 0.0) };
        self.add(format_args!("damping = \"C.mtx\""));
        self.add_matrix("C.mtx", &matrix, 1);
    }

    fn add_source(&mut self, dice: &mut Dice, is_massless: bool) {
        let (units, values) = (self.units, dice.vector(self.system.mass.nrows()));
        let (signal, waves) = signal::draw(dice, self, is_massless);
        let terms = |vector: super::Vector| {
            waves.iter().map(move |wave| Term::new(vector.clone(), wave.clone()))
        };
        let (key, unit) = if dice.chance(0.3) {
            self.system.load.extend(terms(-self.system.mass.dot(&widened(&values))));
            self.ground.extend(terms(widened(&values)));
            ("influence", units.motion(2))
        } else {
            self.system.load.extend(terms(widened(&values)));
            self.follows_a_record |= signal.contains("file") && self.system.lag == 0.0;
            ("vector", units.mass * units.motion(2))
        };
        self.add(format_args!("[[source]]\n{key} = {}\nsignal = {signal}", list(&values, unit)));
    }
}
