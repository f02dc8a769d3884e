//! The shapes of the sources, as polynomials on the cells that they reach.

use std::ops::Range;

use super::Meter;
use crate::chunks::in_chunks_of;
use crate::field::{Field, Samples, largest};
use crate::{Result, capacity};

/// A cell on which a shape stays below this share of its peak is left to the rest.
const NEGLIGIBLE: f64 = 1e-15;

/// What is known of one shape. Norms have the weight 1/m.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// Of all of it.
    pub norm: f64,
    /// Of what the polynomials leave, which no residual includes.
    pub rest: f64,
}

#[derive(Default)]
pub(super) struct Sources {
    pub shapes: Vec<Shape>,
    /// Sorted: a cell, a shape, and the place of its numbers.
    entries: Vec<[u32; 3]>,
    starts: Vec<u32>,
    /// What the method needs of the model's load, and then ∫ f times each mode.
    numbers: Vec<f64>,
    width: usize,
}

impl Sources {
    pub fn new(meter: &Meter, shapes: &[&dyn Field]) -> Result<Self> {
        let ([count, size], reference) = (meter.in_chunks(), &meter.reference);
        let width = reference.loads + reference.scalar;
        let mut sources = Self { width, ..Self::default() };
        for (index, &field) in shapes.iter().enumerate() {
            capacity::ensure("the sources of the total bound", 24.0 * (count * width) as f64)?;
            let mut shape = Shape { norm: 0.0, rest: 0.0 };
            let mut found = Vec::new();
            let compute = |chunk| project(meter, field, chunk);
            in_chunks_of(size.div_ceil(2), count, &compute, &mut |_, it| found.extend(it))?;
            let peak = found.chunks(width + 3).fold(0.0, |peak, cell| cell[0].max(peak));
            for (position, cell) in found.chunks(width + 3).enumerate() {
                let is_kept = cell[0] > NEGLIGIBLE * peak;
                shape.norm = shape.norm.hypot(cell[1]);
                shape.rest = shape.rest.hypot(cell[if is_kept { 2 } else { 1 }]);
                if is_kept {
                    sources
                        .entries
                        .push([position, index, sources.entries.len()].map(|it| it as u32));
                    sources.numbers.extend_from_slice(&cell[3..]);
                }
            }
            sources.shapes.push(shape);
        }
        sources.numbers.shrink_to_fit();
        sources.entries.sort_unstable();
        if !sources.entries.is_empty() {
            let start = |position| sources.entries.partition_point(|it| it[0] < position) as u32;
            sources.starts = (0..=count as u32).map(start).collect();
        }
        Ok(sources)
    }

    /// Each shape that reaches a cell, with its numbers there.
    pub fn on_cell(&self, position: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let range = self
            .starts
            .get(position..position + 2)
            .map_or(0..0, |it| it[0] as usize..it[1] as usize);
        self.entries[range].iter().map(|&[_, shape, place]| {
            (shape as usize, &self.numbers[place as usize * self.width..][..self.width])
        })
    }
}

/// For each cell: the peak, the norm, the rest, and the numbers.
fn project(meter: &Meter, field: &dyn Field, chunk: Range<usize>) -> Result<Vec<f64>> {
    let (discretisation, reference, sorting) =
        (&meter.discretisation, &meter.reference, &meter.cells.sorting);
    let (space, own_rule, rule) =
        (&discretisation.space, &discretisation.mass_rule, &reference.rule);
    let mut points = Vec::new();
    chunk.clone().for_each(|position| sorting.locate(space, position, rule.points(), &mut points));
    let values = Samples::at_points(field, points).finite()?;
    let cells = &space.cell_order()[chunk.clone()];
    let own = Samples::from_inside(field, space.mesh(), cells, &own_rule.points).finite()?;
    let per_cell = values.chunks(rule.points().len()).zip(own.chunks(own_rule.points.len()));
    let mut found = Vec::new();
    for (position, (values, own)) in chunk.zip(per_cell) {
        let (size, peak) = (meter.media.size(position), largest(values));
        let modes = reference.scalar_modes.of(values);
        let (mut squares, unit) = ([0.0; 2], peak.max(f64::MIN_POSITIVE));
        for (at, followed) in reference.scalar_values.of(&modes).into_iter().enumerate() {
            let weight =
                rule.weights()[at] / meter.media.points(position).map_or(1.0, |it| it.mass[at]);
            squares[0] += weight * (values[at] / unit).powi(2);
            squares[1] += weight * ((values[at] - followed) / unit).powi(2);
        }
        found.push(peak);
        found.extend(
            squares.map(|it| unit * it.sqrt() * (size / meter.media.mass(position).sqrt())),
        );
        let loads = reference.method.loads((discretisation, sorting), position, own);
        found.extend(loads.iter().chain(&modes).map(|it| size * it));
    }
    Ok(found)
}
