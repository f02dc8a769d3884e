//! Problems on a square or a cube whose material jumps at x = ½, with exact solutions of the
//! equation itself. They try the total bound and its lower bound.
//!
//! u is the real part of X(x) Y(y) exp(λt). X meets the conditions at the jump and on the sides,
//! and a source makes up for whatever it leaves of the equation.

use std::f64::consts::PI;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use num_complex::Complex64 as Complex;

use super::claims::Findings;
use super::draw::Dice;
use crate::{Result, whole_error};

/// The true error is taken at so many times, and between them may be this much larger.
const SAMPLES: f64 = 120.0;
const BETWEEN_SAMPLES: f64 = 1.02;

/// On one half, X = a cos kξ + b sin kξ + cξ², where ξ runs from its left end.
#[derive(Clone, Copy)]
struct Half {
    start: f64,
    mass: f64,
    stiffness: f64,
    number: f64,
    terms: [Complex; 3],
}

impl Half {
    fn derivative(self) -> (Self, Complex) {
        let [a, b, c] = self.terms;
        (Self { terms: [b * self.number, -a * self.number, Complex::ZERO], ..self }, 2.0 * c)
    }

    /// X and X′.
    fn at(self, x: f64) -> [Complex; 2] {
        let (xi, (slope, linear)) = (x - self.start, self.derivative());
        let (sin, cos) = (self.number * xi).sin_cos();
        let value = |[a, b, c]: [Complex; 3]| a * cos + b * sin + c * xi * xi;
        [value(self.terms), value(slope.terms) + linear * xi]
    }

    /// The real parts of `factor` times X, X′ and X″.
    fn formulas(self, factor: Complex) -> [String; 3] {
        let (xi, (slope, linear)) = (format!("(x - {})", self.start), self.derivative());
        let text = |half: Self, rest: Complex, power: u32| {
            let [a, b, c] = [half.terms[0], half.terms[1], rest].map(|it| (factor * it).re);
            let k = self.number;
            format!("({a:e}*cos({k}*{xi}) + {b:e}*sin({k}*{xi}) + {c:e}*{xi}^{power})")
        };
        [
            text(self, self.terms[2], 2),
            text(slope, linear, 1),
            text(slope.derivative().0, linear, 0),
        ]
    }
}

pub struct Drawn {
    pub text: String,
    halves: [Half; 2],
    rate: Complex,
    /// Y = cos(number · y − phase).
    across: [f64; 2],
    /// The units of u and of time.
    units: [f64; 2],
}

pub fn draw(seed: u64, order: u32) -> Drawn {
    let dice = &mut Dice::new(seed);
    let [size, mass, time] =
        if dice.chance(0.3) { [60.0, 60.0, 30.0].map(|it| dice.unit(it)) } else { [1.0; 3] };
    let (stiffness, rate) =
        (mass / (time * time), Complex::new(-dice.between(0.0, 1.0), dice.between(2.0, 8.0)));
    let mut text = mesh_and_steps(dice, order, time);

    let across = dice.one_of(&[[0.0, 0.0], [PI, 0.0], [PI, PI / 2.0]]);
    if across[1] > 0.0 {
        text += "[[boundary]]\non = [\"ymin\", \"ymax\"]\nkind = \"dirichlet\"\n";
    }
    let contrast = dice.spread(1e-3, 1e3);
    let mut halves = [(0.0, 1.0), (0.5, contrast)].map(|(start, scale)| Half {
        start,
        mass: scale * dice.spread(0.5, 2.0),
        stiffness: scale * dice.spread(0.5, 2.0),
        number: dice.between(1.0, 6.0),
        terms: [Complex::ZERO; 3],
    });
    // Each side asks for pX + qX′ = 0, with X′ outwards.
    let [[p, q], [far_p, far_q]] = [0, 1].map(|side| {
        let (Half { mass, stiffness, .. }, impedance) =
            (halves[side], dice.one_of(&[1.0, 0.3, 4.0]));
        let (kind, weights) = match dice.one_of(&[0, 1, 2]) {
            0 => ("\"dirichlet\"".to_owned(), [Complex::ONE, Complex::ZERO]),
            1 => ("\"neumann\"".to_owned(), [Complex::ZERO, Complex::ONE]),
            _ => (
                format!("\"absorbing\"\nimpedance = {impedance:?}"),
                [rate * (mass / stiffness).sqrt() / impedance, Complex::ONE],
            ),
        };
        text += &format!("[[boundary]]\non = \"{}\"\nkind = {kind}\n", ["xmin", "xmax"][side]);
        weights
    });
    let [left, right] = &mut halves;
    left.terms = [q, p / left.number, Complex::ZERO];
    let [value, slope] = left.at(0.5);
    right.terms = [value, slope * left.stiffness / (right.stiffness * right.number), Complex::ZERO];
    let [value, slope] = right.at(1.0);
    right.terms[2] = -(far_p * value + far_q * slope) / (far_p / 4.0 + far_q);

    // Both coefficients may also swell smoothly, by a factor that is 1 on the sides.
    let [swell, alpha, sponge] =
        [1.0, 2.0, 6.0].map(|most| if dice.chance(0.3) { dice.between(0.0, most) } else { 0.0 });
    let (factor, slope) = (format!("(1 + {swell}*x*(1 - x))"), format!("{swell}*(1 - 2*x)"));
    for (half, test) in halves.iter().zip(["x < 0.5", "x > 0.5"]) {
        let [m, s] = [half.mass * mass, half.stiffness * stiffness]
            .map(|it| if swell > 0.0 { format!("\"{it:e}*{factor}\"") } else { format!("{it:e}") });
        text += &format!("[[material]]\nwhere = \"{test}\"\nmass = {m}\nstiffness = {s}\n");
    }
    if alpha > 0.0 {
        text +=
            &format!("[damping]\nrayleigh = {{ mass = {:e}, stiffness = 0.0 }}\n", alpha / time);
    }
    if sponge > 0.0 {
        text += &format!("[[sponge]]\nrate = \"{:e}*x^2\"\n", sponge / time);
    }
    let y = format!("cos({}*y - {})", across[0], across[1]);
    let either = |scale: f64, of: &dyn Fn(Half) -> String| {
        format!("{scale:e}*if(x < 0.5, {}, {})*{y}", of(halves[0]), of(halves[1]))
    };
    let [u, v] = [(size, Complex::ONE), (size / time, rate)]
        .map(|(scale, by)| either(scale, &|half| half.formulas(by)[0].clone()));
    text += &format!("[initial]\nu = \"{u}\"\nv = \"{v}\"\n");
    for (turn, wave) in [(Complex::ONE, "cos"), (Complex::I, "sin")] {
        let shape = either(size * stiffness, &|half| {
            let own = half.mass * rate * (rate + alpha) + half.stiffness * across[0] * across[0];
            let [_, first, second] = half.formulas(turn * half.stiffness);
            let [inertia, damping] =
                [own, half.mass * sponge * rate].map(|it| half.formulas(turn * it)[0].clone());
            format!("{factor}*({inertia} + x^2*{damping} - {second}) - {slope}*{first}")
        });
        let signal = format!("exp({:e}*t)*{wave}({:e}*t)", rate.re / time, rate.im / time);
        text += &format!("[[source]]\nshape = \"{shape}\"\nsignal = \"{signal}\"\n");
    }
    Drawn { text, halves, rate, across, units: [size, time] }
}

fn mesh_and_steps(dice: &mut Dice, order: u32, time: f64) -> String {
    let (is_cube, has_twin) = (dice.chance(0.2), dice.chance(0.5));
    let (shape, cells, highest) =
        if is_cube { ("cube", 2, 3) } else { ("square", dice.one_of(&[2, 4, 6]), 4) };
    let degree =
        1 + (dice.between(0.0, 1.0) * (highest - usize::from(has_twin && is_cube)) as f64) as usize;
    let mass = dice.one_of(&["lumped", "consistent"]);
    let projection = dice.one_of(&["ritz", "ritz", "interpolate", "l2"]);
    let mut text = format!(
        "[mesh]\n{shape} = {cells}\n[space]\ndegree = {degree}\nmass = \"{mass}\"\nprojection = \"{projection}\"\n\
         [bound]\nkinds = [\"sharp\", \"total\"]\n[accuracy]\nestimate = {has_twin}\n"
    );
    let end = time * dice.spread(0.05, 1.5);
    let steps = format!("steps = {}", dice.spread(2.0, 300.0).round());
    let scheme = match (order, dice.chance(0.3)) {
        (2, false) => format!("cfl = {}", dice.between(0.2, 0.95)),
        (2, true) => format!("q = 0.25\n{steps}"),
        (_, false) => "order = 4".to_owned(),
        (_, true) => format!("order = 4\nimplicit = true\n{steps}"),
    };
    let _ = write!(
        text,
        "[time]\nend = {end:e}\n{scheme}\n[output]\nsnapshots = {:e}\n",
        end / SAMPLES
    );
    text
}

impl Drawn {
    /// Runs the problem from a file in `folder`.
    pub fn check(&self, folder: &Path) -> Result<Findings> {
        let path = folder.join("problem.toml");
        fs::write(&path, &self.text)?;
        let (Self { halves, rate, .. }, [size, time], [number, phase]) =
            (self, self.units, self.across);
        let exact = |[x, y, _]: [f64; 3], at: f64| {
            let swing = size * (rate * (at / time)).exp();
            let [value, slope] = halves[usize::from(x > 0.5)].at(x).map(|it| it * swing);
            let (sin, cos) = (number * y - phase).sin_cos();
            [slope.re * cos, -value.re * number * sin, 0.0, (value * rate).re * cos / time]
        };
        let (summary, error) = whole_error::run(wp_cli::file::read(&path, &[])?.build()?, &exact)?;
        let mut findings =
            Findings { is_guaranteed: summary.total_guaranteed, ..Findings::default() };
        if summary.total_guaranteed {
            findings.at_most(error, summary.total_bound.unwrap_or(0.0), || "total_bound".into());
            let lower = summary.total_lower_bound.filter(|&lower| lower > BETWEEN_SAMPLES * error);
            findings.expect(lower.is_none(), || {
                format!("total_lower_bound is {lower:?}, the error {error:e}")
            });
        }
        Ok(findings)
    }
}
