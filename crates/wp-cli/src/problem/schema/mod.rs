//! The keys of a problem file, one struct per table. `docs/problem-file.md` says what they mean.

mod values;

use serde::Deserialize;
use serde::de::IgnoredAny;
use values::{Any, read_as};
pub use values::{
    At, Count, Formulas, Label, Labels, NotNegative, Number, Point, Positive, Values,
};

use super::expression::Expression;
use super::limits::{CUBE, RECEIVERS, REFINEMENTS, SQUARE, STEPS};
use super::{BoundKind, Quantity, ReceiverFormat};

pub const FORMAT: f64 = 1.0;
/// The tables that a file has at most once.
pub const TABLES: [&str; 10] = [
    "mesh", "matrices", "space", "initial", "time", "damping", "output", "bound", "solver", "exact",
];
/// The tables that a file may repeat.
pub const LISTS: [&str; 5] = ["material", "boundary", "sponge", "source", "receiver"];

const ANY_INDEX: usize = u32::MAX as usize;

/// Declares structs that are read from tables, and refuse unknown keys.
macro_rules! tables {
    ($($table:item)*) => {
        $(#[derive(Deserialize)] #[serde(deny_unknown_fields, expecting = "a table")] $table)*
    };
}

/// Declares enums that are read from one word.
macro_rules! words {
    ($($word:item)*) => {
        $(#[derive(Clone, Copy, Debug, PartialEq, Deserialize)] #[serde(rename_all = "kebab-case")] $word)*
    };
}

tables! {
    pub struct Schema {
        #[serde(rename = "format")]
        _format: Option<IgnoredAny>,
        pub mesh: Option<At<Mesh>>,
        pub matrices: Option<At<Matrices>>,
        #[serde(default)]
        pub space: At<Space>,
        #[serde(default)]
        pub material: Vec<At<Material>>,
        #[serde(default)]
        pub boundary: Vec<At<Boundary>>,
        #[serde(default)]
        pub sponge: Vec<At<Sponge>>,
        #[serde(default)]
        pub initial: Initial,
        #[serde(default)]
        pub source: Vec<At<Source>>,
        #[serde(default)]
        pub receiver: Vec<At<Receiver>>,
        pub time: Option<At<Time>>,
        #[serde(default)]
        pub damping: Damping,
        #[serde(default)]
        pub output: Output,
        #[serde(default)]
        pub bound: Bound,
        #[serde(default)]
        pub solver: Solver,
        pub exact: Option<At<Exact>>,
    }

    pub struct Mesh {
        pub file: Option<At<String>>,
        pub square: Option<At<Count<1, SQUARE>>>,
        pub cube: Option<At<Count<1, CUBE>>>,
        pub refine: Option<At<Count<0, REFINEMENTS>>>,
    }

    pub struct Matrices {
        pub mass: At<String>,
        pub stiffness: At<String>,
        pub damping: Option<At<String>>,
    }

    #[derive(Default)]
    pub struct Space {
        pub degree: Option<Count<1, 3>>,
        pub mass: Option<At<MassKind>>,
        pub projection: Option<ProjectionKind>,
        pub operator: Option<At<OperatorKind>>,
    }

    pub struct Material {
        pub on: Option<At<Labels>>,
        pub r#where: Option<At<Expression>>,
        pub mass: Option<At<Coefficient>>,
        pub stiffness: Option<At<Coefficient>>,
        pub speed: Option<At<Coefficient>>,
        pub density: Option<At<Coefficient>>,
    }

    pub struct Grid {
        pub file: At<String>,
        pub origin: Option<At<PerAxis>>,
        pub spacing: Option<At<PerAxis>>,
        pub extent: Option<At<Vec<[Number; 2]>>>,
        pub axes: Option<At<String>>,
        pub interpolation: Option<Interpolation>,
        pub scale: Option<Positive>,
    }

    pub struct Boundary {
        pub on: Option<At<Labels>>,
        pub r#where: Option<At<Expression>>,
        pub kind: BoundaryKind,
        pub impedance: Option<At<Positive>>,
        pub value: Option<At<Expression>>,
        pub signal: Option<At<Signal>>,
    }

    pub struct Sponge {
        pub rate: Option<At<Expression>>,
        pub sides: Option<At<Labels>>,
        pub width: Option<At<Positive>>,
        pub strength: Option<At<Positive>>,
    }

    #[derive(Default)]
    pub struct Initial {
        pub u: Option<At<Values>>,
        pub v: Option<At<Values>>,
    }

    pub struct Source {
        pub shape: Option<At<Expression>>,
        pub point: Option<At<Point>>,
        pub value: Option<At<Expression>>,
        pub vector: Option<At<Values>>,
        pub influence: Option<At<Values>>,
        pub signal: Option<At<Signal>>,
    }

    pub struct SignalTable {
        pub ricker: Option<At<Positive>>,
        pub delay: Option<Number>,
        pub file: Option<At<String>>,
        pub column: Option<At<Label>>,
        pub time_column: Option<At<Label>>,
        pub interval: Option<At<Positive>>,
        pub channel: Option<At<Label>>,
        pub quantity: Option<At<Motion>>,
        pub skip: Option<At<Count<0, ANY_INDEX>>>,
        pub wrapped: Option<At<bool>>,
        pub scale: Option<Number>,
    }

    pub struct Receiver {
        pub name: Option<At<Label>>,
        pub point: Option<At<Point>>,
        pub line: Option<At<Line>>,
        pub unknown: Option<At<Count<1, ANY_INDEX>>>,
        pub vector: Option<At<Values>>,
        pub quantity: Option<At<Quantity>>,
    }

    pub struct Line {
        pub from: At<Point>,
        pub to: At<Point>,
        pub count: Count<2, RECEIVERS>,
    }

    pub struct Time {
        pub end: Positive,
        pub steps: Option<At<Count<1, STEPS>>>,
        pub step: Option<At<Positive>>,
        pub cfl: Option<At<Positive>>,
        pub tolerance: Option<At<Positive>>,
        pub absolute_tolerance: Option<At<Positive>>,
        pub max_steps: Option<At<Count<1, STEPS>>>,
        pub adapt: Option<bool>,
        pub q: Option<At<NotNegative>>,
        pub formulation: Option<Count<1, 2>>,
    }

    #[derive(Default)]
    pub struct Damping {
        pub rayleigh: Option<At<Rayleigh>>,
    }

    pub struct Rayleigh {
        pub mass: Option<NotNegative>,
        pub stiffness: Option<NotNegative>,
        pub ratio: Option<NotNegative>,
        pub frequencies: Option<Vec<Positive>>,
    }

    #[derive(Default)]
    pub struct Output {
        pub interval: Option<At<Positive>>,
        pub snapshots: Option<At<Positive>>,
        #[serde(default)]
        pub formats: Vec<ReceiverFormat>,
        pub report: Option<bool>,
        pub checkpoint: Option<Positive>,
        pub checkpoint_seconds: Option<Positive>,
    }

    #[derive(Default)]
    pub struct Bound {
        pub kinds: Option<At<Vec<BoundKind>>>,
        pub readings: Option<At<bool>>,
    }

    #[derive(Default)]
    pub struct Solver {
        pub backend: Option<At<Backend>>,
    }

    pub struct Exact {
        pub u: At<Formulas>,
        pub v: Option<At<Formulas>>,
    }
}

words! {
    pub enum Motion {
        Acceleration,
        Velocity,
        Displacement,
    }

    pub enum MassKind { Lumped, Consistent }
    pub enum ProjectionKind { Ritz, L2, Interpolate }
    pub enum OperatorKind { MatrixFree, Assembled }
    pub enum BoundaryKind { Dirichlet, Neumann, Absorbing }
    pub enum Interpolation { Linear, Nearest }
    pub enum Backend { Faer, SprsLdl }
}

pub enum Coefficient {
    Formula(Expression),
    Grid(Box<Grid>),
}

read_as!(Coefficient, Any<IgnoredAny, Box<Grid>>, |any| match any {
    Any::Table(grid) => Ok(Coefficient::Grid(grid)),
    other => other.formula("a number, an expression or a grid").map(Coefficient::Formula),
});

pub enum Signal {
    Formula(Expression),
    Table(Box<SignalTable>),
}

read_as!(Signal, Any<IgnoredAny, Box<SignalTable>>, |any| match any {
    Any::Table(table) => Ok(Signal::Table(table)),
    other => other.formula("an expression in t, { ricker = … } or { file = … }").map(Signal::Formula),
});

/// One number for every axis, or one each.
pub struct PerAxis(Vec<f64>);

impl PerAxis {
    pub fn for_axes(&self, count: usize) -> Option<Vec<f64>> {
        match self.0[..] {
            [all] => Some(vec![all; count]),
            _ => (self.0.len() == count).then(|| self.0.clone()),
        }
    }
}

read_as!(PerAxis, Any<Number>, |any| match any {
    Any::Number(all) => Ok(PerAxis(vec![all])),
    Any::List(each) => Ok(PerAxis(each.iter().map(|number| number.0).collect())),
    _ => Err("expected a number, or one for each axis".to_owned()),
});
