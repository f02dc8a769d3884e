//! A material sampled from a gridded model.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use wp_fem::Field;

use super::context::Context;
use super::grid_file::{self, Samples};
use super::grid_window::{self, Windowed};
use crate::Result;
use crate::key::Key;
use crate::ranks::Team;
use crate::schema::{self, Interpolation, given};

#[derive(Clone, Copy)]
struct Axis {
    /// 0, 1 or 2 for x, y or z.
    coordinate: usize,
    samples: usize,
    stride: usize,
    origin: f64,
    spacing: f64,
}

/// What a coefficient's values may be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sign {
    Positive,
    /// Positive too, and zero is refused as a fluid.
    ShearSpeed,
    Any,
}

impl Sign {
    /// What a value lacks, if it is not allowed.
    pub(super) fn demand(self, value: f64) -> Option<&'static str> {
        match self {
            Self::Any => (!value.is_finite()).then_some("must be finite"),
            Self::ShearSpeed if value == 0.0 => Some(
                "vs = 0 is a fluid, and fluids and solids are not coupled, so it must be positive",
            ),
            _ => (!(value.is_finite() && value > 0.0)).then_some("must be positive"),
        }
    }
}

enum Values {
    Whole(Vec<f64>),
    Windowed(Windowed),
}

pub(super) struct Grid {
    axes: Vec<Axis>,
    values: Values,
    interpolation: Interpolation,
    /// Halfway between the samples along x, y and z, if they are averaged.
    planes: [Vec<f64>; 3],
    overshot: AtomicBool,
}

impl Grid {
    /// Each of the `team` reads only a part of a large file, once it has [a window](Self::read_window).
    pub(super) fn read(
        spec: &schema::Grid,
        table: Key,
        sign: Sign,
        team: &Team,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        let key = given(&spec.file).unwrap_or(table);
        let array = match (&spec.samples, &spec.file) {
            (Some(samples), _) => Samples::Whole(Arc::clone(samples)),
            (None, Some(file)) => grid_file::read(spec, file, team, context)?,
            (None, None) => return Err(context.error(table, "missing key `file`")),
        };
        let shape = array.shape().to_vec();
        if !(1..=3).contains(&shape.len()) || shape.contains(&0) {
            let cause =
                format!("a grid has 1 to 3 axes, none empty, but the array's shape is {shape:?}");
            return Err(context.error(key, cause));
        }
        let scale = spec.scale.map_or(1.0, |scale| scale.0);
        let is_bad = |value: f64| sign.demand(value).is_some();
        let fault = match &array {
            Samples::Whole(array) => array
                .indexed_iter()
                .find(|it| is_bad(*it.1))
                .map(|(index, &value)| (ndarray::Dimension::slice(&index).to_vec(), value)),
            Samples::InFile(array) => {
                context.located(key, grid_window::find_in_share(array, team, is_bad))?
            }
        };
        if let Some((demand, (index, value))) = fault.and_then(|it| Some((sign.demand(it.1)?, it)))
        {
            return Err(context.error(key, format!("{demand}, but entry {index:?} is {value}")));
        }
        let mut axes: Vec<Axis> =
            (coordinates(spec, shape.len(), context)?.into_iter().enumerate())
                .map(|(index, coordinate)| Axis {
                    coordinate,
                    samples: shape[index],
                    stride: match &array {
                        Samples::Whole(_) => shape[index + 1..].iter().product(),
                        Samples::InFile(array) => array.stride(index),
                    },
                    origin: 0.0,
                    spacing: 1.0,
                })
                .collect();
        axes.sort_by_key(|axis| axis.coordinate);
        place(&mut axes, spec, key, context)?;
        let spans: Vec<String> = axes.iter().map(Axis::describe).collect();
        context.note(key, format!("the grid has {}", spans.join("; ")));
        let interpolation = spec.interpolation.unwrap_or(Interpolation::Linear);
        let mut planes: [Vec<f64>; 3] = Default::default();
        for axis in axes.iter().filter(|_| interpolation == Interpolation::Average) {
            let before = |sample: usize| axis.origin + (sample as f64 - 0.5) * axis.spacing;
            planes[axis.coordinate] = (1..axis.samples).map(before).collect();
        }
        Ok(Self {
            axes,
            planes,
            values: match array {
                Samples::Whole(array) => {
                    Values::Whole(array.iter().map(|value| scale * value).collect())
                }
                Samples::InFile(array) => Values::Windowed(Windowed::new(array, scale)),
            },
            interpolation,
            overshot: AtomicBool::new(false),
        })
    }

    /// Reads the samples round a box into memory, if they are still in their file.
    pub(super) fn read_window(&self, [low, high]: [[f64; 3]; 2]) -> Result<(), String> {
        let Values::Windowed(values) = &self.values else { return Ok(()) };
        let around = |axis: &Axis| {
            let [a, b] = [low, high].map(|end| (end[axis.coordinate] - axis.origin) / axis.spacing);
            let [first, last] =
                [a.min(b) - 1.0, a.max(b) + 2.0].map(|it| (it as usize).min(axis.samples - 1));
            (first..last + 1, axis.stride)
        };
        values.read(&Vec::from_iter(self.axes.iter().map(around)))
    }

    /// Whether a point has been asked for that lies more than one spacing outside.
    pub(super) fn was_overshot(&self) -> bool {
        self.overshot.load(Ordering::Relaxed)
    }

    /// The name of an axis with one sample, along which a mesh with these bounds extends.
    pub(super) fn flat_axis(&self, [low, high]: [[f64; 3]; 2]) -> Option<&'static str> {
        let is_crossed = |axis: &&Axis| low[axis.coordinate] < high[axis.coordinate];
        self.axes.iter().filter(is_crossed).find(|axis| axis.samples == 1).map(Axis::name)
    }

    /// Whether the array has an axis for one of these coordinates.
    pub(super) fn runs_along(&self, coordinates: std::ops::Range<usize>) -> bool {
        self.axes.iter().any(|axis| coordinates.contains(&axis.coordinate))
    }

    pub(super) fn is_averaged(&self) -> bool {
        self.interpolation == Interpolation::Average
    }

    /// Whether these corners lie further apart than the samples, along some axis.
    pub(super) fn is_finer_than(&self, corners: &[[f64; 3]]) -> bool {
        self.axes.iter().any(|axis| {
            let gap = |a: &[f64; 3], b: &[f64; 3]| a[axis.coordinate] - b[axis.coordinate];
            corners.iter().any(|a| corners.iter().any(|b| gap(a, b) > 1.001 * axis.spacing.abs()))
        })
    }

    pub(super) fn value(&self, point: [f64; 3]) -> f64 {
        let in_whole = |axis: usize, sample: usize| Some(sample * self.axes[axis].stride);
        let value = match &self.values {
            Values::Whole(values) => self.blend(point, in_whole, |place| values[place]),
            Values::Windowed(values) => (values.window())
                .and_then(|it| {
                    self.blend(
                        point,
                        |axis, sample| it.offset(axis, sample),
                        |place| it.values[place],
                    )
                })
                .or_else(|| self.blend(point, in_whole, |place| values.value(place))),
        };
        value.unwrap_or(f64::NAN)
    }

    /// `offset` says what a sample along an axis adds to the place of a `value`, if that is at hand.
    #[inline(always)]
    fn blend(
        &self,
        point: [f64; 3],
        offset: impl Fn(usize, usize) -> Option<usize>,
        value: impl Fn(usize) -> f64,
    ) -> Option<f64> {
        // The offsets and weights of the surrounding samples; each axis doubles their number.
        let mut corners = [(0, 1.0); 8];
        let mut count = 1;
        for (index, axis) in self.axes.iter().enumerate() {
            let last = (axis.samples - 1) as f64;
            let position = (point[axis.coordinate] - axis.origin) / axis.spacing;
            if axis.samples > 1
                && !(-1.001..=last + 1.001).contains(&position)
                && !self.was_overshot()
            {
                self.overshot.store(true, Ordering::Relaxed);
            }
            let position = match self.interpolation {
                Interpolation::Linear => position.clamp(0.0, last),
                Interpolation::Nearest | Interpolation::Average => {
                    position.clamp(0.0, last).round()
                }
            };
            let (below, share) = (position as usize, position.fract());
            let [below, above] =
                [offset(index, below)?, offset(index, (below + 1).min(axis.samples - 1))?];
            for corner in 0..count {
                let (offset, weight) = corners[corner];
                corners[corner] = (offset + below, weight * (1.0 - share));
                corners[corner + count] = (offset + above, weight * share);
            }
            count *= 2;
        }
        Some(corners[..count].iter().map(|&(offset, weight)| weight * value(offset)).sum())
    }
}

impl Field for Grid {
    fn sample(&self, points: &[[f64; 3]], values: &mut [f64]) {
        points.iter().zip(values).for_each(|(&point, value)| *value = self.value(point));
    }

    fn averaging_planes(&self, axis: usize) -> &[f64] {
        &self.planes[axis]
    }

    fn detail(&self) -> f64 {
        let axes = self.axes.iter().filter(|axis| axis.samples > 1);
        axes.map(|axis| axis.spacing.abs()).fold(f64::INFINITY, f64::min)
    }
}

impl Axis {
    fn name(&self) -> &'static str {
        ["x", "y", "z"][self.coordinate]
    }

    /// The origin and the spacing of samples that run from `first` to `last`.
    fn between(&self, first: f64, last: f64) -> Result<[f64; 2], String> {
        match self.samples {
            1 if first == last => Ok([first, 1.0]),
            1 => Err(format!(
                "the array has one sample along {}, which cannot span {first} to {last}. If the \
                 array was saved flattened, reshape it; if not, drop that axis and give `axes`",
                self.name()
            )),
            samples => Ok([first, (last - first) / (samples - 1) as f64]),
        }
    }

    fn describe(&self) -> String {
        let (name, last) = (self.name(), (self.samples - 1) as f64);
        format!(
            "{} samples from {name} = {} to {}",
            self.samples,
            self.origin,
            self.origin + last * self.spacing
        )
    }
}

/// The coordinate that runs along each of the array's axes.
fn coordinates(spec: &schema::Grid, count: usize, context: &Context<'_>) -> Result<Vec<usize>> {
    let Some(names) = &spec.axes else { return Ok((0..count).collect()) };
    let coordinates: Vec<usize> = names.chars().filter_map(|name| "xyz".find(name)).collect();
    let is_repeated = |index: usize| coordinates[..index].contains(&coordinates[index]);
    if names.len() != count || coordinates.len() != count || (0..count).any(is_repeated) {
        let cause = format!(
            "the array has {count} axes: give a different one of x, y and z for each, as in \"yx\""
        );
        return Err(context.error(names, cause));
    }
    Ok(coordinates)
}

fn place(axes: &mut [Axis], spec: &schema::Grid, key: Key, context: &Context<'_>) -> Result<()> {
    let count = axes.len();
    let placement: Vec<[f64; 2]> = match (&spec.extent, &spec.origin, &spec.spacing) {
        (Some(extent), None, None) if extent.len() == count => (extent.iter().zip(&*axes))
            .map(|([first, last], axis)| axis.between(first.0, last.0))
            .collect::<Result<_, _>>()
            .map_err(|cause| context.error(extent, cause))?,
        (None, origin, Some(spacing)) => {
            let (Some(origin), Some(spacing)) = (
                origin.as_ref().map_or(Some(vec![0.0; count]), |origin| origin.for_axes(count)),
                spacing.for_axes(count),
            ) else {
                return Err(context.error(
                    spacing,
                    format!("`origin` and `spacing` take one number, or {count}"),
                ));
            };
            origin.into_iter().zip(spacing).map(<[f64; 2]>::from).collect()
        }
        _ => {
            let cause = format!(
                "place the grid by `origin` and `spacing`, or by an `extent` of {count} pairs"
            );
            return Err(context.error(key, cause));
        }
    };
    for (axis, [origin, spacing]) in axes.iter_mut().zip(placement) {
        if !spacing.is_normal() {
            return Err(context.error(key, format!("the grid's spacing cannot be {spacing}")));
        }
        (axis.origin, axis.spacing) = (origin, spacing);
    }
    Ok(())
}
