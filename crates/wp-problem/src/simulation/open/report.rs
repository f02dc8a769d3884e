//! What `wp check` says of open sides.
#![allow(missing_docs, reason = "the fields are the keys of `wp check --json`")]

use num_complex::Complex64;
use rayon::prelude::*;
use serde::Serialize;
use wp_mesh::vector::{difference, dot, length, scaled, sum};
use wp_mesh::{Basis, Element};

use super::Side;
use super::echo::{BINS, Mirror, Spectrum};
use crate::Result;
use crate::simulation::context::Context;
use crate::simulation::{Simulation, band};
use crate::text::rounded_to;

/// At most so many sources and receivers are tried.
const MOST_SOURCES: usize = 3;
const MOST_RECEIVERS: usize = 24;
/// The cosine of 60°: sides that make a smaller angle form a wedge.
const SHARP: f64 = 0.5;
/// A point is just under a side within this share of the shortest wavelength.
const SHALLOW: f64 = 0.5;
/// A larger echo gets a warning.
const PROMISED: f64 = 0.01;

/// The layers behind the open sides, and the echo that they are expected to give.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OpenReport {
    /// An estimate, as a share of the direct waves in a uniform medium, in L² over all receivers.
    /// `None` if no source has a frequency.
    pub echo: Option<f64>,
    /// The same for the worst of them.
    pub worst_echo: Option<f64>,
    /// The cells with the layers, over those without.
    pub cost: f64,
    pub layers: Vec<LayerReport>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LayerReport {
    pub key: String,
    pub side: String,
    pub width: f64,
    /// Across it.
    pub cells: usize,
    /// Those of the mesh proper in three of the longest wavelengths, at the peak frequency.
    pub cells_in_three_wavelengths: Option<usize>,
    /// The slowest and the fastest wave along the side.
    pub speed: [f64; 2],
}

impl OpenReport {
    pub(crate) fn warning(&self) -> Option<String> {
        let echo = self.echo.filter(|&echo| echo > PROMISED)?;
        Some(format!(
            "the open sides are expected to put an echo of {} % on the traces, as their layers are \
             thin or coarse, or waves graze them; give them a larger `width`, or smaller cells",
            rounded_to(100.0 * echo, 2)
        ))
    }
}

impl Simulation {
    pub(crate) fn open_report(&self) -> Result<Option<OpenReport>> {
        let (Some(layers), Some(model)) = (&self.layers, self.model()) else { return Ok(None) };
        let describe = |side: &Side| LayerReport {
            key: self.keys.name(side.key),
            side: side.plane.name(),
            width: side.width(),
            cells: side.depths.len() * side.cuts as usize,
            cells_in_three_wavelengths: side.budget.map(|rows| rows * side.cuts as usize),
            speed: side.speeds,
        };
        let (mesh, echoes) = (model.space().mesh(), self.echoes(&layers.sides)?);
        Ok(Some(OpenReport {
            echo: echoes.map(|it| it[0]),
            worst_echo: echoes.map(|it| it[1]),
            cost: mesh.cell_count() as f64 / mesh.inner_cell_count() as f64,
            layers: layers.sides.iter().map(describe).collect(),
        }))
    }

    /// Warnings where the echo's share is far above the estimate, for reasons that it leaves out.
    pub(crate) fn unforeseen_echoes(&self) -> Vec<String> {
        let (Some(layers), Some(model)) = (&self.layers, self.model()) else { return Vec::new() };
        let normals = || layers.sides.iter().map(|side| side.plane.normal);
        let is_acute = |cosine: f64| (-1.0 + 1e-9..-SHARP).contains(&cosine);
        let has_wedge = normals().any(|a| normals().any(|b| is_acute(dot(a, b))));

        let slowest = layers.sides.iter().map(|side| side.speeds[0]).fold(f64::MAX, f64::min);
        let highest = self.resolution.as_ref().map(|it| it.frequency);
        let (reach, fixed) =
            (highest.map_or(0.0, |it| SHALLOW * slowest / it), model.fixed_points());
        let is_shallow = |point| fixed.iter().any(|&it| length(difference(it, point)) < reach);
        let receivers = Vec::from_iter(self.receivers.iter().filter_map(|it| it.point));
        let has_ghosts = model.components() == 1
            && thinned(&self.source_points, MOST_SOURCES).into_iter().any(is_shallow)
            && thinned(&receivers, MOST_RECEIVERS).into_iter().any(is_shallow);
        let all = [
            (
                has_wedge,
                "open sides lean towards each other, so waves bounce between them",
                "several",
            ),
            (
                has_ghosts,
                "a source and receivers lie just under a Dirichlet side, along which the direct \
                 wave all but cancels",
                "tens of",
            ),
        ];
        let warning = |(_, cause, factor): (bool, &str, &str)| {
            format!(
                "{cause}: the echo's share of the traces may be {factor} times the expected one. \
                 `accuracy.estimate = true` shows much of it; a larger `width` with smaller cells \
                 lowers it"
            )
        };
        all.into_iter().filter(|it| it.0).map(warning).collect()
    }

    /// Of all traces and of the worst, for the signal of the lowest frequency.
    fn echoes(&self, sides: &[Side]) -> Result<Option<[f64; 2]>> {
        let context = Context::new(&self.keys, self.end, self.revision());
        let peaks = band::peaks(self.schema(), &context)?;
        let lowest = peaks.iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let (Some((peak, waveform)), Some(level)) = (lowest, self.level()) else { return Ok(None) };
        let spectrum = Spectrum::new(&waveform.signal, *peak, self.end);
        let basis = Basis::new(Element::spectral(level.degree), 2).map_err(|it| self.error(it))?;
        let line = basis.line().expect("it is spectral");
        let pairs = self.pairs(sides, *peak);

        let of_side = |side: &Side, speed: f64| {
            let mirror = Mirror::new(side, speed, line, &spectrum);
            let of_pair = |&pair: &[[f64; 3]; 2]| {
                let (depths, way) =
                    (pair.map(|it| (-side.height(it)).max(0.0)), difference(pair[1], pair[0]));
                let apart = (dot(way, way) - dot(way, side.plane.normal).powi(2)).max(0.0).sqrt();
                let back = (depths[0] + depths[1]).hypot(apart);
                // In space a wave spreads once more than in a plane.
                let spread =
                    if self.dimension() == 3 { (length(way) / back).min(1.0) } else { 1.0 };
                let is_in_time = back < side.speeds[1] * self.end;
                let bins = if is_in_time { mirror.echo(depths, apart) } else { Vec::new() };
                Vec::from_iter(bins.into_iter().map(|it| it * spread.sqrt()))
            };
            Vec::from_iter(pairs.iter().map(of_pair))
        };
        // The slowest or the fastest waves count, whichever come back stronger. The sides' echoes
        // are long waves, and often add up in phase.
        let is_varied = sides.iter().any(|side| side.speeds[0] < 0.99 * side.speeds[1]);
        let mut squares = vec![0.0_f64; pairs.len()];
        for which in usize::from(!is_varied)..2 {
            let by_side: Vec<_> =
                sides.par_iter().map(|it| of_side(it, it.speeds[which])).collect();
            for (place, most) in squares.iter_mut().enumerate() {
                let of_bin = |bin: usize| {
                    by_side.iter().filter_map(|it| it[place].get(bin)).sum::<Complex64>()
                };
                *most = most.max((0..BINS).map(|bin| of_bin(bin).norm_sqr()).sum());
            }
        }
        let nearest =
            0.25 * sides.iter().map(|side| side.speeds[0]).fold(f64::MAX, f64::min) / peak;
        let [mut echoes, mut directs, mut worst] = [0.0_f64; 3];
        for (pair, square) in pairs.iter().zip(squares) {
            let distance = length(difference(pair[1], pair[0])).max(nearest);
            let direct = (nearest / distance).powi(self.dimension() as i32 - 1);
            [echoes, directs, worst] =
                [echoes + direct * square, directs + direct, worst.max(square)];
        }
        Ok(Some([echoes / directs, worst].map(f64::sqrt)).filter(|it| it[0].is_finite()))
    }

    /// Sources with receivers. Without points of their own, the source is in the middle, and the
    /// receivers are half a wavelength from each side.
    fn pairs(&self, sides: &[Side], peak: f64) -> Vec<[[f64; 3]; 2]> {
        let Some([low, high]) = self.model().map(|it| it.space().mesh().inner_bounding_box())
        else {
            return Vec::new();
        };
        let mut sources = self.source_points.clone();
        if sources.is_empty() {
            sources.push(scaled(sum(low, high), 0.5));
        }
        let mut receivers: Vec<_> = self.receivers.iter().filter_map(|it| it.point).collect();
        receivers.dedup();
        if receivers.is_empty() {
            let near = |side: &Side| {
                let back = scaled(side.plane.normal, -0.5 * side.speeds[1] / peak);
                let (start, way) =
                    (sum(side.ends[0], back), difference(side.ends[1], side.ends[0]));
                [0.1, 0.3, 0.5, 0.7, 0.9].map(|share| sum(start, scaled(way, share)))
            };
            receivers = sides.iter().flat_map(near).collect();
        }
        let receivers = thinned(&receivers, MOST_RECEIVERS);
        let with_each = |source| receivers.iter().map(move |&receiver| [source, receiver]);
        thinned(&sources, MOST_SOURCES).into_iter().flat_map(with_each).collect()
    }
}

/// At `most` so many, with the first and the last.
fn thinned(points: &[[f64; 3]], most: usize) -> Vec<[f64; 3]> {
    match points.len() <= most {
        true => points.to_vec(),
        false => (0..most).map(|i| points[i * (points.len() - 1) / (most - 1)]).collect(),
    }
}
