//! Problems on a square or a cube whose material jumps at x = ½, with exact solutions of the
//! equation itself. They try the total bound and its lower bound.
//!
//! u is the real part of X(x) Y(y) exp(λt). X meets the conditions at the jump and on the sides,
//! and a source makes up for whatever it leaves of the equation. A box of spectral elements may be
//! sheared, so that Y is one of y − κx. It is then held all round, and X is zero at the jump.

use std::f64::consts::PI;
use std::fmt::Write;
use std::path::Path;

use num_complex::Complex64 as Complex;
use wp_mesh::Shape;

use super::Case;
use super::bricks::{Bricks, FILE};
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
    /// The name and the text of any other file.
    pub files: Vec<(String, String)>,
    /// κ
    shear: f64,
    halves: [Half; 2],
    rate: Complex,
    /// Y = cos(number · y − phase).
    across: [f64; 2],
    /// The units of u and of time.
    units: [f64; 2],
}

pub fn draw(Case { seed, order, shape }: Case) -> Drawn {
    let dice = &mut Dice::new(seed);
    let [size, mass, time] =
        if dice.chance(0.3) { [60.0, 60.0, 30.0].map(|it| dice.unit(it)) } else { [1.0; 3] };
    let (stiffness, rate) =
        (mass / (time * time), Complex::new(-dice.between(0.0, 1.0), dice.between(2.0, 8.0)));
    let (is_cube, has_twin) = (dice.chance(0.2), dice.chance(0.5));
    let (mut text, files, shear) = match shape {
        Shape::Tensor => spectral_space(dice, is_cube, has_twin),
        _ => (simplex_space(dice, is_cube, has_twin), Vec::new(), 0.0),
    };
    text += &projection_and_steps(dice, has_twin, order, time);

    let (is_sheared, height) = (shear != 0.0, format!("(y - {shear}*x)"));
    let held = [PI, PI / 2.0];
    let across = if is_sheared { held } else { dice.one_of(&[[0.0, 0.0], [PI, 0.0], held]) };
    if across[1] > 0.0 {
        text += &format!(
            "[[boundary]]\nwhere = \"abs({height} - 0.5) > 0.5 - 1e-9\"\nkind = \"dirichlet\"\n"
        );
    }
    let contrast = dice.spread(1e-3, 1e3);
    let mut halves = [(0.0, 1.0), (0.5, contrast)].map(|(start, scale)| Half {
        start,
        mass: scale * dice.spread(0.5, 2.0),
        stiffness: scale * dice.spread(0.5, 2.0),
        number: dice.between(1.0, 6.0),
        terms: [Complex::ZERO; 3],
    });
    if is_sheared {
        halves[0].number = 2.0 * PI;
    }
    // Each side asks for pX + qX′ = 0, with X′ outwards.
    let [[p, q], [far_p, far_q]] = [0, 1].map(|side| {
        let (Half { mass, stiffness, .. }, impedance) =
            (halves[side], dice.one_of(&[1.0, 0.3, 4.0]));
        let (kind, weights) = match if is_sheared { 0 } else { dice.below(3) } {
            0 => ("\"dirichlet\"".to_owned(), [Complex::ONE, Complex::ZERO]),
            1 => ("\"neumann\"".to_owned(), [Complex::ZERO, Complex::ONE]),
            _ => (
                format!("\"absorbing\"\nimpedance = {impedance:?}"),
                [rate * (mass / stiffness).sqrt() / impedance, Complex::ONE],
            ),
        };
        text += &format!("[[boundary]]\nwhere = \"abs(x - {side}) < 1e-9\"\nkind = {kind}\n");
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
    let [y, y_slope] = [("1".to_owned(), "cos"), (format!("(-{})", across[0]), "sin")]
        .map(|(factor, wave)| format!("{factor}*{wave}({}*{height} - {})", across[0], across[1]));
    let either = |scale: f64, y: &str, of: &dyn Fn(Half) -> String| {
        format!("{scale:e}*if(x < 0.5, {}, {})*{y}", of(halves[0]), of(halves[1]))
    };
    let [u, v] = [(size, Complex::ONE), (size / time, rate)]
        .map(|(scale, by)| either(scale, &y, &|half| half.formulas(by)[0].clone()));
    text += &format!("[initial]\nu = \"{u}\"\nv = \"{v}\"\n");
    for (turn, wave) in [(Complex::ONE, "cos"), (Complex::I, "sin")] {
        let mut shape = either(size * stiffness, &y, &|half| {
            let bending = half.stiffness * across[0] * across[0] * (1.0 + shear * shear);
            let own = half.mass * rate * (rate + alpha) + bending;
            let [_, first, second] = half.formulas(turn * half.stiffness);
            let [inertia, damping] =
                [own, half.mass * sponge * rate].map(|it| half.formulas(turn * it)[0].clone());
            format!("{factor}*({inertia} + x^2*{damping} - {second}) - {slope}*{first}")
        });
        if is_sheared {
            shape += " + ";
            shape += &either(size * stiffness * shear, &y_slope, &|half| {
                let [value, first, _] = half.formulas(turn * half.stiffness);
                format!("2*{factor}*{first} + {slope}*{value}")
            });
        }
        let signal = format!("exp({:e}*t)*{wave}({:e}*t)", rate.re / time, rate.im / time);
        text += &format!("[[source]]\nshape = \"{shape}\"\nsignal = \"{signal}\"\n");
    }
    Drawn { text, files, shear, halves, rate, across, units: [size, time] }
}

fn simplex_space(dice: &mut Dice, is_cube: bool, has_twin: bool) -> String {
    let (shape, cells, highest) =
        if is_cube { ("cube", 2, 3) } else { ("square", dice.one_of(&[2, 4, 6]), 4) };
    let degree =
        1 + (dice.between(0.0, 1.0) * (highest - usize::from(has_twin && is_cube)) as f64) as usize;
    let mass = dice.one_of(&["lumped", "consistent"]);
    format!("[mesh]\n{shape} = {cells}\n[space]\ndegree = {degree}\nmass = \"{mass}\"\n")
}

/// Also returns the mesh's file, if it has one, and its shear.
fn spectral_space(
    dice: &mut Dice,
    is_cube: bool,
    has_twin: bool,
) -> (String, Vec<(String, String)>, f64) {
    let degree = 1 + dice.below(if is_cube { 6 - usize::from(has_twin) } else { 10 });
    let cells = if is_cube || degree > 5 { 2 } else { dice.one_of(&[2, 4, 6]) };
    let space = format!("[space]\nelement = \"spectral\"\ndegree = {degree}\n");
    if dice.chance(0.25) {
        let shape = if is_cube { "cube" } else { "square" };
        return (format!("[mesh]\n{shape} = {cells}\n{space}"), Vec::new(), 0.0);
    }
    let lines = [0, 1, 2].map(|axis| {
        let is_kept = |at: usize| at.is_multiple_of(cells) || (axis == 0 && 2 * at == cells);
        let mut shift = |at| if is_kept(at) { 0.0 } else { dice.between(-0.45, 0.45) };
        Vec::from_iter((0..=cells).map(|at| (at as f64 + shift(at)) / cells as f64))
    });
    let shear = if dice.chance(0.5) { dice.between(0.1, 1.5) } else { 0.0 };
    let lines = &lines.each_ref().map(Vec::as_slice)[..2 + usize::from(is_cube)];
    let bricks = Bricks::new(dice, lines, |[x, y, z]| [x, y + shear * x, z]);
    (format!("[mesh]\nfile = {FILE:?}\n{space}"), vec![(FILE.to_owned(), bricks.text())], shear)
}

/// It goes on in the table of the space.
fn projection_and_steps(dice: &mut Dice, has_twin: bool, order: u32, time: f64) -> String {
    let projection = dice.one_of(&["ritz", "ritz", "interpolate", "l2"]);
    let mut text = format!(
        "projection = \"{projection}\"\n[bound]\nkinds = [\"sharp\", \"total\"]\n[accuracy]\nestimate = {has_twin}\n"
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
    /// Runs the problem from its file.
    pub fn check(&self, path: &Path) -> Result<Findings> {
        let (Self { halves, rate, shear, .. }, [size, time], [number, phase]) =
            (self, self.units, self.across);
        let exact = |[x, y, _]: [f64; 3], at: f64| {
            let swing = size * (rate * (at / time)).exp();
            let [value, slope] = halves[usize::from(x > 0.5)].at(x).map(|it| it * swing);
            let (sin, cos) = (number * (y - shear * x) - phase).sin_cos();
            let rise = -value.re * number * sin;
            [slope.re * cos - shear * rise, rise, 0.0, (value * rate).re * cos / time]
        };
        let (summary, error) = whole_error::run(wp_cli::file::read(path, &[])?.build()?, &exact)?;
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
