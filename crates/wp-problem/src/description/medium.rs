//! What fills a mesh, and what holds at its edges.

use std::path::Path;
use std::sync::Arc;

use ndarray::{Array, Dimension};

use super::signal::Signal;
use super::values::{Formula, Label, constant, convert, file_name, formulas, labels, parsed};
use crate::expression::Expression;
use crate::schema::{
    self, At, BoundaryKind, ByteOrder, Component, Count, Interpolation, Number, PerAxis, Positive,
    SampleType, set,
};

/// Some of a mesh's cells or facets. A group's name or number, or an array of names, converts.
#[derive(Clone, Debug, Default)]
pub struct Region {
    pub(super) on: Option<At<schema::Labels>>,
    pub(super) test: Option<At<Expression>>,
}

impl Region {
    /// All that the other materials, or the other boundaries, leave.
    pub fn rest() -> Self {
        Self::default()
    }

    /// The members of these groups.
    pub fn groups(groups: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        Self { on: set(labels(groups)), test: None }
    }

    /// Those at whose centre `test`, such as `"y < 0"`, is not zero.
    pub fn matching(test: impl Into<Formula>) -> Self {
        Self { on: None, test: Some(test.into().0) }
    }
}

impl<T: Into<Label>> From<T> for Region {
    fn from(group: T) -> Self {
        Self::groups([group])
    }
}

impl<const N: usize> From<[&str; N]> for Region {
    fn from(groups: [&str; N]) -> Self {
        Self::groups(groups)
    }
}

/// A property of a material: a number, an expression in x, y and z, or a [`Raster`].
#[derive(Clone, Debug)]
pub struct Coefficient(pub(super) At<schema::Coefficient>);

convert!(Coefficient:
    f64 => |value| constant(value).map(schema::Coefficient::Formula),
    &str => |text| parsed(text).map(schema::Coefficient::Formula),
    Raster => |raster| schema::Coefficient::Grid(Box::new(raster.0)).into(),
);

/// A coefficient's samples on a regular grid, which the problem file calls a grid. Place it by its
/// [`spacing`](Self::spacing) and [`origin`](Self::origin), or by its [`extent`](Self::extent).
#[derive(Clone, Debug)]
#[must_use]
pub struct Raster(schema::Grid);

impl Raster {
    /// An array with one to three axes.
    pub fn new(samples: Array<f64, impl Dimension>) -> Self {
        Self(schema::Grid { samples: Some(Arc::new(samples.into_dyn())), ..Default::default() })
    }

    /// The array in a NumPy `.npy` file, or the traces in a SEG-Y file.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(schema::Grid { file: Some(file_name(path.as_ref())), ..Default::default() })
    }

    /// The array in a file without a header. Give its [`shape`](Self::shape) too.
    pub fn raw(path: impl AsRef<Path>, kind: SampleType, order: ByteOrder) -> Self {
        Self(schema::Grid { r#type: set(kind), byte_order: set(order), ..Self::file(path).0 })
    }

    /// The lengths of the axes of a file's array. The last runs fastest.
    pub fn shape(self, lengths: impl IntoIterator<Item = usize>) -> Self {
        Self(schema::Grid { shape: set(lengths.into_iter().map(Count).collect()), ..self.0 })
    }

    /// The coordinate along each of the array's axes, such as `"yx"`. The default is x, y, z.
    pub fn axes(self, axes: &str) -> Self {
        Self(schema::Grid { axes: set(axes.to_owned()), ..self.0 })
    }

    /// The position of the first sample, in the order x, y, z. The default is zero.
    pub fn origin(self, origin: impl Into<Vec<f64>>) -> Self {
        Self(schema::Grid { origin: set(PerAxis(origin.into())), ..self.0 })
    }

    /// The distance between samples, in the order x, y, z. One number serves for all.
    pub fn spacing(self, spacing: impl Into<Vec<f64>>) -> Self {
        Self(schema::Grid { spacing: set(PerAxis(spacing.into())), ..self.0 })
    }

    /// The positions of the first and the last sample, in the order x, y, z.
    pub fn extent(self, ends: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let extent = ends.into_iter().map(|ends| ends.map(Number)).collect();
        Self(schema::Grid { extent: set(extent), ..self.0 })
    }

    /// How to get values between the samples.
    pub fn interpolation(self, interpolation: Interpolation) -> Self {
        Self(schema::Grid { interpolation: Some(interpolation), ..self.0 })
    }

    /// Multiplies the values.
    pub fn scaled(self, factor: f64) -> Self {
        Self(schema::Grid { scale: Some(Positive(factor)), ..self.0 })
    }
}

/// The coefficients of m u″ − ∇·(s ∇u), or a solid for [`Physics::Elastic`](crate::Physics).
#[derive(Clone, Debug)]
pub struct Material(pub(super) schema::Material);

impl Material {
    /// m and s.
    pub fn new(mass: impl Into<Coefficient>, stiffness: impl Into<Coefficient>) -> Self {
        let (mass, stiffness) = (Some(mass.into().0), Some(stiffness.into().0));
        Self(schema::Material { mass, stiffness, ..Default::default() })
    }

    /// A fluid in which u is the pressure: m = 1/(ρc²) and s = 1/ρ.
    pub fn acoustic(speed: impl Into<Coefficient>, density: impl Into<Coefficient>) -> Self {
        let (speed, density) = (Some(speed.into().0), Some(density.into().0));
        Self(schema::Material { speed, density, ..Default::default() })
    }

    /// An isotropic solid, by the speeds of its P and S waves.
    pub fn elastic(
        density: impl Into<Coefficient>,
        vp: impl Into<Coefficient>,
        vs: impl Into<Coefficient>,
    ) -> Self {
        Self(schema::Material { vp: Some(vp.into().0), vs: Some(vs.into().0), ..dense(density) })
    }

    /// An isotropic solid, by Young's modulus and Poisson's ratio.
    pub fn young(
        density: impl Into<Coefficient>,
        young: impl Into<Coefficient>,
        poisson: impl Into<Coefficient>,
    ) -> Self {
        let (young, poisson) = (Some(young.into().0), Some(poisson.into().0));
        Self(schema::Material { young, poisson, ..dense(density) })
    }

    /// Any solid, by the rows of Voigt's symmetric matrix: 6 × 6 in the order xx, yy, zz, yz, xz,
    /// xy, or on triangles 3 × 3 in the order xx, yy, xy.
    pub fn voigt(
        density: impl Into<Coefficient>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Coefficient>>>,
    ) -> Self {
        let rows = rows.into_iter().map(|row| row.into_iter().map(|it| it.into().0).collect());
        Self(schema::Material { voigt: set(rows.collect()), ..dense(density) })
    }
}

fn dense(density: impl Into<Coefficient>) -> schema::Material {
    schema::Material { density: Some(density.into().0), ..Default::default() }
}

/// A boundary condition. Its value g is zero unless it is given one, or a signal.
#[derive(Clone, Debug)]
#[must_use]
pub struct Boundary(pub(super) schema::Boundary);

impl Boundary {
    fn of(kind: BoundaryKind) -> Self {
        let (on, r#where, impedance, width, components, value, pressure, signal) =
            Default::default();
        Self(schema::Boundary {
            on,
            r#where,
            kind,
            impedance,
            width,
            components,
            value,
            pressure,
            signal,
        })
    }

    /// u = g
    pub fn dirichlet() -> Self {
        Self::of(BoundaryKind::Dirichlet)
    }

    /// These components of a solid's displacement are g, and the others are free.
    pub fn holding(components: impl IntoIterator<Item = Component>) -> Self {
        let components = set(schema::Components(components.into_iter().collect()));
        Self(schema::Boundary { components, ..Self::dirichlet().0 })
    }

    /// s ∂u/∂n = g, or a solid's traction is g.
    pub fn neumann() -> Self {
        Self::of(BoundaryKind::Neumann)
    }

    /// s ∂u/∂n + √(ms) u′ = g, which absorbs a wave that meets it head on. A solid gets
    /// Lysmer's dashpots.
    pub fn absorbing() -> Self {
        Self::of(BoundaryKind::Absorbing)
    }

    /// Flat sides behind which space goes on. An absorbing layer is added there, whose width suits
    /// the sources' frequencies.
    pub fn open() -> Self {
        Self::of(BoundaryKind::Open)
    }

    /// The same, with a layer of this width.
    pub fn open_with_width(width: f64) -> Self {
        Self(schema::Boundary { width: set(Positive(width)), ..Self::open().0 })
    }

    /// s ∂u/∂n + √(ms) u′/z = g, for an impedance z relative to the medium's.
    pub fn impedance(impedance: f64) -> Self {
        Self(schema::Boundary { impedance: set(Positive(impedance)), ..Self::absorbing().0 })
    }

    /// g, as a formula in x, y, z and t.
    pub fn value(self, value: impl Into<Formula>) -> Self {
        self.values([value])
    }

    /// A solid's g: a formula for each axis, or for each component that it is
    /// [`holding`](Self::holding).
    pub fn values(self, values: impl IntoIterator<Item = impl Into<Formula>>) -> Self {
        Self(schema::Boundary { value: Some(formulas(values)), ..self.0 })
    }

    /// Adds a pressure to a solid's traction, as a formula in x, y, z and t.
    pub fn pressure(self, pressure: impl Into<Formula>) -> Self {
        Self(schema::Boundary { pressure: Some(pressure.into().0), ..self.0 })
    }

    /// Multiplies a value in x, y and z, which is then 1 by default.
    pub fn signal(self, signal: impl Into<Signal>) -> Self {
        Self(schema::Boundary { signal: Some(signal.into().0), ..self.0 })
    }
}

/// Adds rate × m u′ to the equation.
#[derive(Clone, Debug)]
pub struct Sponge(pub(super) schema::Sponge);

impl Sponge {
    /// The rate as a formula in x, y and z.
    pub fn rate(rate: impl Into<Formula>) -> Self {
        Self(schema::Sponge { rate: Some(rate.into().0), ..Default::default() })
    }

    /// A layer along `sides` of the bounding box, from `"xmin"` to `"zmax"`. Its rate is
    /// `strength` at the side, and falls as a parabola to zero over the `width`.
    pub fn layer<'a>(sides: impl IntoIterator<Item = &'a str>, width: f64, strength: f64) -> Self {
        let [width, strength] = [width, strength].map(|value| set(Positive(value)));
        Self(schema::Sponge { rate: None, sides: set(labels(sides)), width, strength })
    }
}
