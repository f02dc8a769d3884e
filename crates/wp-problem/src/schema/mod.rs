//! The keys of a problem, one struct per table. `docs/problem-file.md` says what they mean.

mod check;
mod damping;
mod elastic;
mod shots;
mod values;
mod words;

use std::sync::Arc;

pub use check::{At, Check, Walk, set};
pub use damping::{ModeNumber, Ratios};
pub use elastic::Components;
use ndarray::ArrayD;
use serde::Deserialize;
use serde::de::IgnoredAny;
pub use shots::{Shot, Shots};
use sprs::CsMat;
use values::{Any, read_as};
pub use values::{
    Count, Formulas, Label, Labels, NOT_A_NUMBER, NotNegative, Number, Point, Positive, Values,
    Weights,
};
pub use words::*;

use crate::Result;
use crate::expression::Expression;
use crate::key::Key;
use crate::limits::{
    CUBE, MODES_FOR_BARS, RECEIVERS, REFINEMENTS, SQUARE, STEPS, TWIN_REFINEMENTS,
};

const ANY_INDEX: usize = u32::MAX as usize;

/// Declares structs that are read from tables, refuse unknown keys, and check each value.
macro_rules! tables {
    ($($(#[$outer:meta])* pub struct $name:ident { $($(#[$inner:meta])* pub $field:ident: $kind:ty,)* })*) => {$(
        #[derive(Clone, Debug, Deserialize)]
        #[serde(deny_unknown_fields, expecting = "a table")]
        $(#[$outer])*
        pub struct $name { $($(#[$inner])* pub $field: $kind,)* }

        impl Check for $name {
            fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
                $(walk.field(stringify!($field), &mut self.$field)?;)*
                Ok(())
            }
        }
    )*};
}

tables! {
    #[derive(Default)]
    pub struct Schema {
        #[serde(rename = "format")]
        pub _format: Option<IgnoredAny>,
        pub mesh: Option<At<Mesh>>,
        pub matrices: Option<At<Matrices>>,
        pub space: Option<At<Space>>,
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
        #[serde(default)]
        pub accuracy: Accuracy,
        pub exact: Option<At<Exact>>,
        /// Whoever reads the file makes a problem of each.
        pub case: Option<At<IgnoredAny>>,
    }

    #[derive(Default)]
    pub struct Mesh {
        #[serde(skip)]
        pub given: Option<Arc<wp_mesh::Mesh>>,
        pub file: Option<At<String>>,
        pub square: Option<At<Count<1, SQUARE>>>,
        pub cube: Option<At<Count<1, CUBE>>>,
        pub r#box: Option<At<Vec<[Number; 2]>>>,
        pub size: Option<At<Positive>>,
        pub top: Option<At<Coefficient>>,
        #[serde(skip)]
        pub lineage: Lineage,
        pub curved: Option<At<bool>>,
        pub refine: Option<At<Count<0, REFINEMENTS>>>,
    }

    pub struct Matrices {
        pub mass: At<Matrix>,
        pub stiffness: At<Matrix>,
        pub damping: Option<At<Matrix>>,
        #[serde(default)]
        pub literal_damping: bool,
    }

    #[derive(Default)]
    pub struct Space {
        pub physics: Option<At<Physics>>,
        pub plane: Option<At<Plane>>,
        pub element: Option<At<ElementKind>>,
        pub degree: Option<At<Count<1, 10>>>,
        pub mass: Option<At<MassKind>>,
        pub projection: Option<Projection>,
        pub operator: Option<At<OperatorKind>>,
    }

    #[derive(Default)]
    pub struct Material {
        pub on: Option<At<Labels>>,
        pub r#where: Option<At<Expression>>,
        pub mass: Option<At<Coefficient>>,
        pub stiffness: Option<At<Coefficient>>,
        pub speed: Option<At<Coefficient>>,
        pub density: Option<At<Coefficient>>,
        pub vp: Option<At<Coefficient>>,
        pub vs: Option<At<Coefficient>>,
        pub young: Option<At<Coefficient>>,
        pub poisson: Option<At<Coefficient>>,
        pub voigt: Option<At<Vec<Vec<At<Coefficient>>>>>,
    }

    #[derive(Default)]
    pub struct Grid {
        #[serde(skip)]
        pub samples: Option<Arc<ArrayD<f64>>>,
        pub file: Option<At<String>>,
        pub shape: Option<At<Vec<Count<1, ANY_INDEX>>>>,
        pub r#type: Option<At<SampleType>>,
        pub byte_order: Option<At<ByteOrder>>,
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
        pub width: Option<At<Positive>>,
        pub components: Option<At<Components>>,
        pub value: Option<At<Formulas>>,
        pub pressure: Option<At<Expression>>,
        pub signal: Option<At<Signal>>,
    }

    #[derive(Default)]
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

    #[derive(Default)]
    pub struct Source {
        pub shape: Option<At<Formulas>>,
        pub point: Option<At<Point>>,
        pub shots: Option<At<Shots>>,
        pub on: Option<At<Labels>>,
        pub value: Option<At<Formulas>>,
        pub vector: Option<At<Values>>,
        pub influence: Option<At<Values>>,
        pub force: Option<At<Vec<Number>>>,
        pub moment: Option<At<Vec<Vec<Number>>>>,
        pub signal: Option<At<Signal>>,
    }

    #[derive(Default)]
    pub struct SignalTable {
        /// The times and the values.
        #[serde(skip)]
        pub samples: Option<Arc<[Vec<f64>; 2]>>,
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

    #[derive(Default)]
    pub struct Receiver {
        pub name: Option<At<Label>>,
        pub point: Option<At<Point>>,
        pub line: Option<At<Line>>,
        pub file: Option<At<String>>,
        pub on: Option<At<Labels>>,
        pub direction: Option<At<Vec<Number>>>,
        pub unknown: Option<At<Count<1, ANY_INDEX>>>,
        pub vector: Option<At<Values>>,
        pub weights: Option<At<Weights>>,
        pub matrix: Option<At<Matrix>>,
        pub quantity: Option<At<Quantity>>,
        pub tolerance: Option<At<Positive>>,
    }

    pub struct Line {
        pub from: At<Point>,
        pub to: At<Point>,
        pub count: Count<2, RECEIVERS>,
    }

    #[derive(Default)]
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
        pub formulation: Option<At<Count<1, 2>>>,
        pub order: Option<At<Count<2, 4>>>,
        pub implicit: Option<At<bool>>,
    }

    #[derive(Default)]
    pub struct Damping {
        pub rayleigh: Option<At<Rayleigh>>,
        pub modal: Option<At<Ratios>>,
        pub modes: Option<At<ModeNumber>>,
    }

    #[derive(Default)]
    pub struct Rayleigh {
        pub mass: Option<NotNegative>,
        pub stiffness: Option<NotNegative>,
        pub ratio: Option<NotNegative>,
        pub frequencies: Option<Vec<Positive>>,
        pub modes: Option<Vec<ModeNumber>>,
    }

    #[derive(Default)]
    pub struct Output {
        pub interval: Option<At<Positive>>,
        pub snapshots: Option<At<Positive>>,
        #[serde(default)]
        pub formats: At<Vec<ReceiverFormat>>,
        pub report: Option<bool>,
        pub checkpoint: Option<Positive>,
        pub checkpoint_seconds: Option<Positive>,
    }

    #[derive(Default)]
    pub struct Bound {
        pub kinds: Option<At<Vec<BoundKind>>>,
        pub readings: Option<At<bool>>,
        pub modes: Option<At<Count<0, MODES_FOR_BARS>>>,
    }

    #[derive(Default)]
    pub struct Accuracy {
        pub estimate: Option<At<bool>>,
        pub degree: Option<At<Count<1, 10>>>,
        pub refine: Option<At<Count<0, TWIN_REFINEMENTS>>>,
        pub tolerance: Option<At<Positive>>,
        pub max_unknowns: Option<At<Count<1, ANY_INDEX>>>,
    }

    #[derive(Default)]
    pub struct Solver {
        pub backend: Option<At<Backend>>,
        pub skip: Option<At<bool>>,
    }

    #[derive(Default)]
    pub struct Exact {
        pub u: At<Formulas>,
        pub v: Option<At<Formulas>>,
    }
}

impl Check for IgnoredAny {}

/// Where a variant of a problem comes from. Each is a degree and a `mesh.refine`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lineage {
    /// Those that the problem was given with.
    pub given: Option<[usize; 2]>,
    /// Those of the run whose twin it is.
    pub run: Option<[usize; 2]>,
}

impl Check for Lineage {}

impl Schema {
    pub fn space(&self) -> &Space {
        const DEFAULT: &Space = &Space {
            element: None,
            physics: None,
            plane: None,
            degree: None,
            mass: None,
            projection: None,
            operator: None,
        };
        self.space.as_deref().unwrap_or(DEFAULT)
    }

    pub fn is_elastic(&self) -> bool {
        self.space().physics.as_deref() == Some(&Physics::Elastic)
    }

    /// Then the equation's solution has infinite energy.
    pub fn has_point_source(&self) -> bool {
        self.source.iter().any(|source| source.point_key().is_some())
    }

    /// The first table that opens a side.
    pub fn open_side(&self) -> Option<&At<Boundary>> {
        self.boundary.iter().find(|spec| spec.kind == BoundaryKind::Open)
    }

    /// Whether the mesh is the unit square or cube.
    pub fn has_built_in_mesh(&self) -> bool {
        self.mesh.as_ref().is_some_and(|mesh| mesh.square.is_some() || mesh.cube.is_some())
    }
}

impl SignalTable {
    /// The keys that say how to read a file.
    pub fn reading_keys(&self) -> [Option<Key>; 7] {
        [
            given(&self.column),
            given(&self.time_column),
            given(&self.interval),
            given(&self.channel),
            given(&self.quantity),
            given(&self.skip),
            given(&self.wrapped),
        ]
    }
}

/// The key of a setting, if it is present.
pub fn given<T>(setting: &Option<At<T>>) -> Option<Key> {
    setting.as_ref().map(Key::from)
}

#[derive(Clone, Debug)]
pub enum Matrix {
    File(String),
    Given(Arc<CsMat<f64>>),
}

read_as!(Matrix, String, |name| Ok(Matrix::File(name)));

impl Check for Matrix {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        match self {
            Self::File(name) => name.check(walk),
            Self::Given(matrix) => matrix.check(walk),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Coefficient {
    Formula(Expression),
    Grid(Box<Grid>),
}

read_as!(Coefficient, Any<IgnoredAny, Box<Grid>>, |any| match any {
    Any::Table(grid) => Ok(Coefficient::Grid(grid)),
    other => other.formula("a number, an expression or a grid").map(Coefficient::Formula),
});

#[derive(Clone, Debug)]
pub enum Signal {
    Formula(Expression),
    Table(Box<SignalTable>),
}

read_as!(Signal, Any<IgnoredAny, Box<SignalTable>>, |any| match any {
    Any::Table(table) => Ok(Signal::Table(table)),
    other => other.formula("an expression in t, { ricker = … } or { file = … }").map(Signal::Formula),
});

/// One number for every axis, or one each.
#[derive(Clone, Debug)]
pub struct PerAxis(pub Vec<f64>);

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

impl Check for Coefficient {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        match self {
            Self::Formula(formula) => formula.check(walk),
            Self::Grid(grid) => grid.check(walk),
        }
    }
}

impl Check for Signal {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        match self {
            Self::Formula(formula) => formula.check(walk),
            Self::Table(table) => table.check(walk),
        }
    }
}

impl Check for PerAxis {
    fn check(&mut self, walk: &mut Walk<'_>) -> Result<()> {
        walk.refuse(values::not_finite(&self.0))
    }
}
